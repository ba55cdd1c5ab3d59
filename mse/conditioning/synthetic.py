"""Simulating a data set from a model, with the same design as its real data or with one given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mse.conditioning.assembly.builder import Builder
from mse.conditioning.assembly.gears import f_name, smoothing_precision, step_name, step_sigmas
from mse.conditioning.assembly.schedules import Schedules
from mse.conditioning.assembly.stock import cohort_name, deviation_name, survival_name
from mse.conditioning.likelihood.assessment import ModelRun, run_model
from mse.conditioning.likelihood.indices import effort_series
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.observations import implied_sample_sizes
from mse.conditioning.scatter import scattered_proportions
from mse.conditioning.summary import observed_at_age
from mse.errors import InputError
from mse.inputs.data.catch import CatchData
from mse.inputs.data.compositions import CompositionData
from mse.inputs.data.indices import IndexData
from mse.inputs.model import Model, digest
from mse.inputs.schema.observations import TableFile
from mse.inputs.schema.quantities import start_of
from mse.inputs.schema.sampling import CompositionSampling, IndexSampling
from mse.inputs.schema.selectivity import FreeAtAge, FWalk
from mse.population.indices import effort_effect, index_with_effort
from mse.streams import generator

_MANY_FISH = 1e6
"""Scattered proportions are written as counts of this many fish, so that rounding adds no noise."""


class SimulatedData(NamedTuple):
    truth: dict[str, float]
    """Every estimated parameter's true value."""
    indices: dict[str, dict[str, IndexData]]
    """By index, then by series."""
    compositions: dict[str, CompositionData]
    """Their sample sizes are the fish measured, whatever the likelihood."""
    recaptured: np.ndarray | None
    """(year, fleet or 1, age)"""
    catch: CatchData
    """The real one, unless F is estimated: then what that F takes, as it would be reported."""
    catch_at_age: dict[str, np.ndarray]
    surveys: dict[str, np.ndarray]
    """As in `ModelData`, with gaps where the real data have them."""


def simulate_data(model: Model, estimates: Mapping[str, float], seed: int) -> SimulatedData:
    """Deviations and selectivity steps not in `estimates` are drawn; the rest take their starting values."""
    model = _with_sampled_years(model)
    objective = Objective(model)
    starts = {parameter.name: float(parameter.start) for parameter in objective.coordinates.parameters}
    given = _draw_deviations(model, estimates, seed) | _draw_steps(model, estimates, seed)
    given |= _draw_processes(model, starts | dict(estimates), seed) | dict(estimates)
    truth = {name: float(given.get(name, start)) for name, start in starts.items()}
    run = run_model(model, truth)
    tags, recaptured = run.prediction.tags, None
    if tags is not None and model.data.tags is not None:
        recaptured = 1.0 * generator(seed, "tags").poisson(tags.expected * model.data.tags.fitted[:, None])
    return SimulatedData(
        truth,
        {name: _index(run, name, seed) for name in model.spec.indices},
        {name: _composition(run, name, seed) for name in model.spec.compositions},
        recaptured,
        _catch(run),
        {name: _at_age(run, f"catch_at_age.{name}", seed) for name in model.data.catch_at_age},
        {name: _at_age(run, f"surveys.{name}", seed) for name in model.spec.surveys},
    )


def _with_sampled_years(model: Model) -> Model:
    """Put stand-in values in the years to be sampled, since drift in q counts from an index's first year."""
    indices = dict(model.data.indices)
    for name, design in model.spec.simulation.indices.items():
        real = indices[name].value
        if design.years is None:
            continue
        if design.sigma is None and model.spec.indices[name].sigma is None and np.isnan(real).all():
            raise InputError(
                f"{model.where}: simulation.indices.{name}.sigma: there are no data to take it from"
            )
        filled = np.nan_to_num(real, nan=1.0 if np.isnan(real).all() else np.nanmedian(real))
        indices[name] = indices[name]._replace(
            value=np.where(_in_years(model, design.years, real), filled, np.nan)
        )
    return replace(model, data=replace(model.data, indices=indices))


def _draw_deviations(model: Model, estimates: Mapping[str, float], seed: int) -> dict[str, float]:
    first, last = model.spec.recruitment.deviations or (1, 0)
    sigma = estimates.get("recruitment.sigma", start_of(model.spec.recruitment.sigma))
    draws = sigma * generator(seed, "past recruitment").standard_normal(last - first + 1)
    return {deviation_name(first + offset): value for offset, value in enumerate(draws)}


