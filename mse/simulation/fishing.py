"""One projected year's fishing, in compiled code. Arrays have a last axis of replicates too."""

import jax.numpy as jnp
from jax import Array

from mse.population.arrays import TINY, Values, grand_total
from mse.population.dynamics import State, Year, through_year
from mse.population.season import Demand
from mse.population.structure import Schedules
from mse.simulation.biology import BiologyChange, changed, from_pool
from mse.simulation.futures import Constants, Yearly
from mse.simulation.layout import Layout
from mse.simulation.orders import GearChange, Orders, regeared


def true_demand(fixed: Constants, now: Yearly, orders: Orders) -> Demand:
    """(season, fleet): tonnes, but a rate for a fleet that fishes at one."""
    sought = orders.allowed * now.implementation
    wanted = (sought if fixed.fixed_catch is None else sought + fixed.fixed_catch) * now.catch_multiplier
    by_rate: bool | Values = False
    if fixed.fixed_rates is not None:
        wanted, by_rate = wanted + fixed.fixed_rates, fixed.fixed_rates > 0
    if orders.rates is not None and orders.by_rate is not None:
        highest = regeared(fixed.schedules, orders.gear).highest_rate
        rates = orders.rates if highest is None else jnp.minimum(orders.rates, highest)
        wanted, by_rate = wanted + rates, orders.by_rate | by_rate
    return Demand(wanted, by_rate, fixed.ceiling)


def with_biology(fixed: Constants, change: BiologyChange) -> Schedules:
    return fixed.schedules._replace(biology=changed(fixed.schedules.biology, fixed.pool, change))


def schedules_now(fixed: Constants, now: Yearly, gear: GearChange | None) -> Schedules:
    schedules = with_biology(fixed, now.biology)
    if fixed.gear_pool is not None and now.gear_year is not None:
        schedules = schedules._replace(selectivity=from_pool(fixed.gear_pool, now.gear_year))
    return regeared(schedules, gear)


def fished(
    layout: Layout,
    fixed: Constants,
    now: Yearly,
    state: State,
    demand: Demand | None,
    gear: GearChange | None = None,
) -> Year:
    varied = [*layout.noisy, *layout.targeted]
    factors = {
        at: variation(fixed, now, state, one) for at, one in enumerate(layout.fleet_curves) if one in varied
    }
    return through_year(
        layout.structure, schedules_now(fixed, now, gear), state, demand, fixed.curve, factors
    )


def fished_as_ordered(layout: Layout, fixed: Constants, now: Yearly, state: State, orders: Orders) -> Year:
    return fished(layout, fixed, now, state, true_demand(fixed, now, orders), orders.gear)


def variation(fixed: Constants, now: Yearly, state: State, curve: str) -> Array:
    """The factor on a selectivity curve from this year's noise and targeting."""
    factor = jnp.asarray(now.selectivity_noise.get(curve, 1.0))
    if targeting := fixed.targeting.get(curve):
        share = grand_total(state.numbers * targeting.age) / (
            grand_total(state.numbers * targeting.ages) + TINY
        )
        scarcity = jnp.maximum(1 - share / targeting.usual_share, 0)
        factor = factor * (1 + targeting.age * targeting.strength * scarcity)
    return factor
