"""The `[performance]` table resolved against a study's years, indices and fleets."""

from __future__ import annotations

import json
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict

from mse.errors import InputError, Problems
from mse.inputs.documents import suggest, validate
from mse.inputs.schema.performance import (
    DEFAULT_STATISTICS,
    WHOLE_PERIOD,
    BiomassLevel,
    Performance,
    Statistic,
    Threshold,
)
from mse.inputs.user_code.functions import IN_PYTHON
from mse.metrics.agreed import agreed_in_results, require_agreed
from mse.metrics.estimates import Sample
from mse.metrics.procedure_results import Period, names, position
from mse.metrics.quantities import Quantities
from mse.metrics.statistics import BUILT_IN, PROBABILITY, SHARE, BiomassReference
from mse.metrics.stored import knows_tac_taken

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr

_OPTIONS = ("limit", "target", "year", "index", "fleet", "closed_at")
_POINTS = {"b_over_b_msy": "BMSY", "b_over_b_lim": "Blim", "b_over_b_trigger": "Btrigger"}
_SCALES = {"depletion": "K", "dynamic_depletion": "dynamic B0"} | _POINTS


@dataclass(frozen=True)
class StudyOutline:
    """What options are checked against. `fleets` is None where they are not known."""

    first_past_year: int
    years: Period
    indices: Sequence[str]
    fleets: Sequence[str] | None
    quantities: Quantities = field(default_factory=Quantities)
    agreed: frozenset[str] = frozenset()
    """Which of b_lim, b_trigger, agreed_f_msy and fbar every trial has."""

    @classmethod
    def of(cls, results: xr.Dataset) -> StudyOutline:
        years = results["year"].values
        past = results["past_year"].values.tolist() if "past_year" in results else []
        projected = Period(int(years[0]), int(years[-1]) - 1)
        members = names(results, "index"), names(results, "fleet")
        first = int([*past, *years][0])
        return cls(first, projected, *members, Quantities.of(results), agreed_in_results(results))


class Options(TypedDict, total=False):
    """A built-in statistic's keyword arguments."""

    limit: BiomassReference
    target: BiomassReference
    year: int
    index: str
    fleet: str | None
    closed_at: float


@dataclass(frozen=True)
class Measure:
    """A chosen statistic with every default filled in. `source` is a built-in name or "file.py:function"."""

    name: str
    source: str
    options: Options
    summary: str
    label: str
    unit: str
    better: str | None
    sentence: str
    function: Callable[..., object] | None = None
    """If Python gave one in place of a file's name."""
    parameters: Mapping[str, object] = field(default_factory=dict)
    """The keyword arguments of a function in a user's file."""

    @property
    def is_custom(self) -> bool:
        return self.source not in BUILT_IN

    @property
    def is_of_stock(self) -> bool:
        return not self.is_custom and BUILT_IN[self.source].of_stock

    @property
    def is_probability(self) -> bool:
        return self.unit == PROBABILITY and self.summary == "mean"

    @property
    def sign(self) -> int:
        """1 if higher is better, −1 if lower is, and 0 if neither."""
        return {"higher": 1, "lower": -1, None: 0}[self.better]

    def sample(self, values: np.ndarray) -> Sample:
        """What the statistic's function returned, ready to be summarised."""
        return Sample.of(values, may_be_unobserved=not self.is_custom and BUILT_IN[self.source].of_index)


@dataclass(frozen=True)
class Plan:
    """Everything that is to be measured and judged."""

    periods: dict[str, Period]
    measures: dict[str, Measure]
    thresholds: list[Threshold]
    trade_offs: list[tuple[str, str]]

    @property
    def traded(self) -> list[Measure]:
        """The statistics that decide dominance."""
        chosen = {name for pair in self.trade_offs for name in pair}
        return [item for item in self.measures.values() if (item.name in chosen if chosen else item.sign)]


def plan_of(results: xr.Dataset) -> Plan:
    """The plan that a results dataset carries."""
    return make_plan(stored_performance(results), StudyOutline.of(results))


def stored_performance(results: xr.Dataset) -> Performance:
    document = json.loads(results.attrs.get("performance", "{}"))
    if not knows_tac_taken(results):
        document.setdefault("statistics", [name for name in DEFAULT_STATISTICS if name != "tac_taken"])
    return validate(Performance, document, "results: performance")


