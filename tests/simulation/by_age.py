"""An invented stock in the ICES style, and a plain model of it that shares no code with the product."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import brentq

import mse
from mse.inputs.procedure import inline_procedure
from mse.simulation.loop import Block
from mse.simulation.trial import prepare_trial

FIRST, LAST = 2000, 2011
"""The years of past catch."""
FBAR_AGES = [2, 4]
R0, STEEPNESS = 1e6, 0.8


@dataclass
class Plain:
    """Arrays are by age from 0, and no fish is younger than `first_age`."""

    first_age: int = 1
    lag: int = 1
    f_before: float = 0.4
    m_before: float = 0.3

    def __post_init__(self):
        self.ages = np.arange(7)
        here = self.ages >= self.first_age
        self.m = here * (0.2 + 0.3 / (1 + self.ages))
        self.weight = 1e-3 * (0.05 + 0.15 * self.ages)
        self.fecundity = self.weight * np.array([0, 0.2, 0.6, 1, 1, 1, 1])
        curve = here * np.array([0.1, 0.3, 0.7, 1, 1, 0.9, 0.8])
        self.selectivity = curve / curve[2:5].mean()
        numbers = np.zeros(7)
        for _ in range(300):
            numbers = self.survivors(numbers, 0)
            numbers[self.first_age] = R0
        self.k = self.ssb(numbers, 0)
        self.numbers, self.f, self.biomass = [numbers], [], []
        for f in np.linspace(0.1, 0.43, LAST - FIRST + 1):
            self.step(f)

    def ssb(self, numbers, f):
        return (
            numbers * self.fecundity @ np.exp(-f * self.selectivity * self.f_before - self.m * self.m_before)
        )

    def catch(self, numbers, f):
        fishing = f * self.selectivity
        z = np.maximum(fishing + self.m, 1e-300)
        return numbers * self.weight @ (fishing / z * (1 - np.exp(-z)))

    def f_for(self, numbers, catch):
        return brentq(lambda f: self.catch(numbers, f) - catch, 0, 4, xtol=1e-14)

    def survivors(self, numbers, f):
        alive = numbers * np.exp(-f * self.selectivity - self.m)
        return np.array([0, *alive[:-2], alive[-2] + alive[-1]])

    def curve(self, biomass):
        h = STEEPNESS
        return 4 * h * R0 * biomass / (self.k * (1 - h) + (5 * h - 1) * biomass)

    def step(self, f):
        """With a lag of 0, a year's recruits are known only once it has been fished."""
        now = self.numbers[-1]
        self.biomass.append(self.ssb(now, f))
        self.f.append(f)
        if not self.lag:
            now[0] = self.curve(self.biomass[-1])
        later = self.survivors(now, f)
        spawners = [self.k] * self.lag + self.biomass
        later[self.first_age] = self.curve(spawners[-self.lag] if self.lag else self.ssb(later, f))
        self.numbers.append(later)

    def dataset(self, **projection):
        numbers, f = np.array(self.numbers), np.array(self.f)
        catch = np.append([self.catch(n, one) for n, one in zip(numbers, f, strict=False)], np.nan)
        late = self.f_before or self.m_before
        shares = {"f_before_spawning": self.f_before, "m_before_spawning": self.m_before} if late else {}
        q = np.array([np.nan, np.nan, 2e-3, 3e-3, 4e-3, np.nan, np.nan])
        return xr.Dataset(
            {
                "catch_equation": "baranov",
                "spawning_time": self.m_before,
                "settlement_time": float(self.first_age),
                "recruitment_lag": float(self.lag),
                **shares,
                "numbers": (("year", "age"), numbers),
                "natural_mortality": ("age", self.m),
                "fecundity": ("age", self.fecundity),
                "selectivity": ("age", self.selectivity),
                "catch_weight": ("age", self.weight),
                "mean_length": ("age", 10.0 + 8 * self.ages),
                "length_sd": 4.0,
                "reported_catch": ("year", catch),
                "spawning_biomass": ("year", [*self.biomass, self.ssb(numbers[-1], f[-1])]),
                "recruitment": ("year", numbers[:, self.first_age]),
                "unfished_biomass": self.k,
                "steepness": STEEPNESS,
                "survey_timing": 0.5,
                "survey_plus_group": 1.0,
                "survey_catchability": ("age", q),
                "survey_sigma": ("age", q * 0 + [0, 0, 0, 0.3, 0, 0, 0]),
            },
            {"year": np.arange(FIRST, LAST + 2), "age": self.ages, "fleet": ["all"], "survey": ["autumn"]},
            {"projection": {"fbar_ages": FBAR_AGES} | projection},
        )

    def model(self, **projection):
        return mse.OperatingModel(self.dataset(**projection))

    def future(self, name):
        return np.array(getattr(self, name)[LAST - FIRST + 1 :])


def simulate(model, years=6, replicates=2, at_age=False, **keys):
    """One procedure's results in one block, each (replicate, year)."""
    procedure = inline_procedure({"name": "test", **keys}, "test", ".")
    trial = prepare_trial("reference", model, years)
    return Block(trial.block(trial.deal(replicates, 1), 1, 0, [procedure])).simulate(procedure, at_age=at_age)


def at_f(f):
    return {"control": "f", "rule": "constant_f", "parameters": {"f": f}}


def shortcut(sigma=0.0, **settings):
    return {"method": "shortcut", "parameters": {"sigma": sigma, **settings}}
