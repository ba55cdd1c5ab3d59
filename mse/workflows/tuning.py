"""`mse tune`: find the parameter values at which procedures meet an objective."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mse.errors import InputError, Problems
from mse.execution.runner import Progress, Runner
from mse.inputs.documents import suggest
from mse.inputs.experiment import REFERENCE, GivenProcedure, load_procedures
from mse.inputs.overrides import plain
from mse.inputs.procedure import Procedure, as_list, load_procedure
from mse.inputs.saved import is_model_file
from mse.inputs.schema.performance import WHOLE_PERIOD
from mse.inputs.statistics import GivenStatistic, chosen_statistic
from mse.interrupts import interruptible
from mse.metrics.agreed import agreed_in_models
from mse.metrics.plan import StudyOutline
from mse.metrics.procedure_results import Period
from mse.storage.checkpoints import CHECKPOINTS, locked_checkpoints
from mse.storage.outputs import Claim, Output
from mse.tuning.files import TunedFile, savable, tuned_files
from mse.tuning.objective import Answer, Simulated, TuningObjective, Wanted, make_objective, tune_procedure
from mse.tuning.parameter import TuningParameter, choose_parameter
from mse.tuning.search import TUNED, figure
from mse.workflows.experiments import CheckedExperiment, checked_experiment

if TYPE_CHECKING:
    import pandas as pd

    from mse.operating_model.model import OperatingModel

Bounds = tuple[float, float]
_TABLES = ("tuning.csv", "tuning_response.csv")


class _Found(NamedTuple):
    answers: list[Answer]
    tried: list[Simulated]
    notes: list[str]
    """The model's caveats."""


