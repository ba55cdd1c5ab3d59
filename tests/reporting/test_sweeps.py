"""Heat maps, the figures of ICES quantities and the mark of a shortcut, against plain loops."""

import itertools

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from mse.inputs.procedure import expand_sweep
from mse.metrics.scorecard import score
from mse.metrics.sweeps import two_way_sweeps
from mse.reporting import plot_biomass, plot_catch, plot_fbar, plot_medians, plot_sweep, write_report
from mse.reporting.text.heat_maps import verdict
from tests.metrics.synthetic import by_hand, make_study, with_agreed, with_references
from tests.reporting.browser import chromium, opened
from tests.reporting.test_page import CLASHES
from tests.reporting.test_words import printed

TARGETS, TRIGGERS = [0.1, 0.15, 0.2, 0.25, 0.3], [450_000, 150_000, 250_000, 350_000, 550_000]
PAIRS = list(itertools.product(TARGETS, TRIGGERS))
B_LIM, YEARS = 220_000, 15


def swept(performance=None, b_lim=B_LIM):
    """A logistic stock from 2020, fished at a rate that falls below a trigger. A tenth is discarded."""
    target, trigger = np.array(PAIRS).T[..., None]
    noise = np.random.default_rng(1).lognormal(0, 0.15, (YEARS, 200))
    biomass, rates = [np.full((len(PAIRS), 200), 300_000.0)], []
    for year in range(YEARS):
        now = biomass[-1]
        rates.append(target * np.minimum(now / trigger, 1))
        biomass.append(now * (1 + 0.35 * (1 - now / 900_000) - rates[-1]) * noise[year])
    biomass, rates = np.stack(biomass, axis=-1), np.stack(rates, axis=-1)
    names = [f"ICES rule (f_target = {f}, b_trigger = {b})" for f, b in PAIRS]
    yearly = {"spawning_biomass": biomass, "catch": rates * biomass[..., :-1], "f_over_f_msy": 2 * rates}
    results = with_references(by_hand(performance, names, **yearly), closed=9e5)
    return with_agreed(results, b_lim, 250_000, 0.175).assign(
        landings=0.9 * results["catch"],
        shortcut=("procedure", np.ones(len(PAIRS), "int8")),
        past_fbar=(results["past_spawning_biomass"].dims, [[[0.4, 0.3], [0.9, 0.9]]]),
    )


def plain(results, first, last):
    """For each pair, its median yield and its risk 3."""
    found = {}
    for number, pair in enumerate(PAIRS):
        one = results.isel(trial=0, procedure=number).sel(year=slice(first, last))
        below = [sum(b < B_LIM for b in year) / len(year) for year in one["spawning_biomass"].values.T]
        found[pair] = np.median([sum(f) / len(f) for f in one["landings"].values.tolist()]), max(below)
    return found


def mapped(results):
    card = score(results)
    (heat_map,) = card.heat_maps["reference"]
    return heat_map, verdict(heat_map, card.plan)


RESULTS = swept()
LONG_TERM = plain(RESULTS, 2030, 2034)
SAFE = {pair: catch for pair, (catch, risk) in LONG_TERM.items() if risk <= 0.05}
BEST = max(SAFE, key=SAFE.get)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    RESULTS.to_netcdf(folder / "results.nc")
    mse.report(folder, figures=False, workers=1)
    return folder


def test_stored_results_give_the_grid_of_plain_loops(folder):
    grid = pd.read_csv(folder / "tables" / "sweep.csv").set_index(["f_target", "b_trigger"])
    assert 3 < len(SAFE) < 22
    np.testing.assert_allclose(grid.loc[PAIRS, ["mean_landings", "ices_risk_3"]], list(LONG_TERM.values()))
    assert set(grid.query("precautionary").index) == set(SAFE)
    assert list(grid.query("best").index) == [BEST]
    assert set(grid["ices_risk_3_years"]) == {"2030-2034"}


