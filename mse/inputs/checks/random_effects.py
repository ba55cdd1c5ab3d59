"""Checks that what is to be integrated out exists, and has a density."""

from collections.abc import Iterator

from mse.inputs.schema.model import ModelSpec
from mse.inputs.schema.quantities import AgeTable, Estimate
from mse.inputs.schema.selectivity import FreeAtAge, FWalk


def _spreads(spec: ModelSpec) -> Iterator[tuple[str, str, float | Estimate | AgeTable | None]]:
    """What only a marginal likelihood can estimate, after the process that it needs and its path."""
    yield "survival", "biology.survival_sigma", spec.biology.survival_sigma
    for name, curve in spec.selectivity.items():
        if isinstance(curve, FWalk):
            yield "fishing", f"selectivity.{name}.sigma", curve.sigma
            yield "fishing", f"selectivity.{name}.correlation", curve.correlation
    for name, fleet in spec.fleets.items():
        if fleet.catch_at_age:
            yield "fishing", f"fleets.{name}.catch_at_age.sigma", fleet.catch_at_age.sigma


def random_effect_problems(spec: ModelSpec) -> Iterator[str]:
    if "recruitment" in spec.random_effects:
        if spec.recruitment.deviations is None:
            yield "random_effects: lists recruitment, but `recruitment.deviations` gives no years"
        if spec.recruitment.serial_correlation:
            yield (
                "recruitment.serial_correlation: cannot be used with random effects, since its correlation "
                "is worked out from the deviations themselves"
            )
    if "fishing" in spec.random_effects and not any(isinstance(c, FWalk) for c in spec.selectivity.values()):
        yield 'random_effects: lists fishing, but no selectivity has form = "f_walk"'
    if "survival" in spec.random_effects and not spec.biology.survival_sigma:
        yield "random_effects: lists survival, but there is no `biology.survival_sigma`"
    for process, path, given in _spreads(spec):
        values = given.values() if isinstance(given, dict) else [given]
        if process not in spec.random_effects and any(
            isinstance(v, Estimate) and not v.prior for v in values
        ):
            yield f'{path}: an estimate would run to its bound; list "{process}" in `random_effects`'
    walks = {
        name: curve
        for name, curve in spec.selectivity.items()
        if isinstance(curve, FreeAtAge) and curve.changes
    }
    if "selectivity" not in spec.random_effects:
        for name, curve in walks.items():
            if any(isinstance(run.sigma, Estimate) for run in curve.changes):
                yield f'selectivity.{name}.changes: an estimated sigma needs random_effects = ["selectivity"]'
        return
    if not walks:
        yield "random_effects: lists selectivity, but no free curve has `changes`"
    for name, curve in walks.items():
        if curve.smoothing and curve.smoothing.power:
            yield f"selectivity.{name}.smoothing.power: must be 0 with random effects, which are normal"
