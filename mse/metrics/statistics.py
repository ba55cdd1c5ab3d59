"""The built-in performance statistics. Each gives a value per replicate, for one procedure and period.

C is true catch and B is spawning biomass. To add one, write its function and give it a row of `BUILT_IN`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mse.metrics.procedure_results import Period, ProcedureResults, ratio

PROBABILITY = "probability"
SHARE = "share"
# A stock fished at exactly the MSY rate must not change Kobe quadrant by rounding.
KOBE_TOLERANCE = 1e-6
# The share of a TAC that may go untaken without a warning, as for the past catch.
SHORTFALL = 0.01


class BiomassReference(NamedTuple):
    """A limit or a target: a value of a biomass variable, such as a depletion of 0.2."""

    variable: str
    value: float


def _catch(run: ProcedureResults, period: Period, fleet: str | None) -> np.ndarray:
    return run.during("catch" if fleet is None else "fleet_catch", period, fleet)


def _indicator(event: np.ndarray, *sources: np.ndarray) -> np.ndarray:
    """1 or 0, but NaN where a source is: an unknown state must not count as a safe one."""
    return np.where(np.isnan(sum(sources)), np.nan, event)


def mean_catch(run: ProcedureResults, period: Period, *, fleet: str | None = None) -> np.ndarray:
    """mean(C_y), in tonnes a year."""
    return _catch(run, period, fleet).mean(axis=1)


def mean(variable: str, run: ProcedureResults, period: Period) -> np.ndarray:
    """The mean over the period's years."""
    return run.during(variable, period).mean(axis=1)


def lowest_catch(run: ProcedureResults, period: Period, *, fleet: str | None = None) -> np.ndarray:
    """min(C_y), in tonnes."""
    return _catch(run, period, fleet).min(axis=1)


def catch_variability(run: ProcedureResults, period: Period, *, fleet: str | None = None) -> np.ndarray:
    """mean(|C_y − C_(y−1)|) / mean(C_y) within the period; 0 with no catch; undefined for a single year."""
    catch = _catch(run, period, fleet)
    if catch.shape[1] < 2:
        return np.full(len(catch), np.nan)
    return ratio(np.abs(np.diff(catch, axis=1)).mean(axis=1), catch.mean(axis=1), otherwise=0.0)


def largest_tac_cut(run: ProcedureResults, period: Period) -> np.ndarray:
    """max(0, 1 − TAC_y / TAC_(y−1)), with the step into the period; a TAC of zero cannot be cut."""
    tac = run.during("tac", period)
    if period.first > run.first_year:
        before = run.during("tac", Period(period.first - 1, period.last - 1))
    else:
        before = np.column_stack([np.full(len(tac), run.read("initial_tac")), tac[:, :-1]])
    return np.maximum(ratio(before - tac, before, otherwise=0.0).max(axis=1), 0.0)


def tac_taken(run: ProcedureResults, period: Period) -> np.ndarray:
    """sum(TAC_y × the share of it that could be taken) / sum(TAC_y); 1 with no TAC."""
    tac = run.during("tac", period)
    return ratio((tac * run.during("tac_taken", period)).sum(axis=1), tac.sum(axis=1), otherwise=1.0)


def closure(run: ProcedureResults, period: Period, *, closed_at: float = 0.0) -> np.ndarray:
    """1 if TAC_y ≤ closed_at in any year."""
    lowest = run.during("tac", period).min(axis=1)
    return _indicator(lowest <= closed_at, lowest)


def final(variable: str, run: ProcedureResults, period: Period) -> np.ndarray:
    """The value at the start of year last + 1."""
    return run.after(variable, period)[:, -1].copy()


def lowest(variable: str, run: ProcedureResults, period: Period) -> np.ndarray:
    """The least value at the start of years first + 1 to last + 1."""
    return run.after(variable, period).min(axis=1)


