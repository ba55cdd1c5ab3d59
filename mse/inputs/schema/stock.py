"""The tables that describe the fish: biology, recruitment and mortality events."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from mse.inputs.documents import Range, Section, member, one_of
from mse.inputs.limits import MAX_AGE
from mse.inputs.schema.quantities import (
    NonNegative,
    Number,
    Positive,
    Proportion,
    Timing,
    Year,
    YearKey,
    by_form,
    is_number,
    start_of,
    within,
)
from mse.inputs.schema.tables import TableKeys, ValuesAtAge, ValuesByYear


class PowerMortality(Section):
    """M = young + (old − young) × (age / old_age)^exponent up to `old_age`, and `old` beyond it."""

    form: Literal["power"]
    young: Positive
    """Natural mortality at age 0, per year."""
    old: Positive
    """Natural mortality from `old_age` on, per year."""
    old_age: int = Field(10, gt=0, le=MAX_AGE)
    """The age from which mortality is constant."""
    exponent: Positive = 0.7
    """Below 1, mortality changes fastest at the youngest ages."""


class KnifeEdge(Section):
    """All fish are mature from one age on, and none before."""

    form: Literal["knife_edge"]
    age: float = Field(gt=0)
    """The first mature age."""


class LogisticMaturity(Section):
    """The mature share is 1 / (1 + exp(−(age − a50) / delta))."""

    form: Literal["logistic"]
    a50: Number
    """The age at which half are mature."""
    delta: Positive
    """The width of the rise, in years: (a95 − a50) / ln 19."""


class VonBertalanffy(Section):
    """Mean length is linf × (1 − exp(−k × (age − t0))), in cm."""

    linf: Positive
    """The asymptotic length, in cm."""
    k: Positive
    """The growth rate, per year."""
    t0: Number
    """The age at length 0."""


class GrowthTable(TableKeys):
    """Mean length at age by year and season, in cm."""

    COLUMNS = ("year", "season")

    file: str
    """A table with the columns `year`, optionally `season`, and one per age."""
    seasons: dict[str, Timing] = {}
    """When each value of the `season` column starts, from 0 to 1. One must start at 0."""


class LengthSpread(Section):
    """Length at age is normal, with standard deviation sd + cv × mean length."""

    sd: NonNegative = 0.0
    """The constant part, in cm."""
    cv: NonNegative = 0.0
    """The part in proportion to mean length."""
    truncate: float | None = Field(None, gt=0)
    """Cut the distribution off at this many standard deviations."""

    @model_validator(mode="after")
    def _has_spread(self) -> Self:
        if start_of(self.sd) == start_of(self.cv) == 0:
            raise ValueError("give `sd` or `cv` above 0")
        return self


class LargeFish(Section):
    """A second length-weight relation, for ages whose mean length is over `length`."""

    length: float = Field(gt=0)
    """In cm."""
    a: Positive
    """The coefficient, in the same unit as the first relation."""
    b: Positive
    """The exponent."""


class LengthWeight(Section):
    """Weight is a × length^b."""

    form: Literal["power"] = "power"
    a: Positive
    """The coefficient, for length in cm."""
    b: Positive
    """The exponent."""
    unit: Literal["kg", "g"]
    """Of the weight that the relation gives."""
    average: bool = False
    """Take the mean weight over the distribution of length at age, not the weight at the mean length."""
    above: LargeFish | None = None
    """Another relation for large fish."""


class WeightAtAge(ValuesAtAge):
    """Weight by age. In `biology` it is for the start of the year; a fleet's or index's is used as given."""

    unit: Literal["kg", "g"]
    """Of the values."""


class WeightByYear(ValuesByYear):
    """Weight by year and age, used as given at any time of year."""

    unit: Literal["kg", "g"]
    """Of the values."""

    @property
    def tonnes_per_unit(self) -> float:
        return TONNES[self.unit]


TONNES = {"kg": 1e-3, "g": 1e-6}
AnyWeight = LengthWeight | WeightAtAge | WeightByYear
Weight = Annotated[
    Annotated[LengthWeight, member("power")]
    | Annotated[WeightAtAge, member("at_age")]
    | Annotated[WeightByYear, member("by_year")],
    one_of(by_form("power"), 'must be { a, b, unit } or a table with form = "at_age" or "by_year"'),
]
Share = Annotated[
    Annotated[Timing, member("number")] | Annotated[ValuesByYear, member("by_year")],
    one_of(lambda value: "number" if is_number(value) else "by_year", ""),
]


def _growth_kind(value: object) -> str:
    tabled = "file" in value if isinstance(value, Mapping) else isinstance(value, GrowthTable)
    return "table" if tabled else "curve"


class Biology(Section):
    """Mortality, maturity, growth and weight."""

    natural_mortality: Annotated[
        Annotated[Positive, member("number")]
        | Annotated[PowerMortality, member("power")]
        | Annotated[ValuesAtAge, member("at_age")]
        | Annotated[ValuesByYear, member("by_year")],
        one_of(
            lambda value: "number" if is_number(value) else by_form()(value),
            'must be a number, or a table with form = "power", "at_age" or "by_year"',
        ),
    ]
    """Per year."""
    maturity: Annotated[
        Annotated[KnifeEdge, member("knife_edge")]
        | Annotated[LogisticMaturity, member("logistic")]
        | Annotated[ValuesAtAge, member("at_age")]
        | Annotated[ValuesByYear, member("by_year")],
        one_of(by_form(), 'must be a table with form = "knife_edge", "logistic", "at_age" or "by_year"'),
    ]
    """Fish of age 0 never spawn."""
    growth: (
        Annotated[
            Annotated[VonBertalanffy, member("curve")] | Annotated[GrowthTable, member("table")],
            one_of(_growth_kind, ""),
        ]
        | None
    ) = None
    """Needed unless weight is given at age and nothing uses lengths."""
    length_at_age: LengthSpread | None = None
    """Needed for selectivity at length, length data and averaged weights."""
    weight: Weight
    """Of one fish."""
    fecundity_exponent: Positive = 1.0
    """Spawning biomass sums (weight in kg)^exponent / 1000 over mature fish."""
    f_before_spawning: Share = 0.0
    """The share of the year's F that comes before spawning. Needs catch at age."""
    m_before_spawning: Share = 0.0
    """The same for natural mortality."""
    survival_sigma: Positive | None = None
    """Estimate a deviation in the log numbers that reach each age in each year, with this standard deviation.
    Futures have such errors too. Needs catch at age. Default: none."""


