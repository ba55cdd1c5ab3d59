"""An operating model's data, with the tables that its model file adds."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse.advice import revisions
from mse.advice.latest_data import LatestData
from mse.errors import InputError, Problems
from mse.inputs.data.bundle import first_few
from mse.inputs.data.catch import read_added_catch
from mse.inputs.data.compositions import Binning, read_added_samples, source_name
from mse.inputs.data.indices import added_requests, read_index, unused_columns, unused_rows, used_columns
from mse.inputs.documents import suggest
from mse.inputs.limits import MAX_PROJECTED_YEARS
from mse.inputs.saved import SavedSource
from mse.inputs.schema.fishery import CatchKeys, FleetColumn
from mse.inputs.schema.saved import SavedModelSpec
from mse.management.record import RealData
from mse.rules.observations import Samples
from mse.simulation.real_data import sampled_ages_of, surveys_of

if TYPE_CHECKING:
    from mse.operating_model.model import OperatingModel

_REMEDIES = {
    "dead_catch": "add the dead discards",
    "landings": "take the dead discards out",
}


def counted_by(model: "OperatingModel") -> str:
    """What its TAC covers, in a word or two."""
    return model.projection.tac_covers.replace("_", " ") if model.has_discards else "catch"


def read_added(model: "OperatingModel", source: SavedSource) -> LatestData:
    """A value in a table replaces the model's own, and a year with none keeps it."""
    spec, problems = source.with_paths, Problems()
    problems.add(*(f"{source.where}: {problem}" for problem in _mismatches(spec, model)))
    problems.raise_any()
    record = _Record(model, source, spec)
    steps = [(record.add_index, name) for name in spec.indices]
    steps += [(record.add_samples, name) for name in spec.compositions]
    with problems.gather():
        record.add_catch()
    for add, name in steps:
        try:
            add(name)
        except InputError as error:
            problems.add(*first_few(error.problems))
    problems.raise_any()
    return record.latest()


def _mismatches(spec: SavedModelSpec, model: "OperatingModel") -> Iterator[str]:
    known = {
        "fleets": model.fleets,
        "indices": model.indices,
        "compositions": model.values("composition").tolist(),
    }
    for table, names in known.items():
        for name in getattr(spec, table):
            if name not in names:
                yield f"{table}.{name}: the operating model has none of that name; {suggest(name, names)}"
    if spec.catch is None:
        if spec.fleets:
            yield "fleets: says how to read the catch, but there is no catch.file"
        return
    covered = model.projection.tac_covers
    if model.has_discards and spec.catch.holds is None:
        yield (
            'catch.holds: the model has discards, so say whether the table holds "dead_catch" or "landings"; '
            f"the TAC is on {counted_by(model)}"
        )
    elif model.has_discards and spec.catch.holds != covered:
        yield (
            f'catch.holds: the table holds "{spec.catch.holds}", but rules are tested on "{covered}"; '
            f"{_REMEDIES[covered]}, or change projection.tac_covers and test the procedure again"
        )


class _Record:
    """Every series, over more years than any table may reach."""

    def __init__(self, model: "OperatingModel", source: SavedSource, spec: SavedModelSpec) -> None:
        self._model, self._spec, self._tables, self._where = model, spec, source.tables, source.where
        self._years = range(model.years[0], model.years.stop + MAX_PROJECTED_YEARS)
        self._catch = self._extended(model.counted_catch)
        self._indices = self._extended(model.values("observed_index"))
        self._samples = self._extended(model.values("observed_composition"))
        self._requests, self._names = added_requests(spec.indices), model.values("composition").tolist()
        self._warnings: list[str] = []

    def _extended(self, by_year: np.ndarray) -> np.ndarray:
        return np.concatenate([by_year, np.full((MAX_PROJECTED_YEARS, *by_year.shape[1:]), np.nan)])

    def add_catch(self) -> None:
        model, spec = self._model, self._spec
        if spec.catch is None:
            return
        keys = CatchKeys(spec.catch, {name: spec.fleets.get(name) or FleetColumn() for name in model.fleets})
        taken = used_columns(self._requests.values(), spec.catch.file, self._tables)
        last = dict(zip(model.fleets, model.counted_catch[-1].tolist(), strict=True))
        added = read_added_catch(keys, model.years, last, self._tables, taken)
        tonnes = added.tonnes[: len(self._years)]
        self._warnings += [*added.warnings, *revisions.of_catch(model, tonnes, counted_by(model))]
        np.copyto(self._catch[: len(tonnes)], tonnes, where=np.isfinite(tonnes))

    def add_index(self, name: str) -> None:
        own = self._indices[:, self._model.indices.index(name)]
        added = read_index(self._requests[name], self._years, self._tables)
        revisions.require_one_scale(f"{self._where}: indices.{name}", self._years, own, added.value)
        self._warnings += [*added.warnings, *revisions.of_index(name, self._years, own, added.value)]
        np.copyto(own, added.value, where=np.isfinite(added.value))

    def add_samples(self, name: str) -> None:
        model, at, listed = self._model, self._names.index(name), self._spec.compositions
        kept = self._sampled(name)
        key = model.values("composition_key")[model.weighting.weight.argmax(), -1, at]
        binning = Binning(kept.kind, kept.bins, np.nansum(key, axis=(0, 1, 3)) > 0)
        where, sources = f"{self._where}: compositions.{name}", [source_name(*one) for one in listed.items()]
        added, warnings = read_added_samples(
            name, listed[name], binning, self._years, self._tables, where, sources
        )
        self._warnings += [*warnings, *revisions.of_samples(name, self._years, kept.proportions, added)]
        np.copyto(kept.proportions, added, where=np.isfinite(added))

    def _sampled(self, name: str, years: int | None = None) -> Samples:
        """Its proportions are a view of the record's."""
        at = self._names.index(name)
        bins, kind = (self._model.values(f"composition_{what}")[at] for what in ("bin", "kind"))
        count = np.isfinite(bins).sum()
        return Samples(bins[:count], self._samples[:years, at, :count], kind.item())

    def latest(self) -> LatestData:
        model, spec, requests = self._model, self._spec, tuple(self._requests.values())
        caught = np.isfinite(self._catch).all(axis=1)
        seen = caught | np.isfinite(self._indices).any(axis=1) | np.isfinite(self._samples).any(axis=(1, 2))
        count = int(np.flatnonzero(seen)[-1]) + 1
        real = RealData.of(
            self._years[:count],
            model.description.first_catch_year or model.years[0],
            dict(zip(model.fleets, self._catch[:count].T, strict=True)),
            dict(zip(model.indices, self._indices[:count].T, strict=True)),
            {name: self._sampled(name, count) for name in self._names},
            model.projection,
            surveys_of(model, count),
            sampled_ages_of(model),
        )
        last = dict(zip(model.fleets, self._catch[len(model.years) - 1].tolist(), strict=True))
        unused = [
            *unused_columns(requests, spec.catch.file if spec.catch else "", self._tables),
            *unused_rows(requests, self._tables),
        ]
        return LatestData(
            real._replace(last_catch={name: last[name] for name in real.last_catch}),
            first_year=model.years.stop,
            last_catch_year=self._years[int(caught.sum()) - 1],
            warnings=list(dict.fromkeys([*self._warnings, *unused])),
            counted=counted_by(model),
        )
