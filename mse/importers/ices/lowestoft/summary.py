"""The owners' own totals by year, and the ages of Fbar."""

import itertools
import re
from pathlib import Path

import numpy as np

from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft.headed import Headed
from mse.importers.ices.lowestoft.table import Grid
from mse.importers.ices.lowestoft.text import Text
from mse.inputs.tables.words import words

_HEADERS = {
    "spawning_biomass": r"ssb|spaw\w* (stock )?biomass|totspbio",
    "recruits": r"r|rec|recruits?|recruitment",
    "fbar": r"f|fbar|f bar|mean f",
    "catch": r"catch|catches",
    "landings": r"landings",
    "discards": r"discards",
}
_BESIDE = r"( ?(ages?|at|to|\d|t|tonnes|thousands|millions|median|estimate))*"
_ESTIMATED = ("spawning_biomass", "recruits", "fbar")
_ROUNDING = 1.1e-3


def read_summary(path: Path, findings: Findings) -> tuple[dict[str, Grid], tuple[int, int] | None]:
    """With the ages of Fbar, if its header states them."""
    table = Headed(path, findings)
    totals, fbar_ages = {}, None
    for total, header in _HEADERS.items():
        # A catch that comes with an interval, as "Landings Mean", is the fitted one.
        pattern = re.compile(f"({header}){_BESIDE}{'( mean)?' * (total in _ESTIMATED)}")
        columns = [at for at, name in table.columns.items() if pattern.fullmatch(" ".join(words(name[:100])))]
        names = [table.columns[at] for at in columns]
        if len(columns) > 1:
            findings.warn(
                f"{path.name}: {' and '.join(names)} could each be the same total, so none is read."
            )
        elif columns:
            totals[total] = table.grid(columns, range(1))
            if total == "fbar" and len(ages := re.findall(r"[0-9]{1,3}", names[0])) == 2:
                fbar_ages = int(ages[0]), int(ages[1])
    if totals:
        findings.note(f"{path.name} gives the owners' {', '.join(t.replace('_', ' ') for t in totals)}.")
    return totals, fbar_ages


def stated_fbar_ages(path: Path) -> tuple[int, int] | None:
    """From SAM's configuration, or from line 3 of the control file of a forecast by MFDP."""
    text = Text(path)
    lines = [line for line in text.lines if line.words]
    after = [line for before, line in itertools.pairwise(lines) if before.words[0] == "$fbarRange"]
    if not after and [len(line.words) for line in lines[:2]] == [1, 2] and lines[0].is_data:
        after = lines[1:2]
    if not (after and after[0].is_data):
        return None
    ages = text.ages(after[0])
    return ages[0], ages[-1]


def matching_fbar_ages(f: np.ndarray, fbar: np.ndarray, ages: range) -> tuple[int, int] | None:
    """The one range of ages whose mean F is the owners' Fbar, to within rounding."""
    f = np.where(np.isnan(f).all(axis=0), 0.0, f)  # an age that is not fished may have no F
    known = np.isfinite(fbar) & np.isfinite(f).all(axis=1)
    if not known.any():
        return None
    sums = np.pad(f[known].cumsum(axis=1), ((0, 0), (1, 0)))
    errors = {
        (ages[low], ages[high - 1]): np.abs((sums[:, high] - sums[:, low]) / (high - low) - fbar[known]).max()
        for low, high in itertools.combinations(range(len(ages) + 1), 2)
    }
    # Unrounded tables tell apart ranges that rounded ones cannot.
    limit = min(_ROUNDING, 10 * min(errors.values()) + 1e-9)
    matches = [pair for pair, error in errors.items() if error <= limit]
    return matches[0] if len(matches) == 1 else None
