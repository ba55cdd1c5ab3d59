"""The axes of an operating model, from a dataset's coordinates."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.errors import InputError, Problems
from mse.inputs.limits import MAX_AGE, MAX_CELLS, MAX_YEARS

Arrays = Mapping[str, np.ndarray]
"""By variable or axis, with every axis of the variable at its full length."""

AXES = {
    "cell": ("a grid cell, or a draw of its parameters", "1"),
    "year": ("year, to one past the last catch", "year"),
    "future_year": ("year of the future; the last one's values hold on", "year"),
    "season": ("season", "1"),
    "area": ("area", "1"),
    "to_area": ("area that fish move to", "1"),
    "sex": ("sex", "1"),
    "morph": ("growth morph, or time of settlement", "1"),
    "age": ("age; the oldest is a plus group", "year"),
    "fleet": ("fleet", "1"),
    "index": ("index of abundance", "1"),
    "composition": ("length or age samples", "1"),
    "survey": ("index of numbers at age", "1"),
    "axis": ("grid axis", "1"),
}
"""The long name and units of those that have a coordinate."""
STRUCTURAL = ("season", "area", "to_area", "sex", "morph")
"""Most stocks have one of each, and their files leave these axes out."""
ONLY_AREA = "all"
_NAMED = ("fleet", "index", "composition", "survey", "axis", "area")
_MOST = {"season": 24, "area": 50, "sex": 2, "morph": 200}


def read_axes(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    problems, sizes = Problems(), dataset.sizes
    counted = {"cell": 1, "age": 0, "bin": 0, "level_number": 1}
    axes: dict[str, np.ndarray] = {axis: np.arange(sizes.get(axis, size)) for axis, size in counted.items()}
    for axis in _NAMED:
        axes[axis] = np.atleast_1d(dataset[axis].values if axis in dataset.coords else []).astype(str)
        names = [name if axis == "axis" else name.casefold() for name in axes[axis]]
        if axis in sizes and len(names) != sizes[axis]:
            problems.add(f"{axis}: the axis needs a coordinate, which gives the names")
        elif len(set(names)) < len(names) or any(not name.strip() for name in names):
            problems.add(f"{axis}: the names must differ, and none be blank (got {axes[axis].tolist()})")
    if "fleet" not in sizes and not len(axes["fleet"]):
        problems.add("fleet: is missing; give a coordinate with the name of one fleet or more")
    axes |= {axis: np.arange(sizes.get(axis, 1)) + 1 for axis in ("season", "sex", "morph")}
    axes["area"] = axes["to_area"] = axes["area"] if len(axes["area"]) else np.array([ONLY_AREA])
    for axis, most in (_MOST | {"cell": MAX_CELLS}).items():
        if not 1 <= len(axes[axis]) <= most:
            problems.add(f"{axis}: there must be from 1 to {most:,} (got {len(axes[axis]):,})")
    named = dataset["to_area"].values.astype(str) if "to_area" in dataset.coords else axes["area"]
    if sizes.get("to_area", len(named)) != len(axes["area"]) or not np.array_equal(named, axes["area"]):
        problems.add("to_area: must be the same as area, in the same order")
    if not 2 <= len(axes["age"]) <= MAX_AGE + 1 or not np.array_equal(dataset["age"].values, axes["age"]):
        problems.add(f"age: must run in steps of 1 from 0 to a plus group of at most {MAX_AGE}")
    year = np.atleast_1d(dataset["year"].values) if "year" in dataset.coords else np.empty(0)
    if not (2 <= len(year) <= MAX_YEARS + 1 and _is_run(year)):
        problems.add("year: must be a coordinate of whole years in a row, which runs one past the last catch")
    problems.raise_any()
    future = np.atleast_1d(dataset["future_year"].values) if "future_year" in dataset.coords else year[-1:]
    if not (_is_run(future) and future[0] == year[-1] and len(future) == sizes.get("future_year", 1)):
        raise InputError(f"future_year: must be a coordinate of whole years in a row from {year[-1]}")
    return axes | {"year": year.astype(int), "future_year": future.astype(int)}


def _is_run(years: np.ndarray) -> bool:
    return years.dtype.kind in "iuf" and len(years) > 0 and years[0] % 1 == 0 and (np.diff(years) == 1).all()


def unrepeated(values: np.ndarray) -> np.ndarray:
    """With a length of 1 along each axis that was only broadcast."""
    return values[tuple(slice(1) if stride == 0 else slice(None) for stride in values.strides)]
