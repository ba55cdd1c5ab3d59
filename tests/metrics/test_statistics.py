"""Every built-in statistic on arrays small enough to work by hand. K is 1,000 t and B_MSY is 400 t."""

import numpy as np
import pytest

from mse.errors import InputError
from mse.inputs.schema.performance import Performance
from mse.metrics.scorecard import performance
from mse.metrics.single import statistic_value
from mse.metrics.statistics import BUILT_IN
from tests.metrics.synthetic import by_hand, with_agreed, with_references

nan, inf = np.nan, np.inf
# Four replicates of 2020-2023: steady, varied, closed and reopened, and never fished.
CATCH = [[100, 100, 100, 100], [120, 60, 90, 130], [80, 0, 0, 40], [0, 0, 0, 0]]
# At the start of 2020-2024.
BIOMASS = [
    [500, 500, 500, 500, 500],
    [300, 190, 400, 100, 600],
    [100, 200, 150, 300, 390],
    [250, 100, 0, 0, 0],
]
FISHING = [[1, 0.5, 1.2, 1 + 1e-12], [0.5, 0.5, 0.9, 2], [0.8, 0, 0, 0.4], [0, 0, 0, 0]]
INDEX = [[1, 2, 3, 6], [nan, 2, nan, 4], [1, nan, nan, nan], [0, 0, 0, 0]]
RESULTS = by_hand(
    catch=CATCH, spawning_biomass=BIOMASS, f_over_f_msy=FISHING, observed_index=INDEX, cell=[0, 0, 1, 1]
)
TAKEN = [[1, 1, 1, 1], [0.5, 1, 1, 0], [0.25, 1, 1, 1], [1, 1, 1, 1]]
RESULTS = with_references(RESULTS, taken=TAKEN, unfished=[1000, 500, 2000, 1000, 600])
# Blim is 200 t, Btrigger 250 t and the agreed F_MSY 0.25.
RESULTS = with_agreed(RESULTS)

# statistic, options, period, and the value in each replicate.
CASES = [
    ("mean_catch", {}, None, [100, 100, 30, 0]),
    ("mean_landings", {}, None, [100, 100, 30, 0]),
    ("mean_discards", {}, None, [0, 0, 0, 0]),
    ("mean_catch", {}, [2021, 2022], [100, 75, 0, 0]),
    ("mean_catch", {"fleet": "LINE"}, None, [25, 25, 7.5, 0]),
    ("lowest_catch", {}, None, [100, 60, 0, 0]),
    ("catch_variability", {}, None, [0, (60 + 30 + 40) / 3 / 100, (80 + 0 + 40) / 3 / 30, 0]),
    ("catch_variability", {}, [2021, 2022], [0, 30 / 75, 0, 0]),
    ("catch_variability", {}, [2021, 2021], [nan] * 4),
    ("largest_tac_cut", {}, None, [0, 0.5, 1, 1]),
    ("largest_tac_cut", {}, [2020, 2020], [0, 0, 0.2, 1]),
    ("largest_tac_cut", {}, [2021, 2021], [0, 0.5, 1, 0]),
    ("largest_tac_cut", {}, [2022, 2023], [0, 0, 0, 0]),
    ("tac_taken", {}, None, [1, (60 + 60 + 90) / 400, (20 + 40) / 120, 1]),
    ("tac_taken", {}, [2021, 2022], [1, 1, 1, 1]),
    ("closure_probability", {}, None, [0, 0, 1, 1]),
    ("closure_probability", {"closed_at": 60}, None, [0, 1, 1, 1]),
    ("closure_probability", {}, [2023, 2023], [0, 0, 0, 1]),
    ("final_depletion", {}, None, [0.5, 0.6, 0.39, 0]),
    ("final_depletion", {}, [2020, 2021], [0.5, 0.4, 0.15, 0]),
    ("lowest_depletion", {}, None, [0.5, 0.1, 0.15, 0]),
    ("lowest_depletion", {}, [2020, 2020], [0.5, 0.19, 0.2, 0.1]),
    ("final_dynamic_depletion", {}, None, [5 / 6, 1, 0.65, 0]),
    ("lowest_dynamic_depletion", {}, None, [0.25, 0.1, 0.075, 0]),
    ("lowest_dynamic_depletion", {}, [2020, 2020], [1, 0.38, 0.4, 0.2]),
    ("final_b_over_b_msy", {}, None, [1.25, 1.5, 0.975, 0]),
    ("lowest_b_over_b_msy", {}, None, [1.25, 0.25, 0.375, 0]),
    ("final_relative_biomass", {}, None, [1, 2, 3.9, 0]),
    ("final_relative_biomass", {"year": 2022}, None, [1, 1.5, 2.6, nan]),
    # In 2019 the first two replicates' cell had 800 t, and the others' 400 t.
    ("final_relative_biomass", {"year": 2019}, None, [0.625, 0.75, 0.975, 0]),
    ("lowest_relative_biomass", {}, None, [1, 1 / 3, 1.5, 0]),
    ("kobe_green", {}, None, [0.75, 0.25, 0, 0]),
    ("kobe_green", {}, [2022, 2022], [0, 1, 0, 0]),
    ("mean_f_over_f_msy", {}, None, [0.925, 0.975, 0.3, 0]),
    ("mean_fbar", {}, None, [0.4625, 0.4875, 0.15, 0]),
    ("mean_fbar_over_f_msy", {}, [2021, 2022], [1.7, 1.4, 0, 0]),
    ("final_b_over_b_lim", {}, None, [2.5, 3, 1.95, 0]),
    ("lowest_b_over_b_lim", {}, None, [2.5, 0.5, 0.75, 0]),
    ("final_b_over_b_trigger", {}, None, [2, 2.4, 1.56, 0]),
    ("lowest_b_over_b_trigger", {}, None, [2, 0.4, 0.6, 0]),
    # The ICES risks count the biomass of the period's own years, and at Blim is not below it.
    ("ices_risk_1", {}, None, [0, 0.5, 0.5, 0.75]),
    ("ices_risk_2", {}, [2020, 2020], [0, 0, 1, 0]),
    ("ices_risk_2", {}, [2021, 2021], [0, 1, 0, 1]),
    ("ices_risk_3", {}, [2022, 2023], [0, 1, 1, 1]),
    ("risk_mean", {"limit": {"b_over_b_lim": 0.6}}, None, [0, 0.25, 0, 1]),
    ("time_to_rebuild", {"target": {"b_over_b_trigger": 1.2}}, None, [0, 0, 3, inf]),
    ("risk_mean", {}, None, [0, 0.5, 0.25, 1]),
    ("risk_mean", {"limit": {"b_over_b_msy": 1}}, None, [0, 0.5, 1, 1]),
    ("risk_mean", {"limit": {"spawning_biomass": 120}}, None, [0, 0.25, 0, 1]),
    ("risk_mean", {"limit": {"dynamic_depletion": 0.35}}, None, [0.25, 0.5, 0.5, 1]),
    ("risk_at_least_once", {}, None, [0, 1, 1, 1]),
    ("risk_at_least_once", {"limit": 0.15}, None, [0, 1, 0, 1]),
    ("risk_worst_year", {}, None, [0, 1, 1, 1]),
    ("time_to_rebuild", {}, None, [0, 2, inf, inf]),
    ("time_to_rebuild", {"target": 0.6}, None, [inf, 4, inf, inf]),
    ("time_to_rebuild", {"target": 0.3}, [2021, 2022], [0, 1, 2, inf]),
    ("time_to_rebuild", {"target": {"dynamic_depletion": 0.6}}, None, [1, 4, 4, inf]),
    ("mean_cpue", {}, None, [3, 3, 1, 0]),
    ("mean_cpue", {"index": "survey"}, [2021, 2023], [22 / 3, 6, nan, 0]),
]


