"""A file of tuning fleets, or ICA's file of indices of biomass."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft.text import Line, Text, head_of, shown, span, years_line
from mse.importers.ices.tables import Survey
from mse.inputs.limits import MAX_SERIES, MAX_YEARS
from mse.inputs.tables.numbers import tidy


def is_survey_file(path: Path) -> bool:
    return path.is_file() and holds_surveys(head_of(path))


def holds_surveys(head: Sequence[Line]) -> bool:
    at = years_line(head)
    is_timed = at is not None and [len(line.figures) for line in head[at : at + 2]] == [2, 4]
    if is_timed and not (at and head[at - 1].is_data):
        return True
    return _ica_header(head) is not None


def read_surveys(path: Path, name: str, findings: Findings | None = None) -> tuple[Survey, ...]:
    """`name` is for a fleet that has none."""
    text, findings = Text(path), Findings() if findings is None else findings
    if (at := _ica_header(text.lines)) is not None:
        return with_own_names(_ica_indices(text, at, findings))
    return with_own_names(_fleets(text, name, findings))


def with_own_names(surveys: Sequence[Survey]) -> tuple[Survey, ...]:
    seen: Counter[str] = Counter()
    named = []
    for survey in surveys:
        seen[survey.name] += 1
        count = seen[survey.name]
        named.append(replace(survey, name=f"{survey.name} ({count})") if count > 1 else survey)
    return tuple(named)


def _fleets(text: Text, name: str, findings: Findings) -> list[Survey]:
    """The count of fleets on line 2 is often wrong, so each is found by its line of years."""
    lines = [line for line in text.lines if line.words]
    above = {line.number: before for before, line in zip(text.lines, text.lines[1:], strict=False)}
    at = 1 if lines and len(lines[0].figures) == 1 else 0
    surveys: list[Survey] = []
    while at < len(lines):
        line = lines[at]
        before = above.get(line.number)
        is_named = before is not None and not before.is_data
        if line.has_years and len(line.figures) == 2 and (line.is_data or is_named):
            if len(surveys) == MAX_SERIES:
                raise text.error(line, f"the file has more than the limit of {MAX_SERIES} fleets")
            label = tidy(before.text).strip(' #",;') if before and is_named else "" if before else text.title
            surveys.append(_fleet(text, lines[at:], label or name, findings))
            at += 3 + len(surveys[-1].years)
        elif line.is_data or len(line.figures) > 2:
            if surveys and not is_named:
                last = surveys[-1]
                raise text.error(line, f"{shown(last.name)} has more rows than its years, {span(last.years)}")
            raise text.error(line, f"expected a fleet's first and last year, but found {shown(line.text)}")
        else:
            at += 1
    if not surveys:
        raise text.error(text.lines[-1], "the file ends here, without any fleet's name and years")
    return surveys


def _fleet(text: Text, lines: list[Line], name: str, findings: Findings) -> Survey:
    years = text.years(lines[0])
    what = "two flags, then the start and end of the survey as shares of the year"
    start, end = text.numbers(text.take(lines, 1, what), 4, what)[2:]
    if not 0 <= start <= end <= 1:
        raise text.error(
            lines[1], f"the survey runs from {start:g} to {end:g}; give shares of the year, in order"
        )
    age_line = text.take(lines, 2, "the first and last age")
    ages = None if age_line.words[0].startswith("-") else text.ages(age_line)
    rows = lines[3 : 3 + len(years)]
    count = next((at for at, row in enumerate(rows) if not row.figures), len(rows))
    if count < len(years):
        line = lines[min(3 + count, len(lines) - 1)]
        raise text.error(
            line, f"{shown(name)} has {count} rows, but its years, {span(years)}, need {len(years)}"
        )
    what = f"effort, and one for each age from {span(ages)}" if ages else "effort, and the index"
    table = text.block(rows, years, 1 + (len(ages) if ages else 1), what, findings)
    effort, catch = table[:, :1], table[:, 1:]
    with np.errstate(all="ignore"):
        values = np.where((effort > 0) & (catch >= 0), catch / effort, np.nan)
    if np.isinf(values).any():
        raise text.error(rows[np.argwhere(np.isinf(values))[0, 0]], "the effort is too small to divide by")
    if ages and "biomass" in name.casefold():
        findings.warn(
            f'{text.path.name}: "{name}" has ages, so it is read as an index of numbers, not of biomass.'
        )
    return Survey(name, years, ages, (start + end) / 2, values)


def _ica_header(lines: Sequence[Line]) -> int | None:
    for at, line in enumerate(lines[:3]):
        if [word.strip("'").upper() for word in line.words[:2]] == ["YEAR", "VPA"] and line.words[2:]:
            return at
    return None


def _ica_indices(text: Text, at: int, findings: Findings) -> list[Survey]:
    """A row has the year, a column that is not used, and a value for each index."""
    names = [word.strip("'") for word in text.lines[at].words[2:]]
    if len(names) > MAX_SERIES:
        raise text.error(text.lines[at], f"the file has more than the limit of {MAX_SERIES} indices")
    rows = [line for line in text.lines[at + 1 :] if line.is_data or len(line.figures) > 1]
    text.take(rows, 0, "any numbers")
    dates = [text.whole(row, 1, "a year")[0] for row in rows]
    for row, before, year in zip(rows[1:], dates, dates[1:], strict=False):
        if not before < year < dates[0] + MAX_YEARS:
            raise text.error(row, f"the year {year} cannot follow {before}")
    years = range(dates[0], dates[-1] + 1)
    table = text.block(rows, range(0), 2 + len(names), "the year, VPA, and one for each index", findings)
    values = np.full((len(years), len(names)), np.nan)
    values[np.array(dates) - years.start] = np.where(table[:, 2:] >= 0, table[:, 2:], np.nan)
    return [
        Survey(
            name,
            years,
            None,
            np.nan,
            values[:, [column]],
            measures="spawning" if "SSB" in f"{text.title} {name}".upper() else "",
        )
        for column, name in enumerate(names)
    ]
