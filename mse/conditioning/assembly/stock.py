"""From a model file to the population model's `Stock`."""

from collections.abc import Sequence
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Value, matrix_product, product, stack
from mse.conditioning.assembly.gears import Gears
from mse.conditioning.assembly.parameters import Parameter
from mse.conditioning.assembly.schedules import Schedules, by_year
from mse.inputs.schema.stock import FORMS
from mse.population.equilibrium import survivorship, unfished_recruits
from mse.population.history import Ageing, Stock, steady_cohorts
from mse.population.recruitment import Curve, deviation_penalty


def deviation_name(year: int) -> str:
    return f"recruitment.deviations.{year}"


def cohort_name(year: int) -> str:
    """The parameter for a cohort of a fished start, by its year of spawning."""
    return f"fished_start.deviations.{year}"


def survival_name(year: int, age: int) -> str:
    """The parameter for the error in the numbers that reach an age at the start of a year."""
    return f"survival.deviations.{year}.{age}"


def _multiplier(deviations: Array, corrected: Array, sigma: Array) -> Array:
    return jnp.exp(deviations - corrected * sigma**2 / 2)


def _after_event(event_survival: Array, hit: Array, proportion: Array) -> Array:
    return event_survival * (1 - hit * proportion)


def survival_of_events(schedules: Schedules, years: Sequence[int]) -> Value:
    """(year, age): survival of the mortality events."""
    event_survival = np.ones((len(years), len(schedules.ages)))
    for name, event in schedules.spec.mortality_events.items():
        if event.year in years:
            hit = np.outer(np.array(years) == event.year, schedules.within(event.ages))
            proportion = schedules.fields(f"mortality_events.{name}", event, "proportion")
            event_survival = schedules.builder.apply(_after_event, event_survival, hit, *proportion)
    return event_survival


def _catch_multipliers(schedules: Schedules) -> Value:
    """(year, fleet): true catch over reported catch."""
    spec, builder, years = schedules.spec, schedules.builder, schedules.years
    shared = by_year(builder, "catch.multiplier", spec.catch.multiplier, years)
    columns = (
        builder.apply(
            product,
            shared,
            by_year(builder, f"fleets.{name}.catch_multiplier", fleet.catch_multiplier, years),
        )
        for name, fleet in spec.fleets.items()
    )
    return builder.apply(stack, *columns, axis=1)


def assemble_stock(schedules: Schedules, gears: Gears) -> tuple[Stock, dict[str, Value]]:
    """The stock, and the penalty on its recruitment deviations if it has any."""
    spec, builder = schedules.spec, schedules.builder
    years = range(spec.span[0], spec.span[-1] + 2)
    mortality, fecundity = schedules.mortality(), schedules.fecundity()
    ageing, before_spawning = Ageing(spec.first_age, spec.recruitment_lag), schedules.before_spawning()
    curve = _curve(schedules, years, mortality, fecundity, before_spawning)
    fleets = [gears.of(f"fleets.{name}", fleet) for name, fleet in spec.fleets.items()]
    fleets = [
        gear._replace(weight=_dead_weight(schedules, name)) if fleet.discards else gear
        for (name, fleet), gear in zip(spec.fleets.items(), fleets, strict=True)
    ]
    catch_weights = [
        np.ones((len(spec.span), len(schedules.ages))) if fleet.unit == "numbers" else gear.weight
        for fleet, gear in zip(spec.fleets.values(), fleets, strict=True)
    ]
    deviations, multiplier, penalties = _deviations(schedules, years)
    stock = Stock(
        timings=tuple(fleet.timing for fleet in spec.fleets.values()),
        mortality=mortality,
        fecundity=fecundity,
        selectivity=builder.apply(stack, *(gear.selectivity for gear in fleets), axis=1),
        weight=builder.apply(stack, *(gear.weight for gear in fleets), axis=1),
        catch_weight=builder.apply(stack, *catch_weights, axis=1),
        catch=builder.apply(product, schedules.data.catch.reported, _catch_multipliers(schedules)),
        curve=curve,
        deviations=deviations,
        multiplier=multiplier,
        event_survival=survival_of_events(schedules, years),
        ageing=ageing,
        before_spawning=before_spawning,
    )
    if spec.has_catch_at_age:
        rates = (gears.rates[fleet.selectivity] for fleet in spec.fleets.values())
        stock = replace(stock, rates=builder.apply(stack, *rates, axis=1))
    if spec.fished_start or not _is_plain(schedules):
        stock = replace(stock, first_cohorts=_first_cohorts(schedules, stock, penalties))
    if spec.biology.survival_sigma:
        stock = replace(stock, survival_error=_survival_error(schedules, penalties))
    return stock, penalties


def _is_plain(schedules: Schedules) -> bool:
    """Whether recruits enter at age 0 as they are spawned, on 1 January, and M is the same in all years."""
    spec = schedules.spec
    return not (
        spec.recruitment_lag or spec.spawns_late or "biology.natural_mortality" in schedules.data.by_year
    )


def _dead_weight(schedules: Schedules, name: str) -> Value:
    """(year, age): the mean over the landed and the discarded."""
    fleet, path = schedules.spec.fleets[name], f"fleets.{name}"
    assert fleet.discards is not None
    share = schedules.data.by_year[f"{path}.discards.landed_share"][:-1]
    discarded = schedules.weight(f"{path}.discards", fleet.discards.weight, fleet.timing)
    return share * schedules.weight(path, fleet.weight, fleet.timing) + (1 - share) * discarded


