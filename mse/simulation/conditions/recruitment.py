"""Future recruitment, and the young cohorts that it carries on from."""

from typing import NamedTuple

import numpy as np

from mse.inputs.schema.quantities import factor_by_year
from mse.operating_model.autocorrelation import recruitment_correlation
from mse.operating_model.cell import Cell
from mse.schedules import structure_of


class RecruitmentConditions(NamedTuple):
    """One autocorrelated series of deviations runs through the random cohorts, and on into the future."""

    sigma: float
    """Its stationary sd."""
    first_sigma: float
    correlation: float
    random_cohorts: int
    initial_factor: np.ndarray
    """(cohort,): on the first year's, the latest spawned first, before noise."""
    initial_sigma: np.ndarray
    """(cohort,): of further, independent noise on them."""
    factor: np.ndarray
    """(future,): on the recruits of the next year, before noise."""
    lag: int
    """From their spawning to the year in which results count them."""


def recruitment_conditions(cell: Cell, future: range, *, drawn: bool) -> RecruitmentConditions:
    """Deviations carry on from the last one that the data have seen. `drawn` cells are parameter draws."""
    given, past, structure = cell.projection, cell.cohorts, structure_of(cell)
    unborn = structure.years_before_age_0
    ages = np.arange(unborn + structure.ages)  # since spawning
    sigma = past.recruitment_sigma if given.recruitment_sigma is None else given.recruitment_sigma
    correlation = given.recruitment_autocorrelation
    if correlation == "empirical":
        correlation = recruitment_correlation(cell)
    estimated = cell.years[0] + np.flatnonzero(np.isfinite(past.recruitment_deviation))
    first, last = estimated[[0, -1]].tolist() if len(estimated) else (0, -1)
    random, seen = (
        max(given.random_cohorts, int(past.unseen_cohorts)),
        min(last, future[0] - int(past.unseen_cohorts)),
    )
    if drawn:  # the draws already vary every estimated deviation
        random, seen = min(random, future[0] - last), last
    spawns_late = bool(cell.calendar.spawning_time > 0) and not structure.recruits_before_spawning
    random = min(max(random, spawns_late), len(ages) - 1)
    origin = last if past.correlated_from <= seen + 1 else seen  # the fit may have carried them on
    deviation = past.recruitment_deviation[origin - cell.years[0]] if origin >= first else 0.0

    def expected(born: np.ndarray) -> np.ndarray:
        """Over the fit's recruitment, whose bias correction is replaced by the future's."""
        trace = np.where(born > origin, deviation * correlation ** np.maximum(born - origin, 1), 0)
        bias = past.bias_correction * (sigma**2 - (born <= last) * past.recruitment_sigma**2) / 2
        return np.where(born > seen, np.exp(trace - bias), 1)

    # The series starts with all the variance that the last seen deviation does not explain.
    gap, known = max(future[0] + 1 - random - seen, 1), 1 - past.unexplained_variance * (origin < last)
    explained = known * correlation ** (2 * gap) if seen >= first else 0.0
    born = range(future[0], future[-1] + 2)
    multiplier, noise = factor_by_year(given.recruitment_multiplier, born), given.initial_noise
    initial = np.where(ages < random, expected(future[0] - ages), 1) * np.where(ages == 0, multiplier[0], 1)
    if not spawns_late:
        initial[0] /= past.assumed_recruitment
    if not drawn and past.unseen_cohorts >= len(ages):
        # The plus group pools so many cohorts that those which no data saw are taken at their mean.
        older = np.arange(len(ages) - 1, int(past.unseen_cohorts))
        initial[-1] += _shares_of_plus_group(cell, len(older)) @ (
            expected(future[0] - older) * np.exp(sigma**2 / 2) - 1
        )
    return RecruitmentConditions(
        sigma=sigma,
        first_sigma=sigma * np.sqrt(1 - explained),
        correlation=correlation,
        random_cohorts=random,
        initial_factor=initial,
        initial_sigma=np.pad(cell.within(noise.ages) * noise.sigma, (unborn, 0)) if noise else 0.0 * ages,
        factor=(expected(np.array(born)) * multiplier)[1:],
        lag=int(cell.calendar.recruitment_lag),
    )


def _shares_of_plus_group(cell: Cell, count: int) -> np.ndarray:
    """The shares of the last year's plus group that its youngest `count` cohorts make up."""
    numbers = cell.stock.numbers.reshape(len(cell.years) + 1, -1, len(cell.ages)).sum(axis=1)
    # Each year's survivors of the two oldest ages are split as their numbers were.
    staying = numbers[:-1, -1] / (numbers[:-1, -1] + numbers[:-1, -2] + 1e-300)
    staying = staying[::-1][:count]
    return (1 - staying) * np.append(1, np.cumprod(staying)[:-1])
