"""`mse import`: another program's assessment, as an operating model with a study to start from."""

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from mse.errors import InputError
from mse.interrupts import interruptible
from mse.storage.outputs import Claim, Output

if TYPE_CHECKING:
    from mse.importers.assessment import Assessment, Finding
    from mse.importers.choices import Choices, Span
    from mse.importers.ices.tables import StockTables
    from mse.importers.proof import Proof
    from mse.importers.starter import Starter
    from mse.importers.weights import RunWeights
    from mse.operating_model.model import OperatingModel

_ONE_RUN = "It is one run of the assessment, so the futures hold no uncertainty about its parameters."
_RUNS = "Each of its {} runs is a point estimate, so the futures hold only the uncertainty between them."
_DRAWS = "the assessment's iterations, and a bootstrap of the stock-recruit curve"
Sources = str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Imported:
    model: "OperatingModel"
    proofs: "list[Proof]"
    findings: "list[Finding]"


def import_assessment(
    sources: Sources,
    output: str | Path | None = None,
    *,
    weights: str | Path | None = None,
    force: bool = False,
    fbar: "Span | None" = None,
    object: str | None = None,
    last_year: int | None = None,
    recruitment_years: "Span | None" = None,
    curves: str | Sequence[str] | None = None,
    segmented_break: float | None = None,
    lag: int | None = None,
    draws: int | None = None,
    units: str | Sequence[str] | None = None,
    f_before_spawning: float | None = None,
    m_before_spawning: float | None = None,
    biomass: Mapping[str, str] | None = None,
    fit: bool = False,
) -> "OperatingModel":
    """Read an assessment, test our dynamics against its figures, and return it as an operating model.

    A source is a run of Stock Synthesis, an R file with an FLStock or a SAM fit, FLR's long data frame, or a
    folder of Lowestoft files. Several become a reference set, and `weights` is then a table with the columns
    `run`, `weight`, and one for each axis. With `output`, that folder gets operating_model.nc, model.toml,
    experiment.toml, full_feedback.toml and import.html; `force` moves aside any files that are in the way.
    The other arguments are the options of `mse import`, with a range as a pair. Whatever is doubtful is
    logged as a warning, and is in every report. A stock with no assessed N and F, or any with `fit`, raises
    `InputError`, once a model.toml to fit is written.
    """
    return run_import(
        sources,
        output,
        weights=weights,
        force=force,
        fbar=fbar,
        object=object,
        last_year=last_year,
        recruitment_years=recruitment_years,
        curves=curves,
        segmented_break=segmented_break,
        lag=lag,
        draws=draws,
        units=units,
        f_before_spawning=f_before_spawning,
        m_before_spawning=m_before_spawning,
        biomass=biomass,
        fit=fit or None,
    ).model


@interruptible()
def run_import(
    sources: Sources,
    output: str | Path | None = None,
    *,
    weights: str | Path | None = None,
    force: bool = False,
    **options: object,
) -> Imported:
    """Raises `NotAssessed` after writing what was read."""
    from mse.importers import starter
    from mse.importers.choices import read_choices
    from mse.importers.ices import tidy
    from mse.importers.reference_set import require_alike
    from mse.importers.sources import NotAssessed, read_assessments
    from mse.importers.weights import read_weights

    choices = read_choices(**options)
    names = [starter.EXPERIMENT, starter.MODEL, starter.OPERATING_MODEL, starter.PAGE, *tidy.NAMES]
    names.append(starter.FULL_FEEDBACK)
    folder = None if output is None else Output(Path(output), Claim("import", names), force=force)
    try:
        runs = read_assessments(_paths(sources), choices)
    except NotAssessed as found:
        written = None
        if output is not None and _write_data(found.tables, choices, Path(output), names, force=force):
            written = Path(output) / starter.MODEL
        _log(finding.text for finding in found.tables.findings if finding.warns)
        raise NotAssessed(found.tables, written) from None
    require_alike(runs)
    weighting = read_weights(None if weights is None else Path(weights), runs)
    imported, files = _assembled(runs, weighting)
    model = imported.model
    if folder:
        from mse.reporting.imports import import_page
        from mse.reporting.tables.exports import write_text

        studies = _studies(imported, files)
        with folder.locked(), folder.replacing() as new:
            model.save(new / starter.OPERATING_MODEL)
            write_text(files.model, new / starter.MODEL)
            for name, text in studies.items():
                write_text(text, new / name)
            write_text(import_page(model, imported.proofs, imported.findings), new / starter.PAGE)
    _log(model.description.warnings)
    return imported


def _assembled(runs: "list[Assessment]", weighting: "RunWeights") -> "tuple[Imported, Starter]":
    # Imported only now, so that bad input is reported without waiting for JAX.
    from mse.importers.assessment import Findings
    from mse.importers.observing import with_realised_errors
    from mse.importers.proof import findings_of, msy_findings
    from mse.importers.reference_set import combine
    from mse.importers.starter import Starter
    from mse.operating_model.model import OperatingModel
    from mse.reference_points import reference_points
    from mse.workflows.proving import index_abundance, prove, with_last_year

    runs = [with_last_year(run) for run in runs]
    proofs = [prove(run) for run in runs]
    findings, name = Findings(findings_of(proofs)), _name(runs)
    for warning in weighting.warnings:
        findings.warn(warning)
    dataset = with_realised_errors(combine(runs, index_abundance, findings), findings)
    dataset = dataset.merge(weighting.variables([run.cell_count for run in runs]))
    files = Starter(name, dataset, [run.suggested for run in runs])
    described = {"model_name": name, "projection": files.projection} | _origin(runs)
    model = OperatingModel(dataset.assign_attrs(described), where=str(runs[0].files[0]))
    model = model.with_reference_points([reference_points(model.cell(at)) for at in range(len(model))])
    findings += msy_findings(proofs, model.values("msy"), model.values("b_msy"))
    warnings = [finding.text for finding in findings if finding.warns]
    model = model.described(model.description.model_copy(update={"warnings": warnings}), model.where)
    return Imported(model, proofs, findings), files


