"""From a procedure's settings and the data that it may see to the arrays of the fit."""

import numpy as np

from mse.catch_at_age.model import Assumed, Form, Gear
from mse.inputs.limits import MAX_AGE
from mse.inputs.schema.estimator import AtAgeByYear, CatchAtAgeSettings, EarlierEstimates
from mse.rules.observations import Observations, Survey

_FREE = (0.0, np.inf)
"""The prior of a catchability that has none."""


def table_of(given: float | list[float] | AtAgeByYear, years: range, ages: int) -> np.ndarray:
    """(year, age). A table's first and last rows hold for the years before and after it."""
    if not isinstance(given, AtAgeByYear):
        return np.full((len(years), ages), given, float)
    return np.array(given.rows).take(np.array(years) - given.first_year, axis=0, mode="clip")


def pooling(ages: np.ndarray, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What takes the assessment's ages, and the samples' bins, to the bins that are fitted."""
    edges = np.unique(np.maximum(bins[(bins <= ages[-1]) | (bins == bins[0])], ages[0]))

    def onto(values: np.ndarray) -> np.ndarray:
        return np.eye(len(edges))[(np.searchsorted(edges, values, side="right") - 1).clip(0)]

    return onto(ages), onto(bins)


def _keys(
    settings: CatchAtAgeSettings, data: Observations, composition: str
) -> tuple[np.ndarray, np.ndarray]:
    """As `pooling`, less the ages that are not sampled. A plus group counts only if all of it is."""
    bins = data.compositions[composition].bins
    if settings.age_key:
        return np.array(settings.age_key), np.eye(len(bins))
    ages = np.arange(settings.ages[0], settings.ages[1] + 1)
    of_ages, of_bins = pooling(ages, bins)
    for name, sampled in data.sampled_ages.items():
        if name.casefold() == composition.casefold():
            of_ages *= np.isin([*ages[:-1], MAX_AGE], sampled)[:, None]
    return of_ages, of_bins


def surveyed(settings: CatchAtAgeSettings, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Which of a survey's ages the assessment has, and what each of its own counts for in them."""
    ages = np.arange(settings.ages[0], settings.ages[1] + 1)
    pools = survey.plus_group & (survey.ages == survey.ages[-1])
    used = (survey.ages >= ages[0]) & (survey.ages <= ages[-1])
    counts = (ages[:, None] == survey.ages) | (pools & (ages[:, None] > survey.ages))
    return used, 1.0 * counts[:, used]


def _earlier(settings: CatchAtAgeSettings) -> list[tuple[Gear, EarlierEstimates]]:
    given = {
        Gear("at_age", 0.0): settings.earlier_recruits,
        Gear("spawning", 0.0): settings.earlier_spawning_biomass,
    }
    return [(gear, earlier) for gear, earlier in given.items() if earlier]


def assumed_by(settings: CatchAtAgeSettings, data: Observations, years: range) -> tuple[Form, Assumed]:
    ages = settings.ages[1] - settings.ages[0] + 1

    def table(given: float | list[float] | AtAgeByYear) -> np.ndarray:
        return table_of(given, years, ages)

    gears, weights, sigmas, catchability = [], [], [], []
    for index in settings.indices.values():
        gears.append(Gear(index.measures if isinstance(index.measures, str) else "weights", index.timing))
        weights.append(table(settings.catch_weight if isinstance(index.measures, str) else index.measures))
        sigmas.append(index.sigma)
        catchability.append((np.log(index.catchability), 0.0) if index.catchability else _FREE)
    for name, given in settings.surveys.items():
        used, counts = surveyed(settings, survey := data.surveys[name])
        gears.append(Gear("at_age", survey.timing))
        weights.append(counts)
        sigmas += np.broadcast_to(given.sigma, used.shape)[used].tolist()
        catchability += [_FREE] * used.sum()
    for gear, earlier in _earlier(settings):
        gears.append(gear)
        weights.append(np.eye(ages, 1))
        sigmas.append(earlier.sigma)
        catchability.append((0.0, earlier.scale_sigma**2))

    changes = [year for year in settings.selectivity_changes if year > years[0]]
    kind = settings.selectivity if isinstance(settings.selectivity, str) else "given"
    count = {"logistic": 2, "free": (settings.flat_from or settings.ages[1]) - settings.ages[0], "given": 0}[
        kind
    ]
    if isinstance(settings.selectivity, str):
        selectivity = np.searchsorted(changes, np.array(years), side="right")
    else:
        selectivity = table(settings.selectivity)
    bins = _keys(settings, data, settings.composition)[0] if settings.composition else None
    mortality, f_before, m_before = map(
        table, (settings.natural_mortality, settings.f_before_spawning, settings.m_before_spawning)
    )
    form = Form(
        years=len(years),
        ages=ages,
        selectivity=kind,
        selectivity_shape=(len(changes) + 1, count),
        gears=tuple(gears),
        recruitment_lag=settings.ages[0] if settings.recruitment_lag is None else settings.recruitment_lag,
        starts_fished=settings.start == "fished",
        spawns_late=bool(f_before.any() or m_before.any()),
    )
    return form, Assumed(
        natural_mortality=mortality,
        natural_survival=np.exp(-mortality),
        fecundity=table(settings.fecundity),
        catch_weight=table(settings.catch_weight),
        f_before_spawning=f_before,
        m_before_spawning=m_before,
        selectivity=selectivity,
        bins=None if bins is None or np.array_equal(bins, np.eye(ages)) else bins,
        gears=tuple(weights),
        precision=np.array(sigmas) ** -2.0,
        log_catchability=np.array(catchability)[:, 0],
        catchability_variance=np.array(catchability)[:, 1],
        settings=np.array(
            [
                settings.catch_sigma,
                settings.recruitment_sigma,
                settings.steepness,
                settings.start_sigma or settings.recruitment_sigma,
            ]
        ),
    )


def observed(
    settings: CatchAtAgeSettings, data: Observations, years: range
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first three fields of `Data`, each with a first axis of replicates. A zero index is left out."""
    kept, count = data.years >= years[0], len(data.tac)
    series = [data.index[name][:, kept, None] for name in settings.indices]
    for name in settings.surveys:
        survey = data.surveys[name]
        at_age, used = survey.values[:, kept], surveyed(settings, survey)[0]
        series.append(at_age[..., used])
        if (older := survey.ages >= settings.ages[1])[used].any():  # they are all in the plus group
            series[-1][..., -1] = at_age[..., older].sum(axis=-1)
    for _, earlier in _earlier(settings):
        by_year = dict(enumerate(earlier.values, earlier.first_year))
        series.append(np.tile([[by_year.get(year, np.nan)] for year in data.years[kept]], (count, 1, 1)))
    values = np.concatenate(series, axis=-1)
    sampled = np.zeros((count, kept.sum(), 0))
    if settings.composition:
        shares = np.nan_to_num(data.compositions[settings.composition].proportions[:, kept])
        of_ages, of_bins = _keys(settings, data, settings.composition)
        pooled = np.add.reduceat(shares, of_bins.argmax(axis=0), axis=-1)
        sampled = settings.sample_size * pooled * of_ages.any(axis=0)

    def padded(by_year: np.ndarray, value: float) -> np.ndarray:
        whole = np.full((count, len(years), *by_year.shape[2:]), value)
        whole[:, : by_year.shape[1]] = by_year
        return whole

    logs = np.log(np.where(values > 0, values, np.nan))
    return padded(data.catch[:, kept], 0.0), padded(sampled, 0.0), padded(logs, np.nan)
