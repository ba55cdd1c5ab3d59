"""Summaries by year: bands of biomass and catch, a few single futures, and Kobe status."""

from dataclasses import dataclass

import numpy as np

from mse.metrics.agreed import AGREED_POINTS
from mse.metrics.estimates import quantiles
from mse.metrics.procedure_results import Period, ProcedureResults
from mse.metrics.statistics import kobe_states

PERCENTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# Their positions.
P5, P25, MEDIAN, P75, P95 = range(5)
SINGLE_FUTURES = 3
_BANDED = ("depletion", "spawning_biomass", "catch", "tac", "b_over_b_msy", "f_over_f_msy")


@dataclass(frozen=True)
class Trajectories:
    """One trial and procedure, over the results' years."""

    bands: dict[str, np.ndarray]
    """For each variable, `PERCENTILES` × year."""
    futures: dict[str, np.ndarray]
    """For each variable, the first few replicates × year."""
    kobe: np.ndarray
    """Shares of replicates, quadrant × year of catch: green, overfished only, overfishing only, both."""


@dataclass(frozen=True)
class PastTrajectory:
    """One trial's past and the medians of its reference points, over the replicates."""

    bands: dict[str, np.ndarray]
    """For depletion, spawning_biomass and any known fbar, `PERCENTILES` × past year."""
    catch: np.ndarray
    landings: np.ndarray | None
    """If there are discards."""
    unfished_biomass: float
    b_msy: float
    msy: float
    b_msy_depletion: float
    """B_MSY / K."""
    dynamic_unfished: dict[str, np.ndarray]
    """Median dynamic B0 by projected year, as a depletion and a spawning_biomass; empty if not stored."""
    agreed: dict[str, float]
    """Those of b_lim, b_trigger and agreed_f_msy that the trial is given."""


def bands(values: np.ndarray) -> np.ndarray:
    return quantiles(values, PERCENTILES)


def trajectories(run: ProcedureResults, years: Period) -> Trajectories:
    overfished, overfishing = kobe_states(run, years)
    both = (overfished * overfishing).mean(axis=0)
    only_overfished, only_overfishing = overfished.mean(axis=0) - both, overfishing.mean(axis=0) - both
    landed = ["landings", "discards"] * ("landings" in run.results)
    banded = [*_BANDED, *["fbar"] * ("fbar" in run.results)]
    return Trajectories(
        bands={name: bands(run.series(name)) for name in (*banded, *landed)},
        futures={name: run.series(name)[:SINGLE_FUTURES].copy() for name in banded},
        kobe=np.array(
            [1 - only_overfished - only_overfishing - both, only_overfished, only_overfishing, both]
        ),
    )


def past_trajectory(run: ProcedureResults) -> PastTrajectory:
    unfished, b_msy = run.read("unfished_biomass"), run.read("b_msy")
    cells, by_cell = run.read("cell"), run.read("past_spawning_biomass")
    # A year at a time: the past may be many times as long as the projection.
    biomass = [bands(year[cells]) for year in by_cell.T]
    depletion = [bands(year[cells] / unfished) for year in by_cell.T]
    past = {"spawning_biomass": np.transpose(biomass), "depletion": np.transpose(depletion)}
    if "past_fbar" in run.results:
        past["fbar"] = np.transpose([bands(year[cells]) for year in run.read("past_fbar").T])
    agreed = {name: float(run.read(name)) for name in AGREED_POINTS if name in run.results}
    dynamic = {}
    if "dynamic_unfished_biomass" in run.results:
        never_fished = run.series("dynamic_unfished_biomass")
        dynamic = {"spawning_biomass": never_fished, "depletion": never_fished / unfished[:, None]}
    return PastTrajectory(
        bands=past,
        catch=run.read("past_catch"),
        landings=run.read("past_landings") if "past_landings" in run.results else None,
        unfished_biomass=float(np.median(unfished)),
        b_msy=float(np.median(b_msy)),
        msy=float(np.median(run.read("msy"))),
        b_msy_depletion=float(np.median(b_msy / unfished)),
        dynamic_unfished={name: np.median(values, axis=0) for name, values in dynamic.items()},
        agreed={name: value for name, value in agreed.items() if np.isfinite(value)},
    )
