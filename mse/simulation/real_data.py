"""An operating model's real data, and whether procedures can run on it. This needs no JAX."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mse.inputs.procedure import Procedure
from mse.inputs.schema.projection import FutureComposition, FutureIndex, Projection
from mse.management.record import RealData, age_range, matching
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
        sampled_ages_of(model),
    )


def sampled_ages_of(model: "OperatingModel") -> dict[str, range]:
    found = {}
    for at, name in enumerate(model.values("composition").tolist()):
        if model.values("composition_kind")[at] == "age":
            key = model.values("composition_key")[model.weighting.weight.argmax(), -1, at]
            if len(ages := np.flatnonzero(np.nansum(key, axis=(0, 1, 3)) > 0)):
                found[name] = age_range(int(ages[0]), int(ages[-1]), key.shape[2] - 1)
    return found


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


def at_odds(projection: Projection, procedures: Sequence[Procedure]) -> Iterator[str]:
    """What a procedure counts on, and the projection denies it."""
    ended = [name for name, future in projection.indices.items() if not future.observed]
    for procedure in procedures:
        spec, who = procedure.spec, f'procedure "{procedure.name}"'
        for name in matching([one.limits.trigger_index or "" for one in spec.quotas.values()], ended):
            yield f"projection.indices.{name}.observed: is false, but {who} has it as limits.trigger_index"
        gear, ages = spec.selectivity, projection.fbar_ages
        if gear and ages and (spec.estimator or any(one.control == "f" for one in spec.quotas.values())):
            fished = [
                age
                for age in range(ages[0], ages[1] + 1)
                if gear.multiplier[min(age, len(gear.multiplier) - 1)]
                and (age >= gear.min_age or gear.release_mortality)
            ]
            if not fished and gear.fleets is None:
                yield f"projection.fbar_ages: the selectivity of {who} spares them all, so Fbar is always 0"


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
    yield from dict.fromkeys(problem for one in projections for problem in at_odds(one, procedures))
    names = model.values("composition").tolist()
    for name in matching([name for procedure in procedures for name in procedure.spec.sampled], names):
        given = all((one.compositions.get(name) or FutureComposition()).sample_size for one in projections)
        if not given and not model.values("sample_size")[used, names.index(name)].all():
            yield NO_SAMPLE_SIZE.format(name)
