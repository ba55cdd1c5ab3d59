"""Whether a fit can be trusted: each diagnostic of `mse diagnose` as a function, with its figure.

A function that takes a model file fits it first, as `mse.condition` does. If that fit does not converge it
warns and goes on, since the diagnostics may show why. Each result's `attrs` hold the model's `notes` and the
fit's `fit_status`.
"""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.conditioning.diagnostics import intervals as _intervals
from mse.conditioning.diagnostics import profiles as _profiles
from mse.conditioning.diagnostics import refits as _refits
from mse.conditioning.diagnostics import residuals as _residuals
from mse.conditioning.diagnostics import retrospectives as _retrospectives
from mse.conditioning.diagnostics.base import BaseFit
from mse.conditioning.diagnostics.scores import mase, mohns_rho, profile_interval, runs_test
from mse.errors import ConvergenceError, InputError
from mse.execution.runner import Runner
from mse.inputs.model import ModelSource, open_model
from mse.reporting.chart import Chart
from mse.reporting.charts.drawing import draw
from mse.reporting.diagnostics import refit_charts, residual_charts, uncertainty_charts
from mse.workflows.diagnosis_plan import load_variants, require_count

__all__ = [
    "hindcast",
    "intervals",
    "jitter",
    "mase",
    "mcmc",
    "mohns_rho",
    "plot_composition_means",
    "plot_composition_residuals",
    "plot_hindcast",
    "plot_intervals",
    "plot_jitter",
    "plot_posterior",
    "plot_profile",
    "plot_residuals",
    "plot_retrospective",
    "plot_sensitivities",
    "plot_tag_fits",
    "plot_traces",
    "profile",
    "profile_interval",
    "residuals",
    "retrospective",
    "runs_test",
    "sensitivities",
]

Overrides = Mapping[str, object] | None


def _fitted(
    model: str | Path, variant: str | None, overrides: Overrides, *, estimating: str = ""
) -> tuple[BaseFit, ModelSource]:
    source = open_model(model, variant=variant, overrides=overrides)
    base = BaseFit(source.load())
    if estimating and not base.objective.names:
        raise InputError(f"{source.where}: {estimating} needs a model with something to estimate")
    if not np.isfinite(base.optimum.nll):
        raise ConvergenceError(f"{source.where}: {base.optimum.status}")
    if not base.optimum.converged:
        warnings.warn(f"{source.where}: {base.optimum.status}", stacklevel=3)
    return base, source


def _noted(table: pd.DataFrame, base: BaseFit) -> pd.DataFrame:
    table.attrs |= {"notes": list(base.model.spec.notes), "fit_status": base.optimum.status}
    return table


def intervals(
    model: str | Path, *, level: float = 0.9, variant: str | None = None, overrides: Overrides = None
) -> pd.DataFrame:
    """Standard errors and intervals from the Hessian: a row per parameter, and per derived quantity and year.

    `remark` says what the data do not determine. K, MSY, BMSY and the final biomass, depletion and B/BMSY
    also have `profile_low` and `profile_high`, which hold the truth more nearly as often as they should.
    """
    if not 0 < level < 1:
        raise InputError(f"level: must be between 0 and 1 (got {level})")
    base, _ = _fitted(model, variant, overrides)
    return _noted(_intervals.intervals(base, level).table, base)


def residuals(model: str | Path, *, variant: str | None = None, overrides: Overrides = None) -> pd.DataFrame:
    """A row per observation of an index, a composition or tags, with its residual in standard deviations."""
    base, _ = _fitted(model, variant, overrides)
    return _noted(_residuals.residuals(base.run), base)


def profile(
    model: str | Path,
    parameter: str = "recruitment.unfished_biomass",
    values: Sequence[float] | None = None,
    *,
    variant: str | None = None,
    overrides: Overrides = None,
) -> pd.DataFrame:
    """The objective and each of its terms, with one number held at each value and all the rest fitted again.

    By default an estimated parameter is followed until the objective has risen by 4, and a fixed number is
    tried from 70% to 130% of its value.
    """
    base, source = _fitted(model, variant, overrides)
    return _noted(_profiles.profile(base, source, parameter, values), base)


def _peeled(base: BaseFit, source: ModelSource, peels: int, workers: int | None) -> _retrospectives.Peels:
    if peels > (most := _retrospectives.most_peels(base.model)):
        raise InputError(f"{source.where}: has years for at most {most} peels (got {peels})")
    return _retrospectives.peel(base, source, peels, Runner(workers=workers))


