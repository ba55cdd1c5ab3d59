"""An R object that knows where in its file it stands, so that whatever is wrong with it can be named."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from rdata.parser import CharFlags, RObject, RObjectType

from mse.errors import InputError
from mse.importers.ices.rfiles.parsing import NULL, parse
from mse.importers.ices.rfiles.unpacking import unpack

_NUMERIC = {RObjectType.LGL, RObjectType.INT, RObjectType.REAL}
_LONGEST_NAME = 200
_NULL_SLOT = "\x01NULL\x01"


@dataclass(frozen=True, eq=False, repr=False)
class RValue:
    parsed: RObject
    file: str
    parent: "RValue | None" = None
    step: str = ""

    @property
    def place(self) -> str:
        """As one would write it in R: `om@stock`, `fit$pl$logN`."""
        before = self.parent.place if self.parent is not None else ""
        return before + self.step if before else self.step[1:]

    def problem(self, cause: str) -> InputError:
        return InputError(f"{self.file}: {self.place}: {cause}" if self.place else f"{self.file}: {cause}")

    def __bool__(self) -> bool:
        """False for NULL, which also stands for an element or a slot that is not there."""
        return self.parsed is not NULL and _symbol(self.parsed) != _NULL_SLOT

    @property
    def is_numeric(self) -> bool:
        return self.parsed.info.type in _NUMERIC

    @property
    def is_text(self) -> bool:
        return self.parsed.info.type is RObjectType.STR

    @cached_property
    def _attributes(self) -> dict[str, RObject]:
        held = self.parsed.attributes
        if held is None or held.info.type is not RObjectType.LIST:
            return {}
        return {_symbol(tag): value for tag, value in held.value}

    def slot(self, name: str) -> "RValue":
        """An attribute, which is how R keeps the slots of an S4 object."""
        return self._part(self._attributes.get(name, NULL), "@", name)

    @property
    def classes(self) -> list[str]:
        return self.slot("class").texts()

    @property
    def names(self) -> list[str]:
        return self.slot("names").texts()

    @cached_property
    def elements(self) -> list[tuple[str, "RValue"]]:
        """Of a list, by name, or by number from 1 where they have none. Of anything else, there are none."""
        if self.parsed.info.type is RObjectType.LIST:
            named = [(_symbol(tag), value) for tag, value in self.parsed.value]
        elif self.parsed.info.type is RObjectType.VEC:
            names = self.names
            named = [(names[i] if i < len(names) else "", value) for i, value in enumerate(self.parsed.value)]
        else:
            return []
        named = [(name or str(number), value) for number, (name, value) in enumerate(named, 1)]
        return [(name, self._part(value, "$", name)) for name, value in named]

    def __getitem__(self, name: str) -> "RValue":
        return next((value for key, value in self.elements if key == name), self._part(NULL, "$", name))

    def numbers(self) -> np.ndarray:
        """In the shape that R gives them, with NaN for NA."""
        if not self.is_numeric:
            raise self.problem("should hold numbers" if self else "is missing")
        values = _floats(self.parsed)
        if not (dim := self.slot("dim")):
            return values
        shape = dim.whole_numbers().ravel().tolist()
        if not 0 < len(shape) < 10 or min(shape) < 0 or math.prod(shape) != len(values):
            raise self.problem(f"has {len(values):,} numbers, which do not fill its dimensions")
        if not len(values):
            shape = [min(size, 1) for size in shape]
        return values.reshape(shape, order="F")

    def whole_numbers(self) -> np.ndarray:
        values = self.numbers()
        if not ((np.abs(values) < 2**31) & (values == np.round(values))).all():
            raise self.problem("should hold whole numbers")
        return values.astype(int)

    def texts(self) -> list[str]:
        """Words, or numbers spelt out. NA is empty, and anything else has none."""
        if self.is_numeric:
            return ["" if math.isnan(value) else f"{value:.15g}" for value in _floats(self.parsed).tolist()]
        return [_text(word) for word in self.parsed.value] if self.is_text else []

    def text(self) -> str:
        return next(iter(self.texts()), "").strip()

    def frame(self) -> pd.DataFrame:
        """A data frame's columns, with its factors as words."""
        columns = {name: column._column() for name, column in self.elements}
        if len({len(column) for column in columns.values()}) > 1:
            raise self.problem("its columns are not all of one length")
        return pd.DataFrame(columns)

    def _column(self) -> np.ndarray:
        if self.is_numeric and "factor" not in self.classes:
            return self.numbers().ravel()
        if not self.is_numeric:
            return np.array(self.texts(), dtype=object)
        levels, codes = ["", *self.slot("levels").texts()], np.nan_to_num(self.numbers().ravel())
        if not np.isin(codes, range(len(levels))).all():
            raise self.problem("this factor has values that are not among its levels")
        return np.array(levels, dtype=object)[codes.astype(int)]

    def _part(self, parsed: RObject, mark: str, name: str) -> "RValue":
        return RValue(parsed, self.file, self, mark + name[:_LONGEST_NAME])


def open_r_file(path: Path, name: str) -> RValue:
    """The object that `saveRDS` wrote, or a list of those that `save` did."""
    return RValue(parse(*unpack(path, name), name), name)


def _floats(parsed: RObject) -> np.ndarray:
    values = np.ma.filled(parsed.value.astype(float), np.nan)
    return np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN, at which NumPy warns


def _symbol(parsed: RObject) -> str:
    return _text(parsed.value, _LONGEST_NAME) if parsed.info.type is RObjectType.SYM else ""


def _text(word: RObject, longest: int | None = None) -> str:
    if word.info.type is not RObjectType.CHAR or word.value is None:
        return ""
    if not word.info.gp & CharFlags.LATIN1:
        try:
            return word.value[:longest].decode()
        except UnicodeDecodeError:
            pass  # R on Windows long saved words in its own code page, unmarked
    return word.value[:longest].decode("cp1252", errors="replace")
