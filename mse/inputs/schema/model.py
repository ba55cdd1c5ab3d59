"""The model file as a whole."""

from typing import Literal

from pydantic import Field

from mse.inputs.documents import Document, Range, Section
from mse.inputs.limits import MAX_AGE
from mse.inputs.schema.fishery import Catch, Fleet
from mse.inputs.schema.grid import Axis
from mse.inputs.schema.observations import Composition, DepletionTarget, Index, Survey, Tags
from mse.inputs.schema.projection import Projection
from mse.inputs.schema.quantities import Name, Year
from mse.inputs.schema.sampling import Sampling
from mse.inputs.schema.selectivity import Selectivity
from mse.inputs.schema.stock import AnyWeight, Biology, FishedStart, MortalityEvent, Recruitment


class ModelSpec(Section):
    """A stock, its fisheries and its data."""

    format: Literal[1]
    """The version of the file format."""
    name: str
    """The stock's name in tables and reports."""
    extends: str | None = None
    """Another model file, of which this one gives only the changes."""
    data_folder: str | None = None
    """Where every `file` is looked for. Default: beside the file that names it."""
    notes: list[str] = []
    """Caveats, such as simulated or assumed data. Every report shows them first."""
    years: Range
    """First and last year of catch. The stock starts unfished, unless there is a `fished_start`."""
    equilibrium_year: Year | None = None
    """An earlier year to start from, with no catch until the first of `years`."""
    plus_group: int = Field(ge=1, le=MAX_AGE)
    """The oldest age, which holds all older fish too."""
    first_age: int = Field(0, ge=0, le=20)
    """The age at which recruits enter, on 1 January. Values at age still start at 0."""
    fished_start: FishedStart | None = None
    """Estimate the first year's numbers at age. Default: the stock starts unfished."""
    jittered_starts: int = Field(0, ge=0, le=1000)
    """Also fit each cell from this many random starts and keep the best, if there may be several optima."""
    random_effects: list[Literal["recruitment", "selectivity", "fishing", "survival"]] = []
    """The deviations and steps to integrate out, by the Laplace approximation. The rest are penalised."""
    biology: Biology
    """Mortality, maturity, growth and weight."""
    recruitment: Recruitment
    """The stock-recruitment curve."""
    mortality_events: dict[Name, MortalityEvent] = {}
    """One-off deaths, by name."""
    selectivity: dict[Name, Selectivity]
    """Curves by name, for fleets and indices to use."""
    catch: Catch
    """The table of past catches."""
    fleets: dict[Name, Fleet] = Field(min_length=1)
    """By name. Each has a column in the catch table."""
    indices: dict[Name, Index] = {}
    """CPUE series and surveys, by name."""
    surveys: dict[Name, Survey] = {}
    """Indices of numbers at age, by name."""
    compositions: dict[Name, Composition] = {}
    """Length or age samples, by name."""
    tags: Tags | None = None
    """Tag releases and recaptures."""
    depletion_target: DepletionTarget | None = None
    """Force the fit to a depletion."""
    projection: Projection = Projection()
    """What futures assume."""
    simulation: Sampling = Sampling()
    """How `mse simulate` samples the model."""
    variants: dict[str, Document] = {}
    """Named sets of overrides: `"dotted.path" = value`."""
    grid: dict[Name, Axis] = {}
    """The axes of the reference set, by name."""

    @property
    def span(self) -> range:
        """Every modelled year of the past."""
        first = self.years[0] if self.equilibrium_year is None else self.equilibrium_year
        return range(first, self.years[1] + 1)

    @property
    def ages(self) -> range:
        """Those that hold fish."""
        return range(self.first_age, self.plus_group + 1)

    @property
    def recruitment_lag(self) -> int:
        return self.first_age if self.recruitment.lag is None else self.recruitment.lag

    @property
    def spawns_late(self) -> bool:
        return self.biology.f_before_spawning != 0 or self.biology.m_before_spawning != 0

    @property
    def has_catch_at_age(self) -> bool:
        return any(fleet.catch_at_age for fleet in self.fleets.values())

    @property
    def weights(self) -> dict[str, AnyWeight]:
        """The stock's weight, and those that fleets and indices have of their own, by path."""
        weights = {"biology.weight": self.biology.weight}
        weights |= {f"fleets.{name}.weight": f.weight for name, f in self.fleets.items() if f.weight}
        weights |= {f"indices.{name}.weight": i.weight for name, i in self.indices.items() if i.weight}
        return weights

    def gear_of(self, composition: Composition) -> Fleet | Index:
        """The fleet or index that a composition samples."""
        if composition.fleet is not None:
            return self.fleets[composition.fleet]
        return self.indices[str(composition.index)]
