"""Tables with a row per year and a column per age: biology, catch at age and surveys at age."""

from typing import NamedTuple

import numpy as np

from mse.errors import InputError, Problems
from mse.inputs.data.years import runs, unused_years
from mse.inputs.schema.tables import Source
from mse.inputs.tables import Table, Tables


class YearsByAge(NamedTuple):
    values: np.ndarray
    """(year, age), with ages from 0."""
    warnings: tuple[str, ...]


def _age_columns(table: Table, ages: range, *, may_skip: bool) -> dict[int, str]:
    """Ages past the last would have to be pooled, and only the user knows how."""
    columns = table.numbered_columns(labelled=True)
    if not columns or any(age % 1 for age in columns):
        raise InputError(
            f"{table.path}: needs a column `year`, and a column per age that is headed by the age"
        )
    if max(columns) > ages[-1] and not may_skip:
        raise InputError(f"{table.path}: the age {max(columns):g} is past the plus group, {ages[-1]}")
    if missing := set(ages) - set(columns):
        raise InputError(f"{table.path}: no column for the age {runs(map(int, missing))}")
    if min(columns) < ages[0] and not may_skip:
        table.note(f"the ages below {ages[0]} are not used")
    return {age: columns[age] for age in ages}


def read_schedule(source: Source, years: range, ages: range, tables: Tables) -> YearsByAge:
    """With a row for the year after the last, which repeats the last unless the table has it."""
    table, problems = tables.read(source), Problems()
    columns, rows = _age_columns(table, ages, may_skip=False), table.by_whole("year", problems)
    if missing := set(years) - set(rows):
        problems.add(f"{table.path}: no row for the year {runs(missing)}")
    problems.raise_any()
    values = np.zeros((len(years) + 1, ages.stop))
    for at, row in enumerate([*(rows[year] for year in years), rows.get(years.stop, rows[years[-1]])]):
        for age, column in columns.items():
            with problems.gather():
                values[at, age] = table.number(row, column, percent=True)
    problems.raise_any()
    return YearsByAge(values, table.warnings)


def read_counts(
    source: Source, years: range, ages: range, plus_group: int, may_skip: bool, tables: Tables
) -> YearsByAge:
    """NaN where nothing was observed. A zero has no logarithm, so it counts as that too."""
    table, problems = tables.read(source), Problems()
    columns, rows = _age_columns(table, ages, may_skip=may_skip), table.by_whole("year", problems)
    values = np.full((len(years), plus_group + 1), np.nan)
    for year in sorted(rows.keys() & years):
        for age, column in columns.items():
            with problems.gather():
                values[year - years[0], age] = table.optional(rows[year], column, amount=True)
    problems.raise_any()
    if zeros := int((values == 0).sum()):
        table.note(f"{zeros} of the values are 0, which has no logarithm, and are left out of the fit")
    return YearsByAge(np.where(values > 0, values, np.nan), table.warnings + unused_years(table, rows, years))
