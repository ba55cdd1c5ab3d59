"""One cell of an operating model: a stock's past, and all that its future depends on.

Each field is a variable of `operating_model.nc`, by the same name. A cell's arrays have the axes listed, but
for `cell`, and with `sex morph age` run together as one axis of *classes*. `catch_year` leaves out the last
year. Along `model_year`, that last row is the future's; NaN there repeats the row before. The last value
along `future_year` holds on into later years.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan

import numpy as np

from mse.inputs.schema.projection import Projection
from mse.inputs.schema.stock import FORMS
from mse.operating_model.variables import Variable, variable, variables_of

_INDEX_UNITS = "those of the index"
SPAWNING = "those of spawning biomass"
FISH = "those of numbers"
"""These two stand for units that the model's description gives."""
RECRUITS = "recruits, by the year of spawning plus the recruitment lag"
CURVES = (*FORMS, "flat_topped", "ricker_power", "survival", "shepherd")
CATCH_EQUATIONS = ("pope", "baranov", "pope_smoothed")


@dataclass(frozen=True)
class Calendar:
    season_length: np.ndarray = variable("season", "length of the season", "year", positive=True, high=1)
    spawning_time: float = variable("", "when in the year the fish spawn", "year", default=0.0, high=1)
    settlement_time: np.ndarray = variable(
        "morph", "when recruits enter, from the start of the year in which they are age 0", "year"
    )
    recruitment_lag: float = variable(
        "",
        "years from spawning to the year in which `recruitment` counts them; past the age of entry, if fish "
        "are age 0 only in a later year",
        "year",
        default=0.0,
        high=20,
        whole=True,
    )


@dataclass(frozen=True)
class Population:
    numbers: np.ndarray = variable("cell year area sex morph age", "fish at the start of the year", FISH)
    natural_mortality: np.ndarray = variable(
        "cell model_year season area sex morph age", "natural mortality", "1/year", high=100
    )
    fecundity: np.ndarray = variable("cell model_year sex morph age", "spawning biomass per fish", SPAWNING)
    f_before_spawning: np.ndarray = variable(
        "cell model_year sex morph age",
        "share of the year's F before spawning; NaN for `spawning_time`",
        default=nan,
        high=1,
    )
    m_before_spawning: np.ndarray = variable(
        "cell model_year sex morph age", "the same for natural mortality", default=nan, high=1
    )
    mean_length: np.ndarray = variable(
        "cell sex morph age", "in the middle of a future year, for a size limit", "cm", default=nan
    )
    length_sd: np.ndarray = variable("cell sex morph age", "sd of length at age", "cm", default=0.0)
    recruit_share: np.ndarray = variable(
        "cell model_year area sex morph", "recruits are shared in these proportions", default=1.0
    )
    movement: np.ndarray = variable(
        "cell season area to_area sex morph age",
        "share that moves at the end of the season, or stays; at the year's end, by its new age",
        high=1,
    )
    spawning_biomass: np.ndarray = variable("cell year", "spawning biomass at spawning time", SPAWNING)
    recruitment: np.ndarray = variable("cell year", RECRUITS, FISH)
    catch: np.ndarray = variable("cell catch_year", "dead removals", "t")
    harvest_rate: np.ndarray = variable(
        "cell catch_year", "largest share of any age removed by fishing", default=nan, high=1
    )
    fbar: np.ndarray = variable(
        "cell year", "mean fishing mortality over a range of ages", "1/year", default=nan
    )
    survival_sigma: np.ndarray = variable(
        "cell age", "sd of the process error in log numbers, on reaching the age", default=0.0, high=3
    )
    event_survival: np.ndarray = variable(
        "cell future_year age",
        "share that survives mortality events at the start of the year; `numbers` already hold the first",
        default=1.0,
        high=1,
    )


