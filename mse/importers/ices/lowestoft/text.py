"""The lines of a Lowestoft file, as words and numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.inputs.files import decode_table, read_bytes
from mse.inputs.limits import MAX_AGE, MAX_LOWESTOFT_BYTES, MAX_YEARS
from mse.inputs.tables.numbers import Stored, is_number, parse, shown_marks, tidy

_MISSING = frozenset({"na", "nan", "n/a", "#n/a"})
_REMARK = re.compile(r"#(?!N/A).*")
_YEARS = re.compile(r"""[\s"]*[12]\d{3}(?:\.0*)?"?(?P<gap>[\s,;]+)"?[12]\d{3}\b""", re.ASCII)
_HEAD_LINES = 30
_HEAD_BYTES = 16_384


class Line(NamedTuple):
    number: int
    text: str
    words: list[str]
    """Without any remark after `#`."""

    @property
    def figures(self) -> list[str]:
        """The numbers that it starts with."""
        return self.words[: next((at for at, w in enumerate(self.words) if not is_figure(w)), None)]

    @property
    def is_data(self) -> bool:
        return bool(self.words) and all(map(is_figure, self.words))

    @property
    def has_years(self) -> bool:
        return bool(_YEARS.match(self.text))


@lru_cache(maxsize=4096)
def is_figure(word: str) -> bool:
    return word.casefold() in _MISSING or (len(word) < 100 and is_number(word))


def shown(text: str) -> str:
    text = "".join(filter(str.isprintable, tidy(text[:200])))
    return f'"{text[:40]}{"…" * (len(text) > 40)}"'


def decimal_mark(words: Iterable[str]) -> str | None:
    """None if nothing tells whether 1,234 is a thousand or one."""
    marks = shown_marks(set(words))
    return "," if marks == {","} else "." if marks else None


def number_in(word: str, mark: str | None, place: str) -> float:
    if word.casefold() in _MISSING:
        return math.nan
    if isinstance(word, Stored):
        mark = "."
    if mark is None and "," in word and is_number(word):
        raise InputError(f"{place}: {shown(word)} is ambiguous; write numbers with a decimal point only")
    if (value := parse(word, mark or ".")) is None:
        raise InputError(f"{place}: {shown(word)} is not a number; write NA if it is missing")
    return value


def content_of(path: Path) -> bytes:
    content = read_bytes(path)
    if len(content) > MAX_LOWESTOFT_BYTES:
        raise InputError(f"{path}: the file has {len(content):,} bytes; the limit is {MAX_LOWESTOFT_BYTES:,}")
    return content


def head_of(path: Path) -> list[Line]:
    """Enough to tell what kind of file it is. Nothing if it is not text."""
    try:
        with path.open("rb") as file:
            start = file.read(_HEAD_BYTES)
        return _lines(decode_table(start, path).split("\n")[:_HEAD_LINES])
    except (OSError, InputError):
        return []


def years_line(lines: Sequence[Line]) -> int | None:
    """The position of the line with the first and last year."""
    return next((at for at, line in enumerate(lines[:_HEAD_LINES]) if line.has_years), None)


def _lines(texts: list[str]) -> list[Line]:
    """Those after the title that are not blank."""
    gap = next((found["gap"] for text in texts[1:_HEAD_LINES] if (found := _YEARS.match(text))), "")
    lines = []
    for number, text in enumerate(texts[1:], 2):
        if text.strip(' \t,;"'):
            lines.append(Line(number, text, _words(_REMARK.sub("", text), gap)))
    return lines


def _words(text: str, gap: str) -> list[str]:
    """Where commas or semicolons part the cells, an empty one stays, so that no later one changes its age."""
    text = tidy(text.replace('"', " ")).rstrip(",; ")
    if ";" in text:
        cells = text.split(";")
    elif "," in gap or ", " in text or (" " not in text and text.count(",") > 1):
        cells = text.split(",")
    else:
        return text.split()
    return [word for cell in cells for word in cell.split() or [""]]


class Text:
    def __init__(self, path: Path) -> None:
        texts = decode_table(content_of(path), path).split("\n")
        self.path, self.title, self.lines = path, tidy(texts[0]), _lines(texts)
        if not self.lines:
            raise InputError(f"{path}: the file {'has only one line' if self.title else 'is empty'}")
        self.has_code = any(line.text.startswith("#'") for line in self.lines)
        self._mark = decimal_mark(word for line in self.lines if line.is_data for word in line.words)

    def error(self, line: Line, cause: str) -> InputError:
        return InputError(f"{self.path}: line {line.number}: {cause}")

    def take(self, lines: Sequence[Line], at: int, what: str) -> Line:
        if at >= len(lines):
            raise self.error(self.lines[-1], f"the file ends here, without {what}")
        return lines[at]

    def numbers(self, line: Line, count: int, what: str) -> list[float]:
        if len(line.figures) < count:
            raise self.error(line, f"expected {what}, but found {shown(line.text)}")
        return self._values(line, line.words[:count])

    def whole(self, line: Line, count: int, what: str) -> list[int]:
        values = self.numbers(line, count, what)
        if not all(value.is_integer() and abs(value) < 10_000 for value in values):
            raise self.error(line, f"expected {what}, but found {shown(line.text)}")
        return [int(value) for value in values]

    def years(self, line: Line) -> range:
        first, last = self.whole(line, 2, "the first and last year")
        if not (line.has_years and 0 <= last - first < MAX_YEARS):
            raise self.error(line, f"{first} to {last} is not a range of years")
        return range(first, last + 1)

    def ages(self, line: Line) -> range:
        words = [word.removesuffix("+") for word in line.words]
        first, last = self.whole(line._replace(words=words), 2, "the first and last age")
        if not 0 <= first <= last <= MAX_AGE:
            raise self.error(line, f"{first} to {last} is not a range of ages")
        return range(first, last + 1)

    def block(
        self, rows: Sequence[Line], years: range, width: int, what: str, findings: Findings
    ) -> np.ndarray:
        """The first `width` numbers of each row. `what` says what those are."""
        for row in rows:
            count = len(row.figures)
            # One number before words may be prose, as in "2016 revised".
            if count < min(max(width, 2), len(row.words)):
                raise self.error(row, f"{shown(row.words[count])} is not a number; write NA if it is missing")
            if count < width:
                raise self.error(row, f"has {count} number{'s' * (count != 1)}, but needs {width}: {what}")
        cells = [row.figures for row in rows]
        widths = [len(row) for row in cells]
        usual = max(sorted(set(widths)), key=widths.count)
        for row, count in zip(rows, widths, strict=True):
            # One split or blank cell would move the rest of its row to other ages.
            if count > usual == width or (count != usual and re.search(r"\S *\t *\t\s*\S", row.text)):
                raise self.error(row, f"has {count} numbers, but other rows have {usual}: {what}")
        where = f"{self.path.name}: from line {rows[0].number}"
        if min(widths) > width and [row[0] for row in cells] == [str(year) for year in years]:
            findings.note(f"{where}, the first column is read as the year.")
            cells = [row[1:] for row in cells]
        if max(map(len, cells)) > width:
            findings.note(f"{where}, only the first {width} of up to {max(widths)} columns are read: {what}.")
        return np.array([self._values(row, words[:width]) for row, words in zip(rows, cells, strict=True)])

    def _values(self, line: Line, words: list[str]) -> list[float]:
        place = f"{self.path}: line {line.number}"
        return [number_in(word, self._mark, place) for word in words]


def span(values: range) -> str:
    return f"{values[0]} to {values[-1]}" if len(values) > 1 else str(values[0])
