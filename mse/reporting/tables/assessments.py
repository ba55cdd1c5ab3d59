"""The assessments in the loop, and each beside its shortcuts, as rows of text under a header."""

import math

from mse.metrics.estimates import Z_95
from mse.metrics.trajectories import MEDIAN, P5, P95
from mse.reporting.view import ShownProcedure, View
from mse.reporting.words import heading, number, percent


def assessment_rows(view: View) -> list[list[str]]:
    measure = view.scorecard.quantities.spawning_measure
    header = ["Procedure", "Fits that failed", "Bias", "Sigma", "Autocorrelation", "Peels"]
    rows = [[*header, f"Mohn's ρ, {measure}", "Mohn's ρ, Fbar"]]
    for procedure in view.procedures:
        if record := view.scorecard.assessments.get((view.trial, procedure.name)):
            sigma, autocorrelation, bias = (number(value, 3) for value in record.process)
            share = f" ({percent(record.failed / record.fits)})" if record.failed else ""
            failed = f"{record.failed:,} of {record.fits:,}{share}"
            rows.append([procedure.label, failed, bias, sigma, autocorrelation, str(record.peels)])
            for found in record.quantities.values():
                median, low, high = (number(found.rho[at], 2, signed=True) for at in (MEDIAN, P5, P95))
                rows[-1].append(median if math.isnan(found.rho[MEDIAN]) else f"{median} ({low} to {high})")
    return rows


def pairs(view: View) -> list[tuple[ShownProcedure, ShownProcedure]]:
    """Each featured procedure that fits an assessment, with each shortcut that stands in for it."""
    shown = {item.name: item for item in view.procedures}
    every = [(shown[full], shown[shortcut]) for full, shortcut in view.scorecard.stand_ins]
    return [pair for pair in every if pair[0].featured]


def side_by_side(view: View, full: ShownProcedure, shortcut: ShownProcedure) -> list[list[str]]:
    rows = [["Statistic", "Full feedback", "Shortcut", "Difference"]]
    for measure in view.measures:
        first, second = (view.row(item, measure).value for item in (full, shortcut))
        difference = view.text(second - first, measure, signed=True)
        if (paired := view.difference(full, shortcut, measure)) and math.isfinite(paired.standard_error):
            difference += f" ± {view.text(Z_95 * paired.standard_error, measure)}"
        rows.append([heading(measure), view.text(first, measure), view.text(second, measure), difference])
    return rows
