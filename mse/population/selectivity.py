"""Selectivity curves."""

import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from mse.population.biology import logistic

_TINY = 1e-100


def domed_logistic(ages: Array, a50: Array, delta: Array, decline: Array, decline_age: Array) -> Array:
    """The logistic curve times exp(−decline × (age − decline_age)) past that age, (age,)."""
    return logistic(ages, a50, delta) * jnp.exp(-decline * jnp.maximum(ages - decline_age, 0))


def rescaled(curve: Array) -> Array:
    return curve / (curve.max() + _TINY)


def gaussian_at_length(lengths: Array, centre: Array, width: Array, reference: Array | None) -> Array:
    """exp(−(length − centre)² / (2 × width²)), (length,), over its sum with the weights `reference`."""
    exponent = -0.5 * ((lengths - centre) / width) ** 2
    if reference is not None:
        exponent -= logsumexp(exponent, b=reference)
    return jnp.exp(jnp.minimum(exponent, 100))


def selectivity_from_length(at_length: Array, key: Array) -> Array:
    """S(year, age) = Σ key(age, length) × S(year, length). The key has a year axis, of length 1 if fixed."""
    if len(key) == 1:
        return at_length @ key[0].T
    return jnp.einsum("yl,yal->ya", at_length, key)


def effective_weight(at_length: Array, key: Array, weight: Array) -> Array:
    """The mean weight (year, age) of the fish selected: Σ w S key / Σ S key over length."""
    selected = selectivity_from_length(at_length, key)
    return selectivity_from_length(at_length * weight, key) / (selected + _TINY)


def random_walk(first: Array, steps: Array) -> Array:
    """Log selectivity (block, free age) from the first curve and its steps, scaled to a mean of 1."""
    walked = jnp.tri(len(steps) + 1) @ jnp.concatenate([first[None], steps])
    return walked - logsumexp(walked, axis=1, keepdims=True) + jnp.log(len(first))


def random_walk_penalty(
    first: Array, steps: Array, sigmas: Array, smoothing: Array, *, order: int, power: float
) -> Array:
    """Σ step² / 2σ² plus Σ (differences over age)² / 2 smoothing² (Kurota and Takeuchi, Appendix 1).

    Scaling makes the level of the first curve redundant, so a last term pins its mean log at zero.
    """
    curves = random_walk(first, steps)
    rough = jnp.diff(jnp.exp(power * curves) if power else curves, n=order, axis=1)
    changes = jnp.sum((steps / sigmas[:, None]) ** 2)
    return 0.5 * (changes + jnp.sum((rough / smoothing) ** 2) + jnp.sum(first) ** 2)


def f_walk_penalty(log_f: Array, sigma: Array, correlation: Array) -> Array:
    """−ln of the density of the yearly steps in `log_f` (year, age), which are AR(1) over age."""
    scores, left = jnp.diff(log_f, axis=0) / sigma, 1 - correlation**2
    fresh = scores[:, 1:] - correlation * scores[:, :-1]
    spread = jnp.sum(jnp.log(sigma)) + (len(sigma) - 1) * jnp.log(left) / 2
    return len(scores) * spread + (jnp.sum(scores[:, 0] ** 2) + jnp.sum(fresh**2) / left) / 2
