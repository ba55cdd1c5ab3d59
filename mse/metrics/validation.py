"""Checks of the `[performance]` table that need no results."""

from collections.abc import Sequence
from pathlib import Path

from mse.errors import Problems
from mse.inputs.schema.performance import Performance
from mse.metrics.custom import load_function
from mse.metrics.plan import StudyOutline, make_measure, make_plan
from mse.metrics.procedure_results import Period
from mse.metrics.quantities import Quantities


def check_performance(
    performance: Performance,
    where: str,
    folder: Path,
    first_past_year: int,
    first_year: int,
    last_year: int,
    indices: Sequence[str],
    fleets: Sequence[str] | None = None,
    quantities: Quantities | None = None,
    agreed: frozenset[str] = frozenset(),
) -> None:
    """Raise an `InputError` with every problem of the table. Users' statistic files are run, to find them.

    `first_year` to `last_year` are the years of projected catch. Fleet names are checked if given.
    """
    years = Period(first_year, last_year)
    study = StudyOutline(
        first_past_year, years, list(indices), fleets and list(fleets), quantities or Quantities(), agreed
    )
    problems = Problems()
    with problems.gather(f"{where}: "):
        make_plan(performance, study)
    for number, choice in enumerate(performance.listed(), 1):
        if choice.is_custom:
            with problems.gather(f"{where}: performance.statistics[{number}]: "):
                load_function(make_measure(choice, study), folder)
    problems.raise_any()
