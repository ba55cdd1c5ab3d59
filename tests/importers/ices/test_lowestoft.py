"""Lowestoft files as people save them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from mse.importers.assessment import Findings
from mse.importers.ices.lowestoft.folder import is_lowestoft, read_lowestoft
from mse.importers.ices.lowestoft.surveys import is_survey_file, read_surveys
from mse.importers.ices.lowestoft.table import read_table
from tests.importers.ices.small_stock import (
    AGES,
    CODES,
    SAM_NAMES,
    SURVEYS,
    TABLES,
    YEARS,
    headed,
    lowestoft,
    write_stock,
)

WEIGHTS = TABLES["stock_weight"]
PLAIN = lowestoft(WEIGHTS)
NAN = np.nan
OLDER = dict(
    zip(TABLES, ["N", "F", "natmor", "matprop", "west", "fprop", "mprop", "canum", "weca"], strict=True)
)


def rows(edit, text=PLAIN):
    lines = text.splitlines()
    return "\n".join([*lines[:5], *(edit(line, year) for line, year in zip(lines[5:], YEARS, strict=True))])


def with_line(number, line, text=PLAIN):
    lines = text.split("\n")
    lines[number - 1 : number] = [line] * (line is not None)
    return "\n".join(lines)


def table(tmp_path, content):
    path = tmp_path / "sw.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, Findings())


def read(path):
    return read_lowestoft(path, "stock")


def flat(stock, key):
    return getattr(stock, key)[0, :, 0]


def warnings(stock):
    return " ".join(finding.text for finding in stock.findings if finding.warns)


def assert_is_the_stock(stock):
    assert (stock.years, stock.ages) == (YEARS, AGES)
    for key, values in TABLES.items():
        assert_allclose(flat(stock, key), values, err_msg=key)


@pytest.fixture
def folder(tmp_path):
    return write_stock(tmp_path)


SAVED = {
    "CRLF and a byte-order mark": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "a Western title": with_line(1, "Torsk i Østersøen").encode("cp1252"),
    "no title": with_line(1, ""),
    "a title of years": with_line(1, "2001 2005 weights"),
    "trailing tabs": PLAIN.replace(" ", "\t").replace("\n", "\t\t\n"),
    "commas": PLAIN.replace(" ", ",").replace("\n", ",,\n"),
    "commas in the rows only": rows(lambda line, _: line.replace(" ", ",")),
    "semicolons and decimal commas": PLAIN.replace(" ", ";").replace(".", ","),
    "decimal commas": PLAIN.replace(".", ","),
    "remarks": rows(lambda line, year: f"{line} #{year}") + "\n#' stop('never run')",
    "words after a row": rows(lambda line, _: f"{line} revised"),
    "prose below": PLAIN + "\nRevised in 2010\n2013 data added\n",
    "blank lines": PLAIN.replace("\n", "\n\n"),
    "more columns": rows(lambda line, _: f"{line} 9 9"),
    "a column of years": rows(lambda line, year: f"{year} {line}"),
    "wrapped rows": rows(lambda line, _: "\n".join(line.rsplit(" ", 1))),
    "a labelled header": with_line(3, "2001 2005 first and last year"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(folder, how):
    content = SAVED[how]
    (folder / "sw.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_is_the_stock(read(folder))


@pytest.mark.parametrize(
    ("form", "given", "expected"),
    [
        (2, [1, 2, 3, 4], [[1, 2, 3, 4]] * 5),
        (2, [[1, 2, 3, 4, 9]] * 5, [[1, 2, 3, 4]] * 5),
        (3, [0.2], [[0.2] * 4] * 5),
        (5, [[1], [2], [3], [4], [-1]], [[value] * 4 for value in (1, 2, 3, 4, NAN)]),
        (5, [1, 2, 3, 4, NAN], [[value] * 4 for value in (1, 2, 3, 4, NAN)]),
    ],
)
def test_the_short_formats_fill_the_table(tmp_path, form, given, expected):
    assert_array_equal(table(tmp_path, lowestoft(given, form=form)).values, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_line(8, "1 2 3"), "line 8: has 3 numbers, but needs 4"),
        (with_line(8, "1 234 2 3 4"), "line 8: has 5 numbers, but other rows have 4"),
        (with_line(8, "1 2 x 4"), 'line 8: "x" is not a number'),
        (with_line(8, "Revised"), 'line 8: "Revised" is not a number'),
        (with_line(8, "1 2 -0.3 4"), "line 8: -0.3 is negative"),
        (with_line(8, "1 2 0,3 4"), 'line 8: "0,3" is not a number'),
        (with_line(8, "1,,3,4"), 'line 8: "" is not a number'),
        (with_line(8, None), "line 9: the table has 4 rows, but the years 2001 to 2005 need 5"),
        (PLAIN + "1 2 3 4\n", "line 11: the table has 6 rows"),
        (with_line(3, "2005 2001"), "line 3: 2005 to 2001 is not a range of years"),
        (with_line(3, "2001"), "line 3: expected the first and last year"),
        (with_line(4, "1 9999"), "line 4: 1 to 9999 is not a range of ages"),
        (with_line(5, "4"), "line 5: expected the format code"),
        (with_line(5, None), "line 5: expected the format code"),
        (with_line(5, "2"), "line 7: differs from line 6"),
        (with_line(5, "5"), "line 6: has 4 numbers, but its format code allows one"),
        (lowestoft([[1]] * 4, form=5) + "2016 revised\n", "line 10: the table has 4 rows"),
        (lowestoft([[1]] * 5, form=5).replace("\n1\n", "\n1,234\n"), 'line 6: "1,234" is ambiguous'),
        ("Title\n1 4\n", "line 2: the file ends here"),
        ("", "the file is empty"),
    ],
)
def test_a_wrong_shape_names_the_file_and_line(folder, text, message):
    (folder / "sw.dat").write_text(text)
    with pytest.raises(InputError, match=re.escape(f"sw.dat: {message}")):
        read(folder)


@pytest.mark.parametrize(
    "name",
    [
        lambda key: f"{OLDER[key]}.txt",
        lambda key: f"Stock_4a-{OLDER[key].upper()}.txt",
        lambda key: (
            f"ABC7E{SAM_NAMES[key].upper()}.DAT" if key not in ("numbers", "f") else f"abc_{OLDER[key]}.dat"
        ),
        lambda key: f"{SAM_NAMES[key]}_new.dat",
    ],
)
def test_names_count_before_content_codes(tmp_path, name):
    assert is_lowestoft(write_stock(tmp_path, name))
    assert_is_the_stock(read(tmp_path))


def test_content_codes_serve_where_names_say_nothing(tmp_path):
    stock = read(write_stock(tmp_path, lambda key: f"file{CODES[key]}.dat", CODES.get))
    assert_is_the_stock(stock)
    assert "file5.dat is read as natural mortality, by its content code alone" in warnings(stock)


def test_the_plain_name_wins_and_two_other_names_are_refused(folder):
    (folder / "sw_old.dat").write_text(lowestoft(2 * WEIGHTS))
    assert_is_the_stock(stock := read(folder))
    assert "not read: sw_old.dat" in warnings(stock)
    (folder / "sw.dat").rename(folder / "sw_new.dat")
    with pytest.raises(InputError, match=r"sw_new\.dat and sw_old\.dat could each be weight in the stock"):
        read(folder)


def write_index(path, *names):
    path.write_text("\n".join(["Made up", "1", *names, "****", ""]))
    return path


def test_an_index_chooses_the_files(folder):
    (folder / "other.dat").write_text(lowestoft(2 * WEIGHTS, code=4))
    index = write_index(folder / "index.txt", "CN.DAT", r"C:\data\cw.dat", "other.dat", "nm.dat", "mo.dat")
    for source in (folder, index):
        assert is_lowestoft(source)
        stock = read(source)
        assert stock.files[0] == index
        assert_allclose(flat(stock, "stock_weight"), 2 * WEIGHTS)
        assert_allclose(flat(stock, "numbers"), TABLES["numbers"])
    with pytest.raises(InputError, match=r"index\.txt: line 5: it lists gone\.dat"):
        read(write_index(index, "cn.dat", "cw.dat", "gone.dat"))


def test_of_several_indexes_only_one_that_lists_more_is_taken(folder):
    (folder / "sw_b.dat").write_text(lowestoft(2 * WEIGHTS))
    (folder / "dn.dat").write_text(lowestoft(TABLES["catch_numbers"] / 2))
    first = write_index(folder / "a.txt", "cn.dat", "nm.dat", "sw.dat")
    write_index(folder / "b.txt", "cn.dat", "nm.dat", "sw_b.dat")
    with pytest.raises(InputError, match=r"several index files \(a.txt, b.txt\)"):
        read(folder)
    write_index(folder / "b.txt", "cn.dat", "nm.dat", "sw_b.dat", "dn.dat")
    stock = read(folder)
    assert_allclose(flat(stock, "stock_weight"), 2 * WEIGHTS)
    assert "To read a.txt" in warnings(stock)
    assert read(first).discard_numbers is None


@pytest.mark.parametrize(
    ("key", "message"), [("f", "no file gives F"), ("maturity", "no file gives maturity")]
)
def test_a_missing_table_is_named(tmp_path, key, message):
    with pytest.raises(InputError, match=message):
        read(write_stock(tmp_path, without=[key]))


def test_a_stock_without_n_and_f_keeps_its_last_year_of_biology(tmp_path):
    write_stock(tmp_path, without=["numbers", "f", "f_before_spawning"])
    (tmp_path / "cn.dat").write_text(lowestoft(TABLES["catch_numbers"][:4], years=YEARS[:4]))
    stock = read(tmp_path)
    assert (stock.numbers, stock.f, stock.years) == (None, None, YEARS)
    assert_array_equal(flat(stock, "catch_numbers"), [*TABLES["catch_numbers"][:4], [NAN] * 4])
    assert not stock.f_before_spawning.any()
    assert "No file gives the share of F before spawning" in warnings(stock)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mo.dat", lowestoft(100 * TABLES["maturity"]), "mo.dat: line 6: 40 is above 1"),
        ("lf.dat", lowestoft([20, 70, 100, 100], form=2), "lf.dat: line 6: 20 is above 1"),
        (
            "sw.dat",
            lowestoft(WEIGHTS[:, :3], ages=AGES[:3]),
            "sw.dat: has ages 1 to 3, but the stock has 1 to 4",
        ),
        ("sw.dat", lowestoft(WEIGHTS[1:], years=YEARS[1:]), "sw.dat: has years 2002 to 2005, but N has 2001"),
        ("caton.dat", PLAIN, "caton.dat: line 6: 0.45 is a value by age"),
        ("f.dat", lowestoft(TABLES["f"], title="harvest (units : hr )"), "it holds harvest rates"),
        ("ntable.csv", headed(2 * TABLES["numbers"]), "this and n.dat give different N"),
        ("wstock.csv", headed(WEIGHTS, "Year,Young,2,3,4"), 'the column "Young" is unclear'),
        ("wstock.csv", headed(WEIGHTS, "Year,1,2,3,+gp"), 'the column "+gp" is unclear'),
        ("wstock.csv", headed(WEIGHTS).replace("2003", "2002"), "row 4: the year 2002 is given twice"),
        ("wstock.csv", headed(WEIGHTS).replace("0.54,", ""), "row 4: has fewer cells than the header"),
    ],
)
def test_a_table_that_does_not_fit_the_stock_is_refused(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        read(folder)


def test_the_landed_share_may_be_landed_numbers(folder):
    share = np.tile([0.2, 0.7, 1, 1], (5, 1))
    (folder / "lf.dat").write_text(lowestoft(share))
    assert_allclose(flat(read(folder), "landed_share"), share)
    (folder / "lf.dat").write_text(lowestoft(share * TABLES["catch_numbers"]))
    stock = read(folder)
    assert stock.landed_share is None
    assert_allclose(flat(stock, "landed_numbers"), share * TABLES["catch_numbers"])


def test_older_ages_are_pooled_by_the_numbers_caught(folder):
    older = {"ages": range(1, 6), "years": YEARS[:4]}
    (folder / "cn.dat").write_text(lowestoft([[9, 9, 9, 30, 10]] * 3 + [[9, 9, 9, 10, 30]], **older))
    (folder / "lf.dat").write_text(lowestoft([[1, 1, 1, 0.5, 1]] * 4, **older))
    for name in ("cw", "lw", "dw", "sw"):
        (folder / f"{name}.dat").write_text(lowestoft([1, 1, 1, 2, 6], ages=older["ages"], form=2))
    stock = read(folder)
    assert stock.plus_group
    assert_array_equal(flat(stock, "catch_numbers")[:, -1], [40, 40, 40, 40, NAN])
    # The last year has no catch, and takes the one before.
    assert_allclose(flat(stock, "stock_weight")[:, -1], [3, 3, 3, 5, 5])
    assert flat(stock, "landed_share")[0, -1] == pytest.approx(25 / 40)
    assert flat(stock, "landed_weight")[0, -1] == pytest.approx((15 * 2 + 10 * 6) / 25)
    assert flat(stock, "discard_weight")[0, -1] == pytest.approx(2)


@pytest.mark.parametrize(
    "text", [lowestoft([[5], [6], [7], [8], [9]], form=5), lowestoft(np.resize([5, 6, 7, 8, 9], (5, 4)))]
)
def test_a_total_may_be_written_as_flr_does(folder, text):
    (folder / "caton.txt").write_text(text)
    assert_array_equal(read(folder).totals["catch"], [[5, 6, 7, 8, 9]])


@pytest.mark.parametrize(
    ("numbers", "f", "header"),
    [
        ("ntable.csv", "faytable.csv", '"","1","2","3","4"'),
        ("natage.csv", "fatage.csv", "Year,1,2,3,4+"),
        ("stock_N.csv", "stock_F.csv", "year,X1,X2,X3,X4."),
    ],
)
def test_n_and_f_may_have_a_header(tmp_path, numbers, f, header):
    write_stock(tmp_path, without=["numbers", "f"])
    (tmp_path / numbers).write_text(headed(TABLES["numbers"], header))
    (tmp_path / f).write_text(headed(TABLES["f"], header))
    (tmp_path / "catage_residuals.csv").write_text(headed(-WEIGHTS))
    assert_is_the_stock(read(tmp_path))


def test_what_the_assessment_used_comes_before_the_raw_data(folder):
    (folder / "wstock.csv").write_text(headed(2 * WEIGHTS))
    stock = read(folder)
    assert_allclose(flat(stock, "stock_weight"), 2 * WEIGHTS)
    assert "wstock.csv is read in place of sw.dat" in warnings(stock)


@pytest.mark.parametrize(
    "header",
    [
        "Year,Rec,Rec_lo,SSB,SSB_lo,Fbar",
        '"",R(age 1),Low,SSB,Low,Fbar(2-3)',
        "Year,Recruits Age 1 Mean,Yield / SSB,Spawing biomass Mean,Landings Mean,Mean F ages 2-3 Mean",
    ],
)
def test_a_summary_gives_the_owners_totals_and_the_ages_of_fbar(folder, header):
    fbar = TABLES["f"][:, 1:3].mean(axis=1)
    (folder / "summary.csv").write_text(headed([[10, 9, 20, 19, value] for value in fbar], header))
    stock = read(folder)
    assert stock.fbar_ages == (2, 3)
    assert {key: values[0, 0] for key, values in stock.totals.items()} == pytest.approx(
        {"recruits": 10, "spawning_biomass": 20, "fbar": 0.3}
    )
    assert not warnings(stock)


def test_the_ages_of_fbar_are_found_though_the_first_age_has_no_f(folder):
    f = TABLES["f"].copy()
    f[:, 0] = np.nan
    (folder / f"{SAM_NAMES['f']}.dat").unlink()
    (folder / "fatage.csv").write_text(headed(f).replace("nan", "NA"))
    (folder / "summary.csv").write_text(headed(f[:, 1:3].mean(axis=1, keepdims=True), "Year,Fbar"))
    assert read(folder).fbar_ages == (2, 3)


def test_the_ages_of_fbar_are_never_guessed(folder):
    stock = read(folder)
    assert stock.fbar_ages is None
    assert "No summary table" in warnings(stock)
    (folder / "model.cfg").write_text("# Configuration\n$minAge\n1\n$fbarRange\n# lowest and highest\n 2 4\n")
    assert read(folder).fbar_ages == (2, 4)


def surveys(tmp_path, text):
    (path := tmp_path / "survey.dat").write_text(text)
    assert is_survey_file(path)
    return read_surveys(path, "survey")


@pytest.mark.parametrize("text", [SURVEYS, SURVEYS + "\nRevised in 2010\n", SURVEYS.split("\n", 2)[2]])
def test_an_index_is_catch_over_effort(tmp_path, text):
    trawl, acoustic = surveys(tmp_path, text)
    assert (trawl.name, trawl.years, trawl.ages, trawl.timing) == ("Spring trawl", YEARS[2:], AGES[:2], 0.25)
    assert_array_equal(trawl.values, [[5, 3], [NAN, NAN], [0, NAN]])
    assert (acoustic.ages, acoustic.timing, acoustic.measures) == (None, 0.75, "")
    assert_array_equal(acoustic.values, [[7.5], [NAN]])
    assert not is_lowestoft(tmp_path)
    assert [survey.name for survey in read(write_stock(tmp_path)).surveys] == ["Spring trawl", "Acoustic"]


def test_ica_s_file_of_spawning_biomass_is_read(tmp_path):
    (index,) = surveys(tmp_path, "Larvae\n1 9 2\n'YEAR' 'VPA' 'SSB1'\n2001 1 4.5\n2002 1 -1\n2004 1 6\n")
    assert (index.years, index.ages, index.measures) == (YEARS[:4], None, "spawning")
    assert_array_equal(index.values[:, 0], [4.5, NAN, NAN, 6])


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (8, None, 'line 9: "Spring trawl" has 2 rows, but its years, 2003 to 2005, need 3'),
        (4, "2003 2004", 'line 9: "Spring trawl" has more rows than its years'),
        (7, "10 6", "line 7: has 2 numbers, but needs 3: effort, and one for each age"),
        (12, "1 1 6 8", "line 12: the survey runs from 6 to 8"),
        (11, "2004", "line 11: expected a fleet's first and last year"),
    ],
)
def test_a_survey_of_the_wrong_shape_names_the_line(tmp_path, number, line, message):
    with pytest.raises(InputError, match=re.escape(f"survey.dat: {message}")):
        surveys(tmp_path, with_line(number, line, SURVEYS))


def test_one_table_is_not_a_stock(folder):
    with pytest.raises(InputError, match="give its folder, or its index file"):
        read(folder / "cn.dat")


@pytest.mark.parametrize("name", ["sw.dat", "wstock.csv"])
def test_a_huge_table_is_refused_unread(folder, name):
    (folder / name).write_text("1\n" * 300_000)
    with pytest.raises(InputError, match="the file has 600,000 bytes; the limit is 500,000"):
        read(folder)


def test_beside_an_index_s_discards_the_catch_may_be_the_landings(folder):
    (folder / "dn.dat").write_text(lowestoft(TABLES["catch_numbers"] / 2, code=22))
    index = write_index(folder / "index.txt", "cn.dat", "sw.dat", "dn.dat")
    stock = read(index)
    assert stock.catch_numbers is None
    assert_allclose(flat(stock, "landed_numbers"), TABLES["catch_numbers"])
    (folder / "cn.dat").write_text(lowestoft(TABLES["catch_numbers"], code=25))
    assert read(index).landed_numbers is None
