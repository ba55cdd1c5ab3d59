"""The agreed reference points and Fbar ages, which some statistics need and a study may lack."""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from mse.inputs.schema.projection import Projection

_KEYS = {
    "b_lim": "projection.reference_points.b_lim",
    "b_trigger": "projection.reference_points.b_trigger",
    "agreed_f_msy": "projection.reference_points.f_msy",
    "fbar": "projection.fbar_ages",
}
"""Each variable of the results, and the key of the model that gives it."""
AGREED_POINTS = ("b_lim", "b_trigger", "agreed_f_msy")
OVER_AGREED = {
    "b_over_b_lim": ("spawning_biomass", "b_lim"),
    "b_over_b_trigger": ("spawning_biomass", "b_trigger"),
    "fbar_over_f_msy": ("fbar", "agreed_f_msy"),
}
"""The numerator and denominator of each ratio to an agreed value."""


def agreed_in_models(projections: Iterable[Projection]) -> frozenset[str]:
    """What the results will hold in every one of these trials."""
    found = set(_KEYS)
    for one in projections:
        points = one.reference_points
        given = (points.b_lim, points.b_trigger, points.f_msy, one.fbar_ages)
        found -= {name for name, value in zip(_KEYS, given, strict=True) if value is None}
    return frozenset(found)


def agreed_in_results(results: xr.Dataset) -> frozenset[str]:
    """What the results hold in every trial."""
    first = dict.fromkeys(("procedure", "replicate", "year"), 0)
    return frozenset(
        name
        for name in _KEYS
        if name in results
        and not np.isnan(results.variables[name].isel(first, missing_dims="ignore").values).any()
    )


def require_agreed(statistic: str, variables: Iterable[str], agreed: Container[str]) -> None:
    """Raise an `InputError` unless the study gives all that these variables are made from."""
    needed = dict.fromkeys(part for name in variables for part in OVER_AGREED.get(name, (name,)))
    if lacking := [_KEYS[name] for name in needed if name in _KEYS and name not in agreed]:
        raise InputError(
            f"{statistic} needs {' and '.join(lacking)} in every trial; give "
            f"{'it' if len(lacking) == 1 else 'them'} in the model, or under the experiment's [set]"
        )
