"""The assessment that is refitted in the loop. The tests share one form of it, which is compiled once."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar

import mse
from mse.catch_at_age import fitting
from mse.catch_at_age.assumptions import pooling
from mse.errors import InputError
from mse.inputs.limits import MAX_AGE
from mse.management.record import real_data
from mse.management.requirements import check_fits_data
from mse.simulation.real_data import real_data_of
from tests.simulation.assessed import (
    AGES,
    FECUNDITY,
    FIRST,
    R0,
    SELECTIVITY,
    STEEPNESS,
    SURVEYED,
    WEIGHT,
    K,
    M,
    estimator,
    stock,
)
from tests.simulation.by_age import shortcut, simulate
from tests.support import load

PAST, YEARS = 20, 4
DEMERSAL = Path(__file__).parents[2] / "operating_models/simulated_demersal/model.toml"
SHARP = {"index_sigma": 0.001, "sample_size": 1e6, "catch_sigma": 0.001}


def watched(seen, rule=mse.rules.spr_forty_ten):
    def watch(data):
        seen.append(data)
        return rule(data)

    return watch


def plain_stock(f, recruits, first, selectivity):
    numbers, caught = [np.append(recruits[0], first)], []
    for year, rate in enumerate(f):
        z = M + rate * selectivity
        caught.append(numbers[-1] * rate * selectivity / z * (1 - np.exp(-z)))
        alive = numbers[-1] * np.exp(-z)
        numbers.append(np.array([recruits[min(year + 1, len(f) - 1)], *alive[:-2], alive[-2] + alive[-1]]))
    return np.array(numbers[:-1]), np.array(caught)


def plain_fit(catch, index, shares):
    """The manual's objective in plain parameters, searched by SciPy. Returns the spawning biomass."""
    count, per_recruit = len(catch), np.exp(-M * AGES) / np.where(AGES == 15, 1 - np.exp(-M), 1)
    moderate = 0.15 * (AGES >= 4)
    alive = np.exp(-np.append(0, np.cumsum(M + moderate)[:-1])) / np.where(
        AGES == 15, 1 - np.exp(-M - 0.15), 1
    )
    usual = np.log(catch.mean() / (alive * moderate @ WEIGHT))

    def objective(x, final=False):
        r0, (middle, slope), first, recruits, f = np.exp(x[0]), *np.split(x[1:], [2, 17, 17 + count])
        selectivity = 1 / (1 + np.exp(-(AGES - 4 * (1 + middle)) * np.exp(slope)))
        numbers, caught = plain_stock(
            np.exp(f), r0 * np.exp(recruits), r0 * per_recruit[1:] * np.exp(first), selectivity
        )
        d, h = numbers @ FECUNDITY / (r0 * per_recruit @ FECUNDITY), STEEPNESS
        deviations = np.append(first, recruits - np.log(4 * h * d / (1 - h + (5 * h - 1) * d))) + 0.5**2 / 2
        residuals = np.log(index / (numbers * np.exp(-(M + np.exp(f)[:, None] * selectivity) / 2) @ SURVEYED))
        squares = [
            np.log(caught @ WEIGHT / catch) / 0.05,
            deviations / 0.5,
            (residuals - residuals.mean()) / 0.2,
        ]
        squares += [[(x[0] - usual) / 3, middle / 2, slope / 2]]
        multinomial = 100 * np.sum(shares * np.log(caught / caught.sum(axis=1, keepdims=True) + 1e-8))
        return numbers @ FECUNDITY if final else np.sum(np.concatenate(squares) ** 2) / 2 - multinomial

    start = np.concatenate([[np.log(R0), 0, 0], np.zeros(15 + count), np.full(count, -1.5)])
    return objective(minimize(objective, start, method="BFGS", options={"gtol": 3e-3}).x, final=True)


@pytest.fixture(scope="module")
def noisy():
    seen = []
    return simulate(stock(PAST), YEARS, 12, rule=watched(seen), estimator=estimator()), seen


def test_a_warm_fit_is_an_independent_cold_one(noisy):
    found, seen = noisy
    data = seen[-1]
    expected = plain_fit(data.catch[3], data.index["survey"][3], data.compositions["ages"].proportions[3])
    assert data.estimate.past_spawning_biomass[3] == pytest.approx(expected, rel=2e-3)
    assert found.estimated_spawning_biomass[3, YEARS - 1, 1:] == pytest.approx(expected[:-7:-1], rel=2e-3)
    assert not found.fit_failed[:, :-1].any() and np.isnan(found.fit_failed[:, -1]).all()


def test_a_replicate_gets_the_same_bits_in_any_block(noisy):
    fewer = simulate(stock(PAST), YEARS, 3, rule="spr_forty_ten", estimator=estimator())
    assert np.array_equal(fewer.tac, noisy[0].tac[:3], equal_nan=True)
    assert len(set(fewer.tac[:, -2])) == 3


