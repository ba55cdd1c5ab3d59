"""Running a stock through its past catches."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from mse.population.dynamics import State, Year, start_year, through_year
from mse.population.equilibrium import survivorship
from mse.population.fishing import Fishing
from mse.population.pope import Timings, not_yet_caught
from mse.population.recruitment import Curve
from mse.population.season import Demand
from mse.population.structure import (
    YEAR_START,
    Biology,
    Moment,
    Schedules,
    Settlement,
    Structure,
    natural_survival,
)

Rows = TypeVar("Rows")


class Ageing(NamedTuple):
    first_age: int = 0
    lag: int = 0
    """Years from spawning to the year in which the fish have that age."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Stock:
    """A stock's schedules. `year + 1` runs to the start of the year after the last catch."""

    timings: Timings = field(metadata={"static": True})
    mortality: Array
    """(age,), or (year + 1, age)"""
    fecundity: Array
    """(year + 1, age)"""
    selectivity: Array
    """(year, fleet, age)"""
    weight: Array
    """(year, fleet, age), in tonnes."""
    catch_weight: Array
    """The same, but 1 for a fleet whose catch is in numbers."""
    catch: Array
    """(year, fleet): true removals, in each fleet's unit."""
    curve: Curve
    """Each part is (year + 1,)."""
    deviations: Array
    """(year + 1,)"""
    multiplier: Array
    """(year + 1,): recruitment over the curve's."""
    event_survival: Array
    """(year + 1, age): survival of mortality events."""
    ageing: Ageing = field(default=Ageing(), metadata={"static": True})
    rates: Array | None = None
    """(year, fleet): F at a selectivity of 1. If given, fishing is steady and `catch` is not asked for."""
    before_spawning: Array | None = None
    """(year + 1, 2, age): the shares of F and of M. None spawns at the start of the year."""
    first_cohorts: Array | None = None
    """The first year's numbers by years since spawning, from 1. None starts unfished, with recruits at
    age 0 and M the same in all years."""
    survival_error: Array | None = None
    """(year, age): a factor on the survivors of each year, by their age in it."""

    @property
    def structure(self) -> Structure:
        first_age, lag = self.ageing
        return Structure(
            self.fecundity.shape[-1],
            self.timings,
            fleet_areas=(0,) * len(self.timings),
            equation="pope" if self.rates is None else "baranov",
            # The shares say how much of the year has gone; the moment only puts spawning within it.
            spawning=YEAR_START if self.before_spawning is None else Moment(0, 0.5),
            settlements=(Settlement(first_age, YEAR_START),),
            years_before_age_0=lag - first_age,
        )


class History(NamedTuple):
    numbers: Array
    """(year + 1, age), at the start of the year."""
    spawning_biomass: Array
    """(year + 1,)"""
    fishing: Fishing
    """Each part has a leading year axis."""
    recruits: Array
    """(year + 1,): the numbers at the first age."""
    f: Array | None = None
    """(year + 1, age), where fishing is steady. The year after the last catch has the last F."""


def numbers_during(timing: float, stock: Stock, history: History) -> Array:
    """(year, age): numbers at a time of each year, before any catch taken at that same time."""
    if history.f is not None:
        return numbers_surveyed(timing, stock, history)[:-1]
    escaped = not_yet_caught(timing, history.fishing.escapement.swapaxes(0, 1), stock.timings)
    mortality = stock.mortality if stock.mortality.ndim == 1 else stock.mortality[:-1]
    return history.numbers[:-1] * jnp.exp(-mortality * timing) * escaped


def numbers_surveyed(timing: float, stock: Stock, history: History) -> Array:
    """The same, with the year after the last catch. Under pulses, that year's are those of its start."""
    if history.f is None:
        return jnp.concatenate([numbers_during(timing, stock, history), history.numbers[-1:]])
    return history.numbers * jnp.exp(-(history.f + stock.mortality) * timing)


def harvest_rates(history: History) -> Array:
    """(year,): the largest share that fishing removed from any age."""
    if history.f is not None:
        return history.fishing.taken.sum(axis=1).max(axis=1)
    return 1 - history.fishing.escapement[:, -1].min(axis=1)


def asked_catch(stock: Stock, history: History) -> Array:
    """(year, fleet): what the stock had to supply. Where F is estimated, that is what it gave."""
    return stock.catch if stock.rates is None else history.fishing.catch


def steady_cohorts(mortality: Array, ageing: Ageing) -> Array:
    """Numbers per recruit under this Z (age,), by years since spawning from 1, as `Stock.first_cohorts`."""
    first_age, lag = ageing
    return jnp.concatenate([jnp.ones(lag), survivorship(jnp.exp(-mortality[first_age:]))])[1:]


