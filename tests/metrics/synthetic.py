"""Results and fits with the stored files' layout, made up from a surplus-production toy."""

import itertools
import json

import numpy as np
import xarray as xr

RUN = ("trial", "procedure", "replicate", "year")
AXES = {"steepness": [0.6, 0.9], "survey q": ["low", "middle", "high"]}
HOSTILE = "</script><b>=1+1 & $x_1$ é/.."
FIRST_PAST, FIRST = 1975, 2020


def by_hand(performance=None, procedures=None, **given):
    """One trial from small arrays: replicate × year, or procedure × replicate × year.

    Years start in 2020. Biomass has one more year than catch. Unless given, K is 1,000 t, B_MSY is 400 t,
    the TAC equals the catch, and the TAC before was 100 t.
    """
    yearly = {k: np.array(given.pop(k), float, ndmin=3) for k in list(given) if k in _YEARLY}
    name, example = next(iter(yearly.items()))
    count, replicates, years = *example.shape[:2], example.shape[2] - (name == "spawning_biomass")
    shape = (count, replicates, years)
    biomass = yearly.pop("spawning_biomass", np.full((count, replicates, years + 1), 500.0))
    catch = yearly.get("catch", np.full(shape, 100.0))
    flows = {
        "catch": catch,
        "tac": catch,
        "f_over_f_msy": np.full(shape, 0.5),
        "observed_index": catch,
    } | yearly
    results = _results(biomass[None], {k: v[None] for k, v in flows.items()}, ["reference"], procedures)
    results.attrs["performance"] = json.dumps(performance or {})
    for key, values in given.items():
        results[key] = results[key].copy(data=np.reshape(values, results[key].shape))
    return results


_YEARLY = ("spawning_biomass", "catch", "tac", "f_over_f_msy", "observed_index")


def with_references(results, taken=1.0, unfished=1000.0, closed=900.0):
    """With what the first release did not store, each broadcast to its dimensions."""
    flow, stock = results["tac"], results["spawning_biomass"].isel(procedure=0, drop=True)
    shares = np.full(flow.shape, np.nan)
    shares[..., :-1] = taken
    return results.assign(
        tac_taken=flow.copy(data=shares),
        dynamic_unfished_biomass=stock.copy(data=np.full(stock.shape, unfished, float)),
        closed_spawning_biomass=stock.copy(data=np.full(stock.shape, closed, float)),
    )


def with_agreed(results, b_lim=200.0, b_trigger=250.0, f_msy=0.25):
    """With reference points, one or one per trial, and an Fbar of half F/F_MSY."""
    each = np.ones(results.sizes["trial"])
    return results.assign(
        b_lim=("trial", each * b_lim),
        b_trigger=("trial", each * b_trigger),
        agreed_f_msy=("trial", each * f_msy),
        fbar=results["f_over_f_msy"] / 2,
    )


def _results(biomass, flows, trials, procedures, unfished=1000.0):
    _, count, replicates, years = biomass.shape
    flows = {k: np.pad(v, [(0, 0)] * 3 + [(0, 1)], constant_values=np.nan) for k, v in flows.items()}
    index = flows.pop("observed_index")
    each = np.ones((len(trials), replicates))
    return xr.Dataset(
        {name: (RUN, values) for name, values in flows.items()}
        | {
            "spawning_biomass": (RUN, biomass),
            "depletion": (RUN, biomass / (each * unfished)[:, None, :, None]),
            "rule_failed": (RUN, np.zeros(biomass.shape, "int8")),
            "observed_index": ((*RUN, "index"), np.stack([index, 2 * index], axis=-1)),
            "fleet_catch": ((*RUN, "fleet"), flows["catch"][..., None] * [0.75, 0.25]),
            "cell": (("trial", "replicate"), np.zeros(each.shape, int)),
            "unfished_biomass": (("trial", "replicate"), each * unfished),
            "b_msy": (("trial", "replicate"), each * unfished * 0.4),
            "msy": (("trial", "replicate"), each * unfished * 0.06),
            "level": (("trial", "replicate", "axis"), np.zeros((*each.shape, 1), int)),
            "level_name": (("trial", "axis", "level_number"), np.tile(["a", "b"], (len(trials), 1, 1))),
            "past_spawning_biomass": (
                ("trial", "fit_cell", "past_year"),
                np.tile([[1000.0, 800.0], [1000.0, 400.0]], (len(trials), 1, 1)),
            ),
            "past_catch": (("trial", "past_year"), np.full((len(trials), 2), 100.0)),
            "initial_tac": (("trial", "procedure"), np.full((len(trials), count), 100.0)),
            "last_catch": ("trial", np.full(len(trials), 100.0)),
            "perfect_knowledge": ("procedure", np.zeros(count, "int8")),
            "weight_lost": ("trial", np.zeros(len(trials))),
            "dropped_cells": ("trial", np.zeros(len(trials), int)),
        },
        coords={
            "trial": list(trials),
            "procedure": procedures or list("ABCDEFGH"[:count]),
            "replicate": np.arange(replicates),
            "year": FIRST + np.arange(years),
            "past_year": [FIRST - 2, FIRST - 1],
            "index": ["CPUE", "survey"],
            "fleet": ["trawl", "line"],
            "axis": ["steepness"],
        },
        attrs={"kind": "results", "format_version": 1, "package_version": "0.0", "seed": 1, "title": "Toy"},
    )


