"""The types of the built-in rules' parameters, from which a procedure file is checked before it runs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, TypeVar

from pydantic import Field

from mse.inputs.limits import MAX_YEARS

RuleT = TypeVar("RuleT", bound=Callable[..., object])


@dataclass(frozen=True)
class NameOf:
    """Marks a parameter whose value, or whose keys, must be among the model's names of this kind."""

    kind: str


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
FishingMortality = Annotated[float, Field(ge=0, le=10)]
Proportion = Annotated[float, Field(ge=0, le=1)]
Shape = Annotated[float, Field(ge=0.2, le=5)]
StartingDepletion = Annotated[float, Field(gt=0, le=1)]
MeanYears = Annotated[int, Field(ge=1, le=MAX_YEARS)]
TrendYears = Annotated[int, Field(ge=2, le=MAX_YEARS)]
IndexName = Annotated[str, NameOf("index")]
IndexNames = Annotated[str | Annotated[list[str], Field(min_length=1)], NameOf("index")]
ByIndex = Annotated[dict[str, Positive], Field(min_length=1), NameOf("index")]
CompositionName = Annotated[str, NameOf("composition")]

Requirement = Callable[..., str | None]


def requires(*requirements: Requirement) -> Callable[[RuleT], RuleT]:
    """Attach checks across parameters. Each takes them all by keyword, and returns a problem or None."""

    def attach(rule: RuleT) -> RuleT:
        rule.__dict__["requirements"] = requirements
        return rule

    return attach


def below(low: str, high: str) -> Requirement:
    """The requirement that one parameter is less than another."""

    def check(**values: float) -> str | None:
        if values[low] < values[high]:
            return None
        return f"{low} ({values[low]:g}) must be below {high} ({values[high]:g})"

    return check


def keys_among(table: str, names: str) -> Requirement:
    """The requirement that a table has keys only for the indices that another parameter names."""

    def check(**values: Collection[str] | None) -> str | None:
        named = values[names] or ()
        allowed = [named] if isinstance(named, str) else named
        extra = [key for key in values[table] or () if key.casefold() not in map(str.casefold, allowed)]
        return f'{table} has "{extra[0]}", which is not in {names}' if extra else None

    return check
