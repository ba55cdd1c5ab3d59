"""A stock from a folder of Lowestoft files, or from their index file."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.errors import InputError, Problems
from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft.contents import Contents, find_contents
from mse.importers.ices.lowestoft.headed import read_headed
from mse.importers.ices.lowestoft.index import files_in, is_index
from mse.importers.ices.lowestoft.names import BIOLOGY, EXACT, QUANTITIES, TIMING, TOTALS, by_name
from mse.importers.ices.lowestoft.pooling import COUNTS, pooled
from mse.importers.ices.lowestoft.summary import matching_fbar_ages, read_summary, stated_fbar_ages
from mse.importers.ices.lowestoft.surveys import read_surveys, with_own_names
from mse.importers.ices.lowestoft.table import Grid, is_table, read_table
from mse.importers.ices.lowestoft.text import head_of, span
from mse.importers.ices.tables import StockTables, Survey

_SHARES = ("maturity", *TIMING, "landed_share")
_ROUNDED_ONE = 1.01


def is_lowestoft(path: Path) -> bool:
    if not path.is_dir():
        return path.is_file() and (is_index(head := head_of(path)) or is_table(head))
    return any(is_lowestoft(file) or by_name(file, set()) == ({"numbers"}, EXACT) for file in files_in(path))


def read_lowestoft(path: Path, name: str) -> StockTables:
    if not path.is_dir() and is_table(head_of(path)):
        raise InputError(f"{path}: this is one table of a stock; give its folder, or its index file")
    findings, problems = Findings(), Problems()
    contents = find_contents(path, findings)
    raw, headed, surveys = {}, {}, {}
    for key, file in contents.tables.items():
        with problems.gather():
            raw[key] = read_table(file, findings)
    for key, file in contents.headed.items():
        with problems.gather():
            headed[key] = read_headed(file, findings)
    with problems.gather():
        surveys = _surveys(contents, findings)
    problems.raise_any()

    totals = {key: _total(raw.pop(key)) for key in TOTALS if key in raw}
    _require(raw | headed, path)
    _settle_landed(raw, findings)
    _settle_landed(headed, findings)
    years, ages = _extent(raw | headed, findings)
    grids = _at_ages(raw, headed, years, ages, findings)
    _check(grids, years, ages, findings)
    tables = {key: grid.over(years, ages) for key, grid in grids.items()}
    for key in TIMING:
        if key not in tables:
            findings.warn(f"No file gives {QUANTITIES[key].title}, so it is taken as 0.")
            tables[key] = np.zeros((len(years), len(ages)))

    fbar_ages = None
    if "f" in tables:
        if contents.summary:
            with _or_left_out(contents.summary, findings):
                stated, fbar_ages = read_summary(contents.summary, findings)
                totals = stated | totals
        fbar = totals["fbar"].over(years, range(1))[:, 0] if "fbar" in totals else None
        fbar_ages = _fbar_ages(contents, fbar_ages, tables["f"], fbar, ages, findings)
        if "spawning_biomass" not in totals:
            findings.warn(
                "No summary table gives the owners' spawning biomass, so nothing shows that their "
                "assessment used these weights, maturities and shares before spawning. Compare the two."
            )
    files = [contents.index, *(g.path for g in (*grids.values(), *totals.values())), *surveys]
    main = contents.index or grids[next(key for key in ("numbers", *COUNTS, *BIOLOGY) if key in grids)].path
    has_plus = any(grid.has_plus or grid.ages.stop > ages.stop for grid in (*raw.values(), *headed.values()))
    return StockTables(
        name=name,
        program="Lowestoft files",
        files=list(dict.fromkeys(filter(None, [main, *files]))),
        years=years,
        ages=ages,
        **{key: values[None, :, None, :] for key, values in tables.items()},  # type: ignore[arg-type]
        totals={key: grid.over(years, grid.ages[:1]).T for key, grid in totals.items()},
        units={key: grid.unit for key, grid in (raw | grids | totals).items() if grid.unit},
        plus_group=has_plus or None,
        fbar_ages=fbar_ages,
        surveys=with_own_names([survey for found in surveys.values() for survey in found]),
        findings=findings,
    )


def _surveys(contents: Contents, findings: Findings) -> dict[Path, tuple[Survey, ...]]:
    """Other files may be older versions, so they count only if no file has the same fleet."""
    surveys = {path: read_surveys(path, path.stem, findings) for path in contents.surveys}
    others = {}
    for path in contents.other_surveys:
        with _or_left_out(path, findings):
            others[path] = read_surveys(path, path.stem, findings)
    files = Counter(survey.name for found in (surveys | others).values() for survey in found)
    if rivals := [path for path, found in others.items() if any(files[s.name] > 1 for s in found)]:
        names = ", ".join(path.name for path in rivals)
        findings.warn(f"These files are not read, as each has a survey that another file has: {names}.")
    return surveys | {path: found for path, found in others.items() if path not in rivals}


@contextmanager
def _or_left_out(path: Path, findings: Findings) -> Iterator[None]:
    """For a file that merely lies beside the stock's, and that the stock can do without."""
    try:
        yield
    except InputError as error:
        findings.warn(f"{path.name} is not read: {error.problems[0].removeprefix(f'{path}: ')}.")