def _grow(biomass, unfished, rate):
    return biomass + rate * biomass * (1 - biomass / unfished)


def make_fit(axes=AXES, index_names=("CPUE", "survey")):
    random = np.random.default_rng(2)
    levels = np.array(list(itertools.product(*(range(len(v)) for v in axes.values()))), int)
    cells, years = len(levels), np.arange(FIRST_PAST, FIRST + 1)
    unfished = 800_000 * (1 + 0.15 * levels[:, -1:].sum(axis=1)) * random.uniform(0.97, 1.03, cells)
    catch = np.append(42_000 * (1.1 + np.sin(years[:-1] / 4.0) * 0.5), np.nan)
    biomass = np.tile(unfished[:, None], len(years))
    deviation = random.normal(0, 0.3, len(years))
    for y in range(1, len(years)):
        biomass[:, y] = _grow(biomass[:, y - 1], unfished, 0.3) * np.exp(deviation[y] / 10) - catch[y - 1]
    seen = (years[:, None] >= 1990 + 8 * np.arange(len(index_names))) & (years[:, None] < FIRST)
    fitted = np.where(seen, (biomass / biomass.mean(axis=1, keepdims=True))[..., None], np.nan)
    observed = np.broadcast_to(fitted[0] * random.lognormal(0, 0.2, seen.shape), fitted.shape)
    bins = np.array([np.arange(10.0, 50, 5), [*range(6), np.nan, np.nan]])
    shares = np.exp(-0.5 * ((np.arange(8) - 3) / 1.5) ** 2) * np.where(np.isnan(bins), np.nan, 1)
    shares = np.tile(shares / np.nansum(shares, axis=1, keepdims=True), (cells, 1, 1))
    weight = random.uniform(0.5, 1.5, cells)
    described = [
        {"name": name, "variable": f"axis_{n}", "levels": values, "prior": [1 / len(values)] * len(values)}
        | {"weighting": "posterior" if n else "prior", "stratify": True}
        for n, (name, values) in enumerate(axes.items())
    ]
    by_year, by_index = ("cell", "year"), ("cell", "year", "index")
    return xr.Dataset(
        {f"axis_{n}": ("cell", np.array(v)[levels[:, n]]) for n, v in enumerate(axes.values())}
        | {
            "spawning_biomass": (by_year, biomass),
            "depletion": (by_year, biomass / unfished[:, None]),
            "recruitment": (by_year, unfished[:, None] * 1e3 * np.exp(deviation)),
            "recruitment_deviation": (by_year, np.tile(np.where(seen[:, 0], deviation, np.nan), (cells, 1))),
            "catch": (by_year, np.tile(catch, (cells, 1))),
            "catch_shortfall": (by_year, np.zeros(biomass.shape)),
            "harvest_rate": (by_year, catch / biomass),
            "unfished_biomass": ("cell", unfished),
            "msy": ("cell", unfished * 0.06),
            "b_msy": ("cell", unfished * 0.4),
            "nll": ("cell", -np.log(weight)),
            "converged": ("cell", np.ones(cells, bool)),
            "max_gradient": ("cell", random.uniform(1e-7, 1e-5, cells)),
            "weight": ("cell", weight / weight.sum()),
            "status": ("cell", ["converged"] * cells),
            "index_sigma": (("cell", "index"), np.full((cells, len(index_names)), 0.2)),
            "observed_index": (by_index, observed),
            "fitted_index": (by_index, fitted),
            "index_error": (by_index, fitted * 0 + 0.2),
            "observed_composition": (("cell", "composition", "bin"), shares * random.uniform(0.9, 1.1, 8)),
            "fitted_composition": (("cell", "composition", "bin"), shares),
            "composition_bin": (("composition", "bin"), bins),
            "composition_kind": ("composition", ["length", "age"]),
        },
        coords={"year": years, "index": list(index_names), "composition": ["trawl lengths", "line ages"]},
        attrs={"kind": "fit", "model_name": "Toy stock", "axes": json.dumps(described), "notes": "[]"},
    ), levels


