"""Reading ICES stocks, and giving them the files of indices that come with them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.importers.ices.from_r import is_r_file, read_r_file
from mse.importers.ices.long_frame import is_long_frame, read_long_frame
from mse.importers.ices.lowestoft.contents import files_in
from mse.importers.ices.lowestoft.folder import is_lowestoft, read_lowestoft
from mse.importers.ices.lowestoft.surveys import is_survey_file, read_surveys
from mse.importers.ices.tables import StockTables, Survey
from mse.inputs.documents import suggest
from mse.inputs.limits import MAX_SERIES

Indices = tuple[Path, tuple[Survey, ...]]
"""A file of them."""


def read_source(
    source: Path, wanted: str | None, findings: Findings
) -> tuple[list[StockTables], list[Indices]]:
    """Both are empty if it is of no kind that is read here."""
    if not source.is_dir():
        return _read_file(source, wanted, findings)
    objects = [file for file in files_in(source) if is_r_file(file)]
    if is_lowestoft(source) and not (wanted and objects):
        tables = _read_lowestoft(source, wanted)
        if objects:
            tables.findings.warn(
                f"The folder's tables are read, and not {', '.join(file.name for file in objects)}. A saved "
                "fit or FLStock holds more: to import one, give its own path."
            )
        return [tables], []
    objects = objects or [file for file in files_in(source) if is_long_frame(file)]
    found = [_read_file(file, wanted, findings) for file in objects]
    stocks = [stock for own, _ in found for stock in own]
    if len(stocks) > 1:
        listed = ", ".join(stock.files[0].name for stock in stocks)
        raise InputError(f"{source}: the folder holds several stocks; give the path of one of {listed}")
    return stocks, [indices for _, own in found for indices in own]


def _read_file(path: Path, wanted: str | None, findings: Findings) -> tuple[list[StockTables], list[Indices]]:
    if is_r_file(path):
        tables, surveys = read_r_file(path, str(path), wanted)
        return ([tables], []) if tables else ([], [(path, surveys)])
    if is_survey_file(path):
        return [], [(path, read_surveys(path, path.stem, findings))]
    if is_long_frame(path):
        _refuse_object(path, wanted)
        return [read_long_frame(path, path.name)], []
    return [_read_lowestoft(path, wanted)] if is_lowestoft(path) else [], []


def _read_lowestoft(path: Path, wanted: str | None) -> StockTables:
    _refuse_object(path, wanted)
    return read_lowestoft(path, "")


def _refuse_object(path: Path, wanted: str | None) -> None:
    if wanted:
        raise InputError(f"{path}: --object picks from an R file, and this is none")


def with_surveys(
    stocks: Sequence[StockTables], files: Sequence[Indices], measures: dict[str, str]
) -> list[StockTables]:
    """Rules must see the same data in every cell, so each stock gets all the surveys."""
    surveys: dict[str, Survey] = {}
    for survey in (one for own in (*(s.surveys for s in stocks), *(own for _, own in files)) for one in own):
        if any(_is_same(survey, other) for other in surveys.values()):
            continue
        name = plain = _plain(survey.name)
        for number in range(2, len(surveys) + 2):
            name = f"{plain}_{number}" if name.casefold() in surveys else name
        surveys[name.casefold()] = replace(survey, name=name)
    if len(surveys) > MAX_SERIES:
        raise InputError(f"{stocks[0].files[0]}: there are more than the limit of {MAX_SERIES} indices")
    for name, measure in measures.items():
        key, known = _plain(name).casefold(), [one.name for one in surveys.values() if one.ages is None]
        if key not in surveys or surveys[key].ages is not None:
            raise InputError(f'--biomass: there is no index of biomass "{name}"; {suggest(name, known)}')
        surveys[key] = replace(surveys[key], measures=measure)
    paths = [path for path, _ in files]
    return [replace(one, surveys=(*surveys.values(),), files=[*one.files, *paths]) for one in stocks]


def _plain(name: str) -> str:
    """A dot would split a key of `--set`."""
    return re.sub(r"\s+", " ", name.replace(".", "_")).strip() or "Survey"


def _is_same(one: Survey, other: Survey) -> bool:
    """As when a fit holds the survey that a file gives too, under any name."""
    if (one.years, one.ages) != (other.years, other.ages):
        return False
    first, second = (np.where(values > 0, values, 0) for values in (one.values, other.values))
    return bool(first.any() or one.name == other.name) and np.allclose(first, second, rtol=1e-6, atol=0)
