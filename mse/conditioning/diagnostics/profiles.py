"""Likelihood profiles: one number is held at a series of values, and all the rest are fitted again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.conditioning.diagnostics.base import BaseFit, Refit, components
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.bfgs import positive_inverse
from mse.conditioning.search.fitting import fit
from mse.errors import InputError
from mse.inputs.documents import suggest
from mse.inputs.model import ModelSource

_FAR_ENOUGH = 4.0
"""The rise in the objective at which a walk ends: past the 99% interval."""
_STRIDE = 0.5
"""The most that a step should add to √(2 × rise), which counts standard errors."""
_MOST_POINTS = 24
_FIXED_FACTORS = np.linspace(0.7, 1.3, 13)


class _Start(NamedTuple):
    estimates: dict[str, float]
    inverse: np.ndarray | None


class _Point(NamedTuple):
    value: float
    refit: Refit
    terms: dict[str, float]
    """Those of the objective, by column."""


def profile(
    base: BaseFit, source: ModelSource, parameter: str, values: Sequence[float] | None = None
) -> pd.DataFrame:
    """A row per value. A fixed number can be profiled too, by default from 70% to 130% of it."""
    profiler = _Profiler(base, source, parameter)
    if values is None and profiler.position is not None:
        points = [profiler.refit(profiler.centre, profiler.origin)[0], *profiler.walk(-1), *profiler.walk(1)]
    else:
        wanted = np.unique(profiler.centre * _FIXED_FACTORS if values is None else np.array(values, float))
        if len(wanted) < 2 or not np.isfinite(wanted).all():
            raise InputError(f"{source.where}: a profile of {parameter} needs two or more different values")
        below = wanted < profiler.centre
        points = [*profiler.visit(wanted[below][::-1]), *profiler.visit(wanted[~below])]
    rows = [
        {"parameter": parameter, "value": point.value, **point.refit._asdict(), **point.terms}
        for point in points
    ]
    columns = ["parameter", "value", *Refit._fields, *components(base.run, base.optimum)]
    table = pd.DataFrame(rows, columns=columns).sort_values("value", ignore_index=True)
    table.insert(3, "above_base", table["nll"] - base.optimum.nll)
    table.insert(1, "estimated", profiler.position is not None)
    return table


def fixed_value(base: BaseFit, parameter: str) -> float | None:
    """The value of a number that the model fixes, or None for one that it estimates. Needs no fit."""
    if parameter in base.objective.names:
        if base.objective.random[base.objective.names.index(parameter)]:
            raise InputError(f"{base.model.where}: cannot profile {parameter}, which is integrated out")
        return None
    found: object = base.model.spec.model_dump()
    for key in parameter.split("."):
        table = found if isinstance(found, dict) else {}
        if key not in table and "interpolate" in table and "years" in table:  # a factor by year
            table = table["years"]
        found = table.get(key)
    if not isinstance(found, float) or parameter.startswith(("projection.", "simulation.")):
        advice = suggest(parameter, base.objective.names) if base.objective.names else "give a number's path"
        raise InputError(f"{base.model.where}: cannot profile {parameter}, no number of the fit; {advice}")
    return found


class _Profiler:
    def __init__(self, base: BaseFit, source: ModelSource, parameter: str) -> None:
        self.base, self.source, self.name = base, source, parameter
        fixed = fixed_value(base, parameter)
        self.centre = base.optimum.estimates[parameter] if fixed is None else fixed
        names = base.objective.names
        self.position = names.index(parameter) if parameter in names else None
        fixed_effects = np.array(names, str)[~base.objective.random]
        rest = np.flatnonzero(fixed_effects != parameter)
        inverse = positive_inverse(*np.linalg.eigh(base.normal.hessian[np.ix_(rest, rest)]), 1e-2)
        self.origin = _Start(base.optimum.estimates, inverse)

    def refit(self, value: float, start: _Start) -> tuple[_Point, _Start]:
        """The point at one value, and where the next refit should start."""
        try:
            objective = self._objective(value)
        except InputError as error:
            return _Point(value, Refit.failed(error.problems[0]), {}), start
        optimum, inverse = fit(objective, *start, check_hessian=False, retry=False)
        run = run_model(objective.model, optimum.estimates)
        point = _Point(value, Refit.of(run, optimum), components(run, optimum))
        return point, _Start(optimum.estimates, inverse) if optimum.converged else start

    def _objective(self, value: float) -> Objective:
        if self.position is None:
            return Objective(self.source.override({self.name: value}, f"{self.name} = {value:g}").load())
        parameter = self.base.objective.coordinates.parameters[self.position]
        if not parameter.low <= value <= parameter.high:
            raise InputError(f"{value:g} is outside the bounds, {parameter.low:g} to {parameter.high:g}")
        return Objective(self.base.model, {self.name: value})

    def visit(self, values: np.ndarray) -> list[_Point]:
        points, start = [], self.origin
        for value in values.tolist():
            point, start = self.refit(value, start)
            points.append(point)
        return points

    def walk(self, side: int) -> list[_Point]:
        """From the optimum to a bound, or until the fit is much worse, in steps that follow the curve."""
        assert self.position is not None
        normal, parameter = self.base.normal, self.base.objective.coordinates.parameters[self.position]
        logged = normal.logged[self.position]
        longest = 0.25 if logged else min((parameter.high - parameter.low) / 12, 1 + abs(self.centre))
        step = min(0.8 * _STRIDE * np.linalg.norm(normal.axes[self.position]), longest) or longest / 4
        points: list[_Point] = []
        value, root, start = self.centre, 0.0, self.origin
        end = parameter.high if side > 0 else parameter.low
        for _ in range(_MOST_POINTS):
            if np.isclose(value, end, rtol=1e-6, atol=1e-6 * longest) or root**2 / 2 > _FAR_ENOUGH:
                break
            trial = value * np.exp(side * step) if logged else value + side * step
            point, reached = self.refit(float(np.clip(trial, parameter.low, parameter.high)), start)
            stride = np.sqrt(2 * max(point.refit.nll - self.base.optimum.nll, 0)) - root
            if not stride < 2 * _STRIDE:  # a wall, such as where the stock can no longer supply the catch
                step /= 3
                continue
            points.append(point)
            value, root, start = point.value, root + stride, reached
            step = min(step * np.clip(_STRIDE / max(stride, 1e-9), 0.5, 1.5), longest)
        return points
