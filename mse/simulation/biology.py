"""One future year's biology: resampled from the past, or changed by a trial's factors."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mse.population.arrays import Values
from mse.population.structure import Biology, natural_survival

_SMALL_POOL = 12
"""Choosing among this many years is quicker than looking one up."""


class BiologyChange(NamedTuple):
    """Each is by replicate, and None where no cell uses it."""

    resampled: Values | None
    """The position in the pool of past years."""
    mortality: Values | None
    weight: Values | None
    fecundity: Values | None


def from_pool(pool: Values, resampled: Values) -> Values:
    """(pool, ..., replicate) to (..., replicate)."""
    whole = jnp.broadcast_to(pool, (*pool.shape[:-1], len(resampled)))
    if len(pool) <= _SMALL_POOL:
        return lax.select_n(jnp.broadcast_to(resampled, whole.shape[1:]).astype("int32"), *whole)
    return jnp.take_along_axis(whole, resampled.reshape(*[1] * (pool.ndim - 1), -1), axis=0, mode="clip")[0]


def changed(usual: Biology, pool: Biology | None, change: BiologyChange) -> Biology:
    biology, (resampled, mortality, weight, fecundity) = usual, change
    if resampled is not None:
        biology = jax.tree.map(lambda values: from_pool(values, resampled), pool)
    if mortality is not None:
        raised = biology.mortality * mortality
        biology = biology._replace(
            mortality=raised, survival=natural_survival(raised, list(biology.survival))
        )
    if weight is not None:
        dead, landed = (
            None if one is None else one * weight for one in (biology.dead_weight, biology.landed_weight)
        )
        biology = biology._replace(
            fecundity=biology.fecundity * weight,
            weight=biology.weight * weight,
            dead_weight=dead,
            landed_weight=landed,
        )
    return biology if fecundity is None else biology._replace(fecundity=biology.fecundity * fecundity)
