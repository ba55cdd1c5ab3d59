"""Simulating a study into checkpoints: compressed blocks, ready to go into `results.nc` as they are."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mse.errors import MseError
from mse.execution.runner import Runner
from mse.inputs.procedure import Procedure
from mse.inputs.user_code.reads import Disk, Reads, watching
from mse.simulation.loop import Block, BlockInputs
from mse.simulation.results import BlockResults, Yardsticks, arrays_in
from mse.simulation.streams import BLOCK
from mse.simulation.study import Study, simulate_in_trial
from mse.storage.checkpoints import Record, key_of
from mse.storage.chunks import compress

Pieces = dict[tuple[int, ...], str]
"""The checkpoint of each (trial, procedure, first replicate), and of each (trial, first)'s yardsticks."""
_READS = "files_read"
"""In the checkpoint of a user's rule."""


class _BlockToStore(NamedTuple):
    trial: str
    inputs: BlockInputs
    procedures: dict[str, Procedure | None]
    """By the key of its checkpoint. None stands for the yardsticks."""
    chunk: int
    at_age: bool


def simulate_to_checkpoints(study: Study, runner: Runner) -> Pieces:
    """Simulate whatever is not there yet."""
    pieces: Pieces = {}
    tasks, disk, hashes = [], Disk(), [procedure.fingerprint for procedure in study.procedures]
    claimed: set[str] = set()
    own_rules: list[str] = []
    seconds = 0.0

    def task(trial: int, block: int, missing: dict[str, Procedure | None]) -> _BlockToStore:
        chunk = min(BLOCK, study.replicates)
        return _BlockToStore(
            study.trials[trial].name, study.inputs(trial, block), missing, chunk, study.at_age
        )

    for trial, block in study.blocks():
        futures = study.fingerprint(trial, block)
        pieces[trial, block * BLOCK] = key_of("yardsticks", futures)
        wanted: dict[str, Procedure | None] = {pieces[trial, block * BLOCK]: None}
        for number, procedure in enumerate(study.procedures):
            # The name is part of the key, so that twins are each simulated and can be compared.
            key = key_of("block", futures, hashes[number], procedure.name, study.at_age)
            pieces[trial, number, block * BLOCK], wanted[key] = key, procedure
        missing = {
            key: one
            for key, one in wanted.items()
            if key not in claimed and not _is_current(runner.checkpoints.find(key), one, disk)
        }
        claimed |= wanted.keys()
        own_rules += [key for key, one in missing.items() if one and one.scripts]
        if missing:
            tasks.append(partial(task, trial, block, missing))
            seconds += study.least_seconds(missing.values())
    runner.store("Simulating", _simulate, tasks, seconds)
    if changed := Disk().other_versions([_reads(runner.checkpoints.load(key)) for key in own_rules]):
        raise MseError(
            f"{', '.join(changed)}: a rule read another version of this, which changed during the run or "
            "differs on a worker; run the command again once it is the same everywhere"
        )
    return pieces


def _reads(record: Record) -> Reads:
    return Reads.from_text(str(record[_READS]))


def _locations(procedure: Procedure) -> list[str]:
    return [script.location for script in procedure.scripts.values()]


def _is_current(record: Record | None, procedure: Procedure | None, disk: Disk) -> bool:
    """Which files a rule reads is known only once it has run, so they cannot be part of the key."""
    if record is None or procedure is None or not procedure.scripts:
        return record is not None
    return disk.still_has(_reads(record), _locations(procedure))


def _simulate(task: _BlockToStore) -> dict[str, Record]:
    block = Block(task.inputs)

    def compressed(found: BlockResults | Yardsticks) -> dict[str, np.ndarray]:
        return {name: compress(values, task.chunk) for name, values in arrays_in(found).items()}

    def record(procedure: Procedure) -> Record:
        with watching(_locations(procedure)) as reads:
            results = simulate_in_trial(block, procedure, task.trial, at_age=task.at_age)
        return compressed(results) | ({_READS: np.array(reads.to_text())} if procedure.scripts else {})

    return {key: record(one) if one else compressed(block.yardsticks) for key, one in task.procedures.items()}
