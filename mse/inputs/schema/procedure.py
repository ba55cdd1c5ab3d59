"""The procedure file: a rule, with its parameters and limits."""

import itertools
import math
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from mse.inputs.documents import Document, Section, member, one_of, suggest
from mse.inputs.limits import MAX_PROJECTED_YEARS
from mse.inputs.schema.estimator import CatchAtAgeSettings, Estimator, Shortcut

Control = Literal["tac", "f", "effort"]
PLAUSIBLE = {"tac": math.inf, "f": 20.0, "effort": 100.0}
"""A first decision above this is tonnes by mistake."""
Trigger = Annotated[
    Annotated[float, Field(gt=0), member("number")]
    | Annotated[Literal["b_trigger", "b_lim"], member("word")],
    one_of(lambda value: "word" if isinstance(value, str) else "number", ""),
]


class Limits(Section):
    """Limits on a rule's proposal, applied in this order. Changes are proportions of the TAC in force.

    Where the rule sets F or effort, read that for tonnes.
    """

    min_change: float = Field(default=0.0, ge=0, lt=1)
    """A proposed change smaller than this proportion is not made."""
    min_change_tonnes: NonNegativeFloat = 0.0
    """A proposed change smaller than this many tonnes is not made."""
    max_increase: float | None = Field(default=None, ge=0, lt=5)  # 5 or more is a percentage by mistake
    """The largest rise at one decision. A TAC of zero can then never rise: set `min_tac` above zero."""
    max_decrease: float | None = Field(default=None, ge=0, le=1)
    """The largest cut at one decision."""
    min_tac: NonNegativeFloat = 0.0
    """The lowest TAC, in tonnes. It overrides the limits on change."""
    max_tac: NonNegativeFloat | None = None
    """The highest TAC, in tonnes. It overrides the limits on change."""
    lifted_below: Trigger | None = None
    """The limits on change, and banking, do not apply while the estimated spawning biomass is below this:
    a number, or the name of an agreed reference point. Nor do they then hold a TAC at zero."""
    trigger_index: str | None = None
    """Compare the latest value of this index with `lifted_below`, in place of an estimate."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.trigger_index is not None and not isinstance(self.lifted_below, float):
            raise ValueError("trigger_index: give `lifted_below` as a number, in the units of the index")
        if self.max_tac is not None and self.min_tac > self.max_tac:
            raise ValueError(f"min_tac ({self.min_tac:g}) is above max_tac ({self.max_tac:g})")
        return self


class Banking(Section):
    """The fleets may move a part of each TAC to the next year, or draw on the next year's."""

    bank: float = Field(default=0.0, ge=0, le=1)
    """The most that is left for next year, as a proportion of the TAC."""
    borrow: float = Field(default=0.0, ge=0, le=1)
    """The most that is taken early, as a proportion of the TAC."""
    behaviour: Literal["smooth", "bank", "borrow", "alternate"] = "smooth"
    """They keep as near to last year's catch as they may; or always bank or borrow all that they may; or do
    one and then the other, which is the hardest test."""


class SelectivityChange(Section):
    """A size limit or a change of gear. MSY stays that of the present gear."""

    min_age: int = Field(default=0, ge=0)
    """Younger fish are not landed."""
    min_length: NonNegativeFloat = 0.0
    """Shorter fish are not landed, in cm. The model must have growth."""
    release_mortality: float = Field(default=0.0, ge=0, le=1)
    """Of the fish under those limits that would have died, the share that still does, as discards: 0 for a
    mesh that lets them through, 1 if all are caught and thrown back dead."""
    multiplier: list[NonNegativeFloat] = Field(default=[1.0], min_length=1)
    """A factor on selectivity at each age from 0. The last holds for older ages."""
    fleets: list[str] | None = Field(default=None, min_length=1)
    """Those that it applies to. Default: all."""
    from_year: int | None = None
    """Default: the first year."""


class Quota(Section):
    """How one TAC is set."""

    rule: str | None = None
    """A built-in rule's name, or "file.py:function"."""
    parameters: Document = Field(default_factory=dict)
    """The rule's keyword arguments."""
    control: Control = "tac"
    """What the rule's number is: tonnes; Fbar of the fleets under it; or their effort, where 1 is that of
    the last year with any catch. The keys about the TAC then hold that."""
    limits: Limits = Limits()
    """Limits on the TAC and on its changes."""
    banking: Banking | None = None
    """Banking and borrowing of the TAC."""
    initial_tac: NonNegativeFloat | None = None
    """The TAC in force before the first year, in tonnes. Default: the last reported catch, F or effort."""
    agreed_tacs: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """TACs already agreed for the first years, as `{ 2016 = 30000 }`. They bypass the rule and the limits."""

    @field_validator("rule")
    @classmethod
    def _check_rule(cls, rule: str | None) -> str | None:
        if rule is not None:
            file, _, function = rule.rpartition(":")
            if (":" in rule or ".py" in rule) and not (file and function.isidentifier()):
                raise ValueError('must be the name of a built-in rule, or "file.py:function"')
        return rule

    @field_validator("agreed_tacs")
    @classmethod
    def _check_years(cls, tacs: dict[str, float]) -> dict[str, float]:
        if not all(year.isascii() and year.isdigit() and len(year) <= 4 for year in tacs):
            raise ValueError("the keys must be years, as in { 2016 = 30000, 2017 = 28000 }")
        years = sorted(map(int, tacs))
        if any(later != year + 1 for year, later in itertools.pairwise(years)):
            raise ValueError(f"the years must follow one another (got {years})")
        return tacs

    @model_validator(mode="after")
    def _check_control(self) -> Self:
        if self.control == "tac":
            return self
        if self.banking:
            raise ValueError(f'banking: only a TAC can be banked, but control is "{self.control}"')
        given = {"initial_tac": self.initial_tac, "limits.min_tac": self.limits.min_tac}
        given |= {
            "limits.max_tac": self.limits.max_tac,
            "limits.min_change_tonnes": self.limits.min_change_tonnes,
        }
        for key, value in (
            given | {f"agreed_tacs.{year}": one for year, one in self.agreed_tacs.items()}
        ).items():
            if value and value > PLAUSIBLE[self.control]:
                raise ValueError(f'{key}: {value:g} looks like tonnes, but control is "{self.control}"')
        return self


