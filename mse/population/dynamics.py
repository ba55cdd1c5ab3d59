"""The yearly step: `through_year`, then `start_year`. Fits, equilibria and futures all run on it.

In each season, recruits settle, fleets fish, and the survivors move. Spawning may be at any time.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mse.population.arrays import Values, grand_total
from mse.population.recruitment import Curve, realised_recruits
from mse.population.season import Catches, Demand, Season, fish, numbers_at
from mse.population.structure import Biology, Schedules, Structure, in_season


class State(NamedTuple):
    numbers: Values
    """(area, class)"""
    cohorts: Values | None = None
    """The recruits that were spawned this year and in each year before, while any have yet to settle.
    Until this year's spawning, the first is the factor by which they will differ from the curve's."""


class Year(NamedTuple):
    seasons: Season
    catches: Catches
    """Both have a first axis of seasons."""
    survivors: State
    """Not yet older."""
    escapement: Array
    """(area, class): the share that fishing left, over all seasons."""
    spawning_biomass: Array | None
    """If spawning was after the year's start."""


def through_year(
    structure: Structure,
    schedules: Schedules,
    state: State,
    demand: Demand | None,
    curve: Curve | None,
    variation: Mapping[int, Array] | None = None,
) -> Year:
    """Fish for a year, or with no `demand` leave the stock alone.

    With no `curve`, recruitment is the factor itself. `variation` is a factor on some fleets' curves.
    """
    spawning, last = structure.spawning, structure.seasons - 1

    def one_season(so_far: tuple[State, Array], season: int | Array) -> tuple[tuple[State, Array], tuple]:
        (state, escapement), spawners = so_far, None
        now = in_season(schedules, season)
        if structure.waiting_cohorts and last > 0:
            state = _settle(structure, now.biology, state, structure.settling(season) * (season > 0))

        def spawn(state: State, present: Values) -> tuple[State, Array]:
            biomass = spawning_biomass(present, now.biology)
            return _spawn(structure, now.biology, state, biomass, curve, season), biomass

        if structure.spawns_late and spawning.timing == 0:
            state, spawners = spawn(state, state.numbers)
        wanted = demand and demand.in_season(season, escapement)
        fished, caught = fish(structure, now, state.numbers, wanted, variation)
        if structure.spawns_late and spawning.timing > 0:
            state, spawners = spawn(state, _at_spawning(structure, now.biology, fished))
        if structure.recruits_before_spawning:  # they take a part of the catch, so the year is fished again
            fished, caught = fish(structure, now, state.numbers, wanted, variation)
            spawners = spawning_biomass(_at_spawning(structure, now.biology, fished), now.biology)

        survivors = state.numbers * fished.fishing.survival
        if last > 0:  # the year's last movement comes after ageing
            survivors = jnp.where(season < last, move(survivors, now.movement), survivors)
        escapement *= fished.fishing.escapement[:, -1]
        return (State(survivors, state.cohorts), escapement), (fished, caught, spawners)

    start = state, jnp.ones(state.numbers.shape)
    if last == 0:
        (survivors, escapement), only = one_season(start, 0)
        seasons, catches, spawners = jax.tree.map(lambda values: values[None], only)
    else:
        (survivors, escapement), (seasons, catches, spawners) = lax.scan(
            one_season, start, jnp.arange(last + 1)
        )
    return Year(
        seasons, catches, survivors, escapement, None if spawners is None else spawners[spawning.season]
    )


def start_year(
    structure: Structure, schedules: Schedules, survivors: State, curve: Curve | None, factor: Values | float
) -> tuple[State, Array]:
    """Grow older and move, and spawn if it is time. `schedules` and `factor` are the new year's.

    Returns the state, and the year's recruits, or still their factor if spawning is later.
    """
    biology = in_season(schedules, 0).biology
    numbers = move(grow_older(survivors.numbers, structure.ages), in_season(schedules, -1).movement)
    state = State(numbers, jnp.asarray(factor)[None])
    if survivors.cohorts is not None:
        state = State(numbers, jnp.concatenate([jnp.asarray(factor)[None], survivors.cohorts[:-1]]))
        state = _settle(structure, biology, state, structure.settling(0))
    if not structure.spawns_late:
        state = _spawn(structure, biology, state, spawning_biomass(state.numbers, biology), curve, 0)
    cohorts = jnp.asarray(state.cohorts)
    return State(state.numbers, cohorts if structure.waiting_cohorts else None), cohorts[0]


def spawning_biomass(numbers: Values, biology: Biology) -> Array:
    return grand_total(numbers * biology.fecundity)


def _at_spawning(structure: Structure, biology: Biology, season: Season) -> Values:
    """(area, class): the numbers that live to spawn, part of the way through the season."""
    if biology.f_before_spawning is None or biology.m_before_spawning is None:
        return numbers_at(structure, biology, season, structure.spawning.timing)
    assert season.fishing.mortality is not None
    fishing = season.fishing.mortality - biology.mortality
    return season.numbers * jnp.exp(
        -fishing * biology.f_before_spawning - biology.mortality * biology.m_before_spawning
    )


def _spawn(
    structure: Structure,
    biology: Biology,
    state: State,
    biomass: Array,
    curve: Curve | None,
    season: int | Array,
) -> State:
    """In the season for it: make this year's recruits, and settle those that do so in that same season."""
    cohorts, is_time = jnp.asarray(state.cohorts), season == structure.spawning.season
    if curve is not None:
        recruits = jnp.where(is_time, realised_recruits(biomass, curve, cohorts[0]), cohorts[0])
        cohorts = jnp.concatenate([recruits[None], cohorts[1:]])
    return _settle(structure, biology, State(state.numbers, cohorts), structure.settling_at_once * is_time)


def _settle(structure: Structure, biology: Biology, state: State, classes: Values) -> State:
    """Recruits join these `classes` at the season's start, in numbers that allow for M until they settle."""
    cohorts, replicate_axes = jnp.asarray(state.cohorts), state.numbers.ndim - 2
    share = biology.recruit_share * _by_class(classes, replicate_axes)
    if structure.settling_delays.any():
        share = share * jnp.exp(biology.mortality * _by_class(structure.settling_delays, replicate_axes))
    spawned = np.minimum(structure.class_cohorts, len(cohorts) - 1)
    recruits = cohorts if len(cohorts) == 1 else cohorts[spawned]
    return State(state.numbers + share * recruits, cohorts)


def _by_class(values: Values, replicate_axes: int) -> Values:
    return values.reshape(-1, *[1] * replicate_axes)


def grow_older(numbers: Values, ages: int) -> Array:
    """(area, class): move every cohort up an age, pooling the plus group and leaving age 0 empty."""
    age = _by_class(np.arange(numbers.shape[1]) % ages, numbers.ndim - 2)
    moved = jnp.concatenate([jnp.zeros_like(numbers[:, :1]), numbers[:, :-1]], axis=1)
    if len(age) > ages:
        moved = jnp.where(age == 0, 0, moved)
    return moved + jnp.where(age == ages - 1, numbers, 0)


def move(numbers: Values, movement: Values | None) -> Values:
    """`movement` is (area, to area, class)."""
    if movement is None:
        return numbers
    return sum((shares * fish for shares, fish in zip(movement, numbers, strict=True)), jnp.zeros(()))
