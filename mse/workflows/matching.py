"""The settings of a `catch_at_age` estimator that matches an operating model.

Its stock is the model's weightiest cell, with the sexes, areas, seasons and fleets pooled.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import jax
import numpy as np

from mse.catch_at_age.assumptions import pooling
from mse.errors import InputError
from mse.importers.observing import implied_sample_size
from mse.inputs.documents import Document, validate
from mse.inputs.schema.estimator import CatchAtAgeSettings
from mse.operating_model.cell import Cell, survivorship
from mse.operating_model.defaults import years_before_age_0
from mse.operating_model.model import OperatingModel
from mse.population.at_age import AtAge
from mse.simulation.conditions.observation import index_conditions, sample_conditions
from mse.simulation.recent import future_at_age, recent_of

_FEW = 5
_LONGEST, _BLOCK = 40, 5
"""In years: the past that is fitted where there are age samples, and a spell of steady selectivity."""
_LEAST_SIGMA, _LEAST_CATCH_SIGMA = 0.1, 0.05
_EARLIER_ERRORS = {"sigma": 0.2, "scale_sigma": 0.2}
_MAIN_FLEET = 0.8
"""The share of the catch at which a fleet's samples tell the selectivity of the whole."""
_SPARSE = 0.01
"""The share of the catch in numbers that is too little to tell the selectivity of the oldest ages by."""


class Match(NamedTuple):
    settings: Document
    remarks: list[str]
    """Sentences on what it is given, and what it leaves out."""


class Unmatched(Exception):
    """Says why a model has no matching estimator."""


def matching_estimator(model: OperatingModel, unfitted: Collection[str] = ()) -> Match:
    """Indices that are `unfitted` are left out, unless there are no others."""
    stock = _Pooled(model)
    sampled = stock.best_sampled()
    is_estimated = sampled is not None and stock.tells_selectivity(sampled)
    first = stock.first_row(sampled if is_estimated else None)
    surveys, indices = dict(stock.surveys(first)), dict(stock.indices(first))
    fitted = {name: one for name, one in indices.items() if name not in unfitted}
    indices = fitted if fitted or surveys else indices
    if not (indices or surveys):
        raise Unmatched("there is no index of abundance, and catch alone cannot tell the state of a stock")
    settings, remarks = stock.biology(first) | stock.recruitment(first), []
    if (sigma := stock.start_sigma(first)) > settings["recruitment_sigma"]:
        settings["start_sigma"] = _sigma(sigma)
    settings["catch_sigma"] = stock.catch_sigma(first)
    if is_estimated:
        settings |= stock.free_selectivity(first)
    else:
        selectivity = stock.by_year.selectivity
        peak = selectivity.max(axis=1, keepdims=True)
        settings["selectivity"] = stock.table(selectivity / peak.clip(1e-300), first)
        settings |= stock.earlier_estimates(first)
        remarks.append(
            "There are too few past age samples of the whole catch. So selectivity is given as known, and "
            "the past's recruits and spawning biomass with assumed errors. That flatters it."
        )
    if sampled is not None:
        settings |= stock.samples(sampled, first)
    if len(model) > 1:
        remarks.append(f"Its biology is that of cell {stock.number}, in every cell.")
    if left := [name for name in stock.observed_indices if name not in indices | surveys]:
        remarks.append(f"It does not use {', '.join(left)}.")
    settings |= {"indices": indices, "surveys": surveys}
    try:
        validate(CatchAtAgeSettings, settings, "the estimator")
    except InputError as error:
        raise Unmatched(error.problems[0]) from None
    return Match({key: value for key, value in settings.items() if value not in ({}, [])}, remarks)


def _rounded(values: np.ndarray | float, figures: int = 4) -> list | float:
    return np.vectorize(lambda value: float(f"{value:.{figures}g}"))(values).tolist()


def _sigma(value: np.ndarray | float) -> list | float:
    return _rounded(np.clip(value, _LEAST_SIGMA, 3), 2)


