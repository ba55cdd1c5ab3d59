"""The files that `mse simulate` reads its truth from, and those that it writes."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import tomli_w
import xarray as xr

from mse.conditioning.dataset import fit_dataset
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.reference_set import FittedCell, ReferenceSet
from mse.conditioning.search.fitting import Optimum
from mse.conditioning.summary import summarise_cells
from mse.conditioning.synthetic import SimulatedData
from mse.errors import InputError
from mse.execution.runner import Runner
from mse.inputs.data.catch import fleet_names
from mse.inputs.documents import Document
from mse.inputs.grid import Grid, GridCell
from mse.inputs.model import Model, ModelSource, map_files
from mse.inputs.overrides import apply
from mse.inputs.schema.tables import TableKeys
from mse.inputs.tables import split_sheet
from mse.storage.datasets import open_dataset
from mse.storage.names import safe_names

_NOTE = "The indices, compositions and recaptures are simulated from known parameter values."


def stored_estimates(path: Path) -> dict[str, float]:
    with open_dataset(path, "fit") as fit:
        if fit.sizes["cell"] != 1:
            raise InputError(f"{path}: has {fit.sizes['cell']} cells; give the fit of a single one")
        return dict(zip(fit.parameter.values.tolist(), fit.estimate.values[0].tolist(), strict=True))


def truth_dataset(model: Model, values: dict[str, float], seed: int) -> xr.Dataset:
    nll = float(run_model(model, values).prediction.nll)
    optimum = Optimum(
        values,
        nll,
        max_gradient=np.nan,
        converged=True,
        status="the true values, not a fit",
        hessian_checked=False,
        evaluations=0,
    )
    truth = ReferenceSet(
        Grid(model, {}, [GridCell((), "the truth", model)]), [FittedCell(0, optimum)], np.ones(1)
    )
    return fit_dataset(truth, summarise_cells(truth, Runner(workers=1)), seed)


def _csv(header: list[str], rows: Iterable[Iterable[str | float]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.7g}" for cell in row
        )
    return text.getvalue().encode()


def _without(section: Document, *keys: str) -> Document:
    """Without these keys, and those that said how to read the table that is replaced."""
    return {key: value for key, value in section.items() if key not in (*keys, *TableKeys.model_fields)}


def simulated_files(source: ModelSource, model: Model, simulated: SimulatedData) -> dict[str, bytes]:
    """The simulated tables, copies of the others, and last the model file."""
    spec, years = model.spec, model.spec.span
    files: dict[str, bytes] = {}
    changes: Document = {"notes": [*spec.notes, _NOTE]}
    for (name, versions), stem in zip(simulated.indices.items(), safe_names(spec.indices), strict=True):
        rows = [
            (series, *row)
            for series, data in versions.items()
            for row in zip(years, data.value, data.cv, data.gear, strict=True)
            if np.isfinite(row[1])
        ]
        if rows:
            file = f"index_{stem}.csv"
            changes[f"indices.{name}"] = _without(source.document["indices"][name], "errors") | {"file": file}
            files[file] = _csv(["index", "year", "value", "cv", "gear"], rows)
    for (name, data), stem in zip(simulated.compositions.items(), safe_names(spec.compositions), strict=True):
        columns = data.bins
        if spec.compositions[name].kind == "age":
            columns = np.arange(data.bins[0], data.oldest + 1)
        counts = (data.proportions * data.sample_size[:, None]).round() @ (data.bins[:, None] == columns)
        table = [
            (year, size, *row)
            for year, size, row in zip(years, data.sample_size, counts, strict=True)
            if size
        ]
        if table:
            files[f"composition_{stem}.csv"] = _csv(["year", "N", *(f"{edge:g}" for edge in columns)], table)
            replaced = ("source", "sample_size", "sample_size_multiplier")
            kept = _without(source.document["compositions"][name], *replaced)
            changes[f"compositions.{name}"] = kept | {"file": f"composition_{stem}.csv"}
    if spec.tags and model.data.tags and simulated.recaptured is not None:
        fleets = [[name] for name in spec.fleets] if spec.tags.by_fleet else [[]]
        found = np.argwhere(np.broadcast_to(model.data.tags.fitted[:, None], simulated.recaptured.shape))
        table = [(years[y], a, *fleets[f], simulated.recaptured[y, f, a]) for y, f, a in found]
        header = ["year", "age", "fleet"] if spec.tags.by_fleet else ["year", "age"]
        files["tag_recaptures.csv"] = _csv([*header, "recaptured"], table)
        changes["tags.recaptures"] = {"file": "tag_recaptures.csv"}

    def at_age(path: str, section: Document, stem: str, values: np.ndarray, ages: range) -> None:
        rows = [(years[0] + at, *row) for at, row in enumerate(values[:, ages]) if np.isfinite(row).any()]
        files[f"{stem}.csv"] = _csv(["year", *map(str, ages)], rows)
        changes[path] = _without(section) | {"file": f"{stem}.csv"}

    for (name, values), stem in zip(simulated.surveys.items(), safe_names(spec.surveys), strict=True):
        (first, last), section = spec.surveys[name].ages, source.document["surveys"][name]
        at_age(f"surveys.{name}", section, f"survey_{stem}", values, range(first, last + 1))
    for (name, values), stem in zip(simulated.catch_at_age.items(), safe_names(spec.fleets), strict=False):
        section = source.document["fleets"][name]["catch_at_age"] | {"unit": "fish"}
        at_age(f"fleets.{name}.catch_at_age", section, f"catch_at_age_{stem}", values, spec.ages)
    if simulated.catch_at_age:
        changes["notes"].append("So are the catch and the catch at age.")
        changes["catch"] = _without(source.document["catch"], "unit", "ignore") | {"file": "catch.csv"}
        caught = ((year, *row) for year, row in zip(years, simulated.catch.tonnes, strict=True))
        files["catch.csv"] = _csv(["year", *fleet_names(spec).values()], caught)

    copied: dict[Path, str] = {}

    def copy(file: str) -> str:
        if not hasattr(file, "folder"):  # one of the simulated tables
            return file
        path, sheet = split_sheet(source.resolve(file))
        if path not in copied:
            copied[path] = safe_names([path.stem], (Path(name).stem for name in files))[0] + path.suffix
            files[copied[path]] = source.tables.content(path)
        return copied[path] + (f"#{sheet}" if sheet else "")

    document = {
        key: value for key, value in source.document.items() if key not in ("data_folder", "simulation")
    }
    files["model.toml"] = tomli_w.dumps(map_files(apply(document, changes, source.where), copy)).encode()
    return files
