"""How the assessments in the loop fared: their errors, their retrospective pattern and their failures."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.metrics.procedure_results import ProcedureResults, names, ratio
from mse.metrics.stored import assessed

YEARS_BACK = {"spawning_biomass": 0, "fbar": 1}
"""Each quantity's latest estimate: there is no F for the year after the data."""
_PERCENTILES = (5, 25, 50, 75, 95)


class ErrorProcess(NamedTuple):
    """In the terms of the shortcut: estimate / truth = bias × exp(e − sigma² / 2), with e an AR(1) series."""

    sigma: float
    autocorrelation: float
    """From one year to the next, however often the stock is assessed."""
    bias: float


class Series(NamedTuple):
    years: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Hindsight:
    """What became of the estimates of one quantity."""

    errors: Series
    """Five percentiles × year of the latest estimate over the truth, less 1, by the year estimated."""
    rho: np.ndarray
    """Five percentiles of Mohn's ρ."""
    peels: list[Series]
    """The first replicate's last assessment, and then the earlier ones."""
    truth: Series
    """In that replicate."""


@dataclass(frozen=True)
class AssessmentRecord:
    """Of one procedure in one trial. Fits that failed are only counted."""

    fits: int
    failed: int
    peels: int
    process: ErrorProcess
    """Of the errors in spawning biomass."""
    quantities: dict[str, Hindsight]


def assessment_records(results: xr.Dataset) -> dict[tuple[str, str], AssessmentRecord]:
    """By trial and procedure, of which one is in memory at a time."""
    procedures = names(results, "procedure")
    return {
        (trial, name): assessment_record(ProcedureResults(results, at, procedures.index(name)))
        for name in assessed(results)
        for at, trial in enumerate(names(results, "trial"))
    }


def assessment_record(own: ProcedureResults) -> AssessmentRecord:
    failed = own.read("fit_failed")
    due = np.flatnonzero(np.isfinite(failed).any(axis=0))
    converged, lag = failed[:, due] == 0, int(own.read("data_lag"))
    after_data = own.first_year + due - lag + 1
    # The last assessment holds only so many years, and a peel's last year with data must be among them.
    recent = np.flatnonzero(due[-1:] - due < own.results.sizes["years_back"] - 1)[::-1]
    quantities, ratios = {}, {}
    for name, back in YEARS_BACK.items():
        believed = own.read(f"estimated_{name}", {"years_back": back})[:, due]
        ratios[name] = ratio(np.where(converged, believed, np.nan), _truth(own, name, after_data - back))
        peels = [
            np.where(converged[:, [at]], own.read(f"estimated_{name}", {"year": due[at]}), np.nan)
            for at in recent
        ]
        shown = [
            Series(after_data[at] - np.arange(1, peel.shape[1]), peel[0, 1:].copy())
            for at, peel in zip(recent, peels, strict=True)
        ]
        years = np.unique([one.years for one in shown]).astype(int)
        quantities[name] = Hindsight(
            Series(after_data - back, _percentiles(ratios[name] - 1)),
            _percentiles(_mohns_rho(peels, due[-1:] - due[recent])[:, None])[:, 0],
            shown,
            Series(years, _truth(own, name, years)[0].copy()),
        )
    return AssessmentRecord(
        fits=converged.size,
        failed=int(np.count_nonzero(~converged)),
        peels=max(len(recent) - 1, 0),
        process=error_process(ratios["spawning_biomass"], due),
        quantities=quantities,
    )


def error_process(ratios: np.ndarray, years: np.ndarray) -> ErrorProcess:
    """From estimates over the truth, (replicate, year), of which some may be NaN.

    Moments are taken about the mean of all. About each replicate's own, an error that lasts would be lost.
    """
    errors = np.log(np.where(ratios > 0, ratios, np.nan))
    if not np.isfinite(errors).any():
        return ErrorProcess(np.nan, np.nan, np.nan)
    mean, sigma = float(np.nanmean(errors)), float(np.nanstd(errors))
    return ErrorProcess(sigma, _yearly_correlation(errors - mean, years), float(np.exp(mean + sigma**2 / 2)))


def _yearly_correlation(errors: np.ndarray, years: np.ndarray) -> float:
    """Errors that are k years apart have the yearly correlation to the power of k."""
    if len(years) < 2:
        return 0.0
    gaps = np.diff(years)
    usual = int(np.bincount(gaps).argmax())
    before, after = errors[:, :-1][:, gaps == usual], errors[:, 1:][:, gaps == usual]
    both = np.isfinite(before + after)
    before, after = before[both], after[both]
    if not (scale := np.sqrt(np.sum(before**2) * np.sum(after**2))):
        return 0.0
    found = float(np.sum(before * after) / scale)
    return 0.0 if found < 0 and usual % 2 == 0 else float(np.sign(found) * abs(found) ** (1 / usual))


def _mohns_rho(assessments: list[np.ndarray], years_earlier: np.ndarray) -> np.ndarray:
    """(replicate,), from assessments (replicate, years back), the last one first. Mohn (1999), as a mean."""
    if len(assessments) < 2:
        return np.full(1, np.nan)
    last, *peels = assessments
    revisions = ratio(np.column_stack([peel[:, 1] for peel in peels]), last[:, 1 + years_earlier[1:]]) - 1
    return ratio(np.nansum(revisions, axis=1), np.isfinite(revisions).sum(axis=1))


def _truth(own: ProcedureResults, name: str, years: np.ndarray) -> np.ndarray:
    """(replicate, year), in past or projected years; NaN where the results do not have it."""
    cells, past = own.read("cell"), own.results["past_year"].values
    found = np.full((len(cells), len(years)), np.nan)
    if name in own.results:
        projected = years >= own.first_year
        found[:, projected] = own.series(name)[:, years[projected] - own.first_year]
    if f"past_{name}" in own.results:
        for at in np.flatnonzero(np.isin(years, past)):
            found[:, at] = own.read(f"past_{name}", {"past_year": years[at] - past[0]})[cells]
    return found


def _percentiles(values: np.ndarray) -> np.ndarray:
    """(5, column), of those that are known."""
    found, known = np.full((len(_PERCENTILES), values.shape[1]), np.nan), np.isfinite(values).any(axis=0)
    if known.any():
        found[:, known] = np.nanpercentile(values[:, known], _PERCENTILES, axis=0)
    return found
