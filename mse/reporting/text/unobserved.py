"""The warning that a statistic of an index has no value in some futures."""

from collections.abc import Iterator, Sequence

import xarray as xr

from mse.metrics.plan import Plan, plan_of
from mse.metrics.rows import PerformanceRow
from mse.reporting.words import listing, marked, percent, quoted

_MOST_NAMES = 6


def unobserved_indices(results: xr.Dataset, rows: Sequence[PerformanceRow]) -> Iterator[str]:
    """For each statistic and period, a warning for the reference trial and one for what differs in others."""
    replicates, reference = results.sizes["replicate"], rows[0].trial
    in_reference = {(row.procedure, row.period, row.statistic): row for row in rows if row.trial == reference}
    groups: dict[tuple[bool, str, str], list[PerformanceRow]] = {}
    for row in rows:
        elsewhere = row.trial != reference
        repeated = (
            elsewhere and row.replicates == in_reference[row.procedure, row.period, row.statistic].replicates
        )
        if row.replicates < replicates and not repeated:
            groups.setdefault((elsewhere, row.statistic, row.period), []).append(row)
    for group in groups.values():
        yield _warning(plan_of(results), group, replicates, reference)


def _warning(plan: Plan, rows: list[PerformanceRow], replicates: int, reference: str) -> str:
    def who(row: PerformanceRow) -> str:
        return quoted([marked(row.procedure, shortcut=row.shortcut)]) + (
            "" if row.trial == reference else f" in “{row.trial}”"
        )

    rows = sorted(rows, key=lambda row: row.replicates)
    never = [who(row) for row in rows if row.is_unobserved]
    partly = [
        f"{percent(1 - row.replicates / replicates)} of futures for {who(row)}"
        for row in rows
        if row.replicates
    ]
    sentences = []
    if never:
        sentences.append(
            f"The index is not observed for {listing(never, _MOST_NAMES)}, so there is no value."
        )
    if partly:
        sentences.append(
            f"There is no value in {listing(partly, _MOST_NAMES)}. The summary is of the other futures, so "
            "it leaves out those in which the index stopped with the fishery."
        )
    return f"{plan.measures[rows[0].statistic].label}, {plan.periods[rows[0].period]}: {' '.join(sentences)}"
