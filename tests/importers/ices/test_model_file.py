"""From raw files to a model that fits."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from tests.importers.ices.simulated_stock import SHIPPED, Stock
from tests.support import ICES_STOCKS, constant, load, needs_ices_stocks, write_experiment

SIMULATED = [SHIPPED / "stock.rds", SHIPPED / "indices.rds"]
EARLIER = {
    "recruitment.deviations": [1985, 2021],
    "projection.selectivity_years": [2020, 2022],
    "projection.biology_years": [2020, 2022],
}


def written(sources, folder, **options):
    with pytest.raises(mse.InputError, match="mse condition"):
        mse.import_assessment(sources, folder, **options)
    assert not (folder / "operating_model.nc").exists()
    return folder / "model.toml"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return written(SIMULATED, tmp_path_factory.mktemp("raw"), fit=True)


def test_the_model_holds_the_files_data(model):
    loaded, slots = load(model), Stock().slots
    assert not loaded.warnings
    assert_allclose(loaded.data.catch_at_age["Fishery"][:, 1:], 1000 * slots["catch.n"], rtol=1e-5)
    assert_allclose(loaded.data.by_year["biology.weight"][:-1, 1:], slots["stock.wt"], rtol=1e-5)
    assert_allclose(loaded.data.catch.tonnes, slots["catch"], rtol=1e-5)
    assert_allclose(loaded.data.landings(loaded.spec), slots["landings"], rtol=1e-5)
    assert list(loaded.spec.surveys) == ["Spring", "Autumn"]
    assert [index.survey for index in loaded.spec.indices.values()] == ["Spring", "Autumn"]
    mse.check(model.with_name("experiment.toml"))


@pytest.mark.slow
def test_the_fit_finds_the_simulated_stock_and_its_study_runs(model, tmp_path):
    fit, stock = mse.condition(model).isel(cell=0), Stock()
    assert np.median(np.abs(fit["spawning_biomass"][:-1] / stock.history[1] - 1)) < 0.05
    assert np.median(np.abs(fit["fbar"][:-1] / stock.biology["harvest"][:, 2:6].mean(axis=1) - 1)) < 0.05
    results = mse.run(model.with_name("experiment.toml"), tmp_path)
    assert np.isfinite(results["spawning_biomass"]).all()
    assert "Fits to the catch and the surveys at age" in (tmp_path / "report.html").read_text("utf-8")


SHORT = {"years": [2015, 2024], "recruitment.deviations": [2015, 2023]}


@pytest.mark.slow
def test_a_grid_with_draws_is_projected(model, tmp_path):
    draws = {"method": "hessian", "count": 4}
    study = write_experiment(tmp_path, model, grid=True, draws=draws, set=SHORT, procedures=[constant(0)])
    mse.run(study, tmp_path / "out", workers=1)
    fit = xr.load_dataset(tmp_path / "out" / "fit.nc")
    assert len(np.unique(fit["fbar"].sel(year=2024))) == 3 * 4


@pytest.mark.slow
def test_it_is_diagnosed(model, tmp_path):
    mse.diagnose(model, tmp_path, overrides=SHORT, peels=1, starts=1, workers=1)
    assert {"catch_at_age", "survey"} <= {*pd.read_csv(tmp_path / "tables/residuals.csv")["kind"]}
    peels = pd.read_csv(tmp_path / "tables/retrospective.csv")
    assert peels["converged"].all()
    assert peels.dropna(subset="fbar").groupby("peel")["year"].max().tolist() == [2024, 2023]
    assert pd.read_csv(tmp_path / "tables/profiles.csv")["converged"].all()


@pytest.mark.slow
def test_simulated_files_replace_the_data_at_age(model, tmp_path):
    truth = mse.simulate(model, tmp_path / "new", overrides=SHORT).isel(cell=0)
    data = load(tmp_path / "new" / "model.toml").data
    assert_allclose(data.catch.tonnes[:, 0], truth["catch"][:-1], rtol=1e-5)
    errors = np.log(data.catch_at_age["Fishery"] / truth["fitted_at_age"].values[:-1, 0])
    assert errors[:, 2:].std() == pytest.approx(0.2, abs=0.05)


def test_advice_uses_the_data_after_the_models_years(model):
    rule = mse.Procedure("Last", lambda data: data.surveys["Spring"].values[:, -1, 0], surveys=["Spring"])
    advice = mse.advise(rule, model, overrides={"years": [1985, 2022], **EARLIER})
    assert advice["tac"].sum().item() == pytest.approx(load(model).data.surveys["Spring"][-2, 1])


@pytest.mark.slow
@needs_ices_stocks
@pytest.mark.parametrize(("name", "ages"), [("cod_northsea_sam", "2:4"), ("herring_northsea_sam", "2:6")])
def test_raw_files_give_nearly_sams_stock(name, ages, tmp_path):
    (raw := tmp_path / "raw").mkdir()
    for file in (ICES_STOCKS / name).glob("*.dat"):
        shutil.copyfile(file, raw / file.name)
    fit = mse.condition(written(raw, tmp_path / "out", fbar=ages)).isel(cell=0)
    theirs = pd.read_csv(ICES_STOCKS / name / "expected.csv").set_index(["quantity", "year"])["value"]
    for quantity, variable in (("ssb", "spawning_biomass"), ("fbar", "fbar")):
        errors = (fit[variable].to_series() / theirs[quantity] - 1).dropna().abs()
        assert len(errors) >= fit.sizes["year"] - 1
        assert errors.median() < 0.05
        assert errors.max() < 0.25


@pytest.mark.slow
@needs_ices_stocks
@pytest.mark.parametrize(
    "name", ["bluewhiting", "haddock_nea", "haddock_northsea_2012", "plaice_7e_2024", "saithe_northsea_2018"]
)
def test_other_raw_files_fit_as_they_stand(name, tmp_path):
    assert mse.condition(written(ICES_STOCKS / f"reader_{name}", tmp_path))["converged"].all()
