"""The performance table in the terminal."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.inputs.schema.performance import WHOLE_PERIOD
from mse.metrics.heat_maps import heat_maps
from mse.metrics.judging import describe
from mse.metrics.plan import Measure, Plan, plan_of
from mse.metrics.rows import PerformanceRow, performance_rows
from mse.metrics.zero_catch import out_of_reach
from mse.reporting.featured import featured
from mse.reporting.text.cautions import Cautions, Topic, cautions
from mse.reporting.text.heat_maps import sweep_label, verdict
from mse.reporting.words import column_decimals, counted, interval, marked, number, printable, unit_words

_WIDEST_NAME = 30
_GAP = 2
_MOST_OF_TRIALS = 3


class _Column(NamedTuple):
    heading: Text
    cells: list[Text]
    width: int


def print_performance(table: pd.DataFrame, results: xr.Dataset, console: Console) -> None:
    """Print the reference trial over the whole projection, in blocks that fit, and then the warnings."""
    plan, all_rows = plan_of(results), performance_rows(table)
    trial = all_rows[0].trial
    procedures = list(dict.fromkeys(row.procedure for row in all_rows))
    maps = heat_maps(results, plan, all_rows, trial)
    shown = featured(procedures, maps)
    reference = [row for row in all_rows if row.trial == trial and row.procedure in shown]
    rows = [row for row in reference if row.period == WHOLE_PERIOD]
    places = column_decimals(rows)
    columns = [
        _column(measure, [row for row in rows if row.statistic == name], places[name])
        for name, measure in plan.measures.items()
    ]
    labels = [_label(row) for row in rows if row.statistic == rows[0].statistic]
    name_width = min(max(9, *map(_width, labels)), _WIDEST_NAME, console.width // 2)

    replicates = counted(results.sizes["replicate"], "replicate")
    title = f"Trial {printable(trial)}, {plan.periods[WHOLE_PERIOD]}, {replicates}: median and 90% interval"
    console.print(Text(title, style="bold"))
    for block in _blocks(columns, console.width - name_width):
        console.print()
        console.print(_table(labels, name_width, block))
    console.print()
    if any(row.perfect_knowledge for row in rows):
        console.print(Text("* Knows the true stock: a yardstick, not a candidate.", style="dim"))
    if any(row.shortcut for row in rows):
        console.print(Text("Shortcut: its estimate is the true stock with stated error.", style="dim"))
    if len(shown) < len(procedures):
        console.print(Text(f"{len(shown)} of {len(procedures):,} procedures are shown: see performance.csv."))
    for line in (*_failures(plan, reference, places), *_excuses(results, plan, all_rows, places)):
        console.print(Text(printable(line)))
    for one in maps:
        lead = f"Sweep of {sweep_label(one, all_rows)}: "
        console.print()
        console.print(Text.assemble((printable(lead), "bold"), printable(verdict(one, plan))))
    print_cautions(cautions(results, table), console)


def _failures(plan: Plan, rows: Sequence[PerformanceRow], places: dict[str, int]) -> Iterator[str]:
    for row in rows:
        if row.fails_threshold and not row.perfect_knowledge:
            label = f"{plan.measures[row.statistic].label}, {plan.periods[row.period]}"
            value = "not observed" if row.is_unobserved else number(row.value, places[row.statistic])
            name = marked(row.procedure, shortcut=row.shortcut)
            yield f"{name} fails: {label}, is {value}; must be {row.threshold}"


def _excuses(
    results: xr.Dataset, plan: Plan, rows: Sequence[PerformanceRow], places: dict[str, int]
) -> Iterator[str]:
    for trial in dict.fromkeys(row.trial for row in rows):
        for threshold, value in out_of_reach(results, plan, rows, trial):
            label = f"{plan.measures[threshold.statistic].label}, {plan.periods[threshold.period]}"
            yield (
                f"Even zero catch fails a threshold in trial {trial}, so that one is not counted there: "
                f"{label}, is {number(value, places[threshold.statistic])}; must be {describe(threshold)}"
            )


def print_cautions(found: Cautions, console: Console) -> None:
    """Those of the results come last, where the eye falls. The design is left to the page."""
    lead, groups = Text("Warning: ", "bold yellow"), dict(found.by_topic)
    if (count := len(groups.get(Topic.TRIALS, []))) > _MOST_OF_TRIALS:
        groups[Topic.TRIALS] = [f"The other trials have {count} warnings about the future: see report.html."]
    shown, rest = found.folded(Topic.MODEL)
    if rest:
        groups[Topic.MODEL] = [*shown, f"{len(rest)} more like these, with other numbers: see report.html."]
    order = (Topic.NOTES, Topic.MODEL, Topic.FUTURE, Topic.TRIALS, Topic.RESULTS)
    for group in (groups[topic] for topic in order if topic in groups):
        console.print()
        for caution in group:
            lines = Text(printable(caution)).wrap(console, max(console.width - len(lead), 20))
            for line in lines:
                line.rstrip()
            console.print(lead + Text("\n" + " " * len(lead)).join(lines))


def _width(text: Text) -> int:
    return max(line.cell_len for line in text.split(allow_blank=True))


def _label(row: PerformanceRow) -> Text:
    """The name, with the verdicts under it."""
    parts = [] if row.passes is None else [Text("pass", "green") if row.passes else Text("fail", "red")]
    if row.dominated:
        parts.append(Text("dominated", "dim"))
    name = printable(marked(row.procedure, shortcut=row.shortcut)) + (" *" if row.perfect_knowledge else "")
    return Text.assemble(name, "\n  " if parts else "", Text(", ").join(parts))


def _column(measure: Measure, rows: Sequence[PerformanceRow], places: int) -> _Column:
    cells = [Text(number(row.value, places)) for row in rows]
    if not measure.is_probability:
        for cell, row in zip(cells, rows, strict=True):
            detail = "not observed" if row.is_unobserved else interval(row.p5, row.p95, places)
            cell.append(f"\n{detail}", style="dim")
    heading = Text.assemble(printable(measure.label), (f"\n{printable(unit_words(measure))}", "not bold dim"))
    longest_word = max(map(len, heading.plain.split()), default=0)
    return _Column(heading, cells, max(min(longest_word, 16), 9, *map(_width, cells)))


def _blocks(columns: list[_Column], room: int) -> Iterator[list[_Column]]:
    block: list[_Column] = []
    for column in columns:
        if block and sum(one.width + _GAP for one in [*block, column]) > room:
            yield block
            block = []
        block.append(column)
    yield block


def _table(labels: list[Text], name_width: int, block: list[_Column]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column("Procedure", width=name_width, overflow="fold")
    for column in block:
        table.add_column(column.heading, justify="right", width=column.width, overflow="fold")
    for row, label in enumerate(labels):
        table.add_row(label, *(column.cells[row] for column in block))
    return table
