"""Tables with a header row and a column of years, as SAM and ICES's TAF write them."""

import re
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft.table import Grid
from mse.importers.ices.lowestoft.text import content_of, decimal_mark, number_in, shown
from mse.inputs.limits import MAX_AGE, MAX_YEARS
from mse.inputs.tables.headers import Key, Row
from mse.inputs.tables.layout import data_of, place
from mse.inputs.tables.numbers import MISSING, is_number, without_footnote
from mse.inputs.tables.sheets import read_sheet

_AGE = re.compile(
    r"(?:x|a|age)?[ _.]?(?P<age>\d{1,3})(?:\.0+)? ?(?P<plus>\+|\.|plus|\+gp)?", re.ASCII | re.IGNORECASE
)
_YEAR = re.compile(r"X?([12]\d{3})(?:[.,]0+)?", re.ASCII)
_NO_AGE = re.compile(
    r"x|\.\.\.1|unnamed: 0|\d+-\d+|(f ?bar|f\W?\d+\W\d|mean|total|sum|ssb|tsb).*", re.IGNORECASE
)
_KEY = Key("year", None, "")


class Headed:
    def __init__(self, path: Path, findings: Findings) -> None:
        try:
            sheet, key = data_of(read_sheet(content_of(path), path, None, _KEY), _KEY, path)
        except InputError as error:
            # Its advice is to set a key of a model file, and there is none here.
            raise InputError(*(re.sub(r"; [^;]*\.columns\..*", "", p) for p in error.problems)) from None
        self.path = path
        self.columns = {at: name for at, name in enumerate(sheet.header.cells) if at != key and name}
        self._rows: dict[int, Row] = {}
        for row in sheet.rows:
            where = f"{path}: {place(sheet, row)}"
            if row is sheet.rows[-1] and row.cell(key) == "NA":
                findings.note(f"{path.name}: its last row has no year, and is not read.")
                continue
            if not (year := _YEAR.fullmatch(without_footnote(row.cell(key)))):
                raise InputError(f"{where}: {shown(row.cell(key))} is not a year")
            if self._rows.setdefault(int(year[1]), row) is not row:
                raise InputError(f"{where}: the year {year[1]} is given twice")
            if any(row.cells[len(sheet.header.cells) :]):
                raise InputError(f"{where}: has more cells than the header")
        if not self._rows:
            raise InputError(f"{path}: there are no rows under the header")
        self.years = range(min(self._rows), max(self._rows) + 1)
        if len(self.years) > MAX_YEARS:
            raise InputError(f"{path}: its years span more than the limit of {MAX_YEARS:,}")
        if gaps := [year for year in self.years if year not in self._rows]:
            raise InputError(f"{path}: the year {gaps[0]} is missing")
        self._places = [place(sheet, self._rows[year]) for year in self.years]
        self._is_spaced = sheet.delimiter == " "
        cells = [cell for row in sheet.rows for cell in row.cells]
        self._mark = decimal_mark(cells)
        if self._mark is None and sheet.delimiter == ";" and any("." in cell for cell in cells):
            raise InputError(
                f"{path}: its points could mark decimals or thousands; save it with commas between cells"
            )
        for note in sheet.notes:
            findings.note(f"{path.name}: {note.rstrip('.')}.")

    def has_numbers(self, column: int) -> bool:
        return any(is_number(row.cell(column)) for row in self._rows.values())

    def grid(self, columns: list[int], ages: range, *, has_plus: bool = False) -> Grid:
        values = np.full((len(self.years), len(columns)), np.nan)
        for at, (year, where) in enumerate(zip(self.years, self._places, strict=True)):
            row = self._rows[year]
            if len(row.cells) <= max(columns) and (self._is_spaced or len(columns) > 1):
                raise InputError(f"{self.path}: {where}: has fewer cells than the header")
            for age, column in enumerate(columns):
                if (cell := row.cell(column)).casefold() not in MISSING:
                    named = f"{self.path}: {where}, {shown(self.columns[column])}"
                    values[at, age] = number_in(cell, self._mark, named)
        return Grid(self.path, self.years, ages, values, self._places, has_plus=has_plus).checked()


def read_headed(path: Path, findings: Findings) -> Grid:
    table = Headed(path, findings)
    found = {at: match for at, name in table.columns.items() if (match := _AGE.fullmatch(name))}
    columns = sorted(found, key=lambda at: int(found[at]["age"]))
    ages = [int(found[at]["age"]) for at in columns]
    if not ages or ages != list(range(ages[0], ages[-1] + 1)) or ages[-1] > MAX_AGE:
        header = shown(", ".join(table.columns.values()))
        raise InputError(f"{path}: the header must have one column for each age, but has {header}")
    for at, name in table.columns.items():
        # Such as "+gp", without which the stock would lose its oldest fish.
        if at not in found and table.has_numbers(at) and not _NO_AGE.fullmatch(name):
            raise InputError(f"{path}: the column {shown(name)} is unclear; head it by its age, or remove it")
    if others := [name for at, name in table.columns.items() if at not in found]:
        findings.note(f"{path.name}: columns that are not ages are not read: {', '.join(others)}.")
    return table.grid(columns, range(ages[0], ages[-1] + 1), has_plus=bool(found[columns[-1]]["plus"]))
