"""FLR's stocks and indices (Kell et al. 2007), from the objects of an R file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.importers.assessment import Findings
from mse.importers.ices.rfiles.values import RValue
from mse.importers.ices.tables import FLR_BIOLOGY, FLR_OPTIONAL, FLR_TOTALS, StockTables, Survey, sexes_of
from mse.inputs.limits import MAX_AGE, MAX_CELLS, MAX_YEARS


@dataclass(frozen=True)
class _Quant:
    """An FLQuant of one season and one area."""

    source: RValue
    values: np.ndarray
    """(iteration, year, unit, age)"""
    age_labels: list[str]
    year_labels: list[str]
    unit_labels: list[str]

    @property
    def units(self) -> str:
        return self.source.slot("units").text()

    @property
    def years(self) -> range:
        return _run(self.source, self.year_labels, "years", 9999, MAX_YEARS)

    @property
    def ages(self) -> range:
        return _run(self.source, self.age_labels, "ages", MAX_AGE, MAX_AGE + 1)


def is_stock(value: RValue) -> bool:
    """By its slots too, for other packages extend the class under names of their own."""
    return "FLStock" in value.classes or all(value.slot(slot) for slot in ("harvest.spwn", "stock.n", "mat"))


def is_index(value: RValue) -> bool:
    return bool(value.slot("index")) and any(name.startswith("FLIndex") for name in value.classes)


@np.errstate(all="ignore")  # impossible values are refused once they are given a meaning
def read_stock(stock: RValue, name: str, path: Path) -> StockTables:
    findings = Findings()
    quants = {table: _quant(stock.slot(slot)) for table, slot in (FLR_BIOLOGY | FLR_OPTIONAL).items()}
    totals = {total: _quant(stock.slot(total)) for total in FLR_TOTALS if stock.slot(total)}
    main = quants["numbers"]
    years, ages, sexes = main.years, main.ages, sexes_of(main.unit_labels)
    if sexes is None:
        raise main.source.problem(
            f"its units ({_some(main.unit_labels)}) are not two sexes; "
            'name them "F" and "M" if they are, or else join them with nounit() in R'
        )
    for quant in quants.values():
        _check_labels(quant, main, findings)
    iterations = _iterations([*quants.values(), *totals.values()])
    tables = {table: _unrepeated(quant.values[:, :, list(sexes.values())]) for table, quant in quants.items()}
    given = {table: values for table, values in tables.items() if table in FLR_BIOLOGY or _holds_any(values)}
    if not (tables["numbers"] > 0).any():  # some scripts fill the slot with zeros until it is assessed
        given.pop("numbers", None)
    if "numbers" in given and "f" in given:
        _harvest_as_f(given, quants["f"], findings)
    elif given.pop("numbers", None) is not None:
        findings.warn("The stock has numbers (stock.n) but no F (harvest), so it counts as not assessed.")
    elif given.pop("f", None) is not None:
        findings.warn("The stock has F (harvest) but no numbers (stock.n), so it counts as not assessed.")
    span = _range(stock)
    units = {table: quant.units for table, quant in (quants | totals).items() if quant.units}
    return StockTables(
        name=stock.slot("name").text() or name,
        program="FLR",
        files=[path],
        years=years,
        ages=ages,
        totals={
            total: _unrepeated(quant.values.sum(axis=(2, 3)))
            for total, quant in totals.items()
            if quant.year_labels == main.year_labels and _holds_any(quant.values)
        },
        units=units | ({"f": "f"} if "f" in given else {}),
        sexes=tuple(sexes),
        plus_group=True if span.get("plusgroup") == ages[-1] else None,
        fbar_ages=_fbar_ages(span, ages, findings),
        first_is_estimate=iterations == 1,
        draws=f"the {iterations:,} iterations of the FLStock" if iterations > 1 else "",
        findings=findings,
        **given,  # type: ignore[arg-type]
    )


@np.errstate(all="ignore")
def read_index(index: RValue, name: str) -> Survey:
    """Its `plusgroup` is not read: FLR sets that to the last age unless told otherwise."""
    quant, span = _quant(index.slot("index")), _range(index)
    values, kind = quant.values, index.slot("type").text().lower()
    if not _holds_any(values) and index.slot("catch.n") and index.slot("effort"):
        caught, effort = _quant(index.slot("catch.n")).values, _quant(index.slot("effort")).values
        if caught.shape == values.shape and effort.shape == (*values.shape[:3], 1):
            values = caught / np.where(effort > 0, effort, np.nan)
    values = _unrepeated(np.where(np.isfinite(values) & (values >= 0), values, np.nan))
    is_biomass = len(quant.age_labels) == 1 and (
        "FLIndexBiomass" in index.classes or kind == "biomass" or not quant.age_labels[0].isdecimal()
    )
    remark = ""
    if kind == "partial" or (kind == "biomass" and not is_biomass):
        remark = f'{name} is left out: an index of the type "{kind}" does not count fish at age.'
    elif values.shape[2] > 1:
        remark = f"{name} is left out: it is given by unit ({_some(quant.unit_labels)})."
    if remark:
        return Survey(name, quant.years, None, np.nan, np.full((values.shape[1], 1), np.nan), remark=remark)
    if len(values) > 1:
        remark = f"{name} differs among its {len(values):,} iterations, so their median is used."
    timing = (span.get("startf", np.nan) + span.get("endf", np.nan)) / 2
    return Survey(
        name,
        quant.years,
        None if is_biomass else quant.ages,
        timing if 0 <= timing <= 1 else np.nan,
        np.median(values[:, :, 0], axis=0),
        remark=remark,
    )


def _quant(quant: RValue) -> _Quant:
    values = quant.numbers()
    if values.ndim not in (5, 6) or not values.size:  # the first FLQuants had no iterations
        raise quant.problem("should be an FLQuant: an array by age, year, unit, season, area and iteration")
    dimensions = quant.slot("dimnames").elements
    labels = [names.texts() for _, names in dimensions]
    if [len(names) for names in labels[:3]] != list(values.shape[:3]):
        raise quant.problem("its ages, years or units have no names")
    if dimensions[0][0].lower() in ("len", "length"):
        raise quant.problem("is by length, and only a stock by age can be imported")
    for count, what, remedy in zip(
        values.shape[3:5], ("seasons", "areas"), ("noseason", "noarea"), strict=True
    ):
        if count > 1:
            raise quant.problem(
                f"has {count} {what}, and FLR objects are imported with only one; "
                f"join them with {remedy}() or simplify() in R"
            )
    values = values.reshape(*values.shape[:3], -1).transpose(3, 1, 2, 0)
    if len(values) > MAX_CELLS:
        raise quant.problem(f"has {len(values):,} iterations, and the limit is {MAX_CELLS:,}")
    return _Quant(quant, values, labels[0], labels[1], labels[2])


def _run(source: RValue, labels: list[str], what: str, highest: int, most: int) -> range:
    found = [re.fullmatch(r"\s*([0-9]{1,9})\+?\s*", label) for label in labels]
    numbers = [int(match[1]) if match else -1 for match in found]
    run = range(numbers[0], numbers[0] + len(numbers))
    if numbers != list(run) or run[0] < 0 or run[-1] > highest:
        raise source.problem(
            f"its {what} ({_some(labels)}) should be whole numbers up to {highest}, in steps of one"
        )
    if len(run) > most:
        raise source.problem(f"has {len(run):,} {what}, and the limit is {most:,}")
    return run


def _check_labels(quant: _Quant, main: _Quant, findings: Findings) -> None:
    if quant.values.shape[1:] != main.values.shape[1:]:
        shapes = ["{3} ages, {1} years and {2} units".format(*each.values.shape) for each in (quant, main)]
        raise quant.source.problem(f"has {shapes[0]}, but stock.n has {shapes[1]}")
    for what, own, wanted in (
        ("ages", quant.age_labels, main.age_labels),
        ("years", quant.year_labels, main.year_labels),
        ("units", quant.unit_labels, main.unit_labels),
    ):
        if own != wanted and len(own) > 1:
            findings.warn(
                f"The {what} of {quant.source.place} ({_some(own)}) are not those of stock.n "
                f"({_some(wanted)}). They are matched by position, as FLR does."
            )


def _iterations(quants: list[_Quant]) -> int:
    most = max(len(quant.values) for quant in quants)
    for quant in quants:
        if len(quant.values) not in (1, most):
            raise quant.source.problem(f"has {len(quant.values):,} iterations, but other slots have {most:,}")
    return most if any(len(_unrepeated(quant.values)) > 1 for quant in quants) else 1


def _harvest_as_f(tables: dict[str, np.ndarray], harvest: _Quant, findings: Findings) -> None:
    units = harvest.units.lower()
    if units == "hr":
        rate, share = tables["f"], tables["f_before_spawning"]
        if (wrong := (rate >= 1) | (rate * share >= 1)).any():
            _, year, _, age = np.argwhere(wrong)[0]
            raise harvest.source.problem(
                f'its units are "hr", but at age {harvest.age_labels[age]} in {harvest.year_labels[year]} '
                'it takes all the fish or more; if it holds F, set its units to "f"'
            )
        f = tables["f"] = -np.log1p(-rate)
        before = np.where(f > 0, -np.log1p(-rate * share) / np.where(f > 0, f, 1), share)
        tables["f_before_spawning"] = _unrepeated(before)
        findings.warn(
            "The stock holds harvest rates, which become F = −ln(1 − rate). Survivors and spawning biomass "
            "stay as they were, but Fbar is a mean of F, and the catch is taken through the year."
        )
    elif units != "f":
        findings.warn(f'The units of harvest are "{harvest.units}", not "f" or "hr". It is taken to be F.')


def _range(value: RValue) -> dict[str, float]:
    span = value.slot("range")
    return dict(zip(span.names, span.numbers().ravel().tolist(), strict=False)) if span.is_numeric else {}


def _fbar_ages(span: dict[str, float], ages: range, findings: Findings) -> tuple[int, int] | None:
    first, last = span.get("minfbar", np.nan), span.get("maxfbar", np.nan)
    if first in ages and last in ages and first <= last:
        return int(first), int(last)
    if not np.isnan([first, last]).all():
        findings.warn(f"The stock's range gives Fbar the ages {first:g} to {last:g}, which it does not have.")
    return None


def _unrepeated(values: np.ndarray) -> np.ndarray:
    """With one iteration, if all are the same."""
    same = all(np.array_equal(values[0], other, equal_nan=True) for other in values[1:])
    return np.ascontiguousarray(values[:1] if same else values)


def _holds_any(values: np.ndarray) -> bool:
    return not np.isnan(values).all()


def _some(labels: list[str]) -> str:
    shown = labels if len(labels) < 6 else [*labels[:3], "…", labels[-1]]
    return ", ".join(label[:20] for label in shown)