class FishedStart(Section):
    """The first year's numbers are estimated, about a steady state with a recruitment of its own."""

    sigma: Positive = 1.0
    """Standard deviation of each cohort's log deviation from that steady state."""
    f: NonNegative | None = None
    """Its F at the first fleet's most selected age. Default, with catch at age: the first year's F."""


class Regime(Section):
    """A stock-recruitment curve with another scale and the same steepness, from a given year on."""

    unfished_biomass: Positive
    """K of this regime, in tonnes."""


class SerialCorrelation(Section):
    """Late deviations, which the data say little of, follow on from the one before."""

    from_year: Year
    """The first deviation expected to equal the correlation times the last."""
    years: Range
    """The deviations whose lag-1 correlation is used."""


RecruitmentForm = Literal["beverton_holt", "ricker", "hockey_stick"]
FORMS: tuple[str, ...] = get_args(RecruitmentForm)
"""In the order in which `Curve.form` numbers them."""


class Recruitment(Section):
    """The stock-recruitment curve and the deviations from it."""

    form: RecruitmentForm = "beverton_holt"
    """The shape of the curve."""
    unfished_biomass: Positive
    """Spawning biomass with no fishing, K, in tonnes."""
    steepness: Annotated[Number, within(0.2, above=True)]
    """Recruitment at 20% of K over recruitment at K. Only a Ricker curve may exceed 1."""
    sigma: NonNegative = 0.0
    """Standard deviation of log deviations; 0 is deterministic."""
    bias_correction: bool = True
    """Multiply by exp(−sigma² / 2) in years with a deviation, so that the curve is the mean."""
    deviations: Range | None = None
    """The years of spawning whose deviations are estimated. Their recruits must enter by the year after
    the last catch. Default: none."""
    lag: int | None = Field(None, ge=0, le=20)
    """Years from spawning to the year in which fish have `first_age`. Default: that age. It is one more for
    autumn spawners whose ages count winter rings."""
    serial_correlation: SerialCorrelation | None = None
    """Default: deviations are independent in the fit."""
    depensation: NonNegative = 0.0
    """The depletion at which recruitment is half the curve's; 0 is none."""
    regimes: dict[YearKey, Regime] = {}
    """By first year. K, depletion and MSY then refer to the latest regime."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        highest = self.steepness if isinstance(self.steepness, float) else self.steepness.bounds[1]
        if highest > 1 and self.form != "ricker":
            raise ValueError(f"steepness: must be above 0.2 and at most 1 (got {highest})")
        if self.deviations and start_of(self.sigma) == 0:
            raise ValueError("deviations: need a `sigma` above 0")
        if not self.deviations and not isinstance(self.sigma, float):
            raise ValueError("sigma: cannot be estimated without `deviations`")
        return self


class MortalityEvent(Section):
    """A share of the stock dies at the start of a year, past or future, just after spawning."""

    year: Year
    """Past or future."""
    proportion: Proportion
    """The share that dies."""
    ages: Range | None = None
    """Default: all."""
