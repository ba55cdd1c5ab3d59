"""Closures and lambdas as rules and statistics, wherever the work is done."""

import importlib
import pickle
import sys
import threading

import numpy as np
import pytest
import xarray as xr

import mse
from tests.notebook.stock import flat, of, quiet

pytestmark = quiet
SIZE = {"years": 8, "replicates": 600}  # two blocks, or no worker would be used


@pytest.fixture(scope="module", params=["here", "workers", "cluster"])
def place(request):
    if request.param != "cluster":
        yield {"workers": 1 if request.param == "here" else 2}
        return
    from distributed import LocalCluster

    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        yield {"scheduler": cluster.scheduler_address}


@pytest.mark.slow
def test_closures_follow_their_latest_values(model, place):
    rate = price = None
    procedure = mse.Procedure("Rate", lambda data: rate * data.index["cpue"][:, -1])
    performance = {"statistics": {"Worth": lambda results: price * results.catch.sum("year")}}
    for rate, price in [(1000, 2.0), (1500, 3.0)]:
        results = mse.project(model, procedure, performance=performance, **SIZE, **place)
        seen = results.observed_index.sel(index="cpue").values[0, 0, :, :7]
        np.testing.assert_allclose(of(results, "tac")[:, 0], rate * 1.1, rtol=1e-6)
        np.testing.assert_allclose(of(results, "tac")[:, 1:8], rate * seen, rtol=1e-6)
        worth = np.median(price * of(results, "catch")[:, :8].sum(axis=1))
        assert mse.performance(results).value.item() == pytest.approx(worth, rel=1e-6)


def test_the_numbers_are_the_same_anywhere(model, place):
    def noisy(data, *, weights):
        return data.index["cpue"][:, -1] * weights.sum() * data.random.uniform(1, 2)

    procedures = [
        mse.Procedure("Noisy", noisy, parameters={"weights": np.array([400, 600])}),
        mse.Procedure("Single", mse.per_replicate(lambda data: data.random.normal(2000, 100))),
    ]
    here = mse.project(model, procedures, **SIZE, workers=1)
    xr.testing.assert_equal(mse.project(model, procedures, **SIZE, **place), here)


def test_an_edited_module_is_not_served_stale(model, place, tmp_path, monkeypatch):
    def tacs():
        results = mse.project(model, mse.Procedure("Mine", mine.rule), **SIZE, **place)
        return set(of(results, "tac")[:, :8].flat)

    text = "import my_helper\ndef rule(data):\n    return data.tac * 0 + my_helper.TONNES"
    (tmp_path / "my_rules.py").write_text(text)
    (tmp_path / "my_helper.py").write_text("TONNES = 1000")
    monkeypatch.syspath_prepend(tmp_path)
    mine = importlib.import_module("my_rules")
    try:
        assert tacs() == {1000}
        mine.my_helper.TONNES = 1200
        assert tacs() == {1200}
        (tmp_path / "my_rules.py").write_text(text + " / 2")
        importlib.reload(mine)
        assert tacs() == {600}
    finally:
        del sys.modules["my_rules"], sys.modules["my_helper"]


def test_a_rule_that_cannot_be_sent_runs_here_and_says_so(model):
    lock = threading.Lock()
    procedure = mse.Procedure("Locked", lambda data: data.tac * 0 + 500 + lock.locked())
    assert of(mse.project(model, procedure, **SIZE, workers=1), "tac")[0, 0] == 500
    with pytest.raises(mse.InputError, match=r"Locked.*cannot be sent to a worker.*workers=1"):
        pickle.dumps(procedure)


def test_a_fleet_in_a_table_may_have_a_function(model):
    table = {"name": "Own", "fleets": {"trawl": {"rule": flat(700)}}}
    assert (of(mse.project(model, table, **SIZE), "tac")[:, :8] == 700).all()


def test_a_rule_that_raises_is_named_with_its_error(model):
    with pytest.raises(mse.RuleError, match=r"\"Broken\", year 2004.*KeyError: 'last'"):
        mse.project(model, mse.Procedure("Broken", lambda data: data.memory["last"]), **SIZE)
