"""The fish: when they settle and where, how they move, and how fast they die."""

from dataclasses import dataclass

import numpy as np

from mse.importers.assessment import Check
from mse.importers.ss3.gear import Gear
from mse.importers.ss3.layout import BENCHMARK, Role, carried_forward
from mse.importers.ss3.parsing.table import Table
from mse.importers.ss3.run import Run, ratio


@dataclass(frozen=True)
class Settlement:
    """Each is (morph,)."""

    years_later: np.ndarray
    """Than that of spawning."""
    season: np.ndarray
    """From 0."""
    delay: np.ndarray
    """From the start of that season, in years. It is negative for a month of 0, which SS3 accepts."""
    age: np.ndarray
    time_of_year: np.ndarray

    @property
    def ages_behind(self) -> bool:
        """Whether SS3 calls fish age 0 in the year after they were spawned, when we call them age 1."""
        return bool((self.years_later > self.age).any())


def read_settlement(run: Run, spawning_time: float) -> Settlement:
    layout, table = run.layout, run.report.table("RECRUITMENT_DIST", "Settle#")
    timing, season, age = table.whole("settle_timing#", "Seas", "Age")
    delay = table.column("Time_w/in_seas") / layout.year_length
    table.require((season >= 1) & (season <= layout.seasons) & (age >= 0) & (delay > -0.1), "no such time")
    rows = dict(zip(timing.tolist(), range(len(table)), strict=True))
    if not rows.keys() >= set(layout.morphs.settlement.tolist()):
        raise table.error("a morph's time of settlement is missing")
    own = [rows[number] for number in layout.morphs.settlement.tolist()]
    season, delay, age = season[own] - 1, delay[own], age[own]
    time = layout.season_start[season] + delay
    later = np.maximum(age, (time < spawning_time - 1e-4) | (table.column("Settle_Month")[own] >= 13))
    is_mixed = np.ptp(later - age) or ((delay < 0).any() and not later.all())
    if later.max() > 1 or is_mixed or (delay > layout.season_length[season]).any():
        raise table.error(
            "recruits settle later than the year after they are spawned, or some take their age from that "
            "year and some do not; an operating model cannot represent this"
        )
    return Settlement(later, season, delay, age, np.where(later, time, np.maximum(time, spawning_time)))


def read_mortality(run: Run, gear: Gear) -> np.ndarray:
    """(year and benchmark, season, area, morph, age), for each of the model's years."""
    layout, table = run.layout, run.report.table("Natural_Mortality", "Bio_Pattern")
    predators = [fleet.name for fleet in layout.fleets if fleet.role == Role.PREDATOR]
    if predators:
        run.findings.note(f"What {', '.join(predators)} eat is part of natural mortality, not of the catch.")
    if table.has("Yr"):
        # Area 0 has the mortality without predators.
        mortality = _by_morph(run, table.only(table.column("Area") > 0), "Era", "Yr", "Seas", "Area")
    else:
        mortality = np.empty((len(layout.years) + 1, *run.series.numbers.shape[1:]))
        last, averaged = (run.report.optional(f"{table.name}_{end}", "Seas") for end in ("endyr", "Bmark"))
        mortality[:] = _by_morph(run, last or table, "Seas", "Seas")[:, None]
        if predators or run.report.varies("NatM"):
            mortality[BENCHMARK] = _by_morph(run, averaged or table, "Seas", "Seas")[:, None]
            implied = _implied_mortality(run, gear)
            np.copyto(mortality[:-1], implied, where=implied >= 0)
            run.findings.note(
                "This version does not print natural mortality by year, so it is worked out from the "
                "numbers at the start and the middle of each season, less the fishing."
            )
    layout.require_years(table, mortality, "the rates")
    if not (mortality[BENCHMARK] > 0).any():
        mortality[BENCHMARK] = mortality[layout.future]
    return carried_forward(mortality)


