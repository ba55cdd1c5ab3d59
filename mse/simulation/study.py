"""A study: every procedure meets the same futures in every trial. Its work is split into blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.errors import RuleError
from mse.inputs.procedure import Procedure
from mse.simulation.loop import Block, BlockInputs
from mse.simulation.results import BlockResults
from mse.simulation.streams import block_count
from mse.simulation.trial import Trial


@dataclass(frozen=True)
class Study:
    trials: list[Trial]
    procedures: list[Procedure]
    replicates: int
    seed: int
    at_age: bool = False
    """Whether numbers and fishing mortality at age are kept."""

    @cached_property
    def cells(self) -> list[np.ndarray]:
        """By trial, the cell that each replicate runs on."""
        return [trial.deal(self.replicates, self.seed) for trial in self.trials]

    def blocks(self) -> Iterator[tuple[int, int]]:
        """The position of each block's trial, and its own number."""
        yield from np.ndindex(len(self.trials), block_count(self.replicates))

    def least_seconds(self, procedures: Iterable[Procedure | None]) -> float:
        """Roughly, for one block: a sweep of few blocks must know at once that workers will pay."""
        specs = [one.spec for one in procedures if one]
        return self.trials[0].years * sum(
            0.5 if one.assessment else 3e-3 if one.shortcut else 3e-4 for one in specs
        )

    def inputs(self, trial: int, block: int) -> BlockInputs:
        return self.trials[trial].block(self.cells[trial], self.seed, block, self.procedures)

    def fingerprint(self, trial: int, block: int) -> str:
        return self.trials[trial].fingerprint(self.cells[trial], self.seed, block)


def simulate_in_trial(block: Block, procedure: Procedure, trial: str, *, at_age: bool) -> BlockResults:
    try:
        return block.simulate(procedure, at_age=at_age)
    except RuleError as error:
        raise RuleError(*(f"{problem} (in trial {trial})" for problem in error.problems)) from error.__cause__
