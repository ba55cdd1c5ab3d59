"""BFGS in compiled code. A fit in the loop takes some twenty steps, which Python's overhead would treble."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

_GAIN, _GRADIENT = 1e-5, 0.003
"""A search has converged when a Newton step would lower −ln L by less than half this, and no slope is above
that. Estimates are then within 0.003 standard errors of the optimum."""
_LONGEST_STEP, _SHORTEST_STEP = 1.0, 1e-9


class Found(NamedTuple):
    x: Array
    inverse: Array
    """Of the Hessian."""
    converged: Array


class _Search(NamedTuple):
    x: Array
    value: Array
    gradient: Array
    inverse: Array
    direction: Array
    length: Array
    converged: Array
    steps: Array


def minimise(objective: Callable[[Array], Array], x: Array, inverse: Array, most_steps: Array) -> Found:
    """Each step is one gradient: it is taken if it goes down enough, and otherwise tried again shorter."""

    def step(old: _Search) -> _Search:
        move, slope = old.length * old.direction, old.length * jnp.sum(old.gradient * old.direction)
        value, gradient = jax.value_and_grad(objective)(old.x + move)
        rise = value - old.value
        # Where rounding hides the change in value, a smaller slope will do.
        flatter = (rise < 1e-12 * jnp.abs(value)) & (jnp.abs(jnp.sum(gradient * move)) < -slope)
        taken = ((rise <= 1e-4 * slope) | flatter) & jnp.isfinite(jnp.sum(gradient))
        gradient = jnp.where(taken, gradient, old.gradient)
        newton, change = old.inverse @ gradient, gradient - old.gradient
        mapped, curvature = newton + old.direction, jnp.sum(move * change)
        learnt = jnp.where(curvature > 1e-10 * jnp.abs(slope), 1 / curvature, 0)
        other = (0.5 * (1 + jnp.sum(change * mapped) * learnt) * move - mapped) * learnt
        direction = -newton - move * jnp.sum(other * gradient) - other * jnp.sum(move * gradient)
        shorter = jnp.nan_to_num(-0.5 * slope / (rise - slope), nan=0.1).clip(0.1, 0.5)
        return _Search(
            x=jnp.where(taken, old.x + move, old.x),
            value=jnp.where(taken, value, old.value),
            gradient=gradient,
            inverse=old.inverse + move[:, None] * other + other[:, None] * move,
            direction=direction,
            length=jnp.where(
                taken, jnp.minimum(1, _LONGEST_STEP / jnp.abs(direction).max()), old.length * shorter
            ),
            converged=taken
            & (-jnp.sum(gradient * direction) < _GAIN)
            & (jnp.abs(gradient).max() < _GRADIENT),
            steps=old.steps + 1,
        )

    def goes_on(search: _Search) -> Array:
        return ~search.converged & (search.steps < most_steps) & (search.length > _SHORTEST_STEP)

    # A first step of nothing, from an infinite value, finds the gradient without compiling it twice.
    start = _Search(
        x, jnp.array(1e300), 0 * x, inverse, 0 * x, jnp.ones(()), jnp.array(False), jnp.zeros((), int)
    )
    end = lax.while_loop(goes_on, step, start)
    return Found(end.x, end.inverse, end.converged)
