"""Our yearly step and equilibria, run on an imported assessment and set beside its own figures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.importers.assessment import (
    Assessment,
    Check,
    Criterion,
    Equilibrium,
    Finding,
    ModelRun,
    Msy,
    TableCheck,
)
from mse.importers.ices.assessing import TableAssessment
from mse.importers.proof import Comparison, Proof, percent
from mse.operating_model.cell import Cell
from mse.operating_model.model import OperatingModel
from mse.population.recruitment import expected_recruits
from mse.reference_points import equilibrium_at, equilibrium_at_biomass
from mse.schedules import curve_of, spawned
from mse.simulation.replay import replay

_YEARS = 10


class _Pair(NamedTuple):
    ours: np.ndarray
    theirs: np.ndarray
    years: range = range(0)


def _cell(dataset: xr.Dataset, where: str) -> Cell:
    return OperatingModel(dataset.drop_dims(["composition", "bin"], errors="ignore"), where=where).cell(0)


def with_last_year(run: Assessment) -> Assessment:
    """Where there is no forecast, our step takes the stock through the last year of catch."""
    if not isinstance(run, ModelRun) or run.has_forecast:
        return run
    cell, figures = _cell(run.dataset, str(run.files[0])), run.figures
    stepped = replay(
        cell, figures.years[-1], recruits=np.append(figures.recruitment[-1], np.nan), f=figures.f[[-1, -1]]
    )
    dataset = run.dataset.copy(deep=True)
    for name in ("numbers", "spawning_biomass", "recruitment"):
        dataset[name].values[-1] = getattr(stepped, name)[1].reshape(dataset[name].shape[1:])
    return replace(run, dataset=dataset)


def index_abundance(dataset: xr.Dataset) -> np.ndarray:
    """(year of catch, index), in the stock's own past."""
    cell = _cell(dataset, "the reference set")
    catch = dataset["season_share"].transpose("year", "season", "fleet").values[:-1]
    return replay(
        cell, cell.years[0], recruits=cell.stock.recruitment[:-1], catch=catch, restart=True
    ).index_abundance


def prove(run: Assessment) -> Proof:
    if isinstance(run, TableAssessment):
        return _prove_tables(run)
    assert isinstance(run, ModelRun)
    cell, causes = _cell(run.dataset, str(run.files[0])), run.figures.causes
    changing = _with_changing_forecast(run)
    pairs = _trajectories(changing or cell, run) | _indices(cell, run) | _equilibria(cell, run)
    comparisons: dict[Criterion, Comparison] = {
        check: Comparison(check, *pairs[check], causes.get(check, []))
        for check in Check
        if check in pairs and (pairs[check].theirs > 0).any()
    }
    if changing:
        run = replace(run, findings=[*run.findings, *_cost_of_keeping(cell, run, pairs)])
    return Proof(run, comparisons)


def _prove_tables(run: TableAssessment) -> Proof:
    """Of the first cell. Each year starts from the assessment's N, which need not be the last's survivors."""
    first = run.dataset.isel(cell=0, missing_dims="ignore").drop_dims(["index", "survey"], errors="ignore")
    cell = _cell(first.assign_attrs(projection={"max_f": run.suggested.max_f}), str(run.files[0]))
    start, recruits, f = cell.years[0], spawned(cell), run.rate[:, None, None]
    fished = replay(cell, start, recruits=recruits, f=f, restart=True)
    first_age = cell.class_ages == cell.calendar.settlement_time[0]
    entered = replay(cell, start, recruits=recruits, f=f)
    # Fish that are counted before they are spawned join the numbers only within the step.
    counted = (
        entered.numbers[:-1, 0, first_age].sum(axis=-1)
        if cell.calendar.recruitment_lag
        else entered.recruitment
    )
    ours = {
        TableCheck.BIOMASS: fished.spawning_biomass,
        TableCheck.RECRUITS: counted,
        TableCheck.CATCH: fished.dead_catch[:, 0, 0],
    }
    if ages := run.suggested.fbar_ages:
        catch = np.append(cell.stock.catch, np.nan)[:, None, None]
        solved = replay(cell, start, recruits=recruits, f=f, catch=catch, restart=True).f[:, 0, 0]
        within = np.resize(cell.within(ages), len(first_age)) > 0
        ours[TableCheck.FBAR] = solved * cell.fleets.selectivity[:, 0, 0, within].mean(axis=-1)
    years = range(start, cell.years[-1] + 2)
    comparisons: dict[Criterion, Comparison] = {
        check: Comparison(check, ours[check], theirs.values, years, theirs.causes, theirs.tolerance)
        for check in TableCheck
        if (theirs := run.theirs.get(check)) and (theirs.values > 0).any()
    }
    return Proof(run, comparisons)


def _recent(run: ModelRun) -> slice:
    return slice(max(run.past - _YEARS, 0), None)


