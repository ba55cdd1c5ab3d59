"""The rows of the three tables of statistics, and their passage to and from pandas."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import pandas as pd


class Place(NamedTuple):
    """What a row is about."""

    trial: str
    procedure: str
    period: str
    statistic: str


@dataclass(frozen=True)
class _Row:
    trial: str
    procedure: str
    period: str
    statistic: str
    unit: str
    summary: str

    @property
    def place(self) -> Place:
        return Place(self.trial, self.procedure, self.period, self.statistic)


@dataclass(frozen=True)
class StatisticRow(_Row):
    """A statistic, summarised over the replicates."""

    value: float
    standard_error: float
    mean: float
    p5: float
    p25: float
    median: float
    p75: float
    p95: float
    replicates: int
    """Those that are summarised: all, but for any in which an index is not observed."""

    @property
    def is_unobserved(self) -> bool:
        return self.replicates == 0


@dataclass(frozen=True)
class PerformanceRow(StatisticRow):
    """A row of performance.csv. A verdict is None where it does not apply."""

    threshold: str | None = None
    meets_threshold: bool | None = None
    close_call: bool | None = None
    passes: bool | None = None
    dominated: bool | None = None
    perfect_knowledge: bool = False
    shortcut: bool = False

    @property
    def fails_threshold(self) -> bool:
        return self.meets_threshold is False


@dataclass(frozen=True)
class LevelRow(StatisticRow):
    """A statistic over the replicates at one level of a grid axis."""

    axis: str
    level: str
    replicates_at_level: int


@dataclass(frozen=True)
class DifferenceRow(_Row):
    """`procedure` minus `versus`, with a 95% Monte Carlo interval, and how often it is higher and lower."""

    versus: str
    difference: float
    standard_error: float
    lower: float
    upper: float
    share_higher: float
    share_lower: float


_SUMMARIES = [field.name for field in fields(StatisticRow) if field.name not in Place._fields]
_VERDICTS = ["meets_threshold", "close_call", "passes", "dominated", "perfect_knowledge", "shortcut"]
_PERFORMANCE_COLUMNS = [field.name for field in fields(PerformanceRow)]
_LEVEL_COLUMNS = [*Place._fields, "axis", "level", *_SUMMARIES]
_DIFFERENCE_COLUMNS = [
    *("trial", "procedure", "versus", "period", "statistic", "unit", "summary"),
    *("difference", "standard_error", "lower", "upper", "share_higher", "share_lower"),
]


def _table(rows: Iterable[_Row], columns: Sequence[str]) -> pd.DataFrame:
    cells = ([getattr(row, column) for column in columns] for row in rows)
    return pd.DataFrame(
        [[math.nan if cell is None else cell for cell in row] for row in cells], columns=columns
    )


def performance_table(rows: Iterable[PerformanceRow]) -> pd.DataFrame:
    return _table(rows, _PERFORMANCE_COLUMNS).astype(dict.fromkeys(_VERDICTS, "boolean"))


def level_table(rows: Iterable[LevelRow]) -> pd.DataFrame:
    return _table(rows, _LEVEL_COLUMNS)


def difference_table(rows: Iterable[DifferenceRow]) -> pd.DataFrame:
    return _table(rows, _DIFFERENCE_COLUMNS)


def performance_rows(table: pd.DataFrame) -> list[PerformanceRow]:
    """The reverse of `performance_table`. One that was saved before there were shortcuts has none."""
    cells = table.assign(shortcut=table.get("shortcut", False))[_PERFORMANCE_COLUMNS].astype(object)
    for column in ("threshold", *_VERDICTS):
        cells[column] = cells[column].where(cells[column].notna(), None)
    return [PerformanceRow(*row) for row in cells.to_numpy().tolist()]
