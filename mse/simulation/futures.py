"""One block's futures: every random thing that will happen to it, drawn once and shared by all procedures.

Arrays have the replicate axis last, which is the one that the processor works along.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from mse.population.dynamics import State
from mse.population.indices import IndexGear
from mse.population.recruitment import Curve
from mse.population.structure import Biology, Schedules
from mse.schedules import without_discards
from mse.simulation.biology import BiologyChange
from mse.simulation.conditions.biology import BiologyConditions
from mse.simulation.conditions.cell import Conditions
from mse.simulation.conditions.observation import EffortEffect, IndexConditions, IndexObservationModel
from mse.simulation.conditions.recruitment import RecruitmentConditions
from mse.simulation.conditions.selectivity import AgeTargeting, CurveConditions
from mse.simulation.layout import IndexLayout, Layout
from mse.simulation.streams import BLOCK, Streams

Arrays = TypeVar("Arrays")


class ObservedIndex(NamedTuple):
    """What the step needs of an index. None stands for what no cell uses."""

    gear: IndexGear | None
    weight_pool: np.ndarray | None
    exponent: float | None
    effort: EffortEffect | None
    source: np.ndarray | None


class Constants(NamedTuple):
    """What is the same in every year. The fields are those of `Conditions`."""

    schedules: Schedules
    pool: Biology | None
    gear_pool: np.ndarray | None
    curve: Curve
    fbar_weights: np.ndarray
    msy_scale: np.ndarray
    fixed_catch: np.ndarray | None
    """(season, fleet)"""
    fixed_rates: np.ndarray | None
    ceiling: np.ndarray | None
    targeting: dict[str, AgeTargeting]
    indices: list[ObservedIndex]


class Yearly(NamedTuple):
    """Each has a first axis of future years."""

    recruitment: np.ndarray
    """The next year's recruits, over the curve's."""
    implementation: np.ndarray
    """The catch that is sought, over the TAC."""
    catch_multiplier: np.ndarray
    """(fleet,)"""
    index_factor: np.ndarray
    """(index,): what multiplies abundance, error included; NaN where it is not observed."""
    event_survival: np.ndarray | None
    survival_error: np.ndarray | None
    """(class,): the factor on those that survive the year."""
    gear_year: np.ndarray | None
    """The position in the pool of selectivities."""
    selectivity_noise: dict[str, np.ndarray]
    """(class,): the factor on each noisy curve."""
    biology: BiologyChange
    next_biology: BiologyChange


class Futures(NamedTuple):
    state: State
    """At the start of the first year."""
    never_fished: State
    """The same, had nothing been caught in the past."""
    constants: Constants
    yearly: Yearly


def by_replicate(by_cell: Arrays, cells: np.ndarray) -> Arrays:
    """Each array from (cell, ...) to (..., replicate). A short block is padded by repeating its cells."""
    padded = np.resize(cells, BLOCK)
    return jax.tree.map(lambda values: values.transpose(*range(1, values.ndim), 0).take(padded, -1), by_cell)


def draw_futures(
    layout: Layout, conditions: Conditions, cells: np.ndarray, index_names: Sequence[str], streams: Streams
) -> Futures:
    """`cells` (replicate,) are positions along the first axis of `conditions`."""
    years, catch = conditions.recruitment.factor.shape[1], by_replicate(conditions.catch, cells)
    initial, recruitment = _recruitment(by_replicate(conditions.recruitment, cells), streams)
    index_factor = np.empty((years, len(index_names), BLOCK))
    for at, (name, index) in enumerate(zip(index_names, conditions.indices, strict=True)):
        index_factor[:, at] = _index_factor(index.errors, cells, name, streams)
    implementation = lognormal(
        catch.implementation_sigma,
        streams,
        "implementation",
        years,
        correlation=catch.implementation_autocorrelation,
    )
    change, ages = _biology(layout, conditions.biology, cells, streams), layout.structure.class_ages
    yearly = Yearly(
        recruitment=recruitment,
        implementation=catch.implementation_bias * implementation,
        catch_multiplier=catch.multiplier,
        index_factor=index_factor,
        event_survival=by_replicate(conditions.event_survival, cells) if layout.has_events else None,
        survival_error=_survival_error(layout, conditions, cells, years, streams),
        gear_year=_gear_years(conditions.biology, cells, years, streams),
        selectivity_noise={
            name: _selectivity_noise(by_replicate(conditions.curves[name], cells), name, years, streams)[
                :, ages
            ]
            for name in layout.noisy
        },
        biology=jax.tree.map(lambda values: values[:-1], change),
        next_biology=jax.tree.map(lambda values: values[1:], change),
    )
    by_class = initial[layout.structure.class_cohorts]
    actual, unfished = (
        State(numbers * by_class, None if cohorts is None else cohorts * initial[: len(cohorts)])
        for numbers, cohorts in by_replicate((conditions.state, conditions.never_fished), cells)
    )
    return Futures(actual, unfished, _constants(layout, conditions, cells), yearly)


def _constants(layout: Layout, conditions: Conditions, cells: np.ndarray) -> Constants:
    schedules, pool, curve, catch = (
        conditions.schedules,
        conditions.biology.pool,
        conditions.curve,
        conditions.catch,
    )
    if not layout.has_discards:
        schedules = schedules._replace(biology=without_discards(schedules.biology))
        pool = pool and without_discards(pool)
    curve = curve._replace(
        form=curve.form if layout.has_other_curves else None,
        shape=curve.shape if layout.has_curve_shape else None,
    )

    def spread(by_cell: Arrays, *, shared: bool = False) -> Arrays:
        return (
            jax.tree.map(lambda values: values[0, ..., None], by_cell)
            if shared
            else by_replicate(by_cell, cells)
        )

    return Constants(
        schedules=spread(schedules, shared=layout.shared_schedules),
        pool=spread(pool, shared=layout.shared_schedules),
        gear_pool=spread(conditions.biology.gear_pool, shared=layout.shared_schedules),
        curve=spread(curve),
        fbar_weights=spread(conditions.fbar_weights),
        msy_scale=spread(catch.msy_scale),
        fixed_catch=spread(catch.fixed[:, None] * catch.seasons) if layout.has_fixed_catch else None,
        fixed_rates=spread(catch.fixed_rates) if layout.has_fixed_f else None,
        ceiling=spread(catch.ceiling) if layout.has_ceiling else None,
        targeting=spread({name: conditions.curves[name].targeting for name in layout.targeted}),
        indices=[
            spread(index._replace(gear=None))._replace(
                gear=spread(index.gear, shared=layout.shared_schedules)
            )
            for index in map(_observed_index, layout.indices, conditions.indices)
        ],
    )


def _biology(
    layout: Layout, by_cell: BiologyConditions, cells: np.ndarray, streams: Streams
) -> BiologyChange:
    """(future + 1, replicate) each."""
    if not any(layout.changed_biology):
        return BiologyChange(None, None, None, None)
    given = by_replicate(by_cell._replace(pool=None, gear_pool=None), cells)
    picks = (streams.uniform("biology", len(given.weight)) * given.pool_size).astype(int)
    if by_cell.pool is not None:
        picks[0] = np.where(given.keeps_first, by_cell.pool.mortality.shape[1] - 1, picks[0])
    every = picks, given.mortality, given.weight, given.fecundity
    return BiologyChange(
        *(one if used else None for one, used in zip(every, layout.changed_biology, strict=True))
    )


def _gear_years(
    by_cell: BiologyConditions, cells: np.ndarray, years: int, streams: Streams
) -> np.ndarray | None:
    if by_cell.gear_pool is None:
        return None
    return (streams.uniform("gear", years) * by_replicate(by_cell.gear_pool_size, cells)).astype(int)


def _survival_error(
    layout: Layout, by_cell: Conditions, cells: np.ndarray, years: int, streams: Streams
) -> np.ndarray | None:
    """(future, class, replicate). The two ages that make up the next plus group share its error."""
    if not layout.has_survival_error:
        return None
    ages, sigma = layout.structure.ages, by_replicate(by_cell.survival_sigma, cells)
    reached = np.minimum(layout.structure.class_ages + 1, ages - 1)
    return np.exp(sigma * streams.normal("survival", years, ages))[:, reached]


def _observed_index(used: IndexLayout, index: IndexConditions) -> ObservedIndex:
    gear = index.gear._replace(
        standard=index.gear.standard if used.standardised else None,
        exponent=index.gear.exponent if used.has_selectivity_exponent else None,
    )
    return ObservedIndex(
        gear=None if used.gear is None or not used.is_observed else gear,
        weight_pool=index.weight_pool if index.weight_pool.size else None,
        exponent=index.exponent if used.has_abundance_exponent else None,
        effort=index.effort if used.has_effort else None,
        source=index.source if used.has_source else None,
    )


def lognormal(
    sigma: float | np.ndarray,
    streams: Streams,
    stream: str,
    *shape: int,
    correlation: float | np.ndarray = 0.0,
) -> np.ndarray:
    """(*shape, replicate), with a mean of 1, and a stationary `correlation` along the first axis."""
    if not np.any(sigma):
        return np.ones((*shape, BLOCK))
    normals = streams.normal(stream, *shape)
    normals[1:] *= np.sqrt(1 - correlation**2)
    return np.exp(sigma * _autoregress(normals, correlation) - sigma**2 / 2)


def _autoregress(innovations: np.ndarray, correlation: float | np.ndarray) -> np.ndarray:
    """e = correlation × the e before + innovation, along the first axis, in place."""
    if np.any(correlation):
        carried = np.broadcast_to(correlation, innovations.shape)
        for at in range(1, len(innovations)):
            innovations[at] += carried[at] * innovations[at - 1]
    return innovations


def _recruitment(given: RecruitmentConditions, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
    """Factors on the first cohorts (cohort, replicate) and on the recruitment of each year."""
    ages, years = len(given.initial_factor), len(given.factor)
    oldest_first = streams.normal("young cohorts", ages)[::-1]
    normals = np.vstack([oldest_first, streams.normal("recruitment", years)])
    place = np.arange(ages + years)[:, None] - (ages - given.random_cohorts)
    later = given.sigma * np.sqrt(1 - given.correlation**2) * (place > 0)
    noise = np.exp(_autoregress(np.where(place == 0, given.first_sigma, later) * normals, given.correlation))
    initial = given.initial_factor * lognormal(given.initial_sigma, streams, "initial numbers", ages)
    return initial * noise[:ages][::-1], given.factor * noise[ages:]


def _index_factor(
    by_cell: IndexObservationModel, cells: np.ndarray, name: str, streams: Streams
) -> np.ndarray:
    """(future, replicate)"""
    choices = np.isfinite(by_cell.sigmas).sum(axis=1)
    errors = by_replicate(by_cell._replace(sigmas=by_cell.sigmas[:, : choices.max()]), cells)
    if np.isnan(by_cell.factor).all():
        return errors.factor
    normals = streams.normal(f"index {name}", len(errors.factor))
    normals[0] *= errors.first_scale
    normals[1:] *= np.sqrt(1 - errors.correlation**2)
    sigma = errors.sigmas[0]
    if (errors.sigmas[1:] != sigma).any():
        picks = streams.uniform(f"cv {name}", len(normals)) * by_replicate(choices, cells)
        sigma = np.take_along_axis(errors.sigmas, picks.astype(int), axis=0)
    return errors.factor * np.exp(sigma * _autoregress(normals, errors.correlation))


def _selectivity_noise(curve: CurveConditions, name: str, years: int, streams: Streams) -> np.ndarray:
    """(future, age, replicate)"""
    normals = curve.fresh * streams.normal(f"selectivity {name}", years, len(curve.fresh))
    _autoregress(normals.swapaxes(0, 1), curve.carried[:, None])
    draw = np.arange(years)[:, None] // curve.block_years
    return np.exp(np.take_along_axis(normals, draw[:, None], axis=0))