def exact():
    return stock(PAST, index_sigma=0.0, sample_size=10**9, exact=True)


def test_exact_data_give_the_truth_and_the_loop_of_perfect_knowledge():
    seen, model = [], exact()
    found = simulate(model, YEARS, 3, rule=watched(seen), estimator=estimator(**SHARP))
    assert found.estimated_spawning_biomass[:, :-1, 0] == pytest.approx(
        found.spawning_biomass[:, :-1], rel=2e-3
    )
    assert found.estimated_fbar[:, 1:-1, 1] == pytest.approx(found.fbar[:, :-2], rel=2e-3)
    assert seen[0].estimate.past_spawning_biomass[0] == pytest.approx(
        model.values("spawning_biomass")[0, :-1], rel=2e-3
    )
    keys = {"rule": "ices_advice", "parameters": {"f_target": 0.2, "b_trigger": 0.4 * K, "b_lim": 0}}
    fitted = simulate(model, YEARS, 3, estimator=estimator(**SHARP), **keys)
    perfect = simulate(model, YEARS, 3, estimator=shortcut(sees_recruits=False), **keys)
    assert fitted.tac[:, :-1] == pytest.approx(perfect.tac[:, :-1], rel=5e-3)


@pytest.mark.slow
def test_ages_that_the_samples_leave_out_are_not_taken_to_be_in_their_end_bins():
    model = stock(PAST, index_sigma=0.0, sample_size=10**9, exact=True, sampled=AGES[3:9])
    advice = mse.advise(mse.Procedure("Full", "spr_forty_ten", estimator=estimator(**SHARP)), model)
    truth = model.values("spawning_biomass")[0, :-1]
    assert advice.estimated_spawning_biomass.values == pytest.approx(truth, rel=0.02)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_wide_start_sigma_frees_a_first_year_that_is_far_from_equilibrium():
    model = stock(PAST + 10, index_sigma=0.0, exact=True)
    truth, errors = model.values("numbers")[0, 10].ravel()[1:], []
    for sigma in (None, 3.0):
        seen, given = [], estimator(first_year=FIRST + 10, start_sigma=sigma, index_sigma=0.05)
        simulate(model, YEARS, 1, rule=watched(seen), estimator=given)
        errors.append(seen[0].estimate.past_spawning_biomass[0, 0] / (truth @ FECUNDITY[1:]) - 1)
    assert abs(errors[1]) < abs(errors[0]) / 2


def test_a_model_says_which_ages_are_sampled():
    assert real_data_of(stock(PAST, sampled=AGES[3:9])).sampled_ages == {"ages": range(3, 9)}
    assert real_data_of(stock(PAST, sampled=AGES[3:])).sampled_ages == {"ages": range(3, MAX_AGE + 1)}
    for ages, expected in [([2, 7], range(2, 8)), ([2, 10], range(2, MAX_AGE + 1))]:
        model = load(DEMERSAL, {"compositions.ages.ages": ages})
        assert real_data(model).sampled_ages == {"ages": expected}


def test_a_bin_that_straddles_the_plus_group_takes_all_of_it():
    of_ages, of_bins = pooling(np.arange(1, 6), np.array([0, 2, 4, 6, 8]))
    assert of_ages.argmax(axis=1).tolist() == [0, 1, 1, 2, 2]
    assert of_bins.argmax(axis=1).tolist() == [0, 1, 2, 2, 2]


@pytest.mark.parametrize("mortality", [0.15, 0.25])
def test_too_high_a_natural_mortality_makes_the_stock_look_larger_and_f_lower(mortality):
    found = simulate(
        exact(), YEARS, 1, rule="spr_forty_ten", estimator=estimator(natural_mortality=mortality)
    )
    truth = simulate(exact(), YEARS, 1, rule="spr_forty_ten", estimator=estimator())
    ratio = found.estimated_spawning_biomass[0, 0, 1:] / truth.estimated_spawning_biomass[0, 0, 1:]
    assert (np.sign(np.log(ratio)) == np.sign(mortality - M)).all()
    assert (
        np.sign(found.estimated_fbar[0, 0, 1:] - truth.estimated_fbar[0, 0, 1:]) == np.sign(M - mortality)
    ).all()


