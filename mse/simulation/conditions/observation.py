"""How a cell's indices and samples are observed in the future."""

from typing import NamedTuple

import numpy as np

from mse.inputs.schema.projection import FutureComposition, FutureIndex
from mse.inputs.schema.quantities import factor_by_year
from mse.operating_model.autocorrelation import residual_correlation
from mse.operating_model.cell import Cell, in_future
from mse.population.indices import IndexGear, drift_effect
from mse.schedules import biology_rows, gear_rows, mean_over, mean_weight, weight_rows
from mse.simulation.conditions.biology import pooled_rows


class EffortEffect(NamedTuple):
    per_catch: np.ndarray
    """(fleet,): 1 over the reference effort, for the fleet whose effort changes q."""
    linear: np.ndarray
    quadratic: np.ndarray


class IndexObservationModel(NamedTuple):
    """The index is factor × abundance^exponent × exp(noise), where noise is 0 at the last observation."""

    factor: np.ndarray
    """(future,): NaN where it is not observed."""
    sigmas: np.ndarray
    """(year,): those that each year's is drawn from, padded with NaN."""
    correlation: float
    first_scale: float
    """The share of sigma that the last residual leaves to chance in the first year."""


class IndexConditions(NamedTuple):
    gear: IndexGear
    weight_pool: np.ndarray
    """(pool, class): its weights in the years that are resampled."""
    in_numbers: bool
    of_spawners: bool
    """Whether its weights are the stock's fecundity."""
    exponent: float
    effort: EffortEffect
    source: np.ndarray
    """(fleet,): 1 for the fleet without whose catch there is no index."""
    errors: IndexObservationModel


class SampleConditions(NamedTuple):
    selectivity: np.ndarray
    """(class,)"""
    key: np.ndarray
    """(class, bin)"""
    size: float
    source: np.ndarray
    is_taken: np.ndarray
    """(future,)"""


class SurveyConditions(NamedTuple):
    catchability: np.ndarray
    sigma: np.ndarray
    """Both are (survey, age)."""
    factor: np.ndarray
    """(survey, future): on catchability; NaN where the survey is not taken."""


def survey_conditions(cell: Cell, future: range) -> SurveyConditions:
    """A survey that also gives an index, of the same name, follows the projection's table for that."""
    factor, sigma = np.ones((len(cell.survey_names), len(future))), np.array(cell.surveys.survey_sigma)
    for at, name in enumerate(cell.survey_names):
        if name in cell.index_names:
            given, is_taken = _given(cell, name), _is_observed(cell, cell.index_names.index(name), future)
            factor[at] = np.where(is_taken, factor_by_year(given.catchability_multiplier, future), np.nan)
            sigma[at] = sigma[at] if given.sigma_at_age is None else given.sigma_at_age
    return SurveyConditions(cell.surveys.survey_catchability, sigma, factor)


def index_conditions(cell: Cell, at: int, future: range, pool: int) -> IndexConditions:
    indices, given = cell.indices, _given(cell, cell.index_names[at])
    weights = indices.index_weight[:, at]
    of_spawners = np.array_equal(weights, cell.stock.fecundity)
    rows = biology_rows(cell) if of_spawners else weight_rows(cell)
    gear = IndexGear(
        mean_over(indices.index_selectivity[:, at], gear_rows(cell)),
        mean_weight(weights, rows),
        indices.standard_ages[at],
        indices.selectivity_exponent[at],
    )
    pooled = np.array([mean_weight(weights, year, rows) for year in pooled_rows(cell, pool, rows)])
    in_numbers = bool(((gear.weight == 0) | (gear.weight == 1)).all())
    per_catch = _only(cell, indices.effort_fleet[at]) / indices.reference_effort[at]
    effort = EffortEffect(per_catch, indices.effort_linear[at], indices.effort_quadratic[at])
    exponent, errors = indices.abundance_exponent[at], _errors(cell, at, given, future)
    return IndexConditions(
        gear, pooled, in_numbers, of_spawners, exponent, effort, _only(cell, given.fleet), errors
    )


