"""Management by F and effort, and changes of gear, against a plain model."""

import numpy as np
import pytest
from scipy.stats import norm

import mse
from mse.errors import InputError, RuleError
from tests.simulation.by_age import LAST, Plain, at_f, simulate
from tests.support import constant


@pytest.mark.parametrize(
    "calendar",
    [(1, 1, 0.4, 0.3), (2, 2, 0, 0), (0, 1, 0.67, 0.67), (0, 0, 0.2, 0.35)],
    ids=["spring", "new year", "winter rings", "recruits fished before they are spawned"],
)
def test_a_constant_f_gives_the_plain_future(calendar):
    plain = Plain(*calendar)
    found = simulate(plain.model(), **at_f(0.43))
    for _ in range(7):
        plain.step(0.43)
    numbers = plain.future("numbers")[:7]
    assert found.fbar[0, :-1] == pytest.approx(0.43, rel=1e-12)
    assert found.spawning_biomass[0] == pytest.approx(plain.future("biomass"), rel=1e-9)
    assert found.recruitment[0] == pytest.approx(numbers[:, plain.first_age], rel=1e-9)
    assert found.catch[0, :-1] == pytest.approx([plain.catch(n, 0.43) for n in numbers[:-1]], rel=1e-9)
    assert found.tac[0, :-1] == pytest.approx(found.catch[0, :-1])
    assert (found.decision[:, :-1] == 0.43).all() and (found.tac_taken[:, :-1] == 1).all()


def test_effort_is_measured_from_the_last_year_and_creeps():
    model = Plain().model(effort_creep=0.02, implementation_bias=1.1)
    found = simulate(model, control="effort", rule="constant_effort", parameters={"effort": 0.5})
    assert found.fbar[0, :-1] == pytest.approx(0.43 * 0.5 * 1.1 * 1.02 ** np.arange(1, 7), rel=1e-7)


def test_the_f_in_force_is_the_last_years_and_limits_hold_it():
    found = simulate(Plain().model(), **at_f(0.1), limits={"max_decrease": 0.2})
    assert found.fbar[0, :-1] == pytest.approx(0.43 * 0.8 ** np.arange(1, 7), rel=1e-7)


