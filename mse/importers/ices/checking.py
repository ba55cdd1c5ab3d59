"""Values that no stock can have."""

import numpy as np

from mse.errors import InputError, Problems
from mse.importers.ices.tables import StockTables

TITLES = {
    "numbers": "N",
    "f": "F",
    "natural_mortality": "natural mortality",
    "maturity": "maturity",
    "stock_weight": "weight in the stock",
    "f_before_spawning": "the share of F before spawning",
    "m_before_spawning": "the share of M before spawning",
    "catch_numbers": "catch numbers",
    "catch_weight": "weight in the catch",
    "landed_numbers": "landed numbers",
    "landed_share": "the landed share",
    "landed_weight": "weight in the landings",
    "discard_numbers": "discarded numbers",
    "discard_weight": "weight in the discards",
}
"""Of every table."""
OF_THE_CATCH = tuple(TITLES)[7:]
_SHARES = ("maturity", "f_before_spawning", "m_before_spawning", "landed_share")
_MOST = dict.fromkeys(_SHARES, 1.01) | {"f": 50.0, "natural_mortality": 50.0}
"""A share may have been rounded up."""


def refuse_where(tables: StockTables, name: str, faulty: np.ndarray, cause: str) -> None:
    """`faulty` has the shape of the table."""
    if faulty.any():
        iteration, year, sex, age = at = tuple(np.argwhere(faulty)[0])
        place = f"age {tables.ages[age]} in {tables.years[year]}"
        place += f", {tables.sexes[sex]}" * (len(tables.sexes) > 1)
        place += f", iteration {iteration + 1}" * (len(faulty) > 1)
        value = getattr(tables, name)[at]
        got = "" if np.isnan(value) else f" (got {value:g})"
        raise InputError(f"{tables.files[0]}: {TITLES[name]} at {place} {cause}{got}")


def check_values(tables: StockTables) -> None:
    """A negative number in a table of the catch marks a missing one."""
    problems = Problems()
    for name in TITLES:
        if (values := getattr(tables, name)) is not None:
            most = _MOST.get(name, 1e20)
            with problems.gather():
                refuse_where(tables, name, (values < 0) & (name not in OF_THE_CATCH), "is negative")
                cause = "must be a share, from 0 to 1" if name in _SHARES else f"is above {most:g}"
                refuse_where(tables, name, values > most, cause)
    problems.raise_any()
