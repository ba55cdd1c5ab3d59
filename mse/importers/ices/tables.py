"""A stock as tables by year and age: what every reader of FLR, SAM and Lowestoft files returns.

Readers tell what a file holds and change nothing in it. What the numbers mean is worked out afterwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.importers.assessment import Findings

FLR_BIOLOGY = {
    "natural_mortality": "m",
    "maturity": "mat",
    "stock_weight": "stock.wt",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
}
"""The slot of an FLStock that holds each table."""
FLR_OPTIONAL = {
    "numbers": "stock.n",
    "f": "harvest",
    "catch_numbers": "catch.n",
    "catch_weight": "catch.wt",
    "landed_numbers": "landings.n",
    "landed_weight": "landings.wt",
    "discard_numbers": "discards.n",
    "discard_weight": "discards.wt",
}
FLR_TOTALS = ("catch", "landings", "discards")
_SEXES = {
    "f": "female",
    "female": "female",
    "females": "female",
    "m": "male",
    "male": "male",
    "males": "male",
}


@dataclass(frozen=True)
class Survey:
    name: str
    years: range
    ages: range | None
    """None for an index of biomass, which has one column."""
    timing: float
    """The middle of the survey, as a share of the year; NaN if the file does not say."""
    values: np.ndarray
    """(year, age): already divided by effort. NaN where missing; zeros are kept."""
    plus_group: bool | None = None
    """Whether its last age holds all older fish; None if the file does not say."""
    measures: str = ""
    """Of an index of biomass, where the file says: "spawning", "exploitable" or "total"."""
    remark: str = ""
    """A sentence for the report. A survey that cannot be used holds only NaN, and this says why."""


@dataclass(frozen=True)
class StockTables:
    """Each table is (iteration, year, sex, age), over all `years` and `ages`, in the file's own units.

    NaN is missing. A table that is the same in every iteration has only one. None is a table not given.
    """

    name: str
    program: str
    """As in "Imported from …"."""
    files: list[Path]
    """The main one first."""
    years: range
    ages: range
    natural_mortality: np.ndarray
    maturity: np.ndarray
    stock_weight: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray
    numbers: np.ndarray | None = None
    """On 1 January. With `f`, None if the stock has not been assessed."""
    f: np.ndarray | None = None
    catch_numbers: np.ndarray | None = None
    catch_weight: np.ndarray | None = None
    landed_numbers: np.ndarray | None = None
    landed_share: np.ndarray | None = None
    """Of the catch in numbers, where a file gives that in place of `landed_numbers`."""
    landed_weight: np.ndarray | None = None
    discard_numbers: np.ndarray | None = None
    discard_weight: np.ndarray | None = None
    totals: dict[str, np.ndarray] = field(default_factory=dict)
    """(iteration, year), as the file states them, over all sexes: any of "catch", "landings", "discards",
    "spawning_biomass", "fbar" and "recruits"."""
    catch_is_fitted: bool = False
    """Whether the totals of catch are the model's own, in place of those reported."""
    units: dict[str, str] = field(default_factory=dict)
    """The file's own words, by the name of a table or total."""
    sexes: tuple[str, ...] = ("all",)
    plus_group: bool | None = None
    """Whether the last age holds all older fish; None if the file does not say."""
    fbar_ages: tuple[int, int] | None = None
    first_is_estimate: bool = True
    """Whether iteration 0 is a point estimate. Otherwise all are draws."""
    draws: str = ""
    """How the iterations came about, if there are several."""
    survival_sigma: np.ndarray | None = None
    """(age,): the sd of the process error in log numbers, on reaching each age; 0 for recruits."""
    surveys: tuple[Survey, ...] = ()
    findings: Findings = field(default_factory=Findings)


def sexes_of(units: Sequence[str]) -> dict[str, int] | None:
    """Where each sex stands among FLR's units, females first. None if the units are not sexes."""
    if len(units) == 1:
        return {"all": 0}
    sexes = [_SEXES.get(unit.strip().lower(), "") for unit in units]
    return {sex: sexes.index(sex) for sex in sorted(sexes)} if sorted(sexes) == ["female", "male"] else None
