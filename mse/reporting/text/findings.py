"""The few sentences above the table: who passes, who is dominated, and what the choice trades."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mse.metrics.estimates import same
from mse.metrics.judging import describe
from mse.metrics.plan import Measure
from mse.metrics.rows import PerformanceRow
from mse.reporting.text.heat_maps import sweep_label, verdict
from mse.reporting.view import ShownProcedure, View
from mse.reporting.words import counted, in_sentence, listing, quoted

_MOST_NAMES = 6


class Finding(NamedTuple):
    lead: str
    sentence: str


def findings(view: View) -> list[Finding]:
    if not view.candidates:
        return [Finding("No candidates", "Only the perfect-knowledge yardstick was run.")]
    return [*_passing(view), *_robust(view), *_not_counted(view), *_dominated(view), *_choice(view)]


def sweep_findings(view: View) -> list[str]:
    rows = view.scorecard.rows
    return [f"{sweep_label(one, rows)}: {verdict(one, view.plan)}" for one in view.heat_maps]


def _most(view: View) -> int:
    """How many procedures a list names. Those of a large sweep have long names, and say little one by one."""
    return _MOST_NAMES if all(item.featured for item in view.procedures) else 1


def _names(view: View, procedures: Sequence[ShownProcedure]) -> str:
    return quoted((procedure.label for procedure in procedures), _most(view))


def threshold_rows(view: View, procedure: ShownProcedure) -> list[tuple[Measure, PerformanceRow]]:
    """Each threshold's measure and the row that it judges, whatever period is in view."""
    return [(view.plan.measures[row.statistic], row) for row in view.judged_rows(procedure)]


def threshold_words(view: View, measure: Measure, row: PerformanceRow) -> str:
    unit = " t" if measure.unit == "t" else ""
    return f"{measure.label} must be {row.threshold}{unit} in {view.plan.periods[row.period]}"


def _passing(view: View) -> Iterator[Finding]:
    if not view.plan.thresholds:
        yield Finding(
            "Pass or fail", "The experiment sets no thresholds, so no procedure is ruled out by one."
        )
        return
    passers, total = view.passers, len(view.candidates)
    if passers:
        verb = "meets" if len(passers) == 1 else "meet"
        named = _names(view, passers)
        yield Finding(
            "Pass", f"{len(passers)} of {counted(total, 'candidate')} {verb} every threshold: {named}."
        )
    else:
        yield Finding("Pass", "No candidate meets every threshold.")
    failing: dict[str, list[str]] = {}
    for procedure in view.candidates:
        for measure, row in threshold_rows(view, procedure):
            if row.fails_threshold:
                why = " (the index is not observed)" if row.is_unobserved else ""
                failing.setdefault(threshold_words(view, measure, row), []).append(
                    f"“{procedure.label}”{why}"
                )
    if failing:
        sentences = [f"{words}: not met by {listing(who, _most(view))}." for words, who in failing.items()]
        yield Finding("Fail", " ".join(sentences))


def _robust(view: View) -> Iterator[Finding]:
    trials = view.trials
    if view.plan.thresholds and len(trials) > 1 and view.passers:
        robust = [item for item in view.candidates if not any(one.counted_failures(item) for one in trials)]
        subject = (
            f"{_names(view, robust)} {'passes' if len(robust) == 1 else 'pass'}" if robust else "None passes"
        )
        excused = any(one.out_of_reach for one in trials)
        aside = ", leaving aside thresholds that zero catch fails" if excused else ""
        hardest = [one.trial for one in trials if all(one.counted_failures(item) for item in view.candidates)]
        because = f": all fail in {quoted(hardest, _MOST_NAMES)}" if hardest else ""
        yield Finding("Robust", f"{subject} in every trial{aside}{because}.")


def _not_counted(view: View) -> Iterator[Finding]:
    excused = [one for one in view.trials if one.out_of_reach]
    if not excused:
        return
    several = any(len(one.out_of_reach) > 1 for one in excused)
    what, they = ("thresholds", "they are") if several else ("a threshold", "it is")
    names = quoted([one.trial for one in excused], _MOST_NAMES)
    sentence = f"Even zero catch fails {what} in {names}, so there {they} not counted against the procedures."
    shown = view if view.out_of_reach else excused[0]
    where = f" in “{shown.trial}”" if len(excused) > 1 else ""
    some_count = any(len(one.out_of_reach) < len(view.plan.thresholds) for one in excused)
    rest = " The other thresholds still count." if some_count else ""
    yield Finding("Not counted", f"{sentence} With a TAC of zero{where}, {zero_catch_words(shown)}.{rest}")


