"""Charts of the performance statistics: trade-offs, spread, and robustness."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.metrics.estimates import Z_95
from mse.metrics.judging import bounds
from mse.metrics.plan import Measure
from mse.metrics.rows import StatisticRow
from mse.reporting.chart import GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.view import ShownProcedure, View
from mse.reporting.words import heading, unit_words

_THRESHOLD = Mark("line", colour="#b91c1c", dash="dotted", width=1.2)
_FRONTIER = Mark("line", colour=GREY, dash="dashed", width=1.0)
_OTHERS = Mark("points", colour="#9ca3af", width=0.7)
_EXCUSED = Mark("band", colour=GREY, opacity=0.18)


def _chances(measures: Sequence[Measure]) -> str:
    some = any(measure.is_probability for measure in measures)
    return " For a probability, the bar is the 95% Monte Carlo interval." if some else ""


def _range(row: StatisticRow, measure: Measure) -> tuple[float, float]:
    if not measure.is_probability:
        return row.p5, row.p95
    margin = Z_95 * row.standard_error
    return max(row.value - margin, 0.0), min(row.value + margin, 1.0)


def _threshold(view: View, measure: Measure, *, on_y: bool = False) -> list[Mark]:
    threshold = view.threshold(measure)
    if threshold is None:
        return []
    if on_y:
        return [replace(_THRESHOLD, kind="y_rule", y=bounds(threshold))]
    return [replace(_THRESHOLD, kind="x_rule", x=bounds(threshold))]


def _threshold_key(view: View, measures: Sequence[Measure]) -> list[Label]:
    return [Label("Threshold", mark=_THRESHOLD)] if any(map(view.threshold, measures)) else []


def trade_offs(view: View) -> Chart:
    pairs = [[view.plan.measures[name] for name in pair] for pair in view.plan.trade_offs]
    frontier = [Label("Efficient frontier", mark=_FRONTIER)] if len(view.passers) > 1 else []
    failing = len(view.passers) < len(view.candidates)
    hollow = (
        [Label("Hollow: fails a threshold", mark=Mark("points", colour=GREY, hollow=True))] if failing else []
    )
    some = view.featured
    others = [Label(_others_words(view), mark=_OTHERS)] if len(some.procedures) < len(view.procedures) else []
    return Chart(
        "trade_offs",
        "One statistic against another",
        f"A point per procedure, with bars over 90% of futures. {_frontier_words(view)}"
        + _chances(view.plan.traded),
        [_trade_off(view, x, y) for x, y in pairs],
        key=some.key + others + hollow + frontier + _threshold_key(view, view.plan.traded),
        height=190,
        scope=view.scope,
    )


def _others_words(view: View) -> str:
    others = [item for item in view.procedures if not item.featured]
    shortcuts = sum(item.shortcut for item in others)
    told = "" if not shortcuts else " (shortcuts)" if shortcuts == len(others) else " (some are shortcuts)"
    return f"{len(others):,} more from sweeps{told}"


def _frontier_words(view: View) -> str:
    if len(view.passers) == len(view.candidates):
        return "On the efficient frontier, no other candidate shown is better on both axes."
    if len(view.passers) < 2:
        return f"{'Only one' if view.passers else 'No'} candidate passes, so there is no efficient frontier."
    return "The efficient frontier is of passing candidates only: no other of them is better on both axes."


def _trade_off(view: View, x: Measure, y: Measure) -> Panel:
    bars, points, others, passers = [], [], [], view.passers
    for procedure in view.procedures:
        across, up = view.row(procedure, x), view.row(procedure, y)
        fails = not procedure.perfect_knowledge and procedure not in passers
        if not procedure.featured:
            others.append(
                replace(_OTHERS, x=[across.value], y=[up.value], hollow=fails, name=procedure.label)
            )
            continue
        (left, right), (low, high) = _range(across, x), _range(up, y)
        x1, x2 = [left, across.value], [right, across.value]
        y1, y2 = [up.value, low], [up.value, high]
        bars.append(procedure.mark("segments", x1, y1, x2, y2, width=1.0, opacity=0.45))
        points.append(procedure.mark("points", [across.value], [up.value], hollow=fails))
    frontier = replace(
        _FRONTIER,
        kind="frontier",
        x=[view.row(procedure, x).value for procedure in passers],
        y=[view.row(procedure, y).value for procedure in passers],
        owners=[procedure.number if procedure.featured else -1 for procedure in passers],
        signs=[x.sign, y.sign],
    )
    marks = [*_threshold(view, x), *_threshold(view, y, on_y=True), *others, *bars, frontier, *points]
    best = f"Best: {'top' if y.sign > 0 else 'bottom'} {'right' if x.sign > 0 else 'left'}"
    return Panel(best, ChartAxis(heading(x)), ChartAxis(heading(y)), marks)


def _statistic_panel(view: View, measure: Measure, marks: list[Mark]) -> Panel:
    direction = f"{measure.better} is better" if measure.better else ""
    label = "; ".join(part for part in (unit_words(measure), direction) if part)
    return Panel(measure.label, ChartAxis(label), ChartAxis(), [*_threshold(view, measure), *marks])


def box_plots(view: View) -> Chart:
    def marks(measure: Measure) -> list[Mark]:
        return [mark for y, item in enumerate(view.procedures) for mark in _box(view, item, measure, y)]

    return Chart(
        "box_plots",
        "Spread of each statistic",
        "The point is the table's value. Boxes hold the middle 50% of futures, and lines 90%."
        + _chances(view.measures),
        [_statistic_panel(view, measure, marks(measure)) for measure in view.measures],
        key=_threshold_key(view, view.measures),
        rows=[Label(procedure.label, procedure.number) for procedure in view.procedures],
        columns=4,
        scope=view.scope,
    )


def _box(view: View, procedure: ShownProcedure, measure: Measure, y: int) -> list[Mark]:
    row = view.row(procedure, measure)
    low, high = _range(row, measure)
    marks = [procedure.mark("segments", [low], [y], x2=[high], y2=[y], width=1.0)]
    if not measure.is_probability:
        marks.append(
            procedure.mark("boxes", [row.p25], [y - 0.32], x2=[row.p75], y2=[y + 0.32], opacity=0.35)
        )
    return [*marks, procedure.mark("points", [row.value], [y], width=1.25)]


def _profile(procedure: ShownProcedure, groups: Sequence[Sequence[float]]) -> list[Mark]:
    """A point in each row, joined within each group of rows."""
    x: list[float] = []
    y: list[int] = []
    for group in groups:
        first = y[-1] + 1 if y else 0
        rows = range(first, first + len(group))
        x += [*group, np.nan]  # which breaks the line
        y += [*rows, rows[-1]]
    return [procedure.mark("line", x, y, width=0.9, opacity=0.6), procedure.mark("points", x, y, width=1.1)]


def robustness(view: View) -> Chart:
    trials = view.trials
    # The rows to shade in each statistic's panel.
    excused = {
        name: [y for y, trial in enumerate(trials) if trial.is_excused(name, view.period)]
        for name in view.plan.measures
    }
    marked = {y for rows in excused.values() for y in rows}
    key = [Label("† Even zero catch fails this threshold: not counted", mark=_EXCUSED)] if marked else []

    def marks(measure: Measure) -> list[Mark]:
        rows = excused[measure.name]
        found = [replace(_EXCUSED, kind="y_rule", y=rows, width=12)] if rows else []
        for item in view.procedures:
            found += _profile(item, [[trial.row(item, measure).value for trial in trials]])
        return found

    return Chart(
        "robustness",
        "Each statistic by trial",
        "A line per procedure, from the reference trial at the top. The more it bends, the more the trial "
        "matters. Where lines cross, the ranking changes.",
        [_statistic_panel(view, measure, marks(measure)) for measure in view.measures],
        key=view.key + _threshold_key(view, view.measures) + key,
        rows=[Label(f"{one.trial} †" if y in marked else one.trial) for y, one in enumerate(trials)],
        columns=4,
        scope=str(view.years),
    )


def levels(view: View) -> Chart:
    axes = view.levels()
    starts = np.cumsum([len(names) for names in axes.values()])[:-1] - 0.5
    dividers = Mark("y_rule", y=starts, colour=INK, width=0.5, opacity=0.35)

    def marks(measure: Measure) -> list[Mark]:
        found = [dividers]
        for item in view.procedures:
            rows = [[view.level_row(item, measure, axis, level) for level in axes[axis]] for axis in axes]
            found += _profile(item, [[row.value for row in group] for group in rows])
        return found

    def futures(axis: str, level: str) -> int:
        return view.level_row(view.procedures[0], view.measures[0], axis, level).replicates_at_level

    return Chart(
        "grid_levels",
        "Each statistic by level",
        "Each point uses only the futures at that level of the axis; their number is in brackets, and a "
        "level with none is left out. The more a line leans, the more that uncertainty matters.",
        [_statistic_panel(view, measure, marks(measure)) for measure in view.measures] if axes else [],
        key=view.key + _threshold_key(view, view.measures),
        rows=[Label(f"{axis}: {level} ({futures(axis, level):,})") for axis in axes for level in axes[axis]],
        columns=4,
        scope=view.scope,
    )
