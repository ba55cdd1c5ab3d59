"""A trial ready to simulate: an operating model, and the conditions of its cells' futures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import jax
import numpy as np

from mse.inputs.model import digest
from mse.inputs.procedure import Procedure
from mse.inputs.schema.projection import Projection
from mse.management.record import RealData
from mse.operating_model.model import OperatingModel
from mse.reference_points import reference_points
from mse.simulation.allotment import allot
from mse.simulation.assumptions.measuring import measure
from mse.simulation.assumptions.stock import Measures
from mse.simulation.conditions.biology import pool_sizes
from mse.simulation.conditions.cell import Conditions, conditions_of
from mse.simulation.layout import Layout, make_layout
from mse.simulation.loop import BlockInputs
from mse.simulation.real_data import real_data_of
from mse.simulation.recent import Recent, recent_of, years_needed
from mse.simulation.streams import BLOCK, Streams

Arrays = TypeVar("Arrays")


@dataclass(frozen=True)
class Trial:
    name: str
    model: OperatingModel
    years: int
    data: RealData
    layout: Layout
    used: np.ndarray
    """The cells that have any weight."""
    conditions: Conditions
    """Of those, along a first axis."""
    measures: list[tuple[Projection, Measures]]
    """For each projection that they follow, the weighted mean over its cells."""
    _recent: dict[int, Recent] = field(default_factory=dict, repr=False)
    """By the count of years, once a procedure has needed it."""

    def deal(self, replicates: int, seed: int) -> np.ndarray:
        """(replicate,): the cell that each one runs on."""
        weighting = self.model.weighting
        return allot(weighting.shares, weighting.strata, replicates, seed)

    def block(
        self, cells: np.ndarray, seed: int, number: int, procedures: Sequence[Procedure] = ()
    ) -> BlockInputs:
        """One block of the replicates that run on `cells`, with only what it and these procedures need."""
        needed, positions = np.unique(in_block(cells, number), return_inverse=True)
        kept, conditions, recent = np.searchsorted(self.used, needed), self.conditions, None
        if years := years_needed(procedures):
            if years not in self._recent:
                self._recent[years] = recent_of(
                    self.model, self.used, years, self.model.weighting.weight[self.used]
                )
            recent = self._recent[years].of_cells(kept)
        if len(kept) < len(self.used):
            conditions = jax.tree.map(lambda values: values[kept], conditions)
        return BlockInputs(self.layout, self.data, conditions, positions, Streams(seed, number), recent)

    def fingerprint(self, cells: np.ndarray, seed: int, number: int) -> str:
        """A hash of all that a block's futures depend on."""
        return digest([self.model.fingerprint, self.years, in_block(cells, number).tolist(), seed, number])


def in_block(values: np.ndarray, block: int) -> np.ndarray:
    return values[block * BLOCK : (block + 1) * BLOCK]


def prepare_trial(name: str, model: OperatingModel, years: int) -> Trial:
    weights, every = model.weighting.weight, [model.cell(number) for number in range(len(model))]
    used = np.flatnonzero(weights > 0)
    for number in used:
        every[number] = replace(every[number], reference=reference_points(every[number]))
    cells = [every[number] for number in used]
    varied = list(dict.fromkeys(curve for cell in cells for curve in cell.projection.selectivity))
    pools = pool_sizes([cell.projection for cell in cells])
    by_cell = [
        conditions_of(cell, years, varied, pools, drawn=bool(model.description.draws)) for cell in cells
    ]
    measured = partial(measure, fitted=model.description.is_fitted)
    conditions, measures = _stacked(by_cell), _stacked(list(map(measured, cells, by_cell)))
    followed = model.weighting.projection_number[used]
    groups = [(projection, followed == number) for number, projection in enumerate(model.cell_projections)]

    def mean(group: np.ndarray) -> Measures:
        return jax.tree.map(
            lambda values: np.average(values[group], axis=0, weights=weights[used][group]), measures
        )

    return Trial(
        name=name,
        model=model.with_reference_points([cell.reference for cell in every]),
        years=years,
        data=real_data_of(model),
        layout=make_layout(cells[0], conditions, has_discards=model.has_discards),
        used=used,
        conditions=conditions,
        measures=[(projection, mean(group)) for projection, group in groups if group.any()],
    )


def _stacked(by_cell: Sequence[Arrays]) -> Arrays:
    return jax.tree.map(lambda *values: np.array(values), *by_cell)
