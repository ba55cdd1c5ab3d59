"""From a cell to what the yearly step takes: its structure, its curve, its state and a year's schedules."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from mse.errors import InputError
from mse.operating_model.axes import unrepeated
from mse.operating_model.cell import CURVES, Cell
from mse.operating_model.consistency import NOT_K
from mse.operating_model.defaults import years_before_age_0
from mse.population.dynamics import State
from mse.population.equilibrium import per_recruit
from mse.population.recruitment import Curve, expected_recruits
from mse.population.structure import Biology, Moment, Schedules, Settlement, Structure, natural_survival

Rows = slice
"""Of a cell's years. What holds in several is their mean."""
_on_curve = jax.jit(expected_recruits)


def rows_of(cell: Cell, years: Sequence[int] | None) -> Rows:
    """A range of years, or else the future's own row."""
    first, last = years or (cell.years[-1] + 1, cell.years[-1] + 1)
    return slice(first - cell.years[0], last + 1 - cell.years[0])


def gear_rows(cell: Cell) -> Rows:
    return rows_of(cell, cell.projection.selectivity_years)


def biology_rows(cell: Cell) -> Rows:
    return rows_of(cell, cell.projection.biology_years)


def weight_rows(cell: Cell) -> Rows:
    return rows_of(cell, cell.projection.biology_years or cell.projection.selectivity_years)


def mean_over(by_year: np.ndarray, rows: Rows) -> np.ndarray:
    """Along a first axis of years. One that stops short of the future's row holds on."""
    chosen = by_year[min(rows.start, len(by_year) - 1) : rows.stop]
    return chosen[0] if len(chosen) == 1 else chosen.mean(axis=0)


def mean_weight(by_year: np.ndarray, rows: Rows, otherwise: Rows | None = None) -> np.ndarray:
    """Years in which a gear has no weight at any age are left out: it was not fishing.

    If that leaves none, it takes its mean in the rows `otherwise`.
    """
    if otherwise is not None:
        own = mean_weight(by_year, rows)
        return np.where(own.any(axis=-1, keepdims=True), own, mean_weight(by_year, otherwise))
    chosen = by_year[rows]
    if len(chosen) == 1:
        return chosen[0]
    return chosen.sum(axis=0) / np.maximum(chosen.any(axis=-1, keepdims=True).sum(axis=0), 1)


def moment_of(cell: Cell, time: float) -> Moment:
    """A time of year. One within rounding of a season's start is that start."""
    starts = np.cumsum(cell.calendar.season_length) - cell.calendar.season_length
    season = int(np.searchsorted(starts, time + 1e-4)) - 1
    gone = float(time - starts[season])
    return Moment(season, gone / float(cell.calendar.season_length[season]) if gone > 1e-4 else 0.0)


