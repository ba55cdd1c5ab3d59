"""Checks of the options that go with data at age: a first age, a fished start, F walks and surveys."""

from collections.abc import Iterator

import numpy as np

from mse.inputs.checks.projection import outside
from mse.inputs.data.bundle import ModelData
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.quantities import AgeTable, start_of
from mse.inputs.schema.selectivity import FWalk
from mse.inputs.schema.tables import ValuesByYear

_SHARES = ("maturity", "_before_spawning", "landed_share")
_NEEDS_CATCH_AT_AGE = "needs fleets with `catch_at_age`"


def age_problems(spec: ModelSpec) -> Iterator[str]:
    """What must hold before any table is read into arrays."""
    if spec.first_age >= spec.plus_group:
        yield f"first_age: must be below the plus group, {spec.plus_group}"
    for name, survey in spec.surveys.items():
        yield from outside(f"surveys.{name}.ages", survey.ages, spec.first_age, spec.plus_group)
    for name, curve in spec.selectivity.items():
        if isinstance(curve, FWalk):
            yield from outside(f"selectivity.{name}.ages", curve.ages, spec.first_age, spec.plus_group)


def option_problems(spec: ModelSpec) -> Iterator[str]:
    for check in (_fleets, _life_cycle, _observations, _groups):
        yield from check(spec)


def _fleets(spec: ModelSpec) -> Iterator[str]:
    walks = [name for name, curve in spec.selectivity.items() if isinstance(curve, FWalk)]
    for name, fleet in spec.fleets.items():
        path = f"fleets.{name}"
        if spec.has_catch_at_age and not fleet.catch_at_age:
            yield f"{path}.catch_at_age: is missing; if one fleet has it, all must"
        elif bool(fleet.catch_at_age) != (fleet.selectivity in walks):
            yield f'{path}: `catch_at_age` and a selectivity with form = "f_walk" go together'
        if fleet.catch_at_age and fleet.unit != "tonnes":
            yield f"{path}.unit: with `catch_at_age`, the table of catches must be in weight"
        if fleet.discards and not (fleet.catch_at_age and isinstance(fleet.weight, ValuesByYear)):
            yield f'{path}.discards: needs `catch_at_age`, and a `weight` with form = "by_year"'
    for name in walks:
        if sum(fleet.selectivity == name for fleet in spec.fleets.values()) != 1:
            yield f"selectivity.{name}: is one fleet's F, so exactly one fleet must use it"


def _life_cycle(spec: ModelSpec) -> Iterator[str]:
    start, is_steady = spec.fished_start, spec.has_catch_at_age
    if spec.recruitment_lag < spec.first_age:
        yield f"recruitment.lag: must be at least `first_age`, {spec.first_age}"
    if spec.spawns_late and not is_steady:
        yield f"biology: spawning within the year {_NEEDS_CATCH_AT_AGE}"
    if spec.biology.survival_sigma and not is_steady:
        yield f"biology.survival_sigma: {_NEEDS_CATCH_AT_AGE}"
    if spec.equilibrium_year is not None and (start or is_steady):
        yield "equilibrium_year: does not go with `fished_start` or `catch_at_age`"
    if start and start.f is None and not is_steady:
        yield "fished_start.f: is missing; only a model with `catch_at_age` can take its first year's"
    varies = isinstance(spec.biology.natural_mortality, ValuesByYear)
    if spec.tags and (is_steady or varies or spec.recruitment_lag):
        yield "tags: do not go with `catch_at_age`, natural mortality by year, a `first_age` or a `lag`"
    if (ages := spec.projection.fbar_ages) and 0 <= ages[0] < spec.first_age:
        yield f"projection.fbar_ages: must start at `first_age`, {spec.first_age}, or later"


