"""One Lowestoft table: five lines of header, then numbers by year and age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft.text import Line, Text, span, years_line

_FULL, _BY_AGE, _CONSTANT, _BY_YEAR = 1, 2, 3, 5
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_UNIT = re.compile(
    r"units ?: ?(?P<stated>[^()]{1,30})|\b(?P<word>thousands|millions|kilograms|kg|grams|tonnes)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Grid:
    """The numbers of one file."""

    path: Path
    years: range
    ages: range
    values: np.ndarray
    """(year, age); NaN is missing."""
    places: Sequence[str]
    """Where each year stands in the file."""
    unit: str = ""
    is_timeless: bool = False
    """The file gives one row for all years."""
    has_plus: bool = False

    def refuse(self, wrong: np.ndarray, cause: str) -> None:
        """Name the first of the values that are `wrong`, if any is."""
        for year, age in np.argwhere(wrong)[:1]:
            raise InputError(f"{self.path}: {self.places[year]}: {self.values[year, age]:g} {cause}")

    def checked(self) -> "Grid":
        self.values[np.isin(self.values, _MISSING_CODES)] = np.nan
        self.refuse(self.values < 0, "is negative; write NA or -1 if it is missing")
        return self

    def over(self, years: range, ages: range) -> np.ndarray:
        """NaN where the file has nothing."""
        rows = np.zeros(len(years), int) if self.is_timeless else np.array(years) - self.years.start
        columns = np.array(ages) - self.ages.start
        padded = np.pad(self.values, 1, constant_values=np.nan)
        return padded[np.ix_(rows.clip(-1, len(self.years)) + 1, columns.clip(-1, len(self.ages)) + 1)]


def is_table(head: Sequence[Line]) -> bool:
    lines = [line for line in head if line.words]
    at = years_line(lines)
    return (
        at is not None
        and at <= 2
        and [len(line.figures) for line in lines[at + 1 : at + 3]] in ([2, 1], [1, 1])
    )


def content_code(head: Sequence[Line]) -> int | None:
    lines = [line for line in head if line.words]
    at = years_line(lines)
    figures = lines[at - 1].figures if at else []
    return int(figures[1]) if len(figures) > 1 and figures[1].isdecimal() else None


def read_table(path: Path, findings: Findings) -> Grid:
    text = Text(path)
    lines = [line for line in text.lines if line.words]
    at = years_line(lines[:3])
    at = 1 if at is None else at
    years = text.years(text.take(lines, at, "the first and last year"))
    ages = text.ages(text.take(lines, at + 1, "the first and last age"))
    format_line = text.take(lines, at + 2, "the format code")
    (code,) = text.whole(format_line, 1, "the format code")
    if code not in (_FULL, _BY_AGE, _CONSTANT, _BY_YEAR) or len(format_line.figures) > 1:
        raise text.error(format_line, "expected the format code alone: 1, 2, 3 or 5")
    width, what = (
        (len(ages), f"one for each age from {span(ages)}")
        if code in (_FULL, _BY_AGE)
        else (1, f"the format code is {code}")
    )
    is_timeless = code in (_BY_AGE, _CONSTANT)
    body = _unwrapped(lines[at + 3 :], width, 1 if is_timeless else len(years))
    text.take(body, 0, "any numbers")
    # Prose may follow the last row.
    count = max((at + 1 for at, line in enumerate(body) if _is_row(line, width)), default=1)
    rows = body[:count]
    values = text.block(rows, years, width, what, findings)
    if width == 1 and code != _FULL:
        _refuse_ages(text, rows, years)
    if is_timeless:
        for row, numbers in zip(rows, values, strict=True):
            if not np.array_equal(numbers, values[0], equal_nan=True):
                raise text.error(
                    row, f"differs from line {rows[0].number}, but format {code} has one row for all years"
                )
        rows, values = rows[:1] * len(years), values[:1]
    elif count != len(years):
        line = body[min(count, len(years), len(body) - 1)]
        raise text.error(line, f"the table has {count} rows, but the years {span(years)} need {len(years)}")
    if text.has_code:
        findings.warn(
            f"{path.name}: lines that start with #' are R code, which SAM would run. They are not run."
        )
    unit = _UNIT.search(text.title)
    return Grid(
        path,
        years,
        ages,
        np.broadcast_to(values, (len(years), len(ages))).copy(),
        [f"line {row.number}" for row in rows],
        unit=(unit["stated"] or unit["word"]).strip(' ",') if unit else "",
        is_timeless=is_timeless,
    ).checked()


def _is_row(line: Line, width: int) -> bool:
    return line.is_data or len(line.figures) >= max(width, 2)


def _refuse_ages(text: Text, rows: list[Line], years: range) -> None:
    """A table by age under the wrong format code must not be read as its first column."""
    for row in rows:
        figures = row.figures
        is_dated = len(figures) == 2 and len(rows) == len(years) and figures[0] == str(years[rows.index(row)])
        if len(set(figures)) > 1 and not is_dated:
            raise text.error(row, f"has {len(figures)} numbers, but its format code allows one")


def _unwrapped(lines: list[Line], width: int, count: int) -> list[Line]:
    """Rows that all run over the same number of lines, or a column that is written along one line."""
    data = [line for line in lines if line.is_data]
    if width == 1 and len(data) == 1 and len(data[0].words) == count:
        return [data[0]._replace(words=[word]) for word in data[0].words]
    each, left_over = divmod(len(data), count)
    if each < 2 or left_over:
        return lines
    rows = [data[at : at + each] for at in range(0, len(data), each)]
    shapes = {tuple(len(line.words) for line in row) for row in rows}
    if len(shapes) > 1 or sum(shapes.pop()) != width:
        return lines
    return [row[0]._replace(words=[word for line in row for word in line.words]) for row in rows]
