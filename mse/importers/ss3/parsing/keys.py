"""The age-length keys and the keys of ageing error, which are blocks of rows in place of tables."""

import re

import numpy as np

from mse.importers.ss3.parsing.report import Report
from mse.importers.ss3.parsing.table import Table

_LENGTH_KEY = re.compile(r"Seas:\s+(\d+)\s+Sub_Seas:\s+(\d+)\s+Morph:\s+(\d+)")
_AGEING_KEY = re.compile(r"KEY:\s+(\d+)")
_ROW = re.compile(r"^[ \t]*\d.*", re.MULTILINE)


class LengthKeys:
    """By season, subseason and morph, as SS3 numbers them. Each is converted when it is first asked for."""

    def __init__(self, report: Report, ages: int) -> None:
        self._report, self._ages = report, ages
        pieces = _LENGTH_KEY.split(report.section("AGE_LENGTH_KEY") if report.has("AGE_LENGTH_KEY") else "")
        places = zip(*(map(int, pieces[at::4]) for at in (1, 2, 3)), strict=True)
        self._blocks = dict(zip(places, pieces[4::4], strict=True))
        self._read: dict[tuple[int, ...], np.ndarray] = {}
        self.subseasons = max((place[1] for place in self._blocks), default=0)
        first = next(iter(self._blocks.values()), "")
        self.lengths = _block(report, "AGE_LENGTH_KEY", first, ages)[:, 0]
        """The lower edges of the bins; none if the report has no keys."""

    def has(self, season: int, subseason: int) -> bool:
        return any(place[:2] == (season, subseason) for place in self._blocks)

    def key(self, season: int, subseason: int, morph: int) -> np.ndarray:
        """(age, length)"""
        place = season, subseason, morph
        if place not in self._read:
            rows = _block(self._report, "AGE_LENGTH_KEY", self._blocks.get(place, ""), self._ages)
            if not np.array_equal(rows[:, 0], self.lengths):
                raise self._report.error(
                    f"AGE_LENGTH_KEY: that of season {season}, subseason {subseason} and morph {morph} "
                    "lacks some lengths"
                )
            self._read[place] = rows[:, 1:].T
        return self._read[place]


def ageing_key(report: Report, number: int, ages: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The bins, and the share of each true age that is read as each: (age, bin)."""
    pieces = _AGEING_KEY.split(report.section("AGE_AGE_KEY") if report.has("AGE_AGE_KEY") else "")
    blocks = dict(zip(map(int, pieces[1::2]), pieces[2::2], strict=True))
    rows = _block(report, "AGE_AGE_KEY", blocks.get(number, ""), ages)
    bins, first = np.unique(rows[:, 0], return_index=True)  # a second sex repeats the key
    return (bins, rows[first, 1:].T) if len(bins) else None


def _block(report: Report, name: str, block: str, ages: int) -> np.ndarray:
    """(bin, 1 + age), from the lowest bin up."""
    table = Table(report.text, name, [], _ROW.findall(block.strip().partition("\n\n")[0]))
    rows = table.numbers(range(1 + ages))
    table.require(rows > -1e-6, "shares must be numbers that are not negative")
    return rows[::-1].clip(0)
