"""The yearly decision: rule, then limits. The simulation and the advice on real data both use it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from mse.errors import InputError, MseError, Problems
from mse.inputs.documents import suggest
from mse.inputs.procedure import Procedure
from mse.inputs.schema.procedure import Limits
from mse.management.banking import Account
from mse.management.calling import Caller
from mse.management.limits import apply_limits, binding_limit
from mse.rules.estimate import Estimate
from mse.rules.observations import Decision, ForecastDecision, Memory, Observations, Samples, Survey
from mse.rules.random import RandomNumbers, Seed
from mse.rules.series import latest

Basis = Literal["rule", "agreed", "held"]
"""What set a TAC. Between decisions it is held."""


class KnownData(NamedTuple):
    """The data so far, already cut at the data lag. The fields are those of `Observations`."""

    years: np.ndarray
    index: Mapping[str, np.ndarray]  # type: ignore[assignment]
    catch: np.ndarray
    fleet_catch: Mapping[str, np.ndarray] = MappingProxyType({})
    compositions: Mapping[str, Samples] = MappingProxyType({})
    surveys: Mapping[str, Survey] = MappingProxyType({})
    reference_points: Mapping[str, float] = MappingProxyType({})
    estimate: Callable[[Sequence[str]], Estimate] | None = None
    """For the fleets that share a TAC."""
    sampled_ages: Mapping[str, range] = MappingProxyType({})

    def observed(self, year: int, tac: np.ndarray, **own: Any) -> Observations:
        """As an estimator sees them; or a rule, with the fields that are its `own`."""
        data = {name: values for name, values in self._asdict().items() if name != "estimate"}
        return Observations(year=year, tac=tac, **data, **own)


@dataclass(slots=True)
class Advice:
    """One year's TACs, or F or effort. Arrays are (quota, replicate), in the order of `Manager.quotas`."""

    tac: np.ndarray
    proposed: np.ndarray
    """Before limits. It equals `tac` where no decision was made or the rule failed."""
    previous: np.ndarray
    quota_failed: np.ndarray
    basis: tuple[Basis, ...]
    limits: tuple[Limits, ...]
    lifted: tuple[np.ndarray | None, ...]
    """Where the stock seemed to be below the trigger of each quota that has one, at its last decision."""
    forecasts: tuple[ForecastDecision | None, ...]
    """Each one's last decision, if it came from a forecast."""

    @property
    def failed(self) -> np.ndarray:
        """(replicate,): whether any rule failed."""
        return np.logical_or.reduce(self.quota_failed)

    @property
    def bound_by(self) -> np.ndarray:
        """The key of the limit that set each TAC, such as "max_increase", or "" where none did."""
        names = np.stack(list(map(binding_limit, self.limits, self.proposed, self.previous, self.lifted)))
        names[self.quota_failed] = ""
        names[[basis != "rule" for basis in self.basis]] = ""
        return names


class _Setter:
    """The calendar, the rule and the memory of one TAC."""

    def __init__(
        self,
        procedure: Procedure,
        place: str,
        fleets: Sequence[str],
        first_year: int,
        last: float,
        seed: Seed,
    ) -> None:
        quota = procedure.spec.quotas[place]
        self.limits, self._place, self._seed = quota.limits, place, seed
        self._control, self._fleets = quota.control, fleets
        self.lifted: np.ndarray | None = None
        self.forecast: ForecastDecision | None = None
        self.agreed = {int(year): tac for year, tac in quota.agreed_tacs.items()}
        where = f"{procedure.where}: {place}agreed_tacs"
        if self.agreed and min(self.agreed) > first_year:
            raise InputError(
                f"{where}: they start in {min(self.agreed)}, but the first TAC is for {first_year}"
            )
        if self.agreed and max(self.agreed) < first_year - 1 and quota.initial_tac is None:
            raise InputError(
                f"{where}: they end in {max(self.agreed)}, but the first TAC is for {first_year}; "
                "remove them, or give the TAC now in force as initial_tac"
            )
        initial = last if quota.initial_tac is None else quota.initial_tac
        self.initial = self.agreed.get(first_year - 1, initial)
        self.first_decision = max(first_year, max(self.agreed, default=first_year - 1) + 1)
        self.interval = procedure.spec.interval
        self.rule = None if quota.rule is None else Caller(procedure, place)
        self.memory: Memory = {}

    def is_due(self, year: int) -> bool:
        return year >= self.first_decision and (year - self.first_decision) % self.interval == 0

    def propose(self, year: int, record: KnownData, tac: np.ndarray, proposal: np.ndarray | None) -> Decision:
        if self.rule is None:
            if proposal is None:
                raise InputError(
                    "a `reference` procedure needs the true stock, so it gives no advice on data"
                )
            if not (proposal.min() >= 0 and proposal.max() < np.inf):
                raise MseError(f"year {year}: the catch at the MSY rate is negative or not finite")
            return Decision(proposal, np.zeros(len(tac), dtype=bool))
        data = record.observed(
            year,
            tac.copy(),
            memory=self.memory,
            random=RandomNumbers(self._seed, f"{self._place}{year}", len(tac)),
            control=self._control,
            estimate=record.estimate(self._fleets) if record.estimate else None,
        )
        # Worked out first, as a rule may write over its estimate.
        biomass = None if self.limits.lifted_below is None else self._trigger_biomass(data)
        unassessed = (
            None if data.estimate is None or data.estimate.failed is None else data.estimate.failed.copy()
        )
        decision = self.rule(data)
        if unassessed is not None:
            decision.failed[unassessed] = True
        self.memory, self.forecast = data.memory, decision if isinstance(decision, ForecastDecision) else None
        if biomass is not None and (trigger := self.limits.lifted_below) is not None:
            if self.forecast and self.limits.trigger_index is None:
                biomass = self.forecast.biomass
            self.lifted = biomass < (data.reference_points[trigger] if isinstance(trigger, str) else trigger)
        return decision

    def _trigger_biomass(self, data: Observations) -> np.ndarray:
        if self.limits.trigger_index is not None:
            return latest(data.index[self.limits.trigger_index], len(data.years))
        assert data.estimate is not None
        return data.estimate.spawning_biomass(data.estimate.last_f)