def _on_survivors(deviations: Array, to_ages: Array) -> Array:
    return jnp.exp(deviations.reshape(-1, len(to_ages)) @ to_ages)


def _survival_error(schedules: Schedules, penalties: dict[str, Value]) -> Value:
    """Adds the penalty on its deviations."""
    spec, builder, reached = schedules.spec, schedules.builder, np.array(schedules.spec.ages[1:])
    names = [survival_name(year + 1, age) for year in spec.span for age in spec.ages[1:]]
    deviations = builder.free([Parameter(name, 0.0, process="survival") for name in names], (len(names),))
    (sigma,) = schedules.fields("biology", spec.biology, "survival_sigma")
    penalties["survival"] = builder.apply(
        deviation_penalty, deviations, sigma, correlated_from=None, window=(0, 0)
    )
    return builder.apply(
        _on_survivors, deviations, reached[:, None] == np.minimum(schedules.ages + 1, reached[-1])
    )


def _first_year(mortality: Array) -> Array:
    return mortality if mortality.ndim == 1 else mortality[0]


def _cohorts(recruits: Array, mortality: Array, f: Array, log_factors: Array, *, ageing: Ageing) -> Array:
    return recruits[0] * steady_cohorts(_first_year(mortality) + f, ageing) * jnp.exp(log_factors)


def _first_f(selectivity: Array, rates: Array | None, given: Array | None) -> Array:
    if given is None:
        return jnp.asarray(rates)[0] @ selectivity[0]
    return given * selectivity[0, 0] / selectivity[0, 0].max()


def _sum(one: Array, other: Array) -> Array:
    return one + other


def _first_cohorts(schedules: Schedules, stock: Stock, penalties: dict[str, Value]) -> Value:
    """Adds the penalty on their deviations. Their common level is free, so that they say nothing of K."""
    spec, builder, given = schedules.spec, schedules.builder, schedules.spec.fished_start
    f: Value = 0.0
    log_factors: Value = 0.0
    if given:
        count = spec.plus_group + spec.recruitment_lag - spec.first_age
        names = (cohort_name(spec.span[0] - 1 - age) for age in range(count))
        deviations = builder.free([Parameter(name, 0.0, process="recruitment") for name in names], (count,))
        sigma = builder.number("fished_start.sigma", given.sigma)
        penalties["fished_start"] = builder.apply(
            deviation_penalty, deviations, sigma, correlated_from=None, window=(0, 0)
        )
        log_factors = builder.apply(_sum, deviations, builder.free([Parameter("fished_start.level", 0.0)]))
        stated = None if given.f is None else builder.number("fished_start.f", given.f)
        f = builder.apply(_first_f, stock.selectivity, stock.rates, stated)
    recruits = stock.curve.unfished_recruits
    return builder.apply(_cohorts, recruits, stock.mortality, f, log_factors, ageing=stock.ageing)


def _recruits_at_k(
    unfished: Array, mortality: Array, fecundity: Array, before_spawning: Array | None, *, first_age: int
) -> Array:
    """R0 at the first age, with the first year's biology."""
    mortality = _first_year(mortality)
    spawning = fecundity[0] * (1 if before_spawning is None else jnp.exp(-mortality * before_spawning[0, 1]))
    return unfished / (survivorship(jnp.exp(-mortality[first_age:])) @ spawning[first_age:])


def _curve(
    schedules: Schedules, years: range, mortality: Value, fecundity: Value, before_spawning: Value | None
) -> Curve:
    given, builder = schedules.spec.recruitment, schedules.builder
    scales = {0: builder.number("recruitment.unfished_biomass", given.unfished_biomass)}
    for year in sorted(given.regimes, key=int):
        (scales[int(year)],) = schedules.fields(
            f"recruitment.regimes.{year}", given.regimes[year], "unfished_biomass"
        )
    regime = np.eye(len(scales))[np.searchsorted(list(scales), years, side="right") - 1]
    unfished = builder.apply(matrix_product, regime, builder.apply(stack, *scales.values()))
    form: Value = np.full(len(years), float(FORMS.index(given.form)))
    if _is_plain(schedules):
        recruits = builder.apply(unfished_recruits, unfished, mortality, fecundity)
    else:
        life = mortality, fecundity, before_spawning
        recruits = builder.apply(_recruits_at_k, unfished, *life, first_age=schedules.spec.first_age)
    return Curve(
        form,
        unfished,
        recruits,
        by_year(builder, "recruitment.steepness", given.steepness, years),
        by_year(builder, "recruitment.depensation", given.depensation, years),
    )


def _deviations(schedules: Schedules, years: range) -> tuple[Value, Value, dict[str, Value]]:
    given, builder = schedules.spec.recruitment, schedules.builder
    if given.deviations is None:
        return np.zeros(len(years)), np.ones(len(years)), {}
    first, last = given.deviations
    estimated = builder.free(
        [Parameter(deviation_name(y), 0.0, process="recruitment") for y in range(first, last + 1)],
        (last - first + 1,),
    )
    placed = np.array(years)[:, None] == np.arange(first, last + 1)
    deviations = builder.apply(matrix_product, placed, estimated)
    sigma = builder.number("recruitment.sigma", given.sigma)
    serial = given.serial_correlation
    penalty = builder.apply(
        deviation_penalty,
        estimated,
        sigma,
        correlated_from=serial.from_year - first if serial else None,
        window=(serial.years[0] - first, serial.years[1] - first) if serial else (0, 0),
    )
    multiplier = builder.apply(_multiplier, deviations, placed.any(axis=1) * given.bias_correction, sigma)
    return deviations, multiplier, {"recruitment": penalty}
