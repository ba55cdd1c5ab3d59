import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

import mse
from mse import InputError, diagnostics
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.laplace import integrate
from mse.conditioning.search.marginal import Marginal
from mse.conditioning.synthetic import simulate_model
from tests.conditioning.at_age_stock import Case
from tests.diagnostics.toy import CPUE, estimate, write_toy
from tests.support import constant, load, project

SIGMA, ERROR = "recruitment.sigma", 0.3
LOGS = np.log(CPUE) + 0.5 * np.random.default_rng(1).standard_normal(20)
RECRUITS = 5000 / (
    np.exp(-0.2 * np.arange(3, 7)) / [1, 1, 1, 1 - np.exp(-0.2)] @ [1e-3, 1.4e-3, 1.7e-3, 2e-3]
)
RESIDUALS = LOGS - np.log(1e-6 * RECRUITS)
# With a steepness of 1, the log of an index of recruits is linear in the deviations, and all is normal.
LINEAR = {
    "random_effects": ["recruitment"],
    "recruitment": {
        "unfished_biomass": 5000.0,
        "steepness": 1.0,
        "sigma": estimate(0.3, 0.01, 3),
        "bias_correction": False,
        "deviations": [1991, 2010],
    },
    "indices": {"cpue": {"file": "cpue.csv", "measure": "recruits", "catchability": 1e-6, "sigma": ERROR}},
}


@pytest.fixture
def linear(tmp_path):
    return write_toy(tmp_path, np.exp(LOGS), **LINEAR)


def exact(sigma, residuals=RESIDUALS, error=ERROR):
    """Less the 2π of the data, which the objective leaves out."""
    return -multivariate_normal(np.zeros(20), sigma**2 + error**2).logpdf(residuals) - 10 * np.log(2 * np.pi)


def test_the_likelihood_is_exact_for_a_linear_normal_model(linear):
    fit = mse.condition(linear, workers=1).isel(cell=0)
    best = np.sqrt(np.mean(RESIDUALS**2) - ERROR**2)
    assert float(fit.estimate.sel(parameter=SIGMA)) == pytest.approx(best, rel=1e-5)
    assert float(fit.nll) == pytest.approx(exact(best), abs=1e-6)
    shrunk = RESIDUALS * best**2 / (best**2 + ERROR**2)
    assert fit.recruitment_deviation.values[1:] == pytest.approx(shrunk, abs=1e-5)


def test_a_grid_is_weighted_by_the_marginal_likelihood(linear):
    sigmas = [0.4, 0.5, 0.7]
    grid = {"grid.sigma": {"path": SIGMA, "values": sigmas, "weighting": "posterior"}}
    fit = mse.condition(linear, grid=True, overrides=grid, workers=1)
    likelihoods = np.exp([-exact(sigma) for sigma in sigmas])
    assert fit.weight.values == pytest.approx(likelihoods / likelihoods.sum(), rel=1e-5)
    assert set(fit.status.values) == {"converged"}


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"random_effects": []}, "must share `random_effects`"),
        ({"indices.cpue.catchability": "unset"}, "which catchabilities are integrated"),
    ],
)
def test_a_grid_of_unlike_integrals_is_refused(linear, levels, message):
    axis = {"levels": {"as written": {}, "other": levels}, "weighting": "posterior"}
    with pytest.raises(InputError, match=message):
        mse.condition(linear, grid=True, overrides={"grid.kind": axis}, workers=1)


def test_errors_and_profiles_are_those_of_the_marginal_likelihood(linear):
    total = np.mean(RESIDUALS**2)
    best = np.sqrt(total - ERROR**2)
    error = total / best / np.sqrt(2 * 20)
    table = diagnostics.intervals(linear).drop_duplicates("quantity").set_index("quantity")
    assert table.loc[SIGMA, "standard_error"] == pytest.approx(error, rel=1e-3)
    # A deviation varies about its mode, and its mode with sigma.
    response = RESIDUALS[0] * 2 * best * ERROR**2 / total**2
    spread = np.hypot(best * ERROR / np.sqrt(total), response * error)
    assert table.loc["recruitment.deviations.1991", "standard_error"] == pytest.approx(spread, rel=1e-3)
    assert table["profile_low"].isna().all()
    profile = diagnostics.profile(linear, SIGMA, [0.3, 0.8])
    assert profile["nll"].tolist() == pytest.approx([exact(0.3), exact(0.8)], abs=1e-6)
    assert profile.filter(like="nll.").sum(axis=1).tolist() == pytest.approx(profile["nll"].tolist())
    with pytest.raises(InputError, match="is integrated out"):
        diagnostics.profile(linear, "recruitment.deviations.1995")


