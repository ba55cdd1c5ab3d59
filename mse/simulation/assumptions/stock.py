"""Recruitment, removals, selectivity and the indices' noise, which come from the fit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.inputs.schema.projection import FutureIndex, Projection
from mse.simulation.assumptions.table import RECENT, Assumption, span

RECENT_COHORTS = 10
_NOISE = 1.5
"""The ratio of two standard deviations that is a large difference."""
_FEW = 5
"""Fewer points say too little of a spread."""


class Measures(NamedTuple):
    """What is compared, for one cell or as the mean over cells. NaN is what a model lacks."""

    as_assessed: float
    is_steady: float
    """Whether catch follows Baranov's equation."""
    is_fitted: float
    """Whether a model file describes the stock, so that its keys can be named."""
    cohorts: float
    """How many have an estimated deviation that the data have seen."""
    last_cohort: float
    random_cohorts: float
    past_recruitment: float
    """The mean of the latest of those cohorts, over the stock-recruit curve."""
    future_recruitment: float
    """The same over the projected years, in which it runs from `least_recruitment` to `most_recruitment`."""
    least_recruitment: float
    most_recruitment: float
    first_biomass: float
    """The futures' mean spawning biomass in their first year, over the fit's."""
    past_sigma: float
    model_sigma: float
    future_sigma: float
    past_correlation: float
    future_correlation: float
    growth_to_recent: float
    """Unfished spawning biomass per recruit in the future, over that with the weights of recent years."""
    growth_to_first: float
    """The same, over that with the weights of the first year, which K refers to."""
    mortality_to_recent: float
    """Natural mortality in the future, over that of recent years."""
    survival_sigma: float
    """Of the process error, at the age with the most."""
    msy: float
    msy_at_ceiling: float
    """Whether some fleet's F at MSY is the highest allowed."""
    unfished_level: float
    """The depletion at which the stock settles with no catch and mean recruitment."""
    past_harvest: float
    past_unreported: float
    future_unreported: float
    """True catch over reported catch."""
    fixed_to_msy: float
    """The true fixed catches, over MSY."""
    past_age: np.ndarray
    """(fleet,): the mean age that its selectivity would catch from an unfished stock."""
    future_age: np.ndarray
    age_shift: np.ndarray
    """(fleet,): the share of that catch which changes age."""
    shares: np.ndarray
    """(fleet,): of the TAC."""
    fixed_catch: np.ndarray
    residual_sd: np.ndarray
    """(index,)"""
    residuals: np.ndarray
    """(index,): how many there are."""
    future_sd: np.ndarray
    """(index,)"""
    index_shift: np.ndarray
    """(index,): what its future selectivity and weights see of the last year's fish, over that year's own."""


def recruitment(found: Measures, projection: Projection) -> Iterator[Assumption]:
    estimated, future_mean = found.cohorts >= _FEW, f"{found.future_recruitment:.2f} of the curve"
    if found.most_recruitment > 1.01 * found.least_recruitment:
        future_mean += f" (from {found.least_recruitment:.2f} to {found.most_recruitment:.2f} by year)"
    past_mean, past_sigma, far_mean, far_sigma = "on the curve", "not estimated", "", ""
    if estimated:
        count, last = min(round(found.cohorts), RECENT_COHORTS), round(found.last_cohort)
        past_mean = f"{found.past_recruitment:.2f} of the curve in {span(last - count + 1, last)}"
        past_sigma = f"sd {found.past_sigma:.2f}, autocorrelation {found.past_correlation:.2f}"
        chance = np.exp(2 * max(found.past_sigma, found.model_sigma) / np.sqrt(count))
        if is_far(found.future_recruitment, found.past_recruitment, max(1.25, chance)):
            far_mean = f"recruitment averaged {past_mean}, but averages {future_mean} in the future."
        # Penalised deviations are shrunk, so a future wider than they are is as it should be.
        if (
            not found.past_sigma / _NOISE
            <= found.future_sigma
            <= _NOISE * max(found.past_sigma, found.model_sigma)
        ):
            far_sigma = (
                f"recruitment varies with an sd of {found.future_sigma:.2f} in the future, but the fitted "
                f"deviations have {found.past_sigma:.2f}."
            )
    key, setting = "projection.recruitment_multiplier", projection.recruitment_multiplier
    yield Assumption("Mean recruitment", past_mean, future_mean, key, far_mean, setting)
    spread = f"sd {found.future_sigma:.2f}, autocorrelation {found.future_correlation:.2f}"
    if (unseen := round(found.random_cohorts)) > 1:
        spread += f"; also in the {unseen} youngest cohorts"
    yield Assumption(
        "Spread of recruitment",
        past_sigma,
        spread if found.future_sigma else "none",
        "projection.recruitment_sigma",
        far_sigma,
        projection.recruitment_sigma,
    )
    if is_far(found.first_biomass, 1, 1.005):
        difference, whose, key = "", "the fit's", "recruitment.deviations"
        remedy = "End this range where the data do, or use draws."
        if not found.is_fitted:
            whose, key = "the operating model's", "projection.recruitment_sigma"
            remedy = "That mean follows this and projection.recruitment_autocorrelation."
        if is_far(found.first_biomass, 1, 1.05):
            difference = (
                f"the futures start at {found.first_biomass:.2f} times {whose} spawning biomass, as mature "
                f"cohorts that no data have seen are taken at their mean. {remedy}"
            )
        future = f"{found.first_biomass:.2f} times it, on average"
        yield Assumption("First spawning biomass", whose, future, key, difference)


