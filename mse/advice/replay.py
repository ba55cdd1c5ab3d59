"""A procedure's decision on the real data.

The procedure is replayed from its first year, through the same `Manager` and `DataRecord` as a simulation.
That gives the TAC in force, the years in which decisions fall, and whatever the rule remembers.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse.advice.latest_data import LatestData
from mse.errors import InputError, RuleError
from mse.inputs.data.years import runs
from mse.inputs.documents import suggest
from mse.inputs.procedure import Procedure
from mse.inputs.schema.procedure import PLAUSIBLE
from mse.management.manager import Advice, Manager
from mse.management.record import DataRecord, RealData, matching

if TYPE_CHECKING:
    from mse.advice.assessed import Assessed
    from mse.catch_at_age.estimator import Refit

SHARED = "shared"
NOUNS = {"tac": "TAC", "f": "F", "effort": "effort"}
Decisions = dict[int, Advice]


class Replay(NamedTuple):
    quotas: dict[str, tuple[str, ...]]
    """The fleets of each TAC: "shared", or a fleet's own by its name."""
    decisions: Decisions
    """By year, from the procedure's first to the one advised on."""
    notes: list[str]
    warnings: list[str]
    refit: "Refit | None"
    """The assessment behind the last decision, if the procedure fits one."""


def replay(
    procedure: Procedure,
    latest: LatestData,
    year: int | None,
    tac: Mapping[str, float],
    assessed: "Assessed | None",
) -> Replay:
    """`tac` replaces, by quota, the TAC in force before `year`, which defaults to the year after the data."""
    year = latest.real.years[-1] + 1 if year is None else year
    manager = Manager(procedure, latest.first_year, latest.real.last_catch, 1)
    places = zip(procedure.spec.quotas, manager.quotas, strict=True)
    quotas = {fleets[0] if place else SHARED: fleets for place, fleets in places}
    given = _given_tacs(tac, list(quotas))
    for row, value in given.items():
        if value > PLAUSIBLE[control := list(procedure.spec.quotas.values())[row].control]:
            raise InputError(f'--tac: {value:g} looks like tonnes, but control is "{control}"')
    _check_year(procedure, manager, latest, year)
    decide = partial(_decide, procedure, latest.first_year, year, given, assessed)
    refits: dict[int, Refit] = {}
    decisions = decide(latest.with_catch(float(np.nanmean(latest.real.total_catch))), refits)
    lag, caught = procedure.spec.data_lag, latest.last_catch_year
    used = max((due - lag for due in decisions if manager.is_due(due)), default=0)
    notes = [*_in_force(procedure, list(quotas), latest.first_year, year, given)]
    if unreported := runs(range(caught + 1, used + 1)):
        if _reads_catch(decide, latest, decisions):
            raise InputError(
                f"{procedure.where}: the rule reads the catch, and the catch file has none for {unreported}; "
                f"add it, if only an estimate, or pass --year {caught + lag}"
            )
        notes.append(f"No catch is reported yet for {unreported}. The decision does not depend on it.")
    notes += _grounds(procedure, list(quotas), decisions[year])
    notes += _calendar(procedure, manager, latest, year)
    warnings = [*_failures(decisions), *_gaps(procedure, latest, used)]
    if failed := runs([due for due, refit in refits.items() if refit.fit_failed.any()]):
        warnings.append(f"The assessment did not converge for {failed}.")
    return Replay(quotas, decisions, notes, warnings, refits[max(refits)] if refits else None)


def _given_tacs(tac: Mapping[str, float], quotas: list[str]) -> dict[int, float]:
    given = {}
    for name, tonnes in tac.items():
        found = quotas if name == SHARED and len(quotas) == 1 else matching([name], quotas)
        if not found:
            raise InputError(f'--tac: the procedure has no TAC called "{name}"; {suggest(name, quotas)}')
        if not 0 <= tonnes < math.inf:
            raise InputError(f"--tac: must be tonnes, zero or more (got {tonnes:g})")
        given[quotas.index(found[0])] = float(tonnes)
    return given


def _check_year(procedure: Procedure, manager: Manager, latest: LatestData, year: int) -> None:
    first, newest, lag = latest.first_year, latest.real.years[-1], procedure.spec.data_lag
    if year < first:
        raise InputError(
            f"--year: the model's years run to {first - 1}, so the first TAC is for {first} (got {year})"
        )
    due = next(filter(manager.is_due, range(newest + lag + 1, year + 1)), None)
    if due is not None:
        raise InputError(
            f"--year: the decision for {due} needs the data of {due - lag}, and the files end in {newest}; "
            f"add the newer rows, or ask for a year up to {due - 1}"
        )