@pytest.mark.slow
def test_closed_forms_give_way_to_an_integrated_q_and_an_estimated_sigma(linear):
    """This is restricted maximum likelihood, whose total variance has the divisor n − 1."""
    overrides = {SIGMA: 0.2, "indices.cpue.catchability": "unset", "indices.cpue.sigma": "unset"}
    fit = mse.condition(linear, overrides=overrides, workers=1).isel(cell=0)
    error = np.sqrt(LOGS.var(ddof=1) - 0.2**2)
    assert float(fit.index_sigma[0]) == pytest.approx(error, rel=1e-5)
    area = quad(lambda log_q: np.exp(-exact(0.2, LOGS - log_q, error)), -5, 5)[0] / np.sqrt(2 * np.pi)
    assert float(fit.nll) == pytest.approx(-np.log(area), abs=1e-6)
    floored = mse.condition(linear, overrides=overrides | {SIGMA: 2.0}, workers=1)
    assert floored.status.item() == "converged: indices.cpue.sigma is at its floor"


def test_the_gradient_follows_a_hessian_that_changes():
    """Poisson counts with normal effects, beside each one's Laplace approximation written out."""
    counts = np.array([0.0, 3, 7])

    def joint(x):
        (mean, log_sigma), u = x[:2], x[2:]
        rate, precision = np.exp(mean + u), np.exp(-2 * log_sigma)
        value = np.sum(rate - counts * (mean + u) + log_sigma + precision * u**2 / 2)
        return value, np.r_[np.sum(rate - counts), 3 - precision * u @ u, rate - counts + precision * u]

    def plain(mean, log_sigma):
        u, precision = np.zeros(3), np.exp(-2 * log_sigma)
        for _ in range(50):
            u -= joint(np.r_[mean, log_sigma, u])[1][2:] / (np.exp(mean + u) + precision)
        return joint(np.r_[mean, log_sigma, u])[0] + np.log(np.exp(mean + u) + precision).sum() / 2

    at = np.array([0.8, -0.2])
    found = integrate(joint, np.r_[at, 0, 0, 0], np.arange(5) > 1, None)
    slopes = [(plain(*(at + step)) - plain(*(at - step))) / 2e-5 for step in 1e-5 * np.eye(2)]
    assert found.value == pytest.approx(plain(*at), abs=1e-5)
    assert found.gradient == pytest.approx(slopes, abs=1e-5)


def test_a_mode_much_flatter_than_its_surroundings_is_noticed(linear):
    class Quartic(Objective):
        def __call__(self, x):
            return np.sum(0.005 * x[:20] ** 2 + x[:20] ** 4), np.append(0.01 * x[:20] + 4 * x[:20] ** 3, 0)

    for kind, expected in (Objective, False), (Quartic, True):
        function = Marginal(kind(load(linear)), {})
        assert function.is_far_from_normal(function.locate({})) == expected


WALK = {
    "form": "free",
    "ages": [1, 4],
    "changes": [{"first": 1995, "every": 5, "sigma": estimate(0.2, 0.01, 2)}],
}
STEP = "selectivity.trawl.changes.1.sigma"


