"""What the reader is looking at: one trial and period, and some procedures, each with its look."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mse.inputs.schema.performance import WHOLE_PERIOD, Threshold
from mse.metrics.heat_maps import HeatMap
from mse.metrics.judging import threshold_on
from mse.metrics.plan import Measure, Plan
from mse.metrics.procedure_results import Period
from mse.metrics.rows import DifferenceRow, LevelRow, PerformanceRow, Place
from mse.metrics.scorecard import Scorecard
from mse.metrics.zero_catch import OutOfReach
from mse.reporting.chart import COLOURS, INK, SHAPES, Label, Mark, MarkKind, Numbers
from mse.reporting.featured import featured
from mse.reporting.words import column_decimals, marked, number


@dataclass(frozen=True)
class ShownProcedure:
    """A procedure's place in the study fixes its colour and shape, in every figure."""

    number: int
    name: str
    colour: str
    shape: str
    perfect_knowledge: bool
    shortcut: bool
    featured: bool
    """It is drawn by itself, and not only as one of a large sweep."""

    @property
    def label(self) -> str:
        return marked(self.name, perfect_knowledge=self.perfect_knowledge, shortcut=self.shortcut)

    def mark(
        self,
        kind: MarkKind,
        x: Numbers = (),
        y: Numbers = (),
        x2: Numbers = (),
        y2: Numbers = (),
        *,
        width: float = Mark.width,
        opacity: float = Mark.opacity,
        hollow: bool = False,
    ) -> Mark:
        """A mark in this procedure's colour, and for points in its shape."""
        mark = Mark(kind, x, y, x2, y2, self.colour, opacity, width, hollow=hollow, procedure=self.number)
        return replace(mark, shape=self.shape, name=self.label) if kind == "points" else mark


def _procedures(scorecard: Scorecard) -> list[ShownProcedure]:
    """Those that are featured have the first pick of looks."""
    drawn = featured(scorecard.procedures, scorecard.heat_maps[scorecard.trials[0]])
    turns = {name: turn for turn, name in enumerate(dict.fromkeys([*drawn, *scorecard.procedures]))}
    found = []
    for place, name in enumerate(scorecard.procedures):
        perfect, turn = name in scorecard.perfect_knowledge, turns[name]
        look = (INK, "*") if perfect else (COLOURS[turn % len(COLOURS)], SHAPES[turn % len(SHAPES)])
        found.append(ShownProcedure(place, name, *look, perfect, name in scorecard.shortcuts, name in drawn))
    return found


@dataclass(frozen=True)
class View:
    """A scorecard, seen at one trial and period."""

    scorecard: Scorecard
    trial: str
    period: str
    procedures: list[ShownProcedure]
    places: dict[str, int]
    """Decimal places for each statistic."""
    _rows: dict[Place, PerformanceRow]
    _level_rows: dict[tuple[Place, str, str], LevelRow]
    """Keyed by place, axis and level."""
    _difference_rows: dict[tuple[Place, str], DifferenceRow]
    """Keyed by place and baseline."""

    @classmethod
    def of(cls, scorecard: Scorecard) -> View:
        """The first trial over the whole projection."""
        return cls(
            scorecard,
            scorecard.trials[0],
            WHOLE_PERIOD,
            _procedures(scorecard),
            column_decimals(scorecard.rows),
            {row.place: row for row in scorecard.rows},
            {(row.place, row.axis, row.level): row for row in scorecard.level_rows},
            {(row.place, row.versus): row for row in scorecard.difference_rows},
        )

    def at(self, trial: str | None = None, period: str | None = None) -> View:
        return replace(self, trial=trial or self.trial, period=period or self.period)

    @property
    def featured(self) -> View:
        return replace(self, procedures=[item for item in self.procedures if item.featured])

    @property
    def heat_maps(self) -> list[HeatMap]:
        return self.scorecard.heat_maps[self.trial]

    @property
    def plan(self) -> Plan:
        return self.scorecard.plan

    @property
    def measures(self) -> list[Measure]:
        return list(self.plan.measures.values())

    @property
    def years(self) -> Period:
        return self.plan.periods[self.period]

    @property
    def scope(self) -> str:
        return f"Trial “{self.trial}”, {self.years}"

    @property
    def candidates(self) -> list[ShownProcedure]:
        return [procedure for procedure in self.procedures if not procedure.perfect_knowledge]

    @property
    def passers(self) -> list[ShownProcedure]:
        """The candidates that no threshold rules out."""
        return [item for item in self.candidates if not self.plan.thresholds or self.row(item).passes]

    @property
    def trials(self) -> list[View]:
        """This view at each trial."""
        return [self.at(trial) for trial in self.scorecard.trials]

    @property
    def out_of_reach(self) -> list[OutOfReach]:
        """The thresholds that even zero catch fails in this trial."""
        return self.scorecard.out_of_reach[self.trial]

    def is_excused(self, statistic: str, period: str) -> bool:
        """Whether a threshold is out of reach, so that it does not count against the procedures."""
        return any((one.statistic, one.period) == (statistic, period) for one, _ in self.out_of_reach)

    @property
    def key(self) -> list[Label]:
        return [Label(item.label, item.number, item.mark("points")) for item in self.procedures]

    def _place(self, procedure: ShownProcedure, measure: Measure) -> Place:
        return Place(self.trial, procedure.name, self.period, measure.name)

    def row(self, procedure: ShownProcedure, measure: Measure | None = None) -> PerformanceRow:
        """Without a measure, any of the procedure's rows: they all carry its verdicts."""
        return self._rows[self._place(procedure, measure or self.measures[0])]

    def judged_rows(self, procedure: ShownProcedure) -> list[PerformanceRow]:
        """The row that each threshold judges, whatever period is in view."""
        places = [
            Place(self.trial, procedure.name, one.period, one.statistic) for one in self.plan.thresholds
        ]
        return [self._rows[place] for place in places]

    def counted_failures(self, procedure: ShownProcedure) -> list[PerformanceRow]:
        """The rows that fail a threshold which is not out of reach."""
        failed = [row for row in self.judged_rows(procedure) if row.fails_threshold]
        return [row for row in failed if not self.is_excused(row.statistic, row.period)]

    def levels(self) -> dict[str, list[str]]:
        """The levels of each grid axis that this trial's replicates have, for axes with more than one."""
        place = self._place(self.procedures[0], self.measures[0])
        found: dict[str, list[str]] = {}
        for at, axis, level in self._level_rows:
            if at == place:
                found.setdefault(axis, []).append(level)
        return {axis: levels for axis, levels in found.items() if len(levels) > 1}

    def level_row(self, procedure: ShownProcedure, measure: Measure, axis: str, level: str) -> LevelRow:
        return self._level_rows[self._place(procedure, measure), axis, level]

    def difference(
        self, procedure: ShownProcedure, versus: ShownProcedure, measure: Measure
    ) -> DifferenceRow | None:
        """The paired difference of the two, in whichever order it is stored; None if it is not."""
        earlier, later = sorted([procedure, versus], key=lambda item: item.number)
        return self._difference_rows.get((self._place(later, measure), earlier.name))

    def threshold(self, measure: Measure) -> Threshold | None:
        return threshold_on(self.plan, measure.name, self.period)

    def text(self, value: float, measure: Measure, signed: bool = False) -> str:
        return number(value, self.places[measure.name], signed)
