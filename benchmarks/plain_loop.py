"""The closed loop in plain NumPy, as a baseline and as an independent check of the compiled one.

The same code runs on one replicate or, with a last axis of replicates, on all. It shares the futures, the
rule and the manager with the product, and has its own yearly step, for Beverton-Holt stocks.
"""

import jax
import numpy as np

from mse.inputs.procedure import Procedure
from mse.management.manager import Manager
from mse.management.record import DataRecord
from mse.simulation.futures import Yearly
from mse.simulation.loop import Block
from mse.simulation.results import BlockResults

OUTCOMES = (
    "spawning_biomass",
    "recruitment",
    "harvest_rate",
    "f_over_f_msy",
    "fleet_catch",
    "observed_index",
)


def simulate(block: Block, procedure: Procedure, replicates: int | slice) -> dict[str, np.ndarray]:
    """`OUTCOMES` with the year first. Biomass and recruitment are at the start of the next year."""
    layout, past, futures = block.layout, block.data, block.futures
    fixed = jax.tree.map(lambda values: own(values, replicates), futures.constants)
    yearly = jax.tree.map(lambda values: values[..., replicates], futures.yearly)
    split = block.split[..., replicates]
    numbers = futures.state.numbers[0][..., replicates]
    count = numbers[0].size
    timings = layout.structure.timings
    pulses = {timing: np.flatnonzero(np.array(timings) == timing) for timing in sorted(set(timings))}
    manager = Manager(procedure, block.years[0], past.last_catch, count)
    record = DataRecord(past, count, block.years[-1], procedure.spec.data_lag, ())
    outcomes = []
    for position, year in enumerate(block.years):
        noise = {curve: values[position] for curve, values in yearly.selectivity_noise.items()}
        now = Yearly(*(values[position] for values in yearly[:4]), None, None, None, noise, None, None)
        tac = manager.decide(year, record.for_year(year)).tac.reshape(numbers[0].shape)
        numbers, harvest, ratio, catch, indices = _step(layout, pulses, fixed, now, numbers, tac * split)
        record.add((catch / now.catch_multiplier).reshape(-1, count), indices.reshape(-1, count), {})
        outcomes.append(
            ((numbers * fixed.schedules.biology.fecundity).sum(0), numbers[0], harvest, ratio, catch, indices)
        )
    return dict(zip(OUTCOMES, map(np.array, zip(*outcomes, strict=True)), strict=True))


def own(values: np.ndarray, replicates: int | slice) -> np.ndarray:
    """What all replicates share has a last axis of 1."""
    return np.array(values[..., 0 if values.shape[-1] == 1 and replicates != slice(None) else replicates])


def _step(layout, pulses, fixed, now, numbers, tac):
    factors = dict(now.selectivity_noise)
    for curve, (age, ages, usual_share, strength) in fixed.targeting.items():
        share = (numbers * age).sum(0) / ((numbers * ages).sum(0) + 1e-30)
        factors[curve] = factors.get(curve, 1) * (1 + age * strength * np.maximum(1 - share / usual_share, 0))
    biology, selectivity = fixed.schedules.biology, fixed.schedules.selectivity[0]
    if factors:
        selectivity = selectivity * np.ones_like(numbers)
    for fleet, curve in enumerate(layout.fleet_curves):
        if curve in factors:
            selectivity[fleet] *= factors[curve]

    catch = tac * now.implementation * now.catch_multiplier
    left, ratio = [np.ones_like(numbers)], 0.0
    for timing, fleets in pulses.items():
        curves = selectivity[fleets]
        biomass = curves * biology.weight[0, fleets] * (numbers * left[-1] * biology.survival[timing][0, 0])
        rates = catch[fleets] / (biomass.sum(1) + 1e-30)
        harvest = (rates[:, None] * curves).sum(0)
        escape = 1 - harvest
        if harvest.max() > 0.9:
            high = np.maximum(harvest, 0.9)
            rest = 0.1 * np.exp(-10 * (high - 0.9))
            escape = np.where(harvest > 0.9, rest, escape)
            catch[fleets] = rates * (biomass * ((1 - rest) / high)).sum(1)
        ratio = ratio + (rates * fixed.msy_scale[0, fleets]).sum(0)
        left.append(left[-1] * escape)

    survivors = numbers * left[-1] * biology.survival[1.0][0, 0]
    older = np.zeros_like(survivors)
    older[1:] = survivors[:-1]
    older[-1] += survivors[-1]
    _, unfished, recruits, steepness, *_ = fixed.curve
    depletion = (older * biology.fecundity).sum(0) / unfished
    older[0] = (
        now.recruitment
        * recruits
        * 4
        * steepness
        * depletion
        / (1 - steepness + (5 * steepness - 1) * depletion)
    )

    indices = []
    for used, index, factor in zip(layout.indices, fixed.indices, now.index_factor, strict=True):
        abundance = older[0]
        if index.gear is not None:
            _, timing, _, curve = used.gear
            gear = index.gear.selectivity * factors[curve] if curve in factors else index.gear.selectivity
            present = numbers * left[sum(other < timing for other in pulses)]
            if timing > 0:
                present = present * biology.survival[timing][0, 0]
            abundance = (gear * index.gear.weight * present).sum(0)
            if used.standardised:
                abundance = abundance / (gear * index.gear.standard).sum(0)
        indices.append(factor * (abundance**index.exponent if used.has_abundance_exponent else abundance))
    return older, 1 - left[-1].min(0), np.minimum(ratio, 100), catch, np.array(indices)


def assert_same(ours: BlockResults, plain: dict[str, np.ndarray], replicates: int | slice) -> None:
    """Compare the product's outcomes with the plain ones."""
    for name in OUTCOMES:
        years = slice(1, None) if name in OUTCOMES[:2] else slice(-1)
        expected = np.moveaxis(plain[name], -1, 0) if isinstance(replicates, slice) else plain[name]
        np.testing.assert_allclose(
            getattr(ours, name)[:, years][replicates], expected, rtol=1e-6, atol=1e-6, err_msg=name
        )
