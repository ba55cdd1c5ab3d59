"""What a heat map shows, in sentences."""

import math
from collections.abc import Iterable, Iterator

from mse.inputs.schema.performance import WHOLE_PERIOD
from mse.metrics.heat_maps import PRECAUTIONARY_RISK, HeatMap, MapCell, Mapped
from mse.metrics.judging import describe
from mse.metrics.plan import Plan
from mse.metrics.rows import PerformanceRow
from mse.reporting.words import counted, decimals, in_sentence, listing, marked, number, summary_words


def sweep_label(heat_map: HeatMap, rows: Iterable[PerformanceRow]) -> str:
    own = [row for row in rows if row.procedure in heat_map.sweep.places]
    return marked(
        heat_map.sweep.name,
        perfect_knowledge=any(row.perfect_knowledge for row in own),
        shortcut=any(row.shortcut for row in own),
    )


def criterion(heat_map: HeatMap, plan: Plan) -> str:
    """What a precautionary cell must meet."""
    parts = [
        f"{in_sentence(plan.measures[one.statistic])} {describe(one)} in {plan.periods[one.period]}"
        for one in plan.thresholds
    ]
    if heat_map.limits_risk:
        risk = heat_map.statistics.risk
        parts.append(f"{in_sentence(risk.measure)} ≤ {PRECAUTIONARY_RISK:g} in {risk.years}")
    return listing(parts)


def setting(value: str) -> str:
    """A swept value, without the last digits that arithmetic leaves."""
    try:
        return f"{float(value):,.10g}"
    except ValueError:
        return value


def verdict(heat_map: HeatMap, plan: Plan) -> str:
    cells, best, (catch, risk, *_) = heat_map.cells, heat_map.best, heat_map.statistics
    if best is None:
        known = [cell for cell in cells if not math.isnan(cell.risk)]
        safest = min(known, key=lambda cell: cell.risk, default=None)
        lowest = ""
        if safest:
            value = _value(risk, safest.risk)
            lowest = f" The lowest {in_sentence(risk.measure)} is {value}, at {_where(heat_map, safest)}."
        return f"None of the {len(cells):,} cells is precautionary ({criterion(heat_map, plan)}).{lowest}"
    count = sum(cell.precautionary for cell in cells)
    sentence = (
        f"{count:,} of {len(cells):,} cells {'is' if count == 1 else 'are'} precautionary "
        f"({criterion(heat_map, plan)}). The best is {_where(heat_map, best)}: "
        f"{in_sentence(catch.measure)} of {_value(catch, best.catch)} t in {catch.years} "
        f"({summary_words(catch.measure)} of the futures), with {in_sentence(risk.measure)} of "
        f"{_value(risk, best.risk)}."
    )
    return " ".join([sentence, *_doubts(heat_map, best, plan)])


def _value(mapped: Mapped, value: float) -> str:
    return number(value, decimals([value], mapped.measure.unit))


def _where(heat_map: HeatMap, cell: MapCell) -> str:
    places = zip(heat_map.sweep.parameters, (cell.row, cell.column), strict=True)
    return ", ".join(f"{one.name} = {setting(one.values[at])}" for one, at in places)


def _doubts(heat_map: HeatMap, best: MapCell, plan: Plan) -> Iterator[str]:
    risk = heat_map.statistics.risk
    if best.close_call:
        yield "Whether it is precautionary is within Monte Carlo error."
    if best.overall_risk > PRECAUTIONARY_RISK >= best.risk:
        years = plan.periods[WHOLE_PERIOD]
        yield f"Over the whole of {years}, that risk is {_value(risk, best.overall_risk)}."
    if others := len(heat_map.leaders) - 1:
        cells = counted(others, "other precautionary cell")
        yield f"The yield of {cells} is as high, within Monte Carlo error."
    leading = ({cell.row for cell in heat_map.leaders}, {cell.column for cell in heat_map.leaders})
    edges = [
        one.name
        for one, places in zip(heat_map.sweep.parameters, leading, strict=True)
        if len(one.values) > 2 and places <= {0, len(one.values) - 1}
    ]
    if edges:
        yield f"It is at the end of the values of {listing(edges)}, so a better one may lie beyond them."
