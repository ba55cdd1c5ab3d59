"""From a model at its estimates to a cell of an operating model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.conditioning.assembly.schedules import by_year
from mse.conditioning.assembly.stock import survival_of_events
from mse.conditioning.cohorts import unseen_cohorts
from mse.conditioning.likelihood.assessment import ModelRun, predict_compiled
from mse.conditioning.observations import compositions_of, flat_from, indices_of, surveys_of, with_future_row
from mse.inputs.limits import MAX_PROJECTED_YEARS
from mse.inputs.model import Model
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.quantities import YearTable
from mse.operating_model.axes import ONLY_AREA
from mse.operating_model.cell import (
    Calendar,
    Cell,
    Cohorts,
    Fleets,
    Population,
    Reference,
    StockRecruit,
)
from mse.population.history import harvest_rates
from mse.reference_points import reference_points


def scheduled_years(specs: Sequence[ModelSpec]) -> range:
    """The future's years up to the first from which nothing in these models changes again."""
    first, changes = specs[0].span[-1] + 1, []
    for spec in specs:
        factors = [spec.catch.multiplier, *(fleet.catch_multiplier for fleet in spec.fleets.values())]
        for index in spec.indices.values():
            factors += [index.catchability_multiplier, index.multiplier]
        changes += [year for factor in factors if isinstance(factor, YearTable) for year in factor.knots()]
        changes += [event.year + 1 for event in spec.mortality_events.values()]
    return range(first, min(max([first, *changes]), first + MAX_PROJECTED_YEARS + 1) + 1)


def cell_of(run: ModelRun, base: Model | None = None, future: range | None = None) -> Cell:
    """`base` holds the data that rules see. What only a future needs is left to `with_young_cohorts`."""
    spec, base = run.model.spec, base or run.model
    future = future or scheduled_years([spec])
    cell = Cell(
        years=spec.span,
        fleet_names=tuple(spec.fleets),
        index_names=tuple(spec.indices),
        composition_names=tuple(spec.compositions),
        area_names=(ONLY_AREA,),
        survey_names=tuple(spec.surveys),
        projection=spec.projection,
        calendar=_calendar(run),
        stock=_stock(run, future),
        curve=_curve(run),
        cohorts=_cohorts(run),
        fleets=_fleets(run, base, future),
        indices=indices_of(run, base, future),
        compositions=compositions_of(run, base),
        surveys=surveys_of(run, base),
        reference=Reference(
            np.nan, np.nan, np.full((1, len(spec.fleets)), np.nan), np.nan, np.nan, np.nan, ""
        ),
    )
    return replace(cell, reference=reference_points(cell))


def with_young_cohorts(cell: Cell, run: ModelRun) -> Cell:
    """Add what takes further runs of the model: the cohorts that no data saw, and a past with no catch."""
    unseen, stock, never_fished = unseen_cohorts(run), run.assessment.stock, cell.cohorts.never_fished
    if not run.model.spec.fished_start:
        unfished = replace(
            stock, catch=0 * stock.catch, rates=None if stock.rates is None else 0 * stock.rates
        )
        never_fished = np.asarray(predict_compiled(run.assessment._replace(stock=unfished)).history.numbers)[
            -1:
        ]
    cohorts = replace(
        cell.cohorts,
        unseen_cohorts=unseen.cohorts,
        unexplained_variance=unseen.doubt,
        never_fished=never_fished,
    )
    return replace(cell, cohorts=cohorts)


def _calendar(run: ModelRun) -> Calendar:
    """Spawning is dated by the last year's share of M before it, or failing that of F."""
    spec, shares, time = run.model.spec, run.assessment.stock.before_spawning, 0.0
    if shares is not None:
        f_share, m_share = np.asarray(shares)[-1, :, spec.first_age :].mean(axis=1)
        time = float(np.clip(round(m_share or f_share, 2), 0.01, 0.99))
    return Calendar(np.ones(1), time, np.full(1, float(spec.first_age)), float(spec.recruitment_lag))


def fbar_of(run: ModelRun) -> np.ndarray:
    """(year + 1,): known where F at age is estimated, and the ages are given, up to the last catch."""
    f, ages = run.prediction.history.f, run.model.spec.projection.fbar_ages
    if f is None or ages is None:
        return np.full(len(run.model.spec.span) + 1, np.nan)
    return np.append(np.asarray(f)[:-1, ages[0] : ages[1] + 1].mean(axis=1), np.nan)


def _stock(run: ModelRun, future: range) -> Population:
    stock, history = run.assessment.stock, run.prediction.history
    years, ages = history.numbers.shape
    length, length_sd = _mid_year_lengths(run)
    shares = np.full((1, 2, 1), np.nan) if stock.before_spawning is None else stock.before_spawning
    spec = run.model.spec
    sigma = run.schedules.builder.number("biology.survival_sigma", spec.biology.survival_sigma or 0.0)
    return Population(
        numbers=np.asarray(history.numbers)[:, None],
        natural_mortality=np.broadcast_to(stock.mortality, (years, ages))[:, None, None],
        fecundity=np.asarray(stock.fecundity),
        f_before_spawning=np.broadcast_to(shares[:, 0], (years, ages)),
        m_before_spawning=np.broadcast_to(shares[:, 1], (years, ages)),
        mean_length=length,
        length_sd=length_sd,
        recruit_share=np.ones((years, 1, 1)),
        movement=np.ones((1, 1, 1, ages)),
        spawning_biomass=np.asarray(history.spawning_biomass),
        recruitment=np.asarray(history.recruits),
        catch=np.einsum("yfa,yfa,ya->y", history.fishing.taken, stock.weight, history.numbers[:-1]),
        harvest_rate=np.asarray(harvest_rates(history)),
        fbar=fbar_of(run),
        survival_sigma=sigma * (np.arange(ages) > spec.first_age),
        event_survival=survival_of_events(run.schedules, future),
    )


