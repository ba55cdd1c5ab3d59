"""Everything that is written from a results file: the page, the figures and the tables."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.interrupts import interruptible
from mse.metrics.scorecard import MapTasks, require_results, score
from mse.operating_model.model import OperatingModel
from mse.reporting.chart import Chart
from mse.reporting.charts import assessment_charts, heat_maps, statistic_charts, time_charts
from mse.reporting.charts.few import of_featured
from mse.reporting.given_model import Model, has_past_of, opened
from mse.reporting.page import render
from mse.reporting.provenance import given_model_facts, model_facts, run_facts
from mse.reporting.tables import assessments, exports
from mse.reporting.tables import layout as tables
from mse.reporting.tables.heat_maps import heat_map_table
from mse.reporting.tables.latex import latex_document, latex_text, to_latex
from mse.reporting.text.assessments import unlike_measures
from mse.reporting.text.cautions import cautions
from mse.reporting.text.findings import findings, sweep_findings, threshold_rows, threshold_words
from mse.reporting.view import View
from mse.storage.outputs import Claim, Output
from mse.storage.pairing import is_fit_of

_BY_PROCEDURE: dict[str, Callable[[View], Chart]] = {
    "box_plots": statistic_charts.box_plots,
    "medians": time_charts.medians,
    "biomass": time_charts.projections,
    "catch": partial(time_charts.projections, variable="catch"),
    "fbar": partial(time_charts.projections, variable="fbar"),
    "kobe": time_charts.kobe,
    "kobe_by_year": time_charts.kobe_by_year,
    "assessment_errors": assessment_charts.assessment_errors,
    "retrospective": assessment_charts.retrospective,
    "robustness": statistic_charts.robustness,
    "grid_levels": statistic_charts.levels,
}
_CHARTS: dict[str, Callable[[View], Chart]] = {
    "sweep": heat_maps.heat_maps,
    "trade_offs": statistic_charts.trade_offs,
    **{name: partial(of_featured, build) for name, build in _BY_PROCEDURE.items()},
}
_FIT_CHARTS = ("model_history", "index_fits", "at_age_fits", "composition_fits", "grid_weights")
_STATISTICS_ACROSS = 3


@interruptible()
def write_report(
    results: xr.Dataset,
    fit: Model | None,
    folder: str | Path,
    map_tasks: MapTasks = map,
    *,
    figures: bool = True,
    force: bool = False,
) -> pd.DataFrame:
    """Write performance.csv, report.html, figures/ and tables/ into `folder`; return the performance table.

    An earlier report is replaced whole. Any other file under one of these names is refused, or with `force`
    moved aside. `fit` is the fit or the `OperatingModel` that the results were simulated from, or None.
    `map_tasks` is an order-preserving `map`, which may use other processes. The files in figures/ take most
    of the time, and `figures=False` leaves them out; the page is the same without them.
    """
    require_results(results)
    fit = None if fit is None else opened(fit)
    is_fit = isinstance(fit, xr.Dataset) and fit.attrs.get("kind", "fit") == "fit" and "cell" in fit.dims
    if not (is_fit or isinstance(fit, OperatingModel | None)):
        raise InputError("fit: must be an OperatingModel, what mse.condition returns, or None")
    require_own_fit(results, fit, "fit")
    output = Output(Path(folder), report_claim(figures=figures), force=force)
    with output.locked(), output.replacing() as new:
        return write_files(results, fit, new, map_tasks, figures=figures)


def report_claim(*, figures: bool) -> Claim:
    drawn = [f"figures/{name}.{suffix}" for name in (*_CHARTS, *_FIT_CHARTS) for suffix in ("png", "pdf")]
    names = ["performance.md", "performance.tex", "performance.xlsx"]
    names += ["by_level.csv", "differences.csv", "sweep.csv"]
    return Claim(
        "report", ["report.html", "performance.csv", *(f"tables/{name}" for name in names), *drawn * figures]
    )


def require_own_fit(results: xr.Dataset, fit: Model | None, where: str) -> None:
    # What `mse.project` returns names no fit, so only its numbers can tell.
    is_projected = "assumptions" in results.attrs and "fits" not in results.attrs
    if fit is not None and (is_projected or isinstance(fit, OperatingModel)):
        if not has_past_of(fit, results):
            raise InputError(f"{where}: is not the model that these results were simulated from")
    elif isinstance(fit, xr.Dataset) and not is_fit_of(fit, results, str(results["trial"].values[0])):
        raise InputError(
            f"{where}: is not the fit that these results were simulated from; take it away to report "
            "without a fit, or run the study again with --force"
        )


def write_files(
    results: xr.Dataset, fit: Model | None, folder: Path, map_tasks: MapTasks, *, figures: bool
) -> pd.DataFrame:
    """Write the files of `report_claim` into an empty folder."""
    scorecard = score(results, map_tasks)
    view, model = View.of(scorecard), None
    if isinstance(fit, OperatingModel):
        model, fit = given_model_facts(fit, results), None
    elif fit is not None:
        model = model_facts(fit)
    exports.write_csv(scorecard.table, folder / "performance.csv")
    warnings = cautions(results, scorecard.table, fit)
    _write_data(view, warnings, folder / "tables")
    _write_documents(view, warnings, folder / "tables")
    if figures:
        _write_figures(view, model.charts if model else [], folder / "figures", map_tasks)
    page = render(
        "report.html",
        title=results.attrs.get("title")
        or results.attrs.get("model_name")
        or "Management strategy evaluation",
        model_name=results.attrs.get("model_name", ""),
        replicates=results.sizes["replicate"],
        cautions=warnings,
        view=view,
        charts=_CHARTS,
        tables=tables,
        assessment_tables=assessments,
        unlike_measures=list(unlike_measures(results)),
        findings=findings,
        sweep_findings=sweep_findings,
        thresholds=[threshold_words(view, *item) for item in threshold_rows(view, view.procedures[0])],
        model=model,
        run=run_facts(results),
    )
    exports.write_text(page, folder / "report.html")
    return scorecard.table


def _write_figures(view: View, of_fit: list[Chart], folder: Path, map_tasks: MapTasks) -> None:
    several = len(view.scorecard.trials) > 1
    charts = [build(view) for name, build in _CHARTS.items() if several or name != "robustness"]
    folder.mkdir(exist_ok=True)
    list(map_tasks(save_figure, [(chart, folder) for chart in charts + of_fit if chart.panels]))


def save_figure(task: tuple[Chart, Path]) -> None:
    """Save a (chart, folder). Only the process that draws pays for importing matplotlib."""
    from mse.reporting.charts.drawing import save

    save(*task)


def _write_data(view: View, warnings: list[str], folder: Path) -> None:
    """Unrounded numbers, as CSV and xlsx."""
    scorecard = view.scorecard
    sheets = {"performance": scorecard.table}
    further = {"by_level": scorecard.by_level, "differences": scorecard.differences}
    for name, table in (further | {"sweep": heat_map_table(scorecard)}).items():
        if len(table):
            exports.write_csv(table, folder / f"{name}.csv")
            sheets[f"{name} (reference)"] = table[table["trial"] == view.trial]
    meanings = [(item.name, item.label, item.unit, item.better, item.sentence) for item in view.measures]
    sheets["statistics"] = pd.DataFrame(meanings, columns=["statistic", "label", "unit", "better", "meaning"])
    periods = [(name, years.first, years.last) for name, years in view.plan.periods.items()]
    sheets["periods"] = pd.DataFrame(periods, columns=["period", "first_year", "last_year"])
    if warnings:
        sheets["warnings"] = pd.DataFrame({"warning": warnings})
    exports.write_workbook(sheets, folder / "performance.xlsx")


def _write_documents(view: View, warnings: list[str], folder: Path) -> None:
    """Rounded tables for each trial and period, as Markdown and LaTeX."""
    markdown = [f"**Warning.** {exports.markdown_text(warning)}\n" for warning in warnings]
    latex = [f"\\noindent\\textbf{{Warning.}} {latex_text(warning)}\n" for warning in warnings]
    for shown in (view.at(trial, period) for trial in view.scorecard.trials for period in view.plan.periods):
        rows = tables.text_rows(shown)
        caption = (
            f"{shown.scope}: medians (90% intervals) over the futures, unless the heading says otherwise."
        )
        markdown.append(exports.to_markdown(rows, caption))
        if (shown.trial, shown.period) != (view.trial, view.period):
            latex.append("\\clearpage\n")  # LaTeX fails if too many tables wait for a place
        # A page has room for only a few statistics, so a LaTeX table is cut into several.
        for start in range(1, len(rows[0]), _STATISTICS_ACROSS):
            part = [[row[0], *row[start : start + _STATISTICS_ACROSS]] for row in rows]
            latex.append(to_latex(part, caption if start == 1 else f"{shown.scope}, continued."))
    exports.write_text("\n".join(markdown), folder / "performance.md")
    exports.write_text(latex_document(latex), folder / "performance.tex")
