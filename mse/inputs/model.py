"""Loading a model: its file, the files it extends, overrides, validation and data."""

import difflib
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError, Problems
from mse.inputs import overrides as overriding
from mse.inputs.checks.consistency import size_problems, structure_problems
from mse.inputs.checks.idle import idle_keys
from mse.inputs.checks.plausibility import data_problems, likely_slips
from mse.inputs.checks.salvage import table_problems
from mse.inputs.data.bundle import ModelData, read_data
from mse.inputs.documents import Document, Fault, SchemaError, read_document, suggest, table_at, validate
from mse.inputs.limits import MAX_EXTENDS
from mse.inputs.overrides import KeyPath, Overrides
from mse.inputs.paths import as_path, folder_of, locate, locate_typed, map_files, resolve_path
from mse.inputs.schema.model import ModelSpec
from mse.inputs.tables import Tables, split_sheet

_NOT_MODELLED = {"name", "notes", "extends", "data_folder", "variants", "grid", "simulation"}
_NAMED = ("selectivity", "fleets", "indices", "surveys", "compositions", "mortality_events", "grid")
_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_FILE_IN_JSON = re.compile(r'(?<=[{,]"file":)"(?:[^"\\]|\\.)*"')


def digest(value: object) -> str:
    """A hash of anything that JSON can hold. Order counts: it sets the order of fleets and indices."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Model:
    """A validated model with its data: all that a worker needs."""

    spec: ModelSpec
    data: ModelData
    document: Document
    """As the user would write it, with every override made."""
    hashes: dict[str, str]
    """SHA-256 by resolved file name."""
    where: str

    @cached_property
    def warnings(self) -> list[str]:
        spec, data = self.spec, self.data
        return list(dict.fromkeys([*data.warnings, *likely_slips(spec, data), *idle_keys(spec, data)]))

    @cached_property
    def fit_fingerprint(self) -> str:
        """Changes whenever anything that the fit depends on does. A file counts by content, not by name."""

        def content(match: re.Match[str]) -> str:
            file = json.loads(match[0])
            return f"{self.hashes.get(file)}#{split_sheet(file)[1] if '#' in file else None}"

        text = self.spec.model_dump_json(exclude={*_NOT_MODELLED, "projection"})
        return hashlib.sha256(_FILE_IN_JSON.sub(content, text).encode()).hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """Changes whenever anything that the fit or its futures depend on does."""
        return digest([self.fit_fingerprint, self.spec.projection.model_dump_json()])


class _Resolved(NamedTuple):
    """A top-level table with its file names resolved."""

    origin: tuple[object, object]
    """The table as written and the data folder: held, so that their `id`s cannot pass to other objects."""
    table: object
    text: str
    files: list[str]


@dataclass(frozen=True)
class ModelSource:
    """A model file's content, to which overrides can be added before it is loaded."""

    path: Path
    document: Document
    where: str
    overridden: tuple[KeyPath, ...] = ()
    added: tuple[tuple[str, str], ...] = ()
    """The fleets, indices and other named tables that only overrides made, such as ("fleets", "trawl")."""
    tables: Tables = field(default_factory=Tables)

    def override(self, overrides: Overrides | None, label: str, folder: Path | None = None) -> "ModelSource":
        """Files in the overrides that are not yet located are relative to `folder`, or else to the model."""
        if not overrides:
            return self
        where, folder = f"{self.where}, {label}", folder or self.path.parent
        document = overriding.apply(self.document, locate(overrides, folder), where)
        paths = [path for path, _ in overriding.changes(overrides)]
        if any(path[0] == "grid" for path in paths) and "grid" in document:
            # Only the axis's `path` shows that new `values` are files.
            document |= locate({"grid": document["grid"]}, folder)
        paths += overriding.differences(self.document, document)
        added = [
            (table, name)
            for table in _NAMED
            for name in table_at(document, table)
            if name not in table_at(self.document, table)
        ]
        return replace(
            self,
            document=document,
            where=where,
            overridden=(*self.overridden, *paths),
            added=(*self.added, *added),
        )

    def variant(self, name: str | None) -> "ModelSource":
        if name is None:
            return self
        variants = self.document.get("variants", {})
        if not isinstance(variants, dict) or not isinstance(variants.get(name, {}), dict):
            raise InputError(f"{self.where}: variants: each must be a table, headed [variants.NAME]")
        if name not in variants:
            raise InputError(f'{self.where}: there is no variant "{name}"; {suggest(name, variants)}')
        return self.override(variants[name], f"variant {name}")

    def load(self) -> Model:
        """Raises `InputError` with every problem that can be found."""
        parts = {key: self._resolved(key) for key in self.document if key not in _NOT_MODELLED}
        spec = self._validate(parts)
        if too_large := [f"{self.where}: {problem}" for problem in size_problems(spec)]:
            raise InputError(*too_large)
        problems = Problems()
        problems.add(*(f"{self.where}: {problem}" for problem in structure_problems(spec)))
        with problems.gather():
            data = read_data(spec, self.tables, self.where)
        problems.raise_any()
        problems.add(*(f"{self.where}: {problem}" for problem in data_problems(spec, data)))
        problems.raise_any()
        hashes = {file: self.tables.sha256(file) for part in parts.values() for file in part.files}
        return Model(spec, data, self.document, hashes, self.where)

    def _resolved(self, key: str) -> _Resolved:
        """A grid's cells share most of their tables as the same objects, so each is resolved only once."""
        original, folder = self.document[key], self.document.get("data_folder")

        def make() -> _Resolved:
            files: list[str] = []

            def resolve(name: str) -> str:
                files.append(self.resolve(name))
                return files[-1]

            table = map_files({key: original}, resolve)[key]
            return _Resolved((original, folder), table, repr(table), files)

        return self.tables.remember(("resolved", key, id(original), id(folder)), make)

    def _validate(self, parts: dict[str, _Resolved]) -> ModelSpec:
        """A grid's cells differ in few tables, so each distinct table is validated only once."""
        valid: dict[tuple[str, str], object] = self.tables.remember("valid tables", dict)
        document = self.document | {
            key: valid.get((key, part.text), part.table) for key, part in parts.items()
        }
        try:
            spec = validate(ModelSpec, document, self.where)
        except SchemaError as error:
            as_written = {key: part.table for key, part in parts.items()}
            others = table_problems(as_written, self.tables, self.where)
            raise InputError(*error.problems, *self._misspelt(error.faults), *others) from None
        valid.update({(key, part.text): getattr(spec, key) for key, part in parts.items()})
        return spec

    def _misspelt(self, faults: Iterable[Fault]) -> Iterator[str]:
        """An override through a misspelt name makes a new table, which then lacks its other keys."""
        incomplete = {fault.keys[:-1] if fault.is_missing else fault.keys for fault in faults}
        for table, name in dict.fromkeys(self.added):
            others = {other.casefold(): other for other in table_at(self.document, table) if other != name}
            near = difflib.get_close_matches(name.casefold(), others, n=1, cutoff=0.7)
            if near and (table, name) in incomplete:
                yield f'{self.where}: {table}.{name}: did you mean "{table}.{others[near[0]]}"?'

    def resolve(self, name: str) -> str:
        """Where a `file` of the model is."""
        folder = self.document.get("data_folder")
        if not isinstance(folder, str):
            folder = None
        base = folder_of(name if folder is None else folder)
        return self.tables.remember(
            ("path", str(name), folder, base),
            lambda: str(resolve_path(name, resolve_path(folder or "", base))),
        )


