"""Whether an assessment measures what the operating model does. If not, its errors are partly definitions."""

from collections.abc import Iterator

import numpy as np

from mse.inputs.schema.estimator import AtAgeByYear, CatchAtAge
from mse.operating_model.model import OperatingModel

_YEARS, _ALIKE = 5, 0.05


def measure_ratio(settings: CatchAtAge, model: OperatingModel) -> float:
    """The true fish's spawning biomass as the assessment would count it, over the model's; 1 if alike."""
    youngest, oldest = settings.ages
    numbers = model.values("numbers")[:, -_YEARS - 1 :].sum(axis=(2, 3, 4))
    years = np.array(model.years)[1 - numbers.shape[1] :]
    ages = np.arange(numbers.shape[-1])

    def assumed(given: float | list[float] | AtAgeByYear) -> np.ndarray:
        if isinstance(given, AtAgeByYear):
            rows = np.array(given.rows)[np.clip(years - given.first_year, 0, len(given.rows) - 1)]
        else:
            rows = np.broadcast_to(given, (len(years), oldest - youngest + 1))
        return rows[:, np.clip(ages, youngest, oldest) - youngest] * (ages >= youngest)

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
    return 1.0 if abs(found - 1) < _ALIKE else found


def unlike_measures(settings: CatchAtAge, model: OperatingModel) -> Iterator[str]:
    """Each way in which they differ, in words that follow "the assessment"."""
    if (found := measure_ratio(settings, model)) != 1:
        yield (
            f"counts the same fish as {found:.3g} times the model's {model.description.spawning_measure}, by "
            "its fecundity and time of spawning. Its errors against the truth include that difference."
        )
    own, true = settings.fbar_ages, model.projection.fbar_ages
    if true is not None and (own is None or tuple(own) != tuple(true)):
        ages = f"ages {own[0]}–{own[1]}" if own else "the most fished age"
        yield (
            f"gives the F of {ages}, but the model's Fbar is of ages {true[0]}–{true[1]}. Its errors in Fbar "
            "include that difference."
        )
