"""A stock's past with no gaps, from its first assessed year to one past its last catch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.errors import InputError, Problems
from mse.importers.ices.checking import TITLES, refuse_where
from mse.importers.ices.gaps import from_nearest_year, in_years, otherwise, positive, spans
from mse.importers.ices.tables import StockTables

_TIMING = ("f_before_spawning", "m_before_spawning")
_BIOLOGY = ("natural_mortality", "maturity", "stock_weight", *_TIMING)
_LEAST_YEARS = 3
_ROUNDING = 0.01


@dataclass(frozen=True)
class History:
    """Each table is (iteration, year, sex, age), with one iteration if all are alike."""

    years: range
    ages: range
    numbers: np.ndarray
    """The last year's recruits are 0 unless `has_last_recruits`."""
    f: np.ndarray
    natural_mortality: np.ndarray
    maturity: np.ndarray
    stock_weight: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray
    has_plus_group: bool
    has_last_recruits: bool
    has_last_numbers: bool
    has_last_f: bool
    """Whether the assessment gives them. Otherwise they are survivors, and the F of the year before."""
    is_filled: np.ndarray
    """(year,): whether its spawners' biology is another year's."""

    @cached_property
    def fecundity(self) -> np.ndarray:
        return self.stock_weight * self.maturity

    @cached_property
    def z(self) -> np.ndarray:
        return self.f + self.natural_mortality

    @cached_property
    def spawners(self) -> np.ndarray:
        """Spawning biomass at age."""
        before = self.f * self.f_before_spawning + self.natural_mortality * self.m_before_spawning
        return self.numbers * self.fecundity * np.exp(-before)

    @cached_property
    def spawning_biomass(self) -> np.ndarray:
        """(iteration, year), as are the next two."""
        return self.spawners.sum(axis=(2, 3))

    @property
    def recruits(self) -> np.ndarray:
        return self.numbers[..., 0].sum(axis=2)

    def fbar(self, ages: tuple[int, int]) -> np.ndarray:
        return self.f[..., ages[0] - self.ages[0] : ages[1] + 1 - self.ages[0]].mean(axis=(2, 3))

    @cached_property
    def caught(self) -> np.ndarray:
        """Numbers, by Baranov's equation."""
        return self.numbers * self.f * -np.expm1(-self.z) / np.maximum(self.z, 1e-300)

    @cached_property
    def spawning_time(self) -> float:
        """By the share of M before it in the last year, or failing that of F."""
        shares = (self.m_before_spawning, self.f_before_spawning)
        if not any(share.any() for share in shares):
            return 0.0
        spawners = self.spawners[0, -2] + 1e-300
        times = (round(float(np.average(share[0, -2], weights=spawners)), 2) for share in shares)
        return min(next(filter(None, times), 0.01), 0.99)


def over(values: np.ndarray, own: range, years: range) -> np.ndarray:
    """From its `own` years along a second axis to other `years`, with NaN where it has none."""
    rows = np.array(years) - own[0]
    taken = values[:, rows.clip(0, len(own) - 1)].astype(float)
    taken[:, (rows < 0) | (rows >= len(own))] = np.nan
    return taken


def history_of(tables: StockTables, last_year: int | None) -> History:
    assert tables.numbers is not None
    assert tables.f is not None
    if len(tables.ages) < 2:
        raise InputError(f"{tables.files[0]}: the stock has one age, and needs two or more")
    f = _without_unfished_ages(tables, tables.f)
    years, findings = _years(tables, tables.numbers, f, last_year), tables.findings
    numbers, f = over(tables.numbers, tables.years, years), over(f, tables.years, years)
    biology, is_filled = biology_of(tables, years)

    # Programs write 0 for the recruits that they do not estimate.
    last = positive(numbers[:, -1])
    has_numbers, has_recruits = (bool(np.isfinite(ages).any()) for ages in (last[..., 1:], last[..., 0]))
    has_recruits &= bool(np.isfinite(last[..., 0]).all())
    has_f = has_numbers and bool(np.isfinite(f[:, -1]).all() and f[:, -1].any())
    if not has_f:
        f[:, -1] = f[:, -2]
    survivors = numbers[:, :-1] * np.exp(-f - biology["natural_mortality"])[:, :-1]
    numbers = np.array(np.broadcast_to(numbers, (len(survivors), *numbers.shape[1:])))
    has_plus_group = _has_plus_group(tables, numbers[0], survivors[0])
    aged = np.concatenate([0 * survivors[..., :1], survivors[..., :-1]], axis=-1)
    aged[..., -1] += survivors[..., -1] * has_plus_group
    _note_process_error(tables, numbers[0, 1:-1], aged[0, :-1])
    numbers[:, -1] = otherwise(numbers[:, -1], aged[:, -1]) if has_numbers else aged[:, -1]
    numbers[:, -1, :, 0] = last[..., 0] if has_recruits else 0.0

    source = "the assessment's own" if has_numbers else f"the survivors of {years[-2]}"
    findings.note(
        f"The last catch is that of {years[-2]}. Futures start from N in {years[-1]}, which is {source}"
        + ("." if has_recruits else ", with recruits from the stock-recruit curve.")
    )
    if not has_f and biology["f_before_spawning"][:, -1].any():
        findings.note(f"The spawning biomass shown for {years[-1]} is under the F of {years[-2]}.")
    return History(
        years,
        tables.ages,
        numbers,
        f,
        **biology,
        has_plus_group=has_plus_group,
        has_last_recruits=has_recruits,
        has_last_numbers=has_numbers,
        has_last_f=has_f,
        is_filled=is_filled,
    )


