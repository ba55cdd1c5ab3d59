"""Checks of a model against its data: what cannot work, and what is likely a slip."""

import math
from collections.abc import Iterator

import numpy as np

from mse.inputs.checks.at_age import at_age_slips, value_problems
from mse.inputs.checks.projection import NO_SPLIT, like_a_percent, projection_slips
from mse.inputs.data.bundle import ModelData, at_age_sections
from mse.inputs.documents import suggest
from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.observations import Index
from mse.inputs.schema.quantities import Estimate, start_of
from mse.inputs.schema.stock import GrowthTable, KnifeEdge, LengthWeight, VonBertalanffy, WeightAtAge
from mse.inputs.schema.tables import ValuesAtAge, ValuesByYear
from mse.inputs.tables import fold


def catch_split(spec: ModelSpec, data: ModelData) -> np.ndarray:
    """(fleet,): each fleet's share of the TAC; all zero if there was no catch to go by."""
    return spec.projection.shares_of_tac(list(spec.fleets), spec.span, data.catch.tonnes)


def data_problems(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    if not catch_split(spec, data).any():
        yield NO_SPLIT
    yield from _impossible_target(spec, data)
    yield from value_problems(spec, data)
    for name, index in spec.indices.items():
        yield from (f"indices.{name}{problem}" for problem in _index_problems(name, index, spec, data))
    for path, section in at_age_sections(spec):
        listed = [np.array([start_of(value) for value in section.values or []])]
        for values in data.at_age[path].values() if section.file else listed:
            if path == "biology.maturity" and (values.max() > 1 or not values[1:].any()):
                yield f"{path}: must be proportions from 0 to 1, and above 0 at some age past 0"
            elif path == "biology.natural_mortality" and values[-1] == 0:
                yield f"{path}: must be above 0 in the plus group"
            elif not values.any():
                yield f"{path}: is zero at every age"
        if section.file and min(data.at_age[path]) > spec.years[0]:
            yield f"{path}: the first block of {section.file} starts after the first year, {spec.years[0]}"


def _impossible_target(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    """Only the cases that need no fit. The fit names any other target that it cannot reach."""
    target, recruitment = spec.depletion_target, spec.recruitment
    if spec.fished_start or spec.has_catch_at_age or data.by_year:
        return
    if target is None or recruitment.regimes or abs(target.depletion - 1) <= 3 * target.sigma:
        return
    before = spec.span.index(target.year - 1) + 1 if target.year > spec.span[0] else 0
    varies = before and (
        isinstance(spec.biology.growth, GrowthTable)
        or (recruitment.deviations and recruitment.deviations[0] < target.year)
    )
    if varies or any(event.year <= target.year for event in spec.mortality_events.values()):
        return
    if not data.catch.reported[:before].any():
        yield (
            f"depletion_target.year: nothing is caught before {target.year}, so depletion is 1 then and "
            f"cannot be {target.depletion:g}; choose a later year, or give earlier catches"
        )
    elif target.depletion > 1 and recruitment.form != "ricker":
        yield (
            f"depletion_target.depletion: {target.depletion:g} is above the unfished level, 1, which a "
            "fished stock with no recruitment deviations cannot pass"
        )


def _index_problems(name: str, index: Index, spec: ModelSpec, data: ModelData) -> Iterator[str]:
    series = data.indices[name]
    observed = (np.flatnonzero(np.isfinite(series.value)) + spec.span[0]).tolist()
    if unknown := [year for year in index.omit if year <= spec.span[-1] and year not in observed]:
        yield f".omit: there is no observation in {unknown[0]}"
    if index.additional_variance != 0 and observed and not series.has_cv:
        yield ".additional_variance: applies only to a series with CVs"
    for gear in index.gear_catchability if observed else ():
        if fold(gear) not in series.gear:
            hint = suggest(gear, filter(None, series.gear))
            yield f".gear_catchability.{gear}: no row has this gear; {hint}"
    if index.drift_form == "linear" and start_of(index.catchability_drift) * len(spec.span) <= -1:
        yield ".catchability_drift: a linear fall this steep takes q below zero"
    if index.effort and observed:
        year, fleet = index.effort.reference_year, list(spec.fleets).index(index.effort.fleet)
        if year not in observed or data.catch.tonnes[spec.span.index(year), fleet] == 0:
            yield f".effort.reference_year: needs both an observation and a catch in {year}"


def likely_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    """Warnings: rows and columns left unused, and values that look to be in the wrong unit."""
    for part in (data.catch, *data.indices.values(), *data.compositions.values(), data.tags):
        yield from part.warnings if part else ()
    checks = _catch_slips, _index_slips, _composition_slips, _weight_slips, _weightless_ages, _percent_slips
    for check in (*checks, at_age_slips):
        yield from check(spec, data)


def _catch_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    unfished = spec.recruitment.unfished_biomass
    start = start_of(unfished)
    lowest, highest = unfished.bounds if isinstance(unfished, Estimate) else (start, start)
    catch = data.catch.tonnes.sum(axis=1)
    peak = f"The catch of {spec.span[int(catch.argmax())]}, {round(catch.max(), 1):,} t,"
    if catch.max() > min(2 * highest, 10 * start):
        yield f"{peak} is far above the unfished biomass, {start:,.0f} t. Are both in tonnes?"
    elif 0 < catch.max() < 5e-4 * (lowest or start):
        yield f"{peak} is tiny beside the unfished biomass, {start:,.0f} t. Are both in tonnes?"


def _index_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    for name, series in data.indices.items():
        path, seen = f"indices.{name}", np.isfinite(series.value)
        cv, values = series.cv[np.isfinite(series.cv)].max(initial=0), np.sort(series.value[seen])
        if cv > 2:
            yield f"{path}: a CV of {cv:g} looks like a percent or a standard error; {cv:g}% is {cv / 100:g}."
        if len(values):
            lowest, middle, highest = values[0], values[len(values) // 2], values[-1]
            if max(highest / middle, middle / lowest) > 200:
                yield f"{path}: values run from {lowest:g} to {highest:g}. Are all in one unit?"
        if spec.indices[name].file and not len(values):
            yield f"{path}: has no observation within the model's years."
        if given := set(map(fold, spec.indices[name].gear_catchability)):
            others = sorted({gear for gear, used in zip(series.gear, seen, strict=True) if used} - given)
            if len(others) > 1:
                listed = ", ".join(f'"{gear}"' for gear in others)
                yield f"{path}: the gears {listed} have no `gear_catchability`, so they share one q."


def _composition_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    growth = spec.biology.growth
    for name, sample in data.compositions.items():
        path, given, sampled = f"compositions.{name}", spec.compositions[name], sample.sample_size > 0
        if given.file and not sampled.any():
            yield f"{path}: has no sample within the model's years."
        if given.likelihood == "punt_kennedy" and (empty := np.sum(sample.proportions[sampled] == 0)):
            yield f"{path}: this likelihood leaves out the {empty} empty bins; pool them to fit all."
        if given.kind == "length" and isinstance(growth, VonBertalanffy) and sampled.any():
            mean, linf = sample.proportions[sampled].mean(axis=0) @ sample.bins, start_of(growth.linf)
            if mean > 2 * linf or sample.bins[-1] < linf / 10:
                yield f"{path}: the mean length is about {mean:.3g}, but linf is {linf:g}. Are both in cm?"


def _weight_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    growth = spec.biology.growth
    if growth is None:
        return
    length = start_of(growth.linf) if isinstance(growth, VonBertalanffy) else data.mean_length[0.0][-1, -1]
    weights = {"biology": spec.biology.weight} | {
        f"fleets.{name}": f.weight for name, f in spec.fleets.items()
    }
    for path, weight in weights.items():
        if isinstance(weight, LengthWeight):
            grams = math.log(start_of(weight.a) * (1000 if weight.unit == "kg" else 1))
            # The log of Fulton's condition factor, which is near 1 for fish.
            condition = math.log(100) + grams + (start_of(weight.b) - 3) * math.log(length)
            if abs(condition) > math.log(30):
                yield f"{path}.weight: gives an unlikely weight at {length:g} cm. Is the unit {weight.unit}?"


def _weightless_ages(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    """A zero in a table of weights is most often an age that was not sampled."""

    def at_age(path: str, given: ValuesAtAge) -> np.ndarray:
        return data.at_age[path][0] if given.values is None else np.array([*map(start_of, given.values)])

    ages, maturity = np.arange(spec.plus_group + 1), spec.biology.maturity
    if isinstance(maturity, ValuesAtAge):
        mature = at_age("biology.maturity", maturity) > 0
    elif isinstance(maturity, ValuesByYear):
        mature = data.by_year["biology.maturity"].max(axis=0) > 0
    else:
        mature = ages >= (maturity.age if isinstance(maturity, KnifeEdge) else start_of(maturity.a50))
    for path, given in spec.weights.items():
        if isinstance(given, WeightAtAge):
            weight, is_stock = at_age(path, given), path == "biology.weight"
            grown = (np.cumsum(weight) > 0) | (is_stock & mature & (ages > 0))
            if weightless := ages[grown & (weight == 0)].tolist():
                effect = "neither spawn nor count in the catch" if is_stock else "count for nothing there"
                yield f"{path}: is zero at age {', '.join(map(str, weightless))}, so those fish {effect}."


def _percent_slips(spec: ModelSpec, data: ModelData) -> Iterator[str]:
    mortality, spread = spec.biology.natural_mortality, spec.biology.length_at_age
    target = spec.depletion_target
    if isinstance(mortality, float | Estimate):
        yield from like_a_percent("biology.natural_mortality", mortality, 4)
    yield from like_a_percent("biology.length_at_age.cv", spread.cv if spread else None, 1)
    yield from like_a_percent("recruitment.sigma", spec.recruitment.sigma, 3)
    yield from like_a_percent("catch.multiplier", spec.catch.multiplier, 20)
    yield from like_a_percent("depletion_target.depletion", target.depletion if target else None, 2)
    for name, index in spec.indices.items():
        yield from like_a_percent(f"indices.{name}.sigma", index.sigma, 3)
        yield from like_a_percent(f"indices.{name}.catchability_drift", index.catchability_drift, 0.25)
    yield from projection_slips(spec.projection)
