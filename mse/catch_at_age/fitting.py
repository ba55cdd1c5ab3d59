"""Refitting a block's assessments, each from its own last optimum and curvature."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.catch_at_age.model import (
    Assumed,
    Data,
    Form,
    negative_log_likelihood,
    parameter_counts,
    reconstruct,
    unpacked,
)
from mse.catch_at_age.search import Found, minimise

_WARM_STEPS, _COLD_STEPS = 300, 5000
_CARRYING_STEPS, _HIGHEST_LOG_F = 30, 2.5
_USUAL_F = 0.15
_FIRST_VARIANCE = 0.02
"""What a search first takes each parameter's to be."""


class Fits(NamedTuple):
    """Each has a first axis of replicates."""

    numbers: np.ndarray
    f: np.ndarray
    selectivity: np.ndarray
    """These three are (year, age)."""
    spawning_biomass: np.ndarray
    unfished: np.ndarray
    """K and R0."""
    failed: np.ndarray
    """Where true, the rest is the last good fit, carried on through the catches since."""
    never_fitted: np.ndarray
    """Where there is none."""


@partial(jax.jit, static_argnums=0)
def _fit(form: Form, assumed: Assumed, data: Data, x: Array, inverse: Array, steps: Array) -> Found:
    return minimise(partial(negative_log_likelihood, form, assumed, data), x, inverse, steps)


@partial(jax.jit, static_argnums=0)
def _stock(form: Form, assumed: Assumed, x: Array, catch: Array) -> tuple[Array, ...]:
    stock = reconstruct(form, assumed, unpacked(form, x), catch)
    unfished = jnp.array([stock.curve.unfished_biomass, stock.curve.unfished_recruits])
    return (
        jnp.array([stock.numbers, stock.f, stock.selectivity]),
        stock.spawning_biomass,
        unfished,
        stock.catch_error,
    )


def usual_scale(assumed: Assumed, catch: np.ndarray, years: int) -> np.ndarray:
    """(replicate,): the ln R0 at which a moderate F, but on the youngest ages, would yield the mean catch."""
    mortality, weight = np.asarray(assumed.natural_mortality)[0], np.asarray(assumed.catch_weight)[0]
    f = _USUAL_F * (np.arange(len(weight)) >= len(weight) // 4)
    alive = np.exp(mortality + f - np.cumsum(mortality + f))
    alive[-1] /= -np.expm1(-mortality[-1] - f[-1])
    return np.log((catch[:, :years].mean(axis=1) + 1e-9) / np.sum(alive * f * weight + 1e-30))


class Fitter:
    """A replicate's fit rests on its own data and its own earlier fits, and on nothing else."""

    def __init__(self, form: Form, assumed: Assumed, replicates: int) -> None:
        self._form, self._assumed, self._on_device = form, assumed, jax.device_put(assumed)
        self._last: list[tuple[np.ndarray, Array, int] | None] = [None] * replicates
        """Each one's last optimum, its inverse Hessian, and the years that it fitted."""
        *fixed, years, _ = parameter_counts(form)
        self._first_recruit = sum(fixed)
        variances = np.full(sum(fixed) + 2 * years, _FIRST_VARIANCE)
        variances[-years:] = np.asarray(assumed.settings)[0] ** 2
        self._first_inverse = jax.device_put(np.diag(variances))

    def refit(self, catch: np.ndarray, sampled: np.ndarray, log_series: np.ndarray, years: int) -> Fits:
        found: list[tuple[np.ndarray, ...]] = []
        before, scales = list(self._last), usual_scale(self._assumed, catch, years)
        for at, own in enumerate(zip(catch, sampled, log_series, strict=True)):
            # Until the futures part, all replicates have the real data.
            earlier = catch[at - 1], sampled[at - 1], log_series[at - 1]
            if (
                at
                and before[at] is before[at - 1]
                and all(a.tobytes() == b.tobytes() for a, b in zip(own, earlier, strict=True))
            ):
                self._last[at] = self._last[at - 1]
                found.append(found[-1])
                continue
            x, failed = self._refit(at, Data(*own, np.array(years), scales[at, ...]))
            at_age, *rest, _ = map(np.asarray, _stock(self._form, self._on_device, x, own[0]))
            found.append((*at_age, *rest, np.array(failed), np.array(self._last[at] is None)))
        return Fits(*map(np.array, zip(*found, strict=True)))

    def _refit(self, at: int, data: Data) -> tuple[np.ndarray, bool]:
        """From the last optimum; or if that fails, or there is none, from a cold start."""
        cold = np.zeros(len(self._first_inverse))
        cold[0], years = data.usual_scale, int(data.years)
        starts = [(cold, self._first_inverse, _COLD_STEPS)]
        if last := self._last[at]:
            starts.insert(0, (self._extended(last[0], last[2], years), last[1], _WARM_STEPS))
        for x, inverse, steps in starts:
            found = _fit(self._form, self._on_device, data, x, inverse, np.array(steps))
            if found.converged:
                self._last[at] = (optimum := np.asarray(found.x)), found.inverse, years
                return optimum, False
        return self._carried(starts[0][0], slice(last[2] if last else years, years), data), True

    def _carried(self, x: np.ndarray, unfitted: slice, data: Data) -> np.ndarray:
        """With the F of these years moved until it takes their catch, or as much as a very high one would."""
        f = x[-self._form.years :]
        for _ in range(_CARRYING_STEPS):
            error = np.asarray(_stock(self._form, self._on_device, x, data.catch)[-1])
            f[unfitted] = np.minimum(f - error, _HIGHEST_LOG_F)[unfitted]
        return x

    def _extended(self, optimum: np.ndarray, fitted: int, years: int) -> np.ndarray:
        """New years start with the recent recruits, and the last year's error in F."""
        x = optimum.copy()
        recruits, f = x[self._first_recruit :].reshape(2, -1)
        recruits[fitted : years + 1], f[fitted:years] = (
            recruits[max(fitted - 5, 0) : fitted].mean(),
            f[fitted - 1],
        )
        recruits[years:] = 0
        return x
