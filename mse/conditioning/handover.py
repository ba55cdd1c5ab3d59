"""From a fitted reference set to the operating model that the simulation takes."""

import json
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.conditioning.cells import cell_of, scheduled_years, with_young_cohorts
from mse.conditioning.dataset import data_hashes, shortfall_notes
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.reference_set import ReferenceSet, require_convergence, weigh
from mse.conditioning.search.chains import fit_cells
from mse.conditioning.summary import Batch, Summary, in_batches, stacked, summarise, variables_of
from mse.conditioning.uncertainty.draws import draw_cells
from mse.execution.runner import Runner
from mse.inputs.documents import Document
from mse.inputs.grid import Grid
from mse.inputs.model import Model
from mse.inputs.overrides import plain
from mse.inputs.schema.experiment import Draws
from mse.operating_model.description import Description
from mse.operating_model.model import OperatingModel
from mse.operating_model.stacking import arrays_of, as_dataset, joined
from mse.storage.checkpoints import Record

_OF_FIT = "fit."
"""Marks the fit's variables in a record that also holds the operating model's."""


class Conditioned(NamedTuple):
    model: OperatingModel
    fitted: ReferenceSet
    summary: Summary
    """What `fit.nc` holds of the same cells."""


def condition_grids(
    grids: Sequence[Grid],
    runner: Runner,
    *,
    draws: Draws | None,
    seed: int,
    drop_unconverged: bool,
    check_hessians: bool,
) -> list[Conditioned]:
    """Fit and weigh each grid, draw its parameters if asked to, and make its operating model."""
    conditioned = []
    for grid, optima in zip(grids, fit_cells(grids, runner, check_hessians=check_hessians), strict=True):
        fitted = weigh(grid, optima, drop_unconverged=drop_unconverged)
        require_convergence(fitted, drop_unconverged=drop_unconverged)
        conditioned.append(hand_over(draw_cells(fitted, draws, seed, runner) if draws else fitted, runner))
    return conditioned


def hand_over(fitted: ReferenceSet, runner: Runner) -> Conditioned:
    base = fitted.grid.base
    spec, future = base.spec, scheduled_years([cell.model.spec for cell in fitted.grid.cells])
    records = in_batches(fitted, runner, partial(_describe, base, future), [base.fingerprint, future[-1]])
    summary = {
        name: np.concatenate([record[_OF_FIT + name] for record in records]) for name in variables_of(spec)
    }
    arrays = joined(records, [len(record[_OF_FIT + "msy"]) for record in records])
    tables = [_projection_table(fitted.model(cell)) for cell in fitted.cells]
    distinct = list({json.dumps(table, sort_keys=True): table for table in tables}.values())
    if distinct == [_projection_table(base)]:
        distinct = []
    axes = fitted.grid.axes.values()
    width = max(fitted.grid.shape, default=1)
    arrays |= {
        "cell": np.arange(len(fitted.cells)),
        "year": np.arange(spec.span[0], spec.span[-1] + 2),
        "future_year": np.array(future),
        "age": np.arange(spec.plus_group + 1),
        "fleet": np.array(list(spec.fleets), str),
        "index": np.array(list(spec.indices), str),
        "composition": np.array(list(spec.compositions), str),
        "survey": np.array(list(spec.surveys), str),
        "axis": np.array(list(fitted.grid.axes), str),
        "weight": fitted.weights,
        "level": fitted.levels,
        "level_name": np.array([axis.names() + [""] * (width - len(axis.names())) for axis in axes], str),
        "stratified": np.array([axis.stratify for axis in axes], float),
        "projection_number": np.array([distinct.index(table) if distinct else 0 for table in tables]),
    }
    description = Description(
        model_name=spec.name,
        notes=[*spec.notes, *fitted.cautions],
        # Those about the projection are worked out when it is used, as it may have changed by then.
        warnings=[
            *(one for one in fitted.grid.warnings if not one.startswith("projection.")),
            *shortfall_notes(summary, spec.span),
        ],
        projection=_projection_table(base),
        cell_projections=distinct,
        first_catch_year=spec.years[0],
        draws=fitted.draws or "",
        dropped_cells=len(fitted.failures),
        weight_lost=fitted.weight_lost,
        inputs=plain({"model": base.document, "data": data_hashes(fitted.grid)}),
    )
    model = OperatingModel(as_dataset(arrays, description), where=base.where)
    return Conditioned(model.with_reference_points(), fitted, summary)


def _describe(base: Model, future: range, batch: Batch) -> Record:
    summaries, cells = [], []
    for model, estimates in batch:
        run = run_model(model, estimates)
        cell = cell_of(run, base, future)
        summaries.append(summarise(run, cell))
        cells.append(arrays_of(with_young_cohorts(cell, run)))
    of_fit = {_OF_FIT + name: values for name, values in stacked(summaries).items()}
    return of_fit | joined(cells, [1] * len(cells))


def _projection_table(model: Model) -> Document:
    """As it was written, but for noise on curves that nothing uses, of which a cell knows nothing."""
    table, spec = plain(model.document.get("projection", {})), model.spec
    used = {gear.selectivity for gear in spec.fleets.values()} | {
        gear.selectivity for gear in spec.indices.values()
    }
    if "selectivity" in table:
        table["selectivity"] = {name: noise for name, noise in table["selectivity"].items() if name in used}
    return table
