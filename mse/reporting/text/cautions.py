"""The warnings that stand above any table of results."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum

import numpy as np
import pandas as pd
import xarray as xr

from mse.metrics.plan import plan_of
from mse.metrics.procedure_results import ProcedureResults, names
from mse.metrics.rows import PerformanceRow, performance_rows
from mse.metrics.stored import (
    StoredAssumption,
    assumptions,
    given_cells,
    lacks_draws,
    model_notes,
    notes,
    ran_on_saved_model,
    shortcuts,
)
from mse.metrics.sweeps import two_way_sweeps
from mse.reporting.text.assessments import failed_fits, unlike_measures
from mse.reporting.text.shortfalls import untaken_tacs
from mse.reporting.text.unobserved import unobserved_indices
from mse.reporting.words import counted, listing, marked, procedure_labels, quoted

# Below this, fewer than ten replicates lie beyond each end of a 90% interval.
FEW_REPLICATES = 200
_USUAL_FOR_RISK_3 = 1000
# How `mse tune` ends the name of a procedure.
_TUNED = re.compile(r", tuned to ([-+.e\d]+)$")


class Topic(StrEnum):
    """`NOTES` are those written in the model file; the rest are this program's findings."""

    NOTES = "Notes"
    MODEL = "The model"
    FUTURE = "The future"
    RESULTS = "The results"
    DESIGN = "The design"
    TRIALS = "Other trials"


_MOST_SHOWN = {Topic.NOTES: 3, Topic.FUTURE: 5, Topic.TRIALS: 0}
_MANY = 5
_NUMBER = re.compile(r"\d+([.,]\d+)*")


class Cautions(list[str]):
    """Plain sentences, each once. `by_topic` holds the same ones, so that many can be shown in groups."""

    def __init__(self, by_topic: Mapping[Topic, Sequence[str]]) -> None:
        self.by_topic = {topic: list(dict.fromkeys(found)) for topic, found in by_topic.items() if found}
        super().__init__(sentence for found in self.by_topic.values() for sentence in found)

    def folded(self, topic: Topic) -> tuple[list[str], list[str]]:
        """Those of a topic to show, and those to fold away.

        Only what is said elsewhere is folded: in the inputs, in the table of assumptions, or of another cell
        or trial with other numbers.
        """
        found = self.by_topic.get(topic, [])
        if topic is Topic.MODEL and len(found) > _MANY:
            first_of_kind: dict[str, str] = {}
            for text in found:
                first_of_kind.setdefault(_NUMBER.sub("", text), text)
            shown = list(first_of_kind.values())
        else:
            shown = found[: _MOST_SHOWN.get(topic)]
        rest = [text for text in found if text not in shown]
        return (shown, rest) if len(rest) > 1 else (found, [])


def cautions(results: xr.Dataset, table: pd.DataFrame, fit: xr.Dataset | None = None) -> Cautions:
    """Notes on the model and its future, what went wrong in the run, and what its design leaves out."""
    found: dict[Topic, list[str]] = {topic: [] for topic in Topic}
    warned = [row for row in assumptions(results) if row.warning]
    written, reference, rows = model_notes(results), names(results, "trial")[0], performance_rows(table)
    for note in notes(results) + (notes(fit) if fit is not None else []):
        topic = Topic.NOTES if note in written else _topic(note, warned, reference)
        found[topic].append(note)
    found[Topic.MODEL] += _dropped_cells(results)
    found[Topic.RESULTS] += [
        *untaken_tacs(results),
        *unobserved_indices(results, rows),
        *failed_fits(results),
        *unlike_measures(results),
        *_kept_tacs(results),
        *_too_few(results, rows),
    ]
    found[Topic.DESIGN] += [*_shortcuts(results), *_no_draws(results, fit), *_untuned(results)]
    return Cautions(found)


def _topic(note: str, warned: list[StoredAssumption], reference: str) -> Topic:
    """A note that repeats an assumption's warning may start with the names of its trials."""
    trials = {row.trial for row in warned if note.endswith(row.warning)}
    if not trials:
        return Topic.MODEL
    return Topic.FUTURE if reference in trials else Topic.TRIALS


def _dropped_cells(results: xr.Dataset) -> Iterator[str]:
    trials: dict[tuple[int, float], list[str]] = {}
    losses = zip(
        results["dropped_cells"].values.tolist(), results["weight_lost"].values.tolist(), strict=True
    )
    for trial, loss in zip(names(results, "trial"), losses, strict=True):
        trials.setdefault(loss, []).append(trial)
    for (cells, weight), affected in trials.items():
        if cells:
            yield (
                f"{counted(int(cells), 'grid cell')} ({weight:.1%} of the weight) could not be fitted and "
                f"{'was' if cells == 1 else 'were'} dropped from the "
                f"{'trial' if len(affected) == 1 else 'trials'} {quoted(affected)}."
            )


