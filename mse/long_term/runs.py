"""Long runs at given values of F, through the management loop, and what is kept of each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.errors import MseError
from mse.execution.runner import Runner
from mse.inputs.limits import MAX_PROJECTED_YEARS
from mse.inputs.procedure import Procedure
from mse.inputs.schema.scan import KEPT_YEARS, ScanSpec
from mse.operating_model.cell import Cell
from mse.schedules import future_schedules
from mse.simulation.loop import Block, BlockInputs
from mse.simulation.streams import block_count
from mse.simulation.trial import Trial

QUANTITIES = ("landings", "catch", "spawning_biomass")
PERCENTILES = (5, 25, 50, 75, 95)
GROUPS = 20
"""Of replicates, for the Monte Carlo error."""
_LEAST_YEARS, _GENERATIONS = 200, 10


class LongRun(NamedTuple):
    percentiles: np.ndarray
    """(quantity, percentile), over all replicates and kept years."""
    by_group: np.ndarray
    """(group, quantity, percentile)"""
    risk: float
    """The share of those in which spawning biomass is under Blim; NaN if there is no Blim."""
    earlier_biomass: float
    """The median in as many years before the kept ones."""


def procedure_at(f: float, b_trigger: float | None) -> Procedure:
    """As in EqSim, the rule sees the stock without error or delay, and keeps to its line below Blim."""
    if b_trigger is None:
        return Procedure(f"F = {f:g}", "constant_f", control="f", parameters={"f": f})
    return Procedure(
        f"ICES rule, F = {f:g}",
        "ices_advice",
        control="f",
        parameters={"f_target": f, "b_trigger": b_trigger, "below_b_lim": "line"},
        estimator={"method": "shortcut", "parameters": {"sigma": 0.0, "mean_years": 1, "recruit_years": 1}},
    )


def years_to_settle(cell: Cell) -> int:
    """Ten generations before the kept years, in round numbers."""
    biology, ages = future_schedules(cell).biology, len(cell.ages)
    mortality = np.asarray(biology.mortality).sum(axis=0).reshape(-1, ages).mean(axis=0)
    fecundity = np.asarray(biology.fecundity).reshape(-1, ages).mean(axis=0)
    age = np.arange(ages + MAX_PROJECTED_YEARS)
    held = np.minimum(age, ages - 1)
    spawning = fecundity[held] * np.exp(mortality[held] - mortality[held].cumsum())
    settling = _GENERATIONS * np.average(age, weights=spawning)
    return min(max(KEPT_YEARS * (1 + math.ceil(settling / KEPT_YEARS)), _LEAST_YEARS), MAX_PROJECTED_YEARS)


def long_runs(
    trial: Trial, procedures: Sequence[Procedure], spec: ScanSpec, runner: Runner, stage: str
) -> list[LongRun]:
    """All meet the same futures, so that the curves are smooth in F."""
    cells, b_lim = trial.deal(spec.replicates, spec.seed), trial.model.projection.reference_points.b_lim
    blocks = (trial.block(cells, spec.seed, at, procedures) for at in range(block_count(spec.replicates)))
    by_block = runner.map(_last_years, [(inputs, procedures) for inputs in blocks], stage)
    return [_summarised(np.concatenate(parts, axis=1), b_lim) for parts in zip(*by_block, strict=True)]


def _last_years(task: tuple[BlockInputs, Sequence[Procedure]]) -> list[np.ndarray]:
    """By procedure, (quantity, replicate, year); and a last row of spawning biomass in the years before."""
    block, found = Block(task[0]), []
    kept, before = slice(-KEPT_YEARS - 1, -1), slice(-2 * KEPT_YEARS - 1, -KEPT_YEARS - 1)
    for procedure in task[1]:
        results = block.simulate(procedure)
        landings, biomass = results.landings, results.spawning_biomass
        series = results.catch if landings is None else landings, results.catch, biomass
        found.append(np.array([*(one[:, kept] for one in series), biomass[:, before]]))
        if results.rule_failed.any() or not np.isfinite(found[-1]).all():
            raise MseError(f"{procedure.name}: the long run gave a value that is not a number")
    return found


def _summarised(values: np.ndarray, b_lim: float | None) -> LongRun:
    def percentiles(part: np.ndarray) -> np.ndarray:
        return np.percentile(part, PERCENTILES, axis=(1, 2)).T

    kept, earlier = values[:-1], values[-1]
    return LongRun(
        percentiles=percentiles(kept),
        by_group=np.array([percentiles(part) for part in np.array_split(kept, GROUPS, axis=1)]),
        risk=np.nan if b_lim is None else float(np.mean(kept[-1] < b_lim)),
        earlier_biomass=float(np.median(earlier)),
    )
