"""Indices of abundance: their predictions and their lognormal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Builder, Value, matrix_product, product
from mse.conditioning.assembly.gears import Gears
from mse.conditioning.assembly.schedules import Schedules, by_year
from mse.inputs.model import Model
from mse.inputs.schema.observations import Index
from mse.inputs.tables import fold
from mse.population.arrays import TINY
from mse.population.history import History, Stock, numbers_during
from mse.population.indices import IndexGear, drift_effect, effort_effect, index_abundance


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class IndexTerm:
    timing: float | None = field(metadata={"static": True})
    survey: str | None = field(metadata={"static": True})
    """The survey at age whose catchabilities shape its selectivity."""
    gear: IndexGear | None
    """None for an index of recruits."""
    exponent: Array
    factor: Array
    """(year,): everything else by which the expected index differs from q × abundance^exponent."""
    log_observed: Array
    """(year,), 0 where there is none."""
    weights: Array
    """(year,): of the observations in the closed forms and the likelihood."""
    counted: Array
    """0 if the series is left out of the fit, else 1."""
    catchability: Array | None
    sigma: Array | None
    """(year,). For these two, None takes the closed form."""
    sigma_floor: Array


class IndexFit(NamedTuple):
    expected: Array
    """(year,), on the scale of the table's values."""
    sigma: Array
    """(year,)"""
    catchability: Array
    nll: Array


def fit_index(term: IndexTerm, stock: Stock, history: History) -> IndexFit:
    """−ln L = Σ weight × (ln σ + ε² / 2σ²), for residuals ε of the log.

    The closed forms are ln q = the precision-weighted mean residual, and σ² = the mean ε², or its floor.
    """
    by_year = term.gear and IndexGear(0, 0, None, None)  # type: ignore[arg-type]
    present = numbers_during(term.timing or 0.0, stock, history)
    abundance = jax.vmap(index_abundance, (0, 0, by_year))(present, history.numbers[1:, 0], term.gear)
    log_expected = term.exponent * jnp.log(abundance) + jnp.log(term.factor)
    if term.catchability is None:
        precision = term.weights if term.sigma is None else term.weights / term.sigma**2
        log_q = jnp.sum(precision * (term.log_observed - log_expected)) / (precision.sum() + TINY)
    else:
        log_q = jnp.log(term.catchability)
    squares = (term.log_observed - log_expected - log_q) ** 2
    sigma = term.sigma
    if sigma is None:
        variance = jnp.sum(term.weights * squares) / (term.weights.sum() + TINY)
        sigma = jnp.full_like(squares, jnp.sqrt(jnp.maximum(variance, term.sigma_floor**2)))
    nll = term.counted * jnp.sum(term.weights * (jnp.log(sigma) + squares / (2 * sigma**2)))
    return IndexFit(jnp.exp(log_expected + log_q), sigma, jnp.exp(log_q), nll)


def _survey_sigma(cv: Array, additional_variance: Array) -> Array:
    return jnp.sqrt(jnp.log1p(cv**2) + additional_variance)


def _catchability_factor(
    elapsed: Array, drift: Array, blocks: Array, correction: Array, *, linear: bool
) -> Array:
    return drift_effect(elapsed, drift, linear=linear) * blocks / correction


def drift_origin(schedules: Schedules, name: str) -> int:
    """The year of the first observation."""
    seen = np.flatnonzero(np.isfinite(schedules.data.indices[name].value))
    return schedules.years[seen[0] if len(seen) else -1]


