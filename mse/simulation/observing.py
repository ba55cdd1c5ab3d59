"""What only some procedures ask to see: samples, surveys at age, and the shortcut's estimate."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

import jax
import numpy as np
from jax import Array

from mse.inputs.schema.procedure import ProcedureSpec
from mse.management.record import RealData, matching
from mse.population.arrays import Values
from mse.population.dynamics import State
from mse.rules.estimate import Estimate
from mse.simulation import step
from mse.simulation.conditions.cell import Conditions
from mse.simulation.futures import Constants, Yearly, by_replicate, lognormal
from mse.simulation.layout import Layout
from mse.simulation.orders import Orders
from mse.simulation.recent import LIGHT, Recent
from mse.simulation.sampling import Sampler
from mse.simulation.shortcut import ShortcutEstimator
from mse.simulation.streams import Streams

ByName = dict[str, np.ndarray]
Shortcuts = dict[tuple[str, ...], ShortcutEstimator]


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
        self._idle = cache(partial(_idle_rates, recent, cells, data.fleets))

    def during(self, spec: ProcedureSpec, t: int, state: State, orders: Orders) -> tuple[ByName, ByName]:
        """The samples (replicate, bin) and surveys (replicate, age) of future year `t`."""
        sampled = matching(spec.sampled, list(self._data.samples))
        samples = {name: self._sample(name, t, state, orders) for name in sampled}
        if not spec.surveyed:
            return samples, {}
        alive = np.asarray(step.surveyed_numbers(self._layout, *self._on_device, t, state, orders))
        surveyed = matching(spec.surveyed, list(self._data.surveys))
        return samples, {name: self._survey(name, t, alive) for name in surveyed}

    def shortcuts(self, spec: ProcedureSpec, quotas: Sequence[tuple[str, ...]]) -> Shortcuts:
        """One for each TAC, if the procedure has that estimator."""
        if spec.shortcut is None:
            return {}
        recent = self._recent
        assert recent is not None, "the block was not made for this procedure"
        past, recruits = jax.tree.map(
            self._unpadded, by_replicate((recent.years, recent.recruits), self._cells)
        )
        settings, first, names = spec.shortcut, self._years[0], self._data.fleets
        return {
            fleets: ShortcutEstimator(settings, past, recruits, recent, first, names) for fleets in quotas
        }

    def advance(self, shortcuts: Shortcuts, t: int, state: State, orders: Orders) -> tuple[State, Array]:
        """Step through future year `t`, and tell each shortcut how it was fished."""
        if not shortcuts or not self._recent:
            return step.advance(self._layout, *self._on_device, t, state, orders)
        static, idle = (self._layout, self._recent.spawning_time), self._idle(tuple(shortcuts))
        state, rows, by_age = step.advance_by_age(static, *self._on_device, t, state, orders, idle)
        for shortcut, fished in zip(shortcuts.values(), self._unpadded(by_age), strict=True):
            shortcut.add(self._years[0] + t, fished)
        return state, rows

    def estimates(
        self, shortcuts: Shortcuts, spec: ProcedureSpec, t: int, numbers: np.ndarray
    ) -> Callable[[Sequence[str]], Estimate]:
        """For the decision on future year `t`, which starts with these `numbers` (age, replicate)."""
        assert spec.shortcut is not None
        given, year = spec.shortcut, self._years[t] - spec.data_lag + 1
        shared, by_age = self._errors(given.sigma, given.age_sigma, given.autocorrelation)
        k = np.asarray(self._conditions.curve.unfished_biomass)[self._cells]
        numbers, error, age_error = map(self._unpadded, (numbers, shared[t], by_age[t]))
        return lambda fleets: shortcuts[tuple(fleets)].of(fleets, year, numbers, error, age_error, k)

    def _unpadded(self, values: Values) -> np.ndarray:
        return np.asarray(values)[..., : self._count]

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
            q, sigma, by_year = (one[at] for one in by_replicate(self._conditions.surveys, self._cells))
            normals = self._streams.normal(f"survey {name}", len(self._years), len(survey.ages))
            factors = q[survey.ages] * np.exp(sigma[survey.ages] * normals)
            self._survey_factors[name] = by_year[: len(self._years), None] * factors
        seen = alive[at, survey.ages]
        if survey.plus_group:
            seen[-1] = alive[at, survey.ages[-1] :].sum(axis=0)
        return (seen * self._survey_factors[name][t])[:, : self._count].T


def _idle_rates(
    recent: Recent | None, cells: np.ndarray, fleets: Sequence[str], quotas: tuple[tuple[str, ...], ...]
) -> Array:
    """For each TAC, its own fleets count as open, so that they can reopen."""
    assert recent is not None
    own = np.array([np.isin(fleets, quota) for quota in quotas])[:, None, :, None]
    return jax.device_put(by_replicate(recent.pattern, cells) * np.where(own, 1, LIGHT))


def _shortcut_errors(
    streams: Streams, years: int, ages: int, sigma: float, age_sigma: float, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    return (
        lognormal(sigma, streams, "shortcut", years, correlation=correlation),
        lognormal(
            age_sigma, streams, "shortcut at age", years, ages if age_sigma else 1, correlation=correlation
        ),
    )
