"""The assessment's stock and its negative log likelihood, for one replicate.

Arrays run over all the years that a study will reach, so that it is compiled once. Those past the data
count for nothing. Ages run from the recruits to a plus group.
"""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mse.population.arrays import TINY, Values
from mse.population.baranov import mean_survival
from mse.population.dynamics import State, start_year, through_year
from mse.population.equilibrium import survivorship
from mse.population.recruitment import Curve, expected_recruits
from mse.population.season import Demand
from mse.population.structure import Biology, Schedules, Structure

SCALE_SIGMA = 3.0
"""Of a prior on ln R0, which only keeps data that say nothing of the stock's size from an infinite one."""
_SHAPE_SIGMA = 2.0
"""Of priors that do the same for the parameters of selectivity."""
_HIGHEST_GUESS = 0.4


class Gear(NamedTuple):
    measures: Literal["exploitable", "spawning", "weights", "at_age"]
    timing: float


class Form(NamedTuple):
    """What is fixed when the fit is compiled."""

    years: int
    ages: int
    selectivity: Literal["logistic", "free", "given"]
    selectivity_shape: tuple[int, int]
    """The blocks of years, and the parameters of each."""
    gears: tuple[Gear, ...]
    recruitment_lag: int
    starts_fished: bool
    spawns_late: bool


class Assumed(NamedTuple):
    """What the procedure says. Each is (year, age), unless it says otherwise."""

    natural_mortality: Values
    natural_survival: Values
    fecundity: Values
    catch_weight: Values
    f_before_spawning: Values
    m_before_spawning: Values
    selectivity: Values
    """If it is given; or else (year,), each year's block."""
    bins: Values | None
    """(age, bin) of the catch at age; None if each age has its own."""
    gears: tuple[Values, ...]
    """What a fish counts for in each index; for a survey, (age, surveyed age)."""
    precision: Values
    log_catchability: Values
    catchability_variance: Values
    """(series,): an index is one series, and a survey one for each age. The last two are a prior's mean and
    variance, which is 0 if catchability is known and infinite if it is free."""
    settings: Values
    """The sigmas of catch and recruitment, steepness, and the sigma of the first year's numbers."""


class Data(NamedTuple):
    catch: Values
    """(year,)"""
    sampled: Values
    """(year, bin): the sample size times the proportions."""
    log_series: Values
    """(year, series): NaN where not observed."""
    years: Values
    """How many have data."""
    usual_scale: Values
    """The mean of the prior on ln R0."""


class Parameters(NamedTuple):
    scale: Array
    """ln R0"""
    selectivity: Array
    first_numbers: Array
    """(age − 1,): the log of the older fish in the first year, over those of R0 with no fishing."""
    recruits: Array
    """(year,): their log, over R0."""
    f: Array
    """(year,): the log of F, over a guess from the year's catch and stock. That leaves each year's F nearly
    independent of the stock's size, which makes the search many times shorter."""


def parameter_counts(form: Form) -> tuple[int, ...]:
    return 1, form.selectivity_shape[0] * form.selectivity_shape[1], form.ages - 1, form.years, form.years


def unpacked(form: Form, x: Array) -> Parameters:
    scale, selectivity, *rest = jnp.split(x, np.cumsum(parameter_counts(form))[:-1])
    return Parameters(scale[0], selectivity.reshape(form.selectivity_shape), *rest)


class Stock(NamedTuple):
    numbers: Array
    """(year, age), at its start."""
    f: Array
    """(year, age)"""
    selectivity: Array
    spawning_biomass: Array
    """(year,)"""
    catch_error: Array
    """(year,): the log of the catch over the reported."""
    caught: Array
    """(year, age): in proportion to the catch in numbers."""
    curve: Curve


def _selectivity(form: Form, assumed: Assumed, shape: Array) -> Array:
    """(year, age). If it is estimated, it is about 1 in the plus group."""
    if form.selectivity == "given":
        return jnp.asarray(assumed.selectivity)
    if form.selectivity == "logistic":
        curves = jax.nn.sigmoid(
            (np.arange(form.ages) - form.ages / 4 * (1 + shape[:, :1])) * jnp.exp(shape[:, 1:])
        )
    else:  # each parameter is the rise in the log from one age to the next
        older = np.arange(shape.shape[1])[:, None] >= np.arange(form.ages)
        curves = jnp.exp(-jnp.sum(shape[:, :, None] * older, axis=1))
    return (
        jnp.broadcast_to(curves, (form.years, form.ages)) if len(curves) == 1 else curves[assumed.selectivity]
    )


def _guess_per_harvest(harvest: Array) -> Array:
    """About −ln(1 − u) / u for a light harvest u, but the guess of F levels off for a heavy one.

    An F that rose to take the catch from a smaller stock would make it smaller still, and a long spell of
    heavy fishing would magnify a change in any early parameter beyond what a search can follow.
    """
    factor = 1 + harvest / 2
    return factor * lax.rsqrt(jnp.sqrt(1 + (harvest * factor / _HIGHEST_GUESS) ** 4))


