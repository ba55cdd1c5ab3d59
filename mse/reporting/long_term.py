"""Stochastic reference points as tables, and as a page."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from mse.long_term.runs import PERCENTILES, QUANTITIES
from mse.reporting import words
from mse.reporting.charts.long_term_charts import BASES, long_term_chart
from mse.reporting.page import render

_POINTS = {
    "f_msy": "F_MSY",
    "f_msy_lower": "F_MSY lower (95% of its yield)",
    "f_msy_upper": "F_MSY upper",
    "f_p05": "F_P.05 (5% risk of B < Blim)",
    "f_p50": "F at 50% risk",
}


def points_table(found: xr.Dataset) -> pd.DataFrame:
    table = found[["f", "f_standard_error"]].to_dataframe(["basis", "point"]).reset_index()
    return table.assign(**_by_percentile(found, "")).dropna(subset="f")


def curves_table(found: xr.Dataset) -> pd.DataFrame:
    columns = {name: found[f"run_{name}"].values for name in ("basis", "f", "risk")}
    return pd.DataFrame(columns | _by_percentile(found, "run_"))


def _by_percentile(found: xr.Dataset, start: str) -> dict[str, np.ndarray]:
    return {
        f"{name}_p{percentile}": found[start + name].sel(percentile=percentile).values.ravel()
        for name in QUANTITIES
        for percentile in PERCENTILES
    }


def summary(found: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, without those that are empty."""
    found = found.isel(basis=[0, *(at for at in (1, 2) if found["f"][at].notnull().any())])
    places, rows = max(words.decimals(found["f"].values[0, :1]), 3), []
    for point, label in _POINTS.items():
        pairs = zip(*(found[name].sel(point=point).values for name in ("f", "f_standard_error")), strict=True)
        cells = [
            words.number(f, places) + f" ± {words.number(error, places)}" * bool(np.isfinite(error))
            for f, error in pairs
        ]
        rows.append([label, *cells])
    yields, biomass = (found[name].sel(point="f_msy") for name in (found.maximise, "spawning_biomass"))
    amounts = {
        f"Median {found.maximise} at F_MSY (t)": yields.sel(percentile=50),
        f"Median B at F_MSY ({biomass.units})": biomass.sel(percentile=50),
        "  5th percentile": biomass.sel(percentile=5),
        "  95th percentile": biomass.sel(percentile=95),
    }
    for label, amount in amounts.items():
        rows.append([label, *(words.number(one, words.decimals(amount.values)) for one in amount.values)])
    header = ["", *(BASES[basis] for basis in found["basis"].values)]
    return header, [row for row in rows if set(row[1:]) != {"–"} or row is rows[0]]


def settings(found: xr.Dataset) -> list[str]:
    """What the figures rest on, in sentences."""
    ages, units = json.loads(found.fbar_ages), found["spawning_biomass"].units
    agreed = [
        f"{label} is {found.attrs[name]:,.10g} {units}"
        for name, label in (("b_lim", "Blim"), ("b_trigger", "Btrigger"))
        if name in found.attrs
    ]
    error = f"Advice has an error in F, with Fcv = {found.f_cv:g} and Fphi = {found.f_phi:g}."
    lines = [
        (f"F is the mean over ages {ages[0]}-{ages[1]}." if ages else "F is that of the most fished age.")
        + f" {words.listing([f'B is {found.spawning_measure}', *agreed])}.",
        error if found.f_cv else "Advice has no error.",
        f"The last {found.kept_years} of {found.years} years, in {found.replicates:,} replicates on "
        f"{words.counted(found.cells, 'cell')}, with seed {found.seed}. ± is the Monte Carlo standard error.",
    ]
    if found["f"].sel(basis="capped").notnull().any():
        lines.append(
            "Capped is ICES's choice: F from no rule, at most F_P.05 with it. Yield and B have the rule."
        )
    return lines


def long_term_page(found: xr.Dataset) -> str:
    return render(
        "reference_points.html",
        title=f"Reference points: {found.model_name}",
        cautions=[*json.loads(found.notes), *json.loads(found.warnings)],
        summary=summary(found),
        settings=settings(found),
        chart=long_term_chart(found),
        assumed=json.loads(found.assumptions),
    )