def _trajectories(cell: Cell, run: ModelRun) -> dict[Check, _Pair]:
    theirs, rows = run.figures, _recent(run)
    years = theirs.years[rows]
    ours = replay(cell, years[0], recruits=theirs.recruitment[rows], f=theirs.f[rows])
    pairs = {
        Check.BIOMASS: _Pair(ours.spawning_biomass, theirs.spawning_biomass[rows], years),
        Check.CATCH: _Pair(ours.dead_catch.sum(axis=(1, 2)), theirs.dead_catch[rows].sum(axis=(1, 2)), years),
    }
    if "retention" in run.dataset:
        pairs[Check.LANDINGS] = _Pair(
            ours.landings.sum(axis=(1, 2)), theirs.landings[rows].sum(axis=(1, 2)), years
        )
    if run.has_forecast:
        rows, years = slice(run.past, None), theirs.years[run.past :]
        ours = replay(cell, years[0], recruits=theirs.recruitment[rows], catch=theirs.dead_catch[rows])
        solved, own = (
            np.column_stack([one.spawning_biomass, one.f.sum(axis=(1, 2))]) for one in (ours, theirs)
        )
        pairs[Check.FORECAST] = _Pair(solved, np.where(own > 1e-9, own, np.nan)[rows], years)
    return pairs


def _with_changing_forecast(run: ModelRun) -> Cell | None:
    """The stock through the years of its forecast, if biology or gear go on changing there."""
    schedules, count = run.figures.schedules, len(run.figures.years)
    later = (values.values[run.past :] for values in schedules.data_vars.values())
    if all(np.allclose(values, values[:1], rtol=3e-5, atol=0) for values in later):
        return None
    stock = _stock_alone(run).isel(year=np.arange(count + 1).clip(max=run.past)).fillna(0.0)
    stock = stock.assign_coords(year=run.figures.years[0] + np.arange(count + 1))
    return _cell(stock.assign(schedules.isel(year=[*range(count), -1])), str(run.files[0]))


def _cost_of_keeping(cell: Cell, run: ModelRun, changing: dict[Check, _Pair]) -> Iterator[Finding]:
    kept, year = _trajectories(cell, run), run.figures.years[run.past]
    biomass, catch = (
        Comparison(check, kept[check].ours, changing[check].ours, range(0), []).error
        for check in (Check.BIOMASS, Check.CATCH)
    )
    if max(biomass, catch) > Check.BIOMASS.tolerance:
        yield Finding(
            f"The assessment's forecast goes on changing biology or gear after {year}, but futures keep "
            f"those of {year}. Under its F, that moves spawning biomass by up to {percent(biomass)} and "
            f"catch by up to {percent(catch)}. The table of errors is with each year's own.",
            warns=max(biomass, catch) > 0.01,
        )


def _indices(cell: Cell, run: ModelRun) -> dict[Check, _Pair]:
    """From the assessment's own numbers in each year."""
    theirs, rows = run.figures, slice(run.past)
    ours = replay(cell, theirs.years[0], recruits=theirs.recruitment[rows], f=theirs.f[rows], restart=True)
    predicted = cell.indices.catchability[0] * ours.index_abundance**cell.indices.abundance_exponent
    return {Check.INDICES: _Pair(predicted * theirs.relative_q, theirs.expected_index, theirs.years[rows])}


def _equilibria(cell: Cell, run: ModelRun) -> dict[Check, _Pair]:
    theirs, rows = run.figures, _recent(run)
    expected = np.asarray(expected_recruits(theirs.spawning_biomass[rows], curve_of(cell)))
    cells = [_cell_for(one, run) for one in theirs.unfished]
    unfished = [_unfished(one, own) for one, own in zip(theirs.unfished, cells, strict=True)]
    pairs = {
        Check.CURVE: _Pair(expected, theirs.curve_recruitment[rows], theirs.years[rows]),
        Check.UNFISHED: _Pair(
            np.array(unfished), np.array([one.spawning_biomass for one in theirs.unfished])
        ),
    }
    if theirs.msy:
        pairs[Check.YIELD] = _Pair(
            np.array([_yield_at(theirs.msy, cells[-1])]), np.array([theirs.msy.dead_catch])
        )
    return pairs


def _stock_alone(run: ModelRun) -> xr.Dataset:
    stock = run.dataset.drop_dims(["index", "composition", "bin"], errors="ignore")
    return stock.drop_vars(["recruitment_deviation", "unseen_cohorts"])


def _cell_for(equilibrium: Equilibrium, run: ModelRun) -> Cell:
    stock = _stock_alone(run).isel(year=slice(-2, None))
    return _cell(stock.assign(equilibrium.variables), str(run.files[0]))


def _unfished(equilibrium: Equilibrium, cell: Cell) -> float:
    found = equilibrium_at(cell, 0.0)
    return equilibrium.recruits * found.spawning_biomass / (found.recruits or np.nan)


def _yield_at(msy: Msy, cell: Cell) -> float:
    """Where only the fleets' shares of the catch are known, their F is adjusted until they take those."""
    found = equilibrium_at_biomass(cell, msy.relative_f, msy.spawning_biomass)
    if msy.catch_shares is None:
        return found.dead_catch
    for _ in range(20):
        wanted = msy.catch_shares * found.dead_catch
        factor = np.divide(wanted, found.fleet_catch, out=np.ones(len(wanted)), where=found.fleet_catch > 0)
        if np.abs(found.fleet_catch - wanted).sum() <= 1e-4 * found.dead_catch:
            break
        found = equilibrium_at_biomass(cell, found.f * factor, msy.spawning_biomass)
    return found.dead_catch
