"""Residuals of the indices, the compositions and the tag recaptures, in one table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.conditioning.likelihood.assessment import ModelRun
from mse.conditioning.likelihood.compositions import LEAST_PROPORTION, Likelihood
from mse.conditioning.observations import implied_sample_sizes
from mse.conditioning.summary import observed_at_age

_COLUMNS = ["kind", "name", "year", "bin", "observed", "fitted", "residual", "in_fit"]


def residuals(run: ModelRun) -> pd.DataFrame:
    """A row per observation. Each residual is observed less fitted, over the sd that its likelihood implies.

    `kind` is "index", "length" or "age" (a bin's proportion), "mean_length" or "mean_age" (a sample's mean),
    "tags" (recaptures), "catch_at_age" or "survey". For the last three, `bin` is the age.
    "catch_over_ages" and "survey_over_ages" are a year's residuals summed, over the root of their number.
    """
    tables = [*_indices(run), *_compositions(run), *_tags(run), *_at_age(run)]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return table.reindex(columns=_COLUMNS).astype({"kind": str, "name": str, "year": int, "in_fit": bool})


def _table(kind: str, name: str, kept: np.ndarray, **columns: object) -> pd.DataFrame:
    spread = {key: np.broadcast_to(np.asarray(value), kept.shape)[kept] for key, value in columns.items()}
    return pd.DataFrame({"kind": kind, "name": name, **spread})


def _indices(run: ModelRun) -> Iterator[pd.DataFrame]:
    for name, series in run.model.data.indices.items():
        term, fit = run.assessment.indices[name], run.prediction.indices[name]
        yield _table(
            "index",
            name,
            np.isfinite(series.value),
            year=run.model.spec.span,
            observed=series.value,
            fitted=fit.expected,
            residual=np.log(series.value / fit.expected) / fit.sigma,
            in_fit=term.counted * term.weights > 0,
        )


def _at_age(run: ModelRun) -> Iterator[pd.DataFrame]:
    spec = run.model.spec
    for term, observed in observed_at_age(run.model).items():
        fit, (table, _, name) = run.prediction.at_age[term], term.partition(".")
        rows = _table(
            "survey" if table == "surveys" else table,
            name,
            np.isfinite(observed),
            year=spec.span[0] + np.arange(len(observed))[:, None],
            bin=np.arange(spec.plus_group + 1.0),
            observed=observed,
            fitted=fit.expected,
            residual=np.log(observed / fit.expected) / fit.sigma,
            in_fit=table != "surveys" or spec.surveys[name].likelihood_weight > 0,
        )
        yield rows
        by_year = rows.groupby("year", as_index=False).agg(
            residual=("residual", lambda values: values.sum() / np.sqrt(len(values))),
            in_fit=("in_fit", "all"),
        )
        yield by_year.assign(kind=f"{'survey' if table == 'surveys' else 'catch'}_over_ages", name=name)


def _compositions(run: ModelRun) -> Iterator[pd.DataFrame]:
    years = np.array(run.model.spec.span)
    for name, data in run.model.data.compositions.items():
        given, fit = run.model.spec.compositions[name], run.prediction.compositions[name]
        observed, expected = data.proportions, np.asarray(fit.expected) + LEAST_PROPORTION
        sampled, in_fit = data.sample_size > 0, given.likelihood_weight > 0
        sizes = data.sample_size if given.likelihood == "multinomial" else implied_sample_sizes(run, name)
        by_bin = _standardised(given.likelihood, observed, expected, sizes[:, None], float(fit.sigma))
        yield _table(
            given.kind,
            name,
            np.broadcast_to(sampled[:, None], observed.shape),
            year=years[:, None],
            bin=data.bins,
            observed=observed,
            fitted=fit.expected,
            residual=by_bin,
            in_fit=in_fit & np.isfinite(by_bin),
        )
        widths = np.diff(data.bins)
        middles = data.bins + (given.kind == "length") * np.append(widths, widths[-1]) / 2
        seen, mean = observed @ middles, np.asarray(fit.expected) @ middles
        variance = np.sum(expected * (middles - mean[:, None]) ** 2, axis=1)
        residual = (seen - mean) * np.sqrt(sizes / variance)
        columns = {"observed": seen, "fitted": mean, "residual": residual, "in_fit": in_fit}
        yield _table(f"mean_{given.kind}", name, sampled, year=years, **columns)


def _standardised(
    likelihood: Likelihood, observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray, sigma: float
) -> np.ndarray:
    """Pearson's for the multinomial. Punt and Kennedy's likelihood leaves out empty bins."""
    if likelihood == "multinomial":
        return (observed - expected) * np.sqrt(
            sizes / (expected * np.maximum(1 - expected, LEAST_PROPORTION))
        )
    if likelihood == "square_root":
        return (np.sqrt(observed) - np.sqrt(expected)) / sigma
    return np.sqrt(expected) * np.log(np.where(observed > 0, observed, np.nan) / expected) / sigma


def _tags(run: ModelRun) -> Iterator[pd.DataFrame]:
    spec, data = run.model.spec, run.model.data.tags
    term, fit = run.assessment.tags, run.prediction.tags
    if data is None or term is None or fit is None or not (spec.tags and spec.tags.recaptures):
        return
    for position, name in enumerate(spec.fleets if spec.tags.by_fleet else ["all fleets"]):
        observed, expected = data.recaptured[:, position], np.asarray(fit.expected)[:, position]
        if spec.tags.likelihood == "poisson":
            residual = (observed - expected) / np.sqrt(expected + 1e-12)
        else:
            residual = (np.sqrt(observed) - np.sqrt(expected)) / term.sigma
        yield _table(
            "tags",
            name,
            data.fitted & (observed + expected > 0),
            year=np.array(spec.span)[:, None],
            bin=np.arange(spec.plus_group + 1.0),
            observed=observed,
            fitted=expected,
            residual=residual,
            in_fit=spec.tags.likelihood_weight > 0,
        )