def _without_unfished_ages(tables: StockTables, f: np.ndarray) -> np.ndarray:
    never = np.isnan(f).all(axis=(0, 1, 2))
    if never.any() and not never.all():
        tables.findings.warn(f"No year has an F at age {spans(np.array(tables.ages)[never])}, so it is 0.")
        return np.where(never, 0.0, f)
    return f


def _years(tables: StockTables, numbers: np.ndarray, f: np.ndarray, chosen: int | None) -> range:
    has_numbers = in_years(numbers > 0)
    assessed = np.flatnonzero(has_numbers & ~in_years(np.isnan(numbers)) & ~in_years(np.isnan(f)))
    if len(assessed) < _LEAST_YEARS:
        raise InputError(
            f"{tables.files[0]}: {len(assessed)} years have N and F at every age, and at least "
            f"{_LEAST_YEARS} are needed"
        )
    first, last = assessed[[0, -1]]
    inside = np.isin(np.arange(len(tables.years)), range(first, last + 1)).reshape(-1, 1, 1)
    for name, values in (("numbers", numbers), ("f", f)):
        refuse_where(tables, name, np.isnan(values) & inside, "is missing")
    refuse_where(tables, "numbers", (numbers == 0) & inside & ~has_numbers[:, None, None], "is 0, as are all")
    if chosen is None:
        last = _last_fished(tables, numbers, f, first, last)
    elif chosen in (allowed := tables.years[first + _LEAST_YEARS - 1 : last + 1]):
        last = tables.years.index(chosen)
    else:
        raise InputError(f"{tables.files[0]}: --last-year: must be within {spans(allowed)}")
    if (barren := ~(numbers[:, last, :, 0] > 0).any(axis=1)).any():
        tables.findings.warn(
            f"There are no recruits in {tables.years[last]}{' in some iterations' * (not barren.all())}, so "
            "futures lack that year class. If they were not estimated, give --last-year "
            f"{tables.years[last] - 1}, and they come from the stock-recruit curve."
        )
    if unused := [year for at, year in enumerate(tables.years) if not first <= at <= last + 1]:
        why = "they lack N or F" + ", or come after --last-year" * (chosen is not None)
        tables.findings.note(f"The years {spans(unused)} are left out: {why}.")
    return range(tables.years[first], tables.years[last] + 2)


def _last_fished(tables: StockTables, numbers: np.ndarray, f: np.ndarray, first: int, last: int) -> int:
    """The row of the past's last year, where those from `first` to `last` have N and F."""
    counts = tables.landed_numbers if tables.catch_numbers is None else tables.catch_numbers
    totals = (tables.totals[name][..., None, None] for name in ("catch", "landings") if name in tables.totals)
    given = [one for one in (counts, *totals) if one is not None]
    caught = np.any([in_years(one > 0) for one in given], axis=0)
    if not caught.any():
        return last
    years, has_later_numbers = np.array(tables.years), in_years(numbers > 0)[last + 1 :].any()
    is_closed = not f[:, last].any() and any((one[:, last] == 0).any() for one in given)
    # A state-space model carries F on into a last year that has surveys but no catch; a table may have 0.
    if not (caught[last] or is_closed or has_later_numbers):
        last -= 1
    latest = max(np.flatnonzero(caught[: last + 1]), default=last)
    if first <= latest < last:
        tables.findings.warn(
            f"The files give N and F but no catch in {spans(years[latest + 1 : last + 1])}, and that is "
            "taken as the stock's past. If it is a forecast, or was never filled in, give "
            f"--last-year {years[latest]}."
        )
    if caught[last + 1 :].any() and has_later_numbers:
        tables.findings.warn(
            f"The catch of {spans(years[last + 1 :][caught[last + 1 :]])} is not used, as N or F is missing "
            f"at some age. Futures start in {years[last + 1]}."
        )
    return last


