"""Checking a procedure against its rules' signatures and the model's names, before anything runs."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import ConfigDict, TypeAdapter, ValidationError

from mse.errors import Problems
from mse.inputs.documents import suggest
from mse.inputs.procedure import Procedure
from mse.inputs.schema.procedure import ProcedureSpec, Quota
from mse.management.loading import CONTROLS, FORECASTING, Rule, load_rule
from mse.rules.parameters import NameOf

Known = Mapping[str, list[str] | None]
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)


def check_procedure(
    procedure: Procedure,
    indices: Iterable[str] | None = None,
    compositions: Iterable[str] | None = None,
    fleets: Iterable[str] | None = None,
) -> None:
    """Raise an `InputError` with every problem. Names are checked against the lists that are given.

    This runs the top level of the user's rule files, but calls no rule.
    """
    lists = {"index": indices, "composition": compositions, "fleet": fleets}
    known = {kind: None if names is None else list(names) for kind, names in lists.items()}
    spec, problems = procedure.spec, Problems()
    found = [f"fleets.{name}: {cause}" for name in spec.fleets for cause in _unknown(name, "fleet", known)]
    for name in spec.compositions:
        found += [f"compositions: {cause}" for cause in _unknown(name, "composition", known)]
    for place, quota in spec.quotas.items():
        found += [place + problem for problem in _ill_matched(quota, spec)]
        if quota.rule is not None:
            with problems.gather(f"{procedure.where}: {place}rule: "):
                rule = load_rule(procedure, quota.rule)
                found += [place + problem for problem in parameter_problems(rule, quota.parameters, known)]
    problems.add(*(f"{procedure.where}: {problem}" for problem in found))
    problems.raise_any()


def _ill_matched(quota: Quota, spec: ProcedureSpec) -> Iterator[str]:
    if quota.control not in (controls := CONTROLS.get(quota.rule or "", (quota.control,))):
        needed = " or ".join(f'"{one}"' for one in controls)
        yield f'control: the rule {quota.rule} needs {needed} (got "{quota.control}")'
    if quota.rule in FORECASTING and spec.estimator is None:
        yield (
            f"rule: {quota.rule} needs an estimate of the stock; add one, such as "
            'estimator = { method = "shortcut", parameters = { sigma = 0.2 } }'
        )
    if quota.rule == "ices_advice" and quota.parameters.get("biomass_year") == "before" and spec.data_lag < 2:
        yield 'parameters.biomass_year: "before" needs an intermediate year; set data_lag = 2'
    if quota.limits.lifted_below and spec.estimator is None and quota.limits.trigger_index is None:
        yield "limits.lifted_below: nothing estimates the stock; give an estimator, or limits.trigger_index"


def _unknown(name: str, kind: str, known: Known) -> Iterator[str]:
    names = known.get(kind)
    if names is not None and name.casefold() not in map(str.casefold, names):
        yield f'the model has no {kind} called "{name}"; {suggest(name, names)}'


def parameter_problems(rule: Rule, values: Mapping[str, Any], known: Known) -> list[str]:
    """What is wrong with calling `rule(data, **values)`, each as "key: cause"."""
    signature = _signature(rule)
    if signature is None:
        return []
    every = list(signature.parameters.values())
    if not every or every[0].kind in (every[0].KEYWORD_ONLY, every[0].VAR_KEYWORD):
        return ["rule: the function must take the observations first, as in `def rule(data, *, gain)`"]
    named = {
        item.name: item for item in every[1:] if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)
    }
    problems = [
        f"parameters.{name}: the rule needs this parameter"
        for name, item in named.items()
        if item.default is item.empty and name not in values
    ]
    for name, value in values.items():
        annotation = named[name].annotation if name in named else Any
        if name not in named and every[-1].kind is not every[-1].VAR_KEYWORD:
            problems.append(f"parameters.{name}: unknown parameter; {suggest(name, named)}")
        else:
            causes = _type_problems(value, annotation) or _name_problems(name, value, annotation, known)
            problems += [f"parameters.{name}: {cause}" for cause in causes]
    if problems:
        return problems
    complete = {name: item.default for name, item in named.items()} | dict(values)
    unmet = [requirement(**complete) for requirement in getattr(rule, "requirements", ())]
    return [f"parameters: {cause}" for cause in unmet if cause]


def _signature(rule: Rule) -> inspect.Signature | None:
    for evaluate in (True, False):
        try:
            return inspect.signature(rule, eval_str=evaluate)
        except Exception:  # an annotation is the user's own expression, and may fail in any way
            continue
    return None


def _is_toml(annotation: Any) -> bool:
    """Whether an annotation describes a TOML value. A user's other annotations are not enforced."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _is_toml(arguments[0])
    if origin in (list, dict, Union, UnionType):
        return all(map(_is_toml, arguments))
    return origin is Literal or any(
        annotation is kind for kind in (float, int, str, bool, list, dict, NoneType)
    )


@lru_cache(maxsize=256)
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation, config=_STRICT)


def _type_problems(value: Any, annotation: Any) -> list[str]:
    try:
        if _is_toml(annotation):
            _adapter(annotation).validate_python(value)
    except ValidationError as error:
        causes = [item["msg"].replace("Input should be", "must be") for item in error.errors()]
        cause = " or ".join(dict.fromkeys(causes)).replace("a valid i", "an i").replace("a valid ", "a ")
        return [f"{cause} (got {value!r})"]
    except TypeError:  # a user's annotation with metadata that can't be hashed or applied
        pass
    return []


def _name_problems(key: str, value: Any, annotation: Any, known: Known) -> list[str]:
    members = (annotation, *get_args(annotation))  # an optional parameter has its mark one level down
    marks = [mark for member in members for mark in getattr(member, "__metadata__", ())]
    kinds = [mark.kind for mark in marks if isinstance(mark, NameOf)]
    if key == "composition" and isinstance(value, str):
        kinds = ["composition"]
    if not kinds or value is None:
        return []
    names = [value] if isinstance(value, str) else list(value)
    if len({name.casefold() for name in names}) < len(names):
        return [f"a name is given twice (got {value!r})"]
    return [cause for kind in kinds for name in names for cause in _unknown(name, kind, known)]
