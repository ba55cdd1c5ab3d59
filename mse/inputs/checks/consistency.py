"""Checks across a model's tables: names that must exist, and years and ages that must be in range."""

from collections.abc import Iterator

from mse.inputs.checks.at_age import age_problems, option_problems
from mse.inputs.checks.projection import (
    Outline,
    correlation_problems,
    outside,
    past_plus_group,
    projection_problems,
    unknown,
)
from mse.inputs.checks.random_effects import random_effect_problems
from mse.inputs.data.bundle import at_age_sections
from mse.inputs.limits import MAX_LENGTH, MAX_PARAMETERS, MAX_SERIES, MAX_YEARS
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.selectivity import FreeAtAge, FWalk, GaussianAtLength, GivenAtAge
from mse.inputs.schema.stock import KnifeEdge, LengthWeight
from mse.inputs.tables import fold


def size_problems(spec: ModelSpec) -> Iterator[str]:
    """What must hold before any table is read into arrays."""
    if spec.equilibrium_year is not None and spec.equilibrium_year > spec.years[0]:
        yield f"equilibrium_year: must not be after the first year of catch, {spec.years[0]}"
    if len(spec.span) > MAX_YEARS:
        yield f"years: the model spans {len(spec.span):,} years; the limit is {MAX_YEARS:,}"
    yield from age_problems(spec)
    counts = {
        "surveys": len(spec.surveys),
        "selectivity": len(spec.selectivity),
        "fleets": len(spec.fleets),
        "indices": len(spec.indices),
        "compositions": len(spec.compositions),
        "grid": len(spec.grid),
    }
    for key, count in counts.items():
        if count > MAX_SERIES:
            yield f"{key}: there are {count:,}; the limit is {MAX_SERIES:,}"
    free = sum(
        (len(curve.change_years(*spec.years)) + 1) * (curve.ages[1] - curve.ages[0] + 1)
        for curve in spec.selectivity.values()
        if isinstance(curve, FreeAtAge)
    )
    walks = (curve.ages for curve in spec.selectivity.values() if isinstance(curve, FWalk))
    free += sum(len(spec.span) * (last - first + 1) for first, last in walks)
    free += len(spec.span) * (len(spec.ages) - 1) * bool(spec.biology.survival_sigma)
    if free > MAX_PARAMETERS:
        yield f"selectivity: asks for {free:,} parameters; the limit is {MAX_PARAMETERS:,}"


def structure_problems(spec: ModelSpec) -> Iterator[str]:
    for check in (_names, _ages, _years, _lengths, _blocks, option_problems, random_effect_problems):
        yield from check(spec)
    outline = Outline(
        years=spec.span,
        plus_group=spec.plus_group,
        fleets=list(spec.fleets),
        indices=list(spec.indices),
        compositions=list(spec.compositions),
        curves=list(spec.selectivity),
        deviations=spec.recruitment.deviations,
    )
    yield from projection_problems(spec.projection, outline)


def _names(spec: ModelSpec) -> Iterator[str]:
    for table, names in (
        ("fleets", spec.fleets),
        ("indices", spec.indices),
        ("surveys", spec.surveys),
        ("compositions", spec.compositions),
    ):
        if len({fold(name) for name in names}) < len(names):
            yield f"{table}: two names differ only in letter case"
    if "year" in map(fold, spec.fleets):
        yield 'fleets: a fleet cannot be called "year"'
    for name in spec.catch.ignore:
        if fold(name) in map(fold, spec.fleets):
            yield f'catch.ignore: "{name}" is a fleet; to leave its catch out, remove it from [fleets] too'
    if spec.extends is not None:
        yield "extends: cannot be overridden; it is read only from the top of a model file"
    for name, fleet in spec.fleets.items():
        yield from unknown(f"fleets.{name}.selectivity", fleet.selectivity, spec.selectivity)
    for name, index in spec.indices.items():
        yield from unknown(f"indices.{name}.selectivity", index.selectivity, spec.selectivity)
        yield from unknown(f"indices.{name}.survey", index.survey, spec.surveys)
        if index.effort:
            yield from unknown(f"indices.{name}.effort.fleet", index.effort.fleet, spec.fleets)
    selecting = [name for name, index in spec.indices.items() if index.measure != "recruits"]
    for name, composition in spec.compositions.items():
        yield from unknown(f"compositions.{name}.fleet", composition.fleet, spec.fleets)
        yield from unknown(f"compositions.{name}.index", composition.index, selecting)
    for name in spec.simulation.indices:
        yield from unknown(f"simulation.indices.{name}", name, spec.indices)
    for name in spec.simulation.compositions:
        yield from unknown(f"simulation.compositions.{name}", name, spec.compositions)


