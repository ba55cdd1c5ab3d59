"""What stands in for a variable that is left out, where it follows from others."""

from collections.abc import Callable

import numpy as np

from mse.errors import InputError
from mse.operating_model.axes import Arrays, unrepeated
from mse.operating_model.cell import survivorship


def spawns_at_start(given: Arrays) -> bool:
    return bool(given["spawning_time"] == 0)


def recruits_at_start(given: Arrays) -> bool:
    return spawns_at_start(given) and not given["settlement_time"].any() and not given["recruitment_lag"]


def years_before_age_0(given: Arrays) -> int:
    """From spawning to the year in which the fish are age 0, as where ages count winter rings."""
    return max(int(given["recruitment_lag"]) - int(given["settlement_time"].max() + 1e-9), 0)


def spawners(given: Arrays) -> np.ndarray:
    """(cell, year), at the start of the year."""
    return np.einsum("cyrsma,cysma->cy", given["numbers"], given["fecundity"])


def recruits_at_k(given: Arrays) -> np.ndarray:
    """(cell,): NaN, which leaves it to the step, but for one area with recruits at the year's start."""
    if len(given["area"]) > 1 or not recruits_at_start(given):
        return np.full(1, np.nan)
    mortality = np.einsum("ctsma,t->csma", given["natural_mortality"][:, 0, :, 0], given["season_length"])
    share = given["recruit_share"][:, 0, 0]
    per_recruit = np.einsum("csma,csma,csm->c", survivorship(mortality), given["fecundity"][:, 0], share)
    return given["unfished_biomass"] * share.sum(axis=(1, 2)) / per_recruit


def _spawning_biomass(given: Arrays) -> np.ndarray:
    if not spawns_at_start(given):
        raise InputError("is needed where the fish spawn after the start of the year")
    return spawners(given)


def _recruitment(given: Arrays) -> np.ndarray:
    if not recruits_at_start(given):
        raise InputError("is needed where recruits enter after the start of the year")
    return given["numbers"][..., 0].sum(axis=(2, 3, 4))


def _fleet_area(given: Arrays) -> np.ndarray:
    if len(given["area"]) > 1:
        raise InputError("is needed where there are several areas")
    return given["area"]


def _fleet_timing(given: Arrays) -> np.ndarray:
    if given["catch_equation"] != "baranov":
        raise InputError("is missing; it is when in each season the fleet's pulse is, along any of: fleet")
    return np.full(1, 0.5)


def _reported_landings(given: Arrays) -> np.ndarray:
    if has_discards(given):
        raise InputError("is needed where retention is under 1")
    return given["reported_catch"]


def has_discards(given: Arrays) -> bool:
    return bool((unrepeated(given["retention"]) < 1).any())


DERIVED: dict[str, tuple[str, Callable[[Arrays], np.ndarray]]] = {
    "season_length": ("all alike", lambda given: np.full(1, 1 / len(given["season"]))),
    "settlement_time": ("`spawning_time`", lambda given: given["spawning_time"]),
    "movement": ("none", lambda given: np.eye(len(given["area"]))[:, :, None, None, None]),
    "spawning_biomass": ("Σ numbers × fecundity", _spawning_biomass),
    "recruitment": ("numbers at age 0", _recruitment),
    "fleet_timing": ("**required** for pulses", _fleet_timing),
    "fleet_area": ("the only one", _fleet_area),
    "season_share": ("the seasons' lengths", lambda given: given["season_length"][:, None]),
    "discard_weight": ("`catch_weight`", lambda given: given["catch_weight"]),
    "reported_landings": ("the reported catch", _reported_landings),
    "catch": ("the reported catch", lambda given: given["reported_catch"].sum(axis=-1)[None]),
    "assessed_catch": ("the reported catch", lambda given: given["reported_catch"][None]),
    "unfished_recruits": ("what holds K with the first year's biology", recruits_at_k),
    "observed_residual": ("`index_residual`", lambda given: given["index_residual"]),
    "fleet_curve": ("the fleet's own name", lambda given: given["fleet"]),
    "index_curve": ("the index's own name", lambda given: given["index"]),
    "drift_origin": ("the last year of catch", lambda given: np.full((1, 1), given["year"][-2], float)),
}
"""In words and as a function, in the order in which they are worked out."""
