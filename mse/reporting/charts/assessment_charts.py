"""The assessments in the loop, against the truth and against their later selves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.metrics.assessments import Hindsight
from mse.reporting.chart import GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.charts.time_charts import YEAR, axis_of, fan
from mse.reporting.view import ShownProcedure, View

_TRUTH = Mark("line", colour=INK, dash="dashed", width=1.2)


def assessment_errors(view: View) -> Chart:
    panels = []
    for procedure, name, found in _hindsights(view):
        years, bands = found.errors.years, 100 * found.errors.values
        if np.isfinite(bands).any():
            # One assessment would make a line of no length.
            x, bands = (
                (years + np.array([-0.5, 0.5]), bands[:, [0, 0]]) if len(years) == 1 else (years, bands)
            )
            marks = [*fan(x, bands, procedure.colour), Mark("y_rule", y=[0], width=0.8)]
            what = "Fbar" if name == "fbar" else view.scorecard.quantities.spawning_measure
            panels.append(
                Panel(procedure.label, YEAR, ChartAxis(f"Error in {what} (%)"), marks, procedure.number)
            )
    return Chart(
        "assessment_errors",
        "Each assessment against the truth",
        view.scorecard.quantities.worded(
            "The latest estimate over the truth, less 1, by the year that is estimated. Spawning biomass is "
            "that of the year after the data, and Fbar that of their last year. Above 0 is an overestimate."
        ),
        panels,
        [
            Label("Median", mark=Mark("line", colour=GREY)),
            Label("50% of futures", mark=Mark("band", colour=GREY, opacity=0.4)),
            Label("90%", mark=Mark("band", colour=GREY, opacity=0.18)),
        ],
        columns=2,
        scope=f"Trial “{view.trial}”",
    )


def retrospective(view: View) -> Chart:
    panels = []
    for procedure, name, found in _hindsights(view):
        marks = [replace(_TRUTH, x=found.truth.years, y=found.truth.values)]
        for at, (years, values) in enumerate(found.peels):
            marks.append(procedure.mark("line", years, values, width=1.0 if at else 2.4))
            marks.append(procedure.mark("points", years[:1], values[:1]))
        if any(np.isfinite(peel.values).any() for peel in found.peels):
            axis = axis_of(name, view.scorecard.quantities)
            panels.append(Panel(procedure.label, YEAR, axis, marks, procedure.number))
    return Chart(
        "retrospective",
        "The retrospective pattern in one future",
        "The first replicate's last assessments, each over six years. A point marks the last year of "
        "data. Points that lie to one side of the last assessment are estimates that were revised one way.",
        panels,
        [
            Label("Last assessment", mark=Mark("line", colour=GREY, width=2.4)),
            Label("Earlier ones", mark=Mark("line", colour=GREY, width=1.0)),
            Label("Truth", mark=_TRUTH),
        ],
        columns=2,
        scope=f"Trial “{view.trial}”",
    )


def _hindsights(view: View) -> Iterator[tuple[ShownProcedure, str, Hindsight]]:
    for procedure in view.procedures:
        if record := view.scorecard.assessments.get((view.trial, procedure.name)):
            yield from ((procedure, name, found) for name, found in record.quantities.items())
