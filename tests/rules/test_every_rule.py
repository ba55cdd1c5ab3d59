"""What must hold for each built-in rule, whatever the data."""

import numpy as np
import pytest

import mse.rules
from mse.management.loading import BUILT_IN
from mse.management.manager import KnownData, Manager
from mse.management.signatures import check_procedure
from mse.rules import Samples
from tests.rules.helpers import procedure
from tests.rules.plain_production import simulate

pytestmark = pytest.mark.filterwarnings("error")

INDEX, SAMPLE = {"index": "cpue"}, {"composition": "lengths"}
# The parameters, the one to tune, and whether the TAC rises (1) or falls (-1) with it.
CASES = {
    "constant_catch": ({"catch": 50}, "catch", 1),
    "index_harvest_rate": ({**INDEX, "rate": 9}, "rate", 1),
    "index_slope": ({**INDEX, "years": 12, "gain_down": 2, "target_slope": 0.01}, "target_slope", -1),
    "index_target": ({**INDEX, "years": 12, "target": 50}, "target", -1),
    "index_slope_target": ({**INDEX, "target": 50}, "target", -1),
    "index_blend": ({"levels": {"cpue": 50, "recruits": 1}, "slope_gain": 1, "target": 1}, "target", -1),
    "index_hockey_stick": ({**INDEX, "catch": 90, "threshold": 50}, "catch", 1),
    "recruit_index": ({"index": "recruits", "catch": 90, "asymmetry": 0.5}, "catch", 1),
    "mean_length": ({**SAMPLE, "catch": 90, "limit": 20, "target": 30}, "catch", 1),
    "ices_rfb": ({**INDEX, **SAMPLE, "reference_length": 30, "multiplier": 0.9}, "multiplier", 1),
    "ices_rb": ({**INDEX, "multiplier": 0.9}, "multiplier", 1),
    "ices_chr": ({**INDEX, "rate": 9, "multiplier": 0.5}, "multiplier", 1),
    "production_model": ({**INDEX, "fraction": 0.8}, "fraction", 1),
    "fox_recruitment": ({**INDEX, **SAMPLE, "young_below": 20, "fraction": 0.8}, "fraction", 1),
}
every_rule = pytest.mark.parametrize("name", CASES)


@pytest.fixture(scope="module")
def awkward():
    """Replicate 0 has no data, 1 has collapsed, 2 has dropped to exact zeros, and 12 on have gaps."""
    random = np.random.default_rng(3)
    data = simulate(24, shape=1, years=45).data
    catch, cpue = data.catch.copy(), data.index["cpue"].copy()
    recruits, proportions = random.lognormal(size=cpue.shape), random.dirichlet(np.ones(20), cpue.shape)
    for series in (cpue, recruits, proportions):
        series[12:][random.random((12, 45)) < 0.3] = np.nan
        series[0] = np.nan
    for series in (catch, cpue, recruits):
        series[1, -15:] *= np.logspace(-0.3, -200, 15)
        series[2, -8:] = 0
    samples = Samples(np.arange(10.0, 50, 2), proportions, "length")
    return KnownData(data.years, {"cpue": cpue, "recruits": recruits}, catch, {}, {"lengths": samples})


def decide(name, record, rows=slice(None), years=slice(None), **changes):
    part = KnownData(
        record.years[years],
        {key: values[rows, years] for key, values in record.index.items()},
        record.catch[rows, years],
        {},
        {
            key: one._replace(proportions=one.proportions[rows, years])
            for key, one in record.compositions.items()
        },
    )
    loaded = procedure(rule=name, parameters=CASES[name][0] | changes)
    check_procedure(loaded, indices=record.index, compositions=record.compositions)
    year = int(record.years[-1]) + 1
    return Manager(loaded, year, {"all": 100.0}, len(part.catch)).decide(year, part)


def test_every_built_in_rule_is_public_and_covered_here():
    read_no_series = {"constant_f", "constant_effort", "ices_advice", "escapement", "spr_forty_ten"}
    assert set(CASES) | read_no_series == set(BUILT_IN) <= set(mse.rules.__all__)


@every_rule
def test_a_rule_fails_without_data_but_not_on_a_collapse(name, awkward):
    advice = decide(name, awkward)
    assert advice.failed[0] == (name not in ("constant_catch", "recruit_index"))
    assert not advice.failed[1:12].any()
    assert (advice.tac[0, advice.failed] == 100).all()


@every_rule
@pytest.mark.parametrize("years", [0, 1, 2])
def test_a_lag_that_hides_nearly_all_data_is_no_error(name, years, awkward):
    advice = decide(name, awkward, years=slice(years))
    assert advice.failed[0] == (name not in ("constant_catch", "recruit_index"))


@every_rule
def test_a_replicate_gets_the_same_bits_in_any_block(name, awkward):
    whole = decide(name, awkward).tac[0]
    alone = [decide(name, awkward, [row]).tac[0, 0] for row in range(24)]
    assert alone == whole.tolist()
    for rows in ([17, 3, 9, 9, 1], [5] * 7):
        assert decide(name, awkward, rows).tac[0].tolist() == whole[rows].tolist()


@every_rule
def test_the_tac_is_monotone_in_the_tuning_parameter(name, awkward):
    parameters, key, sign = CASES[name]
    tacs = [decide(name, awkward, **{key: parameters[key] * scale}).tac for scale in (0.5, 1, 2)]
    changes = sign * np.diff(tacs, axis=0)
    assert (changes >= 0).all()
    assert (changes.max(axis=(1, 2)) > 0).all()
