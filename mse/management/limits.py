"""The limits on a TAC and on its changes."""

from collections.abc import Iterator

import numpy as np

from mse.inputs.schema.procedure import Limits


def limit_steps(
    limits: Limits, proposed: np.ndarray, previous: np.ndarray, lifted: np.ndarray | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Each limit that is set, with the TAC after it. Later limits override earlier ones.

    Where `lifted`, there is none on change.
    """
    tac = proposed
    for name, limited in _on_change(limits, proposed, previous):
        tac = limited if lifted is None else np.where(lifted | (previous == 0), proposed, limited)
        yield name, tac
    if limits.min_tac:
        tac = np.maximum(tac, limits.min_tac)
        yield "min_tac", tac
    if limits.max_tac is not None:
        tac = np.minimum(tac, limits.max_tac)
        yield "max_tac", tac


def _on_change(
    limits: Limits, proposed: np.ndarray, previous: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    tac = proposed
    if limits.min_change:
        tac = np.where(np.abs(tac - previous) < limits.min_change * previous, previous, tac)
        yield "min_change", tac
    if limits.min_change_tonnes:
        tac = np.where(np.abs(tac - previous) < limits.min_change_tonnes, previous, tac)
        yield "min_change_tonnes", tac
    if limits.max_increase is not None:
        tac = np.minimum(tac, previous * (1 + limits.max_increase))
        yield "max_increase", tac
    if limits.max_decrease is not None:
        tac = np.maximum(tac, previous * (1 - limits.max_decrease))
        yield "max_decrease", tac


def apply_limits(
    limits: Limits, proposed: np.ndarray, previous: np.ndarray, lifted: np.ndarray | None = None
) -> np.ndarray:
    """The TAC after all limits: (replicate,)."""
    tac = proposed
    for _, limited in limit_steps(limits, proposed, previous, lifted):
        tac = limited
    return tac


def binding_limit(
    limits: Limits, proposed: np.ndarray, previous: np.ndarray, lifted: np.ndarray | None = None
) -> np.ndarray:
    """The key of the last limit that moved each TAC, or "": (replicate,)."""
    names = np.full(len(proposed), "", dtype=object)
    tac = proposed
    for name, limited in limit_steps(limits, proposed, previous, lifted):
        names[limited != tac] = name
        tac = limited
    return names
