"""Other people's assessments, imported, and run with the `catch_at_age` procedure that the import writes."""

import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from mse.catch_at_age.estimator import CatchAtAgeEstimator
from mse.inputs.schema.estimator import CatchAtAgeSettings
from validation.comparison import table

SAVED = Path(__file__).with_name("full_feedback.csv")
REPLICATES, YEARS = 20, 20
ICES = {
    "North Sea cod 2015": "cod_northsea_sam/fit_without_obj.RData",
    "North Sea cod 2021": "flstock_cod_northsea_2021/fit_without_obj.rds",
    "North Sea herring 2015": "herring_northsea_sam",
    "Irish Sea herring": "herring_irish_2023",
}
SS3 = {
    "Pacific hake": "pacific_hake_2018",
    "Iberian sardine": "iberian_sardine",
    "Western Baltic cod": "western_baltic_cod",
    "Northern hake": "northern_hake",
}
_FORMATS = {
    "First fit, median": "{:.0%}",
    "worst": "{:.0%}",
    "last": "{:+.0%}",
    "Converged": "{:.1%}",
    "As cold": "{:.1%}",
    "Error, median": "{:+.0%}",
    "log sd": "{:.2f}",
    "ms": "{:.1f}",
}


def figures(source: Path, replicates: int = REPLICATES, years: int = YEARS) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        model = mse.import_assessment(source, folder)
        keys = tomllib.loads((Path(folder) / "full_feedback.toml").read_text("utf-8"))
    rule, parameters = getattr(mse.rules, keys.pop("rule")), keys.pop("parameters", {})
    seen: list[Any] = []
    clock = []

    def watched(data: mse.rules.Observations) -> mse.rules.Decision:
        seen.append(data)
        clock.append(time.process_time())
        return rule(data, **parameters)

    procedure = mse.Procedure(keys.pop("name"), watched, **keys)
    results = mse.project(model, procedure, years=years, replicates=replicates, workers=1).squeeze()
    settings, agree = CatchAtAgeSettings(**keys["estimator"]["parameters"]), []
    for data in seen[years // 3 :: years // 3]:
        cold, warm = CatchAtAgeEstimator(settings, int(seen[-1].years[-1]))(data).whole, data.estimate
        pairs: Any = (cold.past_spawning_biomass, warm.past_spawning_biomass), (cold.past_f, warm.past_f)
        agree.append(np.all([np.isclose(a, b, rtol=0.01, atol=0).all(axis=1) for a, b in pairs], axis=0))

    lag, fitted = keys.get("data_lag", 1), seen[0].estimate.past_spawning_biomass[0]
    first = fitted / model.values("spawning_biomass")[0, :-lag][-len(fitted) :] - 1
    believed = results["estimated_spawning_biomass"].sel(years_back=1).shift(year=-lag)
    errors = np.log((believed / results["spawning_biomass"]).values)
    found = [np.median(abs(first)), abs(first).max(), first[-1], 1 - results["fit_failed"].mean()]
    found += [np.mean(agree), np.expm1(np.nanmedian(errors)), np.nanstd(errors)]
    found.append(1e3 * np.diff(clock)[1:].mean() / replicates)
    return dict(zip(_FORMATS, map(float, found), strict=True))


def measure(ices: Path, ss3: Path) -> pd.DataFrame:
    sources = {name: ices / one for name, one in ICES.items()} | {
        name: ss3 / one for name, one in SS3.items()
    }
    return pd.DataFrame([{"Stock": name, **figures(source)} for name, source in sources.items()])


def full_feedback_table() -> str:
    saved = pd.read_csv(SAVED).to_dict("records")
    rows = [[row["Stock"], *(form.format(row[key]) for key, form in _FORMATS.items())] for row in saved]
    return table(["Stock", *_FORMATS], rows)
