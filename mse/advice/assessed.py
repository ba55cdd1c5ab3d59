"""On real data there is no truth to add error to, so a shortcut takes the operating model as assessed."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from mse.errors import InputError
from mse.inputs.procedure import Procedure
from mse.operating_model.model import OperatingModel
from mse.rules.estimate import Estimate
from mse.simulation.recent import recent_of, years_needed
from mse.simulation.shortcut import ShortcutEstimator


class Assessed:
    """The model's heaviest cell, or the first of several: an import's point estimate, where it has one."""

    def __init__(self, model: OperatingModel, procedure: Procedure) -> None:
        self._model, self._procedure = model, procedure
        self._cell = 0 if model.values("as_assessed")[0] else int(model.weighting.weight.argmax())
        self._recent = recent_of(model, np.array([self._cell]), years_needed([procedure]), weights=np.ones(1))

    @property
    def note(self) -> str:
        count, cell = len(self._model), self._cell
        which = f" in cell {cell} of its {count:,}" if count > 1 else ""
        if self._procedure.spec.shortcut is None:
            return f"The last year's F is the operating model's{which}."
        return f"The estimate is the operating model's own stock{which}, with none of the shortcut's error."

    def last_f(self, fleets: Sequence[str]) -> float:
        return self._recent.last_f([self._model.fleets.index(name) for name in fleets])

    def estimate(self, year: int) -> Callable[[Sequence[str]], Estimate] | None:
        """For the decision on `year`."""
        model, spec, first = self._model, self._procedure.spec, self._model.years[-1] + 1
        if spec.shortcut is None:
            return None
        if (start := year - spec.data_lag + 1) > first:
            raise InputError(
                f"--year: the decision for {year} needs the stock at the start of {start}, and {model.where} "
                f"ends with {first}; import the newer assessment"
            )
        past, recruits = jax.tree.map(lambda values: values[0, ..., None], self._recent[:2])
        settings = spec.shortcut.model_copy(update={"bias": 1.0})
        shortcut = ShortcutEstimator(settings, past, recruits, self._recent, first, model.fleets)
        numbers = model.values("numbers")[self._cell, -1].sum(axis=(0, 1, 2))[:, None]
        k = model.values("unfished_biomass")[[self._cell]]
        return lambda fleets: shortcut.of(fleets, start, numbers, np.ones(1), np.ones(1), k)