def catchability_factor(
    schedules: Schedules, name: str, years: Sequence[int], *, drifting: bool = True
) -> Value:
    """(year,), past or future: q's drift, blocks and gear, over the correction to the observed values."""
    builder, path = schedules.builder, f"indices.{name}"
    index, series = schedules.spec.indices[name], schedules.data.indices[name]
    seen = np.flatnonzero(np.isfinite(series.value))
    factor = builder.apply(
        _catchability_factor,
        (np.array(years) - drift_origin(schedules, name)) * drifting,
        builder.number(f"{path}.catchability_drift", index.catchability_drift),
        by_year(builder, f"{path}.catchability_multiplier", index.catchability_multiplier, years),
        by_year(builder, f"{path}.multiplier", index.multiplier, years),
        linear=index.drift_form == "linear",
    )
    if not (index.gear_catchability and len(seen)):
        return factor
    latest = seen[
        np.maximum(np.searchsorted(seen, np.array(years) - schedules.years[0], side="right") - 1, 0)
    ]
    used = np.array([[series.gear[at] == fold(gear) for gear in index.gear_catchability] for at in latest])
    gears = builder.numbers(f"{path}.gear_catchability", {**index.gear_catchability, "": 1.0})
    return builder.apply(
        product, factor, builder.apply(matrix_product, np.c_[used, ~used.any(axis=1)], gears)
    )


def effort_series(model_part: Schedules | Model, name: str, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Effort over the reference year's (year,), 1 where unknown, and that reference effort."""
    spec, effort = model_part.spec, model_part.spec.indices[name].effort
    assert effort is not None
    series = model_part.data.catch.tonnes[:, list(spec.fleets).index(effort.fleet)] / values
    reference = float(series[spec.span.index(effort.reference_year)])
    return np.nan_to_num(series / reference, nan=1.0), reference


def observation_weights(index: Index, values: np.ndarray, years: range) -> tuple[np.ndarray, bool]:
    """Each year's weight, and whether the series counts. One that does not still gets its q and sigma."""
    present = np.isfinite(values) & ~np.isin(years, index.omit)
    weights = present * by_year(Builder({}), "", index.likelihood_weight, years)
    return (weights, True) if weights.any() else (1.0 * present, False)


def assemble_index(schedules: Schedules, gears: Gears, name: str) -> IndexTerm:
    builder, path = schedules.builder, f"indices.{name}"
    index, series = schedules.spec.indices[name], schedules.data.indices[name]
    factor = catchability_factor(schedules, name, schedules.years)
    if index.effort:
        terms = schedules.fields(f"{path}.effort", index.effort, "linear", "quadratic")
        effect = builder.apply(effort_effect, effort_series(schedules, name, series.value)[0], *terms)
        factor = builder.apply(product, factor, effect)
    sigma = None
    if index.sigma is not None:
        sigma = by_year(builder, f"{path}.sigma", index.sigma, schedules.years)
    elif series.has_cv:
        additional = builder.number(f"{path}.additional_variance", index.additional_variance)
        sigma = builder.apply(_survey_sigma, np.nan_to_num(series.cv, nan=np.nanmean(series.cv)), additional)
    weights, counted = observation_weights(index, series.value, schedules.years)
    if sigma is None and schedules.spec.random_effects and counted:
        sigma = builder.apply(
            product, builder.sigma(f"{path}.sigma", index.sigma_floor), np.ones_like(weights)
        )
    return IndexTerm(
        index.timing,
        index.survey,
        _gear(schedules, gears, path, index),
        builder.number(f"{path}.abundance_exponent", index.abundance_exponent),
        factor,
        log_observed=builder.known(np.nan_to_num(np.log(series.value))),
        weights=builder.known(weights),
        counted=builder.known(counted),
        catchability=None
        if index.catchability is None
        else builder.number(f"{path}.catchability", index.catchability),
        sigma=sigma,
        sigma_floor=builder.known(index.sigma_floor),
    )


def _gear(schedules: Schedules, gears: Gears, path: str, index: Index) -> IndexGear | None:
    if index.measure == "recruits":
        return None
    gear, builder = gears.of(path, index), schedules.builder
    weight = gear.weight if index.measure == "biomass" else schedules.every_year(1.0)
    standard: Value = schedules.within(index.standardise_ages)
    standard = standard / standard.sum() if index.standardise_ages else 0 * standard
    exponent = None
    if index.selectivity_exponent != 1:
        exponent = builder.number(f"{path}.selectivity_exponent", index.selectivity_exponent)
    return IndexGear(
        gear.selectivity, builder.apply(product, weight, schedules.within(index.ages)), standard, exponent
    )
