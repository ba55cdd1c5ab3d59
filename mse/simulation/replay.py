"""Running the yearly step through a cell's own years: to test it against an assessment, or with no catch."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.operating_model.cell import Cell
from mse.population.arrays import Values
from mse.population.dynamics import State, spawning_biomass, start_year, through_year
from mse.population.equilibrium import per_recruit
from mse.population.indices import IndexGear, index_abundance
from mse.population.recruitment import BEVERTON_HOLT, Curve
from mse.population.season import Demand
from mse.population.structure import Schedules, Structure
from mse.reference_points import rate_per_f
from mse.schedules import (
    curve_of,
    on_curve,
    schedules_in,
    spawned,
    state_in,
    structure_of,
    unfished_schedules,
)
from mse.simulation.gears import GearUse, index_use, present

_AS_GIVEN = Curve(*np.array([BEVERTON_HOLT, 1, 1, 1, 0, 0], float))
"""One recruit whatever the biomass, so that the factor on it is the recruitment."""


class Replay(NamedTuple):
    spawning_biomass: np.ndarray
    recruitment: np.ndarray
    f: np.ndarray
    dead_catch: np.ndarray
    landings: np.ndarray
    """These three are (year, season, fleet)."""
    index_abundance: np.ndarray
    """(year, index): before q and its exponent."""
    numbers: np.ndarray
    """(year + 1, area, class)"""


class _Recruiting(NamedTuple):
    curve: Curve
    factor: float


def replay(
    cell: Cell,
    first_year: int,
    *,
    recruits: np.ndarray,
    f: np.ndarray | None = None,
    catch: np.ndarray | None = None,
    landed: bool = False,
    restart: bool = False,
) -> Replay:
    """From the cell's numbers in `first_year`, under each year's own schedules, for each row of `recruits`.

    `recruits` are those spawned in each year, or NaN for the curve's. `catch` (year, season, fleet) is
    dead or `landed`; where it is NaN, the fleet fishes at `f`. To `restart` is to take each year's numbers
    from the cell.
    """
    structure, curve, per_f = structure_of(cell), curve_of(cell), rate_per_f(cell)
    shape = len(recruits), structure.seasons, len(cell.fleet_names)
    tonnes = np.full(shape, np.nan) if catch is None else catch
    demand = np.where(np.isnan(tonnes), np.nan if f is None else f * per_f, tonnes)
    recruiting = [
        _Recruiting(curve, 1.0) if np.isnan(one) else _Recruiting(_AS_GIVEN, one) for one in recruits
    ]
    recruiting.append(_Recruiting(curve, 1.0))
    uses = tuple(index_use(cell, at) for at in range(len(cell.index_names)))
    state, by_year = state_in(cell, first_year, structure), []
    following = schedules_in(cell, first_year)
    for t, year in enumerate(range(first_year, first_year + len(recruits))):
        if t == 0 or (restart and year <= cell.years[-1] + 1):
            state, latest = state_in(cell, year, structure), spawned(cell)[year - cell.years[0]]
            if structure.spawns_late:
                state = state._replace(cohorts=np.append(recruiting[t].factor, np.asarray(state.cohorts)[1:]))
        schedules, following = following, schedules_in(cell, year + 1)
        weight = schedules.biology.landed_weight if landed else schedules.biology.dead_weight
        assert weight is not None
        schedules = schedules._replace(biology=schedules.biology._replace(weight=weight))
        row, indices = min(year - cell.years[0], len(cell.years)), cell.indices
        gears = IndexGear(
            indices.index_selectivity[row],
            indices.index_weight[row],
            indices.standard_ages,
            indices.selectivity_exponent,
        )
        both = (schedules, following), (recruiting[t], recruiting[t + 1])
        found, state, latest = _one_year(
            structure, uses, *both, state, latest, demand[t], np.isnan(tonnes[t]), gears
        )
        by_year.append(found)
    whole = Replay(*map(np.array, zip(*by_year, strict=True)))
    return whole._replace(f=whole.f / per_f, numbers=np.concatenate([whole.numbers, state.numbers[None]]))


@partial(jax.jit, static_argnums=(0, 1))
def _one_year(
    structure: Structure,
    uses: tuple[GearUse | None, ...],
    schedules: tuple[Schedules, Schedules],
    recruiting: tuple[_Recruiting, _Recruiting],
    state: State,
    latest: Array,
    demand: Array,
    by_rate: Array,
    gears: IndexGear,
) -> tuple[tuple[Values, ...], State, Array]:
    """Pairs are this year's and the next's. Returns a row of `Replay`, the next state and its recruits."""
    biology = schedules[0].biology
    year = through_year(structure, schedules[0], state, Demand(demand, by_rate), recruiting[0].curve)
    later, recruits = start_year(structure, schedules[1], year.survivors, *recruiting[1])
    spawners = year.spawning_biomass
    if spawners is None:
        spawners = spawning_biomass(state.numbers, biology)
    elif year.survivors.cohorts is not None:
        latest = year.survivors.cohorts[0]
    abundance = [
        recruits
        if use is None
        else index_abundance(
            present(structure, schedules[0], year, use), recruits, jax.tree.map(lambda x, at=at: x[at], gears)
        )
        for at, use in enumerate(uses)
    ]
    caught = year.catches
    return (
        (spawners, latest, caught.rates, caught.dead, caught.landed, jnp.array(abundance), state.numbers),
        later,
        recruits,
    )


def never_fished(cell: Cell) -> State:
    """The last year's state had nothing been caught: from the unfished equilibrium, with each year's
    recruits as far from the curve as the real ones were."""
    structure, curve = structure_of(cell), curve_of(cell)
    actual = state_in(cell, cell.years[-1] + 1, structure)
    if np.isfinite(cell.cohorts.never_fished).all():
        return actual._replace(numbers=cell.cohorts.never_fished)
    expected = on_curve(cell)
    factors = np.divide(spawned(cell), expected, out=np.ones(len(expected)), where=expected > 0)
    if structure.spawns_late and not structure.recruits_before_spawning:
        factors[-1] = 1
    return jax.device_get(_left_alone(structure, unfished_schedules(cell), curve, factors))


@partial(jax.jit, static_argnums=0)
def _left_alone(structure: Structure, by_year: Schedules, curve: Curve, factors: Array) -> State:
    def one_year(survivors: State, now: tuple[Schedules, Array]) -> tuple[State, State]:
        state, _ = start_year(structure, now[0], survivors, curve, now[1])
        return through_year(structure, now[0], state, None, curve).survivors, state

    first = jax.tree.map(lambda values: values[0], by_year)
    before = through_year(structure, first, per_recruit(structure, first, None).state, None, None).survivors
    before = jax.tree.map(lambda values: values * curve.unfished_recruits, before)
    return jax.tree.map(lambda values: values[-1], jax.lax.scan(one_year, before, (by_year, factors))[1])
