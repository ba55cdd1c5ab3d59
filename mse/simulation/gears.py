"""When and where an index or a sample meets the fish."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.operating_model.cell import Cell
from mse.population.dynamics import Year
from mse.population.season import numbers_at
from mse.population.structure import Schedules, Structure, in_season
from mse.schedules import moment_of


class GearUse(NamedTuple):
    season: int
    timing: float | None
    """The share of the season that has gone; None for its mean abundance."""
    areas: tuple[int, ...]
    curve: str


def index_use(cell: Cell, at: int) -> GearUse | None:
    """None for an index of recruits."""
    indices = cell.indices
    if np.isnan(indices.index_timing[at]):
        return None
    areas = tuple(n for n, name in enumerate(cell.area_names) if indices.index_area[at] in ("", name))
    timing = None if indices.index_is_mean[at] else float(indices.index_timing[at])
    return GearUse(int(indices.index_season[at]) - 1, timing, areas, str(indices.index_curve[at]))


def sample_use(cell: Cell, at: int) -> GearUse:
    samples, fleets = cell.compositions, cell.fleets
    if index := samples.composition_index[at]:
        use = index_use(cell, cell.index_names.index(index))
        assert use is not None
        return use
    fleet = cell.fleet_names.index(samples.composition_fleet[at])
    timing = float(fleets.fleet_timing[fleet]) if fleets.catch_equation == "pope" else None
    area = cell.area_names.index(fleets.fleet_area[fleet])
    return GearUse(int(samples.composition_season[at]) - 1, timing, (area,), str(fleets.fleet_curve[fleet]))


def survey_use(cell: Cell, at: int) -> GearUse:
    season, timing = moment_of(cell, float(cell.surveys.survey_timing[at]))
    return GearUse(season, timing, tuple(range(len(cell.area_names))), "")


def present(structure: Structure, schedules: Schedules, year: Year, use: GearUse) -> Array:
    """(class,)"""
    season = jax.tree.map(lambda values: values[use.season], year.seasons)
    by_area = numbers_at(structure, in_season(schedules, use.season).biology, season, use.timing)
    return sum((by_area[area] for area in use.areas), jnp.zeros(()))
