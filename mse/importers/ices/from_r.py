"""Finding the stock and its surveys among the objects of an R file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.ices import flr, sam
from mse.importers.ices.long_frame import from_long_frame, has_long_columns
from mse.importers.ices.rfiles.unpacking import starts_as_r
from mse.importers.ices.rfiles.values import RValue, open_r_file
from mse.importers.ices.tables import StockTables, Survey
from mse.inputs.limits import MAX_SERIES

_SUFFIXES = {".rds", ".rda", ".rdata"}
_FLR, _MODEL, _RUN = "FLStock", "FLom", "FLmse"
_SAM, _FRAME, _INDEX = "SAM fit", "data frame", "FLIndex"
_MOST_LISTED = 40
_ADVICE = {
    **dict.fromkeys(
        ("FLSAM", "a4aFit", "FLXSA"), "add the fit to its FLStock in R (stock + fit), and save that"
    ),
    "msam": "a multi-stock SAM fit is not read, so make an FLStock of one of its stocks in R, and save that",
    "FLombf": "make an FLStock of it in R, with stock(), and save that",
    "FLBiol": "make an FLStock of it and its fisheries in R, and save that",
}


@dataclass(frozen=True)
class _Found:
    value: RValue
    kind: str
    names: tuple[str, ...]
    """Of the lists that it lies in, and lastly its own. The one object of an .rds file has none."""

    @property
    def label(self) -> str:
        return "$".join(self.names)

    def answers_to(self, wanted: str) -> bool:
        """Its own name is enough, with no `$`, which a shell would take for a variable."""
        parts = tuple(wanted.replace("@", "$").split("$"))
        runs = (self.names[start : start + len(parts)] for start in range(len(self.names)))
        return parts in runs or wanted in self.names or wanted == self.value.slot("name").text()


def is_r_file(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in _SUFFIXES or starts_as_r(path))


def read_r_file(path: Path, name: str, wanted: str | None) -> tuple[StockTables | None, tuple[Survey, ...]]:
    """The stock, unless the file holds only indices, and its surveys, which the stock holds too."""
    whole = open_r_file(path, name)
    found = list(_search(whole, ()))
    indices = [each for each in found if each.kind == _INDEX]
    stocks = [each for each in found if each.kind != _INDEX]
    if not found:
        raise InputError(f"{name}: {_nothing_in(whole)}")
    named = [each for each in found if wanted and each.answers_to(wanted)]
    if not stocks or (named and all(each.kind == _INDEX for each in named)):
        return None, _surveys(named or indices, path)
    if not wanted:  # a data frame beside a stock is as a rule a copy of it, made for plotting
        stocks = [each for each in stocks if each.kind != _FRAME] or stocks
    stock = _chosen(stocks, wanted, name)
    tables = _read(stock, path)
    if stock.kind != _SAM:
        tables = replace(tables, surveys=_surveys(_indices_of(stock, stocks, indices, tables), path))
    return tables, tables.surveys


def _search(value: RValue, names: tuple[str, ...]) -> Iterator[_Found]:
    classes = value.classes
    if flr.is_stock(value):
        yield _Found(value, _FLR, names)
    elif flr.is_index(value):
        yield _Found(value, _INDEX, names)
    elif sam.is_fit(value):
        yield _Found(value, _SAM, names)
    elif "data.frame" in classes:
        if has_long_columns(value.names):
            yield _Found(value, _FRAME, names)
    elif "FLom" in classes:
        yield _Found(value.slot("stock"), _MODEL, names)
    elif "FLmse" in classes:
        yield from (replace(each, kind=_RUN) for each in _search(value.slot("om"), names))
    elif "FLoem" in classes:  # its stock is only what a procedure would see of the FLom's
        yield from (each for each in _search(value.slot("observations"), names) if each.kind == _INDEX)
    elif "msam" not in classes:  # its elements are the fits that it started from, not its estimates
        for name, element in value.elements:
            yield from _search(element, (*names, name))


def _chosen(stocks: list[_Found], wanted: str | None, name: str) -> _Found:
    fitting = stocks
    if wanted:
        exact = [each for each in stocks if each.label == wanted]
        fitting = exact or [each for each in stocks if each.answers_to(wanted)]
    if len(fitting) == 1:
        return fitting[0]
    listed = _listed(
        [f"{_shortest(each, stocks)} ({each.kind})" for each in (fitting or stocks)[: _MOST_LISTED + 1]]
    )
    if not fitting:
        advice = f"it holds {listed}" if stocks[0].names else "it holds one stock, so leave out --object"
        raise InputError(f"{name}: there is no stock called {wanted!r}; {advice}")
    called = f" called {wanted!r}" if wanted else ""
    raise InputError(
        f"{name}: the file holds {len(fitting)} stocks{called}; choose with --object from {listed}"
    )


def _shortest(stock: _Found, stocks: list[_Found]) -> str:
    own = stock.names[-1] if stock.names else ""
    if sum(each.answers_to(own) for each in stocks) == 1:
        return own
    return f"'{stock.label}'" if len(stock.names) > 1 else own


def _read(stock: _Found, path: Path) -> StockTables:
    name = stock.names[-1] if stock.names else path.stem
    if stock.kind == _SAM:
        return sam.read_fit(stock.value, name, path)
    if stock.kind == _FRAME:
        return from_long_frame(stock.value.frame(), path, name)
    tables = flr.read_stock(stock.value, name, path)
    if stock.kind == _RUN:
        tables.findings.warn("This is the result of an MSE, so its last years are simulated, not assessed.")
    if stock.kind in (_MODEL, _RUN):
        tables.findings.note(
            "Of the FLom only its stock is read: not its stock-recruit model, reference points or methods."
        )
    return tables


def _indices_of(
    stock: _Found, stocks: list[_Found], indices: list[_Found], tables: StockTables
) -> list[_Found]:
    """Those in the smallest list around the stock that has any, unless they may be another stock's."""
    for depth in range(len(stock.names), -1, -1):
        around = stock.names[:depth]
        if not (near := [each for each in indices if each.names[:depth] == around]):
            continue
        others = (each for each in stocks if each.names[:depth] == around and each is not stock)
        if all(each.kind == _FRAME or _is_version_of(each, tables) for each in others):
            return near
        namesakes = [each for each in near if stock.names[-1] in map(_stem, each.names[depth:])]
        if not namesakes:
            tables.findings.warn(
                "The file's indices are left out: it holds several stocks and does not say whose they are. "
                "Save them with this stock alone, or in a file of their own."
            )
        return namesakes
    return []


