"""Fitting one model, and the verdict on whether it converged."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.bfgs import (
    GRADIENT_TOLERANCE,
    SearchPoint,
    bfgs,
    line_search,
    positive_inverse,
    visit,
)
from mse.conditioning.search.marginal import Marginal, Searched, searched
from mse.conditioning.search.misses import far_misses

JITTER = 0.3
"""The sd of a jittered start, in search coordinates: about 30% of each value."""
_ROUNDS = 15
_RETRIES = 2
_CRASHED = 1e4
"""An objective this high may be a crash, where it need not fall steadily as K rises."""


class Optimum(NamedTuple):
    estimates: dict[str, float]
    nll: float
    max_gradient: float
    converged: bool
    status: str
    hessian_checked: bool
    evaluations: int
    misses: str = ""
    """The targets and priors that are missed by far."""


class SearchResult(NamedTuple):
    optimum: Optimum
    inverse: np.ndarray | None
    """The inverse Hessian in the search coordinates (upper triangle), for a similar model to start from."""


def fit(
    objective: Objective,
    start: Mapping[str, float] | None = None,
    inverse: np.ndarray | None = None,
    *,
    check_hessian: bool = True,
    retry: bool = True,
) -> SearchResult:
    """Minimise from `start` (by name; default: the file's values), then retry from other starts if need be.

    Without `check_hessian`, the Hessian is still checked if the search from `inverse` did not go smoothly.
    Random effects are integrated out, so `inverse` and the verdict are of the other parameters.
    """
    function = searched(objective, start or {})
    best = _attempt(function, function.locate(start or {}), inverse, check_hessian)
    cold, random = function.locate({}), np.random.default_rng(0)
    if retry and len(cold):
        for _ in range(objective.model.spec.jittered_starts):
            x = cold + JITTER * random.standard_normal(len(cold))
            best = _try_again(function, x, None, best) or best
        starts = [cold] if start else []
        for x in starts + [cold + 0.1 * random.standard_normal(len(cold)) for _ in range(_RETRIES)]:
            if best.optimum.converged:
                break
            again = _try_again(function, x, best.inverse if _is_stationary(best) else None, best)
            if again is None:
                break
            best = again
    optimum = _with_misses(objective, best.optimum)
    return best._replace(optimum=optimum._replace(evaluations=objective.evaluations))


def _with_misses(objective: Objective, optimum: Optimum) -> Optimum:
    """Name what the optimum misses by far. A depletion target that is out of reach fails the fit."""
    misses = list(far_misses(objective, optimum.estimates))
    if not misses:
        return optimum
    text = "; ".join(miss.text for miss in misses)
    if optimum.converged and any(miss.is_fault for miss in misses):
        return optimum._replace(converged=False, status=f"not converged: {text}", misses=text)
    return optimum._replace(status=f"{optimum.status}; but {text}", misses=text)


class _SameOptimum(Exception):
    """A search has ended where an earlier one did, so there is no need to judge it again."""


def _is_stationary(fitted: SearchResult) -> bool:
    return fitted.optimum.max_gradient < GRADIENT_TOLERANCE


def _try_again(
    objective: Searched, x: np.ndarray, inverse: np.ndarray | None, best: SearchResult
) -> SearchResult | None:
    """The better of `best` and a search from x; None if that search only finds `best` again."""
    try:
        return _better(
            best, _attempt(objective, x, inverse, True, best.optimum.nll if _is_stationary(best) else np.nan)
        )
    except _SameOptimum:
        return None


def _better(first: SearchResult, second: SearchResult) -> SearchResult:
    """The lower optimum. Having converged settles a near tie, but never excuses a worse fit."""
    margin = 0.01 * (int(first.optimum.converged) - int(second.optimum.converged)) + 1e-6
    return second if second.optimum.nll < first.optimum.nll - margin else first


def _attempt(
    objective: Searched,
    x: np.ndarray,
    inverse: np.ndarray | None,
    check_hessian: bool,
    known: float = np.nan,
) -> SearchResult:
    if not len(x):
        return SearchResult(_judge(objective, SearchPoint(x, objective.value(x), x), None), None)
    point = _raise_scale(objective, visit(objective, x))
    if inverse is not None:
        point, inverse = bfgs(objective, point, inverse, 300, objective.noise)
        optimum = _judge(objective, point, None)
        if optimum.converged and not check_hessian:
            return SearchResult(optimum, inverse)
    for attempt in range(_ROUNDS):
        if not np.isfinite(point.value):
            return SearchResult(_judge(objective, point, None), None)
        if not point.is_stationary:
            curvatures, directions = np.linalg.eigh(objective.hessian(point.x, central=False))
            # Far from the optimum the Hessian misleads, so flat directions are damped as Levenberg's are.
            least = float(np.clip(np.linalg.norm(point.gradient) / 10, 1e-4, 1e3))
            before = point
            damped = positive_inverse(curvatures, directions, least)
            point, _ = bfgs(objective, point, damped, 50 * (attempt + 1), objective.noise)
            if not point.is_stationary and point is not before and attempt < _ROUNDS - 1:
                continue
        if abs(point.value - known) < 1e-6:
            raise _SameOptimum
        curvatures, directions = np.linalg.eigh(objective.hessian(point.x))
        lower = _leave_saddle(objective, point, curvatures, directions)
        if lower is None or attempt == _ROUNDS - 1:
            break
        point = lower
    inverse = positive_inverse(curvatures, directions, 1e-4)
    polished = line_search(objective, point, -inverse @ point.gradient, objective.noise)
    if polished is not None and polished.max_gradient < point.max_gradient:
        point = polished
    return SearchResult(_judge(objective, point, undetermined(objective, curvatures, directions)), inverse)


def _raise_scale(objective: Searched, point: SearchPoint) -> SearchPoint:
    """A stock that crashes has no useful gradient, so first raise K while that lowers the objective."""
    coordinates = objective.coordinates
    scale = np.array([parameter.sets_scale for parameter in coordinates.parameters])
    best, values, factor = point, coordinates.values(point.x), 1.02
    while (values[scale] < coordinates.high[scale]).any():
        values = np.where(scale, values * factor, values)
        trial = visit(objective, np.where(scale, coordinates.locate(values), point.x))
        if trial.value < best.value:
            best = trial
        elif trial.value < _CRASHED:
            break
        factor = min(factor**2, 1.25)
    return best


def _leave_saddle(
    objective: Searched, point: SearchPoint, curvatures: np.ndarray, directions: np.ndarray
) -> SearchPoint | None:
    if curvatures[0] < -flat_curvature(curvatures, objective.noise):
        trials = [visit(objective, point.x + step * directions[:, 0]) for step in (0.3, -0.3, 0.03, -0.03)]
        lowest = min(trials, key=lambda trial: trial.value)
        if lowest.value < point.value - 1e-8 - objective.noise:
            return lowest
    return None


def flat_curvature(curvatures: np.ndarray, noise: float) -> float:
    """Curvature under this is none: it is a standard error of 100 coordinate units, or rounding, or noise."""
    return max(1e-4, 1e-11 * curvatures[-1], 1e4 * noise)


def undetermined(objective: Searched, curvatures: np.ndarray, directions: np.ndarray) -> list[str]:
    """The parameters that take part in directions along which the objective does not curve upward."""
    share = np.sum(directions[:, curvatures < flat_curvature(curvatures, objective.noise)] ** 2, axis=1)
    involved = np.flatnonzero(share > 0.01 * share.max())
    return [objective.coordinates.names[at] for at in involved[np.argsort(-share[involved], kind="stable")]]


def _judge(objective: Searched, point: SearchPoint, flat: list[str] | None) -> Optimum:
    """Converged is a small gradient, no flat direction (if looked for) and no parameter on a bound."""
    faults, remarks = [], []
    if not np.isfinite(point.value):
        integrated = ", or the random effects have no mode" if isinstance(objective, Marginal) else ""
        faults.append(f"the objective is not finite{integrated}")
    elif not point.is_stationary:
        steepest = objective.coordinates.names[int(np.abs(point.gradient).argmax())]
        faults.append(f"the gradient is {point.max_gradient:.2g} for {steepest}")
    for parameter, bound in objective.coordinates.on_bounds(objective.coordinates.values(point.x)).items():
        if rest := parameter.at_rest(bound):
            remarks.append(f"{parameter.name} {rest}")
        else:
            faults.append(f"{parameter.name} is on its bound, {bound:g}")
    if isinstance(objective, Marginal) and objective.is_far_from_normal(point.x):
        faults.append("the data leave the random effects too far from normal for the Laplace approximation")
    if flat:
        more = f" and {len(flat) - 5} more" if len(flat) > 5 else ""
        faults.append(
            f"the Hessian is not positive definite: the data do not determine {', '.join(flat[:5])}{more}"
        )
    estimated = len(point.x) or isinstance(objective, Marginal)
    verdict = "not converged" if faults else "converged" if estimated else "nothing to estimate"
    status = f"{verdict}: {'; '.join(faults + remarks)}" if faults or remarks else verdict
    estimates = dict(zip(objective.names, objective.estimates(point.x).tolist(), strict=True))
    return Optimum(
        estimates,
        nll=point.value,
        max_gradient=point.max_gradient,
        converged=not faults,
        status=status,
        hessian_checked=flat is not None,
        evaluations=0,
    )
