"""A chart of only the featured procedures, which says so."""

from collections.abc import Callable
from dataclasses import replace

from mse.reporting.chart import Chart
from mse.reporting.view import View


def of_featured(build: Callable[[View], Chart], view: View) -> Chart:
    few = view.featured
    chart = build(few)
    if len(few.procedures) == len(view.procedures):
        return chart
    return replace(
        chart, scope=f"{chart.scope}; {len(few.procedures)} of {len(view.procedures):,} procedures"
    )
