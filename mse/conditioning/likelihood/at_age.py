"""Catch at age and surveys at age: their predictions and their lognormal likelihood."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Value, matrix_product, product, stack
from mse.conditioning.assembly.schedules import Schedules, by_year
from mse.inputs.schema.observations import Survey
from mse.population.arrays import TINY
from mse.population.history import History, Stock, numbers_surveyed

_LEAST = 1e-30
"""Added to expected numbers, which are 0 at ages that are not fished or not modelled."""


class AtAgeTerm(NamedTuple):
    log_observed: Array
    """(year, age), 0 where there is none. A survey's run a year past the last catch."""
    used: Array
    """(year, age): 1 where there is one."""
    weight: Array
    sigma: Array | None
    """(age,); None takes the closed form."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class CatchTerm:
    fleet: int = field(metadata={"static": True})
    data: AtAgeTerm
    multiplier: Array
    """(year,): true catch over reported catch."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SurveyTerm:
    timing: float = field(metadata={"static": True})
    data: AtAgeTerm
    pooling: Array
    """(age, age): 1 where fish of the first age count at the second."""
    same_catchability: Array
    same_sigma: Array
    """(age, age): 1 for two ages that share it."""
    sigma_floor: Array


class AtAgeFit(NamedTuple):
    expected: Array
    """(year, age), of fish or on the scale of the survey's table."""
    sigma: Array
    catchability: Array
    """Both are (age,)."""
    nll: Array


def _lognormal(data: AtAgeTerm, log_expected: Array, sigma: Array) -> Array:
    """Σ (ln σ + ε² / 2σ²), for residuals ε of the log."""
    residuals = data.log_observed - log_expected
    return data.weight * jnp.sum(data.used * (jnp.log(sigma) + 0.5 * (residuals / sigma) ** 2))


def fit_catch(term: CatchTerm, history: History) -> AtAgeFit:
    caught = history.fishing.taken[:, term.fleet] * history.numbers[:-1]
    expected, sigma = caught / term.multiplier[:, None], term.data.sigma
    assert sigma is not None
    nll = _lognormal(term.data, jnp.log(expected + _LEAST), sigma)
    return AtAgeFit(expected, sigma, jnp.full_like(sigma, jnp.nan), nll)


def fit_survey(term: SurveyTerm, stock: Stock, history: History) -> AtAgeFit:
    """The closed forms are those of an index, over each group of ages."""
    present = numbers_surveyed(term.timing, stock, history)
    data, log_present = term.data, jnp.log(present @ term.pooling + _LEAST)

    def mean(values: Array, weights: Array, shared: Array) -> Array:
        return jnp.sum(weights * values, axis=0) @ shared / (weights.sum(axis=0) @ shared + TINY)

    precision = data.used if data.sigma is None else data.used / data.sigma**2
    log_q = mean(data.log_observed - log_present, precision, term.same_catchability)
    sigma = data.sigma
    if sigma is None:
        variance = mean((data.log_observed - log_present - log_q) ** 2, data.used, term.same_sigma)
        sigma = jnp.sqrt(jnp.maximum(variance, term.sigma_floor**2))
    nll = _lognormal(data, log_present + log_q, sigma)
    return AtAgeFit(jnp.exp(log_present + log_q), sigma, jnp.exp(log_q), nll)


def surveyed_shape(term: SurveyTerm, fit: AtAgeFit) -> Array:
    """(age,): how well the survey sees each age of fish, at most 1."""
    by_age = term.pooling @ jnp.where(term.data.used.any(axis=0), fit.catchability, _LEAST)
    return by_age / by_age.max()


def _term(schedules: Schedules, observed: np.ndarray, weight: float, sigma: Value | None) -> AtAgeTerm:
    known = schedules.builder.known
    return AtAgeTerm(
        known(np.nan_to_num(np.log(observed))), known(np.isfinite(observed)), known(weight), sigma
    )


def assemble_catch(schedules: Schedules, name: str) -> CatchTerm:
    spec, builder, path = schedules.spec, schedules.builder, f"fleets.{name}"
    fleet, years = spec.fleets[name], schedules.years
    assert fleet.catch_at_age is not None
    sigma = schedules.by_age_group(f"{path}.catch_at_age.sigma", fleet.catch_at_age.sigma)
    return CatchTerm(
        list(spec.fleets).index(name),
        _term(schedules, schedules.data.catch_at_age[name], fleet.catch_at_age.likelihood_weight, sigma),
        builder.apply(
            product,
            by_year(builder, "catch.multiplier", spec.catch.multiplier, years),
            by_year(builder, f"{path}.catch_multiplier", fleet.catch_multiplier, years),
        ),
    )


def assemble_survey(schedules: Schedules, name: str) -> SurveyTerm:
    given, ages, known = schedules.spec.surveys[name], schedules.ages, schedules.builder.known
    counted_at = np.minimum(ages, given.ages[1]) if given.plus_group else ages

    def same(first_ages: list[int]) -> Value:
        group = np.searchsorted(first_ages, ages, side="right")
        return known(group[:, None] == group)

    return SurveyTerm(
        given.timing,
        _term(
            schedules, schedules.data.surveys[name], given.likelihood_weight, _sigma(schedules, name, given)
        ),
        known((counted_at[:, None] == ages) * schedules.within(given.ages)),
        same(given.first_ages_of_catchability),
        same(given.first_ages_of_sigma),
        known(given.sigma_floor),
    )


def _sigma(schedules: Schedules, name: str, given: Survey) -> Value | None:
    builder, path = schedules.builder, f"surveys.{name}.sigma"
    if given.sigma is not None:
        return schedules.by_age_group(path, given.sigma)
    if not (schedules.spec.random_effects and given.likelihood_weight):
        return None
    firsts, seen = given.first_ages_of_sigma, np.isfinite(schedules.data.surveys[name]).any(axis=0)
    groups = np.eye(len(firsts))[np.maximum(np.searchsorted(firsts, schedules.ages, side="right") - 1, 0)]
    sigmas = [
        builder.sigma(f"{path}.{age}", given.sigma_floor) if has_data else given.sigma_floor
        for age, has_data in zip(firsts, seen @ groups, strict=True)
    ]
    return builder.apply(matrix_product, groups, builder.apply(stack, *sigmas))