def test_implementation_error_on_f_has_the_stated_size_and_memory():
    model = Plain().model(implementation_sigma=0.25, implementation_autocorrelation=0.6)
    error = np.log(simulate(model, years=6, replicates=500, **at_f(0.2)).fbar[:, :-1] / 0.2)
    assert np.exp(error).mean() == pytest.approx(1, abs=0.025)
    assert error.std(axis=0) == pytest.approx(0.25, abs=0.025)
    assert np.corrcoef(error[:, 1:].ravel(), error[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.05)


def test_an_f_past_the_highest_is_a_shortfall():
    found = simulate(Plain().model(max_f=1.0), **at_f(2.0))
    reached = 1 / Plain().selectivity.max()
    assert found.fbar[0, 0] == pytest.approx(reached) and found.tac_taken[0, 0] == pytest.approx(reached / 2)


def test_a_size_limit_releases_short_fish_and_some_die():
    plain = Plain()
    limit = {"min_length": 30.0, "min_age": 2, "release_mortality": 0.25, "from_year": LAST + 2}
    found = simulate(plain.model(), control="effort", rule="constant_effort", selectivity=limit)
    legal = norm.sf(30, 10 + 8 * plain.ages, 4) * (plain.ages >= 2)
    dying = legal + 0.25 * (1 - legal)
    assert found.landings[0, 0] == found.catch[0, 0] == pytest.approx(plain.catch(plain.numbers[-1], 0.43))
    plain.step(0.43)
    plain.selectivity = plain.selectivity * dying
    assert found.catch[0, 1] == pytest.approx(plain.catch(plain.numbers[-1], 0.43))
    plain.weight = plain.weight * legal / dying
    assert found.landings[0, 1] == pytest.approx(plain.catch(plain.numbers[-1], 0.43))


def test_results_hold_what_only_some_procedures_give():
    discarding = {"name": "Limit", **at_f(0.2), "selectivity": {"min_age": 3, "release_mortality": 1.0}}
    model = Plain().model(tac_covers="landings", reference_points={"b_lim": 50.0})
    found = mse.project(model, [constant(100), discarding], years=6, replicates=2, workers=1)
    plain, limited = (found.isel(trial=0, procedure=at, replicate=0, year=slice(-1)) for at in range(2))
    assert plain.landings.values == pytest.approx(100) and plain.decision.isnull().all()
    assert (limited.landings < limited.catch).all() and (limited.decision == 0.2).all()
    assert limited.tac.values == pytest.approx(limited.landings.values)
    assert found.b_lim.item() == 50 and "shortcut" not in found


def test_process_error_and_resampled_selectivity():
    plain = Plain()
    dataset = plain.dataset(resample_selectivity=True, selectivity_years=[LAST - 1, LAST])
    by_year = dataset.selectivity.expand_dims(year=dataset.year).copy()
    by_year.loc[{"year": LAST - 1, "age": 6}] *= 2
    dataset = dataset.assign(selectivity=by_year, survival_sigma=("age", [0, 0, 0, 0.2, 0, 0, 0]))
    found = simulate(mse.OperatingModel(dataset), replicates=500, at_age=True, **at_f(0.3))
    oldest = (found.f_at_age[:, :-1, 6] / (0.3 * plain.selectivity[6])).round(9)
    assert set(oldest.ravel()) == {1, 2} and oldest.mean() == pytest.approx(1.5, abs=0.03)
    numbers = found.numbers_at_age
    error = np.log(numbers[:, 1:, 2:6] / numbers[:, :-1, 1:5]) + (0.3 * plain.selectivity + plain.m)[1:5]
    assert error.std(axis=(0, 1)) == pytest.approx([0, 0.2, 0, 0], abs=0.01)
    assert error.mean() == pytest.approx(0, abs=0.003)


def test_surveys_at_age_reach_the_rules_that_ask():
    plain, seen = Plain(), []

    def look(data):
        seen.append(data.surveys["Autumn"])
        return data.tac

    simulate(plain.model(), replicates=500, rule=look, control="f", surveys=["autumn"])
    alive = plain.numbers[-1] * np.exp(-0.5 * (0.43 * plain.selectivity + plain.m))
    error = np.log(seen[1].values[:, -1] / ([2e-3, 3e-3, 4e-3] * np.append(alive[2:4], alive[4:].sum())))
    assert seen[1].ages.tolist() == [2, 3, 4]
    assert error[:, [0, 2]] == pytest.approx(0, abs=1e-7) and error[:, 1].std() == pytest.approx(
        0.3, abs=0.03
    )


def test_tonnes_are_refused_as_an_f():
    with pytest.raises(RuleError, match='returned 3000, which looks like tonnes, but control is "f"'):
        simulate(Plain().model(), rule=lambda data: 3000 + 0 * data.tac, control="f")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": "constant_f", "parameters": {"f": 0.2}}, 'control: the rule constant_f needs "f"'),
        (constant(5, control="effort"), 'control: the rule constant_catch needs "tac"'),
        (at_f(0.2) | {"initial_tac": 900}, "initial_tac: 900 looks like tonnes"),
        (at_f(0.2) | {"banking": {"bank": 0.1}}, "only a TAC can be banked"),
        (at_f(0.2) | {"surveys": ["autum"]}, 'no survey at age called "autum"'),
        (at_f(0.2) | {"selectivity": {"fleets": ["net"]}}, 'selectivity.fleets: .* no fleet called "net"'),
        (constant(5, limits={"lifted_below": 3.0}), "lifted_below: nothing estimates the stock"),
        (at_f(0.2) | {"selectivity": {"min_age": 5}}, "spares them all, so Fbar is always 0"),
        ({"rule": "ices_advice"}, "needs an estimate of the stock"),
        (
            {"rule": "ices_advice", "estimator": {"method": "shortcut", "parameters": {"sigma": 0.1}}},
            "parameters.f_target: give a number, or give the model a projection.reference_points.f_msy",
        ),
    ],
)
def test_mistakes_are_refused_before_the_run(keys, message):
    with pytest.raises(InputError, match=message):
        mse.project(Plain().model(), {"name": "test"} | keys, years=6, replicates=2, workers=1)


