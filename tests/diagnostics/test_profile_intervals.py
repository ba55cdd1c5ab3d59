import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from mse import diagnostics
from mse.conditioning.diagnostics.profile_ends import find_end
from mse.conditioning.search.bfgs import visit
from tests.diagnostics.toy import K, estimate, plain_errors, plain_history, plain_nll, write_toy

RISE = 1.6448536**2 / 2


def ends(table, quantity):
    return table[table["quantity"] == quantity].iloc[-1][["profile_low", "profile_high"]].tolist()


def plain_ends(nll):
    best = minimize_scalar(nll, bounds=(3000, 20_000))
    return np.array([brentq(lambda k: nll(k) - best.fun - RISE, best.x, far) for far in (2800, 1e6)])


def test_the_main_quantities_match_a_plain_profile(tmp_path):
    table, scale = diagnostics.intervals(write_toy(tmp_path)), plain_ends(plain_nll)
    biomass = np.array([plain_history(k)[0, -1] for k in scale])
    assert ends(table, "unfished_biomass") == pytest.approx(scale, rel=2e-3)
    assert ends(table, "spawning_biomass") == pytest.approx(biomass, rel=3e-3)
    assert ends(table, "depletion") == pytest.approx(biomass / scale, rel=2e-3)
    best = table.drop_duplicates("quantity").set_index("quantity")["estimate"]
    assert ends(table, "msy") == pytest.approx(scale * best["msy"] / best[K], rel=2e-3)
    assert ends(table, "b_over_b_msy") == pytest.approx(biomass / scale / best["b_msy_over_k"], rel=2e-3)
    assert table["profile_low"].count() == 6 and (table["profile_remark"] == "").all()


@pytest.mark.slow
def test_an_estimated_sigma_costs_degrees_of_freedom(tmp_path):
    table = diagnostics.intervals(write_toy(tmp_path), overrides={"indices.cpue.sigma": "unset"})
    expected = plain_ends(lambda k: (20 - 1 - 2) / 2 * np.log(plain_errors(k).var()))
    assert ends(table, "unfished_biomass") == pytest.approx(expected, rel=2e-3)


def test_a_bound_that_cuts_the_interval_off_is_named(tmp_path):
    low, high = plain_ends(plain_nll)
    bound = round(0.97 * high)
    table = diagnostics.intervals(write_toy(tmp_path), overrides={K: estimate(4000, 1000, bound)})
    assert ends(table, "unfished_biomass") == pytest.approx([low, bound], rel=2e-3)
    assert "bound" in table[table["quantity"] == "depletion"].iloc[-1]["profile_remark"]


def test_a_fit_on_a_bound_still_has_its_other_end(tmp_path):
    with pytest.warns(UserWarning, match="on its bound"):
        table = diagnostics.intervals(write_toy(tmp_path), overrides={K: estimate(3500, 1000, 4000)})
    low = brentq(lambda k: plain_nll(k) - plain_nll(4000) - RISE, 2800, 4000)
    assert ends(table, "unfished_biomass") == pytest.approx([low, 4000], rel=2e-3)


def test_an_end_is_the_extreme_of_a_curved_quantity_over_several_parameters():
    def objective(x):
        return x @ x / 2, x

    def quantity(x):
        parts = np.exp([1, 0.4] * x)
        return np.log(parts.sum()), [1, 0.4] * parts / parts.sum()

    angles = np.linspace(0, 2 * np.pi, 3000)
    around = [quantity(np.sqrt(2 * RISE) * np.array([np.cos(a), np.sin(a)]))[0] for a in angles]
    best = visit(objective, np.zeros(2))
    found = [
        quantity(find_end(objective, quantity, best, np.eye(2), RISE, side).values)[0] for side in (-1, 1)
    ]
    assert found == pytest.approx([min(around), max(around)], abs=5e-3)
