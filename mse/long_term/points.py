"""The reference points that a set of long runs gives, and the runs that they still need."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from mse.inputs.schema.scan import KEPT_YEARS, ScanSpec
from mse.long_term.curve import Curve, first_values
from mse.long_term.runs import GROUPS, PERCENTILES, QUANTITIES, LongRun

NEAR_MSY = 0.95
"""The share of the highest yield at the ends of F_MSY's range."""
POINTS = ("f_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_p50")
_RISKS = {"f_p05": 5, "f_p50": 50}
_LEAST_NOISE = 1e-7

Points = dict[str, float]
"""By the names in `POINTS`; NaN for one that cannot be given."""


class Scan(NamedTuple):
    """The runs with the rule, or those without."""

    f: np.ndarray
    runs: list[LongRun]
    spec: ScanSpec
    """With the Blim in use."""

    @classmethod
    def of(cls, runs: Mapping[float, LongRun], spec: ScanSpec) -> Self:
        return cls(np.array(sorted(runs)), [runs[f] for f in sorted(runs)], spec)

    def curve(self, quantity: str, percentile: int = 50) -> Curve:
        at = QUANTITIES.index(quantity), PERCENTILES.index(percentile)
        return Curve(self.f, np.array([run.percentiles[at] for run in self.runs]))

    @property
    def yields(self) -> Curve:
        return self.curve(self.spec.maximise)

    @property
    def points(self) -> Points:
        best, most = self.yields.peak()
        found = {
            "f_msy": best,
            "f_msy_lower": self.yields.crossing(NEAR_MSY * most, rising=True),
            "f_msy_upper": self.yields.crossing(NEAR_MSY * most, after=best),
        }
        # A risk of 5% is the 5th percentile at Blim, and the percentile is the smoother of the two.
        for name, risk in _RISKS.items():
            found[name] = self.curve("spawning_biomass", risk).crossing(self.spec.b_lim or np.nan)
        return found

    @property
    def wanted(self) -> list[float]:
        """The values of F to run next; none once every point is placed."""
        yields, spec = self.yields, self.spec
        low, high = (self.curve(spec.maximise, end).values[yields.values.argmax()] for end in (5, 95))
        noise = max((high - low) / np.sqrt(spec.replicates * KEPT_YEARS), _LEAST_NOISE * high)
        found, (best, most) = yields.nearer_peak(noise), yields.peak()
        if not found:
            found += yields.nearer_crossing(NEAR_MSY * most, rising=True)
            found += yields.nearer_crossing(NEAR_MSY * most, after=best)
        for risk in _RISKS.values():
            found += self.curve("spawning_biomass", risk).nearer_crossing(spec.b_lim or np.nan)
        return sorted(set(found))

    def as_if_repeated(self, group: int) -> Self:
        """As another seed might have given it: one group's departure, scaled to the size of the whole."""

        def moved(run: LongRun) -> LongRun:
            departure = run.by_group[group] - run.by_group.mean(axis=0)
            return run._replace(percentiles=run.percentiles + departure / np.sqrt(GROUPS))

        return self._replace(runs=list(map(moved, self.runs)))


def scan(run: Callable[[Sequence[float]], list[LongRun]], guess: float, spec: ScanSpec) -> Scan:
    """Start near a `guess` at F_MSY, and then widen and refine until every point is placed."""
    runs: dict[float, LongRun] = {}
    wanted = first_values(guess)
    while wanted:
        runs |= zip(wanted, run(wanted), strict=True)
        wanted = Scan.of(runs, spec).wanted
    return Scan.of(runs, spec)


def capped(constant: Scan, with_rule: Scan | None) -> Points:
    """ICES's choice: F_MSY and its range with no rule, but no higher than F_P.05 with the rule."""
    found, b_lim = dict.fromkeys(POINTS, np.nan), constant.spec.b_lim
    if with_rule is None or b_lim is None or with_rule.curve("spawning_biomass", 5).values[0] < b_lim:
        return found
    free, found["f_p05"] = constant.points, with_rule.points["f_p05"]
    if np.isnan(free["f_msy"]) and constant.yields.values.argmax() < 2:  # fishing adds no yield
        return found
    # Any of these that is missing lies beyond the scan.
    found |= {name: float(np.fmin(free[name], found["f_p05"])) for name in ("f_msy", "f_msy_upper")}
    found["f_msy_lower"] = free["f_msy_lower"]
    if found["f_msy"] == found["f_p05"]:
        level = NEAR_MSY * constant.yields.at(found["f_msy"])
        found["f_msy_lower"] = constant.yields.crossing(level, rising=True)
    return found


def all_points(constant: Scan, with_rule: Scan | None) -> np.ndarray:
    """(basis, point): with no rule, with the rule, and as ICES caps them."""
    tables = constant.points, with_rule.points if with_rule else {}, capped(constant, with_rule)
    return np.array([[table.get(name, np.nan) for name in POINTS] for table in tables])


def standard_errors(constant: Scan, with_rule: Scan | None) -> np.ndarray:
    """Of `all_points`, from the number of replicates alone."""
    repeats = [
        all_points(constant.as_if_repeated(group), with_rule and with_rule.as_if_repeated(group))
        for group in range(GROUPS)
    ]
    return np.std(repeats, axis=0, ddof=1)