def zero_catch_words(view: View) -> str:
    """What zero catch gives in this trial, for each threshold that it fails."""
    parts = []
    for threshold, value in view.out_of_reach:
        measure, years = view.plan.measures[threshold.statistic], view.plan.periods[threshold.period]
        parts.append(
            f"{in_sentence(measure)} is {view.text(value, measure)} in {years} (needs {describe(threshold)})"
        )
    return listing(parts)


def _dominated(view: View) -> Iterator[Finding]:
    if len(view.candidates) < 2 or not view.plan.traded:
        return
    dominated_by = {
        item.name: view.scorecard.dominated_by[view.trial, view.period, item.name] for item in view.candidates
    }
    passing, cases = {item.name for item in view.passers}, []
    labels = {item.name: item.label for item in view.candidates}
    for name, others in dominated_by.items():
        if others:
            best = min(others, key=lambda other: (other not in passing, bool(dominated_by[other])))
            both = "" if best in passing else " (both fail)"
            cases.append(f"“{labels[name]}” is outdone by “{labels[best]}”{both}")
    criteria = listing([in_sentence(measure) for measure in view.plan.traded])
    if cases:
        meaning = f"That is, matched or beaten on each of {criteria}."
        yield Finding("Dominated", f"{listing(cases, _most(view))}. {meaning}")
    else:
        rival = "another" if len(passing) == len(dominated_by) else "another that meets the same thresholds,"
        yield Finding("Dominated", f"None: no candidate is outdone by {rival} on {criteria} together.")


def _choice(view: View) -> Iterator[Finding]:
    if len(view.candidates) < 2 or not view.plan.traded:
        return
    mapped = {name for one in view.heat_maps for name in one.sweep.places}
    if mapped.issuperset(item.name for item in view.candidates):
        yield Finding("The choice", "The heat map above shows the precautionary cells, and any best one.")
        return
    passers, lead = view.passers, view.plan.traded[0]
    rest = [item for item in passers or view.candidates if not view.row(item).dominated]
    if len(rest) == 1:
        status = "passes and is not dominated" if passers and view.plan.thresholds else "is not dominated"
        yield Finding(
            "The choice", f"Only {_names(view, rest)} {status}{'' if passers else ', but it fails'}."
        )
        return
    opening = f"It lies among {_names(view, rest)}{'' if passers else ', though none passes'}."
    ranked = [item for item in rest if not math.isnan(view.row(item, lead).value)]
    ranked.sort(key=lambda item: lead.sign * view.row(item, lead).value)
    yield Finding(
        "The choice", f"{opening} {_trade(view, ranked[0], ranked[-1]) if len(ranked) > 1 else ''}".strip()
    )


def _trade(view: View, start: ShownProcedure, end: ShownProcedure) -> str:
    """What changes from the worst to the best of the rest on the first traded statistic."""
    gains: list[str] = []
    costs: list[str] = []
    for measure in view.plan.traded:
        before, after = view.row(start, measure).value, view.row(end, measure).value
        if same(before, after) or math.isnan(after - before):
            continue
        pair = view.difference(start, end, measure)
        doubt = ", within Monte Carlo error" if pair and pair.lower < 0 < pair.upper else ""
        unit = f" {measure.unit}" if measure.unit in ("t", "years") else ""
        change = f"{view.text(before, measure)} to {view.text(after, measure)}{unit}{doubt}"
        side = gains if measure.sign * (after - before) > 0 else costs
        side.append(f"{in_sentence(measure)} ({change})")
    effects = []
    if gains:
        effects.append(f"is better for {listing(gains)}")
    if costs:
        effects.append(f"{'worse' if gains else 'is worse'} for {listing(costs)}")
    if not effects:
        return f"“{start.label}” and “{end.label}” do equally well."
    return f"Moving from “{start.label}” to “{end.label}” {', but '.join(effects)}."