@interruptible()
def tune(
    experiment: str | Path | OperatingModel,
    output: str | Path | None = None,
    *,
    statistic: GivenStatistic,
    target: float | Iterable[float],
    procedures: GivenProcedure | Iterable[GivenProcedure] | None = None,
    parameter: str | Mapping[str, str] | None = None,
    bounds: Bounds | Mapping[str, Bounds] | None = None,
    period: str = WHOLE_PERIOD,
    summary: str | None = None,
    trial: str = REFERENCE,
    tolerance: float | None = None,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    at_age: bool = False,
    overrides: Mapping[str, object] | None = None,
    performance: Mapping[str, object] | None = None,
    drop_unconverged: bool = False,
    force: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Tune each procedure to each target, and return a row for each.

    `experiment` is a file, or an `OperatingModel` with `years`, `replicates`, `seed`, `at_age` and
    `performance` as in `project`. `statistic` is a name, a function or a table. `procedures` are objects,
    files or names in the experiment; the default is all of the experiment's. `parameter` and `bounds` apply
    to all, or are tables by those names. `attrs["notes"]` holds the model's caveats.

    The column `tuned` holds each tuned `Procedure`, unless the call is from files to files. With `output`,
    they are written there, and `force` moves aside any files that are in the way. A target that is not met
    has a `status` other than "tuned", a `value` of NaN, and no procedure.
    """
    _require_names(period=period, trial=trial, summary=summary)
    asked = [] if procedures is None else as_list(procedures)
    settings = {
        "years": years,
        "replicates": replicates,
        "seed": seed,
        "at_age": at_age or None,
        "drop_unconverged": drop_unconverged or None,
    }
    study, source = _study(experiment, asked, settings, overrides, performance)
    is_file = isinstance(experiment, str | os.PathLike)
    problems, targets = Problems(), _targets(target)
    if trial not in study.trials:
        problems.add(f'--trial: there is no trial "{trial}"; {suggest(trial, study.trials)}')
    with problems.gather():
        objective = _objective(study, statistic, Wanted("", targets, period, summary, tolerance))
    with problems.gather():
        chosen = _procedures(study, asked if is_file else [])
        if output is not None:
            chosen = {key: savable(one) for key, one in chosen.items()}
        parameters = _parameters(chosen, parameter, bounds)
    problems.raise_any()
    by_name = {one.procedure.name: one for one in parameters}
    study.trials[trial].check([one.procedure for one in parameters])
    aim = f"{objective.measure.name} ({objective.measure.summary}; period {period}; trial {trial})"
    files = tuned_files(Path(output or ""), list(by_name), targets, aim)
    out = None if output is None else Output(Path(output), _claim(files.values(), parameters), force=force)
    with ExitStack() as stack:
        checkpoints = None
        if out:
            stack.enter_context(out.locked())
            checkpoints = stack.enter_context(locked_checkpoints(out.folder / CHECKPOINTS, out.folder))
        runner = stack.enter_context(Runner(checkpoints, workers, progress=progress))
        found = _search(study, trial, parameters, objective, runner)
        found.notes.extend([f"The model was overridden: {plain(overrides)}."] if overrides else [])
        places = [files[answer.procedure, answer.target] for answer in found.answers]
        tuned = [
            by_name[answer.procedure].at(answer.value, file.name) if answer.status == TUNED else None
            for answer, file in zip(found.answers, places, strict=True)
        ]
        table = _table(found, trial, study)
        if out:
            new = stack.enter_context(out.replacing())
            for answer, procedure, file in zip(found.answers, tuned, places, strict=True):
                if procedure:
                    remark = _remark(answer, aim, source, study)
                    file.write(procedure, [remark, answer.notes, *found.notes], new)
            table["file"] = [file.path.name if one else "" for one, file in zip(tuned, places, strict=True)]
            _write_tables(table, found.tried, new)
    if not (out and is_file and all(isinstance(one, str | Path) for one in asked)):
        table["tuned"] = tuned
    return table


def _study(
    experiment: str | Path | OperatingModel,
    procedures: Sequence[GivenProcedure],
    settings: Mapping[str, int | None],
    overrides: Mapping[str, object] | None,
    performance: Mapping[str, object] | None,
) -> tuple[CheckedExperiment, str]:
    """The experiment, and what a tuned file calls it."""
    if isinstance(experiment, str | os.PathLike):
        if is_model_file(Path(experiment)):
            raise InputError(
                f"{experiment}: is not an experiment; to tune on a model, give mse.operating_model(file)"
            )
        if performance is not None:
            raise InputError(f"{experiment}: performance: an experiment file has its own [performance] table")
        return checked_experiment(experiment, settings, overrides), Path(experiment).name
    from mse.workflows.projecting import YEARS, experiment_on  # JAX is slow to import

    keys = {**settings, "years": YEARS if settings["years"] is None else settings["years"]}
    study = experiment_on(experiment, procedures, overrides, keys, performance, "tune")
    return study, f"{study.spec.years} years of {experiment.name}"


def _require_names(**given: object) -> None:
    for key, value in given.items():
        if not isinstance(value, str | None):
            hint = '; name its years in performance={"periods": {...}}' if key == "period" else ""
            raise InputError(f"--{key}: must be a name (got {value!r}){hint}")


def _targets(target: float | Iterable[float]) -> list[float]:
    try:
        # Text is iterable too, and "12" must not become the targets 1 and 2.
        values = target if isinstance(target, Iterable) and not isinstance(target, str) else [target]
        return [float(value) for value in values]
    except (TypeError, ValueError):
        raise InputError(f"--target: give one finite number or more (got {target!r})") from None


def _objective(study: CheckedExperiment, statistic: GivenStatistic, wanted: Wanted) -> TuningObjective:
    model, future, performance = study.reference, study.future, study.spec.performance
    agreed = agreed_in_models(one.projection for one in study.trials.values())
    stock = model.data.indices, model.data.fleets, model.quantities, agreed
    outline = StudyOutline(model.years[0], Period(future[0], future[-1]), *stock)
    if not isinstance(statistic, str):
        own = chosen_statistic(statistic, performance)
        performance, statistic = performance.model_copy(update={"statistics": [own]}), own.key
    wanted = wanted._replace(statistic=statistic)
    return make_objective(wanted, performance, outline, study.path.parent, study.spec.replicates)


def _procedures(study: CheckedExperiment, asked: Sequence[GivenProcedure]) -> dict[str, Procedure]:
    """By the name or file that they were asked for by."""
    known = {procedure.name: procedure for procedure in study.procedures}
    found: dict[str, Procedure] = {}
    problems = Problems()
    given = [one for one in asked if not isinstance(one, str | Path)]
    for name in [str(one) for one in asked if isinstance(one, str | Path)] if asked else known:
        with problems.gather():
            if name not in known and not name.endswith(".toml"):
                raise InputError(
                    f'--procedure: {study.path} has none called "{name}"; {suggest(name, known)}'
                )
            found[name] = known.get(name) or load_procedure(name)
    objects = load_procedures(given, "tune", Path(), problems) if given else []
    names = [procedure.name for procedure in (*found.values(), *objects)]
    problems.add(*(f'--procedure: two are called "{name}"' for name in names if names.count(name) > 1))
    problems.raise_any()
    return found | {procedure.name: procedure for procedure in objects}


def _parameters(
    procedures: Mapping[str, Procedure],
    name: str | Mapping[str, str] | None,
    bounds: Bounds | Mapping[str, Bounds] | None,
) -> list[TuningParameter]:
    names = name if isinstance(name, Mapping) else dict.fromkeys(procedures, name)
    ranges = bounds if isinstance(bounds, Mapping) else dict.fromkeys(procedures, bounds)
    chosen, problems = [], Problems()
    for key in (key for key in (*names, *ranges) if key not in procedures):
        problems.add(
            f'"{key}" has a parameter or bounds, but is not being tuned; {suggest(str(key), procedures)}'
        )
    for key, procedure in procedures.items():
        with problems.gather():
            chosen.append(choose_parameter(procedure, names.get(key), ranges.get(key)))
    problems.raise_any()
    return chosen


def _claim(files: Iterable[TunedFile], parameters: list[TuningParameter]) -> Claim:
    sources = {Path(one.procedure.where).resolve() for one in parameters}

    def objection(file: TunedFile) -> str | None:
        if file.path.resolve() in sources:
            return "is the procedure that is being tuned"
        return None if file.is_ours() else "is yours, was edited or was tuned to another objective"

    return Claim("tune", _TABLES, {file.path.name: partial(objection, file) for file in files})


def _search(
    study: CheckedExperiment,
    name: str,
    parameters: list[TuningParameter],
    objective: TuningObjective,
    runner: Runner,
) -> _Found:
    # Imported only now, so that bad input is reported without waiting for JAX.
    from mse.tuning.replicates import Replicates, forget_futures
    from mse.workflows.preparing import prepare_study

    prepared = prepare_study(study, runner, [name]).study
    replicates, fresh = (Replicates(replace(prepared, seed=prepared.seed + n), runner) for n in (0, 1))
    try:
        done = [tune_procedure(parameter, objective, replicates, fresh) for parameter in parameters]
    finally:
        forget_futures()
    described = prepared.trials[0].model.description
    notes = [*described.notes, *study.warnings]
    if described.dropped_cells:
        notes.append(f"Unconverged cells were dropped, with {described.weight_lost:.1%} of the weight.")
    return _Found(
        [one for answers, _ in done for one in answers], [one for _, tried in done for one in tried], notes
    )


def _table(found: _Found, trial: str, study: CheckedExperiment) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(found.answers).assign(
        trial=trial, replicates=study.spec.replicates, seed=study.spec.seed
    )
    table.attrs["notes"] = found.notes
    return table


def _remark(answer: Answer, aim: str, source: str, study: CheckedExperiment) -> str:
    return (
        f"{answer.parameter} was tuned so that {aim} is {answer.target:.15g} in {source}. "
        f"{study.spec.replicates} replicates with seed {study.spec.seed} give {figure(answer.achieved)}, "
        f"and as many fresh ones give {figure(answer.fresh)} "
        f"(standard error {answer.fresh_standard_error:.2g})."
    )


def _write_tables(table: pd.DataFrame, tried: list[Simulated], folder: Path) -> None:
    import pandas as pd

    from mse.reporting.tables.exports import write_csv

    for name, frame in zip(_TABLES, (table, pd.DataFrame(tried)), strict=True):
        write_csv(frame, folder / name)
