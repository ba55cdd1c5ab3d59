"""Missing values in tables of (iteration, year, sex, age), and how they are told of."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np


def from_nearest_year(values: np.ndarray) -> np.ndarray:
    """Of two that are as near, the earlier. An age with no value in any year stays NaN."""
    count = values.shape[1]
    rows, known = np.arange(count).reshape(-1, 1, 1), ~np.isnan(values)
    before = np.maximum.accumulate(np.where(known, rows, -2 * count), axis=1)
    after = np.minimum.accumulate(np.where(known, rows, 3 * count)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(rows - before <= after - rows, before, after)
    return np.take_along_axis(values, nearest.clip(0, count - 1), axis=1)


def otherwise(values: np.ndarray, others: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), others, values)


def positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)


def in_years(mask: np.ndarray) -> np.ndarray:
    """(year,): whether it is true anywhere in the year."""
    return np.asarray(mask.any(axis=(0, 2, 3)))


def spans(numbers: Iterable[int]) -> str:
    """As "1978–1979, 2009"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
