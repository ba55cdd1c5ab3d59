"""The warning that a procedure's TAC could not be taken."""

from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from mse.metrics.plan import StudyOutline
from mse.metrics.procedure_results import Period, ProcedureResults, names
from mse.metrics.statistics import SHORTFALL, tac_taken
from mse.metrics.stored import has_f_ceiling, has_harvest_ceiling, knows_tac_taken
from mse.reporting.words import listing, percent, procedure_labels, quoted

_MOST_NAMES = 8
_OFTEN = 0.05
"""The share of futures from which even a small shortfall is worth a warning."""
_AT_MAX_F = (
    " A fleet stops at projection.max_f, and its share does not pass to others, so it may run short of the "
    "ages or the area that it fishes while the stock still has fish."
)


class _Shortfall(NamedTuple):
    untaken: float
    """The share of the TACs, averaged over the futures."""
    futures: float
    """The share of futures with a year that falls short."""

    @property
    def matters(self) -> bool:
        return self.untaken > SHORTFALL or self.futures >= _OFTEN


def _shortfall(run: ProcedureResults, years: Period) -> _Shortfall:
    short = (run.during("tac_taken", years) < 1 - SHORTFALL).any(axis=1)
    return _Shortfall(float(1 - tac_taken(run, years).mean()) if short.any() else 0.0, float(short.mean()))


def untaken_tacs(results: xr.Dataset) -> Iterator[str]:
    """A sentence for the reference trial, and one for each procedure's worst other trial if that is worse."""
    if not knows_tac_taken(results):
        return
    trials, years = names(results, "trial"), StudyOutline.of(results).years
    here = []
    elsewhere: dict[str, list[tuple[float, str]]] = {trial: [] for trial in trials}
    for number, procedure in enumerate(procedure_labels(results)):
        first, *others = (_shortfall(ProcedureResults(results, t, number), years) for t in range(len(trials)))
        if first.matters:
            futures = percent(first.futures)
            here.append((first.untaken, f"“{procedure}” (short in {futures} of futures)"))
        floor = first.untaken + SHORTFALL if first.matters else 0.0
        worse = [
            (found.untaken, trial)
            for trial, found in zip(trials[1:], others, strict=True)
            if found.matters and found.untaken > floor
        ]
        if worse:
            untaken, trial = max(worse)
            elsewhere[trial].append((untaken, f"“{procedure}”"))
    if here:
        yield (
            f"The TAC could not always be taken. On average, the share left untaken is {_shares(here)}. "
            f"Biomass and risk reflect the smaller catch, not the TAC.{_ceiling(results, trials[:1])}"
        )
    worst = {trial: f"{_shares(found)} in “{trial}”" for trial, found in elsewhere.items() if found}
    if worst:
        yield (
            "In other trials, the share of the TAC that could not be taken reaches "
            f"{'; '.join(worst.values())}.{_ceiling(results, list(worst))}"
        )


def _shares(found: list[tuple[float, str]]) -> str:
    """Each share and whose it is; of many, only the largest."""
    if len(found) <= _MOST_NAMES:
        return listing([f"{percent(share)} for {whose}" for share, whose in found])
    share, whose = max(found)
    return f"{percent(share)} for {whose}, and no more for {len(found) - 1:,} other procedures"


def _ceiling(results: xr.Dataset, trials: list[str]) -> str:
    """A further sentence, if any of these trials has a ceiling on the harvest rate or on F."""
    capped = [trial for trial in trials if has_harvest_ceiling(results, trial)]
    if not capped:
        return _AT_MAX_F if has_f_ceiling(results) else ""
    where = "" if capped == trials else f" in {quoted(capped)}"
    return f" The cause{where} may be the ceiling of projection.max_harvest_rate, and not a want of fish."
