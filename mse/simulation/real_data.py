"""An operating model's real data, and whether procedures can run on it. This needs no JAX."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mse.inputs.procedure import Procedure
from mse.inputs.schema.projection import FutureComposition, FutureIndex
from mse.management.record import RealData, matching
from mse.rules.observations import Samples, Survey

if TYPE_CHECKING:
    from mse.operating_model.model import OperatingModel

NO_SIGMA = "projection.indices.{}.sigma: the index has no past data to take it from, so give it"
NO_SAMPLE_SIZE = "projection.compositions.{}.sample_size: give it, as there are no past samples"


def real_data_of(model: "OperatingModel") -> RealData:
    samples = {}
    for at, name in enumerate(model.values("composition").tolist()):
        bins, kind = model.values("composition_bin")[at], model.values("composition_kind")[at].item()
        proportions = model.values("observed_composition")[:, at, np.isfinite(bins)]
        samples[name] = Samples(bins[np.isfinite(bins)], proportions, kind)
    catch, indices = model.counted_catch, model.values("observed_index")
    first_catch = model.description.first_catch_year
    return RealData.of(
        model.years,
        model.years[0] if first_catch is None else first_catch,
        dict(zip(model.fleets, catch.T, strict=True)),
        dict(zip(model.indices, indices.T, strict=True)),
        samples,
        model.projection,
        surveys_of(model, len(model.years)),
    )


def surveys_of(model: "OperatingModel", years: int) -> dict[str, Survey]:
    """Over this many years from the model's first."""
    surveys, observed = {}, model.values("observed_survey")[:years]
    observed = np.pad(observed, [(0, years - len(observed)), (0, 0), (0, 0)], constant_values=np.nan)
    for at, name in enumerate(model.values("survey").tolist()):
        ages = np.flatnonzero(np.isfinite(model.values("survey_catchability")[:, at]).any(axis=0))
        timing, pooled = model.values("survey_timing")[at], model.values("survey_plus_group")[at]
        surveys[name] = Survey(ages, observed[:, at, ages], float(timing), bool(pooled))
    return surveys


def without_lengths(procedures: Sequence[Procedure]) -> Iterator[str]:
    for procedure in procedures:
        if procedure.spec.selectivity and procedure.spec.selectivity.min_length:
            yield (
                f'procedure "{procedure.name}" has a selectivity.min_length, but this model has no '
                "lengths at age; give `min_age` or a `multiplier` instead"
            )


def unobservable(model: "OperatingModel", procedures: Sequence[Procedure]) -> Iterator[str]:
    """What the future is asked to observe, with no past to say how well."""
    projections = model.cell_projections
    used = model.weighting.weight > 0
    for at, name in enumerate(model.indices):
        futures = [projection.indices.get(name) or FutureIndex() for projection in projections]
        needs_past = any(future.observed and future.sigma is None for future in futures)
        if needs_past and np.isnan(model.values("index_sigma")[used, :, at]).all(axis=1).any():
            yield NO_SIGMA.format(name)
    if np.isnan(model.values("mean_length")[used]).any():
        yield from without_lengths(procedures)
    names = model.values("composition").tolist()
    for name in matching([name for procedure in procedures for name in procedure.spec.sampled], names):
        given = all((one.compositions.get(name) or FutureComposition()).sample_size for one in projections)
        if not given and not model.values("sample_size")[used, names.index(name)].all():
            yield NO_SAMPLE_SIZE.format(name)
