"""The tables of data that a model is fitted to: indices, compositions, tags and a depletion target."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.inputs.documents import Range, Section, member, one_of
from mse.inputs.schema.quantities import (
    ByAgeGroup,
    FixedByYear,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveByYear,
    Proportion,
    Timing,
    Year,
    within,
)
from mse.inputs.schema.stock import LengthSpread, Weight
from mse.inputs.schema.tables import TableKeys

Series = Annotated[
    Annotated[str, member("one")] | Annotated[list[str], Field(min_length=1), member("several")],
    one_of(lambda value: "several" if isinstance(value, list) else "one", ""),
]


class Effort(Section):
    """q is multiplied by 1 + linear × e + quadratic × e², where e = E / E_reference − 1."""

    fleet: str
    """Effort E is this fleet's reported catch over the index."""
    reference_year: Year
    """The year of E_reference."""
    linear: Number = 0.0
    """The coefficient of e."""
    quadratic: Number = 0.0
    """The coefficient of e²."""


ERROR_KINDS = ("cv", "cv_percent", "se", "se_log")


class IndexErrors(TableKeys):
    """An index's sampling errors, in a table of their own that is laid out like one of indices."""

    COLUMNS = ("year", "index", "value")

    file: str
    """The table."""
    kind: Literal["cv", "cv_percent", "se", "se_log"]
    """CVs, as proportions or in percent; or standard errors, of the index or of its natural logarithm."""
    series: str | None = None
    """The series' name in this table. Default: as in the index's own."""


