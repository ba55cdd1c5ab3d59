"""Running the tasks that no checkpoint answers, on whichever backend pays."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Self

from mse.errors import InputError
from mse.execution.backends import Cluster, Finished, Result, Task, on_workers, perform
from mse.execution.notebook import NotebookProgress, in_notebook
from mse.interrupts import stop_if_interrupted
from mse.storage.checkpoints import Checkpoints, Record

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the tasks done and the tasks in all."""

_WORTH_WORKERS = 12.0
"""Seconds of work left that repay starting worker processes, each of which must import and compile."""


class Runner:
    """With `workers` unset, tasks run in this process until enough work is in sight to repay more.

    In a notebook, a `with` block that was given no `progress` shows a bar.
    """

    def __init__(
        self,
        checkpoints: Checkpoints | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        if workers is not None and workers not in range(1, 1025):
            raise InputError(f"--workers: must be from 1 to 1024 (got {workers!r})")
        if progress and not callable(progress):
            raise InputError("progress: must be a function of the stage, the tasks done and the tasks in all")
        self.checkpoints = checkpoints or Checkpoints()
        self._workers = workers
        self._cluster = None if scheduler is None else Cluster(scheduler)
        self._progress = progress
        self._bar: NotebookProgress | None = None

    def __enter__(self) -> Self:
        if self._progress is None and in_notebook():
            self._progress = self._bar = NotebookProgress()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar:
            self._bar.close()
        if self._cluster:
            self._cluster.close()

    def announce(self, stage: str, done: int, total: int) -> None:
        if self._progress:
            self._progress(stage, done, total)

    def store(
        self,
        stage: str,
        function: Callable[[Task], Mapping[str, Record]],
        tasks: Sequence[Callable[[], Task]],
        seconds: float = 0.0,
    ) -> None:
        """Checkpoint the records that `function` makes of each task. Tasks are built only as they are sent.

        `seconds` is the expected time of all of them, where the caller can tell.
        """
        with closing(self._finished(stage, function, tasks, seconds, self._cluster)) as finished:
            for _, records in finished:
                for key, record in records.items():
                    self.checkpoints.save(key, record)

    def records(
        self, stage: str, function: Callable[[Task], Record], tasks: Mapping[str, Task], seconds: float = 0.0
    ) -> list[Record]:
        """One record per task, by its key: stored ones as they are, the rest computed and stored."""
        found = {key: self.checkpoints.find(key) for key in tasks}
        missing = [partial(_same, (key, tasks[key])) for key in tasks if found[key] is None]
        self.store(stage, partial(_keyed, function), missing, seconds * len(missing) / max(len(tasks), 1))
        return [record or self.checkpoints.load(key) for key, record in found.items()]

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        stage: str = "Reporting",
        *,
        anywhere: bool = False,
        seconds: float = 0.0,
    ) -> list[Result]:
        """Results in order. Unless `anywhere`, they are made on this machine, whose files tasks read."""
        makers = [partial(_same, task) for task in tasks]
        results = dict(self._finished(stage, function, makers, seconds, self._cluster if anywhere else None))
        return [results[position] for position in range(len(makers))]

    def _finished(
        self,
        stage: str,
        function: Callable[[Task], Result],
        tasks: Sequence[Callable[[], Task]],
        seconds: float,
        cluster: Cluster | None,
    ) -> Generator[tuple[int, Result], None, None]:
        if not tasks:
            return
        stop_if_interrupted()
        self.announce(stage, 0, len(tasks))
        built = ((position, make()) for position, make in enumerate(tasks))
        finished = (
            cluster.run(function, built) if cluster else self._locally(function, built, len(tasks), seconds)
        )
        for done, result in enumerate(finished, start=1):
            stop_if_interrupted()  # before the result is kept: a rule may have caught the Ctrl-C and gone on
            yield result
            self.announce(stage, done, len(tasks))

    def _locally(
        self,
        function: Callable[[Task], Result],
        tasks: Iterator[tuple[int, Task]],
        count: int,
        seconds: float,
    ) -> Finished[Result]:
        times: list[float] = []
        for left in range(count, 0, -1):
            if self._workers is None and left > 1 and seconds > _WORTH_WORKERS:
                from joblib import cpu_count

                self._workers = cpu_count(only_physical_cores=True)
            if (self._workers or 1) > 1 and left > 1:
                yield from on_workers(function, tasks, self._workers or 1)
                return
            start = time.perf_counter()
            yield perform(function, *next(tasks))
            times.append(time.perf_counter() - start)
            # The first task also compiles, so it says little about the rest.
            seconds = min(times[-2:]) * (left - 1) if len(times) > 1 else 0.0


def _keyed(function: Callable[[Task], Record], keyed: tuple[str, Task]) -> dict[str, Record]:
    key, task = keyed
    return {key: function(task)}


def _same(task: Task) -> Task:
    return task
