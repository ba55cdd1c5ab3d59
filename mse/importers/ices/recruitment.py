"""Each cell's stock-recruit curve, which these assessments do not have."""

from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.importers.choices import CURVES, Choices
from mse.importers.ices.gaps import spans
from mse.importers.ices.history import History
from mse.importers.ices.stock_recruit import LEAST_REPLACEMENT, WIDEST_BEND, Fit, best_fit, fit_curve
from mse.operating_model.autocorrelation import residual_correlation
from mse.streams import generator

RECENT = 5
"""How many years futures draw their biology and selectivity from."""
_SEED = 0
_LEAST_PAIRS, _FEW_PAIRS = 3, 15
_FAR = 5
_LIMITS = {
    "low": "the data show no fall in recruitment at low spawning biomass, so the curve bends as low as is "
    "allowed",
    "high": "the data show no levelling off, so the curve bends as high as is allowed",
    "replacement": "the curve could not sustain even an unfished stock with recent biology, so its slope is "
    f"raised until spawners replace themselves {LEAST_REPLACEMENT:g} times, which is more hopeful than the "
    "data",
}


@dataclass(frozen=True)
class Recruitment:
    lag: int
    years: np.ndarray
    """Of spawning, of each pair whose recruits the assessment gives."""
    is_fitted: np.ndarray
    biomass: np.ndarray
    recruits: np.ndarray
    """(cell, pair)"""
    per_recruit: np.ndarray
    """(cell,): unfished spawning biomass, with recent biology."""
    fits: list[Fit]
    """By cell."""
    each_curve: list[Fit]
    """Fitted to the first cell's pairs, as they are."""

    @property
    def residuals(self) -> np.ndarray:
        """(cell, pair), about the median."""
        medians = np.array([fit.median(own) for fit, own in zip(self.fits, self.biomass, strict=True)])
        return np.log((self.recruits / medians.clip(1e-300)).clip(1e-4, 1e4))

    @property
    def fitted_years(self) -> tuple[int, int]:
        first, last = self.years[self.is_fitted][[0, -1]].tolist()
        return first, last

    @property
    def autocorrelation(self) -> np.ndarray:
        """(cell,)"""
        first, last = self.fitted_years
        within = (self.years >= first) & (self.years <= last)
        return np.array([residual_correlation(one[within]) for one in self.residuals])

    @property
    def by_steepness(self) -> np.ndarray:
        """(3, cell): K, R0 and steepness."""
        return np.transpose(
            [fit.by_steepness(own) for fit, own in zip(self.fits, self.per_recruit, strict=True)]
        )


def fit_recruitment(
    past: History, iterations: np.ndarray, is_resampled: np.ndarray, choices: Choices, findings: Findings
) -> Recruitment:
    """`iterations` and `is_resampled` are (cell,)."""
    lag = lag_of(past, choices.lag, findings)
    count = max(len(past.years) - lag - (not past.has_last_recruits), 0)
    years = np.array(past.years[:count], int)
    biomass, recruits = (
        of_cells(one, iterations)
        for one in (past.spawning_biomass[:, :count], past.recruits[:, lag:][:, :count])
    )
    is_fitted = _fitted_pairs(past, years, lag, choices.recruitment_years)
    is_fitted &= (biomass > 0).all(axis=0) & (recruits > 0).all(axis=0)
    if (pairs := int(is_fitted.sum())) < _LEAST_PAIRS:
        which = "in these --recruitment-years " * bool(choices.recruitment_years)
        raise InputError(
            f"there are {pairs} pairs of spawning biomass and recruits {which}to fit a curve to, and at "
            f"least {_LEAST_PAIRS} are needed"
        )
    per_recruit, curves = of_cells(_unfished_per_recruit(past, lag), iterations), choices.curves or (*CURVES,)
    if not (per_recruit > 0).all():
        raise InputError("no fish are mature after the year in which they are spawned; give a --lag of 1")
    rows, fixed = np.flatnonzero(is_fitted), choices.segmented_break
    if fixed and not 0.01 * biomass[0].min() < fixed < 10 * biomass[0].max():
        raise InputError(
            f"--segmented-break: {fixed:,.0f} t is far from the spawning biomass, which is from "
            f"{biomass[0].min():,.0f} to {biomass[0].max():,.0f} t"
        )
    resamples = generator(_SEED, "stock-recruit bootstrap").choice(rows, (len(iterations), pairs))
    fits = [
        best_fit(curves, biomass[cell, own], recruits[cell, own], per_recruit[cell], fixed)
        for cell, own in enumerate(np.where(is_resampled[:, None], resamples, rows))
    ]
    each = [fit_curve(curve, biomass[0, rows], recruits[0, rows], per_recruit[0], fixed) for curve in curves]
    found = Recruitment(lag, years, is_fitted, biomass, recruits, per_recruit, fits, each)
    _remark(found, bool(is_resampled.any()), fixed, findings)
    return found


