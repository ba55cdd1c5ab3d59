"""The data that a manager holds: the real past, then what has been observed since."""

from collections import deque
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from mse.inputs.limits import MAX_AGE
from mse.inputs.model import Model
from mse.inputs.schema.projection import Projection
from mse.management.manager import KnownData
from mse.rules.observations import Samples, Survey


class RealData(NamedTuple):
    """A model's real data as rules see them, whatever a grid cell or trial makes of them."""

    years: range
    fleets: tuple[str, ...]
    indices: tuple[str, ...]
    total_catch: np.ndarray
    """(year,): as reported, in tonnes."""
    fleet_catch: np.ndarray
    """(year, fleet)"""
    index_values: np.ndarray
    """(year, index)"""
    samples: dict[str, Samples]
    """Proportions are (year, bin)."""
    last_catch: dict[str, float]
    """Of the fleets under a TAC."""
    surveys: dict[str, Survey]
    """Values are (year, age)."""
    reference_points: dict[str, float]
    sampled_ages: dict[str, range]

    @classmethod
    def of(
        cls,
        years: range,
        first_catch: int,
        catch: Mapping[str, np.ndarray],
        indices: Mapping[str, np.ndarray],
        samples: Mapping[str, Samples],
        projection: Projection,
        surveys: Mapping[str, Survey] = MappingProxyType({}),
        sampled_ages: Mapping[str, range] = MappingProxyType({}),
    ) -> Self:
        """From series over `years`. The record starts with the catch, or with an earlier index or sample."""
        by_fleet = np.stack(list(catch.values()), axis=1)
        by_index = np.array(list(indices.values())).reshape(len(indices), len(years)).T
        seen = np.isfinite(by_index).any(axis=1) | (np.array(years) >= first_catch)
        for sample in samples.values():
            seen |= np.isfinite(sample.proportions).any(axis=1)
        for survey in surveys.values():
            seen |= np.isfinite(survey.values).any(axis=1)
        first, outside_tac = int(seen.argmax()), projection.outside_tac
        kept = {
            name: sample._replace(proportions=sample.proportions[first:]) for name, sample in samples.items()
        }
        last = {name: float(tonnes[-1]) for name, tonnes in catch.items() if name not in outside_tac}
        return cls(
            years=years[first:],
            fleets=tuple(catch),
            indices=tuple(indices),
            total_catch=by_fleet.sum(axis=1)[first:],
            fleet_catch=by_fleet[first:],
            index_values=by_index[first:],
            samples=kept,
            last_catch=last,
            surveys={name: one._replace(values=one.values[first:]) for name, one in surveys.items()},
            reference_points=projection.reference_points.model_dump(exclude_none=True),
            sampled_ages=dict(sampled_ages),
        )

    def index_series(self, name: str) -> np.ndarray:
        """(year,)"""
        return self.index_values[:, self.indices.index(name)]


def real_data(model: Model) -> RealData:
    spec, data = model.spec, model.data
    samples = {
        name: Samples(
            sample.bins,
            np.where(sample.sample_size[:, None] > 0, sample.proportions, np.nan),
            spec.compositions[name].kind,
        )
        for name, sample in data.compositions.items()
    }
    tonnes = spec.projection.covered(data.catch.tonnes, data.catch.tonnes, data.landings(spec))
    catch = dict(zip(spec.fleets, tonnes.T, strict=True))
    surveys = {}
    for name, survey in spec.surveys.items():
        ages = np.flatnonzero(np.isfinite(data.surveys[name]).any(axis=0))
        surveys[name] = Survey(
            ages, data.surveys[name][: len(spec.span), ages], survey.timing, survey.plus_group
        )
    indices = {name: index.value for name, index in data.agreed_indices.items()}
    sampled = {
        name: age_range(int(sample.bins[0]), sample.oldest, spec.plus_group)
        for name, sample in data.compositions.items()
        if samples[name].kind == "age"
    }
    return RealData.of(spec.span, spec.years[0], catch, indices, samples, spec.projection, surveys, sampled)


