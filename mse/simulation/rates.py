"""From an F to the fleets' rates, and from rates to a TAC. Arrays have a last axis of replicates too."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from mse.population.arrays import TINY, grand_total
from mse.population.at_age import fbar
from mse.population.dynamics import State
from mse.population.season import Demand
from mse.simulation.fishing import fished, true_demand
from mse.simulation.futures import Constants, Yearly
from mse.simulation.layout import Layout
from mse.simulation.orders import GearChange, Orders
from mse.simulation.tiles import over_tiles

_PASSES, _MOST = 100, 1e6
"""An F that no rate can reach, as where fish have a refuge, stops at this multiple of the present rates."""


class _Search(NamedTuple):
    at: Array
    before: Array
    miss: Array
    low: Array
    high: Array
    unsettled: Array
    passes: Array


@over_tiles
def rates_for_f(
    layout: Layout,
    fixed: Constants,
    now: Yearly,
    state: State,
    pattern: Array,
    f: Array,
    gear: GearChange | None,
) -> Array:
    """(season, fleet): the multiple of the rates in `pattern` at which those fleets alone exert this Fbar."""
    structure = layout.structure

    def exerted(scale: Array) -> Array:
        year = fished(layout, fixed, now, state, Demand(pattern * scale, True), gear)
        return fbar(structure, state.numbers, year, fixed.fbar_weights)

    if structure.equation == "baranov" and structure.areas == 1:
        return pattern * jnp.minimum(f / (exerted(jnp.ones_like(f)) + TINY), _MOST)

    def improve(search: _Search) -> _Search:
        """A secant step on ln F against ln scale; or half the bracket, if that leaves it or is slow."""
        at = search.at
        miss = jnp.log((exerted(jnp.exp(at)) + TINY) / (f + TINY))
        low, high = jnp.where(miss < 0, at, search.low), jnp.where(miss < 0, search.high, at)
        secant = at - miss * jnp.where(search.passes > 0, (at - search.before) / (miss - search.miss), 1)
        is_sound = (low < secant) & (secant < high) & ((search.passes < 8) | (search.passes % 2 == 0))
        unsettled = search.unsettled & (jnp.abs(miss) > 1e-10) & (high - low > 1e-11)
        better = jnp.where(unsettled, jnp.where(is_sound, secant, (low + high) / 2), at)
        return _Search(better, at, miss, low, high, unsettled, search.passes + 1)

    zero, reach = jnp.zeros_like(f), jnp.log(_MOST)
    start = _Search(zero, zero, zero, zero - 2 * reach, zero + reach, f > 0, jnp.zeros((), int))
    found = lax.while_loop(lambda search: search.unsettled.any() & (search.passes < _PASSES), improve, start)
    return pattern * jnp.exp(found.at) * (f > 0)


@over_tiles
def catch_at_rates(layout: Layout, fixed: Constants, now: Yearly, state: State, rates: Array) -> Array:
    """(season, fleet): the TAC that makes each fleet fish at these rates, were it taken exactly.

    Fleets outside the TAC take what rate they must, and the others make up the same total F, if they can.
    """
    outside = true_demand(fixed, now, Orders(jnp.zeros_like(rates))).wanted

    def make_room(_: int, current: Array) -> Array:
        year = fished(layout, fixed, now, state, Demand(current, True, fixed.ceiling))
        needed = outside / (year.catches.exploitable + TINY)
        if fixed.fixed_rates is not None:
            needed = jnp.where(fixed.fixed_rates > 0, fixed.fixed_rates, needed)
        if fixed.schedules.highest_rate is not None:
            needed = jnp.minimum(needed, jnp.maximum(fixed.schedules.highest_rate, rates))
        others = jnp.where(outside > 0, 0, rates)
        room = jnp.maximum(grand_total((rates - needed) * fixed.msy_scale), 0)
        return jnp.asarray(needed) + others * room / (grand_total(others * fixed.msy_scale) + TINY)

    # What each fleet finds depends on the others, so this takes a few passes.
    has_others = fixed.fixed_catch is not None or fixed.fixed_rates is not None
    reached = lax.fori_loop(0, 20, make_room, rates) if has_others else rates
    caught = fished(layout, fixed, now, state, Demand(reached, True, fixed.ceiling)).catches
    return jnp.asarray(caught.rates * caught.exploitable / (now.catch_multiplier + TINY))
