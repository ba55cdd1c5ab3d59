"""Refits without the last years of data, and how well each predicts the next year's indices."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.conditioning.assembly.gears import f_name
from mse.conditioning.diagnostics.base import BaseFit, by_year, model_years
from mse.conditioning.diagnostics.peeling import peeled
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.fitting import fit
from mse.errors import InputError
from mse.execution.runner import Runner
from mse.inputs.model import Model, ModelSource
from mse.inputs.schema.selectivity import FWalk


class _Forecast(NamedTuple):
    """A row of the hindcast."""

    index_name: str
    year: int
    peel: int
    observed: float
    predicted: float
    naive: float
    converged: bool


_HINDCAST = ["index", *_Forecast._fields[1:]]


class Peels(NamedTuple):
    retrospective: pd.DataFrame
    """A row per peel and year. Peel 0 is the full fit; a peel that could not be made has one row."""
    hindcast: pd.DataFrame
    """A row per index and year predicted."""


class _PeelToFit(NamedTuple):
    model: Model
    ahead: Model
    start: dict[str, float]


def most_peels(model: Model) -> int:
    """At least two years of catch stay."""
    return max(model.spec.years[1] - model.spec.years[0] - 1, 0)


def peel(base: BaseFit, source: ModelSource, count: int, runner: Runner) -> Peels:
    last, tasks = base.model.spec.years[1], {}
    full = _trajectories(base.model, base.optimum.estimates)
    tables = {0: full.assign(converged=base.optimum.converged, status=base.optimum.status)}
    for number in range(1, count + 1):
        try:
            model = peeled(source, base.model, last - number)
            ahead = peeled(source, base.model, last - number, ahead=True)
            tasks[number] = _PeelToFit(model, ahead, base.optimum.estimates)
        except InputError as error:
            failure = {"year": last - number, "converged": False, "status": f"failed: {error.problems[0]}"}
            tables[number] = pd.DataFrame([failure])
    forecasts = []
    for number, (table, expected) in zip(tasks, runner.map(_refit, tasks.values(), "Peeling"), strict=True):
        tables[number] = table
        forecasts += _forecasts(base, number, expected, bool(table["converged"].iloc[0]))
    labelled = [tables[number].assign(peel=number, last_year=last - number) for number in sorted(tables)]
    return Peels(
        pd.concat(labelled, ignore_index=True)[["peel", "last_year", *tables[0].columns]],
        pd.DataFrame(forecasts, columns=_HINDCAST).sort_values(["index", "year"], ignore_index=True),
    )


def _trajectories(model: Model, estimates: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"year": model_years(model), **by_year(run_model(model, estimates))})


def _refit(task: _PeelToFit) -> tuple[pd.DataFrame, dict[str, float]]:
    """The peel's trajectories, and each index that it expects in the next year."""
    optimum = fit(Objective(task.model, _idle(task.model, task.start)), task.start).optimum
    table = _trajectories(task.model, optimum.estimates)
    indices = run_model(task.ahead, _with_last_f(task.model, optimum.estimates)).prediction.indices
    expected = {name: float(index.expected[-1]) for name, index in indices.items()}
    return table.assign(converged=optimum.converged, status=optimum.status), expected


def _with_last_f(model: Model, estimates: dict[str, float]) -> dict[str, float]:
    """A random walk expects next year's F to be this year's."""
    last, carried = model.spec.years[1], dict(estimates)
    for name, curve in model.spec.selectivity.items():
        for age in range(curve.ages[0], curve.ages[1] + 1) if isinstance(curve, FWalk) else ():
            carried[f_name(name, last + 1, age)] = estimates[f_name(name, last, age)]
    return carried


def _idle(model: Model, start: dict[str, float]) -> dict[str, float]:
    """Parameters that only the peeled data spoke of, such as the q of a new survey. They affect nothing."""
    objective = Objective(model)
    x = objective.locate(start)
    if not len(x):
        return {}
    moved = x + 0.01 * np.random.default_rng(0).standard_normal(len(x))
    (here, slopes), (there, other_slopes) = objective(x), objective(moved)
    idle = np.isfinite(here + there) & (slopes == 0) & (other_slopes == 0)
    return {
        p.name: p.start for p, unused in zip(objective.coordinates.parameters, idle, strict=True) if unused
    }


def _forecasts(base: BaseFit, number: int, expected: dict[str, float], converged: bool) -> list[_Forecast]:
    """The naive forecast is the last observation. Both are on the scale of the data file."""
    rows, at = [], len(base.model.spec.span) - number
    for name, term in base.run.assessment.indices.items():
        values, used = base.model.data.indices[name].value, np.flatnonzero(term.weights > 0)
        # The peel has seen that year of a survey at age, of which this index may be the sum.
        is_seen = name in base.model.spec.surveys and base.model.spec.surveys[name].after_catch
        if at in used and at > used[0] and not is_seen:
            naive = values[used[used < at][-1]]
            rows.append(
                _Forecast(
                    name, base.model.spec.span[at], number, values[at], expected[name], naive, converged
                )
            )
    return rows
