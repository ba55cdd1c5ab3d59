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
    """In the search coordinates."""

    def values(self, steps: np.ndarray) -> np.ndarray:
        """The parameters at (..., parameter) steps from the centre."""
        scaled = self.centre + steps
        return np.where(self.logged, np.exp(np.clip(scaled, -700, 700)), scaled)


def normal_approximation(objective: Objective, estimates: Mapping[str, float]) -> Normal:
    """The covariance is the inverse Hessian, carried from the search coordinates by their slopes."""
    coordinates, x = objective.coordinates, objective.locate(estimates, inside=False)
    values, slopes = coordinates.values_and_slopes(x)
    logged, hessian = coordinates.logged, objective.hessian(x)
    on_bounds = {parameter.name: float(bound) for parameter, bound in coordinates.on_bounds(values).items()}
    free = np.array([name not in on_bounds for name in coordinates.names], bool)
    curvatures, inner = np.linalg.eigh(hessian[np.ix_(free, free)])
    directions = np.zeros((len(x), len(curvatures)))
    directions[free] = inner
    least = flat_curvature(curvatures) if len(curvatures) else 1.0
    positive = np.where(logged, values, 1.0)
    return Normal(
        np.where(logged, np.log(positive), values),
        logged,
        (slopes / positive)[:, None] * directions / np.sqrt(np.maximum(curvatures, least)),
        curvatures < least,
        undetermined(objective, curvatures, directions) if len(curvatures) else [],
        on_bounds,
        hessian,
    )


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
