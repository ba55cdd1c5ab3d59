"""Growth and natural mortality in the future, and the biomass that they leave with no catch."""

from collections.abc import Iterator

from mse.inputs.limits import MAX_PROJECTED_YEARS
from mse.inputs.schema.projection import Projection
from mse.inputs.schema.quantities import factor_by_year
from mse.simulation.assumptions.stock import Measures, is_far
from mse.simulation.assumptions.table import RECENT, Assumption, span


def _biology_years(projection: Projection, last_year: int, *, assessed: bool) -> str:
    if projection.biology_years:
        how = "drawn from" if projection.resample_biology else "the mean of"
        return f"{how} {span(*projection.biology_years)}"
    return "as in the assessment's forecast (or last year)" if assessed else f"as in {last_year}"


def growth(found: Measures, projection: Projection, last_year: int) -> Iterator[Assumption]:
    change, recent = found.growth_to_recent - 1, span(last_year - RECENT + 1, last_year)
    kept = _biology_years(projection, last_year, assessed=found.as_assessed > 0)
    growth_key = (
        "biology.growth" if found.is_fitted and not projection.biology_years else "projection.biology_years"
    )
    past, future, difference = "fixed", "the same", ""
    if abs(change) > 0.005 or abs(found.growth_to_first - 1) > 0.005:
        ratio = found.growth_to_first / found.growth_to_recent
        past = f"spawning biomass per recruit in {recent} is {ratio:.2f} of the first year's"
        future = f"{kept}: {found.growth_to_first:.2f}"
    if abs(change) > 0.1:
        difference = (
            f"future growth is {kept}, which changes spawning biomass per recruit by {change:+.0%} from that "
            f"of {recent}."
        )
    yield Assumption("Growth", past, future, growth_key, difference, kept)
    if is_far(found.mortality_to_recent, 1, 1.005):
        future, difference = f"{kept}: {found.mortality_to_recent:.2f} times that", ""
        if is_far(found.mortality_to_recent, 1, 1.15):
            difference = (
                f"future natural mortality is {found.mortality_to_recent:.2f} times that of {recent}."
            )
        yield Assumption(
            "Natural mortality", f"its mean in {recent}", future, "projection.biology_years", difference, kept
        )
    for what in ("mortality", "weight", "fecundity"):
        factor = getattr(projection, f"{what}_multiplier")
        by_year = factor_by_year(factor, range(last_year + 1, last_year + 1 + MAX_PROJECTED_YEARS))
        if (by_year != 1).any():
            ends = " to ".join(dict.fromkeys(f"{end:.2f}" for end in (by_year.min(), by_year.max())))
            future = f"{ends} times it, which K and MSY ignore"
            yield Assumption(
                f"Change in {what}", "as it was", future, f"projection.{what}_multiplier", "", factor
            )
    if found.survival_sigma:
        future = f"an sd of up to {found.survival_sigma:.2f} a year in log numbers, which K and MSY ignore"
        yield Assumption("Process error", "", future, "projection.survival_sigma")
    yield _unfished_level(found, projection, growth_key, kept)


def _unfished_level(found: Measures, projection: Projection, growth_key: str, kept: str) -> Assumption:
    level, key, difference = found.unfished_level, "recruitment.bias_correction", ""
    cause = f"mean recruitment is {found.future_recruitment:.2f} of the curve"
    if is_far(found.growth_to_first, 1, max(found.future_recruitment, 1 / (found.future_recruitment or 1))):
        key, cause = growth_key, f"K is for the first year's growth and the future's is {kept}"
    elif not is_far(found.future_recruitment, 1, 1.02):
        key, cause = "projection.biology_years", "the future's biology is not that which K refers to"
    elif projection.recruitment_multiplier != 1 or not found.is_fitted:
        key = "projection.recruitment_multiplier"
    if abs(level - 1) > 0.1:
        difference = (
            f"with no catch, depletion settles at about {level:.2f}, not 1, as {cause}. So K, or MSY, "
            "does not describe the simulated stock. Dynamic B0 measures it against its own unfished biomass."
        )
    setting = projection.recruitment_multiplier, projection.recruitment_sigma
    return Assumption("Biomass with no catch", "K", f"{level:.2f} K", key, difference, setting)
