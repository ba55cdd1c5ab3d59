"""The ICES statistics against plain loops, and the error of risk 3 against repeated sampling."""

import numpy as np
import pytest
from scipy.stats import norm

import mse
from mse.errors import InputError
from mse.metrics.estimates import Sample
from tests.metrics.synthetic import by_hand, make_study, with_agreed, with_references
from tests.support import write_experiment

B_LIM = [520_000.0, 480_000.0]
STUDY = with_agreed(with_references(make_study()[0]), b_lim=B_LIM, b_trigger=600_000.0)
STUDY["landings"] = 0.8 * STUDY["catch"]


def test_the_default_table_has_the_ices_figures_of_plain_loops():
    table = mse.performance(STUDY, periods={"late": [2026, 2031]}).query("period == 'late'")
    value = table.set_index(["trial", "procedure", "statistic"])["value"].sort_index()
    assert "risk_at_least_once" not in set(table["statistic"])
    for trial, b_lim in zip(STUDY["trial"].values, B_LIM, strict=True):
        for procedure in STUDY["procedure"].values:
            one = STUDY.sel(trial=trial, procedure=procedure, year=slice(2026, 2031))
            futures = one["spawning_biomass"].values.tolist()
            p = [sum(future[y] < b_lim for future in futures) / len(futures) for y in range(6)]
            expected = {
                "ices_risk_1": sum(p) / 6,
                "ices_risk_2": sum(min(future) < b_lim for future in futures) / len(futures),
                "ices_risk_3": max(p),
                "mean_fbar": one["fbar"].mean("year").median(),
                "mean_landings": 0.8 * one["catch"].mean("year").median(),
                "mean_discards": 0.2 * one["catch"].mean("year").median(),
            }
            for name, number in expected.items():
                assert value[trial, procedure, name] == pytest.approx(float(number))
    risks = value["reference", "Follow the index"]
    assert 0 < risks["ices_risk_1"] < risks["ices_risk_3"] < risks["ices_risk_2"] < 1


@pytest.mark.parametrize(
    ("statistic", "key"),
    [
        ("ices_risk_3", "reference_points.b_lim"),
        ("mean_fbar", "fbar_ages"),
        ("mean_fbar_over_f_msy", "fbar_ages and projection.reference_points.f_msy"),
        ({"statistic": "time_to_rebuild", "target": {"b_over_b_trigger": 1}}, "reference_points.b_trigger"),
    ],
)
def test_what_is_lacking_is_named_before_anything_is_simulated(tmp_path, statistic, key):
    experiment = write_experiment(tmp_path, performance={"statistics": [statistic]})
    with pytest.raises(InputError, match=rf"performance.statistics\[1\]: \w+ needs projection.{key} in"):
        mse.run(experiment, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match=f"needs projection.{key} in"):
        mse.performance(make_study()[0], statistics=[statistic])


def test_a_trial_without_blim_is_refused_and_not_called_safe(tmp_path):
    experiment = write_experiment(tmp_path, trials={"with": {"projection.reference_points.b_lim": 5000}})
    with pytest.raises(InputError, match="b_lim in every trial"):
        mse.tune(experiment, statistic="ices_risk_3", target=0.05)
    partly = with_agreed(STUDY, b_lim=[520_000, np.nan])
    assert "ices_risk_3" not in set(mse.performance(partly)["statistic"])
    with pytest.raises(InputError, match="b_lim in every trial"):
        mse.performance(partly, statistics="ices_risk_3")


def _futures(random, replicates=1000, years=20, correlation=0.8):
    """Standard normal in every year."""
    z = random.standard_normal((replicates, years))
    for year in range(1, years):
        z[:, year] = correlation * z[:, year - 1] + (1 - correlation**2) ** 0.5 * z[:, year]
    return z


@pytest.mark.slow
@pytest.mark.parametrize("risks", [np.full(20, 0.05), np.linspace(0.01, 0.05, 20)], ids=["level", "rising"])
def test_the_error_of_risk_3_is_its_spread_over_seeds(risks):
    random, found = np.random.default_rng(1), []
    for _ in range(120):
        z = _futures(random)
        low, high = (Sample.of((z < norm.ppf(scale * risks)) * 1.0) for scale in (1, 1.2))
        paired = np.linalg.norm(low.influence("mean") - high.influence("mean"))
        found.append((*low.estimate("mean"), high.estimate("mean").value, paired, low.worst.excess))
    value, error, higher, paired, excess = np.transpose(found)
    # The worst year's own errors would be 1.7 and 2 times these spreads where the risk is level.
    assert error.mean() == pytest.approx(value.std(), rel=0.33)
    assert paired.mean() == pytest.approx((higher - value).std(), rel=0.25)
    assert np.mean(value - excess <= 0.05) > 0.94


def test_one_bad_year_has_the_error_of_a_proportion():
    events = np.zeros((400, 5))
    events[:120, 2], events[::50, 4] = 1, 1
    assert Sample.of(events).estimate("mean") == pytest.approx((0.3, (0.3 * 0.7 / 399) ** 0.5))


def test_a_failure_that_the_upward_bias_explains_is_a_close_call():
    z = _futures(np.random.default_rng(2), years=31, correlation=0)
    biomass = [np.where(z < norm.ppf(risk), 100.0, 500.0) for risk in (0.05, 0.1)]
    thresholds = [{"statistic": "ices_risk_3", "at_most": 0.05}]
    table = mse.performance(with_agreed(by_hand(spawning_biomass=biomass)), thresholds=thresholds)
    truly_5, truly_10 = table.query("statistic == 'ices_risk_3'").itertuples()
    assert truly_5.value - 1.96 * truly_5.standard_error > 0.05
    assert (truly_5.passes, truly_5.close_call) == (False, True)
    assert (truly_10.passes, truly_10.close_call) == (False, False)
