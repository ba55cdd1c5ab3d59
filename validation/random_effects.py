"""Penalised deviations beside random effects, in data simulated from a made-up stock.

The catches are fixed, so a run of poor recruitment can leave too few fish to supply them. Such a history
could not have been observed, and is passed over. Every fit to the others counts, converged or not.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.conditioning.diagnostics.base import BaseFit, derived_quantities
from mse.conditioning.likelihood.assessment import ModelRun, run_model
from mse.conditioning.synthetic import simulate_model
from mse.inputs.model import Model, open_model
from validation.comparison import table

MODEL = Path(__file__).with_name("simulated_stock") / "model.toml"
SAVED = Path(__file__).with_name("random_effects.csv")
K, SIGMA = "recruitment.unfished_biomass", "recruitment.sigma"
METHODS: dict[str, dict[str, object]] = {
    "penalised": {},
    "penalised, CPUE's σ known": {"indices.cpue.sigma": 0.2},
    "Laplace": {"random_effects": ["recruitment"]},
}


class Study(NamedTuple):
    variant: str | None
    sigma: float
    estimated: bool
    """Whether the fit estimates sigma, or is told it."""
    data_sets: int
    methods: tuple[str, ...] = ("penalised", "Laplace")


STUDIES = {
    "Ages and CPUE, σ 0.3": Study("with_ages", 0.3, True, 25),
    "Ages and CPUE, σ 0.9": Study("with_ages", 0.9, True, 25),
    "CPUE alone, σ 0.9 known": Study(None, 0.9, False, 60, ("penalised", "penalised, CPUE's σ known")),
    # Few, since a Laplace fit that fails here takes long to do so.
    "The first 10 of those": Study(None, 0.9, False, 10),
}


def _model(study: Study, method: str) -> Model:
    sigma = {"estimate": 0.5, "bounds": [0.05, 3]} if study.estimated else study.sigma
    return open_model(MODEL, variant=study.variant, overrides={SIGMA: sigma} | METHODS[method]).load()


def histories(study: Study) -> Iterator[ModelRun]:
    """The truth, with the data simulated from it."""
    model = _model(study, "penalised")
    for seed in count():
        truth = run_model(*simulate_model(model, {K: 1e5, SIGMA: study.sigma}, seed))
        if truth.prediction.components["catch_shortfall"] < 1e-6:
            yield truth


def ratios(study: Study, truths: Iterable[ModelRun], method: str) -> pd.DataFrame:
    """A row per data set, of estimates over the truth."""
    rows, spec = [], _model(study, method).spec
    for truth in truths:
        fit = BaseFit(replace(truth.model, spec=spec))
        found, true = derived_quantities(fit.run), derived_quantities(truth)
        rows.append(
            {name: found[name][-1] / true[name][-1] for name in ("msy", "depletion")}
            | {"sigma": fit.optimum.estimates.get(SIGMA, np.nan) / study.sigma}
            | {"converged": fit.optimum.converged}
        )
    return pd.DataFrame(rows)


def measure(names: Iterable[str] = STUDIES) -> pd.DataFrame:
    rows = []
    for name in names:
        truths = list(islice(histories(STUDIES[name]), STUDIES[name].data_sets))
        for method in STUDIES[name].methods:
            found = ratios(STUDIES[name], truths, method)
            row = {"study": name, "method": method, "data_sets": len(found)}
            row |= {"converged": found["converged"].sum()}
            row |= {"sigma": found["sigma"].mean(), "sigma_error": found["sigma"].sem()}
            resampled = np.random.default_rng(0).integers(len(found), size=(2000, len(found)))
            for quantity in ("msy", "depletion"):
                medians = np.median(found[quantity].to_numpy()[resampled], axis=1)
                row |= {quantity: found[quantity].median(), f"{quantity}_error": medians.std()}
            rows.append(row)
    return pd.DataFrame(rows)


def random_effects_table() -> str:
    def ratio(value: float, error: float) -> str:
        return "–" if np.isnan(value) else f"{value:.2f} ± {error:.2f}"

    rows = [
        [
            row.study,
            row.method,
            ratio(row.sigma, row.sigma_error),
            ratio(row.msy, row.msy_error),
            ratio(row.depletion, row.depletion_error),
            f"{row.converged} of {row.data_sets}",
        ]
        for row in pd.read_csv(SAVED).itertuples()
    ]
    return table(["Data", "Deviations", "Mean σ", "Median MSY", "Median depletion", "Converged"], rows)
