"""The figures that sum a diagnostic's table up. They need only the table."""

from math import comb

import numpy as np
import pandas as pd
from scipy.special import ndtri

SAME_OPTIMUM = 0.01
"""Two fits whose objectives differ by less than this are taken to have found the same optimum."""
TRAJECTORIES = ("spawning_biomass", "depletion", "recruitment", "harvest_rate")
YEARLY_KINDS = ("index", "mean_length", "mean_age", "catch_over_ages", "survey_over_ages")
"""Of residuals with one value a year."""


def mohns_rho(retrospective: pd.DataFrame) -> pd.DataFrame:
    """A row per quantity: the mean of peel / full fit − 1 in each peel's last year, over converged peels.

    `rho_of_all` counts the others too, since the peels that fail may be those that differ most.
    """
    quantities = [name for name in (*TRAJECTORIES, "fbar") if name in retrospective]
    full = retrospective[retrospective["peel"] == 0].set_index("year")[quantities]
    last = (retrospective["peel"] > 0) & (retrospective["year"] == retrospective["last_year"])
    ends = retrospective[last].set_index("year")
    errors = ends[quantities] / full.loc[ends.index].where(lambda values: values > 0) - 1
    sound = errors[ends["converged"].astype(bool)]
    columns = {"rho": sound.mean(), "peels": sound.count(), "rho_of_all": errors.mean()}
    return pd.DataFrame(columns).rename_axis("quantity").reset_index()


def mase(hindcast: pd.DataFrame) -> pd.DataFrame:
    """A row per index: the mean absolute log error of its predictions over that of the naive forecast.

    Under 1, the model predicts next year's index better than the last observation does. Only converged peels
    count, but in `mase_of_all`.
    """
    errors = np.log(hindcast[["predicted", "naive"]].div(hindcast["observed"], axis=0).astype(float)).abs()
    every = errors.groupby(hindcast["index"], sort=False).mean()
    sound = errors.where(hindcast["converged"].astype(bool), axis=0).groupby(hindcast["index"], sort=False)
    error, naive_error = sound["predicted"].mean(), sound["naive"].mean()
    columns = {"mase": error / naive_error, "error": error, "naive_error": naive_error}
    columns |= {"predictions": sound["naive"].count(), "mase_of_all": every["predicted"] / every["naive"]}
    return pd.DataFrame(columns).reset_index()


def runs_test(residuals: pd.DataFrame) -> pd.DataFrame:
    """A row per index, and per yearly mean of data at length or age: are there too few runs of one sign?

    `p_value` is the exact chance of so few runs or fewer, had the same signs come in a random order. If all
    have one sign, it is the chance of that from a fair coin. It is NaN where no order could give under 0.05.
    """
    series = residuals[residuals["kind"].isin(YEARLY_KINDS) & residuals["in_fit"]]
    rows = []
    for (kind, name), group in series.groupby(["kind", "name"], sort=False):
        values = group.sort_values("year")["residual"].to_numpy()
        above = values[values != 0] > 0
        runs = int(np.sum(above[1:] != above[:-1])) + bool(len(above))
        chances = _chances_of_runs(int(above.sum()), int((~above).sum()))
        p_value = min(sum(chances[: runs + 1]), 1.0) if next(filter(None, chances)) < 0.05 else np.nan
        rows.append((kind, name, len(values), np.sqrt(np.mean(values**2)), runs, p_value))
    return pd.DataFrame(rows, columns=["kind", "name", "years", "rms_residual", "runs", "p_value"])


def _chances_of_runs(above: int, below: int) -> list[float]:
    """By number of runs, from 0."""
    if not (above and below):
        return [0.0, 0.5 ** (above + below - 1)]

    def orders(runs: int) -> int:
        fewer, more = runs // 2 - 1, (runs - 1) // 2
        return comb(above - 1, fewer) * comb(below - 1, more) + comb(above - 1, more) * comb(below - 1, fewer)

    return [0.0, 0.0, *(orders(runs) / comb(above + below, above) for runs in range(2, above + below + 1))]


def profile_interval(profile: pd.DataFrame, level: float = 0.9) -> pd.DataFrame:
    """A row per parameter: its best value, and the outermost values within χ²₁ / 2 of the best objective.

    An end is NaN where the profile does not rise that far. Ends are interpolated in the root of the rise.
    """
    z, rows = ndtri((1 + level) / 2), []
    for name, group in profile[np.isfinite(profile["nll"])].groupby("parameter", sort=False):
        values, nll = (group.sort_values("value")[column].to_numpy() for column in ("value", "nll"))
        root = np.sqrt(2 * (nll - nll.min()))
        inside, ends = np.flatnonzero(root <= z), []
        for pair in ([inside[0], inside[0] - 1], [inside[-1], inside[-1] + 1]):
            ends.append(np.interp(z, root[pair], values[pair]) if 0 <= pair[1] < len(root) else np.nan)
        rows.append((name, values[root.argmin()], *ends))
    return pd.DataFrame(rows, columns=["parameter", "best", "low", "high"])
