"""Several runs as the cells of one operating model.

Rules must see the same data in every cell. So the set has every run's indices and samples, and a run that
lacks one borrows its gear from the first that has it.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from mse.errors import Problems
from mse.importers.assessment import Assessment, Findings, ModelRun
from mse.operating_model.cell import OF_CELLS

Abundance = Callable[[xr.Dataset], np.ndarray]
"""From a run's dataset to what its indices follow: (year of catch, index)."""
_SHAPE = {"age": "ages", "season": "seasons", "area": "areas", "sex": "sexes", "morph": "morphs"}
_CALENDAR = (
    "season_length",
    "spawning_time",
    "settlement_time",
    "catch_equation",
    "fleet_area",
    "recruitment_lag",
)
_DESCRIBE_AN_INDEX = ("observed_index", "index_season", "index_timing", "index_is_mean", "index_area")
_PLAIN_CATCH = {"retention": 1.0, "discard_survival": 0.0}


def require_alike(runs: Sequence[Assessment]) -> None:
    problems = Problems()
    for run in runs[1:]:
        differences = list(_differences(runs[0].dataset, run.dataset))
        differences += ["the ages of Fbar"] * (run.suggested.fbar_ages != runs[0].suggested.fbar_ages)
        if not isinstance(run, ModelRun) and _surveys(run.dataset) != _surveys(runs[0].dataset):
            differences.append("the surveys that have values in their years")
        if differences:
            problems.add(
                f"{run.files[0]}: cannot be in one reference set with {runs[0].name}, as they differ in "
                f"{'; '.join(differences)}. Import it on its own, as a study of its own"
            )
    problems.raise_any()


def _differences(first: xr.Dataset, other: xr.Dataset) -> Iterator[str]:
    if (ends := (int(other["year"][-2]), int(first["year"][-2])))[0] != ends[1]:
        yield f"their last years ({ends[0]} and {ends[1]})"
    if fleets := sorted(set(first["fleet"].values.tolist()) ^ set(other["fleet"].values.tolist())):
        yield f"their fleets ({', '.join(fleets)})"
    shapes = [axis for axis in _SHAPE if first.sizes.get(axis, 1) != other.sizes.get(axis, 1)]
    yield from (
        f"the number of {_SHAPE[a]} ({other.sizes.get(a, 1)} and {first.sizes.get(a, 1)})" for a in shapes
    )
    if first.attrs != other.attrs:
        same_numbers = first.attrs["numbers_units"] == other.attrs["numbers_units"]
        yield "the measure of spawning output" if same_numbers else "the units of numbers"
    if not (fleets or shapes):
        other = other.sel(fleet=first["fleet"])
        shared = (name for name in _CALENDAR if name in first)
        yield from (name.replace("_", " ") for name in shared if not _agree(first[name], other[name]))


def _surveys(dataset: xr.Dataset) -> list[list[str]]:
    return [dataset[axis].values.tolist() for axis in ("survey", "index") if axis in dataset.coords]


def _agree(one: xr.DataArray, other: xr.DataArray) -> bool:
    """Where both have values."""
    if one.dtype.kind != "f" or one.shape != other.shape:
        return np.array_equal(one, other)
    return not (np.abs(one.values - other.values) > 1e-4 * np.abs(one.values)).any()


def combine(runs: Sequence[Assessment], abundance: Abundance, findings: Findings) -> xr.Dataset:
    if len(runs) == 1:
        return runs[0].dataset
    start, fleets = max(int(run.dataset["year"][0]) for run in runs), runs[0].dataset["fleet"]
    if any(run.dataset["year"][0] < start for run in runs):
        findings.note(f"The runs start in different years, so the past is kept from {start}.")
    datasets = [run.dataset.sel(year=slice(start, None), fleet=fleets) for run in runs]
    if any("retention" in one for one in datasets):
        datasets = [
            one.assign(_PLAIN_CATCH | {"discard_weight": one["catch_weight"]} | dict(one)) for one in datasets
        ]
    if not all("mean_length" in one for one in datasets):
        datasets = [one.drop_vars(["mean_length", "length_sd"], errors="ignore") for one in datasets]
    if not isinstance(runs[0], ModelRun):
        return _with_shared_surveys(datasets, runs, findings)
    indices, names = _union(datasets, "index", _same_index)
    datasets = [_renamed(one, own) for one, own in zip(datasets, names, strict=True)]
    compositions, _ = _union(datasets, "composition", _same_samples)

    cells = []
    for at, (run, dataset) in enumerate(zip(runs, datasets, strict=True)):
        cell = dataset.drop_dims(["index", "composition", "bin"], errors="ignore")
        cell = cell.assign(assessed_catch=cell.get("assessed_catch", cell["reported_catch"]))
        if indices:
            cell = _fitted(cell.merge(_own_or_borrowed(indices, at, "index")), indices, at, abundance)
        if compositions:
            cell = cell.merge(_own_or_borrowed(compositions, at, "composition"))
        if lacking := [name for name, held in (indices | compositions).items() if at not in held]:
            findings.note(
                f"{run.name} lacks {', '.join(lacking)}. It borrows the gear of the first run with each, "
                "and an index's catchability and errors are fitted to its own history."
            )
        cells.append(cell)
    _note_catches(cells, runs, findings)
    _note_bycatch(runs, findings)
    return _stacked(cells, [run.cell_count for run in runs])


def _with_shared_surveys(
    datasets: Sequence[xr.Dataset], runs: Sequence[Assessment], findings: Findings
) -> xr.Dataset:
    """Every run was given the same surveys. Their sums over ages are with the first run's weights."""
    seen = datasets[0].get("observed_index")
    if seen is not None:
        datasets = [
            one.assign(index_residual=one["index_residual"] + np.log(seen / one["observed_index"]))
            for one in datasets
        ]
    _note_catches(datasets, runs, findings)
    return _stacked(datasets, [run.cell_count for run in runs])


