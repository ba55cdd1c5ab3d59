"""`mse reference-points`, against a plain equilibrium and plain long runs."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize_scalar

import mse
from mse.long_term.runs import years_to_settle
from tests.simulation.by_age import R0, STEEPNESS, Plain
from tests.support import ALFONSINO, MODELS

LANDED = np.array([0, 0.1, 0.4, 0.9, 1, 1, 1])
STOCK = Plain(f_before=0, m_before=0)
QUIET = {"f_cv": 0, "years": 100, "replicates": 20}


def model(**projection):
    stock = STOCK.dataset(**projection).assign(
        retention=("age", LANDED), discard_weight=("age", STOCK.weight)
    )
    return mse.OperatingModel(stock.assign(reported_landings=0.7 * stock["reported_catch"]))


def equilibrium(f, counted=LANDED):
    """Yield and spawning biomass."""
    z = f * STOCK.selectivity + STOCK.m
    alive = np.exp(z - z.cumsum()) * (STOCK.ages > 0)
    alive[-1] /= 1 - np.exp(-z[-1])
    spawners, h = STOCK.ssb(alive, f), STEEPNESS
    recruits = (4 * h * R0 * spawners - STOCK.k * (1 - h)) / ((5 * h - 1) * spawners)
    return recruits * STOCK.catch(alive * counted, f), recruits * spawners


def best(counted):
    return minimize_scalar(lambda f: -equilibrium(f, counted)[0], bounds=(0, 1), options={"xatol": 1e-9}).x


def test_with_no_noise_the_points_are_the_equilibrium_s():
    found = mse.stochastic_reference_points(model(), b_lim=0.15 * STOCK.k, **QUIET).sel(basis="no_rule")
    f_msy = best(LANDED)
    most, biomass = equilibrium(f_msy)
    ends = [brentq(lambda f: equilibrium(f)[0] - 0.95 * most, f_msy, end) for end in (0, 1)]
    f_lim = brentq(lambda f: equilibrium(f)[1] - 0.15 * STOCK.k, 0, 1)
    assert found["f"][0] == pytest.approx(f_msy, rel=1e-4)
    assert found["f"][1:].values == pytest.approx([*ends, f_lim, f_lim], rel=0.004)  # interpolated
    assert found["landings"][0].values == pytest.approx(most, rel=1e-5)
    assert found["spawning_biomass"][0].values == pytest.approx(biomass, rel=1e-4)
    assert "There is no Btrigger" in found.warnings and "Recruitment does not vary" in found.warnings


@pytest.mark.slow
def test_the_catch_can_be_maximised_in_place_of_the_landings():
    found = mse.stochastic_reference_points(model(), maximise="catch", **QUIET)
    assert found["f"][0, 0] == pytest.approx(best(1), rel=1e-4)
    assert best(1) > 1.1 * best(LANDED) and "There is no Blim" in found.warnings


@pytest.mark.slow
def test_with_no_noise_a_fitted_stock_gives_its_own_msy():
    future = {"recruitment_sigma": 0, "catch_split": {"shares": {"west_longline": 1}}}
    fitted = mse.operating_model(MODELS / "kingklip" / "model.toml", overrides={"projection": future})
    found = mse.stochastic_reference_points(fitted, f_cv=0, replicates=20).sel(basis="no_rule", point="f_msy")
    results = mse.project(fitted, {"name": "MSY", "reference": "msy_rate"}, years=400, replicates=1)
    last = results.isel(year=-2).squeeze()
    assert float(found["f"]) == pytest.approx(-np.log(1 - float(last["harvest_rate"])), rel=1e-3)
    assert found["catch"].values == pytest.approx(float(last["catch"]), rel=1e-4)


def plain_runs(target, b_trigger, sigma=0.5, f_cv=0.3, f_phi=0.6, count=4000):
    """Landings and spawning biomass in the last 50 of 100 years, with the error as EqSim defines it."""
    normal, kept = np.random.default_rng(7).standard_normal, []
    numbers, error = np.tile(STOCK.numbers[-1], (count, 1)), normal(count) * f_cv / np.sqrt(1 - f_phi**2)
    for _ in range(100):
        biomass, error = numbers @ STOCK.fecundity, f_phi * error + f_cv * normal(count)
        f = np.outer(target * np.minimum(1, biomass / b_trigger) * np.exp(error), STOCK.selectivity)
        z = f + STOCK.m + 1e-300
        kept.append([(numbers * f / z * (1 - np.exp(-z))) @ (STOCK.weight * LANDED), biomass])
        alive = numbers * np.exp(-z)
        recruits = STOCK.curve(biomass) * np.exp(sigma * normal(count) - sigma**2 / 2)
        numbers = np.column_stack([0 * biomass, recruits, alive[:, 1:-2], alive[:, -2] + alive[:, -1]])
    return np.swapaxes(kept[50:], 0, 1)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")
    agreed = {"b_lim": 0.2 * STOCK.k, "b_trigger": 0.35 * STOCK.k}
    noisy = model(recruitment_sigma=0.5, reference_points=agreed, implementation_sigma=0.1)
    found = mse.stochastic_reference_points(noisy, folder, f_cv=0.3, f_phi=0.6, years=100, replicates=500)
    return found, folder


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["no_rule", "with_rule"])
def test_plain_runs_have_that_risk_at_f_p05_and_that_yield_at_f_msy(written, basis):
    found = written[0].sel(basis=basis)
    trigger = found.b_trigger if basis == "with_rule" else 1e-9
    f_msy, f_p05, f_p50 = found["f"].sel(point=["f_msy", "f_p05", "f_p50"]).values
    # Each tolerance is about three Monte Carlo standard errors.
    assert np.mean(plain_runs(f_p05, trigger)[1] < found.b_lim) == pytest.approx(0.05, abs=0.01)
    assert np.mean(plain_runs(f_p50, trigger)[1] < found.b_lim) == pytest.approx(0.5, abs=0.025)
    landings = np.percentile(plain_runs(f_msy, trigger)[0], found["percentile"])
    assert found["landings"].sel(point="f_msy").values == pytest.approx(landings, rel=0.03)


@pytest.mark.slow
def test_the_files_hold_what_is_returned_and_say_what_it_rests_on(written):
    found, folder = written
    with xr.open_dataset(folder / "reference_points.nc") as stored:
        xr.testing.assert_equal(stored, found)
        assert (stored.kind, stored.format_version, stored.f_cv) == ("reference_points", 1, 0.3)
    table = pd.read_csv(folder / "reference_points.csv", index_col=["basis", "point"])
    one = found.sel(basis="with_rule", point="f_p05", percentile=5)
    assert list(table.loc[("with_rule", "f_p05"), ["f", "spawning_biomass_p5"]]) == pytest.approx(
        [float(one["f"]), found.b_lim]
    )
    curves = pd.read_csv(folder / "reference_points_curves.csv")
    assert ((curves["risk"] > 0.05) == (curves["spawning_biomass_p5"] < found.b_lim)).all()
    page = (folder / "reference_points.html").read_text("utf-8")
    assert "Fcv = 0.3 and Fphi = 0.6" in page and "Risk of being below Blim" in page
    assert any("own implementation error" in text for text in json.loads(found.warnings))


def test_a_long_lived_stock_gets_longer_runs():
    """With one M and one fecundity from age 1, a generation is 1 / (1 − exp(−M)) years."""

    def years(mortality):
        same = {"natural_mortality": mortality, "fecundity": ("age", 1e-3 * (STOCK.ages > 0))}
        return years_to_settle(
            mse.OperatingModel(STOCK.dataset().drop_vars("spawning_biomass").assign(same)).cell(0)
        )

    assert [years(one) for one in (0.3, 0.05, 0.01)] == [200, 300, 500]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"f_cv": 21.2}, "f_cv"),
        ({"f_cv": float("nan")}, "f_cv"),
        ({"f_phi": 1}, "f_phi"),
        ({"years": 60}, "years"),
        ({"replicates": 10**7}, "replicates"),
        ({"maximise": "profit"}, "maximise"),
        ({"b_lim": -1}, "b_lim"),
        ({"b_lim": 900, "b_trigger": 800}, r"b_lim \(900\) is above b_trigger"),
        ({"variant": "low"}, "variant"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.stochastic_reference_points(model(), **keys)


def test_a_file_in_the_way_is_kept(tmp_path):
    (tmp_path / "reference_points.csv").write_text("mine")
    with pytest.raises(mse.InputError, match=r"reference_points\.csv: is in the way"):
        mse.stochastic_reference_points(ALFONSINO, tmp_path)
    assert (tmp_path / "reference_points.csv").read_text() == "mine"
