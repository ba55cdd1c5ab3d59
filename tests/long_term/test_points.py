"""The search over F, on curves whose answers have a closed form."""

import numpy as np
import pytest

from mse.inputs.schema.scan import ScanSpec
from mse.long_term.points import capped, scan, standard_errors
from mse.long_term.runs import GROUPS, LongRun

SPREAD = np.array([0.5, 0.8, 1, 1.2, 1.5])
HALF_RANGE = 0.05**0.5


def scanned(biomass, guess=0.3, b_lim=None, spread=SPREAD, groups=(1.0,) * GROUPS):
    def run(values):
        by_f = [np.outer([f * biomass(f), f * biomass(f), biomass(f)], spread) for f in values]
        return [LongRun(one, np.multiply.outer(groups, one), np.nan, one[2, 2]) for one in by_f]

    return scan(run, guess, ScanSpec(b_lim=b_lim))


def schaefer(r):
    return lambda f: 1000 * max(1 - f / r, 0)


@pytest.mark.parametrize("r", [0.02, 0.6, 2.5])
@pytest.mark.parametrize("guess", [0.003, 0.21, 9.0])
def test_the_answers_do_not_hang_on_where_the_scan_starts(r, guess):
    expected = {
        "f_msy": r / 2,
        "f_msy_lower": r / 2 * (1 - HALF_RANGE),
        "f_msy_upper": r / 2 * (1 + HALF_RANGE),
        "f_p05": 0.6 * r,
        "f_p50": 0.8 * r,
    }
    assert scanned(schaefer(r), guess, b_lim=200).points == pytest.approx(expected, rel=0.004)


def test_a_peak_at_the_edge_of_a_collapse_is_found():
    found = scanned(lambda f: (f < 0.437) * 1000 / (1 + f), spread=np.ones(5)).points
    assert [found["f_msy"], found["f_msy_upper"]] == pytest.approx([0.437, 0.437], rel=0.002)


@pytest.mark.parametrize("biomass", [lambda f: 1000 / (1 + f), lambda f: 0.0])
def test_a_yield_with_no_peak_has_no_f_msy(biomass):
    assert np.isnan(list(scanned(biomass).points.values())).all()


@pytest.mark.parametrize(
    ("b_lim", "expected"),
    [
        (100, [0.3, 0.3 * (1 - HALF_RANGE), 0.3 * (1 + HALF_RANGE)]),
        (300, [0.3, 0.3 * (1 - HALF_RANGE), 0.32]),
        (400, [0.16, 0.3 - (0.09 - 0.95 * 0.16 * 0.44) ** 0.5, 0.16]),
        (600, [np.nan] * 3),
    ],
)
def test_f_p05_with_the_rule_caps_f_msy_and_its_range(b_lim, expected):
    found = capped(scanned(schaefer(0.6), b_lim=b_lim), scanned(schaefer(0.8), b_lim=b_lim))
    ends = [found[name] for name in ("f_msy", "f_msy_lower", "f_msy_upper")]
    assert ends == pytest.approx(expected, rel=0.004, nan_ok=True)


def test_f_p05_is_the_choice_where_yield_rises_all_the_way():
    rising = scanned(lambda f: 1000 / (1 + f), b_lim=250)
    assert capped(rising, rising)["f_msy"] == pytest.approx(1, rel=0.002)


def test_the_standard_error_is_that_of_a_mean_of_groups():
    groups = 1 + 0.02 * np.resize([1, -1], GROUPS)
    errors = standard_errors(scanned(schaefer(0.6), b_lim=200, groups=groups), None)
    assert errors[0, 3] == pytest.approx(0.6 * 0.4 * groups.std(ddof=1) / GROUPS**0.5, rel=0.01)
