"""What only some procedures ask to see: samples, surveys at age, and the shortcut's estimate."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import jax
import numpy as np

from mse.inputs.schema.procedure import ProcedureSpec
from mse.management.record import RealData, matching
from mse.population.dynamics import State
from mse.rules.estimate import Estimate
from mse.simulation import step
from mse.simulation.conditions.cell import Conditions
from mse.simulation.futures import Constants, Yearly, by_replicate, lognormal
from mse.simulation.layout import Layout
from mse.simulation.orders import Orders
from mse.simulation.recent import Recent
from mse.simulation.sampling import Sampler
from mse.simulation.shortcut import ShortcutEstimator
from mse.simulation.streams import Streams

ByName = dict[str, np.ndarray]


class Observer:
    """One block's. Its errors are drawn when first needed, and are the same for all procedures."""

    def __init__(
        self,
        layout: Layout,
        data: RealData,
        conditions: Conditions,
        cells: np.ndarray,
        streams: Streams,
        recent: Recent | None,
        years: range,
        on_device: tuple[Constants, Yearly],
    ) -> None:
        self._layout, self._data, self._conditions, self._cells = layout, data, conditions, cells
        self._streams, self._recent, self._years, self._on_device = streams, recent, years, on_device
        self._count = len(cells)
        self._samplers: dict[str, Sampler] = {}
        self._survey_factors: ByName = {}
        self._errors = lru_cache(maxsize=2)(
            partial(_shortcut_errors, streams, len(years), layout.structure.ages)
        )
        self._idle = by_replicate(recent.pattern, cells) if recent else None

    def during(
        self, spec: ProcedureSpec, shortcut: ShortcutEstimator | None, t: int, state: State, orders: Orders
    ) -> tuple[ByName, ByName]:
        """The samples (replicate, bin) and surveys (replicate, age) of future year `t`."""
        if shortcut and self._recent:
            static = self._layout, self._recent.spawning_time
            fished = step.year_at_age(static, *self._on_device, t, state, orders, self._idle)
            shortcut.add(
                self._years[t], jax.tree.map(lambda values: np.asarray(values)[..., : self._count], fished)
            )
        sampled = matching(spec.sampled, list(self._data.samples))
        samples = {name: self._sample(name, t, state, orders) for name in sampled}
        if not spec.surveys:
            return samples, {}
        alive = np.asarray(step.surveyed_numbers(self._layout, *self._on_device, t, state, orders))
        surveyed = matching(spec.surveys, list(self._data.surveys))
        return samples, {name: self._survey(name, t, alive) for name in surveyed}

    def shortcut(self, spec: ProcedureSpec) -> ShortcutEstimator | None:
        if spec.estimator is None:
            return None
        recent = self._recent
        assert recent is not None, "the block was not made for this procedure"
        past, recruits = jax.tree.map(
            lambda values: values[..., : self._count],
            by_replicate((recent.years, recent.recruits), self._cells),
        )
        settings, first = spec.estimator.parameters, self._years[0]
        return ShortcutEstimator(settings, past, recruits, recent.first_age, first, self._data.fleets)

    def estimate(
        self, shortcut: ShortcutEstimator, spec: ProcedureSpec, t: int, numbers: np.ndarray
    ) -> Callable[[Sequence[str]], Estimate]:
        """For the decision on future year `t`, which starts with these `numbers` (age, replicate)."""
        assert spec.estimator is not None
        given, count = spec.estimator.parameters, self._count
        shared, by_age = self._errors(given.sigma, given.age_sigma, given.autocorrelation)
        year = self._years[t] - spec.data_lag + 1
        return shortcut.of(year, numbers[:, :count], shared[t, :count], by_age[t, :, :count])

    def _sample(self, name: str, t: int, state: State, orders: Orders) -> np.ndarray:
        at = list(self._data.samples).index(name)
        if name not in self._samplers:
            given = by_replicate(self._conditions.samples[at], self._cells)
            uniforms = self._streams.uniform(f"sample {name}", len(self._years), given.key.shape[1])
            self._samplers[name] = Sampler(given, uniforms)
        sampler, static = self._samplers[name], (self._layout, self._layout.samples[at])
        selected = step.sampled_numbers(
            static, *self._on_device, t, state, orders, sampler.given.selectivity, sampler.given.source
        )
        return sampler.draw(t, np.asarray(selected), self._count)

    def _survey(self, name: str, t: int, alive: np.ndarray) -> np.ndarray:
        at, survey = list(self._data.surveys).index(name), self._data.surveys[name]
        if name not in self._survey_factors:
            q, sigma, is_taken = (one[at] for one in by_replicate(self._conditions.surveys, self._cells))
            normals = self._streams.normal(f"survey {name}", len(self._years), len(survey.ages))
            factors = q[survey.ages] * np.exp(sigma[survey.ages] * normals)
            self._survey_factors[name] = np.where(is_taken[: len(self._years), None], factors, np.nan)
        seen = alive[at, survey.ages]
        if survey.plus_group:
            seen[-1] = alive[at, survey.ages[-1] :].sum(axis=0)
        return (seen * self._survey_factors[name][t])[:, : self._count].T


def _shortcut_errors(
    streams: Streams, years: int, ages: int, sigma: float, age_sigma: float, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    return (
        lognormal(sigma, streams, "shortcut", years, correlation=correlation),
        lognormal(age_sigma, streams, "shortcut at age", years, ages, correlation=correlation),
    )