@dataclass(frozen=True)
class StockRecruit:
    recruitment_form: str = variable("cell", "stock-recruit curve", default=CURVES[0], choices=CURVES)
    unfished_biomass: float = variable("cell", "unfished spawning biomass, K", SPAWNING, positive=True)
    unfished_recruits: float = variable("cell", "recruitment at K, R0", FISH, positive=True, gaps=True)
    steepness: float = variable(
        "cell",
        "recruitment at 20% of K over recruitment at K; a hockey-stick breaks at 20% of K over it",
        low=0.2,
        positive=True,
    )
    curve_shape: float = variable(
        "cell", "the power of a three-parameter curve; a hockey-stick's floor, over R0", default=0.0
    )
    depensation: float = variable(
        "cell", "depletion at which recruitment is half the curve's", default=0.0, high=1
    )
    as_assessed: float = variable(
        "cell",
        "1 if K, R0 and spawning biomass are an assessment's own figures, which are taken unchecked",
        default=0.0,
        high=1,
    )


@dataclass(frozen=True)
class Cohorts:
    recruitment_sigma: float = variable("cell", "sd of log deviations from the curve", default=0.0)
    bias_correction: float = variable(
        "cell", "1 if the curve is the mean, 0 if the median", default=1.0, high=1
    )
    recruitment_deviation: np.ndarray = variable(
        "cell year", "estimated log deviation, in a run of years of spawning", default=nan, low=-inf
    )
    unseen_cohorts: float = variable(
        "cell", "how many of the latest cohorts no data have seen", default=0.0, whole=True
    )
    unexplained_variance: float = variable(
        "cell", "share of the next older cohort's variance that the data leave", default=0.0, high=1
    )
    correlated_from: float = variable(
        "cell", "first deviation that the fit made to follow on from the one before", "year", default=nan
    )
    assumed_recruitment: float = variable(
        "cell",
        "the last year's recruitment over the curve's, where that was assumed; futures start on the curve",
        default=1.0,
        positive=True,
    )
    never_fished: np.ndarray = variable(
        "cell area sex morph age",
        "the last year's numbers had nothing ever been caught; NaN works them out",
        FISH,
        default=nan,
    )


@dataclass(frozen=True)
class Fleets:
    catch_equation: str = variable(
        "",
        "pulses; steady fishing; or pulses, with surveys and spawners seeing a steady decline",
        default=CATCH_EQUATIONS[0],
        choices=CATCH_EQUATIONS,
    )
    fleet_timing: np.ndarray = variable("fleet", "when in each season the fleet's pulse is", "season", high=1)
    fleet_area: np.ndarray = variable("fleet", "name of the area that the fleet fishes", text=True)
    season_share: np.ndarray = variable(
        "cell catch_year season fleet", "the fleet's catch falls in the seasons in these proportions"
    )
    selectivity: np.ndarray = variable("cell model_year season fleet sex morph age", "selectivity")
    retention: np.ndarray = variable(
        "cell model_year season fleet sex morph age",
        "share of the caught that is landed",
        default=1.0,
        high=1,
    )
    discard_survival: np.ndarray = variable(
        "cell model_year season fleet sex morph age", "share of the discarded that lives", default=0.0, high=1
    )
    catch_weight: np.ndarray = variable(
        "cell model_year season fleet sex morph age", "weight of a landed fish", "t"
    )
    discard_weight: np.ndarray = variable(
        "cell model_year season fleet sex morph age", "weight of a fish that dies as a discard", "t"
    )
    reported_catch: np.ndarray = variable("catch_year fleet", "reported catch, as rules see it", "t")
    reported_landings: np.ndarray = variable(
        "catch_year fleet", "the landed part of it, which rules see if the TAC is on landings", "t"
    )
    assessed_catch: np.ndarray = variable(
        "cell catch_year fleet", "reported catch as the cell took it, which sets the catch split", "t"
    )
    catch_multiplier: np.ndarray = variable("cell future_year", "true catch over reported catch", default=1.0)
    fleet_multiplier: np.ndarray = variable(
        "cell future_year fleet", "a fleet's further factor, as for depredation", default=1.0
    )
    fleet_curve: np.ndarray = variable("fleet", "name of the fleet's selectivity curve", text=True)
    fleet_flat_from: np.ndarray = variable("cell fleet", "age whose noise older ages share", default=nan)


