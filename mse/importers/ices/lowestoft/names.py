"""What a file holds, by its name or its content code."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Quantity(NamedTuple):
    title: str
    names: str
    """SAM's, the older ones and FLR's."""
    codes: tuple[int, ...]
    headed: str = ""
    """Of a table with a header row."""


QUANTITIES = {
    "numbers": Quantity("N", "n stockn", (28, 13), "ntable natage"),
    "f": Quantity("F", "f harvest", (27, 12), "faytable fatage ftable"),
    "natural_mortality": Quantity("natural mortality", "nm natmor m", (5,), "natmort"),
    "maturity": Quantity("maturity", "mo matprop mat", (6,), "maturity propmat"),
    "stock_weight": Quantity("weight in the stock", "sw west stockwt", (4,), "wstock"),
    "f_before_spawning": Quantity("the share of F before spawning", "pf fprop harvestspwn", (7,), "propf"),
    "m_before_spawning": Quantity("the share of M before spawning", "pm mprop mspwn", (8,), "propm"),
    "catch": Quantity("the catch in weight", "ca caton", (24,)),
    "catch_numbers": Quantity("catch numbers", "cn canum catchn", (25,), "catage"),
    "catch_weight": Quantity("weight in the catch", "cw weca catchwt", (26,), "wcatch"),
    "landings": Quantity("the landings in weight", "la laton", (1,)),
    "landed_numbers": Quantity("landed numbers", "ln lanum landingsn", (2,), "latage"),
    "landed_share": Quantity("the landed share", "lf", (), "landfrac"),
    "landed_weight": Quantity("weight in the landings", "lw wela weland landingswt", (3,), "wlandings"),
    "discards": Quantity("the discards in weight", "da daton diston", (21,)),
    "discard_numbers": Quantity("discarded numbers", "dn dinum disnum discardsn", (22,), "datage"),
    "discard_weight": Quantity("weight in the discards", "dw wedi wedis discardswt", (23,), "wdiscards"),
}
TOTALS = ("catch", "landings", "discards")
BIOLOGY = ("natural_mortality", "maturity", "stock_weight")
TIMING = ("f_before_spawning", "m_before_spawning")
LANDED_AS_CATCH = {"catch": "landings", "catch_numbers": "landed_numbers", "catch_weight": "landed_weight"}
BY_CODE = {code: key for key, quantity in QUANTITIES.items() for code in quantity.codes}
HEADED = {name: key for key, quantity in QUANTITIES.items() for name in quantity.headed.split()}
_BY_NAME = HEADED | {name: key for key, quantity in QUANTITIES.items() for name in quantity.names.split()}

EXACT, PARTIAL, CODED = range(3)
"""How sure it is what a file holds, from most to least."""


def words_of(path: Path) -> list[str]:
    return re.findall(r"[a-z0-9]+", path.stem.lower())


def shared_prefixes(paths: Iterable[Path]) -> set[str]:
    """Such as "ple7e", before cn, cw and sw. Alone, a name may end in two such letters by chance."""
    pairs = {(word[:-2], word[-2:]) for path in paths for word in words_of(path) if word[-2:] in _BY_NAME}
    return {prefix for prefix, count in Counter(prefix for prefix, _ in pairs).items() if count >= 3}


def by_name(path: Path, prefixes: set[str]) -> tuple[set[str], int]:
    """The quantities that the name may mean, and how surely."""
    words = words_of(path)
    if "".join(words) in _BY_NAME:
        return {_BY_NAME["".join(words)]}, EXACT
    joined = [first + second for first, second in itertools.pairwise(words)]
    long = [name for name in _BY_NAME if len(name) > 3]
    for names in (
        [word for word in joined if word in long],
        [word for word in words if len(word) > 1],
        [word.rstrip("0123456789") for word in words if len(word.rstrip("0123456789")) > 1],
        [
            word[len(p) : len(p) + 2]
            for word in words
            for p in prefixes
            if p and re.fullmatch(rf"{p}..\d*", word)
        ],
        [name for name in long for word in words if word.startswith(name) or word.endswith(name)],
        [word for word in words[-1:] + words[:1] if word in ("n", "f")][:1],
    ):
        if found := {_BY_NAME[name] for name in names if name in _BY_NAME}:
            return found, PARTIAL
    return set(), CODED


def ends_with_its_quantity(path: Path) -> bool:
    """As cod_N or ntable_2023 does. Such as catage_residuals is not the catch."""
    last = [word.rstrip("0123456789") for word in words_of(path) if not word.isdecimal()][-2:]
    return last[-1] in _BY_NAME or "".join(last) in _BY_NAME
