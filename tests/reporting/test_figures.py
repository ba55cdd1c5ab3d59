import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from mse import reporting
from mse.errors import InputError
from mse.reporting.chart import Mark, frontier
from mse.reporting.charts.fit_charts import weighted_bands
from tests.metrics.synthetic import HOSTILE, by_hand, make_fit, make_study, with_agreed, with_references
from tests.reporting.studies import hostile_study

RESULTS, FIT = hostile_study()
OF_FITS = {"plot_model_history", "plot_index_fits", "plot_composition_fits", "plot_grid_weights"}
_SWEPT = [f"{HOSTILE} (gain = {gain}, index = {index})" for gain in (1, 2) for index in ("$a$", "b")]
_BELIEVED = (1.1 * RESULTS["spawning_biomass"]).expand_dims(years_back=7, axis=-1)
_ASSESSING = [{"name": name, "estimator": {"method": "catch_at_age"}} for name in RESULTS["procedure"].values]
_ASSESSED = RESULTS.assign(
    estimated_spawning_biomass=_BELIEVED,
    estimated_fbar=_BELIEVED * np.nan,
    fit_failed=0 * RESULTS["catch"],
    data_lag=1,
).assign_attrs(inputs=json.dumps({"procedures": _ASSESSING}))
WITH_MORE = {
    "plot_assessment_errors": _ASSESSED,
    "plot_retrospective": _ASSESSED,
    "plot_fbar": with_agreed(RESULTS),
    "plot_sweep": RESULTS.assign_coords(procedure=[*_SWEPT, "Perfect"]),
}
"""The figures that the hostile study lacks, and results that have them."""
PLOTS = [name for name in reporting.__all__ if name.startswith("plot_")]


def points(axes):
    return {line.get_label(): line for line in axes.lines if line.get_marker() != "None"}


def test_every_saved_figure_has_a_public_function(report_folder):
    for suffix in ("png", "pdf"):
        assert len(list((report_folder / "figures").glob(f"*.{suffix}"))) == len(PLOTS) - len(WITH_MORE)


@pytest.mark.parametrize("name", PLOTS)
def test_a_figure_has_labelled_axes_and_whole_literal_text(name):
    figure = getattr(reporting, name)(FIT if name in OF_FITS else WITH_MORE.get(name, RESULTS))
    assert isinstance(figure, Figure)
    assert all(axes.get_xlabel() for axes in figure.axes)
    figure.draw_without_rendering()
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    if name not in ("plot_model_history", "plot_composition_fits"):
        assert any(HOSTILE in text.get_text().replace("\n", " ") for text in texts)
    for text in texts:
        assert "$" not in text.get_text() or not text.get_parse_math()
        box = text.get_window_extent()
        assert figure.bbox.contains(box.x0, box.y0), text
        assert figure.bbox.contains(box.x1, box.y1), text


def test_trade_off_points_are_the_medians_of_the_chosen_trial_and_period():
    trial, period = RESULTS["trial"].values[1], f"late {HOSTILE}"
    point = points(reporting.plot_trade_offs(RESULTS, trial=trial, period=period).axes[0])["High catch"]
    one = RESULTS.sel(trial=trial, procedure="High catch")
    expected = [one.catch.sel(year=slice(2026, 2031)).mean("year").median(), one.depletion[:, -1].median()]
    np.testing.assert_allclose(point.get_xydata()[0], expected)


def test_kobe_points_are_the_medians_of_the_last_year_of_catch():
    point = points(reporting.plot_kobe(RESULTS).axes[0])["Low catch"]
    one = RESULTS.sel(trial="reference", procedure="Low catch", year=2031)
    expected = [(one.spawning_biomass / one.b_msy).median(), one.f_over_f_msy.median()]
    np.testing.assert_allclose(point.get_xydata()[0], expected)


