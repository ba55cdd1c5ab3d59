"""Whether an assessment measures what the operating model does. If not, its errors are partly definitions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.catch_at_age.assumptions import table_of
from mse.inputs.schema.estimator import AtAgeByYear, CatchAtAgeSettings
from mse.operating_model.model import OperatingModel
from mse.simulation.recent import recent_of

_YEARS, _ALIKE = 5, 0.05


def _assumed(
    settings: CatchAtAgeSettings, given: float | list[float] | AtAgeByYear, years: range, ages: int
) -> np.ndarray:
    """(year, age), by the model's ages."""
    youngest, oldest = settings.ages
    rows = table_of(given, years, oldest - youngest + 1)
    return rows[:, np.clip(np.arange(ages), youngest, oldest) - youngest] * (np.arange(ages) >= youngest)


class Counting(NamedTuple):
    """How many of the assessment's fish there are for each of the model's."""

    fish: float
    """It takes as many as make up the catch, so with weights in kg it counts in thousands."""
    recruits: float
    """These may also be older."""


def counting(settings: CatchAtAgeSettings, model: OperatingModel) -> Counting:
    years = model.years[-_YEARS:]
    recent = recent_of(model, np.array([model.weighting.weight.argmax()]), len(years), np.ones(1))
    past, youngest = recent.years, settings.ages[0]
    caught = (past.numbers * past.selectivity)[0]
    caught[:, :youngest] = 0
    true = np.sum(caught * past.catch_weight[0].sum(axis=1))
    assumed = np.sum(caught * _assumed(settings, settings.catch_weight, years, caught.shape[1]))
    fish = float(true / assumed) if true > 0 and assumed > 0 else 1.0
    lost = past.natural_mortality[0, -1, recent.first_age : youngest].sum()
    return Counting(fish, fish * float(np.exp(-lost)))


def measure_ratio(settings: CatchAtAgeSettings, model: OperatingModel) -> float:
    """The true fish's spawning biomass as the assessment would count it, over the model's; 1 if alike."""
    numbers = model.values("numbers")[:, -_YEARS - 1 :].sum(axis=(2, 3, 4))
    years = model.years[1 - numbers.shape[1] :]
    ages = np.arange(numbers.shape[-1])

    def assumed(given: float | list[float] | AtAgeByYear) -> np.ndarray:
        return _assumed(settings, given, years, len(ages))

    # Each cohort's decline stands for its mortality. The two oldest ages end the year together.
    start, end = numbers[:, :-1], numbers[:, 1:]
    before = np.concatenate([start[..., :-2], start[..., -2:].sum(axis=-1, keepdims=True)], axis=-1)
    z = np.log((before + 1e-300) / (end[..., 1:] + 1e-300))[..., np.minimum(ages, ages[-2])]
    m = assumed(settings.natural_mortality)
    lost = m * assumed(settings.m_before_spawning) + np.maximum(z - m, 0) * assumed(
        settings.f_before_spawning
    )
    counted = np.sum(start * np.exp(-lost) * assumed(settings.fecundity), axis=(1, 2))
    true = model.values("spawning_biomass")[:, -len(years) - 1 : -1].sum(axis=1)
    found = float(model.weighting.shares @ counted / (model.weighting.shares @ true))
    found *= counting(settings, model).fish
    return 1.0 if abs(found - 1) < _ALIKE else found


def unlike_measures(settings: CatchAtAgeSettings, model: OperatingModel) -> Iterator[str]:
    """Each way in which they differ, in words that follow "the assessment"."""
    if (found := measure_ratio(settings, model)) != 1:
        yield (
            f"counts the same fish as {found:.3g} times the model's {model.description.spawning_measure}, by "
            "its weights and time of spawning. Its errors against the truth include that difference."
        )
    own, true = settings.fbar_ages, model.projection.fbar_ages
    if true is not None and (own is None or tuple(own) != tuple(true)):
        ages = f"ages {own[0]}–{own[1]}" if own else "the most fished age"
        yield (
            f"gives the F of {ages}, but the model's Fbar is of ages {true[0]}–{true[1]}. Its errors in Fbar "
            "include that difference."
        )
    elif true is None and own is not None:
        yield (
            f"gives the F of ages {own[0]}–{own[1]}, but the model has no projection.fbar_ages. So an F "
            'means that of the most fished age to a shortcut, and under control = "f".'
        )
