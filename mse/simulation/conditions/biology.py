"""How a cell's biology changes from year to year in the future."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from mse.inputs.schema.projection import Projection
from mse.inputs.schema.quantities import factor_by_year
from mse.operating_model.cell import Cell
from mse.population.structure import Biology
from mse.schedules import Rows, biology_rows, gear_rows, killed, rows_of, schedules_of


class BiologyConditions(NamedTuple):
    pool: Biology | None
    """Of the years that are resampled, along a first axis. None unless some cell resamples."""
    pool_size: int
    """How many of those are this cell's own; the rest are padding."""
    keeps_first: bool
    """Whether the last of the pool is the first year's own."""
    mortality: np.ndarray
    weight: np.ndarray
    fecundity: np.ndarray
    """(future + 1,): the factor on each."""
    gear_pool: np.ndarray | None
    gear_pool_size: int
    """The same as `pool` and its size, for selectivity."""


class PoolSizes(NamedTuple):
    """The most years that any cell resamples."""

    biology: int = 0
    gear: int = 0


def pool_sizes(projections: Sequence[Projection]) -> PoolSizes:
    def count(years: Sequence[int] | None, resampled: bool) -> int:
        return years[1] - years[0] + 1 if years and resampled else 0

    # The first year's own comes last, after at least one other.
    keeps_first = any(one.keep_first_biology for one in projections)
    biology = max(count(one.biology_years, one.resample_biology) for one in projections)
    gear = max(count(one.selectivity_years, one.resample_selectivity) for one in projections)
    return PoolSizes(max(biology, 1) + 1 if keeps_first else biology, gear)


def pooled_rows(cell: Cell, count: int, otherwise: Rows) -> list[Rows]:
    """Each year that is resampled, repeated to make up `count`."""
    rows = _each_year(biology_rows(cell), count) if cell.projection.resample_biology else [otherwise] * count
    return [*rows[:-1], rows_of(cell, None)] if cell.projection.keep_first_biology else rows


def _each_year(rows: Rows, count: int) -> list[Rows]:
    return [slice(row, row + 1) for row in np.resize(np.arange(rows.start, rows.stop), count)]


def biology_conditions(cell: Cell, future: range, pools: PoolSizes, weights: Rows) -> BiologyConditions:
    given, years, pool, gear = (
        cell.projection,
        range(future[0], future[-1] + 2),
        pools.biology,
        gear_rows(cell),
    )
    rows = zip(pooled_rows(cell, pool, biology_rows(cell)), pooled_rows(cell, pool, weights), strict=True)
    by_year = [schedules_of(cell, gear, *one, weights).biology for one in rows]
    gears = _each_year(gear, pools.gear) if given.resample_selectivity else [gear] * pools.gear
    own = pool_sizes([given])
    return BiologyConditions(
        pool=jax.tree.map(lambda *values: np.array(values), *by_year) if pool else None,
        pool_size=max(own.biology - given.keep_first_biology, 1),
        keeps_first=given.keep_first_biology,
        mortality=factor_by_year(given.mortality_multiplier, years),
        weight=factor_by_year(given.weight_multiplier, years),
        fecundity=factor_by_year(given.fecundity_multiplier, years),
        gear_pool=np.array([killed(cell, one, weights, None)[0] for one in gears]) if gears else None,
        gear_pool_size=max(own.gear, 1),
    )
