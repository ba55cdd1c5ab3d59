"""A trial's model as far as it is known before any fit, whether it is still to be fitted or was saved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import Problems
from mse.inputs.checks.idle import beyond_projection, idle_in_future
from mse.inputs.checks.plausibility import catch_split
from mse.inputs.checks.projection import projection_slips
from mse.inputs.documents import Document
from mse.inputs.grid import Grid
from mse.inputs.model import Model, digest
from mse.inputs.overrides import without_empty_tables
from mse.inputs.procedure import Procedure
from mse.inputs.saved import SavedSource
from mse.inputs.schema.projection import FutureComposition, FutureIndex, Projection
from mse.management.record import RealData, matching, real_data
from mse.management.requirements import check_fits_data
from mse.metrics.quantities import Quantities
from mse.simulation.real_data import (
    NO_SAMPLE_SIZE,
    NO_SIGMA,
    at_odds,
    real_data_of,
    unobservable,
    without_lengths,
)

if TYPE_CHECKING:
    from mse.operating_model.model import OperatingModel

_NO_END = 9999


@dataclass(frozen=True)
class TrialModel:
    source: "Grid | OperatingModel"
    name: str
    where: str
    years: range
    plus_group: int
    data: RealData
    projection: Projection
    shares: np.ndarray
    """(fleet,): of the TAC."""
    document: Document
    """As the user would write it, with every override made."""
    fingerprint: str
    file: Path | None = None
    """Of a saved operating model."""

    @property
    def quantities(self) -> Quantities:
        if isinstance(self.source, Grid):
            return Quantities(has_discards=any(one.discards for one in self.source.base.spec.fleets.values()))
        model, described = self.source, self.source.description
        unfished = model.values("unfished_biomass")[model.weighting.weight > 0]
        ends = float(unfished.min()), float(unfished.max())
        return Quantities(described.spawning_measure, described.spawning_units, model.has_discards, ends)

    def warnings(self, last_year: int = _NO_END) -> list[str]:
        """For a projection that ends in that year."""
        if isinstance(self.source, Grid):
            return [*self.source.warnings, *beyond_projection(self.source.base.spec, last_year)]
        model, found = self.source, list(self.source.warnings)
        has_deviations = np.isfinite(model.values("recruitment_deviation")).any()
        for future in model.cell_projections:
            sigma = future.recruitment_sigma
            varies = has_deviations or np.any(model.values("recruitment_sigma") if sigma is None else sigma)
            found += projection_slips(future)
            found += idle_in_future(future, self.years[-1] + 1, last_year, varies=bool(varies))
        return list(dict.fromkeys(found))

    def check(self, procedures: Sequence[Procedure]) -> None:
        """Raise an `InputError` unless all these procedures can run on its futures."""
        problems = Problems()
        for procedure in procedures:
            with problems.gather():
                check_fits_data(procedure, self.data)
        if isinstance(self.source, Grid):
            found = [
                problem for cell in self.source.cells for problem in _unobservable(cell.model, procedures)
            ]
        else:
            found = list(unobservable(self.source, procedures))
        problems.add(*(f"{self.where}: {problem}" for problem in found))
        problems.raise_any()


def trial_model(source: Grid | SavedSource) -> TrialModel:
    if isinstance(source, SavedSource):
        model = load_saved(source)
        return of_operating_model(
            model, source.document | {"projection": model.description.projection}, source.file
        )
    base, spec = source.base, source.base.spec
    return TrialModel(
        source=source,
        name=spec.name,
        where=base.where,
        years=spec.span,
        plus_group=spec.plus_group,
        data=real_data(base),
        projection=spec.projection,
        shares=catch_split(spec, base.data),
        document=base.document,
        fingerprint=digest([base.fingerprint, source.axes]),
    )


def of_operating_model(
    model: "OperatingModel", document: Document | None = None, file: Path | None = None
) -> TrialModel:
    described = model.description
    written = described.inputs.get("model", {}).get("notes", described.notes)
    document = document or described.inputs.get("model", {}) | {"projection": described.projection}
    return TrialModel(
        source=model,
        name=model.name,
        where=model.where,
        years=model.years,
        plus_group=len(model.values("age")) - 1,
        data=real_data_of(model),
        projection=model.projection,
        shares=model.projection.shares_of_tac(model.fleets, model.years, model.counted_catch),
        document=document | {"notes": list(dict.fromkeys([*written, *document.get("notes", [])]))},
        fingerprint=model.fingerprint,
        file=file,
    )


def load_saved(source: SavedSource) -> "OperatingModel":
    from mse.operating_model.model import OperatingModel  # xarray is slow to import

    spec, file = source.spec, source.file
    model = source.tables.remember(("operating model", file), lambda: OperatingModel.open(file))
    described = model.description
    if own := without_empty_tables({"projection": spec.projection}, {"projection": described.projection}):
        described = described.overridden(own, str(source.path))
    for overrides, where in source.changes:
        described = described.overridden(overrides, where)
    named = {"model_name": spec.name or model.name, "notes": [*described.notes, *spec.notes]}
    if spec.added_files:
        unused = (
            f"The new data in {', '.join(spec.added_files)} are for mse advise alone. Projections start in "
            f"{model.years[-1] + 1} from the operating model as it is, and rules there see only its own data."
        )
        named["warnings"] = [*described.warnings, unused]
    return model.described(described.model_copy(update=named), source.where)


def _unobservable(model: Model, procedures: Sequence[Procedure]) -> Iterator[str]:
    """What `unobservable` would find in the operating model, told before the fit."""
    spec = model.spec
    for name, index in spec.indices.items():
        future = spec.projection.indices.get(name, FutureIndex())
        has_past = np.isfinite(model.data.indices[name].value).any()
        if future.observed and not has_past and index.sigma is None and future.sigma is None:
            yield NO_SIGMA.format(name)
    yield from at_odds(spec.projection, procedures)
    if spec.biology.growth is None:
        yield from without_lengths(procedures)
    sampled = [name for procedure in procedures for name in procedure.spec.sampled]
    for name in matching(sampled, list(spec.compositions)):
        size = spec.projection.compositions.get(name, FutureComposition()).sample_size
        if size is None and not model.data.compositions[name].sample_size.any():
            yield NO_SAMPLE_SIZE.format(name)
