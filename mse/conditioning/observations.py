"""How a fitted model's indices and samples are observed, as parts of a cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse.conditioning.likelihood.assessment import ModelRun, shaped_index
from mse.conditioning.likelihood.indices import (
    catchability_factor,
    drift_origin,
    effort_series,
    observation_weights,
)
from mse.inputs.model import Model
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.selectivity import FreeAtAge, FWalk
from mse.inputs.schema.stock import WeightByYear
from mse.operating_model.cell import Compositions, Indices, Surveys


def with_future_row(by_year: ArrayLike) -> np.ndarray:
    """The future keeps the last year's."""
    values = np.asarray(by_year)
    return np.concatenate([values, values[-1:]])


def flat_from(spec: ModelSpec, name: str | None) -> float:
    """The last free age of a curve that is flat beyond it."""
    curve = spec.selectivity.get(name or "")
    if isinstance(curve, FWalk):
        return curve.ages[1]
    return curve.ages[1] if isinstance(curve, FreeAtAge) and curve.older == "flat" else np.nan


def implied_sample_sizes(run: ModelRun, name: str) -> np.ndarray:
    """(year,): the multinomial sample that is as noisy as a composition's likelihood says; 0 if none."""
    term, variance = run.assessment.compositions[name], run.prediction.compositions[name].sigma ** 2
    size = {"multinomial": term.sample_size, "square_root": 0.25 / variance, "punt_kennedy": 1 / variance}
    return np.where(term.sample_size > 0, np.clip(np.round(size[term.likelihood]), 1, 1e9), 0)


def indices_of(run: ModelRun, base: Model, future: range) -> Indices:
    """`base` holds the series that rules see."""
    spec, schedules = run.model.spec, run.schedules
    years, count, ages = len(spec.span), len(spec.indices), spec.plus_group + 1
    selectivity, weight = np.zeros((2, years, count, ages))
    observed, sigma, residual, observed_residual = np.zeros((4, years, count))
    standard, catchability = np.zeros((count, ages)), np.zeros((len(future), count))
    drift, linear, quadratic = np.zeros((3, count))
    exponent, reference_effort = np.ones((2, count))
    for at, (name, index) in enumerate(spec.indices.items()):
        path, fit = f"indices.{name}", run.prediction.indices[name]
        gear = shaped_index(run.assessment, name, run.prediction.at_age).gear
        own, observed[:, at] = run.model.data.indices[name].value, base.data.agreed_indices[name].value
        # The future continues the series that rules see, so q moves to that series' scale.
        fitted, agreed = _residuals(run, name, own), _residuals(run, name, observed[:, at])
        shift = agreed.mean - fitted.mean
        residual[:, at], observed_residual[:, at] = fitted.by_year, agreed.by_year - shift
        factor = catchability_factor(schedules, name, future, drifting=False)
        catchability[:, at] = fit.catchability * np.exp(shift) * factor
        sigma[:, at] = fit.sigma if np.isfinite(own).any() or index.sigma is not None else np.nan
        (drift[at],) = schedules.fields(path, index, "catchability_drift")
        if gear is not None:
            selectivity[:, at], weight[:, at], standard[at] = gear.selectivity, gear.weight, gear.standard
            exponent[at] = 1 if gear.exponent is None else gear.exponent
        if index.effort:
            linear[at], quadratic[at] = schedules.fields(
                f"{path}.effort", index.effort, "linear", "quadratic"
            )
            reference_effort[at] = effort_series(run.model, name, own)[1]
    given = list(spec.indices.values())
    return Indices(
        observed_index=observed,
        index_timing=np.array([np.nan if index.timing is None else index.timing for index in given]),
        index_season=np.ones(count),
        index_is_mean=np.zeros(count),
        index_area=np.full(count, ""),
        index_selectivity=with_future_row(selectivity),
        index_weight=_with_next_weights(run, weight),
        catchability=catchability,
        index_sigma=sigma,
        index_residual=residual,
        observed_residual=observed_residual,
        catchability_drift=drift,
        drift_origin=np.array([drift_origin(schedules, name) for name in spec.indices], float),
        drift_form=np.array([index.drift_form for index in given], str),
        standard_ages=standard,
        selectivity_exponent=exponent,
        abundance_exponent=np.array([run.assessment.indices[name].exponent for name in spec.indices], float),
        effort_fleet=np.array([index.effort.fleet if index.effort else "" for index in given], str),
        reference_effort=reference_effort,
        effort_linear=linear,
        effort_quadratic=quadratic,
        index_curve=np.array([index.selectivity or "" for index in given], str),
        index_flat_from=np.array([flat_from(spec, index.selectivity) for index in given], float),
        likely_fleet=np.array([_likely_fleet(base.spec, name) for name in spec.indices], str),
    )


