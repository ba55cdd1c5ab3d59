"""The `[projection]` table, which only futures read."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.inputs.documents import Range, Section, member, number_or_table, one_of
from mse.inputs.limits import MAX_YEARS
from mse.inputs.schema.observations import Series
from mse.inputs.schema.quantities import FixedByYear, FixedPositiveByYear

Correlation = Annotated[
    Annotated[float, Field(gt=-1, lt=1), member("number")] | Annotated[Literal["empirical"], member("word")],
    one_of(lambda value: "word" if isinstance(value, str) else "number", ""),
]


class CatchSplit(Section):
    """How the TAC is shared among fleets."""

    years: Range | None = None
    """As the reported catch summed over these years. Default: the last year with any catch."""
    shares: dict[str, Annotated[float, Field(ge=0)]] | None = None
    """Or in these proportions, by fleet; a fleet left out gets none."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.years and self.shares is not None:
            raise ValueError("give `years` or `shares`, not both")
        return self


class FutureIndex(Section):
    """How an index is observed in the future."""

    sigma: float | None = Field(None, ge=0)
    """Stationary sd of log errors. Default: the fitted one, with CVs resampled from past ones."""
    sigma_at_age: float | None = Field(None, ge=0)
    """The same at every age of a survey of this name. Default: the model's, by age."""
    min_sigma: float = Field(0.0, ge=0)
    """The least that the default can be."""
    autocorrelation: Correlation = "empirical"
    """Of log errors. The default is that of the fit's residuals in consecutive years."""
    interval: int = Field(1, gt=0, le=MAX_YEARS)
    """Years between observations, counted from the last real one."""
    observed: bool = True
    """False ends the series."""
    fleet: (
        Annotated[
            Annotated[str, member("name")] | Annotated[Literal[False], member("none")],
            one_of(lambda value: "name" if isinstance(value, str) else "none", ""),
        ]
        | None
    ) = None
    """The fleet whose CPUE this is: there is none in a year when it takes nothing. False says that it is a
    survey. Default: it goes on through a closure, with a warning if it looks like CPUE."""
    catchability_multiplier: FixedPositiveByYear = 1.0
    """A change in q that rules do not know of."""
    series: Series | None = None
    """The past series that rules see. Default: the model file's, whatever a grid cell was fitted to."""


class FutureComposition(Section):
    """How a composition is sampled in the future, for the rules that ask for it."""

    sample_size: int | None = Field(None, gt=0, le=10**9)
    """Of the multinomial draw. Default: the last one fitted, or what the fitted sigma implies."""


class Targeting(Section):
    """Selectivity at `age` rises by strength × (1 − P / mean P) when its share P is under its past mean."""

    age: int = Field(ge=0)
    """The age that is targeted."""
    years: Range
    """The years of the past mean. P is the age's share of the numbers at the noisy ages."""
    strength: float = Field(0.5, ge=0)
    """The rise in selectivity when that age is absent."""


class SelectivityNoise(Section):
    """Lognormal noise on a selectivity curve."""

    sigma: float = Field(ge=0)
    """Sd of the log of the noise."""
    ages: Range | None = None
    """Default: all. Ages past a free curve's flat end follow its last age."""
    age_correlation: float = Field(0.0, gt=-1, lt=1)
    """Of the noise at neighbouring ages."""
    block_years: int = Field(1, gt=0, le=MAX_YEARS)
    """Years for which one draw holds."""
    targeting: Targeting | None = None
    """Let the fleet seek out one age when it is scarce."""


class AgeNoise(Section):
    """Independent lognormal noise, with mean 1, on the numbers that a projection starts from."""

    ages: Range
    """The ages that get noise."""
    sigma: float = Field(ge=0)
    """Sd of the log of the noise."""


