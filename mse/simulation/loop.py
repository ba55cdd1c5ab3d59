"""The management loop. Each year: observe, decide, implement, step."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import jax
import numpy as np

from mse.catch_at_age.estimator import CatchAtAgeEstimator
from mse.inputs.procedure import Procedure
from mse.inputs.schema.procedure import ProcedureSpec
from mse.management.manager import Manager
from mse.management.record import DataRecord, RealData
from mse.population.dynamics import State
from mse.rules.random import Seed
from mse.simulation import rates, step
from mse.simulation.beliefs import Beliefs
from mse.simulation.biology import changed
from mse.simulation.conditions.cell import Conditions
from mse.simulation.futures import Constants, by_replicate, draw_futures
from mse.simulation.implementation import Implementation
from mse.simulation.layout import Layout
from mse.simulation.observing import Observer
from mse.simulation.orders import GearChange, Orders, gear_change, makes_discards
from mse.simulation.recent import Recent
from mse.simulation.results import BlockResults, Yardsticks
from mse.simulation.step import YearResult
from mse.simulation.streams import BLOCK, Streams
from mse.simulation.tiles import tile_count, tiled


class BlockInputs(NamedTuple):
    """All that is needed to simulate one block of one trial, on any machine."""

    layout: Layout
    data: RealData
    conditions: Conditions
    """Of the cells that the block runs on, along a first axis."""
    cells: np.ndarray
    """(replicate,): positions among those. A last block may be short."""
    streams: Streams
    recent: Recent | None = None
    """If a procedure sets F or effort, or has a shortcut."""


class Block:
    """A block's futures, which any number of procedures can then meet."""

    def __init__(self, inputs: BlockInputs) -> None:
        self.layout, self.data, self._conditions, self._cells, self._streams, self._recent = inputs
        self.count = len(self._cells)
        self.futures = draw_futures(
            self.layout, self._conditions, self._cells, self.data.indices, self._streams
        )
        first = self.data.years[-1] + 1
        self.years = range(
            first, first + len(self.futures.yearly.recruitment) - self.layout.structure.spawns_late
        )
        self._catch = by_replicate(self._conditions.catch, self._cells)
        self.split, self.seasons = self._catch.split, self._catch.seasons
        self._on_device = jax.device_put(
            tiled((self.futures.constants, self.futures.yearly), tile_count(self.layout.structure))
        )
        self._observer = Observer(*inputs, self.years, self._on_device)

    def simulate(self, procedure: Procedure, *, at_age: bool = False) -> BlockResults:
        spec, count, fleets, observer = procedure.spec, self.count, len(self.data.fleets), self._observer
        seed = Seed(self._streams.seed, self._streams.block)
        manager = Manager(procedure, self.years[0], self.data.last_catch, count, seed, self._last_f)
        record = DataRecord(self.data, count, self.years[-1], spec.data_lag, spec.sampled, spec.surveyed)
        effort = by_replicate(self._recent.effort, self._cells) if self._recent else None
        assert effort is not None or not spec.sets_rates, "the block was not made for this procedure"
        fishery = Implementation(procedure, manager.quotas, self.data.fleets, self._catch, effort)
        shortcuts, (gear, gear_from) = observer.shortcuts(spec, manager.quotas), self._gear(spec)
        assess = spec.assessment and CatchAtAgeEstimator(spec.assessment, self.years[-1] - spec.data_lag)
        beliefs = Beliefs(count, len(self.years) + 1) if assess else None
        # Biomass is also reported at the start of one more year, in which nothing else happens.
        tac = np.full((len(self.years) + 1, len(manager.quotas), count), np.nan)
        failed, decided = (
            np.zeros((len(self.years) + 1, count), np.int8),
            np.zeros((len(manager.quotas), BLOCK)),
        )
        state, by_year, by_age = self.futures.state, [], []

        def ordered(t: int, state: State) -> Orders:
            for_f = partial(rates.rates_for_f, self.layout, *self._on_device, t, state)
            error, in_force = self.futures.yearly.implementation[t], self.years[0] + t >= gear_from
            return fishery.orders(t, decided, error, gear if in_force else None, for_f)

        for t, year in enumerate(self.years):
            # Observe: what the manager knows by now. Only the yardstick looks at the true stock.
            known, proposal = record.for_year(year), None
            if shortcuts and manager.is_due(year):
                known = known._replace(estimate=observer.estimates(shortcuts, spec, t, self._at_age(state)))
            if assess and beliefs and manager.is_due(year):
                beliefs.add(t, refit := assess(known.observed(year, manager.tac.sum(axis=0))))
                known = known._replace(estimate=refit.of_fleets)
            if spec.reference and manager.is_due(year):
                proposal, fishery.shares = self._at_msy_rate(t, state, spec, fishery.shares)
            # Decide: the rule, and then its limits.
            advice = manager.decide(year, known, proposal)
            tac[t], failed[t] = advice.tac, advice.failed
            # Implement: each fleet gets its share of a TAC, or its rate.
            decided[:, :count] = manager.after_banking()
            orders = ordered(t, state)
            # Step: the stock is fished and sampled, ages and recruits. The data wait for their lag to pass.
            samples, surveys = observer.during(spec, t, state, orders)
            if at_age:
                f = step.f_at_age(self.layout, *self._on_device, t, state, orders)
                by_age.append((self._at_age(state), np.asarray(f)))
            state, rows = observer.advance(shortcuts, t, state, orders)
            by_year.append(np.asarray(rows)[:, :count])
            result = step.unpacked(by_year[-1], fleets)
            record.add(result.reported_catch, result.indices, samples, surveys)
        last, after = np.full_like(by_year[0], np.nan), len(self.years)
        if self.layout.structure.spawns_late:  # the last decision holds until the fish have spawned once more
            last[:2] = np.asarray(observer.advance(shortcuts, after, state, ordered(after, state))[1])[
                :2, :count
            ]
        every_year = step.unpacked(np.stack([*by_year, last], axis=1), fleets)
        found = self._results(every_year, fishery.in_tonnes(tac, every_year.reported_catch), failed)
        if (rates_set := fishery.rates_set(tac)) is not None:
            found = found._replace(decision=rates_set.T)
        if beliefs:
            found = found._replace(
                estimated_spawning_biomass=beliefs.spawning_biomass,
                estimated_fbar=beliefs.fbar,
                fit_failed=beliefs.fit_failed,
            )
        if self.layout.has_discards or makes_discards(spec):
            found = found._replace(landings=every_year.landings.T)
        if not at_age:
            return found
        by_age.append((self._at_age(state), np.full_like(by_age[0][1], np.nan)))
        kept = np.array(by_age)[..., :count].transpose(1, 3, 0, 2)
        return found._replace(numbers_at_age=kept[0], f_at_age=kept[1])

    @cached_property
    def yardsticks(self) -> Yardsticks:
        fixed, yearly = self._on_device

        def biomass(constants: Constants, state: State) -> np.ndarray:
            latest = np.asarray(step.biomass_without_tac(self.layout, constants, yearly, state))
            return self._by_year(self._spawning_biomass(state), latest[:, : self.count]).T

        unfished = fixed._replace(fixed_catch=None, fixed_rates=None)
        return Yardsticks(
            dynamic_unfished_biomass=biomass(unfished, self.futures.never_fished),
            closed_spawning_biomass=biomass(fixed, self.futures.state),
        )

    def _at_age(self, state: State) -> np.ndarray:
        return np.asarray(state.numbers).reshape(-1, self.layout.structure.ages, BLOCK).sum(axis=0)

    @cached_property
    def _first_biomass(self) -> np.ndarray:
        return self._spawning_biomass(self.futures.state)

    def _spawning_biomass(self, state: State) -> np.ndarray:
        """At the start of the first year."""
        fixed, first = (
            self.futures.constants,
            jax.tree.map(lambda values: values[0], self.futures.yearly.biology),
        )
        fecundity = np.asarray(changed(fixed.schedules.biology, fixed.pool, first).fecundity)
        return np.sum(state.numbers * fecundity, axis=(0, 1))

    def _by_year(self, at_first: np.ndarray, latest: np.ndarray) -> np.ndarray:
        """(year + 1, replicate), from what each step gave of its latest spawning."""
        if self.layout.structure.spawns_late:
            return latest
        return np.vstack([at_first[: self.count], latest[: len(self.years)]])

    def _last_f(self, fleets: Sequence[str]) -> float:
        assert self._recent is not None
        return self._recent.last_f([self.data.fleets.index(name) for name in fleets])

    def _gear(self, spec: ProcedureSpec) -> tuple[GearChange | None, int]:
        """A procedure's change of selectivity, and its first year."""
        if (given := spec.selectivity) is None:
            return None, 0
        ages, lengths = self.layout.structure.class_ages, by_replicate(self._conditions.lengths, self._cells)
        change = gear_change(given, self.data.fleets, ages, lengths, self._catch.counts_landings)
        return change, given.from_year or 0

    def _at_msy_rate(
        self, t: int, state: State, spec: ProcedureSpec, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The TAC with perfect knowledge, and the shares that put each fleet at its own MSY rate."""
        wanted = spec.parameters.get("fraction", 1.0) * self._catch.msy_rates
        catch = np.asarray(rates.catch_at_rates(self.layout, *self._on_device, t, state, wanted)) * (
            shares > 0
        )
        total = catch.sum(axis=(0, 1))
        return total[: self.count], np.divide(catch, total, out=shares.copy(), where=total > 0)

    def _results(self, by_year: YearResult[np.ndarray], tac: np.ndarray, failed: np.ndarray) -> BlockResults:
        """Each array's last two axes are (year, replicate)."""
        first, count = self.futures.state, self.count
        biomass = self._by_year(self._first_biomass, by_year.spawning_biomass)
        recruits = self._at_age(first)[0] if first.cohorts is None else np.asarray(first.cohorts)[0]
        recruits = self._by_year(recruits, by_year.recruitment)
        if lag := int(np.max(self._conditions.recruitment.lag)):
            recruits = np.vstack([np.asarray(first.cohorts)[lag:0:-1, :count], recruits])[: len(recruits)]
        has_fbar = self.futures.constants.fbar_weights[:, :count].any(axis=0)
        return BlockResults(
            spawning_biomass=biomass.T,
            depletion=(biomass / self.futures.constants.curve.unfished_biomass[:count]).T,
            recruitment=recruits.T,
            catch=by_year.catch.sum(axis=0).T,
            tac=tac.T,
            harvest_rate=by_year.harvest_rate.T,
            f_over_f_msy=by_year.f_over_f_msy.T,
            tac_taken=by_year.tac_taken.T,
            rule_failed=failed.T,
            fleet_catch=by_year.catch.T,
            observed_index=by_year.indices.T,
            fbar=np.where(has_fbar, by_year.fbar, np.nan).T if self.layout.has_fbar else None,
        )
