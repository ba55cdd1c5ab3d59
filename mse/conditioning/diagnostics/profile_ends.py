"""The ends of a profile interval for a quantity that is not itself a parameter.

A stiff penalty pulls the quantity's log to a target while every parameter is fitted again. Wherever that fit
ends is exactly a point of the profile, and the penalty's pull there is the profile's slope. So Newton's
method can move the target until the objective has risen as far as is wanted.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Program
from mse.conditioning.diagnostics.base import BaseFit
from mse.conditioning.likelihood.assessment import AssessmentModel, predict
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.bfgs import Function, SearchPoint, bfgs, positive_inverse, visit

_GIVE = 0.2
"""The penalty's sd, in standard errors of the quantity."""
_CLOSE = 0.001
"""In the root of twice the rise, which counts standard errors."""
_STEPS = 30
_LONGEST = 0.7
"""Step in the log."""
_ERROR_ON_BOUND = 0.1
"""Stands in for the standard error of a log, of which the Hessian says nothing at a bound."""
_LEVEL = 1e-2
"""A gradient this small leaves an error in the rise that does not show."""


class Target(NamedTuple):
    """A log that is a sum of those of K and the final spawning biomass, and of a term that is near linear."""

    powers: tuple[float, float]
    linear: np.ndarray
    """(parameter,): that term's slopes in the parameters, or in their logs where `Normal` takes them."""


class End(NamedTuple):
    values: np.ndarray | None
    """(parameter,), or None if the end was not found."""
    at_bound: bool = False
    """The parameters' bounds stop the quantity before the objective has risen far enough."""


@lru_cache(maxsize=16)
def _compile(program: Program[AssessmentModel]) -> Callable[..., Array]:
    def log_of(estimates: Array, constants: Array, powers: Array) -> Array:
        assessment = program.run(estimates, constants)
        final = predict(assessment).history.spawning_biomass[-1]
        return powers @ jnp.log(jnp.stack([assessment.stock.curve.unfished_biomass[-1], final]))

    def value_and_gradient(estimates: Array, constants: Array, powers: Array) -> Array:
        value, gradient = jax.value_and_grad(log_of)(estimates, constants, powers)
        return jnp.append(gradient, value)

    return jax.jit(value_and_gradient)


def _in_coordinates(objective: Objective, target: Target) -> Function:
    compiled, powers = _compile(objective.program), np.array(target.powers)
    logged = objective.coordinates.logged

    def quantity(x: np.ndarray) -> tuple[float, np.ndarray]:
        values, slopes = objective.coordinates.values_and_slopes(x)
        result = np.asarray(compiled(values, objective.constants, powers))
        positive = np.where(logged, values, 1.0)
        linear = target.linear @ np.where(logged, np.log(positive), values)
        return float(result[-1] + linear), (result[:-1] + target.linear / positive) * slopes

    return quantity


class Profiler:
    """A fit's objective with its indices weighted anew, and the optimum of that."""

    def __init__(self, base: BaseFit, weights: Mapping[str, float]) -> None:
        self.objective = objective = base.objective.reweighted(weights)
        self.inverse = positive_inverse(*np.linalg.eigh(base.normal.hessian), 1e-2)
        start = visit(objective, objective.locate(base.optimum.estimates))
        best = bfgs(objective, start, self.inverse, 1000)[0]
        self.found, self.least_error = best.max_gradient < _LEVEL, _ERROR_ON_BOUND * base.is_on_bound
        # Just off any bound, where no pull would have a gradient.
        self.best = best._replace(x=objective.coordinates.locate(objective.coordinates.values(best.x)))

    def ends(self, target: Target, rise: float) -> list[End]:
        """The parameters at the lowest and the highest value within `rise` of the optimum."""
        objective, quantity = self.objective, _in_coordinates(self.objective, target)
        if not self.found:
            return [End(None), End(None)]
        ends = (
            find_end(objective, quantity, self.best, self.inverse, rise, side, self.least_error)
            for side in (-1, 1)
        )
        return [End(None if x is None else objective.estimates(x), stopped) for x, stopped in ends]


def find_end(
    objective: Function,
    quantity: Function,
    best: SearchPoint,
    inverse: np.ndarray,
    rise: float,
    side: int,
    least_error: float = 0.0,
    softness: float = _GIVE,
) -> End:
    """In the search coordinates, from the optimum and the inverse Hessian there."""
    x, least = best.x, best.value
    centre, slopes = quantity(x)
    mapped = inverse @ slopes
    error = max(float(np.sqrt(slopes @ mapped)), least_error)
    give, wanted = softness * min(error, _LONGEST), np.sqrt(2 * rise)
    if not give > 0:
        return End(None)
    stiffened = inverse - np.outer(mapped, mapped) / (give**2 + error**2)

    def pulled_to(aim: float) -> Function:
        def penalised(x: np.ndarray) -> tuple[float, np.ndarray]:
            (value, gradient), (log, slopes) = objective(x), quantity(x)
            miss = (log - centre - side * aim) / give
            if not np.isfinite(value + miss + slopes.sum()):
                return np.inf, np.zeros_like(x)
            return value + miss**2 / 2, gradient + miss / give * slopes

        return penalised

    inside, outside, reached = 0.0, np.inf, 0.0
    aim, start = min(wanted * error * (1 + softness**2), _LONGEST), x
    for _ in range(_STEPS):
        penalised = pulled_to(aim)
        point, learnt = bfgs(penalised, visit(penalised, start), stiffened, 300, tolerance=_LEVEL)
        risen, moved = objective(point.x)[0] - least, side * (quantity(point.x)[0] - centre)
        step = np.nan
        if point.max_gradient > _LEVEL:
            outside = aim  # a wall, such as where the stock cannot supply its catch
        else:
            root, slope = np.sqrt(2 * max(risen, 1e-12)), max((aim - moved) / give**2, 1e-9)
            if abs(root - wanted) < _CLOSE:
                return End(point.x)
            # The penalty gives way as the slope grows, which it does about as the root does.
            step = min((wanted - root) * (root / slope + give**2 * slope / root), _LONGEST)
            if root > wanted:
                outside = aim
            else:
                if moved - reached < 1e-3 * give:  # it has stopped: see whether a hard pull moves it
                    if aim - moved > 10 * give:
                        return End(point.x, at_bound=True)
                    step = max(step, 11 * give)
                inside, reached, start, stiffened = aim, moved, point.x, learnt
        aim = aim + step if inside < aim + step < outside else (inside + outside) / 2
    if softness < _GIVE:
        return End(None)
    # Where the profile bends over, a soft pull jumps past the end.
    return find_end(objective, quantity, best, inverse, rise, side, least_error, _GIVE / 10)
