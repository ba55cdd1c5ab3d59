"""Sampling the posterior with NumPyro's NUTS.

The density is proportional to exp(−objective) in the parameters as written: uniform within their bounds,
times any priors. The sampler moves in unbounded coordinates, centred on the mode and whitened by its Hessian.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer.hmc import HMCState, hmc
from scipy.special import logit

from mse.conditioning.assembly.builder import Program
from mse.conditioning.likelihood.assessment import AssessmentModel, predict
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.bfgs import bfgs, positive_inverse, visit

MAX_TREE_DEPTH = 10
_LEAST_CURVATURE = 0.3
"""That of a parameter which only its bounds hold: a logistic variable has a variance of about 3."""


class ChainSettings(NamedTuple):
    chains: int = 4
    draws: int = 1000
    """Kept, per chain."""
    warmup: int = 500
    target_acceptance: float = 0.9

    @classmethod
    def for_draws(cls, draws: int) -> "ChainSettings":
        return cls(draws=draws, warmup=min(draws // 2, 1000))


class SamplerStatistics(NamedTuple):
    """(draw,) each, under ArviZ's names."""

    acceptance_rate: np.ndarray
    diverging: np.ndarray
    energy: np.ndarray
    lp: np.ndarray
    n_steps: np.ndarray
    nll: np.ndarray
    step_size: np.ndarray


class Chain(NamedTuple):
    values: np.ndarray
    """(draw, parameter)"""
    statistics: SamplerStatistics


def stacked(chains: Sequence[Chain]) -> Chain:
    """Several chains as one, whose arrays have a first axis of chains."""
    return jax.tree.map(lambda *arrays: np.array(arrays), *chains)


class ParameterBounds(NamedTuple):
    """(parameter,) each. A bounded value, or its log if `logged`, is low + width × logistic(u)."""

    bounded: np.ndarray
    logged: np.ndarray
    low: np.ndarray
    width: np.ndarray

    @classmethod
    def of(cls, objective: Objective) -> "ParameterBounds":
        given = objective.coordinates
        low, high = np.where(given.bounded, given.low, 0.0), np.where(given.bounded, given.high, 1.0)
        low, high = (_scaled(end, given.logged) for end in (low, high))
        return cls(given.bounded, given.logged, low, high - low)

    def constrain(self, u: Array | np.ndarray) -> tuple[Array, Array]:
        """The values at u, and the log of the Jacobian, up to a constant."""
        scaled = jnp.where(self.bounded, self.low + self.width * jax.nn.sigmoid(u), u)
        exponent = jnp.where(self.logged, scaled, 0)
        log_slopes = self.bounded * (jax.nn.log_sigmoid(u) + jax.nn.log_sigmoid(-u)) + exponent
        return jnp.where(self.logged, jnp.exp(exponent), scaled), log_slopes.sum()

    def unconstrain(self, values: np.ndarray) -> np.ndarray:
        """A value on a bound is moved just inside it."""
        share = (_scaled(values, self.logged) - self.low) / self.width
        return np.where(self.bounded, logit(np.clip(share, 1e-4, 1 - 1e-4)), values)


def _scaled(values: np.ndarray, logged: np.ndarray) -> np.ndarray:
    return np.where(logged, np.log(np.where(logged, values, 1.0)), values)


class Whitening(NamedTuple):
    """The sampler's coordinates z stand for u = mode + axes @ z."""

    bounds: ParameterBounds
    mode: np.ndarray
    axes: np.ndarray


def _potential(
    program: Program[AssessmentModel], u: Array, bounds: ParameterBounds, constants: Array
) -> Array:
    values, log_jacobian = bounds.constrain(u)
    return predict(program.run(values, constants)).nll - log_jacobian


_potential_and_gradient = jax.jit(jax.value_and_grad(_potential, argnums=1), static_argnums=0)


def precondition(objective: Objective, estimates: Mapping[str, float]) -> Whitening:
    """The Jacobian moves the mode off the optimum, and off any bound, so the mode is searched for anew."""
    bounds = ParameterBounds.of(objective)

    def potential(u: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = _potential_and_gradient(objective.program, u, bounds, objective.constants)
        finite = np.isfinite(value) and np.isfinite(gradient).all()
        return (float(value), np.asarray(gradient)) if finite else (np.inf, np.zeros_like(u))

    def eigensystem(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        here = potential(u)[1]
        rows = np.array([potential(u + move)[1] - here for move in 1e-6 * np.eye(len(u))]) / 1e-6
        return np.linalg.eigh((rows + rows.T) / 2)

    start = bounds.unconstrain(np.array([estimates[name] for name in objective.names]))
    mode = start
    if not objective.random.any():  # else the joint mode may lie at a sigma of zero, far from the mass
        inverse = positive_inverse(*eigensystem(start), _LEAST_CURVATURE)
        mode = bfgs(potential, visit(potential, start), inverse, 500)[0].x
    curvatures, directions = eigensystem(mode)
    # The symmetric root keeps each coordinate near one parameter, whose scale the warm-up can then correct.
    axes = (directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))) @ directions.T
    return Whitening(bounds, mode, axes)


@lru_cache(maxsize=16)
def _compile(program: Program[AssessmentModel], draws: int, warmup: int) -> Callable[..., Chain]:
    def run(key: Array, start: Array, frame: Whitening, constants: Array, acceptance: Array) -> Chain:
        begin, advance = hmc(
            lambda z: _potential(program, frame.mode + frame.axes @ z, frame.bounds, constants), algo="NUTS"
        )

        def step(state: HMCState, _: None) -> tuple[HMCState, Chain]:
            new = advance(state)
            values, log_jacobian = frame.bounds.constrain(frame.mode + frame.axes @ new.z)
            statistics = SamplerStatistics(
                acceptance_rate=new.accept_prob,
                diverging=new.diverging,
                energy=new.energy,
                lp=-new.potential_energy,
                n_steps=new.num_steps,
                nll=new.potential_energy + log_jacobian,
                step_size=new.adapt_state.step_size,
            )
            return new, Chain(cast(np.ndarray, values), statistics)  # `run_chain` fetches it from JAX

        first = begin(
            start,
            warmup,
            step_size=0.1,
            target_accept_prob=acceptance,
            max_tree_depth=MAX_TREE_DEPTH,
            rng_key=key,
        )
        return jax.tree.map(lambda kept: kept[warmup:], lax.scan(step, first, length=warmup + draws)[1])

    return jax.jit(run)


def run_chain(
    objective: Objective, frame: Whitening, settings: ChainSettings, random: np.random.Generator
) -> Chain:
    key = jax.random.key(int(random.integers(2**32)))
    start = _dispersed_start(objective, frame, random)
    sampler = _compile(objective.program, settings.draws, settings.warmup)
    return jax.device_get(sampler(key, start, frame, objective.constants, settings.target_acceptance))


def _dispersed_start(objective: Objective, frame: Whitening, random: np.random.Generator) -> np.ndarray:
    """A draw from the normal approximation, so that chains start apart; drawn in if it crashes the stock."""

    def potential(z: np.ndarray) -> float:
        u = frame.mode + frame.axes @ z
        return float(_potential_and_gradient(objective.program, u, frame.bounds, objective.constants)[0])

    start = random.standard_normal(len(frame.mode))
    highest = potential(0 * start) + 2 * len(start) + 10
    for _ in range(30):
        if potential(start) < highest:
            break
        start *= 0.7
    return start
