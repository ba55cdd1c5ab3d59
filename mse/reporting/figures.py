"""The report's figures, each as a function that returns a matplotlib figure.

`trial` defaults to the reference trial, `period` to the whole projection and `procedures` to all of them, or
to a few of a large sweep. A procedure keeps its colour whichever others are left out.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import xarray as xr

from mse.errors import InputError
from mse.inputs.procedure import Procedure, as_list
from mse.inputs.schema.performance import WHOLE_PERIOD
from mse.metrics.plan import find_period, plan_of
from mse.metrics.procedure_results import names, position
from mse.metrics.scorecard import require_results, score
from mse.operating_model.model import OperatingModel
from mse.reporting.chart import Chart
from mse.reporting.charts import assessment_charts, fit_charts, heat_maps, statistic_charts, time_charts
from mse.reporting.charts.few import of_featured
from mse.reporting.given_model import Model, history_of, level_weights, opened
from mse.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Procedure | Iterable[str | Procedure] | None


def _view(results: xr.Dataset, trials: slice | str | None, period: str | None, procedures: Names) -> View:
    require_results(results)
    find_period(plan_of(results).periods, period or WHOLE_PERIOD)
    known = names(results, "procedure")
    asked = [] if procedures is None else as_list(procedures)
    shown = [one.name if isinstance(one, Procedure) else str(one) for one in asked]
    numbers = [position(name, known, "procedure") for name in shown]
    if not isinstance(trials, slice):
        first = position(trials, names(results, "trial"), "trial") if trials else 0
        trials = slice(first, first + 1)
    view = View.of(score(results.isel(trial=trials))).at(period=period)
    chosen = [replace(view.procedures[number], featured=True) for number in numbers]
    return replace(view, procedures=chosen) if chosen else view


def _fit(given: Model) -> xr.Dataset:
    fit = opened(given)
    if isinstance(fit, OperatingModel):
        raise InputError(
            "this figure needs a fit, and an operating model keeps neither the fitted values nor the priors; "
            "give it what mse.condition returns, or open fit.nc"
        )
    if not isinstance(fit, xr.Dataset) or fit.attrs.get("kind", "fit") != "fit" or "cell" not in fit.dims:
        raise InputError("this figure needs a fit, with its cell dimension; open fit.nc")
    return fit


def _drawn(chart: Chart, lacking: str = "") -> Figure:
    from mse.reporting.charts.drawing import draw

    if not chart.panels:
        raise InputError(f"there is nothing to plot: {lacking}")
    figure = draw(chart)
    # Jupyter knows how to show a figure only once pyplot has been used.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()


def plot_trade_offs(
    results: xr.Dataset, *, trial: str | None = None, period: str | None = None, procedures: Names = None
) -> Figure:
    """Each of the experiment's pairs of statistics, with intervals and the efficient frontier."""
    chart = statistic_charts.trade_offs(_view(results, trial, period, procedures))
    return _drawn(chart, "a trade-off needs two statistics that say which way is better")


def plot_statistics(
    results: xr.Dataset, *, trial: str | None = None, period: str | None = None, procedures: Names = None
) -> Figure:
    """Box plots of each statistic by procedure."""
    return _drawn(of_featured(statistic_charts.box_plots, _view(results, trial, period, procedures)))


def plot_medians(results: xr.Dataset, *, trial: str | None = None, procedures: Names = None) -> Figure:
    """Median biomass, catch and any Fbar over time, with all procedures in one panel."""
    return _drawn(of_featured(time_charts.medians, _view(results, trial, None, procedures)))


def plot_assessment_errors(
    results: xr.Dataset, *, trial: str | None = None, procedures: Names = None
) -> Figure:
    """The errors of the assessments in the loop against the truth, by year."""
    chart = of_featured(assessment_charts.assessment_errors, _view(results, trial, None, procedures))
    return _drawn(chart, "no procedure has fitted an assessment")


def plot_retrospective(results: xr.Dataset, *, trial: str | None = None, procedures: Names = None) -> Figure:
    """The last assessments of the first replicate, with the truth."""
    chart = of_featured(assessment_charts.retrospective, _view(results, trial, None, procedures))
    return _drawn(chart, "no procedure has fitted an assessment")


