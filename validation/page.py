"""The page docs/validation.md, from its template and the figures of the moment."""

from pathlib import Path

import jinja2
import pandas as pd

from validation import (
    alfonsino,
    coverage,
    f_msy,
    full_feedback,
    ices_imports,
    imports,
    kingklip,
    random_effects,
    recovery,
    toothfish,
)
from validation.comparison import Comparison, table
from validation.fits import ROOT

PAGE = ROOT / "docs" / "validation.md"


def comparisons() -> dict[str, list[Comparison]]:
    """By published table."""
    return {
        "alfonsino": alfonsino.comparisons(),
        "alfonsino_projections": alfonsino.projection_comparisons(),
        "toothfish": toothfish.comparisons(),
        "kingklip": kingklip.comparisons(),
    }


def _summary() -> str:
    rows = []
    for name, found in comparisons().items():
        results = [item for item in found if not item.fixed]
        held = [item.agrees for item in results if item.tolerance is not None]
        counts = len(found) - len(results), f"{sum(held)} of {len(held)}", len(results) - len(held)
        rows.append([f"`{name}.csv`", *counts])
    return table(["Published table", "Fixed as inputs", "Within tolerance", "No tolerance (†)"], rows)


def render() -> str:
    source = Path(__file__).with_name("page.md.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    return template.render(
        summary=_summary(),
        alfonsino=alfonsino.parts(),
        toothfish=toothfish.parts(),
        kingklip=kingklip.parts(),
        imports=imports.imports_table(),
        ices_imports=ices_imports.ices_imports_table(),
        f_msy=f_msy.f_msy_table(),
        full_feedback=full_feedback.full_feedback_table(),
        recovery=recovery.recovery_table(pd.read_csv(recovery.SAVED)),
        coverage=coverage.coverage_table(),
        random_effects=random_effects.random_effects_table(),
    )