def _draw_steps(model: Model, estimates: Mapping[str, float], seed: int) -> dict[str, float]:
    """Each step is normal, with the precision that its own penalty and the smoothing together give it."""
    steps: dict[str, float] = {}
    for name, curve in model.spec.selectivity.items():
        if not isinstance(curve, FreeAtAge):
            continue
        ages, random = range(curve.ages[0], curve.ages[1] + 1), generator(seed, f"past selectivity {name}")
        for year, sigma in step_sigmas(Builder(estimates), name, curve, model.spec.years).items():
            root = np.linalg.cholesky(np.eye(len(ages)) / sigma**2 + smoothing_precision(curve))
            step = model.spec.simulation.selectivity_change * np.linalg.solve(
                root.T, random.standard_normal(len(ages))
            )
            steps |= {step_name(name, year, age): value for age, value in zip(ages, step, strict=True)}
    return steps


def _draw_processes(model: Model, values: Mapping[str, float], seed: int) -> dict[str, float]:
    """The first cohorts, errors in survival and walks in F, at the sigmas in `values` or the file."""
    spec, schedules, drawn = model.spec, Schedules(model, Builder(values)), dict[str, float]()

    def draw(stream: str, names: list[str], sigma: float) -> None:
        drawn.update(zip(names, sigma * generator(seed, stream).standard_normal(len(names)), strict=True))

    if spec.fished_start:
        born = range(spec.span[0] - len(spec.ages) - spec.recruitment_lag + 1, spec.span[0])
        draw(
            "first cohorts",
            [*map(cohort_name, born)],
            *schedules.fields("fished_start", spec.fished_start, "sigma"),
        )
    if spec.biology.survival_sigma:
        names = [survival_name(year + 1, age) for year in spec.span for age in spec.ages[1:]]
        draw("past survival", names, *schedules.fields("biology", spec.biology, "survival_sigma"))
    for name, walk in spec.selectivity.items():
        if isinstance(walk, FWalk):
            path, ages = f"selectivity.{name}", np.arange(walk.ages[0], walk.ages[1] + 1)
            (correlation,) = schedules.fields(path, walk, "correlation")
            root = np.linalg.cholesky(correlation ** np.abs(ages[:, None] - ages))
            steps = (
                generator(seed, f"past F {name}").standard_normal((len(spec.span) - 1, len(ages))) @ root.T
            )
            steps *= schedules.by_age_group(f"{path}.sigma", walk.sigma)[ages]
            first = [values[f_name(name, spec.span[0], age)] for age in ages.tolist()]
            for year, row in zip(spec.span, np.cumsum([first, *steps], axis=0), strict=True):
                drawn |= {
                    f_name(name, year, age): value for age, value in zip(ages.tolist(), row, strict=True)
                }
    return drawn


def _catch(run: ModelRun) -> CatchData:
    if not run.assessment.catch_at_age:
        return run.model.data.catch
    multipliers = np.transpose(
        [run.assessment.catch_at_age[name].multiplier for name in run.model.spec.fleets]
    )
    tonnes = np.asarray(run.prediction.history.fishing.catch) / multipliers
    return CatchData(tonnes, tonnes, ())


def _at_age(run: ModelRun, term: str, seed: int) -> np.ndarray:
    fit, real = run.prediction.at_age[term], observed_at_age(run.model)[term]
    noise = np.exp(fit.sigma * generator(seed, f"past {term}").standard_normal(real.shape))
    return np.where(np.isfinite(real), fit.expected * noise, np.nan)


def _in_years(model: Model, years: list[int] | None, present: np.ndarray) -> np.ndarray:
    return present if years is None else np.isin(model.spec.span, range(years[0], years[1] + 1))


def series_names(model: Model, name: str) -> list[str]:
    series = model.spec.indices[name].series or name
    return [series] if isinstance(series, str) else series