class ReferencePoints(Section):
    """Agreed values. Rules see them, and statistics and figures use them."""

    b_lim: float | None = Field(None, gt=0)
    """The limit on spawning biomass, in the model's measure of it."""
    b_trigger: float | None = Field(None, gt=0)
    """MSY Btrigger: the spawning biomass below which F is cut."""
    f_msy: float | None = Field(None, gt=0, le=10)
    """As a mean over `fbar_ages`, or else at the most fished age."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.b_lim and self.b_trigger and self.b_lim > self.b_trigger:
            raise ValueError(f"b_lim ({self.b_lim:g}) is above b_trigger ({self.b_trigger:g})")
        return self


class Projection(Section):
    """What futures assume. Changing it never refits the model."""

    recruitment_sigma: float | None = Field(None, ge=0)
    """Stationary sd of log deviations. Default: `recruitment.sigma`."""
    recruitment_autocorrelation: Correlation = 0.0
    """Lag-1 correlation of log deviations; "empirical" takes that of the fitted ones."""
    autocorrelation_years: Range | None = None
    """The deviations behind an empirical autocorrelation. Default: all that are estimated."""
    recruitment_multiplier: FixedByYear = 1.0
    """A factor on future recruitment, such as for a run of poor years. K and MSY ignore it."""
    random_cohorts: int = Field(1, ge=0)
    """How many of the youngest ages start the projection with recruitment noise. In a model with
    `recruitment.deviations`, so do any older ones that no data have seen."""
    initial_noise: AgeNoise | None = None
    """Further noise on the numbers at age that the projection starts from."""
    survival_sigma: float | None = Field(None, ge=0, le=3)
    """Sd of a yearly error, with median 1, in the log numbers at each age after recruitment. Default: an
    imported state-space assessment's own process error; otherwise none."""
    catch_split: CatchSplit = CatchSplit()
    """How the TAC is shared among fleets."""
    fixed_catch: dict[str, Annotated[float, Field(ge=0)]] = {}
    """Fleets that take this many tonnes a year outside the TAC. They get no share of it."""
    fixed_f: dict[str, Annotated[float, Field(ge=0, le=10)]] = {}
    """Bycatch fleets, which fish outside the TAC at this yearly F (or harvest rate, if catch is taken in
    pulses) on their most selected age."""
    tac_covers: Literal["dead_catch", "landings"] = "dead_catch"
    """What counts against a TAC or a fixed catch, and what rules see as catch."""
    max_f: float = Field(4.0, gt=0, le=100)
    """Under Baranov's equation, the highest F a year of any one fleet on its most selected age. The rest of
    its catch is left untaken."""
    max_harvest_rate: float | None = Field(None, gt=0, le=1)
    """The largest share of any age that the fleets remove in a year. The rest of the TAC is left untaken."""
    catch_multiplier: (
        Annotated[
            Annotated[float, Field(gt=0), member("number")] | Annotated[FixedPositiveByYear, member("table")],
            one_of(number_or_table, ""),
        ]
        | None
    ) = None
    """True catch over TAC; rules see the reported catch only. Default: `catch.multiplier` carries on."""
    implementation_sigma: float = Field(0.0, ge=0)
    """Sd of the log of a yearly error, with mean 1, in taking the TAC, F or effort. It is reported."""
    implementation_autocorrelation: float = Field(0.0, gt=-1, lt=1)
    """Lag-1 correlation of that log error, whose stationary sd stays `implementation_sigma`."""
    implementation_bias: float = Field(1.0, gt=0)
    """Mean reported catch over TAC; or mean F or effort over what was set."""
    effort_creep: float = Field(0.0, gt=-0.5, lt=0.5)
    """Where a procedure sets effort, the yearly rise in the F that a unit of it exerts; 0.02 is 2%."""
    fbar_ages: Range | None = None
    """The ages whose plain mean F is Fbar: what `control = "f"` sets, and results keep. Default: F is that
    of the most fished age."""
    reference_points: ReferencePoints = ReferencePoints()
    """Agreed values of Blim, Btrigger and F_MSY."""
    selectivity_years: Range | None = None
    """Future selectivity and weights are the mean over these years. Default: the last year, or an
    imported assessment's first year of forecast."""
    resample_selectivity: bool = False
    """Each future year takes the selectivity of one of `selectivity_years`, at random."""
    biology_years: Range | None = None
    """Future natural mortality, fecundity, weights and shares of recruits are the mean over these years.
    Default: the last, and for weights `selectivity_years`."""
    resample_biology: bool = False
    """Each future year takes those of one of `biology_years`, at random. MSY is still for their mean."""
    keep_first_biology: bool = False
    """The first year has the model's own biology for that year, in place of that of `biology_years`."""
    mortality_multiplier: FixedPositiveByYear = 1.0
    """A factor on future natural mortality. K and MSY ignore it, as they do the next two."""
    weight_multiplier: FixedPositiveByYear = 1.0
    """A factor on the weight of every fish, and so on fecundity and on indices of biomass."""
    fecundity_multiplier: FixedPositiveByYear = 1.0
    """A further factor on fecundity, and on an index whose weights are the fecundity."""
    spr_target: float | None = Field(None, gt=0, lt=1)
    """The spawning per recruit, over that with no fishing, for which `f_spr` is worked out."""
    selectivity: dict[str, SelectivityNoise] = {}
    """Noise, by the curve's name."""
    indices: dict[str, FutureIndex] = {}
    """By the index's name."""
    compositions: dict[str, FutureComposition] = {}
    """By the composition's name."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.resample_biology and not self.biology_years:
            raise ValueError("resample_biology: give the `biology_years` to draw from")
        if self.resample_selectivity and not self.selectivity_years:
            raise ValueError("resample_selectivity: give the `selectivity_years` to draw from")
        if both := [name for name in self.fixed_f if name in self.fixed_catch]:
            raise ValueError(f"fixed_f.{both[0]}: the fleet has a `fixed_catch` too; unset one of them")
        return self

    @property
    def outside_tac(self) -> list[str]:
        return [*self.fixed_catch, *self.fixed_f]

    def covered(self, catch: np.ndarray, dead: np.ndarray, landed: np.ndarray) -> np.ndarray:
        """The part of a dead `catch` that a TAC covers, where `landed` of each `dead` is landed."""
        if self.tac_covers == "dead_catch":
            return catch
        return catch * np.divide(landed, dead, out=np.ones(dead.shape), where=dead > 0)

    def shares_of_tac(self, fleets: Sequence[str], years: range, catch: np.ndarray) -> np.ndarray:
        """(fleet,), from the reported `catch` (year, fleet); all zero if there is nothing to go by.

        Fleets with a fixed catch or F get none, unless there are no others.
        """
        split, under_tac = self.catch_split, np.array([name not in self.outside_tac for name in fleets])
        if not under_tac.any():
            fixed = np.array([self.fixed_catch.get(name, 0.0) for name in fleets])
            if fixed.any():
                return fixed / fixed.sum()
            under_tac = np.array([name not in self.fixed_f for name in fleets])
        if under_tac.sum() == 1:
            return 1.0 * under_tac
        catch = catch * under_tac
        if split.shares is not None:
            shares = np.array([split.shares.get(name, 0.0) for name in fleets]) * under_tac
        elif split.years:
            shares = catch[years.index(split.years[0]) : years.index(split.years[1]) + 1].sum(axis=0)
        else:
            shares = catch[catch.any(axis=1)][-1] if catch.any() else 1.0 * under_tac
        return shares / (shares.sum() or 1.0)


class ProjectionTable(Section):
    """The table under its own key, so that messages give each key's whole path."""

    projection: Projection
