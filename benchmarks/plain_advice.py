"""The ICES advice rule in a closed loop, one replicate at a time, in plain NumPy.

It takes the product's random numbers, schedules and past, and has its own estimate and step. Its advice is
either the product's, for one replicate, or a lean version of its own with no checks, limits or options.
It is for one fleet, on a stock that spawns on 1 January and recruits at age 1, with `data_lag = 2`.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mse.inputs.procedure import Procedure
from mse.inputs.schema.procedure import Shortcut
from mse.management.manager import KnownData, Manager
from mse.population.recruitment import BEVERTON_HOLT, RICKER
from mse.rules.estimate import Estimate
from mse.simulation.futures import lognormal
from mse.simulation.loop import Block, BlockInputs

OUTCOMES = ("spawning_biomass", "tac", "catch", "landings", "fbar")


class Year(NamedTuple):
    """By age from 1."""

    selectivity: np.ndarray
    mortality: np.ndarray
    fecundity: np.ndarray
    weight: np.ndarray

    def caught(self, numbers, f):
        fishing = f * self.selectivity
        z = fishing + self.mortality
        return numbers * fishing / z * (1 - np.exp(-z))

    def f_for(self, numbers, tonnes, highest):
        return _root(lambda f: self.caught(numbers, f) @ self.weight - tonnes, highest)

    def after(self, numbers, f, recruits):
        alive = numbers * np.exp(-f * self.selectivity - self.mortality)
        later = np.concatenate([[recruits], alive[:-1]])
        later[-1] += alive[-1]
        return later


def _root(excess, highest):
    if excess(0) >= 0:
        return 0.0
    return highest if excess(highest) <= 0 else brentq(excess, 0, highest, xtol=1e-11)


def lean_advice(procedure: Procedure, inputs: BlockInputs):
    f_target, b_trigger = (procedure.spec.parameters[name] for name in ("f_target", "b_trigger"))
    b_lim = inputs.data.reference_points["b_lim"]

    def advise(_, mean, numbers, recruits, tac):
        numbers = mean.after(numbers, mean.f_for(numbers, tac, 5.0), recruits)
        biomass = numbers @ mean.fecundity
        f = f_target * min(1, biomass / b_trigger)
        if biomass < b_lim:
            f = _root(lambda f: b_lim - mean.after(numbers, f, recruits) @ mean.fecundity, f)
        return mean.caught(numbers, f) @ mean.weight

    return advise


def products_advice(procedure: Procedure, inputs: BlockInputs):
    first, unused = inputs.data.years[-1] + 1, np.zeros((1, 1))
    manager = Manager(procedure, first, inputs.data.last_catch, 1)
    known = KnownData(unused[0], {}, unused, reference_points=inputs.data.reference_points)

    def advise(t, mean, numbers, recruits, _):
        estimate = Estimate(
            year=first + t - 1,
            ages=np.arange(len(numbers)) + 1,
            numbers=numbers[None],
            recruits=np.array([recruits]),
            last_f=unused[0],
            recent_f=unused[0],
            selectivity=mean.selectivity[None],
            natural_mortality=mean.mortality[None],
            fecundity=mean.fecundity[None],
            catch_weight=mean.weight[None],
            f_before_spawning=unused,
            m_before_spawning=unused,
        )
        return manager.decide(first + t, known._replace(estimate=lambda _: estimate)).tac.item()

    return advise


class PlainLoop:
    def __init__(self, inputs: BlockInputs, shortcut: Shortcut) -> None:
        self.inputs, self.shortcut, self.futures = inputs, shortcut, Block(inputs).futures
        fixed, years = self.futures.constants, len(self.futures.yearly.recruitment)
        self.errors = lognormal(
            shortcut.sigma, inputs.streams, "shortcut", years, correlation=shortcut.autocorrelation
        )
        pool, gears = fixed.pool, fixed.gear_pool[:, 0, 0, 1:, 0]
        self.biology = list(zip(pool.mortality[:, 0, 0, 1:, 0], pool.fecundity[:, 1:, 0], strict=True))
        self.weights, self.landed = pool.weight[:, 0, 0, 1:, 0], pool.landed_weight[:, 0, 0, 1:, 0]
        self.fbar_per_rate = gears @ fixed.fbar_weights[1:, 0]
        self.gears, self.highest_rate = (
            gears / self.fbar_per_rate[:, None],
            fixed.schedules.highest_rate.item(),
        )

    def recruits(self, biomass, replicate):
        form, k, r0, h = (values[replicate] for values in self.futures.constants.curve[:4])
        d = biomass / k
        if form == BEVERTON_HOLT:
            return r0 * 4 * h * d / (1 - h + (5 * h - 1) * d)
        return r0 * (d * (5 * h) ** (1.25 * (1 - d)) if form == RICKER else min(5 * h * d, 1))

    def simulate(self, replicate: int, advise) -> np.ndarray:
        """(outcome, year)"""
        cell, yearly, state = self.inputs.cells[replicate], self.futures.yearly, self.futures.state
        past, given = self.inputs.recent.years, self.shortcut
        by_age = past.selectivity, past.natural_mortality, past.fecundity, past.catch_weight[:, :, 0]
        years = list(map(Year, *(values[cell, :, 1:] for values in by_age)))
        fbars, means = list(past.fbar[cell]), slice(-1 - given.mean_years, -1)
        recruits, last = list(self.inputs.recent.recruits[cell]), past.numbers[cell, -1, 1:]
        numbers, spawned = state.numbers[0, 1:, replicate], state.cohorts[0, replicate]
        (tac,), rows = self.inputs.data.last_catch.values(), []
        for t in range(len(yearly.recruitment)):
            recent, weights = np.array(years[means]), np.array(fbars[means]) + 1e-12
            mean = Year(weights @ recent[:, 0] / weights.sum(), *recent[:, 1:].mean(axis=0))
            usual = np.exp(np.mean(np.log(recruits[-1 - given.recruit_years : -1])))
            tac = advise(t, mean, last * self.errors[t, replicate], usual, tac)

            gear, drawn = yearly.gear_year[t, replicate], yearly.biology.resampled[t, replicate]
            year = Year(self.gears[gear], *self.biology[drawn], self.weights[drawn])
            f = year.f_for(numbers, tac, self.highest_rate * self.fbar_per_rate[gear])
            caught, biomass = year.caught(numbers, f), numbers @ year.fecundity
            rows.append((biomass, tac, caught @ year.weight, caught @ self.landed[drawn], f))
            if t:
                spawned = self.recruits(biomass, replicate) * yearly.recruitment[t - 1, replicate]
            years.append(year)
            fbars.append(f)
            recruits.append(numbers[0])
            last, numbers = numbers, year.after(numbers, f, spawned)
        return np.transpose(rows)
