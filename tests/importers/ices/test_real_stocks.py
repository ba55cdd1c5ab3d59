"""Other people's ICES stocks, imported, against the figures that their owners got."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.importers.choices import read_choices
from mse.importers.sources import read_assessments
from tests.support import ICES_STOCKS, needs_ices_stocks
from validation.ices_imports import CASES, Case, errors, imported, owners

pytestmark = needs_ices_stocks
STORED = {"ssb": "spawning_biomass", "fbar": "fbar", "recruits": "recruitment"}
CELTIC = "Celtic Sea herring"


@pytest.mark.parametrize("name", CASES)
def test_the_past_is_the_owners(name):
    case = CASES[name]
    dataset = imported(ICES_STOCKS, case).dataset
    for quantity, variable in STORED.items():
        theirs = owners(ICES_STOCKS, case, quantity)
        # That stock's F is printed with three decimals.
        rounding = 5e-4 * ((name, quantity) == (CELTIC, "fbar"))
        assert_allclose(dataset[variable].sel(year=theirs.index), theirs, rtol=case.allowed, atol=rounding)
    assert dataset["year"][-2] == min(owners(ICES_STOCKS, case, "catch").index[-1], theirs.index[-1])


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_our_step_gives_the_owners_figures(name):
    case = CASES[name]
    found = errors(ICES_STOCKS, case, imported(ICES_STOCKS, case))
    assert [key for key, error in found.items() if not error <= case.allowed] == ["Fbar"] * (name == CELTIC)


def test_each_iteration_is_a_cell():
    folder = ICES_STOCKS / "flstock_ple4_25iters"
    dataset = read_assessments([folder])[0].dataset.sel(year=slice(2017))
    expected = pd.read_csv(folder / "expected_by_iter.csv").query("year <= 2017")
    for quantity, variable in STORED.items():
        theirs = expected[expected["quantity"] == quantity].pivot(
            index="iter", columns="year", values="value"
        )
        assert_allclose(dataset[variable], theirs, rtol=1e-6)


def test_a_sam_fit_gives_the_published_figures_and_draws_around_them():
    case = Case("flstock_cod_northsea_2021/fit_without_obj.rds")
    biomass = read_assessments([ICES_STOCKS / case.source], read_choices(draws=20))[0].dataset[
        "spawning_biomass"
    ]
    assert_allclose(biomass[0], owners(ICES_STOCKS, case, "ssb_published"), rtol=1e-3)
    assert 0.05 < np.log(biomass[1:, -1]).std() < 0.25


@pytest.mark.parametrize(
    ("folder", "quantity"),
    [
        ("flstock_plaice_7e_2021_unassessed", "catch_sop"),
        ("flstock_ple4_long_csv", "catch"),
        ("reader_bluewhiting", "catch"),
        ("reader_haddock_nea", "catch"),
        ("reader_haddock_northsea_2012", "catch_sop"),
        ("reader_plaice_7e_2024", "catch_sop"),
        ("reader_saithe_northsea_2018", "catch"),
    ],
)
def test_a_stock_with_no_assessment_gives_its_catch(folder, quantity, tmp_path):
    with pytest.raises(mse.InputError, match="no assessed N and F"):
        mse.import_assessment(ICES_STOCKS / folder, tmp_path)
    theirs = owners(ICES_STOCKS, Case(folder), quantity)
    ours = pd.read_csv(tmp_path / "totals.csv", index_col="year")["catch_sum_of_products"]
    assert_allclose(ours.loc[theirs.index], theirs, rtol=1e-6)
