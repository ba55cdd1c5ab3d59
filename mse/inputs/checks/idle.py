"""Warnings of keys that have no effect where they stand, and of estimates that the fit cannot inform.

They are not errors, because a variant, a trial or a retrospective may rightly leave a key idle.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from mse.inputs.data.bundle import ModelData
from mse.inputs.documents import Section
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.observations import Index
from mse.inputs.schema.projection import Projection
from mse.inputs.schema.quantities import Estimate, YearTable, start_of
from mse.inputs.schema.selectivity import FreeAtAge, FWalk, GaussianAtLength, Logistic
from mse.inputs.schema.stock import LengthWeight

IdleKey = tuple[str, str]
"""A path in the model, and why it is idle."""


def idle_keys(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    for check in (_curves, _indices, _tags, _recruitment, _projection, _by_year):
        yield from _as_warnings(check(spec, data))
    for path, table in _year_tables(spec):
        if max(table.knots()) < spec.span[0]:
            yield f"{path}: its years are all before the model's first, so its last value holds throughout."
    for path, reason in _uninformed(spec, data):
        yield f"{path}: is to be estimated, but {reason}."


def beyond_projection(spec: ModelSpec, last_year: int) -> Iterator[str]:
    """Warnings of what would only happen after a projection's last year of catch."""
    starts = {f"mortality_events.{name}": event.year for name, event in spec.mortality_events.items()}
    starts |= {path: min(table.knots()) for path, table in _year_tables(spec)}
    return _as_warnings(_too_late(starts, last_year))


def idle_in_future(future: Projection, first: int, last: int, *, varies: bool) -> Iterator[str]:
    """The warnings that need no model file, for a projection of these years. Recruitment `varies` or not."""
    tables = dict(_tables_in(_future_sections(future)))
    yield from _as_warnings(_idle_correlation(future, varies=varies))
    for path, table in tables.items():
        yield from _as_warnings(_superseded(path, table, first))
    yield from _as_warnings(_too_late({path: min(one.knots()) for path, one in tables.items()}, last))


def _as_warnings(keys: Iterable[IdleKey]) -> Iterator[str]:
    return (f"{path}: has no effect, as {reason}." for path, reason in keys)


def _too_late(starts: Mapping[str, int], last_year: int) -> Iterator[IdleKey]:
    for path, year in starts.items():
        if year > last_year + 1:
            yield path, f"{year} is after the projection's last year, {last_year}"


def _estimates(path: str, value: object) -> Iterator[str]:
    """The paths of the estimates within a value that have no prior to fall back on."""
    if isinstance(value, Estimate):
        if not value.prior:
            yield path
    elif isinstance(value, YearTable):
        yield from _estimates(path, value.years)
    elif isinstance(value, Section | dict | list):
        for key, item in enumerate(value) if isinstance(value, list) else dict(value).items():
            yield from _estimates(f"{path}.{key}", item)


def _year_tables(spec: ModelSpec) -> Iterator[tuple[str, YearTable]]:
    sections: dict[str, Section] = {"catch": spec.catch}
    sections |= {f"fleets.{name}": fleet for name, fleet in spec.fleets.items()}
    sections |= {f"indices.{name}": index for name, index in spec.indices.items()}
    return _tables_in(sections | _future_sections(spec.projection))


def _future_sections(future: Projection) -> dict[str, Section]:
    return {"projection": future} | {
        f"projection.indices.{name}": one for name, one in future.indices.items()
    }


def _tables_in(sections: Mapping[str, Section]) -> Iterator[tuple[str, YearTable]]:
    for path, section in sections.items():
        for key, value in vars(section).items():
            if type(value) is YearTable and value.years:
                yield f"{path}.{key}", value


