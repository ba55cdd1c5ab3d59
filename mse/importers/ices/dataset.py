"""A stock's tables as the variables of an operating model, whose ages run from 0 to a plus group."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mse.importers.ices.fishery import Fishery
from mse.importers.ices.history import History
from mse.importers.ices.recruitment import Recruitment, of_cells, sex_ratio
from mse.importers.ices.samples import CatchSamples
from mse.importers.ices.surveys import AtAge, Index

FLEET, SAMPLES = "Fishery", "Catch_at_age"
_TABLE = "cell year sex age"
_FORMS = {"segmented": "hockey_stick"}


class Variables:
    def __init__(self, past: History, iterations: np.ndarray) -> None:
        """`iterations` is (cell,): the one that each takes its past from."""
        self._past, self._iterations = past, iterations
        self._padding = past.ages[0], int(not past.has_plus_group)
        ages = range(past.ages.stop + self._padding[1])
        self.dataset = xr.Dataset(coords={"year": past.years, "age": ages, "fleet": [FLEET]})

    def _add(self, name: str, axes: str, values: np.ndarray, fill: float = 0.0) -> None:
        """`values` are by iteration or by cell, and have `fill` at the ages that the assessment lacks."""
        names = axes.split()
        if names[-1] == "age":
            values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [self._padding], constant_values=fill)
        if names[0] == "cell" and len(values) == 1:
            names, values = names[1:], values[0]
        self.dataset[name] = names, values

    def _by_iteration(self, name: str, axes: str, values: np.ndarray, fill: float = 0.0) -> None:
        self._add(name, axes, values if len(values) == 1 else of_cells(values, self._iterations), fill)

    def add_stock(self, fbar_ages: tuple[int, int] | None, survival_sigma: np.ndarray | None) -> None:
        past = self._past
        tables = {"natural_mortality": past.natural_mortality, "fecundity": past.fecundity}
        if past.spawning_time:
            tables |= {
                "f_before_spawning": past.f_before_spawning,
                "m_before_spawning": past.m_before_spawning,
            }
        for name, values in tables.items():
            self._by_iteration(name, _TABLE, values)
        if not past.has_plus_group:
            self.dataset["natural_mortality"].values[..., -1] = 1.0
        self._by_iteration("recruit_share", "cell year sex", sex_ratio(past))
        if fbar_ages:
            fbar = past.fbar(fbar_ages)
            self._by_iteration("fbar", "cell year", fbar if past.has_last_f else _without_last(fbar))
        if survival_sigma is not None:
            self._add("survival_sigma", "age", survival_sigma)
        self.dataset.update(
            {"spawning_time": past.spawning_time, "settlement_time": past.ages[0], "as_assessed": 1}
        )

    def add_recruitment(self, found: Recruitment) -> None:
        """With the numbers, as recruits that the assessment does not give are on each cell's curve."""
        past, fits = self._past, found.fits
        numbers, biomass, recruits, ratio = (
            of_cells(one, self._iterations)
            for one in (past.numbers, past.spawning_biomass, past.recruits, sex_ratio(past))
        )
        if not past.has_last_recruits:
            recruits[:, -1] = [fit.mean(own[-1 - found.lag]) for fit, own in zip(fits, biomass, strict=True)]
            numbers[:, -1, :, 0] = recruits[:, -1, None] * ratio[:, -1]
            if found.lag:
                before = past.f * past.f_before_spawning + past.natural_mortality * past.m_before_spawning
                per_fish = of_cells(past.fecundity * np.exp(-before), self._iterations)
                biomass[:, -1] = (numbers * per_fish)[:, -1].sum(axis=(1, 2))
        self._add("numbers", _TABLE, numbers)
        self._add("spawning_biomass", "cell year", biomass)
        self._add("recruitment", "cell year", recruits)
        unseen = len(past.years) - len(found.years)
        deviations = np.pad(found.residuals, [(0, 0), (0, unseen)], constant_values=np.nan)
        self._add("recruitment_deviation", "cell year", deviations)
        for name, values in zip(
            ("unfished_biomass", "unfished_recruits", "steepness"), found.by_steepness, strict=True
        ):
            self._add(name, "cell", values)
        self._add("recruitment_form", "cell", np.array([_FORMS.get(fit.curve, fit.curve) for fit in fits]))
        self._add("recruitment_sigma", "cell", np.array([fit.sigma for fit in fits]))
        self.dataset.update({"recruitment_lag": found.lag, "unseen_cohorts": unseen})

    def add_fishery(self, fishery: Fishery) -> None:
        self.dataset["catch_equation"] = "baranov"
        self._by_iteration("selectivity", _TABLE, fishery.selectivity)
        self._by_iteration("catch_weight", _TABLE, fishery.landed_weight)
        if (fishery.landed_share < 1).any():
            self._by_iteration("retention", _TABLE, fishery.landed_share, fill=1.0)
            self._by_iteration("discard_weight", _TABLE, fishery.discard_weight)
        catch = _without_last(fishery.catch)
        self._by_iteration("catch", "cell year", catch)
        self._by_iteration("assessed_catch", "cell year fleet", catch[..., None])
        harvested = (self._past.caught / self._past.numbers.clip(1e-300)).max(axis=(2, 3))
        self._by_iteration("harvest_rate", "cell year", _without_last(harvested))
        self._add("reported_catch", "year fleet", _without_last(fishery.reported_catch)[:, None])
        self._add("reported_landings", "year fleet", _without_last(fishery.reported_landings)[:, None])

    def add_samples(self, samples: CatchSamples | None) -> None:
        if samples is None:
            return
        ages = np.array(self._past.ages)
        self.dataset.coords["composition"] = [SAMPLES]
        self._add("composition_bin", "composition bin", 1.0 * ages[None])
        self._add(
            "composition_key",
            "composition age bin",
            1.0 * (self.dataset["age"].values[:, None] == ages)[None],
        )
        self._add("observed_composition", "year composition bin", samples.proportions[:, None])
        described = {"composition_kind": "age", "composition_fleet": FLEET, "sample_size": samples.size}
        for name, value in (described | {"composition_index": "", "composition_season": 1}).items():
            self._add(name, "composition", np.array([value]))

    def add_surveys(self, surveys: Sequence[AtAge]) -> None:
        if not surveys:
            return
        self.dataset.coords["survey"] = [one.name for one in surveys]
        self._add(
            "observed_survey", "year survey age", np.stack([one.observed for one in surveys], 1), np.nan
        )
        self._add("survey_timing", "survey", np.array([one.timing for one in surveys]))
        self._add("survey_plus_group", "survey", np.array([float(one.plus_group) for one in surveys]))
        for name in ("catchability", "sigma"):
            values = np.stack([getattr(one, name) for one in surveys], 1)
            self._by_iteration(f"survey_{name}", "cell survey age", values, np.nan)

    def add_indices(self, indices: Sequence[Index]) -> None:
        if not indices:
            return

        def stacked(name: str, axis: int) -> np.ndarray:
            return np.stack(np.broadcast_arrays(*(getattr(one, name) for one in indices)), axis)

        self.dataset.coords["index"] = [one.name for one in indices]
        self._add("observed_index", "year index", stacked("observed", 1))
        self._add("index_timing", "index", stacked("timing", 0))
        self._add("likely_fleet", "index", np.full(len(indices), ""))
        self._by_iteration("catchability", "cell index", stacked("catchability", 1))
        self._by_iteration("index_residual", "cell year index", residual := stacked("residual", 2))
        sigma = np.nanstd(residual, axis=1, ddof=1, keepdims=True) + 0 * residual
        self._by_iteration("index_sigma", "cell year index", sigma)
        years, sexes = self._past.numbers.shape[1:3]
        for name in ("selectivity", "weight"):
            values = stacked(name, 2)
            values = np.broadcast_to(values, (len(values), years, len(indices), sexes, values.shape[-1]))
            self._by_iteration(f"index_{name}", "cell year index sex age", values)


def _without_last(by_year: np.ndarray) -> np.ndarray:
    return np.concatenate([by_year[..., :-1], np.full_like(by_year[..., -1:], np.nan)], axis=-1)
