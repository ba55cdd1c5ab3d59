"""A small made-up model with catch at age, and its objective in plain loops that share no code with `mse`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import tomli_w
from scipy.stats import multivariate_normal, norm

YEARS, AGES = range(2001, 2009), 4
K, STEEPNESS, SIGMA, SURVIVAL_SIGMA, START_SIGMA = 5000.0, 0.7, 0.5, 0.15, 0.8
STEPS, CORRELATION, ERRORS = np.array([0.3, 0.2, 0.2]), 0.6, np.array([0.4, 0.2, 0.2, 0.2])
MULTIPLIER = np.where(np.array(YEARS) >= 2006, 1.25, 1.0)


@dataclass(frozen=True)
class Case:
    first_age: int = 1
    lag: int = 1
    f_before: float = 0.0
    m_before: float = 0.0

    @property
    def ages(self):
        return list(range(self.first_age, self.first_age + AGES))

    @cached_property
    def tables(self):
        """(year + 1, age). The catch lacks a year and has a 0, and the survey runs past it."""
        random, shape = np.random.default_rng(1), (len(YEARS) + 1, AGES)
        typical = {
            "m": [0.6, 0.3, 0.2, 0.2],
            "maturity": [0.1 * (self.first_age > 0), 0.4, 0.7, 0.8],
            "weight": [0.2, 0.6, 1.2, 2],
            "landed_weight": [0.3, 0.7, 1.3, 2.1],
            "discard_weight": [0.1, 0.4, 0.8, 1],
            "landed": [0.2, 0.6, 0.8, 0.8],
            "caught": [200, 150, 70, 90],
            "survey": [50, 30, 20, 10],
        }
        tables = {name: values * random.uniform(0.8, 1.2, shape) for name, values in typical.items()}
        tables["caught"][3], tables["caught"][5, 0], tables["survey"][:2] = np.nan, 0, np.nan
        return tables

    def write(self, folder):
        for name, values in self.tables.items():
            frame = pd.DataFrame(values, pd.Index([*YEARS, 2009], name="year"), self.ages)
            frame[: len(YEARS) + (name != "caught")].dropna().to_csv(folder / f"{name}.csv")
        pd.DataFrame({"year": YEARS, "Trawl": 400.0}).to_csv(folder / "catch.csv", index=False)

        def table(name, **keys):
            return {"form": "by_year", "file": f"{name}.csv", **keys}

        one, two, three, four = self.ages
        document = {
            "format": 1,
            "name": "Made up",
            "years": [YEARS[0], YEARS[-1]],
            "first_age": one,
            "plus_group": four,
            "fished_start": {"sigma": START_SIGMA},
            "biology": {
                "natural_mortality": table("m"),
                "maturity": table("maturity"),
                "weight": table("weight", unit="kg"),
                "f_before_spawning": self.f_before,
                "m_before_spawning": self.m_before,
                "survival_sigma": SURVIVAL_SIGMA,
            },
            "recruitment": {
                "unfished_biomass": K,
                "steepness": STEEPNESS,
                "sigma": SIGMA,
                "lag": self.lag,
                "deviations": [2001, 2009 - self.lag],
            },
            "catch": {"file": "catch.csv", "multiplier": {"2006": 1.25}},
            "selectivity": {
                "F": {
                    "form": "f_walk",
                    "ages": [one, three],
                    "sigma": {str(one): 0.3, str(two): 0.2},
                    "correlation": CORRELATION,
                }
            },
            "fleets": {
                "Trawl": {
                    "selectivity": "F",
                    "weight": table("landed_weight", unit="kg"),
                    "discards": {
                        "landed_share": table("landed"),
                        "weight": table("discard_weight", unit="kg"),
                    },
                    "catch_at_age": {
                        "file": "caught.csv",
                        "unit": "thousands",
                        "sigma": {str(one): 0.4, str(two): 0.2},
                    },
                }
            },
            "surveys": {
                "Spring": {
                    "file": "survey.csv",
                    "ages": [one, three],
                    "timing": 0.3,
                    "plus_group": True,
                    "after_catch": True,
                    "catchability_groups": [one, two],
                    "sigma_groups": [one, two],
                    "sigma_floor": 0.01,
                }
            },
            "projection": {"fbar_ages": [two, three]},
        }
        (folder / "model.toml").write_text(tomli_w.dumps(document))
        return folder / "model.toml"

    @cached_property
    def values(self):
        """Parameters, far from any optimum."""
        random, oldest = np.random.default_rng(2), self.lag + AGES - 1
        names = [f"recruitment.deviations.{year}" for year in range(2001, 2010 - self.lag)]
        names += [f"fished_start.deviations.{2001 - back}" for back in range(1, oldest + 1)]
        names += [f"survival.deviations.{year + 1}.{age}" for year in YEARS for age in self.ages[1:]]
        values = {name: 0.2 * random.normal() for name in names} | {"fished_start.level": -0.3}
        walk = [f"selectivity.F.log_f.{year}.{age}" for year in YEARS for age in self.ages[:3]]
        return values | {name: random.normal(-1, 0.3) for name in walk}

    def of(self, prefix):
        return np.array([value for name, value in self.values.items() if name.startswith(prefix)])

    @cached_property
    def past(self):
        """N, F and spawning biomass, to the year after the last catch."""
        m, per_fish = self.tables["m"], self.tables["maturity"] * self.tables["weight"] / 1000
        f = np.exp(self.of("selectivity").reshape(-1, 3))[[*range(len(YEARS)), -1]][:, [0, 1, 2, 2]]

        def per_recruit(z):
            return np.exp(z - np.cumsum(z)) / [1, 1, 1, 1 - np.exp(-z[-1])]

        r0 = K / np.sum(per_recruit(m[0]) * per_fish[0] * np.exp(-m[0] * self.m_before))
        born = {
            2001 - back: r0 * np.exp(value - 0.3)
            for back, value in enumerate(self.of("fished_start.dev"), start=1)
        }
        now = per_recruit(m[0] + f[0]) * [born.get(2001 - self.lag - age, 0) for age in range(AGES)]
        numbers, biomass = [], []
        for row, year in enumerate([*YEARS, 2009]):
            now[0] = born.get(year - self.lag, 0)
            biomass.append(
                np.sum(now * per_fish[row] * np.exp(-f[row] * self.f_before - m[row] * self.m_before))
            )
            d, h = biomass[-1] / K, STEEPNESS
            deviation = self.values.get(f"recruitment.deviations.{year}", SIGMA**2 / 2)
            born[year] = r0 * 4 * h * d / (1 - h + (5 * h - 1) * d) * np.exp(deviation - SIGMA**2 / 2)
            now[0] = born[year - self.lag]
            numbers.append(now)
            left = now * np.exp(-f[row] - m[row])
            errors = [
                0,
                *(self.values.get(f"survival.deviations.{year + 1}.{age}", 0) for age in self.ages[1:]),
            ]
            now = np.array([0, left[0], left[1], left[2] + left[3]]) * np.exp(errors)
        return np.array(numbers), f, np.array(biomass)

    @cached_property
    def caught(self):
        numbers, f, _ = self.past
        z = f + self.tables["m"]
        return (numbers * f / z * (1 - np.exp(-z)))[:-1]

    @cached_property
    def terms(self):
        """Those of the objective: −ln of each density, less its constant."""

        def normal(errors, sigma):
            return -np.nansum(norm.logpdf(errors, 0, sigma) + np.log(2 * np.pi) / 2)

        numbers, f, _ = self.past
        observed = 1000 * np.where(self.tables["caught"] > 0, self.tables["caught"], np.nan)[:-1]
        present = numbers * np.exp(-0.3 * (f + self.tables["m"]))
        ratios = np.log(self.tables["survey"][:, :3] / np.c_[present[:, :2], present[:, 2:].sum(axis=1)])
        groups = [one - np.nanmean(one) for one in (ratios[:, :1], ratios[:, 1:])]
        covariance = np.outer(STEPS, STEPS) * CORRELATION ** np.abs(np.subtract.outer(range(3), range(3)))
        steps = np.diff(np.log(f[:-1, :3]), axis=0)
        return {
            "catch_at_age.Trawl": normal(np.log(observed * MULTIPLIER[:, None] / self.caught), ERRORS),
            "surveys.Spring": sum(normal(one, np.nanstd(one)) for one in groups),
            "recruitment": normal(self.of("recruitment"), SIGMA),
            "fished_start": normal(self.of("fished_start.dev"), START_SIGMA),
            "survival": normal(self.of("survival"), SURVIVAL_SIGMA),
            "selectivity.F": -multivariate_normal(cov=covariance).logpdf(steps).sum()
            - steps.size * np.log(2 * np.pi) / 2,
        }
