"""Verdicts within one trial: which procedures meet the thresholds, and which are dominated."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.inputs.schema.performance import Threshold
from mse.metrics.estimates import Z_95, Sample, same
from mse.metrics.measuring import Measured
from mse.metrics.plan import Measure, Plan
from mse.metrics.rows import PerformanceRow


class Judged(NamedTuple):
    """One trial's rows, with their verdicts."""

    rows: list[PerformanceRow]
    dominated_by: dict[tuple[str, str, str], list[str]]
    """Keyed by (trial, period, procedure)."""


def describe(threshold: Threshold) -> str:
    sides = [("≥", threshold.at_least), ("≤", threshold.at_most)]
    return " and ".join(f"{symbol} {bound:,.10g}" for symbol, bound in sides if bound is not None)


def bounds(threshold: Threshold) -> list[float]:
    return [bound for bound in (threshold.at_least, threshold.at_most) if bound is not None]


def meets(threshold: Threshold, value: float) -> bool:
    """An undefined value meets nothing."""
    least, most = threshold.at_least, threshold.at_most
    high_enough = least is None or value >= least or same(value, least)
    low_enough = most is None or value <= most or same(value, most)
    return bool(high_enough and low_enough)


def is_close_call(threshold: Threshold, measure: Measure, sample: Sample) -> bool:
    """Whether other random numbers could well reverse the verdict: a bound is within 1.96 errors.

    An event that was never seen has no standard error, but may have a chance of up to 3 / n. A highest
    yearly risk runs high, so the truth may lie further below it.
    """
    value, error = sample.estimate(measure.summary)
    if sample.worst and any(0 < value - bound < sample.worst.excess for bound in bounds(threshold)):
        return True
    margin = Z_95 * error
    if measure.is_probability and value in (0, 1):
        margin = 3 / sample.size
    return not same(margin, 0) and any(abs(value - bound) < margin for bound in bounds(threshold))


def _dominance(scores: np.ndarray, passed: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """result[a, b]: a is as good as b on every score, better on one, and meets each threshold that b meets.

    `scores` is procedure × statistic, higher being better; `passed` is procedure × threshold. Only
    `candidates` dominate or are dominated. A statistic that is undefined for all is left out.
    """
    scores = scores[:, ~np.isnan(scores).all(axis=0)]
    a, b = scores[:, None], scores[None, :]
    tied = same(a, b)
    no_worse = ((a > b) | tied).all(axis=2) & (passed[:, None] >= passed[None, :]).all(axis=2)
    return no_worse & ((a > b) & ~tied).any(axis=2) & candidates[:, None] & candidates[None, :]


def judge(
    plan: Plan, measured: Sequence[Measured], perfect_knowledge: np.ndarray, shortcuts: Container[str]
) -> Judged:
    """Judge the procedures of one trial. Those with `perfect_knowledge` are not candidates."""
    passed = np.array([_thresholds_met(plan, item) for item in measured], dtype=bool)
    dominates = {
        period: _dominance(_scores(plan, measured, period), passed, ~perfect_knowledge)
        for period in plan.periods
    }
    judged = Judged([], {})
    for number, item in enumerate(measured):
        is_candidate = not perfect_knowledge[number]
        passes = bool(passed[number].all()) if plan.thresholds and is_candidate else None
        for period in plan.periods:
            better = [other.procedure for n, other in enumerate(measured) if dominates[period][n, number]]
            judged.dominated_by[item.trial, period, item.procedure] = better
            for statistic in plan.measures:
                row = PerformanceRow(
                    **vars(item.rows[period, statistic]),
                    passes=passes,
                    dominated=bool(better) if is_candidate else None,
                    perfect_knowledge=not is_candidate,
                    shortcut=item.procedure in shortcuts,
                )
                judged.rows.append(_against_threshold(plan, row, item.samples[period, statistic]))
    return judged


def _thresholds_met(plan: Plan, measured: Measured) -> list[bool]:
    return [meets(item, measured.rows[item.period, item.statistic].value) for item in plan.thresholds]


def _scores(plan: Plan, measured: Sequence[Measured], period: str) -> np.ndarray:
    """Procedure × traded statistic, signed so that higher is better."""
    scores = [[one.sign * item.rows[period, one.name].value for one in plan.traded] for item in measured]
    return np.array(scores, dtype=float)


def threshold_on(plan: Plan, statistic: str, period: str) -> Threshold | None:
    return next((one for one in plan.thresholds if (one.statistic, one.period) == (statistic, period)), None)


def _against_threshold(plan: Plan, row: PerformanceRow, sample: Sample) -> PerformanceRow:
    threshold = threshold_on(plan, row.statistic, row.period)
    if threshold is None:
        return row
    return replace(
        row,
        threshold=describe(threshold),
        meets_threshold=meets(threshold, row.value),
        close_call=is_close_call(threshold, plan.measures[row.statistic], sample),
    )
