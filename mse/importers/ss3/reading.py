"""From a run's Report.sso to an assessment."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from mse.importers.assessment import Figures, ModelRun, Suggested
from mse.importers.ss3 import cautions, stock
from mse.importers.ss3.benchmarks import read_benchmarks
from mse.importers.ss3.compositions import read_compositions
from mse.importers.ss3.dataset import (
    composition_variables,
    index_variables,
    model_years,
    padded,
    steadied,
    variables,
    with_our_ages,
)
from mse.importers.ss3.gear import AtLength, Gear, read_gear
from mse.importers.ss3.indices import Index, Spawning, read_indices
from mse.importers.ss3.layout import BENCHMARK, Role
from mse.importers.ss3.recruitment import (
    Cohorts,
    Curve,
    Recruits,
    printed_curve,
    read_cohorts,
    read_curve,
    read_recruits,
)
from mse.importers.ss3.run import Run
from mse.importers.ss3.sampling import Sampler
from mse.importers.ss3.spawning import is_biomass, read_fecundity, read_spawning_time

_USUAL_MAX_F = 4.0


def read_run(path: Path, name: str, fbar_ages: tuple[int, int] | None = None) -> ModelRun:
    run = Run(path)
    layout, series = run.layout, run.series
    cautions.note_convergence(run)
    cautions.note_features(run)
    recruits, at_length = read_recruits(run), AtLength(run)
    gear, spawning_time = read_gear(run, at_length), read_spawning_time(run, recruits.spawning_biomass)
    settlement, mortality = stock.read_settlement(run, spawning_time), stock.read_mortality(run, gear)
    shares = stock.read_recruit_shares(run, settlement, mortality)
    stock.note_settling(run, settlement, mortality, shares)
    stock.note_wandering_recruits(run, shares)
    fecundity, is_halved = read_fecundity(
        run, recruits.spawning_biomass, spawning_time, has_older_recruits=settlement.ages_behind
    )
    curve = read_curve(run, recruits)
    cohorts = read_cohorts(run, recruits, curve)

    sampler, survival = (
        Sampler(run, gear, at_length, settlement, mortality),
        stock.settling_survival(run, settlement, mortality),
    )
    settlers = np.sum(shares / np.concatenate([survival, survival[-1:]]), axis=1)
    indices = read_indices(sampler, Spawning(spawning_time, fecundity, settlers))
    compositions = read_compositions(sampler, indices)

    schedules = _schedules(run, gear, mortality, fecundity, steadied(shares))
    calendar = {
        "season_length": ("season", layout.season_length),
        "spawning_time": spawning_time,
        "settlement_time": (
            "morph",
            (settlement.years_later + settlement.time_of_year)[layout.morphs.sex == 1],
        ),
    }
    parts = [
        schedules.isel(year=model_years(layout)),
        _history(run, gear, recruits),
        index_variables(layout, indices),
        composition_variables(layout, compositions),
    ]
    if lengths := at_length.mid_year_lengths():
        parts.append(
            variables(
                layout, {"mean_length": ("morph age", lengths[0]), "length_sd": ("morph age", lengths[1])}
            )
        )
    if fbar_ages:
        if fbar_ages[1] >= layout.ages:
            raise run.report.error(f"--fbar: the plus group is age {layout.ages - 1}")
        parts.append(
            xr.Dataset({"fbar": ("year", padded(stock.mean_f(run, gear, fbar_ages)[: layout.past]))})
        )
    dataset = xr.merge(parts, join="exact", compat="equals").assign(calendar | _recruitment(curve, cohorts))
    dataset = dataset.assign_coords(
        year=range(layout.years[0], layout.last_year + 2),
        age=range(layout.ages),
        area=[layout.area_name(area) for area in range(layout.areas)],
        fleet=[fleet.name for fleet in layout.fishing],
    )
    dataset.attrs = _measures(is_biomass(run, fecundity, gear.landed_weight), is_halved or layout.sexes == 2)
    dataset, schedules = with_our_ages(dataset, settlement), with_our_ages(schedules, settlement)
    if settlement.ages_behind:
        run.findings.warn(
            "Ages here are one more than SS3's, whose recruits are age 0 in the year after spawning."
        )

    unfished, msy = read_benchmarks(
        run, recruits, curve, schedules.isel(year=0), schedules.isel(year=BENCHMARK)
    )
    figures = Figures(
        years=layout.years,
        spawning_biomass=recruits.spawning_biomass,
        recruitment=recruits.realised,
        curve_recruitment=printed_curve(run, recruits, curve),
        f=series.f,
        dead_catch=series.dead,
        landings=series.landed,
        expected_index=np.reshape([index.comparable for index in indices], (-1, layout.past)).T,
        relative_q=np.reshape([index.relative_q for index in indices], (-1, layout.past)).T,
        schedules=schedules.isel(year=slice(BENCHMARK)),
        unfished=unfished,
        msy=msy,
        causes=dict(run.causes),
    )
    suggested = _suggested(run, gear, indices, cohorts)
    if fbar_ages:
        older = int(settlement.ages_behind)
        suggested = replace(suggested, fbar_ages=(fbar_ages[0] + older, fbar_ages[1] + older))
    program, files = f"Stock Synthesis {run.report.version}", [path, *run.beside.opened]
    return ModelRun(name, program, files, dataset, suggested, run.findings, figures)


def _schedules(
    run: Run, gear: Gear, mortality: np.ndarray, fecundity: np.ndarray, shares: np.ndarray
) -> xr.Dataset:
    """By year, through the forecast, and then for the benchmark."""
    fishing, by_fleet = [fleet.at for fleet in run.layout.fishing], "year season fleet morph age"
    arrays = {
        "natural_mortality": ("year season area morph age", mortality),
        "fecundity": ("year morph age", fecundity),
        "recruit_share": ("year area morph", shares),
        "selectivity": (by_fleet, gear.selectivity[:, :, fishing]),
        "catch_weight": (by_fleet, gear.landed_weight[:, :, fishing]),
    }
    if (gear.retention < 1).any():
        arrays |= {
            "retention": (by_fleet, gear.retention[:, :, fishing]),
            "discard_survival": (by_fleet, gear.discard_survival[:, :, fishing]),
            "discard_weight": (by_fleet, gear.discard_weight[:, :, fishing]),
        }
    return variables(run.layout, arrays)


def _history(run: Run, gear: Gear, recruits: Recruits) -> xr.Dataset:
    layout, series, rows = run.layout, run.series, model_years(run.layout)
    dead, landed = padded(series.dead[: layout.past]), padded(series.landed[: layout.past])
    arrays = {
        "numbers": ("year area morph age", series.numbers[rows, 0]),
        "spawning_biomass": ("year", recruits.spawning_biomass[rows]),
        "recruitment": ("year", recruits.realised[rows]),
        "catch": ("year", dead.sum(axis=(1, 2))),
        "harvest_rate": ("year", padded(stock.harvest_rates(run, gear)[: layout.past])),
        "reported_catch": ("year fleet", dead.sum(axis=1)),
        "reported_landings": ("year fleet", np.minimum(landed, dead).sum(axis=1)),
        "season_share": ("year season fleet", dead),
        "catch_equation": ("", np.array("pope_smoothed" if series.is_pope else "baranov")),
        "fleet_timing": ("", np.array(0.5)),
        "fleet_area": ("fleet", np.array([layout.area_name(fleet.area) for fleet in layout.fishing])),
    }
    if layout.areas > 1:
        arrays["movement"] = "season area to_area morph age", stock.read_movement(run)
    return variables(layout, arrays)


def _recruitment(curve: Curve, cohorts: Cohorts) -> dict[str, object]:
    return {
        "as_assessed": 1,
        "recruitment_form": curve.form,
        "steepness": curve.steepness,
        "curve_shape": curve.shape,
        "unfished_biomass": curve.biomass,
        "unfished_recruits": curve.recruits,
        "recruitment_sigma": cohorts.sigma,
        "recruitment_deviation": ("year", cohorts.deviation),
        "unseen_cohorts": cohorts.unseen,
        "assumed_recruitment": cohorts.assumed,
    }


def _measures(is_weight: bool, is_female: bool) -> dict[str, str]:
    return {
        "spawning_measure": "female " * is_female + "spawning biomass" if is_weight else "spawning output",
        "spawning_units": "t" if is_weight else "eggs or pups, as assessed",
        "numbers_units": "thousands",
    }


def _suggested(run: Run, gear: Gear, indices: list[Index], cohorts: Cohorts) -> Suggested:
    layout, series = run.layout, run.series
    # SS3's F is for a selectivity of 1, which no age need have.
    killed = (gear.selectivity * gear.dying)[:-1, :, [fleet.at for fleet in layout.fishing]]
    apical = series.f * killed.max(axis=(3, 4))
    yearly = (np.ones(layout.seasons) if series.is_pope else layout.season_length) @ apical[layout.future]
    ceiling = run.beside.max_f()
    weights = run.report.setting("LIKELIHOOD", "Surv_lambda")[1:]
    return Suggested(
        fixed_f={
            one.name: float(f)
            for one, f in zip(layout.fishing, yearly, strict=True)
            if one.role == Role.BYCATCH
        },
        max_f=None
        if series.is_pope
        else max(ceiling * layout.year_length if ceiling else _USUAL_MAX_F, apical.max()),
        max_harvest_rate=min(ceiling, 1.0) if ceiling and series.is_pope else None,
        unfitted_indices=frozenset(
            one.name for one in indices if weights[one.fleet.at : one.fleet.at + 1] == [0]
        ),
        main_years=cohorts.main_years,
        forecast_recruitment=cohorts.in_forecast,
    )
