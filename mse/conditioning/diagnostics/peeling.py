"""A model as it would have been with its last years of data not yet collected."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.inputs.documents import Document
from mse.inputs.model import Model, ModelSource
from mse.inputs.tables import fold

_NOT_FITTED = ("projection", "simulation", "variants", "grid")
_FEWEST_CORRELATED = 4


def peeled(source: ModelSource, full: Model, last: int, *, ahead: bool = False) -> Model:
    """The model with `last` as its last year; nothing after it is estimated, or fitted.

    With `ahead`, it runs a year further under the real catch, with that year's indices omitted.
    """
    spec = full.spec
    document = _cut({key: value for key, value in source.document.items() if key not in _NOT_FITTED}, last)
    document["years"] = [spec.years[0], last + ahead]
    if spec.has_catch_at_age and spec.projection.fbar_ages:
        document["projection"] = {"fbar_ages": spec.projection.fbar_ages}
    _cut_deviations(
        document["recruitment"], spec.years[1] - spec.recruitment_lag, last - spec.recruitment_lag
    )
    if spec.depletion_target and spec.depletion_target.year > last + 1:
        del document["depletion_target"]
    for name, event in spec.mortality_events.items():
        if event.year > last and not isinstance(event.proportion, float):
            del document["mortality_events"][name]
    for name, index in document.get("indices", {}).items():
        series, count = full.data.indices[name], last + 1 - spec.span[0]
        factors = index.get("gear_catchability", {})
        index["gear_catchability"] = {
            gear: factor
            for gear, factor in factors.items()
            if fold(gear) in series.gear[: count + (ahead and not isinstance(factor, Mapping))]
        }
        if ahead and np.isfinite(series.value[count]):
            index["omit"] = sorted({*index.get("omit", []), last + 1})
    return replace(source, document=document, where=f"{source.where}, to {last}").load()


def _cut(given: Mapping[str, object], last: int, key: str = "") -> Document:
    """The table at `key`, without the blocks, regimes and estimated factors that start after `last`."""
    table: Document = {
        name: _cut(item, last, name) if isinstance(item, Mapping) else item for name, item in given.items()
    }
    if key not in ("blocks", "regimes") and not key.endswith("multiplier"):
        return table
    years = sorted((name for name in table if name.isdigit()), key=int)
    later = [year for year in years if int(year) > last]
    # A ramp that is under way still needs the value that it is heading for.
    if table.get("interpolate") is True and len(later) < len(years):
        later = later[1:]
    for year in later:
        if isinstance(table[year], Mapping):
            del table[year]
    kept = [year for year in years if year in table]
    if key == "blocks" and kept and table[kept[-1]].get("interpolate"):
        del table[kept[-1]]
    return table


def _cut_deviations(recruitment: Document, full_last: int, last: int) -> None:
    """Serial correlation is for the last few deviations, so it moves back with them."""
    if "deviations" not in recruitment:
        return
    first, old_end = recruitment["deviations"]
    end = min(old_end, last + (old_end > full_last))
    recruitment["deviations"] = [first, end]
    if serial := recruitment.pop("serial_correlation", None):
        from_year, (low, high) = serial["from_year"] - (old_end - end), serial["years"]
        high = min(high, from_year - 1 if high < serial["from_year"] else end)
        if high - low + 1 >= _FEWEST_CORRELATED and from_year > first:
            recruitment["serial_correlation"] = {"from_year": from_year, "years": [low, high]}
    if end < first:
        del recruitment["deviations"]
