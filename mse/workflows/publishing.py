"""Writing a finished study's operating model, fits and results."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from mse.conditioning.dataset import fit_dataset
from mse.conditioning.handover import Conditioned
from mse.simulation.checkpointed import Pieces
from mse.simulation.dataset import chunk_layouts, frame
from mse.simulation.results import with_landings
from mse.storage.checkpoints import Checkpoints
from mse.storage.chunks import append_chunks
from mse.storage.datasets import open_dataset, save_dataset, stamp, to_netcdf, writing
from mse.workflows.annotating import annotations
from mse.workflows.preparing import Prepared
from mse.workflows.provenance import OPERATING_MODEL, Invocation


def publish(
    invocation: Invocation, prepared: Prepared, pieces: Pieces, checkpoints: Checkpoints, folder: Path
) -> None:
    """Write them into an empty folder."""
    study, experiment = prepared.study, invocation.experiment
    study.trials[0].model.save(folder / OPERATING_MODEL)
    files, fingerprints = _fit_files(invocation, prepared.fits), {}
    for file, fit in {files[trial]: prepared.fits[trial] for trial in reversed(files)}.items():
        dataset = fit_dataset(fit.fitted, fit.summary, experiment.spec.seed)
        save_dataset(dataset, folder / file)
        fingerprints[file] = dataset.attrs["fingerprint"]
    results = xr.Dataset(*frame(study), stamp("results"))
    with writing(folder / "results.nc") as temporary:
        to_netcdf(results, temporary)
        chunks = ((at, with_landings(checkpoints.load(key))) for at, key in pieces.items())
        append_chunks(temporary, chunk_layouts(study, results), chunks)
        with open_dataset(temporary, "results") as written:
            added = annotations(
                experiment,
                study,
                written,
                command=invocation.command,
                identity=invocation.identity,
                fits=files,
                fit_fingerprints={trial: fingerprints[file] for trial, file in files.items()},
            )
        to_netcdf(added, temporary, mode="a")


def _fit_files(invocation: Invocation, fits: Mapping[str, Conditioned]) -> dict[str, str]:
    """By trial. One that only changes the projection shares the file of the first with its fit."""
    files: dict[str, str] = {}
    by_fit: dict[tuple[str, ...], str] = {}
    for trial, (_, fitted, _) in fits.items():
        fit = (*(cell.model.fit_fingerprint for cell in fitted.grid.cells), fitted.weights.tobytes().hex())
        files[trial] = by_fit.setdefault(fit, invocation.fit_files[trial])
    return files
