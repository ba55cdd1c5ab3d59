"""Quasi-Newton search from a given inverse Hessian.

SciPy's BFGS also takes one, but updates it by matrix products that cost ten times our gradient at several
hundred parameters, and its line search gives up where changes in the value are lost to rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]

GRADIENT_TOLERANCE = 1e-4
_LONGEST_STEP = 1.0


class SearchPoint(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient).max(initial=0)) if np.isfinite(self.value) else np.inf

    @property
    def is_stationary(self) -> bool:
        return self.max_gradient < GRADIENT_TOLERANCE


def visit(function: Function, x: np.ndarray) -> SearchPoint:
    return SearchPoint(x, *function(x))


def positive_inverse(curvatures: np.ndarray, directions: np.ndarray, least: float) -> np.ndarray:
    """The inverse of a Hessian, from its eigensystem, with every curvature made at least `least` upward."""
    return np.asfortranarray((directions / np.maximum(np.abs(curvatures), least)) @ directions.T)


def bfgs(
    function: Function,
    point: SearchPoint,
    inverse: np.ndarray,
    iterations: int,
    noise: float = 0.0,
    tolerance: float = GRADIENT_TOLERANCE,
) -> tuple[SearchPoint, np.ndarray]:
    """Search until stationary, stuck or out of iterations. Only the inverse's upper triangle is kept up."""
    inverse = np.array(inverse, order="F")
    for _ in range(iterations):
        if point.max_gradient < tolerance:
            break
        reached = line_search(function, point, blas.dsymv(-1.0, inverse, point.gradient), noise)
        if reached is None:
            break
        step, change = reached.x - point.x, reached.gradient - point.gradient
        curvature = step @ change
        if curvature > 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
            mapped = blas.dsymv(1.0, inverse, change)
            other = (0.5 * (1 + change @ mapped / curvature) * step - mapped) / curvature
            inverse = blas.dsyr2(1.0, step, other, a=inverse, overwrite_a=True)
        point = reached
    return point, inverse


def line_search(
    function: Function, point: SearchPoint, direction: np.ndarray, noise: float = 0.0
) -> SearchPoint | None:
    """Backtrack to a lower value; where rounding or `noise` hides the change, to a smaller slope."""
    slope = point.gradient @ direction
    if not slope < 0:
        return None
    length = min(1.0, _LONGEST_STEP / np.abs(direction).max())
    rounding = 1e-12 * max(abs(point.value), 100) + noise
    for _ in range(30):
        trial = visit(function, point.x + length * direction)
        rise = trial.value - point.value
        if rise <= 1e-4 * length * slope or (rise < rounding and abs(trial.gradient @ direction) < -slope):
            return trial
        length *= float(np.clip(-0.5 * length * slope / (rise - length * slope), 0.1, 0.5))
    return None