class Manager:
    """Sets a procedure's TACs year by year, for one block of replicates.

    `last_catch` is last year's reported catch of each fleet that is under a TAC, in tonnes, and `last_f`
    gives the F of any of them together.
    `quotas` names the fleets of each TAC, the shared one first. `tac` is (quota, replicate), in force now.
    """

    def __init__(
        self,
        procedure: Procedure,
        first_year: int,
        last_catch: Mapping[str, float],
        replicates: int,
        seed: Seed | None = None,
        last_f: Callable[[Sequence[str]], float] | None = None,
    ) -> None:
        self.quotas = _group_fleets(procedure, list(last_catch))
        self._setters: list[_Setter] = []
        self._accounts: dict[int, Account] = {}
        self.initial_tonnes = 0.0
        for (place, quota), fleets in zip(procedure.spec.quotas.items(), self.quotas, strict=True):
            caught = sum(last_catch[name] for name in fleets)
            last = {"tac": caught, "effort": 1.0}.get(quota.control, np.nan)
            if quota.control == "f" and last_f:
                last = last_f(fleets)
            setter = _Setter(procedure, place, fleets, first_year, last, seed or Seed())
            if quota.banking:
                self._accounts[len(self._setters)] = Account(
                    quota.banking, np.full(replicates, float(caught))
                )
            self._setters.append(setter)
            self.initial_tonnes += setter.initial if quota.control == "tac" else caught
        self._limits = tuple(setter.limits for setter in self._setters)
        self.tac = np.array([np.full(replicates, float(setter.initial)) for setter in self._setters])

    def is_due(self, year: int) -> bool:
        """Whether a rule is run for this year."""
        return any(setter.is_due(year) for setter in self._setters)

    def decide(self, year: int, record: KnownData, proposal: np.ndarray | None = None) -> Advice:
        """Set the TACs for `year`. Call it every year; `record` and `proposal` are read only if `is_due`.

        `proposal`, (replicate,), stands in for the rule of a `reference` procedure.
        """
        previous = self.tac
        tac, proposed, failed = previous.copy(), previous.copy(), np.zeros(previous.shape, dtype=bool)
        basis: list[Basis] = []
        for quota, setter in enumerate(self._setters):
            if year in setter.agreed:
                tac[quota] = proposed[quota] = setter.agreed[year]
                basis.append("agreed")
            elif setter.is_due(year):
                proposed[quota], failed[quota] = setter.propose(year, record, previous[quota], proposal)
                tac[quota] = apply_limits(setter.limits, proposed[quota], previous[quota], setter.lifted)
                basis.append("rule")
            else:
                basis.append("held")
        if failed.any():
            tac[failed] = proposed[failed] = previous[failed]
        self.tac = tac
        lifted = tuple(setter.lifted for setter in self._setters)
        forecasts = tuple(setter.forecast for setter in self._setters)
        return Advice(tac, proposed, previous, failed, tuple(basis), self._limits, lifted, forecasts)

    def after_banking(self) -> np.ndarray:
        """(quota, replicate): what the fleets set out to take of the TACs just set. Call it once a year."""
        allowed = self.tac.copy()
        for quota, account in self._accounts.items():
            lifted = self._setters[quota].lifted
            allowed[quota] = account.allowed(allowed[quota], np.zeros(1, bool) if lifted is None else lifted)
        return allowed


def _group_fleets(procedure: Procedure, fleets: list[str]) -> tuple[tuple[str, ...], ...]:
    spec, where, problems = procedure.spec, procedure.where, Problems()
    shared = {name.casefold(): name for name in fleets}
    own = []
    for name in spec.fleets:
        if name.casefold() in shared:
            own.append((shared.pop(name.casefold()),))
        else:
            problems.add(
                f'{where}: fleets.{name}: no fleet called "{name}" is under a TAC '
                f"(one with a fixed catch is not); {suggest(name, fleets)}"
            )
    problems.raise_any()
    if "" not in spec.quotas:
        if shared:
            raise InputError(
                f"{where}: no rule sets a TAC for {', '.join(shared.values())}; add a top-level rule "
                '(to close them, "constant_catch" with catch = 0)'
            )
        return tuple(own)
    if not shared:
        raise InputError(
            f"{where}: rule: no fleet is left to take this TAC: each has its own or a fixed catch"
        )
    return (tuple(shared.values()), *own)
