"""The commands as a user meets them."""

import subprocess
import sys
import tomllib

import netCDF4
import pandas as pd
import pytest
import tomli_w
import xarray as xr

import mse
from tests.stocks.explanations import unexplained_in_run
from tests.support import ALFONSINO, ROOT, command, write_experiment

DEMO = ROOT / "experiments" / "horse_mackerel.toml"
BY_YEAR = ("trial", "procedure", "replicate", "year")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """With a tenth of its draws and a fifth of its replicates."""
    experiment = mse.init(tmp_path_factory.mktemp("examples")) / DEMO.relative_to(ROOT)
    document = tomllib.loads(experiment.read_text("utf-8"))
    document["draws"]["count"] = 5
    experiment.write_text(tomli_w.dumps(document), "utf-8")
    folder = tmp_path_factory.mktemp("demo")
    done = command("run", experiment, "-o", folder, "--replicates", 200, "--workers", 1)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


def test_the_demo_writes_the_results_that_the_design_fixes(demo):
    results = xr.load_dataset(demo[0] / "results.nc")
    assert results.trial.values.tolist()[:3] == ["reference", "CPUE stays low", "Die-off in 2014"]
    assert results.sizes["procedure"] >= 5 and results.year.values.tolist() == list(range(2016, 2047))
    for name in ("spawning_biomass", "depletion", "recruitment", "catch", "tac", "harvest_rate"):
        assert results[name].dims == BY_YEAR and results[name][..., :-1].notnull().all()
    assert results.observed_index.dims == (*BY_YEAR, "index") and results.catch[..., -1].isnull().all()
    fit = xr.load_dataset(demo[0] / "fit.nc")
    levels = fit[["autumn_catchability", "steepness"]].isel(cell=results.cell.values[0])
    assert levels.to_dataframe().value_counts(["autumn_catchability", "steepness"]).tolist() == [50] * 4
    start = fit.depletion.sel(year=2016).values[results.cell[0]]
    assert results.depletion[0, 0, :, 0].values == pytest.approx(start, rel=1e-12)


def test_the_variants_differ_as_the_paper_says(demo):
    cpue = xr.load_dataset(demo[0] / "results.nc").observed_index.sel(
        index="cpue", year=2016, procedure="Constant 35 kt"
    )
    drop = xr.load_dataset(demo[0] / "fits/trial_CPUE_stays_low.nc").estimate.sel(
        parameter="indices.cpue.catchability_multiplier.2014"
    )
    ratio = cpue.sel(trial="CPUE stays low") / cpue.sel(trial="reference")
    rows = xr.load_dataset(demo[0] / "results.nc").cell.sel(trial="CPUE stays low")
    assert ratio.values == pytest.approx(drop.values[rows], rel=1e-3)


def test_the_warnings_of_the_demo_are_explained(demo):
    assert unexplained_in_run(demo[0], DEMO) == []


@pytest.mark.parametrize("name", ["fit.nc", "results.nc"])
def test_stored_files_are_compressed_and_describe_themselves(demo, name):
    with netCDF4.Dataset(demo[0] / name) as file:
        assert file.data_model == "NETCDF4" and file["spawning_biomass"].filters()["zlib"]
        assert {"format_version", "package_version", "seed", "inputs"} <= set(file.ncattrs())
        assert all(variable.units and variable.long_name for variable in file.variables.values())


def test_the_table_is_printed_and_rebuilt_from_the_results(demo):
    folder, printed = demo
    table = pd.read_csv(folder / "performance.csv")
    row = table.query("trial == 'reference' and period == 'all' and statistic == 'mean_catch'")
    row = row[row.procedure == "Survey slope"]
    catch = (
        xr.load_dataset(folder / "results.nc")
        .catch.sel(trial="reference", procedure="Survey slope")
        .mean("year")
    )
    assert row[["p5", "value", "p95"]].to_numpy()[0] == pytest.approx(
        catch.quantile([0.05, 0.5, 0.95]).values
    )
    assert f"{row.value.item():,.0f}" in printed
    (folder / "performance.csv").unlink()
    rebuilt = command("report", folder, "--no-figures")
    assert rebuilt.stdout == printed.replace("Wrote results.nc, ", "Wrote ")
    pd.testing.assert_frame_equal(pd.read_csv(folder / "performance.csv"), table)


def test_condition_prints_estimates_and_status(tmp_path):
    done = command("condition", ALFONSINO, "-o", tmp_path / "fit.nc", "--set", "recruitment.steepness=0.65")
    assert done.returncode == 0 and "49,138" in done.stdout and "nothing to estimate" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


@pytest.mark.slow
def test_a_fit_that_does_not_converge_exits_1(tmp_path):
    done = command(
        "condition", ALFONSINO, "--set", "recruitment.unfished_biomass={estimate=6e4, bounds=[5e4, 7e4]}"
    )
    assert done.returncode == 1 and "on its bound" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["condition", ALFONSINO, "--set", "recruitment.stepness=0.7"], 'did you mean "steepness"'),
        (["condition", ALFONSINO, "--set", "recruitment.steepness=0.2"], "steepness"),
        (["condition", ALFONSINO, "-o", "precious.csv"], "not overwritten"),
        (["condition", ALFONSINO, "-o", "."], "is a folder"),
        (["run", "experiment.toml", "-o", "precious.csv"], "not a folder"),
        (["run", "experiment.toml", "-o", "out", "--replicates", 10**9], "1,000,000,000"),
        (["run", "experiment.toml", "-o", "out", "--workers", 0], "--workers"),
        (["run", "missing.toml", "-o", "out"], "missing.toml: no such file"),
        (["report", "."], "results.nc: no such file"),
        (["simulate", ALFONSINO, "-o", "."], "not an empty folder"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_loses_nothing(tmp_path, arguments, message):
    write_experiment(tmp_path)
    (tmp_path / "precious.csv").write_text("year,catch\n")
    done = command(*arguments, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "precious.csv").read_text() == "year,catch\n"


@pytest.mark.parametrize(
    "answer",
    [
        "1 / 0",
        "data.tac * float('nan')",
        *(pytest.param(one, marks=pytest.mark.slow) for one in ("-data.tac", "data.tac[1:]")),
    ],
)
def test_a_faulty_rule_is_named_with_its_year(tmp_path, answer):
    (tmp_path / "rule.py").write_text(
        f"def rule(data):\n    return {answer} if data.year == 2021 else data.tac\n"
    )
    experiment = write_experiment(
        tmp_path, procedures=[{"name": "Faulty", "rule": "rule.py:rule"}], replicates=600
    )
    done = command("run", experiment, "-o", tmp_path / "out", "--workers", 2 if answer == "1 / 0" else 1)
    assert (
        done.returncode == 2
        and "Faulty" in done.stderr
        and "2021" in done.stderr
        and "Traceback" not in done.stderr
    )


@pytest.mark.parametrize(("arguments", "heavy"), [(["--help"], "numpy"), (["check", DEMO], "jax")])
def test_light_commands_skip_heavy_imports(arguments, heavy):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mse", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported and heavy not in imported
