"""Surveys, with the catchability and the error that they show against the assessment's N."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.importers.assessment import Findings
from mse.importers.ices.fishery import Fishery
from mse.importers.ices.gaps import positive, spans
from mse.importers.ices.history import History, over
from mse.importers.ices.tables import Survey

_LEAST_VALUES = 3


@dataclass(frozen=True)
class AtAge:
    name: str
    timing: float
    plus_group: bool
    observed: np.ndarray
    """(year, age)"""
    catchability: np.ndarray
    sigma: np.ndarray
    """(iteration, age): NaN at ages not surveyed."""


@dataclass(frozen=True)
class Index:
    name: str
    timing: float
    observed: np.ndarray
    """(year,)"""
    selectivity: np.ndarray
    weight: np.ndarray
    """These two broadcast to (iteration, year, sex, age)."""
    catchability: np.ndarray
    """(iteration,)"""
    residual: np.ndarray
    """(iteration, year)"""


def fit_surveys(
    surveys: Sequence[Survey], past: History, fishery: Fishery, findings: Findings
) -> tuple[list[AtAge], list[Index]]:
    """Each survey at age gives an index of biomass too, for the rules that take one."""
    at_age, indices = [], []
    for survey in surveys:
        if survey.remark:
            findings.note(survey.remark)
        values = over(survey.values[None], survey.years, past.years)[0]
        values[~(np.isfinite(values) & (values >= 0))] = np.nan
        if not past.has_last_numbers:
            values[-1] = np.nan
        if survey.remark and np.isnan(survey.values).all():
            continue
        if survey.ages is None:
            index = _of_biomass(survey, values[:, 0], past, fishery, findings)
        else:
            values = _at_stock_ages(survey, survey.ages, values, past, findings)
            if (found := _at_age(survey, values, past, findings)) is None:
                findings.note(f"{survey.name} is left out: no age has {_LEAST_VALUES} values beside an N.")
                continue
            at_age.append(found)
            index = _summed(found, values, past, findings)
        indices += [index] if index else []
    return at_age, indices


def _timing(survey: Survey, usual: float, findings: Findings) -> float:
    if 0 <= survey.timing <= 1:
        return survey.timing
    findings.note(f"The files do not say when in the year {survey.name} is, so {usual:g} is taken.")
    return usual


def _present(past: History, timing: float) -> np.ndarray:
    return past.numbers * np.exp(-past.z * timing)


def _at_stock_ages(
    survey: Survey, ages: range, values: np.ndarray, past: History, findings: Findings
) -> np.ndarray:
    oldest = past.ages[-1]
    found = over(values, ages, past.ages)
    if past.has_plus_group and ages[0] <= oldest < ages[-1]:
        older = values[:, oldest - ages[0] :]
        found[:, -1] = np.where(np.isnan(older).all(axis=1), np.nan, np.nansum(older, axis=1))
        findings.note(f"{survey.name} is summed over the ages from {oldest}.")
    if ages[0] < past.ages[0]:
        findings.note(f"{survey.name} is left out below age {past.ages[0]}, where the stock starts.")
    if not past.has_last_recruits:
        found[-1, 0] = np.nan
    return found


def _at_age(survey: Survey, values: np.ndarray, past: History, findings: Findings) -> AtAge | None:
    assert survey.ages is not None
    timing = _timing(survey, 0.5, findings)
    present, oldest = _present(past, timing).sum(axis=2), survey.ages[-1] - past.ages[0]
    is_plus = bool(survey.plus_group) and 0 <= oldest < len(past.ages) - 1 and past.has_plus_group
    if is_plus:
        present[..., oldest] = present[..., oldest:].sum(axis=-1)
    observed = np.where((present > 0).all(axis=0), positive(values), np.nan)
    used = np.isfinite(observed).sum(axis=0) >= _LEAST_VALUES
    if not used.any():
        return None
    if zeros := int((values[:, used] == 0).sum()):
        findings.note(f"{survey.name} has {zeros} values of 0, which have no log and are left out at age.")
    if (few := np.isfinite(values).any(axis=0) & ~used).any():
        findings.note(
            f"{survey.name} has too few values at age {spans(np.array(past.ages)[few])} to be used."
        )
    ratios = np.log(observed / positive(present))[..., used]
    q, sigma = np.full((2, len(present), len(past.ages)), np.nan)
    q[:, used], sigma[:, used] = np.exp(np.nanmean(ratios, axis=1)), np.nanstd(ratios, axis=1, ddof=1)
    is_plus = is_plus and bool(used[oldest])
    return AtAge(survey.name, timing, is_plus, np.where(used, observed, np.nan), q, sigma)


def _summed(survey: AtAge, values: np.ndarray, past: History, findings: Findings) -> Index | None:
    """Over the ages that it still covers, and has done in most of its years."""
    given = np.isfinite(values[:-1]) & np.isfinite(survey.catchability[0])
    given = given[given.any(axis=1)]
    ages = given[-1] & (given.mean(axis=0) > 0.5) if len(given) else np.zeros(len(past.ages), bool)
    q, weight = np.where(ages, survey.catchability, 0.0), past.stock_weight[:1]
    if not weight[..., ages].any(axis=(2, 3)).all():
        weight = np.ones_like(weight)
    numbers = past.numbers[0] + 1e-300
    mean_weight = (numbers * weight[0]).sum(axis=1) / numbers.sum(axis=1)
    oldest = np.flatnonzero(np.isfinite(survey.catchability[0]))[-1]
    if survey.plus_group:
        q[:, oldest:] = q[:, oldest, None]
        older = _present(past, survey.timing)[0, ..., oldest:] + 1e-300
        mean_weight[:, oldest] = np.average(weight[0, ..., oldest:], axis=(1, 2), weights=older)
    selectivity = (q / q.max(axis=1, keepdims=True).clip(1e-300))[:, None, None]
    observed = (values * mean_weight)[:, ages].sum(axis=1)
    return _index(survey.name, survey.timing, observed, selectivity, weight, past, findings)


def _of_biomass(
    survey: Survey, values: np.ndarray, past: History, fishery: Fishery, findings: Findings
) -> Index | None:
    if not survey.measures:
        findings.warn(
            f"{survey.name} is left out: the files do not say which biomass it follows. Give "
            f'--biomass "{survey.name}=spawning", or exploitable, or total.'
        )
        return None
    everyone = np.ones((1, 1, 1, len(past.ages)))
    selectivity, weight, usual = {
        "spawning": (everyone, past.fecundity, past.spawning_time),
        "exploitable": (fishery.selectivity, fishery.catch_weight, 0.5),
        "total": (everyone, past.stock_weight, 0.5),
    }[survey.measures]
    findings.note(f"{survey.name} follows the {survey.measures} biomass.")
    return _index(survey.name, _timing(survey, usual, findings), values, selectivity, weight, past, findings)


def _index(
    name: str,
    timing: float,
    values: np.ndarray,
    selectivity: np.ndarray,
    weight: np.ndarray,
    past: History,
    findings: Findings,
) -> Index | None:
    followed = (_present(past, timing) * selectivity * weight).sum(axis=(2, 3))
    observed = np.where((followed > 0).all(axis=0), positive(values), np.nan)
    observed[-1] = np.nan  # rules see an index up to the last catch
    if np.isfinite(observed).sum() < _LEAST_VALUES:
        findings.note(f"{name} gives no index of biomass: it has under {_LEAST_VALUES} whole years.")
        return None
    ratios = np.log(observed / positive(followed))
    log_q = np.nanmean(ratios, axis=1)
    return Index(name, timing, observed, selectivity, weight, np.exp(log_q), ratios - log_q[:, None])
