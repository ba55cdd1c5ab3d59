"""A quantity against F: where its peak and its crossings lie, and which F would place them better."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

LOWEST_F, HIGHEST_F = 1e-4, 3.0
STEP = 2**0.5
"""From one F to the next, before any refinement."""
_COARSEST, _FINEST = 1.2, 1.001
"""The same around an answer."""
_SMOOTH = 0.1
"""The change across a crossing, relative to its level, that is left to interpolation."""
_FALL = 0.99
"""A peak is one only if the curve later falls to this share of it."""


class Curve(NamedTuple):
    f: np.ndarray
    """Rising from 0."""
    values: np.ndarray

    def at(self, f: float) -> float:
        return float(PchipInterpolator(self.f, self.values)(f))

    def peak(self) -> tuple[float, float]:
        """Its F and its height, from a parabola in log F through the best three; NaN if there is none."""
        best = int(self.values.argmax())
        if best < 2 or not self.values[best:].min() < _FALL * self.values[best]:
            return np.nan, np.nan
        near = slice(best - 1, best + 2)
        if self.values[near].min() < _FALL * self.values[best]:  # the edge of a collapse is no parabola
            return float(self.f[best]), float(self.values[best])
        a, b, c = np.polyfit(np.log(self.f[near] / self.f[best]), self.values[near], 2)
        return float(self.f[best] * np.exp(-b / (2 * a))), float(c - b**2 / (4 * a))

    def nearer_peak(self, noise: float) -> list[float]:
        """It is placed once its neighbours are within `noise` of it: closer ones would add only noise."""
        best = int(self.values.argmax())
        if best < 2:
            return self._within(0)
        if np.isnan(self.peak()[0]):
            return self._beyond()
        gaps = self.f[best : best + 2] / self.f[best - 1 : best + 1]
        drop = self.values[best] - self.values[[best - 1, best + 1]].min()
        if gaps.max() < _COARSEST and drop <= min(noise, (1 - _FALL) / 2 * self.values[best]):
            return []
        return [
            f for side in np.flatnonzero(gaps > gaps.max() ** 0.9) for f in self._within(best - 1 + int(side))
        ]

    def crossing(self, level: float, *, rising: bool = False, after: float = 0.0) -> float:
        """The first F at which it passes `level` in that direction; NaN if it does not."""
        if (left := self._before(level, rising, after)) is None:
            return np.nan
        smooth = PchipInterpolator(self.f, self.values - level)
        return float(brentq(smooth, self.f[left], self.f[left + 1]))

    def nearer_crossing(self, level: float, *, rising: bool = False, after: float = 0.0) -> list[float]:
        if (left := self._before(level, rising, after)) is None:
            return self._beyond() if not rising and self.values[-1] >= level else []
        is_smooth = abs(self.values[left + 1] - self.values[left]) <= _SMOOTH * level
        return [] if is_smooth and self.f[left + 1] < _COARSEST * self.f[left] else self._within(left)

    def _before(self, level: float, rising: bool, after: float) -> int | None:
        is_past = (self.values >= level) == rising
        found = np.flatnonzero(~is_past[:-1] & is_past[1:] & (self.f[1:] > after))
        return int(found[0]) if len(found) and np.isfinite(level) else None

    def _within(self, left: int) -> list[float]:
        low, high = self.f[left : left + 2]
        if low == 0:
            return [high / STEP**2] * bool(high > LOWEST_F)
        return [(low * high) ** 0.5] * bool(high > _FINEST * low)

    def _beyond(self) -> list[float]:
        return [min(self.f[-1] * STEP, HIGHEST_F)] * bool(_FINEST * self.f[-1] < HIGHEST_F)


def first_values(guess: float) -> list[float]:
    """From 0 to about twice a guess at F_MSY."""
    steps = round(np.log(HIGHEST_F / np.clip(2 * guess, 0.01, HIGHEST_F)) / np.log(STEP))
    return [0.0, *(HIGHEST_F / STEP ** (steps + more) for more in (0, 1, 2, 3, 4, 5, 7, 10))]
