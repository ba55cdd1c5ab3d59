import shutil

import pandas as pd
import pytest
import xarray as xr

import mse
from mse import diagnostics
from mse.conditioning.diagnostics import base
from mse.conditioning.search.fitting import Optimum, SearchResult
from tests.diagnostics.toy import K, estimate, plain_nll, write_toy
from tests.reporting.browser import chromium, opened
from tests.support import command

HOSTILE = "=</script><b>1+1 & $x_1$ é/.."
QUICK = {"peels": 0, "starts": 0, "workers": 1}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    variants = {HOSTILE: {"recruitment.steepness": 0.9}, "broken": {"recruitment.steepness": 9}}
    toy = write_toy(folder, variants=variants)
    summary = mse.diagnose(toy, folder / "out", peels=2, starts=3, mcmc=True, draws=40, workers=1)
    return folder / "out", summary.set_index("check")


def read(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def test_every_diagnostic_has_a_verdict_a_table_and_a_figure(written):
    folder, summary = written
    assert "not run" not in summary["verdict"].tolist()
    assert (
        summary.loc["mcmc", "verdict"] == "fail" and "effective sample size" in summary.loc["mcmc", "finding"]
    )
    assert (
        summary.loc["sensitivities", "verdict"] == "warning"
        and "broken" in summary.loc["sensitivities", "finding"]
    )
    assert summary.loc["jitter", "finding"] == "3 of 3 starts reached the base optimum."
    for name in (
        "intervals",
        "residuals",
        "profiles",
        "retrospective",
        "hindcast",
        "jitter",
        "sensitivities",
    ):
        assert len(read(folder, name)) and (folder / "figures" / f"{name}.png").stat().st_size
    assert list(read(folder, "sensitivities")) == ["quantity", "base", f"'{HOSTILE}", "broken"]


def test_saved_results_can_be_drawn(written):
    folder, _ = written
    samples, profile = xr.open_datatree(folder / "mcmc.nc").load(), read(folder, "profiles")
    assert len(diagnostics.plot_posterior(samples, profile).axes) == 3
    assert len(diagnostics.plot_traces(samples).axes) == 1
    assert len(diagnostics.plot_profile(profile).axes) == 2
    for name, panels in {"intervals": 5, "retrospective": 4, "hindcast": 1, "jitter": 3}.items():
        assert len(getattr(diagnostics, f"plot_{name}")(read(folder, name)).axes) == panels
    with pytest.raises(mse.InputError, match="no tags"):
        diagnostics.plot_tag_fits(read(folder, "residuals"))


def test_the_page_in_a_browser(written):
    folder, _ = written
    with chromium() as browser, opened(browser, folder / "diagnostics.html", width=390) as page:
        cautions = page.locator("header .cautions li").all_inner_texts()
        assert cautions[0] == "The data are invented." and cautions[1].startswith("MCMC: Not converged")
        table = page.locator('[data-table="Sensitivity table"]')
        assert table.locator("thead th").all_inner_texts() == ["Quantity", "base", HOSTILE, "broken"]
        saved = float(read(folder, "sensitivities").set_index("quantity").loc["unfished_biomass", "base"])
        assert table.locator("tbody tr").nth(1).locator("td").first.inner_text() == f"{saved:,.0f}"
        assert page.locator("figure.chart:has(.plot svg)").count() == len(list(folder.glob("figures/*.png")))
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_model_with_no_data_and_nothing_to_estimate_leaves_no_stale_file(written, tmp_path):
    shutil.copytree(written[0], tmp_path / "out")
    summary = mse.diagnose(
        write_toy(tmp_path, indices={}), tmp_path / "out", overrides={K: 5000.0}, mcmc=True
    )
    assert summary["verdict"].tolist() == ["pass"] + ["not run"] * 8
    assert [path.name for path in tmp_path.glob("out/figures/*.png")] == ["intervals.png"]


def test_a_better_optimum_is_said_plainly(tmp_path, monkeypatch):
    local = Optimum({K: 7000.0}, plain_nll(7000), 0.0, True, "converged", True, 0)
    monkeypatch.setattr(base, "fit", lambda objective: SearchResult(local, None))
    summary = mse.diagnose(write_toy(tmp_path), tmp_path / "out", **QUICK | {"starts": 2}).set_index("check")
    for check in ("jitter", "profiles"):
        assert summary.loc[check, "verdict"] == "fail"
        assert summary.loc[check, "finding"].startswith("The base fit is not the best")


@pytest.mark.slow
def test_a_fit_that_does_not_converge_exits_1_after_writing(tmp_path):
    toy = write_toy(tmp_path, variants={"stuck": {K: estimate(2e4, 1e4, 1e5)}})
    options = "--variant stuck --peels 0 --starts 0 --no-sensitivities --set recruitment.steepness=0.8"
    done = command("diagnose", toy, "-o", tmp_path / "out", *options.split())
    assert done.returncode == 1 and "on its bound" in done.stderr and "Traceback" not in done.stderr
    assert f"Not determined by the data: {K}" in done.stdout
    assert "--set recruitment.steepness=0.8" in (tmp_path / "out" / "diagnostics.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"peels": -1}, "peels"),
        ({"draws": 3}, "draws"),
        ({"profiles": ["K"]}, "cannot profile K"),
        ({"variant": "x"}, "no variant"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.diagnose(write_toy(tmp_path), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_studys_folder_is_left_alone(tmp_path):
    (tmp_path / "results.nc").touch()
    with pytest.raises(mse.InputError, match="results of a study"):
        mse.diagnose(write_toy(tmp_path), tmp_path)