def make_study(
    procedures=("Low catch", "High catch", "Follow the index", "Perfect"),
    trials=("reference", "poor recruitment"),
    replicates=60,
    years=12,
    axes=AXES,
    performance=None,
):
    """(results, fit). A procedure named "Perfect" is marked as having perfect knowledge."""
    fit, levels = make_fit(axes)
    random = np.random.default_rng(1)
    cell = np.arange(replicates) % len(levels)
    unfished = fit["unfished_biomass"].values[cell]
    shape = (len(trials), len(procedures), replicates)
    biomass = np.empty((*shape, years + 1))
    biomass[..., 0] = fit["spawning_biomass"].values[cell, -1]
    flows = {name: np.empty((*shape, years)) for name in _YEARLY[1:]}
    number = np.arange(len(procedures))[:, None]
    rate = 0.3 * (0.8 + 0.4 * levels[cell, :1].sum(axis=1)) * 0.85 ** np.arange(len(trials))[:, None, None]
    for y in range(years):
        now = biomass[..., y]
        index = now / unfished * random.lognormal(0, 0.2, replicates)
        tac = np.where(
            number < 2, 35_000 + 35_000 * number, index * (70_000 + 45_000 * (number * 0.618 % 1.5))
        )
        tac = np.where(np.array(procedures)[:, None] == "Perfect", 0.15 * now, tac)
        catch = np.minimum(tac, 0.6 * now)
        for name, values in zip(flows, (catch, tac, catch / now / 0.15, index), strict=True):
            flows[name][..., y] = values
        biomass[..., y + 1] = (_grow(now, unfished, rate) - catch) * random.lognormal(0, 0.08, replicates)
    results = _results(biomass, flows, trials, list(procedures), unfished)
    width = max(map(len, axes.values()), default=0)
    labels = np.array([[*map(str, v), *[""] * (width - len(v))] for v in axes.values()], str)
    past = fit.isel(year=slice(-1))

    def each_trial(dimensions, values):
        return ("trial", *dimensions), np.stack([values] * len(trials))

    results = results.drop_dims(["axis", "past_year"]).assign_coords(
        axis=np.array(list(axes), str), past_year=past["year"].values
    )
    results = results.assign(
        cell=each_trial(["replicate"], cell),
        level=each_trial(["replicate", "axis"], levels[cell]),
        level_name=each_trial(["axis", "level_number"], labels.reshape(len(axes), width)),
        past_spawning_biomass=each_trial(["fit_cell", "past_year"], past["spawning_biomass"].values),
        past_catch=each_trial(["past_year"], past["catch"].values[0]),
        initial_tac=results["initial_tac"] * 400,
        perfect_knowledge=("procedure", (np.array(procedures) == "Perfect").astype("int8")),
    )
    inputs = {
        "experiment": {"years": years, "replicates": replicates},
        "procedures": [{"name": name, "rule": "toy", "parameters": {"gain": 0.5}} for name in procedures],
        "models": {trial: {"name": "Toy stock"} for trial in trials},
        "data": {"catch.csv": "0123456789abcdef" * 4},
    }
    results.attrs |= {
        "title": "A toy study",
        "model_name": "Toy stock",
        "command": "mse run toy.toml -o out --seed 1",
        "notes": json.dumps(["All of these data are simulated."]),
        "versions": json.dumps({"numpy": np.__version__}),
        "inputs": json.dumps(inputs),
        "performance": json.dumps(performance or {}),
    }
    return results, fit
