"""A model's objective with its random effects integrated out."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from mse.conditioning.assembly.parameters import Coordinates
from mse.conditioning.likelihood.objective import Objective, differenced
from mse.conditioning.search.laplace import Integral, integrate

_STEEPEST = 4.5
"""The rise at one standard error from the mode: a normal has 0.5, and one a third as wide has this."""


class Marginal:
    """It is searched as an `Objective` is, but its coordinates are those of the fixed parameters alone.

    The effects' mode is sought from that of the nearest recent point, and at first from `start`.
    """

    noise = 1e-6
    """Of the value, from the differences that it is made of."""

    def __init__(self, joint: Objective, start: Mapping[str, float]) -> None:
        self.joint, self.names, self.random = joint, joint.names, joint.random
        every = zip(joint.coordinates.parameters, self.random, strict=True)
        self.coordinates = Coordinates([parameter for parameter, random in every if not random])
        self._first = joint.locate(start)[self.random]
        self._recent: deque[tuple[np.ndarray, Integral]] = deque(maxlen=8)

    def integral(self, x: np.ndarray) -> Integral | None:
        starts, axes = [self._whole(x, self._first)], None
        if self._recent:
            near, known = min(self._recent, key=lambda item: np.linalg.norm(item[0] - x))
            if np.array_equal(near, x):
                return known
            starts = [self._whole(x, known.mode + share * known.response @ (x - near)) for share in (1, 0)]
            axes = known.axes
        found = integrate(self.joint, min(starts, key=lambda z: self.joint(z)[0]), self.random, axes)
        if found is not None:
            self._recent.append((x.copy(), found))
        return found

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        found = self.integral(x)
        return (np.inf, np.zeros_like(x)) if found is None else (float(found.value), found.gradient)

    def value(self, x: np.ndarray) -> float:
        return self(x)[0]

    def hessian(self, x: np.ndarray, *, central: bool = True) -> np.ndarray:
        return differenced(self, x, 5e-4, central=central)

    def locate(self, estimates: Mapping[str, float], *, inside: bool = True) -> np.ndarray:
        return self.joint.locate(estimates, inside=inside)[~self.random]

    def estimates(self, x: np.ndarray) -> np.ndarray:
        """The values of all of `names`, with the effects at their mode."""
        found = self.integral(x)
        return self.joint.estimates(self._whole(x, self._first if found is None else found.mode))

    def is_far_from_normal(self, x: np.ndarray) -> bool:
        """Whether the mode is much flatter than its surroundings, as where it is about to split in two.

        ln det H has a false dip there, which draws a search in.
        """
        found = self.integral(x)
        if found is None:
            return False
        directions, lengths, _ = np.linalg.svd(found.axes)
        least = self.joint(self._whole(x, found.mode))[0]
        return any(
            min(self.joint(self._whole(x, found.mode + side * axis))[0] for side in (-1, 1)) - least
            > _STEEPEST
            for axis in (directions * lengths).T
        )

    def _whole(self, x: np.ndarray, effects: np.ndarray) -> np.ndarray:
        whole = np.empty(len(self.random))
        whole[~self.random], whole[self.random] = x, effects
        return whole


Searched = Objective | Marginal


def searched(objective: Objective, start: Mapping[str, float]) -> Searched:
    """What a fit minimises."""
    return Marginal(objective, start) if objective.random.any() else objective
