"""What an age-structured estimator tells a rule, and the short-term forecast from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Kind = TypeVar("Kind", bound="Estimate")
HIGHEST_F = 5.0
"""A forecast goes no higher for the sake of a catch."""
_TOLERANCE, _NEWTON_TOLERANCE, _MOST_STEPS = 1e-8, 1e-6, 100
"""The step that is this small is still taken, so far less is left."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """An assessment's view of the stock, with Baranov's equation to carry it forward.

    Arrays are (replicate, age), from the recruits to a plus group, unless they say otherwise. F is Fbar.
    """

    year: int
    """The year at whose start `numbers` stand: the one after the last data."""
    ages: np.ndarray
    """(age,)"""
    numbers: np.ndarray
    """Fish on 1 January."""
    recruits: np.ndarray
    """(replicate,): the recruits to assume in later years."""
    last_f: np.ndarray
    """(replicate,): F in the last year with data."""
    recent_f: np.ndarray
    """(replicate,): its mean over recent years."""
    selectivity: np.ndarray
    """F at age over Fbar. This and the rest are means over recent years."""
    natural_mortality: np.ndarray
    """A year."""
    fecundity: np.ndarray
    """Spawning biomass per fish: maturity × weight."""
    catch_weight: np.ndarray
    """The tonnes that count against the TAC for each fish that fishing kills."""
    f_before_spawning: np.ndarray
    """The share of the year's F that comes before spawning."""
    m_before_spawning: np.ndarray
    """The same for natural mortality."""
    f_share: np.ndarray | None = None
    """(replicate,): the share of F that the fleets under this rule exert. None is all of it."""
    unfished_biomass: np.ndarray | None = None
    """(replicate,): the spawning biomass with no fishing. This and the rest are None if not estimated."""
    f_msy: np.ndarray | None = None
    b_msy: np.ndarray | None = None
    """Both are (replicate,)."""
    past_spawning_biomass: np.ndarray | None = None
    past_f: np.ndarray | None = None
    """Both are (replicate, year), up to the year before `year`."""
    failed: np.ndarray | None = None
    """(replicate,): these keep their TAC, whatever the rule returns."""

    def catch(self, f: ArrayLike) -> np.ndarray:
        """(replicate,): the year's catch in tonnes at this F."""
        fishing = self._at_age(f)
        minus_z = -1e-300 - self.natural_mortality - fishing
        return _summed(self.numbers * self.catch_weight, fishing * np.expm1(minus_z) / minus_z)

    def spawning_biomass(self, f: ArrayLike) -> np.ndarray:
        """(replicate,): at the year's spawning time. F matters only if some of it comes before that."""
        if self._spawns_at_once:
            return _summed(self.numbers, self.fecundity)
        before = self._at_age(f) * self.f_before_spawning + self.natural_mortality * self.m_before_spawning
        return _summed(self.numbers * self.fecundity, np.exp(-before))

    def f_for_catch(self, tonnes: ArrayLike) -> np.ndarray:
        """(replicate,): the F that takes this catch, up to 5."""
        # Catch is concave in F, so Newton's steps from 0 never overshoot. Replicates stop one by one.
        selected, floor = (
            self.numbers * self.catch_weight * self.selectivity,
            -1e-300 - self.natural_mortality,
        )
        f, unsettled = np.zeros(np.shape(self.recruits)), np.True_
        for _ in range(_MOST_STEPS):
            minus_f = self._at_age(-f)
            minus_z = minus_f + floor
            lost = np.expm1(minus_z)
            alive = lost / minus_z
            slope = _summed(selected, alive + minus_f / minus_z * (1 + lost - alive))
            step = np.minimum((tonnes - f * _summed(selected, alive)) / (slope + 1e-200), HIGHEST_F - f)
            f = f + step * unsettled
            if not (unsettled := unsettled & (step > _NEWTON_TOLERANCE * f)).any():
                break
        return np.maximum(f, 0)

    def after(self, f: ArrayLike) -> Self:
        """The stock a year later, fished at this F."""
        survivors = self.numbers * np.exp(-self._at_age(f) - self.natural_mortality)
        numbers = np.empty_like(survivors)
        numbers[..., 0], numbers[..., 1:] = self.recruits, survivors[..., :-1]
        numbers[..., -1] += survivors[..., -1]
        return _changed(self, year=self.year + 1, numbers=numbers)

    def per_recruit(self, f: ArrayLike) -> Self:
        """The stock that one recruit a year settles to at this F."""
        mortality = self._at_age(f) + self.natural_mortality
        numbers = np.exp(mortality - np.cumsum(mortality, axis=-1))
        numbers[..., -1] /= -np.expm1(-mortality[..., -1])
        return replace(self, numbers=numbers, recruits=np.ones_like(self.recruits))

    def f_for_spr(self, spr: float) -> np.ndarray:
        """(replicate,): the F that leaves this share of the unfished spawning per recruit, up to 5."""
        wanted = spr * self.per_recruit(0).spawning_biomass(0)
        return solve_for_f(
            lambda f: np.log(wanted / (self.per_recruit(f).spawning_biomass(f) + 1e-300)),
            np.full(np.shape(self.recruits), HIGHEST_F),
        )

    @property
    def _spawns_at_once(self) -> bool:
        return not (self.f_before_spawning.any() or self.m_before_spawning.any())

    def _at_age(self, f: ArrayLike) -> np.ndarray:
        return self.selectivity * np.asarray(f)[..., None]


def _changed(estimate: Kind, **values: object) -> Kind:
    """As `replace`, which would take longer than a year's forecast does."""
    changed = object.__new__(type(estimate))
    vars(changed).update(vars(estimate), **values)
    return changed


def _summed(by_age: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Age by age, in order. NumPy would sum a row that lies together in pairs, and so round differently."""
    terms = by_age * factor
    return terms.cumsum(axis=-1)[..., -1] if terms.flags.c_contiguous else terms.sum(axis=-1)


def of_replicates(estimate: Estimate, chosen: int | np.ndarray) -> Estimate:
    own = {name: values for name, values in vars(estimate).items() if values is not None}
    return _changed(estimate, **{name: own[name][chosen] for name in own.keys() - {"year", "ages"}})


def solve_for_f(excess: Callable[[np.ndarray], np.ndarray], highest: np.ndarray) -> np.ndarray:
    """The F from 0 to `highest` at which a rising function is 0, or else the nearer end.

    By false position, as Anderson and Björck (1973) mend it. Each replicate stops when it has settled.
    """
    old, new = 0 * highest, highest
    at_old, at_new = excess(old), excess(new)
    unsettled, new = (at_old < 0) & (at_new > 0), np.where(at_old >= 0, 0, new)
    for _ in range(_MOST_STEPS):
        if not unsettled.any():
            break
        step = np.where(unsettled, at_new * (new - old) / np.where(unsettled, at_new - at_old, 1), 0)
        if not (unsettled := unsettled & (np.abs(step) > _TOLERANCE * new)).any():
            return new - step
        found = excess(new - step)
        crossed, shrink = found * at_new < 0, 1 - found / np.where(unsettled, at_new, 1)
        old = np.where(crossed, new, old)
        at_old = np.where(crossed, at_new, at_old * np.where(shrink > 0, shrink, 0.5))
        new, at_new = new - step, found
        unsettled = unsettled & (found != 0)
    return new
