"""The shortcut estimator. It is an observation model: rules get the true state only through its errors."""

from collections.abc import Sequence

import numpy as np

from mse.inputs.schema.estimator import Shortcut
from mse.population.at_age import AtAge, packed, unpacked
from mse.rules.estimate import Estimate
from mse.simulation.recent import Recent


class ShortcutEstimator:
    """Keeps the true stock by age, year by year. Arrays have a last axis of replicates."""

    def __init__(
        self,
        settings: Shortcut,
        past: AtAge[np.ndarray],
        recruits: np.ndarray,
        recent: Recent,
        first_year: int,
        fleets: Sequence[str],
    ) -> None:
        """`past` and `recruits` have a first axis of years, which ends before `first_year`."""
        self._settings, self._first_age, self._fleets = settings, recent.first_age, list(fleets)
        self._fbar_weights = recent.fbar_weights
        count = len(past.fbar)
        self._years = {
            first_year - count + t: np.asarray(packed(AtAge(*(values[t] for values in past))))
            for t in range(count)
        }
        self._log_recruits = dict(enumerate(_logs(recruits), first_year - len(recruits)))

    def add(self, year: int, fished: np.ndarray) -> None:
        """`fished` is a `packed` year."""
        self._years[year], self._log_recruits[year] = fished, _logs(fished[0, self._first_age])
        self._years.pop(year - len(self._years) + 1, None)  # no more are needed than the past gave

    def of(
        self,
        fleets: Sequence[str],
        year: int,
        numbers: np.ndarray,
        error: np.ndarray,
        age_error: np.ndarray,
        k: np.ndarray,
    ) -> Estimate:
        """At the start of `year`, for the fleets of a TAC. `numbers` (age,) serve if it is unfished.

        `k` is the unfished spawning biomass.
        """
        settings, ages = self._settings, slice(self._first_age, None)
        rows = [self._years[year - back] for back in range(settings.mean_years, 0, -1)]
        recent, mean = list(map(unpacked, rows)), unpacked(sum(rows[1:], rows[0]) * (1 / len(rows)))
        weights = [one.fbar + 1e-12 for one in recent]  # closed years still show the gear
        f = [weight * one.selectivity for weight, one in zip(weights, recent, strict=True)]
        selectivity = sum(f[1:], f[0]) / sum(weights[1:], weights[0])
        error = error * settings.bias
        seen = ((self._years[year][0] if year in self._years else numbers) * error * age_error)[ages]
        recruits = self._usual_recruits(year)
        seen[0] = np.where(settings.sees_recruits & (seen[0] > 0), seen[0], recruits)
        own, share = [self._fleets.index(name) for name in fleets], None
        weight = mean.catch_weight[own].sum(axis=0)
        if len(own) < len(self._fleets):
            share = self._fbar(selectivity * mean.fleet_share[own].sum(axis=0)) / (
                self._fbar(selectivity) + 1e-300
            )
        return Estimate(
            year=year,
            ages=np.arange(len(mean.numbers))[ages],
            numbers=seen.T,
            recruits=recruits,
            last_f=recent[-1].fbar / error,
            recent_f=mean.fbar / error,
            selectivity=selectivity[ages].T,
            natural_mortality=mean.natural_mortality[ages].T,
            fecundity=mean.fecundity[ages].T,
            catch_weight=weight[ages].T,
            f_before_spawning=mean.f_before_spawning[ages].T,
            m_before_spawning=mean.m_before_spawning[ages].T,
            f_share=share,
            unfished_biomass=k.copy(),
        )

    def _fbar(self, f: np.ndarray) -> np.ndarray:
        weights = self._fbar_weights
        return sum(weights[:, None] * f, np.zeros(1)) if weights.any() else f.max(axis=0)

    def _usual_recruits(self, year: int) -> np.ndarray:
        logs, given = self._log_recruits, self._settings
        first = next(iter(logs))
        if given.recruits is not None:
            return np.full_like(logs[first], given.recruits)
        years = range(max(year - given.recruit_years, first), max(year, first + 1))
        return given.bias * np.exp(sum((logs[one] for one in years[1:]), logs[years[0]]) / len(years))


def _logs(recruits: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(recruits, 1e-300))
