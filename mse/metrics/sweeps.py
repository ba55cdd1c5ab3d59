"""The sweeps among a study's procedures.

They are told from the names that a sweep gives, "Rule (a = 1, b = 2)", which any results keep, however old
and whichever procedures were selected from them.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_PARAMETER = r"\w[^=(),]*"
_SWEPT = re.compile(rf"(.+) \(({_PARAMETER} = .*)\)", re.DOTALL)
_NEXT_SETTING = re.compile(rf", (?={_PARAMETER} = )")


class SweptParameter(NamedTuple):
    name: str
    values: list[str]
    """As the procedures' names give them; numbers rise."""


class Sweep(NamedTuple):
    name: str
    parameters: list[SweptParameter]
    places: dict[str, tuple[int, ...]]
    """For each procedure, the position of its value of each parameter."""


def sweeps(procedures: Iterable[str]) -> list[Sweep]:
    found: dict[tuple[str, tuple[str, ...]], dict[str, tuple[str, ...]]] = {}
    for procedure in procedures:
        if match := _SWEPT.fullmatch(procedure):
            parameters, values = zip(
                *(setting.split(" = ", 1) for setting in _NEXT_SETTING.split(match[2])), strict=True
            )
            found.setdefault((match[1], parameters), {})[procedure] = values
    return [_sweep(*key, settings) for key, settings in found.items()]


def _sweep(name: str, parameters: Iterable[str], settings: dict[str, tuple[str, ...]]) -> Sweep:
    columns = map(_in_order, zip(*settings.values(), strict=True))
    swept = [SweptParameter(*pair) for pair in zip(parameters, columns, strict=True)]
    places = {
        procedure: tuple(one.values.index(value) for one, value in zip(swept, values, strict=True))
        for procedure, values in settings.items()
    }
    return Sweep(name, swept, places)


def _in_order(values: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(values))
    try:
        return sorted(distinct, key=float)
    except ValueError:
        return distinct


def two_way_sweeps(procedures: Iterable[str]) -> Iterator[Sweep]:
    """Each over the two parameters with most values, and one for each combination of any others."""
    for sweep in sweeps(procedures):
        sizes = [len(one.values) for one in sweep.parameters]
        axes = sorted(sorted(range(len(sizes)), key=lambda at: -sizes[at])[:2])
        if len(axes) < 2 or any(sizes[at] < 2 for at in axes):
            continue
        slices: dict[str, dict[str, tuple[int, ...]]] = {}
        for procedure, place in sweep.places.items():
            others = [(one, place[at]) for at, one in enumerate(sweep.parameters) if at not in axes]
            fixed = ", ".join(f"{one.name} = {one.values[at]}" for one, at in others)
            name = f"{sweep.name} ({fixed})" if fixed else sweep.name
            slices.setdefault(name, {})[procedure] = tuple(place[at] for at in axes)
        for name, places in slices.items():
            yield Sweep(name, [sweep.parameters[at] for at in axes], places)