def test_the_past_fbar_is_dropped_with_its_ages():
    model = mse.OperatingModel(Plain().dataset().assign(fbar=0.3))
    assert (model.overridden({"projection.max_f": 3.0}, "test").dataset.fbar == 0.3).all()
    assert "fbar" not in model.overridden({"projection.fbar_ages": [3, 5]}, "test").dataset


def test_f_over_f_msy_and_the_highest_f_follow_a_change_of_gear():
    model, keys = Plain().model(max_f=0.7), {"control": "effort", "rule": "constant_effort"}
    for effort in (0.5, 1.0):  # the second runs into max_f
        doubled = simulate(model, parameters={"effort": effort}, selectivity={"multiplier": [2.0]}, **keys)
        same = simulate(model, parameters={"effort": 2 * effort}, **keys)
        assert doubled.f_over_f_msy[0, :-1] == pytest.approx(same.f_over_f_msy[0, :-1])
        assert doubled.catch[0, :-1] == pytest.approx(same.catch[0, :-1])


def test_fbar_is_met_in_pulses_when_most_of_its_ages_are_spared():
    dataset = Plain(1, 1, 0, 0).dataset().assign(catch_equation="pope", fleet_timing=0.5)
    found = simulate(mse.OperatingModel(dataset), years=3, **at_f(0.6), selectivity={"min_age": 4})
    assert found.fbar[0, :-1] == pytest.approx(0.6, rel=1e-8) and (found.tac_taken[0, :-1] == 1).all()


def test_a_trial_on_an_index_reaches_its_survey_at_age():
    seen, plain = [], Plain()
    index = {
        "index_timing": 0.5,
        "index_selectivity": 1.0,
        "index_weight": 1.0,
        "catchability": 1.0,
        "index_sigma": 0.1,
    }
    dataset = plain.dataset(
        indices={"autumn": {"catchability_multiplier": 2.0, "sigma_at_age": 0.0, "interval": 2}}
    )
    model = mse.OperatingModel(dataset.assign(index).assign_coords(index=["autumn"]))
    simulate(
        model,
        rule=lambda data: seen.append(data.surveys["autumn"]) or data.tac,
        control="f",
        surveys=["autumn"],
    )
    alive = plain.numbers[-1] * np.exp(-0.5 * (0.43 * plain.selectivity + plain.m))
    assert (
        seen[1].values[0, -1, 1] == pytest.approx(2 * 3e-3 * alive[3])
        and np.isnan(seen[2].values[:, -1]).all()
    )


def test_the_f_in_force_after_a_closure_is_zero():
    dataset = Plain().dataset()
    dataset["reported_catch"].loc[{"year": LAST}] = 0
    found = simulate(mse.OperatingModel(dataset), rule=lambda data: data.tac + 0.1, control="f")
    assert found.decision[0, :2] == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("resampled", [False, True])
def test_the_first_year_may_keep_its_own_biology(resampled):
    plain = Plain(1, 1, 0, 0)
    dataset = plain.dataset(
        biology_years=[LAST - 2, LAST], resample_biology=resampled, keep_first_biology=True
    )
    heavier = dataset.fecundity * (1 + 0.5 * (dataset.year > LAST))
    model = mse.OperatingModel(dataset.assign(fecundity=heavier).drop_vars("spawning_biomass"))
    found = simulate(model, replicates=40, at_age=True, **at_f(0.43))
    ratio = found.spawning_biomass / (found.numbers_at_age @ plain.fecundity)
    assert ratio == pytest.approx(np.tile([1.5, 1, 1, 1, 1, 1, 1], (40, 1)))
