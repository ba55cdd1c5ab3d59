"""How each index will be observed, going by its past."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.importers.assessment import Findings
from mse.operating_model.autocorrelation import residual_correlation

_FEW = 5
_LEAST_SIGMA = 0.05
_RECENT = 6
_NOTED = 0.05


@dataclass(frozen=True)
class IndexHistory:
    name: str
    years: np.ndarray
    """Those with a value."""
    expected: np.ndarray
    """In those years, over the cells."""
    sigma: np.ndarray
    """(cell,), as are the next two."""
    autocorrelation: np.ndarray
    noise: np.ndarray
    """The sd of its log about that of spawning biomass."""

    @property
    def interval(self) -> int:
        return max(1, round(float(np.median(np.diff(self.years[-_RECENT:]))))) if len(self.years) > 1 else 1

    def has_ended(self, last_year: int) -> bool:
        """Whether it has missed two turns, or for a yearly index three."""
        return not len(self.years) or last_year - self.years[-1] >= self.interval + max(self.interval, 2)


def with_realised_errors(dataset: xr.Dataset, findings: Findings) -> xr.Dataset:
    """With each index's q and standard errors set by its residuals, unless those are too few to tell.

    Residuals that do not average zero, as where seasons share one q, would make the index jump in the future.
    """
    if "index_residual" not in dataset:
        return dataset
    residual, sigma = dataset["index_residual"], dataset["index_sigma"].clip(1e-3)
    offset = (residual.sum("year") / residual.count("year").clip(1)) * (residual.count("year") >= _FEW)
    residual = residual - offset
    largest = abs(offset).max([axis for axis in offset.dims if axis != "index"])
    if moved := largest["index"].values[largest.values > _NOTED].tolist():
        findings.note(
            f"The assessment's residuals do not average zero for {', '.join(moved)}. So that rules see no "
            f"jump, future q is moved to their mean, by up to {np.expm1(largest.max().item()):.0%}."
        )
    realised, assumed = (
        np.sqrt((one**2).sum("year") / one.count("year").clip(1)) for one in (residual, sigma)
    )
    is_telling = (residual.count("year") >= _FEW) & (realised >= _LEAST_SIGMA)
    return dataset.assign(
        catchability=dataset["catchability"] * np.exp(offset),
        index_residual=residual,
        index_sigma=sigma / assumed * xr.where(is_telling, realised, np.maximum(realised, assumed)),
    )


def implied_sample_size(observed: np.ndarray, expected: np.ndarray) -> float:
    """Of (year, bin): the harmonic mean of McAllister and Ianelli's (1997) effective sizes, 1 or more."""
    observed, expected = (one / one.sum(axis=1, keepdims=True).clip(1e-300) for one in (observed, expected))
    variances = np.sum(expected * (1 - expected), axis=1).clip(1e-12)
    return max(1 / max(float(np.mean(np.sum((observed - expected) ** 2, axis=1) / variances)), 1e-12), 1.0)


def index_histories(dataset: xr.Dataset) -> list[IndexHistory]:
    if "index" not in dataset.coords:
        return []

    def by_cell(name: str) -> np.ndarray:
        values = dataset[name] if "cell" in dataset[name].dims else dataset[name].expand_dims("cell")
        return values.transpose(..., "cell", "year").values

    histories, biomass = [], by_cell("spawning_biomass")
    columns = (
        dataset["observed_index"].transpose("index", "year").values,
        by_cell("index_sigma"),
        by_cell("index_residual"),
    )
    for name, observed, sigma, residual in zip(dataset["index"].values.tolist(), *columns, strict=True):
        seen = np.isfinite(observed)
        histories.append(
            IndexHistory(
                name=name,
                years=dataset["year"].values[seen],
                expected=np.nanmean(observed[seen] * np.exp(-residual[:, seen]), axis=0),
                sigma=np.sqrt(np.nansum(sigma**2, axis=1) / np.isfinite(sigma).sum(axis=1).clip(1)),
                autocorrelation=np.array([residual_correlation(one) for one in residual]),
                noise=np.log(observed / biomass)[:, seen].std(axis=1)
                if seen.sum() >= _FEW
                else np.full(1, np.inf),
            )
        )
    return histories


def best_index(
    histories: list[IndexHistory], last_year: int, unfitted: frozenset[str]
) -> IndexHistory | None:
    """Of those that go on and were fitted, the one that has followed spawning biomass most closely."""

    def rank(index: IndexHistory) -> tuple[int, bool, float]:
        ended = (last_year - int(index.years[-1])) * index.has_ended(last_year)
        return ended, index.name in unfitted, float(index.noise.mean())

    return min((index for index in histories if len(index.years)), key=rank, default=None)
