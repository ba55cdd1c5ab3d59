import jax
import numpy as np
import pytest

import mse
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.fitting import JITTER, fit
from mse.conditioning.synthetic import simulate_model
from mse.inputs.model import open_model
from tests import plain_model
from tests.support import HORSE_MACKEREL, load


def as_published(variant):
    return open_model(HORSE_MACKEREL, variant="no_width_priors").variant(variant).load()


@pytest.fixture(scope="module")
def objective():
    return Objective(load(HORSE_MACKEREL))


@pytest.fixture(scope="module")
def optimum(objective):
    return fit(objective, retry=False).optimum


def jittered(objective, random, sd=JITTER):
    x = objective.locate({})
    return dict(
        zip(objective.names, objective.estimates(x + sd * random.standard_normal(len(x))), strict=True)
    )


@pytest.mark.parametrize("variant", [None, "Ia", "Ib", "II"])
@pytest.mark.parametrize("unfished", [1.3e6, 7.7e5], ids=["cap free", "cap binds"])
def test_every_term_equals_the_papers_equations(variant, unfished):
    model = as_published(variant)
    values = jittered(Objective(model), np.random.default_rng(3), 0.05) | {
        "recruitment.unfished_biomass": unfished
    }
    terms, biomass = plain_model.horse_mackerel(values)
    prediction = run_model(model, values).prediction
    np.testing.assert_allclose(prediction.history.spawning_biomass[:-1], list(biomass.values()), rtol=1e-9)
    assert (terms["catch_shortfall"] > 0.01) == (unfished < 1e6)
    # The product adds 1e-8 to expected proportions, which the square root shows in the fourth digit.
    assert prediction.components == pytest.approx(terms | {"indices.recruits": 0}, abs=2e-3)


@pytest.mark.slow
def test_the_gradient_equals_finite_differences(objective):
    x = objective.locate(
        jittered(objective, np.random.default_rng(1)) | {"recruitment.unfished_biomass": 8e5}
    )
    differences = [(objective(x + step)[0] - objective(x - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(objective(x)[1], differences, rtol=1e-5, atol=1e-5)


@pytest.mark.slow
def test_the_hessian_equals_exact_second_derivatives(objective, optimum):
    x = objective.locate(optimum.estimates)
    values, slopes = objective.coordinates.values_and_slopes(x)
    exact = jax.jit(jax.hessian(lambda v: objective.predict(v).nll))(values) * np.outer(slopes, slopes)
    np.testing.assert_allclose(objective.hessian(x), exact, rtol=1e-4, atol=1e-4)


def test_the_fit_converges_near_the_trial_fit(optimum, objective):
    assert optimum.converged and optimum.hessian_checked and len(optimum.estimates) == 44
    unfished = optimum.estimates["recruitment.unfished_biomass"]
    biomass = run_model(objective.model, optimum.estimates).prediction.history.spawning_biomass
    assert unfished == pytest.approx(840_000, rel=0.1)
    assert biomass[-2] / unfished == pytest.approx(0.85, rel=0.1)


def test_jittered_starts_reach_the_same_optimum(objective, optimum):
    random = np.random.default_rng(1)
    gaps = (
        np.array([fit(objective, jittered(objective, random), retry=False).optimum.nll for _ in range(20)])
        - optimum.nll
    )
    assert np.sum(np.abs(gaps) < 1e-4) >= 18 and gaps.min() > -1e-4


@pytest.mark.parametrize(
    ("variant", "parameter", "low", "high"),
    [
        ("Ia", "indices.cpue.catchability_multiplier.2014", 0.05, 0.5),
        ("II", "mortality_events.extra.proportion", 0.5, 0.95),
    ],
)
@pytest.mark.slow
def test_the_variants_converge_over_the_reference_set(variant, parameter, low, high):
    """CPUE in 2014-15 is about a quarter of its earlier mean, and these parameters must explain that."""
    fitted = mse.condition(HORSE_MACKEREL, variant=variant, grid=True, workers=1)
    assert fitted.converged.all() and fitted.weight.values.tolist() == [0.25] * 4
    assert fitted.autumn_catchability.values.tolist() == [0.5, 0.5, 1, 1]
    assert fitted.steepness.values.tolist() == [0.6, 0.9, 0.6, 0.9]
    assert (
        (low < fitted.estimate.sel(parameter=parameter)) & (fitted.estimate.sel(parameter=parameter) < high)
    ).all()


@pytest.mark.slow
def test_jittered_starts_find_the_better_of_two_optima():
    objective = Objective(as_published("II"))
    assert fit(objective).optimum.nll < fit(objective, retry=False).optimum.nll - 1


def test_refits_of_simulated_data_converge_and_recover_the_widths(objective, optimum):
    """Multinomial samples of the 14 to 25 fish that the sigmas imply make these widths 15% too narrow."""
    truth = optimum.estimates
    refits = [fit(Objective(simulate_model(objective.model, truth, seed)[0])).optimum for seed in range(12)]
    assert all(refit.converged for refit in refits)
    widths = [
        f"selectivity.{curve}.width" for curve in ("midwater", "demersal.blocks.2004", "demersal.blocks.2007")
    ]
    ratios = [refit.estimates[name] / truth[name] for refit in refits for name in widths]
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)
