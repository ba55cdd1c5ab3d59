"""import.html: ours beside the assessment's own figures, and all that was assumed or left out."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mse.importers.assessment import Check, Finding, TableCheck
from mse.importers.choices import CURVES
from mse.importers.ices.assessing import TableAssessment
from mse.importers.ices.checking import TITLES
from mse.importers.ices.gaps import in_years, spans
from mse.importers.ices.tables import StockTables
from mse.importers.ices.tidy import given_tables
from mse.importers.proof import Comparison, Proof
from mse.operating_model.model import OperatingModel
from mse.reporting.charts.import_charts import import_charts
from mse.reporting.charts.table_charts import table_charts
from mse.reporting.page import render


def scientific(error: float) -> str:
    return "< 1e-7" if error < 1e-7 else f"{error:.1e}".replace("e-0", "e-").replace(".0e", "e")


def worst(proofs: Sequence[Proof]) -> list[Comparison]:
    """Each check's comparison with the largest error, over the runs."""
    by_check = (
        [proof.comparisons[check] for proof in proofs if check in proof.comparisons]
        for check in (*Check, *TableCheck)
    )
    return [max(found, key=lambda one: one.error / one.tolerance) for found in by_check if found]


def import_page(model: OperatingModel, proofs: Sequence[Proof], findings: Sequence[Finding]) -> str:
    stocks = [proof.assessment for proof in proofs if isinstance(proof.assessment, TableAssessment)]
    defined = {check for stock in stocks for check, theirs in stock.theirs.items() if not theirs.is_stated}
    return render(
        "import.html",
        title=f"Import: {model.name}",
        cautions=[*model.description.notes, *(finding.text for finding in findings if finding.warns)],
        notes=[finding.text for finding in findings if not finding.warns],
        model=model,
        proofs=proofs,
        worst=worst(proofs),
        scientific=scientific,
        is_of_tables=bool(stocks),
        defined=defined,
        charts=table_charts(model, proofs, stocks) if stocks else import_charts(model, proofs),
        curves=_curves(stocks),
        surveys=_surveys(model),
        structure=_structure(model),
        runs=_runs(model, proofs),
        indices=_indices(model),
    )


def data_page(tables: StockTables, written: Mapping[str, pd.DataFrame], *, has_model: bool) -> str:
    """For a stock that has not been assessed."""
    rows = [
        [
            TITLES[name][0].upper() + TITLES[name][1:],
            spans(np.array(tables.years)[in_years(~np.isnan(values))]),
            " to ".join(dict.fromkeys(map(_amount, (np.nanmin(values), np.nanmax(values))))),
            tables.units.get(name, ""),
        ]
        for name, values in given_tables(tables).items()
    ]
    surveys = [
        [
            one.name,
            spans(np.array(one.years)[~np.isnan(one.values).all(axis=1)]),
            spans(one.ages) if one.ages else "biomass",
            "not given" if np.isnan(one.timing) else f"{one.timing:.2f}",
        ]
        for one in tables.surveys
    ]
    lacking = "These files hold no assessed N and F, so there is no operating model and no study to run."
    if has_model:
        lacking = (
            "No assessed N and F are imported. model.toml is a model to fit to these data, with its tables "
            "in the folder data. Its settings are defaults: check its fit with mse diagnose."
        )
    return render(
        "import_data.html",
        title=f"Import: {tables.name}",
        cautions=[lacking, *(finding.text for finding in tables.findings if finding.warns)],
        notes=[finding.text for finding in tables.findings if not finding.warns]
        + [one.remark for one in tables.surveys if one.remark],
        stock=tables,
        rows=rows,
        surveys=surveys,
        written=written,
    )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def _steepness(form: str, stored: float) -> float:
    """A break below 20% of K is stored as a steepness above 1."""
    return min(stored, 1) if form in ("hockey_stick", "segmented") else stored


