"""All of a model's data."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.errors import InputError, Problems
from mse.inputs.data.at_age import AtAgeRequest, MeanLengths, read_at_age, read_growth
from mse.inputs.data.by_year import YearsByAge, read_counts, read_schedule
from mse.inputs.data.catch import CatchData, read_catch
from mse.inputs.data.compositions import CompositionData, read_composition, source_name
from mse.inputs.data.indices import (
    IndexData,
    index_requests,
    no_index,
    read_index,
    unused_columns,
    used_columns,
)
from mse.inputs.data.tags import TagData, read_tags
from mse.inputs.schema.fishery import FISH
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.stock import GrowthTable, WeightAtAge, WeightByYear
from mse.inputs.schema.tables import ValuesAtAge, ValuesByYear
from mse.inputs.tables import Tables

_PROBLEMS_SHOWN = 8


@dataclass(frozen=True)
class ModelData:
    catch: CatchData
    indices: dict[str, IndexData]
    agreed_indices: dict[str, IndexData]
    """The series that rules see."""
    compositions: dict[str, CompositionData]
    tags: TagData | None
    at_age: dict[str, dict[int, np.ndarray]]
    """By path in the model, then by first year."""
    mean_length: dict[float, np.ndarray]
    warnings: tuple[str, ...] = ()
    """Those that belong to no part above."""
    by_year: dict[str, np.ndarray] = field(default_factory=dict)
    """(year + 1, age), by path in the model."""
    catch_at_age: dict[str, np.ndarray] = field(default_factory=dict)
    """(year, age), of fish, by fleet. NaN where there is no observation, as in the next."""
    surveys: dict[str, np.ndarray] = field(default_factory=dict)
    """(year + 1, age)"""

    def summed_catch(self, spec: ModelSpec, name: str) -> tuple[np.ndarray, np.ndarray]:
        """(year,): tonnes landed and discarded, from a fleet's catch at age and its weights by year."""
        fleet, path, caught = spec.fleets[name], f"fleets.{name}", np.nan_to_num(self.catch_at_age[name])
        assert isinstance(fleet.weight, WeightByYear)
        share = self.by_year[f"{path}.discards.landed_share"][:-1] if fleet.discards else 1.0
        landed = share * self.by_year[f"{path}.weight"][:-1] * fleet.weight.tonnes_per_unit
        lost = 0 * landed
        if fleet.discards:
            weight = self.by_year[f"{path}.discards.weight"][:-1] * fleet.discards.weight.tonnes_per_unit
            lost = (1 - share) * weight
        return (caught * landed).sum(axis=1), (caught * lost).sum(axis=1)

    def landings(self, spec: ModelSpec) -> np.ndarray:
        """(year, fleet): the landed part of the reported catch, interpolated in years with none at age."""
        tonnes, years = self.catch.tonnes.copy(), np.arange(len(self.catch.tonnes))
        for at, name in enumerate(spec.fleets):
            if spec.fleets[name].discards:
                landed, lost = self.summed_catch(spec, name)
                known = np.flatnonzero(landed + lost)
                tonnes[:, at] *= np.interp(years, known, landed[known] / (landed + lost)[known])
        return tonnes


def at_age_sections(spec: ModelSpec) -> Iterator[tuple[str, ValuesAtAge]]:
    """Every value of the model that is given at age, with its path."""
    return ((path, value) for path, value in _tabled(spec).items() if isinstance(value, ValuesAtAge))


def _tabled(spec: ModelSpec) -> dict[str, object]:
    """By path: whatever may be a table by age."""
    candidates: dict[str, object] = {f"biology.{key}": value for key, value in spec.biology}
    candidates |= {f"selectivity.{name}": curve for name, curve in spec.selectivity.items()}
    candidates |= {f"fleets.{name}.weight": fleet.weight for name, fleet in spec.fleets.items()}
    candidates |= {f"indices.{name}.weight": index.weight for name, index in spec.indices.items()}
    for name, fleet in spec.fleets.items():
        candidates |= {f"fleets.{name}.discards.{key}": value for key, value in fleet.discards or ()}
    return candidates


def read_survey(spec: ModelSpec, name: str, tables: Tables) -> YearsByAge:
    """With a row for the year after the last catch, which is NaN unless the survey is fitted there."""
    survey = spec.surveys[name]
    years, ages = (
        range(spec.span[0], spec.span.stop + survey.after_catch),
        range(survey.ages[0], survey.ages[1] + 1),
    )
    source = survey.source_of(survey.file, f"surveys.{name}")
    found = read_counts(source, years, ages, spec.plus_group, True, tables)
    after = [(0, int(not survey.after_catch)), (0, 0)]
    return found._replace(values=np.pad(found.values, after, constant_values=np.nan))


