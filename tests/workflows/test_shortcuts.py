"""`mse shortcut`, on a small run of the shipped experiment."""

import sys
import tomllib

import numpy as np
import pytest
import tomli_w
import xarray as xr

import mse
from mse.cli import main


@pytest.fixture
def experiment(tmp_path):
    """With the assessment alone, which counts half of the spawners and is fitted every other year."""
    path = mse.init(tmp_path) / "experiments" / "full_feedback.toml"
    procedure = tomllib.loads(
        (tmp_path / "procedures/simulated_demersal/full_feedback.toml").read_text("utf-8")
    )
    settings = procedure["estimator"]["parameters"]
    settings |= {"fecundity": [value / 2 for value in settings["fecundity"]], "mean_years": 2}
    study = tomllib.loads(path.read_text("utf-8")) | {"procedures": [procedure | {"interval": 2}]}
    path.write_text(tomli_w.dumps(study | {"replicates": 10}), "utf-8")
    return path


@pytest.mark.slow
def test_the_written_shortcut_has_the_errors_and_is_the_one_that_ran(
    experiment, tmp_path, monkeypatch, capsys
):
    out = tmp_path / "out"
    words = ["mse", "shortcut", str(experiment), "-o", str(out), "--no-figures", "--workers", "1"]
    monkeypatch.setattr(sys, "argv", words)
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
    file, results = out / "shortcuts" / "full_feedback.toml", xr.load_dataset(out / "results.nc")
    written = tomllib.loads(file.read_text("utf-8"))
    found, full = written["estimator"]["parameters"], results.isel(trial=0, procedure=0)
    assert (written["interval"], found["mean_years"], found["sees_recruits"]) == (2, 2, False)

    past = full["past_spawning_biomass"].values[0, -1]
    truth = np.column_stack([np.full(10, past), full["spawning_biomass"].values])[:, 0:15:2]
    errors = np.log(2 * full["estimated_spawning_biomass"].values[:, 0:15:2, 0] / truth)
    assert found["sigma"] == pytest.approx(errors.std(), abs=0.001)
    assert found["bias"] == pytest.approx(np.exp(errors).mean(), abs=0.005)
    two_years = np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1]
    assert found["autocorrelation"] ** 2 == pytest.approx(two_years, abs=0.03)

    again = mse.project(out / "operating_model.nc", file, years=15, replicates=10, workers=1)
    np.testing.assert_array_equal(again["catch"][0, 0], results["catch"][0, 1])
    printed, page = " ".join(capsys.readouterr().out.split()), (out / "report.html").read_text("utf-8")
    assert (
        f"sigma = {found['sigma']:g}" in printed and "Statistic Full feedback Shortcut Difference" in printed
    )
    assert "counts the same fish as 0.5 times" in printed and "counts the same fish as 0.5 times" in page
    assert "“Full feedback” beside “Full feedback, as a shortcut”" in page
    assert 'data-chart="assessment_errors"' in page and 'data-chart="retrospective"' in page
    assert results.attrs["command"].startswith("mse shortcut ")

    file.write_text(file.read_text("utf-8") + "# mine\n", "utf-8")
    with pytest.raises(mse.InputError, match="has been changed since mse wrote it"):
        mse.match_shortcut(experiment, out)


def test_an_experiment_with_no_assessment_is_refused_at_once(experiment, tmp_path):
    with pytest.raises(mse.InputError, match="procedures: none fits an assessment"):
        mse.match_shortcut(experiment.with_name("kingklip.toml"), tmp_path / "out")
    assert not (tmp_path / "out").exists()
