"""FLR's long data frame: one row for each slot, age, year, unit, season, area and iteration."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.importers.files import read_start
from mse.importers.ices.lowestoft.text import decimal_mark, number_in, shown
from mse.importers.ices.tables import FLR_BIOLOGY, FLR_OPTIONAL, FLR_TOTALS, StockTables, sexes_of
from mse.inputs.files import decode_table, read_bytes
from mse.inputs.limits import MAX_AGE, MAX_TABLE_CELLS, MAX_YEARS
from mse.inputs.tables.numbers import MISSING, tidy
from mse.inputs.tables.words import fold

_SLOTS = {slot: table for table, slot in (FLR_BIOLOGY | FLR_OPTIONAL).items()}
_CONSTANT = ("unit", "season", "area", "iter", "units")
_HEAD_BYTES = 4096


def has_long_columns(names: Iterable[object]) -> bool:
    found = {fold(str(name)) for name in names}
    return {"year", "data"} <= found and bool({"slot", "qname"} & found)


def is_long_frame(path: Path) -> bool:
    if not path.is_file():
        return False
    start = read_start(path, _HEAD_BYTES).replace(b"\0", b"").decode("latin-1")
    return _header(re.split(r"\r\n?|\n", start)) is not None


def _header(lines: list[str]) -> tuple[int, str] | None:
    """Its position, and the mark between its cells."""
    for at, line in enumerate(lines[:20]):
        if has_long_columns(re.findall(r"[A-Za-z]+", line)):
            mark = max(",;\t|", key=line.count)
            return at, mark if mark in line else " "
    return None


def read_long_frame(path: Path, name: str) -> StockTables:
    lines = decode_table(read_bytes(path), path).split("\n")
    if not (found := _header(lines)):
        raise InputError(f"{path}: found no header row with the columns slot, age, year and data")
    start, mark = found
    text = "\n".join(line.strip(" ") for line in lines[start:])
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True, strict=True)
    rows: dict[int, list[str]] = {}
    line = start + 1
    try:
        for cells in reader:
            if "".join(cells).strip() and (not rows or not cells[0].startswith("#")):
                rows[line] = cells
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: row {line}: {error}; is a quotation mark left open?") from None
    header = rows.pop(start + 1)
    # R's write.table puts no header over the row names.
    if rows and all(len(cells) == len(header) + 1 and cells[-1] for cells in rows.values()):
        is_named = all(cells[0].isdecimal() for cells in rows.values())
        header = ["", *header] if is_named else header
    for line, cells in rows.items():
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(f"{path}: row {line}: has {len(cells)} cells, but the header has {len(header)}")
    frame = pd.DataFrame([cells[: len(header)] for cells in rows.values()], list(rows), header, dtype=object)
    return _Frame(frame, path).tables(name)


def from_long_frame(frame: pd.DataFrame, path: Path, name: str) -> StockTables:
    return _Frame(frame.set_axis(range(1, len(frame) + 1)), path).tables(name)


class _Frame:
    """The frame's index is the number of each row, for messages."""

    def __init__(self, frame: pd.DataFrame, path: Path) -> None:
        self.path, self.findings = path, Findings()
        names = [fold(str(name)) for name in frame.columns]
        frame = frame.set_axis(["slot" if n == "qname" and "slot" not in names else n for n in names], axis=1)
        for column in ("slot", "age", "year", "data", *_CONSTANT):
            count = list(frame.columns).count(column)
            if count > 1 or (count == 0 and column not in _CONSTANT):
                raise InputError(f'{path}: the header needs one column "{column}", but has {count}')
        labels = {c: _labels(frame[c]) if c in frame else "" for c in ("slot", "age", "year", *_CONSTANT)}
        rows = pd.DataFrame(labels).assign(data=frame["data"])
        rows[["slot", "unit"]] = rows[["slot", "unit"]].map(str.lower)
        is_known = rows["slot"].isin([*_SLOTS, *FLR_TOTALS])
        if others := sorted(set(rows["slot"][~is_known]) - {"stock"}):
            self.findings.warn(
                f"These are not slots of an FLStock, and are not read: {', '.join(map(shown, others[:9]))}."
            )
        self.rows = rows[is_known].copy()
        if not self.rows["slot"].isin(list(_SLOTS)).any():
            raise InputError(f"{path}: no row holds a slot of an FLStock by age, such as stock.n or catch.n")

    def error(self, row: object, cause: str) -> InputError:
        return InputError(f"{self.path}: row {row}: {cause}")

    def tables(self, name: str) -> StockTables:
        rows = self.rows
        for column in ("season", "area"):
            if (count := rows[column].nunique()) > 1:
                raise InputError(f"{self.path}: the stock has {count} {column}s; only one can be read")
        is_total = rows["slot"].isin(FLR_TOTALS)
        has_plus = bool(rows["age"][~is_total].map(lambda label: label.endswith("+")).any())
        rows["data"] = self._data()
        rows["year"], years = self._axis(rows["year"], "year", MAX_YEARS)
        positions, ages = self._axis(rows["age"][~is_total], "age", MAX_AGE)
        if ages[-1] > MAX_AGE:
            raise self.error(positions.idxmax(), f"the age {ages[-1]} is above the limit of {MAX_AGE}")
        rows["age"] = positions.reindex(rows.index, fill_value=0)
        sexes = self._sexes()
        rows["iter"], iterations = pd.factorize(rows["iter"])
        shape = (len(iterations), len(years), len(sexes), len(ages))
        if np.prod(shape) > MAX_TABLE_CELLS:
            raise InputError(
                f"{self.path}: a slot would have more than the limit of {MAX_TABLE_CELLS:,} values"
            )
        if (twice := rows.duplicated(["slot", "iter", "year", "unit", "age"])).any():
            raise self.error(
                twice.idxmax(), "repeats an earlier row's slot, age and year; keep one stock in the file"
            )

        tables, totals = {}, {}
        units: dict[str, str] = {}
        for slot, part in rows.groupby("slot"):
            key, values = _SLOTS.get(str(slot), str(slot)), self._array(part, shape)
            if np.isnan(values).all():
                continue
            if slot in FLR_TOTALS:
                totals[key] = values[..., 0].sum(axis=2)
            else:
                tables[key] = values
            if len(stated := part["units"].unique()) > 1:
                raise InputError(f"{self.path}: {slot} is in both {shown(stated[0])} and {shown(stated[1])}")
            if stated[0]:
                units[key] = stated[0]
        self._check_assessed(tables, units)
        return StockTables(
            name=name,
            program="FLR's long data frame",
            files=[self.path],
            years=years,
            ages=ages,
            **{key: np.full((1, *shape[1:]), np.nan) for key in FLR_BIOLOGY} | tables,  # type: ignore[arg-type]
            totals=totals,
            units=units,
            sexes=sexes,
            plus_group=has_plus or None,
            first_is_estimate=len(iterations) == 1,
            draws="the iterations of the data frame" if len(iterations) > 1 else "",
            findings=self.findings,
        )

    def _data(self) -> pd.Series:
        data = self.rows["data"]
        if not pd.api.types.is_numeric_dtype(data):
            data = _labels(data)
            firsts = data.drop_duplicates()
            mark = decimal_mark(firsts)
            read = {
                text: np.nan
                if text.casefold() in MISSING
                else number_in(text, mark, f"{self.path}: row {row}")
                for row, text in firsts.items()
            }
            data = data.map(read)
        data = data.astype(float)
        if (wrong := (data < 0) & (data != -1) | np.isinf(data)).any():
            raise self.error(
                wrong.idxmax(), f"{data[wrong].iloc[0]:g} cannot be right; write NA if it is missing"
            )
        if (data == -1).any():
            self.findings.note("Values of -1 are read as missing.")
        return data.where(data >= 0)

    def _axis(self, labels: pd.Series, what: str, most: int) -> tuple[pd.Series, range]:
        """Each row's position among the years or ages, and those."""
        read = {}
        for row, label in labels.drop_duplicates().items():
            if not (found := re.fullmatch(r"([0-9]{1,4})(?:[.,]0+)?\+?", label)):
                raise self.error(row, f"the {what} {shown(label)} is not a whole number")
            read[label] = int(found[1])
        whole = range(min(read.values()), max(read.values()) + 1)
        if len(whole) > most:
            raise InputError(f"{self.path}: its {what}s, {whole[0]} to {whole[-1]}, span more than {most:,}")
        if gaps := sorted(set(whole) - set(read.values())):
            raise InputError(
                f"{self.path}: its {what}s run from {whole[0]} to {whole[-1]}, but no row has {gaps[0]}"
            )
        return labels.map(read).astype(int) - whole.start, whole

    def _sexes(self) -> tuple[str, ...]:
        codes, labels = pd.factorize(self.rows["unit"])
        if (sexes := sexes_of(list(labels))) is None:
            found = ", ".join(map(shown, labels[:5]))
            raise InputError(f'{self.path}: the column "unit" has {found}; only female and male can be read')
        self.rows["unit"] = np.argsort(list(sexes.values()))[codes]
        return tuple(sexes)

    def _array(self, part: pd.DataFrame, shape: tuple[int, ...]) -> np.ndarray:
        count = part["iter"].nunique()
        if count not in (1, shape[0]):
            raise self.error(
                part.index[0], f"{part['slot'].iloc[0]} has {count} iterations, but others have {shape[0]}"
            )
        values = np.full((count, *shape[1:]), np.nan)
        values[part["iter"] * (count > 1), part["year"], part["unit"], part["age"]] = part["data"]
        return values

    def _check_assessed(self, tables: dict[str, np.ndarray], units: dict[str, str]) -> None:
        if ("numbers" in tables) != ("f" in tables):
            has, lacks = ("stock.n", "harvest") if "numbers" in tables else ("harvest", "stock.n")
            self.findings.warn(f"The file has {has} but not {lacks}, so the stock is read as not assessed.")
            del tables[_SLOTS[has]]
        if "f" in tables and units.get("f", "").lower() != "f":
            if units.get("f", "").lower() == "hr":
                raise InputError(f"{self.path}: harvest is a harvest rate; give instantaneous F")
            self.findings.warn(
                "The file does not say what harvest is. It is read as F, not as a harvest rate."
            )


def _labels(column: pd.Series) -> pd.Series:
    codes, values = pd.factorize(column.astype(object))
    texts = np.array([*(tidy(str(value)) for value in values), ""], dtype=object)
    return pd.Series(texts[codes], column.index, dtype=object)
