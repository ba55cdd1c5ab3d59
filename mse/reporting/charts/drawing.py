"""Charts as matplotlib figures. Sizes are in points and set here: a layout engine would treble the time."""

import math
import textwrap
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Literal, TypedDict

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Transform

from mse.reporting.chart import GREY, INK, Chart, ChartAxis, Label, Mark, Numbers, Panel, frontier
from mse.reporting.words import printable, shortened
from mse.storage.atomic import atomic_write

_WIDTH, _EDGE, _FONT, _LINE, _ROW = 680, 10, 8, 11, 15
_LETTER = 0.62 * _FONT
_LONGEST_NAME, _LONGEST_KEY = 44, 76
_SMALLEST_FONT = 4.5
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS")


class _LineStyle(TypedDict):
    color: str
    alpha: float
    linewidth: float
    linestyle: Literal["solid", "dashed", "dotted"]


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed)]


def _style() -> AbstractContextManager[None]:
    ours = {
        "font.family": _fonts(),
        "font.size": _FONT,
        "text.parse_math": False,  # a name with dollar signs is not a formula
        "text.color": INK,
        "axes.edgecolor": GREY,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "grid.color": "#e5e7eb",
        "grid.linewidth": 0.5,
    }
    return matplotlib.style.context(["default", ours])


def save(chart: Chart, folder: Path) -> None:
    """Write `folder`/name.png and name.pdf. The same chart gives the same bytes."""
    figure = draw(chart)
    with _style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        with atomic_write(folder / f"{chart.name}.png") as temporary:
            figure.savefig(temporary, format="png", dpi=180, pil_kwargs={"compress_level": 3})
        with atomic_write(folder / f"{chart.name}.pdf") as temporary:
            figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})


def draw(chart: Chart) -> Figure:
    """The chart as a figure with one Axes per panel, tied to no window."""
    rows = [_row_name(row.text) for row in chart.rows]
    names, lines = ["\n".join(row) for row in rows], [line for row in rows for line in row]
    wraps = any(len(_wrapped(panel.y.label, chart.height + 30, 2)) > 1 for panel in chart.panels)
    wider = _LETTER * max([0, *(len(name) - 5 for panel in chart.panels for name in panel.y.names)])
    left = _EDGE + wider + (8 + _LETTER * max(map(len, lines)) if names else 44 + _LINE * wraps)
    gap = 20 if names or chart.shared else 58 + wider
    columns = _columns_for(len(chart.panels), min(chart.columns, 3 if left > 150 else 4))
    widest = _WIDTH if any(panel.x.names for panel in chart.panels) else 420
    width = min((_WIDTH - left - 2 * _EDGE - gap * (columns - 1)) / columns, widest)
    height = (_ROW + 6 * (len(lines) > len(names))) * len(names) + 6 if names else chart.height
    full_width = max(left + columns * (width + gap) - gap + 2 * _EDGE, 420)
    titles = [_wrapped(panel.title, (width + gap / 2) / 1.12) for panel in chart.panels]
    above = 8 + _LINE * max(map(len, titles))
    heading = _wrapped(f"{chart.title}. {chart.scope}".removesuffix(". "), (full_width - 2 * _EDGE) / 1.2, 3)
    key = _key_places(chart.key, full_width)
    top = _EDGE + 13 * len(heading) + 4 + (13 * (key[-1][1] + 1) if key else 0)
    below = 25 + _LINE * max(1, *(len(_x_label(panel, width)) for panel in chart.panels))
    full_height = top + math.ceil(len(titles) / columns) * (above + height + below)

    with _style():
        figure = Figure(figsize=(full_width / 72, full_height / 72))
        from_top = Affine2D().scale(1 / full_width, -1 / full_height).translate(0, 1) + figure.transFigure
        figure.text(_EDGE, _EDGE, "\n".join(heading), transform=from_top, va="top", size=_FONT + 1.5)
        for label, (x, line) in zip(chart.key, key, strict=True):
            _key_entry(figure, label, x, _EDGE + 13 * (len(heading) + line) + 10, from_top)
        for number, panel in enumerate(chart.panels):
            row, column = divmod(number, columns)
            x, bottom = left + column * (width + gap), top + (row + 1) * (above + height + below) - below
            place = (x / full_width, 1 - bottom / full_height, width / full_width, height / full_height)
            axes = figure.add_axes(place)
            axes.set_title("\n".join(titles[number]), loc="left", y=1, pad=5, size=_FONT, weight="bold")
            _frame(axes, chart, panel, names, (width, height), first=column == 0)
            for order, mark in enumerate(panel.marks):
                _mark(axes, mark, 2 + order)
            _texts(axes, panel, (width, height))
    return figure


