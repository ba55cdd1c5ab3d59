"""Futures of a stock with seasons, areas, sexes, morphs and discards, against a plain model in loops."""

import numpy as np
import pytest
import xarray as xr

import mse
from mse.reference_points import equilibrium_at, equilibrium_at_biomass, reference_points
from mse.simulation.replay import replay
from tests.operating_model import by_hand
from tests.structured.invented import LENGTHS, R0, Plain, dataset, project

SEASONS = np.array([[1, 0, 2], [2, 3, 2], [1, 1, 1]]) / [4, 4, 5]
DEAD_SPLIT, LANDED_SPLIT = np.array([50, 30, 70]) / 150, np.array([40, 30, 50]) / 120
CALENDARS = {
    "spawning as the year starts": {},
    "spawning within a season": {"spawning": 0.3, "settlement": (0.5, 1.25)},
    "pulses, and spawning as a season starts": {
        "spawning": 0.2,
        "settlement": (0.2, 1.0),
        "equation": "pope_smoothed",
    },
}
calendars = pytest.mark.parametrize("calendar", CALENDARS.values(), ids=CALENDARS)


def assert_follows(results, years):
    for name in ("spawning_biomass", "recruitment", "landings"):
        np.testing.assert_allclose(
            results[name][:-1], [year[name] for year in years], rtol=1e-8, err_msg=name
        )
    np.testing.assert_allclose(results.fleet_catch[:-1], [year["catch"] for year in years], rtol=1e-8)
    np.testing.assert_allclose(
        results.observed_index[:-1], [[year["survey"], year["cpue"]] for year in years], rtol=1e-8
    )


@calendars
def test_a_future_is_that_of_the_plain_model(calendar):
    stock = dataset(**calendar)
    plain, results = Plain(stock), project(stock, 200)
    years = [plain.step(catch=200 * DEAD_SPLIT * SEASONS) for _ in range(7)]
    assert_follows(results, years[:-1])
    assert results.spawning_biomass[-1] == pytest.approx(years[-1]["spawning_biomass"], rel=1e-8)
    assert (results.tac_taken[:-1] == 1).all()
    closed = Plain(stock)
    expected = [closed.step()["spawning_biomass"] for _ in range(7)]
    np.testing.assert_allclose(results.closed_spawning_biomass, expected, rtol=1e-10)


def test_a_tac_on_landings_kills_more_and_rules_see_what_was_landed():
    seen = []

    def rule(data):
        seen.append(data.catch[0].copy())
        return np.full(1, 200.0)

    stock = dataset(tac_covers="landings")
    plain, results = Plain(stock), project(stock, mse.Procedure("Landings", rule, data_lag=1))
    assert_follows(results, [plain.step(catch=200 * LANDED_SPLIT * SEASONS, landed=True) for _ in range(6)])
    assert (results.catch[:-1] > 205).all()
    np.testing.assert_allclose(seen[-1], [120] * 3 + [200] * 5)


@pytest.mark.slow
def test_a_bycatch_fleet_keeps_its_f_whatever_the_tac():
    stock = dataset(fixed_f={"line": 0.08})
    results = project(stock, 150, 0, mse.Procedure("MSY", reference="msy_rate"))
    plain = Plain(stock)
    f = np.zeros((3, 3))
    f[1:, 1] = 0.08 / LENGTHS[1:].sum() / (plain.landed + plain.discarded)[1:, 1].max(axis=(1, 2, 3))
    for at, tac in enumerate((150, 0)):
        plain, catch = Plain(stock), tac * np.array([50, np.nan, 70]) / 120 * SEASONS
        assert_follows(results.isel(procedure=at), [plain.step(f, catch) for _ in range(6)])
    np.testing.assert_allclose(results.closed_spawning_biomass, results.spawning_biomass[1], rtol=1e-10)
    np.testing.assert_allclose(results.f_over_f_msy[2, :-1], 1, rtol=1e-8)


def test_catch_that_the_ceiling_on_f_denies_is_a_shortfall():
    stock = dataset(max_f=0.5)
    plain, results = Plain(stock), project(stock, 10**5)
    f = 0.5 * (SEASONS > 0) / (plain.landed + plain.discarded).max(axis=(2, 3, 4))
    years = [plain.step(f) for _ in range(6)]
    assert_follows(results, years)
    np.testing.assert_allclose(
        results.tac_taken[:-1], [year["catch"].sum() / 1e5 for year in years], atol=1e-9
    )


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.slow
def test_a_ceiling_on_the_harvest_rate_holds_over_the_seasons(equation):
    results = project(dataset(equation=equation, max_harvest_rate=0.25), 1000)
    np.testing.assert_allclose(results.harvest_rate[:-1], 0.25)


@calendars
def test_an_equilibrium_is_where_the_plain_model_settles(calendar):
    stock, f = dataset(**calendar), np.array([[0.1, 0, 0.2], [0.15, 0.1, 0.05], [0, 0.2, 0.1]])
    cell, expected = mse.OperatingModel(stock).cell(0), Plain(stock).steady(f)
    found = equilibrium_at(cell, f)
    plain = (
        expected["spawning_biomass"],
        expected["catch"].sum(),
        expected["landings"],
        expected["recruitment"],
    )
    assert found[:4] == pytest.approx(plain, rel=1e-8)
    assert equilibrium_at(cell, 0)[:4:3] == pytest.approx((stock.unfished_biomass.item(), R0), rel=1e-10)
    assert equilibrium_at_biomass(cell, 7 * f, plain[0]).dead_catch == pytest.approx(plain[1], rel=1e-8)


