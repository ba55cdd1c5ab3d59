"""Real processes: workers, signals, locks and a full disk."""

import os
import signal
import subprocess
import sys

import pytest

import mse
from mse.execution.runner import Runner
from tests.support import command
from tests.workflows.studies import ESTIMATED, RULE, assert_same_bits, run, study, wait_for

pytestmark = pytest.mark.usefixtures("no_report")

# Holds up the short last block for as long as the file named by HOLD exists.
HELD_RULE = RULE.replace(
    "    return",
    """    import os, time
    while len(data.tac) == 100 and os.path.exists(os.environ.get("HOLD", "")):
        time.sleep(0.05)
    return""",
)


def after(set_up, experiment, out, workers):
    """The words of an `mse run` whose process first runs `set_up`."""
    code = f"{set_up}; from mse.cli import main; main()"
    return [
        sys.executable,
        "-c",
        code,
        "run",
        experiment,
        "-o",
        out,
        "--workers",
        str(workers),
        "--no-figures",
    ]


def test_one_and_two_workers_give_the_same_bits(tmp_path):
    experiment = study(tmp_path, grid=True, set=ESTIMATED)
    assert run(experiment, tmp_path / "one")[1]["Fitting"] == 4
    assert command("run", experiment, "-o", tmp_path / "two", "--workers", 2, "--no-figures").returncode == 0
    assert_same_bits(tmp_path / "one", tmp_path / "two")


@pytest.mark.parametrize(("seconds", "here"), [(1, True), (1000, False)])
def test_workers_start_unasked_only_for_long_work(monkeypatch, seconds, here):
    monkeypatch.setattr("joblib.cpu_count", lambda **options: 2)
    with Runner() as runner:
        records = runner.records("Working", lambda _: {"process": os.getpid()}, {"a": 1, "b": 2}, seconds)
    assert [record["process"] == os.getpid() for record in records] == [here, here]


@pytest.mark.parametrize(
    ("stop", "workers"),
    [(signal.SIGINT, 1), pytest.param(signal.SIGINT, 2, marks=pytest.mark.slow), (signal.SIGKILL, 2)],
)
def test_a_stopped_run_resumes_to_the_same_bits(tmp_path, stop, workers):
    experiment, out = study(tmp_path, HELD_RULE), tmp_path / "out"
    (tmp_path / "hold").touch()
    process = subprocess.Popen(
        after("import signal; signal.signal(2, signal.default_int_handler)", experiment, out, workers),
        env=os.environ | {"HOLD": str(tmp_path / "hold")},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        wait_for(lambda: len(list(out.glob(".checkpoints/block-*.npz"))) == 4)
        with pytest.raises(mse.InputError, match="another run is writing here"):
            run(experiment, out)
        # A terminal sends Ctrl-C to every process; `kill -9` hits the main one alone.
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        errors = process.communicate(timeout=60)[1]
    finally:
        (tmp_path / "hold").unlink()
        process.kill()
    if stop == signal.SIGINT:
        assert process.returncode == 1 and "resumes" in errors and "Traceback" not in errors
    assert not (out / "results.nc").exists()
    assert run(experiment, out)[1] == {"Simulating": 1}
    run(experiment, tmp_path / "whole")
    assert_same_bits(out, tmp_path / "whole")


@pytest.mark.parametrize("largest_file", [60_000, 400_000], ids=["a block", "the results"])
@pytest.mark.slow
def test_a_run_that_cannot_write_says_so_and_resumes(tmp_path, largest_file):
    experiment, out = study(tmp_path), tmp_path / "out"

    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({largest_file}, {largest_file}))"
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}
    failed = subprocess.run(after(limit, experiment, out, 1), env=environment, capture_output=True, text=True)
    assert (
        failed.returncode == 1
        and "could not be written" in failed.stderr
        and "Traceback" not in failed.stderr
    )
    assert not (out / "results.nc").exists() and not list(out.rglob("*.partial"))
    assert "Fitting" not in run(experiment, out)[1]
    run(experiment, tmp_path / "whole")
    assert_same_bits(out, tmp_path / "whole")
