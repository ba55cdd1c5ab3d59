"""The `[selectivity.NAME]` tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.inputs.documents import Range, Section, member, one_of
from mse.inputs.limits import MAX_YEARS
from mse.inputs.schema.quantities import (
    ByAgeGroup,
    NonNegative,
    Number,
    Positive,
    Year,
    YearKey,
    by_form,
    within,
)
from mse.inputs.schema.tables import ValuesAtAge


class SelectivityBlock(Section):
    """A time block. A key that it leaves out is shared with the first block."""

    interpolate: bool = False
    """Use the mean of the curves of the blocks on either side."""

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if self.interpolate and self.model_fields_set != {"interpolate"}:
            raise ValueError("a block with `interpolate = true` takes no other key")
        return self


class LogisticBlock(SelectivityBlock):
    """A later logistic curve. A key that it leaves out is shared with the first block."""

    a50: Number | None = None
    """The age at which the curve is a half."""
    delta: Positive | None = None
    """The width of the rise, in years."""
    decline: NonNegative | None = None
    """The rate of decline per year of age."""
    decline_age: Number | None = None
    """The age at which the decline starts."""


class Logistic(Section):
    """1 / (1 + exp(−(age − a50) / delta)), times exp(−decline × (age − decline_age)) past that age."""

    form: Literal["logistic"]
    a50: Number
    """The age at which the curve is a half."""
    delta: Positive
    """The width of the rise, in years: (a95 − a50) / ln 19."""
    decline: NonNegative = 0.0
    """The rate of decline per year of age."""
    decline_age: Number | None = None
    """The age at which the decline starts."""
    rescale: bool = False
    """Divide the curve by its highest value."""
    blocks: dict[YearKey, LogisticBlock] = {}
    """Later curves, by their first year."""

    @model_validator(mode="after")
    def _decline_has_age(self) -> Self:
        curves: list[Logistic | LogisticBlock] = [self, *self.blocks.values()]
        for curve in curves:
            if curve.decline and curve.decline_age is None and self.decline_age is None:
                raise ValueError("`decline` needs `decline_age`")
        return self


class AtAgeBlock(SelectivityBlock):
    """A later curve given at age."""

    values: list[NonNegative] | None = None
    """One value per age."""


class GivenAtAge(ValuesAtAge):
    """Selectivity by age. A `file` may have a column per time block, headed by the block's first year."""

    rescale: bool = False
    """Divide the curve by its highest value."""
    blocks: dict[YearKey, AtAgeBlock] = {}
    """Later curves, by their first year."""


class GaussianBlock(SelectivityBlock):
    """A later Gaussian curve. A key that it leaves out is shared with the first block."""

    centre: Positive | None = None
    """The length most selected, in cm."""
    width: Positive | None = None
    """The curve's standard deviation, in cm."""


class GaussianAtLength(Section):
    """exp(−(length − centre)² / (2 × width²)) in 1 cm classes, turned to ages by the age-length key."""

    form: Literal["gaussian_length"]
    centre: Positive
    """The length most selected, in cm."""
    width: Positive
    """The curve's standard deviation, in cm."""
    lengths: Range
    """The smallest and largest class selected, in cm."""
    normalise: Range | None = None
    """Divide the curve by its mean over these classes."""
    blocks: dict[YearKey, GaussianBlock] = {}
    """Later curves, by their first year."""


class Changes(Section):
    """Years in which a free curve takes a random-walk step."""

    first: Year
    """The year of the first step."""
    last: Year | None = None
    """Default: the model's last year."""
    every: int = Field(1, gt=0, le=MAX_YEARS)
    """Years between steps."""
    sigma: Positive
    """Standard deviation of the step in log selectivity at each age. Estimable with `random_effects`."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last is not None and self.last < self.first:
            raise ValueError(f"last: must not be before `first`, {self.first} (got {self.last})")
        return self


class Smoothing(Section):
    """A penalty on the curvature of every curve over age."""

    order: Literal[2, 3] = 3
    """Second differences favour a line, third differences a dome."""
    sigma: float = Field(gt=0)
    """Standard deviation of those differences."""
    power: float = Field(0.0, ge=0)
    """Difference selectivity to this power; 0 takes its log."""


class FreeAtAge(Section):
    """Selectivity estimated at every age of a range, with a mean of 1 over that range."""

    form: Literal["free"]
    ages: Range
    """The ages estimated. Younger fish are not selected."""
    older: Literal["flat", "zero"] = "flat"
    """Past the last age: that age's value, or nothing."""
    start: list[Annotated[float, Field(gt=0)]] | None = None
    """Starting values of the first curve, one per age of the range. Default: level."""
    changes: list[Changes] = []
    """Default: one curve for all years."""
    smoothing: Smoothing | None = None
    """Default: none."""

    @model_validator(mode="after")
    def _start_fits(self) -> Self:
        count = self.ages[1] - self.ages[0] + 1
        if self.start is not None and len(self.start) != count:
            raise ValueError(f"start: needs {count} values, one per age of {self.ages}")
        return self

    def change_years(self, first_year: int, last_year: int) -> dict[int, int]:
        """The years of change within the model's, each with its place in `changes`."""
        places = {
            year: place
            for place, run in enumerate(self.changes)
            for year in range(run.first, min(run.last or last_year, last_year) + 1, run.every)
            if year > first_year
        }
        return dict(sorted(places.items()))


class FWalk(Section):
    """A fleet's F at every age and year. Its log is a random walk, with steps correlated between ages."""

    form: Literal["f_walk"]
    ages: Range
    """The ages estimated. Younger fish are not caught, and older ones have the last age's F."""
    sigma: ByAgeGroup
    """Standard deviation of a year's step: one for all ages, or by first age, `{ 1 = 0.3, 2 = 0.2 }`."""
    correlation: Annotated[Number, within(0, 0.999)] = 0.0
    """Between the steps of neighbouring ages; k ages apart, it is this to the power k."""
    start: float = Field(0.3, gt=0, le=10)
    """The F from which the search starts."""


Selectivity = Annotated[
    Annotated[Logistic, member("logistic")]
    | Annotated[GivenAtAge, member("at_age")]
    | Annotated[GaussianAtLength, member("gaussian_length")]
    | Annotated[FreeAtAge, member("free")]
    | Annotated[FWalk, member("f_walk")],
    one_of(
        by_form(), 'must be a table with form = "logistic", "at_age", "gaussian_length", "free" or "f_walk"'
    ),
]
