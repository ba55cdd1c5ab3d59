"""All the conditions of one cell's future."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse import reference_points as future_of
from mse.operating_model.cell import Cell, in_future
from mse.population.dynamics import State
from mse.population.recruitment import Curve
from mse.population.structure import Schedules
from mse.schedules import curve_of, future_schedules, state_in, structure_of, weight_rows
from mse.simulation.conditions.biology import BiologyConditions, PoolSizes, biology_conditions
from mse.simulation.conditions.observation import (
    IndexConditions,
    SampleConditions,
    SurveyConditions,
    index_conditions,
    sample_conditions,
    survey_conditions,
)
from mse.simulation.conditions.recruitment import RecruitmentConditions, recruitment_conditions
from mse.simulation.conditions.selectivity import CurveConditions, curve_conditions
from mse.simulation.replay import never_fished


class CatchConditions(NamedTuple):
    split: np.ndarray
    """(fleet,): shares of the TAC."""
    seasons: np.ndarray
    """(season, fleet): shares of each fleet's catch."""
    fixed: np.ndarray
    """(fleet,): tonnes outside the TAC."""
    fixed_rates: np.ndarray
    """(season, fleet), of bycatch fleets."""
    multiplier: np.ndarray
    """(future, fleet): true catch over reported catch."""
    implementation_sigma: float
    implementation_autocorrelation: float
    implementation_bias: float
    effort_creep: float
    counts_landings: bool
    ceiling: np.ndarray
    """On the harvest rate; 1 for none."""
    msy_rates: np.ndarray
    """(season, fleet)"""
    msy_scale: np.ndarray
    """(season, fleet): the weights that sum the fleets' rates to F / F_MSY."""


class Conditions(NamedTuple):
    state: State
    """At the start of the first year."""
    never_fished: State
    curve: Curve
    schedules: Schedules
    biology: BiologyConditions
    event_survival: np.ndarray
    """(future, class), at the start of the next year."""
    survival_sigma: np.ndarray
    """(age,): of the process error on reaching it."""
    fbar_weights: np.ndarray
    """(age,): of each in Fbar; all 0 if F is that of the most fished."""
    lengths: np.ndarray
    """(2, class): their mean and sd."""
    recruitment: RecruitmentConditions
    catch: CatchConditions
    curves: dict[str, CurveConditions]
    """Of the selectivity curves that vary."""
    indices: list[IndexConditions]
    samples: list[SampleConditions]
    surveys: SurveyConditions


def conditions_of(
    cell: Cell, years: int, varied: Sequence[str], pools: PoolSizes, *, drawn: bool
) -> Conditions:
    """The cell's MSY must be current.

    `varied` names the curves that have noise or targeting in any cell.
    """
    given, structure, schedules = cell.projection, structure_of(cell), future_schedules(cell)
    # Late spawners are fished for one more year, for the biomass that the last TAC leaves.
    future = range(cell.years[-1] + 1, cell.years[-1] + 1 + years + structure.spawns_late)
    # F is the sum of the fleets' rates at their most selected ages.
    peaks = np.max(schedules.selectivity, axis=-1)
    catch = CatchConditions(
        split=future_of.catch_split(cell),
        seasons=future_of.season_shares(cell),
        fixed=future_of.fixed_catch(cell),
        fixed_rates=future_of.fixed_rates(cell, schedules),
        multiplier=future_of.catch_multipliers(cell, future),
        implementation_sigma=given.implementation_sigma,
        implementation_autocorrelation=given.implementation_autocorrelation,
        implementation_bias=given.implementation_bias,
        effort_creep=given.effort_creep,
        counts_landings=given.tac_covers == "landings",
        ceiling=np.array(given.max_harvest_rate or 1.0),
        msy_rates=cell.reference.msy_rate,
        msy_scale=peaks / cell.reference.f_msy,
    )
    events = in_future(cell.stock.event_survival, len(future), skip=1)
    return Conditions(
        state=state_in(cell, future[0], structure),
        never_fished=never_fished(cell),
        curve=curve_of(cell),
        schedules=schedules,
        biology=biology_conditions(cell, future, pools, weight_rows(cell)),
        event_survival=events[:, structure.class_ages],
        survival_sigma=_survival_sigma(cell),
        fbar_weights=fbar_weights(cell),
        lengths=np.array([cell.stock.mean_length, cell.stock.length_sd]),
        recruitment=recruitment_conditions(cell, future, drawn=drawn),
        catch=catch,
        curves={name: curve_conditions(cell, name) for name in varied},
        indices=[index_conditions(cell, at, future, pools.biology) for at in range(len(cell.index_names))],
        samples=[sample_conditions(cell, at, future) for at in range(len(cell.composition_names))],
        surveys=survey_conditions(cell, future),
    )


def fbar_weights(cell: Cell) -> np.ndarray:
    if (ages := cell.projection.fbar_ages) is None:
        return 0 * cell.ages
    return cell.within(ages) / cell.within(ages).sum()


def _survival_sigma(cell: Cell) -> np.ndarray:
    given = cell.projection.survival_sigma
    return cell.stock.survival_sigma if given is None else given + 0 * cell.ages
