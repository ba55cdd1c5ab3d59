"""Running a rule that was written for one replicate at a time."""

import copy
import functools
from collections.abc import Callable
from numbers import Real

import numpy as np

from mse.rules.estimate import of_replicates
from mse.rules.observations import Decision, Memory, Observations


def per_replicate(rule: Callable[..., object]) -> Callable[..., Decision]:
    """Decorate a rule that takes one replicate's data and returns one number, or a `Decision` of one.

    Its arrays lack the replicate axis, `data.tac` is a number, and `data.memory` is that replicate's own.
    """

    name = getattr(getattr(rule, "func", rule), "__qualname__", type(rule).__qualname__)

    @functools.wraps(rule)
    def for_all(data: Observations, /, **parameters: object) -> Decision:
        count = len(data.tac)
        memories = data.memory.setdefault(f"per_replicate:{name}", [{} for _ in range(count)])
        mutable = any(isinstance(value, list | dict) for value in parameters.values())
        tac, failed = np.empty(count), np.zeros(count, dtype=bool)
        for replicate in range(count):
            one = _one_replicate(data, replicate, memories[replicate])
            answer = rule(one, **(copy.deepcopy(parameters) if mutable else parameters))
            memories[replicate] = one.memory
            if isinstance(answer, Decision):
                answer, failed[replicate] = answer
            tac[replicate] = np.nan if failed[replicate] else _as_number(answer)
        data.random.move_on()
        return Decision(tac, failed)

    return for_all


def _one_replicate(data: Observations, replicate: int, memory: Memory) -> Observations:
    one = Observations(
        year=data.year,
        years=data.years,
        index={name: values[replicate] for name, values in data.index.items()},
        catch=data.catch[replicate],
        tac=data.tac[replicate],
        fleet_catch={name: values[replicate] for name, values in data.fleet_catch.items()},
        compositions={
            name: samples._replace(proportions=samples.proportions[replicate])
            for name, samples in data.compositions.items()
        },
        memory=memory,
        random=data.random.of_replicate(replicate),
        control=data.control,
        estimate=data.estimate and of_replicates(data.estimate, replicate),
        surveys={name: one._replace(values=one.values[replicate]) for name, one in data.surveys.items()},
        reference_points=data.reference_points,
    )
    one.tac = data.tac[replicate]  # a number, where the constructor makes an array
    return one


def _as_number(answer: object) -> float:
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, Real):
        raise TypeError(f"a per_replicate rule must return one number, not {type(answer).__name__}")
    return float(answer)
