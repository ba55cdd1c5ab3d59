"""`mse reference-points`: F_MSY, its range and F_P.05, from long runs."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from mse.errors import InputError
from mse.execution.runner import Progress, Runner
from mse.inputs.documents import validate
from mse.inputs.overrides import Overrides, plain
from mse.inputs.saved import open_any_model
from mse.inputs.schema.scan import F_CV, F_PHI, ScanSpec
from mse.interrupts import interruptible
from mse.operating_model.model import OperatingModel
from mse.storage.datasets import save_dataset
from mse.storage.outputs import Claim, Output
from mse.workflows.opening import operating_model

if TYPE_CHECKING:
    import xarray as xr

PAGE, TABLE, CURVES, DATASET = (f"reference_points{end}" for end in (".html", ".csv", "_curves.csv", ".nc"))


@interruptible()
def stochastic_reference_points(
    model: OperatingModel | str | Path,
    output: str | Path | None = None,
    *,
    b_lim: float | None = None,
    b_trigger: float | None = None,
    f_cv: float = F_CV,
    f_phi: float = F_PHI,
    maximise: Literal["landings", "catch"] = "landings",
    years: int | None = None,
    replicates: int = 1000,
    seed: int = 1,
    grid: bool = False,
    variant: str | None = None,
    overrides: Overrides | None = None,
    force: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """Scan over F in long runs, as EqSim does, and return what `reference_points.nc` holds.

    With an `output` folder, that file, its tables and a page are written too. `b_lim` and `b_trigger` default
    to the model's agreed ones. `f_cv` and `f_phi` are EqSim's error in advice. `years` defaults to 200, or
    more for a long-lived stock. With `grid`, every cell of a model file's grid is fitted.
    """
    keys = {"b_lim": b_lim, "b_trigger": b_trigger, "f_cv": f_cv, "f_phi": f_phi, "maximise": maximise}
    keys |= {"years": years, "replicates": replicates, "seed": seed}
    spec, notes = validate(ScanSpec, plain(keys), "reference points"), []
    claim = Claim("reference-points", [PAGE, TABLE, CURVES, DATASET])
    out = None if output is None else Output(Path(output), claim, force=force)
    with Runner(None, workers, None, progress) as runner, out.locked() if out else nullcontext():
        if isinstance(model, OperatingModel):
            if variant:
                raise InputError("variant: an operating model has none; give the model file instead")
            model = model.overridden(overrides, f"{model.where}, overrides") if overrides else model
        else:
            if not grid and open_any_model(model, variant=variant, overrides=overrides).document.get("grid"):
                notes.append(
                    "The model has a grid, but only its base case is used: pass --grid for all of it."
                )
            model = operating_model(
                model, grid=grid, variant=variant, overrides=overrides, workers=workers, progress=progress
            )
        notes += _replaced(model)
        model = model.overridden(spec.projection, model.where)
        from mse.long_term.dataset import scanned  # only now, so that bad input does not wait for JAX

        dataset = scanned(model, spec, runner, notes)
        if out:
            with out.replacing() as new:
                _write(dataset, new)
    return dataset


def _replaced(model: OperatingModel) -> Iterator[str]:
    if any(one.implementation_sigma or one.implementation_bias != 1 for one in model.cell_projections):
        yield "The error in advice (--f-cv) takes the place of the model's own implementation error."


def _write(dataset: "xr.Dataset", folder: Path) -> None:
    from mse.reporting.long_term import curves_table, long_term_page, points_table
    from mse.reporting.tables.exports import to_csv, write_text

    save_dataset(dataset, folder / DATASET)
    write_text(to_csv(points_table(dataset)), folder / TABLE)
    write_text(to_csv(curves_table(dataset)), folder / CURVES)
    write_text(long_term_page(dataset), folder / PAGE)
