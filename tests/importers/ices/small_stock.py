"""A small made-up stock, and its files."""

import numpy as np

YEARS, AGES = range(2001, 2006), range(1, 5)
_TREND = 1 + np.arange(5)[:, None] / 10
TABLES = {
    "numbers": np.round([9000, 5200, 2500, 1800] * _TREND, 1),
    "f": np.round([0.05, 0.2, 0.4, 0.35] * _TREND, 4),
    "natural_mortality": np.tile([0.5, 0.3, 0.2, 0.2], (5, 1)),
    "maturity": np.tile([0, 0.4, 0.9, 1], (5, 1)),
    "stock_weight": np.round([0.1, 0.45, 1.2, 2.5] * _TREND, 3),
    "f_before_spawning": np.full((5, 4), 0.25),
    "m_before_spawning": np.full((5, 4), 0.5),
    "catch_numbers": np.round([350, 820, 750, 480] * _TREND),
    "catch_weight": np.round([0.2, 0.6, 1.3, 2.6] * _TREND, 3),
}
SAM_NAMES = dict(zip(TABLES, ["n", "f", "nm", "mo", "sw", "pf", "pm", "cn", "cw"], strict=True))
CODES = dict(zip(TABLES, [28, 27, 5, 6, 4, 7, 8, 25, 26], strict=True))
SURVEYS = """Made-up surveys
666
Spring trawl
2003 2005
1 1 0.2 0.3
1 2
2 10 6
-1 -1 -1
4 0 NA
Acoustic
2004 2005
1 1 0.5 1
-1 -1
1 7.5
1 -1
"""


def lowestoft(values, code=2, years=YEARS, ages=AGES, form=1, title="Made up"):
    rows = [" ".join(f"{value:g}" for value in row) for row in np.atleast_2d(values)]
    return "\n".join(
        [title, f"1 {code}", f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}", str(form), *rows, ""]
    )


def headed(values, header="Year,1,2,3,4+", years=YEARS):
    rows = [
        ",".join([str(year), *(f"{v:.10g}" for v in row)]) for year, row in zip(years, values, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def write_stock(folder, name=lambda key: f"{SAM_NAMES[key]}.dat", code=lambda key: 2, without=()):
    for key, values in TABLES.items():
        if key not in without:
            (folder / name(key)).write_text(lowestoft(values, code(key)))
    return folder


def long_frame(slots, **columns):
    """The rows of FLR's long data frame, as a list of dictionaries."""
    return [
        {"slot": slot, "age": age, "year": year, **columns, "data": values[y, a]}
        for slot, values in slots.items()
        for y, year in enumerate(YEARS)
        for a, age in enumerate(AGES)
    ]
