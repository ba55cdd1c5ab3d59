"""Write docs/reference.md from the schemas and from a small run's datasets: `python -m tools.reference`."""

import inspect
import json
import math
import re
import types
import typing
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import xarray as xr
from pydantic import AfterValidator
from pydantic.fields import FieldInfo

import mse
from mse.inputs.documents import Section, check_range
from mse.inputs.schema.experiment import ExperimentSpec
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.procedure import ProcedureSpec
from mse.inputs.schema.quantities import (
    AgeKey,
    Estimate,
    Prior,
    Within,
    YearKey,
    YearTable,
    check_fixed,
    check_positive,
)
from mse.inputs.schema.saved import SavedModelSpec
from mse.operating_model.defaults import DERIVED
from mse.operating_model.description import Description
from mse.operating_model.validation import VARIABLES

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "reference.md"

_INTRODUCTION = """\
# File reference

<!-- Written by `python -m tools.reference`. Edit the schemas in mse/inputs, not this page. -->

Every key of the three kinds of TOML file, and every variable of the two stored files. An unknown key is an
error. [Data and overrides](data.md) describes the tables that a model reads, and how one model is made from
another.

- [The model file](#the-model-file), and the [values that recur](#values-that-recur) in it
- [The procedure file](#the-procedure-file)
- [The experiment file](#the-experiment-file)
- [fit.nc](#fitnc) and [results.nc](#resultsnc)

`NAME` is a name of your own. A range, `[first, last]`, includes both ends. Biomass and catch are in tonnes,
and lengths in cm. A file's path is relative to the file that holds it."""
_FILES: dict[str, type[Section]] = {
    "The model file": ModelSpec,
    "A model file that names an operating model": SavedModelSpec,
    "The procedure file": ProcedureSpec,
    "The experiment file": ExperimentSpec,
}
_RECURRING = (Estimate, Prior, YearTable)
_PLAIN: dict[object, str] = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    object: "any value",
}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _title(section: type[Section]) -> str:
    words = re.sub(r"(?<!^)(?=[A-Z])", " ", section.__name__).capitalize()
    return words.replace("bertalanffy", "Bertalanffy")


def _link(section: type[Section]) -> str:
    title = _title(section)
    text = title if title.startswith(("Von", "Gaussian")) else title.lower()
    return f"[{text}](#{title.lower().replace(' ', '-')})"


def _is_checked_by(check: object, notes: Iterable[object]) -> bool:
    return any(isinstance(note, AfterValidator) and note.func is check for note in notes)


def _bounds(notes: Iterable[object]) -> Iterator[str]:
    for note in notes:
        if isinstance(note, FieldInfo):
            yield from _bounds(note.metadata)
        elif isinstance(note, AfterValidator) and isinstance(note.func, Within):
            yield f"{'>' if note.func.above else '≥'} {note.func.low:g}"
            if note.func.high < math.inf:
                yield f"≤ {note.func.high:g}"
        elif _is_checked_by(check_positive, [note]):
            yield "> 0"
        for name, sign in _BOUNDS.items():
            if (bound := getattr(note, name, None)) is not None:
                yield f"{sign} {bound:,}" if bound > 9999 else f"{sign} {bound:g}"


def _describe(kind: object, notes: tuple[object, ...] = ()) -> str:
    """A type in words. `notes` are the annotations met on the way to it."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        return _describe(arguments[0], (*notes, *arguments[1:]))
    if origin in (typing.Union, types.UnionType):
        is_fixed = _is_checked_by(check_fixed, notes)
        members = (_describe(member, notes) for member in arguments if member is not type(None))
        words = dict.fromkeys(word for text in members for word in text.split(" OR "))
        return " OR ".join(word for word in words if not (is_fixed and word == _link(Estimate)))
    if origin is Literal:
        return " OR ".join(f"`{json.dumps(value)}`" for value in arguments)
    if origin is list:
        if _is_checked_by(check_range, notes):
            return "`[first, last]`"
        return f"list, each: {_describe(arguments[0])}"
    if origin is dict:
        by = {YearKey: "year", AgeKey: "age"}.get(arguments[0], "name")
        return "table" if arguments[1] is Any else f"table by {by}, each: {_describe(arguments[1])}"
    if isinstance(kind, type) and issubclass(kind, Section):
        return _link(kind)
    bounds = list(dict.fromkeys(_bounds(notes))) if kind in (int, float) else []
    if "> 0" in bounds and "≥ 0" in bounds:
        bounds.remove("≥ 0")
    return "year" if bounds == ["≥ 0", "≤ 9999"] else f"{_PLAIN[kind]} {', '.join(bounds)}".strip()


def _sections_in(kind: object, path: str) -> Iterator[tuple[type[Section], str]]:
    """Every table that a type can hold, at any depth, with its path."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is dict:
        yield from _sections_in(arguments[1], f"{path}.{'YEAR' if arguments[0] == YearKey else 'NAME'}")
    elif origin is Annotated:
        yield from _sections_in(arguments[0], path)
    elif origin is not None:
        for argument in arguments:
            yield from _sections_in(argument, path)
    elif isinstance(kind, type) and issubclass(kind, Section) and kind not in _RECURRING:
        yield kind, path
        for key, field in kind.model_fields.items():
            yield from _sections_in(field.annotation, f"{path}.{key}".lstrip("."))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True, validated_data={})
    return "" if value in (None, [], {}) or isinstance(value, Section) else f"`{json.dumps(value)}`"