def _given(cell: Cell, index: str) -> FutureIndex:
    return cell.projection.indices.get(index) or FutureIndex()


def _only(cell: Cell, fleet: object) -> np.ndarray:
    return np.array([name == fleet for name in cell.fleet_names], float)


def _errors(cell: Cell, at: int, given: FutureIndex, future: range) -> IndexObservationModel:
    indices, years = cell.indices, np.array(future)
    fitted, seen = indices.index_residual[:, at], indices.observed_residual[:, at]
    correlation = (
        residual_correlation(fitted) if given.autocorrelation == "empirical" else given.autocorrelation
    )
    known = np.isfinite(indices.index_sigma[:, at])
    with_residual = known & np.isfinite(fitted)
    past = (
        indices.index_sigma[with_residual, at] if with_residual.any() else indices.index_sigma[known, at][-1:]
    )
    choices = np.maximum(past, given.min_sigma) if given.sigma is None else np.array([given.sigma])
    choices = choices if len(choices) else np.zeros(1)  # refused before the run, unless it is never observed

    trace, first_scale = np.zeros(len(years)), 1.0
    if np.isfinite(seen).any() and given.sigma != 0:
        last = np.flatnonzero(np.isfinite(seen))[-1]
        trace = seen[last] * correlation ** (years - cell.years[last])
        first_scale = np.sqrt(1 - correlation ** (2 * (years[0] - cell.years[last])))
    linear = indices.drift_form[at] == "linear"
    factor = in_future(indices.catchability[:, at], len(years)) * np.exp(trace)
    factor *= drift_effect(years - indices.drift_origin[at], indices.catchability_drift[at], linear=linear)
    factor *= factor_by_year(given.catchability_multiplier, future)
    factor[~_is_observed(cell, at, future)] = np.nan
    sigmas = np.append(choices, np.full(len(cell.years) - len(choices), np.nan))
    return IndexObservationModel(factor, sigmas, correlation, first_scale)


def _is_observed(cell: Cell, at: int, future: range) -> np.ndarray:
    given = _given(cell, cell.index_names[at])
    observed = np.flatnonzero(np.isfinite(cell.indices.observed_index[:, at]))
    latest = cell.years[observed[-1]] if len(observed) else future[0]
    return given.observed & ((np.array(future) - latest) % given.interval == 0)


def _is_sampled(cell: Cell, at: int, future: range) -> np.ndarray:
    """An assessment's survey is sampled in the years of its index, unless its samples outlasted that."""
    if cell.curve.as_assessed and (name := cell.compositions.composition_index[at]):
        index = cell.index_names.index(name)
        surveyed = np.flatnonzero(np.isfinite(cell.indices.observed_index[:, index]))
        if len(surveyed) and np.isnan(cell.compositions.observed_composition[surveyed[-1] + 1 :, at]).all():
            return _is_observed(cell, index, future)
    return np.ones(len(future), bool)


def sample_conditions(cell: Cell, at: int, future: range) -> SampleConditions:
    samples, given = cell.compositions, cell.projection.compositions.get(cell.composition_names[at])
    if index := samples.composition_index[at]:
        selectivity = cell.indices.index_selectivity[:, cell.index_names.index(index)]
        source = _only(cell, _given(cell, index).fleet)
    else:
        season, fleet = int(samples.composition_season[at]) - 1, samples.composition_fleet[at]
        selectivity, source = (
            cell.fleets.selectivity[:, season, cell.fleet_names.index(fleet)],
            _only(cell, fleet),
        )
    key = mean_over(samples.composition_key[:, at], weight_rows(cell))[
        :, np.isfinite(samples.composition_bin[at])
    ]
    size = (given or FutureComposition()).sample_size or samples.sample_size[at]
    is_taken = _is_sampled(cell, at, future)
    return SampleConditions(mean_over(selectivity, gear_rows(cell)), key, size, source, is_taken)
