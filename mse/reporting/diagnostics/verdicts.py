"""Each diagnostic in a verdict and a sentence."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from mse.conditioning.diagnostics.scores import SAME_OPTIMUM, mase, mohns_rho, profile_interval, runs_test
from mse.reporting.diagnostics.examination import Diagnostic, Examination
from mse.reporting.diagnostics.labels import figure, span, title
from mse.reporting.diagnostics.residual_charts import series_name
from mse.reporting.words import counted, listing, number

RHO_RANGE = (-0.15, 0.2)
JITTER_SHARE = 0.9
Result = TypeVar("Result")


class Verdict(NamedTuple):
    grade: Literal["pass", "warning", "fail", "not run"]
    """A fail means: do not rely on the numbers."""
    finding: str


def verdicts(found: Examination) -> pd.DataFrame:
    """A row per diagnostic: `check`, `verdict` and `finding`."""

    def row(name: Diagnostic, result: Result | None, judge: Callable[[Result], Verdict]) -> tuple[str, ...]:
        verdict = Verdict("not run", found.skipped[name]) if result is None else judge(result)
        return name, verdict.grade, verdict.finding

    rows = [
        ("fit", *_fit(found.fit)),
        row("intervals", found.intervals, partial(_intervals, vague=found.undetermined)),
        row("residuals", found.residuals, _residuals),
        row("profiles", found.profiles, partial(_profiles, intervals=found.intervals)),
        row("retrospective", found.retrospective, _retrospective),
        row("hindcast", found.hindcast, _hindcast),
        row("jitter", found.jitter, _jitter),
        row("sensitivities", found.sensitivities, _sensitivities),
        row("mcmc", found.mcmc, _mcmc),
    ]
    return pd.DataFrame(rows, columns=["check", "verdict", "finding"])


def _sentence(status: str) -> str:
    return f"{status[0].upper()}{status[1:]}."


def _fit(fit: xr.Dataset) -> Verdict:
    cell, count = fit.isel(cell=0), fit.sizes["parameter"]
    finding = _sentence(cell["status"].item())
    if count:
        finding += (
            f" {counted(count, 'parameter')}; the largest gradient is {float(cell['max_gradient']):.1g}."
        )
    if not cell["converged"]:
        return Verdict("fail", finding)
    return Verdict("warning" if cell["far_from_priors"] else "pass", finding)


def _intervals(table: pd.DataFrame, vague: pd.DataFrame) -> Verdict:
    if not (table["kind"] == "parameter").any():
        return Verdict("not run", "Nothing is estimated, so the model's history has no intervals.")
    final = table[table["quantity"] == "depletion"].iloc[-1]
    ends = f" (90% interval {figure(final['low'], 0.1)} to {figure(final['high'], 0.1)})"
    if final[["profile_low", "profile_high"]].notna().all():
        low, high = (figure(final[end], 0.1) for end in ("profile_low", "profile_high"))
        ends = f" (90% profile interval {low} to {high})"
    elif final["remark"]:
        ends = ""
    sentence = f"Depletion in {final['year']} is {figure(final['estimate'], 0.1)}{ends}."
    if vague.empty:
        for remark, rows in table[table["profile_remark"] != ""].groupby("profile_remark"):
            sentence += f" {remark.capitalize()}: {'; '.join(map(title, rows['quantity']))}."
        if (table["profile_remark"] != "").any():
            return Verdict("warning", sentence)
        return Verdict("pass", f"{sentence} The data and priors determine every parameter.")
    parameters = vague.loc[vague["kind"] == "parameter", "quantity"].tolist()
    derived = [
        title(name) + ("" if rows["year"].isna().all() else f" in {counted(len(rows), 'year')}")
        for name, rows in vague[vague["kind"] == "derived"].groupby("quantity", sort=False)
    ]
    return Verdict("warning", f"Not determined by the data: {listing(parameters or derived, 8)}. {sentence}")


def _residuals(table: pd.DataFrame) -> Verdict:
    tests = runs_test(table).dropna(subset="p_value")
    if tests.empty:
        return Verdict("not run", "No series is long enough for a runs test.")
    failed = [series_name(row.kind, row.name) for row in tests[tests["p_value"] < 0.05].itertuples()]
    if not failed:
        return Verdict("pass", f"The runs test finds no pattern in {len(tests)} series.")
    return Verdict(
        "warning", f"{len(failed)} of {len(tests)} series fail the runs test: {'; '.join(failed)}."
    )


def _better_optimum(table: pd.DataFrame, finder: str) -> Verdict | None:
    if not table["above_base"].min() < -SAME_OPTIMUM:
        return None
    best = table.loc[table["above_base"].idxmin()]
    return Verdict(
        "fail",
        f"The base fit is not the best: {finder} found one better by {-best['above_base']:.2f} in −ln L, "
        f"with K {figure(best['unfished_biomass'])} t and final depletion {best['final_depletion']:.3f}"
        f"{'' if best['converged'] else ' (not converged)'}. Raise jittered_starts, or start elsewhere.",
    )


def _profiles(table: pd.DataFrame, intervals: pd.DataFrame | None = None) -> Verdict:
    sentences, sound = [], True
    for row in profile_interval(table).itertuples():
        low, high = (figure(end, row.best) for end in (row.low, row.high))
        open_ends = [side for side, end in (("below", row.low), ("above", row.high)) if np.isnan(end)]
        sound &= not open_ends
        extent = {(): f"is {low} to {high}", ("below",): f"runs up to {high}", ("above",): f"starts at {low}"}
        closing = f"is open {listing(open_ends)} over the values tried" if open_ends else ""
        parts = [part for part in (extent.get(tuple(open_ends)), closing) if part]
        sentences.append(f"The 90% interval of {row.parameter} {', and '.join(parts)}.")
        if intervals is not None and (
            contrast := _against_hessian(intervals, row.parameter, row.low, row.high)
        ):
            sentences.append(contrast)
            sound = False
    if failed := int((~table["converged"]).sum()):
        sentences.append(f"{failed} of {len(table)} refits did not converge.")
    # Another value of a number that the model fixes may well fit better.
    better = _better_optimum(table[table["estimated"]], "a profile")
    return better or Verdict("pass" if sound and not failed else "warning", " ".join(sentences))


def _against_hessian(intervals: pd.DataFrame, parameter: str, low: float, high: float) -> str:
    """A sentence, if an end of the Hessian's interval is off by over a quarter of the profile's width."""
    for row in intervals[intervals["quantity"] == parameter].itertuples():
        if max(abs(row.low - low), abs(row.high - high)) > (high - low) / 4:
            return (
                f"The Hessian gives {span(row.low, row.high, row.estimate)}: the likelihood is far from "
                "normal, so trust the profile, and take the other intervals as rough."
            )
    return ""


def _retrospective(table: pd.DataFrame) -> Verdict:
    peels = table[table["peel"] > 0].drop_duplicates("peel")
    failed = peels.loc[~peels["converged"], "last_year"].astype(str).tolist()
    rho, count, of_all = mohns_rho(table).set_index("quantity").loc["spawning_biomass"]
    usual = RHO_RANGE[0] <= rho <= RHO_RANGE[1]
    sentence = "No peel converged"
    if count:
        sentence = (
            f"Mohn's rho for spawning biomass is {number(rho, 2, True)} over {counted(int(count), 'peel')}"
        )
        sentence += "" if usual else f": more data have revised the biomass {'down' if rho > 0 else 'up'}"
        sentence += f". Left out, as not converged: to {listing(failed)}" if failed else ""
    if failed and np.isfinite(of_all):
        sentence += f"; with those, rho is {number(of_all, 2, True)}"
    return Verdict("pass" if usual and not failed else "warning", f"{sentence}.")


def _hindcast(table: pd.DataFrame) -> Verdict:
    scores, sentences = mase(table).set_index("index"), []
    parts = [
        f"{number(row.mase, 2)} for {row.Index} ({counted(row.predictions, 'year')})"
        for row in scores[scores["predictions"] > 0].itertuples()
    ]
    sentences.append(f"MASE is {listing(parts)}." if parts else "No peel that predicts an index converged.")
    if not table["converged"].all():
        parts = [f"{number(score, 2)} for {name}" for name, score in scores["mase_of_all"].items()]
        sentences.append(f"With the peels that did not converge, MASE is {listing(parts)}.")
    if (scores[["mase", "mase_of_all"]] >= 1).any(axis=None):
        sentences.append("Over 1, repeating the last observation predicts better than the model.")
    return Verdict("pass" if len(sentences) == 1 else "warning", " ".join(sentences))


def _jitter(table: pd.DataFrame) -> Verdict:
    same = table["above_base"].abs() < SAME_OPTIMUM
    sentence = f"{same.sum()} of {counted(len(table), 'start')} reached the base optimum"
    if worse := (~same & table["converged"]).sum():
        sentence += f"; {worse} stopped at a worse one"
    if failed := (~same & ~table["converged"]).sum():
        sentence += f"; {failed} did not converge"
    better = _better_optimum(table, "a jittered start")
    return better or Verdict("pass" if same.mean() >= JITTER_SHARE else "warning", f"{sentence}.")


def _sensitivities(table: pd.DataFrame) -> Verdict:
    converged = table.loc["converged"].astype(bool)
    depletion, sentences = table.loc["final_depletion", converged].astype(float), []
    if len(depletion) > 1:
        low, high = (f"{depletion[name]:.3f} ({name})" for name in (depletion.idxmin(), depletion.idxmax()))
        sentences.append(f"Over {len(depletion)} converged cases, final depletion runs from {low} to {high}.")
    if not converged.all():
        sentences.append(f"Failed or not converged: {listing(converged.index[~converged].tolist(), 8)}.")
    return Verdict("pass" if converged.all() else "warning", " ".join(sentences))


def _mcmc(samples: xr.DataTree) -> Verdict:
    if not samples.attrs["converged"]:
        advice = " Run longer chains, or give priors or tighter bounds to what the data say little of."
        if samples["sample_stats"]["diverging"].any():
            advice += " Against divergences, raise target_acceptance in mse.diagnostics.mcmc."
        return Verdict("fail", _sentence(samples.attrs["status"]) + advice)
    summary, sizes = samples["summary"], samples["posterior"].sizes
    effective = min(float(summary[name].min()) for name in ("ess_bulk", "ess_tail"))
    return Verdict(
        "pass",
        f"{sizes['chain']} chains of {sizes['draw']:,} draws mixed: R-hat is at most "
        f"{float(summary['r_hat'].max()):.3f}, the effective sample size is at least {effective:,.0f}, "
        "and no transition diverged.",
    )
