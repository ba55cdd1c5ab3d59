"""F, effort and the shortcut on a stock with seasons, areas, sexes, morphs, discards and three fleets."""

import numpy as np
import pytest

import mse
from tests.simulation.by_age import at_f, shortcut, simulate
from tests.structured.invented import dataset


@pytest.fixture(scope="module", params=["baranov", pytest.param("pope", marks=pytest.mark.slow)])
def stock(request):
    return mse.OperatingModel(dataset(equation=request.param, fbar_ages=[2, 4], max_f=20.0))


def test_fbar_is_met_over_areas_and_seasons(stock):
    found = simulate(stock, years=3, at_age=True, **at_f(0.35))
    assert found.fbar[0, :-1] == pytest.approx(0.35, rel=1e-8)
    # Results at age are means over fish, where Fbar is the plain mean over sexes and morphs.
    assert found.f_at_age[0, :-1, 2:5].mean(axis=-1) == pytest.approx(0.35, rel=0.05)


def test_one_fleet_under_effort_beside_a_tac(stock):
    own = {"seine": {"control": "effort", "rule": "constant_effort", "parameters": {"effort": 1.0}}}
    found = simulate(stock, years=3, rule="constant_catch", parameters={"catch": 80.0}, fleets=own)
    # The first year's stock and TAC are the last year's, so the same effort takes the same catch.
    assert found.fleet_catch[0, 0] == pytest.approx([50, 30, 70], rel=1e-6)
    assert found.fleet_catch[0, 2, :2] == pytest.approx([50, 30]) and found.fleet_catch[0, 2, 2] != 70
    assert found.tac[0, :-1] == pytest.approx(found.catch[0, :-1])


def test_a_perfect_estimate_gives_about_the_target_f(stock):
    given = {"f_target": 0.3, "b_trigger": 0, "b_lim": 0}
    found = simulate(stock, years=3, rule="ices_advice", parameters=given, estimator=shortcut(mean_years=1))
    assert np.abs(found.fbar[0, :-1] / 0.3 - 1).max() < 0.05
