"""Management strategy evaluation for fisheries.

The public interface is `__all__` here, in `mse.rules`, `mse.diagnostics` and `mse.reporting`. Names are
imported when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.errors import ConvergenceError, InputError, MseError, RuleError
from mse.version import __version__

if TYPE_CHECKING:
    from mse.inputs.procedure import Procedure
    from mse.metrics.scorecard import paired_differences, performance, performance_by_level
    from mse.operating_model.model import OperatingModel
    from mse.rules import Decision, Observations, per_replicate
    from mse.workflows.advising import advise
    from mse.workflows.checking import check
    from mse.workflows.conditioning import condition
    from mse.workflows.diagnosing import diagnose
    from mse.workflows.importing import import_assessment
    from mse.workflows.initialising import init
    from mse.workflows.opening import operating_model
    from mse.workflows.projecting import project
    from mse.workflows.reporting import report
    from mse.workflows.running import run
    from mse.workflows.scanning import stochastic_reference_points
    from mse.workflows.shortcuts import match_shortcut
    from mse.workflows.simulating import simulate
    from mse.workflows.tuning import tune

__all__ = [
    "ConvergenceError",
    "Decision",
    "InputError",
    "MseError",
    "Observations",
    "OperatingModel",
    "Procedure",
    "RuleError",
    "__version__",
    "advise",
    "check",
    "condition",
    "diagnose",
    "import_assessment",
    "init",
    "match_shortcut",
    "operating_model",
    "paired_differences",
    "per_replicate",
    "performance",
    "performance_by_level",
    "project",
    "report",
    "run",
    "simulate",
    "stochastic_reference_points",
    "tune",
]
_MODULES = {
    "metrics.scorecard": ("paired_differences", "performance", "performance_by_level"),
    "inputs.procedure": ("Procedure",),
    "operating_model.model": ("OperatingModel",),
    "rules": ("Decision", "Observations", "per_replicate"),
    "workflows.advising": ("advise",),
    "workflows.checking": ("check",),
    "workflows.conditioning": ("condition",),
    "workflows.diagnosing": ("diagnose",),
    "workflows.importing": ("import_assessment",),
    "workflows.initialising": ("init",),
    "workflows.shortcuts": ("match_shortcut",),
    "workflows.opening": ("operating_model",),
    "workflows.projecting": ("project",),
    "workflows.reporting": ("report",),
    "workflows.running": ("run",),
    "workflows.scanning": ("stochastic_reference_points",),
    "workflows.simulating": ("simulate",),
    "workflows.tuning": ("tune",),
}

# `mse.operating_model` is the function. Importing the package of that name binds it here, but only once.
import_module("mse.operating_model")
globals().pop("operating_model", None)


def __getattr__(name: str) -> Any:
    if name in ("diagnostics", "reporting", "rules"):
        return import_module(f"mse.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"mse.{module}"), name)
    raise AttributeError(f"module 'mse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
