"""Rules that set the TAC straight from the data.

TAC is the one in force and TAC' the new one, in tonnes. I is the mean of an index over the last `years`
years, and s the least-squares slope of its logarithm on year. Years with no observation are left out.
"""

import numpy as np

from mse.rules.observations import Decision, Observations
from mse.rules.parameters import (
    ByIndex,
    CompositionName,
    FishingMortality,
    IndexName,
    MeanYears,
    NonNegative,
    Positive,
    Proportion,
    TrendYears,
    below,
    keys_among,
    requires,
)
from mse.rules.samples import mean_lengths
from mse.rules.series import log_slope, ramp, ratio, recent_mean, relative_recruitment, total


def propose(tac: np.ndarray) -> Decision:
    """Floor the TAC at zero. Where it is NaN the data were missing, and the decision has failed."""
    return Decision(np.maximum(tac, 0.0), np.isnan(tac))


def constant_catch(data: Observations, *, catch: NonNegative) -> Decision:
    """TAC' = catch."""
    return propose(np.full(len(data.tac), float(catch)))


def constant_f(data: Observations, *, f: FishingMortality) -> Decision:
    """F' = f, under `control = "f"`."""
    return propose(np.full(len(data.tac), float(f)))


def constant_effort(data: Observations, *, effort: NonNegative = 1.0) -> Decision:
    """Effort' = effort, under `control = "effort"`. 1 is that of the last year with any catch."""
    return propose(np.full(len(data.tac), float(effort)))


def index_harvest_rate(
    data: Observations, *, index: IndexName, rate: NonNegative, years: MeanYears = 3
) -> Decision:
    """TAC' = rate × I, with `rate` in tonnes per unit of the index. It is the core of the ICES chr rule."""
    return propose(rate * recent_mean(data.index[index], years))


def index_slope(
    data: Observations,
    *,
    index: IndexName,
    gain: NonNegative = 1.0,
    gain_down: NonNegative | None = None,
    years: TrendYears = 5,
    target_slope: float = 0.0,
) -> Decision:
    """TAC' = TAC (1 + k (s − target_slope)), where k is `gain`, or `gain_down` if given and the TAC falls.

    With one gain and no target slope it is DLMtool's Islope, after Geromont and Butterworth (2015).
    """
    excess = log_slope(data.index[index], years) - target_slope
    gains = gain if gain_down is None else np.where(excess < 0, gain_down, gain)
    return propose(data.tac * (1 + gains * excess))


def index_target(
    data: Observations, *, index: IndexName, target: Positive, gain: NonNegative = 1.0, years: MeanYears = 3
) -> Decision:
    """TAC' = TAC (1 + gain (I / target − 1)): the target term of cpue.hcr in FLR's mse."""
    return propose(data.tac * (1 + gain * (recent_mean(data.index[index], years) / target - 1)))


def index_slope_target(
    data: Observations,
    *,
    index: IndexName,
    target: Positive,
    gain: NonNegative = 0.2,
    slope_gain: NonNegative = 1.0,
    years: MeanYears = 3,
    slope_years: TrendYears = 5,
) -> Decision:
    """TAC' = TAC (1 + slope_gain × s + gain (I / target − 1)): cpue.hcr in FLR's mse, on I / target."""
    series = data.index[index]
    distance = recent_mean(series, years) / target - 1
    return propose(data.tac * (1 + slope_gain * log_slope(series, slope_years) + gain * distance))


@requires(keys_among("weights", "levels"))
def index_blend(
    data: Observations,
    *,
    levels: ByIndex,
    weights: ByIndex | None = None,
    target: Positive = 1.0,
    gain: NonNegative = 0.2,
    slope_gain: NonNegative = 0.0,
    years: MeanYears = 3,
    slope_years: TrendYears = 5,
) -> Decision:
    """TAC' = TAC (1 + slope_gain × S + gain (J / target − 1)): `index_slope_target` on several indices.

    J is the weighted mean of I / level and S that of s, each over the indices that have data. `levels` names
    the indices and puts them on one scale. An index that `weights` leaves out has a weight of 1.
    """
    given = {name.casefold(): weight for name, weight in (weights or {}).items()}
    shares = np.array([[given.get(name.casefold(), 1.0)] for name in levels], dtype=float)
    relative = [recent_mean(data.index[name], years) / level for name, level in levels.items()]
    change = gain * (_weighted_mean(np.array(relative), shares) / target - 1)
    if slope_gain:
        slopes = [log_slope(data.index[name], slope_years) for name in levels]
        change += slope_gain * _weighted_mean(np.array(slopes), shares)
    return propose(data.tac * (1 + change))


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    missing = np.isnan(values)
    return ratio(total(np.where(missing, 0.0, values * weights)), total(np.where(missing, 0.0, weights)))


@requires(below("limit", "threshold"))
def index_hockey_stick(
    data: Observations,
    *,
    index: IndexName,
    catch: NonNegative,
    threshold: Positive,
    limit: NonNegative = 0.0,
    years: MeanYears = 3,
) -> Decision:
    """TAC' = catch × (I − limit) / (threshold − limit), from 0 to `catch`: hockeystick.hcr in FLR's mse."""
    return propose(catch * ramp(recent_mean(data.index[index], years), limit, threshold))


@requires(below("years", "reference_years"))
def recruit_index(
    data: Observations,
    *,
    index: IndexName,
    catch: NonNegative,
    level: Positive | None = None,
    asymmetry: Proportion = 0.0,
    inertia: Proportion = 0.0,
    years: MeanYears = 1,
    reference_years: TrendYears = 10,
) -> Decision:
    """TAC' = inertia × TAC + (1 − inertia) × catch × R^p, for a fleet that takes young fish.

    R is I over `level`, or else over the index's mean in the last `reference_years`; it is 1 until the index
    starts. p is 1 + asymmetry when R < 1, and 1 − asymmetry otherwise. The form is that of DLMtool's SBT2.
    """
    series = data.index[index]
    relative = relative_recruitment(series, years, level or recent_mean(series, reference_years))
    if asymmetry:
        # Multiplying by R keeps a missing value missing, where NaN to the power of 0 would be 1.
        relative = relative * np.where(relative > 1, 1 / np.maximum(relative, 1), relative) ** asymmetry
    return propose(inertia * data.tac + (1 - inertia) * catch * relative)


@requires(below("limit", "target"))
def mean_length(
    data: Observations,
    *,
    composition: CompositionName,
    catch: NonNegative,
    target: Positive,
    limit: Positive,
    min_length: NonNegative = 0.0,
    years: MeanYears = 5,
) -> Decision:
    """TAC' = catch / 2 × (1 + (L − limit) / (target − limit)), or catch / 2 × (L / limit)² below `limit`.

    L is the mean of the yearly mean lengths in cm. It is DLMtool's Ltarget, after Geromont and
    Butterworth (2015).
    """
    length = recent_mean(mean_lengths(data.compositions[composition], years, min_length), years)
    halves = np.where(length < limit, (length / limit) ** 2, 1 + (length - limit) / (target - limit))
    return propose(catch / 2 * halves)
