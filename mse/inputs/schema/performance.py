"""The experiment's `[performance]` table: which statistics, over which periods, against which thresholds."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from mse.inputs.documents import Range, Section, member, number_or_table, one_of

WHOLE_PERIOD = "all"
DEFAULT_STATISTICS = (
    "mean_catch",
    "catch_variability",
    "largest_tac_cut",
    "tac_taken",
    "final_depletion",
    "lowest_depletion",
    "final_b_over_b_msy",
    "kobe_green",
    "risk_at_least_once",
)


def summary_name(text: str) -> str:
    """The standard spelling of a summary over replicates: "median", "mean", or "p5" for "p5" and "5%"."""
    if text in ("median", "mean"):
        return text
    if re.fullmatch(r"p\d+(\.\d+)?|\d+(\.\d+)?%", text) and 0 < (percent := float(text.strip("p%"))) < 100:
        return "median" if percent == 50 else f"p{percent:g}"
    raise ValueError('must be "median", "mean" or a percentile such as "p5"')


Name = Annotated[str, Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]


class BiomassLevel(Section):
    """A level of spawning biomass, on exactly one of these scales."""

    depletion: Positive | None = None
    """As a proportion of unfished spawning biomass, K."""
    dynamic_depletion: Positive | None = None
    """As a proportion of dynamic B0: the same future's spawning biomass, had it never been fished."""
    b_over_b_msy: Positive | None = None
    """As a multiple of B_MSY."""
    b_over_b_lim: Positive | None = None
    """As a multiple of the agreed Blim, `projection.reference_points.b_lim`."""
    b_over_b_trigger: Positive | None = None
    """As a multiple of the agreed Btrigger, `projection.reference_points.b_trigger`."""
    spawning_biomass: Positive | None = None
    """In the operating model's units: tonnes, unless an imported assessment counts eggs or pups."""

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            *scales, last = type(self).model_fields
            raise ValueError(f"give exactly one of {', '.join(scales)} and {last}")
        return self


def _check_depletion(value: float) -> float:
    if not 0 < value <= 1:
        raise ValueError("a bare number is a depletion, in (0, 1]; for tonnes write { spawning_biomass = … }")
    return value


Level = Annotated[
    Annotated[float, AfterValidator(_check_depletion), member("number")]
    | Annotated[BiomassLevel, member("table")],
    one_of(number_or_table, "must be a depletion, or a table such as { b_over_b_msy = 0.5 }"),
]


class Statistic(Section):
    """One performance statistic with its options."""

    statistic: Name
    """A built-in name, or your own function as "file.py:function"."""
    name: Name | None = None
    """What tables, thresholds and tuning call it. Default: the built-in's or the function's name."""
    summary: Annotated[str, AfterValidator(summary_name)] | None = None
    """Over replicates: "median", "mean" or a percentile ("p5"). Default: median; mean for probabilities."""
    limit: Level | None = None
    """For the risks: a depletion, or a table such as { b_over_b_msy = 0.5 }. Default: 0.2."""
    target: Level | None = None
    """For time_to_rebuild: written as `limit` is. Default: B_MSY."""
    year: int | None = None
    """For relative biomass: the year compared with. Default: the first projected year."""
    index: Name | None = None
    """For mean_cpue. Default: the model's first index."""
    fleet: Name | None = None
    """For the catch statistics: one fleet's catch. Default: the total."""
    closed_at: Annotated[float, Field(ge=0)] | None = None
    """For closure_probability: a TAC of this many tonnes or fewer is a closure. Default: 0."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """For your own function: its keyword arguments."""
    unit: str | None = None
    """For your own function: the unit shown in tables and on axes."""
    better: Literal["higher", "lower"] | None = None
    """Which way is good. Your own function needs it to be shaded or traded off."""
    description: str | None = None
    """A plain sentence for the report."""
    _function: Callable[..., object] | None = PrivateAttr(default=None)

    @property
    def function(self) -> Callable[..., object] | None:
        """If Python gave one in place of a file's name."""
        return self._function

    @property
    def is_custom(self) -> bool:
        return ":" in self.statistic

    @property
    def key(self) -> str:
        return self.name or self.statistic.rpartition(":")[2]


class Threshold(Section):
    """A bound that a procedure must meet to pass."""

    statistic: Name
    """The name of a chosen statistic, or any built-in one."""
    period: Name = WHOLE_PERIOD
    """The period that is judged."""
    at_least: float | None = None
    """The lowest value that passes."""
    at_most: float | None = None
    """The highest value that passes."""

    @model_validator(mode="after")
    def _has_bound(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least is above at_most, so nothing could pass")
        return self


def _check_pair(names: list[str]) -> list[str]:
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError("must be two different statistics, [x, y]")
    return names


Choice = Annotated[
    Annotated[Name, member("name")] | Annotated[Statistic, member("table")],
    one_of(
        lambda value: "name" if isinstance(value, str) else number_or_table(value),
        "must be a name, or a table with the key statistic",
    ),
]


class Performance(Section):
    """How procedures are judged. Every key is optional."""

    periods: dict[Name, Range] = Field(default_factory=dict)
    """Named [first, last] years of projected catch. "all", the whole projection, is always there."""
    statistics: list[Choice] = Field(default=[*DEFAULT_STATISTICS], min_length=1)
    """Names, or tables with options. Built-ins named in thresholds and trade_offs are added. The default
    also has landings and discards, Fbar, and the ICES risks, where the model gives what they need."""
    thresholds: list[Threshold] = Field(default_factory=list)
    """A procedure passes a trial if it meets them all."""
    trade_offs: list[Annotated[list[Name], AfterValidator(_check_pair)]] = Field(default_factory=list)
    """Pairs of statistics to plot; they also decide dominance. Default: catch against stock and stability."""

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        if WHOLE_PERIOD in self.periods:
            raise ValueError(f'periods: "{WHOLE_PERIOD}" always means the whole projection; use another name')
        names = [choice.key for choice in self.listed()]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'statistics: "{repeated[0]}" is there twice; give each its own name')
        judged = [(threshold.statistic, threshold.period) for threshold in self.thresholds]
        if twice := [pair for pair in judged if judged.count(pair) > 1]:
            raise ValueError(
                f'thresholds: "{twice[0][0]}" is there twice for one period; '
                "put at_least and at_most in one table"
            )
        return self

    def listed(self) -> list[Statistic]:
        """The `statistics` list, with bare names written out as tables."""
        return [Statistic(statistic=item) if isinstance(item, str) else item for item in self.statistics]
