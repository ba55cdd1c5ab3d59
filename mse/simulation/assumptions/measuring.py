"""From a cell and the conditions of its future to the numbers that are compared."""

import numpy as np

from mse.inputs.schema.quantities import factor_by_year
from mse.operating_model.autocorrelation import residual_correlation
from mse.operating_model.cell import Cell
from mse.population.equilibrium import per_recruit
from mse.reference_points import recruits_at_equilibrium
from mse.schedules import gear_rows, mean_over, structure_of
from mse.simulation.assumptions.stock import RECENT_COHORTS, Measures
from mse.simulation.assumptions.table import RECENT
from mse.simulation.conditions.cell import Conditions


def measure(cell: Cell, future: Conditions, *, fitted: bool) -> Measures:
    past, recruitment = cell.cohorts, future.recruitment
    unseen = max(recruitment.random_cohorts, int(past.unseen_cohorts))
    seen = np.flatnonzero(np.isfinite(past.recruitment_deviation[: -unseen or None]))
    deviations = past.recruitment_deviation[seen]
    centre = (
        deviations.mean() if cell.curve.as_assessed and len(seen) else 0.0
    )  # ours are penalised towards 0
    recent = np.exp(deviations[-RECENT_COHORTS:] - past.bias_correction * past.recruitment_sigma**2 / 2)
    years = range(cell.years[-1] + 1, cell.years[-1] + 1 + len(recruitment.factor))
    by_year = factor_by_year(cell.projection.recruitment_multiplier, years)
    by_year *= np.exp((1 - past.bias_correction) * recruitment.sigma**2 / 2)
    biology, structure, ages = future.schedules.biology, structure_of(cell), cell.class_ages
    mean, spawning = by_year.mean(), np.sum(future.state.numbers * biology.fecundity, axis=0)
    first = recruitment.initial_factor * np.exp(
        (np.arange(len(recruitment.initial_factor)) < recruitment.random_cohorts) * recruitment.sigma**2 / 2
    )

    reported = cell.fleets.assessed_catch[-RECENT:].sum()
    sought = future.catch.fixed + future.catch.split * max(reported / RECENT - future.catch.fixed.sum(), 1e-9)
    multiplier = future.catch.multiplier.mean(axis=0)

    steady = per_recruit(structure, future.schedules, None)
    alive, spawners = np.sum(np.asarray(steady.state.numbers), axis=0), float(steady.spawning_biomass) * mean
    unfished = float(recruits_at_equilibrium(spawners, future.curve)) * spawners
    past_spawners, future_spawners = (
        cell.stock.fecundity[:-1] @ (alive * (structure.class_cohorts > 0)),
        biology.fecundity @ alive,
    )
    lengths = cell.calendar.season_length
    mortality = np.einsum("ytrc,t,c->y", cell.stock.natural_mortality[-RECENT - 1 : -1], lengths, alive)

    before, after = (
        alive * np.einsum("tfc,tf->fc", mean_over(cell.fleets.selectivity, rows), future.catch.seasons)
        for rows in (slice(max(len(cell.years) - RECENT, 0), len(cell.years)), gear_rows(cell))
    )
    before, after = (caught / (caught.sum(axis=1, keepdims=True) + 1e-300) for caught in (before, after))

    residuals, highest = np.isfinite(cell.indices.index_residual).sum(axis=0), future.schedules.highest_rate
    fish, indices = cell.stock.numbers[-2].sum(axis=0), cell.indices
    seen_last = (indices.index_selectivity[-2] * indices.index_weight[-2]) @ fish
    gears = [index.gear for index in future.indices]
    # Weights from chosen years are a change in the fish, which an index should follow.
    weights = indices.index_weight[-2] if cell.projection.biology_years else [gear.weight for gear in gears]
    seen_next = np.array([(gear.selectivity * own) @ fish for gear, own in zip(gears, weights, strict=True)])
    return Measures(
        as_assessed=cell.curve.as_assessed,
        is_steady=float(structure.equation == "baranov"),
        is_fitted=float(fitted),
        cohorts=len(seen),
        last_cohort=cell.years[0] + seen.max(initial=0),
        random_cohorts=recruitment.random_cohorts,
        past_recruitment=recent.mean() if len(seen) else np.nan,
        future_recruitment=mean,
        least_recruitment=by_year.min(),
        most_recruitment=by_year.max(),
        first_biomass=spawning @ first[structure.class_cohorts] / (spawning.sum() or np.nan),
        past_sigma=float(np.sqrt(np.mean((deviations - centre) ** 2))) if len(seen) else np.nan,
        model_sigma=past.recruitment_sigma,
        future_sigma=recruitment.sigma,
        past_correlation=residual_correlation(deviations),
        future_correlation=recruitment.correlation,
        growth_to_recent=future_spawners / past_spawners[-RECENT:].mean(),
        growth_to_first=future_spawners / past_spawners[0],
        mortality_to_recent=np.sum(biology.mortality @ alive) / mortality.mean(),
        survival_sigma=future.survival_sigma.max(),
        msy=cell.reference.msy,
        msy_at_ceiling=float(highest is not None and (cell.reference.msy_rate > 0.999 * highest).any()),
        unfished_level=unfished / cell.curve.unfished_biomass,
        past_harvest=cell.stock.harvest_rate.max(),
        past_unreported=cell.stock.catch[-RECENT:].sum() / (reported or np.nan),
        future_unreported=sought @ multiplier / sought.sum(),
        fixed_to_msy=future.catch.fixed @ multiplier / (cell.reference.msy or np.nan),
        past_age=before @ ages,
        future_age=after @ ages,
        age_shift=np.abs(after - before).sum(axis=1) / 2,
        shares=future.catch.split,
        fixed_catch=future.catch.fixed,
        residual_sd=np.sqrt(np.nansum(cell.indices.index_residual**2, axis=0) / np.maximum(residuals, 1)),
        residuals=residuals,
        future_sd=np.array([np.sqrt(np.nanmean(index.errors.sigmas**2)) for index in future.indices]),
        index_shift=np.divide(seen_next, seen_last, out=np.ones(len(seen_last)), where=seen_last > 0),
    )
