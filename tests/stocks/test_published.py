"""The shipped models against their assessments, and the page that shows them."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import MODELS, project
from validation import alfonsino, kingklip, page, plain, stand_ins, toothfish
from validation.comparison import Comparison
from validation.fits import ROOT, fitted, load, published, quantity

STOCKS = ("alfonsino_west", "alfonsino_east", "toothfish", "kingklip_west", "kingklip_south", "kingklip")
NUMBER = re.compile(r"\d+(?:\.\d+)?")
# By table: the columns that only name a row, and how many results carry a tolerance.
TABLES = {"alfonsino": (2, 50), "alfonsino_projections": (2, 16), "toothfish": (1, 6), "kingklip": (4, 2)}


def rows_of(table):
    return [pytest.param(row, id=" ".join(row.iloc[:3])) for _, row in table.iterrows()]


@pytest.mark.parametrize("name", TABLES)
def test_every_published_figure_is_compared_and_within_its_tolerance(name):
    labels, held = TABLES[name]
    found = page.comparisons()[name]
    assert len(found) == (published(name).iloc[:, labels:] != "").sum().sum()
    assert sum(item.tolerance is not None and not item.fixed for item in found) == held
    assert [item for item in found if not item.agrees] == []


def test_a_miss_is_marked():
    miss = Comparison("case", "depletion", "0.598", 0.601, 0.002)
    assert not miss.agrees
    assert miss.cell() == "0.598 / **0.601 ✗**"


@pytest.mark.slow
def test_the_page_is_current():
    saved, fresh = page.PAGE.read_text(encoding="utf-8"), page.render()
    assert NUMBER.sub("#", saved) == NUMBER.sub("#", fresh), "run python -m validation"
    for old, new in zip(NUMBER.findall(saved), NUMBER.findall(fresh), strict=True):
        last_digit = 10.0 ** -len(old.partition(".")[2]) if "." in old or float(old) > 100 else 0
        assert float(new) == pytest.approx(float(old), abs=1.01 * last_digit), "run python -m validation"


def test_the_simulated_data_are_those_that_their_recipe_makes():
    for path, rows in stand_ins.files():
        pd.testing.assert_frame_equal(pd.read_csv(path), rows.rename(columns=str), check_dtype=False)
    real = pd.read_csv(MODELS / "toothfish" / "tag_releases.csv").set_index("year").released
    assert stand_ins.releases().groupby("year").released.sum().equals(real)


@pytest.mark.parametrize("row", rows_of(published("alfonsino")))
def test_alfonsino_msy_is_the_true_maximum(row):
    stock, curve = alfonsino.plain_case(row)
    best, fit = stock.best_yield(curve), fitted(f"alfonsino_{row.area}", row.variant)
    assert float(fit.msy) == pytest.approx(best.catch, rel=1e-6)
    assert quantity(fit, "b_msy_over_k") == pytest.approx(best.depletion, abs=1e-4)


@pytest.mark.parametrize("row", rows_of(published("alfonsino").query("msy != ''")))
def test_the_published_msy_is_that_of_no_cap(row):
    best = alfonsino.uncapped(row)
    assert best.catch == pytest.approx(float(row.msy), rel=0.002)
    if row.b_msy_over_k:
        assert best.depletion == pytest.approx(float(row.b_msy_over_k), abs=0.001)
    assert best.highest_harvest > 3 or f"{row.area} {row.variant}" not in alfonsino.CAP_DECIDES


@pytest.mark.parametrize("area", alfonsino.AREAS)
def test_projections_against_the_claims_of_the_abstract(area):
    results = alfonsino.projections(area)
    below = results.spawning_biomass < results.b_msy
    exceptions = results.procedure[below.sel(trial="reference").any("year")]
    assert list(exceptions) == ([1290, 1389] if area == "east" else [])
    early = below.sel(trial="M 0.15", year=slice(None, 2029)).any("year")
    assert early.any()
    assert bool(early.isel(procedure=4)) == (area == "east")


@pytest.mark.parametrize(
    ("variant", "trial", "catch"), [("base", "reference", 1389), ("m_0.15", "M 0.15", 1091)]
)
def test_achieved_catch_and_f_star_where_the_cap_binds(variant, trial, catch):
    row = published("alfonsino").query("area == 'east' and variant == @variant").iloc[0]
    stock, curve = alfonsino.plain_case(row)
    past = pd.read_csv(MODELS / "alfonsino_east" / "catch_east.csv", index_col="year").sum(axis=1)
    numbers, harvest = stock.history(np.r_[past, np.full(20, catch)][:, None], curve)
    achieved = (numbers[:-1] * harvest[:, 0]) @ stock.catch_weight
    run = alfonsino.projections("east").sel(trial=trial, procedure=catch)
    assert achieved[-1] < 0.99 * catch
    np.testing.assert_allclose(run.catch[:-1], achieved[-20:], rtol=1e-8)
    np.testing.assert_allclose(run.spawning_biomass, numbers[-21:] @ stock.fecundity, rtol=1e-8)
    assert float(run.final_f_star) == pytest.approx(achieved[-1] / (numbers[-2] @ stock.fecundity))


@pytest.mark.parametrize("area", alfonsino.AREAS)
@pytest.mark.parametrize("depletion", [0.5, 0.55, 0.65, 0.7])
def test_depletion_is_forced(area, depletion):
    fit = fitted(f"alfonsino_{area}", f"depletion_{depletion}")
    assert quantity(fit, "depletion_2018") == pytest.approx(depletion, abs=5e-4)


@pytest.mark.parametrize("row", rows_of(published("kingklip")))
def test_kingklip_follows_the_mid_year_equations(row):
    folder, variant = kingklip.FOLDERS[row.stock], kingklip.variant_of(row)
    catch = pd.read_csv(MODELS / folder / "catch.csv", index_col="year")
    shapes = {"trawl": (4, 0.5, 0.5), "longline": (6, 0.7, 0.3)}
    after = {"west": 7.968, "south": 7.968 if row.selectivity_from == "west" else 5}
    fleets = [name.split("_") for name in catch]
    curves = [plain.selectivity(kingklip.AGES, *shapes[gear], after[coast]) for coast, gear in fleets]
    stock = plain.kingklip(row.stock, float(row.unfished_biomass), float(row.steepness))
    numbers, _ = stock.history(catch.values, np.array(curves))
    np.testing.assert_allclose(fitted(folder, variant).spawning_biomass, numbers @ stock.fecundity, rtol=1e-8)


@pytest.mark.parametrize("row", rows_of(published("kingklip").query("selectivity_from == 'one_stock'")))
def test_the_published_kingklip_ratio_fits_exploitable_biomass_and_not_spawning(row):
    trawl, longline = kingklip.best_yields(row)
    assert longline.exploitable_depletion < float(row.b_msy_over_k) < trawl.exploitable_depletion
    assert max(trawl.depletion, longline.depletion) < float(row.b_msy_over_k) - 0.09
    alone = {"projection.catch_split.shares": {"south_trawl" if row.stock == "south" else "west_trawl": 1}}
    fit = fitted(kingklip.FOLDERS[row.stock], kingklip.variant_of(row), alone)
    assert quantity(fit, "b_msy_over_k") == pytest.approx(trawl.depletion, abs=2e-4)


@pytest.mark.parametrize("stock", kingklip.FOLDERS.values())
def test_future_kingklip_surveys_are_as_noisy_as_the_real_ones(stock):
    fit, future = fitted(stock), load(stock).spec.projection.indices
    spread = np.sqrt((np.log(fit.observed_index / fit.fitted_index) ** 2).mean("year"))
    going_on = [name for name in fit.index.values if name not in future or future[name].observed]
    assert going_on
    for name in going_on:
        assert future[name].sigma == pytest.approx(float(spread.sel(index=name)), abs=0.01)


def test_the_narrow_trawl_has_the_published_exploitable_biomass():
    def unfished(variant):
        fit = fitted("kingklip_west", variant)
        return float((fit.fitted_index / fit.catchability).sel(index="west_trawl")[0])

    assert unfished("narrow_trawl") == pytest.approx(kingklip.WEST_TRAWL_UNFISHED, abs=1)
    assert unfished("base") == pytest.approx(42_929, abs=1)


@pytest.mark.parametrize("area", alfonsino.AREAS)
@pytest.mark.parametrize("year", [2014, 2016])
def test_a_retrospective_moves_the_length_sample_to_its_last_year(area, year):
    whole, moved = (
        load(f"alfonsino_{area}", name).data.compositions["S1"]
        for name in ("simulated_lengths", f"retrospective_{year}")
    )
    assert len(moved.proportions) == year - 1977 + 1
    assert not np.nansum(moved.proportions[:-1])
    np.testing.assert_array_equal(moved.proportions[-1], whole.proportions[-1])


@pytest.mark.parametrize("depletion", [0.12, 0.26])
def test_the_pessimistic_toothfish_cases_reach_their_depletion_and_take_the_catch(depletion):
    fit = fitted("toothfish", f"depletion_{depletion}")
    assert quantity(fit, "depletion_2018") == pytest.approx(depletion, abs=5e-4)
    assert quantity(fit, "total_removals") == pytest.approx(38039.1, abs=1)


def test_the_simulated_lengths_reverse_the_effect_of_doubled_illegal_catch():
    def effect(overrides):
        doubled, single = (
            fitted("toothfish", name, overrides) for name in ("double_illegal_1997", "simulated_data")
        )
        return quantity(doubled, "depletion_2018") - quantity(single, "depletion_2018")

    assert effect(toothfish.NO_LENGTHS) < 0 < effect(None)


@pytest.mark.parametrize("stock", STOCKS)
@pytest.mark.slow
def test_no_variant_is_idle(stock):
    fits = [fitted(stock, name) for name in ("base", *load(stock).spec.variants)]
    assert len({round(float(fit.nll), 4) for fit in fits}) == len(fits)


@pytest.mark.parametrize("stock", STOCKS)
def test_a_folder_stands_alone_and_declares_its_simulated_data(stock, tmp_path):
    copy = shutil.copytree(MODELS / stock, tmp_path / "copy")
    mse.check(copy / "model.toml")
    readme = (copy / "README.md").read_text(encoding="utf-8")
    assert all(f"`{path.name}`" in readme for path in copy.glob("*.csv"))
    for name in load(stock).spec.variants:
        model = load(stock, name)
        if any(Path(file).name.startswith("simulated") for file in model.hashes):
            assert "simulated" in " ".join(model.spec.notes)


@pytest.mark.parametrize("stock", STOCKS)
def test_the_experiment_runs(stock, tmp_path):
    path = ROOT / "experiments" / f"{stock}.toml"
    mse.check(path)
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    procedures = [
        str(path.parent / item) if isinstance(item, str) else item for item in written["procedures"]
    ]
    results, _ = project(
        tmp_path, path.parent / written["model"], procedures=procedures, years=written["years"]
    )
    for run in results.values():
        np.testing.assert_allclose(run.catch[:, 0], run.tac[:, 0])
        assert not run.rule_failed.any()
        assert run.depletion.min() > 0.05


@pytest.mark.parametrize("options", [{}, {"variant": "low_m"}, {"grid": True}])
def test_the_example_of_the_file_format_runs_as_written(options, tmp_path):
    for path in (
        Path(__file__).parent / "example_model.toml",
        *(MODELS / "alfonsino_west").glob("*_west.csv"),
    ):
        shutil.copy(path, tmp_path)
    fit = mse.condition(tmp_path / "example_model.toml", workers=1, **options)
    catch = pd.read_csv(tmp_path / "catch_west.csv", index_col="year").values
    mortality = 0.15 if "variant" in options else 0.2
    for cell, steepness in enumerate([0.65, 0.75, 0.85] if "grid" in options else [0.75]):
        stock = plain.alfonsino(49138, mortality, steepness)
        numbers, _ = stock.history(catch, plain.selectivity(np.arange(26.0), 14.15, 1.968))
        np.testing.assert_allclose(fit.spawning_biomass[cell], numbers @ stock.fecundity, rtol=1e-9)
    np.testing.assert_allclose(fit.weight, [0.2, 0.6, 0.2] if "grid" in options else [1])
    if not options:
        np.testing.assert_allclose(
            fit.depletion.sel(year=[1999, 2018, 2019])[0], [0.873, 0.598, 0.607], atol=0.002
        )
        np.testing.assert_allclose(fit.index_sigma[0], [0.981, 0.465, 1.399], atol=0.002)


def test_a_heavier_shortfall_penalty_makes_the_fit_take_the_whole_catch():
    # The steep fall in CPUE after 1997 pulls that year's harvest into the cap.
    light = fitted("toothfish", overrides={"catch.shortfall_weight": 1000})
    assert light.catch_shortfall.sel(year=1997) > 1e-3
    assert fitted("toothfish").catch_shortfall.max() < 2e-5
