import numpy as np
import pytest

from mse.errors import InputError
from tests.importers.ices.r_samples import AGES, NUMBERS, SLOTS, YEARS, F, indices, read, stock
from tests.importers.ices.r_writer import flindex, flquant, flstock, save_rds


@pytest.fixture
def saved(tmp_path):
    return lambda value: read(save_rds(tmp_path / "stk.rds", value))


def test_a_stock_comes_as_it_was_saved(saved):
    tables, surveys = saved(stock(name="Cod", units={"stock.n": "10^6"}))
    assert (tables.name, tables.years, tables.ages, tables.sexes) == ("Cod", YEARS, AGES, ("all",))
    assert (tables.fbar_ages, tables.plus_group, tables.first_is_estimate) == ((2, 3), True, True)
    assert (tables.f[0, :, 0] == F).all()
    assert (tables.catch_numbers[0, :, 0] == NUMBERS / 10).all()
    assert tables.stock_weight[0, -1, 0].tolist() == [0.5, 1, 2]
    assert (tables.f_before_spawning == 0.25).all() and (tables.m_before_spawning == 0.5).all()
    assert {name: total.tolist() for name, total in tables.totals.items()} == {"catch": [[10, 20, 30, 40]]}
    assert (tables.units["numbers"], tables.units["stock_weight"], tables.units["catch"]) == (
        "10^6",
        "kg",
        "t",
    )
    assert (tables.discard_numbers, tables.findings, surveys) == (None, [], ())


def test_an_old_stock_that_is_a_list_with_two_sexes_puts_females_first(saved):
    by_sex = np.stack([NUMBERS, 2 * NUMBERS], axis=1)[None]
    old = stock({"stock.n": by_sex}, sexes=("M", "F"))
    old.value = ()
    tables = saved(old)[0]
    assert tables.sexes == ("female", "male")
    assert tables.numbers[0, 0].tolist() == [[1800, 1000, 600], [900, 500, 300]]
    assert tables.totals["catch"].tolist() == [[20, 40, 60, 80]]


def test_slots_may_mix_one_iteration_and_many_and_end_in_empty_years(saved):
    numbers = np.array([1.0, 2, 3])[:, None, None, None] * NUMBERS[:, None]
    numbers[:, -1] = np.nan
    tables = saved(stock({"stock.n": numbers, "m": np.full((3, 4, 1, 3), 0.2)}))[0]
    np.testing.assert_equal(tables.numbers, numbers)
    assert (len(tables.f), len(tables.natural_mortality), tables.first_is_estimate) == (1, 1, False)
    assert "3 iterations" in tables.draws


def test_harvest_rates_keep_their_survivors_and_spawners(saved):
    tables = saved(stock(units={"harvest": "hr"}))[0]
    assert np.exp(-tables.f[0, :, 0]) == pytest.approx(1 - F)
    assert np.exp(-tables.f * tables.f_before_spawning)[0, :, 0] == pytest.approx(1 - 0.25 * F)
    assert tables.findings[0].warns


@pytest.mark.parametrize("lacking", [["stock.n"], ["harvest"], ["stock.n", "harvest"]])
def test_without_both_n_and_f_a_stock_is_unassessed(saved, lacking):
    tables = saved(stock(dict.fromkeys(lacking, np.nan)))[0]
    assert (tables.numbers, tables.f, len(tables.findings)) == (None, None, 2 - len(lacking))


def test_numbers_that_are_all_zero_are_no_assessment(saved):
    assert saved(stock({"stock.n": 0, "harvest": 0}))[0].numbers is None


def with_slot(slot, quant):
    changed = stock()
    changed.attributes[slot] = quant
    return changed


@pytest.mark.parametrize(
    ("doubtful", "words"),
    [
        (stock(units={"harvest": "NA"}), "taken to be F"),
        (stock(fbar=(2, 6)), "ages 2 to 6"),
        (with_slot("m", flquant(0.2, range(3), YEARS)), "ages of m (0, 1, 2) are not those of stock.n"),
    ],
)
def test_what_is_doubtful_is_warned_of(saved, doubtful, words):
    (finding,) = saved(doubtful)[0].findings
    assert finding.warns and words in finding.text


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (stock(seasons=range(1, 5)), "m: has 4 seasons"),
        (stock(areas=("north", "south")), "m: has 2 areas"),
        (stock(sexes=("spring", "autumn")), r"stock.n: its units \(spring, autumn\) are not two sexes"),
        (stock({"harvest": 2 * F}, units={"harvest": "hr"}), "harvest: .* at age 3 in 2001"),
        (stock({"m": np.ones((2, 4, 1, 3)), "mat": np.ones((3, 4, 1, 3))}), "m: has 2 iterations"),
        (flstock(AGES, [2001, 2002, 2004, 2005], SLOTS, (2, 3)), "stock.n: its years .* in steps of one"),
        (with_slot("mat", flquant(1, AGES, YEARS[1:])), "mat: has 3 ages, 3 years .* stock.n has 3 ages, 4"),
        (with_slot("mat", None), "mat: is missing"),
        (with_slot("mat", [0, 0.5, 1]), "mat: should be an FLQuant"),
    ],
)
def test_what_cannot_be_imported_names_its_slot(saved, wrong, message):
    with pytest.raises(InputError, match=f"^stk.rds: {message}"):
        saved(wrong)


def test_an_index_keeps_its_zeros_and_loses_its_negatives(saved):
    tables, (survey,) = saved(indices())
    assert (tables, survey.name, survey.years, survey.ages) == (None, "spring", YEARS[1:], AGES[:2])
    assert survey.timing == pytest.approx(0.2)
    np.testing.assert_equal(survey.values, [[1, 2], [np.nan, 0], [5, np.nan]])


def test_an_empty_index_is_its_catch_over_its_effort(saved):
    slots = {
        "catch.n": flquant([6, 12], [1, 2], [2001, 2002]),
        "effort": flquant([[3], [0]], ["all"], [2001, 2002]),
    }
    (survey,) = saved(flindex([1, 2], [2001, 2002], np.nan, **slots))[1]
    np.testing.assert_equal(survey.values, [[2, 4], [np.nan, np.nan]])


@pytest.mark.parametrize(
    ("age", "options"), [("all", {"kind": "FLIndexBiomass"}), ("-1", {}), ("1", {"type": "biomass"})]
)
def test_an_index_of_biomass_has_no_ages(saved, age, options):
    (survey,) = saved(flindex([age], YEARS, 7, (np.nan, np.nan), **options))[1]
    assert (survey.ages, survey.values.tolist(), np.isnan(survey.timing)) == (None, [[7]] * 4, True)


def test_the_parts_of_a_larval_index_are_not_taken_for_ages(saved):
    (survey,) = saved(flindex([0, 1], YEARS, 7, name="LAI", type="partial"))[1]
    assert np.isnan(survey.values).all() and survey.remark.startswith("LAI is left out")


def test_an_index_with_iterations_is_their_median(saved):
    (survey,) = saved(flindex([1], [2001], np.reshape([1, 9, 2], (3, 1, 1, 1))))[1]
    assert survey.values.tolist() == [[2]] and "median" in survey.remark
