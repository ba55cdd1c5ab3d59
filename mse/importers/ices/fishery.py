"""The fishery as one fleet: its selectivity, what it lands and discards, and what was reported."""

from dataclasses import dataclass

import numpy as np

from mse.importers.ices.checking import OF_THE_CATCH
from mse.importers.ices.gaps import from_nearest_year, in_years, otherwise, positive, spans
from mse.importers.ices.history import History, over
from mse.importers.ices.tables import StockTables

_RECENT = 3


@dataclass(frozen=True)
class Fishery:
    selectivity: np.ndarray
    """(iteration, year, sex, age), as are the next four."""
    landed_share: np.ndarray
    catch_weight: np.ndarray
    landed_weight: np.ndarray
    discard_weight: np.ndarray
    rate: np.ndarray
    """(iteration, year): F over selectivity."""
    catch: np.ndarray
    """(iteration, year), of N and F."""
    reported_catch: np.ndarray
    reported_landings: np.ndarray
    """(year,)"""
    counted: np.ndarray
    """(year, sex, age): the catch numbers as reported; NaN where missing."""


def fishery_of(tables: StockTables, past: History, fbar_ages: tuple[int, int] | None) -> Fishery:
    """Weights must be in tonnes. The last year has no catch, and takes the weights of the one before."""
    given = {name: _table(tables, past, name) for name in OF_THE_CATCH}
    counted = otherwise(
        given["catch_numbers"], given["landed_numbers"] + otherwise(given["discard_numbers"], 0)
    )
    share = _landed_share(tables, past, given)
    weight, landed, discarded = _weights(tables, past, given, share)
    catch, landings = ((past.caught * one).sum(axis=(2, 3)) for one in (weight, share * landed))

    peak = past.f.max(axis=(2, 3))
    rate = otherwise(positive(past.fbar(fbar_ages)), peak) if fbar_ages else peak
    selectivity = np.nan_to_num(from_nearest_year(past.f / positive(rate)[..., None, None]), nan=1.0)

    def central(by_iteration: np.ndarray) -> np.ndarray:
        return by_iteration[0] if tables.first_is_estimate else np.median(by_iteration, axis=0)

    # A year with a few ages missing had no fish caught at those.
    summed, summed_landings = (
        positive(central(np.nansum(counted * one, axis=(2, 3)))) for one in (weight, share * landed)
    )
    stated = np.full(len(past.years), np.nan)
    if "catch" in tables.totals and not tables.catch_is_fitted:
        stated = positive(central(over(tables.totals["catch"], tables.years, past.years)))
    reported = _reported(tables, past.years, summed, stated, central(catch))
    landed_part = otherwise(summed_landings / summed, np.nan_to_num(central(landings / positive(catch))))
    return Fishery(
        selectivity,
        share,
        weight,
        landed,
        discarded,
        rate,
        catch,
        reported,
        reported * landed_part.clip(max=1),
        central(counted),
    )


def _table(tables: StockTables, past: History, name: str) -> np.ndarray:
    if (values := getattr(tables, name)) is None:
        return np.full((1, *past.f.shape[1:]), np.nan)
    values = over(values, tables.years, past.years)
    values[:, -1] = np.nan
    return np.where(values >= 0, values, np.nan)


def _landed_share(tables: StockTables, past: History, given: dict[str, np.ndarray]) -> np.ndarray:
    landed = given["landed_numbers"]
    whole = otherwise(landed + given["discard_numbers"], given["catch_numbers"])
    share = otherwise(given["landed_share"], landed / positive(whole))
    share = otherwise(share, 1 - given["discard_numbers"] / positive(given["catch_numbers"])).clip(0, 1)
    # Landings of 0 at every age, with no discards either, were never filled in.
    share[:, ~in_years(share > 0) & ~in_years(given["discard_numbers"] > 0)] = np.nan
    if not (share < 0.999).any():
        tables.findings.note("The files show no discards, so all the catch is landed.")
        return np.ones((1, *share.shape[1:]))
    if (gaps := ~in_years(np.isfinite(share))[:-1]).any():
        years = spans(np.array(past.years[:-1])[gaps])
        tables.findings.note(f"The landed share is missing in {years}, and is the nearest year's.")
    tables.findings.note("Discards all die, and count against a TAC unless projection.tac_covers says not.")
    return np.nan_to_num(from_nearest_year(share), nan=1.0)


def _weights(
    tables: StockTables, past: History, given: dict[str, np.ndarray], share: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In the catch, the landings and the discards. Files have 0 or nothing where no fish were caught."""
    weight, landed, discarded = (positive(given[f"{part}_weight"]) for part in ("catch", "landed", "discard"))
    weight = otherwise(weight, share * landed + (1 - share) * otherwise(discarded, landed))
    if np.isnan(weight).all():
        tables.findings.warn("No weights in the catch are given, so those in the stock stand in.")
    elif (gaps := in_years(np.isnan(weight) & (past.f > 0))[:-1]).any():
        tables.findings.note(
            f"Some weights in the catch are 0 or missing in {spans(np.array(past.years[:-1])[gaps])}. They "
            "are the nearest year's, or failing that the stock's."
        )
    weight = otherwise(from_nearest_year(weight), past.stock_weight)
    if (share == 1).all():
        return weight, weight, weight
    landed, discarded = (otherwise(from_nearest_year(one), weight) for one in (landed, discarded))
    scale = np.nan_to_num(weight / positive(share * landed + (1 - share) * discarded), nan=1.0)
    moved = np.abs(scale - 1)[:, -1 - _RECENT : -1] * (catch := (past.caught * weight)[:, -1 - _RECENT : -1])
    if moved.sum() > 0.01 * catch.sum():
        tables.findings.note(
            "The weights of landings and discards do not average to those in the catch, so both are scaled "
            f"to do so, by {moved.sum() / catch.sum():.0%} in the last {_RECENT} years."
        )
    return weight, landed * scale, discarded * scale


def _reported(
    tables: StockTables, years: range, summed: np.ndarray, stated: np.ndarray, assessed: np.ndarray
) -> np.ndarray:
    """Catch numbers × weights, which are in the same terms as a future catch."""
    findings, of_catch = tables.findings, np.array(years[:-1])
    ratios = (stated / summed)[np.isfinite(stated / summed)]
    if len(ratios) and np.abs(ratios - 1).max() > 0.02:
        tell = findings.note if abs(np.median(ratios) - 1) < 0.25 else findings.warn
        tell(
            f"The files' total catch is {ratios.min():.2f} to {ratios.max():.2f} times the sum of catch "
            "numbers × weights. Rules see that sum as the reported catch."
        )
    if len(ratios) and abs(np.median(ratios) - 1) >= 0.25:
        stated = np.full_like(stated, np.nan)
    for source, gaps in (
        ("the files' total", np.isnan(summed) & np.isfinite(stated)),
        ("the catch that N and F give", np.isnan(summed) & np.isnan(stated)),
    ):
        if gaps[:-1].any():
            findings.note(f"With no catch numbers in {spans(of_catch[gaps[:-1]])}, rules see {source}.")
    reported = otherwise(otherwise(summed, stated), assessed)
    recent = slice(-1 - _RECENT, -1)
    if reported[recent].any() and abs((ratio := assessed[recent].sum() / reported[recent].sum()) - 1) > 0.1:
        findings.warn(
            f"In {spans(of_catch[-_RECENT:])}, N and F give {ratio:.2f} times the reported catch. A future "
            "TAC is taken exactly; if the difference will go on, set projection.catch_multiplier."
        )
    return reported
