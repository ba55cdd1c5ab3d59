"""Checks of a `[projection]` table against the names, years and ages of its model, fitted or not."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.inputs.documents import suggest
from mse.inputs.schema.projection import Projection
from mse.inputs.schema.quantities import Estimate, YearTable, start_of, values_of

NO_SPLIT = (
    "projection.catch_split: no fleet has any catch there, of those under the TAC; "
    "choose other `years`, or give `shares`"
)


class Outline(NamedTuple):
    years: range
    plus_group: int
    fleets: Sequence[str]
    indices: Sequence[str]
    compositions: Sequence[str]
    curves: Sequence[str]
    deviations: Sequence[int] | None
    """The first and last year of those estimated."""


def check_projection(future: Projection, model: Outline, catches: np.ndarray) -> None:
    """`catches` is (cell, year, fleet)."""
    if problems := list(projection_problems(future, model)):
        raise InputError(*problems)
    if not all(future.shares_of_tac(model.fleets, model.years, catch).any() for catch in catches):
        raise InputError(NO_SPLIT)


def projection_problems(future: Projection, model: Outline) -> Iterator[str]:
    for check in (_names, _ages, _years):
        yield from check(future, model)


def unknown(path: str, name: str | None, names: Iterable[str]) -> Iterator[str]:
    if name is not None and name not in names:
        yield f'{path}: there is no "{name}"; {suggest(name, names)}'


def outside(path: str, years: Iterable[int] | None, low: int, high: int) -> Iterator[str]:
    if found := [year for year in years or () if not low <= year <= high]:
        yield f"{path}: {found[0]} is outside {low}-{high}"


def past_plus_group(path: str, ages: Sequence[int] | None, plus_group: int) -> Iterator[str]:
    if ages and ages[1] > plus_group:
        yield f"{path}: {ages[1]} is past the plus group, {plus_group}"


def correlation_problems(path: str, years: Sequence[int], deviations: Sequence[int] | None) -> Iterator[str]:
    if deviations is None:
        yield f"{path}: an empirical autocorrelation needs `recruitment.deviations`"
    elif years[1] - years[0] < 3:
        yield f"{path}: an empirical autocorrelation needs at least four years"
    else:
        yield from outside(path, years, *deviations)


def _names(future: Projection, model: Outline) -> Iterator[str]:
    for name, index in future.indices.items():
        yield from unknown(f"projection.indices.{name}.fleet", index.fleet or None, model.fleets)
    references: list[tuple[str, Iterable[str], Sequence[str]]] = [
        ("indices", future.indices, model.indices),
        ("compositions", future.compositions, model.compositions),
        ("selectivity", future.selectivity, model.curves),
        ("fixed_catch", future.fixed_catch, model.fleets),
        ("fixed_f", future.fixed_f, model.fleets),
        ("catch_split.shares", future.catch_split.shares or {}, model.fleets),
    ]
    for path, used, known in references:
        for name in used:
            yield from unknown(f"projection.{path}.{name}", name, known)


def _ages(future: Projection, model: Outline) -> Iterator[str]:
    if future.initial_noise:
        yield from past_plus_group(
            "projection.initial_noise.ages", future.initial_noise.ages, model.plus_group
        )
    if future.fbar_ages and future.fbar_ages[0] < 0:
        yield "projection.fbar_ages: must be 0 or more"
    yield from past_plus_group("projection.fbar_ages", future.fbar_ages, model.plus_group)
    if future.random_cohorts > model.plus_group:
        yield f"projection.random_cohorts: must be at most the plus group, {model.plus_group}"
    for name, noise in future.selectivity.items():
        yield from past_plus_group(f"projection.selectivity.{name}.ages", noise.ages, model.plus_group)
        youngest, oldest = noise.ages or (0, model.plus_group)
        if noise.targeting and not youngest <= noise.targeting.age <= oldest:
            yield f"projection.selectivity.{name}.targeting.age: must be from {youngest} to {oldest}"


def _years(future: Projection, model: Outline) -> Iterator[str]:
    ranges = {"catch_split.years": future.catch_split.years, "selectivity_years": future.selectivity_years}
    ranges["biology_years"] = future.biology_years
    for name, noise in future.selectivity.items():
        ranges[f"selectivity.{name}.targeting.years"] = noise.targeting.years if noise.targeting else None
    for path, years in ranges.items():
        yield from outside(f"projection.{path}", years, model.years[0], model.years[-1])
    if future.autocorrelation_years or future.recruitment_autocorrelation == "empirical":
        correlated = future.autocorrelation_years or model.deviations or []
        yield from correlation_problems("projection.autocorrelation_years", correlated, model.deviations)


def like_a_percent(path: str, given: float | Estimate | YearTable | None, most: float) -> Iterator[str]:
    """A warning for each value above the most that is plausible."""
    for value in map(start_of, () if given is None else values_of(given)):
        if abs(value) > most:
            yield f"{path}: {value:g} looks like a percent; {value:g}% is {value / 100:g}."


def projection_slips(future: Projection) -> Iterator[str]:
    yield from like_a_percent("projection.recruitment_sigma", future.recruitment_sigma, 3)
    yield from like_a_percent("projection.catch_multiplier", future.catch_multiplier, 10)
    yield from like_a_percent("projection.implementation_sigma", future.implementation_sigma, 3)
    yield from like_a_percent("projection.implementation_bias", future.implementation_bias, 10)
    for key in ("mortality_multiplier", "weight_multiplier", "fecundity_multiplier"):
        yield from like_a_percent(f"projection.{key}", getattr(future, key), 10)
    for name, index in future.indices.items():
        yield from like_a_percent(f"projection.indices.{name}.sigma", index.sigma, 3)
