"""What is kept of each fitted cell: trajectories, reference points and fits to the data."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse.conditioning.cells import cell_of
from mse.conditioning.likelihood.assessment import ModelRun, run_model
from mse.conditioning.reference_set import ReferenceSet
from mse.execution.runner import Runner
from mse.inputs.model import Model
from mse.inputs.schema.model import ModelSpec
from mse.operating_model.autocorrelation import recruitment_correlation
from mse.operating_model.cell import Cell
from mse.population.history import asked_catch
from mse.storage.checkpoints import Record, key_of

Summary = dict[str, np.ndarray]
"""By variable of `fit.nc`, for one cell or with a first axis of cells."""
Batch = list[tuple[Model, dict[str, float]]]
"""Models, each with its estimates."""
_CELLS_PER_TASK = 72
_INDEX_UNITS = "those of the index"
_AT_AGE_UNITS = "fish, or those of the survey"


class FitVariable(NamedTuple):
    dims: tuple[str, ...]
    """After `cell`."""
    meaning: str
    units: str


VARIABLES = {
    "spawning_biomass": FitVariable(("year",), "spawning biomass at the start of the year", "t"),
    "depletion": FitVariable(("year",), "spawning biomass over unfished spawning biomass", "1"),
    "recruitment": FitVariable(("year",), "fish of age 0", "1"),
    "recruitment_deviation": FitVariable(("year",), "estimated log deviation of recruitment", "1"),
    "catch": FitVariable(("year",), "true removals", "t"),
    "catch_shortfall": FitVariable(
        ("year",), "largest share of a fleet's catch that could not be taken", "1"
    ),
    "harvest_rate": FitVariable(("year",), "largest share of any age removed by fishing", "1"),
    "unfished_biomass": FitVariable((), "unfished spawning biomass, K", "t"),
    "msy": FitVariable((), "maximum sustainable yield", "t"),
    "b_msy": FitVariable((), "spawning biomass at MSY", "t"),
    "fitted_autocorrelation": FitVariable(
        (), "lag-1 correlation of the estimated recruitment deviations", "1"
    ),
    "index_sigma": FitVariable(("index",), "root mean square sd of the index's log errors", "1"),
    "index_nll": FitVariable(("index",), "negative log-likelihood of the index", "1"),
    "catchability": FitVariable(
        ("index",),
        "catchability, q, before any drift or blocks",
        "index per unit of abundance",
    ),
    "observed_index": FitVariable(("year", "index"), "observed index", _INDEX_UNITS),
    "fitted_index": FitVariable(("year", "index"), "expected index", _INDEX_UNITS),
    "index_error": FitVariable(
        ("year", "index"), "sd of the observation's log error; NaN if it was not fitted", "1"
    ),
    "observed_composition": FitVariable(
        ("composition", "bin"), "observed proportion, mean over sampled years", "1"
    ),
    "fitted_composition": FitVariable(
        ("composition", "bin"), "expected proportion, mean over sampled years", "1"
    ),
    "composition_sigma": FitVariable(
        ("composition",), "closed-form sigma of the composition's likelihood", "1"
    ),
    "component_nll": FitVariable(("component",), "term of the penalised negative log-likelihood", "1"),
}
AT_AGE = {
    "fbar": FitVariable(("year",), "mean F over `projection.fbar_ages`", "1/year"),
    "f_at_age": FitVariable(("year", "age"), "fishing mortality, where it is estimated", "1/year"),
    "numbers_at_age": FitVariable(("year", "age"), "fish at the start of the year", "1"),
    "observed_at_age": FitVariable(("year", "series", "age"), "catch or survey at age", _AT_AGE_UNITS),
    "fitted_at_age": FitVariable(("year", "series", "age"), "expected catch or survey", _AT_AGE_UNITS),
    "sigma_at_age": FitVariable(("series", "age"), "sd of log errors", "1"),
    "catchability_at_age": FitVariable(("series", "age"), "a survey's catchability", "index per fish"),
}
"""Only in the fit of a model with catch at age or surveys at age."""


def variables_of(spec: ModelSpec) -> dict[str, FitVariable]:
    if not at_age_names(spec):
        return VARIABLES
    later = {
        "spawning_biomass": VARIABLES["spawning_biomass"]._replace(
            meaning="spawning biomass at spawning time"
        ),
        "recruitment": VARIABLES["recruitment"]._replace(meaning=f"fish of age {spec.first_age}"),
    }
    return VARIABLES | later | AT_AGE


def at_age_names(spec: ModelSpec) -> list[str]:
    fleets = (f"catch_at_age.{name}" for name, fleet in spec.fleets.items() if fleet.catch_at_age)
    return [*fleets, *(f"surveys.{name}" for name in spec.surveys)]


def observed_at_age(model: Model) -> dict[str, np.ndarray]:
    """(year, age), by `at_age_names`."""
    caught = {f"catch_at_age.{name}": values for name, values in model.data.catch_at_age.items()}
    return caught | {f"surveys.{name}": values for name, values in model.data.surveys.items()}


def component_names(spec: ModelSpec) -> list[str]:
    """Every term that a cell's objective can have."""
    return [
        *(f"indices.{name}" for name in spec.indices),
        *(f"compositions.{name}" for name in spec.compositions),
        *at_age_names(spec),
        *["fished_start"] * bool(spec.fished_start),
        *["survival"] * bool(spec.biology.survival_sigma),
        *("tags", "recruitment", "selectivity", "priors", "depletion_target", "catch_shortfall"),
    ]


