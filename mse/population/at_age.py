"""A fished year by age alone, as an assessment would have it: over all seasons, areas, sexes and morphs."""

from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.population.arrays import TINY, Values, total
from mse.population.baranov import mean_survival
from mse.population.dynamics import Year
from mse.population.structure import Schedules, Structure

A = TypeVar("A", Array, np.ndarray)


class AtAge(NamedTuple, Generic[A]):
    """Each is (age,), unless it says otherwise."""

    numbers: A
    selectivity: A
    """F over Fbar."""
    natural_mortality: A
    fecundity: A
    f_before_spawning: A
    m_before_spawning: A
    fleet_share: A
    """(fleet, age): of the fish that are killed."""
    catch_weight: A
    """(fleet, age): what the fleet counts against its quota for each fish that any fleet kills, were they
    killed as in Baranov's equation."""
    fbar: A
    """A single number."""


def packed(year: AtAge[Array] | AtAge[np.ndarray]) -> Values:
    """As rows (row, age) of one array, which leaves compiled code and is averaged far quicker than nine."""
    join = np.concatenate if isinstance(year.numbers, np.ndarray) else jnp.concatenate
    *single, fleet_share, catch_weight, fbar = year
    return join([*(one[None] for one in single), fleet_share, catch_weight, fbar + 0 * year.numbers[None]])


def unpacked(rows: np.ndarray) -> AtAge[np.ndarray]:
    single = len(AtAge._fields) - 3
    fleets = (len(rows) - single - 1) // 2
    return AtAge(*[*rows[:single], rows[single : single + fleets], rows[single + fleets : -1], rows[-1, 0]])


def _summed(structure: Structure, values: Values) -> Array:
    """From (area, class) to (age,)."""
    return jnp.asarray(values).reshape(-1, structure.ages, *values.shape[2:]).sum(axis=0)


def _mean(structure: Structure, values: Values | float, numbers: Values) -> Array:
    """The same for a mean over fish. Where there are none, it is the plain mean."""
    return _summed(structure, (numbers + TINY) * values) / _summed(structure, numbers + TINY)


def f_at_age(structure: Structure, numbers: Values, year: Year) -> Array:
    """(age,): −ln of the share that escapes the year's fishing."""
    return -jnp.log(_mean(structure, year.escapement, numbers) + TINY)


def fbar(structure: Structure, numbers: Values, year: Year, weights: Values) -> Array:
    """The plain mean over sexes and morphs too; or where the `weights` (age,) are 0, the highest F."""
    escaped = year.escapement[0]
    if structure.areas > 1:
        escaped = ((numbers + TINY) * year.escapement).sum(axis=0) / (numbers + TINY).sum(axis=0)
    f = jnp.maximum(-jnp.log(escaped + TINY), 0)
    mean = total(f * weights[structure.class_ages]) / len(structure.settlements)
    return jnp.where(weights.any(axis=0), mean, f.max(axis=0))


def reopened(rates: Values, idle: Values) -> Array:
    """(season, fleet): with the `idle` rates for fleets that took nothing, whose gear would go unseen."""
    return jnp.where(rates.any(axis=0), rates, idle)


def at_age(
    structure: Structure, schedules: Schedules, year: Year, weights: Values, spawning_time: float
) -> AtAge[Array]:
    """`weights` are those of `fbar`."""
    biology, (by_season, fishing) = schedules.biology, year.seasons
    numbers, (areas, places) = by_season[0], structure.places.of_fleets
    f, mean_f = f_at_age(structure, numbers, year), fbar(structure, numbers, year, weights)
    natural = -jnp.log(_mean(structure, jnp.exp(-biology.mortality.sum(axis=0)), numbers))
    killed = fishing.taken[:, areas, places] * (by_season[:, areas] + TINY)

    def by_fleet(values: Array) -> Array:
        """From (season, fleet, class) to (fleet, age)."""
        return values.reshape(*values.shape[:2], -1, structure.ages, *values.shape[3:]).sum(axis=(0, 2))

    def over(part: Array, whole: Array) -> Array:
        return jnp.where(whole > 0, part / jnp.where(whole > 0, whole, 1), 0)

    def before_spawning(shares: Values | None) -> Array:
        return _mean(structure, spawning_time if shares is None else shares, numbers)

    steadily = _summed(structure, numbers + TINY) * f * mean_survival(f + natural, jnp.exp(-f - natural))
    return AtAge(
        numbers=_summed(structure, numbers),
        selectivity=over(f, mean_f),
        natural_mortality=natural,
        fecundity=_mean(structure, biology.fecundity, numbers),
        f_before_spawning=before_spawning(biology.f_before_spawning),
        m_before_spawning=before_spawning(biology.m_before_spawning),
        fleet_share=over(by_fleet(killed), by_fleet(killed).sum(axis=0)),
        catch_weight=over(by_fleet(killed * biology.weight), steadily),
        fbar=mean_f,
    )
