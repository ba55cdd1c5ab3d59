"""What must hold between the variables of an operating model. Each problem names its variable."""

from collections.abc import Iterator

import numpy as np

from mse.inputs.documents import suggest
from mse.operating_model.axes import Arrays, unrepeated
from mse.operating_model.defaults import (
    recruits_at_k,
    recruits_at_start,
    spawners,
    spawns_at_start,
    years_before_age_0,
)

_CLASSES = (-3, -2, -1)


def impossible(arrays: Arrays) -> Iterator[str]:
    """What must hold before any default is worked out."""
    if not unrepeated(arrays["natural_mortality"])[..., -1].any(axis=2).all():
        yield "natural_mortality: must be above 0 in the plus group"
    if arrays["fecundity"][arrays["as_assessed"] == 0][..., 0].any() and not arrays["recruitment_lag"]:
        yield "fecundity: must be 0 at age 0, as those fish are the recruits"
    if not unrepeated(arrays["fecundity"]).any(axis=_CLASSES).all():
        yield "fecundity: is zero at every age"
    if not unrepeated(arrays["recruit_share"]).any(axis=_CLASSES).all():
        yield "recruit_share: is zero everywhere in some year"


def inconsistent(arrays: Arrays) -> Iterator[str]:
    for check in (_calendar, _spawning, _curve, _stock, _fleets, _indices, _surveys, _unknown_names):
        yield from check(arrays)
    if (arrays["level"] >= len(arrays["level_number"])).any():
        yield "level: has a number with no level_name"


def _calendar(arrays: Arrays) -> Iterator[str]:
    if abs((year := arrays["season_length"].sum()) - 1) > 1e-3:
        yield f"season_length: the seasons must add up to a year (got {year:g})"
    if arrays["spawning_time"] >= 1:
        yield "spawning_time: must be below 1; the end of a year is the start of the next, 0"
    entry, lag = arrays["settlement_time"], arrays["recruitment_lag"]
    if (entry + years_before_age_0(arrays) < arrays["spawning_time"] - 1e-9).any() and (
        entry.any() or not _is_one_steady_season(arrays)
    ):
        yield "settlement_time: is before spawning_time; add 1 for recruits that enter in the next year"
    if lag and lag < int(entry.max() + 1e-9):
        yield "recruitment_lag: must be 0, or at least the age at which recruits enter"
    if (arrays["settlement_time"] >= len(arrays["age"]) - 1).any():
        yield "settlement_time: recruits must enter before the plus group"
    for name in ("index_season", "composition_season"):
        if (arrays[name] > len(arrays["season"])).any():
            yield f"{name}: there are only {len(arrays['season'])} seasons"
    if not np.allclose(unrepeated(arrays["movement"].sum(axis=3)), 1, atol=1e-3):
        yield "movement: the shares that leave an area or stay in it must sum to 1 over to_area"


def _is_one_steady_season(arrays: Arrays) -> bool:
    return len(arrays["season"]) == 1 and bool(arrays["catch_equation"] == "baranov")


def _spawning(arrays: Arrays) -> Iterator[str]:
    for name in ("f_before_spawning", "m_before_spawning", "mean_length"):
        missing = np.isnan(unrepeated(arrays[name]))
        if missing.any() and not missing.all():
            yield f"{name}: must be given everywhere or nowhere"
    for name in ("f_before_spawning", "m_before_spawning"):
        if (unrepeated(arrays[name]) > 0).any() and spawns_at_start(arrays):
            yield f"{name}: needs a spawning_time above 0"
        if np.isfinite(unrepeated(arrays[name])).any() and not _is_one_steady_season(arrays):
            yield f'{name}: needs one season, and catch_equation "baranov"'


def _surveys(arrays: Arrays) -> Iterator[str]:
    surveyed = np.isfinite(arrays["survey_catchability"])
    if (surveyed != np.isfinite(arrays["survey_sigma"])).any():
        yield "survey_sigma: must be given at the same ages as survey_catchability"
    if not surveyed.any(axis=-1).all():
        yield "survey_catchability: a survey has none at any age"


