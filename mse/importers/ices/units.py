"""The units of a stock's tables. Their labels are often missing or wrong, so the numbers are asked too."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mse.errors import InputError
from mse.importers.choices import FISH_PER_UNIT, KG_PER_UNIT
from mse.importers.ices.checking import TITLES
from mse.importers.ices.gaps import positive
from mse.importers.ices.tables import StockTables

_NUMBERS = {
    r"1|fish|individuals|numbers?|units?": 1.0,
    r"1,?000s?|'?000s?|10\^3|1e\+?0?3|thousands?": 1e3,
    r"1000000|10\^6|1e\+?0?6|millions?": 1e6,
    r"10\^9|1e\+?0?9|billions?": 1e9,
}
_WEIGHTS = {
    r"g|gr|gramm?e?s?": 1e-3,
    r"kgs?|kilo(gramm?e?)?s?": 1.0,
    r"t|mt|tonn?e?s?": 1e3,
    r"kt|(1000|10\^3|thousand) ?(t|tonn?e?s)": 1e6,
}
_USUAL_KG = (0.002, 700.0)
"""The mean weight of a stock's heaviest age, from sandeel to tuna."""
_USUAL_TONNES = (200.0, 3e6)
"""The median catch of a stock that is assessed by age."""
_COUNTS = ("catch_numbers", "landed_numbers", "discard_numbers")
_MEANS = ("catch_weight", "landed_weight", "discard_weight")
_TOTALS = ("catch", "landings", "discards")
_FLAG = "--units, such as --units millions,kg"


@dataclass(frozen=True)
class Units:
    numbers: str
    """Those of N, which are kept."""
    tonnes: float
    """In the file's N times its weight in the stock."""


def in_tonnes(tables: StockTables, told: tuple[str, str] | None) -> tuple[StockTables, Units]:
    """With all numbers in the units of N, weights in tonnes for one such unit, and totals in tonnes."""
    assert tables.numbers is not None
    assert tables.f is not None
    z = tables.f[:1] + tables.natural_mortality[:1]
    caught = tables.numbers[:1] * tables.f[:1] / z * -np.expm1(-z)
    tables = _alike(_alike(tables, _COUNTS, caught, "numbers"), _MEANS, tables.stock_weight, "stock_weight")
    weight = next((one for name in _MEANS if (one := getattr(tables, name)) is not None), tables.stock_weight)
    product = positive(np.nansum(caught * weight[:1], axis=(2, 3)))
    stated = next((positive(tables.totals[name][:1]) for name in _TOTALS if name in tables.totals), np.nan)
    ratio = np.nan if tables.catch_is_fitted else _median(stated / product)
    if told:
        fish, kg = FISH_PER_UNIT[told[0]], KG_PER_UNIT[told[1]]
        tables.findings.note(f"N is in {told[0]} and weights are in {told[1]}, as --units says.")
    else:
        fish, kg = _worked_out(tables, _median(product), _thousands(ratio) if ratio > 0 else None)
    tonnes = fish * kg / 1000
    weights = {
        name: tonnes * values
        for name in ("stock_weight", *_MEANS)
        if (values := getattr(tables, name)) is not None
    }
    totals = {
        name: values * tonnes / _thousands(ratio) if name in _TOTALS else values
        for name, values in tables.totals.items()
    }
    return replace(tables, totals=totals, **weights), Units(_name(fish, FISH_PER_UNIT), tonnes)


