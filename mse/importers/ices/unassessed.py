"""A stock's raw tables, made ready to fit: with no gaps in the biology, known units and a rough past.

The rough past is a cohort analysis (Pope 1972). It gives starting values and a steepness.
"""

from dataclasses import dataclass, replace

import numpy as np

from mse.errors import InputError
from mse.importers.choices import FISH_PER_UNIT, Choices
from mse.importers.ices.assessing import fbar_ages_of, with_shares
from mse.importers.ices.checking import check_values
from mse.importers.ices.fishery import Fishery, fishery_of
from mse.importers.ices.gaps import from_nearest_year, in_years, otherwise, positive, spans
from mse.importers.ices.history import History, biology_of, over
from mse.importers.ices.recruitment import lag_of
from mse.importers.ices.stock_recruit import fit_curve
from mse.importers.ices.surveys import AtAge, Index, fit_surveys
from mse.importers.ices.tables import StockTables
from mse.importers.ices.units import in_tonnes
from mse.operating_model.cell import survivorship

_LEAST_YEARS = 10
_TERMINAL_F = 0.3
_UNSETTLED = 3
"""The last years, in which a cohort analysis mostly repeats its terminal F."""
STEEPNESS_RANGE = (0.4, 0.95)


@dataclass(frozen=True)
class RawStock:
    tables: StockTables
    rough: History
    """Its biology is the files'. Weights are in tonnes for `fish` fish."""
    fish: float
    """In a unit of the tables' numbers."""
    caught: np.ndarray
    """(year, age), to the last catch. NaN where missing."""
    fishery: Fishery
    surveys: list[AtAge]
    indices: list[Index]
    fbar_ages: tuple[int, int] | None
    lag: int
    unfished_biomass: float
    steepness: float
    """Both are of a Beverton-Holt curve through the rough past."""


def raw_stock(tables: StockTables, choices: Choices) -> RawStock:
    """Raises `InputError` if no model can be written."""
    findings, where = tables.findings, tables.files[0]
    check_values(tables)
    if len(tables.sexes) > 1:
        raise InputError(f"{where}: a model to fit needs one sex")
    if tables.plus_group is False:
        findings.warn(f"Age {tables.ages[-1]} is a plus group in the model, though the files say it is none.")
    fbar_ages = fbar_ages_of(tables, choices.fbar)
    tables = _first_iteration(with_shares(tables, choices))
    years = _years(tables, choices.last_year)
    first = _rough_past(tables, years)
    # N and F are needed to tell the units.
    known = {name: over(getattr(first, name), years, tables.years) for name in ("numbers", "f")}
    scaled, units = in_tonnes(replace(tables, numbers=known["numbers"], f=known["f"]), choices.units)
    if units.numbers not in FISH_PER_UNIT:
        raise InputError(f"{where}: the units are unclear; give --units, such as --units millions,kg")
    rough = replace(first, stock_weight=first.stock_weight * units.tonnes)
    caught = over(_caught(tables), tables.years, years)[0, :-1, 0]
    if (caught > 0).any(axis=0).sum() < 3:
        raise InputError(f"{where}: a model to fit needs catch numbers at three ages or more")
    if (gaps := ~(caught > 0).any(axis=1)).any():
        findings.warn(
            f"There is no catch at age in {spans(np.array(years[:-1])[gaps])}. The fit carries F through, "
            "and unless a total is stated, the catch that rules see there is assumed from the nearest year."
        )
    fishery = fishery_of(scaled, rough, fbar_ages)
    surveys, indices = fit_surveys(scaled.surveys, rough, fishery, findings)
    if not (surveys or indices):
        findings.warn("There is no survey, so the fit will say little of the latest years.")
    lag = lag_of(rough, choices.lag, findings)
    fish = FISH_PER_UNIT[units.numbers]
    return RawStock(
        tables, rough, fish, caught, fishery, surveys, indices, fbar_ages, lag, *_curve(tables, rough, lag)
    )


def _first_iteration(tables: StockTables) -> StockTables:
    several = {
        name: values[:1]
        for name, values in vars(tables).items()
        if isinstance(values, np.ndarray) and values.ndim == 4 and len(values) > 1
    }
    if several:
        tables.findings.warn("The model is fitted to the first iteration's data alone.")
    return replace(tables, totals={name: one[:1] for name, one in tables.totals.items()}, **several)  # type: ignore[arg-type]


def _caught(tables: StockTables) -> np.ndarray:
    whole, landed, discarded = (
        np.full(tables.maturity.shape, np.nan) if one is None else np.where(one >= 0, one, np.nan)
        for one in (tables.catch_numbers, tables.landed_numbers, tables.discard_numbers)
    )
    return otherwise(whole, landed + otherwise(discarded, 0))


def _years(tables: StockTables, last: int | None) -> range:
    """To one past the last catch."""
    fished = np.array(tables.years)[in_years(_caught(tables) > 0)]
    if last is not None:
        if last not in fished:
            raise InputError(f"{tables.files[0]}: --last-year: must be a year with catch numbers")
        fished = fished[fished <= last]
    if len(fished) < _LEAST_YEARS:
        raise InputError(
            f"{tables.files[0]}: {len(fished)} years have catch numbers, and a fit needs {_LEAST_YEARS}"
        )
    return range(fished[0], fished[-1] + 2)


def _rough_past(tables: StockTables, years: range) -> History:
    biology, is_filled = biology_of(tables, years)
    counts = over(_caught(tables), tables.years, years)
    caught = np.nan_to_num(from_nearest_year(positive(counts)))[0, :, 0]
    mortality = biology["natural_mortality"][0, :, 0]
    total = _TERMINAL_F + mortality
    numbers = np.maximum(caught, 1e-9) * total / _TERMINAL_F / -np.expm1(-total)
    for year in range(len(years) - 3, -1, -1):
        half = np.exp(mortality[year, :-2] / 2)
        numbers[year, :-2] = (numbers[year + 1, 1:-1] * half + caught[year, :-2]) * half
    f = np.full(numbers.shape, _TERMINAL_F)
    f[:-2, :-2] = np.maximum(np.log(numbers[:-2, :-2] / numbers[1:-1, 1:-1]) - mortality[:-2, :-2], 0)
    return History(
        years,
        tables.ages,
        numbers[None, :, None],
        f[None, :, None],
        **biology,
        has_plus_group=True,
        has_last_recruits=True,
        has_last_numbers=True,
        has_last_f=False,
        is_filled=is_filled,
    )


def _curve(tables: StockTables, rough: History, lag: int) -> tuple[float, float]:
    """K and steepness, with the first year's biology, as a model file defines them."""
    mortality, fecundity, before = (
        one[0, 0, 0] for one in (rough.natural_mortality, rough.fecundity, rough.m_before_spawning)
    )
    spawning = fecundity * np.exp(-mortality * before) * (np.array(rough.ages) > 0)
    per_recruit, pairs = float(survivorship(mortality) @ spawning), len(rough.years) - 1 - _UNSETTLED - lag
    if pairs < 3 or not per_recruit > 0:
        raise InputError(f"{tables.files[0]}: too few years have both spawners and, {lag} later, recruits")
    biomass, recruits = rough.spawning_biomass[0, :pairs], rough.recruits[0, lag : lag + pairs]
    unfished, _, steepness = fit_curve("beverton_holt", biomass, recruits, per_recruit).by_steepness(
        per_recruit
    )
    return float(unfished), round(float(np.clip(steepness, *STEEPNESS_RANGE)), 2)