@dataclass(frozen=True)
class Indices:
    """An index is q × (Σ weight × (selectivity / its standard mean)^ψ × numbers)^ω, with drift and effort."""

    observed_index: np.ndarray = variable(
        "catch_year index", "the index as rules see it", _INDEX_UNITS, default=nan, positive=True
    )
    index_season: np.ndarray = variable("index", "its season, counted from 1", default=1.0, low=1, whole=True)
    index_timing: np.ndarray = variable(
        "index", "when in the season; NaN for an index of next year's recruits", "season", high=1, gaps=True
    )
    index_is_mean: np.ndarray = variable(
        "index", "1 if it follows the season's mean abundance, whatever its timing", default=0.0, high=1
    )
    index_area: np.ndarray = variable("index", "name of its area; blank for all", default="")
    index_selectivity: np.ndarray = variable("cell model_year index sex morph age", "selectivity")
    index_weight: np.ndarray = variable(
        "cell model_year index sex morph age", "what a fish counts for", "t, or 1"
    )
    catchability: np.ndarray = variable(
        "cell future_year index", "q, before drift", "index per unit of abundance", positive=True
    )
    index_sigma: np.ndarray = variable("cell catch_year index", "sd of log errors", default=nan)
    index_residual: np.ndarray = variable(
        "cell catch_year index", "log residual of what the cell was fitted to", default=nan, low=-inf
    )
    observed_residual: np.ndarray = variable(
        "cell catch_year index", "log residual of what rules see", gaps=True, low=-inf
    )
    catchability_drift: np.ndarray = variable("cell index", "yearly change in q", default=0.0, low=-1, high=1)
    drift_origin: np.ndarray = variable("cell index", "year from which q drifts", "year")
    drift_form: np.ndarray = variable(
        "cell index", "how the drift adds up", default="compound", choices=("compound", "linear")
    )
    standard_ages: np.ndarray = variable(
        "cell index sex morph age",
        "weights of the mean selectivity to divide by; all 0 for none",
        default=0.0,
    )
    selectivity_exponent: np.ndarray = variable("cell index", "ψ", default=1.0, positive=True)
    abundance_exponent: np.ndarray = variable("cell index", "ω", default=1.0, positive=True)
    effort_fleet: np.ndarray = variable("cell index", "fleet whose effort changes q", default="")
    reference_effort: np.ndarray = variable(
        "cell index", "effort with no effect on q", "t per unit of the index", default=1.0, positive=True
    )
    effort_linear: np.ndarray = variable("cell index", "linear effect of effort", default=0.0, low=-inf)
    effort_quadratic: np.ndarray = variable("cell index", "quadratic effect of effort", default=0.0, low=-inf)
    index_curve: np.ndarray = variable("index", "name of the index's selectivity curve", text=True)
    index_flat_from: np.ndarray = variable("cell index", "age whose noise older ages share", default=nan)
    likely_fleet: np.ndarray = variable("index", "fleet whose CPUE the index seems to be", default="")


@dataclass(frozen=True)
class Compositions:
    """Each samples what one fleet or one index selects."""

    composition_kind: np.ndarray = variable(
        "composition", "length or age", default="length", choices=("length", "age")
    )
    composition_fleet: np.ndarray = variable("composition", "fleet that is sampled", default="")
    composition_index: np.ndarray = variable("composition", "or index that is sampled", default="")
    composition_season: np.ndarray = variable(
        "composition",
        "the season in which a fleet is sampled, counted from 1",
        default=1.0,
        low=1,
        whole=True,
    )
    composition_bin: np.ndarray = variable(
        "composition bin", "lower edge; NaN past the last bin", "cm, or years of age", gaps=True
    )
    composition_key: np.ndarray = variable(
        "cell catch_year composition sex morph age bin",
        "share of the selected fish that is sampled in a bin",
        low=-1e-9,
    )
    observed_composition: np.ndarray = variable(
        "catch_year composition bin", "proportions as rules see them", default=nan
    )
    sample_size: np.ndarray = variable(
        "cell composition", "fish in a future sample; 0 if unknown", default=0.0
    )


