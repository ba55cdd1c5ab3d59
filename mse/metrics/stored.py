"""What a results dataset records of its own study, and what stands in where older ones hold less."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import xarray as xr

# Each makes the true catch differ from the TAC, though the stock could yield it.
_CATCH_SETTINGS = {
    "fixed_catch",
    "implementation_sigma",
    "implementation_bias",
    "catch_multiplier",
    "multiplier",
}


class StoredAssumption(NamedTuple):
    """One thing that the future assumes, beside the recent past. `warning` is empty if they are alike."""

    trial: str
    subject: str
    past: str
    future: str
    key: str
    warning: str


def assumptions(results: xr.Dataset) -> list[StoredAssumption]:
    """All of the first trial's, and those of other trials that differ from them."""
    rows = json.loads(results.attrs.get("assumptions", "[]"))
    return [StoredAssumption(*(row[field] for field in StoredAssumption._fields)) for row in rows]


def knows_tac_taken(results: xr.Dataset) -> bool:
    """Whether it is stored, or else is catch over TAC because every model tries to take exactly the TAC."""
    if "tac_taken" in results:
        return True
    models = _settings_by_trial(results)
    return bool(models) and not any(settings & _CATCH_SETTINGS for settings in models.values())


def has_harvest_ceiling(results: xr.Dataset, trial: str) -> bool:
    """Whether the trial's model sets `projection.max_harvest_rate`, in any of its grid cells."""
    return "max_harvest_rate" in _settings_by_trial(results).get(trial, ())


def has_f_ceiling(results: xr.Dataset) -> bool:
    """Whether catch follows Baranov's equation, under which `projection.max_f` applies."""
    return any(row.key == "projection.max_f" for row in assumptions(results))


class TacScope(NamedTuple):
    """What a trial's TAC leaves out of the dead catch."""

    on_landings: bool
    outside: list[str]
    """Fleets."""


def tac_scope(results: xr.Dataset, trial: str) -> TacScope:
    projection = _projection(results, trial)
    return TacScope(
        "landings" in results and projection.get("tac_covers") == "landings",
        [*projection.get("fixed_catch", ()), *projection.get("fixed_f", ())],
    )


def shortcuts(results: xr.Dataset) -> list[str]:
    """The procedures whose estimate is the true stock with stated error."""
    if "shortcut" not in results:
        return []
    marked = zip(results["procedure"].values.flat, results["shortcut"].values.flat, strict=True)
    return [str(name) for name, mark in marked if mark == 1]


def assessed(results: xr.Dataset) -> list[str]:
    """The procedures that refit an assessment."""
    if "fit_failed" not in results:
        return []
    return [name for name, table in _procedures(results).items() if _method(table) == "catch_at_age"]


def stand_ins(results: xr.Dataset) -> list[tuple[str, str]]:
    """Each procedure that refits an assessment, with each shortcut that is the same in all else."""
    tables, others = _procedures(results), shortcuts(results)
    rest = {name: table | {"name": "", "estimator": ""} for name, table in tables.items()}
    return [(full, other) for full in assessed(results) for other in others if rest[full] == rest.get(other)]


def unlike_assessments(results: xr.Dataset) -> list[tuple[str, str, str]]:
    """A trial, a procedure, and how its assessment's measures differ from the model's."""
    return json.loads(results.attrs.get("unlike_assessments", "[]"))


def _procedures(results: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The settings of those that the results still hold."""
    recorded = json.loads(results.attrs.get("inputs", "{}")).get("procedures", [])
    held = set(results["procedure"].values.flat)
    return {table["name"]: table for table in recorded if table["name"] in held}


def _method(procedure: dict[str, Any]) -> str | None:
    return procedure.get("estimator", {}).get("method")


def fbar_ages(results: xr.Dataset, trial: str) -> tuple[int, int] | None:
    ages = _projection(results, trial).get("fbar_ages")
    return (ages[0], ages[1]) if isinstance(ages, list) else None


def _projection(results: xr.Dataset, trial: str) -> dict[str, Any]:
    written = _models(results).get(trial, {}).get("projection")
    return written if isinstance(written, dict) else {}


def notes(dataset: xr.Dataset) -> list[str]:
    """The notes and warnings of a fit or of results."""
    return json.loads(dataset.attrs.get("notes", "[]"))


def model_notes(results: xr.Dataset) -> set[str]:
    """Those notes that were written in a model file."""
    return {note for model in _models(results).values() for note in _written_notes(model)}


def lacks_draws(results: xr.Dataset) -> bool:
    """Whether every future is known to start from a best fit."""
    experiment = json.loads(results.attrs.get("inputs", "{}")).get("experiment")
    return experiment is not None and not experiment.get("draws") and "draws" not in results.attrs


def given_cells(results: xr.Dataset) -> int:
    """How many cells an imported or hand-built operating model has; 0 for one that we fitted."""
    return int(results.attrs.get("given_cells", 0))


def ran_on_saved_model(results: xr.Dataset) -> bool:
    return any("operating_model" in model for model in _models(results).values())


def _models(results: xr.Dataset) -> dict[str, dict[str, object]]:
    """Each trial's model file, as it was read."""
    return json.loads(results.attrs.get("inputs", "{}")).get("models", {})


def _written_notes(model: dict[str, object]) -> list[str]:
    written = model.get("notes")
    return written if isinstance(written, list) else []


def _settings_by_trial(results: xr.Dataset) -> dict[str, set[str]]:
    """A model's variants are left out: one that a trial uses is already applied."""
    return {
        trial: set(_settings({key: value for key, value in model.items() if key != "variants"}))
        for trial, model in _models(results).items()
    }


def _settings(document: object) -> Iterator[str]:
    """Each part of every key in a model, and of the paths that its grid sets."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield from str(value if key == "path" else key).split(".")
            yield from _settings(value)
    elif isinstance(document, list):
        for item in document:
            yield from _settings(item)
