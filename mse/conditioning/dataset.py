"""A reference set as the dataset that `fit.nc` stores."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict

import numpy as np
import xarray as xr

from mse.conditioning.reference_set import ReferenceSet
from mse.conditioning.summary import AT_AGE, VARIABLES, at_age_names, component_names, pad, variables_of
from mse.inputs.grid import Grid
from mse.inputs.model import digest
from mse.storage.checkpoints import code_version
from mse.storage.datasets import describe, stamp
from mse.storage.names import safe_names

_MEANINGS = {name: (variable.meaning, variable.units) for name, variable in VARIABLES.items()} | {
    "cell": ("row: a grid cell, or a draw of its parameters", "1"),
    "year": ("year", "year"),
    "index": ("index of abundance", "1"),
    "composition": ("length or age samples", "1"),
    "parameter": ("estimated parameter", "1"),
    "component": ("term of the objective", "1"),
    "grid_cell": ("position in the grid", "1"),
    "nll": ("penalised negative log-likelihood, with any random effects integrated out", "1"),
    "converged": ("whether the fit converged", "1"),
    "max_gradient": ("largest gradient, in search coordinates", "1"),
    "hessian_checked": ("whether the verdict includes the Hessian", "1"),
    "far_from_priors": ("whether a prior or the depletion target is missed by over 3 sd", "1"),
    "status": ("the verdict on convergence", "1"),
    "weight": ("weight in the reference set", "1"),
    "estimate": ("estimated value", "that of the parameter"),
    "composition_bin": ("lower edge of the bin", "cm, or years of age"),
    "composition_kind": ("length or age", "1"),
}


_AT_AGE_AXES = {"age": ("age; the oldest is a plus group", "year"), "series": ("catch or survey at age", "1")}


class _StoredAxis(TypedDict):
    """An item of the JSON list in the attribute `axes`."""

    name: str
    variable: str
    levels: Sequence[float | str]
    prior: Sequence[float]
    weighting: str
    stratify: bool


def data_hashes(grid: Grid) -> dict[str, str]:
    """SHA-256 by data file, under its bare name where that is unambiguous."""
    hashes = {file: sha for cell in grid.cells for file, sha in cell.model.hashes.items()}
    names = [Path(file).name for file in hashes]
    return {
        name if names.count(name) == 1 else file: hashes[file]
        for name, file in zip(names, hashes, strict=True)
    }


def fit_dataset(fitted: ReferenceSet, summary: Mapping[str, np.ndarray], seed: int = 0) -> xr.Dataset:
    """`summary` is what `summarise` made of every cell."""
    spec, cells = fitted.grid.base.spec, fitted.cells
    optima = [cell.optimum for cell in cells]
    parameters = list(dict.fromkeys(name for optimum in optima for name in optimum.estimates))
    estimates = np.array([[optimum.estimates.get(name, np.nan) for name in parameters] for optimum in optima])
    variables: dict[str, tuple[str | tuple[str, ...], np.ndarray]] = {
        name: (("cell", *variable.dims), summary[name]) for name, variable in variables_of(spec).items()
    }
    bins = pad([sample.bins for sample in fitted.grid.base.data.compositions.values()])
    variables |= {
        "nll": ("cell", np.array([optimum.nll for optimum in optima])),
        "converged": ("cell", np.array([optimum.converged for optimum in optima])),
        "max_gradient": ("cell", np.array([optimum.max_gradient for optimum in optima])),
        "hessian_checked": ("cell", np.array([optimum.hessian_checked for optimum in optima])),
        "status": ("cell", np.array([optimum.status for optimum in optima])),
        "far_from_priors": ("cell", np.array([bool(optimum.misses) for optimum in optima])),
        "weight": ("cell", fitted.weights),
        "grid_cell": ("cell", np.array([cell.grid_cell for cell in cells], np.int32)),
        "estimate": (("cell", "parameter"), estimates),
        "composition_bin": (("composition", "bin"), bins),
        "composition_kind": ("composition", np.array([c.kind for c in spec.compositions.values()], str)),
    }
    axes = _describe_axes(fitted.grid)
    for position, axis in enumerate(axes):
        variables[axis["variable"]] = "cell", np.array(axis["levels"])[fitted.levels[:, position]]
    coordinates = {
        "cell": np.arange(len(cells), dtype=np.int32),
        "year": np.arange(spec.span[0], spec.span[-1] + 2, dtype=np.int32),
        "index": np.array(list(spec.indices), str),
        "composition": np.array(list(spec.compositions), str),
        "parameter": np.array(parameters, str),
        "component": np.array(component_names(spec), str),
    }
    if series := at_age_names(spec):
        coordinates |= {
            "age": np.arange(spec.plus_group + 1, dtype=np.int32),
            "series": np.array(series, str),
        }
    attributes = stamp(
        "fit",
        model_name=spec.name,
        seed=seed,
        axes=axes,
        notes=[*spec.notes, *fitted.grid.warnings, *fitted.cautions, *shortfall_notes(summary, spec.span)],
        weight_lost=fitted.weight_lost,
        inputs={"model": fitted.grid.base.document, "data": data_hashes(fitted.grid)},
        **({"draws": fitted.draws} if fitted.draws else {}),
    )
    statuses = [optimum.status for optimum in optima]
    attributes["fingerprint"] = digest(
        [code_version(), attributes, fitted.cell_fingerprints, fitted.weights.tolist(), statuses]
    )
    own = {name: (variable.meaning, variable.units) for name, variable in variables_of(spec).items()}
    meanings = (
        _MEANINGS
        | _AT_AGE_AXES
        | own
        | {axis["variable"]: (f"level of the grid axis {axis['name']}", "1") for axis in axes}
    )
    return describe(xr.Dataset(variables, coordinates, attributes), meanings)


def shortfall_notes(summary: Mapping[str, np.ndarray], years: range) -> list[str]:
    shortfall = summary["catch_shortfall"][:, :-1].max(axis=0)
    if not shortfall.max() > 0.01:
        return []
    return [
        f"The modelled stock cannot supply all of the past catch: up to {shortfall.max():.0%} of a fleet's "
        f"catch is not taken, in {years[int(shortfall.argmax())]}."
    ]


def _describe_axes(grid: Grid) -> list[_StoredAxis]:
    taken = {*_MEANINGS, *((*AT_AGE, *_AT_AGE_AXES) if at_age_names(grid.base.spec) else ())}
    wanted = [f"{name}_level" if name in taken or name == "bin" else name for name in grid.axes]
    return [
        {
            "name": name,
            "variable": variable,
            "levels": axis.labels(),
            "prior": axis.weights(),
            "weighting": axis.weighting,
            "stratify": axis.stratify,
        }
        for (name, axis), variable in zip(grid.axes.items(), safe_names(wanted, taken), strict=True)
    ]
