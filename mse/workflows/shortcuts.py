"""`mse shortcut`: give the shortcut the errors of an assessment, and run the two on the same futures."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import tomli_w

from mse.errors import InputError, RuleError
from mse.execution.runner import Progress, Runner
from mse.inputs.overrides import Overrides
from mse.inputs.procedure import Procedure
from mse.inputs.schema.estimator import Forecasting
from mse.interrupts import interruptible
from mse.storage.checkpoints import CHECKPOINTS, locked_checkpoints
from mse.storage.names import safe_names
from mse.storage.outputs import Claim, Output
from mse.workflows.experiments import CheckedExperiment
from mse.workflows.running import invoke

if TYPE_CHECKING:
    import xarray as xr

    from mse.operating_model.model import OperatingModel

FOLDER = "shortcuts"


@interruptible()
def match_shortcut(
    experiment: str | Path,
    output: str | Path,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Overrides | None = None,
    drop_unconverged: bool = False,
    force: bool = False,
    figures: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Procedure]:
    """Run an experiment as `mse.run` does, with a shortcut added for each procedure that fits an assessment.

    Each shortcut has the errors in spawning biomass that its assessment made in the reference trial. They are
    saved in `output`/shortcuts, and returned by the name of the procedure that they stand in for.
    """
    invocation = invoke(experiment, output, replicates, seed, overrides, drop_unconverged=drop_unconverged)
    invocation = replace(invocation, verb="shortcut")
    study, folder = invocation.experiment, invocation.folder
    assessed = [one for one in study.procedures if one.spec.assessment]
    if not assessed:
        raise InputError(
            f"{study.path}: procedures: none fits an assessment, so there are no errors to measure; "
            'give one an estimator with method = "catch_at_age"'
        )
    _with_shortcuts(study, {one.name: _shortcut(one, {"sigma": 0}) for one in assessed})  # to refuse at once
    stems = safe_names(one.name for one in assessed)
    files = {one.name: f"{FOLDER}/{stem.lower()}.toml" for one, stem in zip(assessed, stems, strict=True)}
    from mse.reporting.report import report_claim  # pandas is slow to import

    invocation.refuse_to_replace_model()
    claims = invocation.claim, report_claim(figures=figures), Claim("shortcut", list(files.values()))
    out = Output(folder, *claims, force=force)
    with out.locked(), locked_checkpoints(folder / CHECKPOINTS, folder) as checkpoints:
        if not force:
            invocation.refuse_to_overwrite()
        invocation.require_room()
        with Runner(checkpoints, workers, scheduler, progress) as runner:
            # Imported only now, so that a refusal does not wait for JAX.
            from mse.simulation.checkpointed import simulate_to_checkpoints
            from mse.storage.datasets import open_dataset
            from mse.workflows.preparing import prepare_study
            from mse.workflows.publishing import publish
            from mse.workflows.reporting import rebuild

            prepared = prepare_study(study, runner)
            pieces, model = simulate_to_checkpoints(prepared.study, runner), prepared.study.trials[0].model
            with out.replacing() as new:
                with TemporaryDirectory(dir=new) as scratch:
                    publish(invocation, prepared, pieces, checkpoints, Path(scratch))
                    with open_dataset(Path(scratch, "results.nc"), "results") as results:
                        shortcuts = {one.name: _matched(one, results, model) for one in assessed}
                both = _with_shortcuts(study, shortcuts)
                prepared = prepared._replace(study=replace(prepared.study, procedures=both.procedures))
                try:
                    pieces = simulate_to_checkpoints(prepared.study, runner)
                except RuleError as error:
                    hint = "That was under the shortcut, whose estimate has no f_msy, b_msy or past years."
                    raise RuleError(*error.problems, hint) from error.__cause__
                publish(replace(invocation, experiment=both), prepared, pieces, checkpoints, new)
                for name, file in files.items():
                    _write(shortcuts[name], study, new / file, folder / FOLDER)
            checkpoints.prune()
            rebuild(out, runner, figures=figures)
    return shortcuts


def _matched(procedure: Procedure, results: "xr.Dataset", model: "OperatingModel") -> Procedure:
    from mse.metrics.assessments import assessment_record
    from mse.metrics.like_for_like import counting, measure_ratio
    from mse.metrics.procedure_results import ProcedureResults, names

    assert procedure.spec.assessment is not None
    own = ProcedureResults(results, 0, names(results, "procedure").index(procedure.name))
    sigma, autocorrelation, bias = assessment_record(own).process
    if math.isnan(sigma):
        raise InputError(f"{procedure.where}: estimator: no fit converged, so there are no errors to measure")
    # The shortcut's bias is of the numbers of fish, so another way of counting spawners is no part of it.
    bias /= measure_ratio(procedure.spec.assessment, model)
    errors = {
        "sigma": round(sigma, 3),
        "autocorrelation": max(-0.999, min(round(autocorrelation, 3), 0.999)),
        "bias": float(f"{bias:.4g}"),
    }
    if recruits := procedure.spec.assessment.recruits:
        errors["recruits"] = float(f"{recruits / counting(procedure.spec.assessment, model).recruits:.4g}")
    try:
        return _shortcut(procedure, errors)
    except InputError as error:
        cause = "The assessment's errors are too large for a shortcut: see them in the report of mse run."
        raise InputError(*error.problems, cause) from None


def _shortcut(procedure: Procedure, errors: Mapping[str, float]) -> Procedure:
    """Like the assessment, it has not seen the latest recruits."""
    assert procedure.spec.assessment is not None
    shared = procedure.spec.assessment.model_dump(include=set(Forecasting.model_fields), exclude_none=True)
    estimator = {"method": "shortcut", "parameters": {**shared, **errors, "sees_recruits": False}}
    return procedure.with_parameter("estimator", estimator, rename=f"{procedure.name}, as a shortcut")


def _with_shortcuts(study: CheckedExperiment, shortcuts: Mapping[str, Procedure]) -> CheckedExperiment:
    if taken := {one.name for one in study.procedures} & {one.name for one in shortcuts.values()}:
        raise InputError(
            f'{study.path}: procedures: "{min(taken)}" is the name that a new shortcut gets; rename it, '
            "or use mse run"
        )
    return replace(study, procedures=[*study.procedures, *shortcuts.values()])


def _write(shortcut: Procedure, study: CheckedExperiment, path: Path, final_folder: Path) -> None:
    from mse.reporting.tables.exports import write_text
    from mse.reporting.words import printable

    remark = (
        f"Written by mse shortcut. Its errors are those that the assessment made in the reference trial of "
        f"{study.path.name}, in {study.spec.replicates:,} replicates of {study.spec.years} years with seed "
        f"{study.spec.seed}. Another stock, rule or set of data would give others."
    )
    comments = "".join(f"# {line}\n" for line in textwrap.wrap(printable(remark), 108))
    path.parent.mkdir(exist_ok=True)
    write_text(comments + tomli_w.dumps(shortcut.document(final_folder)), path)
