"""The last years of the past, by age: what effort is measured from, and what a shortcut first sees."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Self

import jax
import numpy as np
from jax import Array

from mse import reference_points as future_of
from mse.inputs.procedure import Procedure
from mse.operating_model.cell import Cell
from mse.operating_model.model import OperatingModel
from mse.population.at_age import AtAge, at_age, fbar, reopened
from mse.population.dynamics import State, through_year
from mse.population.recruitment import Curve
from mse.population.season import Demand
from mse.population.structure import Schedules, Structure
from mse.schedules import (
    curve_of,
    future_schedules,
    gear_rows,
    per_peak,
    rows_of,
    schedules_of,
    state_in,
    structure_of,
    weight_rows,
)
from mse.simulation.conditions.cell import fbar_weights

LIGHT = 1e-6
"""A rate that shows what a gear would catch, and takes next to nothing."""


class Recent(NamedTuple):
    years: AtAge[np.ndarray]
    """Each is (cell, year, ...), up to the last year of the past."""
    recruits: np.ndarray
    """(cell, year), over the whole past."""
    effort: np.ndarray
    """(cell, season, fleet): the rates at an effort of 1; 0 for a fleet that has no share of the catch."""
    pattern: np.ndarray
    """The same, with a light rate for those fleets, to show what they would catch."""
    first_age: int
    """The youngest that is there at the start of a year."""
    spawning_time: float
    fleet_f: np.ndarray
    """(fleet, age): F in the last year, as the weighted mean over all cells."""
    fbar_weights: np.ndarray

    def of_cells(self, cells: np.ndarray) -> Self:
        years, recruits, effort, pattern = jax.tree.map(lambda values: values[cells], self[:4])
        return self._replace(years=years, recruits=recruits, effort=effort, pattern=pattern)

    def last_f(self, fleets: Sequence[int]) -> float:
        f = self.fleet_f[list(fleets)].sum(axis=0)
        return float(f @ self.fbar_weights if self.fbar_weights.any() else f.max())


def years_needed(procedures: Sequence[Procedure]) -> int:
    """How many past years these procedures need; 0 if they need none of this."""
    specs = [procedure.spec for procedure in procedures]
    seen = [spec.data_lag - 1 + spec.shortcut.mean_years for spec in specs if spec.shortcut]
    return max(seen, default=int(any(spec.sets_rates for spec in specs)))


def recent_of(model: OperatingModel, used: np.ndarray, years: int, weights: np.ndarray) -> Recent:
    """Of the `used` cells, which have these `weights`."""
    cells = [model.cell(number) for number in used]
    by_year, effort, pattern, last = jax.tree.map(
        lambda *values: np.array(values), *(_of_cell(cell, years) for cell in cells)
    )
    first_age = int(by_year.numbers.any(axis=(0, 1)).argmax())
    recruits = model.values("numbers")[used, :-1, ..., first_age].sum(axis=(2, 3, 4))
    fleet_f = last.fleet_share * (last.selectivity * last.fbar[:, None])[:, None]
    mean_f = np.average(fleet_f, axis=0, weights=weights)
    spawning_time = float(cells[0].calendar.spawning_time)
    return Recent(
        by_year, recruits, effort, pattern, first_age, spawning_time, mean_f, fbar_weights(cells[0])
    )


def future_at_age(cell: Cell, pattern: np.ndarray) -> AtAge[np.ndarray]:
    """The first future year, with the future's mean biology and gear, fished at the rates of `pattern`."""
    structure, schedules = structure_of(cell), future_schedules(cell)
    static, state = (
        (structure, float(cell.calendar.spawning_time)),
        state_in(cell, cell.years.stop, structure),
    )
    weight, curve = schedules.biology.weight, curve_of(cell)
    found = _fished(static, schedules, weight, state, curve, 0 * pattern, pattern, fbar_weights(cell))[0]
    return jax.device_get(found)


def _of_cell(cell: Cell, years: int) -> tuple[AtAge[np.ndarray], np.ndarray, np.ndarray, AtAge[np.ndarray]]:
    structure, curve, weights, fleets = structure_of(cell), curve_of(cell), fbar_weights(cell), cell.fleets
    seasons, split = future_of.season_shares(cell), future_of.catch_split(cell)
    totals = fleets.assessed_catch.sum(axis=1)
    true_share = np.divide(cell.stock.catch, totals, out=np.ones(len(totals)), where=totals > 0)

    def fished(
        year: int, catch: np.ndarray, idle: np.ndarray, *, as_future: bool
    ) -> tuple[AtAge[np.ndarray], np.ndarray]:
        rows, state = rows_of(cell, [year, year]), state_in(cell, year, structure)
        schedules = schedules_of(cell, gear_rows(cell) if as_future else rows, rows, rows, weight_rows(cell))
        sought = schedules.biology.weight if as_future else schedules.biology.dead_weight
        assert sought is not None
        static, catch = (
            (structure, float(cell.calendar.spawning_time)),
            catch * true_share[year - cell.years[0]],
        )
        return jax.device_get(_fished(static, schedules, sought, state, curve, catch, idle, weights))

    outside = np.isin(cell.fleet_names, cell.projection.outside_tac)
    caught = cell.counted_catch * ~outside
    row = int(np.flatnonzero(caught.any(axis=1))[-1]) if caught.any() else len(caught) - 1
    shared = np.where(outside, cell.counted_catch[row], split * caught[row].sum())
    _, rates = fished(cell.years[row], shared * seasons, 0 * seasons, as_future=True)
    effort = rates * ~outside
    light = LIGHT * seasons * per_peak(np.asarray(future_schedules(cell).selectivity)) * ~outside
    pattern = np.where(effort.any(axis=0), effort, light)

    def past(year: int, idle: np.ndarray) -> AtAge[np.ndarray]:
        shares = fleets.season_share[year - cell.years[0]]
        catch = fleets.assessed_catch[year - cell.years[0]] * shares / np.maximum(shares.sum(axis=0), 1e-300)
        return fished(year, catch, idle, as_future=False)[0]

    by_year = [past(max(cell.years[-1] - back, cell.years[0]), pattern) for back in reversed(range(years))]
    return (
        jax.tree.map(lambda *values: np.array(values), *by_year),
        effort,
        pattern,
        past(cell.years[-1], light),
    )


@partial(jax.jit, static_argnums=0)
def _fished(
    static: tuple[Structure, float],
    schedules: Schedules,
    sought: Array,
    state: State,
    curve: Curve,
    catch: Array,
    idle: Array,
    weights: Array,
) -> tuple[AtAge[Array], Array]:
    """The year by age, and the rates that take `catch`, in which a fish counts for its `sought` weight."""
    structure, spawning_time = static
    counting = schedules._replace(biology=schedules.biology._replace(weight=sought))
    year = through_year(structure, counting, state, Demand(catch), curve)
    rates = year.catches.rates
    open_year = through_year(structure, schedules, state, Demand(reopened(rates, idle), True), curve)
    found = at_age(structure, schedules, open_year, weights, spawning_time)
    return found._replace(fbar=fbar(structure, state.numbers, year, weights)), rates
