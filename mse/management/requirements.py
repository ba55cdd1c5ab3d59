"""Whether a procedure can run on a model's data. It needs no fit."""

from collections.abc import Iterator

from mse.errors import Problems
from mse.inputs.documents import suggest
from mse.inputs.procedure import Procedure
from mse.inputs.schema.estimator import CatchAtAgeSettings
from mse.inputs.schema.procedure import ProcedureSpec, Quota
from mse.management.manager import Manager
from mse.management.record import RealData, matching
from mse.management.signatures import check_procedure

_FEWEST = 5
_AGREED_DEFAULTS = {
    "ices_advice": {"f_target": "f_msy", "b_trigger": "b_trigger", "b_lim": "b_lim"},
    "escapement": {"b_escapement": "b_trigger"},
}
"""The parameters of built-in rules that default to an agreed reference point."""


def check_fits_data(procedure: Procedure, data: RealData) -> None:
    check_procedure(procedure, data.indices, list(data.samples), data.fleets)
    spec, problems = procedure.spec, Problems()
    found = [place + one for place, quota in spec.quotas.items() for one in _not_agreed(quota, data)]
    problems.add(
        *(
            f"{procedure.where}: {one}"
            for one in (*found, *_unknown_names(spec, data), *_unassessable(spec, data))
        )
    )
    problems.raise_any()
    Manager(procedure, data.years[-1] + 1, data.last_catch, 1)


def _not_agreed(quota: Quota, data: RealData) -> Iterator[str]:
    wanted = {
        f"parameters.{key}": point
        for key, point in _AGREED_DEFAULTS.get(quota.rule or "", {}).items()
        if quota.parameters.get(key) is None
    }
    if quota.parameters.get("below_b_lim") == "line":
        wanted.pop("parameters.b_lim", None)
    if isinstance(quota.limits.lifted_below, str):
        wanted["limits.lifted_below"] = quota.limits.lifted_below
    for key, point in wanted.items():
        if point not in data.reference_points:
            instead = '; or set below_b_lim = "line"' * (key == "parameters.b_lim")
            yield f"{key}: give a number, or give the model a projection.reference_points.{point}{instead}"


def _unknown_names(spec: ProcedureSpec, data: RealData) -> Iterator[str]:
    named = [("surveys", "survey at age", name, list(data.surveys)) for name in spec.surveys]
    if given := spec.assessment:
        key = "estimator.parameters"
        named += [(f"{key}.surveys", "survey at age", name, list(data.surveys)) for name in given.surveys]
        named += [(f"{key}.indices", "index", name, list(data.indices)) for name in given.indices]
        if given.composition:
            named.append((f"{key}.composition", "composition", given.composition, list(data.samples)))
    for name in (spec.selectivity and spec.selectivity.fleets) or ():
        named.append(("selectivity.fleets", "fleet", name, list(data.fleets)))
    for place, quota in spec.quotas.items():
        if (index := quota.limits.trigger_index) is not None:
            named.append((f"{place}limits.trigger_index", "index", index, list(data.indices)))
    for key, kind, name, known in named:
        if not matching([name], known):
            yield f'{key}: the model has no {kind} called "{name}"; {suggest(name, known)}'


def _has_more_than_catch(given: CatchAtAgeSettings, data: RealData, first: int, count: int) -> bool:
    if given.earlier_recruits or given.earlier_spawning_biomass:
        return True
    series = [data.index_series(name) for name in matching(list(given.indices), data.indices)]
    series += [data.surveys[name].values for name in matching(list(given.surveys), list(data.surveys))]
    if not series:
        return True  # the names are wrong, which is said elsewhere
    series += [
        data.samples[name].proportions for name in matching([given.composition or ""], list(data.samples))
    ]
    return any((values[first - data.years[0] :][:count] > 0).any() for values in series)


def _unassessable(spec: ProcedureSpec, data: RealData) -> Iterator[str]:
    if (given := spec.assessment) is None:
        return
    key, first = "estimator.parameters", max(given.first_year or 0, data.years[0])
    if (count := data.years[-1] + 2 - spec.data_lag - first) < _FEWEST:
        yield f"{key}.first_year: the first fit would have {max(count, 0)} years of data; it needs {_FEWEST}"
    elif not data.total_catch[first - data.years[0] :][:count].any():
        yield f"{key}.first_year: there is no catch from {first} on, so nothing gives the stock's size"
    elif not _has_more_than_catch(given, data, first, count):
        yield (
            f"{key}: its indices, surveys and age samples have no value from {first} to {first + count - 1}; "
            "catch alone cannot tell the state of the stock"
        )
    for name in matching([given.composition or ""], list(data.samples)):
        if data.samples[name].kind != "age":
            yield f'{key}.composition: "{name}" holds lengths, but must hold ages'
        elif given.age_key and len(given.age_key[0]) != (bins := len(data.samples[name].bins)):
            yield f'{key}.age_key: each row must have a value for each of the {bins} bins of "{name}"'
    for name, one in given.surveys.items():
        for ages in (data.surveys[own].ages for own in matching([name], list(data.surveys))):
            if isinstance(one.sigma, list) and len(one.sigma) != len(ages):
                yield f"{key}.surveys.{name}.sigma: give one, or one for each of its {len(ages)} ages"
            if not ((ages >= given.ages[0]) & (ages <= given.ages[1])).any():
                yield f"{key}.surveys.{name}: none of its ages, {ages[0]} to {ages[-1]}, is in the assessment"
