"""`mse advise`: the TAC that a procedure gives on the real data. It needs no fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mse.advice.added_data import counted_by, read_added
from mse.advice.exceptional import Comparison, compare
from mse.advice.latest_data import LatestData, read_latest
from mse.advice.replay import SHARED, Replay, replay
from mse.errors import InputError
from mse.inputs.paths import as_path
from mse.inputs.procedure import Procedure, load_procedure
from mse.inputs.saved import SavedSource, is_model_file, open_any_model
from mse.inputs.schema.procedure import Control
from mse.interrupts import interruptible
from mse.management.requirements import check_fits_data
from mse.metrics.procedure_results import names
from mse.metrics.stored import tac_scope
from mse.operating_model.model import OperatingModel
from mse.rules.estimate import Estimate
from mse.simulation.real_data import real_data_of
from mse.storage.datasets import open_dataset
from mse.workflows.models import load_saved

if TYPE_CHECKING:
    from mse.advice.assessed import Assessed


@interruptible()
def advise(
    procedure: Procedure | str | Path,
    model: OperatingModel | str | Path,
    *,
    year: int | None = None,
    tac: float | Mapping[str, float] | None = None,
    results: str | Path | None = None,
    coverage: float = 0.95,
    variant: str | None = None,
    overrides: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """The TAC for `year` (default: the year after the newest data), with rows past the model's years used.

    `tac` is the TAC in force, or a table of them by quota; the default is what the procedure gave for the
    year before. By `quota`, the result has `tac`, `before_limits` and `in_force` in tonnes, `bound_by`,
    `basis`, `failed` and `control`, which says if those are F or effort instead. A procedure that
    fits an assessment adds its `estimated_spawning_biomass` and `estimated_fbar`, by `assessed_year`.

    With `results`, the folder of a run, each new `observation` has its simulated range of this `coverage`,
    and is `exceptional` outside it. `attrs` has the lists `notes` and `warnings`, and `catch_counted`,
    which is "landings" or "dead catch" if the model has discards, and else "catch".
    """
    if not isinstance(procedure, Procedure) and is_model_file(as_path(procedure, "procedure")):
        raise InputError(f"{procedure}: is a model file; give the procedure first, and then the model")
    loaded = procedure if isinstance(procedure, Procedure) else load_procedure(procedure)
    if loaded.spec.reference:
        raise InputError(f"{loaded.where}: reference: it needs the true stock, so it gives no advice on data")
    if not 0 < coverage <= 1:
        raise InputError(f"--coverage: must be a proportion, above 0 and at most 1 (got {coverage:g})")
    name, notes, latest, stock = _latest_data(model, variant, overrides)
    check_fits_data(loaded, latest.real._replace(years=range(latest.real.years[0], latest.first_year)))
    given = tac if isinstance(tac, Mapping) else {} if tac is None else {SHARED: tac}
    assessed = (
        _assessed(loaded, stock)
        if stock or loaded.spec.shortcut or not _is_given(loaded, latest, year, given)
        else None
    )
    notes = [assessed.note, *notes] if assessed else notes
    replayed = replay(loaded, latest, year, given, assessed)
    advice = _dataset(
        replayed, latest, [quota.control for quota in loaded.spec.quotas.values()]
    ).assign_attrs(
        procedure=loaded.name,
        model_name=name,
        catch_counted=latest.counted,
        notes=[*replayed.notes, *notes],
        warnings=[*latest.warnings, *replayed.warnings],
    )
    if replayed.refit and not replayed.refit.is_void[0]:
        advice = advice.assign(_estimated(replayed.refit.whole))
    if results is None:
        return advice
    return _with_ranges(advice, as_path(results, "results"), loaded, latest, coverage)


def _is_given(procedure: Procedure, latest: LatestData, year: int | None, tac: Mapping[str, float]) -> bool:
    """Whether the user gave all that was in force before the procedure's first year."""
    return (year or latest.real.years[-1] + 1) == latest.first_year and len(tac) == len(procedure.spec.quotas)


def _assessed(procedure: Procedure, model: OperatingModel | None) -> "Assessed | None":
    """For a procedure that needs the stock's state, or its last F."""
    spec = procedure.spec
    lacks_f = [place for place, one in spec.quotas.items() if one.control == "f" and one.initial_tac is None]
    if not (spec.shortcut or lacks_f):
        return None
    if model is None:
        what = "estimator: its estimate" if spec.shortcut else f"{lacks_f[0]}initial_tac: its default"
        raise InputError(
            f"{procedure.where}: {what} comes from an assessed stock; give an operating_model.nc, from "
            "`mse import` or `mse run`, as the model"
        )
    from mse.advice.assessed import Assessed  # it takes JAX, which other advice does without

    return Assessed(model, procedure)