def _studies(imported: Imported, files: "Starter") -> dict[str, str]:
    """The texts of the experiment and of a procedure with full feedback, which the findings then tell of."""
    from mse.importers.assessment import Finding
    from mse.importers.starter import EXPERIMENT, FULL_FEEDBACK
    from mse.workflows.matching import Unmatched, matching_estimator

    f_target, texts = _stand_in_f(imported.model) if files.is_of_tables else None, {}
    try:
        match = matching_estimator(imported.model, files.unfitted)
        texts[FULL_FEEDBACK] = files.full_feedback(f_target, *match)
        note = " ".join([f"{FULL_FEEDBACK} refits a matching assessment at every decision.", *match.remarks])
    except Unmatched as why:
        note = f"There is no {FULL_FEEDBACK}, with an assessment to refit: {why}."
    imported.findings.append(Finding(note))
    return texts | {EXPERIMENT: files.experiment(f_target, has_assessment=bool(texts))}


def _origin(runs: "Sequence[Assessment]") -> dict[str, object]:
    from mse.importers.ices.assessing import TableAssessment

    source = f"Imported from {', '.join(dict.fromkeys(run.program for run in runs))}."
    if not (cells := {run.name: run.cells for run in runs if isinstance(run, TableAssessment)}):
        return {"notes": [f"{source} {_ONE_RUN if len(runs) == 1 else _RUNS.format(len(runs))}"]}
    if len(alike := set(cells.values())) == 1:
        text = f"Within each of its {len(runs)} runs: " * (len(runs) > 1) + alike.pop()
    else:
        text = " ".join(f"Within {name}: {own}" for name, own in cells.items())
    return {"notes": [f"{source} {text}"], "draws": _DRAWS * any(run.cell_count > 1 for run in runs)}


def _stand_in_f(model: "OperatingModel") -> float:
    """The Fbar that leaves 40% of spawning per recruit, or that gives MSY if that is less.

    With a break, F_MSY alone may be at the very brink.
    """
    from scipy.optimize import brentq

    from mse.reference_points import equilibrium_at, reference_points

    cell = model.cell(0)
    spr = max(0.4, min(reference_points(cell).spr_msy, 0.99))

    def excess(f: float) -> float:
        return equilibrium_at(cell, f).spr - spr

    return float(brentq(excess, 0, 2, xtol=1e-4)) if excess(2) < 0 else 2.0


def _write_data(
    tables: "StockTables", choices: "Choices", output: Path, names: list[str], *, force: bool
) -> bool:
    """Returns whether the data were enough for a model to fit."""
    import numpy as np

    from mse.importers.ices.model_file import FOLDER, ModelFiles
    from mse.importers.ices.tidy import tidy_tables
    from mse.importers.ices.unassessed import raw_stock
    from mse.importers.starter import PAGE
    from mse.reporting.imports import data_page
    from mse.reporting.tables.exports import write_csv, write_text

    frames, model = tidy_tables(tables), None
    if unused := sorted(
        {"--recruitment-years", "--curves", "--segmented-break", "--draws"} & {*choices.flags}
    ):
        raise InputError(f"{', '.join(unused)}: not for a model to fit; edit its [recruitment] instead")
    if choices.fbar and not {*choices.fbar} <= {*tables.ages}:
        raise InputError(
            f"{tables.files[0]}: --fbar: the stock has the ages {tables.ages[0]}–{tables.ages[-1]}"
        )
    try:
        with np.errstate(all="ignore"):
            model = ModelFiles(raw_stock(tables, choices))
    except InputError as error:
        if choices.fit:
            raise
        tables.findings.warn(f"No model to fit is written. {'; '.join(error.problems)}.")
    folder = Output(output, Claim("import", [*names, *(model.tables if model else ())]), force=force)
    with folder.locked(), folder.replacing() as new:
        if model:
            (new / FOLDER).mkdir()
            for name, text in model.texts.items():
                write_text(text, new / name)
        for name, frame in (frames | (model.tables if model else {})).items():
            write_csv(frame, new / name)
        write_text(data_page(tables, frames, has_model=model is not None), new / PAGE)
    return model is not None


def _log(warnings: Iterable[str]) -> None:
    for warning in warnings:
        logging.getLogger("mse").warning("warning: %s", warning)


def _paths(sources: object) -> list[Path]:
    listed = [*sources] if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    paths = [Path(source) for source in listed if isinstance(source, str | os.PathLike)]
    if not paths or len(paths) < len(listed):
        raise InputError("sources: give the path of a run, or a list of one or more such paths")
    return paths


def _name(runs: "Sequence[Assessment]") -> str:
    """The words that the runs' names start with, or else the folder that holds them."""
    words = zip(*(re.findall(r"[\W_]*[^\W_]+|.+", run.name) for run in runs), strict=False)
    shared = "".join(alike[0] for alike in takewhile(lambda alike: len(set(alike)) == 1, words))
    first, *others = (run.files[0].resolve() for run in runs)
    holding = (folder.name for folder in first.parents if all(folder in other.parents for other in others))
    return shared or next(holding, "") or "Reference set"
