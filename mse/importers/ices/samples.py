"""The catch at age as samples of the fleet, which futures go on taking."""

from typing import NamedTuple

import numpy as np

from mse.importers.assessment import Findings
from mse.importers.ices.fishery import Fishery
from mse.importers.ices.gaps import positive
from mse.importers.ices.history import History
from mse.importers.observing import implied_sample_size

_RECENT, _MOST_FISH = 20, 1000


class CatchSamples(NamedTuple):
    proportions: np.ndarray
    """(year, age): NaN in years with no catch numbers."""
    size: int


def catch_samples(past: History, fishery: Fishery, findings: Findings) -> CatchSamples | None:
    counted, fitted = np.nansum(fishery.counted, axis=1), past.caught.sum(axis=2).mean(axis=0)
    observed, expected = (one / positive(one.sum(axis=1, keepdims=True)) for one in (counted, fitted))
    if not len(rows := np.flatnonzero(np.isfinite(observed + expected).all(axis=1))[-_RECENT:]):
        return None
    size = round(min(implied_sample_size(observed[rows], expected[rows]), _MOST_FISH))
    why = (
        "the residuals of the last years imply"
        if size < _MOST_FISH
        else "is assumed, as the assessment follows the catch at age almost exactly"
    )
    findings.note(f"The future catch at age is a multinomial sample of {size:,} fish, which {why}.")
    return CatchSamples(observed, size)
