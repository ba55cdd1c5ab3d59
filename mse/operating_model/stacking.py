"""From cells to a dataset, in which an axis that nothing varies along is left out."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from mse.operating_model.axes import AXES, ONLY_AREA, STRUCTURAL, unrepeated
from mse.operating_model.cell import OF_CELLS, PARTS, Cell
from mse.operating_model.defaults import has_discards
from mse.operating_model.description import Description
from mse.operating_model.validation import VARIABLES
from mse.storage.datasets import describe, stamp

KIND = "operating_model"
_ALWAYS_WHOLE = (
    "spawning_biomass",
    "recruitment",
    "catch",
    "fbar",
    "unfished_biomass",
    "msy",
    "b_msy",
    "weight",
)
_ONLY_IF_KNOWN = ("fbar", "f_before_spawning", "m_before_spawning", "mean_length")
_OPTIONAL = ("cell", "year", "future_year", *STRUCTURAL)


def by_class(name: str, values: np.ndarray) -> np.ndarray:
    """With sex, morph and age as one axis of classes. Shares of recruits have no age, and are by morph."""
    axes = VARIABLES[name].axes
    if "sex" not in axes:
        return values
    first, after = axes.index("sex"), axes.index("morph") + 1 + ("age" in axes)

    def joined_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*shape[:first], math.prod(shape[first:after]), *shape[after:])

    least = unrepeated(values)
    least = np.broadcast_to(least, least.shape[:first] + values.shape[first:after] + least.shape[after:])
    return np.broadcast_to(least.reshape(joined_shape(least.shape)), joined_shape(values.shape))


def arrays_of(cell: Cell) -> dict[str, np.ndarray]:
    """Of a cell with one sex and morph: by variable, compact, and with all their axes."""
    arrays = {}
    for part in PARTS:
        for name, value in vars(getattr(cell, part)).items():
            axes = VARIABLES[name].axes
            lacking = {"cell", "sex", "morph"} if "age" in axes else {"cell", "sex"}
            arrays[name] = compact(
                name, np.expand_dims(value, [at for at, a in enumerate(axes) if a in lacking])
            )
    return arrays


def shrunk(values: np.ndarray, axis: int) -> np.ndarray:
    """With the axis cut to a length of 1, if nothing varies along it."""
    first = values[(slice(None),) * axis + (slice(1),)]
    if values.shape[axis] == 1 or values.strides[axis] == 0:
        return first
    same = values == first
    return (
        first
        if (same if values.dtype.kind != "f" else same | (np.isnan(values) & np.isnan(first))).all()
        else values
    )


def compact(name: str, values: np.ndarray) -> np.ndarray:
    """Cut each axis that a file may leave out to a length of 1, where that loses nothing."""
    for position, axis in enumerate(VARIABLES[name].axes):
        if axis in _OPTIONAL:
            values = shrunk(values, position)
    return values


def as_dataset(arrays: Mapping[str, np.ndarray], description: Description) -> xr.Dataset:
    """`arrays` hold the axes and the variables. An axis of a variable may have a length of 1."""
    variables, unused = {}, [] if has_discards(arrays) else ["discard_weight", "reported_landings"]
    unused += [name for name in _ONLY_IF_KNOWN if np.isnan(unrepeated(arrays[name])).all()]
    for name, declared in VARIABLES.items():
        values = arrays[name]
        if not values.size or name in unused:
            continue
        if name in _ALWAYS_WHOLE:
            sizes = [len(arrays[axis]) - (axis == "year" and declared.catch_years) for axis in declared.axes]
            values, kept = np.broadcast_to(values, sizes), list(declared.axes)
        else:
            values = compact(name, values)
            sizes = list(values.shape)
            shared = [a for a, size in zip(declared.axes, sizes, strict=True) if a in _OPTIONAL and size == 1]
            kept = [axis for axis in declared.axes if axis not in shared]
            values = values.squeeze(tuple(map(declared.axes.index, shared)))
        if declared.catch_years and "year" in kept:
            after = [(0, int(axis == "year")) for axis in kept]
            values = np.pad(values, after, constant_values=np.nan)
        variables[name] = kept, np.array(values)
    present = [axis for axis in AXES if len(arrays.get(axis, ())) > (axis in STRUCTURAL)]
    if list(arrays.get("area", [ONLY_AREA])) != [ONLY_AREA]:
        present.append("area")
    coordinates = {axis: arrays[axis].copy() for axis in present}
    meanings = AXES | {
        name: (description.in_own_words(one.long_name), description.in_own_units(one.units))
        for name, one in VARIABLES.items()
    }
    attributes = stamp(KIND, **description.model_dump(exclude_none=True))
    return describe(xr.Dataset(variables, coordinates, dict(attributes)), meanings)


def joined(parts: Sequence[Mapping[str, np.ndarray]], counts: Sequence[int]) -> dict[str, np.ndarray]:
    """The compact arrays of several runs of `counts` cells, as those of one run."""
    arrays = {}
    for name, declared in OF_CELLS.items():
        first, *others = pieces = [part[name] for part in parts]
        if "cell" not in declared.axes or (len(first) == 1 and all(_same(first, other) for other in others)):
            arrays[name] = first
        else:
            shape = np.broadcast_shapes(*(piece.shape[1:] for piece in pieces))
            whole = [
                np.broadcast_to(piece, (count, *shape)) for piece, count in zip(pieces, counts, strict=True)
            ]
            arrays[name] = np.concatenate(whole)
    return arrays


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and one.tobytes() == other.tobytes()
