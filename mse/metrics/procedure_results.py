"""What one procedure did in one trial, read from a results dataset a variable at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import InputError
from mse.inputs.documents import suggest
from mse.metrics.agreed import OVER_AGREED
from mse.metrics.stored import knows_tac_taken

if TYPE_CHECKING:
    import xarray as xr


def names(dataset: xr.Dataset, dimension: str) -> list[str]:
    """The labels along a dimension; none if the dataset lacks it."""
    return [str(name) for name in np.atleast_1d(dataset[dimension].values)] if dimension in dataset else []


def position(name: str, choices: list[str], kind: str) -> int:
    """Where a name is among the choices: spelled exactly, or else in any letter case."""
    if name in choices:
        return choices.index(name)
    folded = [choice.casefold() for choice in choices]
    if name.casefold() not in folded:
        raise InputError(f'there is no {kind} "{name}"; {suggest(name, choices)}')
    return folded.index(name.casefold())


@dataclass(frozen=True)
class Period:
    """Years of projected catch, both ends included."""

    first: int
    last: int

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}–{self.last}"


class ProcedureResults:
    """One trial and procedure. Each variable is read once, when first needed, as replicate × year."""

    def __init__(self, results: xr.Dataset, trial: int = 0, procedure: int = 0) -> None:
        self.results = results
        self.place = {"trial": trial, "procedure": procedure}
        self._read: dict[tuple[str, str | None], np.ndarray] = {}

    @cached_property
    def first_year(self) -> int:
        return int(self.results.variables["year"].values[0])

    def read(self, variable: str, where: Mapping[str, int] | None = None) -> np.ndarray:
        """A variable's values here, replicates first. Nothing is kept."""
        if variable not in self.results.variables:
            raise InputError(f"the results hold no {variable}; run the study again")
        chosen = self.results.variables[variable].isel(self.place | dict(where or {}), missing_dims="ignore")
        return np.asarray(chosen.load().transpose("replicate", ..., missing_dims="ignore").values)

    def series(self, variable: str, member: str | None = None) -> np.ndarray:
        """All years of a variable; `member` names the fleet of fleet_catch or the index of observed_index."""
        if (variable, member) not in self._read:
            self._read[variable, member] = self._series(variable, member).astype(float, copy=False)
        return self._read[variable, member]

    def _series(self, variable: str, member: str | None) -> np.ndarray:
        if variable == "b_over_b_msy":
            return ratio(self.series("spawning_biomass"), self.read("b_msy")[:, None])
        if variable in OVER_AGREED:
            measured, point = OVER_AGREED[variable]
            return self.series(measured) / self.read(point)
        if variable == "landings" and variable not in self.results:
            return self.series("catch")
        if variable == "discards":
            return np.maximum(self.series("catch") - self.series("landings"), 0.0)
        if variable == "dynamic_depletion":
            return ratio(self.series("spawning_biomass"), self.series("dynamic_unfished_biomass"))
        if variable == "tac_taken" and variable not in self.results and knows_tac_taken(self.results):
            return np.minimum(ratio(self.series("catch"), self.series("tac"), otherwise=1.0), 1.0)
        if member is None:
            return self.read(variable)
        dimension = "fleet" if variable == "fleet_catch" else "index"
        return self.read(variable, {dimension: position(member, names(self.results, dimension), dimension)})

    def during(self, variable: str, period: Period, member: str | None = None) -> np.ndarray:
        """The period's years. For biomass, that is the start of each."""
        start = period.first - self.first_year
        return self.series(variable, member)[:, start : start + period.last - period.first + 1]

    def after(self, variable: str, period: Period) -> np.ndarray:
        """The biomass that each of the period's years leaves: the start of years first + 1 to last + 1."""
        return self.during(variable, Period(period.first + 1, period.last + 1))

    def biomass_in(self, year: int) -> np.ndarray:
        """Spawning biomass in a past or projected year, per replicate."""
        if year >= self.first_year:
            return self.series("spawning_biomass")[:, year - self.first_year]
        column = self.results["past_year"].values.tolist().index(year)
        return self.read("past_spawning_biomass", {"past_year": column})[self.read("cell")]


def ratio(numerator: np.ndarray, denominator: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    """numerator / denominator, and `otherwise` where the denominator is zero."""
    result = np.full(np.broadcast_shapes(numerator.shape, denominator.shape), otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)
