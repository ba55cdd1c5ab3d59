"""Expanding a model's grid into its cells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, Problems
from mse.inputs.documents import table_at
from mse.inputs.limits import MAX_CELLS
from mse.inputs.model import Model, ModelSource, digest
from mse.inputs.overrides import changes, covers
from mse.inputs.schema.grid import Axis


class GridCell(NamedTuple):
    levels: tuple[int, ...]
    label: str
    model: Model


@dataclass(frozen=True)
class Grid:
    """The cells to fit, in the order of `itertools.product` over the axes. With no axes there is one."""

    base: Model
    axes: dict[str, Axis]
    cells: list[GridCell]
    idle_axes: tuple[str, ...] = ()
    """Those whose levels all give the same model."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels()) for axis in self.axes.values())

    @property
    def levels(self) -> np.ndarray:
        """(cell, axis)"""
        return np.array([cell.levels for cell in self.cells], int).reshape(len(self.cells), len(self.axes))

    @property
    def warnings(self) -> list[str]:
        idle = [
            f"grid.{name}: has no effect, as its levels all give the same model." for name in self.idle_axes
        ]
        return [*idle, *dict.fromkeys(text for cell in self.cells for text in cell.model.warnings)]


def count_cells(source: ModelSource) -> int:
    """The size of a grid, known before anything is loaded. An axis that is at fault counts as one level."""
    axes = [axis for axis in table_at(source.document, "grid").values() if isinstance(axis, dict)]
    levels = (axis.get("values") or axis.get("levels") for axis in axes)
    return math.prod(len(each) for each in levels if isinstance(each, list | dict))


def load_grid(source: ModelSource, *, use_grid: bool) -> Grid:
    base = source.load()
    if not use_grid:
        return Grid(base, {}, [GridCell((), "the model", base)])
    if not base.spec.grid:
        raise InputError(f"{source.where}: the model has no [grid] to run")
    # Taken from the document, where the paths in them still know their folders.
    axes = {name: Axis.model_construct(**table) for name, table in source.document["grid"].items()}
    if (count := count_cells(source)) > MAX_CELLS:
        raise InputError(f"{source.where}: grid: has {count:,} cells; the limit is {MAX_CELLS:,}")
    _check_overlaps(source, axes)
    shared = {key: value for key, value in source.document.items() if key not in ("variants", "grid")}
    source = replace(source, document=shared)
    idle = _check_levels(source, base, axes)
    return Grid(base, axes, list(_cells(source, list(axes.items()), (), ())), idle)


def _cells(
    source: ModelSource, axes: list[tuple[str, Axis]], levels: tuple[int, ...], labels: tuple[str, ...]
) -> Iterator[GridCell]:
    """Depth first, so that cells share the work of the levels that they share."""
    if not axes:
        yield GridCell(levels, ", ".join(labels), source.load())
        return
    name, axis = axes[0]
    for level, overrides in enumerate(axis.overrides()):
        label = _label(name, axis, level)
        yield from _cells(source.override(overrides, label), axes[1:], (*levels, level), (*labels, label))


def _label(name: str, axis: Axis, level: int) -> str:
    return f"{name} = {axis.names()[level]}"


def _check_overlaps(source: ModelSource, axes: dict[str, Axis]) -> None:
    """An override that the grid then replaces would silently do nothing."""
    problems = Problems()
    earlier = dict.fromkeys(source.overridden, "it is overridden here")
    for name, axis in axes.items():
        paths = {path for level in axis.overrides() for path, _ in changes(level)}
        lost = [path for path in earlier if any(covers(own, path) for own in paths)]
        for position, path in enumerate(lost):
            if not any(covers(other, path) for other in lost[:position]):
                problems.add(
                    f"{source.where}: {'.'.join(path)}: {earlier[path]}, but the axis grid.{name} "
                    f'replaces it; change that axis, or drop it with "grid.{name}" = "unset"'
                )
        earlier |= dict.fromkeys(paths, f"the axis grid.{name} sets it")
    problems.raise_any()


