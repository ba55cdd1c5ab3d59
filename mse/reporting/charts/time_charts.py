"""Charts over the years: biomass, catch and Kobe status."""

from dataclasses import replace

import numpy as np

from mse.metrics.quantities import Quantities
from mse.metrics.statistics import BiomassReference
from mse.metrics.trajectories import MEDIAN, P5, P25, P75, P95, Trajectories
from mse.reporting.chart import GREY, INK, Chart, ChartAxis, Label, Mark, Panel
from mse.reporting.view import ShownProcedure, View
from mse.reporting.words import listing

YEAR = ChartAxis("Year", whole=True)
# The Kobe colours, in shades that differ in lightness too.
_QUADRANTS = {
    "Neither overfished nor overfishing": "#3cb08f",
    "Overfished only": "#f5e663",
    "Overfishing only": "#e69f00",
    "Both": "#a82e14",
}
_KOBE_EDGE = 5.0
_TARGET = Mark("line", colour="#047857", dash="dashed", width=0.9)
_LIMIT = Mark("line", colour="#b91c1c", dash="dotted", width=1.2)
_TAC = Mark("line", colour=INK, dash="dotted", width=1.0)
_LANDINGS = Mark("line", colour="#7c3aed", width=1.0)
_DISCARDS = Mark("line", colour="#92400e", dash="dashed", width=1.0)
_AGREED = {
    "b_lim": ("Blim", Mark("y_rule", colour="#b91c1c", width=1.0)),
    "b_trigger": ("Btrigger", Mark("y_rule", colour="#b45309", dash="dashed", width=1.0)),
}
_UNFISHED = Mark("line", colour=INK, dash="dashed", width=0.9)
_FAN_KEY = [
    Label("Median", mark=Mark("line", colour=GREY)),
    Label("50% of futures", mark=Mark("band", colour=GREY, opacity=0.4)),
    Label("90%", mark=Mark("band", colour=GREY, opacity=0.18)),
    Label("Single futures", mark=Mark("line", width=0.5, opacity=0.55)),
]


def axis_of(variable: str, quantities: Quantities) -> ChartAxis:
    labels = {
        "depletion": "Depletion (B/K)",
        "spawning_biomass": f"{quantities.spawning_title} ({quantities.spawning_units})",
        "catch": f"{quantities.catch_title} (t)",
        "fbar": "Fbar (per year)",
    }
    return ChartAxis(labels[variable], low=0)


def biomass_variable(view: View) -> str:
    """Agreed points are amounts of biomass, and as depletions would differ between cells."""
    return "spawning_biomass" if _has_agreed_biomass(view) else "depletion"


def _has_agreed_biomass(view: View) -> bool:
    return not view.scorecard.pasts[view.trial].agreed.keys().isdisjoint(_AGREED)


def _has_fbar(view: View) -> bool:
    bands = _trajectories(view, view.procedures[0]).bands
    return "fbar" in bands and bool(np.isfinite(bands["fbar"]).any())


def _title(view: View, variable: str) -> str:
    if variable == "fbar":
        ages = view.scorecard.fbar_ages[view.trial]
        return f"Fbar of ages {ages[0]}–{ages[1]}" if ages else "Fbar"
    quantities = view.scorecard.quantities
    return quantities.catch_title if variable == "catch" else quantities.spawning_title


def fan(years: np.ndarray, bands: np.ndarray, colour: str) -> list[Mark]:
    """The 90% and 50% bands and the median, from the five percentiles × year."""
    return [
        Mark("band", years, bands[P5], y2=bands[P95], colour=colour, opacity=0.18),
        Mark("band", years, bands[P25], y2=bands[P75], colour=colour, opacity=0.27),
        Mark("line", years, bands[MEDIAN], colour=colour),
    ]


def _trajectories(view: View, procedure: ShownProcedure) -> Trajectories:
    return view.scorecard.trajectories[view.trial, procedure.name]


