"""Charts of a fit: the stock's history, the fits to the data, and the grid's weights."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np
import xarray as xr

from mse.metrics.procedure_results import names
from mse.metrics.quantities import Quantities
from mse.metrics.trajectories import PERCENTILES
from mse.operating_model.summary import weighted_quantiles
from mse.reporting.chart import COLOURS, GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.charts.time_charts import YEAR, axis_of, fan

LevelWeight = tuple[str, str, float]
"""An axis, one of its levels, and that level's share of the weight."""
_MODEL = COLOURS[0]
_FITTED = Label("Fitted", mark=Mark("line", colour=_MODEL))


def fit_charts(fit: xr.Dataset) -> list[Chart]:
    """Those of the charts that the fit has data for."""
    charts = [history(fit), index_fits(fit), at_age_fits(fit), composition_fits(fit), grid_weights(fit)]
    return [chart for chart in charts if chart.panels]


def best_cell(fit: xr.Dataset) -> int:
    """The row with the most weight; of equals, the one that fits best."""
    return int(np.lexsort([fit["nll"].values, -np.round(fit["weight"].values, 12)])[0])


class GridAxis(TypedDict):
    """As a fit's attribute `axes` holds it."""

    name: str
    variable: str
    levels: list[object]
    prior: list[float]


def grid_axes(fit: xr.Dataset) -> list[GridAxis]:
    return json.loads(fit.attrs.get("axes", "[]"))