def _kept_tacs(results: xr.Dataset) -> Iterator[str]:
    trials, found = results.sizes["trial"], []
    for number, procedure in enumerate(procedure_labels(results)):
        failures = [
            (ProcedureResults(results, t, number).read("rule_failed") == 1).sum(axis=1) for t in range(trials)
        ]
        if total := int(np.sum(failures)):
            others = f", and {total - failures[0].sum():,} in the other trials" if trials > 1 else ""
            sentence = (
                f"“{procedure}” kept its TAC where its rule had no data to use or could not fit them: "
                f"{counted(int(failures[0].sum()), 'time')} in {np.count_nonzero(failures[0]):,} of "
                f"{len(failures[0]):,} reference replicates{others}."
            )
            found.append((total, sentence))
    if len(found) > _MANY + 1:
        yield f"{len(found):,} procedures kept a TAC at times. The one that did so most: {max(found)[1]}"
    else:
        yield from (sentence for _, sentence in found)


def _too_few(results: xr.Dataset, rows: Sequence[PerformanceRow]) -> Iterator[str]:
    replicates = results.sizes["replicate"]
    if replicates < FEW_REPLICATES:
        yield (
            f"Only {counted(replicates, 'replicate')}: too few for steady intervals and risks if the futures "
            "are random. Use 1,000 or more for a decision."
        )
    elif replicates < _USUAL_FOR_RISK_3 and _shows_risk_3(results):
        yield (
            f"With {replicates:,} replicates, the risk in the worst year (risk 3) runs high: "
            f"{_USUAL_FOR_RISK_3:,} or more is usual."
        )
    judged = [row for row in rows if row.trial == rows[0].trial and not row.perfect_knowledge]
    close = dict.fromkeys(marked(row.procedure, shortcut=row.shortcut) for row in judged if row.close_call)
    if close:
        yield (
            f"Pass or fail is not certain for {quoted(close, 6)}: a threshold lies within the Monte Carlo "
            "error. Unless it was tuned to that threshold, there are too few replicates to tell."
        )


def _shows_risk_3(results: xr.Dataset) -> bool:
    sources = {measure.source for measure in plan_of(results).measures.values()}
    is_mapped = any(two_way_sweeps(names(results, "procedure")))
    return is_mapped or not sources.isdisjoint(("ices_risk_3", "risk_worst_year"))


def _shortcuts(results: xr.Dataset) -> Iterator[str]:
    if found := shortcuts(results):
        is_all = len(found) == results.sizes["procedure"] > 1
        who = "Every procedure" if is_all else quoted(found, 3)
        yield (
            f"{who} {'is a shortcut' if is_all or len(found) == 1 else 'are shortcuts'}: no assessment is "
            "fitted, and the rule is given the true stock with stated error. A real assessment's bias and "
            "lag may differ, and the risks with them."
        )


def _no_draws(results: xr.Dataset, fit: xr.Dataset | None) -> Iterator[str]:
    if not lacks_draws(results):
        return
    effect = "so intervals are too narrow and small risks likely too small"
    if cells := given_cells(results):
        yield (
            f"Uncertainty in the parameters is left out: every future starts from a single run, {effect}. "
            "Several runs, as a reference set, would bring some in."
            if cells == 1
            else f"The parameters vary only between the {cells:,} cells of the reference set. Any "
            "uncertainty within a cell is left out, and with it intervals would be wider."
        )
        return
    if fit is not None and fit.sizes.get("parameter") == 0:
        yield "Uncertainty in the parameters is left out: the model estimates none, and takes them as known."
        return
    cell = "its grid cell's" if names(results, "axis") else "the"
    subject = "within a grid cell" if names(results, "axis") else "in the estimates"
    remedy = "Save the model with draws" if ran_on_saved_model(results) else "Set draws in the experiment"
    yield (
        f"Uncertainty {subject} is left out: each future starts from {cell} best fit, {effect}. "
        f"{remedy} to include it."
    )


def _untuned(results: xr.Dataset) -> Iterator[str]:
    known = zip(names(results, "procedure"), results["perfect_knowledge"].values, strict=True)
    candidates = {name: _TUNED.search(name) for name, perfect in known if not perfect}
    if any(candidates.keys() <= one.places.keys() for one in two_way_sweeps(candidates)):
        return  # one rule, whose heat map does the work of tuning
    found = shortcuts(results)
    untuned = [marked(name, shortcut=name in found) for name, mark in candidates.items() if not mark]
    targets = list(dict.fromkeys(mark[1] for mark in candidates.values() if mark))
    effect = "so the comparison mixes each rule with its level of caution"
    if untuned and len(candidates) > 1:
        who = (
            f"{quoted(untuned, 6)} {'is' if len(untuned) == 1 else 'are'}"
            if targets
            else "The procedures are"
        )
        yield (
            f"{who} untuned, {effect}. Bring them to one objective with mse tune, and keep the names that it "
            "gives."
        )
    elif len(targets) > 1:
        yield f"The procedures are tuned to different targets ({listing(targets, 6)}), {effect}."
