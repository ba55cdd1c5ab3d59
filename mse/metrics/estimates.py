"""Summaries over replicates, with their Monte Carlo standard errors. A NaN among the values gives NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mse.metrics.worst_year import WorstYear, worst_year

Z_95 = 1.959963984540054


class MonteCarloEstimate(NamedTuple):
    """A statistic's value, and the standard error that comes from having only so many replicates."""

    value: float
    standard_error: float


def same(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """Equal but for rounding: a cut limited to 0.15 must meet a threshold of 0.15."""
    return np.isclose(a, b, rtol=1e-6, atol=1e-12)


def quantiles(values: np.ndarray, probabilities: Sequence[float]) -> np.ndarray:
    """Quantiles down the first axis, linear between order statistics (R's type 7). May hold infinities."""
    ordered = np.sort(values, axis=0)
    place = np.clip(probabilities, 0, 1) * (len(values) - 1)
    low, high = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    fraction = (place % 1).reshape(-1, *[1] * (values.ndim - 1))
    with np.errstate(invalid="ignore"):
        between = np.where(low == high, low, low + fraction * (high - low))
    return np.where(np.isnan(ordered[-1]), np.nan, between)


def _probability(summary: str) -> float:
    return 0.5 if summary == "median" else float(summary[1:]) / 100


def estimate(values: np.ndarray, summary: str) -> MonteCarloEstimate:
    """The mean, median or a percentile ("p5") of n replicates, and its standard error.

    For the mean the error is sd / √n. For the quantile Q(p) it is s times the slope of Q between p − 1.96 s
    and p + 1.96 s, where s = √(p (1 − p) / n) is the error of the proportion below it.
    """
    count = len(values)
    if summary == "mean":
        known = count > 1 and np.isfinite(values).all()
        return MonteCarloEstimate(
            float(values.mean()), float(values.std(ddof=1) / count**0.5) if known else np.nan
        )
    p = _probability(summary)
    spread = (p * (1 - p) / count) ** 0.5
    start, end = max(p - Z_95 * spread, 0.0), min(p + Z_95 * spread, 1.0)
    low, value, high = quantiles(values, [start, p, end]).tolist()
    known = count > 1 and np.isfinite(high)
    return MonteCarloEstimate(value, spread * (high - low) / (end - start) if known else np.nan)


def _influence(values: np.ndarray, summary: str) -> np.ndarray:
    """Each replicate's share of a summary's Monte Carlo error: the squares sum to the squared error.

    Two procedures meet the same futures, so the error of the difference between their summaries is the
    length of the difference between their influences. A replicate pulls a mean by its distance from it, and
    a quantile only by the side that it is on.
    """
    value, error = estimate(values, summary)
    if np.isnan(error):
        return np.full(len(values), np.nan)
    return _scaled(values if summary == "mean" else np.sign(values - value), error)


def _scaled(pull: np.ndarray, error: float) -> np.ndarray:
    pull = pull - pull.mean()
    length = np.sqrt(np.square(pull).sum())
    return pull * (error / length) if length > 0 else np.zeros(len(pull))


@dataclass(frozen=True)
class Sample:
    """A statistic's value in each replicate, and whether each counts towards its summary."""

    values: np.ndarray
    counts: np.ndarray
    worst: WorstYear | None = None
    """For a highest yearly risk, whose error is not that of the values' mean."""

    @classmethod
    def of(cls, values: np.ndarray, *, may_be_unobserved: bool = False) -> Self:
        """Of replicate × year values, the year whose mean is highest is taken.

        A NaN leaves the whole statistic undefined, unless it only means that nothing was observed.
        """
        worst = None
        if values.ndim > 1:
            worst = worst_year(values)
            values = values[:, values.mean(axis=0).argmax()].copy()
        counts = ~np.isnan(values) if may_be_unobserved else np.ones(len(values), dtype=bool)
        return cls(values, counts, worst)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.counts))

    @property
    def counted_values(self) -> np.ndarray:
        """If none counts, a single NaN, so that every summary is undefined."""
        return self.values[self.counts] if self.size else np.array([np.nan])

    def estimate(self, summary: str) -> MonteCarloEstimate:
        found = estimate(self.counted_values, summary)
        return found._replace(standard_error=self.worst.standard_error) if self.worst else found

    def influence(self, summary: str) -> np.ndarray:
        """As `_influence`; a replicate that does not count has none."""
        if self.worst:
            return _scaled(self.worst.pull, self.worst.standard_error)
        if not self.size:
            return np.full(len(self.values), np.nan)
        influence = np.zeros(len(self.values))
        influence[self.counts] = _influence(self.counted_values, summary)
        return influence