def _by_morph(run: Run, table: Table, last_label: str, *axes: str) -> np.ndarray:
    """(*axes, morph, age). Platoons share the rows of their pattern, sex and settlement."""
    morphs, kinds = run.layout.morphs, table.whole("Bio_Pattern", "Sex", "Settlement").T
    own = [tuple(kind) for kind in np.column_stack([morphs.pattern, morphs.sex, morphs.settlement]).tolist()]
    rates = {
        kind: run.layout.by_age(table.only((kinds == kind).all(axis=1)), last_label, *axes)
        for kind in set(own)
    }
    return np.stack([rates[kind] for kind in own], axis=-2) * run.layout.year_length


def fishing_rates(run: Run, gear: Gear) -> np.ndarray:
    """(year, season, area, morph, age): the F, or the harvest rate, that kills."""
    rates = np.zeros(run.series.numbers.shape)
    for at, fleet in enumerate(run.layout.fishing):
        killing = gear.selectivity[:-1, :, fleet.at] * gear.dying[:-1, :, fleet.at]
        rates[:, :, fleet.area] += run.series.f[:, :, at, None, None] * killing
    return rates


def _implied_mortality(run: Run, gear: Gear) -> np.ndarray:
    fishing = fishing_rates(run, gear)
    if run.series.is_pope:
        fishing = -np.log((1 - fishing).clip(1e-9)) / run.layout.season_length[:, None, None, None]
    return run.series.z - fishing


def settling_survival(run: Run, settlement: Settlement, mortality: np.ndarray) -> np.ndarray:
    """(year, area, morph). SS3 lists settlers from their season's start, and divides their number by this."""
    morphs = np.arange(len(run.layout.morphs))
    return np.exp(-mortality[:-1, run.series.spawning_season][..., morphs, settlement.age] * settlement.delay)


def note_settling(run: Run, settlement: Settlement, mortality: np.ndarray, shares: np.ndarray) -> None:
    """We add back the deaths of the season and year in which they settle."""
    morphs, years = np.arange(len(run.layout.morphs)), np.arange(len(run.layout.years))[:, None]
    rates = mortality[
        (years + settlement.years_later).clip(max=years[-1]), settlement.season, :, morphs, settlement.age
    ]
    listed = np.exp(rates.swapaxes(1, 2) * settlement.delay) * settling_survival(run, settlement, mortality)
    if (error := np.abs(np.sum(shares[:-1] * listed, axis=(1, 2)) - 1).max()) > 5e-5:
        run.approximates(
            "For recruits that settle within a season, SS3 allows for natural mortality at the rate of the "
            f"time of spawning, and we at that of settling. Their numbers differ by up to {error:.2%}.",
            *(check for check in Check if check != Check.CURVE),
        )


def note_wandering_recruits(run: Run, shares: np.ndarray) -> None:
    by_area = shares.sum(axis=2) / shares.sum(axis=(1, 2))[:, None]
    recent = by_area[max(run.layout.past - 10, 0) : run.layout.past]
    if (gap := np.abs(recent - by_area[run.layout.future]).max()) > 0.02:
        run.findings.note(
            f"In the last ten years an area's share of the recruits was up to {100 * gap:.0f} points from "
            "the future's, which is constant unless you set projection.biology_years and resample_biology."
        )


