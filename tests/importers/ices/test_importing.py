"""From tables of N and F to an operating model, against a plain simulation."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.cli import main
from mse.importers.assessment import TableCheck
from mse.importers.choices import read_choices
from mse.importers.sources import read_assessments
from mse.workflows.importing import run_import
from tests.importers.ices import r_samples, small_stock
from tests.importers.ices.r_writer import flindex, fllist, save_rds
from tests.importers.ices.simulated_stock import NAME, SHIPPED, YEARS, Stock, beverton_holt

STOCK = Stock()
NUMBERS, BIOMASS = STOCK.history
SLOTS = STOCK.slots
CATCHES = [f"{name}{part}" for name in ("catch", "landings", "discards") for part in ("", ".n")]


def saved(folder, *objects):
    for at, one in enumerate(objects):
        save_rds(folder / f"object{at}.rds", one)
    return [folder / f"object{at}.rds" for at in range(len(objects))]


def read(folder, *objects, draws=0, **options):
    return read_assessments(saved(folder, *objects), read_choices(draws=draws, **options))[0]


def changed(slot, rows, value=np.nan, slots=SLOTS):
    values = slots[slot].copy()
    values[rows] = value
    return {slot: values}


def without_last_catch(stock=STOCK):
    return {slot: changed(slot, -1, slots=stock.slots)[slot] for slot in CATCHES}


def told(run, *, warns):
    return " ".join(finding.text for finding in run.findings if finding.warns == warns)


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shipped")
    return folder, run_import([SHIPPED / "stock.rds", SHIPPED / "indices.rds"], folder, draws=8)


def test_the_shipped_stock_gives_the_simulation(shipped):
    imported = shipped[1]
    dataset = imported.model.dataset.sel(year=YEARS)
    assert (len(imported.model), imported.model.years, imported.model.name) == (9, YEARS, NAME)
    assert_allclose(dataset["spawning_biomass"], [BIOMASS] * 9)
    assert_allclose(dataset["recruitment"], [NUMBERS[:, 0]] * 9)
    assert_allclose(dataset["fbar"][0], np.interp(YEARS, [1985, 2003, 2012, 2024], [0.2, 0.95, 0.8, 0.35]))
    assert_allclose(dataset["catch"][0], SLOTS["catch"][:, 0])
    assert_allclose(dataset["reported_landings"], SLOTS["landings"])
    found = imported.proofs[0].comparisons
    assert [check for check in TableCheck if found[check].error < 1e-9] == list(TableCheck)
    assert_allclose(found[TableCheck.BIOMASS].ours[:-1], BIOMASS)


def test_the_starter_resamples_recent_years_and_has_the_advice_rule(shipped):
    folder = shipped[0]
    projection = tomllib.loads((folder / "model.toml").read_text("utf-8"))["projection"]
    assert projection["biology_years"] == projection["selectivity_years"] == [2020, 2024]
    assert projection["resample_biology"] is projection["resample_selectivity"] is True
    assert (projection["fbar_ages"], projection["autocorrelation_years"]) == ([3, 6], [1985, 2023])
    assert 'rule = "ices_advice"' in (folder / "experiment.toml").read_text("utf-8")
    assert mse.check(folder / "experiment.toml") == shipped[1].model.description.warnings
    page = (folder / "import.html").read_text("utf-8")
    assert NAME in page and 'data-chart="recruitment"' in page and "Segmented regression" in page


def test_surveys_have_their_catchability_and_error(shipped):
    dataset = shipped[1].model.dataset
    spring = dataset.sel(survey="Spring", index="Spring")
    assert_allclose(spring["survey_catchability"][1:6], [0.002, 0.005, 0.008, 0.008, 0.008], rtol=0.12)
    assert np.isnan(spring["survey_catchability"][[0, 6, 7, 8]]).all()
    assert spring["survey_sigma"].mean().item() == pytest.approx(0.25, abs=0.03)
    at_age = spring["observed_survey"].sel(year=2020).values[1:6]
    summed = at_age @ SLOTS["stock.wt"][-5, :5]
    assert spring["observed_index"].sel(year=2020).item() == pytest.approx(summed)


def test_a_survey_s_plus_group_and_zeros(tmp_path):
    present = NUMBERS * np.exp(-(SLOTS["harvest"] + SLOTS["m"]) / 2)
    values = 0.01 * np.column_stack([present[:, 5:7], present[:, 7:] * [0.25, 0.75]])
    values[3, 0] = 0
    run = read(tmp_path, STOCK.flstock(), fllist("FLIndices", {"a.b": flindex(range(6, 10), YEARS, values)}))
    assert_allclose(run.dataset["survey_catchability"].sel(survey="a_b")[6:], 0.01)
    assert_allclose(run.dataset["survey_sigma"][0, 6:], 0, atol=1e-12)
    assert "1 values of 0" in told(run, warns=False)


def test_the_user_says_which_biomass_an_index_follows(tmp_path):
    index = flindex(["all"], YEARS, 3 * BIOMASS[:, None], (0, 0), "Eggs", "FLIndexBiomass")
    assert '--biomass "Eggs=spawning"' in told(read(tmp_path, STOCK.flstock(), index), warns=True)
    dataset = read(tmp_path, STOCK.flstock(), index, biomass=["Eggs=spawning"]).dataset
    assert dataset["catchability"].item() == pytest.approx(3)
    assert_allclose(dataset["index_residual"][:-1], 0, atol=1e-12)


def test_the_year_after_the_last_catch_holds_survivors_and_the_curve_s_recruits(tmp_path):
    exact = Stock(sigma=0)
    last = read(tmp_path, exact.flstock()).dataset.sel(year=2025)
    numbers, biomass = exact.history
    expected = exact.survivors(numbers[-1], SLOTS["harvest"][-1], -1)
    expected[0] = beverton_holt(biomass[-1])
    assert_allclose(last["numbers"][0], [0, *expected], rtol=1e-6)
    assert (last["unseen_cohorts"], last["recruitment_form"]) == (2, "beverton_holt")


def test_a_last_year_with_n_but_no_catch_is_the_future_s_first(tmp_path):
    numbers = changed("stock.n", -1, 1.3 * NUMBERS[-1])
    run = read(tmp_path, STOCK.flstock(numbers | without_last_catch()))
    assert run.suggested.has_first_biology
    last = run.dataset.isel(year=-1)
    assert (last["year"], last["unseen_cohorts"]) == (2024, 1)
    assert_allclose(last["numbers"][0, 1:], 1.3 * NUMBERS[-1])
    assert (last["spawning_biomass"].item(), last["fbar"].item()) == pytest.approx((1.3 * BIOMASS[-1], 0.35))
    assert run.recruitment.fitted_years == (1985, 2022)


def test_a_last_f_of_zero_is_a_closure_only_if_the_catch_is_zero_too(tmp_path):
    unfished = changed("harvest", -1, 0)
    blank = read(tmp_path, STOCK.flstock(unfished | without_last_catch())).dataset
    assert blank["year"][-1] == 2024
    assert np.isnan(blank["fbar"][-1])
    closed = read(tmp_path, STOCK.flstock(unfished | {slot: changed(slot, -1, 0)[slot] for slot in CATCHES}))
    assert closed.dataset["year"][-1] == 2025
    assert "no catch in 2024" in told(closed, warns=True)


def test_a_forecast_in_the_tables_is_warned_of_and_can_be_cut_off(tmp_path):
    stock = STOCK.flstock({slot: changed(slot, slice(-4, None))[slot] for slot in CATCHES})
    assert re.search("no catch in 2021–2023.*--last-year 2020", told(read(tmp_path, stock), warns=True))
    run = read(tmp_path, stock, last_year=2020)
    assert "no catch in" not in told(run, warns=True)
    assert (run.dataset["year"][-1], run.recruitment.fitted_years) == (2021, (1985, 2019))
    assert_allclose(run.dataset["numbers"][-1, 0, 1:], NUMBERS[-4])
    with pytest.raises(mse.InputError, match="--last-year: must be within 1987–2024"):
        read(tmp_path, stock, last_year=2025)


@pytest.mark.parametrize(
    ("mark", "warning"), [(0, "no recruits in 2024"), (np.nan, "catch of 2024 is not used")]
)
def test_last_recruits_that_were_not_estimated_are_warned_of(mark, warning, tmp_path):
    stock = STOCK.flstock(changed("stock.n", (-1, 0), mark))
    assert warning in told(read(tmp_path, stock), warns=True)
    assert read(tmp_path, stock, last_year=2023).dataset["recruitment"][-1] > 0


def test_spawners_of_age_zero_have_one_lag(tmp_path):
    stock = Stock(0, 1, 0.5, 0.5)
    run = read(tmp_path, stock.flstock(changed("mat", (slice(None), 0), 0.5, stock.slots)))
    assert run.recruitment.lag == 1
    assert "0 years before" not in told(run, warns=True)


def test_empty_years_at_either_end_are_left_out(tmp_path):
    run = read(tmp_path, STOCK.flstock(changed("stock.n", [0, -3, -2, -1])))
    assert run.dataset["year"].values[[0, -1]].tolist() == [1986, 2022]
    assert_allclose(run.dataset["numbers"][-1, 0, 2:], NUMBERS[-3, 1:])


@pytest.mark.parametrize("mark", [np.nan, 0])
def test_missing_maturity_is_filled_and_kept_out_of_the_fit(mark, tmp_path):
    run = read(tmp_path, STOCK.flstock(changed("mat", slice(6), mark)))
    assert "In 1985–1990, maturity is missing" in told(run, warns=True)
    assert run.recruitment.fitted_years == (1991, 2023)


def test_gaps_in_the_catch_and_its_weights_are_filled(tmp_path):
    gaps = changed("catch.n", [5, 6], -1) | changed("landings.n", [5, 6]) | changed("catch", 6)
    gaps |= (
        {"catch": 1.1 * gaps["catch"]} | changed("catch.wt", (-1, 7), 0) | changed("landings.wt", (-1, 7), 0)
    )
    dataset = read(tmp_path, STOCK.flstock(gaps | changed("discards.wt", (-1, 7), 0))).dataset
    assert_allclose(dataset["reported_catch"][4:7, 0], SLOTS["catch"][4:7, 0] * [1, 1.1, 1])
    assert dataset["catch_weight"][-2, 0, -1].item() == pytest.approx(SLOTS["catch.wt"][-2, -1])


def test_n_that_is_not_the_survivors_is_kept_and_warned_of(tmp_path):
    numbers = NUMBERS * np.exp(np.random.default_rng(0).normal(0, 0.1, NUMBERS.shape))
    run = read(tmp_path, STOCK.flstock({"stock.n": numbers}))
    assert_allclose(run.dataset["numbers"][:-1, 0, 1:], numbers)
    sigma = re.search(r"with an sd of ([0-9.]+),", told(run, warns=True))[1]
    assert float(sigma) == pytest.approx(0.1 * np.sqrt(2), abs=0.015)


def test_iterations_are_the_cells(tmp_path):
    numbers = np.multiply.outer([1.0, 1.2, 0.7], NUMBERS[:, None])
    run = read(tmp_path, STOCK.flstock({"stock.n": numbers}), draws=None)
    assert_allclose(run.dataset["spawning_biomass"][:, :-1], np.outer([1, 1.2, 0.7], BIOMASS))


def test_sexes_are_summed_and_fbar_is_their_plain_mean(tmp_path):
    def by_sex(slot, factors):
        return {slot: SLOTS[slot][None, :, None] * np.array(factors)[:, None]}

    slots = by_sex("stock.n", [0.4, 0.6]) | by_sex("harvest", [1, 2]) | by_sex("catch.n", [0.4, 0.8])
    slots |= by_sex("catch", [0.4, 0.8])
    dataset = read(tmp_path, STOCK.flstock(slots, sexes=("F", "M"))).dataset.sel(year=YEARS)
    assert_allclose(dataset["spawning_biomass"], BIOMASS)
    assert_allclose(dataset["fbar"], 1.5 * SLOTS["harvest"][:, 2:6].mean(axis=1))
    assert_allclose(dataset["recruit_share"], [[0.4, 0.6]] * len(YEARS))


NUMBER_SLOTS = ("stock.n", "catch.n", "landings.n", "discards.n")
WEIGHT_SLOTS = tuple(slot.replace(".n", ".wt") for slot in NUMBER_SLOTS)
TOTALS = ("catch", "landings", "discards")


def relabelled(*changes):
    """Each change is some slots, a factor on them, and their label."""
    slots = {slot: SLOTS[slot] * factor for own, factor, _ in changes for slot in own}
    return STOCK.flstock(slots, units={slot: label for own, _, label in changes for slot in own})


@pytest.mark.parametrize(
    ("changes", "numbers", "warning"),
    [
        ([(NUMBER_SLOTS, 1, "NA"), (WEIGHT_SLOTS, 1, "NA NA")], "thousands", ""),
        ([(NUMBER_SLOTS, 1e3, "NA")], "fish", ""),
        ([(NUMBER_SLOTS, 1e-3, "10^6"), (WEIGHT_SLOTS, 1e3, "g")], "millions", ""),
        ([(WEIGHT_SLOTS, 1e3, "NA")], "thousands", ""),
        ([(TOTALS, 1e3, "kg")], "thousands", ""),
        ([(WEIGHT_SLOTS, 1e-3, "kg")], "millions", "units disagree"),
        ([(WEIGHT_SLOTS, 1e3, "kg")], "thousands", "Weights are labelled kg"),
        ([(NUMBER_SLOTS, 1e-3, "millions"), (TOTALS, 1e-3, "tonnes")], "millions", "The first is taken"),
        ([(NUMBER_SLOTS, 1e3, "thousands")], "fish", "The second is taken"),
        ([(NUMBER_SLOTS[1:], 1e3, "1")], "thousands", "catch numbers is multiplied by 0.001"),
        ([(WEIGHT_SLOTS[1:], 1e3, "g")], "thousands", "weight in the catch is multiplied by 0.001"),
    ],
)
def test_units_are_worked_out(changes, numbers, warning, tmp_path):
    run = read(tmp_path, relabelled(*changes))
    assert_allclose(run.dataset["spawning_biomass"][:-1], BIOMASS)
    assert_allclose(run.dataset["reported_landings"][:-1], SLOTS["landings"])
    assert run.dataset.attrs["numbers_units"] == numbers
    assert warning in (warned := told(run, warns=True)) and ("unit" in warned) == bool(warning)


def test_units_that_cannot_be_told_must_be_given(tmp_path):
    stock = relabelled((NUMBER_SLOTS, 1e-2, "millions"), (TOTALS, 1e-2, "t"))
    with pytest.raises(mse.InputError, match=r"the units disagree.*--units"):
        read(tmp_path, stock)
    assert_allclose(read(tmp_path, stock, units="millions,kg").dataset["spawning_biomass"][:-1], 10 * BIOMASS)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (changed("stock.n", (7, 2)), {}, "N at age 3 in 1992 is missing"),
        (changed("harvest", (7, 2), -0.1), {}, r"F at age 3 in 1992 is negative \(got -0.1\)"),
        (changed("stock.wt", (0, 0), np.inf), {}, "weight in the stock at age 1 in 1985 is above"),
        ({"mat": 100 * SLOTS["mat"]}, {}, "maturity at age 2 in 1985 must be a share"),
        ({"m": np.nan}, {}, "natural mortality is missing in every year, at age 1–8"),
        ({"mat": 0}, {}, "is 0 at every age in 1985–2025"),
        ({}, {"fbar": "0:4"}, "--fbar: the stock has the ages 1–8"),
        ({}, {"fbar": "2,4"}, "--fbar: give the first and the last"),
        ({}, {"lag": 0}, "--lag: must be at least the age of the recruits, 1"),
        ({}, {"curves": "riker"}, "--curves: there is no .*ricker"),
        ({}, {"recruitment_years": (2022, 2023)}, "there are 2 pairs"),
        ({}, {"recruitment_years": "98:2020"}, "the stock has the years 1985–2025"),
        ({}, {"biomass": {"Eggs": "total"}}, 'no index of biomass "Eggs"'),
        ({}, {"f_before_spawning": 50}, "--f-before-spawning: must be a share"),
    ],
)
def test_what_cannot_be_used_is_refused(changes, options, message, tmp_path):
    with pytest.raises(mse.InputError, match=message):
        read(tmp_path, STOCK.flstock(changes), **options)


def test_indices_need_their_stock():
    with pytest.raises(mse.InputError, match="holds only indices"):
        mse.import_assessment(SHIPPED / "indices.rds")


@pytest.mark.parametrize(
    ("first_age", "m_before", "lag"), [(0, 0.0, 0), (0, 0.3, 0), (0, 0.67, 1), (1, 0.75, 2), (3, 0.0, 3)]
)
def test_the_lag_finds_the_curve_that_made_the_recruits(first_age, m_before, lag, tmp_path):
    stock = Stock(first_age, lag, 0.5 * m_before, m_before, sigma=0)
    found = read(tmp_path, stock.flstock()).recruitment
    assert (found.lag, found.fits[0].curve) == (lag, "beverton_holt")
    assert found.fits[0][1:4] == pytest.approx((3, 40_000, 0), rel=1e-5, abs=1e-6)


def test_a_sam_fit_s_estimate_comes_first_with_its_process_error(tmp_path):
    log_n, log_f = np.log(NUMBERS[:, :3]).T, np.log(SLOTS["harvest"][:, 1:3]).T
    tables = {"natMor": "m", "propMat": "mat", "stockMeanWeight": "stock.wt", "catchMeanWeight": "catch.wt"}
    tables |= {"landMeanWeight": "catch.wt", "disMeanWeight": "catch.wt"}
    rows = np.array([(year, 1, age) for year in YEARS[:-1] for age in (2, 3)], float)
    data = {name: SLOTS[slot][:, :3] for name, slot in tables.items()}
    data |= {name: np.zeros((len(YEARS), 3)) for name in ("propF", "propM")}
    data |= {"landFrac": np.ones((len(YEARS), 3)), "years": list(YEARS), "aux": rows}
    fit = r_samples.sam_fit(
        data=data | {"logobs": np.log(SLOTS["catch.n"][:-1, 1:3]).ravel()},
        pl={"logN": log_n, "logF": log_f},
        sdrep={"value": None, "estY": np.append(log_n[:, -1], log_f[:, -1])},
    )
    dataset = read(tmp_path, fit, draws=5).dataset
    last = dataset["numbers"].sel(year=2024).values[:, 0, 1:4]
    assert_allclose(last[0], NUMBERS[-1, :3])
    assert len(np.unique(last[:, 1])) == 6
    assert_allclose(dataset["survival_sigma"][:4], [0, 0, 0.2, 0.1])


def test_several_stocks_are_a_reference_set(tmp_path):
    large = STOCK.flstock({"stock.n": 1.2 * NUMBERS, "stock.wt": 1.1 * SLOTS["stock.wt"]}, name="large")
    (tmp_path / "weights.csv").write_text("run,weight\nsmall,3\nlarge,1\n")
    sources = saved(tmp_path, STOCK.flstock(name="small"), large, STOCK.flindices())
    dataset = mse.import_assessment(sources, weights=tmp_path / "weights.csv", draws=1).dataset
    assert_allclose(dataset["weight"], np.array([3, 3, 1, 1]) / 8)
    assert_allclose(dataset["spawning_biomass"][:, :-1], np.outer([1, 1, 1.32, 1.32], BIOMASS))
    q = dataset["catchability"].sel(index="Spring") * dataset["index_selectivity"].sel(index="Spring", age=3)
    assert q[0].item() / q[2].item() == pytest.approx(1.32)


def test_stocks_with_other_ages_of_fbar_are_no_set(tmp_path):
    with pytest.raises(mse.InputError, match="differ in the ages of Fbar"):
        mse.import_assessment(saved(tmp_path, STOCK.flstock(), STOCK.flstock(fbar=(2, 4))), draws=0)


def test_data_with_no_assessment_are_written_as_tables(tmp_path, monkeypatch, capsys):
    (tmp_path / "in").mkdir()
    folder = small_stock.write_stock(tmp_path / "in", without=("numbers", "f"))
    (folder / "survey.dat").write_text(small_stock.SURVEYS)
    monkeypatch.setattr("sys.argv", ["mse", "import", str(folder), "-o", str(out := tmp_path / "out")])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert "no assessed N and F" in capsys.readouterr().out
    assert "no assessed N and F" in (out / "import.html").read_text("utf-8")
    assert not (out / "operating_model.nc").exists()
    caught, weight = (small_stock.TABLES[name] for name in ("catch_numbers", "catch_weight"))
    assert_allclose(
        pd.read_csv(out / "at_age.csv").pivot(index="year", columns="age")["catch_numbers"], caught
    )
    assert_allclose(pd.read_csv(out / "totals.csv")["catch_sum_of_products"], (caught * weight).sum(axis=1))
    assert pd.read_csv(out / "surveys.csv")["value"].tolist() == [5, 3, 0, 7.5]
    with pytest.raises(mse.InputError, match="no assessed N and F"):
        mse.import_assessment(folder)


STRUCTURES = {
    "age 1": Stock(sigma=0),
    "age 0": Stock(0, 0, sigma=0),
    "spring spawners of age 0": Stock(0, 0, 0.2, 0.3, sigma=0),
    "autumn spawners of age 0": Stock(0, 1, 0.6, 0.7, sigma=0),
    "autumn spawners of age 1": Stock(1, 2, 0.9, 0.75, sigma=0),
    "age 3 and no plus group": Stock(3, 3, plus_group=False, sigma=0),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("has_last_catch", [True, False])
@pytest.mark.parametrize("name", STRUCTURES)
def test_a_future_with_no_noise_carries_the_simulation_on(name, has_last_catch, tmp_path):
    stock = STRUCTURES[name]
    sources = saved(tmp_path, stock.flstock({} if has_last_catch else without_last_catch(stock)))
    imported = run_import(sources, draws=0)
    assert all(one.passes for one in imported.proofs[0].comparisons.values())
    row = len(YEARS) - 2 + has_last_catch
    quiet = {"recruitment_sigma": 0, "biology_years": [YEARS[row]] * 2, "selectivity_years": [YEARS[row]] * 2}
    quiet["keep_first_biology"] = False
    procedure = mse.Procedure("F", "constant_f", control="f", parameters={"f": 0.3})
    overrides = {f"projection.{key}": value for key, value in quiet.items()}
    results = mse.project(imported.model, [procedure], years=8, replicates=2, overrides=overrides).squeeze()

    past_f, biomass, catch = stock.slots["harvest"][row], list(stock.history[1][: row + 1]), []
    numbers, f = stock.survivors(stock.history[0][row], past_f, row), 0.3 * past_f / past_f[2:6].mean()
    # Fish that spawned on the first day of the assessment's last year did so with that year's own weights.
    spawned = list(stock.history[1]) if not (has_last_catch or stock.m_before) else []
    for _ in range(8):
        biomass.append(stock.spawners(numbers, f, row))
        parents = spawned + biomass[len(spawned) :]
        numbers[0], z = beverton_holt(parents[-1 - stock.lag]), f + stock.slots["m"][row]
        catch.append(np.sum(numbers * f / z * (1 - np.exp(-z)) * stock.slots["catch.wt"][row]))
        numbers = stock.survivors(numbers, f, row)
    first = results.isel(replicate=0, year=slice(8))
    assert_allclose(first["spawning_biomass"], biomass[-8:], rtol=1e-5)
    assert_allclose(first["catch"].values.ravel(), catch, rtol=1e-5)


def test_the_catch_at_age_is_sampled_with_the_size_that_its_residuals_imply(shipped, tmp_path):
    shares = SLOTS["catch.n"] / SLOTS["catch.n"].sum(axis=1, keepdims=True)
    assert_allclose(shipped[1].model.values("observed_composition")[:, 0], shares)
    assert_allclose(shipped[1].model.values("composition_key")[0, 0, 0, 0, 0], np.eye(9)[:, 1:])
    counts = np.random.default_rng(1).multinomial(100, shares)
    noisy = {"catch.n": counts / 100 * SLOTS["catch.n"].sum(axis=1, keepdims=True)}
    assert read(tmp_path, STOCK.flstock(noisy)).dataset["sample_size"].item() == pytest.approx(100, rel=0.3)


def test_a_matching_assessment_is_written(shipped):
    written = tomllib.loads((shipped[0] / "full_feedback.toml").read_text("utf-8"))
    given = written["estimator"]["parameters"]
    assert (written["rule"], given["ages"], given["fbar_ages"]) == ("ices_advice", [1, 8], [3, 6])
    assert (given["selectivity"], given["composition"]) == ("free", "Catch_at_age")
    assert list(given["surveys"]) == ["Spring", "Autumn"] and not {"indices", "age_key"} & set(given)
    assert_allclose(given["natural_mortality"], SLOTS["m"][0], rtol=1e-3)
    for key, table in {
        "catch_weight": SLOTS["catch.wt"],
        "fecundity": SLOTS["mat"] * SLOTS["stock.wt"],
    }.items():
        assert given[key]["first_year"] == YEARS[0]
        assert_allclose(given[key]["rows"], [*table, table[-5:].mean(axis=0)], rtol=1e-3)


def test_with_no_index_the_import_says_why_there_is_no_assessment(tmp_path):
    imported = run_import(saved(tmp_path, STOCK.flstock()), tmp_path / "out", draws=0)
    assert "assessment to refit: there is no index of abundance" in told(imported, warns=False)
    assert not (tmp_path / "out" / "full_feedback.toml").exists()
    assert "full_feedback" not in (tmp_path / "out" / "experiment.toml").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("stock", [STOCK, Stock(2, 2, 0.3, 0.5), Stock(0, 1, 0.6, 0.6, plus_group=False)])
def test_the_matching_assessment_finds_the_simulated_stock(stock, tmp_path):
    run_import(saved(tmp_path, stock.flstock(), stock.flindices()), tmp_path / "out", draws=0)
    advice = mse.advise(tmp_path / "out" / "full_feedback.toml", tmp_path / "out" / "model.toml")
    fitted = advice["estimated_spawning_biomass"].values.ravel()
    errors = np.abs(fitted / stock.history[1][: len(fitted)] - 1)
    assert np.median(errors) < 0.05 and errors.max() < 0.2
