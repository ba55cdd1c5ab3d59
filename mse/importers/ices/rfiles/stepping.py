"""Reading past R's functions, environments and byte code, of which a saved fit can hold millions of pieces.

Nothing is built from them. The format is that of "R Internals", section 1.8.
"""

from collections.abc import Callable
from typing import Protocol

from rdata.parser import RObjectType

SYMBOL, PAIRLIST, WORD, NULL, REFERENCE = 1, 2, 9, 254, 255
HAS_ATTRIBUTES, HAS_TAG = 1 << 9, 1 << 10

_ENVIRONMENT, _BYTE_CODE, _POINTER, _WEAK_REFERENCE, _S4, _ALTREP = 4, 21, 22, 23, 25, 238
_LINKED = {PAIRLIST, 3, 5, 6, 17}
"""Also functions, promises, calls and `...`: each link holds one value and the rest."""
_BUILT_IN = {7, 8}
_OF_NUMBERS = {10: 4, 13: 4, 14: 8, 15: 16, 24: 1}
"""Vectors, and the bytes in each of their values."""
_OF_OBJECTS = {16, 19, 20}
_NAMED_ENVIRONMENTS = {247, 248, 249}
"""Persistent ones, packages and namespaces."""
_MARKERS = {241, 242, 250, 251, 252, 253}
"""R's own environments, and missing arguments."""
_CALLS, _CALLS_WITH_ATTRIBUTES, _REPEATED, _TO_REPEAT = {PAIRLIST, 6}, {239, 240}, 243, 244

DATA = {RObjectType[kind].value for kind in ("SYM", "LGL", "INT", "REAL", "STR", "VEC", "S4", "ALTREP")}


class Stream(Protocol):
    next_int: Callable[[], int]

    def length(self) -> int: ...

    def skip_values(self, count: int, width: int) -> None: ...

    def read_word(self) -> bytes | None: ...

    def keep_symbol(self) -> None:
        """Data that come later may refer to a name first met in code."""

    def keep_place(self) -> None:
        """Of something that is stepped over, among those that can be referred to."""


def step_over(stream: Stream, flags: int) -> None:
    """The object that starts with these flags. Its parts follow one another, so counting them is enough."""
    next_int = stream.next_int
    left = 1
    while True:
        kind = flags & 0xFF
        if kind == NULL:
            pass
        elif kind in _LINKED:
            left += 2 + (flags >> 9 & 1) + (flags >> 10 & 1)
        elif kind == REFERENCE:
            if flags == REFERENCE:  # its number is too large to share the flags' place
                next_int()
        elif kind not in _MARKERS:
            left += _parts(stream, kind) + (flags >> 9 & 1 and kind not in (_ENVIRONMENT, _ALTREP))
        left -= 1
        if not left:
            return
        flags = next_int()


def _parts(stream: Stream, kind: int) -> int:
    """Read what comes before an object's parts, and count those."""
    if kind == WORD or kind in _BUILT_IN:
        stream.read_word()
    elif kind in _OF_NUMBERS:
        stream.skip_values(stream.length(), _OF_NUMBERS[kind])
    elif kind in _OF_OBJECTS:
        return stream.length()
    elif kind == SYMBOL:
        stream.keep_symbol()
    elif kind == _BYTE_CODE:
        _byte_code(stream)
    elif kind == _ENVIRONMENT:
        stream.keep_place()
        stream.next_int()  # whether it is locked
        return 4  # enclosure, frame, hash table and attributes
    elif kind in _NAMED_ENVIRONMENTS:
        stream.keep_place()
        stream.next_int()
        return stream.length()
    elif kind in (_POINTER, _WEAK_REFERENCE):
        stream.keep_place()
        return 2 if kind == _POINTER else 0
    elif kind == _ALTREP:
        return 3  # class, state and attributes
    elif kind != _S4:
        raise ValueError("no such kind of object")
    return 0


def _byte_code(stream: Stream) -> None:
    """Instructions, then constants, which may be calls of two more constants, or byte code again."""
    next_int = stream.next_int
    next_int()  # how many of its calls are repeated
    kind, left = _BYTE_CODE, 1
    while True:
        if kind == _TO_REPEAT:
            next_int()
            kind = next_int()
        if kind == _REPEATED:
            next_int()
        else:
            if (flags := next_int()) != NULL:
                step_over(stream, flags)
            if kind in _CALLS:
                left += 2
            elif kind in _CALLS_WITH_ATTRIBUTES:
                step_over(stream, next_int())
                left += 2
            elif kind == _BYTE_CODE:
                left += stream.length()
        left -= 1
        if not left:
            return
        kind = next_int()
