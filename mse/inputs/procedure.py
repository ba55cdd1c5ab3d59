"""A procedure, from a file, from a table or from Python."""

import copy
import hashlib
import itertools
import json
import math
import os
import pickle
import reprlib
import sys
from collections.abc import Callable, Container, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.display import html_table
from mse.errors import InputError, Problems
from mse.inputs.documents import FORMAT, Document, read_document, suggest, validate
from mse.inputs.limits import MAX_PROCEDURES
from mse.inputs.overrides import plain, with_text_keys
from mse.inputs.paths import resolve_path
from mse.inputs.schema.procedure import ProcedureSpec, Quota
from mse.inputs.user_code.bundles import Script, read_script
from mse.inputs.user_code.functions import IN_PYTHON, defining_file, label_of, pickled_with_code

Rule = Callable[..., object]
_ALSO_PARAMETERS = (["control"], ["banking"], ["surveys"], ["estimator"], ["selectivity"])
"""Format 1 left these names to rules, so alone they mean a key only where the procedure gives it."""


class Procedure:
    """A management procedure: a rule, with its parameters, limits and calendar.

    `rule` is a function, the name of a built-in rule, or "file.py:function". The other arguments are the
    keys of a procedure file: `parameters`, `limits`, `interval`, `data_lag`, `initial_tac`, `agreed_tacs`,
    `compositions`, `surveys`, `control`, `estimator`, `banking`, `selectivity`, `fleets` and `reference`.
    A fleet's own rule may be a function too.
    """

    spec: ProcedureSpec
    where: str
    folder: Path
    scripts: dict[str, Script]
    """The text of its rule files, so that it runs on a machine that lacks them. By the rule as written."""
    functions: dict[str, Rule]

    def __init__(self, name: str, rule: Rule | str | None = None, **keys: Any) -> None:
        if callable(name):
            raise InputError('a Procedure takes its name first, as in Procedure("Follow", follow)')
        functions: dict[str, Rule] = {}
        table = _as_table({"name": name, "rule": rule, **keys}, functions)
        self._load(table, f"Procedure({name!r})", Path(), {}, functions)

    def _load(
        self,
        table: Document,
        where: str,
        folder: Path,
        known: Mapping[str, Script],
        functions: dict[str, Rule],
    ) -> None:
        self.spec = validate(ProcedureSpec, table, where)
        self.where, self.folder, self.functions = where, folder, functions
        self.scripts = _read_scripts(self.spec, where, folder, known, functions)

    def __getstate__(self) -> bytes | dict[str, object]:
        try:
            return pickled_with_code(vars(self)) if self.functions else vars(self)
        except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
            raise InputError(
                f"{self.where}: it cannot be sent to a worker ({error}); pass workers=1, and no scheduler"
            ) from None

    def __setstate__(self, state: bytes | dict[str, object]) -> None:
        vars(self).update(pickle.loads(state) if isinstance(state, bytes) else state)

    @property
    def name(self) -> str:
        return self.spec.name

    def __repr__(self) -> str:
        settings = [f", {key}={text}" for key, text in self._settings().items()]
        return f"<Procedure {self.name!r}{''.join(settings)}>"

    def _repr_html_(self) -> str:
        calendar = {"interval": str(self.spec.interval), "data_lag": str(self.spec.data_lag)}
        return html_table(f"Procedure: {self.name}", self._settings() | calendar)

    def _settings(self) -> dict[str, str]:
        """Those that were given, the rule first, by the names that `with_parameter` takes."""
        return {
            key.removeprefix("parameters."): value.removeprefix(IN_PYTHON)
            if isinstance(value, str)
            else reprlib.repr(value)
            for key, value in _flatten(self._table()).items()
            if key != "name"
        }

    def _table(self, *, defaults: bool = False) -> Document:
        """A copy of the keys that were given. pydantic's own would turn a user's objects into tables."""
        table = self.spec.model_dump(exclude_defaults=not defaults)
        fleets = [(table["fleets"][name], quota) for name, quota in self.spec.fleets.items()]
        for own, quota in [(table, self.spec), *fleets]:
            if quota.parameters:
                own["parameters"] = dict(quota.parameters)
        return table

    def with_parameter(self, name: str, value: Any, rename: str | None = None) -> "Procedure":
        """A copy with one value changed: a parameter ("gain") or a dotted path ("limits.max_tac")."""
        document = self._table()
        *parents, last = self._path(name)
        table = document
        for key in parents:
            if not isinstance(inner := table.get(key, {}), dict):
                raise InputError(f"{self.where}: {name}: {key} is not a table")
            table[key] = dict(inner)
            table = table[key]
        table[last] = value
        if rename is not None:
            document["name"] = rename
        changed, functions = Procedure.__new__(Procedure), dict(self.functions)
        changed._load(_as_table(document, functions), self.where, self.folder, self.scripts, functions)
        return changed

    def parameter(self, name: str) -> Any:
        """The value that `with_parameter` would replace, or None if it is not given."""
        value: Any = self._table(defaults=True)
        for key in self._path(name):
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def _path(self, name: str) -> list[str]:
        keys = name.split(".")
        quota: Quota = self.spec
        start = []
        if keys[0] == "fleets" and len(keys) > 2:
            fleet = {fleet.casefold(): fleet for fleet in self.spec.fleets}.get(keys[1].casefold())
            if fleet is None:
                raise InputError(f"{self.where}: {name}: unknown fleet; {suggest(keys[1], self.spec.fleets)}")
            quota, start, keys = self.spec.fleets[fleet], ["fleets", fleet], keys[2:]
        is_parameter = keys[0] in quota.parameters or keys[0] not in type(quota).model_fields
        if keys in _ALSO_PARAMETERS and keys[0] not in quota.model_dump(exclude_defaults=True):
            is_parameter = True
        return [*start, "parameters", *keys] if is_parameter else [*start, *keys]

    # What follows serves the rest of the package, and is not part of the public interface.

    @property
    def sources(self) -> dict[str, str]:
        """The text of each rule's file, and of each file that came with it."""
        texts = {rule: script.text for rule, script in self.scripts.items()}
        for rule, script in self.scripts.items():
            texts |= {f"{rule} imports {one.file}": one.text for one in script.modules.values() if one.text}
        return texts

    @property
    def recorded(self) -> Document:
        """Its settings as results keep them, with any object of the user's as text."""
        return json.loads(json.dumps(with_text_keys(self._table()), default=str))

    @property
    def fingerprint(self) -> str:
        """A hash of all that affects results: the rules' source, but neither the name nor any path."""
        document = self.spec.model_dump(exclude={"name"})
        for table in (document, *document["fleets"].values()):
            table["parameters"] = sorted(table["parameters"].items())
            if table["rule"] in self.scripts:
                table["rule"] = [self.scripts[table["rule"]].contents, table["rule"].rpartition(":")[2]]
        return hashlib.sha256(json.dumps(document, default=repr).encode()).hexdigest()

    def from_files(self) -> "Procedure":
        """The same with each function named by its file, so that it can be saved, or else an `InputError`."""
        document = self._table()
        for table in (document, *document.get("fleets", {}).values()):
            if (function := self.functions.get(table.get("rule", ""))) is not None:
                name = table["rule"].removeprefix(IN_PYTHON)
                if (file := defining_file(function)) is None:
                    raise InputError(
                        f'{self.where}: no file defines the rule "{name}", so no procedure file can name it; '
                        "import it from the top level of a .py file"
                    )
                table["rule"] = f"{file}:{function.__name__}"
        changed = Procedure.__new__(Procedure)
        changed._load(document, self.where, self.folder, self.scripts, {})
        return changed

    def document(self, folder: Path) -> Document:
        """The procedure as a TOML document to be saved in `folder`."""
        document: Document = {"format": FORMAT, "name": self.name}
        document |= self._table()
        for table in (document, *document.get("fleets", {}).values()):
            if script := self.scripts.get(table.get("rule", "")):
                function = table["rule"].rpartition(":")[2]
                table["rule"] = f"{_relative(Path(script.location), folder)}:{function}"
        return document