def reconstruct(form: Form, assumed: Assumed, given: Parameters, catch: Values) -> Stock:
    structure = Structure(form.ages, (0.5,), (0,), equation="baranov")
    selectivity, r0 = _selectivity(form, assumed, given.selectivity), jnp.exp(given.scale)
    unfished = r0 * survivorship(jnp.asarray(assumed.natural_survival)[0])
    exploited = (
        selectivity
        * assumed.catch_weight
        * mean_survival(assumed.natural_mortality, assumed.natural_survival)
    )

    def one_year(numbers: Array, year: tuple) -> tuple[Array, tuple[Array, ...]]:
        mortality, survival, selected, weights, tonnes, factor, recruits = year
        exploitable = jnp.sum(numbers * weights) + TINY
        per_tonne = factor * _guess_per_harvest(tonnes / exploitable) / exploitable
        idle = jnp.zeros((1, 1, form.ages))
        biology = Biology(
            mortality[None, None], {1.0: survival[None, None]}, idle[0, 0], np.ones((1, 1)), idle
        )
        schedules = Schedules(biology, selected[None, None], np.ones((1, 1)))
        demand = Demand((per_tonne * tonnes)[None, None], by_rate=True)
        survivors = through_year(structure, schedules, State(numbers[None]), demand, None).survivors
        return start_year(structure, schedules, survivors, None, recruits)[0].numbers[0], (numbers, per_tonne)

    first = unfished * jnp.exp(jnp.concatenate([given.recruits[:1], given.first_numbers]))
    later = r0 * jnp.exp(jnp.roll(given.recruits, -1))
    by_year = (
        assumed.natural_mortality,
        assumed.natural_survival,
        selectivity,
        exploited,
        catch,
        jnp.exp(given.f),
        later,
    )
    numbers, per_tonne = lax.scan(one_year, first, by_year)[1]
    f = (per_tonne * catch)[:, None] * selectivity
    mortality = f + assumed.natural_mortality
    caught = numbers * selectivity * mean_survival(mortality, jnp.exp(-mortality))
    spawners, at_k = numbers * assumed.fecundity, unfished * assumed.fecundity[0]
    if form.spawns_late:
        natural = assumed.natural_mortality * assumed.m_before_spawning
        spawners, at_k = (
            spawners * jnp.exp(-f * assumed.f_before_spawning - natural),
            at_k * jnp.exp(-natural[0]),
        )
    curve = Curve(None, at_k.sum(), r0, jnp.asarray(assumed.settings)[2], jnp.zeros(()))
    error = jnp.log(per_tonne * jnp.sum(caught * assumed.catch_weight, axis=1) + TINY)
    return Stock(numbers, f, selectivity, spawners.sum(axis=1), error, caught, curve)


def _expected_series(form: Form, assumed: Assumed, stock: Stock) -> Array:
    """(year, series), before catchability."""
    columns = []
    for gear, weights in zip(form.gears, assumed.gears, strict=True):
        alive = stock.numbers * jnp.exp(-(stock.f + assumed.natural_mortality) * gear.timing)
        if gear.measures == "spawning":
            columns.append(stock.spawning_biomass[:, None])
        elif gear.measures == "at_age":
            columns.append(alive @ weights)
        else:
            counted = weights * stock.selectivity if gear.measures == "exploitable" else weights
            columns.append(jnp.sum(alive * counted, axis=1, keepdims=True))
    return jnp.concatenate(columns, axis=1)


def negative_log_likelihood(form: Form, assumed: Assumed, data: Data, x: Array) -> Array:
    given, has_data = unpacked(form, x), np.arange(form.years) < data.years
    stock, (catch_sigma, recruitment_sigma, _, start_sigma) = (
        reconstruct(form, assumed, given, data.catch),
        assumed.settings,
    )

    def squares(residuals: Array, sigma: Values | float) -> Array:
        return 0.5 * jnp.sum(residuals**2) / sigma**2

    def log_recruits(biomass: Array) -> Array:
        """The median of the curve, over R0."""
        return (
            jnp.log(expected_recruits(biomass, stock.curve) + TINY) - given.scale - recruitment_sigma**2 / 2
        )

    on_curve = log_recruits(
        stock.spawning_biomass[np.maximum(np.arange(form.years) - form.recruitment_lag, 0)]
    )
    steady = jnp.full(form.ages - 1, -(recruitment_sigma**2) / 2)
    if form.starts_fished:
        natural = jnp.asarray(assumed.natural_survival)[0]
        left = survivorship(natural * jnp.exp(-stock.f[0])) / survivorship(natural)
        steady = on_curve[0] + jnp.log(left[1:] + TINY)
    total = squares(jnp.where(has_data, stock.catch_error, given.f), catch_sigma)
    total += squares(given.recruits - jnp.where(has_data, on_curve, 0), recruitment_sigma)
    total += squares(given.first_numbers - steady, start_sigma)
    total += squares(given.scale - data.usual_scale, SCALE_SIGMA) + squares(given.selectivity, _SHAPE_SIGMA)
    if data.sampled.shape[1]:
        caught = stock.caught if assumed.bins is None else stock.caught @ assumed.bins
        total -= jnp.sum(data.sampled * jnp.log(caught / (caught.sum(axis=1, keepdims=True) + TINY) + _STRAY))
    seen = ~jnp.isnan(data.log_series)
    residuals = jnp.where(seen, data.log_series, 0) - seen * jnp.log(
        _expected_series(form, assumed, stock) + TINY
    )
    mean = residuals.sum(axis=0) / jnp.maximum(seen.sum(axis=0), 1)
    variance = assumed.catchability_variance + 1 / (seen.sum(axis=0) * assumed.precision)
    total += 0.5 * jnp.sum((mean - assumed.log_catchability) ** 2 * (1 / variance))
    return total + 0.5 * jnp.sum(seen * (residuals - mean) ** 2 * assumed.precision)


_STRAY = 1e-8
"""Added to each expected proportion, so that one misread fish cannot rule a fit."""