def _observations(spec: ModelSpec) -> Iterator[str]:
    for name, sample in spec.compositions.items():
        if (index := spec.indices.get(sample.index or "")) and index.survey:
            yield f"compositions.{name}.index: is the sum of a survey, whose ages are fitted in [surveys]"
    for name, survey in spec.surveys.items():
        if survey.after_catch and survey.timing > 0 and not spec.has_catch_at_age:
            yield f"surveys.{name}.after_catch: after the start of the year, this {_NEEDS_CATCH_AT_AGE}"
    for name, index in spec.indices.items():
        if index.measure == "recruits" and (spec.recruitment_lag or spec.spawns_late):
            yield f"indices.{name}.measure: with a `first_age`, a `lag` or late spawning, use [surveys]"


def _groups(spec: ModelSpec) -> Iterator[str]:
    sigmas = {f"surveys.{name}": (one.sigma, one.ages) for name, one in spec.surveys.items()}
    sigmas |= {
        f"selectivity.{n}": (c.sigma, c.ages) for n, c in spec.selectivity.items() if isinstance(c, FWalk)
    }
    for name, fleet in spec.fleets.items():
        if fleet.catch_at_age:
            sigmas[f"fleets.{name}.catch_at_age"] = (
                fleet.catch_at_age.sigma,
                [spec.first_age, spec.plus_group],
            )
    for path, (sigma, (youngest, oldest)) in sigmas.items():
        if isinstance(sigma, dict):
            yield from _uncovered(f"{path}.sigma", sigma, youngest, oldest)


def _uncovered(path: str, table: AgeTable, youngest: int, oldest: int) -> Iterator[str]:
    yield from outside(path, map(int, table), youngest, oldest)
    if str(youngest) not in table:
        yield f"{path}: needs a value for the first age, {youngest}"


def value_problems(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    for path, values in data.by_year.items():
        own = values[:, spec.first_age :]
        faults = {
            "must be shares, from 0 to 1": (own > 1).any(axis=1) & path.endswith(_SHARES),
            "must be above 0 in the plus group": (own[:, -1] == 0) & path.endswith("natural_mortality"),
            "is zero at every age": ~values[:, 1:].any(axis=1)
            & path.endswith(("maturity", "biology.weight")),
        }
        for cause, years in faults.items():
            if years.any():
                yield f"{path}: {cause} (see {spec.span[0] + years.argmax()})"
    for name, caught in data.catch_at_age.items():
        walk = spec.selectivity.get(spec.fleets[name].selectivity)
        seen = np.flatnonzero(np.isfinite(caught).any(axis=0))
        if not len(seen):
            yield f"fleets.{name}.catch_at_age: has no catch within the model's years"
        elif isinstance(walk, FWalk) and seen[0] < walk.ages[0]:
            yield f"fleets.{name}.catch_at_age: has fish of age {seen[0]}, but F starts at age {walk.ages[0]}"


def at_age_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    for name, values in data.surveys.items():
        if np.isnan(values).all():
            yield f"surveys.{name}: has no observation within the model's years."
    maturity = data.by_year.get("biology.maturity")
    if maturity is not None and maturity[:, 0].any():
        yield "biology.maturity: is above 0 at age 0, but fish of that age never spawn."
    for at, (name, fleet) in enumerate(spec.fleets.items()):
        if not fleet.catch_at_age:
            continue
        if not isinstance(fleet.weight, ValuesByYear):
            yield (
                f"fleets.{name}.catch_at_age.unit: it sets the size of the stock, and is not checked against "
                "the table of catches, as the fleet has no weights by year of its own."
            )
            continue
        summed, stated = np.add(*data.summed_catch(spec, name)), data.catch.tonnes[:, at]
        stated = stated[: len(summed)]
        both = (summed > 0) & (stated > 0)
        if both.any() and not 0.8 < (ratio := np.median(summed[both] / stated[both])) < 1.25:
            yield (
                f"fleets.{name}: catch at age × weight is {ratio:.3g} times the table of catches. The fit "
                "follows the first, and rules see the second. Are the units right?"
            )
    if spec.fished_start and start_of(spec.fished_start.f or 0.0) > 5:
        yield "fished_start.f: looks like a percent; it is an F a year."
