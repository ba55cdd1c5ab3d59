"""Which file of a folder holds what."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mse.errors import InputError, Problems
from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft import names
from mse.importers.ices.lowestoft.index import files_in, is_index, read_index
from mse.importers.ices.lowestoft.names import BIOLOGY, CODED, EXACT, QUANTITIES, TIMING, TOTALS
from mse.importers.ices.lowestoft.surveys import holds_surveys
from mse.importers.ices.lowestoft.table import content_code, is_table
from mse.importers.ices.lowestoft.text import Line, head_of
from mse.inputs.files import read_bytes

_PLAIN = (".dat", ".txt", "")
_SHEETS = (".csv", ".tsv", ".xlsx")
_YEAR_CELL = re.compile(r"""(^|[,;\t ])"?[12]\d{3}(\.0+)?"? ?([,;\t]|$)""")
_SURVEY_NAMES = ("survey", "surveys", "fleet", "fleets", "tun", "tuning")


@dataclass
class Contents:
    index: Path | None = None
    tables: dict[str, Path] = field(default_factory=dict)
    """In the Lowestoft layout, by quantity."""
    headed: dict[str, Path] = field(default_factory=dict)
    surveys: list[Path] = field(default_factory=list)
    other_surveys: list[Path] = field(default_factory=list)
    """Known only by their layout."""
    summary: Path | None = None
    settings: list[Path] = field(default_factory=list)
    """Files that may state the ages of Fbar."""


def find_contents(source: Path, findings: Findings) -> Contents:
    """`source` is a folder or an index file."""
    folder = source if source.is_dir() else source.parent
    heads = {path: head_of(path) for path in files_in(folder)}
    listings = {path: read_index(path) for path in heads if is_index(heads[path])}
    if source.is_file():
        listings[source] = read_index(source)
    if source in listings and listings[source].missing:
        raise InputError(*(f"{source}: {problem}" for problem in listings[source].missing))
    # An index that has lost most of its files was left behind when they were renamed.
    indexes = {
        path: files
        for path, (files, missing) in listings.items()
        if len(files) > len(missing) or path == source
    }
    for path in listings:
        if path not in indexes:
            findings.warn(f"{path.name} is not used as an index: most of the files it lists are not there.")
    heads |= {path: head_of(path) for listed in indexes.values() for path in listed if path not in heads}
    prefixes = names.shared_prefixes(heads)
    index = source if source.is_file() else _fullest(indexes, heads, prefixes, findings)
    listed = indexes[index] if index else []
    if index:
        for problem in listings[index].missing:
            findings.warn(f"{index.name}: {problem}.")
    others = {path for paths in indexes.values() for path in paths} - set(listed)
    # A file of surveys may be listed by only one of a stock's index files.
    ours = {path for paths in indexes.values() if set(paths) & set(listed) for path in paths}
    beside = [path for path in heads if path not in others and path not in listed and path not in indexes]

    found = Contents(index, _tables(listed, heads, prefixes, findings, is_listed=True))
    wanted = {"numbers", "f", *BIOLOGY, *TIMING, *TOTALS} if index else set(QUANTITIES)
    if any(names.by_name(path, prefixes) == ({"landed_share"}, EXACT) for path in beside):
        # SAM's split of the catch has no place in an index.
        wanted |= {"landed_share", "landed_weight", "discard_weight"}
    wanted -= found.tables.keys()
    found.tables |= _tables(beside, heads, prefixes, findings, wanted)
    found.headed = _headed([*listed, *beside], heads, prefixes, findings)
    found.surveys, found.other_surveys = _surveys(
        listed, [p for p in heads if p in ours or p in beside], heads
    )
    found.summary = _summary(beside, findings)
    found.settings = [
        path
        for path in (*listed, *beside)
        if path.suffix.lower() == ".cfg" or (path in listed and re.search("control|ctrl", path.stem.lower()))
    ]
    used = {*found.tables.values(), *found.headed.values(), *found.surveys, *found.other_surveys}
    if unread := [
        path.name
        for path in (*listed, *beside)
        if path not in used
        and (path.suffix.lower() == ".dat" or is_table(heads[path]) or holds_surveys(heads[path]))
    ]:
        findings.warn(f"These files are not read: {', '.join(unread)}.")
    return found


def _fullest(
    indexes: dict[Path, list[Path]], heads: dict[Path, list[Line]], prefixes: set[str], findings: Findings
) -> Path | None:
    """Of a stock's index files, one may add discards to what the others list."""
    if len(indexes) < 2:
        return next(iter(indexes), None)
    tables = {
        index: _tables(paths, heads, prefixes, Findings(), is_listed=True) for index, paths in indexes.items()
    }
    best = max(indexes, key=lambda index: (len(tables[index]), len(indexes[index])))
    ours, rivals = tables[best], [index for index in indexes if index != best]
    for rival in rivals:
        theirs = {key if key in ours else names.LANDED_AS_CATCH.get(key, key) for key in tables[rival]}
        is_part = theirs < ours.keys() and set(tables[rival].values()) & set(ours.values())
        if not is_part and not set(indexes[rival]) <= set(indexes[best]):
            raise InputError(
                f"{best.parent}: the folder has several index files ({', '.join(p.name for p in indexes)}); "
                f"give one of them, as {best}"
            )
    findings.warn(
        f"{best.name} is read, as the index that lists most. "
        f"To read {' or '.join(path.name for path in rivals)}, give it in place of the folder."
    )
    return best


