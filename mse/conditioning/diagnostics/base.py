"""The fit that the diagnostics examine."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mse.conditioning.cells import cell_of, fbar_of
from mse.conditioning.likelihood.assessment import ModelRun, run_model
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.fitting import Optimum, fit
from mse.conditioning.summary import component_names, component_values
from mse.conditioning.uncertainty.curvature import Normal, normal_approximation
from mse.inputs.model import Model
from mse.population.history import harvest_rates


class BaseFit:
    """A model at its optimum, found as `mse condition` finds it."""

    def __init__(self, model: Model) -> None:
        self.model, self.objective = model, Objective(model)

    @cached_property
    def optimum(self) -> Optimum:
        return fit(self.objective).optimum

    @cached_property
    def run(self) -> ModelRun:
        return run_model(self.model, self.optimum.estimates)

    @cached_property
    def normal(self) -> Normal:
        return normal_approximation(self.objective, self.optimum.estimates)

    @property
    def is_on_bound(self) -> bool:
        """Whether a bound holds a parameter back, other than a variance's or a sigma's floor."""
        held = self.normal.on_bounds
        return any(
            p.name in held and not p.at_rest(held[p.name]) for p in self.objective.coordinates.parameters
        )


def by_year(run: ModelRun) -> dict[str, np.ndarray]:
    """The stock's trajectories, (year + 1,) each."""
    history = run.prediction.history
    biomass = np.asarray(history.spawning_biomass)
    fbar = fbar_of(run)
    return {
        "spawning_biomass": biomass,
        "depletion": biomass / unfished_biomass(run),
        "recruitment": np.asarray(history.recruits),
        "harvest_rate": np.append(harvest_rates(history), np.nan),
    } | ({"fbar": fbar} if np.isfinite(fbar).any() else {})


def derived_quantities(run: ModelRun) -> dict[str, np.ndarray]:
    """Reference points, (1,) each, and then the trajectories."""
    points, unfished = cell_of(run).reference, unfished_biomass(run)
    series = by_year(run)
    with np.errstate(divide="ignore", invalid="ignore"):
        series["b_over_b_msy"] = series["spawning_biomass"] / np.asarray(points.b_msy)
    single = {"unfished_biomass": unfished, "msy": points.msy, "b_msy": points.b_msy}
    single["b_msy_over_k"] = points.b_msy / unfished
    return {name: np.array([value], float) for name, value in single.items()} | series


def unfished_biomass(run: ModelRun) -> float:
    return float(run.assessment.stock.curve.unfished_biomass[-1])


def model_years(model: Model) -> np.ndarray:
    """(year + 1,): to the start of the year after the last catch."""
    return np.arange(model.spec.span[0], model.spec.span[-1] + 2)


class Refit(NamedTuple):
    """The columns that every table of refits has."""

    nll: float
    unfished_biomass: float
    final_depletion: float
    """At the start of the year after the last catch."""
    converged: bool
    status: str

    @classmethod
    def of(cls, run: ModelRun, optimum: Optimum) -> Self:
        depletion = float(by_year(run)["depletion"][-1])
        return cls(optimum.nll, unfished_biomass(run), depletion, optimum.converged, optimum.status)

    @classmethod
    def failed(cls, cause: str) -> Self:
        """For a model that could not be made."""
        return cls(np.nan, np.nan, np.nan, False, f"failed: {cause}")


def components(run: ModelRun, optimum: Optimum) -> dict[str, float]:
    """The objective's terms as columns, `nll.` and their names. Those that the model lacks are left out."""
    values = component_values(run)
    present = {name if name in values else "selectivity" for name in run.prediction.components}
    data = run.model.data
    present -= {f"indices.{name}" for name, index in data.indices.items() if np.isnan(index.value).all()}
    terms = {f"nll.{name}": values[name] for name in component_names(run.model.spec) if name in present}
    if run.model.spec.random_effects:
        terms["nll.random_effects"] = optimum.nll - float(run.prediction.nll)
    return terms
