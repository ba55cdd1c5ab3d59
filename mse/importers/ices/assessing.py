"""From a stock's tables of N and F to an assessment, with a cell for each iteration or bootstrap."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, Problems
from mse.importers.assessment import Assessment, Suggested, TableCheck
from mse.importers.choices import Choices
from mse.importers.ices.checking import TITLES, check_values
from mse.importers.ices.dataset import Variables
from mse.importers.ices.fishery import Fishery, fishery_of
from mse.importers.ices.gaps import spans
from mse.importers.ices.history import History, history_of, over
from mse.importers.ices.recruitment import Recruitment, fit_recruitment, recent_rows
from mse.importers.ices.rfiles.unpacking import starts_as_r
from mse.importers.ices.samples import catch_samples
from mse.importers.ices.surveys import fit_surveys
from mse.importers.ices.tables import StockTables
from mse.importers.ices.units import in_tonnes, in_units_of
from mse.inputs.limits import MAX_CELLS

_USUAL_MAX_F = 4.0
_ROUNDED = 1e-3


class Theirs(NamedTuple):
    """What ours is set beside."""

    values: np.ndarray
    """(year,), of the first cell; NaN where the assessment has none."""
    is_stated: bool
    """Whether the files give it. Otherwise it follows from their tables, by its definition."""
    tolerance: float
    causes: list[str]


@dataclass(frozen=True)
class TableAssessment(Assessment):
    theirs: dict[TableCheck, Theirs]
    rate: np.ndarray
    """(year,): the first cell's F over its selectivity."""
    recruitment: Recruitment
    cells: str
    """What they are, in a sentence."""


def assess(tables: StockTables, name: str, choices: Choices, draws: int) -> TableAssessment:
    """`draws` is how many cells follow a point estimate."""
    findings, where = tables.findings, f"{tables.files[0]}: "
    check_values(tables)
    fbar_ages = fbar_ages_of(tables, choices.fbar)
    tables, units = in_tonnes(with_shares(tables, choices), choices.units)
    past = history_of(tables, choices.last_year)
    fishery = fishery_of(tables, past, fbar_ages)
    iterations, is_resampled, cells = _cells(tables, draws, is_asked=choices.draws is not None)
    problems = Problems()
    with problems.gather(where):
        recruitment = fit_recruitment(past, iterations, is_resampled, choices, findings)
    problems.raise_any()
    surveys, indices = fit_surveys(tables.surveys, past, fishery, findings)
    if surveys:
        findings.note(
            "A survey's catchability and sd at each age are those of its log ratio to the assessment's N. As "
            "N was fitted to the surveys, that sd is on the low side. Rules that take one index get the "
            "survey × the weights in the stock, summed over ages, under the same name."
        )

    variables = Variables(past, iterations)
    variables.add_stock(fbar_ages, tables.survival_sigma)
    variables.add_recruitment(recruitment)
    variables.add_fishery(fishery)
    variables.add_samples(catch_samples(past, fishery, findings))
    variables.add_surveys(surveys)
    variables.add_indices(indices)
    dataset = variables.dataset.assign_attrs(
        spawning_measure="spawning biomass", spawning_units="t", numbers_units=units.numbers
    )
    if len(tables.sexes) > 1:
        findings.note("Spawning biomass and recruits are of both sexes, and Fbar is their plain mean.")
    recent = past.years[recent_rows(past)]
    suggested = Suggested(
        max_f=max(_USUAL_MAX_F, 1.01 * float(past.f.max())),
        main_years=recruitment.fitted_years,
        fbar_ages=fbar_ages,
        resampled_years=(recent[0], recent[-1]),
        has_first_biology=past.has_last_numbers and not past.is_filled[-1],
    )
    theirs = _theirs(tables, past, fishery, recruitment.lag, fbar_ages)
    return TableAssessment(
        name,
        tables.program,
        tables.files,
        dataset,
        suggested,
        findings,
        theirs,
        fishery.rate[0],
        recruitment,
        cells,
    )