def level_words(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def cell_words(fit: xr.Dataset, cell: int) -> str:
    """A cell's level on each axis: "steepness: 0.6, mortality: low"."""
    levels = {axis["name"]: fit[axis["variable"]].values.tolist()[cell] for axis in grid_axes(fit)}
    return ", ".join(f"{name}: {level_words(level)}" for name, level in levels.items())


def weighted_bands(fit: xr.Dataset, variable: str) -> np.ndarray:
    """The five percentiles over the cells, by their weights."""
    weights = fit["weight"].values
    if not (weights > 0).any():  # nothing converged, and the reader still needs to see what went wrong
        weights = np.ones(len(weights))
    return weighted_quantiles(fit[variable].transpose("cell", ...).values, weights, PERCENTILES)


def _which_cell(fit: xr.Dataset) -> str:
    if fit.sizes["cell"] == 1:
        return ""
    row = (
        "best-fitting parameter draw"
        if "draws" in fit.attrs
        else "best-fitting cell of those with most weight"
    )
    levels = cell_words(fit, best_cell(fit))
    return f" Shown is the {row}{f' ({levels})' if levels else ''}."


def history(fit: xr.Dataset) -> Chart:
    years, several = fit["year"].values, fit.sizes["cell"] > 1
    quantities, fish = Quantities.of(fit), fit["recruitment"].attrs.get("units", "1")
    shown = {
        "spawning_biomass": (quantities.spawning_title, axis_of("spawning_biomass", quantities)),
        "depletion": ("Depletion", axis_of("depletion", quantities)),
        "recruitment": ("Recruitment", ChartAxis(f"Recruits ({'number' if fish == '1' else fish})", 0)),
        "harvest_rate": ("Harvest rate", ChartAxis("Share of the most fished age", 0)),
    }
    if "f_at_age" in fit and np.isfinite(fit["fbar"]).any():
        shown["fbar"] = ("Fbar", ChartAxis("F (a year)", 0))
        del shown["harvest_rate"]
    one = "The one fitted model." if "converged" in fit else "The operating model has one cell."
    cells = "grid's cells" if "converged" in fit else "cells"
    rows = "parameter draws" if "draws" in fit.attrs else f"{cells}, by their weights"
    return Chart(
        "model_history",
        "The stock's history in the operating model",
        f"The median, with 50% and 90% bands, over the {rows}." if several else one,
        [
            Panel(title, YEAR, axis, fan(years, weighted_bands(fit, variable), _MODEL))
            for variable, (title, axis) in shown.items()
            if variable in fit
        ],
        columns=2,
        height=120,
    )


def index_fits(fit: xr.Dataset) -> Chart:
    panels = []
    for number, name in enumerate(names(fit, "index")):
        one = fit.isel(cell=best_cell(fit), index=number)
        seen = np.flatnonzero(np.isfinite(one["observed_index"].values))
        if not len(seen):
            continue
        years, observed, fitted, error = (
            one[variable].values[seen]
            for variable in ("year", "observed_index", "fitted_index", "index_error")
        )
        spread = np.exp(1.645 * error)
        marks = [
            Mark(
                "segments", years, observed / spread, years, observed * spread, GREY, opacity=0.6, width=0.8
            ),
            Mark("line", years, fitted, colour=_MODEL),
            Mark("points", years, fitted, colour=_MODEL, width=0.7, name="Fitted"),
            Mark("points", years, observed, width=0.9, name="Observed"),
        ]
        panels.append(Panel(name, YEAR, ChartAxis("Index (its own units)", 0), marks))
    return Chart(
        "index_fits",
        "Fits to the abundance indices",
        "Observations, with 90% intervals from the error that the fit assumes or estimates."
        + _which_cell(fit),
        panels,
        key=[Label("Observed", mark=Mark("points", width=0.9)), _FITTED],
        height=120,
    )


def at_age_fits(fit: xr.Dataset) -> Chart:
    panels = []
    for name in names(fit, "series") if "series" in fit.sizes else ():
        one = fit.isel(cell=best_cell(fit)).sel(series=name)
        table, _, source = name.partition(".")
        for age in one["age"].values[one["observed_at_age"].notnull().any("year").values]:
            years, observed, fitted = (
                one.sel(age=age)[variable].values for variable in ("year", "observed_at_age", "fitted_at_age")
            )
            seen = np.flatnonzero(np.isfinite(observed))
            span = slice(seen[0], seen[-1] + 1)
            marks = [
                Mark("line", years[span], np.log(fitted[span]), colour=_MODEL),
                Mark("points", years[seen], np.log(observed[seen]), width=0.6, name="Observed"),
            ]
            axis = ChartAxis("Log of the index" if table == "surveys" else "Log of fish caught")
            panels.append(Panel(f"{source}, age {age}", YEAR, axis, marks))
    return Chart(
        "at_age_fits",
        "Fits to the catch and the surveys at age",
        "Natural logarithms. Zeros are not fitted, and not shown." + _which_cell(fit),
        panels,
        key=[Label("Observed", mark=Mark("points", width=0.9)), _FITTED],
        height=90,
    )


def composition_fits(fit: xr.Dataset) -> Chart:
    panels = []
    for number, name in enumerate(names(fit, "composition")):
        one = fit.isel(cell=best_cell(fit), composition=number)
        used = np.isfinite(one["composition_bin"].values) & np.isfinite(one["observed_composition"].values)
        if not used.any():
            continue
        edges, observed, fitted = (
            one[variable].values[used]
            for variable in ("composition_bin", "observed_composition", "fitted_composition")
        )
        widths = np.diff(edges, append=2 * edges[-1] - edges[-2]) if len(edges) > 1 else np.ones(1)
        by_age = one["composition_kind"].item() == "age"
        middles = edges if by_age else edges + widths / 2
        marks = [
            Mark("boxes", middles - 0.45 * widths, 0 * edges, middles + 0.45 * widths, observed, GREY, 0.45),
            Mark("line", middles, fitted, colour=_MODEL),
        ]
        x = ChartAxis("Age (years)" if by_age else "Length (cm)", whole=True)
        panels.append(Panel(name, x, ChartAxis("Proportion", 0), marks))
    return Chart(
        "composition_fits",
        "Fits to the length and age data",
        "Observed and fitted proportions, averaged over the sampled years." + _which_cell(fit),
        panels,
        key=[Label("Observed", mark=Mark("boxes", colour=GREY, opacity=0.45)), _FITTED],
        height=110,
    )


def grid_weights(fit: xr.Dataset) -> Chart:
    weights, priors = [], []
    for axis in grid_axes(fit):
        cells = np.array([level_words(value) for value in fit[axis["variable"]].values.tolist()])
        for level, prior in zip(map(level_words, axis["levels"]), axis["prior"], strict=True):
            weights.append((axis["name"], level, fit["weight"].values[cells == level].sum()))
            priors.append(prior / sum(axis["prior"]))
    chart = weights_of_levels(weights)
    points = Mark("points", priors, np.arange(len(priors)), colour=INK, shape="D", width=1.1, name="Prior")
    return replace(
        chart,
        title="Weights of the grid's levels",
        caption=f"{chart.caption} It differs from the prior where the axis is weighted by the fit to the "
        "data, or where cells were dropped.",
        panels=[replace(panel, marks=[*panel.marks, points]) for panel in chart.panels],
        key=[*chart.key, Label("Prior", mark=points)],
    )


def weights_of_levels(weights: Sequence[LevelWeight]) -> Chart:
    y, shares = np.arange(len(weights)), [share for *_, share in weights]
    ends = [at - 0.5 for at in y[1:] if weights[at][0] != weights[at - 1][0]]
    bars = Mark("boxes", 0 * y, y - 0.32, shares, y + 0.32, _MODEL, 0.6)
    marks = [Mark("y_rule", y=ends, width=0.5, opacity=0.35), bars]
    return Chart(
        "grid_weights",
        "Weights in the reference set",
        "The share of futures that each level is given.",
        [Panel("", ChartAxis("Weight (proportion)", 0), ChartAxis(), marks)] if weights else [],
        key=[Label("Weight", mark=bars)],
        rows=[Label(f"{axis}: {level}") for axis, level, _ in weights],
    )
