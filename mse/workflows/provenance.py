"""Which experiment a results folder belongs to, and how its run is repeated."""

import json
import os
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError, MseError
from mse.inputs.model import digest
from mse.inputs.overrides import Overrides, plain
from mse.storage.names import safe_names
from mse.storage.outputs import Claim
from mse.workflows.experiments import CheckedExperiment

OPERATING_MODEL = "operating_model.nc"


@dataclass(frozen=True)
class Invocation:
    experiment: CheckedExperiment
    folder: Path
    settings: Mapping[str, object]
    overrides: Overrides
    verb: str = "run"

    @property
    def command(self) -> str:
        words = ["mse", self.verb, str(self.experiment.path), "-o", str(self.folder)]
        words += [
            "--replicates",
            str(self.experiment.spec.replicates),
            "--seed",
            str(self.experiment.spec.seed),
        ]
        for path, value in plain(self.overrides).items():
            words += ["--set", f"{path}={as_toml(value)}"]
        return shlex.join(words + ["--drop-unconverged"] * bool(self.settings.get("drop_unconverged")))

    @property
    def identity(self) -> list[str]:
        """Hashes of the experiment file's place, alone and beside the folder. Editing it changes neither."""
        path, seed = self.experiment.path.resolve(), self.experiment.spec.seed
        places = [str(path)]
        if path.drive == self.folder.resolve().drive:
            places.append(os.path.relpath(path, self.folder.resolve()))
        return [digest([place, seed])[:16] for place in places]

    @property
    def fit_files(self) -> dict[str, str]:
        """By trial, the file that it gets if its fit is its own."""
        trials = list(self.experiment.trials)
        files = [f"fits/trial_{name}.nc" for name in safe_names(trials)]
        return dict(zip(trials, ["fit.nc", *files[1:]], strict=True))

    @property
    def claim(self) -> Claim:
        names, reference = ["results.nc", OPERATING_MODEL], self.experiment.reference
        if reference.file:
            return Claim("run", names)
        return Claim("run", [*names, *self.fit_files.values()], model=reference.document)

    def refuse_to_replace_model(self) -> None:
        ours = (self.folder / OPERATING_MODEL).resolve()
        if any(model.file and model.file.resolve() == ours for model in self.experiment.trials.values()):
            raise InputError(
                f"{self.folder}: holds the operating model that this study runs on; choose another folder"
            )

    def refuse_to_overwrite(self) -> None:
        path = self.folder / "results.nc"
        if not path.exists():
            return
        from mse.storage.datasets import open_dataset  # xarray is slow to import

        advice = "choose another folder, or pass --force to replace it"
        try:
            with open_dataset(path, "results") as results:
                attributes = results.attrs
        except InputError as error:
            raise InputError(f"{error}; {advice}") from None
        if not set(json.loads(attributes.get("identity", "[]"))) & set(self.identity):
            raise InputError(
                f"{path}: holds the results of another experiment or seed "
                f"({attributes.get('command')}); {advice}"
            )

    def require_room(self) -> None:
        """Refuse at once a study that could not fit on the disk even if it compressed tenfold."""
        spec, model = self.experiment.spec, self.experiment.reference
        runs = len(self.experiment.trials) * len(self.experiment.procedures) * spec.replicates
        size = (
            8
            * runs
            * (spec.years + 1)
            * (
                8
                + len(model.data.fleets)
                + len(model.data.indices)
                + 2 * spec.at_age * (model.plus_group + 1)
            )
        )
        free = shutil.disk_usage(self.folder).free
        if size / 10 > free:
            raise MseError(
                f"{self.folder}: {runs:,} runs of {spec.years} years make {size / 1e9:,.3g} GB of results "
                f"before compression, and the disk has {free / 1e9:,.3g} GB free"
            )


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