def fbar_ages_of(tables: StockTables, given: tuple[int, int] | None) -> tuple[int, int] | None:
    if given and not set(given) <= set(tables.ages):
        raise InputError(f"{tables.files[0]}: --fbar: the stock has the ages {spans(tables.ages)}")
    if given and tables.fbar_ages and given != tables.fbar_ages:
        own = spans(range(tables.fbar_ages[0], tables.fbar_ages[1] + 1))
        tables.findings.warn(f"Fbar is over the ages of --fbar, but the owners' is over {own}.")
    if not (given or tables.fbar_ages):
        tables.findings.warn(
            "The files do not give the ages of Fbar, so F is that of the most fished age, and an agreed "
            "F_MSY does not apply to it. Import again with --fbar LOW:HIGH."
        )
    return given or tables.fbar_ages


def with_shares(tables: StockTables, choices: Choices) -> StockTables:
    for name in ("f_before_spawning", "m_before_spawning"):
        if (share := getattr(choices, name)) is not None:
            tables = replace(tables, **{name: np.full_like(getattr(tables, name)[:1], share)})
            tables.findings.note(f"In place of the files', {TITLES[name]} is {share:g}, as was asked.")
    return tables


def _cells(tables: StockTables, draws: int, *, is_asked: bool) -> tuple[np.ndarray, np.ndarray, str]:
    """Each one's iteration, and whether its pairs of spawners and recruits are resampled; and in words."""
    count = max(len(values) for name in TITLES if (values := getattr(tables, name)) is not None)
    resampled = "a stock-recruit curve fitted to a resample of its years"
    if count > MAX_CELLS:
        raise InputError(f"{tables.files[0]}: has {count:,} iterations, and the limit is {MAX_CELLS:,}")
    if count > 1 and not tables.first_is_estimate:
        if is_asked and draws:
            tables.findings.warn(f"--draws is not used, as each of the {count:,} iterations is one cell.")
        curve = resampled if draws else "the stock-recruit curve that fits it best"
        words = f"The cells are {tables.draws or 'its iterations'}, each with {curve}."
        return np.arange(count), np.full(count, draws > 0), words
    cells = np.arange(draws + 1)
    if not draws:
        return cells, cells > 0, "It is one point estimate, so futures hold no uncertainty about parameters."
    words = "Cell 0 is the point estimate, with the stock-recruit curve that fits best. "
    if count == 1:
        words += f"The other {draws:,} differ only by {resampled}: futures hold no uncertainty about N and F."
        return 0 * cells, cells > 0, words
    words += f"The other {draws:,} each have {resampled}, and one of {tables.draws}."
    return np.append(0, 1 + cells[:-1] % (count - 1)), cells > 0, words


def _theirs(
    tables: StockTables, past: History, fishery: Fishery, lag: int, fbar_ages: tuple[int, int] | None
) -> dict[TableCheck, Theirs]:
    defined = {
        TableCheck.BIOMASS: ("spawning_biomass", past.spawning_biomass, past.has_last_recruits),
        TableCheck.RECRUITS: ("recruits", past.recruits, past.has_last_recruits),
        TableCheck.CATCH: ("catch" * tables.catch_is_fitted, fishery.catch, False),
    }
    if fbar_ages:
        defined[TableCheck.FBAR] = (
            "fbar" * (tables.fbar_ages in (None, fbar_ages)),
            past.fbar(fbar_ages),
            past.has_last_f,
        )
    is_printed, found = not starts_as_r(tables.files[0]), {}
    for check, (total, by_iteration, has_last) in defined.items():
        values, causes, tolerance = by_iteration[0].copy(), [], check.tolerance
        stated = over(tables.totals[total], tables.years, past.years)[0] if total in tables.totals else None
        if is_stated := stated is not None and bool((stated > 0).any()):
            assert stated is not None
            values = stated if check == TableCheck.FBAR else in_units_of(values, stated)
            tolerance = _ROUNDED if is_printed else tolerance
            causes.append(
                "The files' totals do not follow from their tables: these may be rounded, or not be the ones "
                "that the assessment used."
            )
        if check == TableCheck.BIOMASS:
            values[past.is_filled] = np.nan
            if lag == 0 and past.spawners[..., 0].any():
                causes = ["Fish of age 0 are mature, but a year's own recruits do not spawn in our step."]
            has_last &= past.has_last_f or not past.f_before_spawning.any()
        values[-1] = values[-1] if has_last else np.nan
        found[check] = Theirs(np.where(values > 0, values, np.nan), is_stated, tolerance, causes)
    return found
