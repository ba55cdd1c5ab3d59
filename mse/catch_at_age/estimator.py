"""From the data to each TAC's `Estimate`, decision after decision."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.catch_at_age.assumptions import assumed_by, observed
from mse.catch_at_age.fitting import Fits, Fitter
from mse.catch_at_age.model import Assumed
from mse.inputs.schema.estimator import CatchAtAgeSettings
from mse.rules.estimate import HIGHEST_F, Estimate, of_replicates
from mse.rules.observations import Observations

_GOLDEN = (np.sqrt(5) - 1) / 2


class Refit(NamedTuple):
    of_fleets: Callable[[Sequence[str]], Estimate]
    whole: Estimate
    """For all fleets together."""
    fit_failed: np.ndarray

    @property
    def is_void(self) -> np.ndarray:
        """(replicate,): where the fit failed and no earlier one stands in, so that nothing was believed."""
        assert self.whole.failed is not None
        return self.whole.failed


class CatchAtAgeEstimator:
    """For one procedure in one block, whose data will end by `last_year`."""

    def __init__(self, settings: CatchAtAgeSettings, last_year: int) -> None:
        self._settings, self._last_year = settings, last_year
        self._fitting: tuple[range, Assumed, Fitter] | None = None

    def __call__(self, data: Observations) -> Refit:
        settings = self._settings
        if self._fitting is None:
            years = range(max(settings.first_year or 0, int(data.years[0])), self._last_year + 2)
            form, assumed = assumed_by(settings, data, years)
            self._fitting = years, assumed, Fitter(form, assumed, len(data.tac))
        years, assumed, fitter = self._fitting
        count = int(data.years[-1]) + 1 - years[0]
        fits = fitter.refit(*observed(settings, data, years), count)
        whole = _estimate(settings, assumed, fits, years[0], count)

        def of_fleets(fleets: Sequence[str]) -> Estimate:
            own = of_replicates(whole, np.arange(len(data.tac)))  # a copy, which a rule may change
            share = _share(data, fleets, settings.mean_years)
            return replace(own, catch_weight=own.catch_weight * share[:, None], f_share=share)

        return Refit(of_fleets, whole, fits.failed)


def _share(data: Observations, fleets: Sequence[str], years: int) -> np.ndarray:
    """(replicate,): of the catch, in the last years in which these fleets had any."""
    own = np.sum([data.fleet_catch[name] for name in fleets], axis=0)
    fished = (own > 0) & (np.cumsum(own[:, ::-1] > 0, axis=1)[:, ::-1] <= years)
    if len(fleets) == len(data.fleet_catch):
        return np.ones(len(own))
    return np.sum(own * fished, axis=1) / np.maximum(np.sum(data.catch * fished, axis=1), 1e-300)


def _estimate(
    settings: CatchAtAgeSettings, assumed: Assumed, fits: Fits, first_year: int, count: int
) -> Estimate:
    """At the start of the year after the `count` years of data."""
    ages, recent = (
        np.arange(settings.ages[0], settings.ages[1] + 1),
        slice(max(count - settings.mean_years, 0), count),
    )

    def fbar(at_age: np.ndarray) -> np.ndarray:
        if settings.fbar_ages is None:
            return at_age.max(axis=-1)
        return at_age[..., settings.fbar_ages[0] - ages[0] : settings.fbar_ages[1] + 1 - ages[0]].mean(
            axis=-1
        )

    def mean(by_year: object) -> np.ndarray:
        return np.tile(np.asarray(by_year)[recent].mean(axis=0), (len(fits.f), 1))

    past_f, numbers = fbar(fits.f[:, :count]), fits.numbers[:, count].copy()
    seen = fits.numbers[:, max(count - settings.recruit_years, 0) : count, 0]
    numbers[:, 0] = settings.recruits or np.exp(np.log(seen + 1e-300).mean(axis=1))
    pattern = (fits.f[:, recent] + 1e-12 * fits.selectivity[:, recent]).mean(
        axis=1
    )  # closed years show it too
    estimate = Estimate(
        year=first_year + count,
        ages=ages,
        numbers=numbers,
        recruits=numbers[:, 0].copy(),
        last_f=past_f[:, -1],
        recent_f=past_f[:, recent].mean(axis=1),
        selectivity=pattern / (fbar(pattern)[:, None] + 1e-300),
        natural_mortality=mean(assumed.natural_mortality),
        fecundity=mean(assumed.fecundity),
        catch_weight=mean(assumed.catch_weight),
        f_before_spawning=mean(assumed.f_before_spawning),
        m_before_spawning=mean(assumed.m_before_spawning),
        unfished_biomass=fits.unfished[:, 0],
        past_spawning_biomass=fits.spawning_biomass[:, :count],
        past_f=past_f,
        failed=fits.failed if settings.on_failure == "keep_tac" else fits.never_fitted,
    )
    f_msy, b_msy = _at_msy(estimate, fits.unfished[:, 1], settings.steepness)
    return replace(estimate, f_msy=f_msy, b_msy=b_msy)


def _at_msy(stock: Estimate, r0: np.ndarray, h: float) -> tuple[np.ndarray, np.ndarray]:
    """F and spawning biomass, by golden section on the log of F."""
    assert stock.unfished_biomass is not None
    k = stock.unfished_biomass

    def equilibrium(log_f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The catch, which is negative past a collapse so that the search turns back, and the spawners."""
        steady, f = stock.per_recruit(np.exp(log_f)), np.exp(log_f)
        spawners = steady.spawning_biomass(f) + 1e-300
        recruits = (4 * h * r0 - (1 - h) * k / spawners) / (5 * h - 1)
        return np.where(recruits > 0, recruits * steady.catch(f), -f), np.maximum(recruits, 0) * spawners

    low, width = np.full(len(k), np.log(1e-3)), np.log(HIGHEST_F / 1e-3)
    left, right = (equilibrium(low + share * width)[0] for share in (1 - _GOLDEN, _GOLDEN))
    for _ in range(20):
        rises = right > left
        low, width = low + rises * (1 - _GOLDEN) * width, _GOLDEN * width
        new = equilibrium(low + np.where(rises, _GOLDEN, 1 - _GOLDEN) * width)[0]
        left, right = np.where(rises, right, new), np.where(rises, new, left)
    return np.exp(low + width / 2), equilibrium(low + width / 2)[1]
