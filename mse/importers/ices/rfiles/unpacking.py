"""The bytes of an R file, whichever way it was compressed."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from mse.errors import InputError
from mse.inputs.limits import MAX_R_BYTES

_HEADER = re.compile(rb"(?:RD[XAB][23]\r?\n)?(?P<form>X\n(?=\0\0\0)|A\r?\n(?=[23]\r?\n)|B\n(?=.\0\0.))", re.S)
"""`save` writes the first line, and `saveRDS` does not."""
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZSTD = b"\x28\xb5\x2f\xfd"
_LFS = b"version https://git-lfs"
_START = 32
_CHUNK = 1 << 22


def starts_as_r(path: Path) -> bool:
    try:
        return bool(_HEADER.match(next(_chunks(path, path.name), b"")))
    except InputError:
        return False


def unpack(path: Path, name: str) -> tuple[bytes, bytes]:
    """The letter that says how numbers are written, and all that follows the header."""
    chunks = _chunks(path, name)
    start = next(chunks, b"")
    if not (header := _HEADER.match(start)):
        raise InputError(f"{name}: {_what_else(start)}")
    content, size = [start[header.end() :]], len(start)
    for chunk in chunks:
        size += len(chunk)
        if size > MAX_R_BYTES:
            raise InputError(
                f"{name}: the file holds more than the limit of {MAX_R_BYTES:,} bytes once unpacked; "
                "save the stock on its own, or with fewer iterations"
            )
        content.append(chunk)
    return header["form"][:1], b"".join(content)


def _chunks(path: Path, name: str) -> Iterator[bytes]:
    """A few bytes first, by which to know the file."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    with file:
        try:
            start = file.peek(_START)
            stream: IO[bytes] = next(
                (opener(file) for magic, opener in _OPENERS.items() if start.startswith(magic)), file
            )
            yield stream.read(_START)
            while chunk := stream.read(_CHUNK):
                yield chunk
        except (EOFError, OSError, zlib.error, lzma.LZMAError):
            raise InputError(f"{name}: the file is cut short or damaged; copy it again") from None


def _what_else(start: bytes) -> str:
    if not start:
        return "the file is empty"
    if start.startswith(_ZSTD):
        return 'the file is compressed with zstd, which cannot be read; save it with compress = "gzip"'
    if start.startswith(_LFS):
        return "this is a Git LFS pointer, not the file itself; get that with `git lfs pull`"
    return "this is not a file that R's save() or saveRDS() wrote"
