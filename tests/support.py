"""Shortcuts shared by the tests."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import tomli_w

from mse.execution.runner import Runner
from mse.inputs.model import open_model
from mse.storage.checkpoints import Checkpoints
from mse.workflows.experiments import checked_experiment

ROOT = Path(__file__).parents[1]
MODELS = ROOT / "operating_models"
ALFONSINO = MODELS / "alfonsino_west" / "model.toml"
HORSE_MACKEREL = MODELS / "horse_mackerel" / "model.toml"
TUNA = MODELS / "southern_bluefin_tuna" / "model.toml"
CCSBT_DATA = Path(os.environ.get("CCSBT_DATA") or ROOT.parent / "shared" / "data" / "southern_bluefin_tuna")
needs_ccsbt_data = pytest.mark.skipif(
    not CCSBT_DATA.is_dir(), reason="the CCSBT's data are not shipped; set CCSBT_DATA to a folder of them"
)
_FITS = Checkpoints()
"""Lets the tests that `project` the same model share one fit of it."""
SS3_RUNS = Path(os.environ.get("SS3_RUNS") or ROOT.parent / "shared" / "assessments" / "ss3")
needs_ss3_runs = pytest.mark.skipif(
    not SS3_RUNS.is_dir(),
    reason="other people's assessments are not shipped; set SS3_RUNS to a folder of them",
)
ICES_STOCKS = Path(os.environ.get("ICES_STOCKS") or SS3_RUNS.parent / "ices")
needs_ices_stocks = pytest.mark.skipif(
    not ICES_STOCKS.is_dir(),
    reason="other people's assessments are not shipped; set ICES_STOCKS to a folder of them",
)


def load(path, overrides=None, variant=None):
    return open_model(path, variant=variant, overrides=overrides).load()


def constant(catch, name=None, **keys):
    return {"name": name or f"C{catch}", "rule": "constant_catch", "parameters": {"catch": catch}, **keys}


def write_experiment(folder, model=ALFONSINO, file="experiment.toml", **keys):
    document = {
        "format": 1,
        "model": str(model),
        "years": 5,
        "replicates": 10,
        "procedures": [constant(2000)],
    }
    path = Path(folder) / file
    path.write_text(tomli_w.dumps(document | keys), encoding="utf-8")
    return path


class Projected(NamedTuple):
    """What stands behind the results of `project`."""

    trial: object
    fitted: object
    summary: dict

    def block(self, replicates, seed, number=0):
        from mse.simulation.loop import Block

        return Block(self.trial.block(self.trial.deal(replicates, seed), seed, number))


def project(folder, model=ALFONSINO, overrides=None, **keys):
    """Simulate the reference trial in memory, with no report. Returns results by procedure, and the trial."""
    from mse.simulation.in_memory import simulate_in_memory
    from mse.workflows.preparing import prepare_study

    experiment = checked_experiment(write_experiment(folder, model, **keys), overrides=overrides)
    study, fits = prepare_study(experiment, Runner(_FITS, workers=1), ["reference"])
    results = simulate_in_memory(study, Runner(workers=1)).isel(trial=0)
    by_name = {procedure.name: results.isel(procedure=at) for at, procedure in enumerate(study.procedures)}
    return by_name, Projected(study.trials[0], *fits["reference"][1:])


def command(*arguments, cwd=None):
    """Run the `mse` command in a process of its own."""
    words = [sys.executable, "-m", "mse", *map(str, arguments)]
    environment = os.environ | {"COLUMNS": "120"}
    return subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600)
