"""The Monte Carlo error of the highest of several yearly risks, which is no mean over replicates.

Other replicates could make another year the worst. So the yearly proportions are drawn again from their joint
normal distribution, with the covariance that the replicates show, and the highest is taken in each draw.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

_DRAWS = 2000


class WorstYear(NamedTuple):
    standard_error: float
    excess: float
    """How far chance lifts the highest yearly risk above the truth, at most, 39 times in 40."""
    pull: np.ndarray
    """(replicate,): its events, weighted by each year's chance of being the worst."""


@lru_cache(maxsize=8)
def _normals(years: int) -> np.ndarray:
    """Always the same, so that the error depends on the results alone."""
    return np.random.default_rng(0).standard_normal((years, _DRAWS))


def worst_year(events: np.ndarray) -> WorstYear | None:
    """From indicators, replicate × year. None if the highest risk is 0, 1 or undefined."""
    risks = events.mean(axis=0)
    if not 0 < risks.max() < 1:
        return None
    covariance = np.atleast_2d(np.cov(events, rowvar=False)) / len(events)
    variances, axes = np.linalg.eigh(covariance)
    # The symmetric root is the only one that does not depend on how a library signs its eigenvectors.
    errors = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T @ _normals(len(risks))
    drawn, year = risks[:, None] + errors, risks.argmax()
    highest = drawn.max(axis=0)
    # As a ratio to the worst year's own error, which makes it exact where no other year comes close.
    standard_error = np.sqrt(covariance[year, year]) * highest.std() / drawn[year].std()
    chances = (drawn == highest).mean(axis=1)
    return WorstYear(float(standard_error), float(np.quantile(errors.max(axis=0), 0.975)), events @ chances)