def final_relative_biomass(run: ProcedureResults, period: Period, *, year: int) -> np.ndarray:
    """The final B over the same replicate's B at the start of `year`."""
    return ratio(final("spawning_biomass", run, period), run.biomass_in(year))


def lowest_relative_biomass(run: ProcedureResults, period: Period, *, year: int) -> np.ndarray:
    """The lowest B over the same replicate's B at the start of `year`."""
    return ratio(lowest("spawning_biomass", run, period), run.biomass_in(year))


def kobe_states(run: ProcedureResults, period: Period) -> tuple[np.ndarray, np.ndarray]:
    """Indicators, replicate × year, of B_y < B_MSY at the start of the year and of F_y > F_MSY during it."""
    biomass, fishing = run.during("b_over_b_msy", period), run.during("f_over_f_msy", period)
    overfished = _indicator(biomass < 1 - KOBE_TOLERANCE, biomass)
    overfishing = _indicator(fishing > 1 + KOBE_TOLERANCE, fishing)
    return overfished, overfishing


def kobe_green(run: ProcedureResults, period: Period) -> np.ndarray:
    """The share of years with B ≥ B_MSY and F ≤ F_MSY."""
    overfished, overfishing = kobe_states(run, period)
    return ((1 - overfished) * (1 - overfishing)).mean(axis=1)


def below(run: ProcedureResults, period: Period, *, limit: BiomassReference) -> np.ndarray:
    """Indicators, replicate × year, that the year leaves the stock below the limit."""
    biomass = run.after(limit.variable, period)
    return _indicator(biomass < limit.value, biomass)


def risk_mean(run: ProcedureResults, period: Period, *, limit: BiomassReference) -> np.ndarray:
    """The share of years below the limit."""
    return below(run, period, limit=limit).mean(axis=1)


def risk_at_least_once(run: ProcedureResults, period: Period, *, limit: BiomassReference) -> np.ndarray:
    """1 if any year is below the limit."""
    return below(run, period, limit=limit).max(axis=1)


def below_b_lim(run: ProcedureResults, period: Period) -> np.ndarray:
    """Indicators, replicate × year, of B_y < Blim in the period's own years, as ICES (2019) counts them."""
    biomass = run.during("b_over_b_lim", period)
    return _indicator(biomass < 1, biomass)


def ices_risk_1(run: ProcedureResults, period: Period) -> np.ndarray:
    """The share of years below Blim."""
    return below_b_lim(run, period).mean(axis=1)


def ices_risk_2(run: ProcedureResults, period: Period) -> np.ndarray:
    """1 if any year is below Blim."""
    return below_b_lim(run, period).max(axis=1)


def time_to_rebuild(run: ProcedureResults, period: Period, *, target: BiomassReference) -> np.ndarray:
    """Years from the period's start until B first reaches the target; infinite if not by the period's end."""
    biomass = run.during(target.variable, Period(period.first, period.last + 1))
    reached = biomass >= target.value
    return _indicator(np.where(reached.any(axis=1), reached.argmax(axis=1), np.inf), biomass.sum(axis=1))


def mean_cpue(run: ProcedureResults, period: Period, *, index: str) -> np.ndarray:
    """The mean of the index over the years in which it is observed; NaN if there are none."""
    values = run.during("observed_index", period, index)
    return ratio(np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1))


@dataclass(frozen=True)
class Definition:
    """A statistic's function and its words.

    `label` and `sentence` may name its options, and `catch`, in braces.
    A function that returns replicate × year is judged in the year whose mean is highest.
    """

    function: Callable[..., np.ndarray]
    label: str
    unit: str
    better: Literal["higher", "lower"]
    sentence: str
    options: tuple[str, ...] = ()
    of_stock: bool = False
    """It measures the state of the stock, which no procedure can leave better than zero catch does."""
    of_index: bool = False
    """It has no value in a future in which its index is not observed, and is summarised over the others."""
    needs: tuple[str, ...] = ()
    """The variables that it reads which only a study with reference points or Fbar ages has."""