def read_recruit_shares(run: Run, settlement: Settlement, mortality: np.ndarray) -> np.ndarray:
    """(year and benchmark, area, morph), from the numbers that settled."""
    layout, survival = run.layout, settling_survival(run, settlement, mortality)
    settled, first = (
        np.full((len(layout.years) + 1, *survival.shape[1:]), np.nan),
        np.empty(survival.shape[1:]),
    )
    places = zip(settlement.years_later, settlement.season, settlement.age, strict=True)
    for morph, (later, season, age) in enumerate(places):
        found = run.series.numbers[later:, season, :, morph, age]
        settled[: len(found), :, morph] = found * survival[: len(found), :, morph]
        first[:, morph] = run.series.unfished[season, :, morph, age] * survival[0, :, morph]
    shares = ratio(settled, settled.sum(axis=(1, 2), keepdims=True))
    shares[0] = np.where(np.isnan(shares[0]), ratio(first, first.sum(), 0.0), shares[0])
    shares = carried_forward(shares)
    table = run.report.optional("RECRUITMENT_DIST_Bmark", "Settle#")
    if table and (averages := np.nan_to_num(table.after("Time_w/in_seas", 1)[:, 0]).clip(0)).any():
        groups = table.whole("settle_timing#", "G_pattern", "Area").T
        for (timing, pattern, area), average in zip(groups, averages, strict=True):
            morphs = (layout.morphs.settlement == timing) & (layout.morphs.pattern == pattern)
            group = (np.arange(layout.areas) == area - 1)[:, None] & morphs
            shares[BENCHMARK, group] = ratio(shares[0, group], shares[0, group].sum(), 0.0) * average
    return shares


def read_movement(run: Run) -> np.ndarray:
    """(season, area, to_area, morph, age)"""
    layout = run.layout
    moving = np.zeros((layout.seasons, layout.areas, layout.areas, len(layout.morphs), layout.ages))
    declared = layout.areas > 1 and any(label.startswith("MoveParm") for label in run.report.parameters)
    read = run.report.table if declared else run.report.optional
    if table := read("MOVEMENT", "Source_area"):
        places, rates = (
            table.whole("Seas", "GP", "Source_area", "Dest_area").T,
            table.after("maxage", layout.ages),
        )
        within = (places >= 1) & (places <= [layout.seasons, 1000, layout.areas, layout.areas])
        table.require(within, "the model has no such season or area")
        table.require((rates >= 0) & (rates <= 1), "the shares that move must be from 0 to 1")
        for (season, pattern, source, target), rate in zip(places, rates, strict=True):
            moving[season - 1, source - 1, target - 1, layout.morphs.pattern == pattern] = rate * (
                source != target
            )
    if run.report.varies("MoveParm"):
        text = f"Movement changes with time. All years take that of {layout.last_year}: SS3 prints no other."
        run.approximates(text, Check.BIOMASS, Check.CATCH, Check.LANDINGS, Check.UNFISHED, Check.YIELD)
    staying = (1 - moving.sum(axis=2, keepdims=True)).clip(0)
    return moving + np.eye(layout.areas)[:, :, None, None] * staying


def harvest_rates(run: Run, gear: Gear) -> np.ndarray:
    """(year,): the largest share of any age of either sex that fishing removes."""
    layout, series, length = run.layout, run.series, run.layout.season_length[:, None, None, None]
    z, fishing = np.nan_to_num(series.z), fishing_rates(run, gear)
    if series.is_pope:
        exposed = np.sqrt(ratio(np.exp(-z * length), 1 - fishing, 0.0))
    else:
        exposed = ratio(-np.expm1(-z * length), z, length)
    shape = (len(z), layout.seasons, layout.areas, layout.sexes, -1, layout.ages)
    caught = (series.numbers * fishing * exposed).reshape(shape).sum(axis=(1, 2, 4))
    present = series.numbers.reshape(shape).sum(axis=2).max(axis=1).sum(axis=2)
    return ratio(caught, present, 0.0).max(axis=(1, 2)).clip(0, 1)


def mean_f(run: Run, gear: Gear, ages: tuple[int, int]) -> np.ndarray:
    """(year,): the plain mean over these ages and all morphs. Areas count by their numbers."""
    rates, numbers = fishing_rates(run, gear), run.series.numbers[:, 0] + 1e-300
    by_season = (
        1 - rates if run.series.is_pope else np.exp(-rates * run.layout.season_length[:, None, None, None])
    )
    escaped = np.average(by_season.prod(axis=1), axis=1, weights=numbers)
    return -np.log(escaped.clip(1e-9, 1))[..., ages[0] : ages[1] + 1].mean(axis=(1, 2)) + 0.0
