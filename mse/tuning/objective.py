"""Tuning a procedure to an objective, and checking the answer on replicates that the search never saw."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mse.errors import InputError, Problems
from mse.inputs.schema.performance import Performance, summary_name
from mse.metrics.custom import load_function
from mse.metrics.estimates import Z_95, MonteCarloEstimate
from mse.metrics.plan import Measure, StudyOutline, find_period, find_statistic, make_measure, make_periods
from mse.metrics.procedure_results import ProcedureResults
from mse.metrics.single import statistic_value
from mse.metrics.statistics import SHORTFALL, tac_taken
from mse.metrics.stored import shortcuts
from mse.tuning.parameter import TuningParameter
from mse.tuning.search import Response, Solution, Status, Target, TriedValue, figure

if TYPE_CHECKING:
    import xarray as xr

    from mse.tuning.replicates import Replicates

_SHARES_OF_YEARS = ("kobe_green", "risk_mean", "ices_risk_1")


@dataclass(frozen=True)
class TuningObjective:
    """A statistic over a period, and the values to tune it to. Users' statistics are found from `folder`."""

    performance: Performance
    folder: Path
    measure: Measure
    period: str
    targets: list[Target]

    def estimate(self, results: xr.Dataset) -> MonteCarloEstimate:
        name, summary = self.measure.name, self.measure.summary
        return statistic_value(results, self.performance, name, self.period, summary, self.folder)


class Answer(NamedTuple):
    """For one procedure and target. These are the first columns of tuning.csv."""

    procedure: str
    parameter: str
    statistic: str
    summary: str
    period: str
    target: float
    status: Status
    value: float
    achieved: float
    standard_error: float
    fresh: float
    fresh_standard_error: float
    lowest: float
    highest: float
    notes: str


class Simulated(NamedTuple):
    """One value that the search tried: a row of tuning_response.csv."""

    procedure: str
    parameter: str
    value: float
    achieved: float
    standard_error: float


class Wanted(NamedTuple):
    """An objective as the user gave it."""

    statistic: str
    targets: Sequence[float]
    period: str
    summary: str | None
    tolerance: float | None


def make_objective(
    wanted: Wanted, performance: Performance, study: StudyOutline, folder: Path, replicates: int
) -> TuningObjective:
    """Raises `InputError` with every problem."""
    problems = Problems()
    with problems.gather("--period: "):
        years = find_period(make_periods(performance, study), wanted.period)
    with problems.gather("--statistic: "):
        choice = find_statistic(performance, wanted.statistic)
        if wanted.summary is not None:
            choice = choice.model_copy(update={"summary": _summary(wanted.summary)})
        measure = make_measure(choice, study)
        if measure.function:
            load_function(measure, folder)
        problems.add(*_target_problems(wanted.targets, measure))
    tolerance = wanted.tolerance
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < math.inf):
        problems.add(f"--tolerance: must be a number above 0 (got {tolerance})")
    problems.raise_any()
    events = replicates * (years.last - years.first + 1 if measure.source in _SHARES_OF_YEARS else 1)
    step = 1 / events if measure.is_probability else 0.0
    targets = [Target(value, measure.sign, step, wanted.tolerance) for value in dict.fromkeys(wanted.targets)]
    return TuningObjective(performance, folder, measure, wanted.period, targets)


def _summary(name: str) -> str:
    try:
        return summary_name(name)
    except ValueError as error:
        raise InputError(f"its --summary {error} (got {name!r})") from None


def _target_problems(targets: Sequence[float], measure: Measure) -> list[str]:
    if not targets or not all(map(math.isfinite, targets)):
        return ["--target: give one finite number or more"]
    return [
        f'--target: "{measure.name}" is a probability, so its target is above 0 and below 1 (got {value:g})'
        for value in targets
        if measure.is_probability and not 0 < value < 1
    ]


def tune_procedure(
    parameter: TuningParameter, objective: TuningObjective, replicates: Replicates, fresh: Replicates
) -> tuple[list[Answer], list[Simulated]]:
    """An answer for each target, and each value of the parameter that was simulated."""
    name = parameter.procedure.name
    mishaps: dict[float, list[str]] = {}

    def simulate(value: float) -> MonteCarloEstimate:
        results = replicates.simulate(parameter.at(value), f"Tuning {name}")
        mishaps[value] = _mishaps(results)
        return objective.estimate(results)

    response, answers = Response(parameter, simulate), []
    for target in objective.targets:
        solution = response.solve(target)
        check = MonteCarloEstimate(math.nan, math.nan)
        if point := solution.point:
            check = objective.estimate(fresh.simulate(parameter.at(point.value), f"Tuning {name}"))
            solution.notes.extend(_doubts(target, point, check) + mishaps[point.value])
        answers.append(_answer(response, objective, target, solution, check))
    tried = [
        Simulated(name, parameter.name, point.value, point.statistic, point.error)
        for point in sorted(response.tried.values())
    ]
    return answers, tried


def _doubts(target: Target, point: TriedValue, check: MonteCarloEstimate) -> list[str]:
    notes = []
    # The two sets of replicates are independent, so their errors add in squares.
    error = math.hypot(point.error, check.standard_error if math.isfinite(check.standard_error) else 0.0)
    if not abs(check.value - point.statistic) <= max(Z_95 * error, target.width(point)):
        notes.append(
            f"Fresh replicates give {figure(check.value)}, further from the target than chance explains "
            "19 times in 20; tune with more replicates."
        )
    return notes


def _mishaps(results: xr.Dataset) -> list[str]:
    """Ways in which a procedure may meet its target without doing what it says."""
    notes = []
    if shortcuts(results):
        notes.append("The procedure is a shortcut: its estimate is the true stock with stated error.")
    untaken = 1 - tac_taken(ProcedureResults(results), StudyOutline.of(results).years).mean()
    if untaken > SHORTFALL:
        notes.append(f"On average, {untaken:.1%} of the TAC could not be taken.")
    if failures := results["rule_failed"].values.any(axis=-1).mean():
        notes.append(f"The rule failed at least once, and kept its TAC, in {failures:.1%} of the replicates.")
    return notes


def _answer(
    response: Response,
    objective: TuningObjective,
    target: Target,
    solution: Solution,
    check: MonteCarloEstimate,
) -> Answer:
    point = solution.point or TriedValue(*[math.nan] * 4)
    return Answer(
        procedure=response.parameter.procedure.name,
        parameter=response.parameter.name,
        statistic=objective.measure.name,
        summary=objective.measure.summary,
        period=objective.period,
        target=target.value,
        status=solution.status,
        value=point.value,
        achieved=point.statistic,
        standard_error=point.error,
        fresh=check.value,
        fresh_standard_error=check.standard_error,
        lowest=min((one.statistic for one in response.points), default=math.nan),
        highest=max((one.statistic for one in response.points), default=math.nan),
        notes=" ".join(solution.notes),
    )