def make_plan(performance: Performance, study: StudyOutline) -> Plan:
    """Resolve the table, or raise an `InputError` with all of its problems."""
    problems = Problems()
    with problems.gather():
        make_periods(performance, study)
    periods = _named_periods(performance, study)
    if performance.listed() == Performance().listed():
        performance = performance.model_copy(update={"statistics": _default_statistics(study)})
    choices = _choices(performance, problems)
    measures = {}
    for name, (place, choice) in choices.items():
        with problems.gather(f"performance.{place}: "):
            measures[name] = make_measure(choice, study)
    for number, threshold in enumerate(performance.thresholds, 1):
        with problems.gather(f"performance.thresholds[{number}]: "):
            _check_threshold(threshold, periods, measures.get(threshold.statistic))
    for name in (name for pair in performance.trade_offs for name in pair):
        if name in measures and not measures[name].sign:
            problems.add(f'performance.trade_offs: "{name}" needs better = "higher" or "lower"')
    problems.raise_any()
    trade_offs = [(x, y) for x, y in performance.trade_offs] or _default_trade_offs(measures)
    return Plan(periods, measures, performance.thresholds, trade_offs)


def _default_statistics(study: StudyOutline) -> list[str]:
    """The usual ones, with what this study allows. An agreed limit takes the place of 0.2 K."""
    catch, *others = DEFAULT_STATISTICS
    chosen = [catch, *["mean_landings", "mean_discards"] * study.quantities.has_discards]
    chosen += ["mean_fbar"] * ("fbar" in study.agreed)
    if "b_lim" in study.agreed:
        chosen += ["ices_risk_1", "ices_risk_2", "ices_risk_3"]
        others.remove("risk_at_least_once")
    return chosen + others


def _named_periods(performance: Performance, study: StudyOutline) -> dict[str, Period]:
    return {WHOLE_PERIOD: study.years} | {name: Period(*ends) for name, ends in performance.periods.items()}


def make_periods(performance: Performance, study: StudyOutline) -> dict[str, Period]:
    """The whole projection, then the named periods, checked to lie within it."""
    periods, problems = _named_periods(performance, study), Problems()
    for name, period in periods.items():
        if period.first < study.years.first or period.last > study.years.last:
            problems.add(f"performance.periods.{name}: {period} is not within the projection, {study.years}")
    problems.raise_any()
    return periods


def _choices(performance: Performance, problems: Problems) -> dict[str, tuple[str, Statistic]]:
    """The listed statistics, then built-ins that only thresholds and trade-offs name, with their places."""
    choices = {item.key: (f"statistics[{n}]", item) for n, item in enumerate(performance.listed(), 1)}
    used = [(f"thresholds[{n}]", item.statistic) for n, item in enumerate(performance.thresholds, 1)]
    used += [(f"trade_offs[{n}]", name) for n, pair in enumerate(performance.trade_offs, 1) for name in pair]
    for place, name in used:
        with problems.gather(f"performance.{place}: "):
            choices.setdefault(name, (place, find_statistic(performance, name)))
    return choices


def find_statistic(performance: Performance, name: str) -> Statistic:
    """The chosen statistic of that name, or else the built-in one with its default options."""
    listed = {item.key: item for item in performance.listed()}
    if name not in listed and name not in BUILT_IN:
        raise InputError(f'there is no statistic "{name}"; {suggest(name, [*listed, *BUILT_IN])}')
    return listed.get(name) or Statistic(statistic=name)


def find_period(periods: dict[str, Period], name: str) -> Period:
    if name not in periods:
        raise InputError(f'there is no period "{name}"; {suggest(name, periods)}')
    return periods[name]


def _check_threshold(threshold: Threshold, periods: dict[str, Period], measure: Measure | None) -> None:
    find_period(periods, threshold.period)
    bounds = [bound for bound in (threshold.at_least, threshold.at_most) if bound is not None]
    if measure is None or all(0 <= bound <= 1 for bound in bounds):
        return
    if measure.unit == PROBABILITY or (measure.unit == SHARE and not measure.is_custom):
        raise InputError(
            f'"{measure.name}" is a {measure.unit}, so its bounds are from 0 to 1, not percentages'
        )


def _default_trade_offs(measures: dict[str, Measure]) -> list[tuple[str, str]]:
    directed = [name for name, measure in measures.items() if measure.sign]
    catch = "mean_landings" if "mean_landings" in directed else "mean_catch"  # dead discards are no gain
    danger = "ices_risk_3" if "ices_risk_3" in directed else "lowest_depletion"
    against = ("final_depletion", danger, "catch_variability")
    usual = [(catch, y) for y in against if {catch, y} <= set(directed)]
    # The usual pairs stand only if they weigh catch against the stock, and not against stability alone.
    if any(y != "catch_variability" for _, y in usual):
        return usual
    return [(directed[0], name) for name in directed[1:]]


