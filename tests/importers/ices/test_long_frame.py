"""FLR's long data frame."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from mse.importers.ices.long_frame import from_long_frame, is_long_frame, read_long_frame
from tests.importers.ices.small_stock import AGES, TABLES, YEARS, long_frame

SLOTS = ["stock.n", "harvest", "m", "mat", "stock.wt", "harvest.spwn", "m.spwn", "catch.n", "catch.wt"]
STOCK = dict(zip(SLOTS, TABLES.values(), strict=True))
FRAME = pd.DataFrame(long_frame(STOCK, unit="unique", season="all", area="unique", iter=1))


def read(tmp_path, text):
    (path := tmp_path / "stock.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    assert is_long_frame(path)
    return read_long_frame(path, "stock")


SAVED = {
    "with row names": FRAME.to_csv(),
    "without constant columns": FRAME[["slot", "age", "year", "data"]].to_csv(index=False),
    "in another order": FRAME.sample(frac=1, random_state=1).iloc[:, ::-1].to_csv(index=False),
    "by write.csv2": FRAME.to_csv(sep=";", decimal=",", lineterminator="\r\n"),
    "by write.table": FRAME.to_csv(sep=" ", index_label=False),
    "as UTF-16 under a title": ("A stock\n\n" + FRAME.to_csv(sep="\t")).encode("utf-16"),
}


@pytest.mark.parametrize("how", [*SAVED, "inside an R file"])
def test_it_reads_the_same_however_it_was_saved(tmp_path, how):
    in_r = FRAME.astype({"year": float, "slot": "category"})
    stock = read(tmp_path, SAVED[how]) if how in SAVED else from_long_frame(in_r, tmp_path, "stock")
    assert (stock.years, stock.ages, stock.sexes, stock.first_is_estimate) == (YEARS, AGES, ("all",), True)
    for key, values in TABLES.items():
        assert_allclose(getattr(stock, key), values[None, :, None], err_msg=key)


def test_sexes_iterations_and_totals(tmp_path):
    rows = []
    for unit, size in (("M", 1), ("F", 3)):
        rows += long_frame({"harvest": TABLES["f"]}, unit=unit, iter=1, units="f")
        rows += [
            {"slot": "catch", "age": "all", "year": y, "unit": unit, "iter": 1, "data": size} for y in YEARS
        ]
        for draw in (1, 2):
            rows += long_frame(
                {"stock.n": size * draw * TABLES["numbers"]}, unit=unit, iter=draw, units="1000"
            )
    stock = read(tmp_path, pd.DataFrame(rows).to_csv())
    assert (stock.sexes, stock.first_is_estimate) == (("female", "male"), False)
    assert_array_equal(stock.numbers[:, 0, :, 0], [[27_000, 9000], [54_000, 18_000]])
    assert stock.f.shape == (1, 5, 2, 4)
    assert_array_equal(stock.totals["catch"], [[4] * 5])
    assert stock.units == {"f": "f", "numbers": "1000"}
    assert np.isnan(stock.maturity).all()


def changed(column, value):
    frame = FRAME.astype(object)
    frame.loc[3, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (changed("data", "many"), 'row 5: "many" is not a number'),
        (changed("data", -2), "row 5: -2 cannot be right"),
        (changed("age", "old"), 'row 5: the age "old" is not a whole number'),
        (changed("age", 1), "row 5: repeats an earlier row's"),
        (changed("year", 2010), "its years run from 2001 to 2010, but no row has 2006"),
        (changed("season", 2), "the stock has 2 seasons"),
        (changed("unit", "north"), 'the column "unit" has "unique", "north"'),
        (FRAME.assign(units="hr"), "harvest is a harvest rate"),
        (FRAME.drop(columns="age"), 'the header needs one column "age"'),
        (FRAME[:0], "no row holds a slot"),
    ],
)
def test_a_fault_is_named(tmp_path, frame, message):
    with pytest.raises(InputError, match=re.escape(f"stock.csv: {message}")):
        read(tmp_path, frame.to_csv(index=False))
