"""Models with catch at age and surveys at age."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.conditioning.cells import cell_of
from mse.conditioning.diagnostics.residuals import residuals
from mse.conditioning.likelihood.assessment import run_model
from mse.conditioning.observations import indices_of, surveys_of
from mse.conditioning.synthetic import simulate_model
from mse.inputs.overrides import UNSET
from mse.management.record import real_data
from mse.population.dynamics import start_year, through_year
from mse.population.season import Demand
from mse.schedules import curve_of, schedules_in, state_in, structure_of
from tests.conditioning.at_age_stock import YEARS, Case
from tests.support import ALFONSINO, load

slow = pytest.mark.slow
FREE = {"estimate": 0.3, "bounds": [0.01, 0.9]}
CASES = [
    pytest.param(Case(1, 2, 0.6, 0.7), id="autumn spawners of age 1"),
    pytest.param(Case(2, 2), id="age 2", marks=slow),
    pytest.param(Case(0, 0), id="age 0", marks=slow),
    pytest.param(Case(0, 0, 0.2, 0.3), id="spring spawners of age 0", marks=slow),
    pytest.param(Case(0, 1, 0.6, 0.7), id="autumn spawners of age 0", marks=slow),
]


@pytest.fixture(scope="module", params=CASES)
def case_and_run(request, tmp_path_factory):
    case = request.param
    return case, run_model(load(case.write(tmp_path_factory.mktemp("model"))), case.values)


def test_the_past_and_the_objective_are_those_of_plain_loops(case_and_run):
    case, run = case_and_run
    (numbers, f, biomass), history = case.past, run.prediction.history
    assert_allclose(history.numbers[:, case.first_age :], numbers, rtol=1e-10)
    assert not history.numbers[:, : case.first_age].any()
    assert_allclose(history.f[:, case.first_age :], f, rtol=1e-10)
    assert_allclose(history.spawning_biomass, biomass, rtol=1e-10)
    assert {name: float(value) for name, value in run.prediction.components.items()} == pytest.approx(
        case.terms
    )


def test_residuals_leave_out_gaps_and_zeros(case_and_run):
    case, run = case_and_run
    table = residuals(run)
    counts = {"catch_at_age": 7 * 4 - 1, "survey": 7 * 3, "catch_over_ages": 7, "survey_over_ages": 7}
    assert table["kind"].value_counts().to_dict() == counts
    assert table["residual"][table["kind"] == "catch_over_ages"].iloc[0] == pytest.approx(
        table["residual"][table["kind"] == "catch_at_age"].iloc[:4].sum() / 2
    )
    first = table[table["kind"] == "catch_at_age"].iloc[0]
    assert first["residual"] == pytest.approx(
        np.log(1000 * case.tables["caught"][0, 0] / case.caught[0, 0]) / 0.4
    )
    assert np.mean(table.loc[table["kind"] == "survey", "residual"] ** 2) == pytest.approx(1)


@slow
def test_the_cell_steps_as_the_fit_did(case_and_run):
    case, run = case_and_run
    cell, (numbers, f, biomass), tables = cell_of(run), case.past, case.tables
    structure, curve, row = structure_of(cell), curve_of(cell), 4
    assert_allclose(cell.stock.fbar[:-1], f[:-1, 1:3].mean(axis=1))
    demand, state = Demand(np.full((1, 1), cell.stock.fbar[row]), True), state_in(cell, YEARS[row], structure)
    year = through_year(structure, schedules_in(cell, YEARS[row]), state, demand, curve)
    landed = case.caught[row] * tables["landed"][row] @ tables["landed_weight"][row] / 1000
    lost = case.caught[row] * (1 - tables["landed"][row]) @ tables["discard_weight"][row] / 1000
    assert_allclose([year.catches.landed.item(), year.catches.dead.item()], [landed, landed + lost])
    assert cell.stock.catch[row] == pytest.approx(landed + lost)
    if year.spawning_biomass is not None:
        assert year.spawning_biomass == pytest.approx(biomass[row])
    following = start_year(structure, schedules_in(cell, YEARS[row + 1]), year.survivors, curve, 1.0)[0]
    errors = np.exp([0, *case.of(f"survival.deviations.{YEARS[row + 1]}")])
    known = slice(0 if case.first_age else 1, None)  # at age 0, the recruits need their deviation
    assert_allclose((following.numbers[0, case.first_age :] * errors)[known], numbers[row + 1, known])


def test_simulated_data_keep_the_gaps_and_have_the_stated_errors(case_and_run):
    case, run = case_and_run
    simulated, truth = simulate_model(run.model, case.values, seed=1)
    assert truth == pytest.approx(case.values)
    caught = simulated.data.catch_at_age["Trawl"]
    assert (np.isnan(caught) == np.isnan(run.model.data.catch_at_age["Trawl"])).all()
    assert 0.6 < np.sqrt(np.mean(residuals(run_model(simulated, truth))["residual"] ** 2)) < 1.4
    assert not np.allclose(simulated.data.surveys["Spring"][2:, -2], run.model.data.surveys["Spring"][2:, -2])


def test_the_sum_of_a_survey_selects_as_the_survey_does(tmp_path):
    case = Case()
    index = {"selectivity": "all", "survey": "Spring", "timing": 0.3, "sigma": 0.2}
    changes = {"selectivity.all": {"form": "at_age", "values": [1.0] * 5}, "indices.Sum": index}
    run = run_model(load(case.write(tmp_path), changes), case.values)
    numbers, f, _ = case.past
    present = (numbers * np.exp(-0.3 * f) * np.exp(-0.3 * run.assessment.stock.mortality[:, 1:]))[:-1]
    q = np.asarray(run.prediction.at_age["surveys.Spring"].catchability)[[1, 2, 3, 3]]
    summed = (present * case.tables["weight"][:-1]) @ q
    expected = run.prediction.indices["Sum"].expected
    assert_allclose(expected / summed, expected[0] / summed[0])
    future = indices_of(run, run.model, range(2009, 2011))
    assert_allclose(future.index_selectivity[-1, 0, 1:], q / q.max())
    assert_allclose(future.index_weight[:, 0, 1:], case.tables["weight"] / 1000)


def test_a_survey_goes_on_at_the_scale_that_rules_have_seen(case_and_run):
    run = case_and_run[1]
    data = replace(run.model.data, surveys={"Spring": 1000 * run.model.data.surveys["Spring"]})
    own, seen = (surveys_of(run, base) for base in (run.model, replace(run.model, data=data)))
    assert_allclose(seen.survey_catchability, 1000 * own.survey_catchability)


def test_rules_see_landings_if_the_tac_covers_them(tmp_path):
    case = Case()
    seen = real_data(load(case.write(tmp_path), {"projection.tac_covers": "landings"}))
    caught, share, landed, lost = (
        case.tables[name][0] for name in ("caught", "landed", "landed_weight", "discard_weight")
    )
    part = caught @ (share * landed) / (caught @ (share * landed + (1 - share) * lost))
    assert seen.total_catch[0] == pytest.approx(400 * part)
    assert_allclose(seen.surveys["Spring"].values, case.tables["survey"][:-1, :3])


@slow
def test_pulses_can_start_from_a_fished_steady_state():
    plain = run_model(load(ALFONSINO), {})
    fished = run_model(load(ALFONSINO, {"fished_start.f": 0.1}), {})
    curve = plain.assessment.stock.selectivity[0, 0]
    escaped = np.exp(-np.cumsum(0.1 * curve / curve.max()))[:-2]
    assert_allclose(
        fished.prediction.history.numbers[0, 1:-1], plain.prediction.history.numbers[0, 1:-1] * escaped
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"first_age": 4}, "first_age: must be below the plus group"),
        ({"first_age": 0}, "no column for the age 0"),
        ({"plus_group": 3}, "the age 4 is past the plus group"),
        ({"years": [2000, 2008]}, "m.csv: no row for the year 2000"),
        ({"recruitment.lag": 0}, "lag: must be at least `first_age`"),
        ({"recruitment.deviations": [2001, 2009]}, "2009 is outside 2001-2008"),
        ({"biology.maturity.file": "weight.csv"}, "maturity: must be shares"),
        ({"fleets.Trawl.catch_at_age": UNSET, "fleets.Trawl.timing": 0.5}, "go together"),
        ({"fleets.Trawl.catch_at_age.sigma.1": UNSET}, "needs a value for the first age, 1"),
        (
            {"selectivity.F.ages": [2, 3], "selectivity.F.sigma": 0.2},
            "has fish of age 1, but F starts at age 2",
        ),
        ({"projection.fbar_ages": [0, 3]}, "fbar_ages: must start at `first_age`, 1"),
        ({"selectivity.F.correlation": FREE}, 'correlation: an estimate would run .* "fishing"'),
        ({"fleets.Trawl.catch_at_age.sigma.2": FREE}, 'sigma: an estimate would run .* "fishing"'),
        ({"biology.survival_sigma": FREE}, 'sigma: an estimate would run .* "survival"'),
        ({"surveys.Spring.ages": [1, 5]}, "5 is outside 1-4"),
        ({"surveys.Spring.sigma_groups": [1, 3]}, "must share a closed-form sigma"),
        ({"surveys.Spring.catchability_groups": [2, 1]}, "must rise from 1"),
    ],
)
def test_what_cannot_work_is_refused(overrides, message, tmp_path):
    with pytest.raises(mse.InputError, match=message):
        load(Case().write(tmp_path), overrides)


def test_catch_at_age_in_the_wrong_unit_draws_a_warning(tmp_path):
    path = Case().write(tmp_path)
    assert not any("units right" in text for text in load(path).warnings)
    assert any(
        "units right" in text for text in load(path, {"fleets.Trawl.catch_at_age.unit": "fish"}).warnings
    )
