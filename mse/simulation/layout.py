"""What is fixed when the yearly step is compiled. Parts that no cell uses are left out of it."""

from typing import NamedTuple

import jax
import numpy as np

from mse.operating_model.cell import Cell
from mse.population.recruitment import HOCKEY_STICK
from mse.population.structure import Structure
from mse.schedules import structure_of
from mse.simulation.conditions.cell import Conditions
from mse.simulation.gears import GearUse, index_use, sample_use, survey_use


class IndexLayout(NamedTuple):
    gear: GearUse | None
    is_observed: bool
    in_numbers: bool
    of_spawners: bool
    standardised: bool
    has_selectivity_exponent: bool
    has_abundance_exponent: bool
    has_effort: bool
    has_source: bool


class Layout(NamedTuple):
    structure: Structure
    fleet_curves: tuple[str, ...]
    indices: tuple[IndexLayout, ...]
    samples: tuple[GearUse, ...]
    surveys: tuple[GearUse, ...]
    noisy: tuple[str, ...]
    targeted: tuple[str, ...]
    """The curves with noise, and with targeting."""
    has_other_curves: bool
    """Than Beverton-Holt with no depensation."""
    has_curve_shape: bool
    has_discards: bool
    has_events: bool
    has_survival_error: bool
    has_fbar: bool
    has_ceiling: bool
    has_fixed_catch: bool
    has_fixed_f: bool
    changed_biology: tuple[bool, ...]
    """Whether it is resampled, and has a factor on mortality, on weight and on fecundity."""
    shared_schedules: bool
    """Whether all cells have the same, so that replicates need no copy each."""


def make_layout(cell: Cell, every: Conditions, *, has_discards: bool) -> Layout:
    """`every` holds all cells' conditions, along a first axis; `cell` is any one of them."""
    change = every.biology
    pools = change.pool, change.gear_pool
    indices = tuple(
        IndexLayout(
            index_use(cell, at),
            is_observed=_any(np.isfinite(index.errors.factor)),
            in_numbers=_any(index.in_numbers),
            of_spawners=_any(index.of_spawners),
            standardised=_any(index.gear.standard),
            has_selectivity_exponent=_any(index.gear.exponent != 1),
            has_abundance_exponent=_any(index.exponent != 1),
            has_effort=_any(index.effort.linear) or _any(index.effort.quadratic),
            has_source=_any(index.source),
        )
        for at, index in enumerate(every.indices)
    )
    return Layout(
        structure=structure_of(cell),
        fleet_curves=tuple(cell.fleets.fleet_curve.tolist()),
        indices=indices,
        samples=tuple(sample_use(cell, at) for at in range(len(cell.composition_names))),
        surveys=tuple(survey_use(cell, at) for at in range(len(cell.survey_names))),
        noisy=tuple(name for name, curve in every.curves.items() if _any(curve.fresh)),
        targeted=tuple(name for name, curve in every.curves.items() if _any(curve.targeting.strength)),
        has_other_curves=_any(every.curve.form) or _any(every.curve.depensation),
        has_curve_shape=_any(every.curve.shape) or _any(np.asarray(every.curve.form) > HOCKEY_STICK),
        has_discards=has_discards,
        has_events=_any(every.event_survival != 1),
        has_survival_error=_any(every.survival_sigma),
        has_fbar=_any(every.fbar_weights),
        has_ceiling=_any(every.catch.ceiling < 1),
        has_fixed_catch=_any(every.catch.fixed),
        has_fixed_f=_any(every.catch.fixed_rates),
        changed_biology=(
            change.pool is not None,
            *(_any(one != 1) for one in (change.mortality, change.weight, change.fecundity)),
        ),
        shared_schedules=not any(
            _any(one != one[0])
            for one in jax.tree.leaves((every.schedules, pools, [one.gear for one in every.indices]))
        ),
    )


def _any(values: object) -> bool:
    return bool(np.any(np.asarray(values)))
