"""What is simulated, as a block gives it and as `results.nc` holds it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.operating_model.cell import FISH, RECRUITS, SPAWNING


class BlockResults(NamedTuple):
    """One procedure's. Each is (replicate, year), and then any further axis that `SIMULATED` gives it."""

    spawning_biomass: np.ndarray
    depletion: np.ndarray
    recruitment: np.ndarray
    catch: np.ndarray
    tac: np.ndarray
    harvest_rate: np.ndarray
    f_over_f_msy: np.ndarray
    tac_taken: np.ndarray
    rule_failed: np.ndarray
    fleet_catch: np.ndarray
    observed_index: np.ndarray
    landings: np.ndarray | None = None
    fbar: np.ndarray | None = None
    decision: np.ndarray | None = None
    estimated_spawning_biomass: np.ndarray | None = None
    estimated_fbar: np.ndarray | None = None
    fit_failed: np.ndarray | None = None
    numbers_at_age: np.ndarray | None = None
    f_at_age: np.ndarray | None = None


class Yardsticks(NamedTuple):
    """The same futures under no procedure. Each is (replicate, year)."""

    dynamic_unfished_biomass: np.ndarray
    closed_spawning_biomass: np.ndarray


class Meaning(NamedTuple):
    dimensions: tuple[str, ...]
    long_name: str
    units: str = "1"
    dtype: str = "f8"


def arrays_in(found: BlockResults | Yardsticks) -> dict[str, np.ndarray]:
    """By variable, without those that were not kept."""
    return {name: values for name, values in found._asdict().items() if values is not None}


def with_landings(found: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Where one procedure of a study has discards, the others land all that they catch."""
    return ({"landings": found["catch"]} if "catch" in found else {}) | dict(found)


_BY_YEAR = ("trial", "procedure", "replicate", "year")
_BY_FUTURE = ("trial", "replicate", "year")
AT_AGE = {
    "numbers_at_age": Meaning((*_BY_YEAR, "age"), "fish at the start of the year", FISH),
    "f_at_age": Meaning((*_BY_YEAR, "age"), "fishing mortality, −ln of the share that escapes", "1/year"),
}
WITH_DISCARDS = {"landings": Meaning(_BY_YEAR, "the landed part of the true removals", "t")}
WITH_FBAR = {"fbar": Meaning(_BY_YEAR, "mean fishing mortality over the model's Fbar ages", "1/year")}
WITH_RATES = {"decision": Meaning(_BY_YEAR, "the F or effort that was set; NaN under a TAC")}
_BELIEVED = (*_BY_YEAR, "years_back")
WITH_ASSESSMENT = {
    "estimated_spawning_biomass": Meaning(
        _BELIEVED, "spawning biomass by the assessment for the year", SPAWNING
    ),
    "estimated_fbar": Meaning(_BELIEVED, "Fbar by the assessment for the year", "1/year"),
    "fit_failed": Meaning(
        _BY_YEAR, "1 where the assessment for the year did not converge; NaN if there was none"
    ),
}
SIMULATED = {
    "spawning_biomass": Meaning(_BY_YEAR, "spawning biomass at spawning time", SPAWNING),
    "depletion": Meaning(_BY_YEAR, "spawning biomass over unfished spawning biomass"),
    "recruitment": Meaning(_BY_YEAR, RECRUITS, FISH),
    "catch": Meaning(_BY_YEAR, "true removals", "t"),
    "tac": Meaning(_BY_YEAR, "total allowable catch, summed over fleets; or what F or effort yields", "t"),
    "harvest_rate": Meaning(_BY_YEAR, "largest share of any age removed by fishing"),
    "f_over_f_msy": Meaning(_BY_YEAR, "fully selected harvest over that which gives MSY"),
    "tac_taken": Meaning(_BY_YEAR, "share taken of the catch that the fleets under the TAC sought"),
    "rule_failed": Meaning(_BY_YEAR, "1 where the rule failed and the TAC was kept", dtype="i1"),
    "fleet_catch": Meaning((*_BY_YEAR, "fleet"), "true removals by fleet", "t"),
    "observed_index": Meaning((*_BY_YEAR, "index"), "simulated index", "those of the index"),
    "dynamic_unfished_biomass": Meaning(
        _BY_FUTURE, "spawning biomass had nothing ever been caught, dynamic B0", SPAWNING
    ),
    "closed_spawning_biomass": Meaning(_BY_FUTURE, "spawning biomass under a TAC of zero", SPAWNING),
}
