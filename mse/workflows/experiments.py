"""An experiment with its models opened, and checked as a whole. Nothing here imports JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mse.errors import Problems
from mse.inputs.documents import Document
from mse.inputs.experiment import REFERENCE, load_experiment
from mse.inputs.overrides import Overrides
from mse.inputs.procedure import Procedure
from mse.inputs.schema.experiment import ExperimentSpec
from mse.management.signatures import check_procedure
from mse.metrics.agreed import agreed_in_models
from mse.metrics.validation import check_performance
from mse.workflows.models import TrialModel, trial_model


@dataclass(frozen=True)
class CheckedExperiment:
    """Making one raises an `InputError` with every problem that needs no fit to be found."""

    path: Path
    spec: ExperimentSpec
    document: Document
    procedures: list[Procedure]
    trials: dict[str, TrialModel]
    """The reference trial comes first."""

    def __post_init__(self) -> None:
        problems, reference = Problems(), self.reference
        for name, model in self.trials.items():
            if _outline(model) != _outline(reference):
                problems.add(
                    f"{self.path}: trials.{name}: must keep the model's last year, fleets and indices, "
                    "its units, and whether it has discards"
                )
            elif self.spec.at_age and model.plus_group != reference.plus_group:
                problems.add(f"{self.path}: trials.{name}: must keep the plus group, for results at_age")
        problems.raise_any()
        for model in self.trials.values():
            with problems.gather():
                model.check(self.procedures)
        with problems.gather():
            years, data = (reference.years[0], self.future[0], self.future[-1]), reference.data
            agreed = agreed_in_models(model.projection for model in self.trials.values())
            stock = data.indices, data.fleets, reference.quantities
            check_performance(self.spec.performance, str(self.path), self.path.parent, *years, *stock, agreed)
        problems.raise_any()

    @property
    def reference(self) -> TrialModel:
        return self.trials[REFERENCE]

    @property
    def future(self) -> range:
        """The years of projected catch."""
        first = self.reference.years[-1] + 1
        return range(first, first + self.spec.years)

    @property
    def warnings(self) -> list[str]:
        """Those of the model in every trial, and of trials that test nothing."""
        by_trial = {name: model.warnings(self.future[-1]) for name, model in self.trials.items()}
        idle = [
            name for name, model in self.trials.items() if model.fingerprint == self.reference.fingerprint
        ]
        return [
            *once_each(by_trial),
            *(f"trial {name}: changes nothing, so it repeats the reference trial." for name in idle[1:]),
        ]


def once_each(by_trial: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning, under the name of the first trial that has it unless that is the reference."""
    found: dict[str, str] = {}
    for name, texts in by_trial.items():
        for text in texts:
            found.setdefault(text, text if name == REFERENCE else f"trial {name}: {text}")
    return list(found.values())


def _outline(model: TrialModel) -> tuple[object, ...]:
    measured = replace(model.quantities, unfished=None)
    return model.years[-1], model.data.fleets, model.data.indices, measured


def checked_experiment(
    file: str | Path, settings: Mapping[str, object] | None = None, overrides: Overrides | None = None
) -> CheckedExperiment:
    read = load_experiment(file, settings, overrides, check_procedure)
    problems, trials = Problems(), {REFERENCE: trial_model(read.trials[REFERENCE])}
    for name in list(read.trials)[1:]:
        with problems.gather():
            trials[name] = trial_model(read.trials[name])
    problems.raise_any()
    return CheckedExperiment(read.path, read.spec, read.document, read.procedures, trials)
