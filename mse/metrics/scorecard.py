"""A whole study's tables, built a trial at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.inputs.statistics import GivenStatistic, GivenStatistics
from mse.metrics.assessments import AssessmentRecord, assessment_records
from mse.metrics.differences import differences
from mse.metrics.heat_maps import HeatMap, heat_maps
from mse.metrics.judging import judge
from mse.metrics.measuring import MeasuringTask, measure_procedure
from mse.metrics.plan import Plan, plan_of
from mse.metrics.procedure_results import ProcedureResults, names
from mse.metrics.quantities import Quantities
from mse.metrics.rejudging import rejudged
from mse.metrics.rows import (
    DifferenceRow,
    LevelRow,
    PerformanceRow,
    difference_table,
    level_table,
    performance_table,
)
from mse.metrics.stored import (
    StoredAssumption,
    TacScope,
    assumptions,
    fbar_ages,
    shortcuts,
    stand_ins,
    tac_scope,
)
from mse.metrics.trajectories import PastTrajectory, Trajectories, past_trajectory
from mse.metrics.zero_catch import OutOfReach, out_of_reach

MapTasks = Callable[..., Iterable]
"""`map`, or a stand-in that keeps the order and may use other processes."""


@dataclass(frozen=True)
class Scorecard:
    """All that a report shows of the results. It is small, whatever the number of replicates."""

    plan: Plan
    trials: list[str]
    procedures: list[str]
    perfect_knowledge: list[str]
    shortcuts: list[str]
    years: np.ndarray
    past_years: np.ndarray
    rows: list[PerformanceRow]
    level_rows: list[LevelRow]
    difference_rows: list[DifferenceRow]
    dominated_by: dict[tuple[str, str, str], list[str]]
    """Keyed by (trial, period, procedure)."""
    trajectories: dict[tuple[str, str], Trajectories]
    """Keyed by (trial, procedure)."""
    pasts: dict[str, PastTrajectory]
    out_of_reach: dict[str, list[OutOfReach]]
    """By trial: the thresholds that even zero catch fails."""
    assumptions: list[StoredAssumption]
    quantities: Quantities
    tac_scopes: dict[str, TacScope]
    fbar_ages: dict[str, tuple[int, int] | None]
    heat_maps: dict[str, list[HeatMap]]
    """By trial: one for each sweep over two parameters."""
    assessments: dict[tuple[str, str], AssessmentRecord]
    """Keyed by (trial, procedure), for those that refit one."""
    stand_ins: list[tuple[str, str]]

    @cached_property
    def table(self) -> pd.DataFrame:
        return performance_table(self.rows)

    @property
    def by_level(self) -> pd.DataFrame:
        return self._marked(level_table(self.level_rows), procedure="shortcut")

    @property
    def differences(self) -> pd.DataFrame:
        table = difference_table(self.difference_rows)
        return self._marked(table, procedure="shortcut", versus="versus_shortcut")

    def _marked(self, table: pd.DataFrame, **marks: str) -> pd.DataFrame:
        """If there are shortcuts, with a mark for each of these columns of procedures."""
        if not self.shortcuts:
            return table
        return table.assign(**{mark: table[column].isin(self.shortcuts) for column, mark in marks.items()})


def require_results(results: xr.Dataset) -> None:
    is_ours = isinstance(results, xr.Dataset) and results.attrs.get("kind", "results") == "results"
    if not is_ours or "replicate" not in results.dims:
        raise InputError(
            "these are not the results of a run; open the results.nc that `mse run` wrote, "
            "or call mse.project"
        )
    for dimension in ("trial", "procedure"):
        if dimension not in results.dims:
            raise InputError(
                f"the results have no {dimension} dimension; keep it with .sel({dimension}=[name])"
            )
    years = np.append(results["past_year"].values[-1:], results["year"].values)
    if results.sizes.get("year", 0) < 2 or (np.diff(years) != 1).any():
        raise InputError(
            "the results lack some of their years; keep them all, and choose some with `periods`"
        )


def score(results: xr.Dataset, map_tasks: MapTasks = map) -> Scorecard:
    """Read the results once, a trial and procedure at a time."""
    require_results(results)
    plan, trials, procedures = plan_of(results), names(results, "trial"), names(results, "procedure")
    perfect = np.atleast_1d(results["perfect_knowledge"].values) == 1
    rows: list[PerformanceRow] = []
    level_rows: list[LevelRow] = []
    difference_rows: list[DifferenceRow] = []
    dominated_by: dict[tuple[str, str, str], list[str]] = {}
    trajectories: dict[tuple[str, str], Trajectories] = {}
    for number, trial in enumerate(trials):
        tasks = [MeasuringTask(results, plan, number, procedure) for procedure in range(len(procedures))]
        measured = list(map_tasks(measure_procedure, tasks))
        judged = judge(plan, measured, perfect, shortcuts(results))
        rows += judged.rows
        dominated_by |= judged.dominated_by
        level_rows += [row for item in measured for row in item.level_rows]
        for key in measured[0].rows:
            difference_rows += differences(
                [one.rows[key] for one in measured], [one.samples[key] for one in measured]
            )
        trajectories |= {(trial, item.procedure): item.trajectories for item in measured}
        measured.clear()  # or two trials' samples would be in memory at once
    return Scorecard(
        plan=plan,
        trials=trials,
        procedures=procedures,
        perfect_knowledge=[name for name, marked in zip(procedures, perfect, strict=True) if marked],
        shortcuts=shortcuts(results),
        years=results["year"].values,
        past_years=results["past_year"].values,
        rows=rows,
        level_rows=level_rows,
        difference_rows=difference_rows,
        dominated_by=dominated_by,
        trajectories=trajectories,
        assessments=assessment_records(results),
        stand_ins=stand_ins(results),
        pasts={
            trial: past_trajectory(ProcedureResults(results, number)) for number, trial in enumerate(trials)
        },
        out_of_reach={trial: out_of_reach(results, plan, rows, trial) for trial in trials},
        assumptions=assumptions(results),
        quantities=Quantities.of(results),
        tac_scopes={trial: tac_scope(results, trial) for trial in trials},
        fbar_ages={trial: fbar_ages(results, trial) for trial in trials},
        heat_maps={trial: heat_maps(results, plan, rows, trial) for trial in trials},
    )


def performance(
    results: xr.Dataset,
    *,
    statistics: GivenStatistics | None = None,
    thresholds: Iterable[Mapping[str, object]] | None = None,
    periods: Mapping[str, Sequence[int]] | None = None,
    trade_offs: Iterable[Sequence[GivenStatistic]] | None = None,
) -> pd.DataFrame:
    """What performance.csv holds: a row per trial, procedure, period and statistic.

    Each keyword replaces that key of the `[performance]` table that the results were run with. A statistic is
    a name, a function or a table, and `statistics` may also be a mapping from names to those.
    """
    return _score_by(results, statistics, thresholds, periods, trade_offs).table


def performance_by_level(
    results: xr.Dataset,
    *,
    statistics: GivenStatistics | None = None,
    thresholds: Iterable[Mapping[str, object]] | None = None,
    periods: Mapping[str, Sequence[int]] | None = None,
    trade_offs: Iterable[Sequence[GivenStatistic]] | None = None,
) -> pd.DataFrame:
    """The statistics over only those replicates that are at each level of each grid axis."""
    return _score_by(results, statistics, thresholds, periods, trade_offs).by_level


def paired_differences(
    results: xr.Dataset,
    *,
    statistics: GivenStatistics | None = None,
    thresholds: Iterable[Mapping[str, object]] | None = None,
    periods: Mapping[str, Sequence[int]] | None = None,
    trade_offs: Iterable[Sequence[GivenStatistic]] | None = None,
) -> pd.DataFrame:
    """`procedure` minus `versus` on the same futures, with a 95% Monte Carlo interval, for each pair."""
    return _score_by(results, statistics, thresholds, periods, trade_offs).differences


def _score_by(
    results: xr.Dataset, statistics: object, thresholds: object, periods: object, trade_offs: object
) -> Scorecard:
    require_results(results)
    keys = {"statistics": statistics, "thresholds": thresholds, "periods": periods, "trade_offs": trade_offs}
    return score(rejudged(results, keys))
