"""Telling from its content which program a source is from, and reading it."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.errors import InputError, Problems
from mse.importers.assessment import Assessment, Findings, ModelRun
from mse.importers.choices import Choices
from mse.importers.files import find_file, read_start
from mse.importers.ices.assessing import assess
from mse.importers.ices.sources import Indices, read_source, with_surveys
from mse.importers.ices.tables import StockTables
from mse.importers.ss3.parsing.report import version_of
from mse.importers.ss3.reading import read_run

_REPORT = "Report.sso"
_DRAWS = 200
_SAYS_NOTHING = re.compile(r"(report|index|stk|stock|fit|om|model|na|)([\W_].*)?", re.IGNORECASE)
_KINDS = (
    f"the {_REPORT} of Stock Synthesis 3.30, an R file with an FLStock or a SAM fit, FLR's long data frame "
    "as CSV, or a folder of Lowestoft files"
)


class NotAssessed(InputError):
    """A stock's data, with no N and F. `model` is the file that was written to fit them, if any."""

    def __init__(self, tables: StockTables, model: Path | None = None) -> None:
        next_step = f" are imported; fit them with mse condition {model}" if model else ""
        super().__init__(f"{tables.files[0]}: holds a stock's data, but no assessed N and F{next_step}")
        self.tables, self.model = tables, model


def read_assessments(sources: Sequence[Path], choices: Choices | None = None) -> list[Assessment]:
    """Each source is a folder, or its main file. A file of indices goes with the stocks."""
    choices, problems, findings = choices or Choices(), Problems(), Findings()
    reports: list[Path] = []
    stocks: list[tuple[Path, StockTables]] = []
    indices: list[Indices] = []
    # What overflows in a damaged file is refused later, as a value that is not finite.
    with np.errstate(all="ignore"):
        for source in sources:
            with problems.gather():
                if report := _report_in(source):
                    _require_new(report, reports)
                    reports.append(report)
                    continue
                own, own_indices = read_source(source, choices.object, findings)
                if not (own or own_indices):
                    raise _unknown(source)
                for tables in own:
                    _require_new(tables.files[0], [other.files[0] for _, other in stocks])
                    stocks.append((source, tables))
                indices += own_indices
        problems.raise_any()
        if not reports:
            return _from_tables(stocks, indices, choices, findings)
        if others := [path for path, _ in (*stocks, *indices)]:
            raise InputError(f"{others[0]}: cannot be imported together with a run of Stock Synthesis")
        return [*_from_reports(reports, choices)]


def _require_new(path: Path, earlier: Sequence[Path]) -> None:
    if any(map(path.samefile, earlier)):
        raise InputError(f"{path}: is given twice; to give a run more weight, use --weights")


def _report_in(source: Path) -> Path | None:
    if source.is_dir():
        path = find_file(source, _REPORT)
        if path and not _is_report(path):
            raise _unknown(path)
        return path
    if not source.is_file():
        raise InputError(f"{source}: {'not a file' if source.exists() else 'no such file or folder'}")
    return source if _is_report(source) else None


def _start_of(path: Path) -> bytes:
    return read_start(path, 1000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def _is_report(path: Path) -> bool:
    return bool(version_of(_start_of(path).decode("latin-1")))


def _unknown(source: Path) -> InputError:
    if source.is_dir():
        hint = f"To import the runs inside it, give each: {source / '*'}"
        return InputError(
            f"{source}: the folder has no {_REPORT}, which Stock Synthesis writes when it runs, and no R or "
            "Lowestoft files" + f". {hint}" * any(source.glob(f"*/{_REPORT}*"))
        )
    what = "this is not the output of an assessment that can be read"
    return InputError(
        f"{source}: {what if _start_of(source).strip() else 'the file is empty'}. Give {_KINDS}"
    )


def _from_reports(reports: Sequence[Path], choices: Choices) -> list[ModelRun]:
    if unused := [flag for flag in choices.flags if flag != "--fbar"]:
        raise InputError(f"{', '.join(unused)}: not for Stock Synthesis, whose runs say this themselves")
    problems, found = Problems(), []
    for path, name in zip(reports, _names(reports), strict=True):
        with problems.gather():
            found.append(read_run(path, name, choices.fbar))
    problems.raise_any()
    return found


def _from_tables(
    stocks: Sequence[tuple[Path, StockTables]],
    indices: Sequence[Indices],
    choices: Choices,
    findings: Findings,
) -> list[Assessment]:
    if not stocks:
        raise InputError(f"{indices[0][0]}: holds only indices; give the stock's file as well")
    if choices.fit and len(stocks) > 1:
        raise InputError("--fit: takes one stock; a model's grid makes a reference set")
    names = [" ".join(tables.name.split()) for _, tables in stocks]
    if len(set(names)) < len(names) or any(map(_SAYS_NOTHING.fullmatch, names)):
        names = _names([source for source, _ in stocks])
    problems, found = Problems(), list[Assessment]()
    draws = _DRAWS // len(stocks) if choices.draws is None else choices.draws
    joined = with_surveys([tables for _, tables in stocks], indices, choices.biomass or {})
    for tables, name in zip(joined, names, strict=True):
        tables.findings.extend(findings)
        if (tables.numbers is None or choices.fit) and len(stocks) == 1:
            raise NotAssessed(replace(tables, name=name, numbers=None, f=None))
        with problems.gather():
            if tables.numbers is None:
                raise NotAssessed(tables)
            found.append(assess(tables, name, choices, draws))
    problems.raise_any()
    return found


def _names(files: Sequence[Path]) -> list[str]:
    """A run is called by its folder, or its file if that was renamed; with more of its path if need be."""
    paths = []
    for file in files:
        whole = Path(os.path.abspath(file))  # noqa: PTH100 (a link keeps the name that the user gave it)
        stem = whole.name if whole.is_dir() else Path(whole.name.removesuffix(".gz")).stem
        is_alone = len(files) == 1 and not whole.is_dir() and _SAYS_NOTHING.fullmatch(stem)
        paths.append((*whole.parent.parts[1:], *[stem] * (stem.lower() != "report" and not is_alone)))
    for depth in range(1, max(map(len, paths)) + 1):
        names = ["/".join(parts[-depth:]) or "run" for parts in paths]
        if len(set(names)) == len(names):
            return names
    return [f"run {number + 1}" for number in range(len(files))]
