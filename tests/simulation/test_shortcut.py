"""The shortcut estimator and the ICES advice rule in the closed loop."""

import numpy as np
import pytest
from scipy.optimize import brentq

import mse
from mse.errors import InputError
from tests.simulation.by_age import LAST, Plain, shortcut, simulate


def plain_advice(plain, in_force, target, trigger, limit):
    """From the start of the year just fished, which is the intermediate one."""
    recruits = np.exp(np.mean(np.log([n[1] for n in plain.numbers[-12:-2]])))

    def after(numbers, f):
        later = plain.survivors(numbers, f)
        later[1] = recruits
        return later

    stock = after(plain.numbers[-2], plain.f_for(plain.numbers[-2], in_force))
    f = brentq(lambda f: f - target * min(1, plain.ssb(stock, f) / trigger), 0, 5, xtol=1e-14)
    biomass = plain.ssb(stock, f)

    def spare(f):
        return plain.ssb(after(stock, f), f) - limit

    if biomass < limit and spare(f) < 0:
        f = brentq(spare, 0, f, xtol=1e-14) if spare(0) > 0 else 0
    return plain.catch(stock, f), biomass


@pytest.mark.parametrize(("trigger", "limit"), [(0.1, 0.05), (0.5, 0.1), (0.5, 0.33), (0.6, 0.55)])
def test_the_advice_rule_follows_a_plain_loop(trigger, limit):
    plain = Plain()
    points = {"f_msy": 0.3, "b_trigger": trigger * plain.k, "b_lim": limit * plain.k}
    limits = {"max_increase": 0.1, "max_decrease": 0.1, "lifted_below": "b_trigger"}
    model = plain.model(reference_points=points)
    found = simulate(model, rule="ices_advice", estimator=shortcut(), data_lag=2, limits=limits)
    tacs = [plain.catch(plain.numbers[-2], plain.f[-1])]
    for _ in range(6):
        tac, biomass = plain_advice(plain, tacs[-1], *points.values())
        is_free = biomass < points["b_trigger"] or not tacs[-1]
        tacs.append(tac if is_free else np.clip(tac, 0.9 * tacs[-1], 1.1 * tacs[-1]))
        plain.step(plain.f_for(plain.numbers[-1], tacs[-1]) if tacs[-1] else 0)
    assert found.tac[0, :-1] == pytest.approx(tacs[1:], rel=1e-7)
    assert found.spawning_biomass[0, :-1] == pytest.approx(plain.future("biomass"), rel=1e-7)


def test_the_estimate_has_the_stated_error():
    plain, seen = Plain(), []

    def look(data):
        seen.append(data.estimate)
        return data.tac

    settings = shortcut(0.3, autocorrelation=0.7, bias=1.2, age_sigma=0.1)
    keys = {"rule": look, "control": "f", "estimator": settings, "data_lag": 2}
    found = simulate(plain.model(), replicates=500, at_age=True, **keys)
    assert [one.year for one in seen] == list(range(LAST, LAST + 6)) and seen[0].ages[0] == 1
    ratio = np.array([one.numbers for one in seen[1:]]) / found.numbers_at_age[:, :5, 1:].swapaxes(0, 1)
    shared = np.log(0.43 / np.array([one.last_f for one in seen[1:]]))
    assert ratio.mean() == pytest.approx(1.2, abs=0.04) and shared.std() == pytest.approx(0.3, abs=0.025)
    assert np.corrcoef(shared[1:].ravel(), shared[:-1].ravel())[0, 1] == pytest.approx(0.7, abs=0.05)
    assert (np.log(ratio) - shared[..., None]).std() == pytest.approx(0.1, abs=0.01)


def test_a_rule_cannot_change_the_stock_through_its_estimate():
    def vandal(data):
        for values in vars(data.estimate).values():
            if isinstance(values, np.ndarray) and values.dtype == float:
                assert np.isfinite(values).all()
                values[...] = np.nan
        return data.tac

    found = simulate(Plain().model(), rule=vandal, estimator=shortcut(), data_lag=2)
    assert np.isfinite(found.spawning_biomass).all()


def test_escapement_is_met_with_a_perfect_estimate():
    plain = Plain(0, 1, 0.67, 0.67)
    left = {"b_escapement": 0.25 * plain.k}
    found = simulate(plain.model(), rule="escapement", parameters=left, estimator=shortcut())
    assert found.spawning_biomass[0, :-1] == pytest.approx(0.25 * plain.k, rel=1e-8)
    capped = simulate(
        plain.model(), rule="escapement", parameters=left | {"f_cap": 0.1}, estimator=shortcut()
    )
    assert capped.fbar[0, :-1] == pytest.approx(0.1, rel=1e-8)


def test_advice_forecasts_from_the_assessment_with_no_error():
    plain = Plain()
    points = {"f_msy": 0.3, "b_trigger": 0.5 * plain.k, "b_lim": 0.1 * plain.k}
    model = plain.model(reference_points=points)
    procedure = mse.Procedure("ICES", "ices_advice", estimator=shortcut(0.5, bias=2.0), data_lag=2)
    advice = mse.advise(procedure, model, year=LAST + 2, tac=150)
    plain.step(0)
    assert advice.tac.item() == pytest.approx(plain_advice(plain, 150, *points.values())[0], rel=1e-7)
    with pytest.raises(InputError, match="needs the data of"):
        mse.advise(procedure, model, year=LAST + 3)
    eased = mse.Procedure(
        "Ease", "constant_f", parameters={"f": 0.1}, control="f", limits={"max_decrease": 0.2}
    )
    advice = mse.advise(eased, model)
    assert (advice.tac.item(), advice.tac.units) == (pytest.approx(0.8 * 0.43), "1/year")


def test_a_fleet_that_is_closed_takes_no_share_of_the_advice():
    two = Plain().dataset().drop_vars("fleet").assign_coords(fleet=["a", "b"])
    model = mse.OperatingModel(two.assign(reported_catch=two.reported_catch / 2))
    given, closed = (
        {"f_target": 0.3, "b_trigger": 0, "b_lim": 0},
        {"rule": "constant_catch", "parameters": {"catch": 0}},
    )
    found = simulate(
        model, rule="ices_advice", parameters=given, estimator=shortcut(mean_years=1), fleets={"b": closed}
    )
    assert found.fbar[0, 1:-1] == pytest.approx(0.3, rel=1e-5)


def test_rules_that_set_f_share_it_with_the_other_fleets():
    two = Plain().dataset().drop_vars("fleet").assign_coords(fleet=["a", "b"])
    model = mse.OperatingModel(two.assign(reported_catch=two.reported_catch / 2))
    rule = {
        "rule": "ices_advice",
        "control": "f",
        "parameters": {"f_target": 0.3, "b_trigger": 0, "b_lim": 0},
    }
    found = simulate(model, estimator=shortcut(), data_lag=2, fleets={"b": rule}, **rule)
    assert found.fbar[0, :-1] == pytest.approx(0.3, rel=1e-7)


def test_a_lone_replicate_gets_the_same_bits():
    model = Plain().model(
        recruitment_sigma=0.5, reference_points={"f_msy": 0.3, "b_trigger": 900, "b_lim": 600}
    )
    alone, among = (
        simulate(model, 6, count, rule="ices_advice", estimator=shortcut(0.3), data_lag=2) for count in (1, 9)
    )
    assert alone.tac[0, :-1].tolist() == among.tac[0, :-1].tolist()