def _stem(name: str) -> str:
    return re.sub(r"[._](idx|index|indices|tun)$", "", name)


def _is_version_of(other: _Found, tables: StockTables) -> bool:
    """As a stock is before and after its assessment. No two stocks have the same first catches."""
    try:
        theirs = _read(other, tables.files[0]).catch_numbers
    except InputError:
        return False
    if theirs is None or tables.catch_numbers is None:
        return False
    # The oldest ages may have been pooled in only one of them.
    first, second = (catches[0, :3, 0, :3] for catches in (theirs, tables.catch_numbers))
    return first.shape == second.shape and bool(
        (first > 0).any() and np.allclose(first, second, equal_nan=True)
    )


def _surveys(indices: list[_Found], path: Path) -> tuple[Survey, ...]:
    """A workspace often holds the same index twice, and two versions of one under the same name."""
    if len(indices) > MAX_SERIES:
        raise InputError(
            f"{indices[0].value.file}: the file holds more than the limit of {MAX_SERIES} indices"
        )
    surveys: dict[str, Survey] = {}
    for index in indices:
        own = index.names[-1] if index.names else ""
        name = own if own and not own.isdecimal() else index.value.slot("name").text() or own or path.stem
        survey = flr.read_index(index.value, name)
        if name in surveys:
            if surveys[name].years == survey.years and np.array_equal(
                surveys[name].values, survey.values, True
            ):
                continue
            survey = replace(survey, name=f"{index.label} ({len(surveys) + 1})")
        surveys[survey.name] = survey
    return tuple(surveys.values())


def _nothing_in(whole: RValue) -> str:
    held = [("", whole)] if whole.classes else whole.elements[: _MOST_LISTED + 1]
    classes = [kind for _, value in held for kind in value.classes[:1]]
    listed = _listed(
        [f"{name} ({value.classes[0]})".strip() if value.classes else name for name, value in held]
    )
    advice = next(
        (f"; {text}" for kind in classes for start, text in _ADVICE.items() if kind.startswith(start)), ""
    )
    only = f", only {listed}" if listed else ""
    return f"the file holds no FLStock, FLom, FLIndices, SAM fit or FLR data frame{only}{advice}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (" and more" if len(names) > _MOST_LISTED else "")
