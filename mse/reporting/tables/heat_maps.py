"""The cells of the heat maps as a table."""

from collections.abc import Iterator

import pandas as pd

from mse.metrics.heat_maps import HeatMap
from mse.metrics.scorecard import Scorecard


def heat_map_table(scorecard: Scorecard) -> pd.DataFrame:
    """A row per trial and cell, with a column for each swept parameter. Empty if there is no heat map."""
    return pd.DataFrame(
        row
        for trial, maps in scorecard.heat_maps.items()
        for heat_map in maps
        for row in _rows(scorecard, trial, heat_map)
    )


def _rows(scorecard: Scorecard, trial: str, heat_map: HeatMap) -> Iterator[dict[str, object]]:
    best = heat_map.best
    for cell in heat_map.cells:
        start: dict[str, object] = {"trial": trial, "sweep": heat_map.sweep.name, "procedure": cell.procedure}
        found: dict[str, object] = {}
        for (measure, years), (value, error) in zip(heat_map.statistics, cell.estimates, strict=True):
            found[measure.source] = value
            found[f"{measure.source}_standard_error"] = error
            found[f"{measure.source}_years"] = f"{years.first}-{years.last}"
        found |= {
            "precautionary": cell.precautionary,
            "close_call": cell.close_call,
            "best": cell is best,
            "shortcut": cell.procedure in scorecard.shortcuts,
            "perfect_knowledge": cell.procedure in scorecard.perfect_knowledge,
        }
        for one, at in zip(heat_map.sweep.parameters, (cell.row, cell.column), strict=True):
            is_taken = one.name in start or one.name in found
            start[f"parameters.{one.name}" if is_taken else one.name] = _typed(one.values[at])
        yield start | found


def _typed(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value