class _Pooled:
    """Rows are the years of the past, and then one for the future. Ages are the assessment's."""

    def __init__(self, model: OperatingModel) -> None:
        self.number = int(model.weighting.weight.argmax())
        self._cell: Cell = model.cell(self.number)
        cell, self._catch = self._cell, model.counted_catch
        if not self._catch.any():
            raise Unmatched("there is no catch to give the stock's size")
        recent = recent_of(model, np.array([self.number]), len(cell.years), np.ones(1))
        all_settled = int(np.ceil(cell.calendar.settlement_time.max() - 1e-4))
        self._ages = np.arange(max(recent.first_age, all_settled), len(cell.ages))
        whole = jax.tree.map(
            lambda past, future: np.concatenate([past[0], future[None]]),
            recent.years,
            future_at_age(cell, recent.pattern[0]),
        )
        self.by_year: AtAge[np.ndarray] = AtAge(*[*(one[..., self._ages] for one in whole[:-1]), whole.fbar])
        self._f = self.by_year.selectivity * whole.fbar[:, None]
        self._z = self._f + self.by_year.natural_mortality
        self._caught = self.by_year.numbers * self._f / self._z.clip(1e-9) * -np.expm1(-self._z)
        self._future = range(cell.years.stop, cell.years.stop + 1)
        seen = np.isfinite(cell.indices.observed_index).any(axis=0)
        self.observed_indices = [name for name, has in zip(cell.index_names, seen, strict=True) if has]

    def table(self, rows: np.ndarray, first: int) -> Document | list | float:
        """From row `first`, in the shortest form that says the same."""
        rows = np.array(_rounded(rows[first:]))
        changes = np.flatnonzero(~np.isclose(rows[1:], rows[:-1], rtol=1e-3, atol=0).all(axis=1))
        if len(changes):
            start = self._cell.years[first + changes[0]]
            return {"first_year": start, "rows": rows[changes[0] : changes[-1] + 2].tolist()}
        return rows[-1].tolist() if np.ptp(rows[-1]) else rows[-1, 0].item()

    def _by_age(self, values: np.ndarray) -> np.ndarray:
        """From (row, area, class) to a mean over the fish of each age."""
        numbers = self._cell.stock.numbers + 1e-100
        counted, fish = (
            one.reshape(len(numbers), -1, len(self._cell.ages)).sum(axis=1)
            for one in (numbers * values, numbers)
        )
        return (counted / fish)[:, self._ages]

    def first_row(self, sampled: int | None) -> int:
        """Where the age samples start; or with none, the fishery, as its catches tell the stock's size."""
        cell, taken = self._cell, np.cumsum(self._catch.sum(axis=1))
        first = int(np.argmax(taken > 0.005 * taken[-1]))
        if sampled is not None:
            first = max(self._sampled_rows(sampled)[0], len(cell.years) - _LONGEST)
        return max(min(int(first), len(cell.years) - 2 * _FEW), 0)

    def biology(self, first: int) -> Document:
        cell, by_year = self._cell, self.by_year
        settings: Document = {"ages": self._ages[[0, -1]].tolist(), "first_year": cell.years[first]}
        settings["start"] = self._start(first)
        if ages := cell.projection.fbar_ages:
            settings["fbar_ages"] = [max(ages[0], int(self._ages[0])), ages[1]]
        tables = {"natural_mortality": by_year.natural_mortality, "fecundity": by_year.fecundity}
        tables["catch_weight"] = by_year.catch_weight.sum(axis=1)
        if by_year.f_before_spawning.any() or by_year.m_before_spawning.any():
            tables["f_before_spawning"] = by_year.f_before_spawning
            tables["m_before_spawning"] = by_year.m_before_spawning
        return settings | {key: self.table(rows, first) for key, rows in tables.items()}

    def _start(self, first: int) -> str:
        """The equilibrium whose age structure is nearer that of the first year, unless that is depleted."""
        if self._cell.stock.spawning_biomass[first] < self._cell.curve.unfished_biomass / 2:
            return "fished"
        mortality = {"fished": self._z[first], "unfished": self.by_year.natural_mortality[first]}
        numbers = self.by_year.numbers[first] + 1e-100
        return min(mortality, key=lambda start: np.log(numbers / survivorship(mortality[start])).std())

    def start_sigma(self, first: int) -> float:
        """How far the first year's numbers are from that equilibrium, at the recruits of the years after."""
        mortality = self._z if self._start(first) == "fished" else self.by_year.natural_mortality
        logs = np.log(self.by_year.numbers + 1e-100)
        steady = logs[first : first + _FEW, 0].mean() + np.log(survivorship(mortality[first]))
        return float(np.sqrt(np.mean((logs[first] - steady) ** 2)))

    def recruitment(self, first: int) -> Document:
        """Any smooth curve is taken as Beverton-Holt's. With a break, recruits vary about their mean."""
        cell, settings = self._cell, {}
        if cell.curve.recruitment_form == "hockey_stick" or cell.curve.steepness >= 1:
            sigma = np.log(self.by_year.numbers[first:-1, 0] + 1e-100).std()
        else:
            sigma = cell.projection.recruitment_sigma or cell.cohorts.recruitment_sigma
            settings["steepness"] = _rounded(max(cell.curve.steepness, 0.21), 3)
        lag = int(self._ages[0]) + years_before_age_0(vars(cell.calendar))
        return settings | {"recruitment_sigma": _sigma(sigma), "recruitment_lag": lag}

    def earlier_estimates(self, first: int) -> Document:
        cell = self._cell
        series = {
            "earlier_recruits": self.by_year.numbers[first : -max(int(cell.cohorts.unseen_cohorts), 1), 0],
            "earlier_spawning_biomass": cell.stock.spawning_biomass[first:-1],
        }
        return {
            key: {"first_year": cell.years[first], **_EARLIER_ERRORS, "values": _rounded(values, 3)}
            for key, values in series.items()
            if len(values) >= _FEW and values.all()
        }

    def catch_sigma(self, first: int) -> list | float:
        reported, assessed = self._catch[first:].sum(axis=1), self._cell.counted_catch[first:].sum(axis=1)
        both = (reported > 0) & (assessed > 0)
        sigma = np.sqrt(np.sum(np.log(reported[both] / assessed[both]) ** 2) / max(both.sum(), 1))
        return _rounded(np.clip(sigma, _LEAST_CATCH_SIGMA, 1), 2)

    def surveys(self, first: int) -> Iterator[tuple[str, Document]]:
        surveys = self._cell.surveys
        for at, name in enumerate(self._cell.survey_names):
            if np.isfinite(surveys.observed_survey[first:-1, at, self._ages]).any():
                ages = np.isfinite(surveys.survey_catchability[at])
                yield name, {"sigma": _sigma(surveys.survey_sigma[at, ages])}

    def indices(self, first: int) -> Iterator[tuple[str, Document]]:
        """Each one's sigma is that about the pooled stock, which has whatever else moved the index in it."""
        cell, indices, lengths = self._cell, self._cell.indices, self._cell.calendar.season_length
        for at, name in enumerate(cell.index_names):
            if name in cell.survey_names or np.isnan(indices.index_timing[at]):
                continue
            season, gear = int(indices.index_season[at]) - 1, index_conditions(cell, at, self._future, 0).gear
            within = 0.5 if indices.index_is_mean[at] else indices.index_timing[at]
            timing = min(lengths[:season].sum() + within * lengths[season], 1)
            counts = indices.index_selectivity[:, at] * indices.index_weight[:, at]
            counts[-1] = gear.selectivity * gear.weight
            areas = np.array([indices.index_area[at] in ("", area) for area in cell.area_names])
            weights = self._by_age(counts[:, None] * areas[:, None])
            followed = np.sum(self.by_year.numbers * np.exp(-self._z * timing) * weights, axis=1)[first:-1]
            observed = indices.observed_index[first:, at]
            seen = np.isfinite(observed) & (followed > 0)
            if seen.sum() > 1 and weights[-1].any():
                weights[~weights.any(axis=1)] = weights[-1]
                given = np.nan_to_num(indices.index_sigma[first:, at][seen]).mean()
                sigma = max(np.log(observed[seen] / followed[seen]).std(ddof=1), given)
                measures = self.table(weights, first + int(seen.argmax()))
                yield name, {"sigma": _sigma(sigma), "timing": _rounded(timing), "measures": measures}

    def _share_of_catch(self, sampled: int) -> float:
        cell = self._cell
        recent = self._catch[self._catch.any(axis=1)][-_FEW:].sum(axis=0)
        return recent[cell.fleet_names.index(cell.compositions.composition_fleet[sampled])] / recent.sum()

    def _sampled_rows(self, sampled: int) -> np.ndarray:
        return np.flatnonzero(np.nansum(self._cell.compositions.observed_composition[:, sampled], axis=1))

    def best_sampled(self) -> int | None:
        """Of the age samples of a fleet, those of the one that catches most."""
        samples = self._cell.compositions
        usable = (samples.composition_kind == "age") & (samples.composition_fleet != "")
        sampled: list[int] = np.flatnonzero(usable & (samples.sample_size > 0)).tolist()
        return max(filter(self._share_of_catch, sampled), key=self._share_of_catch, default=None)

    def tells_selectivity(self, sampled: int) -> bool:
        recent = self._sampled_rows(sampled) >= len(self._cell.years) - _LONGEST
        return self._share_of_catch(sampled) >= _MAIN_FLEET and recent.sum() >= _FEW

    def free_selectivity(self, first: int) -> Document:
        """If the true one changes, it starts afresh every few years, counted back from the last."""
        shares = (self._caught / self._caught.sum(axis=1, keepdims=True).clip(1e-300))[first:-1].mean(axis=0)
        selectivity, years = self.by_year.selectivity[first:], self._cell.years
        is_level = np.isclose(selectivity, selectivity[:, -1:], rtol=0.02).all(axis=0)
        level = np.flatnonzero(~is_level)[-1] + 1 if not is_level.all() else 0
        told = np.flatnonzero(np.cumsum(shares[::-1])[::-1] >= _SPARSE)[-1]
        changes = range(years.stop - _BLOCK, years[first] + _BLOCK - 1, -_BLOCK)[::-1]
        rows = np.array([years[first], *changes]) - years[first]
        means = np.add.reduceat(selectivity, rows) / np.diff(rows, append=len(selectivity))[:, None]
        moved = np.abs(np.diff(means, axis=0)).max(axis=1) > 0.02 * means.max()
        return {
            "selectivity": "free",
            "flat_from": int(self._ages[max(min(level, told), 1)]),
            "selectivity_changes": [year for year, has in zip(changes, moved, strict=True) if has],
        }

    def samples(self, sampled: int, first: int) -> Document:
        """A sample counts for no more than its residuals about the pooled stock imply."""
        cell, given = self._cell, sample_conditions(self._cell, sampled, self._future)
        bins = cell.compositions.composition_bin[sampled][: given.key.shape[1]]
        key = np.array([self._by_age(one)[-1] for one in given.key.T]).T
        if len(cell.fleet_names) > 1:
            fleet = cell.fleet_names.index(cell.compositions.composition_fleet[sampled])
            key = key * self.by_year.fleet_share[-1, fleet, :, None]
        found: Document = {"composition": cell.composition_names[sampled]}
        plain = pooling(self._ages, bins)[0]
        if plain.shape != key.shape or not np.allclose(key, plain, atol=1e-3):
            found["age_key"] = _rounded(key.round(5), 3)
        size, rows = given.size, self._sampled_rows(sampled)
        if len(rows := rows[rows >= first]) >= _FEW:
            observed = np.nan_to_num(cell.compositions.observed_composition[rows, sampled, : len(bins)])
            size = min(size, implied_sample_size(observed, self._caught[rows] @ key))
        return found | {"sample_size": round(size)}
