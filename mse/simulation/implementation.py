"""From a procedure's decisions to the fleets' orders."""

from collections.abc import Callable, Sequence

import numpy as np

from mse.errors import InputError
from mse.inputs.procedure import Procedure
from mse.population.arrays import Values
from mse.simulation.conditions.cell import CatchConditions
from mse.simulation.orders import GearChange, Orders
from mse.simulation.streams import BLOCK

RatesForF = Callable[[np.ndarray, np.ndarray, GearChange | None], Values]
"""This year's rates, from their pattern, an F and the gear."""


class Implementation:
    """For one procedure in one block. Arrays have a last axis of replicates."""

    def __init__(
        self,
        procedure: Procedure,
        quotas: Sequence[Sequence[str]],
        fleets: Sequence[str],
        catch: CatchConditions,
        effort: np.ndarray | None,
    ) -> None:
        """`effort` (season, fleet) is the rates at an effort of 1, if any rule sets F or effort."""
        self._creep, self._patterns = catch.effort_creep, {}
        self._controls = [quota.control for quota in procedure.spec.quotas.values()]
        self._of_fleet, shares = np.zeros(len(fleets), int), np.zeros_like(catch.split)
        self.by_rate = np.zeros(len(fleets), bool)
        for quota, names in enumerate(quotas):
            members = [fleets.index(name) for name in names]
            weights = catch.split[members] if len(members) > 1 else np.ones((1, BLOCK))
            if not weights.any(axis=0).all():
                raise InputError(
                    f"{procedure.where}: {', '.join(names)} share a TAC, but projection.catch_split "
                    "gives none of them any of it"
                )
            self._of_fleet[members], shares[members] = quota, weights / weights.sum(axis=0)
            if effort is not None and self._controls[quota] != "tac":
                self.by_rate[members], own = True, np.isin(fleets, names)[:, None]
                is_idle = ~(effort * own).any(axis=(0, 1))
                if is_idle.any() and self._controls[quota] == "effort":
                    raise InputError(
                        f"{procedure.where}: control: {', '.join(names)} has no share of the last catch, and "
                        'so no effort to measure from; set "f" instead, or change projection.catch_split'
                    )
                self._patterns[quota] = np.where(is_idle, shares * catch.seasons, effort) * own
        self.shares = shares * catch.seasons * ~self.by_rate[:, None]
        """(season, fleet): of its TAC."""

    def orders(
        self, t: int, decided: np.ndarray, error: np.ndarray, gear: GearChange | None, rates_for_f: RatesForF
    ) -> Orders:
        """In future year `t`, from what was `decided` (quota,). The step puts the `error` on a TAC itself."""
        allowed = decided[self._of_fleet] * self.shares
        if not self._patterns:
            return Orders(allowed, gear=gear)
        rates = np.zeros_like(allowed)
        for quota, pattern in self._patterns.items():
            if self._controls[quota] == "f":
                rates += np.asarray(rates_for_f(pattern, decided[quota] * error, gear))
            else:
                rates += pattern * decided[quota] * error * (1 + self._creep) ** (t + 1)
        return Orders(allowed, rates, np.tile(self.by_rate[:, None], (len(allowed), 1, 1)), gear)

    def in_tonnes(self, decided: np.ndarray, reported: np.ndarray) -> np.ndarray:
        """(year,): the TACs in `decided` (year, quota), and the rest's `reported` catch (fleet, year)."""
        is_tac = [control == "tac" for control in self._controls]
        return decided[:, is_tac].sum(axis=1) + reported[self.by_rate].sum(axis=0)

    def rates_set(self, decided: np.ndarray) -> np.ndarray | None:
        """(year,): the F or effort of the first rule that sets one."""
        return decided[:, min(self._patterns)] if self._patterns else None
