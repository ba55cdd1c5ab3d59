"""A procedure's `[estimator]`: what tells its rules the state of the stock."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, NonNegativeFloat, PositiveFloat, model_validator

from mse.inputs.documents import Range, Section, member, one_of
from mse.inputs.limits import MAX_AGE, MAX_YEARS


class Forecasting(Section):
    mean_years: int = Field(default=3, ge=1, le=30)
    """Selectivity, weights, maturity and natural mortality are their means over this many years."""
    recruit_years: int = Field(default=10, ge=1, le=MAX_YEARS)
    """Unseen recruits are the geometric mean of this many years."""
    recruits: float | None = Field(default=None, gt=0)
    """Or they are this many, in the unit of the estimate's numbers."""


class Shortcut(Forecasting):
    """The true numbers at age, with lognormal errors of mean 1."""

    sigma: float = Field(ge=0, le=3)
    """Stationary sd of the log of the error that all ages share. Past F has the opposite error."""
    autocorrelation: float = Field(default=0.0, gt=-1, lt=1)
    """Of the errors in one year and the next."""
    bias: float = Field(default=1.0, gt=0, le=10)
    """The mean estimate over the truth."""
    age_sigma: float = Field(default=0.0, ge=0, le=3)
    """The same as `sigma`, for a further error of each age's own."""
    sees_recruits: bool = True
    """Whether the recruits in the year after the last data are estimated, or taken as unseen."""


class AtAgeByYear(Section):
    """Values by year and age. The first row holds for earlier years, and the last for later ones."""

    first_year: int
    """That of the first row."""
    rows: list[list[NonNegativeFloat]] = Field(min_length=1, max_length=MAX_YEARS + 1)
    """One for each year, with a value for each of the assessment's ages."""


def _kind(value: object) -> str:
    if isinstance(value, Mapping | BaseModel):
        return "table"
    return "word" if isinstance(value, str) else "list" if isinstance(value, list) else "number"


_Values = (
    Annotated[NonNegativeFloat, member("number")]
    | Annotated[list[NonNegativeFloat], member("list")]
    | Annotated[AtAgeByYear, member("table")]
)
ByAge = Annotated[
    _Values, one_of(_kind, "must be a number, a list by age, or a table of first_year and rows")
]


class AssessedIndex(Section):
    """How the assessment takes an index."""

    sigma: float = Field(ge=0.001, le=3)
    """Sd of its log errors."""
    measures: Annotated[
        _Values | Annotated[Literal["exploitable", "spawning"], member("word")], one_of(_kind, "")
    ] = "exploitable"
    """The biomass that the fishery selects, or that spawns; or what a fish of each age counts for."""
    timing: float = Field(default=0.5, ge=0, le=1)
    """When in the year, unless it measures the spawners."""
    catchability: PositiveFloat | None = None
    """Default: estimated."""


class AssessedSurvey(Section):
    """How the assessment takes a survey at age. Each age has its own catchability."""

    sigma: Annotated[
        Annotated[float, Field(ge=0.001, le=5), member("number")]
        | Annotated[list[Annotated[float, Field(ge=0.001, le=5)]], member("list")],
        one_of(_kind, "must be a number, or a list by the survey's ages"),
    ]
    """Sd of its log errors: one, or one for each of the survey's ages."""


class EarlierEstimates(Section):
    """Those of an earlier assessment, which are fitted as data."""

    first_year: int
    """That of the first value."""
    values: list[PositiveFloat] = Field(min_length=2, max_length=MAX_YEARS)
    """One for each year."""
    sigma: float = Field(ge=0.001, le=3)
    """Sd of each one's own log error."""
    scale_sigma: float = Field(ge=0, le=10)
    """Sd of the log error that they all share."""


