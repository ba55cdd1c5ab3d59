"""The penalised negative log-likelihood with its exact gradient, compiled once per model structure."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import lru_cache
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Builder, Program
from mse.conditioning.assembly.parameters import Coordinates
from mse.conditioning.assembly.schedules import Schedules
from mse.conditioning.likelihood.assessment import AssessmentModel, Prediction, assemble, predict, run_model
from mse.inputs.model import Model


def _integrated_nll(assessment: AssessmentModel) -> Array:
    """With each closed-form ln q integrated out, on a flat prior.

    Such a q follows the random effects, so it is integrated with them. What that adds depends only on sigma.
    """
    nll = predict(assessment).nll
    for term in assessment.indices.values():
        if term.catchability is None and term.sigma is not None:
            nll += term.counted * _half_log(jnp.sum(term.weights / term.sigma**2))
    for survey in assessment.surveys.values():
        data, shared = survey.data, survey.same_catchability
        if data.sigma is not None:
            by_age = _half_log(jnp.sum(data.used / data.sigma**2, axis=0) @ shared)
            nll += data.weight * jnp.sum(by_age / shared.sum(axis=0))
    return nll


def _half_log(precision: Array) -> Array:
    return jnp.log(jnp.where(precision > 0, precision, 1)) / 2


@lru_cache(maxsize=64)
def _compile(
    program: Program[AssessmentModel], integrated: bool
) -> Callable[[Array | np.ndarray, Array], Array]:
    def nll(estimates: Array, constants: Array) -> Array:
        assessment = program.run(estimates, constants)
        return _integrated_nll(assessment) if integrated else predict(assessment).nll

    def value_and_gradient(estimates: Array, constants: Array) -> Array:
        value, gradient = jax.value_and_grad(nll)(estimates, constants)
        return jnp.append(gradient, value)  # one array: each transfer from JAX costs time

    return jax.jit(value_and_gradient)


def differenced(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]], x: np.ndarray, step: float, *, central: bool
) -> np.ndarray:
    """The Hessian of a function that gives its value and gradient."""
    here = None if central else function(x)[1]
    rows = []
    for move in np.eye(len(x)) * step:
        behind = function(x - move)[1] if here is None else here
        rows.append((function(x + move)[1] - behind) / (2 * step if central else step))
    matrix = np.array(rows).reshape(len(x), len(x))
    return (matrix + matrix.T) / 2


class Objective:
    """A model's objective as a function of the search coordinates, random effects among them.

    `held` fixes estimated parameters at the values given, with no new compilation, as a profile needs.
    """

    noise = 0.0
    """Of the value, beyond rounding."""

    def __init__(self, model: Model, held: Mapping[str, float] | None = None) -> None:
        self.model = model
        builder, held = Builder(), held or {}
        self.program, constants = builder.finish(assemble(Schedules(model, builder)))
        self.constants = jax.device_put(constants)
        self.names = tuple(parameter.name for parameter in builder.parameters)
        """Of all estimated parameters, held or not."""
        self.priors = {name: given.prior for name, given in builder.estimated.items() if given.prior}
        self.coordinates = Coordinates([p for p in builder.parameters if p.name not in held])
        processes = model.spec.random_effects
        self.random = np.array([p.process in processes for p in self.coordinates.parameters], bool)
        """(coordinate,): the random effects, which a fit integrates out."""
        self.evaluations = 0
        self._start = np.array([held.get(p.name, p.start) for p in builder.parameters], float)
        self._searched = np.flatnonzero([name not in held for name in self.names])
        self._compiled = _compile(self.program, bool(processes))

    def reweighted(self, factors: Mapping[str, float]) -> Self:
        """With the terms of the indices named multiplied by these factors, and no new compilation."""
        other, constants = copy(self), np.array(self.constants)
        nodes = self.program.structure.unflatten(self.program.outputs)
        for name, factor in factors.items():
            place = self.program.steps[nodes.indices[name].counted.step]
            constants[place.start] *= factor
        other.constants = jax.device_put(constants)
        return other

    def estimates(self, x: np.ndarray) -> np.ndarray:
        """The values of all of `names` at the coordinates x."""
        return self._fill(self.coordinates.values(x))

    def locate(self, estimates: Mapping[str, float], *, inside: bool = True) -> np.ndarray:
        """The coordinates of estimates given by name; any left out take their starting values."""
        values = [estimates.get(p.name, p.start) for p in self.coordinates.parameters]
        return self.coordinates.locate(np.array(values, float), inside=inside)

    def predict(self, estimates: Array) -> Prediction:
        """The prediction at the values of `names`, for JAX to trace and differentiate."""
        return predict(self.program.run(estimates, self.constants))

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and gradient. Where either is not finite, the value is infinite."""
        self.evaluations += 1
        values, slopes = self.coordinates.values_and_slopes(x)
        result = np.asarray(self._compiled(self._fill(values), self.constants))
        if not np.isfinite(result).all():
            return np.inf, np.zeros_like(x)
        return float(result[-1]), result[self._searched] * slopes

    def value(self, x: np.ndarray) -> float:
        """The value alone, which spares a model with nothing to estimate from compiling a gradient."""
        estimates = dict(zip(self.names, self.estimates(x).tolist(), strict=True))
        value = float(run_model(self.model, estimates).prediction.nll)
        return value if np.isfinite(value) else np.inf

    def hessian(self, x: np.ndarray, *, central: bool = True) -> np.ndarray:
        """Differences of the exact gradient: good to about nine digits if central, else six at half the cost.

        Second derivatives by JAX would take longer to compile than a whole grid's Hessians take this way.
        """
        return differenced(self, x, 1e-5 if central else 1e-7, central=central)

    def _fill(self, values: np.ndarray) -> np.ndarray:
        estimates = self._start.copy()
        estimates[self._searched] = values
        return estimates
