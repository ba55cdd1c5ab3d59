"""What the user says of an assessment, where its files do not."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real

from mse.errors import InputError, Problems
from mse.inputs.documents import suggest

CURVES = {"beverton_holt": "Beverton-Holt", "ricker": "Ricker", "segmented": "Segmented regression"}
MEASURES = ("spawning", "exploitable", "total")
FISH_PER_UNIT = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
KG_PER_UNIT = {"g": 1e-3, "kg": 1.0, "t": 1e3}
_MOST_DRAWS, _MOST_LAG = 10_000, 20
Span = str | Sequence[int]
"""As "2:4", or (2, 4)."""


@dataclass(frozen=True)
class Choices:
    fbar: tuple[int, int] | None = None
    object: str | None = None
    last_year: int | None = None
    recruitment_years: tuple[int, int] | None = None
    curves: tuple[str, ...] | None = None
    segmented_break: float | None = None
    lag: int | None = None
    draws: int | None = None
    units: tuple[str, str] | None = None
    """Of numbers, and of weights."""
    f_before_spawning: float | None = None
    m_before_spawning: float | None = None
    biomass: dict[str, str] | None = field(default=None, hash=False)
    """By index, which biomass it follows."""
    fit: bool | None = None
    """Write a model to fit, even if the files have N and F."""

    @property
    def flags(self) -> list[str]:
        """Those that were given."""
        return [_flag(one.name) for one in fields(self) if getattr(self, one.name) is not None]


def read_choices(**given: object) -> Choices:
    """From the words of the command line, or from Python's values."""
    readers = {
        "fbar": _span,
        "object": str,
        "last_year": lambda value: _count(value, 9999),
        "recruitment_years": _span,
        "curves": _curves,
        "segmented_break": _tonnes,
        "lag": lambda value: _count(value, _MOST_LAG),
        "draws": lambda value: _count(value, _MOST_DRAWS),
        "units": _units,
        "f_before_spawning": _share,
        "m_before_spawning": _share,
        "biomass": _measures,
        "fit": bool,
    }
    problems, found = Problems(), {}
    for name, value in given.items():
        if value is not None:
            with problems.gather(f"{_flag(name)}: "):
                found[name] = readers[name](value)  # type: ignore[operator]
    if "segmented_break" in found and "segmented" not in found.setdefault("curves", ("segmented",)):
        problems.add("--segmented-break: segmented is not among the --curves")
    problems.raise_any()
    return Choices(**found)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _words(value: object, between: str) -> list[str]:
    parts = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    return [word.strip() for part in parts for word in re.split(between, str(part))]


def _span(value: object) -> tuple[int, int]:
    ends = _words(value, "[:–-]")
    if len(ends) != 2 or not all(re.fullmatch("[0-9]{1,4}", end) for end in ends):
        raise InputError(f"give the first and the last as whole numbers, LOW:HIGH (got {value!r})")
    low, high = map(int, ends)
    if low > high:
        raise InputError(f"{low} comes after {high}")
    return low, high


def _one_of(word: str, known: Sequence[str]) -> str:
    if word not in known:
        raise InputError(f'there is no "{word}"; {suggest(word, known)}')
    return word


def _curves(value: object) -> tuple[str, ...]:
    chosen = {_one_of(word.lower().replace("-", "_"), [*CURVES]) for word in _words(value, ",") or [""]}
    return tuple(name for name in CURVES if name in chosen)


def _count(value: object, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise InputError(f"must be a whole number from 0 to {most:,} (got {value!r})")
    return int(value)


def _tonnes(value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1e12:
        raise InputError(f"must be a spawning biomass in tonnes, above 0 (got {value!r})")
    return float(value)


def _share(value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"must be a share, from 0 to 1 (got {value!r})")
    return float(value)


def _units(value: object) -> tuple[str, str]:
    words = _words(value, ",")
    if len(words) != 2:
        raise InputError(f"give those of numbers and of weights, such as millions,kg (got {value!r})")
    return _one_of(words[0].lower(), [*FISH_PER_UNIT]), _one_of(words[1].lower(), [*KG_PER_UNIT])


def _measures(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        pairs = [word.rpartition("=") for word in _words(value, "\n")]
        if not all(name for name, _, _ in pairs):
            raise InputError(f"give INDEX=KIND, where KIND is one of {', '.join(MEASURES)}")
        value = {name: kind for name, _, kind in pairs}
    return {str(name).strip(): _one_of(str(kind).strip(), MEASURES) for name, kind in value.items()}
