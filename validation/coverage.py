"""How often 90% intervals hold the truth, in data simulated from a shipped model's own fit.

Each data set has the design of the real data and new recruitment deviations, and is fitted from the file's
starting values. Every fit counts, converged or not, and an interval with an end missing is a miss.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.conditioning.diagnostics.base import BaseFit, derived_quantities
from mse.conditioning.diagnostics.intervals import intervals
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.synthetic import simulate_model
from validation.comparison import table
from validation.fits import load

SAVED = Path(__file__).with_name("coverage.csv")
QUANTITIES = {"unfished_biomass": "K", "msy": "MSY", "depletion": "Final depletion"}
_FREE_SCALE = {"recruitment.unfished_biomass": {"estimate": 1e5, "bounds": [1e4, 1e7]}}


class Case(NamedTuple):
    stock: str
    overrides: dict[str, Any]
    data_sets: int


CASES = {
    "Kingklip West": Case("kingklip_west", _FREE_SCALE, 200),
    "Horse mackerel": Case("horse_mackerel", {}, 200),
}


def _trial(base: BaseFit, seed: int) -> pd.DataFrame:
    fixed = {name: value for name, value in base.optimum.estimates.items() if ".deviations." not in name}
    model, values = simulate_model(base.model, fixed, seed)
    truth, refit = derived_quantities(run_model(model, values)), BaseFit(model)
    rows = intervals(refit, 0.9, QUANTITIES).table.drop_duplicates("quantity", keep="last")
    rows = rows[rows["quantity"].isin(QUANTITIES)]
    return rows.assign(
        truth=[truth[name][-1] for name in rows["quantity"]], converged=refit.optimum.converged, seed=seed
    )


def trials(name: str, seeds: Iterable[int]) -> pd.DataFrame:
    """A row per data set and quantity."""
    base = BaseFit(load(CASES[name].stock, overrides=CASES[name].overrides))
    return pd.concat([_trial(base, seed) for seed in seeds], ignore_index=True)


def counted(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A row per quantity, of numbers of data sets."""
    truth = rows["truth"]
    flags = {
        "data_sets": truth.notna(),
        "converged": rows["converged"],
        "hessian": truth.between(rows["low"], rows["high"]),
        "profile": truth.between(rows["profile_low"], rows["profile_high"]),
        "below": truth < rows["profile_low"],
        "above": truth > rows["profile_high"],
    }
    counts = pd.DataFrame(flags).groupby(rows["quantity"], sort=False).sum().reset_index()
    counts.insert(0, "case", name)
    return counts


def measure() -> pd.DataFrame:
    found = [counted(name, trials(name, range(case.data_sets))) for name, case in CASES.items()]
    return pd.concat(found, ignore_index=True)


def coverage_table() -> str:
    def share(count: int, total: int) -> str:
        return f"{100 * count / total:.1f} ± {100 * np.sqrt(count * (1 - count / total)) / total:.1f}"

    rows = [
        [
            row.case,
            QUANTITIES[row.quantity],
            share(row.hessian, row.data_sets),
            share(row.profile, row.data_sets),
            f"{row.below} / {row.above} / {row.data_sets - row.profile - row.below - row.above}",
            f"{row.converged} of {row.data_sets}",
        ]
        for row in pd.read_csv(SAVED).itertuples()
    ]
    misses = "Truth below / above / no end"
    return table(["Stock", "Quantity", "Hessian (%)", "Profile (%)", misses, "Converged"], rows)
