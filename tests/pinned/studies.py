"""Seeded results that no change may move by accident. `python -m tests.pinned.studies` writes them again.

Every shipped experiment is run with few replicates, and so are the trickier projection options. The search is
replaced by stored estimates, since where it stops differs in the last digits between processors. For the same
reason there are no draws. Write the pins again only when a shipped study changes, or for a corrected
result that docs/upgrading.md lists.
"""

import json
import tempfile
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
import tomli_w

import mse
from mse.conditioning.search.fitting import Optimum, SearchResult
from tests.support import ROOT, constant

PINS, ESTIMATES = Path(__file__).with_name("results.json"), Path(__file__).with_name("estimates.json")
VARIABLES = (
    *(
        "spawning_biomass",
        "depletion",
        "recruitment",
        "catch",
        "tac",
        "harvest_rate",
        "f_over_f_msy",
        "tac_taken",
    ),
    *("fleet_catch", "observed_index", "dynamic_unfished_biomass", "closed_spawning_biomass"),
    *("msy", "b_msy", "cell", "past_spawning_biomass", "past_catch", "initial_tac"),
)
LARGEST_GRID = 50
REFITTED = ("full_feedback",)

_YARDSTICK = {"name": "MSY rate", "reference": "msy_rate", "parameters": {"fraction": 0.8}}
_BY_LENGTH = """
import numpy as np

def by_length(data, *, composition):
    samples = data.compositions[composition]
    length = np.nan_to_num(samples.proportions[:, -1] @ samples.bins, nan=20)
    return 400 * length + 20 * np.nansum(data.catch, axis=1) ** 0.5
"""
_EFFORT = {"fleet": "S2", "reference_year": 2018, "linear": 0.3, "quadratic": 0.05}
OPTIONS = {
    "options of recruitment and catch": {
        "model": "../operating_models/alfonsino_west/model.toml",
        "set": {"projection.recruitment_sigma": 0.5},
        "procedures": [constant(0), constant(9000), _YARDSTICK],
        "trials": {
            "correlated": {"projection.recruitment_autocorrelation": 0.7, "projection.random_cohorts": 4},
            "no random cohort": {
                "projection.recruitment_autocorrelation": -0.3,
                "projection.random_cohorts": 0,
            },
            "poor years": {
                "projection.recruitment_multiplier": {"2019": 0.5, "2024": 1.1, "interpolate": True}
            },
            "noisy start": {"projection.initial_noise": {"ages": [2, 9], "sigma": 0.3}},
            "ricker": {"recruitment.form": "ricker", "recruitment.depensation": 0.05},
            "event": {"mortality_events.x": {"year": 2021, "proportion": 0.4, "ages": [0, 6]}},
            "implementation": {"projection.implementation_sigma": 0.2, "projection.implementation_bias": 0.9},
            "unreported": {
                "catch.multiplier": {"2010": 1.1, "2022": 1.3},
                "fleets.S1.catch_multiplier": {"2023": 1.2},
            },
            "overcatch": {
                "projection.catch_multiplier": {"2021": 1.2},
                "projection.fixed_catch": {"other": 150},
            },
            "ceiling": {
                "projection.max_harvest_rate": 0.3,
                "projection.catch_split": {"years": [2005, 2018]},
            },
            "drift": {
                "indices.S2.catchability_drift": 0.02,
                "indices.S1.catchability_drift": -0.01,
                "indices.S1.drift_form": "linear",
                "indices.S2.catchability_multiplier": {"2012": 0.8, "2022": 1.3},
                "projection.indices": {
                    "S2": {"interval": 2, "catchability_multiplier": {"2024": 1.2}, "fleet": "S2"}
                },
            },
            "hyperstable": {
                "indices.S2.abundance_exponent": 0.7,
                "indices.S2.selectivity_exponent": 0.5,
                "indices.S2.standardise_ages": [8, 12],
                "indices.S2.effort": _EFFORT,
                "projection.indices": {"S2": {"min_sigma": 0.6, "autocorrelation": 0.5}},
            },
        },
    },
    "a grid over the future": {
        "model": "../operating_models/alfonsino_west/model.toml",
        "grid": True,
        "set": {"grid.sigma": {"path": "projection.recruitment_sigma", "values": [0.2, 0.6]}},
        "procedures": [constant(3000), _YARDSTICK],
    },
    "options of selectivity and samples": {
        "model": "../operating_models/horse_mackerel/model.toml",
        "procedures": [
            {"name": name, "rule": "rule.py:by_length", "parameters": {"composition": name}}
            for name in ("autumn", "midwater")
        ],
        "trials": {
            "older curves": {"projection.selectivity_years": [1995, 2010]},
            "noise": {
                "projection.selectivity.demersal": {"sigma": 0.3, "age_correlation": 0.6, "block_years": 3},
                "projection.selectivity.midwater": {
                    "sigma": 0,
                    "targeting": {"age": 4, "years": [2000, 2015]},
                },
                "projection.compositions.autumn.sample_size": 300,
            },
        },
    },
}
STUDIES = [*sorted(path.stem for path in (ROOT / "experiments").glob("*.toml")), *OPTIONS]


