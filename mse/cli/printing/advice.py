"""Advice in the terminal."""

import math
from typing import Any

import xarray as xr

from mse.cli.printing.tables import print_table

_CONTROLS = {"tac": "TAC (t)", "f": "F", "effort": "effort"}
_SET_BY = {"rule": "the rule", "agreed": "agreed_tacs", "held": "no decision due"}


def _rows(advice: xr.Dataset, *names: str) -> list[tuple[Any, ...]]:
    return list(zip(*(advice[name].values.tolist() for name in names), strict=True))


def print_decision(advice: xr.Dataset) -> None:
    print(f"{advice.attrs['procedure']}: advice for {int(advice.year)} ({advice.attrs['model_name']})")
    rows = [
        [*numbers, "the rule FAILED" if failed else limit or _SET_BY[basis]]
        for *numbers, failed, limit, basis in _rows(
            advice, "fleets", "tac", "before_limits", "in_force", "failed", "bound_by", "basis"
        )
    ]
    counted = advice.attrs["catch_counted"]
    if counted != "catch":
        print(f"The TAC is on {counted}.")
    controls = list(dict.fromkeys(advice.control.values.tolist()))
    what, unit = " or ".join(_CONTROLS[one] for one in controls), " (t)" * (controls == ["tac"])
    if len(controls) > 1:
        for row, control in zip(rows, advice.control.values.tolist(), strict=True):
            row[0] += f": {_CONTROLS[control]}"
    print_table(("fleets", what, f"before limits{unit}", f"in force{unit}", "set by"), rows)
    earlier = [
        [str(year), *row]
        for year, tacs, catches in _rows(advice, "earlier_year", "earlier_tac", "earlier_catch")
        for row in zip(advice.fleets.values.tolist(), tacs, catches, strict=True)
    ]
    if earlier:
        print_table(("earlier year", "fleets", f"replayed {what}", f"reported {counted} (t)"), earlier)
    if "assessed_year" in advice.coords:
        fitted = _rows(advice, "assessed_year", "estimated_spawning_biomass", "estimated_fbar")[-5:]
        print_table(
            ("assessed year", "spawning biomass", "F"), [[str(year), *rest] for year, *rest in fitted]
        )


def print_ranges(advice: xr.Dataset) -> None:
    if not advice.sizes["observation"]:
        print("No index has a value in the simulated years yet, so there is nothing to compare.")
        return
    columns = "observed_index", "observed_year", "observed", "lower", "upper", "exceptional"
    rows = []
    for name, year, value, lower, upper, outside in _rows(advice, *columns):
        verdict = ("BELOW" if value < lower else "ABOVE") if outside else "within"
        rows.append([name, str(year), value, lower, upper, "not simulated" if math.isnan(lower) else verdict])
    print_table(("index", "year", "observed", "simulated from", "to", ""), rows)
    count, compared = int(advice.exceptional.sum()), int(advice.lower.count())
    print(
        f"{'EXCEPTIONAL CIRCUMSTANCES: ' if count else ''}{count} of {compared} new observations are "
        f"outside their simulated {100 * advice.attrs['coverage']:g}% range"
        + (f"; chance alone gives {compared * (1 - advice.attrs['coverage']):.2g}." if count else ".")
    )