class _Yearly(NamedTuple):
    """One year's arrays; None where the stock's do not vary."""

    selectivity: Array
    weight: Array
    wanted: Array
    fecundity: Array
    mortality: Array | None
    before_spawning: Array | None
    curve: Curve


def reconstruct(stock: Stock) -> History:
    """Take each year's catch, or fish at its F, in one season and one area."""
    structure, is_steady = stock.structure, stock.rates is not None
    timings = () if is_steady else stock.timings
    constant = natural_survival(stock.mortality[None, None], timings) if stock.mortality.ndim == 1 else None

    def schedules(year: _Yearly) -> Schedules:
        mortality = (stock.mortality if year.mortality is None else year.mortality)[None, None]
        survival = constant or natural_survival(mortality, timings)
        biology = Biology(mortality, survival, year.fecundity, jnp.ones((1, 1)), year.weight[None])
        if (shares := year.before_spawning) is not None:
            biology = biology._replace(f_before_spawning=shares[0], m_before_spawning=shares[1])
        highest = jnp.full((1, len(stock.timings)), jnp.inf) if is_steady else None
        return Schedules(biology, year.selectivity[None], highest)

    def fished(state: State, year: _Yearly) -> Year:
        return through_year(
            structure, schedules(year), state, Demand(year.wanted[None], is_steady), year.curve
        )

    def started(survivors: State, year: _Yearly, multiplier: Array, event_survival: Array) -> State:
        state, _ = start_year(structure, schedules(year), survivors, year.curve, multiplier)
        return state._replace(numbers=state.numbers * event_survival)

    def step(state: State, years: tuple) -> tuple[State, State]:
        year, error, *following = years
        survivors = fished(state, year).survivors
        if error is not None:
            survivors = survivors._replace(numbers=survivors.numbers * error)
        state = started(survivors, *following)
        return state, state

    def details(state: State, year: _Yearly) -> tuple[Array, Fishing, Array | None]:
        found = fished(state, year)
        numbers, fishing = jax.tree.map(lambda values: values[0, 0], found.seasons)
        return numbers, fishing, found.spawning_biomass

    def carried_on(by_year: Array) -> Array:
        return jnp.concatenate([by_year, by_year[-1:]])

    def rows(arrays: Rows, which: int | slice) -> Rows:
        return jax.tree.map(lambda values: values[which], arrays)

    wanted = stock.catch if stock.rates is None else stock.rates
    varying = stock.mortality if constant is None else None
    life = stock.fecundity, varying, stock.before_spawning, stock.curve
    past = _Yearly(stock.selectivity, stock.catch_weight, wanted, *rows(life, slice(-1)))
    following = _Yearly(stock.selectivity, stock.catch_weight, wanted, *rows(life, slice(1, None)))
    if stock.first_cohorts is None:
        unfished = stock.curve.unfished_recruits[0] * survivorship(jnp.exp(-stock.mortality))
        first = State((unfished.at[0].multiply(stock.multiplier[0]) * stock.event_survival[0])[None])
    else:
        first = started(_year_before(stock), rows(past, 0), stock.multiplier[0], stock.event_survival[0])
    later = lax.scan(
        step, first, (past, stock.survival_error, following, stock.multiplier[1:], stock.event_survival[1:])
    )[1]
    states = jax.tree.map(lambda one, rest: jnp.concatenate([one[None], rest]), first, later)
    # The details of fishing are cheaper for all years at once than inside the loop.
    if is_steady:
        every = _Yearly(carried_on(past.selectivity), carried_on(past.weight), carried_on(wanted), *life)
        numbers, fishing, biomass = jax.vmap(details)(states, every)
        f, fishing = fishing.harvest.sum(axis=1), rows(fishing, slice(-1))
    else:
        numbers, biomass, f = jnp.asarray(states.numbers)[:, 0], None, None
        fishing = jax.vmap(details)(rows(states, slice(-1)), past)[1]
    if biomass is None:
        biomass = jnp.sum(numbers * stock.fecundity, axis=1)
    return History(numbers, biomass, fishing, numbers[:, stock.ageing.first_age], f)


def _year_before(stock: Stock) -> State:
    """The survivors that grow into the first year's cohorts."""
    (first_age, lag), waiting = stock.ageing, stock.structure.waiting_cohorts
    cohorts = jnp.asarray(stock.first_cohorts)
    numbers = jnp.pad(cohorts[lag:], (first_age, 1))
    return State(numbers[None], jnp.pad(cohorts[:lag], (0, 1)) if waiting else None)
