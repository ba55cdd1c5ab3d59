import numpy as np
import pytest

from mse.errors import InputError
from mse.importers.ices import sam_draws
from tests.importers.ices.r_samples import AGES, COVARIANCE, LOG_F, NUMBERS, YEARS, read, sam_fit, sparse
from tests.importers.ices.r_writer import R, save_rds

NAN = np.nan


@pytest.fixture
def saved(tmp_path):
    return lambda **changes: read(save_rds(tmp_path / "fit.rds", sam_fit(**changes)))[0]


def test_the_estimate_comes_first(saved):
    fit = saved()
    assert (fit.program, fit.years, fit.ages, fit.fbar_ages) == ("SAM 0.12.0", YEARS, AGES, (2, 3))
    assert fit.numbers.shape == fit.f.shape == (201, 4, 1, 3)
    assert fit.numbers[0, :, 0] == pytest.approx(NUMBERS)
    assert fit.f[0, 1, 0] == pytest.approx([0, 0.2, 0.6])
    assert fit.survival_sigma == pytest.approx([0, 0.2, 0.1])
    np.testing.assert_allclose(fit.catch_numbers[0, :, 0], [[0, 21, 31], [0, 22, 32], [0, 23, 33], [NAN] * 3])
    np.testing.assert_allclose(fit.landed_share[0, 2:, 0], [[0, 0.5, 1], [NAN] * 3])
    np.testing.assert_allclose(fit.totals["catch"][:2], [[7, 8, 9, NAN], [NAN] * 4])
    assert not any(finding.warns for finding in fit.findings)


def test_ages_may_share_their_f(saved):
    fit = saved(conf={"keyLogFsta": np.array([[0, 1, 1], [-1] * 3, [-1] * 3])})
    assert fit.f[0, 0, 0] == pytest.approx([0.1, 0.5, 0.5])
    assert (fit.f[..., 1] == fit.f[..., 2]).all()


def test_a_survey_with_a_start_and_an_end_is_at_their_middle(saved):
    times = {"sampleTimes": None, "sampleTimesStart": [0, 0.6, 0.1], "sampleTimesEnd": [1, 0.9, 0.1]}
    assert [survey.timing for survey in saved(data=times).surveys] == pytest.approx([0.75, 0.1])


def test_the_fits_that_a_multi_stock_fit_started_from_are_not_taken_for_it(tmp_path):
    joint = R({"North": sam_fit(), "South": sam_fit()}, {"class": ["msam", "samset"]})
    with pytest.raises(InputError, match="a multi-stock SAM fit is not read"):
        read(save_rds(tmp_path / "fit.rds", joint), "North")


def test_surveys(saved):
    at_age, biomass = saved().surveys
    assert (at_age.name, at_age.years, at_age.ages) == ("autumn", range(2002, 2005), range(1, 3))
    assert (at_age.timing, at_age.plus_group) == (0.625, True)
    np.testing.assert_allclose(at_age.values, [[5, 6], [NAN, NAN], [7, NAN]])
    assert (biomass.ages, biomass.measures, biomass.values.item()) == (None, "total", pytest.approx(80))
    of_catch = saved(conf={"keyBiomassTreat": [-1, -1, 1]}).surveys[1]
    assert np.isnan(of_catch.values).all() and "acoustic is left out" in of_catch.remark


def test_modelled_biology_replaces_the_data_and_stops_with_the_fit(saved):
    fit = saved(
        conf={"matureModel": 1, "mortalityModel": 1, "stockWeightModel": 0},
        pl={"logitMO": np.log(np.tile([1 / 9, 1, 4], (14, 1))), "logNM": np.log(np.full((14, 3), 0.7))},
    )
    assert fit.maturity[0, :, 0] == pytest.approx(np.tile([0.1, 0.5, 0.8], (4, 1)))
    assert fit.natural_mortality == pytest.approx(0.7)
    assert fit.stock_weight[0, 0, 0].tolist() == [0.5, 1, 2]