def _curves(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    used: set[str | None] = {fleet.selectivity for fleet in spec.fleets.values()}
    used |= {index.selectivity for index in spec.indices.values()}
    last = spec.span[-1]
    for name, curve in spec.selectivity.items():
        path = f"selectivity.{name}"
        if name not in used:
            yield path, "no fleet or index uses it"
        elif isinstance(curve, FreeAtAge):
            for number, run in enumerate(curve.changes, start=1):
                if not curve.model_copy(update={"changes": [run]}).change_years(*spec.years):
                    yield (
                        f"{path}.changes[{number}]",
                        "none of its years is within the model's, after the first",
                    )
        elif not isinstance(curve, FWalk):
            for year in (*map(int, curve.blocks), *data.at_age.get(path, ())):
                if year > last:
                    yield f"{path}.blocks.{year}", f"the future keeps the curve of {last}"
        if isinstance(curve, Logistic) and curve.decline_age is not None:
            tables: list[Section] = [curve, *curve.blocks.values()]
            if not any("decline" in table.model_fields_set for table in tables):
                yield f"{path}.decline_age", "there is no `decline`"


def _indices(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    for name, index in spec.indices.items():
        path, given = f"indices.{name}", index.model_fields_set
        if "sigma_floor" in given and (index.sigma is not None or data.indices[name].has_cv):
            yield (
                f"{path}.sigma_floor",
                "it bounds only a closed-form sigma, and this one is given or from CVs",
            )
        if "drift_form" in given and "catchability_drift" not in given:
            yield f"{path}.drift_form", "there is no `catchability_drift`"
        if index.weight and index.measure == "numbers":
            yield f"{path}.weight", "the index counts numbers"
        future = spec.projection.indices.get(name)
        if future and future.series and index.file is None:
            yield f"projection.{path}.series", "the index has no `file`"
        if index.series and index.file is None and name not in spec.simulation.indices:
            yield f"{path}.series", "the index has no `file`"


def _tags(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    if spec.tags and data.tags:
        if not data.tags.fitted.any():
            yield "tags", "no tagged fish is at large within its years and ages"
        if spec.tags.likelihood == "poisson" and "sigma" in spec.tags.model_fields_set:
            yield "tags.sigma", "the likelihood is the Poisson"


def _recruitment(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    serial, deviations = spec.recruitment.serial_correlation, spec.recruitment.deviations
    if serial and deviations and serial.from_year > deviations[1]:
        yield "recruitment.serial_correlation", f"the last deviation, {deviations[1]}, is before `from_year`"


def _projection(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    future, past = spec.projection, spec.recruitment
    is_noisy = future.recruitment_sigma or (future.recruitment_sigma is None and start_of(past.sigma))
    return _idle_correlation(future, varies=bool(is_noisy or past.deviations))


def _idle_correlation(future: Projection, *, varies: bool) -> Iterator[IdleKey]:
    if future.recruitment_autocorrelation and not varies:
        yield "projection.recruitment_autocorrelation", "recruitment has a sigma of 0"


def _by_year(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    for path, table in _year_tables(spec):
        yield from _superseded(
            path, table, spec.span[-1] + 1 if path.startswith("projection") else spec.span[0]
        )
        if path.endswith("likelihood_weight") and min(table.knots()) > spec.span[-1]:
            yield path, f"its years are all after the model's last, {spec.span[-1]}"


def _superseded(path: str, table: YearTable, first: int) -> Iterator[IdleKey]:
    """A value before the first year counts only if it is the one in force then."""
    if years := [year for year in table.knots() if year <= first][:-1]:
        scope = "projection" if path.startswith("projection") else "model"
        yield f"{path}.{years[-1]}", f"it is replaced before the {scope}'s first year, {first}"


def _is_fitted(index: Index, values: np.ndarray) -> bool:
    return bool(np.isfinite(values).any()) and index.likelihood_weight != 0


def _uninformed(spec: ModelSpec, data: ModelData) -> Iterator[IdleKey]:
    """Estimates on which no term of the objective depends."""
    last, biology = spec.span[-1], spec.biology
    idle: list[tuple[str, object, str]] = []
    fitted = {name for name, index in spec.indices.items() if _is_fitted(index, data.indices[name].value)}
    sampled = {
        name: sample
        for name, sample in spec.compositions.items()
        if sample.likelihood_weight and data.compositions[name].sample_size.any()
    }
    has_tags = bool(spec.tags and spec.tags.recaptures and spec.tags.likelihood_weight)
    at_age = spec.has_catch_at_age or spec.surveys
    if not (fitted or sampled or at_age or has_tags or spec.depletion_target or spec.simulation.indices):
        idle.append(("biology", biology, "the model has no data to fit"))
        idle.append(("recruitment", spec.recruitment, "the model has no data to fit"))
    for name in spec.indices.keys() - fitted:
        idle.append((f"indices.{name}", spec.indices[name], "the index has no observation in the fit"))
    informed: set[str | None] = {fleet.selectivity for fleet in spec.fleets.values()}
    informed |= {spec.indices[name].selectivity for name in fitted}
    informed |= {spec.gear_of(sample).selectivity for sample in sampled.values()}
    for name in spec.selectivity.keys() - informed:
        idle.append((f"selectivity.{name}", spec.selectivity[name], "no fleet or fitted data use the curve"))
    for name in spec.compositions.keys() - sampled.keys():
        idle.append((f"compositions.{name}", spec.compositions[name], "it has no sample in the fit"))
    if not has_tags:
        idle.append(("tags", spec.tags, "no recapture is fitted"))
    for name, event in spec.mortality_events.items():
        if event.year > last:
            idle.append((f"mortality_events.{name}", event, f"{event.year} is after the data"))
    for path, table in _year_tables(spec):
        late = [(year, value) for year, value in table.knots().items() if year > last]
        if table.interpolate:
            late = late[1:]  # the line towards the first late value runs through years with data
        idle.append((path, dict(late), f"the data end in {last}"))
    uses_lengths, uses_spread = _use_of_lengths(spec)
    if not uses_lengths:
        idle.append(("biology.growth", biology.growth, "nothing uses lengths"))
    if not uses_spread:
        idle.append(("biology.length_at_age", biology.length_at_age, "nothing uses the spread of lengths"))
    yield from sorted((place, reason) for path, value, reason in idle for place in _estimates(path, value))


def _use_of_lengths(spec: ModelSpec) -> tuple[bool, bool]:
    """Whether the model uses mean lengths, and whether it uses the stock's spread about them."""
    spreads = [weight.average for weight in spec.weights.values() if isinstance(weight, LengthWeight)]
    spreads += [True for curve in spec.selectivity.values() if isinstance(curve, GaussianAtLength)]
    spreads += [
        sample.length_at_age is None for sample in spec.compositions.values() if sample.kind == "length"
    ]
    return bool(spreads), any(spreads)
