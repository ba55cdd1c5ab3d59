"""The `[catch]` and `[fleets]` tables."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mse.inputs.documents import Section
from mse.inputs.schema.quantities import ByAgeGroup, ByYear, PositiveByYear, Timing
from mse.inputs.schema.stock import Weight, WeightByYear
from mse.inputs.schema.tables import TableKeys, ValuesByYear


class CatchTable(TableKeys):
    """How a table of catches is read."""

    COLUMNS = ("year", "fleet", "catch")

    file: str
    """A table with `year` and a column per fleet, or with `year, fleet, catch`."""
    unit: Literal["t", "kg", "kt", "lb"] | None = None
    """Of the table's weights. Default: what each header says, or else tonnes."""
    ignore: list[str] = []
    """Columns that are not this stock's catch. Any other column with no fleet draws a warning."""


class Catch(CatchTable):
    """The reported catch."""

    multiplier: PositiveByYear = 1.0
    """True catch over reported catch, for every fleet."""
    shortfall_weight: float = Field(1000.0, gt=0)
    """The penalty is this times Σ ln(catch / catch taken)². Raise it if a fit leaves catch untaken."""


class FleetColumn(Section):
    """Where a fleet's catch is in the table, and its unit."""

    column: str | None = None
    """The fleet's header, or its name in a column of fleets, in the tables. Default: its own name."""
    unit: Literal["tonnes", "numbers"] = "tonnes"
    """Of the fleet's column in the catch table."""
    mean_weight: float | None = Field(None, gt=0)
    """For catch in numbers: the kg per fish by which managers turn it into tonnes. Not used in a fit."""

    @model_validator(mode="after")
    def _numbers_have_weight(self) -> Self:
        if (self.unit == "numbers") != (self.mean_weight is not None):
            raise ValueError('`unit = "numbers"` and `mean_weight` go together')
        return self

    @property
    def tonnes_per_unit(self) -> float:
        return (self.mean_weight or 1000) / 1000


FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6}


class CatchAtAge(TableKeys):
    """The fish that a fleet kills, discards included, with lognormal errors."""

    file: str
    """A table with `year` and a column per age, from `first_age` to the plus group. A missing row, a blank
    and a 0 are left out of the fit."""
    unit: Literal["fish", "thousands", "millions"]
    """Of the table's numbers."""
    sigma: ByAgeGroup
    """Standard deviation of log errors: one for all ages, or by first age, `{ 1 = 0.4, 2 = 0.2 }`."""
    likelihood_weight: float = Field(1.0, gt=0)
    """Multiplies the negative log-likelihood."""


class Discards(Section):
    """The part of the catch at age that is not landed. It all dies."""

    landed_share: ValuesByYear
    """Of the catch in numbers."""
    weight: WeightByYear
    """Of a discarded fish. The fleet's own `weight` is that of a landed one."""


class Fleet(FleetColumn):
    """A fleet takes its catch in one pulse, or with `catch_at_age` steadily through the year."""

    selectivity: str
    """The name of a `[selectivity.NAME]` table."""
    timing: Timing
    """When in the year, from 0 to 1. With `catch_at_age` it only dates weights; default: 0.5."""
    weight: Weight | None = None
    """Default: the stock's."""
    catch_multiplier: ByYear = 1.0
    """Removals over reported catch, such as for depredation; on top of `catch.multiplier`."""
    catch_at_age: CatchAtAge | None = None
    """Fit these numbers by Baranov's equation. The table of catches is then only what rules see."""
    discards: Discards | None = None
    """Default: all is landed."""

    @model_validator(mode="before")
    @classmethod
    def _fishes_all_year(cls, data: object) -> object:
        return {"timing": 0.5, **data} if isinstance(data, Mapping) and "catch_at_age" in data else data


class CatchKeys(NamedTuple):
    """All that says how the catch is read, for a model that has no more than these."""

    catch: CatchTable
    fleets: Mapping[str, FleetColumn]
