"""One projected year: the population model's step, and what is observed of it.

Arrays have a last axis of replicates beyond the shape given.
"""

from functools import partial
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mse.population import at_age
from mse.population.arrays import TINY, Values, grand_total, total
from mse.population.dynamics import State, Year, spawning_biomass, start_year
from mse.population.indices import index_abundance, index_with_effort
from mse.population.season import Catches, Demand
from mse.simulation.biology import from_pool
from mse.simulation.fishing import (
    fished,
    fished_as_ordered,
    schedules_now,
    true_demand,
    variation,
    with_biology,
)
from mse.simulation.futures import Constants, ObservedIndex, Yearly
from mse.simulation.gears import GearUse, present
from mse.simulation.layout import IndexLayout, Layout
from mse.simulation.orders import GearChange, Orders, peak_change
from mse.simulation.tiles import joined, over_tiles, tiled

_HIGHEST_F_RATIO = 100.0
"""The rate asked of a collapsed stock has no bound."""
_OUT_OF_REACH = 1e3


A = TypeVar("A", Array, np.ndarray)


class YearResult(NamedTuple, Generic[A]):
    spawning_biomass: A
    recruitment: A
    """These two are of the latest spawning: next year's, if that is at its very start."""
    harvest_rate: A
    f_over_f_msy: A
    tac_taken: A
    landings: A
    fbar: A
    catch: A
    """(fleet,): true removals."""
    reported_catch: A
    """(fleet,)"""
    indices: A
    """(index,): NaN where there is no observation."""


_SINGLE_ROWS = YearResult._fields.index("catch")


def packed(result: YearResult[Array]) -> Array:
    """As rows of one array: to leave compiled code as eight would make the step half as slow again."""
    return jnp.vstack(result)


def unpacked(rows: np.ndarray, fleets: int) -> YearResult[np.ndarray]:
    """Any axes after the first, such as years, are kept."""
    single, rest = rows[:_SINGLE_ROWS], rows[_SINGLE_ROWS:]
    return YearResult._make((*single, rest[:fleets], rest[fleets : 2 * fleets], rest[2 * fleets :]))


@over_tiles
def advance(
    layout: Layout, fixed: Constants, now: Yearly, state: State, orders: Orders
) -> tuple[State, Array]:
    """Returns next year's state, and the `packed` result."""
    return _advance(layout, fixed, now, state, orders)[:2]


@over_tiles
def advance_by_age(
    static: tuple[Layout, float], fixed: Constants, now: Yearly, state: State, orders: Orders, idle: Array
) -> tuple[State, Array, Array]:
    """The same, and the year `at_age.packed` for each TAC.

    `static` has the spawning time, and `idle` (TAC, season, fleet) the rates that show a closed fleet's gear.
    """
    layout, spawning_time = static
    next_state, rows, year = _advance(layout, fixed, now, state, orders)
    structure, schedules = layout.structure, schedules_now(fixed, now, orders.gear)
    fbar = at_age.fbar(structure, state.numbers, year, fixed.fbar_weights)

    def shown(rates: Array) -> Array:
        demand = Demand(at_age.reopened(year.catches.rates, rates), True)
        open_year = fished(layout, fixed, now, state, demand, orders.gear)
        found = at_age.at_age(structure, schedules, open_year, fixed.fbar_weights, spawning_time)
        return jnp.asarray(at_age.packed(found._replace(fbar=fbar)))

    return next_state, rows, jnp.array([shown(rates) for rates in idle])


def _advance(
    layout: Layout, fixed: Constants, now: Yearly, state: State, orders: Orders
) -> tuple[State, Array, Year]:
    demand = true_demand(fixed, now, orders)
    year = fished(layout, fixed, now, state, demand, orders.gear)
    caught = year.catches
    next_state, spawners, recruits = _next_year(layout, fixed, now, year)
    reported = _over_seasons(caught.counted) / (now.catch_multiplier + TINY)
    sought, taken = jnp.asarray(demand.wanted), caught.counted
    if fixed.fixed_catch is not None or fixed.fixed_rates is not None or orders.rates is not None:
        sought, taken = sought * (orders.allowed > 0), taken * (orders.allowed > 0)
    if orders.rates is not None:
        # A pulse's cap is no shortfall in a rate, unless no rate was high enough.
        exerted = jnp.where(orders.rates < _OUT_OF_REACH, caught.rates * caught.exploitable, caught.counted)
        sought, taken = sought + orders.rates * caught.exploitable, taken + exerted * (orders.rates > 0)
    fbar = (
        at_age.fbar(layout.structure, state.numbers, year, fixed.fbar_weights)
        if layout.has_fbar
        else 0 * spawners
    )
    msy_scale = fixed.msy_scale * peak_change(fixed.schedules, orders.gear)
    # Rounded, so that no last bit turns fishing at the MSY rate into overfishing, or a TAC into a shortfall.
    result = YearResult(
        spawning_biomass=spawners,
        recruitment=recruits,
        harvest_rate=1 - year.escapement.min(axis=(0, 1)),
        f_over_f_msy=jnp.minimum(grand_total(caught.rates * msy_scale), _HIGHEST_F_RATIO).round(9),
        tac_taken=((_summed(taken) + TINY) / (_summed(sought) + TINY)).round(9),
        landings=_summed(caught.landed),
        fbar=fbar,
        catch=_over_seasons(caught.dead),
        reported_catch=reported,
        indices=_observe(layout, fixed, now, state, year, recruits, orders.gear),
    )
    return next_state, packed(result), year


def _over_seasons(values: Array) -> Array:
    return sum(values[1:], values[0])


