"""Rules that forecast from an `Estimate`: the ICES advice rule, 40-10 and escapement."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.rules.estimate import HIGHEST_F, Estimate, of_replicates, solve_for_f
from mse.rules.observations import Decision, ForecastDecision, Observations
from mse.rules.parameters import FishingMortality, NonNegative, Proportion, below, requires

Intermediate = Literal["tac", "last_f", "recent_f"]


def ices_advice(
    data: Observations,
    *,
    f_target: FishingMortality | None = None,
    b_trigger: NonNegative | None = None,
    b_lim: NonNegative | None = None,
    below_b_lim: Literal["rebuild", "line", "zero"] = "rebuild",
    intermediate: Intermediate = "tac",
    biomass_year: Literal["advice", "before"] = "advice",
) -> Decision:
    """The catch at F = f_target × min(1, B / b_trigger), after a forecast through the intermediate year.

    B is the spawning biomass in the year of the advice, at that same F, or in the year before. Where B is
    under `b_lim`, "rebuild" cuts F to what leaves `b_lim` at the next spawning, which may be 0; "line" keeps
    the formula; and "zero" closes the fishery. The intermediate year takes the TAC in force, or a status quo
    F. The three reference points default to the model's agreed ones.
    """
    target, trigger = _agreed(data, "f_msy", f_target), _agreed(data, "b_trigger", b_trigger)
    stock, earlier = _forecast(data, intermediate)

    def on_line(biomass: np.ndarray) -> np.ndarray:
        return target * (np.minimum(biomass / trigger, 1) if trigger else np.ones_like(biomass))

    if biomass_year == "before" and earlier is None:
        raise ValueError('biomass_year = "before" needs an intermediate year: set data_lag = 2')
    biomass = earlier if biomass_year == "before" and earlier is not None else stock.spawning_biomass(0)
    f = on_line(biomass)
    if biomass_year == "advice" and stock.f_before_spawning.any():
        f = solve_for_f(lambda f: f - on_line(stock.spawning_biomass(f)), f)
        biomass = stock.spawning_biomass(f)
    if below_b_lim != "line" and (low := biomass < (limit := _agreed(data, "b_lim", b_lim))).any():
        f[low] = 0 if below_b_lim == "zero" else _f_that_leaves(of_replicates(stock, low), limit, f[low])
    return _advise(data, stock, f, biomass)


@requires(below("limit", "threshold"))
def spr_forty_ten(
    data: Observations,
    *,
    spr: Annotated[float, Field(gt=0, le=1)] = 0.4,
    limit: Proportion = 0.1,
    threshold: Proportion = 0.4,
    fraction: NonNegative = 1.0,
    intermediate: Intermediate = "tac",
) -> Decision:
    """`fraction` of the catch at the F that leaves `spr`, cut by the 40-10 rule of the US west coast.

    With d the forecast depletion, the catch is multiplied by threshold (1 − limit / d) / (threshold − limit),
    from 0 to 1.
    """
    stock, _ = _forecast(data, intermediate)
    if stock.unfished_biomass is None:
        raise ValueError("the estimate has no unfished_biomass")
    f = stock.f_for_spr(spr)
    biomass = stock.spawning_biomass(f)
    depletion = np.maximum(biomass / stock.unfished_biomass, 1e-300)
    catch = (
        fraction * stock.catch(f) * np.clip(threshold * (1 - limit / depletion) / (threshold - limit), 0, 1)
    )
    return _advise(data, stock, stock.f_for_catch(catch), biomass)


def escapement(
    data: Observations,
    *,
    b_escapement: NonNegative | None = None,
    f_cap: FishingMortality = HIGHEST_F,
    intermediate: Intermediate = "tac",
) -> Decision:
    """The catch that leaves `b_escapement` at the next spawning, at an F of `f_cap` at most.

    It is for short-lived stocks. `b_escapement` defaults to the model's agreed Btrigger.
    """
    stock, _ = _forecast(data, intermediate)
    f = _f_that_leaves(stock, _agreed(data, "b_trigger", b_escapement), np.full(len(data.tac), float(f_cap)))
    return _advise(data, stock, f, stock.spawning_biomass(f))


def _agreed(data: Observations, name: str, given: float | None) -> float:
    return data.reference_points[name] if given is None else given


def _forecast(data: Observations, intermediate: Intermediate) -> tuple[Estimate, np.ndarray | None]:
    """The stock at the start of the year of the advice, and its spawning biomass in the year before."""
    stock, biomass = data.estimate, None
    if stock is None:
        raise ValueError("it needs an estimate of the stock: give the procedure an [estimator]")
    while stock.year < data.year:
        if intermediate == "tac":
            f = (
                np.minimum(data.tac / _share(stock), HIGHEST_F)
                if data.control == "f"
                else stock.f_for_catch(data.tac)
            )
        else:
            f = stock.last_f if intermediate == "last_f" else stock.recent_f
        stock, biomass = stock.after(f), stock.spawning_biomass(f)
    return stock, biomass


def _f_that_leaves(stock: Estimate, biomass: float, highest: np.ndarray) -> np.ndarray:
    """At the next spawning: this year's if it follows half the fishing or more, and otherwise next year's."""
    spawners = stock.numbers * stock.fecundity
    is_late = np.sum(spawners * (stock.f_before_spawning - 0.5), axis=-1) >= -1e-9 * spawners.sum(axis=-1)
    is_late &= stock.f_before_spawning.any(axis=-1)

    def shortfall(f: np.ndarray) -> np.ndarray:
        left = stock.after(f).spawning_biomass(f)
        left = np.where(is_late, stock.spawning_biomass(f), left) if is_late.any() else left
        return np.log((biomass + 1e-100) / (left + 1e-100))  # nearly a straight line

    return solve_for_f(shortfall, highest)


def _share(stock: Estimate) -> np.ndarray | float:
    return 1.0 if stock.f_share is None else np.maximum(stock.f_share, 1e-300)


def _advise(data: Observations, stock: Estimate, f: np.ndarray, biomass: np.ndarray) -> Decision:
    advice = f * _share(stock) if data.control == "f" else stock.catch(f)
    return ForecastDecision.of(Decision(advice, ~np.isfinite(advice)), biomass, f)
