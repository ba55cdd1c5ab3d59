"""Length and age compositions: their predictions and likelihoods."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.gears import Gears
from mse.conditioning.assembly.schedules import Schedules
from mse.population.arrays import TINY
from mse.population.baranov import mean_survival
from mse.population.history import History, Stock, numbers_during

Likelihood = Literal["multinomial", "square_root", "punt_kennedy"]
LEAST_PROPORTION = 1e-8
"""Added to predicted proportions, so that a fish where the model expects none has a finite cost."""
_OPEN_END = 1e6


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class CompositionTerm:
    likelihood: Likelihood = field(metadata={"static": True})
    timing: float | None = field(metadata={"static": True})
    """None samples a fleet that fishes all year."""
    selectivity: Array
    """(year, age)"""
    key: Array
    """(year or 1, age, bin): the share of each age that falls in each bin."""
    observed: Array
    """(year, bin)"""
    sample_size: Array
    """(year,), 0 with no sample."""
    weight: Array


class CompositionFit(NamedTuple):
    expected: Array
    """(year, bin)"""
    sigma: Array
    """NaN for the multinomial."""
    nll: Array


def multinomial(observed: Array, expected: Array, size: Array) -> tuple[Array, Array]:
    """Σ n p ln(p / p̂), which is 0 for a perfect fit."""
    ratio = jnp.where(observed > 0, observed, 1) / expected
    return jnp.sum(size[:, None] * observed * jnp.log(ratio)), jnp.array(jnp.nan)


def square_root(observed: Array, expected: Array, size: Array) -> tuple[Array, Array]:
    """Σ (ln σ + (√p − √p̂)² / 2σ²), with σ at its closed form."""
    used = jnp.broadcast_to(size[:, None], observed.shape)
    return _at_best_sigma((jnp.sqrt(observed) - jnp.sqrt(expected)) ** 2, used)


def punt_kennedy(observed: Array, expected: Array, size: Array) -> tuple[Array, Array]:
    """Σ (ln(σ / √p̂) + p̂ (ln p − ln p̂)² / 2σ²) over bins that hold fish, with σ at its closed form."""
    used = size[:, None] * (observed > 0)
    nll, sigma = _at_best_sigma(
        expected * jnp.log(jnp.where(observed > 0, observed, 1) / expected) ** 2, used
    )
    return nll - 0.5 * jnp.sum(used * jnp.log(expected)), sigma


def _at_best_sigma(squares: Array, used: Array) -> tuple[Array, Array]:
    sigma = jnp.sqrt(jnp.sum(used * squares) / (used.sum() + TINY) + TINY)
    return used.sum() * (jnp.log(sigma) + 0.5), sigma


LIKELIHOODS: dict[Likelihood, Callable[[Array, Array, Array], tuple[Array, Array]]] = {
    "multinomial": multinomial,
    "square_root": square_root,
    "punt_kennedy": punt_kennedy,
}


def fit_composition(term: CompositionTerm, stock: Stock, history: History) -> CompositionFit:
    if term.timing is None:
        fishing = history.fishing
        present = history.numbers[:-1] * mean_survival(jnp.asarray(fishing.mortality), fishing.survival)
    else:
        present = numbers_during(term.timing, stock, history)
    selected = present * term.selectivity
    binned = selected @ term.key[0] if len(term.key) == 1 else jnp.einsum("ya,yab->yb", selected, term.key)
    expected = binned / (binned.sum(axis=1, keepdims=True) + TINY)
    nll, sigma = LIKELIHOODS[term.likelihood](term.observed, expected + LEAST_PROPORTION, term.sample_size)
    return CompositionFit(expected, sigma, term.weight * nll)


def assemble_composition(schedules: Schedules, gears: Gears, name: str) -> CompositionTerm:
    given, data = schedules.spec.compositions[name], schedules.data.compositions[name]
    user = schedules.spec.gear_of(given)
    assert user.timing is not None
    gear = gears.of(f"fleets.{given.fleet}" if given.fleet else f"indices.{given.index}", user)
    if given.kind == "length":
        edges = np.array([-_OPEN_END, *data.bins[1:], _OPEN_END])
        key = schedules.key(user.timing, edges, f"compositions.{name}", given.length_at_age)
    else:
        ages = schedules.ages[None, :, None]
        key = 1.0 * ((ages >= data.bins) & (ages < np.append(data.bins[1:], data.oldest + 1)))
    weight = schedules.builder.known(given.likelihood_weight)
    observed, sizes = map(schedules.builder.known, (data.proportions, data.sample_size))
    timing = None if given.fleet and schedules.spec.has_catch_at_age else user.timing
    return CompositionTerm(given.likelihood, timing, gear.selectivity, key, observed, sizes, weight)
