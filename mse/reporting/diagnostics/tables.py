"""The page's tables, as a header and rows of text."""

import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import Markup

from mse.conditioning.diagnostics.scores import runs_test
from mse.reporting.diagnostics.labels import QUANTITIES, figure, is_one_of_many, span, term
from mse.reporting.diagnostics.residual_charts import series_name
from mse.reporting.words import number

DiagnosticTable = tuple[list[str], list[list[str]]]
_MOST_ADDED = 20
# The rows of the sensitivity table, each with its label and its decimal places.
_VARIANT_ROWS: dict[str, tuple[str, int | None]] = {
    "last_year": ("Last year of catch", None),
    "unfished_biomass": ("K (t)", 0),
    "spawning_biomass": ("Spawning biomass in the last year (t)", 0),
    "depletion": ("Depletion in the last year", 3),
    "final_depletion": ("Depletion a year later", 3),
    "msy": ("MSY (t)", 0),
    "b_msy_over_k": ("BMSY/K", 3),
    "nll": ("−ln L: total", 2),
    "parameters": ("Parameters estimated", 0),
}
_TERM_ROWS = {"sigma": ("σ", 3), "nll": ("−ln L", 2)}


def _breakable(path: str) -> str:
    """On a narrow screen, a path breaks after its dots. Joining escapes each part."""
    return Markup(".<wbr>").join(path.split("."))


def _estimates(rows: pd.DataFrame, names: list[str], first: str) -> DiagnosticTable:
    cells = [
        [
            name,
            figure(row.estimate),
            figure(row.standard_error),
            span(row.low, row.high, max(abs(row.estimate), np.nan_to_num(row.standard_error))),
        ]
        for name, row in zip(names, rows.itertuples(), strict=True)
    ]
    header = [first, "Estimate", "Standard error", "90% interval"]
    return header if (rows["standard_error"] != 0).any() else header[:2], cells


def derived(intervals: pd.DataFrame) -> DiagnosticTable:
    """Reference points, and the latest value of each series."""
    rows = intervals[intervals["kind"] == "derived"].drop_duplicates("quantity", keep="last")
    rows = rows[rows["quantity"] != "recruitment"]
    names = [
        QUANTITIES[row.quantity] + ("" if pd.isna(row.year) else f", {row.year}") for row in rows.itertuples()
    ]
    header, cells = _estimates(rows, names, "Quantity")
    if rows[["profile_low", "profile_high"]].isna().all(axis=None):
        return header, cells
    for row, texts in zip(rows.itertuples(), cells, strict=True):
        texts.insert(2, span(row.profile_low, row.profile_high, row.estimate))
    of_hessian = ["Standard error", "90% Hessian interval"] if header[2:] else []
    return [*header[:2], "90% profile interval", *of_hessian], cells


def parameters(intervals: pd.DataFrame) -> DiagnosticTable:
    rows = intervals[(intervals["kind"] == "parameter") & ~intervals["quantity"].map(is_one_of_many)]
    return _estimates(rows, [_breakable(name) for name in rows["quantity"]], "Parameter")


def remarks(intervals: pd.DataFrame) -> list[str]:
    """A line for each quantity with a remark; a series gets one line."""
    lines = []
    both = pd.concat([intervals, intervals.assign(remark=intervals["profile_remark"])])
    for (name, remark), rows in both[both["remark"] != ""].groupby(["quantity", "remark"], sort=False):
        years = rows["year"].dropna()
        when = "" if years.empty else f", in {len(years)} of the years {years.min()}–{years.max()}"
        lines.append(
            f"{QUANTITIES.get(name, name)}{when if len(years) != 1 else f', {years.min()}'} — {remark}."
        )
    more = len(lines) - _MOST_ADDED
    return [*lines[:_MOST_ADDED], f"{more} more are in intervals.csv."] if more > 0 else lines


def runs(residuals: pd.DataFrame) -> DiagnosticTable:
    rows = [
        [
            series_name(row.kind, row.name),
            str(row.years),
            number(row.rms_residual, 2),
            str(row.runs),
            "< 0.001" if row.p_value < 0.001 else number(row.p_value, 3),
            "too short" if np.isnan(row.p_value) else "fail" if row.p_value < 0.05 else "pass",
        ]
        for row in runs_test(residuals).itertuples()
    ]
    return ["Series", "Years", "RMS residual", "Runs", "p", "Runs test"], rows


def sensitivities(table: pd.DataFrame) -> DiagnosticTable:
    def cell(value: float, places: int | None) -> str:
        return "–" if pd.isna(value) else str(value) if places is None else number(value, places)

    rows = []
    for name, values in table.drop(["converged", "status"]).iterrows():
        if name in _VARIANT_ROWS:
            label, places = _VARIANT_ROWS[name]
        else:
            symbol, places = _TERM_ROWS[name.partition(".")[0]]
            label = f"{symbol}: {term(name)}"
        rows.append([label, *(cell(value, places) for value in values)])
    rows.append(["Status", *(status.partition(":")[0] for status in table.loc["status"])])
    return ["Quantity", *table.columns], rows


def failures(table: pd.DataFrame, column: str, prefix: str = "") -> list[str]:
    """Why each refit that did not converge did not."""
    failed = table[~table["converged"].astype(bool)].drop_duplicates(column)
    return [
        f"{prefix}{name}: {status}" for name, status in zip(failed[column], failed["status"], strict=True)
    ]


def mixing(samples: xr.DataTree) -> DiagnosticTable:
    """Deviations and free selectivities are listed only where they mixed badly."""
    table = samples["summary"].to_dataset().to_dataframe()
    many = table.index.map(is_one_of_many).to_numpy(bool)
    unmixed = table[many & (table["r_hat"] >= 1.01)].nlargest(_MOST_ADDED, "r_hat")
    rows = [
        [
            QUANTITIES.get(name) or _breakable(name),
            figure(row["median"]),
            span(row["low"], row["high"], max(abs(row["median"]), (row["high"] - row["low"]) / 4)),
            number(row["r_hat"], 3),
            *(number(row[size], 0) for size in ("ess_bulk", "ess_tail")),
        ]
        for name, row in pd.concat([table[~many], unmixed]).iterrows()
    ]
    return [
        "Quantity",
        "Median",
        "90% interval",
        "R-hat",
        "Effective size, bulk",
        "Effective size, tails",
    ], rows
