"""The normal approximation at an optimum, and what the stock does at other parameter values."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Program
from mse.conditioning.likelihood.assessment import AssessmentModel, predict
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.fitting import flat_curvature, undetermined
from mse.conditioning.search.laplace import Integral
from mse.conditioning.search.marginal import Marginal, searched
from mse.population.arrays import TINY
from mse.population.history import asked_catch


class Normal(NamedTuple):
    """A normal distribution of the parameters, or of their logs where both bounds are positive."""

    centre: np.ndarray
    """(parameter,)"""
    logged: np.ndarray
    axes: np.ndarray
    """(parameter, direction): independent steps of one standard error. The covariance is axes @ axes.T."""
    flat: np.ndarray
    """(direction,): where the objective does not curve upward, so that the step is only a least size."""
    undetermined: list[str]
    on_bounds: dict[str, float]
    """These stay where they are, and the rest is conditional on that."""
    hessian: np.ndarray
    """In the search coordinates, which leave out any random effects."""

    def values(self, steps: np.ndarray) -> np.ndarray:
        """The parameters at (..., parameter) steps from the centre."""
        scaled = self.centre + steps
        return np.where(self.logged, np.exp(np.clip(scaled, -700, 700)), scaled)


def normal_approximation(objective: Objective, estimates: Mapping[str, float]) -> Normal:
    """The covariance is the inverse Hessian, carried from the search coordinates by their slopes.

    Random effects follow the other parameters as their mode does, and vary about it (Kass and Steffey 1989).
    """
    coordinates, function = objective.coordinates, searched(objective, estimates)
    values, slopes = coordinates.values_and_slopes(objective.locate(estimates, inside=False))
    x = function.locate(estimates, inside=False)
    integral = function.integral(x) if isinstance(function, Marginal) else None
    logged, hessian = coordinates.logged, function.hessian(x)
    on_bounds = {parameter.name: float(bound) for parameter, bound in coordinates.on_bounds(values).items()}
    free = np.array([name not in on_bounds for name in function.coordinates.names], bool)
    curvatures, inner = np.linalg.eigh(hessian[np.ix_(free, free)])
    directions = np.zeros((len(x), len(curvatures)))
    directions[free] = inner
    vague = undetermined(function, curvatures, directions) if len(curvatures) else []
    least = flat_curvature(curvatures, function.noise) if len(curvatures) else 1.0
    if objective.random.any():
        directions = _with_effects(directions, objective.random, integral)
        curvatures = np.append(curvatures, np.full(objective.random.sum(), 0.0 if integral is None else 1.0))
    positive = np.where(logged, values, 1.0)
    return Normal(
        np.where(logged, np.log(positive), values),
        logged,
        (slopes / positive)[:, None] * directions / np.sqrt(np.maximum(curvatures, least)),
        curvatures < least,
        vague,
        on_bounds,
        hessian,
    )


def _with_effects(directions: np.ndarray, random: np.ndarray, integral: Integral | None) -> np.ndarray:
    """Directions of the fixed parameters as directions of all, and then those of the effects alone."""
    whole = np.zeros((len(random), directions.shape[1] + random.sum()))
    whole[~random, : directions.shape[1]] = directions
    if integral is not None:
        whole[random] = np.hstack([integral.response @ directions, integral.axes])
    return whole


class DrawScores(NamedTuple):
    """The model at each of many sets of parameter values."""

    nll: np.ndarray
    """(draw,)"""
    shortfall: np.ndarray
    """(draw,): the largest share of a fleet's catch in a year that could not be taken."""
    spawning_biomass: np.ndarray
    """(draw, year + 1)"""
    depletion: np.ndarray


@lru_cache(maxsize=16)
def _compile(program: Program[AssessmentModel]) -> Callable[..., tuple[Array, ...]]:
    def outcome(estimates: Array, constants: Array) -> tuple[Array, ...]:
        assessment = program.run(estimates, constants)
        stock, prediction = assessment.stock, predict(assessment)
        biomass = prediction.history.spawning_biomass
        shortfall = 1 - (prediction.history.fishing.catch + TINY) / (
            asked_catch(stock, prediction.history) + TINY
        )
        return prediction.nll, jnp.max(shortfall), biomass, biomass / stock.curve.unfished_biomass[-1]

    return jax.jit(outcome)


def score_draws(objective: Objective, draws: np.ndarray) -> DrawScores:
    """`draws` is (draw, parameter), with at least one draw."""
    compiled = _compile(objective.program)
    rows = [jax.device_get(compiled(values, objective.constants)) for values in draws]
    return DrawScores(*map(np.array, zip(*rows, strict=True)))
