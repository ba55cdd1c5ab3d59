"""What is said of assessments in the loop, from beliefs whose errors are known."""

import json

import numpy as np
import pytest
import xarray as xr

import mse
from mse.inputs.schema.estimator import CatchAtAgeSettings
from mse.metrics.assessments import assessment_records, error_process
from mse.metrics.like_for_like import counting, measure_ratio, unlike_measures
from mse.reporting.text.assessments import failed_fits
from tests.simulation.assessed import FECUNDITY, WEIGHT, M, estimator, stock

FIRST, PAST, YEARS = 2020, 12, 10


def believed(error, *, interval=1, lag=1, replicates=3):
    """Two trials. `error(decision, year)` multiplies a truth that differs by trial, cell and year."""
    years, cells = np.arange(FIRST - PAST, FIRST + YEARS + 1), np.arange(replicates) % 2
    by_cell = np.random.default_rng(1).uniform(1, 9, (2, 2, len(years)))
    truth = by_cell[:, cells]
    estimates = np.full((2, 1, replicates, YEARS + 1, 7), np.nan)
    failed = estimates[..., 0].copy()
    for t in range(0, YEARS, interval):
        failed[..., t] = 0
        for back in range(7):
            year = FIRST + t - lag + 1 - back
            estimates[:, 0, :, t, back] = truth[..., year - years[0]] * error(FIRST + t, year)
    own, past = ("trial", "procedure", "replicate", "year"), ("trial", "fit_cell", "past_year")
    variables = {
        "spawning_biomass": (own, truth[:, None, :, PAST:]),
        "fbar": (own, 1 / truth[:, None, :, PAST:]),
        "past_spawning_biomass": (past, by_cell[..., :PAST]),
        "past_fbar": (past, 1 / by_cell[..., :PAST]),
        "estimated_spawning_biomass": ((*own, "years_back"), estimates),
        "estimated_fbar": ((*own, "years_back"), np.where(np.arange(7) > 0, 1 / estimates, np.nan)),
        "fit_failed": (own, failed),
        "cell": (("trial", "replicate"), [cells, cells]),
        "data_lag": ("procedure", [lag]),
    }
    axes = {"trial": ["reference", "other"], "procedure": ["A"], "year": years[PAST:]}
    inputs = {"procedures": [{"name": "A", "estimator": {"method": "catch_at_age"}}]}
    return xr.Dataset(variables, axes | {"past_year": years[:PAST]}, {"inputs": json.dumps(inputs)})


@pytest.mark.parametrize(
    ("interval", "lag", "peels"), [(1, 1, 5), (2, 3, 2), (3, 2, 1), (6, 1, 0), (10, 2, 0)]
)
def test_errors_and_mohns_rho_line_up_with_their_years(interval, lag, peels):
    # The estimate of a year is 1.3 times the truth at first, and falls by a tenth with each later year.
    results = believed(lambda now, year: 1.3 * 0.9 ** (now - lag + 1 - year), interval=interval, lag=lag)
    record = assessment_records(results)["other", "A"]
    biomass, fbar = record.quantities.values()
    decisions = np.arange(FIRST, FIRST + YEARS, interval)
    assert biomass.errors.years.tolist() == (decisions - lag + 1).tolist()
    assert fbar.errors.years.tolist() == (decisions - lag).tolist()
    assert biomass.errors.values == pytest.approx(0.3)
    assert fbar.errors.values == pytest.approx(1 / 1.17 - 1)
    assert (record.peels, record.fits, record.failed) == (peels, 3 * len(decisions), 0)
    for found, factor in ((biomass, 1 / 0.9), (fbar, 0.9)):
        rho = sum(factor ** (interval * k) - 1 for k in range(1, peels + 1)) / peels if peels else np.nan
        assert found.rho == pytest.approx(rho, nan_ok=True)
    truth = dict(zip(*biomass.truth, strict=True))
    for (years, values), decision in zip(biomass.peels, decisions[::-1], strict=False):
        assert (years[0], values[0]) == (decision - lag, pytest.approx(1.17 * truth[decision - lag]))


