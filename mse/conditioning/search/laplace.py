"""The Laplace approximation to an integral over random effects, with its gradient (Skaug and Fournier 2006).

For a joint objective f(θ, u), it is L(θ) = f(θ, û) + ½ ln det H, where û is the mode and H the Hessian in u.
The 2π cancels with that which the effects' own density leaves out.

The gradient of L needs third derivatives of f, which would take minutes to compile. They come instead from
differences of the exact gradient: if H⁻¹ = Σ v vᵀ, the slope of ln det H is Σ ∇(vᵀ H v), and each of those
terms is a second difference of ∇f along v. So one value of L costs about three gradients per effect.
"""

from typing import NamedTuple

import numpy as np

from mse.conditioning.search.bfgs import Function, SearchPoint, bfgs, visit

_ONE_SIDED, _CENTRAL = 1e-6, 5e-3
"""Steps, in standard errors of the effects."""
_ROUNDS = 10
_AT_MODE = 1e-9
"""In standard errors. It must be this near, since ln det H is not level at the mode."""


class Integral(NamedTuple):
    value: float
    gradient: np.ndarray
    """(fixed,)"""
    mode: np.ndarray
    """(effect,)"""
    axes: np.ndarray
    """(effect, direction): the effects' covariance, given the fixed parameters, is axes @ axes.T."""
    response: np.ndarray
    """(effect, fixed): how the mode moves with the fixed parameters."""


def integrate(joint: Function, x: np.ndarray, random: np.ndarray, axes: np.ndarray | None) -> Integral | None:
    """Integrate over the elements of x that `random` marks; None if they have no proper mode.

    Their values in x, and `axes` from a similar integral, are where the search starts.
    """

    def whole(effects: np.ndarray) -> np.ndarray:
        filled = x.copy()
        filled[random] = effects
        return filled

    def inner(effects: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = joint(whole(effects))
        return value, gradient[random]

    found = _mode(inner, visit(inner, x[random]), np.eye(random.sum()) if axes is None else axes)
    if found is None:
        return None
    mode, axes = found
    value, gradient = joint(whole(mode))
    sides = [[joint(whole(mode + step * axis)) for axis in axes.T] for step in (_CENTRAL, -_CENTRAL)]
    ahead, behind = (np.array([slopes for _, slopes in side]) for side in sides)
    along = (ahead - behind) / (2 * _CENTRAL)
    curvatures, directions = _eigensystem(along[:, random] @ axes)
    if not (curvatures[0] > 0 and np.isfinite([height for side in sides for height, _ in side]).all()):
        return None
    log_determinant = np.log(curvatures).sum() - 2 * np.linalg.slogdet(axes)[1]
    its_slope = (ahead + behind - 2 * gradient).sum(axis=0) / _CENTRAL**2
    response = -axes @ (directions / curvatures) @ directions.T @ along[:, ~random]
    slope = gradient[~random] + (its_slope[~random] + its_slope[random] @ response) / 2
    return Integral(value + log_determinant / 2, slope, mode, axes, response)


def _eigensystem(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.linalg.eigh((matrix + matrix.T) / 2)


def _mode(inner: Function, point: SearchPoint, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The mode, and axes along which the Hessian there is the identity."""
    for _ in range(_ROUNDS):
        if not np.isfinite(point.value):
            return None
        point, _ = bfgs(inner, point, axes @ axes.T, 100)
        rows = np.array([inner(point.x + _ONE_SIDED * axis)[1] - point.gradient for axis in axes.T])
        curvatures, directions = _eigensystem(rows @ axes / _ONE_SIDED)
        # The symmetric root turns the axes least, so that the error of the differences changes smoothly.
        axes = axes @ (directions / np.sqrt(np.maximum(np.abs(curvatures), 1e-4))) @ directions.T
        if curvatures[0] > 1e-4 and np.abs(point.gradient @ axes).max() < 1e-3:
            for _ in range(6):
                step = point.gradient @ axes
                if np.abs(step).max() < _AT_MODE and np.isfinite(point.value):
                    return point.x, axes
                point = visit(inner, point.x - axes @ step)
    return None
