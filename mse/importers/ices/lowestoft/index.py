"""The index file, which lists a stock's tables."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError
from mse.importers.ices.lowestoft.text import Line, Text

_FILE_NAME = re.compile(r"[^\t]*\.(dat|txt|csv|prn|low|vpa|tun)", re.IGNORECASE)


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def is_index(head: Sequence[Line]) -> bool:
    lines = [line for line in head if line.words]
    listed = [line for line in lines[1:] if _FILE_NAME.fullmatch(_entry(line))]
    return len(listed) >= 3 and len(lines[0].figures) == 1 and 2 * len(listed) >= len(lines) - 5


def _entry(line: Line) -> str:
    return line.text.partition("#")[0].strip(" \t\"',;")


class Listing(NamedTuple):
    files: list[Path]
    missing: list[str]


def read_index(index: Path) -> Listing:
    """Windows finds a file in any case of letters. A path from another computer is looked for beside it."""
    found = Listing([], [])
    beside = {path.name.lower(): path for path in files_in(index.parent)}
    for line in [line for line in Text(index).lines if line.words][1:]:
        entry = _entry(line).replace("\\", "/")
        stated, near = index.parent / entry, beside.get(entry.rpartition("/")[2].lower())
        # A copied folder's own file comes before the one at the old place.
        is_stated = os.path.isfile(stated) and not (near and Path(entry).is_absolute())  # noqa: PTH113 (it never raises)
        if path := stated if is_stated else near:
            found.files.extend([path] * (path not in found.files))
        elif _FILE_NAME.fullmatch(entry):
            found.missing.append(f"line {line.number}: it lists {entry}, which is not there")
    return found