def retrospective(
    model: str | Path,
    *,
    peels: int = 5,
    variant: str | None = None,
    overrides: Overrides = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """The stock's history as fitted without the last 0, 1, ... `peels` years: a row per peel and year."""
    require_count("peels", peels, 1)
    base, source = _fitted(model, variant, overrides, estimating="a retrospective")
    return _noted(_peeled(base, source, peels, workers).retrospective, base)


def hindcast(
    model: str | Path,
    *,
    peels: int = 5,
    variant: str | None = None,
    overrides: Overrides = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Each index in the last `peels` years, as predicted by a fit to the years before it."""
    require_count("peels", peels, 1)
    base, source = _fitted(model, variant, overrides, estimating="a hindcast")
    return _noted(_peeled(base, source, peels, workers).hindcast, base)


def jitter(
    model: str | Path,
    *,
    starts: int = 20,
    seed: int = 0,
    variant: str | None = None,
    overrides: Overrides = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Where searches from random starts end: a row per start. A negative `above_base` is a better optimum."""
    require_count("starts", starts, 1)
    require_count("seed", seed, 0)
    base, _ = _fitted(model, variant, overrides, estimating="a jitter")
    return _noted(_refits.jitter(base, starts, seed, Runner(workers=workers)), base)


def sensitivities(
    model: str | Path, *, overrides: Overrides = None, workers: int | None = None
) -> pd.DataFrame:
    """A column for the model as written and for each variant. The row `status` says which ones failed."""
    written = open_model(model, overrides=overrides).load()
    table = _refits.sensitivities(load_variants(model, overrides), Runner(workers=workers))
    table.attrs |= {"notes": list(written.spec.notes), "fit_status": table.loc["status"].iloc[0]}
    return table


def mcmc(
    model: str | Path,
    *,
    draws: int = 1000,
    chains: int = 4,
    warmup: int | None = None,
    target_acceptance: float = 0.9,
    seed: int = 0,
    variant: str | None = None,
    overrides: Overrides = None,
    workers: int | None = None,
) -> xr.DataTree:
    """Sample the posterior by NUTS: the groups `posterior`, `sample_stats` and `summary`, by (chain, draw).

    `draws` are per chain; `warmup` defaults to half of them, and at most 1,000. If the chains did not mix,
    this warns, and `attrs["status"]` says why.
    """
    from mse.conditioning.diagnostics.posterior import sample  # NumPyro is slow to import
    from mse.conditioning.uncertainty.mcmc import ChainSettings

    for name, value, least in (("draws", draws, 20), ("chains", chains, 2), ("seed", seed, 0)):
        require_count(name, value, least)
    settings = ChainSettings.for_draws(draws)._replace(chains=chains, target_acceptance=target_acceptance)
    if warmup is not None:
        require_count("warmup", warmup, 10)
        settings = settings._replace(warmup=warmup)
    if not 0 < target_acceptance < 1:
        raise InputError(f"target_acceptance: must be between 0 and 1 (got {target_acceptance})")
    base, source = _fitted(model, variant, overrides, estimating="MCMC")
    samples = sample(base, settings, seed, Runner(workers=workers))
    if not samples.attrs["converged"]:
        warnings.warn(f"{source.where}: MCMC has {samples.attrs['status']}", stacklevel=2)
    return samples


def _drawn(chart: Chart, lacking: str = "rows") -> Figure:
    if not chart.panels:
        raise InputError(f"nothing to draw: the table has no {lacking}")
    return draw(chart)


def plot_intervals(table: pd.DataFrame) -> Figure:
    """The stock's history with its intervals, from `intervals`."""
    return _drawn(uncertainty_charts.intervals(table))


def plot_residuals(table: pd.DataFrame) -> Figure:
    """Residuals of the indices and of mean length or age by year, with the runs test, from `residuals`."""
    return _drawn(residual_charts.series_residuals(table), "indices or compositions")


def plot_composition_residuals(table: pd.DataFrame) -> Figure:
    """Residuals by year and length or age, from `residuals`."""
    return _drawn(residual_charts.composition_residuals(table), "compositions or tags")


def plot_composition_means(table: pd.DataFrame) -> Figure:
    """Observed and fitted mean length or age by year, from `residuals`."""
    return _drawn(residual_charts.composition_means(table), "compositions")


def plot_tag_fits(table: pd.DataFrame) -> Figure:
    """Observed and fitted recaptures by year and by age, from `residuals`."""
    return _drawn(residual_charts.tag_fits(table), "tags")


def plot_profile(table: pd.DataFrame) -> Figure:
    """The objective and its terms along a `profile`."""
    return _drawn(refit_charts.profiles(table))


def plot_retrospective(table: pd.DataFrame) -> Figure:
    """Each peel of a `retrospective`, with Mohn's rho."""
    return _drawn(refit_charts.retrospective(table))


def plot_hindcast(table: pd.DataFrame) -> Figure:
    """The predictions of a `hindcast` beside the observations, with the MASE."""
    return _drawn(refit_charts.hindcast(table))


def plot_jitter(table: pd.DataFrame) -> Figure:
    """Where each start of a `jitter` ended."""
    return _drawn(refit_charts.jitter(table))


def plot_sensitivities(table: pd.DataFrame) -> Figure:
    """K, final depletion and MSY by variant, from `sensitivities`."""
    return _drawn(refit_charts.sensitivities(table))


def plot_posterior(samples: xr.DataTree, profile: pd.DataFrame | None = None) -> Figure:
    """The stock's history over the draws of `mcmc`, and the draws against a `profile` if one is given."""
    return _drawn(uncertainty_charts.posterior(samples, profile))


def plot_traces(samples: xr.DataTree) -> Figure:
    """The chains of `mcmc`, for K and the parameters that mixed worst."""
    return _drawn(uncertainty_charts.traces(samples))
