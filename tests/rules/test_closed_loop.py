"""Every built-in rule, put through the closed loop on simulated indices and samples."""

import numpy as np
import pytest

from mse.management.loading import BUILT_IN
from mse.tuning.parameter import USUAL_PARAMETER
from tests.metrics.invented_stock import write_stock
from tests.support import project

CPUE, LENGTHS = {"index": "cpue"}, {"composition": "lengths"}
# The rule, its other parameters, and a cautious and a bold value of the one that is tuned.
CASES = {
    "constant_catch": ("constant_catch", {}, 1000, 3000),
    "index_harvest_rate": ("index_harvest_rate", CPUE, 2000, 5000),
    "index_slope": ("index_slope", CPUE, 0.05, -0.02),
    "index_target": ("index_target", {**CPUE, "gain": 0.3}, 1.2, 0.7),
    "index_slope_target": ("index_slope_target", CPUE, 1.2, 0.7),
    "index_blend": ("index_blend", {"levels": {"cpue": 1, "survey": 100}, "slope_gain": 1}, 1.2, 0.7),
    "index_hockey_stick": ("index_hockey_stick", {**CPUE, "threshold": 0.9}, 1500, 4000),
    "recruit_index": ("recruit_index", {"index": "recruits"}, 1000, 3000),
    "mean_length": ("mean_length", {**LENGTHS, "limit": 45, "target": 56}, 1500, 3500),
    "ices_rfb": ("ices_rfb", {**CPUE, **LENGTHS, "reference_length": 53}, 0.8, 1.05),
    "ices_rb": ("ices_rb", CPUE, 0.8, 1.05),
    "ices_advice": ("ices_advice", {"b_trigger": 100, "b_lim": 50}, 0.05, 0.3),
    "escapement": ("escapement", {"f_cap": 0.5}, 40_000, 100),
    "spr_forty_ten": ("spr_forty_ten", {}, 0.7, 0.3),
    "constant_f": ("constant_f", {}, 0.05, 0.3),
    "constant_effort": ("constant_effort", {}, 0.5, 1.5),
    "ices_chr": ("ices_chr", {**CPUE, "rate": 5000}, 0.4, 0.9),
    "production_model": ("production_model", {"index": ["cpue", "survey"]}, 0.4, 1.0),
    "fox_on_recruits": ("fox_recruitment", {**CPUE, "recruit_index": "recruits"}, 0.4, 0.9),
    "fox_on_lengths": ("fox_recruitment", {**CPUE, **LENGTHS, "young_below": 50}, 0.4, 0.9),
    "fox_on_ages": ("fox_recruitment", {**CPUE, "composition": "ages", "young_below": 5}, 0.4, 0.9),
}
SHORTCUT = {"estimator": {"method": "shortcut", "parameters": {"sigma": 0.1}}, "data_lag": 2}
KEYS = {"ices_advice": SHORTCUT, "escapement": SHORTCUT, "spr_forty_ten": SHORTCUT}
KEYS |= {"constant_f": {"control": "f"}, "constant_effort": {"control": "effort"}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    procedures = [
        {"name": f"{case} {kind}", "rule": rule, "parameters": given | {USUAL_PARAMETER[rule]: value}}
        | KEYS.get(rule, {})
        for case, (rule, given, *values) in CASES.items()
        for kind, value in zip(("cautious", "bold"), values, strict=True)
    ]
    return project(folder, write_stock(folder), procedures=procedures, years=12, replicates=40)[0]


def test_no_rule_is_left_out():
    assert {rule for rule, *_ in CASES.values()} == set(BUILT_IN) == set(USUAL_PARAMETER)


@pytest.mark.parametrize("case", CASES)
def test_the_usual_parameter_trades_catch_against_the_stock(results, case):
    cautious, bold = results[f"{case} cautious"], results[f"{case} bold"]
    assert not cautious.rule_failed.any() and not bold.rule_failed.any()
    assert np.isfinite(bold.tac[:, :-1]).all()
    assert bold.catch.mean() > cautious.catch.mean()
    assert bold.depletion[:, -1].mean() < cautious.depletion[:, -1].mean()
    assert (bold.tac[:, -2].std() > 0) == (case != "constant_catch")


@pytest.mark.parametrize("case", ["recruit_index", "index_harvest_rate"])
def test_futures_with_more_fish_get_more_catch(results, case):
    run = results[f"{case} bold"].isel(year=-2)
    signal = run.recruitment if case == "recruit_index" else run.spawning_biomass
    assert np.corrcoef(run.tac, signal)[0, 1] > 0.4


def test_heavier_fishing_lowers_the_sampled_mean_length(results):
    # Against biomass the test would fail: a strong year class raises biomass and lowers mean length.
    cautious, bold = (results[f"mean_length {kind}"].tac[:, -2] for kind in ("cautious", "bold"))
    assert (bold / 3500 < cautious / 1500).mean() > 0.9


@pytest.mark.parametrize("case", ["fox_on_lengths", "fox_on_ages"])
def test_young_fish_in_the_samples_raise_the_tac(tmp_path, case):
    rule, given, *_ = CASES[case]
    given = given | {"inertia": 0, "fraction": 0.5, "recruit_years": 1}
    procedures = [
        {"name": str(gain), "rule": rule, "agreed_tacs": {str(year): 2000 for year in range(2025, 2035)}}
        | {"parameters": given | {"recruit_gain": gain}}
        for gain in (0, 1)
    ]
    runs, _ = project(tmp_path, write_stock(tmp_path), procedures=procedures, years=11, replicates=60)
    effect = (runs["1"].tac / runs["0"].tac).sel(year=2035)
    young = runs["0"].recruitment.sel(year=[2030, 2031, 2032]).sum("year")
    assert np.corrcoef(effect, young / runs["0"].spawning_biomass.sel(year=2033))[0, 1] > 0.5
