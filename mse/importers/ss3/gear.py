"""What each fleet selects, keeps and kills, and what those fish weigh.

SS3 prints selectivity and mean weight at age for every year. How the catch divides into landings, dead
discards and live ones has to be pieced together, each source overriding the one before: the one year that is
printed at age; curves of retention, through the age-length key; and the discards at age.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from mse.importers.assessment import Check
from mse.importers.ss3.layout import BENCHMARK, Fleet, carried_forward
from mse.importers.ss3.run import Run, ratio

_AXES = "Yr", "Seas", "Fleet", "Morph"
_COMBINED = "sel_nums", "sel*ret_nums", "dead_nums", "sel*wt", "sel*ret*wt", "dead*wt"


@dataclass(frozen=True)
class Gear:
    """Each is (year and benchmark, season, fleet, morph, age), for surveys too."""

    selectivity: np.ndarray
    retention: np.ndarray
    dying: np.ndarray
    """The share of the selected that is landed, or dies as a discard."""
    landed_weight: np.ndarray
    discard_weight: np.ndarray

    @property
    def discard_survival(self) -> np.ndarray:
        return ratio(1 - self.dying, 1 - self.retention, 0.0).clip(0, 1)


class AtLength:
    """Curves by length, and their means at age. A report of reduced detail has none."""

    def __init__(self, run: Run) -> None:
        self._run, self._count = run, len(run.keys.lengths)
        table = run.report.optional("LEN_SELEX", "Factor") if self._count else None
        self._factors = table.by_first_field() if table else {}
        self._curves: dict[str, np.ndarray] = {}
        self.is_known = "Lsel" in self._factors and run.report.has("BIOLOGY")
        self.middle = run.keys.subseasons // 2 + 1

    def curve(self, factor: str, fleet: Fleet) -> np.ndarray:
        """(year and benchmark, morph, length). A survey keeps and kills all that it selects."""
        layout, table = self._run.layout, self._factors.get(factor, self._factors["Lsel"])
        if factor not in self._curves:
            values = table.after("Label", self._count).clip(0)
            self._curves[factor] = carried_forward(layout.arranged(table, values, "Yr", "Fleet", "Sex"))
        curve = self._curves[factor][:, fleet.at, layout.morphs.sex - 1]
        if factor != "Lsel":
            return np.where(np.isnan(curve), self.curve("Lsel", fleet), curve)
        layout.require_years(table, curve, f"the selectivities of {fleet.name}")
        return curve

    def key(self, season: int, subseason: int) -> np.ndarray:
        """(morph, age, length), for a season counted from 0."""
        morphs = self._run.layout.morphs.number.tolist()
        return np.array([self._run.keys.key(season + 1, subseason, morph) for morph in morphs])

    def at_age(self, curve: np.ndarray, season: int, subseason: int) -> np.ndarray:
        """(year and benchmark, morph, age)"""
        return (self.key(season, subseason) @ curve.transpose(1, 2, 0)).transpose(2, 0, 1)

    def mid_year_lengths(self) -> tuple[np.ndarray, np.ndarray] | None:
        """(morph, age): the mean and the sd, by the key that is nearest to the middle of the year."""
        layout, keys = self._run.layout, self._run.keys
        if self._count < 2 or self._run.has_empirical_weights:
            return None
        parts = np.arange(keys.subseasons) / keys.subseasons
        times = layout.season_start[:, None] + layout.season_length[:, None] * parts
        season, subseason = np.unravel_index(np.abs(times - 0.5).argmin(), times.shape)
        if not keys.has(int(season) + 1, int(subseason) + 1):
            return None
        key, widths = self.key(int(season), int(subseason) + 1), np.diff(keys.lengths)
        middles = keys.lengths + np.append(widths, widths[-1]) / 2
        key = ratio(key, key.sum(axis=-1, keepdims=True), 0.0)
        mean = key @ middles
        return mean, np.sqrt(np.sum(key * (middles - mean[..., None]) ** 2, axis=-1))

    @cached_property
    def _weights(self) -> np.ndarray:
        """(pattern, sex, length)"""
        table = self._run.report.table("BIOLOGY", "Bin")
        columns = [table.position("Wt_F", "Wt_len_F", "Wt_len", "Wt")]
        columns += [table.position("Wt_M", "Wt_len_M")] if self._run.layout.sexes == 2 else []
        if len(table) % self._count or len(table) < self._count * self._run.layout.morphs.pattern.max():
            raise table.error("its lengths are not those of the age-length key")
        return table.numbers(columns).reshape(-1, self._count, len(columns)).transpose(0, 2, 1)

    def weights(self, *, first_pattern: bool = False) -> np.ndarray:
        """(morph, length)"""
        morphs = self._run.layout.morphs
        return self._weights[(morphs.pattern - 1) * (not first_pattern), morphs.sex - 1]

    def doubt(self, fleets: Sequence[Fleet], selectivity: np.ndarray, weight: np.ndarray) -> str:
        """Why the keys do not give these fleets' past mean weights; blank if they do."""
        layout, errors = self._run.layout, []
        if self._run.has_empirical_weights:
            return ""
        if not self.is_known:
            return "The report has no tables by length"
        for fleet, season in product(fleets, range(layout.seasons)):
            curve, place = self.curve("Lsel", fleet), (slice(layout.past), season, fleet.at)
            heavy, all_ = (self.at_age(one, season, self.middle) for one in (curve * self.weights(), curve))
            error = np.abs(ratio(ratio(heavy, all_)[: layout.past], weight[place], 1.0) - 1)
            errors.append(error[selectivity[place] > 0.01 * selectivity[place].max()].max(initial=0))
        text = (
            f"SS3 prints one year's age-length keys, which miss its past weights by up to {max(errors):.1%}"
        )
        return text * bool(max(errors) > 1e-3)


