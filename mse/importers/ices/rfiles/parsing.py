"""The `rdata` package's parser, made to step over R code and to distrust the sizes that a file declares."""

import struct
import warnings
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import Parser, get_altrep_name, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from mse.errors import InputError
from mse.importers.ices.rfiles import stepping
from mse.inputs.limits import MAX_R_DEPTH, MAX_R_OBJECTS, MAX_R_WORDS, MAX_TABLE_CELLS

_DAMAGE = (
    *(ArithmeticError, AssertionError, AttributeError, LookupError, NotImplementedError),
    *(StopIteration, TypeError, ValueError, Warning, struct.error),
)
"""How `rdata` fails on bytes that R did not write."""


def _object(kind: RObjectType, value: Any = None) -> RObject:
    return RObject(RObjectInfo(kind, False, False, False, 0, 0), value, None)


NULL = _object(RObjectType.NILVALUE)
_STEPPED_OVER = _object(RObjectType.ANY)


def _is_word(part: RObject) -> bool:
    return part.info.type is RObjectType.CHAR


class _TooMuch(Exception):
    pass


class _Careful(Parser):
    """A pairlist's value becomes a list of (tag, value): `rdata` nests them, and overflows on long ones."""

    file: Any

    def __init__(self, content: bytes) -> None:
        start: Any = super().__init__  # that of the parser for one way of writing numbers
        start(content, expand_altrep=True, altrep_constructor_dict={})
        self.next_int: Callable[[], int] = super().parse_int
        self.size = len(content)
        self.references: list[RObject] = []
        self.words: dict[tuple[int, bytes | None], RObject] = {}
        self.handed_back: int | None = None
        self.depth = self.objects = self.word_count = self.expanded = 0

    def parse_int(self) -> int:
        value, self.handed_back = self.handed_back, None
        return self.next_int() if value is None else value

    def length(self) -> int:
        length = self.next_int()
        if not 0 <= length <= self.size:
            raise ValueError("longer than the file")
        return length

    def _parse_array(self, dtype: Any) -> np.ndarray:
        length = self.length()
        values = self._parse_array_values(dtype, length)
        if len(values) < length:
            raise ValueError("cut short")
        return values

    def _parse_vector_value(self, *_: Any) -> list[RObject]:
        return [self.parse_R_object() for _ in range(self.length())]

    def count_object(self) -> None:
        self.objects += 1
        if self.objects > MAX_R_OBJECTS:
            raise _TooMuch(f"holds more than the limit of {MAX_R_OBJECTS:,} R objects")

    def parse_R_object(self, *_: Any) -> RObject:
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind == stepping.WORD:
            return self.word(flags)
        self.count_object()
        self.depth += 1
        if self.depth > MAX_R_DEPTH:
            raise _TooMuch(f"nests objects deeper than the limit of {MAX_R_DEPTH}")
        if kind == stepping.NULL:
            found = NULL
        elif kind == stepping.REFERENCE:
            found = self.reference((flags >> 8) or self.next_int())
        elif kind == stepping.PAIRLIST:
            found = self.pairlist(flags)
        elif kind in stepping.DATA:
            self.handed_back = flags
            found = super().parse_R_object(self.references)
            if found.info.type is RObjectType.VEC and any(_is_word(part) for part in found.value):
                raise ValueError("only a vector of text holds bare words")
        else:
            stepping.step_over(self, flags)
            found = _STEPPED_OVER
        self.depth -= 1
        return found

    def reference(self, number: int) -> RObject:
        if number < 1:
            raise ValueError("no such reference")
        return self.references[number - 1]

    def word(self, flags: int) -> RObject:
        """A data frame's column repeats a few words many times, so each is kept once."""
        self.word_count += 1
        if self.word_count > MAX_R_WORDS:
            raise _TooMuch(f"holds more than the limit of {MAX_R_WORDS:,} pieces of text")
        key = flags, self.read_word()
        if flags & stepping.HAS_ATTRIBUTES:
            self.parse_R_object()
        if key not in self.words:
            self.words[key] = RObject(parse_r_object_info(flags), key[1], None)
        return self.words[key]

    def pairlist(self, flags: int) -> RObject:
        links = []
        while flags & 0xFF == stepping.PAIRLIST:
            if flags & stepping.HAS_ATTRIBUTES:
                self.parse_R_object()
            tag = self.parse_R_object() if flags & stepping.HAS_TAG else NULL
            links.append((tag, self.parse_R_object()))
            flags = self.next_int()
        self.handed_back = flags
        if (last := self.parse_R_object()) is not NULL:
            links.append((NULL, last))
        return _object(RObjectType.LIST, links)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> tuple[RObjectInfo, Any]:
        """Such as `1:10`, which R saves as its start and length. One too long for any stock is passed by."""
        name = get_altrep_name(_object(RObjectType.LIST, [info.value[0][1]]))
        if name.startswith(b"compact_") and 0 <= state.value[0] <= MAX_TABLE_CELLS - self.expanded:
            length, start, step = map(float, state.value)
            self.expanded += int(length)
            expanded = _object(RObjectType.REAL, start + step * np.arange(int(length)))
        elif name.startswith(b"wrap_") or name == b"deferred_string":
            # Numbers that R has yet to spell out stay numbers: `RValue.texts` spells them.
            first = state.value[0][1] if state.info.type is RObjectType.LIST else state.value[0]
            expanded = _object(first.info.type, first.value)
        else:
            expanded = _object(RObjectType.ANY)
        return expanded.info, expanded.value

    def read_word(self) -> bytes | None:
        length = self.next_int()
        if not -1 <= length <= self.size:
            raise ValueError("longer than the file")
        return None if length == -1 else self.parse_string(length)

    def skip_values(self, count: int, width: int) -> None:
        self.file.read(count * width)

    def keep_symbol(self) -> None:
        self.references.append(_object(RObjectType.SYM, self.parse_R_object()))

    def keep_place(self) -> None:
        self.count_object()
        self.references.append(_STEPPED_OVER)


class _Xdr(_Careful, ParserXDR):
    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        # Most of a file's code is whole numbers. This reads one 20 times as fast as NumPy does.
        fours = iter(partial(self.file.read, 4), b"")
        self.next_int = chain.from_iterable(map(struct.Struct(">i").unpack, fours)).__next__


class _Binary(_Careful, ParserBinary):
    pass


class _Ascii(_Careful, ParserASCII):
    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.next_int = map(int, iter(self.file.readline, "")).__next__

    def parse_double_array(self) -> np.ndarray:
        """R may write them in hexadecimal."""
        lines = (self.file.readline().strip().replace("NA", "nan") for _ in range(self.length()))
        return np.array([float.fromhex(line) if "x" in line else float(line) for line in lines])

    def skip_values(self, count: int, width: int) -> None:
        for _ in range(count * (2 if width == 16 else 1)):  # a complex number takes two lines
            if not self.file.readline():
                raise ValueError("cut short")


def parse(form: bytes, content: bytes, name: str) -> RObject:
    kinds: dict[bytes, Callable[[bytes], _Careful]] = {b"X": _Xdr, b"A": _Ascii, b"B": _Binary}
    try:
        with warnings.catch_warnings(action="error"):
            parser = kinds[form](content)
            parsed = parser.parse_all()
            parser.check_complete()
    except _TooMuch as error:
        raise InputError(f"{name}: the file {error}; save the stock on its own") from None
    except RecursionError:
        raise InputError(f"{name}: the file nests objects too deeply; save the stock on its own") from None
    except _DAMAGE:
        raise InputError(f"{name}: the file is cut short or damaged; copy it again") from None
    return parsed.object