def _same_index(one: xr.Dataset, other: xr.Dataset) -> bool:
    described = [name for name in _DESCRIBE_AN_INDEX if name in one]
    shared = np.isfinite(one["observed_index"].values) & np.isfinite(other["observed_index"].values)
    has_data = (
        np.isfinite(one["observed_index"].values).any() or np.isfinite(other["observed_index"].values).any()
    )
    return all(_agree(one[name], other[name]) for name in described) and shared.any() == has_data


def _same_samples(one: xr.Dataset, other: xr.Dataset) -> bool:
    bins, others = (part["composition_bin"].dropna("bin").values for part in (one, other))
    sampled = ("composition_fleet", "composition_index", "composition_season")
    return np.array_equal(bins, others) and all(_agree(one[name], other[name]) for name in sampled)


def _union(
    datasets: Sequence[xr.Dataset], axis: str, same: Callable[[xr.Dataset, xr.Dataset], bool]
) -> tuple[dict[str, dict[int, xr.Dataset]], list[dict[str, str]]]:
    """Each series, by the runs that have it; and each run's new names, as namesakes get a number."""
    union: dict[str, dict[int, xr.Dataset]] = {}
    names: list[dict[str, str]] = [{} for _ in datasets]
    bins = max(one.sizes.get("bin", 0) for one in datasets)
    for at, dataset in enumerate(datasets):
        along = dataset[[name for name, values in dataset.data_vars.items() if axis in values.dims]]
        if "bin" in along.dims:
            along = along.pad(bin=(0, bins - along.sizes["bin"]))
            along["composition_key"] = along["composition_key"].fillna(0.0)
        for own in dataset[axis].values.tolist() if axis in dataset.coords else ():
            series, name, number = along.sel({axis: own}, drop=True), own, 1
            while name in union and (at in union[name] or not same(next(iter(union[name].values())), series)):
                number += 1
                name = f"{own}_{number}"
            union.setdefault(name, {})[at], names[at][own] = series, name
    return union, names


def _renamed(dataset: xr.Dataset, indices: dict[str, str]) -> xr.Dataset:
    if "composition_index" not in dataset:
        return dataset
    sampled = [indices.get(name, name) for name in dataset["composition_index"].values.tolist()]
    return dataset.assign(composition_index=("composition", sampled))


def _own_or_borrowed(union: dict[str, dict[int, xr.Dataset]], run: int, axis: str) -> xr.Dataset:
    observed, series = f"observed_{axis}", []
    for held in union.values():
        first, *others = held.values()
        values = first[observed].values
        for other in others:
            values = np.where(np.isnan(values), other[observed].values, values)
        series.append(held.get(run, first).assign({observed: (first[observed].dims, values)}))
    return xr.concat(series, axis, data_vars="all", join="exact").assign_coords({axis: list(union)})


def _fitted(
    cell: xr.Dataset, indices: dict[str, dict[int, xr.Dataset]], run: int, abundance: Abundance
) -> xr.Dataset:
    """With q and residuals for the indices that it borrows."""
    observed = cell["observed_index"].transpose("year", "index").values[:-1]
    borrowed = np.array([run not in held for held in indices.values()]) & np.isfinite(observed).any(axis=0)
    if not borrowed.any():
        return cell
    followed = abundance(cell)[:, borrowed].clip(1e-300) ** cell["abundance_exponent"].values[borrowed]
    log_q = np.log(observed[:, borrowed] / followed)
    q, residual = (
        cell["catchability"].values.copy(),
        cell["index_residual"].transpose("year", "index").values.copy(),
    )
    q[borrowed], residual[:-1, borrowed] = (
        np.exp(np.nanmean(log_q, axis=0)),
        log_q - np.nanmean(log_q, axis=0),
    )
    return cell.assign(catchability=("index", q), index_residual=(("year", "index"), residual))


def _note_catches(cells: Sequence[xr.Dataset], runs: Sequence[Assessment], findings: Findings) -> None:
    catches = np.array([cell["reported_catch"].sum("fleet").values[:-1] for cell in cells])
    if (gap := np.abs(catches - catches[0]).sum(axis=1).max() / (catches[0].sum() or 1)) > 0.01:
        findings.note(
            f"The runs' catches differ by up to {gap:.0%} of the total. Rules see those of {runs[0].name}, "
            "and a future TAC is true catch in every run."
        )


def _note_bycatch(runs: Sequence[Assessment], findings: Findings) -> None:
    for fleet in dict.fromkeys(name for run in runs for name in run.suggested.fixed_f):
        f = [run.suggested.fixed_f.get(fleet, 0.0) for run in runs]
        if max(f) > 1.05 * min(f):
            findings.warn(
                f"projection.fixed_f: the F of {fleet} is from {min(f):.3g} to {max(f):.3g} among the runs, "
                "but in the future all have the same."
            )


def _stacked(runs: Sequence[xr.Dataset], cells: Sequence[int]) -> xr.Dataset:
    """What only some runs have takes its default in the rest."""
    variables = {}
    for name in dict.fromkeys(str(name) for run in runs for name in run.data_vars):
        parts = [run[name] if name in run else xr.DataArray(OF_CELLS[name].default) for run in runs]
        if "cell" in OF_CELLS[name].axes:
            parts = [
                part if "cell" in part.dims else part.expand_dims(cell=count)
                for part, count in zip(parts, cells, strict=True)
            ]
            parts = [xr.concat(xr.broadcast(*parts, exclude=["cell"]), "cell", join="exact")]
        variables[name] = parts[0].variable
    return xr.Dataset(variables, runs[0].coords, runs[0].attrs)
