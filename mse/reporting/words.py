"""Numbers and names as the reader sees them, the same in every output."""

import math
import re
from collections.abc import Iterable, Sequence

import xarray as xr

from mse.metrics.plan import Measure
from mse.metrics.procedure_results import names
from mse.metrics.rows import StatisticRow
from mse.metrics.stored import shortcuts

_FIXED_DECIMALS = {"probability": 3, "proportion": 3, "share": 3, "B/K": 3, "B/dynamic B0": 3, "years": 1}
_TOO_LONG = 1e10
"""From here, as for eggs, a number is written with an exponent."""
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters become spaces: terminals obey them, and spreadsheets and fonts refuse them."""
    return _CONTROL.sub(" ", text)


def shortened(text: str, width: int) -> str:
    """At most `width` characters. The middle goes, since the names of a sweep differ at their ends."""
    if len(text) <= width:
        return text
    tail = (width - 1) // 2
    return f"{text[: width - 1 - tail]}…{text[-tail:]}"


def marked(name: str, *, perfect_knowledge: bool = False, shortcut: bool = False) -> str:
    """A procedure's name, with what it is told of the true stock unless the name says so."""
    told = "perfect knowledge" if perfect_knowledge else "shortcut" if shortcut else ""
    return name if told in name.casefold() else f"{name} ({told})"


def procedure_labels(results: xr.Dataset) -> list[str]:
    """The procedures' names as a warning gives them, with shortcuts marked."""
    found = shortcuts(results)
    return [marked(name, shortcut=name in found) for name in names(results, "procedure")]


def decimals(values: Iterable[float], unit: str = "") -> int:
    """Decimal places for a column: three significant figures of its largest value."""
    if unit in _FIXED_DECIMALS:
        return _FIXED_DECIMALS[unit]
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return min(max(2 - math.floor(math.log10(largest)), 0), 12) if largest else 0


def column_decimals(rows: Iterable[StatisticRow]) -> dict[str, int]:
    """Decimal places for each statistic."""
    columns: dict[str, list[StatisticRow]] = {}
    for row in rows:
        columns.setdefault(row.statistic, []).append(row)
    return {name: decimals([row.value for row in column], column[0].unit) for name, column in columns.items()}


def number(value: float, places: int, signed: bool = False) -> str:
    """1,234.5; a dash if undefined."""
    if math.isnan(value):
        return "–"
    text = "∞" if math.isinf(value) else f"{abs(value):,.{places}f}"
    if _TOO_LONG <= abs(value) < math.inf:
        text = f"{abs(value):.2e}".replace("e+", "e")
    if not text.strip("0.,"):
        return text
    return ("−" if value < 0 else "+" if signed else "") + text


def percent(share: float) -> str:
    """A share above zero, which never reads as none, nor as all unless it is."""
    if share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.1%}" if share < 0.02 or 0.99 < share < 1 else f"{share:.0%}"


def interval(low: float, high: float, places: int) -> str:
    return f"{number(low, places)}{' to ' if low < 0 else '–'}{number(high, places)}"


def summary_words(measure: Measure) -> str:
    """ "median", "mean" or "5th percentile"."""
    if not measure.summary.startswith("p"):
        return measure.summary
    rank = measure.summary[1:]
    endings = {} if "." in rank or rank in ("11", "12", "13") else {"1": "st", "2": "nd", "3": "rd"}
    return f"{rank}{endings.get(rank[-1], 'th')} percentile"


def unit_words(measure: Measure) -> str:
    """The unit, and the summary if it is not the usual one."""
    usual = measure.is_probability or measure.summary == "median"
    unit = "tonnes" if measure.unit == "t" else measure.unit
    return ", ".join(part for part in (unit, "" if usual else summary_words(measure)) if part)


def heading(measure: Measure) -> str:
    return f"{measure.label} ({unit_words(measure)})" if unit_words(measure) else measure.label


def in_sentence(measure: Measure) -> str:
    """Our own labels lose their capital. Users' names and proper names do not."""
    keep = measure.label == measure.name or measure.label.startswith(("Kobe", "ICES"))
    return measure.label if keep else measure.label[0].lower() + measure.label[1:]


def listing(items: Sequence[str], most: int = 0) -> str:
    """ "a, b and c"; beyond `most`, "a, b and 7 more"."""
    if most and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(part for part in (", ".join(items[:-1]), *items[-1:]) if part)


def quoted(names: Iterable[str], most: int = 0) -> str:
    return listing([f"“{name}”" for name in names], most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
