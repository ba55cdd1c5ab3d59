"""A fit in the terminal."""

import json
import re

import numpy as np
import xarray as xr

from mse.cli.printing.tables import number, print_table

_ONE_OF_MANY = re.compile(r"\w+\.deviations\.[\d.]+|selectivity\..*\.(log|(step|log_f)\.\d+)\.\d+")


def print_fit(fit: xr.Dataset) -> None:
    print(fit.attrs["model_name"])
    (_print_cell if fit.sizes["cell"] == 1 else _print_grid)(fit)
    for note in json.loads(fit.attrs["notes"]):
        print(f"note: {note}")


def _headlines(fit: xr.Dataset) -> dict[str, np.ndarray]:
    return {
        "K (t)": fit.unfished_biomass.values,
        f"B/K {int(fit.year[-1])}": fit.depletion.values[:, -1],
        "MSY (t)": fit.msy.values,
        "B_MSY/K": (fit.b_msy / fit.unfished_biomass).values,
    }


def _print_cell(fit: xr.Dataset) -> None:
    cell = fit.isel(cell=0)
    estimates = dict(zip(fit.parameter.values.tolist(), cell.estimate.values, strict=True))
    rows: list[tuple[str, str | float]] = [(name, values[0]) for name, values in _headlines(fit).items()]
    rows += [(f"B/K {int(fit.year[-2])}", float(cell.depletion[-2])), ("-ln L", f"{float(cell.nll):.3f}")]
    if "fbar" in fit and np.isfinite(cell.fbar[-2]):
        rows.append((f"spawning biomass {int(fit.year[-2])} (t)", float(cell.spawning_biomass[-2])))
        rows.append((f"Fbar {int(fit.year[-2])}", float(cell.fbar[-2])))
    if np.isfinite(cell.fitted_autocorrelation):
        future = json.loads(fit.attrs["inputs"])["model"].get("projection", {})
        rows.append(("recruitment autocorrelation, fitted", float(cell.fitted_autocorrelation)))
        rows.append(
            ("recruitment autocorrelation, in futures", future.get("recruitment_autocorrelation", 0.0))
        )
    rows += [(name, value) for name, value in estimates.items() if not _ONE_OF_MANY.fullmatch(name)]
    print_table(("quantity", "value"), rows)
    if fit.sizes["index"]:
        columns = (fit["index"], cell.catchability, cell.index_sigma, cell.index_nll)
        print_table(("index", "q", "sigma", "-ln L"), zip(*(c.values.tolist() for c in columns), strict=True))
    if "series" in fit.sizes:
        print_table(("data at age", "rms log residual", "-ln L"), _at_age(cell))
    details = f"parameters: {len(estimates)}; largest gradient: {float(cell.max_gradient):.1g}"
    print(f"{cell.status.item()} ({details})")


def _at_age(cell: xr.Dataset) -> list[tuple[str, float, float]]:
    errors = np.sqrt((np.log(cell.observed_at_age / cell.fitted_at_age) ** 2).mean(("year", "age")))
    return [
        (name, float(errors.sel(series=name)), float(cell.component_nll.sel(component=name)))
        for name in cell["series"].values.tolist()
    ]


def _print_grid(fit: xr.Dataset) -> None:
    weights, headlines = fit.weight.values, _headlines(fit)

    def medians(cells: np.ndarray) -> list[float]:
        if not weights[cells].any():
            return [np.nan] * len(headlines)
        return [
            np.quantile(v[cells], 0.5, weights=weights[cells], method="inverted_cdf")
            for v in headlines.values()
        ]

    rows: list[list[str | float]] = [["all", "", 1.0, *medians(weights >= 0)]]
    for axis in json.loads(fit.attrs["axes"]):
        for level, prior in zip(axis["levels"], axis["prior"], strict=True):
            cells = fit[axis["variable"]].values == level
            rows.append(
                [
                    f"{axis['name']} = {number(level)}",
                    f"{prior:.3f}",
                    f"{weights[cells].sum():.3f}",
                    *medians(cells),
                ]
            )
    print_table(("weighted medians", "prior", "weight", *headlines), rows)
    effective = 1 / np.sum(weights**2) if weights.any() else 0
    print(f"{int(fit.converged.sum())} of {len(weights)} cells converged; {effective:.1f} effective cells")
    if not fit.converged.all() and not weights[~fit.converged.values].any():
        print(f"warning: unconverged cells were dropped, with {fit.attrs['weight_lost']:.1%} of the weight")