def test_fleets_are_joined_by_their_shares_of_the_catch(saved):
    def by_fleet(*values):
        return np.tile(values, (3, 3, 1))

    fit = saved(
        conf={"keyLogFsta": np.array([[-1, 0, 0], [1, 1, -1], [-1] * 3])},
        data={
            "fleetTypes": [0, 0, 3],
            "catchMeanWeight": by_fleet(1.0, 4.0),
            "landFrac": by_fleet(1.0, 0.2),
            "landMeanWeight": by_fleet(1.0, 5.0),
        },
    )
    assert fit.f[0, 0, 0] == pytest.approx([0.5, 0.6, 0.1])
    assert fit.catch_weight[0, 0, 0] == pytest.approx([4, 3.5, 1])
    assert fit.landed_share[0, 0, 0] == pytest.approx([0.2, 1 / 3, 1])
    assert fit.landed_weight[0, 0, 0] == pytest.approx([5, 3, 1])
    assert fit.catch_numbers[0, 1, 0] == pytest.approx([5, 28, 32])
    assert "2 fleets are joined" in fit.findings[0].text


def errors_of(fit):
    """(draw, year, state)"""
    states = np.log(np.concatenate([fit.numbers, fit.f[..., 1:]], axis=-1))[:, :, 0]
    return states[1:] - states[0]


def assert_drawn_from(errors, covariance):
    """Each entry within four and a half of its standard errors."""
    variances = np.diag(covariance)
    allowed = 4.5 * np.sqrt((np.outer(variances, variances) + covariance**2) / len(errors))
    assert (np.abs(errors.T @ errors / len(errors) - covariance) < allowed).all()


def test_the_last_year_is_drawn_from_its_covariance_and_always_alike(saved, monkeypatch):
    assert (saved().numbers == saved().numbers).all()
    monkeypatch.setattr(sam_draws, "DRAWS", 20_000)
    errors = errors_of(saved())
    assert (errors[:, :-1] == 0).all()
    assert_drawn_from(errors[:, -1], COVARIANCE)


def test_a_joint_precision_draws_every_year(saved, monkeypatch):
    monkeypatch.setattr(sam_draws, "DRAWS", 20_000)
    names = ["logFpar"] + ["logF"] * 8 + ["logN"] * 12 + ["missing"]
    precision = np.diag(np.linspace(40, 200, 22)) - 18 * (np.eye(22, k=1) + np.eye(22, k=-1))
    fit = saved(sdrep={"jointPrecision": sparse(precision, names)})
    errors = errors_of(fit)
    in_order = np.concatenate([errors[..., 3:].reshape(-1, 8), errors[..., :3].reshape(-1, 12)], axis=1)
    assert_drawn_from(in_order, np.linalg.inv(precision)[1:-1, 1:-1])
    assert "joint precision" in fit.draws


def test_a_joint_precision_that_cannot_serve_leaves_the_last_year(saved):
    fit = saved(sdrep={"jointPrecision": sparse(np.eye(2), ["logN", "logF"])})
    assert "last year" in fit.draws and "joint precision is not used" in fit.findings[0].text


@pytest.mark.parametrize(
    ("report", "words"),
    [
        ({"covY": None}, "lacks the covariance"),
        ({"pdHess": False}, "may not have converged"),
        ({"covY": -COVARIANCE}, "covY is not positive definite"),
        ({"covY": COVARIANCE * NAN}, "covY is not positive definite"),
        ({"estY": np.zeros(5)}, "not of the N and F in the last year"),
    ],
)
def test_without_its_uncertainty_the_fit_says_what_is_missing(saved, report, words):
    fit = saved(sdrep=report)
    (finding,) = fit.findings
    assert (len(fit.numbers), fit.draws, finding.warns) == (1, "", True)
    assert words in finding.text


def test_without_its_process_error_the_fit_says_so(saved):
    fit = saved(pl={"logSdLogN": None})
    assert fit.survival_sigma is None
    assert any(finding.warns and "logSdLogN" in finding.text for finding in fit.findings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"pl": {"logF": LOG_F[:1]}},
            "pl$logF: holds 1 × 4 numbers, where the rest of the fit calls for 2 × 4",
        ),
        ({"data": {"natMor": None}}, "data$natMor: is missing"),
        ({"conf": {"fbarRange": [2, 6]}}, "conf$fbarRange: the ages 2 to 6 are not among the fit's"),
    ],
)
def test_a_fit_at_odds_with_itself_is_refused(saved, changes, message):
    with pytest.raises(InputError) as error:
        saved(**changes)
    assert str(error.value) == f"fit.rds: {message}"
