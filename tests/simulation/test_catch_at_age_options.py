"""The estimator's options, all in one fit, against the manual's objective in plain NumPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

from mse.catch_at_age import fitting
from mse.catch_at_age.assumptions import assumed_by, observed
from mse.catch_at_age.estimator import CatchAtAgeEstimator
from mse.inputs.schema.estimator import CatchAtAgeSettings
from mse.rules.observations import Observations, Samples, Survey

COUNT, FIRST, CHANGE, LAG, H, SIGMA = 14, 2001, 7, 3, 0.8, 0.5
"""The assessment has the ages 2 to 6. The data start a year earlier, and have the ages 1 to 7."""
DRIFT = 1 + 0.1 * np.sin(np.arange(COUNT + 1))[:, None]
M, WEIGHT = np.array([0.5, 0.3, 0.2, 0.2, 0.2]) * DRIFT, np.array([0.3, 0.8, 1.5, 2.2, 3.0]) / DRIFT
FECUNDITY, F_BEFORE, M_BEFORE = WEIGHT * [0.1, 0.5, 1, 1, 1], 0.3, 0.6


def by_year(rows):
    return {"first_year": FIRST, "rows": rows.tolist()}


def stock(f, rises, recruits, first):
    """Numbers, F, the catch in numbers and spawning biomass."""
    curves = np.exp(-np.array([[a + b, b, 0, 0, 0] for a, b in np.reshape(rises, (2, 2))]))
    f, numbers = f[:, None] * curves[1 * (np.arange(len(f)) >= CHANGE)], [np.append(recruits[0], first)]
    z = f + M[: len(f)]
    for year in range(1, len(f)):
        alive = numbers[-1] * np.exp(-z[year - 1])
        numbers.append([recruits[year], *alive[:-2], alive[-2] + alive[-1]])
    spawners = numbers * FECUNDITY[: len(f)] * np.exp(-F_BEFORE * f - M_BEFORE * M[: len(f)])
    return np.array(numbers), f, numbers * f / z * (1 - np.exp(-z)), spawners.sum(axis=1)


def surveyed(numbers, f):
    """Ages 3, 4, and 5 and over, in spring; and the exploitable biomass in autumn."""
    spring, autumn = (numbers * np.exp(-(f + M[: len(f)]) * time) for time in (0.25, 0.75))
    exploitable = np.sum(autumn * f / f[:, -1:] * WEIGHT[: len(f)], axis=1)
    return np.column_stack([spring[:, 1:3], spring[:, 3:].sum(axis=1), exploitable])


RANDOM = np.random.default_rng(1)
RECRUITS = 1000 * np.exp(RANDOM.normal(0, 0.4, COUNT))
TRUE = stock(np.linspace(1.3, 0.7, COUNT), [1.5, 0.5, 0.5, 0.2], RECRUITS, [500, 200, 50, 20])
CATCH, SPAWNERS = np.sum(TRUE[2] * WEIGHT[:COUNT], axis=1), TRUE[3] * np.exp(RANDOM.normal(0, 0.2, COUNT))
SERIES = surveyed(*TRUE[:2]) * [0.1, 0.2, 0.3, 2] * np.exp(RANDOM.normal(0, 0.2, (COUNT, 4)))
SERIES[3, 0], SERIES[5] = 0, np.nan
SHARES = np.array([RANDOM.multinomial(200, row / row.sum()) / 200 for row in TRUE[2]])
SHARES[2] = np.nan
EARLIER = RECRUITS[:6] * 1.2
SETTINGS = {
    "ages": [2, 6],
    "fbar_ages": [3, 5],
    "first_year": FIRST,
    "natural_mortality": by_year(M),
    "fecundity": by_year(FECUNDITY),
    "catch_weight": by_year(WEIGHT),
    "f_before_spawning": F_BEFORE,
    "m_before_spawning": M_BEFORE,
    "steepness": H,
    "recruitment_sigma": SIGMA,
    "recruitment_lag": LAG,
    "selectivity": "free",
    "flat_from": 4,
    "selectivity_changes": [FIRST + CHANGE],
    "composition": "ages",
    "sample_size": 80,
    "indices": {
        "cpue": {"sigma": 0.3, "timing": 0.75},
        "eggs": {"sigma": 0.25, "measures": "spawning", "catchability": 1.1},
    },
    "surveys": {"spring": {"sigma": [9e-3, 0.4, 0.2, 0.3]}},
    "earlier_recruits": {"first_year": FIRST, "values": EARLIER.tolist(), "sigma": 0.3, "scale_sigma": 0.2},
    "earlier_spawning_biomass": {
        "first_year": FIRST + 4,
        "values": [900, 700],
        "sigma": 0.4,
        "scale_sigma": 0,
    },
    "on_failure": "last_fit",
}


def data(count=COUNT, survey=None):
    def given(values):
        return np.concatenate([9 + 0 * values[:1], values[:count]])[None]

    spread = np.eye(5)[[0, 0, 1, 2, 3, 4, 4]].T * [0.25, 0.75, 1, 1, 1, 0.5, 0.5]
    spring = Survey(np.array([1, 3, 4, 5]), given(SERIES[:, [3, 0, 1, 2]]), 0.25, True)
    return Observations(
        year=FIRST + count,
        years=np.arange(FIRST - 1, FIRST + count),
        index={"cpue": given(SERIES[:, 3]), "eggs": given(SPAWNERS)},
        catch=given(CATCH),
        tac=np.ones(1),
        compositions={"ages": Samples(np.arange(1, 8), given(SHARES @ spread), "age")},
        surveys={"spring": survey or spring},
    )


def per_recruit(z):
    return np.exp(-np.append(0, np.cumsum(z[:-1]))) / [1, 1, 1, 1, 1 - np.exp(-z[-1])]


def plain_stock(x):
    f, rises, recruits, first = np.split(x[1:], [COUNT, COUNT + 4, 2 * COUNT + 4])
    return stock(np.exp(f), rises, np.exp(recruits), np.exp(first))


def objective(x):
    (numbers, f, caught, biomass), r0 = plain_stock(x), np.exp(x[0])
    k = r0 * per_recruit(M[0]) * np.exp(-M_BEFORE * M[0]) @ FECUNDITY[0]
    parents = biomass[np.maximum(np.arange(COUNT) - LAG, 0)]
    median = 4 * H * r0 * parents / (k * (1 - H) + (5 * H - 1) * parents) * np.exp(-(SIGMA**2) / 2)
    moderate = np.array([0, 1, 1, 1, 1]) * 0.15
    usual = np.log(CATCH.mean() / (per_recruit(M[0] + moderate) * moderate @ WEIGHT[0]))
    residuals = np.log(np.where(SERIES > 0, SERIES, np.nan) / surveyed(numbers, f))
    earlier = np.log(EARLIER / numbers[:6, 0])
    squares = [
        np.log(np.sum(caught * WEIGHT[:COUNT], axis=1) / CATCH) / 0.05,
        np.log(numbers[:, 0] / median) / SIGMA,
        np.log(numbers[0] / (median[0] * per_recruit(M[0] + f[0])))[1:] / SIGMA,
        ((residuals - np.nanmean(residuals, axis=0)) / [0.4, 0.2, 0.3, 0.3]).ravel(),
        np.log(SPAWNERS / (1.1 * biomass)) / 0.25,
        np.log([900, 700] / biomass[4:6]) / 0.4,
        [(x[0] - usual) / 3, *x[COUNT + 1 : COUNT + 5] / 2],
    ]
    shared = earlier @ np.linalg.solve(0.3**2 * np.eye(6) + 0.2**2, earlier)
    multinomial = 80 * np.nansum(SHARES * np.log(caught / caught.sum(axis=1, keepdims=True)))
    return (np.nansum(np.concatenate(squares) ** 2) + shared) / 2 - multinomial


def estimator():
    return CatchAtAgeEstimator(CatchAtAgeSettings(**SETTINGS), FIRST + COUNT - 1)


def test_all_the_options_together_give_the_plain_fit():
    start = np.concatenate([[7], np.zeros(COUNT + 4), np.full(COUNT, 7), [6, 5, 4, 3]])
    numbers, f, _, biomass = plain_stock(minimize(objective, start, options={"gtol": 1e-3}).x)
    assess = estimator()
    assess(data(COUNT - 2))
    found = assess(data()).whole
    assert found.past_spawning_biomass[0] == pytest.approx(biomass, rel=1e-3)
    assert found.past_f[0] == pytest.approx(f[:, 1:4].mean(axis=1), rel=1e-3)
    alive = numbers[-1] * np.exp(-f[-1] - M[COUNT - 1])
    expected = [np.exp(np.log(numbers[-10:, 0]).mean()), *alive[:-2], alive[-2:].sum()]
    assert found.numbers[0] == pytest.approx(expected, rel=1e-3)
    assert found.fecundity[0] == pytest.approx(FECUNDITY[COUNT - 3 : COUNT].mean(axis=0))


def test_the_last_fit_is_carried_on_through_the_catches(monkeypatch):
    assess = estimator()
    before = assess(data(COUNT - 1)).whole
    monkeypatch.setattr(fitting, "_WARM_STEPS", 1)
    monkeypatch.setattr(fitting, "_COLD_STEPS", 1)
    after = assess(data())
    assert after.fit_failed.all() and not after.whole.failed.any()
    assert after.whole.past_spawning_biomass[0, :-1] == pytest.approx(before.past_spawning_biomass[0])
    f = after.whole.last_f[0] * after.whole.selectivity[0]
    z, numbers = f + M[COUNT - 1], before.numbers[0].copy()
    numbers[0] = after.whole.numbers[0, 1] * np.exp(z[0])
    assert numbers * f / z * (1 - np.exp(-z)) @ WEIGHT[COUNT - 1] == pytest.approx(CATCH[-1], rel=1e-4)


def test_a_survey_is_pooled_at_the_plus_group_and_a_key_takes_ages_to_bins():
    key = np.random.default_rng(2).uniform(size=(5, 7))
    changes = {"surveys": {"spring": {"sigma": 0.2}}, "indices": {}, "earlier_recruits": None}
    changes["earlier_spawning_biomass"] = None
    settings, years = (
        CatchAtAgeSettings(**SETTINGS | changes, age_key=key.tolist()),
        range(FIRST, FIRST + COUNT),
    )
    older = data(survey=Survey(np.arange(5, 9), np.tile([1.0, 2, 3, 4], (1, COUNT + 1, 1)), 0.5, False))
    _, sampled, logs = observed(settings, older, years)
    assumed = assumed_by(settings, older, years)[1]
    assert np.exp(logs[0, 0]) == pytest.approx([1, 9])
    assert np.arange(5) @ assumed.gears[0] == pytest.approx([3, 4])
    assert assumed.bins == pytest.approx(key)
    assert sampled[0, 0] == pytest.approx(80 * older.compositions["ages"].proportions[0, 1])
