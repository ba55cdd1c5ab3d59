"""The files of a report."""

import json
import pickle
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from markdown_it import MarkdownIt

from mse.metrics.scorecard import performance
from mse.metrics.statistics import BUILT_IN
from mse.reporting import write_report
from mse.reporting.tables.exports import to_csv
from mse.reporting.tables.latex import latex_text
from tests.metrics.synthetic import HOSTILE, by_hand, make_study, with_agreed, with_references
from tests.reporting.studies import PROCEDURES, hostile_study


def files(folder):
    return {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}


def test_the_csv_holds_the_table_exactly_but_for_a_formula(report_folder):
    read = pd.read_csv(report_folder / "performance.csv")
    assert read["procedure"].unique().tolist() == ["Low catch", "High catch", HOSTILE, "'=1+1", "Perfect"]
    numbers = performance(hostile_study()[0]).select_dtypes("number")
    pd.testing.assert_frame_equal(read[numbers.columns], numbers, rtol=1e-12, atol=0)


@pytest.mark.parametrize("name", ["=A1", "+A1", "-A1", "@A1", " =A1", "\tA1"])
def test_no_formula_reaches_a_csv(name):
    assert to_csv(pd.DataFrame({"name": [name], "value": [-1.5]})) == f"name,value\n'{name},-1.5\n"


def test_the_workbook_has_text_as_text_and_numbers_as_numbers(report_folder):
    book = openpyxl.load_workbook(report_folder / "tables" / "performance.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    header, *rows = book["performance"].values
    read, table = pd.DataFrame(rows, columns=header), performance(hostile_study()[0])
    assert tuple(read["procedure"].unique()) == PROCEDURES
    np.testing.assert_allclose(read["value"].astype(float), table["value"])
    assert book["warnings"]["A2"].value == "All of these data are simulated."


def test_markdown_renders_names_as_text(report_folder):
    text = (report_folder / "tables" / "performance.md").read_text(encoding="utf-8")
    html = MarkdownIt().enable("table").render(text)
    assert html.count("<table>") == 4
    assert html.count('left">&lt;/script&gt;&lt;b&gt;=1+1 &amp; $x_1$ é/..</td>') == 4
    assert "All of these data are simulated." in html


def test_latex_escapes_names(report_folder):
    text = (report_folder / "tables" / "performance.tex").read_text(encoding="utf-8")
    assert r"\textless{}/script\textgreater{}\textless{}b\textgreater{}=1+1 \& \$x\_1\$ é/.. & " in text
    assert HOSTILE not in text
    assert latex_text("[\\input{x}] 5% #^~\n") == (
        r"{[}\textbackslash{}input\{x\}{]} 5\% \#\textasciicircum{}\textasciitilde{} "
    )


def test_other_processes_write_the_same_files(report_folder, tmp_path):
    def through_pickles(function, tasks):
        answers = [
            pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(task))) for task in tasks[::-1]
        ]
        return pickle.loads(pickle.dumps(answers[::-1]))

    results, fit = hostile_study()
    results.to_netcdf(tmp_path / "results.nc")
    fit.to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "results.nc") as results, xr.open_dataset(tmp_path / "fit.nc") as fit:
        write_report(results, fit, tmp_path / "out", through_pickles)
    expected, found = files(report_folder), files(tmp_path / "out")
    assert found.keys() == expected.keys()
    assert [name for name in found if found[name].read_bytes() != expected[name].read_bytes()] == []


def test_stale_files_go_and_the_users_stay(report_folder, tmp_path):
    mine = {"figures/mine.png", "tables/notes.csv", "notes.txt"}
    shutil.copytree(report_folder, tmp_path, dirs_exist_ok=True)
    for name in mine:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("old")
    results, _ = make_study(["One"], ["reference"], axes={}, performance={"statistics": ["mean_catch"]})
    write_report(results, None, tmp_path)
    assert {name for name, path in files(tmp_path).items() if path.read_bytes() == b"old"} == mine
    drawn = {path.stem for path in (tmp_path / "figures").glob("*.pdf")}
    assert drawn == {"box_plots", "medians", "biomass", "catch", "kobe", "kobe_by_year"}


@pytest.mark.slow
def test_a_tuna_sized_study_is_under_ten_megabytes(tmp_path):
    axes = {f"axis {n}": list(range(levels)) for n, levels in enumerate([5, 3, 3, 2, 2, 2, 2])}
    periods = {"periods": {"short": [2020, 2024], "long": [2040, 2049]}}
    study = make_study(list("ABCDEFGH"), ["reference", *"abcde"], 720, 30, axes, periods)
    write_report(*study, tmp_path, figures=False)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000


# An old Matplotlib calls names that a new pyparsing has deprecated.
@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:matplotlib")
def test_a_collapse_with_undefined_values_and_control_characters_is_reported(tmp_path):
    settings = {"statistics": list(BUILT_IN), "thresholds": [{"statistic": "time_to_rebuild", "at_most": 5}]}
    results = by_hand(
        settings,
        procedures=["tab\tand \x1b[31m escape", "鮪"],
        catch=np.zeros((2, 2, 1)),
        spawning_biomass=np.zeros((2, 2, 2)),
        f_over_f_msy=[[[np.inf]] * 2, [[np.nan]] * 2],
        level=[0, 1],
    )
    results = with_agreed(with_references(results, taken=0, unfished=0, closed=0))
    table = write_report(results, None, tmp_path)
    assert not table["passes"].any()
    assert "No candidate meets every threshold." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_cells_that_did_not_converge_are_listed(tmp_path):
    results, fit = make_study()
    fit["converged"][4], fit["weight"][4] = False, 0
    fit["status"] = fit["status"].where(fit["converged"], "K is on its bound.")
    write_report(results, fit, tmp_path, figures=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "5 of 6 grid cells converged." in page
    assert "steepness: 0.9, survey q: middle</th><td>K is on its bound." in page


def test_the_page_says_what_each_trial_changes_and_what_the_futures_assume(tmp_path):
    results, fit = make_study()
    reference = {
        "recruitment": {"steepness": 0.75, "sigma": 0.4},
        "projection": {"recruitment_autocorrelation": 0.47},
    }
    poor = {"recruitment": {"steepness": {"estimate": 0.6}, "sigma": 0.4}}
    results.attrs["inputs"] = json.dumps({"models": {"reference": reference, "poor recruitment": poor}})
    fit["fitted_autocorrelation"] = xr.full_like(fit["weight"], 0.123)
    write_report(results, fit.assign_attrs(inputs=json.dumps({"model": reference})), tmp_path, figures=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<td>recruitment.steepness.estimate = 0.6; no projection.recruitment_autocorrelation</td>" in page
    assert "autocorrelation, fitted</th><td>0.123</td>" in page
    assert "autocorrelation in the futures</th><td>0.47</td>" in page
    assert not (tmp_path / "figures").exists()