def _columns_for(panels: int, most: int) -> int:
    """As few columns as need no more rows: four panels are two by two."""
    return math.ceil(panels / math.ceil(panels / most))


def _wrapped(text: str, width: float, lines: int = 3) -> list[str]:
    letters = max(int(width / _LETTER), 8)
    return textwrap.wrap(shortened(printable(text), letters * lines - 2), letters)


def _row_name(text: str) -> list[str]:
    """On one line, or on two of like length."""
    text = shortened(printable(text), 2 * _LONGEST_NAME - 8)
    if len(text) <= _LONGEST_NAME:
        return [text]
    return next(
        found for width in range(len(text) // 2, len(text)) if len(found := textwrap.wrap(text, width)) < 3
    ) or [""]


def _x_label(panel: Panel, width: float) -> list[str]:
    return _wrapped(panel.x.label, width + 24, 2)


def _key_places(key: list[Label], width: float) -> list[tuple[float, int]]:
    """The (x, line) of each entry."""
    places, x, line = [], float(_EDGE), 0
    for label in key:
        length = 30 + _LETTER * min(len(label.text), _LONGEST_KEY)
        if x > _EDGE and x + length > width:
            x, line = _EDGE, line + 1
        places.append((x, line))
        x += length
    return places


def _key_entry(figure: Figure, label: Label, x: float, y: float, transform: Transform) -> None:
    mark = label.mark or Mark("line")
    sample = (
        _points(mark, [x + 7], [y])
        if mark.kind == "points"
        else Line2D([x, x + 14], [y, y], **_line_style(mark))
    )
    if mark.kind in ("band", "boxes"):
        sample.set(linewidth=8, solid_capstyle="butt")
    sample.set_transform(transform)
    figure.add_artist(sample)
    text = shortened(printable(label.text), _LONGEST_KEY)
    figure.text(x + 18, y, text, transform=transform, va="center_baseline")


def _frame(
    axes: Axes, chart: Chart, panel: Panel, names: list[str], size: tuple[float, float], first: bool
) -> None:
    axes.tick_params(length=0, pad=4, labelsize=_FONT - 0.5, labelcolor=INK)
    axes.set_xlim(*_limits(panel.x, _extent([panel], "x")))
    widest = 0.92 * _LETTER * max(map(len, panel.x.names), default=0)
    across = _named_ticks(panel.x, size[0], widest)
    axes.set_xticks(*(across or _ticks(panel.x, axes.get_xlim(), min(size[0] / 42, 7))))
    axes.set_xlabel("\n".join(_x_label(panel, size[0])))
    axes.xaxis.set_label_coords(0.5, -17 / size[1])
    if names:
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.set_yticks(range(len(names)) if first else [], names if first else [])
        axes.hlines(range(len(names)), *axes.get_xlim(), colors="#f0f1f3", linewidths=0.5, zorder=0)
        axes.grid(axis="x")
        return
    axes.set_ylim(*_limits(panel.y, _extent(chart.panels if chart.shared else [panel], "y")))
    up = _named_ticks(panel.y, size[1], _LINE)
    values, labels = up or _ticks(panel.y, axes.get_ylim(), min(size[1] / 24, 7))
    axes.set_yticks(values, labels)
    axes.grid(not up, axis="y")
    if first or not chart.shared:
        axes.set_ylabel("\n".join(_wrapped(panel.y.label, size[1] + 30, 2)))
        axes.yaxis.set_label_coords(-(8 + _LETTER * max(map(len, labels), default=0)) / size[0], 0.5)
    else:
        axes.tick_params(labelleft=False)


def _extent(panels: Iterable[Panel], side: Literal["x", "y"]) -> np.ndarray:
    marks = [mark for panel in panels for mark in panel.marks if not mark.backdrop]
    parts = [part for mark in marks for part in ((mark.x, mark.x2) if side == "x" else (mark.y, mark.y2))]
    values = np.concatenate([[], *parts])
    return values[np.isfinite(values)]


def _limits(axis: ChartAxis, values: np.ndarray) -> tuple[float, float]:
    ends = [*values, *(end for end in (axis.low, axis.high) if end is not None)] or [0.0]
    low, high = min(ends), max(ends)
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-6):  # all the same: show how far from zero
        low, high = (low - 1, high + 1) if axis.whole else (min(low, 0), high if high > 1e-12 else 1)
    margin = (high - low) * (0.02 if axis.whole else 0.06)
    return low - margin if axis.low is None else axis.low, high + margin if axis.high is None else axis.high