def removals(found: Measures, projection: Projection) -> Iterator[Assumption]:
    past, future, difference = found.past_unreported, found.future_unreported, ""
    if is_far(past, future, 1.15):
        difference = (
            f"true catch was {past:.2f} times the reported catch, but is {future:.2f} times it in the future."
        )
    if is_far(past, 1, 1.005) or is_far(future, 1, 1.005):
        texts = f"{past:.2f} times the reported", f"{future:.2f} times the reported"
        key, setting = "projection.catch_multiplier", projection.catch_multiplier
        asked_for = setting is not None and is_far(future, 1, 1.005)
        yield Assumption("True catch", *texts, key, difference, setting, asked_for)
    if found.msy == 0:
        difference = "the stock sustains no catch, so MSY and B_MSY are zero. Check the curve and mortality."
        yield Assumption("MSY", "", "none", "steepness", difference)
    if found.msy_at_ceiling > 0:
        difference = (
            f"yield is still rising where a fleet reaches its highest F, {projection.max_f:g}. So that "
            "ceiling sets F_MSY and B_MSY, and the yardstick fishes at it. Judge by depletion instead."
        )
        yield Assumption("MSY", "", "at the highest F", "projection.max_f", difference)
    if found.fixed_to_msy > 0.999:
        difference = "the fixed catches alone are as much as the stock can yield, or more, whatever the TAC."
        future_text = f"{found.fixed_to_msy:.2f} times MSY"
        yield Assumption("Catch outside the TAC", "", future_text, "projection.fixed_catch", difference)


def is_far(one: float, other: float, ratio: float) -> bool:
    return one > other * ratio or other > one * ratio


def selectivity(
    found: Measures, projection: Projection, fleets: Sequence[str], last_year: int
) -> Iterator[Assumption]:
    """Only fleets that have a future catch, and whose curves change, get a row of their own."""
    key, recent = "projection.selectivity_years", span(last_year - RECENT + 1, last_year)
    years = span(*(projection.selectivity_years or (last_year, last_year)))
    if found.as_assessed and not projection.selectivity_years:
        years = "the assessment's forecast (or last year)"
    changed = np.flatnonzero((found.shares + found.fixed_catch > 0) & (found.age_shift > 0.02)).tolist()
    if not len(changed) and found.as_assessed:  # it may swing from year to year about that mean
        yield Assumption("Selectivity", f"its mean in {recent}", f"much the same: as in {years}", key)
    elif not len(changed):
        yield Assumption("Selectivity", f"steady in {recent}", f"as in {years}", key)
    for at in changed:
        past, future, difference = f"{found.past_age[at]:.1f}", f"{found.future_age[at]:.1f}", ""
        if found.age_shift[at] > 0.2:
            difference = (
                f"{fleets[at]} keeps its selectivity of {years}, which moves {found.age_shift[at]:.0%} of "
                f"its catch to other ages than in {recent} (mean age {future} against {past})."
            )
        past, future = f"mean age {past} in {recent}", f"as in {years}: mean age {future}"
        yield Assumption(f"Selectivity of {fleets[at]}", past, future, key, difference, years)
    if found.is_steady:
        future = f"at most {projection.max_f:g} a year for any fleet"
        yield Assumption("Highest F", "", future, "projection.max_f")
    ceiling = projection.max_harvest_rate
    if ceiling is None and found.is_steady:
        return
    yield Assumption(
        "Highest harvest rate",
        "not known" if np.isnan(found.past_harvest) else f"{found.past_harvest:.0%} of an age in a year",
        "no ceiling" if ceiling is None else f"at most {ceiling:.0%}",
        "projection.max_harvest_rate",
    )


def index_noise(found: Measures, projection: Projection, indices: Sequence[str]) -> Iterator[Assumption]:
    for at, name in enumerate(indices):
        given, past, future = (
            projection.indices.get(name, FutureIndex()),
            found.residual_sd[at],
            found.future_sd[at],
        )
        if not given.observed:
            continue
        # No check on an import reads a survey's gear in the forecast, where the assessment never uses it.
        if found.as_assessed and is_far(shift := found.index_shift[at], 1, 1.15):
            difference = (
                f"the future selectivity and weights of {name} see {shift:.2f} times as much of the same "
                "fish as its last ones did, so the index jumps. Give the last year here to keep those."
            )
            texts = "as in the last year", f"{shift:.2f} times that, for the same fish"
            yield Assumption(f"Index {name}: level", *texts, "projection.selectivity_years", difference)
        difference = ""
        # A future that is noisier than a close fit is cautious, and the sigma floor makes it common.
        if found.residuals[at] >= _FEW and (past > _NOISE * future or future > 2 * max(past, 0.1)):
            refit = f" Set this, or where the table has CVs, estimate indices.{name}.additional_variance."
            difference = (
                f"the index has errors with an sd of {future:.2g} in the future, but its residuals have "
                f"{past:.2g}.{refit if found.is_fitted else ''}"
            )
        yield Assumption(
            f"Index {name}: error",
            f"residual sd {past:.2g}" if found.residuals[at] else "no data",
            f"sd {future:.2g}",
            f"projection.indices.{name}.sigma",
            difference,
            (given.sigma, given.min_sigma),
        )