def make_measure(choice: Statistic, study: StudyOutline) -> Measure:
    """Fill in a statistic's defaults and words."""
    if not choice.is_custom and choice.statistic not in BUILT_IN:
        raise InputError(f'there is no statistic "{choice.statistic}"; {suggest(choice.statistic, BUILT_IN)}')
    allowed = ("parameters", "unit") if choice.is_custom else BUILT_IN[choice.statistic].options
    for key in (*_OPTIONS, "parameters", "unit"):
        if key not in allowed and getattr(choice, key) not in (None, {}):
            takes = f"it takes {', '.join(allowed)}" if allowed else "it has no options"
            raise InputError(f"{key} does not apply to {choice.statistic}; {takes}")
    return _custom_measure(choice) if choice.is_custom else _built_in_measure(choice, study)


def _custom_measure(choice: Statistic) -> Measure:
    return Measure(
        name=choice.key,
        source=choice.statistic,
        options={},
        summary=choice.summary or ("mean" if choice.unit == PROBABILITY else "median"),
        label=choice.key,
        unit=choice.unit or "",
        better=choice.better,
        sentence=choice.description or f"Computed by {choice.statistic.removeprefix(IN_PYTHON)}.",
        function=choice.function,
        parameters=choice.parameters,
    )


def _built_in_measure(choice: Statistic, study: StudyOutline) -> Measure:
    definition = BUILT_IN[choice.statistic]
    if definition.unit == PROBABILITY and choice.summary not in (None, "mean"):
        raise InputError(f'{choice.statistic} is a probability, so its only summary is "mean"')
    options = _options(choice, definition.options, study)
    levels = [one.variable for one in options.values() if isinstance(one, BiomassReference)]
    require_agreed(choice.statistic, [*definition.needs, *levels], study.agreed)
    quantities = study.quantities
    words = {key: _words(key, value, quantities) for key, value in options.items()}
    words |= {"catch": quantities.catch_title.lower(), "Catch": quantities.catch_title}
    return Measure(
        name=choice.key,
        source=choice.statistic,
        options=options,
        summary=choice.summary or ("mean" if definition.unit == PROBABILITY else "median"),
        label=choice.name or definition.label.format(**words),
        unit=definition.unit,
        better=choice.better or definition.better,
        sentence=choice.description or quantities.worded(definition.sentence).format(**words),
    )


def _options(choice: Statistic, taken: Container[str], study: StudyOutline) -> Options:
    """The checked value, or the default, of each option that is `taken`."""
    options: Options = {}
    if "limit" in taken:
        options["limit"] = _level(choice.limit or 0.2, study.quantities)
    if "target" in taken:
        options["target"] = _level(choice.target or BiomassLevel(b_over_b_msy=1.0), study.quantities)
    if "year" in taken:
        options["year"] = study.years.first if choice.year is None else choice.year
        if not study.first_past_year <= options["year"] <= study.years.last + 1:
            raise InputError(f"year must be from {study.first_past_year} to {study.years.last + 1}")
    if "index" in taken:
        if not study.indices:
            raise InputError("this statistic needs an index, and the model has none")
        options["index"] = _spelled(choice.index or study.indices[0], study.indices, "index")
    if "fleet" in taken:
        options["fleet"] = choice.fleet
        if choice.fleet is not None and study.fleets is not None:
            options["fleet"] = _spelled(choice.fleet, study.fleets, "fleet")
    if "closed_at" in taken:
        options["closed_at"] = choice.closed_at or 0.0
    return options


def _spelled(name: str, known: Sequence[str], kind: str) -> str:
    return known[position(name, list(known), kind)]


def _level(level: float | BiomassLevel, quantities: Quantities) -> BiomassReference:
    if isinstance(level, BiomassLevel):
        if level.spawning_biomass:
            quantities.require_own_units(level.spawning_biomass)
        return BiomassReference(*level.model_dump(exclude_none=True).popitem())
    return BiomassReference("depletion", level)


def _words(key: str, value: object, quantities: Quantities) -> str:
    """An option as it reads in a label or a sentence."""
    match key, value:
        case "fleet", _:
            return f" of {value}" if value else ""
        case "closed_at", _:
            return f"{value:,.10g} t or less" if value else "zero"
        case _, BiomassReference(variable, 1) if variable in _POINTS:
            return _POINTS[variable]
        case _, BiomassReference("spawning_biomass", number):
            return quantities.spawning_amount(number)
        case _, BiomassReference(variable, number):
            return f"{number:,.10g} " + _SCALES[variable]
    return str(value)
