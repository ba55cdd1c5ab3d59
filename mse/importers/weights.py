"""The table that gives each run its weight, and its level on each axis of a grid."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from mse.errors import InputError, Problems
from mse.importers.assessment import Assessment
from mse.inputs.documents import suggest
from mse.inputs.schema.tables import Source
from mse.inputs.tables import Row, Table, Tables, fold


@dataclass(frozen=True)
class RunWeights:
    weights: np.ndarray
    """(run,), which sum to 1."""
    levels: dict[str, list[str]]
    """By axis, each run's."""
    warnings: tuple[str, ...] = ()

    def variables(self, cells: Sequence[int]) -> xr.Dataset:
        """A run's weight is shared equally among its `cells`."""
        dataset = xr.Dataset({"weight": ("cell", np.repeat(self.weights / cells, cells))})
        if not self.levels:
            return dataset
        names = [list(dict.fromkeys(levels)) for levels in self.levels.values()]
        numbers = [
            list(map(own.index, levels)) for own, levels in zip(names, self.levels.values(), strict=True)
        ]
        most = max(map(len, names))
        return dataset.assign(
            level=(("axis", "cell"), np.repeat(numbers, cells, axis=1)),
            level_name=(("axis", "level_number"), [own + [""] * (most - len(own)) for own in names]),
        ).assign_coords(axis=list(self.levels))


def read_weights(file: Path | None, runs: Sequence[Assessment]) -> RunWeights:
    """Without a table the runs weigh the same. Without an axis in it, they are the levels of one."""
    by_name = {"run": [run.name for run in runs]} if len(runs) > 1 else {}
    if file is None:
        return RunWeights(np.full(len(runs), 1 / len(runs)), by_name)
    table = Tables().read(Source(str(file), "--weights"), "run", [run.name for run in runs])
    rows, column = _rows_of(table, runs), table.first_of("weight", "weights")
    axes = [name for name in table.names if name != column]
    if slips := [
        name for name in axes if not column and fold(name).startswith(("wei", "wie", "wt", "wgt", "prob"))
    ]:
        raise InputError(f'{file}: the column of weights must be headed "weight", not "{slips[0]}"')
    problems, weights = Problems(), np.ones(len(runs))
    for at, row in enumerate(rows):
        with problems.gather():
            weights[at] = table.number(row, column, percent=True) if column else 1.0
        problems.add(
            *(
                str(table.error(row, "the level is blank", axis))
                for axis in axes
                if not table.label(row, axis)
            )
        )
    problems.raise_any()
    if not weights.any():
        raise InputError(f"{file}: every weight is zero")
    equal = () if column else (f'{file}: there is no column "weight", so the runs weigh the same.',)
    levels = {axis: [table.label(row, axis) for row in rows] for axis in axes}
    return RunWeights(weights / weights.sum(), levels or by_name, (*table.warnings, *equal))


def _rows_of(table: Table, runs: Sequence[Assessment]) -> list[Row]:
    """A row names its run, or gives the end of the path to it."""
    found: dict[int, Row] = {}
    problems, names = Problems(), [run.name for run in runs]
    for row in table.rows:
        label = table.label(row, "run")
        matches = [at for at, name in enumerate(names) if name == label] or [
            at for at, run in enumerate(runs) if _ends_with(run.files[0], label)
        ]
        if len(matches) != 1:
            problems.add(str(table.error(row, f'there is no run "{label}"; {suggest(label, names)}')))
        elif found.setdefault(matches[0], row) is not row:
            problems.add(str(table.error(row, f'the run "{label}" already has a row')))
    problems.raise_any()
    if lacking := [name for at, name in enumerate(names) if at not in found]:
        raise InputError(f"{table.path}: there is no row for {', '.join(lacking)}")
    return [found[at] for at in range(len(runs))]


def _ends_with(file: Path, label: str) -> bool:
    parts = tuple(part for part in label.replace("\\", "/").casefold().split("/") if part.strip("."))
    whole = Path(os.path.abspath(file).casefold())  # noqa: PTH100
    return any(path.parts[-len(parts) :] == parts for path in (whole, whole.parent))