def component_values(run: ModelRun) -> dict[str, float]:
    """The objective by `component_names`, with the penalties on selectivity summed."""
    values = dict.fromkeys(component_names(run.model.spec), 0.0)
    for name, value in run.prediction.components.items():
        values[name if name in values else "selectivity"] += float(value)
    return values


def pad(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Vectors of several lengths as one array, padded with NaN."""
    padded = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded


def summarise(run: ModelRun, cell: Cell) -> Summary:
    """The values of `VARIABLES` for one cell."""
    stock, history = cell.stock, run.prediction.history
    asked, taken = asked_catch(run.assessment.stock, history), history.fishing.catch
    shortfall = 1 - np.divide(taken, asked, out=np.ones(asked.shape), where=asked > 0)
    has_deviations = run.model.spec.recruitment.deviations is not None
    values: dict[str, ArrayLike] = {
        "spawning_biomass": stock.spawning_biomass,
        "depletion": stock.spawning_biomass / cell.curve.unfished_biomass,
        "recruitment": stock.recruitment,
        "recruitment_deviation": cell.cohorts.recruitment_deviation,
        "catch": np.append(stock.catch, np.nan),
        "catch_shortfall": np.append(shortfall.max(axis=1).round(12) + 0.0, np.nan),
        "harvest_rate": np.append(stock.harvest_rate, np.nan),
        "unfished_biomass": cell.curve.unfished_biomass,
        "msy": cell.reference.msy,
        "b_msy": cell.reference.b_msy,
        "fitted_autocorrelation": recruitment_correlation(cell) if has_deviations else np.nan,
        "component_nll": list(component_values(run).values()),
        **_indices(run),
        **_compositions(run),
        **_at_age(run, cell),
    }
    return {name: np.asarray(value, float) for name, value in values.items()}


def _indices(run: ModelRun) -> Summary:
    names = list(run.model.spec.indices)
    observed, fitted, error = np.full((3, len(run.model.spec.span) + 1, len(names)), np.nan)
    sigma, nll, catchability = np.full((3, len(names)), np.nan)
    for at, name in enumerate(names):
        fit, used = run.prediction.indices[name], run.assessment.indices[name].weights > 0
        observed[:-1, at] = run.model.data.indices[name].value
        fitted[:-1, at] = fit.expected
        error[:-1, at] = np.where(used, fit.sigma, np.nan)
        if used.any():
            sigma[at] = np.sqrt(np.mean(fit.sigma[used] ** 2))
        nll[at], catchability[at] = fit.nll, fit.catchability
    return {
        "observed_index": observed,
        "fitted_index": fitted,
        "index_error": error,
        "index_sigma": sigma,
        "index_nll": nll,
        "catchability": catchability,
    }


def _compositions(run: ModelRun) -> Summary:
    observed, fitted, sigmas = [], [], []
    for name, data in run.model.data.compositions.items():
        fit, total = run.prediction.compositions[name], data.sample_size.sum()
        shares = data.sample_size / total if total else np.full(len(data.sample_size), np.nan)
        observed.append(shares @ data.proportions)
        fitted.append(shares @ np.asarray(fit.expected))
        sigmas.append(fit.sigma if total else np.nan)
    return {
        "observed_composition": pad(observed),
        "fitted_composition": pad(fitted),
        "composition_sigma": np.array(sigmas),
    }


def _at_age(run: ModelRun, cell: Cell) -> Summary:
    series, history = observed_at_age(run.model), run.prediction.history
    if not series:
        return {}
    years, ages = history.numbers.shape
    observed, fitted = np.full((2, years, len(series), ages), np.nan)
    sigma, catchability = np.full((2, len(series), ages), np.nan)
    for at, (name, values) in enumerate(series.items()):
        fit, seen = run.prediction.at_age[name], np.isfinite(values).any(axis=0)
        observed[: len(values), at], fitted[: len(values), at] = values, np.where(seen, fit.expected, np.nan)
        sigma[at, seen], catchability[at, seen] = fit.sigma[seen], fit.catchability[seen]
    f = np.full((years, ages), np.nan)
    if history.f is not None:
        f[:-1] = history.f[:-1]
    return {
        "fbar": cell.stock.fbar,
        "f_at_age": f,
        "numbers_at_age": np.asarray(history.numbers),
        "observed_at_age": observed,
        "fitted_at_age": fitted,
        "sigma_at_age": sigma,
        "catchability_at_age": catchability,
    }


def stacked(summaries: Sequence[Summary]) -> Summary:
    return {name: np.array([summary[name] for summary in summaries]) for name in summaries[0]}


def summarise_cells(fitted: ReferenceSet, runner: Runner) -> Summary:
    records = in_batches(fitted, runner, _summarise_batch)
    return {
        name: np.concatenate([record[name] for record in records])
        for name in variables_of(fitted.grid.base.spec)
    }


def _summarise_batch(batch: Batch) -> Record:
    runs = (run_model(model, estimates) for model, estimates in batch)
    return stacked([summarise(run, cell_of(run)) for run in runs])


def in_batches(
    fitted: ReferenceSet, runner: Runner, describe: Callable[[Batch], Record], depends_on: object = None
) -> list[Record]:
    """What `describe` makes of each batch of cells. `depends_on` stands for whatever else it reads."""
    tasks, keys = {}, []
    for start in range(0, len(fitted.cells), _CELLS_PER_TASK):
        batch = slice(start, start + _CELLS_PER_TASK)
        keys.append(key_of("cells", depends_on, fitted.cell_fingerprints[batch]))
        tasks[keys[-1]] = [(fitted.model(cell), cell.optimum.estimates) for cell in fitted.cells[batch]]
    records = dict(zip(tasks, runner.records("Evaluating cells", describe, tasks), strict=True))
    return [records[key] for key in keys]
