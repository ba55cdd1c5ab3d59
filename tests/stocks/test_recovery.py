"""A quick run of the simulation tests; `python -m benchmarks.recovery` uses more seeds."""

import numpy as np
import pandas as pd
import pytest

from validation import recovery

SEEDS = range(1000, 1030)


@pytest.mark.parametrize(
    ("study", "precision"),
    [
        ("Punt-Kennedy, 200,000 fish", 0.01),
        ("Multinomial, 50,000 fish", 0.03),
        ("Tags, K", 0.2),
        ("Tags, reporting", 0.2),
        ("Tags, loss", 0.7),
    ],
)
@pytest.mark.slow
def test_known_values_are_recovered_without_bias(study, precision):
    found = recovery.recover(study, SEEDS)
    assert (found.bias.abs() < 3 * found.standard_error).all(), found
    assert (found.spread < precision).all(), found


@pytest.mark.parametrize("study", ["Punt-Kennedy, 2,000 fish", "Multinomial, 500 fish"])
@pytest.mark.slow
def test_an_estimated_spread_of_truncated_lengths_converges(study):
    # With a sharp cut, about a third of these fits end on a kink, where the gradient does not vanish.
    assert (recovery.recover(study, SEEDS).converged == len(SEEDS)).all()


def test_the_saved_small_sample_bias_of_punt_kennedy_is_met_with_other_seeds():
    study = "Punt-Kennedy, 200 fish"
    # The errors have long tails, so 30 seeds would understate their own standard error.
    saved, found = pd.read_csv(recovery.SAVED), recovery.recover(study, range(1000, 1200))
    assert list(saved.study.unique()) == list(recovery.STUDIES)
    saved = saved[saved.study == study].reset_index()
    assert (abs(found.bias - saved.bias) < 3 * np.hypot(found.standard_error, saved.standard_error)).all()
    assert (found.bias.abs() > 3 * found.standard_error).all()
