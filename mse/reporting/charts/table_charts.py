"""Charts of an imported assessment that is tables of N and F, and of the curves that we fit to it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.importers.assessment import TableCheck
from mse.importers.choices import CURVES
from mse.importers.ices.assessing import TableAssessment
from mse.importers.proof import Proof
from mse.operating_model.model import OperatingModel
from mse.reporting.chart import COLOURS, GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.charts.import_charts import KEY, MOST_RUNS, THEIRS, our_points
from mse.reporting.charts.time_charts import YEAR

_CURVE_COLOURS = dict(zip(CURVES, COLOURS, strict=False))
_MOST_CURVES = 60
_BAND = Mark("band", colour=GREY, opacity=0.25)


def table_charts(
    model: OperatingModel, proofs: Sequence[Proof], stocks: Sequence[TableAssessment]
) -> list[Chart]:
    scope = f"The first {MOST_RUNS} runs" * (len(proofs) > MOST_RUNS)
    names = [f": {stock.name}" * (len(stocks) > 1) for stock in stocks[:MOST_RUNS]]
    return [
        _past(model, proofs, names, scope),
        _recruitment(model, stocks, names, scope),
        _indices(model),
    ]


def _past(model: OperatingModel, proofs: Sequence[Proof], names: list[str], scope: str) -> Chart:
    series = {
        TableCheck.BIOMASS: ("Spawning biomass", "t", "spawning_biomass"),
        TableCheck.FBAR: ("Fbar", "1/year", "fbar"),
        TableCheck.RECRUITS: ("Recruits", model.description.numbers_units, "recruitment"),
        TableCheck.CATCH: ("Catch", "t", "catch"),
    }
    panels = []
    for proof, name in zip(proofs, names, strict=False):
        dataset = proof.assessment.dataset
        for check, (title, units, variable) in series.items():
            if not (found := proof.comparisons.get(check)):
                continue
            years, by_cell = np.array(found.years), np.atleast_2d(dataset[variable].values)
            low, high = np.quantile(by_cell, [0.05, 0.95], axis=0) + 0 * found.theirs
            marks = [
                Mark("band", years, low, y2=high, colour=GREY, opacity=_BAND.opacity),
                Mark("line", years, found.theirs, colour=THEIRS),
                our_points(replace(found, ours=found.ours + 0 * found.theirs)),
            ]
            if check == TableCheck.CATCH:
                marks.append(
                    Mark("line", years, dataset["reported_catch"].values[:, 0], colour=COLOURS[0], width=1)
                )
            panels.append(Panel(title + name, YEAR, ChartAxis(units, low=0), marks))
    key = [
        *KEY,
        Label("Reported catch", mark=Mark("line", colour=COLOURS[0], width=1)),
        Label("90% of the cells", mark=_BAND),
    ]
    caption = "The first cell. A year whose biology had to be filled in has no spawning biomass to compare."
    return Chart("past", "The stock and the catch", caption, panels, key, columns=2, height=190, scope=scope)


def _recruitment(
    model: OperatingModel, stocks: Sequence[TableAssessment], names: list[str], scope: str
) -> Chart:
    panels = []
    for stock, name in zip(stocks, names, strict=False):
        found = stock.recruitment
        biomass, recruits, fitted = found.biomass[0], found.recruits[0], found.is_fitted
        along = np.linspace(0, 1.1 * biomass.max(), 60)
        curves = [
            Mark(
                "line",
                along,
                fit.median(along),
                colour=_CURVE_COLOURS[fit.curve],
                opacity=opacity,
                width=width,
            )
            for fits, opacity, width in ((found.fits[1:_MOST_CURVES], 0.15, 1), (found.each_curve, 1, 2.5))
            for fit in fits
        ]

        def points(x: np.ndarray, y: np.ndarray, fitted: np.ndarray = fitted) -> list[Mark]:
            return [
                Mark("points", x[fitted], y[fitted], colour=INK, width=1.2),
                Mark("points", x[~fitted], y[~fitted], colour=GREY, hollow=True, width=1.2),
            ]

        scatter = f"sd {found.fits[0].sigma:.2f}, autocorrelation {found.autocorrelation[0]:.2f}"
        level = Mark("y_rule", y=[0], colour=GREY, dash="dashed", width=1)
        panels += [
            Panel(
                f"Recruits at age {int(stock.dataset['settlement_time'])}{name}",
                ChartAxis(f"Spawning biomass (t), with a lag of {found.lag}", low=0),
                ChartAxis(model.description.numbers_units, low=0),
                [*curves, *points(biomass, recruits)],
            ),
            Panel(
                f"Residuals{name}: {scatter}",
                ChartAxis("Year of spawning", whole=True),
                ChartAxis("Log"),
                [level, *points(found.years, found.residuals[0])],
            ),
        ]
    key = [
        Label(CURVES[fit.curve], mark=Mark("line", colour=_CURVE_COLOURS[fit.curve], width=2.5))
        for fit in stocks[0].recruitment.each_curve
    ]
    key += [
        Label("Fitted", mark=Mark("points", colour=INK)),
        Label("Not fitted", mark=Mark("points", colour=GREY, hollow=True)),
    ]
    caption = (
        "Median recruits. Bold curves are fitted to the years as they are; faint ones are those of some "
        "other cells. Residuals are the first cell's. A run of them on one side is a reason to choose other "
        "--recruitment-years."
    )
    return Chart(
        "recruitment", "Stock and recruits", caption, panels, key, columns=2, height=240, scope=scope
    )


def _indices(model: OperatingModel) -> Chart:
    panels = []
    for at, name in enumerate(model.indices):
        observed, residual = model.values("observed_index")[:, at], model.values("index_residual")[0, :, at]
        if (seen := np.isfinite(observed)).any():
            years = np.array(model.years)[seen]
            marks = [
                Mark("points", years, observed[seen], colour=GREY, opacity=0.5, width=1),
                Mark("line", years, (observed * np.exp(-residual))[seen], colour=THEIRS),
            ]
            panels.append(Panel(name, YEAR, ChartAxis(low=0), marks))
    key = [
        Label("Expected", mark=Mark("line", colour=THEIRS)),
        Label("Observed", mark=Mark("points", colour=GREY, opacity=0.5)),
    ]
    return Chart(
        "indices", "The indices", "As biomass, beside what the first cell's N and F give.", panels, key
    )
