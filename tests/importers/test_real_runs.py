"""Other people's assessments, against the figures that their owners got."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import mse
from mse.importers.assessment import Check
from mse.importers.sources import read_assessments
from mse.workflows.proving import prove, with_last_year
from tests.support import SS3_RUNS, needs_ss3_runs
from validation.imports import SAVED

pytestmark = [needs_ss3_runs, pytest.mark.slow]
STOCKS = pd.read_csv(SAVED)["Stock"].tolist()
MISSES = {
    "vendace": {Check.BIOMASS, Check.FORECAST, Check.UNFISHED},
    "mako": {Check.YIELD},
    "northern_hake": {Check.LANDINGS},
}
"""docs/validation.md gives the causes, and the tests below show them."""


@cache
def proof_of(stock):
    return prove(with_last_year(read_assessments([SS3_RUNS / stock])[0]))


@pytest.mark.parametrize("stock", STOCKS)
def test_the_past_is_the_owner_s(stock):
    run = read_assessments([SS3_RUNS / stock])[0]
    expected = pd.read_csv(SS3_RUNS / stock / "expected.csv").set_index("quantity")
    for quantity, name in {
        "ssb": "spawning_biomass",
        "recruits": "recruitment",
        "dead_catch": "catch",
    }.items():
        theirs = expected.loc[quantity].set_index("year")["value"]
        ours = run.dataset[name].to_series().iloc[: None if run.has_forecast and name != "catch" else -1]
        assert ours.values == pytest.approx(theirs.loc[ours.index].values, rel=1e-5), name
    assert run.dataset["unfished_biomass"].item() == pytest.approx(
        expected.loc["ssb_virgin", "value"], rel=1e-5
    )


@pytest.mark.parametrize("stock", STOCKS)
def test_our_step_gives_the_owner_s_figures(stock):
    found = proof_of(stock).comparisons
    assert {Check.BIOMASS, Check.CATCH, Check.UNFISHED, Check.YIELD, Check.INDICES} <= set(found)
    assert {check for check, one in found.items() if not one.passes} == MISSES.get(stock, set())
    assert all(one.causes for one in found.values() if not one.passes)


def test_vendace_misses_by_the_spawning_of_its_recruits():
    found, figures = proof_of("vendace").comparisons[Check.BIOMASS], proof_of("vendace").assessment.figures
    rows = map(str.split, (SS3_RUNS / "vendace" / "wtatage.ss_new").read_text().splitlines())
    at_age_0 = next(float(row[6]) for row in rows if row[:1] == ["2020"] and row[5] == "-2")
    added = np.where(np.array(found.years) > 2019, at_age_0 * figures.recruitment[-len(found.years) :], 0)
    assert found.ours + added == pytest.approx(found.theirs, rel=1e-4)


def test_mako_s_b_msy_is_from_a_misplaced_power():
    run = proof_of("mako").assessment
    rows = map(str.split, (SS3_RUNS / "mako" / "Report.sso").read_text().splitlines())
    given = {row[0]: float(row[1]) for row in rows if row[:1] in (["SPR_MSY"], ["SSB_MSY"])}
    k, r0, power = (
        run.dataset[name].item() for name in ("unfished_biomass", "unfished_recruits", "curve_shape")
    )
    lost, most = -np.log(given["SPR_MSY"]), 0.171 * np.log(k / r0)
    assert k * (1 - lost / most ** (1 / power)) == pytest.approx(given["SSB_MSY"], rel=1e-4)
    assert k * (1 - lost / most) ** (1 / power) != pytest.approx(given["SSB_MSY"], rel=0.1)


def test_northern_hake_s_landings_miss_only_in_the_past():
    assert np.abs(proof_of("northern_hake").comparisons[Check.LANDINGS].errors[-3:]).max() < 1e-5


def test_the_yellowtail_runs_make_one_reference_set(tmp_path):
    model = mse.import_assessment(sorted(SS3_RUNS.glob("yellowtail_*")), tmp_path)
    assert (len(model), model.indices) == (4, ("NCRMP", "NCRMP_LAP"))
    assert (np.isfinite(model.values("index_residual")).sum(axis=1) == [4, 12]).all()
    assert mse.check(tmp_path / "experiment.toml") == model.description.warnings


def test_version_3_24_is_refused():
    with pytest.raises(mse.InputError, match=r"3\.24U, and only 3\.30"):
        mse.import_assessment(SS3_RUNS / "test_simple_3_24")
