"""The short-term forecast, the rb rule, banking, and limits that lift."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.inputs.schema.procedure import Banking
from mse.management.banking import Account
from mse.management.manager import KnownData, Manager
from mse.rules import Estimate, Observations, ices_advice, ices_rb, per_replicate
from tests.support import ICES_STOCKS

CELTIC = ICES_STOCKS / "herring_celtic_2017"


def observed(estimate=None, tac=100.0, **keys):
    keys = {"year": 2018, "years": np.arange(2012, 2017), "index": {}} | keys
    return Observations(catch=np.ones((1, 5)), tac=np.array([tac]), estimate=estimate, **keys)


def estimate_of(numbers, m, fecundity, f_before, m_before, selectivity, weight, recruits):
    return Estimate(
        year=2017,
        ages=np.arange(1, len(numbers) + 1),
        numbers=np.array([numbers], float),
        recruits=np.array([recruits], float),
        last_f=np.array([0.5]),
        recent_f=np.array([0.3]),
        selectivity=np.array([selectivity]),
        natural_mortality=np.array([m]),
        fecundity=np.array([fecundity]),
        catch_weight=np.array([weight]),
        f_before_spawning=np.array([f_before]),
        m_before_spawning=np.array([m_before]),
    )


@pytest.mark.skipif(not CELTIC.is_dir(), reason="other people's assessments are not shipped")
def test_the_celtic_herring_forecast():
    """ICES's Herring Assessment Working Group, 2017."""
    rows = list(csv.reader((CELTIC / "options - input.csv").read_text().splitlines()))[2:11]
    _, numbers, m, mature, pf, pm, stock_weight, f, weight = np.array(rows, float).T
    stock = estimate_of(numbers, m, mature * stock_weight, pf, pm, f / f[1:5].mean(), weight, 496_445)
    assert stock.f_for_catch(15_817) == pytest.approx(0.5622089822, abs=1e-6)
    advice = ices_advice(observed(stock, 15_817), f_target=0.26, b_trigger=0, b_lim=0)
    assert round(advice.tac.item(), 2) == 7547.28 and round(advice.biomass.item(), 2) == 41642.96
    later = stock.after(stock.f_for_catch(15_817)).after(0.26)
    # Their last year is fished at the F of the input table.
    assert round(later.spawning_biomass(f[1:5].mean()).item(), 2) == 46204.09


@pytest.mark.skipif(not CELTIC.is_dir(), reason="other people's assessments are not shipped")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_celtic_herring_advice_from_its_assessment(tmp_path):
    mse.import_assessment(CELTIC, output=tmp_path, draws=0)
    settings = {"sigma": 0.2, "recruits": 496_445, "sees_recruits": False}
    procedure = mse.Procedure(
        "F_MSY",
        "ices_advice",
        parameters={"f_target": 0.26, "b_trigger": 0, "b_lim": 0},
        estimator={"method": "shortcut", "parameters": settings},
        data_lag=2,
    )
    assert (
        round(mse.advise(procedure, tmp_path / "model.toml", year=2018, tac=15_817).tac.item(), 2) == 7547.28
    )


TWO_AGES = estimate_of([100, 200], [0.2, 0.2], [0, 1.0], [0, 0], [0, 0], [1.0, 1.0], [1.0, 1.0], 50)
"""Spawners next year are 300 exp(−0.2 − F), whatever the recruits."""


@pytest.mark.parametrize(("intermediate", "f"), [("last_f", 0.5), ("recent_f", 0.3), ("tac", 0.1)])
def test_f_falls_in_line_with_the_forecast_biomass(intermediate, f):
    data, given = observed(TWO_AGES, 0.1, control="f"), {"f_target": 0.4, "b_trigger": 500, "b_lim": 1}
    advice = ices_advice(data, intermediate=intermediate, **given)
    assert advice.tac == pytest.approx(0.4 * 300 * np.exp(-0.2 - f) / 500)
    assert ices_advice(data, biomass_year="before", **given).tac == pytest.approx(0.4 * 200 / 500)
    one = per_replicate(lambda data: float(data.estimate.after(f).spawning_biomass(0)))(data)
    assert one.tac == pytest.approx(advice.biomass)


def test_the_options_below_b_lim():
    data, spawners = observed(replace(TWO_AGES, year=2018), control="f"), 300 * np.exp(-0.2)

    def advised(option, limit):
        return ices_advice(data, f_target=0.4, b_trigger=400, b_lim=limit, below_b_lim=option).tac.item()

    assert advised("line", 230) == advised("rebuild", 200.5) == advised("zero", 200) == pytest.approx(0.2)
    assert advised("rebuild", 230) == pytest.approx(np.log(spawners / 230))
    assert advised("zero", 201) == advised("rebuild", spawners + 1) == 0


def test_rb_halves_the_trend_within_its_stability_clause():
    def advised(series, **keys):
        return ices_rb(
            observed(index={"survey": np.array([series], float)}), index="survey", **keys
        ).tac.item()

    assert advised([2, 2, 2, 4, 3.2]) == pytest.approx(100 * 1.8 * 0.5)
    assert advised([2, 2, 2, 3, 3], multiplier=0.3) == pytest.approx(70)
    assert advised([2, 2, 2, 2, 2]) == pytest.approx(100 * 0.5 / 1.4)


@pytest.mark.parametrize(
    ("behaviour", "catches"),
    [
        ("smooth", [100, 135, 75, 0, 80]),
        ("bank", [90, 145, 60, 5, 90]),
        ("borrow", [120, 160, 30, 0, 110]),
        ("alternate", [90, 190, 15, 5, 90]),
    ],
)
def test_banking_moves_catch_between_years(behaviour, catches):
    """Worked by hand, for 10% banked and 20% borrowed."""
    account = Account(Banking(bank=0.1, borrow=0.2, behaviour=behaviour), np.array([100.0]))
    taken = [account.allowed(np.array([tac]), np.array([False])).item() for tac in (100, 150, 50.0, 0, 100)]
    assert taken == pytest.approx(catches)


def test_limits_and_banking_lift_below_a_trigger_on_an_index():
    limits = {"max_decrease": 0.1, "min_tac": 20, "lifted_below": 2.0, "trigger_index": "survey"}
    banking = {"borrow": 0.1, "behaviour": "borrow"}
    procedure = mse.Procedure(
        "Cut", "constant_catch", parameters={"catch": 5}, limits=limits, banking=banking
    )
    manager = Manager(procedure, 2020, {"trawl": 100.0}, 3)
    index = {"survey": np.array([[1, 3], [3, 1], [1, np.nan]])}
    advice = manager.decide(2020, KnownData(np.arange(2018, 2020), index, np.ones((3, 2))))
    assert advice.tac[0].tolist() == [90, 20, 20]
    assert advice.bound_by[0].tolist() == ["max_decrease", "min_tac", "min_tac"]
    assert manager.after_banking()[0] == pytest.approx([99, 20, 20])


def test_a_rule_may_still_have_a_parameter_called_selectivity():
    procedure = mse.Procedure("Own", lambda data, selectivity=1.0: data.tac).with_parameter(
        "selectivity", 2.0
    )
    assert procedure.spec.parameters == {"selectivity": 2.0}