def _named_ticks(axis: ChartAxis, length: float, each: float) -> tuple[list[float], list[str]] | None:
    """As many of the axis's names as fit in its length, if it has names."""
    if not axis.names:
        return None
    step = max(math.ceil(each * len(axis.names) / length), 1)
    return list(range(0, len(axis.names), step)), [printable(name) for name in axis.names[::step]]


def _ticks(axis: ChartAxis, limits: tuple[float, float], count: float) -> tuple[list[float], list[str]]:
    locator = MaxNLocator(max(round(count), 3), steps=[1, 2, 5, 10], integer=axis.whole, min_n_ticks=3)
    slack = 1e-9 * (limits[1] - limits[0])
    values = [v for v in locator.tick_values(*limits) if limits[0] - slack <= v <= limits[1] + slack]
    values = [0.0 if abs(value) < slack else value for value in values]
    largest = 0 if axis.whole else max(map(abs, limits))
    scale, suffix = _abbreviation(largest)
    return values, [f"{value / scale:.8g}{suffix if value else ''}".replace("-", "−") for value in values]


def _abbreviation(largest: float) -> tuple[float, str]:
    """What to divide an axis's numbers by, and the letters that say so."""
    if largest >= 1e12:
        power = 3 * math.floor(math.log10(largest) / 3)
        return 10.0**power, f"e{power}"
    for start, scale, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if largest >= start:
            return scale, suffix
    return 1, ""


def _line_style(mark: Mark) -> _LineStyle:
    return _LineStyle(color=mark.colour, alpha=mark.opacity, linewidth=mark.width, linestyle=mark.dash)


def _points(mark: Mark, x: Numbers, y: Numbers) -> Line2D:
    return Line2D(
        x,
        y,
        color=mark.colour,
        alpha=mark.opacity,
        linestyle="none",
        marker=mark.shape,
        markersize=mark.width * {"*": 7, "D": 4, "s": 4.2}.get(mark.shape, 4.8),
        markerfacecolor="white" if mark.hollow else mark.colour,
        markeredgecolor=mark.colour if mark.hollow else "white",
        markeredgewidth=1.1 if mark.hollow else 0.4,
    )


def _texts(axes: Axes, panel: Panel, size: tuple[float, float]) -> None:
    """All of a panel's texts in one size, or none if they would be too small to read."""
    longest = max((len(text) for mark in panel.marks for text in mark.texts), default=0)
    if not longest:
        return
    width, height = size[0] / np.ptp(axes.get_xlim()), size[1] / np.ptp(axes.get_ylim())
    font = min(_FONT - 1, width / (0.66 * longest), height / 1.2)
    for mark in panel.marks if font >= _SMALLEST_FONT else ():
        for x, y, text in zip(mark.x, mark.y, mark.texts, strict=False):
            axes.text(x, y, text, size=font, color=mark.colour, ha="center", va="center_baseline", zorder=999)


def _mark(axes: Axes, mark: Mark, order: int) -> None:
    x, y, x2, y2 = (np.where(np.isfinite(v), v, np.nan) for v in (mark.x, mark.y, mark.x2, mark.y2))
    line = _line_style(mark)
    match mark.kind:
        case "line":
            axes.add_line(Line2D(x, y, zorder=order, **line))
        case "frontier":
            axes.add_line(Line2D(*frontier(mark), zorder=order, **line))
        case "points":
            axes.add_line(_points(mark, x, y)).set(zorder=order, label=printable(mark.name))
        case "band":
            axes.fill_between(x, y, y2, facecolor=mark.colour, alpha=mark.opacity, linewidth=0, zorder=order)
        case "segments":
            ends = np.stack([x, y, x2, y2], axis=1).reshape(-1, 2, 2)
            axes.add_collection(LineCollection(list(ends), zorder=order, **line), autolim=False)
        case "boxes":
            corners = np.stack([x, y, x2, y, x2, y2, x, y2], axis=1).reshape(-1, 4, 2)
            whole = corners[np.isfinite(corners).all(axis=(1, 2))]
            axes.add_collection(
                PolyCollection(
                    list(whole), facecolor=mark.colour, alpha=mark.opacity, linewidth=0, zorder=order
                ),
                autolim=False,
            )
        case "x_rule":
            for value in x:
                axes.axvline(value, zorder=order, **line)
        case "y_rule":
            for value in y:
                axes.axhline(value, zorder=order, **line)
