"""A stock's structure, which is fixed when the step is compiled, and one year's schedules, which are not."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.population.arrays import Values

Seasonal = TypeVar("Seasonal")


class Moment(NamedTuple):
    season: int
    timing: float
    """The share of the season that has gone."""


YEAR_START = Moment(0, 0.0)


class Settlement(NamedTuple):
    """When one morph's recruits enter."""

    age: int
    moment: Moment


class Places(NamedTuple):
    """Areas are fished side by side, so each has as many places for fleets as the busiest one needs."""

    timings: tuple[float, ...]
    """(place,)"""
    fleets: np.ndarray
    used: np.ndarray
    """(area, place): the fleet there, and whether there is one."""
    of_fleets: tuple[np.ndarray, np.ndarray]
    """Each fleet's area and place."""


class Structure(NamedTuple):
    ages: int
    timings: tuple[float, ...]
    """(fleet,): of its pulse in each season."""
    fleet_areas: tuple[int, ...]
    areas: int = 1
    seasons: int = 1
    equation: str = "pope"
    spawning: Moment = YEAR_START
    settlements: tuple[Settlement, ...] = (Settlement(0, YEAR_START),)
    """For each morph of each sex."""
    years_before_age_0: int = 0
    """From spawning to the year in which the fish are age 0."""

    @property
    def class_ages(self) -> np.ndarray:
        return np.tile(np.arange(self.ages), len(self.settlements))

    @property
    def class_cohorts(self) -> np.ndarray:
        """(class,): how many years ago each was spawned."""
        return self.class_ages + self.years_before_age_0

    @property
    def recruits_before_spawning(self) -> bool:
        """Whether a year's own recruits are counted, and fished, from its start, though spawned later."""
        first = {Settlement(0, YEAR_START)}
        return self.spawns_late and not self.years_before_age_0 and set(self.settlements) == first

    @property
    def spawns_late(self) -> bool:
        return self.spawning != YEAR_START

    @property
    def waiting_cohorts(self) -> int:
        """How many years' recruits must be remembered; none if all are there when their year starts."""
        at_once = all(one.age == one.moment.season == 0 for one in self.settlements) and not self.spawns_late
        if at_once and not self.years_before_age_0:
            return 0
        return 1 + self.years_before_age_0 + max(one.age for one in self.settlements)

    @property
    def settling_at_once(self) -> np.ndarray:
        """(class,): whether recruits join it in the very season in which they are spawned."""
        return self._settles_in(self.spawning.season) & (self.class_cohorts == 0)

    def settling(self, season: int | Array) -> Values:
        """(class,): whether recruits that were spawned earlier join it in this season."""
        return self._settles_in(season) & ~self.settling_at_once

    def _settles_in(self, season: int | Array) -> np.ndarray:
        ages, seasons = np.repeat([(one.age, one.moment.season) for one in self.settlements], self.ages, 0).T
        return (self.class_ages == ages) & (season == seasons)

    @property
    def settling_delays(self) -> np.ndarray:
        """(class,): the share of the season that goes by before its morph settles."""
        return np.repeat([one.moment.timing for one in self.settlements], self.ages)

    @property
    def places(self) -> Places:
        timings: list[float] = []
        taken: list[tuple[int, int]] = []
        for area, timing in zip(self.fleet_areas, self.timings, strict=True):
            free = [at for at, own in enumerate(timings) if own == timing and (area, at) not in taken]
            taken.append((area, free[0] if free else len(timings)))
            timings += [] if free else [timing]
        areas, places = np.transpose(taken)
        fleets = np.full((self.areas, len(timings)), -1)
        fleets[areas, places] = range(len(taken))
        return Places(tuple(timings), fleets.clip(0), fleets >= 0, (areas, places))


class Biology(NamedTuple):
    mortality: Values
    """(season, area, class): M × the season's length."""
    survival: dict[float, Values]
    """What `natural_survival` makes of it."""
    fecundity: Values
    """(class,)"""
    recruit_share: Values
    """(area, class): the same at all ages of a morph, and summing to 1 over areas and morphs."""
    weight: Values
    """(season, fleet, class): what a fish that the fleet kills counts for against its quota."""
    dead_weight: Values | None = None
    landed_weight: Values | None = None
    """What it adds to the dead catch and to the landings. None where nothing is discarded."""
    f_before_spawning: Values | None = None
    m_before_spawning: Values | None = None
    """(class,): the share of each that comes before spawning. None if both follow from its time."""


class Schedules(NamedTuple):
    biology: Biology
    selectivity: Values
    """(season, fleet, class), of the fish that die."""
    highest_rate: Values | None = None
    """(season, fleet), for Baranov's equation."""
    movement: Values | None = None
    """(season, area, to area, class); None for one area."""


def in_season(schedules: Schedules, season: int | Array) -> Schedules:
    """Without the axis of seasons."""

    def now(by_season: Seasonal) -> Seasonal:
        return jax.tree.map(lambda values: jnp.asarray(values)[season], by_season)

    whole = schedules.biology
    biology = whole._replace(
        mortality=now(whole.mortality),
        survival=now(whole.survival),
        weight=now(whole.weight),
        dead_weight=now(whole.dead_weight),
        landed_weight=now(whole.landed_weight),
    )
    return Schedules(
        biology, now(schedules.selectivity), now(schedules.highest_rate), now(schedules.movement)
    )


def natural_survival(mortality: Values, timings: Sequence[float]) -> dict[float, Values]:
    """To each of these shares of the season, and to its end."""
    exp = np.exp if isinstance(mortality, np.ndarray) else jnp.exp
    return {timing: exp(-mortality * timing) for timing in {*timings, 1.0}}
