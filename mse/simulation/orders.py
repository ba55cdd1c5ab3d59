"""What a procedure tells the fleets in one year. Arrays have a last axis of replicates, or of 1."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from mse.inputs.schema.procedure import ProcedureSpec, SelectivityChange
from mse.management.record import matching
from mse.population.arrays import TINY, Values
from mse.population.structure import Schedules


class GearChange(NamedTuple):
    """Factors (fleet, class)."""

    killed: Values
    """On selectivity."""
    kept: Values
    """On the fish that are landed, and so on what is seen of the fleet."""
    landed: Values | None
    counted: Values | None
    """On what a dead fish adds to the landings, and to the quota. None if no more are discarded dead."""


class Orders(NamedTuple):
    allowed: Values
    """(season, fleet): tonnes of TAC."""
    rates: Values | None = None
    by_rate: Values | None = None
    """(season, fleet): the true rates of the fleets that are set an F or effort, and which those are."""
    gear: GearChange | None = None


def makes_discards(spec: ProcedureSpec) -> bool:
    return bool(spec.selectivity and spec.selectivity.release_mortality)


def gear_change(
    given: SelectivityChange,
    fleets: Sequence[str],
    ages: np.ndarray,
    lengths: np.ndarray,
    on_landings: bool | np.ndarray,
) -> GearChange:
    """`ages` is (class,), `lengths` their mean and sd, and `on_landings` whether a TAC is on landings."""
    caught = np.array(given.multiplier)[np.minimum(ages, len(given.multiplier) - 1), None]
    legal = 1.0 * (ages >= given.min_age)[:, None]
    if given.min_length:
        from scipy.special import ndtr  # slow to import

        legal = legal * ndtr((lengths[0] - given.min_length + 1e-9) / np.maximum(lengths[1], 1e-12))
    dying = legal + (1 - legal) * given.release_mortality
    applies = np.isin(fleets, matching(given.fleets or fleets, fleets))[:, None, None]

    def by_fleet(factor: np.ndarray) -> np.ndarray:
        return np.where(applies, factor, 1)

    if not given.release_mortality:
        return GearChange(by_fleet(caught * dying), by_fleet(caught * legal), None, None)
    landed = legal / dying
    return GearChange(
        *map(by_fleet, (caught * dying, caught * legal, landed, np.where(on_landings, landed, 1)))
    )


def peak_change(schedules: Schedules, change: GearChange | None) -> Values | float:
    """(season, fleet): the factor on F at the most selected age, which is what `max_f` and F_MSY measure."""
    if change is None:
        return 1.0
    selectivity = jnp.asarray(schedules.selectivity)
    return (selectivity * change.killed).max(axis=2) / (selectivity.max(axis=2) + TINY)


def regeared(schedules: Schedules, change: GearChange | None) -> Schedules:
    if change is None:
        return schedules
    biology = schedules.biology
    if change.landed is not None and change.counted is not None:
        dead, landed = (
            biology.weight if one is None else one for one in (biology.dead_weight, biology.landed_weight)
        )
        biology = biology._replace(
            weight=biology.weight * change.counted, dead_weight=dead, landed_weight=landed * change.landed
        )
    if schedules.highest_rate is not None:
        peak = peak_change(schedules, change)
        schedules = schedules._replace(highest_rate=schedules.highest_rate / jnp.where(peak > 0, peak, 1))
    return schedules._replace(biology=biology, selectivity=schedules.selectivity * change.killed)