def test_reference_points_and_the_forty_ten_rule_follow_from_the_fit(noisy):
    data = noisy[1][0]
    fit = data.estimate
    selectivity, k = fit.selectivity[0], fit.unfished_biomass[0]
    assert selectivity == pytest.approx(SELECTIVITY / SELECTIVITY[4:9].mean(), abs=0.06)

    def per_recruit(f):
        numbers, caught = plain_stock([f] * 400, np.ones(400), np.zeros(15), selectivity)
        return numbers[-1] @ FECUNDITY, caught[-1] @ WEIGHT

    def at(f):
        (spawners, catch), h, unfished = per_recruit(f), STEEPNESS, per_recruit(0)[0]
        recruits = k / unfished * (4 * h * spawners - (1 - h) * unfished) / (spawners * (5 * h - 1))
        return recruits * catch, recruits * spawners

    best = minimize_scalar(lambda f: -at(f)[0], bounds=(0.05, 1), options={"xatol": 1e-4}).x
    assert (fit.f_msy[0], fit.b_msy[0]) == pytest.approx((best, at(best)[1]), rel=2e-3)
    f = brentq(lambda f: per_recruit(f)[0] / per_recruit(0)[0] - 0.4, 0, 1, xtol=1e-7)
    depletion = fit.numbers[0] @ FECUNDITY / k
    catch = plain_stock([f], fit.numbers[0, :1], fit.numbers[0, 1:], selectivity)[1][0] @ WEIGHT
    assert 0.1 < depletion < 0.4
    assert noisy[0].tac[0, 0] == pytest.approx(catch * 0.4 / depletion * (depletion - 0.1) / 0.3, rel=1e-5)


@pytest.mark.parametrize("on_failure", ["keep_tac", "last_fit"])
def test_a_failed_fit_is_counted_and_handled(on_failure, monkeypatch):
    def first_only(data):
        monkeypatch.setattr(fitting, "_WARM_STEPS", 1)
        monkeypatch.setattr(fitting, "_COLD_STEPS", 1)
        return mse.rules.spr_forty_ten(data)

    found = simulate(stock(PAST), YEARS, 2, rule=first_only, estimator=estimator(on_failure=on_failure))
    assert found.fit_failed[0, :-1].tolist() == [0, 1, 1, 1]
    assert found.rule_failed[0, :-1].tolist() == ([0, 1, 1, 1] if on_failure == "keep_tac" else [0] * 4)
    assert (found.tac[0, 1] == found.tac[0, 0]) == (on_failure == "keep_tac")
    never = simulate(stock(PAST), YEARS, 2, rule="spr_forty_ten", estimator=estimator(on_failure=on_failure))
    assert never.rule_failed[:, :-1].all()
    assert np.isnan(found.estimated_spawning_biomass[0, 1]).all() == (on_failure == "keep_tac")
    assert np.isnan(never.estimated_spawning_biomass).all() and np.isnan(never.estimated_fbar).all()
    procedure = mse.Procedure("Full", "spr_forty_ten", estimator=estimator(on_failure=on_failure))
    advice = mse.advise(procedure, stock(PAST))
    assert "estimated_fbar" not in advice and "rests on a spawning biomass" not in str(advice.notes)
    assert "The assessment did not converge for 2010." in advice.warnings


def test_an_assessment_whose_years_hold_only_catch_is_refused():
    real = real_data_of(stock(PAST))
    real = real._replace(index_values=np.where(np.arange(PAST)[:, None] < 5, real.index_values, np.nan))
    given = estimator(first_year=FIRST + 5, composition=None, selectivity=SELECTIVITY.tolist())
    with pytest.raises(InputError, match="have no value from 1995 to 2009; catch alone"):
        check_fits_data(mse.Procedure("Full", "spr_forty_ten", estimator=given), real)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_advice_and_results_come_from_the_same_fit(noisy):
    procedure = mse.Procedure("Full", "spr_forty_ten", estimator=estimator())
    advice = mse.advise(procedure, stock(PAST))
    assert advice.tac.item() == pytest.approx(noisy[0].tac[0, 0], rel=2e-3)
    assert advice.assessed_year.values.tolist() == list(range(FIRST, FIRST + PAST))
    other = mse.Procedure("Shortcut", "spr_forty_ten", estimator=shortcut(0.1))
    results = mse.project(stock(PAST), [procedure, other], years=YEARS, replicates=2, workers=1).isel(trial=0)
    assert np.array_equal(results.estimated_fbar[0], noisy[0].estimated_fbar[:2], equal_nan=True)
    assert results.estimated_fbar[1].isnull().all() and results.shortcut.values.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fecundity": [1.0, 2.0]}, "fecundity: there must be a value for each of the 16 ages .got 2"),
        (
            {"natural_mortality": {"first_year": 2000, "rows": [[0.0] * 16]}},
            "above 0 in the plus group in 2000",
        ),
        ({"indices": {"survy": {"sigma": 0.2}}}, 'indices: the model has no index called "survy"'),
        ({"indices": {}}, "catch alone cannot tell"),
        ({"composition": None}, "give the age samples"),
        ({"first_year": 2008}, "the first fit would have 2 years of data"),
        ({"flat_from": 5}, 'flat_from: needs selectivity = "free"'),
    ],
)
def test_mistakes_are_refused_before_the_run(settings, message):
    with pytest.raises(InputError, match=message):
        mse.project(stock(PAST), mse.Procedure("Full", "spr_forty_ten", estimator=estimator(**settings)))
