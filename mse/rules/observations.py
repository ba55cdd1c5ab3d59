"""What a rule is given, and what it gives back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mse.inputs.documents import suggest
from mse.inputs.schema.procedure import Control
from mse.rules.estimate import Estimate
from mse.rules.random import RandomNumbers, Seed

Memory = dict[str, Any]
"""Whatever a rule keeps from one decision to the next."""


class Samples(NamedTuple):
    """Age or length samples."""

    bins: np.ndarray
    """(bin,): lower edges in cm, or ages."""
    proportions: np.ndarray
    """(replicate, year, bin): NaN in years with no sample."""
    kind: Literal["length", "age"]


class Survey(NamedTuple):
    """An index of numbers at age."""

    ages: np.ndarray
    """(age,)"""
    values: np.ndarray
    """(replicate, year, age): NaN where nothing was seen."""
    timing: float
    """When in the year it is taken."""
    plus_group: bool
    """Whether its last age holds all older fish."""


Value = TypeVar("Value", np.ndarray, Samples, Survey, float)


class Decision(NamedTuple):
    """What a rule that can fail returns in place of an array."""

    tac: np.ndarray
    """(replicate,): the proposed TAC in tonnes. It is not read where `failed`."""
    failed: np.ndarray
    """(replicate,) of bool: these replicates keep their TAC, and are counted in the results."""


class ForecastDecision(Decision):
    """A `Decision` with the spawning biomass that it rests on, for `limits.lifted_below`, and its F."""

    biomass: np.ndarray
    f: np.ndarray

    @classmethod
    def of(cls, decision: Decision, biomass: np.ndarray, f: np.ndarray) -> Self:
        made = cls(*decision)
        made.biomass, made.f = biomass, f
        return made


class UnknownNameError(KeyError):
    """A `KeyError` that prints as a sentence."""

    def __str__(self) -> str:
        return str(self.args[0])


def read_only(values: ArrayLike) -> np.ndarray:
    """A view that can't be written to."""
    array = np.asarray(values)
    if array.flags.writeable:
        array = array.view()
        array.setflags(write=False)
    return array


class ByName(Mapping[str, Value]):
    """Read-only data by name, whatever its letter case."""

    def __init__(self, items: Mapping[str, Value], noun: str, hint: str = "") -> None:
        self._items: Mapping[str, Value] = items
        self._noun, self._hint = noun, hint

    def __getitem__(self, name: str) -> Value:
        if name in self._items:
            return self._view(name)
        for key in self._items:
            if key.casefold() == str(name).casefold():
                return self._view(key)
        raise UnknownNameError(f'no {self._noun} is called "{name}"; {suggest(str(name), self)}{self._hint}')

    def _view(self, name: str) -> Value:
        item = self._items[name]
        if isinstance(item, Samples):
            return Samples(read_only(item.bins), read_only(item.proportions), item.kind)
        if isinstance(item, Survey):
            return item._replace(ages=read_only(item.ages), values=read_only(item.values))
        return read_only(item) if not isinstance(item, float) else item

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(dict(self._items))


@dataclass(kw_only=True, slots=True, eq=False)
class Observations:
    """All that a manager knows when setting a TAC. Arrays are read-only, with NaN where nothing was seen."""

    year: int
    """The year that the TAC is for."""
    years: np.ndarray
    """(year,): the years with data, which follow one another up to `year - data_lag`."""
    index: Mapping[str, np.ndarray]
    """Each abundance index: (replicate, year)."""
    catch: np.ndarray
    """(replicate, year): the reported catch of all fleets, in tonnes."""
    tac: np.ndarray
    """(replicate,): the TAC in force, in tonnes; for a fleet's own rule, that fleet's. Under another
    `control`, the F or effort in force."""
    fleet_catch: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Each fleet's reported catch, in tonnes: (replicate, year)."""
    compositions: Mapping[str, Samples] = field(default_factory=dict)
    """The age and length samples that the procedure asked for."""
    memory: Memory = field(default_factory=dict)
    """Empty at the first decision, then as the rule left it. Each block of replicates has its own."""
    random: RandomNumbers = field(default=None)  # type: ignore[assignment]
    """`normal()` and `uniform()` each give one number per replicate, from that replicate's own stream."""
    control: Control = "tac"
    """What the rule is to return: tonnes, F or effort."""
    estimate: Estimate | None = None
    """The estimator's view of the stock, if the procedure has one."""
    surveys: Mapping[str, Survey] = field(default_factory=dict)
    """The indices at age that the procedure asked for."""
    reference_points: Mapping[str, float] = field(default_factory=dict)
    """Those of "b_lim", "b_trigger" and "f_msy" that the model is given."""
    sampled_ages: Mapping[str, range] = field(default_factory=dict)
    """By composition, the ages whose fish can enter a sample. An open last bin runs past the oldest age."""

    def __post_init__(self) -> None:
        self.years = read_only(self.years)
        self.catch = read_only(self.catch)
        self.tac = read_only(self.tac)
        self.random = self.random or RandomNumbers(Seed(), str(self.year), self.tac.size)
        self.index = ByName(self.index, "index")
        self.fleet_catch = ByName(self.fleet_catch, "fleet")
        hint = " (only those in the procedure's `compositions` are sampled)"
        self.compositions = ByName(self.compositions, "composition", hint)
        self.surveys = ByName(self.surveys, "survey", " (only those in the procedure's `surveys` are taken)")
        hint = " (give it under [projection.reference_points])"
        self.reference_points = ByName(self.reference_points, "reference point", hint)
        self.sampled_ages = dict(self.sampled_ages)
