"""Small R files, written without R and without the package that reads them ("R Internals", section 1.8)."""

import bz2
import gzip
import lzma
import struct
from dataclasses import dataclass, field

import numpy as np

PACK = {
    "gzip": lambda content: gzip.compress(content, mtime=0),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    None: bytes,
}
NA = bytes.fromhex("7ff00000000007a2")
S4 = object()
"""The value of an object that has only slots."""


@dataclass
class R:
    """A value with attributes. A dict is a named list, a tuple an unnamed one, and the rest are vectors."""

    value: object
    attributes: dict = field(default_factory=dict)


@dataclass
class Written:
    """Bytes that go into the file as they are, or a function of the writer that gives them."""

    content: object


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


class Writer:
    def __init__(self):
        self.references = []

    def word(self, text):
        return ints(9, -1) if text is None else ints(0x8009, len(text.encode())) + text.encode()

    def symbol(self, name):
        if name in self.references:
            return ints((self.references.index(name) + 1) << 8 | 255)
        self.references.append(name)
        return ints(1) + self.word(name)

    def pairs(self, named):
        links = [ints(0x402) + self.symbol(name) + self.item(value) for name, value in named.items()]
        return b"".join(links) + ints(254)

    def item(self, value):
        if value is None:
            return ints(254)
        if isinstance(value, Written):
            return value.content(self) if callable(value.content) else value.content
        value, attributes = (value.value, dict(value.attributes)) if isinstance(value, R) else (value, {})
        if isinstance(value, dict):
            value, attributes = tuple(value.values()), {"names": list(value)} | attributes
        if isinstance(value, str):
            value = [value]
        if value is S4:
            kind, body = 25 | 1 << 16, b""
        elif isinstance(value, tuple):
            kind, body = 19, ints(len(value)) + b"".join(map(self.item, value))
        elif isinstance(value, list) and any(isinstance(each, str) for each in value):
            kind, body = 16, ints(len(value)) + b"".join(map(self.word, value))
        else:
            array = np.atleast_1d(value)
            flat = array.ravel(order="F")
            if array.ndim > 1:
                attributes = {"dim": np.array(array.shape)} | attributes
            kind = {"b": 10, "i": 13, "f": 14}[array.dtype.kind]
            body = flat.astype(">f8" if kind == 14 else ">i4")
            if kind == 14:
                body[np.isnan(flat)] = np.frombuffer(NA, ">f8")
            body = ints(len(flat)) + body.tobytes()
        flags = kind | ("class" in attributes) << 8 | bool(attributes) << 9
        return ints(flags) + body + (self.pairs(attributes) if attributes else b"")


def _header(version):
    return b"X\n" + (ints(2, 0x30403, 0x20300) if version == 2 else ints(3, 0x40201, 0x30500, 5) + b"UTF-8")


def save_rds(path, value, compress="gzip", version=3):
    path.write_bytes(PACK[compress](_header(version) + Writer().item(value)))
    return path


def save_workspace(path, objects, compress="gzip", version=3):
    path.write_bytes(PACK[compress](b"RDX%d\n" % version + _header(version) + Writer().pairs(objects)))
    return path


def s4(kind, slots, value=S4, package="FLCore"):
    return R(value, slots | {"class": R(kind, {"package": package})})


def named(**numbers):
    return R(np.array(list(numbers.values()), float), {"names": list(numbers)})


def flquant(values, ages, years, units="NA", sexes=("unique",), seasons=("all",), areas=("unique",)):
    """`values` is (iteration, year, sex, age), (year, age), (age,) or one number."""
    values = np.asarray(values, float)
    values = values[None, :, None] if values.ndim == 2 else values
    iterations = range(1, (len(values) if values.ndim == 4 else 1) + 1)
    values = np.broadcast_to(values, (len(iterations), len(years), len(sexes), len(ages)))
    labels = {"age": ages, "year": years, "unit": sexes, "season": seasons, "area": areas, "iter": iterations}
    array = np.broadcast_to(
        values.transpose(3, 1, 2, 0)[:, :, :, None, None], tuple(map(len, labels.values()))
    )
    dimnames = {name: list(map(str, each)) for name, each in labels.items()}
    return s4("FLQuant", {"dimnames": dimnames, "units": units}, array)


def flstock(ages, years, slots, fbar, name="", units=None, plus_group=True, **labels):
    """`slots` are by FLR's names, as `flquant` takes them. Totals have one age. The rest are NA."""
    usual = {"harvest": "f", "m": "m", "mat": "", "harvest.spwn": "", "m.spwn": ""}
    for total in ("catch", "discards", "landings", "stock"):
        usual |= {total: "t", f"{total}.n": "1000", f"{total}.wt": "kg"}
    quants = {
        slot: flquant(
            slots.get(slot, np.nan), ["all"] if f"{slot}.n" in usual else ages, years, unit, **labels
        )
        for slot, unit in (usual | (units or {})).items()
    }
    span = named(
        min=ages[0],
        max=ages[-1],
        plusgroup=ages[-1] if plus_group else np.nan,
        minyear=years[0],
        maxyear=years[-1],
        minfbar=fbar[0],
        maxfbar=fbar[1],
    )
    return s4("FLStock", quants | {"name": name, "desc": "Simulated.", "range": span})


def flindex(ages, years, values, timing=(0.5, 0.5), name="", kind="FLIndex", **slots):
    """For an index of biomass, `ages` is ["all"]."""
    span = named(minyear=years[0], maxyear=years[-1], startf=timing[0], endf=timing[1])
    return s4(kind, {"index": flquant(values, ages, years), "name": name, "range": span} | slots)


def fllist(kind, elements):
    """FLStocks or FLIndices."""
    return s4(kind, {}, elements)