@dataclass(frozen=True)
class Surveys:
    """An index at age is q × the numbers at the survey's time, with lognormal error."""

    observed_survey: np.ndarray = variable(
        "year survey age", "the index at age as rules see it", _INDEX_UNITS, default=nan
    )
    survey_timing: np.ndarray = variable("survey", "when in the year", "year", high=1)
    survey_plus_group: np.ndarray = variable(
        "survey", "1 if its oldest age holds all older fish", default=0.0, high=1, whole=True
    )
    survey_catchability: np.ndarray = variable(
        "cell survey age", "q; NaN at ages not surveyed", "index per fish", positive=True, gaps=True
    )
    survey_sigma: np.ndarray = variable("cell survey age", "sd of log errors", gaps=True)


@dataclass(frozen=True)
class Reference:
    """A projection works these out afresh unless what they follow from still has this checksum."""

    msy: float = variable("cell", "maximum sustainable yield", "t", default=nan)
    b_msy: float = variable("cell", "spawning biomass at MSY", SPAWNING, default=nan)
    msy_rate: np.ndarray = variable(
        "cell season fleet", "fully selected harvest, or F × the season's length, at MSY", default=nan
    )
    f_msy: float = variable("cell", "those summed, each at its most selected age", "1/year", default=nan)
    spr_msy: float = variable("cell", "spawning per recruit at MSY, over that with no fishing", default=nan)
    f_spr: float = variable("cell", "as f_msy, but for `projection.spr_target`", "1/year", default=nan)
    msy_checksum: str = variable("cell", "checksum of what MSY was worked out from", default="")


@dataclass(frozen=True)
class Cell:
    years: range
    """Of the past catch. Arrays along `year` run one further."""
    fleet_names: tuple[str, ...]
    index_names: tuple[str, ...]
    composition_names: tuple[str, ...]
    area_names: tuple[str, ...]
    survey_names: tuple[str, ...]
    projection: Projection
    calendar: Calendar
    stock: Population
    curve: StockRecruit
    cohorts: Cohorts
    fleets: Fleets
    indices: Indices
    compositions: Compositions
    surveys: Surveys
    reference: Reference

    @property
    def ages(self) -> np.ndarray:
        return np.arange(self.stock.event_survival.shape[-1], dtype=float)

    @property
    def class_ages(self) -> np.ndarray:
        """(class,): the age of each."""
        return np.arange(self.stock.fecundity.shape[-1]) % float(self.stock.event_survival.shape[-1])

    @property
    def counted_catch(self) -> np.ndarray:
        """(year, fleet): the part of the assessed catch that a TAC would have covered."""
        fleets = self.fleets
        return self.projection.covered(fleets.assessed_catch, fleets.reported_catch, fleets.reported_landings)

    def within(self, ages: Sequence[int] | None) -> np.ndarray:
        """(age,): 1 inside a range of ages, or everywhere if there is none."""
        youngest, oldest = ages or (0, inf)
        return 1.0 * ((self.ages >= youngest) & (self.ages <= oldest))


PARTS: dict[str, type] = {
    "calendar": Calendar,
    "stock": Population,
    "curve": StockRecruit,
    "cohorts": Cohorts,
    "fleets": Fleets,
    "indices": Indices,
    "compositions": Compositions,
    "surveys": Surveys,
    "reference": Reference,
}
OF_CELLS: dict[str, Variable] = {
    name: declared for part in PARTS.values() for name, declared in variables_of(part).items()
}


def in_future(by_future_year: np.ndarray, count: int, *, skip: int = 0) -> np.ndarray:
    """The values of `count` years along a first axis of `future_year`, after the first `skip`."""
    return by_future_year[np.minimum(np.arange(skip, skip + count), len(by_future_year) - 1)]


def survivorship(natural_mortality: np.ndarray) -> np.ndarray:
    """(..., age): unfished numbers per recruit, with the plus group summed."""
    alive = np.exp(natural_mortality - np.cumsum(natural_mortality, axis=-1))
    alive[..., -1] /= -np.expm1(-natural_mortality[..., -1])
    return alive