def age_range(youngest: int, oldest: int, plus_group: int) -> range:
    """The plus group holds all older ages."""
    return range(youngest, (oldest if oldest < plus_group else MAX_AGE) + 1)


def matching(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """The known names that are among `names`, in any letter case."""
    return [name for name in known if name.casefold() in map(str.casefold, names)]


class _SimulatedYear(NamedTuple):
    total_catch: np.ndarray
    fleet_catch: np.ndarray
    index_values: np.ndarray
    samples: Mapping[str, np.ndarray]
    surveys: Mapping[str, np.ndarray]


class DataRecord:
    """A year enters the arrays that rules see only once its lag has passed, so none can be peeked at."""

    def __init__(
        self,
        real: RealData,
        replicates: int,
        last_year: int,
        lag: int,
        sampled: Sequence[str],
        surveyed: Sequence[str] = (),
    ) -> None:
        self._real, self._lag, self._filled = real, lag, 0
        self._waiting: deque[_SimulatedYear] = deque()
        count = max(last_year - lag + 1 - real.years[0], 0)
        self._years = np.arange(real.years[0], real.years[0] + count)
        self._total_catch = np.zeros((count, replicates))
        self._fleet_catch = np.zeros((len(real.fleets), count, replicates))
        self._index_values = np.zeros((len(real.indices), count, replicates))
        self._samples = {
            name: np.zeros((count, replicates, len(real.samples[name].bins)))
            for name in matching(sampled, list(real.samples))
        }
        self._surveys = {
            name: np.zeros((count, replicates, len(real.surveys[name].ages)))
            for name in matching(surveyed, list(real.surveys))
        }

    def add(
        self,
        reported: np.ndarray,
        indices: np.ndarray,
        samples: Mapping[str, np.ndarray],
        surveys: Mapping[str, np.ndarray] = MappingProxyType({}),
    ) -> None:
        """A year's catch (fleet, replicate), indices (index, replicate), samples (replicate, bin) and
        surveys (replicate, age)."""
        year = _SimulatedYear(reported.sum(axis=0), reported.copy(), indices.copy(), samples, surveys)
        self._waiting.append(year)

    def for_year(self, year: int) -> KnownData:
        """What is known when the TAC for `year` is set."""
        real, count = self._real, max(year - self._lag + 1 - self._real.years[0], 0)
        new = slice(self._filled, min(count, len(real.years)))
        if new.start < new.stop:
            self._total_catch[new] = real.total_catch[new, None]
            self._fleet_catch[:, new] = real.fleet_catch.T[:, new, None]
            self._index_values[:, new] = real.index_values.T[:, new, None]
            for name, values in self._samples.items():
                values[new] = real.samples[name].proportions[new, None]
            for name, values in self._surveys.items():
                values[new] = real.surveys[name].values[new, None]
        for position in range(max(self._filled, len(real.years)), count):
            simulated = self._waiting.popleft()
            self._total_catch[position] = simulated.total_catch
            self._fleet_catch[:, position] = simulated.fleet_catch
            self._index_values[:, position] = simulated.index_values
            for name, values in self._samples.items():
                values[position] = simulated.samples[name]
            for name, values in self._surveys.items():
                values[position] = simulated.surveys[name]
        self._filled = count
        return KnownData(
            years=self._years[:count],
            index={name: self._index_values[at, :count].T for at, name in enumerate(real.indices)},
            catch=self._total_catch[:count].T,
            fleet_catch={name: self._fleet_catch[at, :count].T for at, name in enumerate(real.fleets)},
            compositions={
                name: real.samples[name]._replace(
                    bins=real.samples[name].bins.copy(), proportions=values[:count].swapaxes(0, 1)
                )
                for name, values in self._samples.items()
            },
            surveys={
                name: real.surveys[name]._replace(
                    ages=real.surveys[name].ages.copy(), values=values[:count].swapaxes(0, 1)
                )
                for name, values in self._surveys.items()
            },
            reference_points=dict(real.reference_points),
            sampled_ages=real.sampled_ages,
        )
