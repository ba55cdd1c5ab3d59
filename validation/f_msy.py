"""Stochastic reference points of other people's stocks, which are not shipped, beside EqSim's and ICES's."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import mse
from validation.comparison import table

SAVED = Path(__file__).with_name("f_msy.csv")
THEIRS = Path(__file__).with_name("published") / "f_msy.csv"
COLUMNS = {
    "F_MSY": ("no_rule", "f_msy"),
    "Lower": ("no_rule", "f_msy_lower"),
    "Upper": ("no_rule", "f_msy_upper"),
    "F_P.05": ("no_rule", "f_p05"),
    "F_P.05, rule": ("with_rule", "f_p05"),
    "Capped F_MSY": ("capped", "f_msy"),
}


class Case(NamedTuple):
    source: str
    scan: dict[str, Any]
    options: dict[str, Any] = {}
    """Of the import."""
    years: tuple[int, int] | None = None
    """Of biology and selectivity."""
    without_step: bool = False


_COD = Case("flstock_cod_northsea_2021/fit_without_obj.rds", {"b_lim": 69_841, "b_trigger": 97_777})
_RECENT_COD = _COD._replace(options={"recruitment_years": (1997, 2019), "curves": "segmented"})
_HERRING = Case("flstock_herring_northsea_2021/stk.rds", {"b_lim": 874_198, "b_trigger": 1_232_828})
CASES = {
    "Herring, defaults": _HERRING,
    "Herring, owners' settings": Case(
        _HERRING.source,
        _HERRING.scan | {"f_cv": 0.16, "f_phi": 0.47},
        {"recruitment_years": (2002, 2019), "curves": "segmented", "segmented_break": 874_198},
        (2011, 2020),
    ),
    "Cod, defaults": _COD,
    "Cod, recruits since 1998": _RECENT_COD,
    "Cod, the same with no step in M": _RECENT_COD._replace(without_step=True),
    "Saithe, EqSim's example": Case(
        "flstock_msy_ten/icesStocks.rda",
        {"b_lim": 106_000, "b_trigger": 200_000, "f_cv": 0.24, "f_phi": 0.42},
        {"object": "saiNS", "curves": "ricker,segmented"},
        (2004, 2013),
    ),
}


def points(case: Case, folder: Path) -> dict[str, float]:
    """With 1,000 curves and no process error in survival, as in EqSim."""
    model = mse.import_assessment(folder / case.source, draws=1000, **case.options)
    if case.without_step:
        stock = model.dataset
        step = 0.16 * (stock["age"] >= 3) * (stock["year"] >= 2011)
        model = mse.OperatingModel(stock.assign(natural_mortality=stock["natural_mortality"] - step))
    future = dict.fromkeys(("biology_years", "selectivity_years"), case.years) if case.years else {}
    overrides = {"projection": {"survival_sigma": 0, **future}}
    found = mse.stochastic_reference_points(model, overrides=overrides, **case.scan)["f"]
    return {name: float(found.sel(basis=basis, point=point)) for name, (basis, point) in COLUMNS.items()}


def measure(folder: Path) -> pd.DataFrame:
    return pd.DataFrame({"Case": name, **points(case, folder)} for name, case in CASES.items())


def f_msy_table() -> str:
    theirs, rows = pd.read_csv(THEIRS, dtype=str).fillna(""), []
    for _, ours in pd.read_csv(SAVED).iterrows():
        rows.append([ours["Case"], "Ours", *(f"{ours[name]:.3f}" for name in COLUMNS)])
        rows += [["", *row] for row in theirs.loc[theirs["Case"] == ours["Case"], ["By", *COLUMNS]].values]
    return table(["Case", "By", *COLUMNS], rows)