def structure_of(cell: Cell) -> Structure:
    times, fleets = cell.calendar.settlement_time.tolist(), cell.fleets
    by_morph = tuple(Settlement(int(time + 1e-9), moment_of(cell, time - int(time + 1e-9))) for time in times)
    return Structure(
        ages=len(cell.ages),
        timings=tuple(fleets.fleet_timing.tolist()),
        fleet_areas=tuple(map(cell.area_names.index, fleets.fleet_area.tolist())),
        areas=len(cell.area_names),
        seasons=len(cell.calendar.season_length),
        equation=str(fleets.catch_equation),
        spawning=moment_of(cell, float(cell.calendar.spawning_time)),
        settlements=by_morph * (cell.stock.recruit_share.shape[-1] // len(by_morph)),
        years_before_age_0=_years_before_age_0(cell),
    )


def _years_before_age_0(cell: Cell) -> int:
    return years_before_age_0(vars(cell.calendar))


def curve_of(cell: Cell) -> Curve:
    """The step gives R0 where the stock is too intricate for the operating model to work it out."""
    curve, structure = cell.curve, structure_of(cell)
    recruits = curve.unfished_recruits
    is_intricate = structure.areas > 1 or structure.waiting_cohorts or cell.calendar.settlement_time.any()
    if np.isnan(recruits) or (is_intricate and not curve.as_assessed):
        first = per_recruit(structure, schedules_in(cell, cell.years[0]), None)
        recruits = curve.unfished_biomass / float(first.spawning_biomass)
        if abs(curve.unfished_recruits / recruits - 1) > 1e-3:
            raise InputError(NOT_K)
    parts = curve.unfished_biomass, recruits, curve.steepness, curve.depensation, curve.curve_shape
    return Curve(*np.array([CURVES.index(curve.recruitment_form), *parts], float))


def on_curve(cell: Cell) -> np.ndarray:
    """(year,): the recruits that the curve gives for each year's spawning biomass."""
    return np.asarray(_on_curve(cell.stock.spawning_biomass, curve_of(cell)))


def spawned(cell: Cell) -> np.ndarray:
    """(year,): recruits by their year of spawning. Those that are yet to be counted are on the curve."""
    lag = int(cell.calendar.recruitment_lag)
    return np.append(cell.stock.recruitment[lag:], on_curve(cell)[-lag:]) if lag else cell.stock.recruitment


def state_in(cell: Cell, year: int, structure: Structure) -> State:
    """As the cell has it at the start of a year. Recruits that are yet to be spawned are a factor on the
    curve's."""
    row, lag = year - cell.years[0], int(cell.calendar.recruitment_lag)
    numbers, by_year = cell.stock.numbers[row], cell.stock.recruitment
    if row + lag - structure.spawns_late >= len(by_year):
        by_year = np.append(by_year[:lag], spawned(cell))
    cohorts = by_year.take(row + lag - np.arange(structure.waiting_cohorts), mode="clip")
    if structure.recruits_before_spawning:
        numbers, cohorts[0] = numbers * (structure.class_ages > 0), cohorts[0] / (on_curve(cell)[row] or 1)
    elif structure.spawns_late:
        cohorts[0] = 1
    return State(numbers, cohorts if structure.waiting_cohorts else None)


def future_schedules(cell: Cell) -> Schedules:
    return schedules_of(cell, gear_rows(cell), biology_rows(cell), weight_rows(cell))


def schedules_in(cell: Cell, year: int) -> Schedules:
    """A past year's own; or for any later year, those of the cell's last row."""
    rows = rows_of(cell, [min(year, cell.years[-1] + 1)] * 2)
    return schedules_of(cell, rows, rows, rows)


def schedules_of(
    cell: Cell, gear: Rows, biology: Rows, weights: Rows, other_weights: Rows | None = None
) -> Schedules:
    """Every cell of a model gives the same shapes, so that they can be stacked.

    `other_weights` serve a fleet that has none in `weights`.
    """
    selectivity, dead_weight, landed_weight = killed(cell, gear, weights, other_weights)
    weight = landed_weight if cell.projection.tac_covers == "landings" else dead_weight
    living = _living(cell, lambda by_year: mean_over(by_year, biology), weight)
    highest = None
    if cell.fleets.catch_equation == "baranov":
        highest = cell.projection.max_f * cell.calendar.season_length[:, None] * per_peak(selectivity)
    living = living._replace(dead_weight=dead_weight, landed_weight=landed_weight)
    return Schedules(living, selectivity, highest, _movement(cell))


def unfished_schedules(cell: Cell) -> Schedules:
    """Every year's own, along a first axis, for a stock that no gear touches."""
    years, no_gear = len(cell.years) + 1, np.zeros((len(cell.years) + 1, len(cell.calendar.season_length), 0))
    movement = _movement(cell)
    every = None if movement is None else np.broadcast_to(movement, (years, *movement.shape))
    return Schedules(_living(cell, np.asarray, no_gear), no_gear, None, every)


def _living(cell: Cell, chosen: Callable[[np.ndarray], np.ndarray], weight: np.ndarray) -> Biology:
    """Of the years that are `chosen` from each array's first axis."""
    stock, shares = cell.stock, cell.stock.recruit_share
    mortality = chosen(stock.natural_mortality) * cell.calendar.season_length[:, None, None]
    living = Biology(
        mortality=mortality,
        survival=natural_survival(mortality, _timings(cell)),
        # The year's own recruits do not spawn.
        fecundity=chosen(stock.fecundity) * (cell.class_ages + _years_before_age_0(cell) > 0),
        recruit_share=np.repeat(chosen(shares / shares.sum(axis=(1, 2), keepdims=True)), len(cell.ages), -1),
        weight=weight,
    )
    before = [chosen(one) for one in (stock.f_before_spawning, stock.m_before_spawning)]
    if all(np.isnan(one.flat[0]) for one in before):
        return living
    f_share, m_share = (np.where(np.isnan(one), cell.calendar.spawning_time, one) for one in before)
    return living._replace(f_before_spawning=f_share, m_before_spawning=m_share)


def _movement(cell: Cell) -> np.ndarray | None:
    shares = cell.stock.movement
    return shares / shares.sum(axis=2, keepdims=True) if len(cell.area_names) > 1 else None


def per_peak(selectivity: np.ndarray) -> np.ndarray:
    """(season, fleet): the rate that gives an F of 1 at the most selected age; 0 if none is selected."""
    peak = selectivity.max(axis=-1)
    return np.divide(1, peak, out=np.zeros(peak.shape), where=peak > 0)


def without_discards(biology: Biology) -> Biology:
    return biology._replace(dead_weight=None, landed_weight=None)


def _timings(cell: Cell) -> list[float]:
    """The shares of a season at which something meets the fish between pulses."""
    if cell.fleets.catch_equation == "baranov":
        return []
    surveys = cell.indices.index_timing[np.isfinite(cell.indices.index_timing)].tolist()
    surveys += [moment_of(cell, time).timing for time in cell.surveys.survey_timing.tolist()]
    spawning = moment_of(cell, float(cell.calendar.spawning_time)).timing
    return [*cell.fleets.fleet_timing.tolist(), *(timing for timing in (*surveys, spawning) if timing > 0)]


def killed(
    cell: Cell, gear: Rows, weights: Rows, otherwise: Rows | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The selectivity of the fish that die, and what one of them adds to the dead catch and the landings."""
    fleets = cell.fleets
    weight = mean_weight(fleets.catch_weight, weights, otherwise)
    if (unrepeated(fleets.retention[gear]) == 1).all():
        return mean_over(fleets.selectivity, gear), weight, weight
    caught, kept = fleets.selectivity[gear], fleets.retention[gear]
    discarded = (caught * (1 - kept) * (1 - fleets.discard_survival[gear])).mean(axis=0)
    dead = (caught * kept).mean(axis=0) + discarded
    wasted = np.divide(discarded, dead, out=np.zeros(dead.shape), where=dead > 0)
    landed_weight = (1 - wasted) * weight
    wasted_weight = wasted * mean_weight(fleets.discard_weight, weights, otherwise)
    return dead, landed_weight + wasted_weight, landed_weight
