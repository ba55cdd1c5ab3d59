"""A second run computes only what is new, and never reuses stale work."""

import pytest
import xarray as xr

import mse
from mse.simulation.loop import Block
from mse.storage import checkpoints
from tests.support import constant
from tests.workflows.studies import FOLLOW, NOISY, RULE, assert_same_bits, run, study

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def simulated(monkeypatch):
    """The (procedure, block) pairs simulated since the list was last cleared."""
    calls, simulate = [], Block.simulate

    def counting(self, procedure, **options):
        calls.append((procedure.name, self._streams.block))
        return simulate(self, procedure, **options)

    monkeypatch.setattr(Block, "simulate", counting)
    return calls


def test_the_same_command_again_computes_nothing(tmp_path):
    experiment = study(tmp_path, trials={"over": {"projection.catch_multiplier": 1.2}})
    first, tasks = run(experiment, tmp_path / "out")
    assert tasks == {"Fitting": 1, "Evaluating": 2, "Simulating": 6}
    written = (tmp_path / "out" / "fit.nc").stat().st_mtime_ns
    second, tasks = run(experiment, tmp_path / "out")
    assert tasks == {} and (tmp_path / "out" / "fit.nc").stat().st_mtime_ns == written
    xr.testing.assert_identical(first, second)


def test_adding_a_procedure_or_replicates_computes_only_those(tmp_path, simulated):
    run(study(tmp_path), tmp_path / "out")
    simulated.clear()
    experiment = study(tmp_path, procedures=[constant(900), FOLLOW, constant(2000)])
    run(experiment, tmp_path / "out")
    assert simulated == [("C900", 0), ("C900", 1), ("C900", 2)]
    simulated.clear()
    run(experiment, tmp_path / "out", replicates=1600)
    assert {block for _, block in simulated} == {2, 3}
    run(experiment, tmp_path / "fresh", replicates=1600)
    assert_same_bits(tmp_path / "out", tmp_path / "fresh")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


CHANGES = {
    "model": (lambda folder: edit(folder / "model/model.toml", "plus_group = 25", "plus_group = 24"), True),
    "catch": (lambda folder: edit(folder / "model/catch_west.csv", "2524", "2525"), True),
    "index": (lambda folder: edit(folder / "model/indices_west.csv", "1.009", "1.109"), True),
    "projection": (lambda folder: study(folder, set={"projection.recruitment_sigma": 0.5}), False),
    "years": (lambda folder: study(folder, years=6), False),
    "rule source": (lambda folder: study(folder, RULE.replace("0.8", "0.7")), False),
    "trial": (lambda folder: study(folder, set=NOISY | {"recruitment.steepness": 0.6}), True),
}


@pytest.mark.parametrize(("change", "refits"), CHANGES.values(), ids=CHANGES)
def test_a_change_is_noticed(tmp_path, change, refits):
    experiment = study(tmp_path)
    before, _ = run(experiment, tmp_path / "out")
    change(tmp_path)
    after, tasks = run(experiment, tmp_path / "out")
    assert ("Fitting" in tasks) == refits and not after.tac.equals(before.tac)
    run(experiment, tmp_path / "fresh")
    assert_same_bits(tmp_path / "out", tmp_path / "fresh")
    assert len(list((tmp_path / "out/.checkpoints").iterdir())) == len(
        list((tmp_path / "fresh/.checkpoints").iterdir())
    )


def test_another_versions_work_is_not_reused(tmp_path, monkeypatch):
    _, first = run(study(tmp_path), tmp_path / "out")
    monkeypatch.setattr(checkpoints, "code_version", lambda: "another")
    assert run(study(tmp_path), tmp_path / "out")[1] == first


@pytest.mark.parametrize("kind", ["root", "cells", "block"])
@pytest.mark.parametrize("damage", ["empty", "cut", "flipped"])
@pytest.mark.slow
def test_a_damaged_checkpoint_is_redone(tmp_path, kind, damage):
    first, _ = run(study(tmp_path), tmp_path / "out")
    path = min((tmp_path / "out/.checkpoints").glob(f"{kind}-*"))
    content = bytearray(path.read_bytes())
    content[content.rindex(b"NUMPY") + 125] ^= 1
    path.write_bytes({"empty": b"", "cut": path.read_bytes()[:-200], "flipped": content}[damage])
    second, tasks = run(study(tmp_path), tmp_path / "out")
    assert sum(tasks.values()) == 1
    xr.testing.assert_identical(first, second)


@pytest.mark.parametrize("other", [{"file": "other.toml"}, {"seed": 2}])
def test_another_experiments_results_need_force(tmp_path, other):
    first, _ = run(study(tmp_path), tmp_path / "out")
    experiment = study(tmp_path, replicates=20, **other)
    with pytest.raises(
        mse.InputError, match=r"results\.nc: holds the results of another experiment.*--force"
    ):
        run(experiment, tmp_path / "out")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out/results.nc"), first)
    assert run(experiment, tmp_path / "out", force=True)[0].sizes["replicate"] == 20


def test_a_failed_run_leaves_the_finished_results_as_they_were(tmp_path):
    first, _ = run(study(tmp_path), tmp_path / "out")
    broken = study(tmp_path, RULE.replace("return ", "return -"), set=NOISY | {"recruitment.steepness": 0.6})
    with pytest.raises(mse.RuleError, match=r"Follow.*2019"):
        run(broken, tmp_path / "out")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out/results.nc"), first)
    assert xr.load_dataset(tmp_path / "out/fit.nc").b_msy.item() == first.b_msy[0, 0]


def test_a_trial_that_refits_has_its_own_fit_file_inside_the_folder(tmp_path):
    trials = {"../low M": {"biology.natural_mortality": 0.15}, "over": {"projection.catch_multiplier": 1.2}}
    results, _ = run(study(tmp_path, trials=trials), tmp_path / "out")
    assert [path.name for path in (tmp_path / "out/fits").iterdir()] == ["trial_low_M.nc"]
    assert (
        xr.load_dataset(tmp_path / "out/fits/trial_low_M.nc").msy.item()
        == results.msy[1, 0]
        != results.msy[0, 0]
    )
    run(study(tmp_path), tmp_path / "out")
    assert not list((tmp_path / "out/fits").iterdir())