class Index(TableKeys):
    """A lognormal index of abundance: a CPUE series or a survey."""

    COLUMNS = ("year", "index", "value", "gear", *ERROR_KINDS)

    file: str | None = None
    """A table: `index, year, value[, cv][, gear]`, or `year` and a column per series (and `NAME_cv`).
    Without one, the index exists only in the future."""
    series: Series | None = None
    """The series' name in the file; for a list, their yearly median. Default: the index's own name."""
    errors: IndexErrors | None = None
    """A separate table of standard errors or CVs. Default: any that `file` has."""
    measure: Literal["biomass", "numbers", "recruits"] = "biomass"
    """What is selected at the index's timing, or the recruits that enter at the start of the next year."""
    selectivity: str | None = None
    """The name of a `[selectivity.NAME]` table. Needed, with `timing`, for all but recruits."""
    survey: str | None = None
    """The `[surveys.NAME]` table of which this is a sum. Selectivity is multiplied by its fitted q at age."""
    timing: Timing | None = None
    """The index sees the stock before any catch taken at this same timing."""
    weight: Weight | None = None
    """Default: the stock's."""
    ages: Range | None = None
    """The ages counted. Default: all."""
    standardise_ages: Range | None = None
    """Divide selectivity by its mean over these ages, each year."""
    selectivity_exponent: Positive = 1.0
    """Selectivity is raised to this power."""
    abundance_exponent: Positive = 1.0
    """The index follows abundance to this power (omega); below 1 it is hyperstable."""
    effort: Effort | None = None
    """Let q change with fishing effort."""
    catchability: Positive | None = None
    """q. Default: its closed form."""
    catchability_multiplier: PositiveByYear = 1.0
    """Blocks of years with another q."""
    gear_catchability: dict[Name, Positive] = {}
    """A factor on q by value of the table's `gear` column. The future keeps the last gear used."""
    catchability_drift: Annotated[Number, within(-1, 1, above=True)] = 0.0
    """The yearly proportional change in q from the first observation on, past and future."""
    drift_form: Literal["compound", "linear"] = "compound"
    """After t years, q is multiplied by (1 + drift)^t, or by 1 + drift × t."""
    multiplier: PositiveByYear = 1.0
    """A correction to the observed values, such as for depredation. Rules see them uncorrected."""
    sigma: Positive | None = None
    """Standard deviation of log errors. Default: from the table's CVs, or else its closed form."""
    sigma_floor: float = Field(0.1, gt=0)
    """The least that a closed-form sigma can be."""
    additional_variance: NonNegative = 0.0
    """Added to ln(1 + CV²) where the table has CVs."""
    likelihood_weight: FixedByYear = 1.0
    """Weight of each year in the likelihood. 0 for all years leaves the series out of the fit."""
    omit: list[Year] = []
    """Years left out of the fit. Rules still see them."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.measure != "recruits" and (self.selectivity is None or self.timing is None):
            raise ValueError("needs `selectivity` and `timing`")
        gear = {"selectivity", "timing", "weight", "ages", "standardise_ages", "selectivity_exponent"}
        gear |= {"survey"}
        if self.measure == "recruits" and gear & self.model_fields_set:
            raise ValueError(f"an index of recruits takes no `{min(gear & self.model_fields_set)}`")
        if self.sigma is not None and self.additional_variance != 0:
            raise ValueError("give `sigma` or `additional_variance`, not both")
        if len(self.columns.keys() & ERROR_KINDS) + (self.errors is not None) > 1:
            raise ValueError("give one kind of sampling error, in `columns` or in `errors`")
        return self


class Survey(TableKeys):
    """A lognormal index of numbers at age. Its catchabilities take their closed form."""

    file: str
    """A table with `year` and a column per age. A missing row, a blank and a 0 are left out of the fit."""
    ages: Range
    """The ages fitted."""
    timing: Timing
    """When in the year, from 0 to 1."""
    plus_group: bool = False
    """Whether its last age holds all older fish too."""
    after_catch: bool = False
    """Also fit the year after the last catch, under the last F. Needs catch at age, or a timing of 0."""
    catchability_groups: list[int] | None = None
    """The first age of each run of ages that share a q: `[1, 2, 3]`. Default: each age has its own."""
    sigma_groups: list[int] | None = None
    """The same for a closed-form sigma. Default: all ages share one."""
    sigma: ByAgeGroup | None = None
    """Standard deviation of log errors: one for all ages, or by first age. Default: its closed form."""
    sigma_floor: float = Field(0.1, gt=0, lt=5)
    """The least that a closed-form sigma can be."""
    likelihood_weight: float = Field(1.0, ge=0)
    """Multiplies the negative log-likelihood. 0 leaves the survey out of the fit."""

    @property
    def first_ages_of_catchability(self) -> list[int]:
        return self.catchability_groups or list(range(self.ages[0], self.ages[1] + 1))

    @property
    def first_ages_of_sigma(self) -> list[int]:
        return self.sigma_groups or self.ages[:1]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in ("catchability_groups", "sigma_groups"):
            ages = getattr(self, key)
            if ages is not None and (
                ages[:1] != self.ages[:1] or ages != sorted({*ages}) or ages[-1] > self.ages[1]
            ):
                raise ValueError(
                    f"{key}: must rise from {self.ages[0]}, to at most {self.ages[1]} (got {ages})"
                )
        if self.sigma is not None and self.sigma_groups:
            raise ValueError("give `sigma` or `sigma_groups`, not both")
        if not {*self.first_ages_of_sigma} <= {*self.first_ages_of_catchability}:
            raise ValueError(
                "sigma_groups: ages that share a catchability must share a closed-form sigma too"
            )
        return self


class Composition(TableKeys):
    """Samples of the lengths or ages that a fleet or an index selects."""

    COLUMNS = ("year", "source", "sample_size", "length", "age", "count")

    file: str | None = None
    """A table: `year`, optionally `source` (or `fishery`, `fleet`) and `N`, then a column per bin, headed
    by its lower edge in cm or its age. Counts or proportions."""
    source: str | int | None = None
    """The rows to use. Default: the composition's own name."""
    kind: Literal["length", "age"]
    """What the table's columns are."""
    fleet: str | None = None
    """The fleet whose catch is sampled."""
    index: str | None = None
    """Whose selectivity and timing apply: give `fleet` or `index`."""
    likelihood: Literal["multinomial", "square_root", "punt_kennedy"]
    """The square-root and Punt-Kennedy likelihoods take a closed-form sigma in place of a sample size."""
    likelihood_weight: float = Field(1.0, ge=0)
    """Multiplies the negative log-likelihood. 0 leaves the samples out of the fit."""
    sample_size: float | None = Field(None, gt=0, le=10**9)
    """For the multinomial. Default: the table's column `N`, where 0 skips a row."""
    sample_size_multiplier: float = Field(1.0, gt=0, le=10**9)
    """For the multinomial: a factor on every sample size."""
    minus_group: float | None = Field(None, ge=0)
    """Pool everything below this length or age."""
    plus_group: float | None = Field(None, gt=0)
    """Pool everything from this length or age up."""
    bin_width: float | None = Field(None, gt=0)
    """Rebin lengths to this width between the two groups."""
    ages: Range | None = None
    """For ages: those sampled; others are dropped, but for the model's plus group. Default: the table's."""
    length_at_age: LengthSpread | None = None
    """For lengths. Default: the stock's."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.fleet is None) == (self.index is None):
            raise ValueError("give either `fleet` or `index`")
        unusable = {"ages"} if self.kind == "length" else {"bin_width", "length_at_age"}
        if self.likelihood != "multinomial":
            unusable |= {"sample_size", "sample_size_multiplier"}
        if given := unusable & self.model_fields_set:
            raise ValueError(f"`{min(given)}` does not apply to {self.kind} data with this likelihood")
        if self.bin_width and (self.minus_group is None or self.plus_group is None):
            raise ValueError("`bin_width` needs `minus_group` and `plus_group`")
        if self.plus_group is not None and (self.minus_group or 0) > self.plus_group:
            raise ValueError("`minus_group` is above `plus_group`")
        return self


class TableFile(TableKeys):
    """A table on disk."""

    COLUMNS = ("year", "age", "fleet", "released", "recaptured")

    file: str
    """A CSV, TSV or xlsx file."""


class Tags(Section):
    """Tag releases at the start of a year, and their recaptures in later years."""

    releases: TableFile
    """Columns `year, age, released`, and `recaptured` for returns within the year of release."""
    recaptures: TableFile | None = None
    """Columns `year, age, recaptured`, and `fleet` if `by_fleet`. A missing row is no recapture."""
    years: Range | None = None
    """The years of recapture fitted. Default: from the year after the first release to the last year."""
    ages: Range | None = None
    """The ages at recapture fitted. Default: all from 1."""
    by_fleet: bool = False
    """Fit each fleet's recaptures, not their sum."""
    likelihood: Literal["poisson", "square_root"]
    """Of the recaptures by year and age."""
    sigma: Positive = 0.5
    """For the square-root likelihood; 0.5 is the Poisson's."""
    likelihood_weight: float = Field(1.0, ge=0)
    """Multiplies the negative log-likelihood."""
    reporting_rate: Annotated[Number, within(0, 1, above=True)] = 1.0
    """The share of recaptured tags that is reported."""
    reporting_rates: TableFile | None = None
    """Rates by `year` and a column per age, which multiply `reporting_rate`."""
    loss: Proportion = 0.0
    """The share of tags lost at release."""
    first_year: Literal["fished", "recaptures"] = "fished"
    """In the year of release, tagged fish are fished like others, or lose just their own recaptures."""
    mortality: Literal["pulse", "continuous"] = "pulse"
    """`continuous` reads harvest rates as instantaneous rates in the Baranov equation."""


class DepletionTarget(Section):
    """A penalty that forces depletion in one year."""

    year: Year
    """At most one past the last catch."""
    depletion: float = Field(gt=0)
    """Spawning biomass over K at the start of that year."""
    sigma: float = Field(0.001, gt=0)
    """The penalty is half the square of the miss over sigma."""
