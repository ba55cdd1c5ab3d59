"""From an F to the fleets' rates, and from rates to a TAC. Arrays have a last axis of replicates too."""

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

_PASSES, _MOST = 200, 1e6
"""An F that no rate can reach, as where fish have a refuge, stops at this multiple of the present rates."""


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

    def improve(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        scale, unsettled, passes = search
        # The share removed rises no faster than the rates, so these steps never overshoot.
        ratio = jnp.expm1(-f) / (jnp.expm1(-exerted(scale)) - TINY)
        better = jnp.where(unsettled, jnp.minimum(scale * ratio, _MOST), scale)
        return better, jnp.abs(better - scale) > 1e-11 * scale, passes + 1

    start = jnp.full_like(f, 1e-3), jnp.ones(f.shape, bool), jnp.zeros((), int)
    return pattern * lax.while_loop(lambda s: s[1].any() & (s[2] < _PASSES), improve, start)[0]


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
        return needed + others * room / (grand_total(others * fixed.msy_scale) + TINY)

    # What each fleet finds depends on the others, so this takes a few passes.
    has_others = fixed.fixed_catch is not None or fixed.fixed_rates is not None
    reached = lax.fori_loop(0, 20, make_room, rates) if has_others else rates
    caught = fished(layout, fixed, now, state, Demand(reached, True, fixed.ceiling)).catches
    return caught.rates * caught.exploitable / (jnp.asarray(now.catch_multiplier) + TINY)