def _tables(
    paths: Sequence[Path],
    heads: dict[Path, list[Line]],
    prefixes: set[str],
    findings: Findings,
    wanted: set[str] | None = None,
    *,
    is_listed: bool = False,
) -> dict[str, Path]:
    """Content codes are often wrong, so they count only where the name says nothing."""
    claims: dict[str, list[tuple[int, Path]]] = defaultdict(list)
    for path in paths:
        head = heads[path]
        keys, doubt = names.by_name(path, prefixes)
        if not is_table(head) and not (keys and _is_damaged(path, head, is_listed or doubt == EXACT)):
            continue
        coded = names.BY_CODE.get(content_code(head) or 0)
        if len(keys) > 1 and coded not in keys:
            titles = " or ".join(QUANTITIES[key].title for key in sorted(keys))
            raise InputError(f"{path}: by its name it could hold {titles}; rename it")
        if key := keys.pop() if len(keys) == 1 else coded:
            claims[key].append((doubt, path))
    has_discards = bool(claims["discard_numbers"])
    for catch, landed in names.LANDED_AS_CATCH.items():
        as_landed = [c for c in claims[catch] if content_code(heads[c[1]]) in QUANTITIES[landed].codes]
        if is_listed and has_discards and len(as_landed) == 1 and not claims[landed]:
            claims[catch].remove(as_landed[0])
            claims[landed] = as_landed
            findings.warn(
                f"{as_landed[0][1].name} is read as {QUANTITIES[landed].title}, as FLR reads it: "
                "its content code says so, and the index lists discards apart."
            )
    if not is_listed and any(doubt != CODED for doubt, _ in claims["catch_numbers"]):
        # Codes 1 to 3 are what people leave on any table, so beside named files they mean nothing.
        for key in names.LANDED_AS_CATCH.values():
            claims[key] = [claim for claim in claims[key] if claim[0] != CODED]
    return _surest({key: found for key, found in claims.items() if wanted is None or key in wanted}, findings)


def _is_damaged(path: Path, head: list[Line], is_expected: bool) -> bool:
    """Whether it is meant as a Lowestoft table, so that its fault is told and the file is not passed over."""
    if _is_headed(path, head) or holds_surveys(head) or path.suffix.lower() not in _PLAIN:
        return False
    return is_expected or sum(line.is_data for line in head[:4]) >= 2


def _is_headed(path: Path, head: list[Line]) -> bool:
    if is_table(head) or holds_surveys(head):
        return False
    is_dated = sum(bool(re.match(r"\W*[12]\d{3}\b", line.text)) for line in head) > max(1, len(head) // 2)
    return path.suffix.lower() in _SHEETS or (path.suffix.lower() in (*_PLAIN, ".tab") and is_dated)


def _headed(
    paths: Sequence[Path], heads: dict[Path, list[Line]], prefixes: set[str], findings: Findings
) -> dict[str, Path]:
    claims: dict[str, list[tuple[int, Path]]] = defaultdict(list)
    for path in paths:
        if not _is_headed(path, heads[path]):
            continue
        keys, doubt = names.by_name(path, prefixes)
        if len(keys) == 1 and (doubt == EXACT or names.ends_with_its_quantity(path)):
            claims[keys.pop()].append((doubt, path))
    return _surest({key: found for key, found in claims.items() if key not in TOTALS}, findings)


def _surest(claims: dict[str, list[tuple[int, Path]]], findings: Findings) -> dict[str, Path]:
    chosen, problems, by_part = {}, Problems(), []
    for key, found in claims.items():
        if not found:
            continue
        (doubt, path), *rest = sorted(found)
        title = QUANTITIES[key].title
        if rivals := [
            other.name for level, other in rest if level == doubt and read_bytes(other) != read_bytes(path)
        ]:
            problems.add(
                f"{path.parent}: {path.name} and {', '.join(rivals)} could each be {title}; "
                "keep one in the folder, or give an index file"
            )
        elif doubt == CODED:
            findings.warn(f"{path.name} is read as {title}, by its content code alone.")
        elif doubt != EXACT:
            by_part.append(f"{path.name} as {title}")
        chosen[key] = path
    problems.raise_any()
    if by_part:
        findings.note(f"Files are read by a part of their name: {'; '.join(by_part)}.")
    return chosen


def _surveys(
    listed: list[Path], beside: list[Path], heads: dict[Path, list[Line]]
) -> tuple[list[Path], list[Path]]:
    def among(paths: list[Path]) -> list[Path]:
        return [
            path
            for path in paths
            if holds_surveys(heads[path])
            or (path.stem.lower() in _SURVEY_NAMES and path.suffix.lower() in _PLAIN)
        ]

    if among(listed):
        return among(listed), []
    found = among(beside)
    named = [path for path in found if path.stem.lower() in _SURVEY_NAMES]
    sure = named if len(named) == 1 else found if len(found) == 1 else []
    return sure, [path for path in found if path not in sure]


def _summary(paths: list[Path], findings: Findings) -> Path | None:
    found = [
        path
        for path in paths
        if re.search(r"summary(table)?\d*$", "".join(names.words_of(path)))
        and path.suffix.lower() in _SHEETS
        and _is_by_year(path)
    ]
    found = [path for path in found if path.stem.lower() == "summary"] or found
    if len(found) > 1:
        findings.warn(
            f"{' and '.join(path.name for path in found)} could each be the summary, so none is read."
        )
    return found[0] if len(found) == 1 else None


def _is_by_year(path: Path) -> bool:
    """A forecast's summary has a row for each option."""
    dated = [line for line in head_of(path) if _YEAR_CELL.search(line.text)]
    return len(dated) > 1 or path.suffix.lower() == ".xlsx"
