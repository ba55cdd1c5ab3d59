"""What results say of their own study, whether they go to a file or stay in memory."""

import xarray as xr

from mse.metrics.custom import custom_values
from mse.metrics.like_for_like import unlike_measures
from mse.simulation.assumed import assumptions
from mse.simulation.assumptions.table import as_records, warnings
from mse.simulation.study import Study
from mse.storage.datasets import stamp
from mse.workflows.experiments import CheckedExperiment, once_each


def annotations(
    experiment: CheckedExperiment, study: Study, results: xr.Dataset, **further: object
) -> xr.Dataset:
    """The users' own statistics, and the global attributes, to be added to the simulated `results`."""
    spec, procedures, assumed = experiment.spec, experiment.procedures, assumptions(study, results)
    first = study.trials[0].model
    described = {trial.name: trial.model.description for trial in study.trials}
    written = [note for model in experiment.trials.values() for note in model.document.get("notes", [])]
    found = {name: [note for note in one.notes if note not in written] for name, one in described.items()}
    notes = [*written, *once_each(found)]
    notes += [*experiment.warnings, *once_each({name: one.warnings for name, one in described.items()})]
    draws = first.description.draws
    unlike = [
        (trial.name, one.name, text)
        for one in procedures
        if one.spec.assessment
        for trial in study.trials
        for text in unlike_measures(one.spec.assessment, trial.model)
    ]
    attributes = stamp(
        "results",
        title=spec.name or experiment.reference.name,
        model_name=experiment.reference.name,
        spawning_measure=first.description.spawning_measure,
        seed=spec.seed,
        notes=list(dict.fromkeys([*notes, *warnings(assumed)])),
        assumptions=as_records(assumed),
        performance=spec.performance.model_dump(mode="json", exclude_defaults=True),
        inputs={
            "experiment": experiment.document,
            "procedures": [one.recorded for one in procedures],
            "rules": {rule: text for one in procedures for rule, text in one.sources.items()},
            "models": {name: model.document for name, model in experiment.trials.items()},
            "data": {
                file: sha for one in described.values() for file, sha in one.inputs.get("data", {}).items()
            },
        },
        **({"draws": draws} if draws else {}),
        **({} if first.description.is_fitted else {"given_cells": len(study.trials[0].used)}),
        **({"unlike_assessments": unlike} if unlike else {}),
        **further,
    )
    custom = custom_values(results, spec.performance, experiment.path.parent).load()
    custom.attrs = attributes
    return custom