def _over_agreed(variable: str, point: str) -> dict[str, Definition]:
    """The final and the lowest spawning biomass, as multiples of an agreed reference point."""
    kinds = {
        "final": (final, "Spawning biomass at the end of the period"),
        "lowest": (lowest, "The least spawning biomass left at the end of any year"),
    }
    return {
        f"{kind}_{variable}": Definition(
            partial(function, variable),
            f"{kind.capitalize()} B/{point}",
            "ratio",
            "higher",
            f"{words}, over the agreed {point}.",
            of_stock=True,
            needs=(variable,),
        )
        for kind, (function, words) in kinds.items()
    }


def _ices_risk(number: int, function: Callable[..., np.ndarray], when: str) -> Definition:
    sentence = f"The chance that spawning biomass is below Blim {when}."
    label = f"ICES risk {number}"
    return Definition(function, label, PROBABILITY, "lower", sentence, of_stock=True, needs=("b_lim",))


BUILT_IN = {
    "mean_catch": Definition(
        mean_catch, "Mean {catch}{fleet}", "t", "higher", "The average yearly {catch}{fleet}.", ("fleet",)
    ),
    "mean_landings": Definition(
        partial(mean, "landings"),
        "Mean landings",
        "t",
        "higher",
        "The average yearly landings, which are the dead catch without the discards that die.",
    ),
    "mean_discards": Definition(
        partial(mean, "discards"), "Mean discards", "t", "lower", "The average yearly discards that die."
    ),
    "lowest_catch": Definition(
        lowest_catch,
        "Lowest {catch}{fleet}",
        "t",
        "higher",
        "The {catch}{fleet} in the leanest year.",
        ("fleet",),
    ),
    "catch_variability": Definition(
        catch_variability,
        "{Catch} variability{fleet}",
        "proportion",
        "lower",
        "The average change in {catch}{fleet} from one year to the next, as a proportion of the average "
        "{catch}.",
        ("fleet",),
    ),
    "largest_tac_cut": Definition(
        largest_tac_cut,
        "Largest TAC cut",
        "proportion",
        "lower",
        "The deepest cut in the TAC from one year to the next, counting the step into the period.",
    ),
    "tac_taken": Definition(
        tac_taken,
        "Share of TAC taken",
        SHARE,
        "higher",
        "The share of the period's TACs that the fleets could take. Below 1, the fish were not there to be "
        "caught, or the harvest rate was at its ceiling.",
    ),
    "closure_probability": Definition(
        closure,
        "Chance of closure",
        PROBABILITY,
        "lower",
        "The chance that the TAC is {closed_at} in at least one year.",
        ("closed_at",),
    ),
    "final_depletion": Definition(
        partial(final, "depletion"),
        "Final depletion",
        "B/K",
        "higher",
        "Spawning biomass at the end of the period, as a proportion of its unfished level (K).",
        of_stock=True,
    ),
    "lowest_depletion": Definition(
        partial(lowest, "depletion"),
        "Lowest depletion",
        "B/K",
        "higher",
        "The least spawning biomass left at the end of any year, as a proportion of its unfished level (K).",
        of_stock=True,
    ),
    "final_dynamic_depletion": Definition(
        partial(final, "dynamic_depletion"),
        "Final dynamic depletion",
        "B/dynamic B0",
        "higher",
        "Spawning biomass at the end of the period, as a proportion of what the same future would hold had "
        "it never been fished (dynamic B0).",
        of_stock=True,
    ),
    "lowest_dynamic_depletion": Definition(
        partial(lowest, "dynamic_depletion"),
        "Lowest dynamic depletion",
        "B/dynamic B0",
        "higher",
        "The least spawning biomass left at the end of any year, as a proportion of what the same future "
        "would hold had it never been fished (dynamic B0).",
        of_stock=True,
    ),
    "final_b_over_b_msy": Definition(
        partial(final, "b_over_b_msy"),
        "Final B/BMSY",
        "ratio",
        "higher",
        "Spawning biomass at the end of the period, over the level that gives the maximum sustainable yield.",
        of_stock=True,
    ),
    "lowest_b_over_b_msy": Definition(
        partial(lowest, "b_over_b_msy"),
        "Lowest B/BMSY",
        "ratio",
        "higher",
        "The least spawning biomass left at the end of any year, over the level that gives the maximum "
        "sustainable yield.",
        of_stock=True,
    ),
    **_over_agreed("b_over_b_lim", "Blim"),
    **_over_agreed("b_over_b_trigger", "Btrigger"),
    "final_relative_biomass": Definition(
        final_relative_biomass,
        "Final B/B{year}",
        "ratio",
        "higher",
        "Spawning biomass at the end of the period, over that at the start of {year}.",
        ("year",),
        of_stock=True,
    ),
    "lowest_relative_biomass": Definition(
        lowest_relative_biomass,
        "Lowest B/B{year}",
        "ratio",
        "higher",
        "The least spawning biomass left at the end of any year, over that at the start of {year}.",
        ("year",),
        of_stock=True,
    ),
    "kobe_green": Definition(
        kobe_green,
        "Kobe green",
        PROBABILITY,
        "higher",
        "The chance, in an average year, that the stock is neither overfished (B < BMSY) nor being "
        "fished too hard (F > FMSY).",
        of_stock=True,
    ),
    "mean_f_over_f_msy": Definition(
        partial(mean, "f_over_f_msy"),
        "Mean F/FMSY",
        "ratio",
        "lower",
        "The average fishing rate, over the rate that gives the maximum sustainable yield.",
    ),
    "mean_fbar": Definition(
        partial(mean, "fbar"),
        "Mean Fbar",
        "per year",
        "lower",
        "The average true fishing mortality, over the years and the model's Fbar ages.",
        needs=("fbar",),
    ),
    "mean_fbar_over_f_msy": Definition(
        partial(mean, "fbar_over_f_msy"),
        "Mean Fbar/agreed FMSY",
        "ratio",
        "lower",
        "The average true Fbar, over the agreed FMSY.",
        needs=("fbar_over_f_msy",),
    ),
    "ices_risk_1": _ices_risk(1, ices_risk_1, "in a year of the period, averaged over its years"),
    "ices_risk_2": _ices_risk(2, ices_risk_2, "in at least one year of the period"),
    "ices_risk_3": _ices_risk(3, below_b_lim, "in the period's riskiest year"),
    "risk_mean": Definition(
        risk_mean,
        "Yearly risk below {limit}",
        PROBABILITY,
        "lower",
        "The chance that spawning biomass ends a year below {limit}, averaged over the years.",
        ("limit",),
        of_stock=True,
    ),
    "risk_at_least_once": Definition(
        risk_at_least_once,
        "Risk ever below {limit}",
        PROBABILITY,
        "lower",
        "The chance that spawning biomass ends at least one year below {limit}.",
        ("limit",),
        of_stock=True,
    ),
    "risk_worst_year": Definition(
        below,
        "Worst-year risk below {limit}",
        PROBABILITY,
        "lower",
        "The chance that spawning biomass ends the riskiest year below {limit}.",
        ("limit",),
        of_stock=True,
    ),
    "time_to_rebuild": Definition(
        time_to_rebuild,
        "Time to reach {target}",
        "years",
        "lower",
        "Years from the start of the period until spawning biomass first reaches {target}; "
        "∞ if it does not within the period.",
        ("target",),
        of_stock=True,
    ),
    "mean_cpue": Definition(
        mean_cpue,
        "Mean {index}",
        "index units",
        "higher",
        "The average observed value of the index {index}.",
        ("index",),
        of_index=True,
    ),
}
