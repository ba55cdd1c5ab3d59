"""Other people's R files, against the figures that R gave from them."""

import numpy as np
import pandas as pd
import pytest

from tests.importers.ices.r_samples import read
from tests.support import ICES_STOCKS, needs_ices_stocks

pytestmark = needs_ices_stocks
TEN = ["codCS", "codEB", "codIS", "codNS", "codWB", "codWS", "saiFO", "saiIC", "saiNS", "solKA"]


def figures(stock):
    """(iteration, year)"""
    z = stock.f * stock.f_before_spawning + stock.natural_mortality * stock.m_before_spawning
    first, last = (stock.ages.index(age) for age in stock.fbar_ages)
    return {
        "ssb": (stock.numbers * stock.stock_weight * stock.maturity * np.exp(-z)).sum(axis=(2, 3)),
        "fbar": stock.f[..., first : last + 1].mean(axis=(2, 3)),
        "recruits": stock.numbers[..., 0].sum(axis=2),
    }


@pytest.mark.parametrize(
    ("file", "wanted"),
    [
        ("cod_northsea_sam/fit_without_obj.RData", None),
        ("flstock_cod_northsea_2021/stk.rds", None),
        ("flstock_herring_northsea_2021/stk.rds", None),
        ("flstock_ple4/ple4.RData", None),
        ("flstock_ple4sex/ple4sex.RData", None),
        ("flstock_ple4_25iters/stock.rds", None),
        *[("flstock_msy_ten/icesStocks.rda", name) for name in TEN],
    ],
)
def test_the_tables_give_the_owners_figures(file, wanted):
    stock = read(ICES_STOCKS / file, wanted)[0]
    ending = f"_{wanted}" if wanted else "" if stock.first_is_estimate else "_by_iter"
    expected = pd.read_csv((ICES_STOCKS / file).with_name(f"expected{ending}.csv"))
    for quantity, ours in figures(stock).items():
        theirs = expected[expected["quantity"] == quantity]
        found = ours[theirs.get("iter", 1) - 1, theirs["year"].astype(int) - stock.years[0]]
        assert len(theirs) >= 20
        assert found == pytest.approx(theirs["value"].to_numpy(), rel=1e-9), quantity


def test_a_fit_that_models_maturity_gives_its_own_totals_and_their_spread():
    fit = read(ICES_STOCKS / "flstock_cod_northsea_2021/fit_without_obj.rds")[0]
    ours = figures(fit)
    for quantity, total in {"ssb": "spawning_biomass", "fbar": "fbar", "recruits": "recruits"}.items():
        assert ours[quantity][0] == pytest.approx(fit.totals[total][0], rel=1e-9)
    assert len(fit.numbers) == 201


def test_the_draws_span_the_owners_intervals():
    folder = ICES_STOCKS / "cod_northsea_sam"
    last = pd.read_csv(folder / "intervals.csv").groupby("quantity").last()
    for quantity, ours in figures(read(folder / "fit_without_obj.RData")[0]).items():
        sd = np.log(last["high"][quantity] / last["low"][quantity]) / 4
        assert np.log(ours[1:, -1]).std() == pytest.approx(sd, rel=3 / np.sqrt(2 * 200))


def test_a_fit_and_its_flr_indices_hold_the_same_surveys():
    folder = ICES_STOCKS / "flstock_cod_northsea_2021"
    for ours, theirs in zip(
        read(folder / "fit_without_obj.rds")[1], read(folder / "idx.rds")[1], strict=True
    ):
        assert (ours.years, ours.ages, ours.timing) == (theirs.years, theirs.ages, theirs.timing)
        np.testing.assert_allclose(ours.values, theirs.values)


def test_an_unassessed_stock_and_every_file_of_indices_are_read():
    stock = read(ICES_STOCKS / "flstock_plaice_7e_2021_unassessed/model_input_stk_d.RDS")[0]
    assert (stock.numbers, stock.f, stock.ages) == (None, None, range(2, 11))
    for file, count in {
        "flstock_plaice_7e_2021_unassessed/model_input_idx.RDS": 2,
        "flstock_herring_northsea_2021/idx.rds": 4,
        "flstock_ple4/ple4.indices.RData": 6,
    }.items():
        assert len(read(ICES_STOCKS / file)[1]) == count