@pytest.mark.parametrize(
    ("plot", "variable", "joint"),
    [(reporting.plot_biomass, "depletion", 2020), (reporting.plot_catch, "catch", 2019)],
)
def test_the_past_joins_the_future(plot, variable, joint):
    lines = [
        line.get_xydata()
        for line in plot(RESULTS, procedures=[HOSTILE]).axes[0].lines
        if line.get_lw() == 1.5
    ]
    past, future = lines
    assert past[-1].tolist() == future[0].tolist()
    assert (past[0, 0], past[-1, 0]) == (1975, joint)
    expected = RESULTS[variable].sel(trial="reference", procedure=HOSTILE, year=2025).median()
    assert dict(future.tolist())[2025] == pytest.approx(float(expected))


def test_a_procedure_keeps_its_colour_when_others_are_left_out():
    everyone = points(reporting.plot_kobe(RESULTS).axes[0])
    alone = points(reporting.plot_statistics(RESULTS, procedures=["=1+1"]).axes[0])
    assert list(alone) == ["=1+1"]
    assert alone["=1+1"].get_color() == everyone["=1+1"].get_color() != everyone["Low catch"].get_color()
    assert everyone["Perfect (perfect knowledge)"].get_marker() == "*"


def test_the_default_statistics_labels_are_not_cut_short():
    figure = reporting.plot_statistics(make_study()[0])
    assert "probability; higher is better" in [axes.get_xlabel().replace("\n", " ") for axes in figure.axes]


def test_the_frontier_by_hand():
    x, y = [1, 2, 2, 3, 4, 5], [1, 2, 5, 9, 4, np.nan]
    assert np.transpose(frontier(Mark("frontier", x, y, signs=[1, 1]))).tolist() == [[4, 4], [3, 9]]
    assert np.transpose(frontier(Mark("frontier", x, y, signs=[1, -1]))).tolist() == [[4, 4], [2, 2], [1, 1]]


@pytest.mark.parametrize(("at_least", "catches"), [(0.05, [300, 200, 100]), (0.2, [200, 100]), (0.9, [])])
def test_a_failing_procedure_is_off_the_frontier(at_least, catches):
    results = by_hand(
        {"thresholds": [{"statistic": "final_depletion", "at_least": at_least}]},
        catch=[[[100]], [[200]], [[300]]],
        spawning_biomass=[[[500, 700]], [[500, 400]], [[500, 100]]],
    )
    axes = reporting.plot_trade_offs(results).axes[0]
    (line,) = (line for line in axes.lines if line.get_linestyle() == "--")
    assert list(line.get_xdata()) == catches
    filled = [point.get_xdata()[0] for point in points(axes).values() if point.get_mfc() != "white"]
    assert filled == catches[::-1]


def test_a_limit_on_dynamic_b0_moves_with_it():
    settings = {"statistics": [{"statistic": "risk_mean", "limit": {"dynamic_depletion": 0.25}}]}
    results = with_references(by_hand(settings, catch=[[1, 1]]), unfished=[1000, 800, 400])
    drawn = [list(line.get_ydata()) for line in reporting.plot_biomass(results).axes[0].lines]
    assert [1, 0.8, 0.4] in drawn
    assert [0.25, 0.2, 0.1] in drawn


def test_cells_count_by_their_weights():
    fit, _ = make_fit({"a": [1, 2, 3, 4]})
    fit["msy"][:], fit["weight"][:] = [10, 20, 30, np.nan], [0.1, 0.2, 0.7, 0]
    assert weighted_bands(fit, "msy").tolist() == [10, 20, 30, 30, 30]
    fit["weight"][:] = [0.25, 0.25, 0.5, 0]
    assert weighted_bands(fit, "msy").tolist() == [10, 15, 25, 30, 30]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reporting.plot_kobe(RESULTS, trial="referense"), 'did you mean "reference"'),
        (lambda: reporting.plot_kobe(RESULTS, period="never"), 'there is no period "never"'),
        (lambda: reporting.plot_catch(RESULTS, procedures=["Low"]), 'there is no procedure "Low"'),
        (lambda: reporting.plot_biomass(RESULTS, variable="ssb"), "variable must be"),
        (lambda: reporting.plot_grid_levels(make_study(axes={})[0]), "the run had no grid"),
        (lambda: reporting.plot_index_fits(RESULTS), "needs a fit"),
    ],
)
def test_a_bad_request_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
