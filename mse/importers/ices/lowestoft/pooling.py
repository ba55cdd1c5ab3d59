"""Pooling the oldest ages of the data into the assessment's plus group."""

from dataclasses import replace

import numpy as np

from mse.importers.ices.lowestoft.table import Grid

COUNTS = ("catch_numbers", "landed_numbers", "discard_numbers")


def pooled(grids: dict[str, Grid], key: str, plus_age: int) -> Grid:
    """Numbers are summed. All else is a mean, weighted by the numbers caught, landed or discarded."""
    grid = grids[key]
    at = plus_age - grid.ages.start
    old = grid.values[:, at:]
    if key in COUNTS:
        group = np.where(np.isnan(old).all(axis=1), np.nan, np.nansum(old, axis=1))
    else:
        # A weight in the stock is 0 where no fish were weighed.
        is_known = old > 0 if key == "stock_weight" else ~np.isnan(old)
        weights = is_known * _numbers(grids, key, grid.years, range(plus_age, grid.ages.stop))
        total = weights.sum(axis=1)
        group = np.divide(np.nansum(old * weights, axis=1), total, out=old[:, 0].copy(), where=total > 0)
    values = np.column_stack([grid.values[:, :at], group])
    return replace(
        grid,
        ages=range(grid.ages.start, plus_age + 1),
        values=values,
        is_timeless=grid.is_timeless and np.ptp(group) == 0,
    )


def _numbers(grids: dict[str, Grid], key: str, years: range, ages: range) -> np.ndarray:
    """(year, age). A year with no catch at these ages takes the nearest that has one."""

    def table(name: str) -> np.ndarray:
        if name not in grids:
            return np.zeros((len(years), len(ages)))
        every = range(ages.start, max(ages.stop, grids[name].ages.stop))
        values = np.nan_to_num(grids[name].over(years, every))
        return np.column_stack([values[:, : len(ages) - 1], values[:, len(ages) - 1 :].sum(axis=1)])

    catch, landed, discarded = map(table, COUNTS)
    if "catch_numbers" not in grids:
        catch = landed + discarded
    elif "landed_numbers" not in grids:
        landed = np.maximum(catch - discarded, 0)
        if "landed_share" in grids:
            landed = catch * np.nan_to_num(grids["landed_share"].over(years, ages))
    if key == "landed_weight":
        return landed
    if key == "discard_weight":
        return discarded if "discard_numbers" in grids else np.maximum(catch - landed, 0)
    fished = np.flatnonzero(catch.sum(axis=1) > 0)
    if not fished.size:
        return catch
    return catch[fished[np.abs(np.arange(len(years))[:, None] - fished).argmin(axis=1)]]
