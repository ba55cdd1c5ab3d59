"""Made-up stocks as R objects, and R code as it stands in a saved file."""

import numpy as np

from mse.importers.ices.from_r import read_r_file
from tests.importers.ices.r_writer import R, Written, flindex, fllist, flstock, ints, s4

AGES, YEARS = range(1, 4), range(2001, 2005)
NUMBERS = np.array([[900.0, 500, 300], [800, 450, 320], [700, 410, 340], [600, 390, 310]])
F = np.array([[0.1, 0.3, 0.5], [0.12, 0.32, 0.52], [0.14, 0.34, 0.54], [0.16, 0.36, 0.56]])
SLOTS = {
    "stock.n": NUMBERS,
    "harvest": F,
    "m": [0.4, 0.3, 0.2],
    "mat": [0, 0.5, 1],
    "stock.wt": [0.5, 1, 2],
    "catch.n": NUMBERS / 10,
    "catch.wt": [0.6, 1.1, 2.1],
    "harvest.spwn": 0.25,
    "m.spwn": 0.5,
    "catch": np.array([[10.0], [20], [30], [40]]),
}


def stock(slots=None, **options):
    return flstock(AGES, YEARS, SLOTS | (slots or {}), **({"fbar": (2, 3)} | options))


def indices(name="spring"):
    return fllist(
        "FLIndices", {name: flindex(AGES[:2], YEARS[1:], [[1, 2], [-1, 0], [5, np.nan]], (0.1, 0.3))}
    )


def function():
    """Compiled, with an environment that holds a pointer, raw bytes and itself, and names "m" and "units"."""

    def write(out):
        out.references.append(object())
        itself = Written(ints(len(out.references) << 8 | 255))

        def referable(*content):
            out.references.append(object())
            return ints(*content)

        environment = ints(4, 0) + referable(249, 0, 1) + out.word("TMB")
        frame = {
            "m": itself,
            "units": Written(ints(24, 3) + b"abc"),
            "ptr": Written(lambda _: referable(22, 254, 254)),
            "sum": Written(ints(8, 3) + b"sum"),
            "base": Written(ints(250)),
        }
        environment += out.pairs(frame) + ints(254, 254)
        formals = out.pairs({"x": Written(ints(251))})
        call = (
            ints(244, 0, 6, 254, 0) + out.symbol("system") + ints(2, 254, 0) + out.item("ls") + ints(0, 254)
        )
        marked = ints(240) + out.pairs({"srcref": 1}) + ints(254, 243, 0, 0, 254)
        inner = ints(21) + out.item([12, 1]) + ints(1, 14) + out.item(1.5)
        code = ints(21, 1) + out.item([12, 20, 0, 1]) + ints(4) + call + marked + inner + ints(243, 0)
        return ints(0x403) + environment + formals + code

    return Written(write)


def altrep(kind, state):
    def write(out):
        about = ints(2) + out.symbol(kind) + ints(2) + out.symbol("base") + ints(2) + out.item(13) + ints(254)
        return ints(238) + about + out.item(state) + ints(254)

    return Written(write)


def pair(first, second):
    return Written(lambda out: ints(2) + out.item(first) + out.item(second))


LOG_F = np.log([[0.1, 0.2, 0.3, 0.4], [0.5, 0.6, 0.7, 0.8]])
COVARIANCE = 0.01 * (np.diag([9.0, 3, 1, 2, 4]) + 1)
COVARIANCE[1, 3] = COVARIANCE[3, 1] = -0.02


def sam_fit(**changes):
    """No F at age 1, no catch in the last year, and surveys by age and biomass. None removes a part."""
    rows = [(year, 1, age, 10 * age + year - 2000) for year in YEARS[:3] for age in (2, 3)]
    rows += [(2002, 2, 1, 5), (2002, 2, 2, 6), (2004, 2, 1, 7), (2004, 2, 2, np.nan), (2003, 3, -1, 80)]
    rows = np.array(rows, float)

    def table(by_age, years=4):
        return np.tile(np.array(by_age, float), (years, 1))

    parts = {
        "sdrep": {
            "value": R(np.log([1.0, 2, 3, 4, 7, 8, 9]), {"names": ["logssb"] * 4 + ["logCatch"] * 3}),
            "pdHess": True,
            "estY": np.concatenate([np.log(NUMBERS[-1]), LOG_F[:, -1]]),
            "covY": COVARIANCE,
        },
        "pl": {"logSdLogN": np.log([0.8, 0.1, 0.2]), "logF": LOG_F, "logN": np.log(NUMBERS).T},
        "data": {
            "fleetTypes": [0, 2, 3],
            "sampleTimes": [0, 0.625, 0.1],
            "years": list(YEARS),
            "aux": rows[:, :3],
            "logobs": np.log(rows[:, 3]),
            "propMat": table([0, 0.5, 1]),
            "stockMeanWeight": table([0.5, 1, 2]),
            "natMor": table([0.4, 0.3, 0.2]),
            "propF": table([0.25] * 3),
            "propM": table([0.5] * 3),
            "catchMeanWeight": table([0.6, 1.1, 2.1], 3),
            "landFrac": table([0, 0.5, 1], 3),
            "landMeanWeight": table([0.7, 1.2, 2.1], 3),
            "disMeanWeight": table([0.6, 1, 2], 3),
        },
        "conf": {
            "minAge": 1,
            "maxAge": 3,
            "maxAgePlusGroup": [1, 1, 0],
            "keyLogFsta": np.array([[-1, 0, 1], [-1] * 3, [-1] * 3]),
            "keyVarLogN": [0, 2, 1],
            "fbarRange": [2, 3],
            "keyBiomassTreat": [-1, -1, 5],
        },
    }
    for part, changed in changes.items():
        parts[part] = {key: value for key, value in (parts[part] | changed).items() if value is not None}
    parts["data"] = R(parts["data"], {"fleetNames": ["Residual catch", "autumn", "acoustic"]})
    return R({"obj": {"fn": function()}} | parts, {"Version": "0.12.0", "class": "sam"})


def sparse(matrix, names):
    """The lower triangle of a symmetric matrix, as R's Matrix package holds it."""
    columns, rows = np.nonzero(np.tril(matrix).T)
    starts = np.searchsorted(columns, range(len(matrix) + 1))
    slots = {"i": rows, "p": starts, "Dimnames": (names, names), "x": matrix[rows, columns], "uplo": "L"}
    return s4("dsCMatrix", slots, package="Matrix")


def read(path, wanted=None):
    return read_r_file(path, path.name, wanted)
