"""Yield, biomass and risk against F."""

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from mse.reporting.chart import COLOURS, GREY, Chart, ChartAxis, Label, Mark, Panel

BASES = {"no_rule": "No rule", "with_rule": "ICES rule", "capped": "Capped"}
_COLOURS = {"no_rule": COLOURS[0], "with_rule": COLOURS[3]}


def long_term_chart(found: xr.Dataset) -> Chart:
    bases = list(dict.fromkeys(found["run_basis"].values.tolist()))
    end = _highest_shown(found)
    axis, units = ChartAxis("Target F", 0, end), found["spawning_biomass"].units
    yields: list[Mark] = []
    biomass = [_level(found.attrs[name]) for name in ("b_lim", "b_trigger") if name in found.attrs]
    risk = [_level(0.05)]
    for basis in bases:
        runs, colour = found.isel(run=found["run_basis"].values == basis), _COLOURS[basis]
        f, points = runs["run_f"].values, found.sel(basis=basis, percentile=50)
        fine = np.union1d(np.linspace(0, min(end, f[-1]), 100), f[f <= end])
        for marks, name in ((yields, found.maximise), (biomass, "spawning_biomass")):
            low, median, high = PchipInterpolator(f, runs[f"run_{name}"].sel(percentile=[5, 50, 95]))(fine).T
            marks.append(Mark("band", fine, low, y2=high, colour=colour, opacity=0.13))
            marks.append(Mark("line", fine, median, colour=colour))
            for chosen, hollow in ((["f_msy_lower", "f_msy_upper"], True), (["f_msy"], False)):
                shown = points.sel(point=chosen).where(points["f"] <= end)
                marks.append(
                    Mark("points", shown["f"].values, shown[name].values, colour=colour, hollow=hollow)
                )
        if "b_lim" in found.attrs:
            risk.append(Mark("line", fine, PchipInterpolator(f, runs["run_risk"])(fine), colour=colour))
        if (limit := float(points["f"].sel(point="f_p05"))) <= end:
            for marks in (yields, biomass, risk):
                marks.append(Mark("x_rule", [limit], colour=colour, dash="dashed", width=1))
    panels = [
        Panel(found.maximise.capitalize(), axis, ChartAxis("t", low=0), yields),
        Panel(found.spawning_measure.capitalize(), axis, ChartAxis(units, low=0), biomass),
    ]
    key = [
        *(Label(BASES[basis], mark=Mark("line", colour=_COLOURS[basis])) for basis in bases),
        Label("F_MSY", mark=Mark("points", colour=GREY)),
        Label("Its range", mark=Mark("points", colour=GREY, hollow=True)),
    ]
    caption = "Medians, and bands from the 5th to the 95th percentile, over replicates and kept years."
    if "b_lim" in found.attrs:
        panels.append(Panel("Risk of being below Blim", axis, ChartAxis("Probability", 0, 1), risk))
        key.append(Label("F_P.05", mark=Mark("line", colour=GREY, dash="dashed", width=1)))
        caption += " Dotted lines mark the agreed biomasses, and a risk of 5%."
    return Chart("long_term", "The long term at each F", caption, panels, key, columns=2, height=220)


def _highest_shown(found: xr.Dataset) -> float:
    """A little past the points that matter: with the rule, the scan may have gone much further."""
    f, scanned = found["f"].values, float(found["run_f"].max())
    if np.isnan(f[0, 0]):
        return scanned
    return min(1.3 * float(np.nanmax([*f[0], f[1, 0], f[2, 3]])), scanned)


def _level(value: float) -> Mark:
    return Mark("y_rule", y=[value], colour=GREY, dash="dotted", width=1)