def _past(view: View, variable: str) -> list[Mark]:
    """History, up to the point at which the futures part."""
    past, years = view.scorecard.pasts[view.trial], view.scorecard.past_years
    parting = view.scorecard.years[0] - 1 if variable in ("catch", "fbar") else view.scorecard.years[0]
    today = Mark("x_rule", x=[parting], colour=GREY, width=0.5)
    if variable == "catch":
        return [today, Mark("line", years, past.catch, colour=GREY)]
    if variable == "fbar":
        return [today, *fan(years, past.bands["fbar"], GREY)] if "fbar" in past.bands else [today]
    start = _trajectories(view, view.procedures[0]).bands[variable][:, :1]
    return [today, *fan(np.append(years, years[-1] + 1), np.hstack([past.bands[variable], start]), GREY)]


def _future(view: View, variable: str, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Years and values (anything × year). Catch and Fbar start from the last real ones, so lines join."""
    past = view.scorecard.pasts[view.trial]
    if variable == "catch":
        last = past.catch[-1]
    elif variable == "fbar":
        last = past.bands["fbar"][MEDIAN, -1] if "fbar" in past.bands else np.nan
    else:
        return view.scorecard.years, values
    return view.scorecard.years - 1, np.hstack([np.full((len(values), 1), last), values[:, :-1]])


def _references(view: View, variable: str) -> list[Label]:
    """Reference lines, at their medians over the replicates."""
    past = view.scorecard.pasts[view.trial]
    if variable == "catch":
        return [Label("MSY", mark=replace(_TARGET, kind="y_rule", y=[past.msy]))]
    if variable == "fbar":
        agreed = [past.agreed["agreed_f_msy"]] if "agreed_f_msy" in past.agreed else []
        return [Label("Agreed FMSY", mark=replace(_TARGET, kind="y_rule", y=agreed))] * len(agreed)
    # One unit of each variable, as spawning biomass and then on this chart's axis.
    sizes = {"depletion": past.unfished_biomass, "b_over_b_msy": past.b_msy, "spawning_biomass": 1}
    sizes |= {f"b_over_{name}": past.agreed[name] for name in _AGREED if name in past.agreed}
    scales = {name: size / sizes[variable] for name, size in sizes.items()}
    if variable == "depletion":
        scales["b_over_b_msy"] = past.b_msy_depletion
    drawn = {name: scales[f"b_over_{name}"] for name in _AGREED if name in past.agreed}
    lines = [Label(_AGREED[name][0], mark=replace(_AGREED[name][1], y=[y])) for name, y in drawn.items()]
    lines = lines or [Label("BMSY", mark=replace(_TARGET, kind="y_rule", y=[scales["b_over_b_msy"]]))]
    limits = {one.value * scales[one.variable] for one in _limits(view) if one.variable in scales}
    levels = sorted(limits - set(drawn.values()))
    return lines + ([Label("Limit", mark=replace(_LIMIT, kind="y_rule", y=levels))] if levels else [])


def _limits(view: View) -> list[BiomassReference]:
    return [item.options["limit"] for item in view.measures if "limit" in item.options]


def _dynamic_references(view: View, variable: str) -> list[Label]:
    """Median dynamic B0, and the limits that move with it."""
    unfished = view.scorecard.pasts[view.trial].dynamic_unfished.get(variable)
    years = view.scorecard.years
    shares = sorted({one.value for one in _limits(view) if one.variable == "dynamic_depletion"})
    # It may be many times Btrigger, and would then flatten all that matters.
    if unfished is None or (_has_agreed_biomass(view) and not shares):
        return []
    return [
        Label("Never fished (dynamic B0)", mark=replace(_UNFISHED, x=years, y=unfished)),
        *(Label(f"{n:g} dynamic B0", mark=replace(_LIMIT, x=years, y=n * unfished)) for n in shares),
    ]


def _rules(references: list[Label]) -> list[Mark]:
    return [label.mark for label in references if label.mark]


def _landings(view: View, found: Trajectories) -> list[Mark]:
    """Median landings, as one line with the past's, and median discards."""
    if "landings" not in found.bands:
        return []
    card, future = view.scorecard, found.bands["landings"][MEDIAN]
    past = card.pasts[view.trial].landings
    discards = replace(_DISCARDS, x=card.years, y=found.bands["discards"][MEDIAN])
    if past is None:
        return [replace(_LANDINGS, x=card.years, y=future), discards]
    return [replace(_LANDINGS, x=np.append(card.past_years, card.years), y=np.append(past, future)), discards]


def _catch_words(view: View) -> str:
    """How the catch that is drawn stands to the TAC."""
    scope = view.scorecard.tac_scopes[view.trial]
    if scope.on_landings:
        words = (
            "The TAC is on landings, which fall below it when the stock cannot yield it. Dead catch, like "
            "MSY, also counts the discards that die."
        )
    elif view.scorecard.quantities.has_discards:
        words = (
            "Dead catch is landings and the discards that die; it falls below the TAC when the stock cannot "
            "yield it."
        )
    else:
        words = "Catch is what was truly removed; it falls below the TAC when the stock cannot yield it."
    return words + f" It includes that of {listing(scope.outside, 4)}, outside the TAC." * bool(scope.outside)


def projections(view: View, variable: str | None = None) -> Chart:
    """A panel per procedure, of "depletion", "spawning_biomass", "catch" or "fbar". Default: of biomass."""
    variable = variable or biomass_variable(view)
    if variable == "fbar" and not _has_fbar(view):
        return Chart("fbar", "", "", [])
    references = _references(view, variable) + _dynamic_references(view, variable)
    past, panels, quantities = _past(view, variable), [], view.scorecard.quantities
    for procedure in view.procedures:
        found = _trajectories(view, procedure)
        *shades, median = fan(*_future(view, variable, found.bands[variable]), procedure.colour)
        years, futures = _future(view, variable, found.futures[variable])
        singles = [Mark("line", years, values, width=0.5, opacity=0.55) for values in futures]
        marks = [*past, *shades, *_rules(references), *singles, median]
        if variable == "catch":
            marks += _landings(view, found)
            marks.append(replace(_TAC, x=view.scorecard.years, y=found.bands["tac"][MEDIAN]))
        panels.append(Panel(procedure.label, YEAR, axis_of(variable, quantities), marks, procedure.number))
    caption = "The past is grey. The thin lines are the same few futures under every procedure."
    if variable == "catch":
        landings = [Label("Median landings", mark=_LANDINGS), Label("Median discards", mark=_DISCARDS)]
        landings *= quantities.has_discards
        tac = "Median TAC" + ", on landings" * view.scorecard.tac_scopes[view.trial].on_landings
        references = [*landings, Label(tac, mark=_TAC), *references]
        caption += f" {_catch_words(view)}"
    return Chart(
        variable if variable in ("catch", "fbar") else "biomass",
        f"{_title(view, variable)} over time",
        caption,
        panels,
        key=_FAN_KEY + references,
        shared=True,
        columns=3 if len(panels) < 10 else 4,
        height=120,
        scope=f"Trial “{view.trial}”",
    )


def medians(view: View) -> Chart:
    panels, quantities, lines = [], view.scorecard.quantities, []
    for variable in (biomass_variable(view), "catch", *["fbar"] * _has_fbar(view)):
        references = _references(view, variable)
        lines += references
        marks = [*_past(view, variable), *_rules(references)]
        for procedure in view.procedures:
            years, values = _future(view, variable, _trajectories(view, procedure).bands[variable])
            marks += [procedure.mark("line", years, values[MEDIAN], width=1.3)]
            marks += [procedure.mark("points", years[-1:], values[MEDIAN, -1:], width=1.2)]
        panels.append(Panel(_title(view, variable), YEAR, axis_of(variable, quantities), marks))
    targets = [one.text for one in lines if one.mark and one.mark.colour == _TARGET.colour]
    limits = [one for one in lines if one.text not in targets]
    return Chart(
        "medians",
        "Median futures side by side",
        "The past is grey. A median is smoother than any one future: the next figures show the spread.",
        panels,
        key=[*view.key, Label(", ".join(targets), mark=_TARGET), *limits],
        columns=3,
        height=180,
        scope=f"Trial “{view.trial}”",
    )


def kobe(view: View) -> Chart:
    first, last = (year - view.scorecard.years[0] for year in (view.years.first, view.years.last))
    far = 100.0
    corners = [(1, 0, far, 1), (0, 0, 1, 1), (1, 1, far, far), (0, 1, 1, far)]
    marks = [
        Mark("boxes", [x], [y], [x2], [y2], colour=colour, opacity=0.2, backdrop=True)
        for (x, y, x2, y2), colour in zip(corners, _QUADRANTS.values(), strict=True)
    ]
    # All four quadrants stay in sight, wherever the procedures are.
    marks += [Mark("points", [1.5], [1.5], opacity=0)]
    points, clipped = [], False
    for procedure in view.procedures:
        bands = _trajectories(view, procedure).bands
        biomass, fishing = (
            bands["b_over_b_msy"][:, first : last + 1],
            bands["f_over_f_msy"][:, first : last + 1],
        )
        clipped |= bool((fishing > _KOBE_EDGE).any())
        fishing = np.minimum(fishing, _KOBE_EDGE)
        marks.append(procedure.mark("line", biomass[MEDIAN], fishing[MEDIAN], width=0.6))
        b, f = biomass[:, -1], fishing[:, -1]
        x1, x2 = [b[P5], b[MEDIAN]], [b[P95], b[MEDIAN]]
        y1, y2 = [f[MEDIAN], f[P5]], [f[MEDIAN], f[P95]]
        marks.append(procedure.mark("segments", x1, y1, x2, y2, width=1.2, opacity=0.55))
        points.append(procedure.mark("points", [b[MEDIAN]], [f[MEDIAN]], width=1.7))
    return Chart(
        "kobe",
        "Kobe plot",
        f"Points are medians in {view.years.last}, with bars over 90% of futures. Thin lines are their "
        "paths through the period. Left of 1 the stock is overfished; above 1 there is overfishing."
        + (f" F/FMSY above {_KOBE_EDGE:g} is drawn at {_KOBE_EDGE:g}." if clipped else ""),
        [
            Panel(
                f"Status in {view.years.last}",
                ChartAxis("B/BMSY (ratio)", 0),
                ChartAxis("F/FMSY (ratio)", 0),
                marks + points,
            )
        ],
        key=view.key,
        height=260,
        scope=view.scope,
    )


def kobe_by_year(view: View) -> Chart:
    years = view.scorecard.years[:-1]
    edges = np.column_stack([years - 0.5, years + 0.5]).ravel()
    x, y = ChartAxis("Year", edges[0], edges[-1], whole=True), ChartAxis("Share of futures", 0, 1)
    panels = []
    for procedure in view.procedures:
        tops = np.vstack([np.zeros(len(years)), _trajectories(view, procedure).kobe.cumsum(axis=0)]).repeat(
            2, axis=1
        )
        marks = [
            Mark("band", edges, tops[n], y2=tops[n + 1], colour=colour)
            for n, colour in enumerate(_QUADRANTS.values())
        ]
        panels.append(Panel(procedure.label, x, y, marks, procedure.number))
    return Chart(
        "kobe_by_year",
        "Kobe status by year",
        "The share of futures in each quadrant of the Kobe plot, stacked from the bottom in the key's order. "
        "Overfished is B < BMSY; overfishing is F > FMSY.",
        panels,
        key=[Label(name, mark=Mark("band", colour=colour)) for name, colour in _QUADRANTS.items()],
        shared=True,
        columns=3 if len(panels) < 10 else 4,
        height=90,
        scope=f"Trial “{view.trial}”",
    )