def read_gear(run: Run, at_length: AtLength) -> Gear:
    layout = run.layout
    selectivity = layout.by_age(run.factor("Asel2"), "Label", *_AXES)
    weight = layout.by_age(run.factor("bodywt"), "Label", *_AXES)
    # The mean weight of no fish is not a number.
    weight[np.isnan(weight) & (selectivity < 1e-100)] = 0.0
    for name, array in (("Asel2", selectivity), ("bodywt", weight)):
        # The earliest versions print only the first year of a forecast.
        array[layout.future : -1] = carried_forward(array[layout.future : -1])
        layout.require_years(run.factor(name), array, f"the rows {name}")
        if not np.nan_to_num(array[BENCHMARK]).any() or np.isnan(array[BENCHMARK]).any():
            array[BENCHMARK] = array[layout.future]

    printed = _printed_shares(run)
    discarding = [
        fleet
        for fleet, discards in zip(layout.fishing, run.series.discards, strict=True)
        if discards or (printed[0, :, :, fleet.at] < 1 - 2e-5).any()
    ]
    if not discarding:
        ones = np.broadcast_to(1.0, selectivity.shape)
        return Gear(selectivity, ones, ones, weight, weight)
    shares, counted = np.ones((4, *selectivity.shape)), _counted_shares(run)
    for fleet in discarding:
        own = shares[:, :, :, fleet.at]
        own[:] = np.fmax.reduce(printed[:, :, :, fleet.at], axis=1, keepdims=True)
        for better in (_from_curves(run, at_length, fleet), printed[:, :, :, fleet.at]):
            np.copyto(own, better, where=np.isfinite(better))
        np.copyto(own[:2], counted[:, :, :, fleet.at], where=np.isfinite(counted[:, :, :, fleet.at]))
    if doubt := at_length.doubt(discarding, selectivity, weight):
        text = f"{doubt}, so the weights of past landings and discards are approximate."
        run.approximates(text, Check.CATCH, Check.LANDINGS)

    kept, dying = np.nan_to_num(shares[:2], nan=1.0).clip(0, 1)
    dying = np.where(dying > 1 - 5e-6, 1.0, np.maximum(dying, kept))
    landed, living = np.nan_to_num(shares[2:], nan=1.0).clip(0)
    dead = ratio(1 - kept * landed - (1 - dying) * living, (dying - kept) * (dying - kept > 1e-5), 1.0)
    return Gear(selectivity, kept, dying, weight * landed, weight * dead.clip(0))


def _shares(
    caught: np.ndarray,
    kept: np.ndarray,
    dead: np.ndarray,
    caught_weight: np.ndarray,
    kept_weight: np.ndarray,
    dead_weight: np.ndarray,
) -> np.ndarray:
    """The shares that are kept and that die; and the relative weights of a kept and a surviving fish."""
    mean, living = ratio(caught_weight, caught), (caught - dead) * (caught - dead > 1e-5 * caught)
    return np.array(
        [
            ratio(kept, caught),
            ratio(dead, caught),
            ratio(ratio(kept_weight, kept), mean),
            ratio(ratio(caught_weight - dead_weight, living), mean),
        ]
    )


def _printed_shares(run: Run) -> np.ndarray:
    """NaN but in one year."""
    layout, tables = run.layout, [run.factor(name) for name in _COMBINED]
    one_year = _shares(*(layout.by_age(table, "Label", *_AXES[1:]) for table in tables))
    year = int(tables[0].whole("Yr").max(initial=layout.years[0]))
    shares = np.full((4, len(layout.years) + 1, *one_year.shape[1:]), np.nan)
    shares[:, min(year, layout.years[-1]) - layout.years[0]] = one_year
    return shares


def _from_curves(run: Run, at_length: AtLength, fleet: Fleet) -> np.ndarray:
    layout = run.layout
    if at_length.is_known and not run.has_empirical_weights:
        curves = [at_length.curve(factor, fleet) for factor in ("Lsel", "Keep", "Dead")]
        if (curves[1] < curves[0]).any():
            curves += [curve * at_length.weights() for curve in curves]
            by_season = [
                _shares(*(at_length.at_age(curve, season, at_length.middle) for curve in curves))
                for season in range(layout.seasons)
            ]
            return np.stack(by_season, axis=2)
    by_sex = (layout.by_age(run.factor(name), "Label", "Yr", "Fleet", "Sex") for name in ("Aret", "Amort"))
    kept, mortality = (carried_forward(one[:, fleet.at])[:, None, layout.morphs.sex - 1] for one in by_sex)
    return np.array([kept, kept + (1 - kept) * mortality, kept * 0 + 1, kept * 0 + 1])


def _counted_shares(run: Run) -> np.ndarray:
    """The shares that are kept and that die, in each year of the past in which the fleet fished."""
    layout, table = run.layout, run.report.optional("DISCARD_AT_AGE", "Type")
    if table is None:
        return np.full((2, 1, 1, len(layout.fleets), 1, 1), np.nan)
    kinds = table.words("Type")
    caught, *parts = (
        layout.by_age(table.only(kinds == kind), "Era", *_AXES) for kind in ("sel", "ret", "dead")
    )
    caught[layout.past :] = np.nan
    return np.array([ratio(part, caught) for part in parts])
