"""What every importer returns: a run as an operating model's dataset, and its own figures to test that by."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr


class Finding(NamedTuple):
    """Something that was assumed, approximated or left out."""

    text: str
    warns: bool = False
    """It could change a verdict, so every report repeats it."""


class Findings(list[Finding]):
    def note(self, text: str) -> None:
        self.append(Finding(text))

    def warn(self, text: str) -> None:
        self.append(Finding(text, warns=True))


class Criterion(Enum):
    """What our dynamics must reproduce, with the relative error allowed."""

    def __init__(self, heading: str, title: str, tolerance: float) -> None:
        self.heading, self.title, self.tolerance = heading, title, tolerance


class Check(Criterion):
    """Of a model's run."""

    BIOMASS = "Biomass", "Spawning biomass, under its F and recruitment", 1e-4
    CATCH = "Catch", "Dead catch, under its F and recruitment", 1e-4
    LANDINGS = "Landings", "Landings, under its F and recruitment", 1e-3
    FORECAST = "Forecast", "Forecast, with F solved for its catches", 1e-3
    CURVE = "Curve", "Recruits on the stock-recruit curve", 1e-3
    UNFISHED = "Unfished", "Unfished spawning biomass", 1e-4
    YIELD = "Yield", "Yield at its B_MSY", 5e-3
    INDICES = "Indices", "Predicted indices", 1e-3


class TableCheck(Criterion):
    """Of an assessment that is tables of N and F."""

    BIOMASS = "Biomass", "Spawning biomass, from its N and F", 1e-6
    FBAR = "Fbar", "Fbar, with F solved for its catch", 1e-6
    RECRUITS = "Recruits", "Recruits, from spawning to their first age", 1e-6
    CATCH = "Catch", "Catch, from its N and F", 1e-6


@dataclass(frozen=True)
class Equilibrium:
    """One that the assessment reports, for a biology that need not be the future's."""

    name: str
    variables: xr.Dataset
    """Those of the operating model that differ."""
    spawning_biomass: float
    """Unfished, at the `unfished_recruits`."""
    recruits: float


@dataclass(frozen=True)
class Msy:
    """At the last of the unfished equilibria's biology."""

    spawning_biomass: float
    dead_catch: float
    relative_f: np.ndarray
    """(season, fleet)"""
    catch_shares: np.ndarray | None
    """(fleet,): of the dead catch, where only they tell how F is shared among fleets."""


@dataclass(frozen=True)
class Figures:
    """The assessment's own, from its first year to the end of its forecast."""

    years: range
    spawning_biomass: np.ndarray
    recruitment: np.ndarray
    curve_recruitment: np.ndarray
    f: np.ndarray
    """(year, season, fleet), as are the next two."""
    dead_catch: np.ndarray
    landings: np.ndarray
    expected_index: np.ndarray
    """(year of catch, index): NaN where it predicts none."""
    relative_q: np.ndarray
    """(year of catch, index): each year's catchability over the future's."""
    schedules: xr.Dataset
    """Biology and gear, as variables of an operating model, which the forecast may go on changing."""
    unfished: list[Equilibrium]
    msy: Msy | None
    causes: dict[Check, list[str]]
    """Known reasons why a check may miss."""


@dataclass(frozen=True)
class Suggested:
    """What the assessment suggests for `[projection]`, beyond its dataset."""

    fixed_f: dict[str, float] = field(default_factory=dict)
    max_f: float | None = None
    max_harvest_rate: float | None = None
    unfitted_indices: frozenset[str] = frozenset()
    main_years: tuple[int, int] | None = None
    """Those whose recruitment deviations the data inform."""
    forecast_recruitment: float = 1.0
    """Over the curve's."""
    fbar_ages: tuple[int, int] | None = None
    resampled_years: tuple[int, int] | None = None
    """Those that futures draw biology and selectivity from, where the assessment has no future of its own."""
    has_first_biology: bool = False
    """Whether the assessment gives that of the first future year."""


@dataclass(frozen=True)
class Assessment:
    name: str
    program: str
    """With its version."""
    files: list[Path]
    dataset: xr.Dataset
    """With an axis of cells, if it has several."""
    suggested: Suggested
    findings: list[Finding]

    @property
    def past(self) -> int:
        """How many years of catch there are."""
        return self.dataset.sizes["year"] - 1

    @property
    def cell_count(self) -> int:
        return self.dataset.sizes.get("cell", 1)


@dataclass(frozen=True)
class ModelRun(Assessment):
    """One cell, from a model that reports its whole working.

    Without a forecast, the last year's state is a copy of the one before.
    """

    figures: Figures

    @property
    def has_forecast(self) -> bool:
        return len(self.figures.years) > self.past