def _curve(arrays: Arrays) -> Iterator[str]:
    form, steepness, shape = arrays["recruitment_form"], arrays["steepness"], arrays["curve_shape"]
    if (steepness > 1)[np.isin(form, ["beverton_holt", "flat_topped"])].any():
        yield "steepness: must be at most 1, but for a hockey-stick or a domed curve such as Ricker's"
    if (shape == 0)[np.isin(form, ["ricker_power", "survival", "shepherd"])].any():
        yield "curve_shape: this recruitment_form needs its power"
    if (shape != 0)[np.isin(form, ["beverton_holt", "ricker", "flat_topped"])].any():
        yield "curve_shape: this recruitment_form has no third parameter"
    if (shape >= steepness)[form == "hockey_stick"].any():
        yield "curve_shape: a hockey-stick's floor must be below its steepness"
    if (5 * steepness * 0.2**shape > 1 + 1e-9)[form == "shepherd"].any():
        yield "steepness: a Shepherd curve's must be at most 0.2^(1 − curve_shape)"
    estimated = np.isfinite(arrays["recruitment_deviation"])
    if (np.diff(estimated, axis=1, prepend=False, append=False).sum(axis=1) > 2).any():
        yield "recruitment_deviation: must have no gap between its first year and its last"
    if (arrays["unseen_cohorts"] > len(arrays["year"])).any():
        yield "unseen_cohorts: there are more than there are years"


def _stock(arrays: Arrays) -> Iterator[str]:
    biomass, ours = spawners(arrays), arrays["as_assessed"] == 0

    def differs(given: np.ndarray, expected: np.ndarray) -> bool:
        return bool((np.abs(given - expected) > 1e-3 * expected + 1e-12)[ours].any())

    if spawns_at_start(arrays) and differs(arrays["spawning_biomass"], biomass):
        yield "spawning_biomass: it is not Σ numbers × fecundity; leave it out to have that"
    at_age_0 = arrays["numbers"][..., 0].sum(axis=(2, 3, 4))
    if recruits_at_start(arrays) and differs(arrays["recruitment"], at_age_0):
        yield "recruitment: it is not the numbers at age 0; leave it out to have those"
    if (depletion := np.max(biomass[:, -1] / arrays["unfished_biomass"])) > 100:
        yield (
            f"unfished_biomass: Σ numbers × fecundity in the last year is {depletion:.3g} times it; "
            "are both in tonnes?"
        )
    if not arrays["numbers"][:, -1].any():
        yield "numbers: there are no fish in the last year"
    if differs(arrays["unfished_recruits"], recruits_at_k(arrays)):
        yield NOT_K


NOT_K = (
    "unfished_recruits: with natural_mortality and the first year's fecundity, it does not give "
    "unfished_biomass; leave it out to have the value that does"
)


def _fleets(arrays: Arrays) -> Iterator[str]:
    if not (arrays["selectivity"][:, -1] * arrays["catch_weight"][:, -1]).any(axis=(1, 2, 3, 4, 5)).all():
        yield "selectivity: with this catch_weight, no fleet can catch anything in the last year"
    if (arrays["reported_landings"] > arrays["reported_catch"] * (1 + 1e-4)).any():
        yield "reported_landings: are more than reported_catch, which is all that died"


def _indices(arrays: Arrays) -> Iterator[str]:
    selecting = np.isfinite(arrays["index_timing"])
    if not selecting.all() and not spawns_at_start(arrays):
        yield "index_timing: an index of next year's recruits needs a spawning_time of 0"
    for name in ("index_selectivity", "index_weight"):
        empty = ~unrepeated(arrays[name]).any(axis=(1, 3, 4, 5)).all(axis=0) & selecting
        if empty.any():
            yield f"{name}: is zero at every age for {arrays['index'][empty][0]}"
    felt = (arrays["effort_linear"] != 0) | (arrays["effort_quadratic"] != 0)
    if (felt & (arrays["effort_fleet"] == "")).any():
        yield "effort_fleet: is needed where effort changes q"


def _unknown_names(arrays: Arrays) -> Iterator[str]:
    choices = {
        "effort_fleet": arrays["fleet"],
        "likely_fleet": arrays["fleet"],
        "composition_fleet": arrays["fleet"],
        "composition_index": arrays["index"][np.isfinite(arrays["index_timing"])],
        "index_area": arrays["area"],
        "fleet_area": arrays["area"],
    }
    for name, known in choices.items():
        blank = set() if name == "fleet_area" else {""}
        for unknown in sorted(set(np.unique(arrays[name]).tolist()) - {*blank, *known.tolist()}):
            yield f'{name}: there is no "{unknown}"; {suggest(unknown, known.tolist())}'
    if ((arrays["composition_fleet"] == "") == (arrays["composition_index"] == "")).any():
        yield "composition_fleet: each composition needs either this or composition_index"