def _total(grid: Grid) -> Grid:
    """FLR writes a total under format 1, running through the years over and over to fill the table."""
    runs = grid.values.reshape(len(grid.ages), len(grid.years))
    if not grid.is_timeless and all(np.array_equal(run, runs[0], equal_nan=True) for run in runs):
        return replace(grid, ages=grid.ages[:1], values=runs[:1].T)
    differs = (grid.values != grid.values[:, :1]) & np.isfinite(grid.values)
    grid.refuse(differs, "is a value by age, but by its name the file holds a total for each year")
    return grid


def _require(grids: dict[str, Grid], path: Path) -> None:
    is_assessed = "numbers" in grids or "f" in grids
    problems = Problems()
    for key in (*BIOLOGY, *("numbers", "f") * is_assessed):
        if key not in grids:
            title, names, _, headed = QUANTITIES[key]
            usual = f"{names.split()[0]}.dat or {headed.split()[0]}.csv"
            problems.add(f"{path}: no file gives {title}; name it as {usual}")
    problems.raise_any()
    if is_assessed and grids["f"].unit.lower() == "hr":
        raise InputError(f"{grids['f'].path}: line 1: it holds harvest rates; give instantaneous F")


def _settle_landed(grids: dict[str, Grid], findings: Findings) -> None:
    """Older versions of SAM take landed numbers under the name of the landed share."""
    landed, catch = grids.get("landed_share"), grids.get("catch_numbers")
    if landed is None or catch is None or not (landed.values > _ROUNDED_ONE).any():
        return
    caught = catch.over(landed.years, landed.ages)
    both = (landed.values > 0) & (caught > 0)
    shares = landed.values[both] / caught[both]
    # Percents, or shares with one slip, must not pass for numbers.
    if not shares.size or np.nanmax(landed.values) == 100 or np.median(landed.values[both]) <= _ROUNDED_ONE:
        return
    if np.mean(shares > _ROUNDED_ONE) < 0.05 and shares.max() > 0.5:
        findings.note(f"{landed.path.name} holds landed numbers, not shares.")
        grids.setdefault("landed_numbers", grids.pop("landed_share"))


def _extent(grids: dict[str, Grid], findings: Findings) -> tuple[range, range]:
    """The years and ages of N; failing that, of the catch, with any later years of biology."""
    if "numbers" in grids:
        numbers = grids["numbers"]
        if any(grid.years.start < numbers.years.start for grid in grids.values() if not grid.is_timeless):
            findings.note(
                f"Data from before {numbers.years.start}, when {numbers.path.name} starts, are left out."
            )
        return numbers.years, numbers.ages
    catch = grids[next(key for key in (*COUNTS, "stock_weight") if key in grids)]
    stop = max(catch.years.stop, min(grids[key].years.stop for key in BIOLOGY))
    return range(catch.years.start, stop), catch.ages


