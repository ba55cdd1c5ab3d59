"""A chart as plain data. matplotlib draws it for files (`drawing.py`), and the page for itself (`charts.js`).

So each figure is defined once, and a page can lay it out for any screen and hide procedures in it.
"""

import math
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from typing import Literal

import numpy as np

INK = "#222222"
GREY = "#6b7280"
# The colour-blind-safe sets of Okabe and Ito, then of Tol, without those too pale for a thin line. Twenty
# colours cannot all be told apart by anyone, so each procedure has a shape as well.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#332288"),
    *("#999933", "#882255", "#44aa99", "#aa4499", "#117733", "#cc6677", "#663333"),
    *("#ee3377", "#225555", "#6699cc", "#997700", "#cc3311", "#004488"),
)
SHAPES = ("o", "s", "^", "D", "v", "P", "X", "<", ">")
"""matplotlib's names. "*" is kept for perfect knowledge."""

Numbers = Sequence[float] | np.ndarray
MarkKind = Literal["line", "points", "band", "segments", "boxes", "x_rule", "y_rule", "frontier", "texts"]


@dataclass(frozen=True)
class Mark:
    """Something drawn. Values that are not finite leave a gap.

    line, points: (x, y).  band: between y and y2 along x.  segments: from (x, y) to (x2, y2).
    boxes: with the corners (x, y) and (x2, y2).  x_rule, y_rule: across the panel, at each x or y.
    frontier: a line through those (x, y) that no other beats on both axes; `owners` are their procedures,
    and `signs` say whether higher (1) or lower (−1) is better on each axis.
    texts: each of `texts` at its (x, y), if there is room for it within one unit of x and y.
    """

    kind: MarkKind
    x: Numbers = ()
    y: Numbers = ()
    x2: Numbers = ()
    y2: Numbers = ()
    colour: str = INK
    opacity: float = 1.0
    width: float = 1.5
    """Of a line, in points; a point's size follows it."""
    dash: Literal["solid", "dashed", "dotted"] = "solid"
    shape: str = "o"
    hollow: bool = False
    """Points are drawn in outline."""
    procedure: int | None = None
    """The mark is hidden with this procedure."""
    name: str = ""
    """Shown on hovering over a point."""
    backdrop: bool = False
    """A backdrop does not stretch the axes."""
    owners: Sequence[int] = ()
    signs: Sequence[int] = ()
    texts: Sequence[str] = ()


@dataclass(frozen=True)
class ChartAxis:
    """An axis spans its marks, unless an end is given."""

    label: str = ""
    low: float | None = None
    high: float | None = None
    whole: bool = False
    """Whole numbers, written without separators: years and ages."""
    names: Sequence[str] = ()
    """If given, the labels of 0, 1, 2 and so on."""


@dataclass(frozen=True)
class Panel:
    title: str
    x: ChartAxis
    y: ChartAxis
    marks: list[Mark]
    procedure: int | None = None


@dataclass(frozen=True)
class Label:
    """A row's name, or an entry of the key; there, `mark` gives the look."""

    text: str
    procedure: int | None = None
    mark: Mark | None = None


@dataclass(frozen=True)
class Chart:
    """Panels in a grid. `name` is the file's stem, so never a user's text."""

    name: str
    title: str
    caption: str
    """How to read it. With the title, it is also the alt text."""
    panels: list[Panel]
    key: list[Label] = field(default_factory=list)
    rows: list[Label] = field(default_factory=list)
    """If given, y counts these rows from the top, from 0, in every panel."""
    shared: bool = False
    """All panels have the same y axis."""
    columns: int = 3
    """At most."""
    height: int = 150
    """Of a panel without rows, in points."""
    scope: str = ""
    """The trial and years shown."""


def frontier(mark: Mark) -> tuple[np.ndarray, np.ndarray]:
    """The efficient points of a frontier mark, from the best x to the worst."""
    points = np.column_stack([mark.x, mark.y]) * mark.signs
    kept: list[tuple[float, float]] = []
    for x, y in sorted(map(tuple, points[np.isfinite(points).all(axis=1)]), reverse=True):
        if not kept or y > kept[-1][1]:
            kept.append((x, y))
    efficient = np.reshape(kept, (-1, 2)) * mark.signs
    return efficient[:, 0], efficient[:, 1]


def for_json(item: object) -> object:
    """As JSON holds it: defaults left out, six significant figures, and None where not finite."""
    if isinstance(item, float):
        if not math.isfinite(item):
            return None
        rounded = float(f"{item:.6g}")
        return int(rounded) if rounded.is_integer() else rounded
    if isinstance(item, np.ndarray | np.generic):
        return for_json(item.tolist())
    if isinstance(item, list | tuple | range):
        return [for_json(element) for element in item]
    if not is_dataclass(item):
        return item
    pairs = ((part, getattr(item, part.name)) for part in fields(item))
    return {
        part.name: for_json(value)
        for part, value in pairs
        if part.default is MISSING or type(value) is not type(part.default) or value != part.default
    }
