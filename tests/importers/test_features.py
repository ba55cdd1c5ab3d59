"""Each feature of SS3, from a report of the plain stock: our step must give that stock's own figures."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.importers.assessment import Check
from mse.importers.choices import Choices
from mse.importers.sources import read_assessments
from mse.reference_points import fixed_rates
from mse.rules.parameters import CompositionName
from mse.schedules import future_schedules
from mse.workflows.importing import run_import
from tests.importers.plain_ss3 import (
    ACOUSTIC,
    BYCATCH,
    LENGTHS,
    PREDATOR,
    SURVEY,
    TRAWL,
    Fleet,
    Plan,
    stock_of,
)
from tests.importers.report import AGE_BINS, LENGTH_BINS, index_errors, write_run

CPUE = TRAWL._replace(discards=True, units=1)
EGGS = Fleet("Eggs", SURVEY, units=30, months=(12,))
RECRUITS = Fleet("Larvae", SURVEY, units=33, months=(12,))
SPRING = Fleet("Spring", SURVEY, half_selected=10, units=0, months=(2,), power=-0.3)
PLANS = {
    "plain": Plan(),
    "seasons, sexes and areas": Plan(
        durations=(0.25, 0.75),
        sexes=2,
        areas=2,
        settlements=((1, 0), (2, 0), (4, 0)),
        fleets=(
            CPUE._replace(months=(2.5, 8.5)),
            Fleet("Shrimp", BYCATCH, area=2, half_selected=10),
            Fleet("Seals", PREDATOR, area=2),
            SPRING._replace(area=2, months=(2, 5)),
            RECRUITS,
        ),
    ),
    "spawning in a later season": Plan(
        durations=(0.5, 0.5), spawn_month=7, settlements=((10, 0),), fleets=(TRAWL, ACOUSTIC, EGGS, RECRUITS)
    ),
    "settling in the next year": Plan(
        sexes=-1, spawn_month=5, settlements=((3, 1),), fleets=(TRAWL, SPRING, EGGS)
    ),
    "settling in the next year at age 0": Plan(
        spawn_month=5, settlements=((3, 0),), fleets=(TRAWL, SPRING, EGGS)
    ),
    "settling in month 0": Plan(spawn_month=3, settlements=((0, 1),)),
    "Pope": Plan(pope=True, spawn_month=9, settlements=((1, 1),), fleets=(CPUE, SPRING), hard_years=(2006,)),
    "changing mortality": Plan(hard_years=(2006, 2007)),
    "quarters as years": Plan(durations=(0.25,), fleets=(TRAWL, ACOUSTIC._replace(months=(2.5,)))),
    "Ricker": Plan(curve=2, parameters=(1.5,)),
    "constant recruits": Plan(curve=4),
    "hockey stick": Plan(curve=5, parameters=(0.7, 0.3)),
    "flat-topped": Plan(curve=6),
    "survival": Plan(curve=7, parameters=(0.4, 2.0), eggs=200),
    "Shepherd": Plan(curve=8, parameters=(0.5, 1.4)),
    "Ricker-power": Plan(curve=9, parameters=(0.8, 1.3)),
}
OLD = ("plain", "changing mortality", "Pope", "settling in month 0")


def read(folder, plan, **layout):
    return read_assessments([write_run(folder, plan, **layout)])[0]


def texts(findings, *, warns):
    return " ".join(finding.text for finding in findings if finding.warns == warns)


@pytest.mark.parametrize(
    ("name", "old"), [*((name, False) for name in PLANS), *((name, True) for name in OLD)]
)
def test_our_step_gives_the_plain_stock(name, old, tmp_path):
    plan = PLANS[name]
    imported, stock = run_import(write_run(tmp_path, plan, old=old)), stock_of(plan)
    found = imported.proofs[0].comparisons
    assert set(Check) - {Check.LANDINGS} <= set(found)
    assert {check.name: one.error for check, one in found.items() if one.error > 1e-4} == {}
    assert found[Check.BIOMASS].ours == pytest.approx(stock.biomass[2:], rel=2e-5)
    dataset = imported.model.dataset.isel(cell=0)
    assert dataset["spawning_biomass"].values == pytest.approx(stock.biomass[:13], rel=1e-5)
    assert dataset["recruitment"].values == pytest.approx(stock.recruits[:13], rel=1e-5)
    assert dataset["unfished_biomass"].item() == pytest.approx(stock.k, rel=1e-5)


@pytest.mark.filterwarnings("ignore:projection.recruitment_sigma")
@pytest.mark.parametrize("name", ["plain", "settling in the next year", "seasons, sexes and areas"])
def test_a_future_with_no_noise_is_the_forecast(name, tmp_path):
    plan = PLANS[name]
    model, stock = mse.import_assessment(write_run(tmp_path, plan)), stock_of(plan)
    catch = sum(stock.caught(2013, season, 0)[5].sum() for season in range(stock.seasons))
    quiet = {"projection.recruitment_sigma": 0, "projection.recruitment_autocorrelation": 0}
    procedure = mse.Procedure("Forecast", "constant_catch", parameters={"catch": catch})
    results = mse.project(model, [procedure], years=2, replicates=2, overrides=quiet)
    # With seasons, the split of the catch among them is that of earlier years.
    tolerance = 1e-5 if stock.seasons == 1 else 2e-3
    found = results["spawning_biomass"].sel(year=[2013, 2014]).values.reshape(-1, 2)[0]
    years = slice(None) if plan.spawn_month == 1 else slice(1)
    assert found[years] == pytest.approx(stock.biomass[12:14][years], rel=tolerance)


@pytest.mark.parametrize("name", ["plain", "Pope", "seasons, sexes and areas"])
def test_fbar_and_mid_year_lengths_are_the_plain_stock_s(name, tmp_path):
    plan = PLANS[name]
    run, stock = read_assessments([write_run(tmp_path, plan)], Choices(fbar=(2, 4)))[0], stock_of(plan)
    rows = 3 * stock.seasons + np.arange(stock.seasons)
    f = sum((stock.z[row] - stock.mortality(2004, s)) * stock.d[s] for s, row in enumerate(rows))
    numbers = stock.numbers[rows[0]][..., 2:5]
    escaped = np.sum(numbers * np.exp(-f[..., 2:5]), axis=0) / numbers.sum(axis=0)
    assert run.dataset["fbar"].sel(year=2004).item() == pytest.approx(-np.log(escaped).mean(), rel=1e-4)
    if stock.seasons == 1:
        length = run.dataset["mean_length"].values[0, 0, 1:4]
        assert length == pytest.approx(70 * -np.expm1(-0.35 * (np.arange(1, 4) + 1.1)), rel=1e-3)
        # Bins of 10 cm add their own variance.
        assert run.dataset["length_sd"].values[0, 0, 1:4] == pytest.approx(
            np.sqrt((0.15 * length) ** 2 + 100 / 12), rel=0.01
        )


@pytest.mark.parametrize("name", ["plain", "settling in the next year"])
def test_with_no_forecast_the_last_state_is_stepped(name, tmp_path):
    model = mse.import_assessment(write_run(tmp_path, replace(PLANS[name], forecast=0)))
    stock = stock_of(PLANS[name])
    assert model.cell(0).stock.numbers[-1].ravel() == pytest.approx(stock.numbers[12].ravel(), rel=2e-5)


def test_a_forecast_that_goes_on_changing_is_measured(tmp_path):
    imported = run_import(write_run(tmp_path, Plan(heavier_from=2015)))
    assert all(one.passes for one in imported.proofs[0].comparisons.values())
    assert "after 2013" in (warned := texts(imported.findings, warns=True))
    assert "spawning biomass by up to 9.1%" in warned  # 1 − 1 / 1.1


def test_settling_under_another_season_s_mortality_is_measured(tmp_path):
    run = read(tmp_path, Plan(durations=(0.25, 0.75), settlements=((10, 0),)))
    # At age 0, M is 0.7 in the first season and 0.5 in the second, half a year of which passes.
    assert f"differ by up to {-np.expm1(-0.1):.2%}" in " ".join(run.figures.causes[Check.BIOMASS])


def test_a_miss_is_a_warning_with_its_size(tmp_path, caplog):
    report = write_run(tmp_path) / "Report.sso"
    true = f"Dead_Catch_MSY {stock_of(Plan()).benchmark()[1]:.6g}"
    report.write_text(report.read_text().replace(true, f"Dead_Catch_MSY {float(true.split()[1]) / 1.25}"))
    model = mse.import_assessment(report)
    assert "yield by up to 25% (0.5% allowed)" in model.description.warnings[0]
    assert "cause is not known" in caplog.text


def test_a_brief_report_says_what_it_costs(tmp_path):
    brief = ("LEN_SELEX", "AGE_LENGTH_KEY", "FIT_LEN_COMPS", "DISCARD_AT_AGE")
    imported = run_import(write_run(tmp_path, PLANS["Pope"], leave_out=brief))
    found = imported.proofs[0].comparisons
    assert [check for check, one in found.items() if not one.passes] == [Check.INDICES]
    assert "no tables by length" in texts(imported.findings, warns=True)
    assert "samples of length are left out" in texts(imported.findings, warns=False)


@pytest.mark.parametrize(
    ("plan", "measure", "is_tonnes"),
    [
        (PLANS["plain"], "spawning biomass", True),
        (PLANS["seasons, sexes and areas"], "female spawning biomass", True),
        (PLANS["settling in the next year"], "female spawning biomass", True),
        (PLANS["survival"], "spawning output", False),
    ],
)
def test_the_measure_of_spawners_is_named(plan, measure, is_tonnes, tmp_path):
    found = read(tmp_path, plan).dataset.attrs
    assert (found["spawning_measure"], found["spawning_units"] == "t") == (measure, is_tonnes)


def test_indices_keep_their_past_and_their_errors(tmp_path):
    model = mse.import_assessment(write_run(tmp_path, PLANS["seasons, sexes and areas"]))
    assert model.indices[:5] == (
        "Trawl_season1",
        "Trawl_season2",
        "Spring_season1",
        "Spring_season2",
        "Larvae",
    )
    errors = np.array([index_errors(SPRING, year, 5) for year in range(2003, 2013)])
    assert model.values("index_residual")[0, 2:, 3] == pytest.approx(errors - errors.mean(), abs=2e-5)
    future = model.projection.indices
    assert future["Spring_season2"].sigma == pytest.approx(errors.std(), abs=5e-4)
    assert future["Spring_season2"].autocorrelation == pytest.approx(
        np.corrcoef(errors[1:], errors[:-1])[0, 1], abs=5e-3
    )
    assert (future["Trawl_season1"].fleet, future["Larvae"].fleet) == ("Trawl", False)


def test_a_bycatch_fleet_keeps_its_forecast_f(tmp_path):
    plan = PLANS["seasons, sexes and areas"]
    stock = stock_of(plan)
    peaks = [stock.gear(plan.fleets[1], season)[0].max() for season in range(2)]
    run = read(tmp_path, plan)
    assert run.suggested.fixed_f == {"Shrimp": pytest.approx(stock.f[12, :, 1] * peaks @ stock.d, rel=1e-5)}
    assert "Seals eat is part of natural mortality" in texts(run.findings, warns=False)


def test_a_bycatch_fleet_whose_discards_live_kills_as_many_as_in_the_forecast(tmp_path):
    plan = Plan(fleets=(TRAWL, Fleet("Shrimp", BYCATCH, half_selected=10, discards=True)))
    cell = mse.import_assessment(write_run(tmp_path, plan)).cell(0)
    rate = fixed_rates(cell, future_schedules(cell))[0, 1]
    assert rate == pytest.approx(stock_of(plan).f[12, 0, 1], rel=1e-3)


def test_recruitment_varies_as_its_deviations_did(tmp_path):
    model, deviations = mse.import_assessment(write_run(tmp_path)), stock_of(Plan()).deviations[:11]
    assert model.projection.recruitment_sigma == pytest.approx(deviations.std(), abs=5e-4)
    correlation = np.corrcoef(deviations[1:], deviations[:-1])[0, 1]
    assert model.projection.recruitment_autocorrelation == pytest.approx(correlation, abs=5e-3)
    assert model.cell(0).cohorts.unseen_cohorts == 2


def test_samples_come_from_the_keys(tmp_path):
    plan = Plan(fleets=(CPUE, Fleet("Dive", SURVEY, months=(2,))))
    dataset, stock = read(tmp_path, plan).dataset, stock_of(plan)
    assert dataset["composition_index"].values.tolist() == ["", "Dive", "", "Dive"]
    assert dataset["sample_size"].values.tolist() == [110] * 4
    assert dataset["composition_bin"].values[[0, 2]].tolist() == [list(LENGTH_BINS), list(AGE_BINS)]
    selected, kept, _ = stock.curves(CPUE)
    # The bin from 25 to 35 is split at 30, and the first and last take all beyond them.
    into = np.array(
        [[1, 0, 0, 0]] * 2 + [[0, 0.5, 0.5, 0]] + [[0, 0, 1, 0]] * 2 + [[0, 0, 0, 1]] * (len(LENGTHS) - 5)
    )
    key = stock.key(0, 1)[0]
    assert dataset["composition_key"].values[0, 0, 0] == pytest.approx(
        (key * kept) @ into / (key @ selected)[:, None], abs=1e-5
    )
    assert dataset["composition_key"].values[2, 0, 0, 6] == pytest.approx(
        [0, 0, 0, key[6] @ kept / (key[6] @ selected)], abs=1e-5
    )


def test_past_samples_are_read_where_they_are_given(tmp_path):
    rows = [
        "Yr Month Seas Fleet Kind Part Ageerr Sex Lbin_lo Lbin_hi Bin Obs Exp Pearson Nsamp_adj Used?",
        *(
            f"2011 7 1 1 LEN 0 0 {sex} 1 1 {edge} {obs} 0 0 50 _"
            for sex, edge, obs in ((1, 15, 0.2), (1, 30, 0.3), (2, 30, 0.5))
        ),
        "2011 7 1 1 LEN 0 0 1 1 1",
        "2011 7 1 1 AGE 0 1 1 5 75 2 1 0 0 50 _",
        "2011 7 1 1 AGE 0 1 1 25 25 3 1 0 0 50 _",
        "2012 7 1 1 LEN 0 0 1 1 1 15 1 0 0 50 skip",
    ]
    (write_run(tmp_path) / "CompReport.sso").write_text("\n".join(rows) + "\n")
    observed = read_assessments([tmp_path])[0].dataset["observed_composition"]
    assert observed.sel(year=2011, composition="Trawl_length").values == pytest.approx([0.2, 0, 0.8, 0])
    assert observed.sel(year=2011, composition="Trawl_age").values == pytest.approx([0, 1, 0, 0])
    assert observed.sel(year=2012).isnull().all()


def test_an_index_that_futures_cannot_observe_is_named(tmp_path):
    run = read(tmp_path, Plan(fleets=(TRAWL, Fleet("Climate", SURVEY, units=31))))
    assert "The index Climate is left out: it measures recruitment deviations" in texts(
        run.findings, warns=False
    )
    assert run.dataset["observed_index"].isnull().all()


def test_a_run_that_did_not_converge_is_warned_of(tmp_path):
    assert texts(read(tmp_path, Plan()).findings, warns=True) == ""
    assert "did not converge: its final gradient is 3" in texts(
        read(tmp_path, Plan(), gradient=3).findings, warns=True
    )
    (tmp_path / "covar.sso").write_text("active-i active-j all-i all-j\nVariances are 0.0\n")
    assert "no variances" in texts(read(tmp_path, Plan()).findings, warns=True)


def test_a_stale_fecundity_is_taken_from_the_file_of_weights(tmp_path):
    plan = Plan(heavier_from=2010)
    report, stock = write_run(tmp_path, plan) / "Report.sso", stock_of(plan)
    lines = report.read_text().replace("age(0,1): 0", "age(0,1): 1").split("\n")
    stale = [
        line
        for line in lines
        if not line.startswith(tuple(f"Fecund NA {year}" for year in range(2010, 2016)))
    ]
    report.write_text("\n".join(stale))
    with pytest.raises(mse.InputError, match=r"put the run's wtatage\.ss_new beside it"):
        read_assessments([report])
    fill = " ".join(map(str, stock.fecundity(2010)[0]))
    (tmp_path / "wtatage.ss_new").write_text(f"6 # maxage\n-2010 1 1 1 1 -2 {fill} #fecundity\n")
    found = read_assessments([report])[0].dataset["fecundity"].values[:, 0, 0]
    assert found == pytest.approx(
        np.array([stock.fecundity(year)[0] for year in range(2001, 2014)]), rel=1e-5
    )


def test_a_rule_sees_the_plain_stock_s_ages_in_the_future(tmp_path):
    dive = Fleet("Dive", SURVEY, months=(2,))
    plan, seen = Plan(fleets=(TRAWL, dive)), []
    stock = stock_of(plan)

    def watch(data, *, composition: CompositionName):
        seen.append(np.array(data.compositions[composition].proportions[0, -1]))
        return np.full(len(data.tac), stock.caught(2013, 0, 0)[5].sum())

    quiet = {"projection.recruitment_sigma": 0, "projection.recruitment_autocorrelation": 0}
    with pytest.warns(UserWarning, match="recruitment_sigma"):
        mse.project(
            mse.import_assessment(write_run(tmp_path, plan)),
            [mse.Procedure("Watch", watch, parameters={"composition": "Dive_age"}, data_lag=1)],
            years=2,
            replicates=1,
            overrides=quiet | {"projection.compositions.Dive_age.sample_size": 10**9},
        )
    at_age = (stock.numbers[12] * np.exp(-stock.z[12] / 12) * stock.gear(dive, 0, 0)[0]).ravel()
    binned = np.add.reduceat(at_age, [0, 2, 3, 4])
    assert seen[-1] == pytest.approx(binned / binned.sum(), abs=2e-4)
