"""Estimated parameters, and the unbounded, evenly scaled coordinates in which they are searched."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Parameter(NamedTuple):
    name: str
    """Its path in the model file, with a year or age added where it is one of many."""
    start: float
    low: float = -math.inf
    high: float = math.inf
    process: str = ""
    """The random process of which it is one unbounded deviation or step, such as "recruitment"."""
    floored: bool = False
    """Whether `low` is the floor of a sigma, which the estimate may rightly reach."""

    def at_rest(self, bound: float) -> str:
        """What to say of ending on this bound, if that is no fault, as for a variance at zero."""
        if self.name.endswith(".additional_variance") and bound == 0:
            return "is zero"
        return "is at its floor" if self.floored and bound == self.low else ""

    @property
    def sets_scale(self) -> bool:
        return self.name.startswith("recruitment.") and self.name.endswith(".unfished_biomass")


class Coordinates:
    """A bounded value, or its log if both bounds are positive, is middle + half × sin(speed × x).

    Unlike a logistic, the sine makes an optimum on a bound an ordinary minimum, which the search reaches in a
    few steps. `speed` is set so that a unit of x changes the starting value by about its own size.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.names = tuple(parameter.name for parameter in parameters)
        start = np.array([parameter.start for parameter in parameters], float)
        low = np.array([parameter.low for parameter in parameters], float)
        high = np.array([parameter.high for parameter in parameters], float)
        self.start, self.low, self.high = start, low, high
        self.bounded = np.isfinite(low)
        self.logged = low > 0
        low, high = (self._scaled(np.where(self.bounded, end, 1.0)) for end in (low, high))
        self._middle, self._half = (low + high) / 2, np.where(self.bounded, (high - low) / 2, 1.0)
        unit = np.where(self.logged, 1.0, np.maximum(np.abs(start), 0.1))
        self._unit = np.minimum(unit, self._half)
        slope = self._half * np.sqrt(np.maximum(1 - self._sine(start) ** 2, 1e-30))
        self._speed = np.minimum(self._unit / slope, 1.0)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.log(np.where(self.logged, values, 1.0)), values)

    def _sine(self, values: np.ndarray) -> np.ndarray:
        return np.clip(
            (self._scaled(np.clip(values, self.low, self.high)) - self._middle) / self._half, -1, 1
        )

    def locate(self, values: np.ndarray, *, inside: bool = True) -> np.ndarray:
        """The coordinates of values; with `inside`, just off a bound, where the gradient always vanishes."""
        limit = np.pi / 2 - (0.01 * self._speed if inside else 0)
        angle = np.clip(np.arcsin(self._sine(values)), -limit, limit)
        return np.where(self.bounded, angle / self._speed, values)

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.values_and_slopes(x)[0]

    def values_and_slopes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at x, and their derivatives with respect to x."""
        values, slopes = x.copy(), np.ones_like(x)
        at = np.flatnonzero(self.bounded)
        angle, logged = self._speed[at] * x[at], self.logged[at]
        scaled = self._middle[at] + self._half[at] * np.sin(angle)
        values[at] = np.where(logged, np.exp(np.where(logged, scaled, 0)), scaled)
        slopes[at] = self._half[at] * self._speed[at] * np.cos(angle) * np.where(logged, values[at], 1)
        return values, slopes

    def on_bounds(self, values: np.ndarray) -> dict[Parameter, float]:
        """The parameters that sit on a bound, with that bound."""
        sine = self._sine(values)
        near = self.bounded & ((1 - np.abs(sine)) * self._half < 1e-5 * self._unit)
        return {
            self.parameters[at]: (self.high if sine[at] > 0 else self.low)[at] for at in np.flatnonzero(near)
        }
