"""The frame of `results.nc`: its axes, and all that is known before anything is simulated."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.management.manager import Manager
from mse.operating_model.cell import SPAWNING
from mse.operating_model.model import OperatingModel
from mse.simulation.beliefs import YEARS_BACK
from mse.simulation.orders import makes_discards
from mse.simulation.results import (
    AT_AGE,
    SIMULATED,
    WITH_ASSESSMENT,
    WITH_DISCARDS,
    WITH_FBAR,
    WITH_RATES,
    Meaning,
)
from mse.simulation.streams import BLOCK
from mse.simulation.study import Study
from mse.storage.chunks import Chunked

_BY_REPLICATE = ("trial", "replicate")
_AXES = {
    "trial": Meaning(("trial",), "robustness trial"),
    "procedure": Meaning(("procedure",), "management procedure"),
    "replicate": Meaning(("replicate",), "replicate"),
    "year": Meaning(("year",), "year", "year"),
    "past_year": Meaning(("past_year",), "year of the past", "year"),
    "index": Meaning(("index",), "index of abundance"),
    "fleet": Meaning(("fleet",), "fleet"),
    "axis": Meaning(("axis",), "grid axis"),
    "years_back": Meaning(("years_back",), "years before the one after an assessment's last data", "year"),
    "age": Meaning(("age",), "age; the oldest is a plus group", "year"),
}
_KNOWN = {
    "unfished_biomass": Meaning(_BY_REPLICATE, "unfished spawning biomass, K", SPAWNING),
    "msy": Meaning(_BY_REPLICATE, "maximum sustainable yield", "t"),
    "b_msy": Meaning(_BY_REPLICATE, "spawning biomass at MSY", SPAWNING),
    "cell": Meaning(_BY_REPLICATE, "the replicate's cell: its row in the trial's fit or operating model"),
    "level": Meaning(
        (*_BY_REPLICATE, "axis"), "the replicate's level_number on each axis; -1 if the trial lacks the axis"
    ),
    "level_name": Meaning(("trial", "axis", "level_number"), "name of the level"),
    "past_spawning_biomass": Meaning(
        ("trial", "fit_cell", "past_year"), "past spawning biomass, by cell of the trial", SPAWNING
    ),
    "past_catch": Meaning(("trial", "past_year"), "true past removals, weighted mean over cells", "t"),
    "past_landings": Meaning(("trial", "past_year"), "reported past landings, if there are discards", "t"),
    "past_fbar": Meaning(("trial", "fit_cell", "past_year"), "past Fbar, by cell of the trial", "1/year"),
    "b_lim": Meaning(("trial",), "the agreed limit on spawning biomass", SPAWNING),
    "b_trigger": Meaning(("trial",), "the agreed MSY Btrigger", SPAWNING),
    "agreed_f_msy": Meaning(("trial",), "the agreed F_MSY", "1/year"),
    "initial_tac": Meaning(("trial", "procedure"), "TAC in force before the first year", "t"),
    "last_catch": Meaning(
        ("trial",), "reported catch in the last past year; landings if the TAC is on them", "t"
    ),
    "perfect_knowledge": Meaning(("procedure",), "1 for a reference procedure that sees the true stock"),
    "data_lag": Meaning(("procedure",), "years from the last data to the year of a decision", "year"),
    "shortcut": Meaning(("procedure",), "1 if its estimate is the true stock with stated error"),
    "weight_lost": Meaning(("trial",), "weight of the cells that were dropped"),
    "dropped_cells": Meaning(("trial",), "cells dropped for not converging"),
}


class Frame(NamedTuple):
    variables: dict[str, xr.Variable]
    coordinates: dict[str, xr.Variable]


def simulated_variables(study: Study) -> dict[str, Meaning]:
    specs, meanings = [procedure.spec for procedure in study.procedures], dict(SIMULATED)
    if any(trial.layout.has_discards for trial in study.trials) or any(map(makes_discards, specs)):
        meanings |= WITH_DISCARDS
    if any(trial.layout.has_fbar for trial in study.trials):
        meanings |= WITH_FBAR
    if any(spec.sets_rates for spec in specs):
        meanings |= WITH_RATES
    if any(spec.assessment for spec in specs):
        meanings |= WITH_ASSESSMENT
    return _in_own_measure(study, meanings | (AT_AGE if study.at_age else {}))


def _in_own_measure(study: Study, meanings: Mapping[str, Meaning]) -> dict[str, Meaning]:
    described = study.trials[0].model.description
    return {
        name: one._replace(
            long_name=described.in_own_words(one.long_name), units=described.in_own_units(one.units)
        )
        for name, one in meanings.items()
    }


def frame(study: Study) -> Frame:
    trials, procedures, models = study.trials, study.procedures, [trial.model for trial in study.trials]
    first = models[0].years[-1] + 1
    past_years = np.arange(min(model.years[0] for model in models), first, dtype=np.int32)
    catch = np.full((len(trials), len(past_years)), np.nan)
    for at, model in enumerate(models):
        catch[at, -len(model.years) :] = model.weighting.shares @ np.nan_to_num(model.values("catch"))
    axes, levels, level_names = _levels(study)
    dealt = list(zip(models, study.cells, strict=True))
    known: dict[str, ArrayLike] = {
        name: [model.values(name)[cells] for model, cells in dealt]
        for name in ("unfished_biomass", "msy", "b_msy")
    }
    known |= {
        "cell": np.array(study.cells),
        "level": levels,
        "level_name": level_names,
        "past_spawning_biomass": _past(models, "spawning_biomass", len(past_years)),
        "past_catch": catch,
        "initial_tac": [
            [Manager(p, first, t.data.last_catch, 1).initial_tonnes for p in procedures] for t in trials
        ],
        "last_catch": [trial.data.fleet_catch[-1].sum() for trial in trials],
        "perfect_knowledge": np.array([bool(procedure.spec.reference) for procedure in procedures], np.int8),
        "weight_lost": [model.description.weight_lost for model in models],
        "dropped_cells": np.array([model.description.dropped_cells for model in models], np.int32),
    }
    if trials[0].layout.has_discards:
        landed = [model.values("reported_landings").sum(axis=1) for model in models]
        known["past_landings"] = [np.append(np.full(len(past_years) - len(t), np.nan), t) for t in landed]
    if any(shortcuts := [bool(procedure.spec.shortcut) for procedure in procedures]):
        known["shortcut"] = np.array(shortcuts, np.int8)
    known |= _agreed(models)
    if any(np.isfinite(model.values("fbar")).any() for model in models):
        known["past_fbar"] = _past(models, "fbar", len(past_years))
    labels: dict[str, ArrayLike] = {
        "trial": [trial.name for trial in trials],
        "procedure": [procedure.name for procedure in procedures],
        "replicate": np.arange(study.replicates, dtype=np.int32),
        "year": np.arange(first, first + trials[0].years + 1, dtype=np.int32),
        "past_year": past_years,
        "index": np.array(models[0].indices, str),
        "fleet": np.array(models[0].fleets, str),
        "axis": np.array(axes, str),
    }
    if any(procedure.spec.assessment for procedure in procedures):
        labels["years_back"] = np.arange(YEARS_BACK, dtype=np.int32)
        known["data_lag"] = np.array([procedure.spec.data_lag for procedure in procedures], np.int32)
    if study.at_age:
        labels["age"] = models[0].values("age").astype(np.int32)
    return Frame(_described(known, _in_own_measure(study, _KNOWN)), _described(labels, _AXES))


def _past(models: Sequence[OperatingModel], name: str, years: int) -> np.ndarray:
    """(trial, cell, past year)"""
    values = np.full((len(models), max(map(len, models)), years), np.nan)
    for at, model in enumerate(models):
        values[at, : len(model), -len(model.years) :] = model.values(name)[:, :-1]
    return values


def _agreed(models: Sequence[OperatingModel]) -> dict[str, ArrayLike]:
    """The reference points that any trial is given."""
    points = [model.projection.reference_points for model in models]
    every = np.array([(one.b_lim, one.b_trigger, one.f_msy) for one in points], float).T
    named = zip(("b_lim", "b_trigger", "agreed_f_msy"), every, strict=True)
    return {name: values for name, values in named if np.isfinite(values).any()}


def _described(arrays: Mapping[str, ArrayLike], meanings: Mapping[str, Meaning]) -> dict[str, xr.Variable]:
    def variable(values: ArrayLike, meaning: Meaning) -> xr.Variable:
        return xr.Variable(
            meaning.dimensions, np.asarray(values), {"long_name": meaning.long_name, "units": meaning.units}
        )

    return {name: variable(values, meanings[name]) for name, values in arrays.items()}


def _levels(study: Study) -> tuple[list[str], np.ndarray, np.ndarray]:
    models = [trial.model for trial in study.trials]
    axes = list(dict.fromkeys(name for model in models for name in model.values("axis").tolist()))
    levels = np.full((len(models), study.replicates, len(axes)), -1, np.int32)
    names = np.full(
        (len(models), len(axes), max(len(model.values("level_number")) for model in models)), "", object
    )
    for at, (model, cells) in enumerate(zip(models, study.cells, strict=True)):
        weighting = model.weighting
        for column, name in enumerate(model.values("axis").tolist()):
            levels[at, :, axes.index(name)] = weighting.level[cells, column]
            names[at, axes.index(name), : weighting.level_name.shape[1]] = weighting.level_name[column]
    return axes, levels, names.astype(str)


def chunk_layouts(study: Study, results: xr.Dataset) -> dict[str, Chunked]:
    """On disk, a chunk is one block of one procedure in one trial."""
    sizes = {**results.sizes, "trial": 1, "procedure": 1, "replicate": min(BLOCK, study.replicates)}
    return {
        name: Chunked(
            one.dimensions, tuple(sizes[d] for d in one.dimensions), one.dtype, one.long_name, one.units
        )
        for name, one in simulated_variables(study).items()
    }
