"""A stock that has not been assessed: its data as tidy tables, in the files' own units."""

import numpy as np
import pandas as pd

from mse.importers.ices.checking import OF_THE_CATCH, TITLES
from mse.importers.ices.tables import StockTables

AT_AGE, TOTALS, SURVEYS = NAMES = "at_age.csv", "totals.csv", "surveys.csv"


def given_tables(tables: StockTables) -> dict[str, np.ndarray]:
    """Those that hold any value. In a table of the catch, a negative one is missing."""
    found = {name: values for name in TITLES if (values := getattr(tables, name)) is not None}
    found |= {name: np.where(found[name] < 0, np.nan, found[name]) for name in OF_THE_CATCH if name in found}
    return {name: values for name, values in found.items() if not np.isnan(values).all()}


def tidy_tables(tables: StockTables) -> dict[str, pd.DataFrame]:
    """By the name of its file. A column of iterations or sexes is there only if there are several."""
    given = given_tables(tables)
    frames = {
        AT_AGE: _frame(given, year=tables.years, sex=tables.sexes, age=tables.ages),
        TOTALS: _frame(tables.totals | _sums_of_products(given), year=tables.years),
    }
    surveys = [
        _frame({"value": one.values[None]}, year=one.years, age=one.ages or [None]).assign(
            survey=one.name, timing=one.timing
        )
        for one in tables.surveys
        if not np.isnan(one.values).all()
    ]
    if surveys:
        frames[SURVEYS] = pd.concat(surveys)[["survey", "timing", "year", "age", "value"]]
    return {name: frame for name, frame in frames.items() if len(frame)}


def _sums_of_products(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    def product(numbers: str, weight: str) -> np.ndarray:
        return given.get(f"{numbers}_numbers", np.nan) * given.get(f"{weight}_weight", np.nan)  # type: ignore[return-value]

    landed, discarded = product("landed", "landed"), product("discard", "discard")
    if "landed_share" in given:
        landed = given["landed_share"] * product("catch", "landed")
    caught = product("catch", "catch") if "catch_numbers" in given else landed + np.nan_to_num(discarded)
    return {
        f"{name}_sum_of_products": np.where(
            np.isnan(one).all(axis=(2, 3)), np.nan, np.nansum(one, axis=(2, 3))
        )
        for name, one in {"catch": caught, "landings": landed, "discards": discarded}.items()
        if not np.isnan(one).all()
    }


def _frame(columns: dict[str, np.ndarray], **axes: range | tuple[str, ...] | list[None]) -> pd.DataFrame:
    if not columns:
        return pd.DataFrame()
    whole = np.broadcast_arrays(*columns.values())
    labels = {"iteration": range(1, len(whole[0]) + 1)} | axes
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    frame = pd.DataFrame(dict(zip(columns, map(np.ravel, whole), strict=True)), index).dropna(how="all")
    return frame.reset_index().drop(
        columns=[a for a in ("iteration", "sex") if len(labels.get(a, "no")) == 1]
    )
