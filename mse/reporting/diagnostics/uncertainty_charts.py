"""Charts of intervals, from the Hessian and from MCMC."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from mse.reporting.chart import COLOURS, GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.charts.time_charts import YEAR, fan
from mse.reporting.diagnostics.labels import QUANTITIES, title
from mse.reporting.diagnostics.residual_charts import MODEL

_BAND = Mark("band", colour=MODEL, opacity=0.22)
_DEVIATION = "recruitment.deviations."
_TRACE_POINTS = 250
_TRACES = 6


def intervals(table: pd.DataFrame) -> Chart:
    panels = []
    by_year = table[(table["kind"] == "derived") & table["year"].notna()]
    for quantity, rows in by_year.groupby("quantity", sort=False):
        years, (values, low, high) = (
            rows["year"].to_numpy(int),
            rows[["estimate", "low", "high"]].to_numpy().T,
        )
        # A huge interval would flatten the estimates.
        top = 4 * values.max() if (high > 4 * values.max()).any() else None
        marks = [replace(_BAND, x=years, y=low, y2=high), Mark("line", years, values, colour=MODEL)]
        if quantity == "b_over_b_msy":
            marks.append(Mark("y_rule", y=[1], colour=GREY, dash="dashed", width=0.8))
        panels.append(Panel(title(quantity), YEAR, ChartAxis(QUANTITIES[quantity], 0, top), marks))
    deviations = table[table["quantity"].str.startswith(_DEVIATION)]
    if len(deviations):
        years = deviations["quantity"].str.removeprefix(_DEVIATION).to_numpy(int)
        values, low, high = deviations[["estimate", "low", "high"]].to_numpy().T
        marks = [
            Mark("y_rule", y=[0], colour=GREY, width=0.6),
            Mark("segments", years, low, years, high, MODEL, opacity=0.4),
            Mark("points", years, values, colour=MODEL, width=0.8, name="Deviation"),
        ]
        panels.append(Panel("Recruitment deviations", YEAR, ChartAxis("Log deviation"), marks))
    level, known = table.attrs.get("level", 0.9), (table["standard_error"] > 0).any()
    return Chart(
        "intervals",
        "The stock's history, with intervals" if known else "The stock's history",
        "Intervals are from the Hessian, symmetric in the log. They take the fixed values as true, "
        "and in simulation they tend to be too narrow. Prefer a profile interval where the table has one."
        if known
        else "There are no intervals: nothing is estimated, or the data determine nothing that is.",
        panels,
        key=[Label("Estimate", mark=Mark("line", colour=MODEL)), Label(f"{level:.0%} interval", mark=_BAND)]
        if known
        else [],
        height=125,
    )


def traces(samples: xr.DataTree) -> Chart:
    """K first, then the parameters that mixed worst."""
    estimates, r_hat = samples["posterior"].to_dataset()["estimate"], samples["summary"]["r_hat"].to_series()
    names = estimates["parameter"].values.tolist()
    names.sort(key=lambda name: (name != "recruitment.unfished_biomass", -r_hat[name]))
    thinned = estimates.isel(draw=slice(None, None, max(estimates.sizes["draw"] // _TRACE_POINTS, 1)))
    styles = [
        Mark("line", colour=COLOURS[n % 7], width=0.5, opacity=0.8) for n in range(thinned.sizes["chain"])
    ]
    panels = [
        Panel(
            f"{name} (R-hat {r_hat[name]:.3f})",
            ChartAxis("Draw", whole=True),
            ChartAxis("Value"),
            [
                replace(style, x=thinned["draw"].values, y=values)
                for style, values in zip(styles, thinned.sel(parameter=name).values, strict=True)
            ],
        )
        for name in names[:_TRACES]
    ]
    return Chart(
        "mcmc_traces",
        "MCMC traces",
        "K and the parameters that mixed worst, thinned. Chains that have mixed cannot be told apart.",
        panels,
        key=[Label(f"Chain {n}", mark=replace(style, width=1.5)) for n, style in enumerate(styles)],
        columns=2,
        height=90,
    )


def posterior(samples: xr.DataTree, profile: pd.DataFrame | None = None) -> Chart:
    draws, panels = samples["posterior"].to_dataset(), []
    for quantity in ("spawning_biomass", "depletion"):
        bands = np.quantile(draws[quantity].values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=(0, 1))
        marks = fan(draws["year"].values, bands, MODEL)
        panels.append(Panel(title(quantity), YEAR, ChartAxis(QUANTITIES[quantity], 0), marks))
    groups = [] if profile is None else profile[np.isfinite(profile["nll"])].groupby("parameter", sort=False)
    compared = [
        _against_profile(name, draws["estimate"].sel(parameter=name).values.ravel(), rows)
        for name, rows in groups
        if name in draws["parameter"].values and len(rows) > 1
    ]
    key = [
        Label("Median", mark=Mark("line", colour=MODEL)),
        Label("50%", mark=Mark("band", colour=MODEL, opacity=0.4)),
        Label("90%", mark=Mark("band", colour=MODEL, opacity=0.18)),
    ]
    caption = "The stock's history over the draws."
    if compared:
        key += [
            Label("Draws", mark=Mark("boxes", colour=GREY, opacity=0.45)),
            Label("Profile", mark=Mark("line")),
        ]
        caption += (
            " The draws average over the other parameters, where the profile takes their best values, so "
            "the two need not be the same."
        )
    return Chart("posterior", "The posterior", caption, panels + compared, key=key, height=125)


def _against_profile(name: str, values: np.ndarray, rows: pd.DataFrame) -> Panel:
    """Both are scaled to a peak of 1."""
    counts, edges = np.histogram(values, 30, (values.min(), np.quantile(values, 0.995)))
    likelihood = np.exp(rows["nll"].min() - rows["nll"].to_numpy())
    marks = [
        Mark("boxes", edges[:-1], 0 * counts, edges[1:], counts / counts.max(), GREY, 0.45),
        Mark("line", rows["value"].to_numpy(), likelihood, colour=INK),
    ]
    across = ChartAxis("Value (t)" if name.endswith("unfished_biomass") else "Value")
    return Panel(name, across, ChartAxis("Density over its peak", 0), marks)