GivenProcedure = Procedure | str | Path | Mapping[str, Any]


def own_copy(parameters: Mapping[str, object]) -> dict[str, object]:
    """With copies of lists, tables and arrays, so that a change in place reaches nothing else."""
    return {key: _copied(value) for key, value in parameters.items()}


def _copied(value: object) -> object:
    if isinstance(value, np.generic):  # a NumPy scalar is not TOML
        return value.item()
    if type(value) is dict:
        return own_copy(value)
    if type(value) is list or type(value) is tuple:
        return type(value)(map(_copied, value))
    return (
        copy.deepcopy(value) if isinstance(value, list | dict | set) or hasattr(value, "__array__") else value
    )


def _as_table(keys: Mapping[str, object], functions: dict[str, Rule]) -> Document:
    """Python's values as a file would give them. A function goes into `functions`, and leaves its name."""
    table = {key: value for key, value in keys.items() if value is not None}
    rule, parameters = table.pop("rule", None), table.pop("parameters", {})
    fleets = table.pop("fleets", {})
    if isinstance(fleets, Mapping):
        fleets = {
            fleet: _as_table(quota, functions) if isinstance(quota, Mapping) else quota
            for fleet, quota in fleets.items()
        }
    table = plain(table) | {"fleets": fleets} if fleets else plain(table)
    if isinstance(parameters, Mapping):  # they keep their types
        parameters = own_copy(parameters)
    if callable(rule):
        rule = _built_in_name(rule) or _kept(rule, functions)
    return table | {"parameters": parameters} | ({} if rule is None else {"rule": rule})