def _latest_data(
    model: OperatingModel | str | Path, variant: str | None, overrides: Mapping[str, object] | None
) -> tuple[str, list[str], LatestData, OperatingModel | None]:
    """With the model's name and notes, and the model itself unless it would have to be fitted."""
    if isinstance(model, OperatingModel):
        if variant is not None:
            raise InputError(
                f'{model.where}: there is no variant "{variant}"; only a model file has variants'
            )
        model = model.overridden(overrides, model.where) if overrides else model
    elif isinstance(source := open_any_model(model, variant=variant, overrides=overrides), SavedSource):
        model = load_saved(source)
        if source.spec.added_files or source.spec.fleets:
            return model.name, model.description.notes, read_added(model, source), model
    else:
        stock = source.load()
        return stock.spec.name, stock.spec.notes, read_latest(stock, source.tables), None
    last = model.years[-1]
    own = (
        f"These are the operating model's own data, to {last}. For later years, give a model file that names "
        "it and adds them as tables."
    )
    latest = LatestData(real_data_of(model), last + 1, last, [], counted_by(model))
    return model.name, [own, *model.description.notes], latest, model


def _dataset(replayed: Replay, latest: LatestData, controls: list[Control]) -> xr.Dataset:
    *earlier, year = replayed.decisions
    last, real, shape = replayed.decisions[year], latest.real, (len(earlier), len(replayed.quotas))
    catch, start = np.full(shape, np.nan), latest.first_year - real.years[0]
    for column, fleets in enumerate(replayed.quotas.values()):
        members = [real.fleets.index(name) for name in fleets]
        reported = real.fleet_catch[start : start + len(earlier), members].sum(axis=1)
        catch[: len(reported), column] = reported
    units = {"tac": "t", "f": "1/year", "effort": "1"}
    decided = {"units": " or ".join(dict.fromkeys(units[one] for one in controls))}
    by_year = "earlier_year", "quota"
    return xr.Dataset(
        {
            "tac": ("quota", last.tac[:, 0], decided),
            "before_limits": ("quota", last.proposed[:, 0], decided),
            "in_force": ("quota", last.previous[:, 0], decided),
            "bound_by": ("quota", last.bound_by[:, 0].astype(str)),
            "basis": ("quota", list(last.basis)),
            "failed": ("quota", last.quota_failed[:, 0]),
            "control": ("quota", controls),
            "fleets": ("quota", [", ".join(fleets) for fleets in replayed.quotas.values()]),
            "earlier_tac": (
                by_year,
                np.reshape([replayed.decisions[y].tac for y in earlier], shape),
                decided,
            ),
            "earlier_catch": (by_year, catch, {"units": "t"}),
        },
        {"quota": list(replayed.quotas), "year": year, "earlier_year": np.array(earlier, int)},
    )


def _estimated(stock: Estimate) -> dict[str, xr.DataArray]:
    assert stock.past_f is not None and stock.past_spawning_biomass is not None
    years = {"assessed_year": np.arange(stock.year - stock.past_f.shape[1], stock.year)}
    past = {"estimated_spawning_biomass": stock.past_spawning_biomass, "estimated_fbar": stock.past_f}
    return {name: xr.DataArray(values[0], years) for name, values in past.items()}


def _with_ranges(
    advice: xr.Dataset, path: Path, procedure: Procedure, latest: LatestData, coverage: float
) -> xr.Dataset:
    path = path if path.is_file() else path / "results.nc"
    with open_dataset(path, "results") as results:
        try:
            found, warnings = compare(results, procedure, latest, coverage)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if (name := results.attrs["model_name"]) != advice.attrs["model_name"]:
            warnings.append(f'{path} holds the results of another model, "{name}".')
        tested = "landings" if tac_scope(results, names(results, "trial")[0]).on_landings else "dead catch"
        if latest.counted not in ("catch", tested):
            warnings.append(f"{path} was simulated with the TAC on {tested}, not on {latest.counted}.")
    columns = {
        name: ("observation", np.array([getattr(one, name) for one in found], kind))
        for name, kind in Comparison.__annotations__.items()
    }
    return advice.assign(columns).assign_attrs(
        coverage=coverage, warnings=advice.attrs["warnings"] + warnings
    )
