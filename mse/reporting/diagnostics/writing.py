"""Writing the page, the tables and the figures of `mse diagnose`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd
import xarray as xr

from mse.conditioning.diagnostics import scores
from mse.execution.runner import Runner
from mse.metrics.stored import notes
from mse.reporting.chart import Chart
from mse.reporting.charts import fit_charts
from mse.reporting.diagnostics import refit_charts, residual_charts, tables, uncertainty_charts
from mse.reporting.diagnostics.examination import Examination
from mse.reporting.diagnostics.verdicts import verdicts
from mse.reporting.page import render
from mse.reporting.report import save_figure
from mse.reporting.tables import exports
from mse.storage.datasets import save_dataset, writing
from mse.storage.outputs import Claim

PAGE = "diagnostics.html"
CHECKS = {
    "fit": "Fit",
    "intervals": "Intervals",
    "residuals": "Residuals",
    "profiles": "Profiles",
    "retrospective": "Retrospective",
    "hindcast": "Hindcast",
    "jitter": "Jitter",
    "sensitivities": "Sensitivities",
    "mcmc": "MCMC",
}
Result = TypeVar("Result")
Made = TypeVar("Made")
# By each file's stem. What was not run gives None.
_CHARTS: dict[str, Callable[[Examination], Chart | None]] = {
    "index_fits": lambda found: _made(fit_charts.index_fits, found.fit),
    "at_age_fits": lambda found: _made(fit_charts.at_age_fits, found.fit),
    "composition_fits": lambda found: _made(fit_charts.composition_fits, found.fit),
    "intervals": lambda found: _made(uncertainty_charts.intervals, found.intervals),
    "residuals": lambda found: _made(residual_charts.series_residuals, found.residuals),
    "composition_means": lambda found: _made(residual_charts.composition_means, found.residuals),
    "composition_residuals": lambda found: _made(residual_charts.composition_residuals, found.residuals),
    "tag_fits": lambda found: _made(residual_charts.tag_fits, found.residuals),
    "profiles": lambda found: _made(refit_charts.profiles, found.profiles),
    "retrospective": lambda found: _made(refit_charts.retrospective, found.retrospective),
    "hindcast": lambda found: _made(refit_charts.hindcast, found.hindcast),
    "jitter": lambda found: _made(refit_charts.jitter, found.jitter),
    "sensitivities": lambda found: _made(refit_charts.sensitivities, found.sensitivities),
    "mcmc_traces": lambda found: _made(uncertainty_charts.traces, found.mcmc),
    "posterior": lambda found: _made(
        partial(uncertainty_charts.posterior, profile=found.profiles), found.mcmc
    ),
}
_TABLES: dict[str, Callable[[Examination], pd.DataFrame | None]] = {
    "intervals": lambda found: found.intervals,
    "residuals": lambda found: found.residuals,
    "profiles": lambda found: found.profiles,
    "retrospective": lambda found: found.retrospective,
    "hindcast": lambda found: found.hindcast,
    "jitter": lambda found: found.jitter,
    "runs_tests": lambda found: _made(scores.runs_test, found.residuals),
    "profile_intervals": lambda found: _made(scores.profile_interval, found.profiles),
    "mohns_rho": lambda found: _made(scores.mohns_rho, found.retrospective),
    "mase": lambda found: _made(scores.mase, found.hindcast),
    "sensitivities": lambda found: _made(_with_plain_header, found.sensitivities),
    "mcmc": lambda found: _made(_mixing_table, found.mcmc),
}


def _made(make: Callable[[Result], Made], result: Result | None) -> Made | None:
    return None if result is None else make(result)


def _mixing_table(samples: xr.DataTree) -> pd.DataFrame:
    return samples["summary"].to_dataset().to_dataframe().reset_index()


def _with_plain_header(table: pd.DataFrame) -> pd.DataFrame:
    """Variants' names head the columns, and must not be read as formulas either."""
    table = table.reset_index()
    risky = table.columns.str.match(r"\s*[=+\-@]|[\t\r]")
    return table.set_axis([f"'{n}" if r else n for n, r in zip(table.columns, risky, strict=True)], axis=1)


def diagnostics_claim() -> Claim:
    figures = [f"figures/{name}.{suffix}" for name in _CHARTS for suffix in ("png", "pdf")]
    tables = [f"tables/{name}.csv" for name in ("summary", *_TABLES)]
    return Claim("diagnose", [PAGE, "fit.nc", "mcmc.nc", *tables, *figures])


def write_diagnostics(found: Examination, folder: Path, runner: Runner) -> pd.DataFrame:
    """Write the files of `diagnostics_claim` into an empty folder, and return the verdicts."""
    summary = verdicts(found)
    charts = {name: chart for name, make in _CHARTS.items() if (chart := make(found)) and chart.panels}
    data = {name: table for name, make in _TABLES.items() if (table := make(found)) is not None}
    failed = summary[summary["verdict"] == "fail"]
    summary.attrs["notes"] = [*notes(found.fit), *found.notes]
    cautions = [
        *summary.attrs["notes"],
        *(f"{CHECKS[row.check]}: {row.finding}" for row in failed.itertuples()),
    ]
    save_dataset(found.fit, folder / "fit.nc")
    if found.mcmc is not None:
        with writing(folder / "mcmc.nc") as temporary:
            found.mcmc.to_netcdf(temporary, engine="netcdf4")
    noted = pd.DataFrame({"check": "note", "verdict": "", "finding": summary.attrs["notes"]})
    for name, table in (data | {"summary": pd.concat([noted, summary])}).items():
        exports.write_csv(table, folder / "tables" / f"{name}.csv")
    runner.map(save_figure, [(chart, folder / "figures") for chart in charts.values()], "Drawing")
    page = render(
        "diagnostics.html",
        title=f"Diagnostics: {found.fit.attrs['model_name']}",
        cautions=cautions,
        found=found,
        checks=CHECKS,
        summary=summary.set_index("check").to_dict("index"),
        charts=charts,
        tables=tables,
        inputs=json.loads(found.fit.attrs["inputs"]),
        versions=json.loads(found.fit.attrs["versions"]),
    )
    exports.write_text(f"{page}\n<!-- fit fingerprint: {found.fit.attrs['fingerprint']} -->\n", folder / PAGE)
    return summary
