"""Refits of the same model from jittered starts, and of its variants."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.conditioning.cells import cell_of
from mse.conditioning.diagnostics.base import BaseFit, Refit, components
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.likelihood.objective import Objective
from mse.conditioning.search.fitting import JITTER, Optimum, fit
from mse.conditioning.summary import summarise
from mse.errors import InputError
from mse.execution.runner import Runner
from mse.inputs.model import Model

_ORDER = (
    *("last_year", "unfished_biomass", "spawning_biomass", "depletion", "final_depletion", "msy"),
    *("b_msy_over_k", "sigma", "nll", "parameters", "converged", "status"),
)


def jitter(base: BaseFit, starts: int, seed: int, runner: Runner) -> pd.DataFrame:
    """A row per start: the file's starting values, each moved by about 30%, with one search from there."""
    tasks = [(base.model, (seed, start)) for start in range(1, starts + 1)]
    table = pd.DataFrame(runner.map(_from_jittered_start, tasks, "Jittering"))
    table.insert(0, "start", range(1, starts + 1))
    table.insert(2, "above_base", table["nll"] - base.optimum.nll)
    return table


def _from_jittered_start(task: tuple[Model, tuple[int, int]]) -> Refit:
    model, seed = task
    objective = Objective(model)
    x = objective.locate({}) + JITTER * np.random.default_rng(seed).standard_normal(len(objective.names))
    start = dict(zip(objective.names, objective.estimates(x).tolist(), strict=True))
    optimum = fit(objective, start, retry=False).optimum
    return Refit.of(run_model(model, optimum.estimates), optimum)


def sensitivities(
    variants: Mapping[str, Model | InputError], runner: Runner, base: BaseFit | None = None
) -> pd.DataFrame:
    """A column per variant, each fitted as `mse condition` would. `base` spares fitting one again."""
    known = {base.model.fit_fingerprint: base.optimum} if base else {}
    models = {name: model for name, model in variants.items() if isinstance(model, Model)}
    new = {model.fit_fingerprint: model for model in models.values() if model.fit_fingerprint not in known}
    known |= zip(new, runner.map(_fit, new.values(), "Fitting variants"), strict=True)
    columns = {
        name: _column(model, known[model.fit_fingerprint])
        if isinstance(model, Model)
        else Refit.failed("; ".join(model.problems))._asdict()
        for name, model in variants.items()
    }
    rows = dict.fromkeys(row for column in columns.values() for row in column)
    order = sorted(rows, key=lambda row: (_ORDER.index(row.partition(".")[0]), row == "nll"))
    return pd.DataFrame(columns, index=pd.Index(order, name="quantity"), dtype=object)


def _fit(model: Model) -> Optimum:
    return fit(Objective(model)).optimum


def _column(model: Model, optimum: Optimum) -> dict[str, float | str]:
    """By row of the table, since the rows depend on the data that the variant has."""
    run, spec = run_model(model, optimum.estimates), model.spec
    summary = summarise(run, cell_of(run))
    names = [*(f"indices.{name}" for name in spec.indices), *(f"compositions.{n}" for n in spec.compositions)]
    sigmas = zip(names, [*summary["index_sigma"], *summary["composition_sigma"]], strict=True)
    return {
        "last_year": spec.years[1],
        "spawning_biomass": float(summary["spawning_biomass"][-2]),
        "depletion": float(summary["depletion"][-2]),
        "msy": float(summary["msy"]),
        "b_msy_over_k": float(summary["b_msy"] / summary["unfished_biomass"]),
        "parameters": len(optimum.estimates),
        **{f"sigma.{name}": float(sigma) for name, sigma in sigmas if np.isfinite(sigma)},
        **components(run, optimum),
        **Refit.of(run, optimum)._asdict(),
    }
