"""Which procedures of a large sweep are drawn one by one. The rest are in its heat map and in the tables."""

from collections.abc import Sequence

import numpy as np

from mse.metrics.heat_maps import HeatMap
from mse.metrics.sweeps import Sweep, sweeps

_MOST_DRAWN = 20
"""There are no more colours."""
_FROM_A_SWEEP = 6


def featured(procedures: Sequence[str], maps: Sequence[HeatMap]) -> list[str]:
    """All of a small study. In a large one, each long sweep gives its best procedure and its extremes."""
    if len(procedures) <= _MOST_DRAWN:
        return list(procedures)
    best = sorted((one.best for one in maps if one.best), key=lambda cell: -cell.catch)
    left_out: set[str] = set()
    for sweep in sweeps(procedures):
        if len(sweep.places) > _FROM_A_SWEEP:
            chosen = [cell.procedure for cell in best if cell.procedure in sweep.places][:2]
            left_out |= sweep.places.keys() - {*chosen, *_spread(sweep)}
    return [name for name in procedures if name not in left_out]


def _spread(sweep: Sweep) -> list[str]:
    """The corners and the middle of a sweep over two parameters; otherwise some at even steps."""
    ordered = sorted(sweep.places, key=sweep.places.__getitem__)
    places = np.array([sweep.places[name] for name in ordered])
    places = places[:, places.any(axis=0)]
    if places.shape[1] != 2:
        return [ordered[round(at)] for at in np.linspace(0, len(ordered) - 1, _FROM_A_SWEEP)]
    aims = np.array([(0, 0), (0, 1), (1, 0), (1, 1), (0.5, 0.5)]) * places.max(axis=0)
    return [ordered[np.abs(places - aim).sum(axis=1).argmin()] for aim in aims]
