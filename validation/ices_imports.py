"""Imports of other people's FLR, SAM and Lowestoft stocks, which are not shipped, beside their figures."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.importers.assessment import Assessment, TableCheck
from mse.importers.choices import read_choices
from mse.importers.sources import read_assessments
from mse.reporting.imports import scientific
from mse.workflows.proving import prove
from validation.comparison import table

SAVED = Path(__file__).with_name("ices_imports.csv")
QUANTITIES = {"ssb": TableCheck.BIOMASS, "fbar": TableCheck.FBAR, "recruits": TableCheck.RECRUITS}


class Case(NamedTuple):
    source: str
    options: dict[str, object] = {}
    allowed: float = 1e-6
    expected: str = "expected.csv"
    tonnes: float = 1.0
    """In the owners' unit of biomass."""


_TEN = {
    "Celtic Sea cod": "codCS",
    "Eastern Baltic cod": "codEB",
    "Irish Sea cod": "codIS",
    "North Sea cod 2013": "codNS",
    "Western Baltic cod": "codWB",
    "West of Scotland cod": "codWS",
    "Faroe saithe": "saiFO",
    "Icelandic saithe": "saiIC",
    "North Sea saithe": "saiNS",
    "Kattegat sole": "solKA",
}
CASES = {
    "North Sea cod 2015, fit": Case("cod_northsea_sam/fit_without_obj.RData"),
    "North Sea cod 2015": Case("cod_northsea_sam", {"fbar": "2:4"}),
    "North Sea cod 2016": Case("cod_northsea_2016", allowed=1e-3),
    "North Sea cod 2021": Case("flstock_cod_northsea_2021/stk.rds"),
    "North Sea herring 2015": Case("herring_northsea_sam", {"fbar": "2:6"}),
    "North Sea herring 2021": Case("flstock_herring_northsea_2021"),
    "Celtic Sea herring": Case("herring_celtic_2017", {"f_before_spawning": 0.5}, allowed=1e-3),
    "Irish Sea herring": Case("herring_irish_2023", allowed=1e-3),
    "North Sea plaice": Case("flstock_ple4"),
    "North Sea plaice by sex": Case("flstock_ple4sex"),
    **{
        name: Case(
            "flstock_msy_ten/icesStocks.rda",
            {"object": key},
            expected=f"expected_{key}.csv",
            tonnes=1000 if key == "saiIC" else 1,
        )
        for name, key in _TEN.items()
    },
}


def imported(folder: Path, case: Case) -> Assessment:
    return read_assessments([folder / case.source], read_choices(draws=0, **case.options))[0]


def owners(folder: Path, case: Case, quantity: str) -> pd.Series:
    figures = pd.read_csv(folder / Path(case.source).parts[0] / case.expected)
    values = figures[figures["quantity"] == quantity].astype({"year": int}).set_index("year")["value"]
    return values * (case.tonnes if quantity == "ssb" else 1)


def errors(folder: Path, case: Case, run: Assessment) -> dict[str, float]:
    """Of our step, in every year for which the owners give a figure."""
    found, largest = prove(run).comparisons, {}
    for quantity, check in QUANTITIES.items():
        theirs = owners(folder, case, quantity)
        ours = pd.Series(found[check].ours, found[check].years).loc[theirs.index]
        largest[check.heading] = float(np.abs(ours.to_numpy() / theirs.to_numpy() - 1).max())
    return largest


def measure(folder: Path) -> pd.DataFrame:
    rows = []
    for name, case in CASES.items():
        run = imported(folder, case)
        rows.append({"Stock": name, "From": run.program.split()[0], **errors(folder, case, run)})
    return pd.DataFrame(rows)


def ices_imports_table() -> str:
    saved, rows = pd.read_csv(SAVED), []
    for name, program, *found in saved.itertuples(index=False):
        allowed = CASES[name].allowed
        cells = [scientific(one) if one <= allowed else f"**{scientific(one)}**" for one in found]
        rows.append([name, program, *cells, scientific(allowed)])
    return table([*saved.columns, "Allowed"], rows)