def _summed(by_season_and_fleet: Array) -> Array:
    """Row by row, which XLA joins to the work around it."""
    return sum(_over_seasons(by_season_and_fleet), jnp.zeros(()))


def _next_year(layout: Layout, fixed: Constants, now: Yearly, year: Year) -> tuple[State, Array, Array]:
    """Its state, after any mortality event; and the biomass and recruits of the latest spawning."""
    schedules = with_biology(fixed, now.next_biology)
    survivors = year.survivors
    if now.survival_error is not None:
        survivors = survivors._replace(numbers=survivors.numbers * now.survival_error)
    state, recruits = start_year(layout.structure, schedules, survivors, fixed.curve, now.recruitment)
    if now.event_survival is not None:
        state = state._replace(numbers=state.numbers * now.event_survival)
        recruits = recruits if layout.structure.waiting_cohorts else recruits * now.event_survival[0]
    if year.spawning_biomass is not None and year.survivors.cohorts is not None:
        return state, year.spawning_biomass, year.survivors.cohorts[0]
    return state, spawning_biomass(state.numbers, schedules.biology), recruits


def _present(layout: Layout, fixed: Constants, now: Yearly, year: Year, gear: GearUse) -> Array:
    return present(layout.structure, with_biology(fixed, now.biology), year, gear)


def _observe(
    layout: Layout,
    fixed: Constants,
    now: Yearly,
    state: State,
    year: Year,
    recruits: Array,
    changed: GearChange | None,
) -> Array:
    def abundance(used: IndexLayout, index: ObservedIndex) -> Array:
        if used.gear is None or index.gear is None:
            return index_abundance(recruits, recruits, None)
        weight, change = index.gear.weight, now.biology
        if index.weight_pool is not None and change.resampled is not None:
            weight = from_pool(index.weight_pool, change.resampled)
        if change.weight is not None and not used.in_numbers:
            weight = weight * change.weight
        if change.fecundity is not None and used.of_spawners:
            weight = weight * change.fecundity
        selectivity = index.gear.selectivity * variation(fixed, now, state, used.gear.curve)
        if index.source is not None:
            selectivity *= _as_seen(index.source, changed)
        gear = index.gear._replace(selectivity=selectivity, weight=weight)
        return index_abundance(_present(layout, fixed, now, year, used.gear), recruits, gear)

    values, caught = [], year.catches
    for used, index, factor in zip(layout.indices, fixed.indices, now.index_factor, strict=True):
        if not used.is_observed:
            values.append(factor)
            continue
        followed = abundance(used, index)
        value = factor * (followed if index.exponent is None else followed**index.exponent)
        if effort := index.effort:
            reported = _over_seasons(caught.counted) / (now.catch_multiplier + TINY)
            value = jax.vmap(index_with_effort)(
                value, total(reported * effort.per_catch), effort.linear, effort.quadratic
            )
        values.append(
            value if index.source is None else jnp.where(_is_stopped(index.source, caught), jnp.nan, value)
        )
    return jnp.array(values).reshape(len(values), len(recruits))


def _is_stopped(source: Values, caught: Catches) -> Array:
    """Whether data have a fleet as their `source` (fleet,), and it takes nothing all year."""
    return total(source * (_over_seasons(caught.dead) == 0)) > 0


def _as_seen(source: Values, changed: GearChange | None) -> Array | float:
    """(class,): the factor on data that come from the landings of a `source` fleet, if its gear changed."""
    return 1.0 if changed is None else 1 + jnp.sum(source[:, None] * (changed.kept - 1), axis=0)


@over_tiles
def f_at_age(layout: Layout, fixed: Constants, now: Yearly, state: State, orders: Orders) -> Array:
    """(age,)"""
    return at_age.f_at_age(
        layout.structure, state.numbers, fished_as_ordered(layout, fixed, now, state, orders)
    )


@over_tiles
def sampled_numbers(
    sample: tuple[Layout, GearUse],
    fixed: Constants,
    now: Yearly,
    state: State,
    orders: Orders,
    selectivity: Array,
    source: Array,
) -> Array:
    """(class,): what a gear selects during the year; nothing if its fleet takes nothing."""
    layout, gear = sample
    year = fished_as_ordered(layout, fixed, now, state, orders)
    selected = (
        _present(layout, fixed, now, year, gear) * selectivity * variation(fixed, now, state, gear.curve)
    )
    return selected * _as_seen(source, orders.gear) * ~_is_stopped(source, year.catches)


@over_tiles
def surveyed_numbers(layout: Layout, fixed: Constants, now: Yearly, state: State, orders: Orders) -> Array:
    """(survey, age): the fish that are alive at the time of each."""
    year = fished_as_ordered(layout, fixed, now, state, orders)
    by_class = jnp.array([_present(layout, fixed, now, year, gear) for gear in layout.surveys])
    return by_class.reshape(len(by_class), -1, layout.structure.ages, by_class.shape[-1]).sum(axis=1)


@partial(jax.jit, static_argnums=0)
def biomass_without_tac(layout: Layout, fixed: Constants, yearly: Yearly, state: State) -> Array:
    """(future,): that of each year's latest spawning, when only the fleets outside the TAC fish."""

    def one_tile(tile: tuple[Constants, Yearly, State]) -> Array:
        own, years, first = tile

        def one_year(state: State, now: Yearly) -> tuple[State, Array]:
            is_closed = own.fixed_catch is None and own.fixed_rates is None
            demand = None if is_closed else true_demand(own, now, Orders(jnp.zeros_like(own.msy_scale)))
            return _next_year(layout, own, now, fished(layout, own, now, state, demand))[:2]

        return lax.scan(one_year, first, years)[1]

    return joined(lax.map(one_tile, (fixed, yearly, tiled(state, len(fixed.msy_scale)))))
