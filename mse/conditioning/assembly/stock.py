"""From a model file to the population model's `Stock`."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Value, matrix_product, product, stack
from mse.conditioning.assembly.gears import Gears
from mse.conditioning.assembly.parameters import Parameter
from mse.conditioning.assembly.schedules import Schedules, by_year
from mse.inputs.schema.stock import FORMS
from mse.population.equilibrium import unfished_recruits
from mse.population.history import Stock
from mse.population.recruitment import Curve, deviation_penalty


def deviation_name(year: int) -> str:
    return f"recruitment.deviations.{year}"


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
    curve = _curve(schedules, years, mortality, fecundity)
    fleets = [gears.of(f"fleets.{name}", fleet) for name, fleet in spec.fleets.items()]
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
    )
    return stock, penalties


def _curve(schedules: Schedules, years: range, mortality: Value, fecundity: Value) -> Curve:
    given, builder = schedules.spec.recruitment, schedules.builder
    scales = {0: builder.number("recruitment.unfished_biomass", given.unfished_biomass)}
    for year in sorted(given.regimes, key=int):
        (scales[int(year)],) = schedules.fields(
            f"recruitment.regimes.{year}", given.regimes[year], "unfished_biomass"
        )
    regime = np.eye(len(scales))[np.searchsorted(list(scales), years, side="right") - 1]
    unfished = builder.apply(matrix_product, regime, builder.apply(stack, *scales.values()))
    form: Value = np.full(len(years), float(FORMS.index(given.form)))
    return Curve(
        form,
        unfished,
        builder.apply(unfished_recruits, unfished, mortality, fecundity),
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