class CatchAtAgeSettings(Forecasting):
    """A statistical catch-at-age model. Its biology is what this says, right or wrong."""

    ages: Range
    """That of the recruits, and the plus group."""
    fbar_ages: Range | None = None
    """Default: F is that of the most fished age."""
    first_year: int | None = None
    """Default: that of the first data."""
    start: Literal["fished", "unfished"] = "fished"
    """The first year's stock is near the equilibrium of that year's F, or of none."""
    start_sigma: float | None = Field(default=None, ge=0.01, le=10)
    """Sd of the log of its numbers about that. Default: `recruitment_sigma`."""
    natural_mortality: ByAge
    """A year."""
    fecundity: ByAge
    """Spawning biomass per fish: maturity × weight."""
    catch_weight: ByAge
    """The tonnes of reported catch for each fish that fishing kills."""
    f_before_spawning: ByAge = 0.0
    """The share of the year's F that comes before spawning."""
    m_before_spawning: ByAge = 0.0
    """The same for natural mortality."""
    steepness: float = Field(default=1.0, gt=0.2, le=1)
    """Of a Beverton-Holt curve. At 1, recruits vary about a mean."""
    recruitment_sigma: float = Field(default=0.6, ge=0.01, le=3)
    """Sd of the log of recruits about it."""
    recruitment_lag: int | None = Field(default=None, ge=0, le=20)
    """Years from spawning to recruitment. Default: the first age."""
    selectivity: Annotated[
        _Values | Annotated[Literal["logistic", "free"], member("word")], one_of(_kind, "")
    ] = "logistic"
    """Estimated as a curve, or freely at each age; or known."""
    flat_from: int | None = None
    """The age from which a free selectivity is level. Default: the plus group."""
    selectivity_changes: list[int] = Field(default_factory=list, max_length=50)
    """The years in which an estimated selectivity starts afresh."""
    catch_sigma: float = Field(default=0.05, ge=0.001, le=1)
    """Sd of the log errors in the catch."""
    composition: str | None = None
    """The age samples of the catch."""
    sample_size: float = Field(default=50.0, gt=0, le=1e6)
    """What each counts for, as a multinomial."""
    age_key: list[list[NonNegativeFloat]] | None = None
    """For each age, the share of its catch that is sampled in each bin, as with ageing error."""
    indices: dict[str, AssessedIndex] = Field(default_factory=dict)
    """By name."""
    surveys: dict[str, AssessedSurvey] = Field(default_factory=dict)
    """Those at age, by name."""
    earlier_recruits: EarlierEstimates | None = None
    """In place of past age samples that are not at hand."""
    earlier_spawning_biomass: EarlierEstimates | None = None
    """Likewise. The same recruits and catches may suit both a high F and a low one."""
    on_failure: Literal["keep_tac", "last_fit"] = "keep_tac"
    """Where a fit fails, the TAC is kept; or the rule gets the last good fit, carried through the catches."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if problem := next(self._problems(), None):
            raise ValueError(problem)
        return self

    def _problems(self) -> Iterator[str]:
        youngest, oldest = self.ages
        if not 0 <= youngest < oldest <= MAX_AGE:
            yield f"ages: must be two different ages from 0 to {MAX_AGE}"
        if self.fbar_ages and not youngest <= self.fbar_ages[0] <= self.fbar_ages[1] <= oldest:
            yield f"fbar_ages: must be within the ages, {youngest} to {oldest}"
        if self.flat_from is not None and not (
            self.selectivity == "free" and youngest < self.flat_from <= oldest
        ):
            yield f'flat_from: needs selectivity = "free", and an age from {youngest + 1} to {oldest}'
        if self.selectivity_changes != sorted(set(self.selectivity_changes)):
            yield "selectivity_changes: must be different years, in order"
        if self.selectivity_changes and not isinstance(self.selectivity, str):
            yield "selectivity_changes: the selectivity is given, so give it by year instead"
        if isinstance(self.selectivity, str) and self.composition is None:
            yield "composition: give the age samples to estimate selectivity from, or give `selectivity`"
        if self.age_key is not None:
            if self.composition is None:
                yield "age_key: there is no `composition` for it"
            if len(self.age_key) != oldest - youngest + 1 or len(set(map(len, self.age_key))) > 1:
                yield f"age_key: give a row for each of the {oldest - youngest + 1} ages, all of one length"
            if not any(map(any, self.age_key)):
                yield "age_key: is zero at every age"
        if not (self.indices or self.surveys):
            yield "indices: give one or more, or `surveys`; catch alone cannot tell the state of the stock"
        tables = {key: getattr(self, key) for key in _BY_AGE}
        for key, given in (
            tables | {f"indices.{name}.measures": one.measures for name, one in self.indices.items()}
        ).items():
            if not isinstance(given, str):
                yield from (f"{key}: {cause}" for cause in _faults(key, given, oldest - youngest + 1))


_BY_AGE = (
    "natural_mortality",
    "fecundity",
    "catch_weight",
    "f_before_spawning",
    "m_before_spawning",
    "selectivity",
)


def _faults(key: str, given: float | list[float] | AtAgeByYear, ages: int) -> Iterator[str]:
    rows = (
        given.rows
        if isinstance(given, AtAgeByYear)
        else [given if isinstance(given, list) else [given] * ages]
    )
    for at, row in enumerate(rows):
        place = f" in {given.first_year + at}" if isinstance(given, AtAgeByYear) else ""
        if len(row) != ages:
            yield f"there must be a value for each of the {ages} ages (got {len(row)}{place})"
        elif key.endswith("before_spawning"):
            if max(row) > 1:
                yield f"must be at most 1 (got {max(row):g}{place})"
        elif key == "natural_mortality" and not (row[-1] > 0 and max(row) <= 10):
            yield f"must be at most 10, and above 0 in the plus group{place}"
        elif not any(row):
            yield f"is zero at every age{place}"


class ShortcutChoice(Section):
    """The shortcut stands in for an assessment, and results say so."""

    method: Literal["shortcut"]
    """Its name."""
    parameters: Shortcut
    """Its settings."""


class CatchAtAgeChoice(Section):
    """An assessment that is refitted at every decision."""

    method: Literal["catch_at_age"]
    """Its name."""
    parameters: CatchAtAgeSettings
    """Its settings."""


def _method(value: object) -> str | None:
    method = value.get("method") if isinstance(value, Mapping) else getattr(value, "method", None)
    return method if isinstance(method, str) else None


Estimator = Annotated[
    Annotated[ShortcutChoice, member("shortcut")] | Annotated[CatchAtAgeChoice, member("catch_at_age")],
    one_of(_method, 'must be a table whose method is "shortcut" or "catch_at_age"'),
]
