import numpy as np
import pytest

import mse
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.fitting import fit
from mse.conditioning.synthetic import simulate_data
from tests import plain_model
from tests.support import CCSBT_DATA, TUNA, load, needs_ccsbt_data

REAL = TUNA.with_name("ccsbt.toml")

EVERY_OPTION = {
    "indices.cpue.abundance_exponent": 0.75,
    "indices.cpue.selectivity_exponent": 0.8,
    "indices.cpue.standardise_ages": [8, 12],
    "indices.cpue.effort": {"fleet": "LL1", "reference_year": 2000, "linear": 0.05, "quadratic": 0.002},
    "biology.fecundity_exponent": 1.05,
    "recruitment.depensation": 0.05,
    "recruitment.sigma": {"estimate": 0.5, "bounds": [0.4, 2]},
    "recruitment.regimes.1978.unfished_biomass": {"estimate": 1.6e6, "bounds": [1e5, 1e7]},
    "catch.multiplier": {"1952": 1.05, "1991": 1.15},
    "fleets.LL2.unit": "numbers",
    "fleets.LL2.mean_weight": 30.0,
    "selectivity.*.smoothing": {"order": 2, "sigma": 0.2, "power": 0.5},
}
PLAIN_OPTIONS = {
    **{"omega": 0.75, "psi": 0.8, "standard": (8, 12), "linear": 0.05, "quadratic": 0.002, "kappa": 1.05},
    **{"depensation": 0.05, "under_reported": True, "in_numbers": "LL2", "order": 2, "power": 0.5},
}


@pytest.fixture(scope="module")
def truth():
    return simulate_data(load(TUNA.with_name("truth.toml")), {}, seed=1).truth


def assert_terms_agree(model, values, terms, biomass):
    prediction = run_model(model, values).prediction
    np.testing.assert_allclose(prediction.history.spawning_biomass[:-1], list(biomass.values()), rtol=1e-6)
    assert prediction.components == pytest.approx(terms | {"catch_shortfall": 0}, rel=1e-5, abs=1e-6)


def test_every_term_equals_the_papers_equations(truth):
    assert len(truth) == 571
    assert_terms_agree(load(TUNA), truth, *plain_model.tuna(truth))


def test_every_option_equals_the_papers_equations(truth):
    values = truth | {
        "recruitment.unfished_biomass": 1.9e6,
        "recruitment.regimes.1978.unfished_biomass": 1.4e6,
        "recruitment.sigma": 0.45,
        "recruitment.steepness": 0.6,
        "biology.natural_mortality.young": 0.36,
        "biology.natural_mortality.old": 0.13,
    }
    terms, biomass = plain_model.tuna(values, **PLAIN_OPTIONS)
    terms["priors"] = 0.05**2 / (2 * 0.1**2) + 0.04**2 / (2 * 0.04**2) + 0.03**2 / (2 * 0.06**2)
    assert_terms_agree(load(TUNA, EVERY_OPTION, "estimated"), values, terms, biomass)


@pytest.mark.slow
def test_the_gradient_equals_finite_differences(truth):
    objective = Objective(load(TUNA))
    x = objective.locate(truth)
    differences = [(objective(x + step)[0] - objective(x - step)[0]) / 2e-5 for step in 1e-5 * np.eye(len(x))]
    np.testing.assert_allclose(objective(x)[1], differences, rtol=1e-5, atol=1e-5)


def test_the_shipped_data_can_be_remade(tmp_path):
    """With the simulated tables taken away, as they were before the first time."""
    inputs = ["model.toml", "truth.toml", "catch.csv", "mean_length.csv", "tag_releases.csv"]
    for name in inputs:
        (tmp_path / name).write_bytes((TUNA.parent / name).read_bytes())
    mse.simulate(tmp_path / "truth.toml", tmp_path / "remade", seed=1)
    tables = sorted(path.name for path in TUNA.parent.glob("*.csv"))
    assert tables == sorted(path.name for path in (tmp_path / "remade").glob("*.csv"))
    for name in tables:
        assert (tmp_path / "remade" / name).read_text() == (TUNA.parent / name).read_text(), name