def _structure(model: OperatingModel) -> list[list[str]]:
    described, equation = model.description, model.values("catch_equation").item()
    first_age = int(model.values("settlement_time").min()) * bool(model.values("recruitment_lag"))
    counted = {"Seasons": "season", "Areas": "area", "Sexes": "sex", "Morphs of each sex": "morph"}
    return [
        ["Years of catch", f"{model.years[0]}–{model.years[-1]}"],
        ["Ages", f"{first_age}–{model.values('age')[-1]}+"],
        ["Cells", f"{len(model):,}"],
        *(
            [label, str(len(model.values(axis)))]
            for label, axis in counted.items()
            if len(model.values(axis)) > 1
        ),
        ["Fleets", ", ".join(model.fleets)],
        ["Catch equation", "Baranov's" if equation == "baranov" else "Pope's"],
        ["Discards", "yes" if (model.values("retention") < 1).any() else "none"],
        ["Samples", ", ".join(model.values("composition").tolist()) or "none"],
        ["Spawners", f"{described.spawning_measure} ({described.spawning_units})"],
        ["Numbers", f"taken to be {described.numbers_units}"],
    ]


def _runs(model: OperatingModel, proofs: Sequence[Proof]) -> tuple[list[str], list[list[str]]]:
    header = [
        "Run",
        "Weight",
        "Curve",
        "Steepness",
        "Recruitment sd",
        "K",
        f"{model.years[-1] + 1} over K",
        "B_MSY",
        "MSY (t)",
    ]
    rows = []
    counts = [proof.assessment.cell_count for proof in proofs]
    for at, count, proof in zip(np.cumsum([0, *counts]), counts, proofs, strict=False):
        cell = model.cell(at)
        k = cell.curve.unfished_biomass
        shares = (
            _steepness(cell.curve.recruitment_form, cell.curve.steepness),
            cell.cohorts.recruitment_sigma,
            cell.stock.spawning_biomass[-1] / k,
        )
        steepness, sigma, depletion = (f"{value:.2f}" for value in shares)
        weight, form = f"{model.weighting.shares[at] * count:.3g}", str(cell.curve.recruitment_form)
        amounts = _amount(k), depletion, _amount(cell.reference.b_msy), _amount(cell.reference.msy)
        rows.append([proof.assessment.name, weight, form, steepness, sigma, *amounts])
    return header, rows


def _curves(stocks: Sequence[TableAssessment]) -> list[list[str]]:
    rows = []
    for stock in stocks:
        found = stock.recruitment
        for fit in found.each_curve:
            k, _, steepness = fit.by_steepness(found.per_recruit[0])
            share = np.mean([one.curve == fit.curve for one in found.fits])
            name = f"{stock.name}: " * (len(stocks) > 1) + CURVES[fit.curve]
            held = {"": "", "replacement": "the slope"}.get(fit.limit, "the bend")
            figures = (
                _amount(fit.slope),
                _amount(fit.bend),
                f"{fit.sigma:.3f}",
                f"{_steepness(fit.curve, steepness):.2f}",
            )
            rows.append([name, f"{share:.0%}", *figures, _amount(k), held])
    return rows


def _surveys(model: OperatingModel) -> list[list[str]]:
    """Of the first cell."""
    rows = []
    for at, name in enumerate(model.values("survey").tolist()):
        q, sigma = (model.values(f"survey_{one}")[0, at] for one in ("catchability", "sigma"))
        ages = np.flatnonzero(np.isfinite(q))
        years = model.values("year")[np.isfinite(model.values("observed_survey")[:, at]).any(axis=1)]
        rows.append(
            [
                name,
                f"{years[0]}–{years[-1]}" if len(years) else "none",
                spans(ages) + "+" * int(model.values("survey_plus_group")[at]),
                f"{model.values('survey_timing')[at]:.2f}",
                " ".join(f"{value:.2g}" for value in q[ages]),
                " ".join(f"{value:.2f}" for value in sigma[ages]),
            ]
        )
    return rows


def _indices(model: OperatingModel) -> list[list[str]]:
    rows = []
    for at, name in enumerate(model.indices):
        years, future = (
            np.array(model.years)[np.isfinite(model.values("observed_index")[:, at])],
            model.projection.indices[name],
        )
        if not len(years):
            continue
        timing = "mean" if model.values("index_is_mean")[at] else f"{model.values('index_timing')[at]:.2f}"
        residuals = model.values("index_residual")[:, :, at]
        rows.append(
            [
                name,
                f"{years[0]}–{years[-1]} ({len(years)})",
                f"{model.values('index_season')[at]:.0f}",
                timing,
                model.values("index_area")[at] or "all",
                f"{np.sqrt(np.nanmean(residuals**2)):.2f}",
                ("every year" if future.interval == 1 else f"every {future.interval} years")
                if future.observed
                else "ended",
            ]
        )
    return rows
