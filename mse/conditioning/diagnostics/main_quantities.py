"""Profile intervals for K, MSY, BMSY and the final state of the stock."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from mse.conditioning.diagnostics.base import BaseFit, derived_quantities
from mse.conditioning.diagnostics.few_points import index_weights
from mse.conditioning.diagnostics.profile_ends import Profiler, Target
from mse.conditioning.likelihood.assessment import ModelRun, run_model

_POWERS = {
    "unfished_biomass": (1.0, 0.0),
    "msy": (1.0, 0.0),
    "b_msy": (1.0, 0.0),
    "spawning_biomass": (0.0, 1.0),
    "depletion": (-1.0, 1.0),
    "b_over_b_msy": (-1.0, 1.0),
}
"""Of K and the final spawning biomass. What is left of each, such as MSY/K, is near linear in the log."""
MAIN = tuple(_POWERS)


class Slopes(NamedTuple):
    """Changes per standard error, along each of the normal approximation's directions."""

    logs: dict[str, np.ndarray]
    """(year or 1, direction): of the derived quantities."""
    indices: dict[str, np.ndarray]
    """(year, direction): of the logs of the fitted indices."""


class ProfileInterval(NamedTuple):
    low: float
    high: float
    remark: str


def profile_intervals(
    base: BaseFit, slopes: Slopes, level: float, names: Iterable[str] = MAIN
) -> dict[str, ProfileInterval]:
    """By quantity. One that no estimate affects is left out, and so are all if there are random effects."""
    if base.objective.random.any() or not base.objective.names:
        return {}
    profiler, found = Profiler(base, index_weights(base, slopes.indices)), {}
    scales = np.array([slopes.logs[name][-1] for name in ("unfished_biomass", "spawning_biomass")])
    for name in names:
        own = slopes.logs[name][-1]
        if not np.isfinite(own).all() or (np.linalg.norm(own) < 1e-6 and not base.is_on_bound):
            continue
        linear = np.linalg.lstsq(base.normal.axes.T, own - _POWERS[name] @ scales)[0]
        ends = profiler.ends(Target(_POWERS[name], linear), chi2.ppf(level, 1) / 2)
        low, high = (np.nan if end.values is None else _final(base, end.values, name) for end in ends)
        remark = ""
        if np.isnan(low + high):
            remark = "an end of the profile interval was not found"
        elif any(end.at_bound for end in ends):
            remark = "the profile interval is cut off by a parameter's bound"
        if not np.isclose(low, high, rtol=1e-9, atol=0):
            found[name] = ProfileInterval(low, high, remark)
    return found


def run_at(base: BaseFit, values: np.ndarray) -> ModelRun:
    return run_model(base.model, dict(zip(base.objective.names, values.tolist(), strict=True)))


def _final(base: BaseFit, values: np.ndarray, name: str) -> float:
    return float(derived_quantities(run_at(base, values))[name][-1])