def _mid_year_lengths(run: ModelRun) -> tuple[np.ndarray, np.ndarray]:
    """(age,): the mean and sd in the last year."""
    given, schedules = run.model.spec.biology, run.schedules
    if given.growth is None:
        return np.nan * schedules.ages, 0 * schedules.ages
    length, sd = schedules.spread(0.5)[:2] if given.length_at_age else (schedules.length(0.5), 0.0)
    length, sd = np.broadcast_arrays(np.asarray(length), np.asarray(sd))
    return length[-1], sd[-1]


def _curve(run: ModelRun) -> StockRecruit:
    """That of the latest regime."""
    curve = run.assessment.stock.curve
    return StockRecruit(
        recruitment_form=run.model.spec.recruitment.form,
        unfished_biomass=float(curve.unfished_biomass[-1]),
        unfished_recruits=float(curve.unfished_recruits[-1]),
        steepness=float(curve.steepness[-1]),
        curve_shape=0.0,
        depensation=float(curve.depensation[-1]),
        as_assessed=0.0,
    )


def _cohorts(run: ModelRun) -> Cohorts:
    spec, given = run.model.spec, run.model.spec.recruitment
    years, (first, last) = np.arange(spec.span[0], spec.span[-1] + 2), given.deviations or (1, 0)
    return Cohorts(
        recruitment_sigma=float(run.schedules.builder.number("recruitment.sigma", given.sigma)),
        bias_correction=float(given.bias_correction),
        recruitment_deviation=np.where(
            (years >= first) & (years <= last), run.assessment.stock.deviations, np.nan
        ),
        unseen_cohorts=np.nan,
        unexplained_variance=np.nan,
        correlated_from=given.serial_correlation.from_year if given.serial_correlation else np.nan,
        assumed_recruitment=1.0,
        never_fished=np.full((1, spec.plus_group + 1), np.nan),
    )


def _fleets(run: ModelRun, base: Model, future: range) -> Fleets:
    spec, stock, builder = run.model.spec, run.assessment.stock, run.schedules.builder
    own = [
        by_year(builder, f"fleets.{name}.catch_multiplier", fleet.catch_multiplier, future)
        for name, fleet in spec.fleets.items()
    ]
    selectivity, weight = (with_future_row(values)[:, None] for values in (stock.selectivity, stock.weight))
    retention, discard_weight = np.broadcast_to(1.0, weight.shape), np.broadcast_to(0.0, weight.shape)
    if any(fleet.discards for fleet in spec.fleets.values()):
        retention, weight, discard_weight = _discarding(run, weight)
    if spec.has_catch_at_age and (ages := spec.projection.fbar_ages):  # a rate of 1 is then an Fbar of 1
        mean = selectivity[..., ages[0] : ages[1] + 1].mean(axis=-1, keepdims=True)
        selectivity = selectivity / np.where(mean > 0, mean, 1)
    return Fleets(
        catch_equation="baranov" if spec.has_catch_at_age else "pope",
        fleet_timing=np.array(stock.timings),
        fleet_area=np.full(len(spec.fleets), ONLY_AREA),
        season_share=np.ones((len(spec.span), 1, len(spec.fleets))),
        selectivity=selectivity,
        retention=retention,
        discard_survival=np.broadcast_to(0.0, weight.shape),
        catch_weight=weight,
        discard_weight=discard_weight,
        reported_catch=base.data.catch.tonnes,
        reported_landings=base.data.landings(base.spec),
        assessed_catch=run.model.data.catch.tonnes,
        catch_multiplier=by_year(builder, "catch.multiplier", spec.catch.multiplier, future),
        fleet_multiplier=np.stack(own, axis=1),
        fleet_curve=np.array([fleet.selectivity for fleet in spec.fleets.values()]),
        fleet_flat_from=np.array([flat_from(spec, fleet.selectivity) for fleet in spec.fleets.values()]),
    )


def _discarding(run: ModelRun, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The landed share, and the weights of the landed and the discarded, shaped like the dead `weight`."""
    share, landed, discarded, tables = (
        np.ones(weight.shape),
        weight.copy(),
        weight.copy(),
        run.model.data.by_year,
    )
    for at, (name, fleet) in enumerate(run.model.spec.fleets.items()):
        if fleet.discards:
            path, weigh = f"fleets.{name}", run.schedules.weight
            share[:, 0, at] = with_future_row(tables[f"{path}.discards.landed_share"][:-1])
            landed[:, 0, at] = with_future_row(weigh(path, fleet.weight, fleet.timing))
            discarded[:, 0, at] = with_future_row(
                weigh(f"{path}.discards", fleet.discards.weight, fleet.timing)
            )
    return share, landed, discarded