def test_each_number_is_drawn_in_its_cell_and_the_best_is_outlined():
    catch, risk, *_ = plot_sweep(RESULTS).axes
    assert [text.get_text() for text in catch.get_xticklabels()] == ["150k", "250k", "350k", "450k", "550k"]
    places = {(f, b): (sorted(TRIGGERS).index(b), TARGETS.index(f)) for f, b in PAIRS}
    drawn = [{text.get_position(): text.get_text() for text in axes.texts} for axes in (catch, risk)]
    for pair, (tonnes, chance) in LONG_TERM.items():
        assert drawn[0][places[pair]] == f"{tonnes:,.0f}"
        assert drawn[1][places[pair]].rstrip("?") == f"{chance:.3f}"
    assert tuple(catch.lines[0].get_xydata()[:4].mean(axis=0)) == places[BEST]


def test_the_experiments_own_thresholds_and_periods_decide():
    periods = {"short": [2020, 2024], "long term": [2025, 2032]}
    thresholds = [{"statistic": "ices_risk_3", "period": "short", "at_most": 0.1}]
    heat_map, sentence = mapped(swept({"periods": periods, "thresholds": thresholds}))
    short, long = plain(RESULTS, 2020, 2024), plain(RESULTS, 2025, 2032)
    expected = [(long[pair][0], short[pair][1], short[pair][1] <= 0.1) for pair in PAIRS]
    np.testing.assert_allclose([(c.catch, c.risk, c.precautionary) for c in heat_map.cells], expected)
    assert "(ICES risk 3 ≤ 0.1 in 2020–2024)" in sentence


def test_a_threshold_on_catch_alone_does_not_lift_the_limit_on_risk():
    heat_map, _ = mapped(swept({"thresholds": [{"statistic": "mean_landings", "at_least": 50_000}]}))
    whole = plain(RESULTS, 2020, 2034)
    expected = [pair in SAFE and whole[pair][0] >= 50_000 for pair in PAIRS]
    assert [cell.precautionary for cell in heat_map.cells] == expected
    assert 0 < sum(expected) < len(SAFE)


def test_with_no_precautionary_cell_none_is_best():
    heat_map, sentence = mapped(swept(b_lim=800_000))
    assert heat_map.best is None
    assert sentence.startswith("None of the 25 cells is precautionary (ICES risk 3 ≤ 0.05 in 2030–2034).")


@pytest.mark.parametrize(
    ("last_row", "words", "absent"),
    [
        ([9, 9, 9], "2 other precautionary cells is as high", "end of the values of a and b"),
        ([7, 8, 9], "at the end of the values of a and b", "as high"),
    ],
)
def test_a_tie_is_not_taken_for_a_best_at_the_edge(last_row, words, absent):
    names = [f"R (a = {a}, b = {b})" for a in (1, 2, 3) for b in (1, 2, 3)]
    catch = np.multiply.outer([1, 2, 3, 4, 5, 6, *last_row], np.ones((2, 3)))
    _, sentence = mapped(with_agreed(by_hand(procedures=names, catch=catch)))
    assert words in sentence
    assert absent not in sentence


def test_a_risk_outside_the_long_term_is_told():
    names = [f"R (a = {a}, b = {b})" for a in (1, 2) for b in (1, 2)]
    results = with_agreed(by_hand(procedures=names, spawning_biomass=[[[100, 300, 300, 300]] * 2] * 4))
    assert "Over the whole of 2020–2022, that risk is 1.000." in mapped(results)[1]


def test_without_blim_the_map_names_the_limit_that_it_uses():
    assert "worst-year risk below 0.2 K ≤ 0.05" in mapped(RESULTS.drop_vars("b_lim"))[1]


