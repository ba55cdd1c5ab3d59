"""The stock-recruit fits, against a plain search and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from mse.importers.choices import read_choices
from mse.importers.ices.stock_recruit import Fit, best_fit, fit_curve
from mse.importers.sources import read_assessments
from mse.population.recruitment import BEVERTON_HOLT, HOCKEY_STICK, RICKER, Curve, expected_recruits
from tests.importers.ices.simulated_stock import SHIPPED, Stock

PLAIN = {
    "beverton_holt": lambda s, a, b: a * s / (1 + s / b),
    "ricker": lambda s, a, b: a * s * np.exp(-s / b),
    "segmented": lambda s, a, b: a * np.minimum(s, b),
}
NUMBERS, BIOMASS = Stock().history
SPAWNERS, RECRUITS = BIOMASS[:-1], NUMBERS[1:, 0]


def imported(**options):
    return read_assessments([SHIPPED / "stock.rds"], read_choices(**options))[0]


@pytest.mark.parametrize("curve", PLAIN)
def test_a_fit_is_the_least_squares_one(curve):
    def variance(logs):
        return np.mean(np.log(RECRUITS / PLAIN[curve](SPAWNERS, *np.exp(logs))) ** 2)

    starts = [np.log([8e4 / bend, bend]) for bend in np.geomspace(3e4, 2e5, 8)]
    plain = min(
        (minimize(variance, one, method="Nelder-Mead", tol=1e-9) for one in starts), key=lambda x: x.fun
    )
    assert fit_curve(curve, SPAWNERS, RECRUITS, 5)[1:] == pytest.approx(
        (*np.exp(plain.x), plain.fun**0.5, "")
    )


@pytest.mark.parametrize(("curve", "form"), [*zip(PLAIN, (BEVERTON_HOLT, RICKER, HOCKEY_STICK), strict=True)])
@pytest.mark.parametrize("per_recruit", [0.5, 20])
def test_k_r0_and_steepness_give_the_mean_of_the_same_curve(curve, form, per_recruit):
    k, r0, steepness = Fit(curve, 3, 4e4, 0.6).by_steepness(per_recruit)
    ours = expected_recruits(SPAWNERS, Curve(*np.array([form, k, r0, steepness, 0, 0])))
    assert_allclose(ours, PLAIN[curve](SPAWNERS, 3, 4e4) * np.exp(0.18))
    assert k == pytest.approx(per_recruit * PLAIN[curve](k, 3, 4e4) * np.exp(0.18))


@pytest.mark.parametrize(
    ("recruits", "per_recruit", "expected"),
    [
        (2 * SPAWNERS, 5, (2, SPAWNERS.max(), "high")),
        (1e5 + 0 * SPAWNERS, 5, (1e5 / SPAWNERS.min(), SPAWNERS.min(), "low")),
    ],
)
def test_where_the_data_do_not_bend_the_break_is_at_their_edge(recruits, per_recruit, expected):
    fit = best_fit([*PLAIN], SPAWNERS, recruits, per_recruit)
    assert (fit.curve, fit.slope, fit.bend, fit.limit) == pytest.approx(("segmented", *expected))


def test_a_curve_is_held_to_replace_the_stock_and_to_bend_near_the_data():
    assert fit_curve("ricker", SPAWNERS, 2 * SPAWNERS, 5).bend == pytest.approx(3 * SPAWNERS.max())
    fit = best_fit([*PLAIN], SPAWNERS, 2 * SPAWNERS, 0.4)
    assert (fit.slope * 0.4, fit.limit) == pytest.approx((1.1, "replacement"))


def test_the_bootstrap_follows_the_estimate_and_is_the_same_each_time():
    run = imported(draws=60)
    fits = run.recruitment.fits
    assert fits[0] == imported(draws=0).recruitment.fits[0]
    assert fits[:4] == imported(draws=3).recruitment.fits
    assert {fit.curve for fit in fits} == set(PLAIN)
    # Where the data are thickest, the log of a curve is about as sure as the mean of the residuals.
    spread = np.std([np.log(fit.median(np.median(SPAWNERS))) for fit in fits[1:]])
    assert 0.7 < spread / (fits[0].sigma / np.sqrt(len(SPAWNERS))) < 2
    deviations = run.dataset["recruitment_deviation"].values[7]
    assert_allclose(deviations[:-2], np.log(RECRUITS / PLAIN[fits[7].curve](SPAWNERS, *fits[7][1:3])))


def test_the_years_and_the_curves_can_be_chosen():
    fit = imported(draws=0, curves="ricker", recruitment_years="1990:2010").recruitment.fits[0]
    slope, intercept = np.polyfit(SPAWNERS[5:26], np.log(RECRUITS / SPAWNERS)[5:26], 1)
    assert fit[1:3] == pytest.approx((np.exp(intercept), -1 / slope), rel=1e-5)


def test_a_break_can_be_fixed():
    fits = imported(draws=5, segmented_break=60_000).recruitment.fits
    assert [fit.bend for fit in fits] == pytest.approx([60_000] * 6)
    assert fits[0].slope == pytest.approx(np.exp(np.log(RECRUITS / np.minimum(SPAWNERS, 60_000)).mean()))


def test_k_is_where_the_curve_meets_recent_biology():
    biology, dataset = Stock().biology, imported(draws=0).dataset
    fecundity, m = (biology["mat"] * biology["stock.wt"])[-5:].mean(axis=0), biology["m"][0]
    ages = np.arange(300).clip(max=7)
    per_recruit = np.exp(m[ages] - m[ages].cumsum()) @ fecundity[ages]
    assert (dataset["unfished_biomass"] / dataset["unfished_recruits"]).item() == pytest.approx(per_recruit)
