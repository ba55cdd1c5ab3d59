"""The parameter that is tuned: which one, the values that it can take, and the scale to search on."""

import inspect
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeGuard

from mse.errors import InputError
from mse.inputs.procedure import Procedure
from mse.management.loading import load_rule
from mse.management.signatures import check_procedure

USUAL_PARAMETER = {
    "constant_catch": "catch",
    "index_harvest_rate": "rate",
    "index_slope": "target_slope",
    "index_target": "target",
    "index_slope_target": "target",
    "index_blend": "target",
    "index_hockey_stick": "catch",
    "recruit_index": "catch",
    "mean_length": "catch",
    "ices_rfb": "multiplier",
    "ices_rb": "multiplier",
    "ices_advice": "f_target",
    "escapement": "b_escapement",
    "spr_forty_ten": "spr",
    "constant_f": "f",
    "constant_effort": "effort",
    "ices_chr": "multiplier",
    "production_model": "fraction",
    "fox_recruitment": "fraction",
}
"""For each built-in rule, the parameter with which the TAC moves one way."""

_SURVEY = (0.0, -1.0, 1.0, -3.0, 3.0)
_WIDER = (6.0, 12.0)
_SLOPE_STEP = 0.02
"""A slope is a yearly proportional change, so its size is known whatever its starting value."""


@dataclass(frozen=True)
class TuningParameter:
    """A procedure's parameter, as a function of a position that the search moves along.

    Between `bounds`, positions run from 0 to 1. Otherwise 0 is the starting value, and each unit doubles the
    value or, for one that may change sign, its distance from the start in `step`s.
    """

    procedure: Procedure
    name: str
    start: float
    step: float | None = None
    bounds: tuple[float, float] | None = None

    def value(self, position: float) -> float:
        """To six figures, so that the number which is printed and saved is the one that was simulated."""
        if self.bounds:
            low, high = self.bounds
            if position in (0, 1):
                return self.bounds[int(position)]
            value = low * (high / low) ** position if low > 0 else low + (high - low) * position
            return min(max(float(f"{value:.6g}"), low), high)
        if self.step is None:
            return float(f"{self.start * 2**position:.6g}")
        return float(f"{self.start + math.copysign(self.step * (2 ** abs(position) - 1), position):.6g}")

    def at(self, value: float, rename: str | None = None) -> Procedure:
        """The procedure with this value. Raises `InputError` if its rule does not allow it."""
        procedure = self.procedure.with_parameter(self.name, value, rename)
        check_procedure(procedure)
        return procedure

    def accepts(self, value: float) -> bool:
        try:
            self.at(value)
        except InputError:
            return False
        return True

    @property
    def is_whole_number(self) -> bool:
        """Whether the procedure takes some value as an integer, but not as the same float."""
        values = [round(value) for value in (self.start, *(self.bounds or ()))]
        return any(self.accepts(value) and not self.accepts(float(value)) for value in values)

    def survey(self) -> list[float]:
        """The positions that are always tried, to see the shape of the response."""
        return [0.0, 0.25, 0.5, 0.75, 1.0] if self.bounds else [self._allowed(at) for at in _SURVEY]

    def wider(self, side: int) -> list[float]:
        """The positions to try next, below (−1) or above (1), if the survey does not span the target."""
        return [] if self.bounds else [self._allowed(side * at) for at in _WIDER]

    def _allowed(self, position: float) -> float:
        """The position or, if the rule refuses its value, the last one on the way there that it accepts."""
        good, bad, tried = 0.0, position, position
        for _ in range(30):
            if self.accepts(self.value(tried)):
                good = tried
            else:
                bad = tried
            if good == bad:
                break
            tried = (good + bad) / 2
        return good


def choose_parameter(
    procedure: Procedure, name: str | None, bounds: tuple[float, float] | None
) -> TuningParameter:
    """`name` is as in `Procedure.with_parameter`; None takes the rule's usual one."""
    name = name or _usual(procedure)
    if not isinstance(name, str):
        raise InputError(f"--parameter: must be a name, or a table of them by procedure (got {name!r})")
    where = f'{procedure.where}: procedure "{procedure.name}": {name}'
    given = procedure.parameter(name)
    start = _default(procedure, name) if given is None else given
    if start is not None and not _is_number(start):
        raise InputError(f"{where}: only a number can be tuned (it is {start!r})")
    bounds = None if bounds is None else _checked_bounds(bounds, where)
    if start is None and bounds is None:
        check_procedure(procedure.with_parameter(name, 1.0))  # a misspelt name is the likelier cause
        raise InputError(
            f"{where}: has no value to start from; give it one in the procedure, or give --bounds"
        )
    start = float(sum(bounds or ()) / 2 if start is None else start)
    step = _SLOPE_STEP if name.endswith("target_slope") else None if start > 0 else abs(start) or 0.1
    parameter = TuningParameter(procedure, name, start, step, bounds)
    try:
        for value in bounds or [start]:
            parameter.at(value)
    except InputError:
        if parameter.is_whole_number:
            raise InputError(
                f"{where}: a whole number cannot be tuned; compare its values by a `sweep`"
            ) from None
        raise
    return parameter


def _checked_bounds(bounds: tuple[float, float], where: str) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        low, high = bounds
        if -math.inf < low < high < math.inf:
            return float(low), float(high)
    raise InputError(f"{where}: bounds must be two numbers, the lower first (got {bounds})")


def _is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float)


def _usual(procedure: Procedure) -> str:
    """Of the shared TAC, or of the only one. For a user's rule, it is the only number, if there is one."""
    if procedure.spec.reference:
        return "fraction"
    quotas = procedure.spec.quotas
    place, quota = next(iter(quotas.items()))
    numbers = [at + key for at in quotas for key, value in quotas[at].parameters.items() if _is_number(value)]
    if quota.rule in USUAL_PARAMETER and (not place or len(quotas) == 1):
        return place + USUAL_PARAMETER[quota.rule]
    if len(numbers) == 1:
        return numbers[0]
    raise InputError(
        f'{procedure.where}: procedure "{procedure.name}": say what to tune with --parameter'
        + (f", such as {' or '.join(numbers)}" if numbers else "")
    )


def _default(procedure: Procedure, name: str) -> object:
    """The value that the rule takes when the procedure gives none."""
    if procedure.spec.reference:
        return 1.0 if name.removeprefix("parameters.") == "fraction" else None
    for place, quota in procedure.spec.quotas.items():
        if quota.rule and name.casefold().startswith(place.casefold()):
            key = name[len(place) :].removeprefix("parameters.")
            found = inspect.signature(load_rule(procedure, quota.rule)).parameters.get(key)
            if found and found.default is not found.empty:
                return found.default
    return None
