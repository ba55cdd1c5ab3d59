"""How the diagnostics name and write their quantities."""

import math
import re

from mse.reporting.words import decimals, number

QUANTITIES = {
    "unfished_biomass": "Unfished spawning biomass, K (t)",
    "spawning_biomass": "Spawning biomass (t)",
    "depletion": "Depletion (B/K)",
    "b_over_b_msy": "B/BMSY",
    "recruitment": "Recruits (fish)",
    "harvest_rate": "Harvest rate (a year)",
    "fbar": "Fbar (a year)",
    "msy": "MSY (t)",
    "b_msy": "BMSY (t)",
    "b_msy_over_k": "BMSY/K",
    "final_spawning_biomass": "Final spawning biomass (t)",
    "final_depletion": "Final depletion (B/K)",
}
_TERMS = {"recruitment": "recruitment penalty", "selectivity": "selectivity penalty"}
_GROUPS = {
    "indices": "index",
    "compositions": "composition",
    "surveys": "survey",
    "catch_at_age": "catch at age",
}
_ONE_OF_MANY = re.compile(r"\w+\.deviations\.[\d.]+|selectivity\..*\.(log|(step|log_f)\.\d+)\.\d+")


def is_one_of_many(parameter: str) -> bool:
    """Deviations and free selectivities, which are too many to list."""
    return bool(_ONE_OF_MANY.fullmatch(parameter))


def title(quantity: str) -> str:
    return QUANTITIES[quantity].partition(" (")[0]


def term(column: str) -> str:
    """`nll.indices.cpue` or `sigma.indices.cpue` is "cpue index"."""
    group, _, name = column.partition(".")[2].partition(".")
    return f"{name} {_GROUPS[group]}" if name else _TERMS.get(group, group.replace("_", " "))


def figure(value: float, like: float | None = None) -> str:
    """To three significant figures of `like`, by default itself."""
    like = value if like is None else like
    if math.isfinite(value) and value != 0 and not 1e-4 <= abs(value) < 1e12 and not 1e-4 <= abs(like) < 1e12:
        return f"{value:.3g}".replace("-", "−")
    return number(value, decimals([like]))


def span(low: float, high: float, like: float) -> str:
    return "–" if math.isnan(low) and math.isnan(high) else f"{figure(low, like)} to {figure(high, like)}"
