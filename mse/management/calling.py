"""Calling a rule, and refusing an answer that is not a TAC."""

import inspect

import numpy as np

from mse.errors import Problems, RuleError
from mse.inputs.procedure import IN_PYTHON, Procedure, own_copy
from mse.inputs.schema.procedure import PLAUSIBLE
from mse.inputs.user_code.scripts import describe
from mse.management.loading import BUILT_IN, load_rule
from mse.management.signatures import parameter_problems
from mse.rules.observations import Decision, ForecastDecision, Observations


class Caller:
    """One rule with its parameters, for one block of replicates."""

    def __init__(self, procedure: Procedure, place: str) -> None:
        quota = procedure.spec.quotas[place]
        assert quota.rule is not None
        problems = Problems()
        with problems.gather(f"{procedure.where}: {place}rule: "):
            self._rule = load_rule(procedure, quota.rule)
            found = parameter_problems(self._rule, quota.parameters, {})
            problems.add(*(f"{procedure.where}: {place}{problem}" for problem in found))
        problems.raise_any()
        self._parameters = quota.parameters
        self._most = PLAUSIBLE[quota.control]
        self._is_users = quota.rule not in BUILT_IN
        self._who = f'{procedure.where}: procedure "{procedure.name}"'
        self._what = f'{place}rule "{quota.rule.removeprefix(IN_PYTHON)}"'

    def __call__(self, data: Observations) -> Decision:
        """The rule's decision, in new arrays. Its TAC is a finite number, zero or more, unless it failed."""
        year, replicates = data.year, len(data.tac)
        parameters = own_copy(self._parameters) if self._is_users else self._parameters
        try:
            answer = self._rule(data, **parameters)
        except (Exception, SystemExit) as error:
            raise self._error(year, f"raised an error: {describe(error)}") from error
        try:
            decision = as_decision(answer, replicates)
            if (
                self._most < np.inf
                and (highest := decision.tac[~decision.failed].max(initial=0)) > self._most
            ):
                raise ValueError(
                    f'returned {highest:g}, which looks like tonnes, but control is "{data.control}"'
                )
        except ValueError as error:
            code = getattr(inspect.unwrap(self._rule), "__code__", None)
            line = f" ({code.co_filename}, line {code.co_firstlineno})" if code and self._is_users else ""
            raise self._error(year, f"{error}{line}") from None
        self._most = np.inf  # later ones may climb without bound, as the stock collapses
        return (
            ForecastDecision.of(decision, answer.biomass, answer.f)
            if isinstance(answer, ForecastDecision)
            else decision
        )

    def _error(self, year: int, cause: str) -> RuleError:
        return RuleError(f"{self._who}, year {year}: {self._what} {cause}")


def as_decision(answer: object, replicates: int) -> Decision:
    """Check what a rule returned. The `ValueError` completes the sentence "the rule ..."."""
    if isinstance(answer, Decision):
        tac = _as_array(answer.tac, replicates, "iuf", "a number").astype(float)
        failed = _as_array(answer.failed, replicates, "b", "True or False in `failed`").copy()
        usable = tac[~failed] if failed.any() else tac
    else:
        usable = tac = _as_array(answer, replicates, "iuf", "a number").astype(float)
        failed = np.zeros(replicates, dtype=bool)
    if len(usable) and not (usable.min() >= 0 and usable.max() < np.inf):
        value = usable[~(np.isfinite(usable) & (usable >= 0))][0]
        if value < 0:
            raise ValueError(f"returned a negative TAC ({value:g}); np.maximum(tac, 0) closes the fishery")
        name = "NaN" if np.isnan(value) else "an infinite TAC"
        raise ValueError(f"returned {name}; where data are missing, return Decision(tac, failed)")
    return Decision(tac, failed)


def _as_array(values: object, replicates: int, kinds: str, noun: str) -> np.ndarray:
    try:
        if isinstance(values, np.ma.MaskedArray):  # `asarray` would unmask whatever lies under the mask
            array = np.ma.filled(values.astype(float), np.nan)
        else:
            array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in kinds:
        got = f"an array of {array.dtype}" if isinstance(values, np.ndarray) else type(values).__name__
        raise ValueError(f"returned {'None' if values is None else got}, not {noun} for each replicate")
    if array.shape != (replicates,):
        # A single number is most often a mean taken over the replicates by mistake.
        hint = "; take means with axis=1, or use np.full_like(data.tac, x)" if array.ndim == 0 else ""
        raise ValueError(
            f"returned the wrong shape, {array.shape}: it must be ({replicates},), one per replicate{hint}"
        )
    return array