def _index(run: ModelRun, name: str, seed: int) -> dict[str, IndexData]:
    model, fit = run.model, run.prediction.indices[name]
    index, real = model.spec.indices[name], model.data.indices[name]
    design = model.spec.simulation.indices.get(name, IndexSampling())
    sampled = np.isfinite(real.value)
    if not sampled.any():
        return {}
    sigma = fit.sigma if design.sigma is None else design.sigma
    shared = np.asarray(
        fit.expected * np.exp(sigma * generator(seed, f"past {name}").standard_normal(len(sampled)))
    )
    if index.effort:
        shared = _with_effort(run, name, shared)
    cv = (
        np.where(sampled, np.nan_to_num(real.cv, nan=np.nanmean(real.cv)), np.nan) if real.has_cv else real.cv
    )
    versions = {}
    for series in dict.fromkeys([*design.series, *series_names(model, name)]):
        own = design.series_sigma * generator(seed, f"past {name} {series}").standard_normal(len(sampled))
        versions[series] = IndexData(np.where(sampled, shared * np.exp(own), np.nan), cv, real.gear)
    return versions


def _with_effort(run: ModelRun, name: str, values: np.ndarray) -> np.ndarray:
    """Swap the effect of the real effort for that of the effort which the simulated index implies."""
    model, effort = run.model, run.model.spec.indices[name].effort
    assert effort is not None
    terms = run.schedules.fields(f"indices.{name}.effort", effort, "linear", "quadratic")
    real = jnp.asarray(effort_series(model, name, model.data.indices[name].value)[0])
    plain = jnp.asarray(values) / effort_effect(real, *terms)
    relative_catch = plain * effort_series(model, name, np.asarray(plain))[0]
    return np.asarray(jax.vmap(index_with_effort, (0, 0, None, None))(plain, relative_catch, *terms))


def _composition(run: ModelRun, name: str, seed: int) -> CompositionData:
    model, real = run.model, run.model.data.compositions[name]
    design = model.spec.simulation.compositions.get(name, CompositionSampling())
    sampled, usual = (
        _in_years(model, design.years, real.sample_size > 0),
        implied_sample_sizes(run, name),
    )
    size = design.sample_size or model.spec.compositions[name].sample_size
    if size is None and sampled.any() and not usual.any():
        raise InputError(
            f"{model.where}: simulation.compositions.{name}.sample_size: there are no data to take it from"
        )
    fit, random = run.prediction.compositions[name], generator(seed, f"past sample {name}")
    expected = np.asarray(fit.expected) + 1e-300
    expected /= expected.sum(1, keepdims=True)
    if size is None and sampled.any() and model.spec.compositions[name].likelihood == "square_root":
        sizes, counts = sampled * _MANY_FISH, np.zeros_like(expected)
        counts[sampled] = _MANY_FISH * scattered_proportions(expected[sampled], float(fit.sigma), random)
    else:
        sizes = sampled * (np.ceil(size) if size else np.where(usual > 0, usual, usual.max()))
        counts = random.multinomial(sizes.astype(int), expected)
    return real._replace(proportions=counts / np.maximum(sizes, 1)[:, None], sample_size=sizes, warnings=())


def simulate_model(model: Model, estimates: Mapping[str, float], seed: int) -> tuple[Model, dict[str, float]]:
    """The model with simulated data in place of its own, all in memory, and the true parameter values."""
    spec, simulated = model.spec, simulate_data(model, estimates, seed)
    file = f"simulated {digest([model.fingerprint, spec.simulation, simulated.truth, seed])}"
    indices = dict(model.data.indices)
    for name, versions in simulated.indices.items():
        if versions:
            used = [versions[series] for series in series_names(model, name)]
            indices[name] = used[0]._replace(value=np.median([series.value for series in used], axis=0))
    compositions = {
        name: data
        if spec.compositions[name].likelihood == "multinomial"
        else data._replace(sample_size=np.sign(data.sample_size))
        for name, data in simulated.compositions.items()
    }
    tags = model.data.tags
    if spec.tags and tags and simulated.recaptured is not None:
        tags = tags._replace(recaptured=simulated.recaptured)
        spec = spec.model_copy(
            update={"tags": spec.tags.model_copy(update={"recaptures": TableFile(file=file)})}
        )
    data = replace(model.data, indices=indices, agreed_indices=indices, compositions=compositions, tags=tags)
    data = replace(
        data, catch=simulated.catch, catch_at_age=simulated.catch_at_age, surveys=simulated.surveys
    )
    # New hashes give the model a fingerprint of its own, so that no fit to other data is reused for it.
    hashes = dict.fromkeys([*model.hashes, file], file)
    return replace(model, spec=spec, data=data, hashes=hashes), simulated.truth