def read_data(spec: ModelSpec, tables: Tables, where: str) -> ModelData:
    """Read every table, reporting all their problems at once. Grid cells share the arrays."""
    years, plus_group = spec.span, spec.plus_group
    problems = Problems()

    def read(reader: Callable[..., Any], key: Hashable, *arguments: Any) -> Any:
        try:
            return tables.remember((reader, key, *spec.years, years, plus_group), lambda: reader(*arguments))
        except InputError as error:
            problems.add(*first_few(error.problems))

    units = tuple((name, fleet.column, fleet.mean_weight) for name, fleet in spec.fleets.items())
    fitted, seen = index_requests(spec)
    requests = (*fitted.values(), *seen.values())
    taken = read(used_columns, (requests, spec.catch.file), requests, spec.catch.file, tables)
    reading = spec.catch.source_of(spec.catch.file, ""), spec.catch.unit, *spec.catch.ignore
    catch = read(read_catch, (reading, units, taken), spec, tables, taken)
    indices, agreed = (
        {
            name: read(read_index, own[name], own[name], years, tables)
            if name in own
            else read(no_index, (), years)
            for name in spec.indices
        }
        for own in (fitted, seen)
    )
    compositions, at_age = {}, {}
    sources = tuple(source_name(*pair) for pair in spec.compositions.items())
    for name, sample in spec.compositions.items():
        arguments = name, sample, years, plus_group, tables, f"{where}: compositions.{name}", sources
        compositions[name] = read(read_composition, (name, repr(sample.__dict__), sources), *arguments)
    for path, section in at_age_sections(spec):
        if section.file:
            unit = section.unit if isinstance(section, WeightAtAge) else None
            source = section.source_of(section.file, path)
            request = AtAgeRequest(source, section.column, path.startswith("selectivity"), unit)
            at_age[path] = read(read_at_age, request, request, plus_group, tables)
    tags, lengths, growth = None, MeanLengths({}, ()), spec.biology.growth
    if spec.tags:
        tags = read(read_tags, (repr(spec.tags.__dict__), units), spec.tags, spec, tables)
    if isinstance(growth, GrowthTable):
        lengths = read(read_growth, repr(growth.__dict__), growth, years, plus_group, tables, where)
    by_year, caught, surveys = {}, {}, {}
    for path, given in _tabled(spec).items():
        if isinstance(given, ValuesByYear):
            source = given.source_of(given.file, path)
            by_year[path] = read(read_schedule, (source, spec.ages), source, years, spec.ages, tables)
    for name, fleet in spec.fleets.items():
        if counts := fleet.catch_at_age:
            source = counts.source_of(counts.file, f"fleets.{name}.catch_at_age")
            layout = source, years, spec.ages, plus_group, False
            caught[name] = read(read_counts, layout, *layout, tables), FISH[counts.unit]
    for name, survey in spec.surveys.items():
        surveys[name] = read(read_survey, (name, repr(survey.__dict__)), spec, name, tables)
    problems.raise_any()
    warnings = read(unused_columns, (requests, spec.catch.file), requests, spec.catch.file, tables)
    # The series that rules see may be others than those fitted.
    warnings += tuple(text for name in seen if seen[name] != fitted[name] for text in agreed[name].warnings)
    parts = *at_age.values(), lengths, *by_year.values(), *(c for c, _ in caught.values()), *surveys.values()
    warnings += tuple(text for part in parts for text in part.warnings)
    by_age = {path: part.values for path, part in at_age.items()}
    return ModelData(
        catch,
        indices,
        agreed,
        compositions,
        tags,
        by_age,
        lengths.values,
        warnings,
        by_year={path: part.values for path, part in by_year.items()},
        catch_at_age={name: part.values * fish for name, (part, fish) in caught.items()},
        surveys={name: part.values for name, part in surveys.items()},
    )


def first_few(problems: tuple[str, ...]) -> tuple[str, ...]:
    """One slip can spoil every row of a table, and would bury the problems of the others."""
    if len(problems) <= _PROBLEMS_SHOWN + 1:
        return problems
    file = problems[-1].partition(": row ")[0].partition(": no ")[0]
    return (*problems[:_PROBLEMS_SHOWN], f"{file}: and {len(problems) - _PROBLEMS_SHOWN:,} more problems")
