"""The closed loop's deterministic behaviour."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks import plain_loop
from mse.inputs.procedure import inline_procedure
from tests.support import ALFONSINO, HORSE_MACKEREL, TUNA, constant, project

TIMED = {"fleets.S1.timing": 0.25, "fleets.S2.timing": 0.8}
CALM = {"projection.recruitment_sigma": 0, "jittered_starts": 0}
ENDLESS_CPUE = {"projection.indices.cpue.fleet": False}


def only(results):
    (result,) = results[0].values()
    return result.isel(replicate=0)


def test_with_no_catch_and_no_noise_the_stock_stays_at_k(tmp_path):
    catch = pd.read_csv(ALFONSINO.with_name("catch_west.csv"), index_col="year")
    (0 * catch).to_csv(tmp_path / "none.csv")
    results, trial = project(
        tmp_path, overrides={"catch.file": tmp_path / "none.csv"}, procedures=[constant(0)], years=50
    )
    np.testing.assert_allclose(trial.summary["depletion"], 1, rtol=1e-12)
    np.testing.assert_allclose(results["C0"].spawning_biomass, 49138, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        (ALFONSINO, {}),
        (ALFONSINO, TIMED | {"recruitment.depensation": 0.08}),
        (HORSE_MACKEREL, CALM),
        (HORSE_MACKEREL, CALM | {"recruitment.form": "ricker"}),
    ],
    ids=["in the cap", "timings and depensation", "three selectivities", "Ricker"],
)
@pytest.mark.slow
def test_fishing_at_the_msy_rate_settles_at_b_msy(tmp_path, model, overrides):
    procedures = [
        {"name": str(f), "reference": "msy_rate", "parameters": {"fraction": f}} for f in (1.0, 1.1)
    ]
    results, trial = project(tmp_path, model, overrides, procedures=procedures, years=500, replicates=1)
    best, more = (result.isel(replicate=0, year=-2) for result in results.values())
    assert best.spawning_biomass.item() == pytest.approx(best.b_msy.item(), rel=1e-6)
    assert best.catch.item() == pytest.approx(best.msy.item(), rel=1e-6)
    assert best.fleet_catch.values / best.catch.item() == pytest.approx(
        trial.trial.conditions.catch.split[0], abs=1e-6
    )
    assert best.f_over_f_msy == 1 and more.f_over_f_msy.item() == pytest.approx(1.1)
    catches = [constant(factor * best.msy.item()) for factor in (0.99, 1.01)]
    results, _ = project(tmp_path, model, overrides, procedures=catches, years=500, replicates=1)
    under, over = (result.isel(replicate=0, year=-2) for result in results.values())
    assert under.spawning_biomass > best.b_msy and over.catch < best.msy


def test_catch_equals_the_tac_with_fleets_at_different_timings(tmp_path):
    result = only(project(tmp_path, overrides=TIMED, years=20))
    np.testing.assert_allclose(result.catch[:-1], 2000, rtol=1e-12)
    np.testing.assert_allclose(result.fleet_catch[0], 2000 * np.array([1090.4, 1066.3, 0, 0.04]) / 2156.74)
    assert np.isnan(result.catch[-1]) and result.year.values.tolist() == list(range(2019, 2025 + 15))


@pytest.mark.parametrize(("model", "overrides"), [(ALFONSINO, TIMED), (HORSE_MACKEREL, CALM | ENDLESS_CPUE)])
def test_a_tac_far_above_the_stock_collapses_it_cleanly(tmp_path, model, overrides):
    result = only(project(tmp_path, model, overrides, procedures=[constant(1e9)], years=40)).isel(
        year=slice(-1)
    )
    for name in ("spawning_biomass", "recruitment", "catch", "harvest_rate", "f_over_f_msy", "fleet_catch"):
        assert np.isfinite(result[name]).all() and (result[name] >= 0).all()
    assert (
        (result.catch < result.tac).all() and result.depletion[-1] < 1e-6 and result.harvest_rate.max() <= 1
    )
    assert (result.observed_index.isel(index=0) > 0).all()


def test_a_fixed_catch_is_outside_the_tac(tmp_path):
    result = only(project(tmp_path, overrides={"projection.fixed_catch.S2": 300}))
    assert result.fleet_catch.isel(year=0).values == pytest.approx(
        [2000 * 1090.4 / 1090.44, 300, 0, 2000 * 0.04 / 1090.44]
    )
    assert result.tac[0] == 2000 and result.initial_tac.item() == pytest.approx(1090.44)


def test_a_fleet_can_have_its_own_tac(tmp_path):
    procedure = constant(1000, fleets={"S3": {"rule": "constant_catch", "parameters": {"catch": 77}}})
    result = only(project(tmp_path, procedures=[procedure])).isel(year=1)
    assert (
        result.fleet_catch.sel(fleet="S3") == pytest.approx(77)
        and result.catch == pytest.approx(1077)
        and result.tac == 1077
    )


def test_a_future_mortality_event_and_poor_recruitment_act_in_their_years(tmp_path):
    plain = only(project(tmp_path))
    event = only(project(tmp_path, overrides={"mortality_events.spill": {"year": 2021, "proportion": 0.3}}))
    assert (event.spawning_biomass / plain.spawning_biomass).values[:3] == pytest.approx([1, 1, 0.7])
    poor = only(project(tmp_path, overrides={"projection.recruitment_multiplier": {"2019": 0.5, "2021": 1}}))
    assert (poor.recruitment / plain.recruitment).values[:4] == pytest.approx([0.5, 0.5, 1, 1], rel=1e-4)


def test_identical_procedures_get_identical_results_whatever_runs_between(tmp_path):
    rule = {"rule": "index_slope", "parameters": {"index": "autumn"}}
    procedures = [{"name": "one", **rule}, constant(9e4), {"name": "two", **rule}]
    results, _ = project(
        tmp_path, HORSE_MACKEREL, {"jittered_starts": 0}, procedures=procedures, replicates=40
    )
    xr.testing.assert_equal(results["one"].drop_vars("procedure"), results["two"].drop_vars("procedure"))
    assert results["one"].tac.isel(year=3).std() > 0


def test_more_years_and_replicates_leave_the_first_unchanged(tmp_path):
    keys = {
        "procedures": [{"name": "P", "rule": "index_slope", "parameters": {"index": "autumn"}}],
        "grid": True,
    }
    small, large = (
        project(tmp_path, HORSE_MACKEREL, {"jittered_starts": 0}, years=years, replicates=count, **keys)[0][
            "P"
        ]
        for years, count in ((6, 7), (9, 600))
    )
    for name in ("spawning_biomass", "tac", "observed_index"):
        np.testing.assert_array_equal(small[name][:, :6], large[name][:7, :6])


@pytest.mark.parametrize(
    ("model", "overrides"),
    [(HORSE_MACKEREL, ENDLESS_CPUE), (TUNA, {"indices.cpue.abundance_exponent": 0.75})],
    ids=["horse mackerel", "tuna"],
)
def test_the_compiled_loop_equals_plain_numpy(tmp_path, model, overrides):
    _, trial = project(tmp_path, model, overrides, years=25)
    block = trial.block(500, 3)
    table = {"name": "P", "rule": "index_target", "parameters": {"index": "cpue", "target": 0.6, "gain": 0.1}}
    procedure = inline_procedure(table, "", tmp_path)
    ours = block.simulate(procedure)
    assert np.nanmax(ours.harvest_rate) > 0.9, "the cap should be tested too"
    for replicates in (slice(None), 11):
        plain_loop.assert_same(ours, plain_loop.simulate(block, procedure, replicates), replicates)


@pytest.mark.parametrize(("model", "overrides"), [(HORSE_MACKEREL, {"jittered_starts": 0}), (TUNA, {})])
def test_one_replicate_in_the_cap_changes_no_bit_of_the_others(tmp_path, model, overrides):
    (tmp_path / "rule.py").write_text(
        "def rule(data, *, first):\n    return [first] + [9000] * (len(data.tac) - 1)\n"
    )
    procedures = [
        {"name": str(tac), "rule": "rule.py:rule", "parameters": {"first": tac}} for tac in (9000, 1e7)
    ]
    calm, capped = project(tmp_path, model, overrides, procedures=procedures)[0].values()
    assert calm.harvest_rate.max() < 0.9 < capped.harvest_rate[0, 0]
    for name in ("spawning_biomass", "catch", "harvest_rate", "observed_index"):
        np.testing.assert_array_equal(calm[name][1:], capped[name][1:])
