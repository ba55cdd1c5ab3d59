"""Charts of an import: the assessment's own figures as lines, and ours as points."""

from collections.abc import Sequence

import numpy as np

from mse.importers.assessment import Check, Figures, ModelRun
from mse.importers.proof import Comparison, Proof
from mse.operating_model.model import OperatingModel
from mse.reporting.chart import COLOURS, GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.charts.time_charts import YEAR

THEIRS, OURS = INK, COLOURS[3]
KEY = [
    Label("The assessment", mark=Mark("line", colour=THEIRS)),
    Label("Ours", mark=Mark("points", colour=OURS, hollow=True)),
]
MOST_RUNS = 6


def import_charts(model: OperatingModel, proofs: Sequence[Proof]) -> list[Chart]:
    """Of many runs, those that are furthest out."""
    furthest = sorted(
        range(len(proofs)),
        key=lambda at: -max(one.error / one.tolerance for one in proofs[at].comparisons.values()),
    )
    shown = [proofs[at] for at in sorted(furthest[:MOST_RUNS])]
    scope = f"The {len(shown)} runs with the largest errors" * (len(shown) < len(proofs))
    return [
        _trajectories(model, shown, scope),
        _errors(shown, scope),
        _indices(proofs[furthest[0]], len(proofs) > 1),
    ]


def _figures(proof: Proof) -> Figures:
    assert isinstance(proof.assessment, ModelRun)
    return proof.assessment.figures


def our_points(found: Comparison) -> Mark:
    return Mark("points", np.array(found.years), found.ours, colour=OURS, hollow=True)


def _trajectories(model: OperatingModel, proofs: Sequence[Proof], scope: str) -> Chart:
    described, panels = model.description, []
    for proof in proofs:
        figures = _figures(proof)
        series = {
            Check.BIOMASS: (
                described.spawning_measure.capitalize(),
                described.spawning_units,
                figures.spawning_biomass,
            ),
            Check.CATCH: ("Dead catch", "t", figures.dead_catch.sum(axis=(1, 2))),
        }
        for check, (title, units, theirs) in series.items():
            marks = [
                Mark("x_rule", [model.years[-1] + 0.5], colour=GREY, dash="dotted", width=1),
                Mark("line", np.array(figures.years), theirs, colour=THEIRS),
                *([our_points(proof.comparisons[check])] if check in proof.comparisons else []),
            ]
            whose = f": {proof.assessment.name}" * (len(model) > 1)
            panels.append(Panel(title + whose, YEAR, ChartAxis(units, low=0), marks))
    caption = (
        "Our step starts from the assessment's numbers at age ten years before its end, and is given only "
        "its F and its recruits. The forecast is right of the dotted line."
    )
    return Chart(
        "trajectories", "The stock and the catch", caption, panels, KEY, columns=2, height=190, scope=scope
    )


def _errors(proofs: Sequence[Proof], scope: str) -> Chart:
    panels = []
    for check in (Check.BIOMASS, Check.CATCH, Check.FORECAST):
        marks = []
        for at, proof in enumerate(proofs):
            if found := proof.comparisons.get(check):
                errors = np.nan_to_num(found.errors).reshape(len(found.years), -1)
                largest = np.take_along_axis(errors, np.abs(errors).argmax(axis=1)[:, None], 1)[:, 0]
                marks.append(
                    Mark(
                        "points",
                        np.array(found.years),
                        1e6 * largest,
                        colour=COLOURS[at],
                        name=proof.assessment.name,
                    )
                )
        if marks:
            allowed = Mark(
                "y_rule", y=np.array([-1e6, 1e6]) * check.tolerance, colour=GREY, dash="dashed", width=1
            )
            panels.append(
                Panel(check.title.partition(",")[0], YEAR, ChartAxis("Parts per million"), [allowed, *marks])
            )
    key = [
        Label(proof.assessment.name, mark=Mark("points", colour=COLOURS[at]))
        for at, proof in enumerate(proofs)
    ]
    caption = "Ours less the assessment's, relative to it. The dashed lines are what is allowed."
    return Chart("errors", "The differences", caption, panels, key * (len(proofs) > 1), scope=scope)


def _indices(proof: Proof, is_named: bool) -> Chart:
    panels, found, dataset = [], proof.comparisons.get(Check.INDICES), proof.assessment.dataset
    for at, name in enumerate(dataset["index"].values.tolist() if found else ()):
        observed, residual = (dataset[one].values[:-1, at] for one in ("observed_index", "index_residual"))
        if found and (seen := np.isfinite(observed)).any():
            years = np.array(found.years)[seen]
            marks = [
                Mark("points", years, observed[seen], colour=GREY, opacity=0.5, width=1),
                Mark("line", years, (observed * np.exp(-residual))[seen], colour=THEIRS),
                Mark(
                    "points",
                    years,
                    (found.ours + 0 * found.theirs)[seen, at],
                    colour=OURS,
                    hollow=True,
                    width=1.2,
                ),
            ]
            panels.append(Panel(name, YEAR, ChartAxis(low=0), marks))
    key = [*KEY, Label("Observed", mark=Mark("points", colour=GREY, opacity=0.5))]
    caption = "What each index is expected to be, from the assessment's numbers at the start of each year."
    return Chart("indices", "The indices", caption, panels, key, scope=proof.assessment.name * is_named)