def open_model(
    path: str | Path, *, variant: str | None = None, overrides: Overrides | None = None
) -> ModelSource:
    """A model file with a variant and then the caller's own overrides applied."""
    path = as_path(path, "model")
    document = {} if is_netcdf(path) else read_model(path)
    if not document or "operating_model" in document:
        raise InputError(
            f"{path}: is a saved operating model, or names one, so there is nothing to fit; "
            "give a model file that describes a stock"
        )
    source = ModelSource(path, document, str(path))
    return source.variant(variant).override(from_caller(overrides, path.parent), "--set")


def is_netcdf(path: Path) -> bool:
    """By its name too, so that a damaged one is not reported as bad TOML."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return path.suffix.lower() == ".nc" or file.read(4) in _NETCDF_MARKS
    return False


def from_caller(overrides: Overrides | None, folder: Path) -> Document:
    """The overrides of `--set` or of a Python call, with their files located."""
    return locate_typed(overriding.plain(overrides or {}), folder)


def read_model(path: Path, children: tuple[Path, ...] = ()) -> Document:
    """With the files that it extends."""
    document = locate(read_document(path), path.parent)
    parent = document.pop("extends", None)
    if parent is None:
        return document
    if not isinstance(parent, str) or path.resolve() in children:
        raise InputError(f"{path}: extends: must name another model file, which does not lead back here")
    if len(children) >= MAX_EXTENDS:
        raise InputError(
            f"{children[0]}: extends: the chain of files is longer than the limit, {MAX_EXTENDS}"
        )
    if not os.path.isfile(parent := resolve_path(parent, path.parent)):  # noqa: PTH113 - never raises
        raise InputError(f"{path}: extends: there is no file {parent}")
    inherited = read_model(parent, (*children, path.resolve()))
    return overriding.apply(inherited, overriding.without_empty_tables(document, inherited), str(path))
