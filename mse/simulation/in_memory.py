"""Simulating a study into arrays in memory."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.execution.runner import Runner
from mse.inputs.procedure import Procedure
from mse.simulation.dataset import frame, simulated_variables
from mse.simulation.loop import Block, BlockInputs
from mse.simulation.results import BlockResults, Yardsticks, arrays_in, with_landings
from mse.simulation.streams import BLOCK
from mse.simulation.study import Study, simulate_in_trial


class Finished(NamedTuple):
    yardsticks: Yardsticks
    by_procedure: list[BlockResults]


class _BlockToSimulate(NamedTuple):
    trial: str
    inputs: BlockInputs
    procedures: list[Procedure]
    at_age: bool


def simulate_in_memory(study: Study, runner: Runner) -> xr.Dataset:
    tasks = [
        _BlockToSimulate(study.trials[trial].name, study.inputs(trial, block), study.procedures, study.at_age)
        for trial, block in study.blocks()
    ]
    seconds = len(tasks) * study.least_seconds(study.procedures)
    return gathered(study, runner.map(_simulate, tasks, "Simulating", anywhere=True, seconds=seconds))


def _simulate(task: _BlockToSimulate) -> Finished:
    block = Block(task.inputs)
    results = [simulate_in_trial(block, one, task.trial, at_age=task.at_age) for one in task.procedures]
    return Finished(block.yardsticks, results)


def gathered(study: Study, finished: list[Finished]) -> xr.Dataset:
    """The results, with no attributes, from the study's blocks in their order."""
    variables, coordinates = frame(study)
    sizes = {name: len(labels) for name, labels in coordinates.items()}
    meanings = simulated_variables(study)
    arrays = {name: np.empty([sizes[d] for d in one.dimensions], one.dtype) for name, one in meanings.items()}
    for (trial, block), (yardsticks, by_procedure) in zip(study.blocks(), finished, strict=True):
        replicates = slice(block * BLOCK, (block + 1) * BLOCK)
        for name, values in arrays_in(yardsticks).items():
            arrays[name][trial, replicates] = values
        for number, results in enumerate(by_procedure):
            found = with_landings(arrays_in(results))
            for name, one in meanings.items():
                if "procedure" in one.dimensions:
                    arrays[name][trial, number, replicates] = found.get(name, np.nan)
    for name, one in meanings.items():
        variables[name] = xr.Variable(
            one.dimensions, arrays[name], {"long_name": one.long_name, "units": one.units}
        )
    return xr.Dataset(variables, coordinates)
