"""`mse simulate`: write a simulated data set, with a model file that reads it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mse.errors import InputError
from mse.inputs.documents import validate
from mse.inputs.model import ModelSource, open_model
from mse.inputs.overrides import UNSET, apply
from mse.inputs.schema.model import ModelSpec
from mse.interrupts import interruptible
from mse.storage.accents import require_usable_by_netcdf
from mse.storage.atomic import atomic_write

if TYPE_CHECKING:
    import xarray as xr


@interruptible()
def simulate(
    model: str | Path,
    output: str | Path,
    *,
    seed: int = 1,
    fit: str | Path | None = None,
    variant: str | None = None,
    overrides: Mapping[str, object] | None = None,
) -> "xr.Dataset":
    """Simulate the model's observations into the new folder `output`, and return the truth as a fit dataset.

    The true parameters are the estimates in the file `fit`. Without one they are the model's starting values,
    with recruitment deviations and selectivity steps drawn at random. The catch is kept, unless F is
    estimated.
    """
    folder = Path(output)
    _require_empty(folder)
    require_usable_by_netcdf(folder)
    if not 0 <= seed < 2**63:
        raise InputError(f"--seed: must be from 0 to {2**63 - 1} (got {seed})")
    source = _without_replaced_files(open_model(model, variant=variant, overrides=overrides))
    loaded = source.load()
    # Imported only now, so that bad input is reported without waiting for JAX.
    from mse.conditioning.synthetic import simulate_data
    from mse.storage.datasets import save_dataset
    from mse.workflows.simulated_files import simulated_files, stored_estimates, truth_dataset

    estimates = {} if fit is None else stored_estimates(Path(fit))
    simulated = simulate_data(loaded, estimates, seed)
    if fit is not None and estimates.keys() != simulated.truth.keys():
        odd = min(estimates.keys() ^ simulated.truth.keys())
        raise InputError(f"{fit}: is not a fit of this model: they differ in {odd}")
    files = simulated_files(source, loaded, simulated)
    _require_empty(folder)
    try:
        for name, content in files.items():
            with atomic_write(folder / name) as temporary:
                temporary.write_bytes(content)
        truth = truth_dataset(open_model(folder / "model.toml").load(), simulated.truth, seed)
        save_dataset(truth, folder / "truth.nc")
    except BaseException:  # half a data set would stand in the way of the next try
        for name in files:
            with suppress(OSError):
                (folder / name).unlink()
        raise
    return truth


def _require_empty(folder: Path) -> None:
    """A simulated data set is input to later work, so not even an earlier one is replaced."""
    names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    if names or folder.is_file():
        held = f" (it holds {', '.join(names[:8])}{', ...' if len(names) > 8 else ''})" if names else ""
        raise InputError(f"{folder}: exists and is not an empty folder{held}; nothing was written")


def _without_replaced_files(source: ModelSource) -> ModelSource:
    """Data whose design is given in full need not exist yet."""
    spec = validate(ModelSpec, source.document, source.where)
    paths = ["tags.recaptures"] if spec.tags and spec.tags.recaptures else []
    for kind in ("indices", "compositions"):
        for name, design in getattr(spec.simulation, kind).items():
            if design.years and "file" in source.document.get(kind, {}).get(name, {}):
                paths.append(f"{kind}.{name}.file")
    return replace(source, document=apply(source.document, dict.fromkeys(paths, UNSET), source.where))