@pytest.mark.slow
def test_msy_is_the_most_that_the_plain_model_sustains_and_the_msy_rate_reaches_it():
    stock = dataset(spr_target=0.4)
    cell = mse.OperatingModel(stock).cell(0)
    found = reference_points(cell)
    f = found.msy_rate / LENGTHS[:, None]
    plain = Plain(stock)
    steady = plain.steady(f)
    assert (steady["catch"].sum(), steady["spawning_biomass"]) == pytest.approx(
        (found.msy, found.b_msy), rel=1e-7
    )
    light = Plain(stock).step(1e-7 * f)["catch"]
    np.testing.assert_allclose(light / light.sum(), DEAD_SPLIT, rtol=1e-6)
    assert all(plain.steady(scale * f)["catch"].sum() < found.msy for scale in (0.98, 1.02))
    peaks = (plain.landed + plain.discarded).max(axis=(2, 3, 4))
    assert found.f_msy == pytest.approx(np.sum(f * peaks * LENGTHS[:, None]))
    assert found.spr_msy == pytest.approx(
        found.b_msy / steady["recruitment"] * R0 / stock.unfished_biomass.item()
    )
    assert (found.f_spr < found.f_msy) == (found.spr_msy < 0.4)

    results = project(stock, mse.Procedure("MSY", reference="msy_rate"), years=300)
    assert results.spawning_biomass[-2] == pytest.approx(found.b_msy, rel=1e-6)


def test_a_weak_area_does_not_bound_the_msy_of_the_rest():
    """Two areas differ only in their recruits, 9 to 1, but hold and yield alike now: so one F suits both."""
    whole = by_hand.dataset().assign(catch_equation="baranov")
    parted = whole.isel(fleet=[0, 0]).assign_coords(fleet=["trawl", "line"], area=["north", "south"])
    parted = parted.assign(
        numbers=whole.numbers / 2,
        recruit_share=("area", [9.0, 1.0]),
        fleet_area=("fleet", ["north", "south"]),
        reported_catch=100.0,
    )
    one, two = (reference_points(mse.OperatingModel(stock).cell(0)) for stock in (whole, parted))
    assert (two.msy, two.b_msy) == pytest.approx((one.msy, one.b_msy), rel=1e-4)


def test_an_msy_that_only_the_ceiling_on_f_bounds_is_warned_of():
    stock = by_hand.dataset().assign(catch_equation="baranov")
    for max_f, is_bound in ((0.05, True), (4, False)):
        results = project(stock.assign_attrs(projection={"max_f": max_f}), 0)
        assert ("yield is still rising" in str(results.attrs["assumptions"])) == is_bound


@calendars
def test_a_replay_takes_f_or_catch_and_the_recruits_it_is_given(calendar):
    stock, f = dataset(**calendar), np.full((3, 3), 0.1)
    plain, catch = (
        Plain(stock),
        np.array([np.full((3, 3), np.nan), 100 * LANDED_SPLIT * SEASONS, 50 * SEASONS]),
    )
    catch[2, :, 1] = np.nan
    recruits = [0.9 * R0, 2 * R0, None]
    years = [plain.step(f, None if at == 0 else catch[at], True, recruits[at]) for at in range(3)]
    cell = mse.OperatingModel(stock).cell(0)
    found = replay(
        cell, 2022, recruits=np.array(recruits, float), f=np.array([f] * 3), catch=catch, landed=True
    )
    for name in ("spawning_biomass", "recruitment", "f"):
        np.testing.assert_allclose(
            getattr(found, name), [year[name] for year in years], rtol=1e-8, atol=1e-12
        )
    np.testing.assert_allclose(found.dead_catch.sum(axis=1), [year["catch"] for year in years], rtol=1e-8)
    np.testing.assert_allclose(
        2 * found.index_abundance, [[year["survey"], year["cpue"]] for year in years], rtol=1e-8
    )


def test_cells_that_differ_each_follow_their_own_stock_and_are_sampled_by_their_key():
    """Also with a fleet that seeks out an age, at no strength, which takes the path of varied curves."""
    idle = {"seine": {"sigma": 1e-12, "targeting": {"age": 3, "years": [2020, 2021], "strength": 1e-12}}}
    one, seen = dataset(selectivity=idle, compositions={"ages": {"sample_size": 10**9}}), []
    stocks = [one, one.assign(catch_weight=1.3 * one.catch_weight, retention=one.retention**2)]
    both = one.assign(
        {name: xr.concat([each[name] for each in stocks], "cell") for name in ("catch_weight", "retention")}
    )
    both = both.assign_coords(composition=["ages"]).assign(
        weight=1.0,
        composition_kind="age",
        composition_fleet="seine",
        composition_season=3,
        composition_bin=("bin", [0, 2, 4]),
        composition_key=(("age", "bin"), np.eye(3)[[0, 0, 1, 1, 2, 2, 2]]),
    )

    def rule(data):
        seen.append(data.compositions["ages"].proportions[:, -1].copy())
        return np.full_like(data.tac, 200)

    results = project(both, mse.Procedure("Sampled", rule, compositions=["ages"], data_lag=1), replicates=8)
    assert set(results.cell.values) == {0, 1}
    for replicate, cell in enumerate(results.cell.values):
        plain = Plain(stocks[cell])
        years = [plain.step(catch=200 * DEAD_SPLIT * SEASONS) for _ in range(6)]
        assert_follows(results.isel(replicate=replicate), years)
        by_age = np.sum(years[4]["seine_mean"] * one.selectivity.values[2, 2], axis=(0, 1))
        np.testing.assert_allclose(
            seen[5][replicate], np.add.reduceat(by_age, [0, 2, 4]) / by_age.sum(), atol=1e-4
        )