def _experiment(study, folder):
    """In a copy of the shipped files."""
    experiments = mse.init(folder) / "experiments"
    document = OPTIONS.get(study) or tomllib.loads((experiments / f"{study}.toml").read_text("utf-8"))
    document = {"format": 1, "years": 8, **document, "replicates": 20}
    document.pop("draws", None)
    model = tomllib.loads((experiments / document["model"]).read_text("utf-8"))
    if (
        np.prod([len(axis.get("values") or axis["levels"]) for axis in model.get("grid", {}).values()])
        > LARGEST_GRID
    ):
        document["grid"] = False
    (experiments / "rule.py").write_text(_BY_LENGTH)
    (experiments / "pinned.toml").write_text(tomli_w.dumps(document), "utf-8")
    return experiments / "pinned.toml", Path(document["model"]).parent.name


def checksums(study, folder):
    """For each trial and variable, a sum in which every number has its own weight."""
    experiment, stock = _experiment(study, folder)
    stored = json.loads(ESTIMATES.read_text())[stock]

    def fit(objective, *arguments, **options):
        estimates = {one.name: stored.get(one.name, one.start) for one in objective.coordinates.parameters}
        return SearchResult(Optimum(estimates, 0.0, 0.0, True, "converged", True, 0), None)

    with mock.patch("mse.conditioning.search.chains.fit", fit), mock.patch("mse.workflows.reporting.rebuild"):
        results = mse.run(experiment, folder / "out", workers=1)

    def checksum(values):
        return float(
            np.nansum(values.ravel() * (1.5 + np.sin(np.arange(values.size)))) + np.isnan(values).mean()
        )

    with results:
        return {
            trial: {name: checksum(results[name].sel(trial=trial).values.astype(float)) for name in VARIABLES}
            for trial in results.trial.values.tolist()
        }


def _estimates(model):
    fit = mse.condition(model, overrides={"jittered_starts": 0}, workers=1)
    return {
        name: float(f"{value:.5g}")
        for name, value in zip(fit.parameter.values.tolist(), fit.estimate.values[0], strict=True)
    }


def _write(path, by_name):
    path.write_text(
        "{\n"
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(one)}" for name, one in by_name.items())
        + "\n}\n"
    )


if __name__ == "__main__":
    if not ESTIMATES.exists():
        _write(
            ESTIMATES,
            {
                path.parent.name: _estimates(path)
                for path in sorted(ROOT.glob("operating_models/*/model.toml"))
            },
        )
    with tempfile.TemporaryDirectory() as scratch:
        _write(PINS, {study: checksums(study, Path(scratch, study)) for study in STUDIES})
