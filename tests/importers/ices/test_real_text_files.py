"""Other people's Lowestoft files and long data frames, against the figures that their owners got."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mse.importers.ices.long_frame import read_long_frame
from mse.importers.ices.lowestoft.folder import read_lowestoft
from tests.support import ICES_STOCKS, needs_ices_stocks

pytestmark = needs_ices_stocks


@cache
def stock_of(name):
    return read_lowestoft(ICES_STOCKS / name, name)


def expected(name, quantity):
    table = pd.read_csv(ICES_STOCKS / name / "expected.csv")
    return table[table["quantity"] == quantity].set_index("year")["value"]


def assert_gives(name, quantity, stock, values, **tolerance):
    theirs = expected(name, quantity)
    assert len(theirs) >= 30
    assert_allclose(pd.Series(np.ravel(values), stock.years).loc[theirs.index], theirs, **tolerance)


def spawning_biomass(stock, f_before):
    z = np.where(f_before > 0, stock.f * f_before, 0) + stock.natural_mortality * stock.m_before_spawning
    return (stock.numbers * stock.stock_weight * stock.maturity * np.exp(-z)).sum(axis=-1)


@pytest.mark.parametrize(
    ("name", "rtol", "states_fbar_ages"),
    [
        ("cod_northsea_sam", 1e-6, False),
        ("herring_northsea_sam", 1e-6, False),
        # These two have log N to five digits.
        ("cod_northsea_2016", 1e-3, True),
        ("herring_irish_2023", 1e-3, True),
    ],
)
def test_the_tables_give_the_owners_figures(name, rtol, states_fbar_ages):
    stock = stock_of(name)
    low, high = (int(expected(name, f"fbar_{end}_age").item()) for end in ("min", "max"))
    assert stock.fbar_ages == ((low, high) if states_fbar_ages else None)
    fbar = stock.f[..., low - stock.ages.start : high + 1 - stock.ages.start].mean(axis=-1)
    assert_gives(name, "ssb", stock, spawning_biomass(stock, stock.f_before_spawning), rtol=rtol)
    assert_gives(name, "fbar", stock, fbar, rtol=rtol)
    assert_gives(name, "recruits", stock, stock.numbers[..., 0], rtol=1e-6)
    if states_fbar_ages:
        assert_gives(name, "ssb", stock, stock.totals["spawning_biomass"], rtol=1e-6)


def test_celtic_herring_was_assessed_with_half_of_f_before_spawning():
    stock = stock_of(name := "herring_celtic_2017")
    assert_gives(name, "ssb_from_files", stock, spawning_biomass(stock, stock.f_before_spawning), rtol=1e-6)
    assert_gives(name, "ssb", stock, spawning_biomass(stock, 0.5), rtol=1e-3)
    assert_gives(name, "recruits", stock, stock.numbers[..., 0], rtol=1e-3)
    assert stock.fbar_ages == (2, 5)
    # Its F has three decimals.
    assert_gives(name, "fbar", stock, stock.f[..., 1:5].mean(axis=-1), rtol=0, atol=5e-4)


def test_pooling_gives_the_plus_group_that_the_assessment_used(tmp_path):
    source = ICES_STOCKS / "cod_northsea_2016"
    for path in [*source.glob("*.dat"), source / "natage.csv", source / "fatage.csv"]:
        shutil.copyfile(path, tmp_path / path.name)
    pooled, used = read_lowestoft(tmp_path, "cod"), stock_of(source.name)
    for key in ("catch_numbers", "catch_weight", "stock_weight", "natural_mortality"):
        assert_allclose(getattr(pooled, key), getattr(used, key), rtol=1e-6, err_msg=key)
    landings = np.nansum(used.landed_numbers * used.landed_weight, axis=-1)
    assert_gives(source.name, "landings", used, landings, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "quantity", "fleets"),
    [
        ("reader_bluewhiting", "catch", 3),
        ("reader_haddock_nea", "catch", 4),
        ("reader_haddock_northsea_2012", "catch_sop", 5),
        ("reader_plaice_7e_2024", "catch_sop", 4),
        ("reader_saithe_northsea_2018", "catch", 2),
    ],
)
def test_a_stock_without_an_assessment_gives_its_catch(name, quantity, fleets):
    stock = stock_of(name)
    assert (stock.numbers, stock.f, len(stock.surveys)) == (None, None, fleets)
    assert_gives(name, quantity, stock, (stock.catch_numbers * stock.catch_weight).sum(axis=-1), rtol=1e-6)
    if quantity != "catch":
        assert_gives(name, "catch", stock, stock.totals["catch"], rtol=1e-6)


def test_the_long_data_frame_gives_its_landings_and_catch():
    stock = read_long_frame(ICES_STOCKS / (name := "flstock_ple4_long_csv") / "ple4.csv", name)
    landings = (stock.landed_numbers * stock.landed_weight).sum(axis=-1)
    discards = (stock.discard_numbers * stock.discard_weight).sum(axis=-1)
    assert_gives(name, "landings", stock, landings, rtol=1e-6)
    assert_gives(name, "catch", stock, landings + discards, rtol=1e-6)
