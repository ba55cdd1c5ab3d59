"""What must hold of the yearly step for any stock."""

from functools import partial

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.population.baranov import fish_steadily
from mse.population.dynamics import State, start_year, through_year
from mse.population.fishing import Fishery
from mse.population.season import Demand
from mse.population.structure import YEAR_START, Biology, Schedules, Settlement, Structure, natural_survival
from tests.operating_model.by_hand import dataset
from tests.structured.invented import project

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
SEEDS, PRESSURES = st.integers(0, 2**32), st.sampled_from([0, 0.01, 0.3, 1, 3, 1000])


@partial(jax.jit, static_argnums=0)
def one_year(structure, schedules, numbers, catch):
    year = through_year(structure, schedules, State(numbers), Demand(catch), None)
    return year.catches, start_year(structure, schedules, year.survivors, None, 500.0)[0].numbers


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@seeded
@given(SEEDS, PRESSURES)
def test_fish_are_conserved_through_seasons_movement_and_discards(equation, seed, pressure):
    """With no natural deaths, each fish is landed, dies as a discard or is there next year."""
    random, classes = np.random.default_rng(seed), 10
    structure = Structure(
        5, (0.2, 0.5, 0.5, 0.9), (0, 2, 2, 0), 3, 4, equation, settlements=(Settlement(0, YEAR_START),) * 2
    )
    numbers, mortality = random.uniform(0, 1000, (3, classes)), np.zeros((4, 3, classes))
    kept, each = random.uniform(0, 1, (4, 4, classes)), np.ones((4, 4, classes))
    share = np.repeat(random.dirichlet(np.ones(6)).reshape(3, 2), 5, axis=1)
    biology = Biology(
        mortality, natural_survival(mortality, structure.timings), each[0, 0], share, kept, 1 - kept, kept
    )
    movement = random.dirichlet(np.ones(3), (4, 3, classes)).transpose(0, 1, 3, 2)
    highest = np.full((4, 4), 2.0) if equation == "baranov" else None
    asked = pressure * random.uniform(0, 100, (4, 4))
    caught, later = one_year(
        structure, Schedules(biology, random.uniform(0, 1, kept.shape), highest, movement), numbers, asked
    )
    discarded = caught.dead  # its weights count the fish that are not kept
    assert later.sum() + caught.landed.sum() + discarded.sum() == pytest.approx(
        numbers.sum() + 500, rel=1e-11
    )
    assert (later >= 0).all() and (caught.landed <= asked * (1 + 1e-8)).all()
    if pressure < 1:
        np.testing.assert_allclose(caught.landed, asked, rtol=1e-9)


@seeded
@given(SEEDS, PRESSURES, st.sampled_from([1, 4, 30]))
def test_each_fleet_takes_its_catch_or_is_at_the_ceiling_whatever_its_neighbours(seed, pressure, narrowness):
    random = np.random.default_rng(seed)
    selectivity, weight = random.uniform(0, 1, (6, 12, 1)) ** narrowness, random.uniform(0.1, 2, (6, 12, 1))
    numbers, mortality = random.lognormal(0, 1.5, (12, 50)), random.uniform(0, 0.6, (12, 1))
    asked = pressure * random.dirichlet(np.ones(6), 50).T * (selectivity * weight * numbers).sum(axis=1)
    fishery = Fishery(mortality, natural_survival(mortality, []), selectivity, weight)
    rates = np.asarray(solved(numbers, fishery, asked))
    z = mortality + (rates[:, None] * selectivity).sum(axis=0)
    catch = rates * (selectivity * weight * numbers * (1 - np.exp(-z)) / z).sum(axis=1)
    assert (np.isclose(catch, asked, rtol=1e-7) | ((rates == 4) & (catch < asked))).all()
    asked[:, 1:] *= 50
    np.testing.assert_array_equal(solved(numbers, fishery, asked)[:, 0], rates[:, 0])


@jax.jit
def solved(numbers, fishery, asked):
    return fish_steadily(numbers, fishery, asked, np.full((6, 1), 4.0)).rates


def as_two_sexes(one):
    return one.assign(numbers=one.numbers.expand_dims(sex=2) / 2)


def as_two_areas(one):
    """Each area has a fleet that takes half."""
    two = one.assign_coords(fleet=["east", "west"], area=["east", "west"])
    return two.assign(
        numbers=one.numbers / 2, reported_catch=3000.0, fleet_area=("fleet", ["east", "west"]), movement=0.5
    )


@pytest.mark.parametrize("divided", [as_two_sexes, as_two_areas])
@pytest.mark.slow
def test_two_like_sexes_or_areas_equal_one(divided):
    one = dataset().assign(catch_equation="baranov", recruitment_sigma=0.5, reported_catch=6000.0)
    procedures = 6000, 30000, mse.Procedure("MSY", reference="msy_rate")
    expected, found = (
        project(stock, *procedures, years=25, replicates=20, at_age=True) for stock in (one, divided(one))
    )
    assert expected.tac_taken.min() < 0.5
    np.testing.assert_allclose(found.spawning_biomass[:2], expected.spawning_biomass[:2], rtol=1e-8)
    # The search for the MSY rate ends on a grid, whose points are 1e-5 apart.
    for name in (
        "spawning_biomass",
        "recruitment",
        "catch",
        "harvest_rate",
        "f_over_f_msy",
        "msy",
        "b_msy",
        "numbers_at_age",
        "f_at_age",
        "dynamic_unfished_biomass",
    ):
        np.testing.assert_allclose(found[name], expected[name], rtol=2e-5, err_msg=name)