class FleetQuota(Quota):
    """How the TAC of one fleet is set."""

    rule: str
    """A built-in rule's name, or "file.py:function"."""


class ProcedureSpec(Quota):
    """A management procedure. Its own rule sets the TAC shared by the fleets that have none of their own."""

    format: Literal[1] = 1
    """The version of the file format. Optional in a procedure written inside an experiment."""
    name: str
    """The name in tables and figures. Default: the file's name."""
    reference: Literal["msy_rate"] | None = None
    """In place of `rule`: fish at `parameters.fraction` (default 1) of the true MSY rate."""
    interval: int = Field(default=1, ge=1, le=MAX_PROJECTED_YEARS)
    """Years between decisions."""
    data_lag: int = Field(default=1, ge=1, le=MAX_PROJECTED_YEARS)
    """The TAC for year y uses data up to y - data_lag."""
    compositions: list[str] = Field(default_factory=list)
    """The age or length samples to simulate for the rule. A parameter called `composition` adds its value."""
    surveys: list[str] = Field(default_factory=list)
    """The indices at age to simulate for the rule."""
    estimator: Estimator | None = None
    """For rules that start from an estimate of the stock."""
    selectivity: SelectivityChange | None = None
    """A size limit or a change of gear."""
    fleets: dict[str, FleetQuota] = Field(default_factory=dict)
    """Fleets that have a TAC of their own."""

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not name.strip():
            raise ValueError("must not be blank")
        return name

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        if self.reference is not None:
            self._check_reference()
        elif self.rule is None and not self.fleets:
            raise ValueError("rule: this key is required")
        elif self.rule is None:
            unused = [key for key in Quota.model_fields if key in self.model_dump(exclude_defaults=True)]
            if unused:
                raise ValueError(f"{unused[0]}: there is no top-level rule; move it under [fleets.NAME]")
        if len({name.casefold() for name in self.fleets}) < len(self.fleets):
            raise ValueError("fleets: two names differ only in letter case")
        return self

    def _check_reference(self) -> None:
        if self.rule is not None or self.fleets:
            raise ValueError("reference: it sets the TAC of all fleets, so give neither rule nor fleets")
        if self.control != "tac" or self.estimator or self.selectivity:
            raise ValueError(
                "reference: it sets a TAC from the true stock with the present gear, so give no control, "
                "estimator or selectivity"
            )
        for key, value in self.parameters.items():
            if key != "fraction":
                raise ValueError(f"parameters.{key}: unknown parameter; {suggest(key, ['fraction'])}")
            if type(value) not in (int, float) or not 0 <= value < math.inf:
                raise ValueError(f"parameters.fraction: must be a number, zero or more (got {value!r})")

    @property
    def quotas(self) -> dict[str, Quota]:
        """Each TAC's settings, by the start of their keys: "" for the shared TAC, or "fleets.NAME."."""
        shared: dict[str, Quota] = {"": self} if self.rule is not None or self.reference else {}
        return shared | {f"fleets.{name}.": quota for name, quota in self.fleets.items()}

    @property
    def sets_rates(self) -> bool:
        """Whether any rule sets F or effort."""
        return any(quota.control != "tac" for quota in self.quotas.values())

    @property
    def shortcut(self) -> Shortcut | None:
        return self.estimator.parameters if self.estimator and self.estimator.method == "shortcut" else None

    @property
    def assessment(self) -> CatchAtAgeSettings | None:
        """The one that is refitted in the loop."""
        return (
            self.estimator.parameters if self.estimator and self.estimator.method == "catch_at_age" else None
        )

    @property
    def surveyed(self) -> list[str]:
        """The surveys at age that must be simulated."""
        return [*self.surveys, *(self.assessment.surveys if self.assessment else ())]

    @property
    def sampled(self) -> tuple[str, ...]:
        """The compositions that must be simulated for the rules."""
        names = [*self.compositions, *(quota.parameters.get("composition") for quota in self.quotas.values())]
        names.append(self.assessment and self.assessment.composition)
        return tuple({name.casefold(): name for name in names if isinstance(name, str)}.values())