def value(results, statistic, period=None, summary=None, **options):
    chosen = Performance.model_validate(
        {"statistics": [{"statistic": statistic, **options}], "periods": {"part": period} if period else {}}
    )
    return statistic_value(results, chosen, statistic, period and "part", summary).value


@pytest.mark.parametrize(("statistic", "options", "period", "expected"), CASES)
def test_each_replicate(statistic, options, period, expected):
    found = [value(RESULTS.isel(replicate=[n]), statistic, period, **options) for n in range(4)]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_every_statistic_has_a_worked_case():
    assert {case[0] for case in CASES} == set(BUILT_IN)


def test_the_three_risks_differ():
    # Below 200 t at the end of each year: two, two, two and one of the four replicates.
    risks = [value(RESULTS, name) for name in ("risk_mean", "risk_at_least_once", "risk_worst_year")]
    assert risks == [7 / 16, 3 / 4, 2 / 4]


def test_summaries_over_replicates():
    assert value(RESULTS, "mean_catch") == 65
    assert value(RESULTS, "mean_catch", summary="mean") == 57.5
    assert value(RESULTS, "mean_catch", summary="p25") == 22.5


def test_never_rebuilding_is_not_a_number_of_years():
    assert value(RESULTS, "time_to_rebuild") == inf
    assert value(RESULTS, "time_to_rebuild", summary="p25") == 1.5


def test_an_unknown_b_msy_is_not_counted_as_safe():
    results = by_hand(spawning_biomass=BIOMASS, b_msy=[400, nan, 400, 400])
    assert np.isnan(value(results, "kobe_green"))
    assert np.isnan(value(results, "risk_worst_year", limit={"b_over_b_msy": 0.5}))
    assert np.isnan(value(results, "time_to_rebuild"))


def test_tuning_and_the_table_see_the_same_numbers():
    results = RESULTS.assign_attrs(performance=Performance(statistics=list(BUILT_IN)).model_dump_json())
    for row in performance(results).itertuples():
        found = statistic_value(RESULTS.isel(trial=0, procedure=0), Performance(), row.statistic)
        np.testing.assert_array_equal(found, (row.value, row.standard_error))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["kobe_gren"], 'did you mean "kobe_green"'),
        (["mean_catch", "late"], 'there is no period "late"'),
        (["mean_catch", None, "average"], "summary: must be"),
        (["kobe_green", None, "median"], 'its only summary is "mean"'),
    ],
)
def test_a_bad_request_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        statistic_value(RESULTS, Performance(), *arguments)


def test_several_procedures_are_refused():
    with pytest.raises(InputError, match="one trial and one procedure"):
        statistic_value(by_hand(catch=[CATCH, CATCH]), Performance(), "mean_catch")
