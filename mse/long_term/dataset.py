"""A model's scans over F, as `reference_points.nc` holds them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from mse.execution.runner import Runner
from mse.inputs.schema.scan import KEPT_YEARS, ScanSpec
from mse.long_term.curve import HIGHEST_F, Curve
from mse.long_term.points import POINTS, Scan, all_points, scan, standard_errors
from mse.long_term.runs import PERCENTILES, QUANTITIES, LongRun, long_runs, procedure_at, years_to_settle
from mse.operating_model.model import OperatingModel
from mse.simulation.assumptions import biology, stock
from mse.simulation.assumptions.table import Assumption, across_cells, as_records
from mse.simulation.trial import Trial, prepare_trial
from mse.storage.datasets import describe, stamp

BASES = ("no_rule", "with_rule", "capped")
_DRIFT = 0.05
"""A larger change in median spawning biomass, from the years before the kept ones, draws a warning."""


def scanned(model: OperatingModel, spec: ScanSpec, runner: Runner, notes: Sequence[str]) -> xr.Dataset:
    """`model` already has the advice error of `spec`, and its Blim and Btrigger."""
    agreed, described = model.projection.reference_points, model.description
    years = spec.years or years_to_settle(model.cell(int(model.weighting.weight.argmax())))
    spec = spec.model_copy(update={"years": years, "b_lim": agreed.b_lim, "b_trigger": agreed.b_trigger})
    runner.announce("Preparing", 0, 1)
    trial = prepare_trial("reference", model, years)
    guess = float(np.median(trial.model.values("f_msy")[trial.used]))

    def run(b_trigger: float | None, stage: str, values: Sequence[float]) -> list[LongRun]:
        return long_runs(trial, [procedure_at(f, b_trigger) for f in values], spec, runner, stage)

    constant, with_rule = scan(partial(run, None, "Scanning F"), guess, spec), None
    if spec.b_trigger:
        with_rule = scan(partial(run, spec.b_trigger, "Scanning F with the rule"), guess, spec)
    dataset, assumed = _as_dataset(constant, with_rule, described.spawning_units), _assumptions(trial)
    found = [*model.warnings, *(row.warning for row in assumed if row.warning)]
    found += _cautions(trial, constant, with_rule)
    dataset.attrs = stamp(
        "reference_points",
        model_name=model.name,
        spawning_measure=described.spawning_measure,
        **spec.model_dump(exclude_none=True),
        kept_years=KEPT_YEARS,
        cells=len(trial.used),
        fbar_ages=list(model.projection.fbar_ages or []),
        notes=list(described.notes),
        warnings=list(dict.fromkeys([*notes, *found])),
        assumptions=as_records([(trial.name, row) for row in assumed]),
        projection=described.projection,
    )
    return dataset


def _as_dataset(constant: Scan, with_rule: Scan | None, units: str) -> xr.Dataset:
    scans = [constant, with_rule] if with_rule else [constant]
    runs, points = [run for one in scans for run in one.runs], all_points(constant, with_rule)
    variables = {
        "f": (("basis", "point"), points),
        "f_standard_error": (("basis", "point"), standard_errors(constant, with_rule)),
        "run_f": ("run", np.concatenate([one.f for one in scans])),
        "run_basis": ("run", [BASES[at] for at, one in enumerate(scans) for _ in one.runs]),
        "run_risk": ("run", [run.risk for run in runs]),
    }
    meanings = {
        "basis": ("without the ICES rule, with it, or without it but capped by F_P.05 with it", "1"),
        "point": ("reference point", "1"),
        "percentile": ("over replicates and kept years", "percent"),
        "f": ("target fishing mortality", "1/year"),
        "f_standard_error": ("its Monte Carlo standard error", "1/year"),
        "run_f": ("the target F of each long run", "1/year"),
        "run_basis": ("whether the run had the ICES rule", "1"),
        "run_risk": ("share of replicates and kept years below Blim", "1"),
    }
    for at, name in enumerate(QUANTITIES):
        at_points = np.full((*points.shape, len(PERCENTILES)), np.nan)
        for basis, one in enumerate([constant, with_rule, with_rule] if with_rule else [constant]):
            curves = [one.curve(name, percentile) for percentile in PERCENTILES]
            at_points[basis] = [[curve.at(f) for curve in curves] for f in points[basis]]
        variables[name] = ("basis", "point", "percentile"), at_points
        variables[f"run_{name}"] = ("run", "percentile"), [run.percentiles[at] for run in runs]
        text, unit = f"long-term {name.replace('_', ' ')}", units if name == "spawning_biomass" else "t"
        meanings[name] = f"{text} at that F, interpolated; with the rule where F is capped", unit
        meanings[f"run_{name}"] = text, unit
    axes = {"basis": list(BASES), "point": list(POINTS), "percentile": list(PERCENTILES)}
    return describe(xr.Dataset(variables, axes), meanings)


def _assumptions(trial: Trial) -> list[Assumption]:
    """Those that bear on the long term."""
    fleets, last = trial.data.fleets, trial.data.years[-1]
    by_projection = [
        [
            *stock.recruitment(found, projection),
            *biology.growth(found, projection, last),
            *stock.selectivity(found, projection, fleets, last),
        ]
        for projection, found in trial.measures
    ]
    return [row for row in across_cells(by_projection) if row.subject != "First spawning biomass"]


def _cautions(trial: Trial, constant: Scan, with_rule: Scan | None) -> Iterator[str]:
    spec, points = constant.spec, constant.points
    if spec.b_lim is None:
        yield "There is no Blim, so no risk, F_P.05 or capped F_MSY: give --b-lim."
    elif constant.curve("spawning_biomass", 5).values[0] < spec.b_lim:
        yield (
            f"Even at F = 0 the risk of being below Blim is {constant.runs[0].risk:.0%}, so no F is "
            "precautionary. Check Blim's units, and the recruitment that is assumed."
        )
    if with_rule is None:
        yield "There is no Btrigger, so no run with the ICES rule, and no capped F_MSY: give --b-trigger."
    if np.isnan(points["f_msy"]) and constant.yields.values.argmax() < 2:
        yield "Fishing adds nothing to the long-term yield, so there is no F_MSY."
    elif np.isnan(points["f_msy"]):
        yield f"With no rule, the yield has no clear peak up to F = {HIGHEST_F:g}, so there is no F_MSY."
    if outside := trial.model.projection.outside_tac:
        yield f"F leaves out the fleets outside the TAC ({', '.join(outside)}), but the yield has them."
    if not any(found.future_sigma for _, found in trial.measures):
        yield "Recruitment does not vary, so risks are too low: set projection.recruitment_sigma."
    earlier = Curve(constant.f, np.array([run.earlier_biomass for run in constant.runs]))
    change = constant.curve("spawning_biomass").at(points["f_msy"]) / earlier.at(points["f_msy"]) - 1
    if abs(change) > _DRIFT:
        yield (
            f"At F_MSY the median stock changes by {change:+.0%} from the {KEPT_YEARS} years before the kept "
            "ones, so it may not have settled: raise --years or --replicates."
        )
