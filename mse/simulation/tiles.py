"""Compiling a function of one year over a block, a tile of replicates at a time."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from mse.population.structure import Structure
from mse.simulation.futures import Constants, Yearly
from mse.simulation.streams import BLOCK

Arrays = TypeVar("Arrays")
_TILE, _FEW_VALUES = 100, 20
"""Replicates stepped together: few enough for their arrays to stay in the processor's cache. A whole block
fits if each replicate has only a few values to a year."""


def tile_count(structure: Structure) -> int:
    values = structure.seasons * len(structure.timings) * len(structure.class_ages)
    return 1 if values <= _FEW_VALUES else BLOCK // _TILE


def tiled(arrays: Arrays, count: int) -> Arrays:
    """Each array from (..., replicate) to (tile, ..., replicate in the tile)."""

    def split(values: Array) -> Array:
        if values.shape[-1] == 1:  # shared by all replicates
            return values[None].repeat(count, axis=0)
        values = values.reshape(*values.shape[:-1], count, BLOCK // count)
        return values.transpose(-2, *range(values.ndim - 2), -1)

    return jax.tree.map(split, arrays)


def joined(arrays: Arrays) -> Arrays:
    """The reverse of `tiled`."""

    def join(values: Array) -> Array:
        return jnp.moveaxis(values, 0, -2).reshape(*values.shape[1:-1], BLOCK)

    return jax.tree.map(join, arrays)


def over_tiles(function: Callable[..., Arrays]) -> Callable[..., Arrays]:
    """Compile f(static, constants, this year's, *arrays) for all years.

    The result takes (static, constants, yearly, year, *arrays), with the second and third already `tiled`.
    """

    @partial(jax.jit, static_argnums=0)
    def compiled(static: object, constants: Constants, yearly: Yearly, year: int, *arrays: object) -> Arrays:
        now = jax.tree.map(lambda values: values[:, year], yearly)
        tiles = constants, now, *tiled(arrays, len(constants.msy_scale))
        return joined(lax.map(lambda tile: function(static, *tile), tiles))

    return compiled