def of_cells(by_iteration: np.ndarray, iterations: np.ndarray) -> np.ndarray:
    return by_iteration[iterations % len(by_iteration)]


def recent_rows(past: History) -> slice:
    return slice(max(len(past.years) - 1 - RECENT, 0), len(past.years) - 1)


def sex_ratio(past: History) -> np.ndarray:
    """(iteration, year, sex): of the recruits. A year with none takes the mean of the recent ones."""
    recruits = past.numbers[..., 0]
    usual = recruits[:, recent_rows(past)].sum(axis=1, keepdims=True) + 1e-300
    recruits = np.where(recruits.any(axis=2, keepdims=True), recruits, usual)
    return recruits / recruits.sum(axis=2, keepdims=True)


def lag_of(past: History, given: int | None, findings: Findings) -> int:
    first = past.ages[0]
    if given is not None:
        if given < first:
            raise InputError(f"--lag: must be at least the age of the recruits, {first}")
        return given
    if past.spawning_time > 0.5:
        findings.warn(
            f"The fish spawn late in the year, so ages are taken to count winter rings, as for autumn "
            f"herring: recruits at age {first} were spawned {_years(first + 1)} before. If ages count from "
            f"the year of spawning, give --lag {first}."
        )
        return first + 1
    if first == 0 and past.spawners[0, ..., 0].sum() > 0.01 * past.spawners[0].sum():
        findings.warn("Fish of age 0 are among the spawners, so they are taken to be spawned a year before.")
        return 1
    if past.spawning_time == 0.5:
        findings.warn(
            f"Recruits at age {first} are taken to have been spawned {_years(first)} before. If these are "
            f"autumn or winter spawners whose ages count winter rings, give --lag {first + 1}."
        )
    return first


def _years(count: int) -> str:
    return f"{count} year{'s' * (count != 1)}"


def _fitted_pairs(past: History, years: np.ndarray, lag: int, chosen: tuple[int, int] | None) -> np.ndarray:
    """Unless asked for, recruits after the last catch are left out: they rest on one survey, or on none."""
    if chosen and not (past.years[0] <= chosen[0] and chosen[1] <= past.years[-1]):
        raise InputError(f"--recruitment-years: the stock has the years {spans(past.years)}")
    first, last = chosen or (past.years[0], past.years[-2] - lag)
    return (years >= first) & (years <= last) & ~past.is_filled[: len(years)]


def _unfished_per_recruit(past: History, lag: int) -> np.ndarray:
    """(iteration,)"""
    mortality, fecundity, before, ratio = (
        one[:, recent_rows(past)].mean(axis=1)
        for one in (past.natural_mortality, past.fecundity, past.m_before_spawning, sex_ratio(past))
    )
    alive = np.exp(mortality - np.cumsum(mortality, axis=-1))
    if past.has_plus_group:
        alive[..., -1] /= -np.expm1(-mortality[..., -1])
    if lag == 0:  # a year's own recruits do not spawn
        alive[..., 0] = 0
    return (ratio[..., None] * alive * fecundity * np.exp(-mortality * before)).sum(axis=(1, 2))


def _percent(share: float | np.floating) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 or share == 1 else f"{share:.1%}"


def _remark(found: Recruitment, is_mixed: bool, fixed_break: float | None, findings: Findings) -> None:
    fits, fitted = found.fits, found.years[found.is_fitted]
    shares = {curve: np.mean([fit.curve == curve for fit in fits]) for curve in CURVES}
    mix = ", ".join(f"{CURVES[curve]} {_percent(share)}" for curve, share in shares.items() if share)
    where = f"at {fixed_break:,.0f} t, as was asked" if fixed_break else "within the spawning biomass seen"
    findings.note(
        f"The stock-recruit curve is ours, not the assessment's. It is fitted to the spawning of "
        f"{spans(fitted)} and the recruits {_years(found.lag)} later. "
        + (f"Each resample of those pairs keeps the curve that fits it best: {mix}. " * is_mixed)
        + f"A break lies {where}, and a smooth curve bends between "
        f"{WIDEST_BEND[0]:g} times the least and {WIDEST_BEND[1]:g} times the most."
    )
    if len(fitted) < _FEW_PAIRS:
        findings.warn(
            f"The stock-recruit curve rests on only {len(fitted)} years, so its scatter is likely too low."
        )
    for limit, text in _LIMITS.items():
        if share := np.mean([fit.limit == limit for fit in fits]):
            tell = findings.warn if share > (0.02 if limit == "replacement" else 0.25) else findings.note
            tell(f"In {_percent(share)} of the cells, {text}.")
    if (times := np.median(found.by_steepness[0] / found.biomass.max(axis=1))) > _FAR:
        findings.warn(
            f"K is {times:.0f} times the largest spawning biomass seen, as growth and mortality do not "
            "depend on density. So K, MSY and futures at low F lie far beyond the data: "
            "judge by Blim and Btrigger, not by depletion."
        )
