"""The heat maps of sweeps over two parameters."""

from dataclasses import replace

import numpy as np

from mse.metrics.estimates import same
from mse.metrics.heat_maps import HeatMap, MapCell
from mse.metrics.sweeps import SweptParameter
from mse.reporting.chart import INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.text.heat_maps import criterion, setting, sweep_label
from mse.reporting.view import View
from mse.reporting.words import decimals, number, shortened, unit_words

_SHADES = 12
_LONGEST_VALUE = 20
_PRECAUTIONARY = Mark("boxes", colour="#3a9bd5", opacity=0.55)
_OTHER = Mark("boxes", colour="#9a9a9a", opacity=0.35)
_BORDER = Mark("segments", colour="#0b5c8e", width=1.0)
_BEST = Mark("line", colour="#000000", width=2.4)
_WARNING_INK = "#9b1c1c"
_MOST_SIDE_BY_SIDE = 10
"""With more columns of cells, a panel needs the whole width."""


def heat_maps(view: View) -> Chart:
    maps = view.heat_maps
    if not maps:
        return Chart("sweep", "", "", [])
    rows, columns = (max(len(one.sweep.parameters[at].values) for one in maps) for at in (0, 1))
    some = any(one.best for one in maps)
    names = [sweep_label(one, view.scorecard.rows) for one in maps]
    needs = criterion(maps[0], view.plan)
    key = [
        Label(f"Precautionary: {needs if len(needs) < 48 else 'meets every threshold'}", mark=_PRECAUTIONARY),
        Label("Not precautionary" if some else "No cell is precautionary", mark=_OTHER),
        *[Label("Outlined: the highest precautionary yield", mark=_BEST)] * some,
    ]
    if any(cell.close_call for one in maps for cell in one.cells):
        key.append(Label("? Verdict within Monte Carlo error", mark=Mark("line", opacity=0)))
    return Chart(
        "sweep",
        f"Sweep of {names[0]}" if len(maps) == 1 else "Sweeps",
        f"A cell per procedure; darker is higher. Precautionary means {needs}.",
        [
            _panel(one, at, f"{name}: " * (len(maps) > 1))
            for one, name in zip(maps, names, strict=True)
            for at in range(len(one.statistics))
        ],
        key=key,
        columns=2 if columns <= _MOST_SIDE_BY_SIDE else 1,
        height=min(max(18 * rows, 90), 400),
        scope=f"Trial “{view.trial}”",
    )


def _panel(heat_map: HeatMap, at: int, lead: str) -> Panel:
    mapped, cells = heat_map.statistics[at], heat_map.cells
    values = np.array([cell.estimates[at].value for cell in cells])
    known, unit = values[np.isfinite(values)], unit_words(mapped.measure)
    if mapped.measure.unit == "t" and known.max(initial=0) >= 1e5:
        values, known, unit = values / 1000, known / 1000, f"thousand {unit}"
    places = decimals(known, mapped.measure.unit) + unit.startswith("thousand")
    doubted = mapped is heat_map.statistics.risk
    texts = [
        number(value, places) + "?" * (doubted and cell.close_call)
        for value, cell in zip(values, cells, strict=True)
    ]
    shades = np.zeros(len(cells))
    if len(known) and not same(known.min(), known.max()):
        shades = np.round(np.nan_to_num((values - known.min()) / np.ptp(known)).clip(0, 1) * _SHADES)
    x, y = np.array([(cell.column, cell.row) for cell in cells], float).T
    precautionary = np.array([cell.precautionary for cell in cells])
    fills, labels = [], []
    for among, fill, ink in ((precautionary, _PRECAUTIONARY, INK), (~precautionary, _OTHER, _WARNING_INK)):
        for shade in np.unique(shades[among]):
            i, j = x[among & (shades == shade)], y[among & (shades == shade)]
            opacity = fill.opacity * (0.3 + 1.2 * float(shade) / _SHADES)
            fills.append(replace(fill, x=i - 0.5, y=j - 0.5, x2=i + 0.5, y2=j + 0.5, opacity=opacity))
        shown = [text for text, is_among in zip(texts, among, strict=True) if is_among]
        labels.append(Mark("texts", x[among], y[among], colour=ink, texts=shown))
    rows, columns = heat_map.sweep.parameters
    return Panel(
        f"{lead}{mapped.measure.label}, {mapped.years} ({unit})",
        _axis(columns),
        _axis(rows),
        [*fills, _border(cells), *_outline(heat_map.best), *labels],
    )


def _axis(parameter: SweptParameter) -> ChartAxis:
    """A little wider than its cells, so that an outline at the edge is whole."""
    return ChartAxis(parameter.name, -0.56, len(parameter.values) - 0.44, names=_names(parameter.values))


def _names(values: list[str]) -> list[str]:
    """Large numbers in thousands, if that keeps them apart."""
    try:
        numbers = [float(value) for value in values]
    except ValueError:
        return [shortened(value, _LONGEST_VALUE) for value in values]
    short = [f"{value / 1000:.4g}k" if value else "0" for value in numbers]
    is_large = 1e4 <= max(numbers) < 1e7 and len(set(short)) == len(short)
    return short if is_large else list(map(setting, values))


def _border(cells: list[MapCell]) -> Mark:
    """Between precautionary cells and the others, so that the verdict does not rest on colour."""
    verdicts = {(cell.column, cell.row): cell.precautionary for cell in cells}
    ends = [
        (x + across - 0.5, y + up - 0.5, x + 0.5, y + 0.5)
        for (x, y), own in verdicts.items()
        for across, up in ((1, 0), (0, 1))
        if verdicts.get((x + across, y + up), own) != own
    ]
    x1, y1, x2, y2 = np.reshape(ends, (-1, 4)).T
    return replace(_BORDER, x=x1, y=y1, x2=x2, y2=y2)


def _outline(cell: MapCell | None) -> list[Mark]:
    if cell is None:
        return []
    x, y = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)]).T / 2
    return [replace(_BEST, x=cell.column + x, y=cell.row + y)]