def _at_ages(
    raw: dict[str, Grid], headed: dict[str, Grid], years: range, ages: range, findings: Findings
) -> dict[str, Grid]:
    """A table with a header is what the assessment made of the Lowestoft file, so it comes first."""
    oldest = {
        key: max((g[key] for g in (headed, raw) if key in g), key=lambda grid: grid.ages.stop)
        for key in raw | headed
    }
    pooled_files = []

    def cut(key: str, grid: Grid) -> Grid:
        if key in ("numbers", "f") or grid.ages.stop <= ages.stop or ages[-1] not in grid.ages:
            return grid
        return pooled(oldest | {key: grid}, key, ages[-1])

    grids = {}
    for key, grid in (raw | headed).items():
        grids[key] = cut(key, grid)
        if grids[key] is not grid:
            pooled_files.append(grid.path.name)
        if key in raw and key in headed:
            ours, theirs = grids[key].over(years, ages), cut(key, raw[key]).over(years, ages)
            differs = (np.abs(ours - theirs) > 1e-3 * np.maximum(ours, theirs)).any()
            if differs and key in ("numbers", "f"):
                raise InputError(
                    f"{grid.path}: this and {raw[key].path.name} give different {QUANTITIES[key].title}; "
                    "keep one in the folder"
                )
            text = f"{grid.path.name} is read in place of {raw[key].path.name}"
            if differs:
                findings.warn(f"{text}, as what the assessment used. They differ.")
            else:
                findings.note(f"{text}, with which it agrees.")
    if pooled_files:
        how = (
            "weighted by the catch in numbers"
            if oldest.keys() & set(COUNTS)
            else f"from age {ages[-1]} alone, as there is no catch at age"
        )
        findings.note(f"Ages from {ages[-1]} are pooled in {', '.join(pooled_files)}, with means {how}.")
    return grids


def _check(grids: dict[str, Grid], years: range, ages: range, findings: Findings) -> None:
    problems = Problems()
    for key, grid in grids.items():
        is_needed = key in (*BIOLOGY, *TIMING, "f")
        with problems.gather():
            if key in _SHARES:
                grid.refuse(grid.values > _ROUNDED_ONE, "is above 1, but the file must hold shares")
            if grid.ages.stop != ages.stop or (is_needed and grid.ages.start > ages.start):
                raise InputError(f"{grid.path}: has ages {span(grid.ages)}, but the stock has {span(ages)}")
            # The last year may have N alone.
            lacks_years = grid.years.start > years.start or grid.years.stop < years.stop - 1
            if "numbers" in grids and is_needed and lacks_years and not grid.is_timeless:
                raise InputError(f"{grid.path}: has years {span(grid.years)}, but N has {span(years)}")
    problems.raise_any()
    if younger := [grid.path.name for grid in grids.values() if grid.ages.start < ages.start]:
        findings.note(f"Ages below {ages.start} are left out of {', '.join(younger)}.")
    if short := [g.path.name for g in grids.values() if g.is_timeless and not set(years) <= set(g.years)]:
        findings.note(f"The one row of {', '.join(short)} is also used outside the years that it states.")


def _fbar_ages(
    contents: Contents,
    headed: tuple[int, int] | None,
    f: np.ndarray,
    fbar: np.ndarray | None,
    ages: range,
    findings: Findings,
) -> tuple[int, int] | None:
    sources = [(headed, contents.summary)]
    if fbar is not None:
        sources.append((matching_fbar_ages(f, fbar, ages), contents.summary))
    sources += [(stated_fbar_ages(path), path) for path in contents.settings]
    for pair, path in sources:
        if pair and path and pair[0] <= pair[1] and set(pair) <= set(ages):
            findings.note(f"Fbar is over ages {pair[0]} to {pair[1]}, as {path.name} shows.")
            return pair
    return None