def _with_next_weights(run: ModelRun, weight: np.ndarray) -> np.ndarray:
    """(year + 1, index, age). A table by year has the next year's, which the stock's biomass takes too."""
    weight, schedules = with_future_row(weight), run.schedules
    for at, (name, index) in enumerate(run.model.spec.indices.items()):
        path, given = schedules.relation(f"indices.{name}", index.weight)
        if index.measure == "biomass" and isinstance(given, WeightByYear):
            tonnes = run.model.data.by_year[path][-1] * given.tonnes_per_unit
            weight[-1, at] = tonnes * schedules.within(index.ages)
    return weight


def surveys_of(run: ModelRun, base: Model) -> Surveys:
    """`base` holds the series that rules see. A survey goes on at the ages that it has observed."""
    spec, ages = run.model.spec, run.model.spec.plus_group + 1
    observed = np.full((len(spec.span) + 1, len(spec.surveys), ages), np.nan)
    catchability, sigma = np.full((2, len(spec.surveys), ages), np.nan)
    for at, name in enumerate(spec.surveys):
        fit, seen = (
            run.prediction.at_age[f"surveys.{name}"],
            np.isfinite(run.model.data.surveys[name]).any(axis=0),
        )
        observed[:, at] = base.data.surveys[name]
        # The future continues the series that rules see, so q moves to that series' scale.
        shift = np.ma.masked_invalid(np.log(observed[:, at] / run.model.data.surveys[name])).mean(axis=0)
        catchability[at, seen] = (fit.catchability * np.exp(shift.filled(0)))[seen]
        sigma[at, seen] = fit.sigma[seen]
    timing = np.array([survey.timing for survey in spec.surveys.values()], float)
    pooled = np.array([survey.plus_group for survey in spec.surveys.values()], float)
    return Surveys(observed, timing, pooled, catchability, sigma)


class _Residuals(NamedTuple):
    by_year: np.ndarray
    """NaN where the fit leaves a year out."""
    mean: float
    """Weighted by precision."""


def _residuals(run: ModelRun, name: str, values: np.ndarray) -> _Residuals:
    spec, fit = run.model.spec, run.prediction.indices[name]
    weights = observation_weights(spec.indices[name], values, spec.span)[0]
    by_year, precision = np.where(weights > 0, np.log(values / fit.expected), np.nan), weights / fit.sigma**2
    return _Residuals(by_year, float(np.nansum(by_year * precision) / (precision.sum() or 1)))


def _likely_fleet(spec: ModelSpec, name: str) -> str:
    """The fleet whose CPUE an index seems to be, by its name and its selectivity."""
    index, words = spec.indices[name], name.casefold()
    if index.effort:
        return index.effort.fleet
    named = [key for key in spec.fleets if key.casefold() in words]
    alike = [key for key, fleet in spec.fleets.items() if fleet.selectivity == index.selectivity]
    if "pue" in words:
        return (named or alike or list(spec.fleets))[0]
    return "" if "survey" in words or index.catchability is not None else [*named, *alike, ""][0]


def compositions_of(run: ModelRun, base: Model) -> Compositions:
    spec, samples = run.model.spec, list(base.data.compositions.values())
    terms = [run.assessment.compositions[name] for name in spec.compositions]
    years, count, most = len(spec.span), len(terms), max((len(sample.bins) for sample in samples), default=0)
    bins, observed = np.full((count, most), np.nan), np.full((years, count, most), np.nan)
    key = np.zeros((max((len(term.key) for term in terms), default=1), count, spec.plus_group + 1, most))
    for at, (sample, term) in enumerate(zip(samples, terms, strict=True)):
        used = slice(len(sample.bins))
        bins[at, used], key[:, at, :, used] = sample.bins, term.key
        observed[:, at, used] = np.where(sample.sample_size[:, None] > 0, sample.proportions, np.nan)
    sizes = (implied_sample_sizes(run, name) for name in spec.compositions)
    return Compositions(
        composition_kind=np.array([sample.kind for sample in spec.compositions.values()], str),
        composition_fleet=np.array([sample.fleet or "" for sample in spec.compositions.values()], str),
        composition_index=np.array([sample.index or "" for sample in spec.compositions.values()], str),
        composition_season=np.ones(count),
        composition_bin=bins,
        composition_key=np.broadcast_to(key, (years, *key.shape[1:])),
        observed_composition=observed,
        sample_size=np.array([np.append(0, by_year[by_year > 0])[-1] for by_year in sizes], float),
    )
