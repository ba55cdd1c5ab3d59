"""Futures have the randomness that was asked for, and carry on from the fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare

from mse.conditioning.likelihood.assessment import run_model
from mse.simulation.sampling import multinomial
from tests.support import ALFONSINO, HORSE_MACKEREL, TUNA, constant, project

MANY = {"replicates": 4000, "years": 30}


def lag_correlation(series):
    return np.corrcoef(series[:, 1:].ravel(), series[:, :-1].ravel())[0, 1]


def run(tmp_path, overrides, model=ALFONSINO, **keys):
    results, trial = project(tmp_path, model, overrides, **keys)
    return next(iter(results.values())), trial


@pytest.mark.parametrize("corrected", [True, False])
def test_recruitment_has_the_asked_sd_and_autocorrelation(tmp_path, corrected):
    overrides = {
        "recruitment.steepness": 1.0,
        "recruitment.bias_correction": corrected,
        "projection.recruitment_sigma": 0.5,
        "projection.recruitment_autocorrelation": 0.47,
    }
    result, trial = run(tmp_path, overrides, **MANY)
    deviations = np.log(result.recruitment.values / trial.summary["recruitment"][0, 0])
    assert deviations[:, 0].std() == pytest.approx(0.5, rel=0.04)
    assert deviations[:, 5:].std() == pytest.approx(0.5, rel=0.01)
    assert deviations.mean() == pytest.approx(-0.125 * corrected, abs=0.01)
    assert lag_correlation(deviations[:, 5:]) == pytest.approx(0.47, abs=0.01)


def test_recruitment_continues_from_the_last_fitted_deviation(tmp_path):
    overrides = {
        "jittered_starts": 0,
        "projection.recruitment_sigma": 0,
        "projection.recruitment_autocorrelation": 0.8,
    }
    overrides["recruitment.deviations"] = [1986, 2011]
    result, trial = run(tmp_path, overrides, HORSE_MACKEREL)
    depletion, last = result.depletion.values[0], trial.summary["recruitment_deviation"][0, 2011 - 1949]
    curve = trial.summary["recruitment"][0, 0] * 3 * depletion / (0.25 + 2.75 * depletion)
    assert abs(last) > 0.05
    np.testing.assert_allclose(
        np.log(result.recruitment.values[0] / curve), last * 0.8 ** np.arange(5, 11), rtol=1e-6
    )


def exact_index(tmp_path, overrides=None, **keys):
    return run(tmp_path, {"projection.indices.S2.sigma": 0, **(overrides or {})}, **keys)[
        0
    ].observed_index.sel(index="S2")


def test_index_errors_have_the_asked_sd_and_autocorrelation_and_continue_the_last_residual(tmp_path):
    result, trial = run(tmp_path, {"projection.indices.S2": {"sigma": 0.3, "autocorrelation": 0.6}}, **MANY)
    errors = np.log(result.observed_index.sel(index="S2") / exact_index(tmp_path, **MANY)).values[:, :-1]
    last = np.log(trial.summary["observed_index"] / trial.summary["fitted_index"])[0, -2, 1]
    assert errors[:, 0].mean() == pytest.approx(0.6 * last, abs=0.012)
    assert errors[:, 0].std() == pytest.approx(0.3 * 0.8, rel=0.04)
    assert errors[:, 10:].std() == pytest.approx(0.3, rel=0.015)
    assert lag_correlation(errors[:, 10:]) == pytest.approx(0.6, abs=0.012)


def test_index_errors_default_to_the_fits(tmp_path):
    result, trial = run(tmp_path, {"projection.indices": {}}, **MANY)
    errors = np.log(result.observed_index.sel(index="S2") / exact_index(tmp_path, **MANY)).values[:, 10:-1]
    residuals = pd.Series(np.log(trial.summary["observed_index"] / trial.summary["fitted_index"])[0, :, 1])
    assert errors.std() == pytest.approx(0.465, rel=0.015)
    assert lag_correlation(errors) == pytest.approx(residuals.autocorr(), abs=0.015)


def test_survey_cvs_are_resampled_from_past_ones(tmp_path):
    (tmp_path / "survey.csv").write_text("year,value,cv\n2005,1.0,0.001\n2010,1.05,0.001\n2015,0.8,0.9\n")
    overrides = {"indices.S2.file": tmp_path / "survey.csv", "projection.indices": {}}
    observed = run(tmp_path, overrides, **MANY)[0].observed_index.sel(index="S2")
    errors = np.log(
        observed / exact_index(tmp_path, {"indices.S2.file": tmp_path / "survey.csv"}, **MANY)
    ).values[:, :-1]
    assert np.mean(np.abs(errors) < 0.005) == pytest.approx(2 / 3, abs=0.01)
    assert errors.var() == pytest.approx(np.log(1 + 0.9**2) / 3, rel=0.03)


def test_the_future_index_is_what_a_longer_fit_would_expect(tmp_path):
    """With the first future catch added to the data, the fit must expect the index that was simulated."""
    options = {
        "indices.S2.timing": 0.6,
        "indices.S2.abundance_exponent": 0.8,
        "indices.S2.catchability_drift": 0.02,
    }
    options |= {
        "indices.S2.selectivity_exponent": 0.5,
        "indices.S2.standardise_ages": [8, 12],
        "indices.S2.ages": [4, 20],
    }
    options |= {"projection.catch_split": {"shares": {"S1": 1.0}}}
    (tmp_path / "catch.csv").write_text(
        ALFONSINO.with_name("catch_west.csv").read_text().rstrip() + "\n2019,2000,0,0,0\n"
    )
    longer = run(
        tmp_path,
        options | {"catch.file": tmp_path / "catch.csv", "years": [1977, 2019]},
        procedures=[constant(1)],
    )[1]
    assert exact_index(tmp_path, options)[0, 0] == pytest.approx(
        longer.summary["fitted_index"][0, -2, 1], rel=1e-9
    )


def test_drift_a_change_in_q_and_the_interval_act_in_their_years(tmp_path):
    fixed = {"indices.S2.catchability": 1e-4}
    changes = {
        "indices.S2.catchability_drift": 0.01,
        "projection.indices.S2.catchability_multiplier": {"2022": 1.2},
    }
    ratio = exact_index(tmp_path, fixed | changes | {"projection.indices.S2.interval": 2}) / exact_index(
        tmp_path, fixed
    )
    np.testing.assert_allclose(ratio[0], [np.nan, 1.01**19, np.nan, 1.2 * 1.01**21, np.nan, np.nan])


def test_effort_terms_hold_in_the_future(tmp_path):
    fixed = {"indices.S2.catchability": 1e-4}
    effort = {"fleet": "S2", "reference_year": 2018, "linear": 0.3, "quadratic": 0.05}
    index, plain = exact_index(tmp_path, fixed | {"indices.S2.effort": effort}), exact_index(tmp_path, fixed)
    excess = (2000 * 1066.3 / 2156.74 / index) / (1066.3 / 1.009) - 1
    np.testing.assert_allclose(index, plain * (1 + 0.3 * excess + 0.05 * excess**2), rtol=1e-9)


def test_the_future_is_on_the_scale_of_the_series_that_rules_see(tmp_path):
    table = pd.read_csv(ALFONSINO.with_name("indices_west.csv")).query("index == 'S2'")
    pd.concat([table, table.assign(index="other", value=50 * table.value)]).to_csv(
        tmp_path / "two.csv", index=False
    )
    overrides = {
        "indices.S2.file": tmp_path / "two.csv",
        "projection.indices.S2": {"sigma": 1e-9, "autocorrelation": 0.7},
        "grid": {},
        "grid.series": {"path": "indices.S2.series", "values": ["S2", "other"], "stratify": True},
    }
    result, trial = run(tmp_path, overrides, grid=True, replicates=2)
    assert trial.summary["catchability"][1, 1] == pytest.approx(50 * trial.summary["catchability"][0, 1])
    assert sorted(result.cell.values) == [0, 1]
    np.testing.assert_allclose(*result.observed_index.sel(index="S2").values, rtol=1e-7)


def test_the_recruit_index_follows_the_next_years_recruits(tmp_path):
    result, _ = run(tmp_path, {"jittered_starts": 0, "projection.indices.recruits.sigma": 0}, HORSE_MACKEREL)
    np.testing.assert_allclose(
        result.observed_index.sel(index="recruits")[:, :-1], 1e-9 * result.recruitment[:, 1:]
    )
    assert result.observed_index.sel(index="spring").isnull().all()


def test_implementation_error_has_the_asked_mean_and_sd(tmp_path):
    overrides = {"projection.implementation_sigma": 0.2, "projection.implementation_bias": 0.9}
    ratio = run(tmp_path, overrides, replicates=4000)[0].catch.values[:, :-1] / 2000
    assert ratio.mean() == pytest.approx(0.9, abs=0.004) and np.log(ratio).std() == pytest.approx(
        0.2, rel=0.02
    )


@pytest.mark.slow
def test_the_tuna_projection_follows_appendix_2(tmp_path):
    _, trial = run(tmp_path, {"projection.recruitment_autocorrelation": 0.6}, TUNA, years=9)
    futures = [trial.block(4000, 1, block).futures for block in range(8)]
    history = run_model(trial.fitted.grid.base, trial.fitted.cells[0].optimum.estimates).prediction.history

    start = np.log(np.hstack([f.state.numbers[0] for f in futures]) / history.numbers[-1][:, None])
    innovation = 0.6 * np.sqrt(1 - 0.6**2)
    expected = [
        innovation * np.sqrt(1 + 0.36 + 0.36**2),
        innovation * np.sqrt(1 + 0.36),
        innovation,
        0.4,
        0.4,
        0,
    ]
    assert start[:6].std(axis=1) == pytest.approx(expected, rel=0.04, abs=1e-12)
    assert start[:5].mean(axis=1) == pytest.approx([0, 0, 0, -0.08, -0.08], abs=0.03)

    longline, surface = (
        np.log(np.concatenate([f.yearly.selectivity_noise[c] for f in futures], axis=-1))
        for c in ("LL1", "Australia")
    )
    assert (longline[:4] == longline[0]).all() and (longline[4] != longline[3])[2:].all()
    assert (longline[:, :2] == 0).all() and (longline[:, 18:] == longline[:, 17:18]).all()
    assert longline[::4, 2:18].std() == pytest.approx(0.2, rel=0.01)
    assert lag_correlation(longline[0, 2:18].T) == pytest.approx(0.7, abs=0.015)
    assert surface[:, 1:6].std() == pytest.approx(0.1, rel=0.01) and not surface[:, [0, 6, 7]].any()
    numbers = history.numbers[-11:-1]
    assert trial.trial.conditions.curves["Australia"].targeting.usual_share[0] == pytest.approx(
        np.mean(numbers[:, 3] / numbers[:, 1:6].sum(axis=1))
    )
    assert (
        trial.summary["index_sigma"][0, 0] < 0.2 == np.nanmax(trial.trial.conditions.indices[0].errors.sigmas)
    )


def test_samples_are_multinomial():
    chances, count = np.array([0.5, 0.0, 0.3, 0.2]), 5000
    uniforms = np.random.default_rng(1).random((4, count))
    counts = multinomial(np.tile(7 * chances[:, None], count), np.full(count, 40), uniforms)
    assert (counts.sum(axis=0) == 40).all() and not counts[1].any()
    assert chisquare(counts.sum(axis=1)[chances > 0], 40 * count * chances[chances > 0]).pvalue > 0.01
    np.testing.assert_allclose(np.cov(counts), 40 * (np.diag(chances) - np.outer(chances, chances)), atol=0.5)