def in_units_of(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """A summary table may be in thousands of what the other tables are in."""
    return theirs * _thousands(_median(positive(ours) / positive(theirs)))


def _tonnes(kg: float) -> str:
    return f"{kg / 1000:,.0f} t" if kg >= 1e4 else f"{kg / 1000:.2g} t"


def _median(values: np.ndarray) -> float:
    return float(np.median(known)) if len(known := values[np.isfinite(values)]) else np.nan


def _thousands(ratio: float) -> float:
    """The nearest power of 1000."""
    return 1000.0 ** round(np.log10(ratio) / 3) if ratio > 0 else 1.0


def _name(size: float, names: dict[str, float]) -> str:
    return next((name for name, own in names.items() if np.isclose(own, size)), f"units of {size:g}")


def _labelled(tables: StockTables, names: tuple[str, ...], sizes: dict[str, float]) -> float | None:
    labels = (" ".join(tables.units.get(name, "").lower().split()) for name in names)
    return next((size for one in labels for words, size in sizes.items() if re.fullmatch(words, one)), None)


def _alike(tables: StockTables, names: tuple[str, ...], like: np.ndarray, whose: str) -> StockTables:
    """With these tables in the units of another. Landings and discards may be any part of the catch."""
    given = {name: values for name in names if (values := getattr(tables, name)) is not None}
    factor = 1.0
    for at, (name, values) in enumerate(given.items()):
        if at == 0 or names == _MEANS:
            factor = _thousands(_median(positive(like[:1]) / positive(values[:1])))
        if factor != 1:
            tables.findings.warn(
                f"The table of {TITLES[name]} is multiplied by {factor:g}, to be in the units of "
                f"{TITLES[whose]}."
            )
            units = {key: label for key, label in tables.units.items() if key != name}
            tables = replace(tables, units=units, **{name: values * factor})
    return tables


def _worked_out(tables: StockTables, product: float, per_product: float | None) -> tuple[float, float]:
    """The fish in a unit of N and the kg in a unit of weight.

    `product` is the median catch as numbers × weights, and `per_product` the stated catch over it.
    """
    findings, kg = tables.findings, _weight_unit(tables)
    labelled = _labelled(tables, ("numbers", "catch_numbers"), _NUMBERS)
    total_kg = _labelled(tables, _TOTALS, _WEIGHTS) or 1e3
    fish = labelled or 1e3
    summed = fish if per_product is None else per_product * total_kg / kg

    def is_usual(size: float) -> bool:
        return _USUAL_TONNES[0] <= product * size * kg / 1000 <= _USUAL_TONNES[1]

    if not np.isclose(summed, fish):
        by_label, by_total = (_tonnes(product * size * kg) for size in (fish, summed))
        conflict = f"by their labels, numbers × weights give a median catch of {by_label}, but the stated "
        conflict += f"catch is about {by_total}"
        if labelled and is_usual(fish) == is_usual(summed):
            raise InputError(f"{tables.files[0]}: the units disagree: {conflict}. Say which with {_FLAG}")
        if not labelled or is_usual(summed):
            fish = summed
        if labelled:
            findings.warn(
                f"The units disagree: {conflict}. The {'second' if fish == summed else 'first'} is taken, as "
                f"the likelier. If that is wrong, give {_FLAG}."
            )
    how = (
        "and the stated catch agrees"
        if per_product is not None and np.isclose(summed, fish)
        else "as labelled"
        if labelled
        else "as is usual, though nothing in the files says so"
    )
    factor = f"{fish * kg / 1000:g} × " * (not np.isclose(fish * kg, 1000))
    findings.note(
        f"N is taken to be in {_name(fish, FISH_PER_UNIT)} and weights in {_name(kg, KG_PER_UNIT)}, {how}. "
        f"Tonnes are {factor}numbers × weights."
    )
    if product > 0 and not is_usual(fish):
        findings.warn(
            f"With N in {_name(fish, FISH_PER_UNIT)}, the median catch is {_tonnes(product * fish * kg)}, "
            f"which is unusual. If the tonnes are wrong, give {_FLAG}."
        )
    return fish, kg


def _weight_unit(tables: StockTables) -> float:
    labelled = _labelled(tables, ("stock_weight", "catch_weight"), _WEIGHTS)
    heaviest = _median(np.fmax.reduce(tables.stock_weight[0], axis=(1, 2)))
    likeliest = (labelled or 1.0, 1.0, 1e-3, 1e3)
    kg = next((size for size in likeliest if _USUAL_KG[0] <= heaviest * size <= _USUAL_KG[1]), likeliest[0])
    if labelled and kg != labelled:
        label = _name(labelled, KG_PER_UNIT)
        tables.findings.warn(
            f"Weights are labelled {label}, but the heaviest age would then weigh {heaviest:.3g} {label}. "
            f"They are taken to be {_name(kg, KG_PER_UNIT)}. If that is wrong, give {_FLAG}."
        )
    return kg
