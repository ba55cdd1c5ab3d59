"""Charts of the table of residuals."""

from itertools import pairwise

import numpy as np
import pandas as pd

from mse.conditioning.diagnostics.scores import YEARLY_KINDS, runs_test
from mse.reporting.chart import COLOURS, GREY, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.charts.time_charts import YEAR

MODEL, ALERT = COLOURS[0], COLOURS[3]
OBSERVED = Label("Observed", mark=Mark("points", width=0.9))
_FITTED = Label("Fitted", mark=Mark("line", colour=MODEL))
_LEFT_OUT = Mark("points", colour=GREY, shape="X", width=1.0)
_EDGES = (-np.inf, -2, -1, 0, 1, 2, np.inf)
_SHADES = {
    "Under −2": "#08519c",
    "−2 to −1": "#6baed6",
    "−1 to 0": "#dbe9f6",
    "0 to 1": "#fde8d0",
    "1 to 2": "#f5a25d",
    "Over 2": "#a63603",
}
_AT_AGE = {"tags": "Tags", "catch_at_age": "Catch at age", "survey": "Survey"}
_MEANS = {"mean_length": "Mean length (cm)", "mean_age": "Mean age (years)"}


def series_name(kind: str, name: str) -> str:
    return f"{name}: {kind.replace('_', ' ')}"


def around(years: pd.Series) -> ChartAxis:
    """Years, with room for a mark at each end."""
    return ChartAxis("Year", float(years.min() - 1), float(years.max() + 1), whole=True)


def _points(rows: pd.DataFrame, column: str, name: str) -> list[Mark]:
    used, others = rows[rows["in_fit"]], rows[~rows["in_fit"]]
    return [
        Mark("points", used["year"].to_numpy(), used[column].to_numpy(), width=0.9, name=name),
        Mark(
            "points", others["year"].to_numpy(), others[column].to_numpy(), colour=GREY, shape="X", width=1.0
        ),
    ]


def _left_out(rows: pd.DataFrame) -> list[Label]:
    return [] if rows["in_fit"].all() else [Label("Left out of the fit", mark=_LEFT_OUT)]


def series_residuals(residuals: pd.DataFrame) -> Chart:
    tests = runs_test(residuals).set_index(["kind", "name"])["p_value"]
    shown, panels = residuals[residuals["kind"].isin(YEARLY_KINDS)], []
    for (kind, name), rows in shown.groupby(["kind", "name"], sort=False):
        p_value, years = tests.get((kind, name), np.nan), rows["year"].to_numpy()
        colour = ALERT if p_value < 0.05 else MODEL
        marks = [
            Mark("y_rule", y=[0], colour=GREY, width=0.6),
            Mark("y_rule", y=[-2, 2], colour=GREY, width=0.6, dash="dotted"),
            Mark("segments", years, 0 * years, years, rows["residual"].to_numpy(), colour),
            *_points(rows, "residual", name),
        ]
        verdict = "" if np.isnan(p_value) else " (p < 0.001)" if p_value < 0.001 else f" (p = {p_value:.2g})"
        panels.append(
            Panel(series_name(kind, name) + verdict, around(rows["year"]), ChartAxis("Residual (sd)"), marks)
        )
    return Chart(
        "residuals",
        "Residuals by year",
        "Observed less fitted, in standard deviations; about 19 in 20 should lie between the dotted lines. "
        "p is that of the runs test: under 0.05, the residuals stay on one side for too long to be chance.",
        panels,
        key=[
            Label("No pattern found", mark=Mark("line", colour=MODEL)),
            Label("Fails the runs test", mark=Mark("line", colour=ALERT)),
            *_left_out(shown),
        ],
        height=105,
    )


def _fit_panel(name: str, label: str, rows: pd.DataFrame, low: float | None) -> Panel:
    years, fitted = rows["year"].to_numpy(), rows["fitted"].to_numpy()
    line = Mark("line" if len(years) > 1 else "points", years, fitted, colour=MODEL)
    return Panel(name, around(rows["year"]), ChartAxis(label, low), [line, *_points(rows, "observed", name)])


def composition_means(residuals: pd.DataFrame) -> Chart:
    shown = residuals[residuals["kind"].isin(list(_MEANS))]
    groups = shown.groupby(["kind", "name"], sort=False)
    return Chart(
        "composition_means",
        "Mean length and age by year",
        "The mean of each sample, from the middles of its bins, and the model's.",
        [_fit_panel(name, _MEANS[kind], rows, None) for (kind, name), rows in groups],
        key=[OBSERVED, _FITTED, *_left_out(shown)],
        height=105,
    )


def _map(kind: str, name: str, rows: pd.DataFrame) -> Panel:
    """A length bin starts at its value, and an age is centred on it."""
    is_length = kind == "length"
    bins = np.unique(rows["bin"])
    steps = np.diff(bins) if len(bins) > 1 and is_length else np.ones(len(bins))
    heights = dict(zip(bins, np.append(steps, steps[-1]), strict=False))
    marks = []
    for (low, high), colour in zip(pairwise(_EDGES), _SHADES.values(), strict=True):
        cells = rows[(rows["residual"] >= low) & (rows["residual"] < high)]
        x, y = cells["year"].to_numpy(), cells["bin"].to_numpy() - (0.0 if is_length else 0.5)
        marks.append(Mark("boxes", x - 0.5, y, x + 0.5, y + cells["bin"].map(heights).to_numpy(), colour))
    axis = ChartAxis("Length (cm)" if is_length else "Age (years)", whole=True)
    return Panel(f"{_AT_AGE[kind]}: {name}" if kind in _AT_AGE else name, around(rows["year"]), axis, marks)


def composition_residuals(residuals: pd.DataFrame) -> Chart:
    shown = residuals[residuals["kind"].isin(["length", "age", *_AT_AGE])]
    return Chart(
        "composition_residuals",
        "Residuals by year and length or age",
        "Observed less fitted, in standard deviations. Orange is more fish than the model expects. Bands "
        "along the years point to selectivity, and diagonals to a cohort.",
        [_map(kind, name, rows) for (kind, name), rows in shown.groupby(["kind", "name"], sort=False)],
        key=[Label(text, mark=Mark("boxes", colour=colour)) for text, colour in _SHADES.items()],
        height=130,
    )


def tag_fits(residuals: pd.DataFrame) -> Chart:
    panels = []
    for name, rows in residuals[residuals["kind"] == "tags"].groupby("name", sort=False):
        for column, axis in (("year", YEAR), ("bin", ChartAxis("Age (years)", whole=True))):
            sums = rows.groupby(column)[["observed", "fitted"]].sum()
            x = sums.index.to_numpy()
            marks = [
                Mark("line" if len(x) > 1 else "points", x, sums["fitted"].to_numpy(), colour=MODEL),
                Mark("points", x, sums["observed"].to_numpy(), width=0.9, name="Observed"),
            ]
            heading = f"{name}, by {'year' if column == 'year' else 'age'}"
            panels.append(Panel(heading, axis, ChartAxis("Recaptures (fish)", 0), marks))
    return Chart(
        "tag_fits",
        "Fits to the tag recaptures",
        "Reported recaptures of fish tagged in earlier years, summed over ages and over years.",
        panels,
        key=[OBSERVED, _FITTED],
        columns=2,
        height=110,
    )
