"""Stock-recruit curves, fitted by least squares in log recruits, and mixed by bootstrap.

As in EqSim (ICES 2017) and after Buckland et al. (1997), each resample of the pairs keeps the curve that fits
it best, which is the one with the least residual sd.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

_LOG_SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "beverton_holt": lambda x: -np.log1p(x),
    "ricker": lambda x: -x,
    "segmented": lambda x: -np.log(np.maximum(x, 1)),
}
"""Log recruits per spawner, over those at the origin, where x is spawning biomass over the bend."""
WIDEST_BEND = (0.1, 3.0)
"""Of a smooth curve, over the least and the most spawning biomass. Past these, data cannot place it."""
LEAST_REPLACEMENT = 1.1
"""With no fishing, a tonne of spawners at the origin must leave this much."""
_GRID = 120


class Fit(NamedTuple):
    curve: str
    slope: float
    """Median recruits per spawning biomass, at the origin."""
    bend: float
    """The biomass at half the most recruits (Beverton-Holt), at the most (Ricker), or at the break."""
    sigma: float
    limit: str = ""
    """Which one holds it, if any: "low" or "high" for the bend, or "replacement"."""

    def median(self, biomass: np.ndarray) -> np.ndarray:
        return self.slope * biomass * np.exp(_LOG_SHAPES[self.curve](biomass / self.bend))

    def mean(self, biomass: np.ndarray) -> np.ndarray:
        return self.median(biomass) * np.exp(self.sigma**2 / 2)

    def by_steepness(self, per_recruit: float) -> tuple[float, float, float]:
        """K, R0 and steepness of the mean, with this unfished spawning biomass `per_recruit`."""
        replacement = self.slope * np.exp(self.sigma**2 / 2) * per_recruit
        if self.curve == "beverton_holt":
            k, steepness = self.bend * (replacement - 1), replacement / (replacement + 4)
        elif self.curve == "ricker":
            k, steepness = self.bend * np.log(replacement), replacement**0.8 / 5
        else:
            k, steepness = self.bend * replacement, replacement / 5
        return k, k / per_recruit, steepness


def fit_curve(
    curve: str,
    biomass: np.ndarray,
    recruits: np.ndarray,
    per_recruit: float,
    fixed_break: float | None = None,
) -> Fit:
    """The slope has a closed form, so only the bend is sought: on a grid, as there may be several dips."""
    survival, least = np.log(recruits / biomass), np.log(LEAST_REPLACEMENT / per_recruit)

    def profile(log_bend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes = survival - _LOG_SHAPES[curve](biomass / np.exp(log_bend)[..., None])
        log_slope = np.maximum(slopes.mean(axis=-1), least)
        return ((slopes - log_slope[..., None]) ** 2).mean(axis=-1), log_slope

    def fit_at(log_bend: float, rooms: dict[str, float]) -> Fit:
        variance, log_slope = profile(np.array(log_bend))
        limits = {"replacement": log_slope - least} | rooms
        limit = next((name for name, room in limits.items() if room < 1e-5), "")
        return Fit(curve, float(np.exp(log_slope)), float(np.exp(log_bend)), float(np.sqrt(variance)), limit)

    if curve == "segmented" and fixed_break:
        return fit_at(np.log(fixed_break), {})
    ends = np.log(np.array([biomass.min(), biomass.max()]) * (1 if curve == "segmented" else WIDEST_BEND))
    grid = np.linspace(ends[0], ends[1], _GRID)
    if curve == "segmented":
        grid = np.union1d(grid[1:-1], np.log(biomass))
    at = int(profile(grid)[0].argmin())
    near = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    found = minimize_scalar(lambda x: profile(np.array(x))[0], bounds=near, options={"xatol": 1e-7})
    log_bend = min(grid[at], found.x, key=lambda x: float(profile(np.array(x))[0]))
    return fit_at(log_bend, {"low": log_bend - ends[0], "high": ends[1] - log_bend})


def best_fit(
    curves: Sequence[str],
    biomass: np.ndarray,
    recruits: np.ndarray,
    per_recruit: float,
    fixed_break: float | None = None,
) -> Fit:
    fits = (fit_curve(curve, biomass, recruits, per_recruit, fixed_break) for curve in curves)
    return min(fits, key=lambda fit: fit.sigma)