def _decide(
    procedure: Procedure,
    first: int,
    year: int,
    given: Mapping[int, float],
    assessed: "Assessed | None",
    real: RealData,
    refits: "dict[int, Refit] | None" = None,
) -> Decisions:
    """Any assessments that are fitted go into `refits`, by the year of their decision."""
    spec, assess, refits = procedure.spec, None, {} if refits is None else refits
    if spec.assessment:
        from mse.catch_at_age.estimator import CatchAtAgeEstimator  # it takes JAX

        assess = CatchAtAgeEstimator(spec.assessment, year - spec.data_lag)
    manager = Manager(procedure, first, real.last_catch, 1, last_f=assessed.last_f if assessed else None)
    record = DataRecord(real, 1, year, spec.data_lag, spec.sampled, spec.surveyed)
    decisions = {}
    for now in range(first, year + 1):
        if now == year:
            manager.tac = np.array([[given.get(row, tac)] for row, (tac,) in enumerate(manager.tac)])
        # Years past the data hold no decision, so their record is never read.
        known = record.for_year(min(now, real.years[-1] + spec.data_lag))
        if assessed and manager.is_due(now):
            known = known._replace(estimate=assessed.estimate(now))
        if assess and manager.is_due(now):
            refits[now] = assess(known.observed(now, manager.tac.sum(axis=0)))
            known = known._replace(estimate=refits[now].of_fleets)
        decisions[now] = manager.decide(now, known)
    return decisions


def _reads_catch(decide: Callable[[RealData], Decisions], latest: LatestData, decisions: Decisions) -> bool:
    """Whether the decisions change if the unreported catch is zero, or huge, and not of the usual size."""
    try:
        others = [
            decide(latest.with_catch(t)) for t in (0.0, 2 * float(np.nanmax(latest.real.total_catch)) + 1)
        ]
    except RuleError:
        return True
    return any((other[year].proposed != decisions[year].proposed).any() for other in others for year in other)


def _in_force(
    procedure: Procedure, names: list[str], first: int, year: int, given: Mapping[int, float]
) -> Iterator[str]:
    """Where each TAC in force came from, unless the user gave it."""
    for row, (name, quota) in enumerate(zip(names, procedure.spec.quotas.values(), strict=True)):
        noun = NOUNS[quota.control]
        whose = f"The {noun} in force" if len(names) == 1 else f"The {name} {noun} in force"
        if row in given or year - 1 in map(int, quota.agreed_tacs):
            continue
        if year > first:
            source = f"what the procedure gives for {year - 1} when replayed from {first} on today's data"
        elif quota.initial_tac is None:
            source = f"the reported catch of {year - 1}" if quota.control == "tac" else f"that of {year - 1}"
        else:
            source = f"the procedure's initial_tac, as that of {year - 1}"
        yield f"{whose} is taken to be {source}. If another was set, pass --tac."


def _plain(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _grounds(procedure: Procedure, names: list[str], advice: Advice) -> Iterator[str]:
    for name, basis, forecast, lifted, (failed,) in zip(
        names, advice.basis, advice.forecasts, advice.lifted, advice.quota_failed, strict=True
    ):
        if failed:
            continue
        whose = f" of {name}" * (len(names) > 1)
        if forecast and basis == "rule":
            yield (
                f"The rule{whose} rests on a spawning biomass of {_plain(forecast.biomass[0])}, and before "
                f"limits gives an F of {forecast.f[0]:.3g}."
            )
        if lifted is not None and lifted[0] and basis == "rule":
            yield f"The limits on change{whose} are lifted, as the stock is below limits.lifted_below."
    if procedure.spec.selectivity and procedure.spec.estimator:
        yield "The forecast is with the recent selectivity, and not with the procedure's change to it."


def _calendar(procedure: Procedure, manager: Manager, latest: LatestData, year: int) -> Iterator[str]:
    newest, lag = latest.real.years[-1], procedure.spec.data_lag
    following = year + 1
    while not manager.is_due(following):
        following += 1
    if not manager.is_due(year):
        yield f"No decision is due for {year}, so newer data change nothing. The next is for {following}."
    elif year - lag < newest:
        yield (
            f"The data of {runs(range(year - lag + 1, newest + 1))} are not used: with data_lag = {lag}, "
            f"the TAC for {year} rests on those up to {year - lag}. The next decision is --year {following}."
        )


def _failures(decisions: Decisions) -> Iterator[str]:
    if years := [year for year, advice in decisions.items() if advice.failed.any()]:
        yield f"The rule failed for {runs(years)} (too few data, or a fit that failed), and the TAC was kept."


def _gaps(procedure: Procedure, latest: LatestData, used: int) -> Iterator[str]:
    """Years since the procedure began in which a series that it names has no value."""
    real = latest.real
    named = [word for quota in procedure.spec.quotas.values() for word in _words(quota.parameters)]
    named += procedure.spec.assessment.indices if procedure.spec.assessment else []
    series = {f'index "{name}"': real.index_series(name) for name in matching(named, real.indices)}
    for name in matching(procedure.spec.sampled, list(real.samples)):
        series[f'composition "{name}"'] = real.samples[name].proportions[:, 0]
    for name in matching(procedure.spec.surveyed, list(real.surveys)):
        series[f'survey "{name}"'] = np.fmax.reduce(real.surveys[name].values, axis=1)
    for name, values in series.items():
        years = range(latest.first_year, used + 1)
        if missing := [year for year in years if np.isnan(values[real.years.index(year)])]:
            yield f"The {name} has no value for {runs(missing)}; the rule went on without."


def _words(parameters: Mapping[str, object]) -> Iterator[str]:
    for value in parameters.values():
        yield from (
            word for word in (value if isinstance(value, list | dict) else [value]) if type(word) is str
        )