def biology_of(tables: StockTables, years: range) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """With the years whose spawners' biology had to be filled in."""
    given = {name: over(getattr(tables, name), tables.years, years) for name in _BIOLOGY}
    for name in ("maturity", "stock_weight"):  # a year of zeros was never filled in
        given[name][:, ~in_years(given[name] > 0) & (given[name] > 0).any()] = np.nan
    biology = {name: from_nearest_year(values) for name, values in given.items()}
    problems, is_filled = Problems(), np.zeros(len(years), bool)
    is_immature = (biology["maturity"] == 0).all(axis=(0, 1))
    for name, values in given.items():
        matters = ~is_immature | (name in ("natural_mortality", "maturity"))
        if (never := np.isnan(biology[name]) & matters).any():
            if name in _TIMING:
                tables.findings.warn(f"Where {TITLES[name]} is missing in every year, it is taken as 0.")
            else:
                ages = spans(np.array(tables.ages)[never.any(axis=(0, 1, 2))])
                problems.add(f"{tables.files[0]}: {TITLES[name]} is missing in every year, at age {ages}")
        elif (gaps := in_years(np.isnan(values) & matters)).any():
            is_filled |= gaps
            if gaps[:-1].any():
                tables.findings.warn(
                    f"In {spans(np.array(years[:-1])[gaps[:-1]])}, {TITLES[name]} is missing. The nearest "
                    "year's stands in, so spawning biomass there is not the owners', and the stock-recruit "
                    "fit leaves it out."
                )
        biology[name] = np.nan_to_num(biology[name]).clip(max=1 if name in _TIMING else None)
    problems.raise_any()
    if (barren := ~(biology["maturity"] * biology["stock_weight"]).any(axis=(2, 3)).all(axis=0)).any():
        raise InputError(
            f"{tables.files[0]}: maturity × weight in the stock is 0 at every age in "
            f"{spans(np.array(years)[barren])}"
        )
    if not biology["natural_mortality"][..., -1].all():
        raise InputError(f"{tables.files[0]}: natural mortality must be above 0 at the oldest age")
    return biology, is_filled


def _has_plus_group(tables: StockTables, numbers: np.ndarray, survivors: np.ndarray) -> bool:
    """FLR calls the last age a plus group unless told otherwise, so N is asked too."""
    oldest, age = positive(numbers[1:-1, :, -1]), tables.ages[-1]
    alone, pooled = (
        np.median(np.nan_to_num(np.abs(expected / oldest - 1), nan=1))
        for expected in (survivors[:-1, :, -2], survivors[:-1, :, -2:].sum(axis=-1))
    )
    if tables.plus_group is False or (alone < _ROUNDING and pooled > 5 * max(alone, _ROUNDING / 5)):
        tables.findings.warn(
            f"Age {age} is no plus group: N there holds no older fish. As in the assessment, those count for "
            f"nothing, and age {age + 1} of the operating model is neither fished nor mature."
        )
        return False
    if tables.plus_group is None:
        tables.findings.note(f"Age {age} is taken to be a plus group.")
    return True


def _note_process_error(tables: StockTables, numbers: np.ndarray, survivors: np.ndarray) -> None:
    """The oldest age is left out: a VPA works it out from its catch."""
    errors = np.log(positive(numbers) / positive(survivors))[..., 1:-1]
    errors = errors[np.isfinite(errors)]
    if tables.survival_sigma is None and len(errors) and np.median(np.abs(errors)) > _ROUNDING:
        tables.findings.warn(
            f"N is not the survivors of the year before: its log differs with an sd of {errors.std():.2f}, "
            "as in a state-space model. These files do not give that process error, so futures have none. "
            "Import the fit itself, or set projection.survival_sigma."
        )