def _check_levels(source: ModelSource, base: Model, axes: dict[str, Axis]) -> tuple[str, ...]:
    """Load each level on its own, so that a fault is reported once. Returns the axes that change nothing."""
    problems, idle = Problems(), []
    for name, axis in axes.items():
        models = []
        for level, overrides in enumerate(axis.overrides()):
            with problems.gather():
                models.append(source.override(overrides, f"grid axis {_label(name, axis, level)}").load())
        if any(_outline(model) != _outline(base) for model in models):
            problems.add(
                f"{source.where}: grid.{name}: cells must share their years, ages, fleets, timings, indices "
                "and composition bins, and what rules see; make this a variant or a trial"
            )
        elif any(set(model.spec.random_effects) != set(base.spec.random_effects) for model in models):
            problems.add(
                f"{source.where}: grid.{name}: cells must share `random_effects`; make this a variant"
            )
        elif axis.weighting == "posterior" and len({_integrated_scales(model) for model in models}) > 1:
            problems.add(
                f"{source.where}: grid.{name}.weighting: this axis changes which catchabilities are "
                'integrated out, so its likelihoods cannot be compared; use "prior"'
            )
        elif axis.weighting == "posterior" and len({_data_digest(model) for model in models}) > 1:
            problems.add(
                f"{source.where}: grid.{name}.weighting: this axis changes the data or their weights, and "
                'likelihoods of different data cannot be compared; use "prior"'
            )
        if len(models) > 1 and len({model.fingerprint for model in models}) == 1:
            idle.append(name)
    problems.raise_any()
    return tuple(idle)


def _outline(model: Model) -> tuple[object, ...]:
    """What sets the shapes of a model's arrays."""
    spec = model.spec
    return (
        spec.span,
        (spec.ages, spec.recruitment_lag, spec.spawns_late, spec.has_catch_at_age),
        [(name, one.ages, one.timing, one.plus_group) for name, one in spec.surveys.items()],
        list(spec.selectivity),
        [sample.bins.tolist() for sample in model.data.compositions.values()],
        [(name, fleet.timing, fleet.selectivity) for name, fleet in spec.fleets.items()],
        [(name, index.timing, index.measure, index.selectivity) for name, index in spec.indices.items()],
        [
            (name, c.kind, c.fleet, c.index, c.minus_group, c.plus_group, c.bin_width, c.ages)
            for name, c in spec.compositions.items()
        ],
        {name: future.series for name, future in spec.projection.indices.items() if future.series},
        (set(spec.projection.fixed_catch), set(spec.projection.fixed_f)),
        (spec.projection.fbar_ages, spec.projection.reference_points),
    )


def _integrated_scales(model: Model) -> str:
    """Closed-form catchabilities, whose flat prior under random effects has no natural height."""
    spec = model.spec
    indices = [index.catchability is None for index in spec.indices.values()]
    surveys = [survey.first_ages_of_catchability for survey in spec.surveys.values()]
    return digest([indices, surveys]) if spec.random_effects else ""


def _data_digest(model: Model) -> str:
    """A hash of the observations and of how much each counts."""
    spec, data = model.spec, model.data
    arrays = [data.catch.reported]
    if data.tags:
        arrays += [data.tags.released, data.tags.early, data.tags.recaptured, data.tags.fitted]
    arrays += [part for series in data.indices.values() for part in (series.value, series.cv)]
    arrays += [
        part for sample in data.compositions.values() for part in (sample.proportions, sample.sample_size)
    ]
    arrays += [*data.catch_at_age.values(), *data.surveys.values()]
    counts = [*(fleet.catch_at_age for fleet in spec.fleets.values()), *spec.surveys.values()]
    settings = [
        [one.likelihood_weight for one in counts if one],
        [spec.catch.multiplier, [(fleet.catch_multiplier, fleet.unit) for fleet in spec.fleets.values()]],
        [(index.multiplier, index.likelihood_weight, index.omit) for index in spec.indices.values()],
        [(sample.likelihood, sample.likelihood_weight) for sample in spec.compositions.values()],
        spec.tags and (spec.tags.likelihood, spec.tags.likelihood_weight, bool(spec.tags.recaptures)),
        spec.depletion_target,
    ]
    return digest([[array.tolist() for array in arrays], settings])


def check_model(source: ModelSource) -> list[str]:
    """Validate a model with all its variants and cells, and return its warnings."""
    problems, base = Problems(), source.load()
    warnings: list[str] = []
    for name in base.spec.variants:
        with problems.gather():
            model = source.variant(name).load()
            # A variant with other years leaves data and keys unused on purpose.
            if model.spec.span == base.spec.span:
                warnings += [
                    f"variant {name}: {text}" for text in model.warnings if text not in base.warnings
                ]
    with problems.gather():
        grid = load_grid(source, use_grid=bool(base.spec.grid))
    problems.raise_any()
    return list(dict.fromkeys([*base.warnings, *grid.warnings, *warnings]))
