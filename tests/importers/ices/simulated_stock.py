"""An invented stock, in plain loops that share no code with the package, and its FLStock.

`python -m tests.importers.ices.simulated_stock` writes the one that is shipped.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tests.importers.ices.r_writer import flindex, fllist, flstock, save_rds
from tests.support import MODELS

SHIPPED = MODELS / "simulated_flstock"
NAME = "Simulated groundfish (not a real stock)"
YEARS = range(1985, 2025)
MOST_RECRUITS, HALF_BIOMASS = 120_000.0, 40_000.0
"""Thousands and tonnes, of the median Beverton-Holt curve."""


def beverton_holt(biomass):
    return MOST_RECRUITS * biomass / (HALF_BIOMASS + biomass)


@dataclass(frozen=True)
class Stock:
    first_age: int = 1
    lag: int = 1
    f_before: float = 0.0
    m_before: float = 0.0
    plus_group: bool = True
    sigma: float = 0.4
    autocorrelation: float = 0.3
    seed: int = 4

    @property
    def ages(self):
        return range(self.first_age, self.first_age + 8)

    @cached_property
    def biology(self):
        """Each is (year, age)."""
        age, drift = np.arange(1, 9), 1 + 0.05 * np.sin(np.arange(len(YEARS)) / 3)[:, None]
        effort = np.interp(YEARS, [1985, 2003, 2012, 2024], [0.2, 0.95, 0.8, 0.35])[:, None]
        selected = 1 / (1 + np.exp(-2 * (age - 2.4 * drift)))
        weight, landed = 6 * (1 - np.exp(-0.28 * age)) ** 3 * drift, np.clip(0.4 * (age - 1), 0, 1)
        by_age = {
            "m": 0.2 + 0.4 / age**2,
            "mat": np.clip(0.3 * (age - 1), 0, 1),
            "stock.wt": weight,
            "landings.wt": 1.15 * weight,
            "discards.wt": 0.9 * weight,
            "catch.wt": weight * (1.15 * landed + 0.9 * (1 - landed)),
            "harvest": effort * selected / selected[:, 2:6].mean(axis=1, keepdims=True),
            "landed": landed,
        }
        return {name: np.broadcast_to(values, weight.shape) for name, values in by_age.items()}

    @property
    def fbar_ages(self):
        return self.first_age + 2, self.first_age + 5

    def spawners(self, numbers, f, row):
        m, mature, weight = (self.biology[name][row] for name in ("m", "mat", "stock.wt"))
        return float(np.sum(numbers * mature * weight * np.exp(-f * self.f_before - m * self.m_before)))

    def survivors(self, numbers, f, row):
        """A year older, with no recruits."""
        left = numbers * np.exp(-f - self.biology["m"][row])
        return np.array([0, *left[:-2], left[-2] + left[-1] * self.plus_group])

    @cached_property
    def history(self):
        """N by year and age, and spawning biomass."""
        random, f = np.random.default_rng(self.seed), self.biology["harvest"]
        numbers, biomass, deviation = [], [], 0.0
        now = 100_000 * np.exp(-0.45 * np.arange(8))
        for row in range(len(YEARS)):
            deviation *= self.autocorrelation
            deviation += self.sigma * np.sqrt(1 - self.autocorrelation**2) * random.normal()
            biomass.append(self.spawners(now, f[row], row))
            now[0] = beverton_holt(biomass[max(row - self.lag, 0)]) * np.exp(deviation)
            numbers.append(now)
            now = self.survivors(now, f[row], row)
        return np.array(numbers), np.array(biomass)

    @cached_property
    def slots(self):
        slots, numbers = dict(self.biology), self.history[0]
        z, landed = slots["harvest"] + slots["m"], slots.pop("landed")
        caught = numbers * slots["harvest"] / z * (1 - np.exp(-z))
        counts = {
            "stock": numbers,
            "catch": caught,
            "landings": caught * landed,
            "discards": caught * (1 - landed),
        }
        for name, count in counts.items():
            slots |= {f"{name}.n": count, name: np.sum(count * slots[f"{name}.wt"], axis=1, keepdims=True)}
        return slots | {"harvest.spwn": self.f_before, "m.spwn": self.m_before}

    def flstock(self, changes=None, **options):
        options = {"fbar": self.fbar_ages, "name": NAME, "plus_group": self.plus_group} | options
        return flstock(self.ages, YEARS, self.slots | (changes or {}), **options)

    def survey(self, timing, catchability, sigma, years):
        """At the first ages, one for each catchability."""
        z = self.biology["harvest"] + self.biology["m"]
        present = (self.history[0] * np.exp(-z * timing))[-len(years) :, : len(catchability)]
        errors = np.random.default_rng([self.seed, years[0]]).normal(0, sigma, present.shape)
        values = present * catchability * np.exp(errors)
        return flindex(self.ages[: len(catchability)], years, values, (timing - 0.05, timing + 0.05))

    def flindices(self):
        spring = self.survey(0.15, [0.002, 0.005, 0.008, 0.008, 0.008], 0.25, YEARS[10:])
        return fllist(
            "FLIndices", {"Spring": spring, "Autumn": self.survey(0.75, [0.004] * 3, 0.35, YEARS[20:])}
        )


if __name__ == "__main__":
    save_rds(SHIPPED / "stock.rds", Stock().flstock())
    save_rds(SHIPPED / "indices.rds", Stock().flindices())