def _built_in_name(rule: Rule) -> str | None:
    """By identity, because a user's wrapper of a built-in rule may carry its name and module."""
    name, module = getattr(rule, "__name__", ""), str(getattr(rule, "__module__", ""))
    is_ours = module.startswith("mse.rules.") and getattr(sys.modules.get(module), name, None) is rule
    return name if is_ours else None


def _kept(rule: Rule, functions: dict[str, Rule]) -> str:
    label = label_of(rule)
    while functions.setdefault(label, rule) is not rule:
        label += "_"
    return label


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), Path(folder).resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _read_scripts(
    spec: ProcedureSpec, where: str, folder: Path, known: Mapping[str, Script], functions: Container[str]
) -> dict[str, Script]:
    problems = Problems()
    scripts = {}
    for place, quota in spec.quotas.items():
        if quota.rule is not None and ":" in quota.rule and quota.rule not in functions:
            with problems.gather(f"{where}: {place}rule: "):
                path = resolve_path(quota.rule.rpartition(":")[0], folder)
                scripts[quota.rule] = known.get(quota.rule) or read_script(path)
    problems.raise_any()
    return scripts


def as_list(procedures: GivenProcedure | Iterable[GivenProcedure]) -> list[GivenProcedure]:
    if isinstance(procedures, str | Mapping) or not isinstance(procedures, Iterable):
        return [procedures]
    return list(procedures)


def inline_procedure(table: Mapping[str, Any], where: str, folder: Path) -> Procedure:
    """A procedure from a table. `where` starts its messages, and rule files are relative to `folder`."""
    procedure = Procedure.__new__(Procedure)
    functions: dict[str, Rule] = {}
    procedure._load(_as_table(table, functions), where, Path(folder), {}, functions)
    return procedure


def load_procedure(path: Path | str) -> Procedure:
    """Read a procedure file and the rule files that it names. No rule file is run."""
    path = Path(path)
    return inline_procedure({"name": path.stem} | read_document(path), str(path), path.parent)


def _flatten(table: Mapping[str, Any], start: str = "") -> dict[str, Any]:
    """TOML reads an unquoted dotted key as tables within tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flatten(value, f"{start}{key}.") if isinstance(value, Mapping) else {f"{start}{key}": value}
    return flat


def expand_sweep(procedure: Procedure, sweep: Mapping[str, Any]) -> list[Procedure]:
    """One procedure for each combination of the values, named as "Slope (gain = 0.5)"."""
    sweep = _flatten(sweep)
    for name, values in sweep.items():
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise InputError(f"{procedure.where}: sweep.{name}: must be a list of one value or more")
    count = math.prod(map(len, sweep.values()))
    if count > MAX_PROCEDURES:
        raise InputError(
            f"{procedure.where}: sweep: it makes {count:,} procedures; the limit is {MAX_PROCEDURES:,}"
        )
    swept = []
    for combination in itertools.product(*sweep.values()):
        settings = dict(zip(sweep, combination, strict=True))
        label = ", ".join(f"{name} = {value}" for name, value in settings.items())
        changed = procedure
        for name, value in settings.items():
            changed = changed.with_parameter(name, value, rename=f"{procedure.name} ({label})")
        swept.append(changed)
    return swept