def test_failed_fits_are_counted_and_left_out():
    results = believed(lambda now, year: 1.1)
    assert list(failed_fits(results)) == []
    results["fit_failed"][1, 0, 0, 7:10] = 1
    results["estimated_spawning_biomass"][1, 0, 0, 7:10] = 1e9
    record = assessment_records(results)["other", "A"]
    assert (record.failed, record.process.bias) == (3, pytest.approx(1.1))
    assert record.quantities["spawning_biomass"].rho == pytest.approx(0)
    (warning,) = failed_fits(results)
    assert "in 3 of 60 fits (5%), most often in the trial “other” (10%)" in warning


def test_a_model_with_no_fbar_still_has_a_retrospective_pattern_in_it():
    results = believed(lambda now, year: 1.1).drop_vars(["fbar", "past_fbar"])
    fbar = assessment_records(results)["reference", "A"].quantities["fbar"]
    assert np.isnan(fbar.errors.values).all()
    assert fbar.rho == pytest.approx(0)


@pytest.mark.parametrize(("interval", "correlation"), [(1, 0.6), (3, 0.8), (1, -0.4), (3, -0.7)])
def test_known_settings_are_recovered(interval, correlation):
    random, sigma, bias = np.random.default_rng(2), 0.5, 1.2
    errors = [random.normal(0, sigma, 20000)]
    for _ in range(11):
        errors.append(correlation * errors[-1] + random.normal(0, sigma * np.sqrt(1 - correlation**2), 20000))
    ratios = bias * np.exp(np.transpose(errors) - sigma**2 / 2)
    ratios[random.random(ratios.shape) < 0.05] = np.nan
    found = error_process(ratios[:, ::interval], np.arange(0, 12, interval))
    assert found == pytest.approx((sigma, correlation, bias), abs=0.01)


def test_the_shortcuts_own_errors_give_back_its_settings():
    seen, given = {}, {"sigma": 0.4, "autocorrelation": 0.7, "bias": 0.8}

    def watch(data):
        seen[data.year] = data.estimate.spawning_biomass(0)
        return np.full(len(data.tac), 500.0)

    shortcut = {"method": "shortcut", "parameters": given | {"sees_recruits": False}}
    procedure = mse.Procedure("A", watch, estimator=shortcut, interval=2, data_lag=1)
    results = mse.project(stock(20), procedure, years=30, replicates=500, workers=1)
    years = np.array(list(seen))
    ratios = np.transpose(list(seen.values())) / results["spawning_biomass"].sel(year=years).values[0, 0]
    # About four standard errors of 7,500 correlated values.
    assert error_process(ratios, years)._asdict() == pytest.approx(given, abs=0.025)


def test_other_measures_than_the_models_are_found():
    model = stock(20)

    def settings(**changes):
        return CatchAtAgeSettings(**estimator(**changes)["parameters"])

    assert list(unlike_measures(settings(), model)) == []
    assert measure_ratio(settings(m_before_spawning=0.5), model) == pytest.approx(np.exp(-0.1))
    females, ages = unlike_measures(settings(fecundity=(FECUNDITY / 2).tolist(), fbar_ages=[3, 6]), model)
    assert "as 0.5 times the model's spawning biomass" in females
    assert "F of ages 3–6, but the model's Fbar is of ages 4–8" in ages
    (ages,) = unlike_measures(settings(), stock(20, fbar_ages=None))
    assert "F of ages 4–8, but the model has no projection.fbar_ages" in ages


def test_weights_in_another_unit_change_the_count_of_fish_and_not_the_biomass():
    in_kg = {"fecundity": (1000 * FECUNDITY[1:]).tolist(), "catch_weight": (1000 * WEIGHT[1:]).tolist()}
    given = estimator(ages=[1, 15], indices={"survey": {"sigma": 0.2}}, **in_kg)["parameters"]
    assert measure_ratio(CatchAtAgeSettings(**given), model := stock(20)) == 1
    assert counting(CatchAtAgeSettings(**given), model) == pytest.approx((0.001, 0.001 * np.exp(-M)))
    tonnes_and_kg = CatchAtAgeSettings(**given | {"catch_weight": WEIGHT[1:].tolist()})
    assert measure_ratio(tonnes_and_kg, model) == pytest.approx(1000)