@pytest.mark.slow
@pytest.mark.parametrize("smoothing", [{}, {"smoothing": {"order": 2, "sigma": 0.3}}])
def test_a_walk_that_no_data_see_says_nothing_of_its_sigma(tmp_path, smoothing):
    """Its density must integrate to the same, whatever sigma is."""
    path = write_toy(
        tmp_path, indices={}, random_effects=["selectivity"], selectivity={"trawl": WALK | smoothing}
    )
    objective = Objective(load(path))
    # The smoothing ties the steps to the first curve, so that is integrated too, under a vague prior.
    first = np.array([".log." in name for name in objective.names])

    def joint(x):
        value, gradient = objective(x)
        return value + 1e-3 * x @ (first * x) / 2, gradient + 1e-3 * first * x

    values = [
        integrate(joint, objective.locate({STEP: sigma}), objective.random | first, None).value
        for sigma in (0.05, 0.5)
    ]
    assert values[0] == pytest.approx(values[1], abs=1e-3)


@pytest.mark.slow
def test_an_f_walk_and_errors_in_survival_are_integrated_out(tmp_path):
    case = Case()
    model = load(case.write(tmp_path), {"random_effects": ["recruitment", "fishing", "survival"]})
    joint = Objective(simulate_model(model, case.values, seed=1)[0])
    function = Marginal(joint, case.values)
    assert "surveys.Spring.sigma.1" in function.coordinates.names
    assert not any(".log_f." in name or ".deviations." in name for name in function.coordinates.names)
    x = function.locate(case.values)
    value, gradient = function(x)
    mode = joint.locate(dict(zip(joint.names, function.estimates(x), strict=True)))
    hessian = joint.hessian(mode)[np.ix_(joint.random, joint.random)]
    assert value == pytest.approx(joint(mode)[0] + np.linalg.slogdet(hessian)[1] / 2, abs=1e-4)
    slopes = [(function.value(x + step) - function.value(x - step)) / 2e-3 for step in 1e-3 * np.eye(len(x))]
    assert gradient == pytest.approx(slopes, abs=1e-3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"random_effects": ["growth"]}, "random_effects"),
        ({"random_effects": ["selectivity"]}, "no free curve has `changes`"),
        ({"random_effects": ["fishing"]}, "f_walk"),
        ({"random_effects": ["survival"]}, "no `biology.survival_sigma`"),
        ({"recruitment.deviations": "unset", SIGMA: 0.5}, "gives no years"),
        ({"recruitment.serial_correlation": {"from_year": 2008, "years": [1991, 2005]}}, "cannot be used"),
        ({"selectivity.trawl": WALK}, "an estimated sigma needs random_effects"),
        (
            {
                "random_effects": ["selectivity"],
                "selectivity.trawl": WALK | {"smoothing": {"sigma": 1, "power": 1}},
            },
            "power: must be 0",
        ),
    ],
)
def test_what_cannot_be_integrated_is_refused(linear, overrides, message):
    with pytest.raises(InputError, match=message):
        load(linear, overrides)


@pytest.mark.slow
def test_mcmc_samples_the_marginal_posterior(linear):
    sigmas = np.linspace(0.01, 3, 3000)
    mass = np.cumsum(np.exp([-exact(sigma) for sigma in sigmas]))
    drawn = diagnostics.mcmc(linear, workers=1)["posterior"]["estimate"].sel(parameter=SIGMA)
    assert float(drawn.median()) == pytest.approx(np.interp(0.5, mass / mass[-1], sigmas), rel=0.03)


@pytest.mark.slow
def test_diagnostics_draws_and_futures_work(tmp_path):
    recruitment = {"unfished_biomass": estimate(6000, 1000, 1e6), "steepness": 0.7, "sigma": 0.3}
    path = write_toy(
        tmp_path, random_effects=["recruitment"], recruitment=recruitment | {"deviations": [1995, 2008]}
    )
    verdicts = mse.diagnose(path, output=tmp_path / "checks", peels=2, starts=3, workers=1).set_index("check")
    assert verdicts.loc[["fit", "jitter"], "verdict"].tolist() == ["pass", "pass"]
    assert "fail" not in verdicts["verdict"].tolist()
    draws = {"method": "hessian", "count": 20}
    results, _ = project(tmp_path, path, draws=draws, procedures=[constant(100, "steady")])
    assert float(results["steady"]["spawning_biomass"].min()) > 0
