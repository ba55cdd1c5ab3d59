"""An invented stock with 16 ages, age samples and a survey, and an assessment that matches it."""

import numpy as np
import xarray as xr

import mse

AGES, R0, STEEPNESS, M = np.arange(16), 1e4, 0.8, 0.2
WEIGHT = 3.0 * (1 - np.exp(-0.25 * (AGES + 0.5))) ** 3
FECUNDITY = WEIGHT * (AGES >= 4)
SELECTIVITY = 1 / (1 + np.exp(-(AGES - 3.5) * 1.5))
SURVEYED = WEIGHT * (AGES >= 2)
UNFISHED = R0 * np.exp(-M * AGES) / np.where(AGES == 15, 1 - np.exp(-M), 1)
K, FIRST = UNFISHED @ FECUNDITY, 1990


def stock(
    years=40,
    *,
    recruitment_sigma=0.5,
    index_sigma=0.2,
    sample_size=100,
    exact=False,
    sampled=AGES,
    **projection,
):
    """Its past is simulated here, in plain loops. With `exact`, the past's data have no error."""
    random, numbers, catch, index, samples = np.random.default_rng(5), [UNFISHED], [], [], []
    for f in np.interp(np.arange(years), [0, 0.6 * years, years], [0.02, 0.45, 0.2]):
        z = M + f * SELECTIVITY
        caught = numbers[-1] * f * SELECTIVITY / z * (1 - np.exp(-z))
        catch.append(caught @ WEIGHT)
        index.append(
            numbers[-1] * np.exp(-z / 2) @ SURVEYED * np.exp(random.normal() * index_sigma * (not exact))
        )
        shares = caught[sampled] / caught[sampled].sum()
        samples.append(shares if exact else random.multinomial(sample_size, shares) / sample_size)
        alive = numbers[-1] * np.exp(-z)
        later = np.array([0, *alive[:-2], alive[-2] + alive[-1]])
        b = later @ FECUNDITY
        later[0] = 4 * STEEPNESS * R0 * b / (K * (1 - STEEPNESS) + (5 * STEEPNESS - 1) * b)
        later[0] *= np.exp(recruitment_sigma * random.normal() - recruitment_sigma**2 / 2)
        numbers.append(later)
    variables = {
        "catch_equation": "baranov",
        "numbers": (("year", "age"), numbers),
        "natural_mortality": M,
        "fecundity": ("age", FECUNDITY),
        "selectivity": ("age", SELECTIVITY),
        "catch_weight": ("age", WEIGHT),
        "reported_catch": ("year", [*catch, np.nan]),
        "unfished_biomass": K,
        "steepness": STEEPNESS,
        "recruitment_sigma": recruitment_sigma,
        "observed_index": ("year", [*index, np.nan]),
        "index_timing": 0.5,
        "index_selectivity": 1.0,
        "index_weight": ("age", SURVEYED),
        "catchability": 1.0,
        "index_sigma": index_sigma,
        "composition_kind": "age",
        "composition_fleet": "all",
        "composition_bin": ("bin", sampled),
        "composition_key": (("age", "bin"), np.eye(16)[:, sampled]),
        "observed_composition": (("year", "bin"), [*samples, np.full(len(sampled), np.nan)]),
        "sample_size": sample_size,
    }
    names = {"fleet": ["all"], "index": ["survey"], "composition": ["ages"]}
    axes = {"year": np.arange(FIRST, FIRST + years + 1), "age": AGES, **names}
    return mse.OperatingModel(xr.Dataset(variables, axes, {"projection": {"fbar_ages": [4, 8]} | projection}))


def estimator(index_sigma=0.2, **settings):
    usual = {
        "ages": [0, 15],
        "fbar_ages": [4, 8],
        "start": "unfished",
        "natural_mortality": M,
        "fecundity": FECUNDITY.tolist(),
        "catch_weight": WEIGHT.tolist(),
        "steepness": STEEPNESS,
        "recruitment_sigma": 0.5,
        "composition": "ages",
        "sample_size": 100,
        "indices": {"survey": {"sigma": index_sigma, "measures": SURVEYED.tolist()}},
    }
    return {"method": "catch_at_age", "parameters": usual | settings}