def _ages(spec: ModelSpec) -> Iterator[str]:
    ranges = {"tags.ages": spec.tags.ages if spec.tags else None}
    ranges |= {
        f"selectivity.{name}.ages": c.ages for name, c in spec.selectivity.items() if isinstance(c, FreeAtAge)
    }
    for name, index in spec.indices.items():
        ranges |= {
            f"indices.{name}.ages": index.ages,
            f"indices.{name}.standardise_ages": index.standardise_ages,
        }
    ranges |= {f"compositions.{name}.ages": sample.ages for name, sample in spec.compositions.items()}
    ranges |= {f"mortality_events.{name}.ages": event.ages for name, event in spec.mortality_events.items()}
    for path, ages in ranges.items():
        yield from past_plus_group(path, ages, spec.plus_group)
    maturity = spec.biology.maturity
    if isinstance(maturity, KnifeEdge) and maturity.age > spec.plus_group:
        yield f"biology.maturity.age: {maturity.age:g} is past the plus group, {spec.plus_group}"
    for path, given in at_age_sections(spec):
        lists = {path: given.values}
        if isinstance(given, GivenAtAge):
            lists |= {f"{path}.blocks.{year}": block.values for year, block in given.blocks.items()}
        for place, values in lists.items():
            if values is not None and len(values) != spec.plus_group + 1:
                yield f"{place}.values: needs {spec.plus_group + 1}, for ages 0 up (got {len(values)})"


def _years(spec: ModelSpec) -> Iterator[str]:
    first, last, recruitment = spec.span[0], spec.span[-1], spec.recruitment
    yield from outside(
        "recruitment.deviations", recruitment.deviations, first, last + 1 - spec.recruitment_lag
    )
    yield from outside("recruitment.regimes", map(int, recruitment.regimes), first + 1, last)
    if spec.depletion_target:
        yield from outside("depletion_target.year", [spec.depletion_target.year], first, last + 1)
    for name, event in spec.mortality_events.items():
        yield from outside(f"mortality_events.{name}.year", [event.year], first, 9999)
    for name, index in spec.simulation.indices.items():
        yield from outside(f"simulation.indices.{name}.years", index.years, first, last)
    for name, sample in spec.simulation.compositions.items():
        yield from outside(f"simulation.compositions.{name}.years", sample.years, first, last)
    if serial := recruitment.serial_correlation:
        if recruitment.deviations and serial.from_year <= recruitment.deviations[0]:
            yield "recruitment.serial_correlation.from_year: must be after the first deviation's year"
        yield from correlation_problems(
            "recruitment.serial_correlation.years", serial.years, recruitment.deviations
        )


def _lengths(spec: ModelSpec) -> Iterator[str]:
    """What uses lengths needs growth, and what uses their distribution needs its spread."""
    biology = spec.biology
    needs_spread = {path: w.average for path, w in spec.weights.items() if isinstance(w, LengthWeight)}
    for name, curve in spec.selectivity.items():
        if isinstance(curve, GaussianAtLength):
            needs_spread[f"selectivity.{name}"] = True
            if (longest := curve.lengths[1]) > MAX_LENGTH:
                yield f"selectivity.{name}.lengths: runs to {longest:,} cm; the limit is {MAX_LENGTH:,}"
            low, high = curve.normalise or curve.lengths
            if high < curve.lengths[0] or low > curve.lengths[1]:
                yield f"selectivity.{name}.normalise: does not overlap `lengths`"
    for name, composition in spec.compositions.items():
        if composition.kind == "length":
            needs_spread[f"compositions.{name}"] = composition.length_at_age is None
    for path, spread in needs_spread.items():
        if biology.growth is None:
            yield f"{path}: needs `biology.growth`"
        if spread and biology.length_at_age is None:
            yield f"{path}: needs `biology.length_at_age`"


def _blocks(spec: ModelSpec) -> Iterator[str]:
    for name, curve in spec.selectivity.items():
        if isinstance(curve, FreeAtAge | FWalk):
            continue
        if isinstance(curve, GivenAtAge) and curve.file and curve.blocks:
            yield f"selectivity.{name}: with a `file`, blocks are its columns, headed by their first years"
        years = sorted(curve.blocks, key=int)
        for year, following in zip(years, [*years[1:], None], strict=False):
            if int(year) <= spec.span[0]:
                yield f"selectivity.{name}.blocks.{year}: must start after the first year, {spec.span[0]}"
            if curve.blocks[year].interpolate and (following is None or curve.blocks[following].interpolate):
                yield f"selectivity.{name}.blocks.{year}: `interpolate` needs a given curve on either side"
