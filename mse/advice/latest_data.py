"""A model's data with the rows that were added to its files after its last year."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, Problems
from mse.inputs.checks.plausibility import likely_slips
from mse.inputs.data.bundle import read_survey
from mse.inputs.data.catch import CatchData, last_catch_year, read_catch
from mse.inputs.data.compositions import CompositionData, read_composition, source_name
from mse.inputs.data.indices import IndexData, index_requests, no_index, read_index, used_columns
from mse.inputs.data.years import UnusedYears
from mse.inputs.limits import MAX_PROJECTED_YEARS
from mse.inputs.model import Model
from mse.inputs.schema.model import ModelSpec
from mse.inputs.tables import Tables
from mse.management.record import RealData, real_data


class LatestData(NamedTuple):
    real: RealData
    """To the newest datum, with NaN for unreported catch. Its `last_catch` is still the model's last."""
    first_year: int
    """The first year after the model's, when procedures start."""
    last_catch_year: int
    warnings: list[str]
    counted: str = "catch"
    """What the TAC and the reported catch count: "landings" or "dead catch", where there are discards."""

    def with_catch(self, tonnes: float) -> RealData:
        """The record with this in place of each catch that is not yet reported."""
        unreported = np.array(self.real.years) > self.last_catch_year
        return self.real._replace(
            total_catch=np.where(unreported, tonnes, self.real.total_catch),
            fleet_catch=np.where(unreported[:, None], tonnes, self.real.fleet_catch),
        )


def read_latest(model: Model, tables: Tables) -> LatestData:
    spec, problems = model.spec, Problems()
    with problems.gather():
        requests = [request for each in index_requests(spec) for request in each.values()]
        taken = used_columns(requests, spec.catch.file, tables)
        catch = read_catch(_until(spec, last_catch_year(spec, tables, taken)), tables, taken)
    with problems.gather():
        far = _until(spec, spec.years[1] + MAX_PROJECTED_YEARS).span
        indices, samples = _observations(model, far, tables)
        surveys = {name: read_survey(_until(spec, far[-1]), name, tables).values for name in spec.surveys}
    problems.raise_any()
    seen = [np.isfinite(index.value) for index in indices.values()] + [
        s.sample_size > 0 for s in samples.values()
    ]
    seen += [np.isfinite(values).any(axis=1) for values in surveys.values()]
    _require_known_landings(model, len(catch.tonnes))
    count = max([len(catch.tonnes), *(np.flatnonzero(years).max(initial=0) + 1 for years in seen)])
    spec = _until(spec, far[count - 1])
    indices, samples = _observations(model, spec.span, tables)
    data = replace(
        model.data,
        catch=catch,
        indices=indices,
        agreed_indices=indices,
        compositions=samples,
        surveys=surveys,
    )
    slips = dict.fromkeys([*data.warnings, *likely_slips(spec, data)])
    warnings = [text for text in slips if not isinstance(text, UnusedYears)]
    unreported = np.full((count - len(catch.tonnes), len(spec.fleets)), np.nan)
    padded = CatchData(np.vstack([catch.reported, unreported]), np.vstack([catch.tonnes, unreported]), ())
    real = real_data(replace(model, spec=spec, data=replace(data, catch=padded)))
    real = real._replace(last_catch=real_data(model).last_catch)
    return LatestData(real, model.spec.years[1] + 1, far[len(catch.tonnes) - 1], warnings)


def _require_known_landings(model: Model, years: int) -> None:
    spec = model.spec
    has_discards = any(fleet.discards for fleet in spec.fleets.values())
    if has_discards and spec.projection.tac_covers == "landings" and years > len(spec.span):
        raise InputError(
            f"{model.where}: the TAC covers landings, and the landed part of the catch after "
            f"{spec.years[1]} is unknown; add those years' catch at age, and extend `years`"
        )


def _until(spec: ModelSpec, year: int) -> ModelSpec:
    return spec.model_copy(update={"years": [spec.years[0], year]})


def _observations(
    model: Model, years: range, tables: Tables
) -> tuple[dict[str, IndexData], dict[str, CompositionData]]:
    """The series that rules see, and the samples."""
    spec, problems = model.spec, Problems()
    indices, samples = {}, {}
    agreed = index_requests(spec)[1]
    for name in spec.indices:
        with problems.gather():
            indices[name] = read_index(agreed[name], years, tables) if name in agreed else no_index(years)
    sources = [source_name(*pair) for pair in spec.compositions.items()]
    for name, composition in spec.compositions.items():
        with problems.gather():
            place = f"{model.where}: compositions.{name}"
            samples[name] = read_composition(
                name, composition, years, spec.plus_group, tables, place, sources
            )
    problems.raise_any()
    return indices, samples