def plot_biomass(
    results: xr.Dataset,
    *,
    trial: str | None = None,
    procedures: Names = None,
    variable: Literal["depletion", "spawning_biomass"] | None = None,
) -> Figure:
    """Past and future spawning biomass by procedure, with bands, reference lines and single futures.

    The default is depletion, unless the model is given Blim or Btrigger.
    """
    if variable not in ("depletion", "spawning_biomass", None):
        raise InputError(f'variable must be "depletion" or "spawning_biomass" (got {variable!r})')
    return _drawn(_projections(_view(results, trial, None, procedures), variable))


def plot_catch(results: xr.Dataset, *, trial: str | None = None, procedures: Names = None) -> Figure:
    """Past and future catch by procedure, with bands, the median TAC, MSY and single futures."""
    return _drawn(_projections(_view(results, trial, None, procedures), "catch"))


def plot_fbar(results: xr.Dataset, *, trial: str | None = None, procedures: Names = None) -> Figure:
    """Past and future Fbar by procedure, with bands, the agreed F_MSY and single futures."""
    chart = _projections(_view(results, trial, None, procedures), "fbar")
    return _drawn(chart, "the model has no projection.fbar_ages")


def _projections(view: View, variable: str | None) -> Chart:
    return of_featured(partial(time_charts.projections, variable=variable), view)


def plot_sweep(results: xr.Dataset, *, trial: str | None = None) -> Figure:
    """Heat maps of each sweep over two parameters, with the precautionary cells and the best one marked."""
    chart = heat_maps.heat_maps(_view(results, trial, None, None))
    return _drawn(chart, "no procedure was swept over two parameters")


def plot_kobe(
    results: xr.Dataset, *, trial: str | None = None, period: str | None = None, procedures: Names = None
) -> Figure:
    """F/F_MSY against B/B_MSY in the period's last year, and the path there."""
    return _drawn(of_featured(time_charts.kobe, _view(results, trial, period, procedures)))


def plot_kobe_by_year(results: xr.Dataset, *, trial: str | None = None, procedures: Names = None) -> Figure:
    """The share of futures in each Kobe quadrant, by year and procedure."""
    return _drawn(of_featured(time_charts.kobe_by_year, _view(results, trial, None, procedures)))


def plot_robustness(results: xr.Dataset, *, period: str | None = None, procedures: Names = None) -> Figure:
    """Each statistic by trial."""
    return _drawn(of_featured(statistic_charts.robustness, _view(results, slice(None), period, procedures)))


def plot_grid_levels(
    results: xr.Dataset, *, trial: str | None = None, period: str | None = None, procedures: Names = None
) -> Figure:
    """Each statistic by the level of each grid axis."""
    chart = of_featured(statistic_charts.levels, _view(results, trial, period, procedures))
    return _drawn(chart, "the run had no grid")


def plot_model_history(fit: Model) -> Figure:
    """Past biomass, depletion, recruitment and harvest rate, over the cells of a fit or operating model."""
    model = opened(fit)
    return _drawn(fit_charts.history(history_of(model) if isinstance(model, OperatingModel) else _fit(model)))


def plot_index_fits(fit: xr.Dataset) -> Figure:
    """Observed and fitted abundance indices, in the cell with most weight."""
    return _drawn(fit_charts.index_fits(_fit(fit)), "the fit has no indices")


def plot_composition_fits(fit: xr.Dataset) -> Figure:
    """Observed and fitted mean length and age compositions, in the cell with most weight."""
    return _drawn(fit_charts.composition_fits(_fit(fit)), "the fit has no length or age data")


def plot_grid_weights(fit: Model) -> Figure:
    """The weight of each level of each axis, and for a fit its prior."""
    if isinstance(model := opened(fit), OperatingModel):
        return _drawn(fit_charts.weights_of_levels(level_weights(model)), "the operating model has no axes")
    return _drawn(fit_charts.grid_weights(_fit(fit)), "the fit has no grid")
