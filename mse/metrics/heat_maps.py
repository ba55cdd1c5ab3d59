"""A sweep over two parameters, judged as ICES does: the highest long-term yield that is precautionary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.inputs.schema.performance import WHOLE_PERIOD, BiomassLevel, Statistic, Threshold
from mse.metrics.estimates import Z_95, MonteCarloEstimate, same
from mse.metrics.judging import is_close_call, meets
from mse.metrics.plan import Measure, Plan, StudyOutline, make_measure
from mse.metrics.procedure_results import Period, ProcedureResults, names
from mse.metrics.rows import PerformanceRow
from mse.metrics.statistics import BUILT_IN
from mse.metrics.sweeps import Sweep, two_way_sweeps

PRECAUTIONARY_RISK = 0.05
_RISKS = ("ices_risk_3", "risk_worst_year", "ices_risk_1", "risk_mean", "ices_risk_2", "risk_at_least_once")
"""In order of preference."""


class Mapped(NamedTuple):
    """A statistic of a heat map, and its years."""

    measure: Measure
    years: Period

    def values(self, run: ProcedureResults) -> np.ndarray:
        return BUILT_IN[self.measure.source].function(run, self.years, **self.measure.options)


class MapStatistics(NamedTuple):
    catch: Mapped
    risk: Mapped
    variability: Mapped
    biomass: Mapped


class MapCell(NamedTuple):
    procedure: str
    row: int
    column: int
    estimates: list[MonteCarloEstimate]
    """In the order of `MapStatistics`."""
    precautionary: bool
    close_call: bool
    overall_risk: float
    """The map's risk over the whole projection."""

    @property
    def catch(self) -> float:
        return self.estimates[0].value

    @property
    def risk(self) -> float:
        return self.estimates[1].value


@dataclass(frozen=True)
class HeatMap:
    """One two-way sweep in one trial. Its first parameter gives the rows."""

    sweep: Sweep
    statistics: MapStatistics
    limits_risk: bool
    """No threshold guards the stock, so the risk must be at most `PRECAUTIONARY_RISK` as well."""
    cells: list[MapCell]
    leaders: list[MapCell]
    """The precautionary cell with the highest yield, then those that it leads by no more than chance."""

    @property
    def best(self) -> MapCell | None:
        return self.leaders[0] if self.leaders else None


def heat_maps(results: xr.Dataset, plan: Plan, rows: Sequence[PerformanceRow], trial: str) -> list[HeatMap]:
    procedures, number = names(results, "procedure"), names(results, "trial").index(trial)
    found = list(two_way_sweeps(procedures))
    if not found:
        return []
    statistics = _statistics(plan, StudyOutline.of(results))
    judged = [plan.measures[one.statistic] for one in plan.thresholds]
    limits_risk = not any(one.is_of_stock or (one.is_custom and one.is_probability) for one in judged)
    verdicts: dict[str, list[tuple[bool, bool]]] = {name: [] for name in procedures}
    for row in rows:
        if row.trial == trial and row.meets_threshold is not None:
            verdicts[row.procedure].append((row.meets_threshold, bool(row.close_call)))

    def cell(procedure: str, row: int, column: int) -> tuple[MapCell, np.ndarray]:
        """With each replicate's influence on its yield."""
        run, risk = ProcedureResults(results, number, procedures.index(procedure)), statistics.risk
        samples = [one.measure.sample(one.values(run)) for one in statistics]
        estimates = [s.estimate(one.measure.summary) for s, one in zip(samples, statistics, strict=True)]
        tests = list(verdicts[procedure])
        if limits_risk:
            limit = Threshold(statistic=risk.measure.name, at_most=PRECAUTIONARY_RISK)
            tests.append((meets(limit, estimates[1].value), is_close_call(limit, risk.measure, samples[1])))
        # One clear failure settles the verdict, however close the other thresholds are.
        failures = [close for met, close in tests if not met]
        close_call = all(failures) if failures else any(close for _, close in tests)
        overall = float(Mapped(risk.measure, plan.periods[WHOLE_PERIOD]).values(run).mean(axis=0).max())
        influence = samples[0].influence(statistics.catch.measure.summary)
        return MapCell(procedure, row, column, estimates, not failures, close_call, overall), influence

    maps = []
    for sweep in found:
        cells = [cell(name, *place) for name, place in sweep.places.items()]
        maps.append(HeatMap(sweep, statistics, limits_risk, [one for one, _ in cells], _leaders(cells)))
    return maps


def _leaders(cells: list[tuple[MapCell, np.ndarray]]) -> list[MapCell]:
    """Yields are compared on the same futures. Of equal ones, that with the lower risk comes first."""
    allowed = [pair for pair in cells if pair[0].precautionary and not math.isnan(pair[0].catch)]
    if not allowed:
        return []
    allowed.sort(key=lambda pair: (-pair[0].catch, pair[0].risk))
    best, of_best = allowed[0]
    return [
        cell
        for cell, influence in allowed
        if same(cell.catch, best.catch)
        or best.catch - cell.catch < Z_95 * np.linalg.norm(of_best - influence)
    ]


def long_term(plan: Plan) -> Period:
    """A period that is called long; or the longest that ends with the projection; or else its last third."""
    whole = plan.periods[WHOLE_PERIOD]
    if called := [years for name, years in plan.periods.items() if name.casefold().startswith("long")]:
        return called[0]
    starts = [one.first for one in plan.periods.values() if whole.first < one.first < one.last == whole.last]
    third = max(math.ceil((whole.last - whole.first + 1) / 3), 2)
    return Period(min(starts, default=max(whole.last - third + 1, whole.first)), whole.last)


def _statistics(plan: Plan, study: StudyOutline) -> MapStatistics:
    years = long_term(plan)

    def mapped(source: str) -> Mapped:
        """With the summary that the experiment chose, if it has this statistic for all fleets."""
        own = (one for one in plan.measures.values() if one.source == source and not one.options.get("fleet"))
        return Mapped(next(own, None) or make_measure(Statistic(statistic=source), study), years)

    return MapStatistics(
        mapped("mean_landings" if study.quantities.has_discards else "mean_catch"),
        _risk(plan, study, years),
        mapped("catch_variability"),
        mapped("final_b_over_b_lim" if "b_lim" in study.agreed else "final_depletion"),
    )


def _risk(plan: Plan, study: StudyOutline, years: Period) -> Mapped:
    """One that a threshold judges; or risk 3, against Blim or else the experiment's limit."""
    judged = [Mapped(plan.measures[one.statistic], plan.periods[one.period]) for one in plan.thresholds]
    if risks := [one for one in judged if one.measure.source in _RISKS]:
        return min(risks, key=lambda one: (_RISKS.index(one.measure.source), one.years != years))
    if "b_lim" in study.agreed:
        return Mapped(make_measure(Statistic(statistic="ices_risk_3"), study), years)
    limits = [one.options["limit"] for one in plan.measures.values() if "limit" in one.options]
    limit = BiomassLevel(**{limits[0].variable: limits[0].value}) if limits else None
    return Mapped(make_measure(Statistic(statistic="risk_worst_year", limit=limit), study), years)
