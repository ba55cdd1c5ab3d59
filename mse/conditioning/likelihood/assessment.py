"""A whole model with its data, and what it predicts at given parameter values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Builder, Value, stack
from mse.conditioning.assembly.gears import Gears
from mse.conditioning.assembly.schedules import Schedules
from mse.conditioning.assembly.stock import assemble_stock
from mse.conditioning.likelihood.at_age import (
    AtAgeFit,
    CatchTerm,
    SurveyTerm,
    assemble_catch,
    assemble_survey,
    fit_catch,
    fit_survey,
    surveyed_shape,
)
from mse.conditioning.likelihood.compositions import (
    CompositionFit,
    CompositionTerm,
    assemble_composition,
    fit_composition,
)
from mse.conditioning.likelihood.indices import IndexFit, IndexTerm, assemble_index, fit_index
from mse.conditioning.likelihood.tags import TagFit, TagTerm, assemble_tags, fit_tags
from mse.inputs.model import Model
from mse.inputs.schema.quantities import Estimate
from mse.population.arrays import TINY
from mse.population.history import History, Stock, reconstruct


class DepletionPenalty(NamedTuple):
    year: Array
    """(year + 1,): 1 in the target's year."""
    depletion: Array
    sigma: Array


class AssessmentModel(NamedTuple):
    """A stock with its data. Dictionaries are by name."""

    stock: Stock
    indices: dict[str, IndexTerm]
    compositions: dict[str, CompositionTerm]
    tags: TagTerm | None
    depletion_target: DepletionPenalty | None
    penalties: dict[str, Array]
    shortfall_weight: Array
    catch_at_age: dict[str, CatchTerm]
    surveys: dict[str, SurveyTerm]


class Prediction(NamedTuple):
    history: History
    indices: dict[str, IndexFit]
    compositions: dict[str, CompositionFit]
    tags: TagFit | None
    components: dict[str, Array]
    """The terms of the penalised negative log-likelihood."""
    at_age: dict[str, AtAgeFit]
    """By the name of its term: `catch_at_age.FLEET` or `surveys.NAME`."""

    @property
    def nll(self) -> Array:
        return sum(self.components.values(), jnp.zeros(()))


class ModelRun(NamedTuple):
    """A model at given parameter values. Every array is a NumPy array."""

    model: Model
    schedules: Schedules
    assessment: AssessmentModel
    prediction: Prediction


def _prior_penalty(values: Array, centres: Array, sds: Array, logged: Array) -> Array:
    scaled = jnp.where(logged > 0, jnp.log(jnp.where(logged > 0, values, 1)), values)
    return jnp.sum(0.5 * ((scaled - centres) / sds) ** 2 + logged * scaled)


def assemble(schedules: Schedules) -> AssessmentModel:
    spec, builder = schedules.spec, schedules.builder
    gears = Gears(schedules)
    stock, penalties = assemble_stock(schedules, gears)
    indices = {name: assemble_index(schedules, gears, name) for name in spec.indices}
    compositions = {name: assemble_composition(schedules, gears, name) for name in spec.compositions}
    catch_at_age = {name: assemble_catch(schedules, name) for name in spec.fleets if spec.has_catch_at_age}
    surveys = {name: assemble_survey(schedules, name) for name in spec.surveys}
    tags = assemble_tags(schedules)
    target = None
    if given := spec.depletion_target:
        year = np.arange(spec.span[0], spec.span[-1] + 2) == given.year
        target = DepletionPenalty(*map(builder.known, (year, given.depletion, given.sigma)))
    priors = {path: estimate for path, estimate in builder.estimated.items() if estimate.prior}
    if priors:
        penalties["priors"] = _priors(builder, priors)
    weight = builder.known(spec.catch.shortfall_weight)
    return AssessmentModel(
        stock, indices, compositions, tags, target, penalties | gears.penalties, weight, catch_at_age, surveys
    )


def _priors(builder: Builder, estimates: Mapping[str, Estimate]) -> Value:
    values = builder.apply(stack, *(builder.number(path, estimate) for path, estimate in estimates.items()))
    priors = [estimate.prior for estimate in estimates.values() if estimate.prior]
    columns = [(np.log(p.median) if p.median else p.mean, p.sd, p.form == "lognormal") for p in priors]
    return builder.apply(_prior_penalty, values, *np.array(columns, float).T)


def shaped_index(assessment: AssessmentModel, name: str, at_age: Mapping[str, AtAgeFit]) -> IndexTerm:
    """An index that is the sum of a survey selects each age as the survey is found to."""
    term = assessment.indices[name]
    if term.survey is None or term.gear is None:
        return term
    shape = surveyed_shape(assessment.surveys[term.survey], at_age[f"surveys.{term.survey}"])
    return replace(term, gear=term.gear._replace(selectivity=shape * term.gear.selectivity))


def predict(assessment: AssessmentModel) -> Prediction:
    stock = assessment.stock
    history = reconstruct(stock)
    at_age = {
        f"catch_at_age.{name}": fit_catch(term, history) for name, term in assessment.catch_at_age.items()
    }
    at_age |= {
        f"surveys.{name}": fit_survey(term, stock, history) for name, term in assessment.surveys.items()
    }
    indices = {
        name: fit_index(shaped_index(assessment, name, at_age), stock, history) for name in assessment.indices
    }
    compositions = {
        name: fit_composition(term, stock, history) for name, term in assessment.compositions.items()
    }
    components = {f"indices.{name}": fit.nll for name, fit in indices.items()}
    components |= {f"compositions.{name}": fit.nll for name, fit in compositions.items()}
    components |= {name: fit.nll for name, fit in at_age.items()}
    tags = None
    if assessment.tags is not None:
        tags = fit_tags(assessment.tags, stock, history)
        components["tags"] = tags.nll
    if assessment.depletion_target is not None:
        year, depletion, sigma = assessment.depletion_target
        miss = year @ history.spawning_biomass / stock.curve.unfished_biomass[-1] - depletion
        components["depletion_target"] = 0.5 * (miss / sigma) ** 2
    if stock.rates is None:
        shortfall = jnp.log((stock.catch + TINY) / (history.fishing.catch + TINY))
        components["catch_shortfall"] = assessment.shortfall_weight * jnp.sum(shortfall**2)
    return Prediction(history, indices, compositions, tags, components | assessment.penalties, at_age)


predict_compiled = jax.jit(predict)


def run_model(model: Model, estimates: Mapping[str, float]) -> ModelRun:
    """The model at the estimates given by name; any left out take their starting values."""
    schedules = Schedules(model, Builder(estimates))
    assessment = assemble(schedules)
    return ModelRun(model, schedules, assessment, jax.tree.map(np.asarray, predict_compiled(assessment)))