def _table(header: tuple[str, ...], rows: Iterable[Iterable[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _keys(section: type[Section]) -> Iterator[str]:
    rows = []
    for key, field in section.model_fields.items():
        name, value = f"`{key}`", _describe(field.annotation, tuple(field.metadata)).replace(" OR ", " or ")
        default = _default(field)
        if (section, key) == (YearTable, "years"):  # the user writes the years as keys
            name, value, default = "`YEAR`", value.partition("each: ")[2], ""
        if (section, key) == (ProcedureSpec, "name"):  # filled in before the file is validated
            default = ""
        rows.append((name, value, default, field.description or ""))
    yield inspect.cleandoc(section.__doc__ or "")
    yield _table(("Key", "Value", "Default", "Meaning"), rows)


def _file(title: str, top: type[Section]) -> Iterator[str]:
    places: dict[type[Section], list[str]] = {}
    for section, path in _sections_in(top, ""):
        places.setdefault(section, []).append(path)
    yield f"## {title}"
    for section, paths in places.items():
        if section is not top:
            yield f"### {_title(section)}"
            yield f"At {', '.join(f'`{path}`' for path in paths)}."
        yield from _keys(section)


def _example_datasets() -> tuple[xr.Dataset, xr.Dataset]:
    """A real fit and real results, so that the page lists what the files hold and nothing else."""
    file = ROOT / "operating_models" / "alfonsino_west" / "model.toml"
    with warnings.catch_warnings(action="ignore"):
        procedure = mse.Procedure("None", "constant_catch", parameters={"catch": 0})
        results = mse.project(file, procedure, years=1, replicates=1, at_age=True)
    return mse.condition(file, workers=1), results


def _operating_model() -> Iterator[str]:
    yield "## operating_model.nc"
    yield _OPERATING_MODEL
    rows = ["| Variable | Axes | Meaning | Units | Default |", "|---|---|---|---|---|"]
    for name, one in VARIABLES.items():
        default = "**required**" if one.default is None else str(one.default).replace("nan", "NaN") or "none"
        default = DERIVED[name][0] if name in DERIVED else default
        units = "" if one.units == "1" else one.units
        meaning = one.long_name + (f": {', '.join(one.choices)}" if one.choices else "")
        rows.append(f"| `{name}` | {', '.join(one.axes)} | {meaning} | {units} | {default} |")
    yield "\n".join(rows)
    yield "### Its attributes"
    yield from _keys(Description)


def _variables(title: str, introduction: str, dataset: xr.Dataset) -> Iterator[str]:
    rows = []
    for name in (*dataset.coords, *sorted(map(str, dataset.data_vars))):
        about = dataset[name].attrs
        units = "" if about["units"] == "1" else about["units"]
        rows.append((f"`{name}`", ", ".join(map(str, dataset[name].dims)), units, about["long_name"]))
    yield from (f"## {title}", introduction, _table(("Variable", "Dimensions", "Units", "Meaning"), rows))


_FIT = """\
A row (`cell`) per cell of the grid, or per draw of its parameters. Each grid axis adds a variable with its
level in each row. `year` runs to one past the last catch, as biomass is at the start of the year."""
_OPERATING_MODEL = """\
[The operating model](operating_model.md) as a file, and the dataset that `mse.OperatingModel` takes. A
variable may lack any of its axes, and is then the same along it. What happens during a year is NaN in the
last one. The variables of indices and compositions are needed only if there are any, and `weight` only with
several cells."""
_RESULTS = """\
The projected years. `year` runs to one past the last catch; what happens within a year is NaN there."""


def page() -> str:
    parts = [_INTRODUCTION]
    for title, top in _FILES.items():
        parts += _file(title, top)
        if top is ModelSpec:
            parts.append("## Values that recur")
            for section in _RECURRING:
                parts += [f"### {_title(section)}", *_keys(section)]
    fit, results = _example_datasets()
    parts += [*_variables("fit.nc", _FIT, fit), *_variables("results.nc", _RESULTS, results)]
    parts += _operating_model()
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
