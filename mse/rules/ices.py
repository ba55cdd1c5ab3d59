"""The ICES rules for category 3 stocks, as Fischer's cat3advice package gives them."""

import numpy as np

from mse.rules.empirical import propose
from mse.rules.observations import Decision, Observations
from mse.rules.parameters import CompositionName, IndexName, NonNegative, Positive
from mse.rules.samples import mean_lengths
from mse.rules.series import TINY, latest, recent_mean

# The "last" index value or length sample is the newest one within this many years.
_STALE_AFTER = 3


def ices_rfb(
    data: Observations,
    *,
    index: IndexName,
    composition: CompositionName,
    reference_length: Positive,
    min_length: NonNegative = 0.0,
    multiplier: NonNegative = 0.95,
    trigger: Positive | None = None,
    stability_clause: bool = True,
) -> Decision:
    """TAC' = TAC × r × f × b × multiplier.

    r is the mean index of the last two years over that of the three before. f is the last mean length from
    `min_length` (L_c) on, over `reference_length` (L_F=M), in cm. b = min(1, last index / trigger).
    """
    trend = _trend(data.index[index])
    lengths = mean_lengths(data.compositions[composition], _STALE_AFTER, min_length)
    pressure = latest(lengths, _STALE_AFTER) / reference_length
    return _safeguard(data, data.tac * trend * pressure * multiplier, index, trigger, stability_clause)


def ices_rb(
    data: Observations,
    *,
    index: IndexName,
    multiplier: NonNegative = 0.5,
    trigger: Positive | None = None,
    stability_clause: bool = True,
) -> Decision:
    """TAC' = TAC × r × b × multiplier: `ices_rfb` for a stock with no lengths. ICES sets `interval = 2`."""
    tac = data.tac * _trend(data.index[index]) * multiplier
    return _safeguard(data, tac, index, trigger, stability_clause)


def ices_chr(
    data: Observations,
    *,
    index: IndexName,
    rate: NonNegative,
    multiplier: NonNegative = 0.5,
    trigger: Positive | None = None,
    stability_clause: bool = True,
) -> Decision:
    """TAC' = last index × rate × b × multiplier, with b = min(1, last index / trigger).

    `rate` is the proxy for the MSY harvest rate, in tonnes per unit of the index.
    """
    tac = latest(data.index[index], _STALE_AFTER) * rate * multiplier
    return _safeguard(data, tac, index, trigger, stability_clause)


def _trend(series: np.ndarray) -> np.ndarray:
    return recent_mean(series, 2) / np.maximum(recent_mean(series[:, :-2], 3), TINY)


def _safeguard(
    data: Observations, tac: np.ndarray, index: str, trigger: float | None, stability_clause: bool
) -> Decision:
    """Apply b, and where b = 1 the stability clause: a change of +20% and −30% at most."""
    relative = latest(data.index[index], _STALE_AFTER) / (trigger or _first_trigger(data, index))
    tac = tac * np.minimum(relative, 1.0)
    if stability_clause:
        tac = np.where(relative >= 1, np.minimum(np.maximum(tac, 0.7 * data.tac), 1.2 * data.tac), tac)
    return propose(tac)


def _first_trigger(data: Observations, index: str) -> np.ndarray:
    """1.4 times the lowest index seen at the first decision that had any. It is never revised."""
    key = f"ices_trigger:{index}"
    trigger = data.memory.get(key, np.nan)
    if np.isnan(trigger).any():
        lowest = np.fmin.reduce(data.index[index], axis=1, initial=np.nan)
        trigger = data.memory[key] = np.where(np.isnan(trigger), np.maximum(1.4 * lowest, TINY), trigger)
    return trigger