@pytest.mark.slow
def test_the_truth_is_within_the_90_percent_intervals(truth):
    model = load(TUNA)
    objective = Objective(model)
    x = objective.locate(fit(objective).optimum.estimates)

    def log_quantities(values):
        biomass = run_model(model, values).prediction.history.spawning_biomass
        return np.log([biomass[0], biomass[-1] / biomass[0]])

    def at(x):
        return log_quantities(dict(zip(objective.names, objective.estimates(x), strict=True)))

    fitted = at(x)
    slopes = np.array([(at(x + step) - fitted) / 1e-6 for step in 1e-6 * np.eye(len(x))])
    errors = np.sqrt(np.diag(slopes.T @ np.linalg.solve(objective.hessian(x), slopes)))
    assert (np.abs(fitted - log_quantities(truth)) < 1.645 * errors).all()
    assert (errors < 0.2).all()


@pytest.mark.slow
def test_the_simulated_grid_converges_on_two_of_its_five_cpue_series():
    """Each series has chains of fits of its own. `python -m benchmarks.grid` fits all 720 cells."""
    fitted = mse.condition(TUNA, grid=True, overrides={"grid.cpue.values": ["cpue1", "cpue4"]}, workers=1)
    assert fitted.sizes["cell"] == 288 and fitted.converged.all() and fitted.hessian_checked.sum() >= 4
    np.testing.assert_allclose(fitted.weight.groupby(fitted.steepness).sum(), [0.2, 0.6, 0.2])
    np.testing.assert_allclose(fitted.weight.groupby(fitted.cpue).sum(), 0.5)
    # Warm starts must lead to the optimum that a cold start finds.
    cell = fitted.isel(cell=212)
    overrides = {
        "indices.cpue.series": cell.cpue.item(),
        "compositions.*.sample_size_multiplier": cell.sample_size.item(),
        "recruitment.steepness": cell.steepness.item(),
        "biology.natural_mortality.young": cell.m0.item(),
        "biology.natural_mortality.old": cell.m10.item(),
        "indices.cpue.abundance_exponent": cell.omega.item(),
        "indices.cpue.standardise_ages": [int(age) for age in cell.age_range.item().split("-")],
    }
    assert fit(Objective(load(TUNA, overrides))).optimum.nll == pytest.approx(cell.nll.item(), abs=0.01)


@needs_ccsbt_data
@pytest.mark.slow
def test_the_real_grid_is_near_the_trial_fit():
    fitted = mse.condition(REAL, grid=True, overrides={"data_folder": CCSBT_DATA}, workers=1)
    assert fitted.sizes["cell"] == 144 and fitted.sizes["parameter"] == 571 and fitted.converged.all()
    levels = {"steepness": 0.55, "m0": 0.4, "m10": 0.1, "omega": 1, "age_range": "4-18", "sample_size": 1}
    (central,) = np.flatnonzero(
        np.all([fitted[axis].values == level for axis, level in levels.items()], axis=0)
    )
    depletion, weights = fitted.depletion.sel(year=2004).values, fitted.weight.values
    assert fitted.unfished_biomass[central] == pytest.approx(838_000, rel=0.1)
    assert depletion[central] == pytest.approx(0.27, rel=0.1)
    quantiles = np.quantile(depletion, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert quantiles == pytest.approx([0.06, 0.09, 0.16], rel=0.1)
    assert weights[fitted.m10 == 0.14].sum() > 0.95


@needs_ccsbt_data
@pytest.mark.slow
def test_the_real_data_to_2025_fit_with_the_changes_carried_on():
    fitted = mse.condition(REAL, variant="to_2025", overrides={"data_folder": CCSBT_DATA})
    assert fitted.converged.all() and fitted.year[-1] == 2026
    steps = {
        "selectivity.LL1.step.2025.2",
        "selectivity.Indonesia.step.2024.6",
        "selectivity.Australia.step.2025.0",
    }
    assert steps <= set(fitted.parameter.values)