def test_a_sweep_is_read_back_from_its_names():
    rule = mse.Procedure("Slope (new)", "index_slope", parameters={"index": "a", "gain": 1})
    sweep = {"gain": [1.5, 0.5, 1], "index": ["a", "b (c, d)"], "limits.max_tac": [10, 9, 1e6]}
    names = [one.name for one in expand_sweep(rule, sweep)]
    first, second = two_way_sweeps(["Other", "One (gain = 1)", "One (gain = 2)", *names])
    assert (first.name, second.name) == ("Slope (new) (index = a)", "Slope (new) (index = b (c, d))")
    assert first.parameters == [("gain", ["0.5", "1", "1.5"]), ("limits.max_tac", ["9", "10", "1000000.0"])]
    assert first.places[names[0]] == (2, 1)
    assert len(second.places) == 9
    with pytest.raises(InputError, match="no procedure was swept over two parameters"):
        plot_sweep(make_study()[0])


def levels(axes):
    return {line.get_ydata()[0] for line in axes.lines if list(line.get_xdata()) == [0, 1]}


def has_line(axes, values):
    lines = [line.get_ydata() for line in axes.lines]
    return any(len(y) >= len(values) and np.allclose(y[: len(values)], values) for y in lines)


def test_the_figures_have_the_agreed_points_fbar_and_discards():
    name = str(RESULTS["procedure"].values[7])
    one = RESULTS.sel(procedure=name).isel(trial=0, year=slice(-1)).median("replicate")
    assert levels(plot_biomass(RESULTS, procedures=name).axes[0]) == {B_LIM, 250_000}
    assert levels(plot_biomass(RESULTS, procedures=name, variable="depletion").axes[0]) == {220, 250}
    (fbar,) = plot_fbar(RESULTS, procedures=name).axes
    assert levels(fbar) == {0.175}
    assert has_line(fbar, [0.4, 0.3])  # no future is of the second cell
    assert has_line(fbar, [0.3, *one["fbar"].values])
    (catch,) = plot_catch(RESULTS, procedures=name).axes
    assert has_line(catch, 0.9 * one["catch"].values)
    assert has_line(catch, 0.1 * one["catch"].values)


def test_a_large_sweep_is_drawn_by_its_best_and_its_extremes():
    texts = [text.get_text() for text in plot_medians(RESULTS).texts]
    pairs = {BEST, (0.2, 350_000), *itertools.product([0.1, 0.3], [150_000, 550_000])}
    assert {text for text in texts if text.startswith("ICES")} == {
        f"ICES rule (f_target = {f}, b_trigger = {b}) (shortcut)" for f, b in pairs
    }
    assert f"{len(pairs)} of 25 procedures" in texts[0]
    text = " ".join(printed(RESULTS).split())
    assert f"{len(pairs)} of 25 procedures are shown" in text
    assert f"The best is f_target = {BEST[0]}, b_trigger = {BEST[1]:,}" in text


def test_a_shortcut_is_marked_wherever_it_is_shown(tmp_path):
    results = make_study(trials=["reference"])[0].assign(shortcut=("procedure", [0, 0, 1, 0]))
    write_report(results, None, tmp_path, figures=False)
    for file in ("performance.csv", "tables/by_level.csv", "tables/differences.csv"):
        assert set(pd.read_csv(tmp_path / file).query("shortcut")["procedure"]) == {"Follow the index"}
    for file in ("report.html", "tables/performance.md", "tables/performance.tex"):
        text = (tmp_path / file).read_text(encoding="utf-8")
        assert "Follow the index (shortcut)" in text
        assert "“Follow the index” is a shortcut" in text
        assert "catch (shortcut)" not in text
    assert "Follow the index (shortcut)" in printed(results)


def test_the_page_draws_every_cell_and_lists_a_few_procedures(folder):
    with chromium() as browser, opened(browser, folder / "report.html") as page:
        figure = page.locator("figure[data-chart=sweep]")
        assert "ICES rule (shortcut)" in figure.locator("h3").text_content()
        texts = figure.locator(".panel").first.locator("text").all_text_contents()
        assert {f"{catch:,.0f}" for catch, _ in LONG_TERM.values()} <= set(texts)
        assert page.evaluate(CLASHES) == []
        rows = page.locator("table.performance tbody tr:visible")
        assert 4 < rows.count() < 7
        page.click("#procedures summary")
        page.click("[data-show=all]")
        assert rows.count() == 25
