"""Standard errors and intervals from the Hessian, by the delta method, and profile intervals beside them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from mse.conditioning.diagnostics.base import BaseFit, derived_quantities, model_years
from mse.conditioning.diagnostics.main_quantities import MAIN, Slopes, profile_intervals, run_at

_STEP = 0.01
"""In standard errors: small enough to be linear, and large against the rounding of the search for MSY."""
_WIDEST_RATIO = 20.0
_WIDEST_SHARE = 0.8
_LARGEST_LOG_ERROR = 3.0
_Z90 = norm.ppf(0.95)


class _Remark(NamedTuple):
    text: str = ""
    undetermined: bool = False


def _undetermined(cause: str) -> _Remark:
    return _Remark(f"not determined: {cause}", True)


_FLAT = _undetermined("the likelihood is flat")
_WIDE = _undetermined(f"the interval spans over a factor of {_WIDEST_RATIO:g}")
_NARROW = _Remark("too narrow: a parameter is held at its bound")


class Intervals(NamedTuple):
    table: pd.DataFrame
    """A row per parameter, then per derived quantity and year."""
    undetermined: pd.DataFrame
    """The rows that the data do not determine. Their `remark` says why."""


def intervals(base: BaseFit, level: float = 0.9, profiled: Iterable[str] = MAIN) -> Intervals:
    """Of the quantities `profiled`, the last year's row has a profile interval too."""
    z, slopes = norm.ppf((1 + level) / 2), slopes_at_optimum(base)
    table = pd.concat([_parameters(base, z), _derived(base, slopes, z)], ignore_index=True)
    profile = ["profile_low", "profile_high", "profile_remark"]
    table[profile] = np.nan, np.nan, ""
    for name, interval in profile_intervals(base, slopes, level, profiled).items():
        table.loc[table.index[table["quantity"] == name][-1], profile] = list(interval)
    columns = ["kind", "quantity", "year", "estimate", "standard_error", "low", "high", "remark", *profile]
    undetermined = table["undetermined"].to_numpy(bool)
    table = table.astype({"year": "Int64", "quantity": str, "remark": str})[columns]
    table.attrs["level"] = level
    return Intervals(table, table[undetermined])


def _as_columns(remarks: list[_Remark]) -> dict[str, list[str] | list[bool]]:
    return {"remark": [one.text for one in remarks], "undetermined": [one.undetermined for one in remarks]}


def _errors(slopes: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """From (quantity, direction) changes per standard error; NaN where flat directions count most."""
    curved, level = (np.sum(slopes[:, part] ** 2, axis=1) for part in (~flat, flat))
    return np.where(level > curved + 1e-8, np.nan, np.sqrt(curved))


def _parameters(base: BaseFit, z: float) -> pd.DataFrame:
    """Intervals are symmetric in the log where both bounds are positive, and are cut off at the bounds."""
    normal, given = base.normal, base.objective.coordinates
    values = np.array([base.optimum.estimates[name] for name in given.names], float)
    errors = _errors(normal.axes, normal.flat)
    errors[np.isin(given.names, [*normal.undetermined, *normal.on_bounds])] = np.nan
    low, high = (np.clip(normal.values(side * z * errors), given.low, given.high) for side in (-1, 1))
    remarks = [_remark(base, at, error) for at, error in enumerate(errors)]
    return pd.DataFrame(
        {"kind": "parameter", "quantity": list(given.names), "year": None, "estimate": values}
        | {"standard_error": errors * np.where(normal.logged, values, 1), "low": low, "high": high}
        | _as_columns(remarks)
    )


def _remark(base: BaseFit, at: int, error: float) -> _Remark:
    """Widths are judged at 90%, whatever level is asked for."""
    parameter, logged = base.objective.coordinates.parameters[at], base.normal.logged[at]
    if parameter.name in base.normal.on_bounds:
        bound = base.normal.on_bounds[parameter.name]
        if rest := parameter.at_rest(bound):
            return _Remark(rest)
        return _undetermined(f"on its bound, {bound:g}")
    if np.isnan(error):
        return _FLAT
    width = 2 * _Z90 * error
    room = np.log(parameter.high / parameter.low) if logged else parameter.high - parameter.low
    if logged and width > np.log(_WIDEST_RATIO):
        return _WIDE
    if width > _WIDEST_SHARE * room:
        return _undetermined("the interval is about as wide as the bounds")
    if np.isinf(room) and error > _LARGEST_LOG_ERROR:  # what has no bounds is a log
        return _undetermined(f"the standard error of this log is over {_LARGEST_LOG_ERROR:g}")
    return _Remark()


def _derived_remark(error: float, on_bound: bool) -> _Remark:
    if np.isnan(error):
        return _FLAT
    if 2 * _Z90 * error > np.log(_WIDEST_RATIO):
        return _WIDE
    return _NARROW if on_bound else _Remark()


def slopes_at_optimum(base: BaseFit) -> Slopes:
    """Differences along the axes."""
    normal = base.normal

    def logs(step: np.ndarray) -> Slopes:
        run = run_at(base, normal.values(step))
        fitted = {name: index.expected for name, index in run.prediction.indices.items()}
        parts = derived_quantities(run), fitted
        return Slopes(*({n: np.log(np.maximum(v, 1e-300)) for n, v in part.items()} for part in parts))

    count = len(normal.flat)
    slopes = Slopes(
        *({n: np.zeros((len(v), count)) for n, v in one.items()} for one in logs(0 * normal.centre))
    )
    for direction, axis in enumerate(normal.axes.T):
        step = _STEP / max(np.abs(axis).max(), 1.0)
        for found, ahead, behind in zip(slopes, logs(step * axis), logs(-step * axis), strict=True):
            for name in found:
                found[name][:, direction] = (ahead[name] - behind[name]) / (2 * step)
    return slopes


def _derived(base: BaseFit, slopes: Slopes, z: float) -> pd.DataFrame:
    """Each is positive, so its interval is symmetric in the log."""
    normal, years = base.normal, model_years(base.model).tolist()
    centre = derived_quantities(run_at(base, normal.values(0 * normal.centre)))
    values = np.concatenate(list(centre.values()))
    errors = _errors(np.concatenate(list(slopes.logs.values())), normal.flat)
    remarks = [_derived_remark(error, base.is_on_bound) for error in errors]
    spread = np.exp(np.minimum(z * errors, 100))
    table = pd.DataFrame(
        {
            "kind": "derived",
            "quantity": [name for name, series in centre.items() for _ in series],
            "year": [year for series in centre.values() for year in (years if len(series) > 1 else [None])],
        }
        | {"estimate": values, "standard_error": values * errors}
        | {"low": values / spread, "high": values * spread}
        | _as_columns(remarks)
    )
    table["high"] = table["high"].mask((table["quantity"] == "harvest_rate") & (table["high"] > 1), 1.0)
    return table[np.isfinite(values)]
