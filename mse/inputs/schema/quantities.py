"""The kinds of value that recur in a model file: numbers that may be estimated, or vary by year or age."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from mse.inputs.documents import Section, member, number_or_table, one_of


class Prior(Section):
    """A prior density: normal with a `mean`, or lognormal with a `median`."""

    form: Literal["normal", "lognormal"] = "normal"
    """The family of the density."""
    mean: float | None = None
    """Centre of a normal prior."""
    median: float | None = Field(None, gt=0)
    """Centre of a lognormal prior."""
    sd: float = Field(gt=0)
    """Standard deviation; of the log, for a lognormal prior."""

    @model_validator(mode="after")
    def _has_centre(self) -> Self:
        needed, other = ("mean", "median") if self.form == "normal" else ("median", "mean")
        if getattr(self, needed) is None or getattr(self, other) is not None:
            raise ValueError(f"a {self.form} prior takes `{needed}` and `sd`")
        return self

    @property
    def centre(self) -> float:
        return self.median or self.mean or 0.0

    def distance(self, value: float) -> float:
        """From the centre up to a value, in standard deviations."""
        return (math.log(value / self.centre) if self.form == "lognormal" else value - self.centre) / self.sd


class Estimate(Section):
    """A number that the fit finds, written `{ estimate = 0.2, bounds = [0.05, 0.5] }`."""

    estimate: float
    """The starting value."""
    bounds: list[float] = Field(min_length=2, max_length=2)
    """Lowest and highest value. A fit that ends on one has not converged."""
    prior: Prior | None = None
    """Default: flat between the bounds."""

    @model_validator(mode="after")
    def _starts_inside(self) -> Self:
        low, high = self.bounds
        if not low < high:
            raise ValueError(f"bounds must be [lowest, highest] (got {self.bounds})")
        if not low <= self.estimate <= high:
            raise ValueError(f"the starting value {self.estimate} is outside the bounds {self.bounds}")
        if self.prior and self.prior.form == "lognormal" and low <= 0:
            raise ValueError("a lognormal prior needs a lower bound above zero")
        if self.prior and (self.prior.distance(low) > 3 or self.prior.distance(high) < -3):
            raise ValueError(
                f"the prior's centre, {self.prior.centre:g}, is over 3 sd outside the bounds {self.bounds}"
            )
        return self


def start_of(quantity: float | Estimate) -> float:
    return quantity.estimate if isinstance(quantity, Estimate) else quantity


@dataclass(frozen=True)
class Within:
    """Holds a number, or an estimate and its bounds, between `low` (excluded if `above`) and `high`."""

    low: float
    high: float
    above: bool

    def __call__(self, quantity: float | Estimate) -> float | Estimate:
        low, high, value = self.low, self.high, start_of(quantity)
        if not low <= value <= high or (self.above and value == low):
            raise ValueError(f"must be {self._in_words()}")
        if isinstance(quantity, Estimate) and not low <= quantity.bounds[0] < quantity.bounds[1] <= high:
            raise ValueError(f"the bounds must be {self._in_words()} (got {quantity.bounds})")
        return quantity

    def _in_words(self) -> str:
        words = f"{'above' if self.above else 'at least'} {self.low:g}"
        return f"{words} and at most {self.high:g}" if self.high < math.inf else words


def within(low: float, high: float = math.inf, *, above: bool = False) -> AfterValidator:
    return AfterValidator(Within(low, high, above))


Number = Annotated[
    Annotated[float, member("number")] | Annotated[Estimate, member("table")],
    one_of(number_or_table, "must be a number or an estimate"),
]
Positive = Annotated[Number, within(0, above=True)]
NonNegative = Annotated[Number, within(0)]
Proportion = Annotated[Number, within(0, 1)]
Timing = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=0, le=9999)]


def _check_year_key(key: str) -> str:
    if not re.fullmatch(r"0|[1-9][0-9]{0,3}", key):
        raise ValueError("the key must be a year")
    return key


def _check_age_key(key: str) -> str:
    if not re.fullmatch(r"0|[1-9][0-9]{0,2}", key):
        raise ValueError("the key must be an age")
    return key


def _check_name(key: str) -> str:
    if not key.strip() or "." in key or key == "*":
        raise ValueError(
            "a name must not be blank or `*`, nor hold a dot; leave the dots out, and it still matches "
            "a column that has them"
        )
    return key


YearKey = Annotated[str, AfterValidator(_check_year_key)]
AgeKey = Annotated[str, AfterValidator(_check_age_key)]
Name = Annotated[str, AfterValidator(_check_name)]


class YearTable(Section):
    """A factor by year, written `{ 1991 = 1.15, 2004 = 1.0 }`. It is 1 before the first year listed."""

    years: dict[YearKey, NonNegative]
    """Each value holds from its year until the next one listed, and the last holds on into the future."""
    interpolate: bool = False
    """Move in a straight line between the years listed, not in steps."""

    @model_validator(mode="before")
    @classmethod
    def _gather_years(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        options = {key: value for key, value in data.items() if key == "interpolate"}
        return {"years": {key: data[key] for key in data if key not in options}, **options}

    def knots(self) -> dict[int, float | Estimate]:
        return {int(year): self.years[year] for year in sorted(self.years, key=int)}

    def shares(self, years: Sequence[int]) -> np.ndarray:
        """(year, 1 + knot): how much each year takes of the 1 before the first knot, and of each knot."""
        when, starts = np.array(years), np.array([-1, *self.knots()])
        shares = np.eye(len(starts))[np.searchsorted(starts, when, side="right") - 1]
        if self.interpolate and self.years:
            between = np.array([np.interp(when, starts[1:], row) for row in np.eye(len(self.years))]).T
            shares[when >= starts[1], 1:] = between[when >= starts[1]]
        return shares


def is_number(value: object) -> bool:
    """Whether a value was written as a number or an estimate, rather than as some other table."""
    if isinstance(value, Mapping):
        return "estimate" in value or "bounds" in value
    return isinstance(value, Estimate) or not isinstance(value, Section)


ByYear = Annotated[
    Annotated[NonNegative, member("number")] | Annotated[YearTable, member("years")],
    one_of(lambda value: "number" if is_number(value) else "years", ""),
]


AgeTable = dict[AgeKey, Positive]
"""Each value holds from its age until the next one listed."""
ByAgeGroup = Annotated[
    Annotated[Positive, member("number")] | Annotated[AgeTable, member("ages")],
    one_of(lambda value: "number" if is_number(value) else "ages", ""),
]


def values_of(factor: float | Estimate | YearTable) -> list[float | Estimate]:
    return list(factor.years.values()) if isinstance(factor, YearTable) else [factor]


def factor_by_year(factor: float | Estimate | YearTable, years: Sequence[int]) -> np.ndarray:
    """(year,), for a factor that is not estimated."""
    if not isinstance(factor, YearTable):
        return np.full(len(years), start_of(factor))
    values = [start_of(value) for value in factor.knots().values()]
    return factor.shares(years) @ [1.0, *values]


def check_positive(factor: float | Estimate | YearTable) -> float | Estimate | YearTable:
    if any(start_of(value) <= 0 for value in values_of(factor)):
        raise ValueError("must be above 0")
    return factor


def check_fixed(factor: float | Estimate | YearTable) -> float | Estimate | YearTable:
    if any(isinstance(value, Estimate) for value in values_of(factor)):
        raise ValueError("cannot be estimated; give a number")
    return factor


PositiveByYear = Annotated[ByYear, AfterValidator(check_positive)]
FixedByYear = Annotated[ByYear, AfterValidator(check_fixed)]
FixedPositiveByYear = Annotated[PositiveByYear, AfterValidator(check_fixed)]


class AtAgeKeys(Section):
    """The keys of `ValuesAtAge` that come before those of any table."""

    form: Literal["at_age"]
    values: list[NonNegative] | None = None
    """One value per age."""
    file: str | None = None
    """A table with the columns `age` and a value."""
    column: str | None = None
    """The value's column, where the table has several."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.values is None) == (self.file is None):
            raise ValueError("give either `values` or `file`")
        if self.column is not None and self.file is None:
            raise ValueError("column: applies only with a `file`")
        return self


def by_form(default: str | None = None) -> Callable[[object], str | None]:
    """Choose a union's member by the table's `form` key."""

    def choose(value: object) -> str | None:
        return value.get("form", default) if isinstance(value, Mapping) else getattr(value, "form", None)

    return choose
