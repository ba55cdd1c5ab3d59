"""Ours beside the assessment's own: what shows that an import kept the model as it was."""

from dataclasses import dataclass

import numpy as np

from mse.importers.assessment import Assessment, Check, Criterion, Finding, ModelRun


@dataclass(frozen=True)
class Comparison:
    check: Criterion
    ours: np.ndarray
    theirs: np.ndarray
    """NaN where there is nothing to compare."""
    years: range
    """Along the first axis; empty for an equilibrium."""
    causes: list[str]
    looser: float = 0.0
    """The error allowed, where their figures are rounded."""

    @property
    def tolerance(self) -> float:
        return max(self.check.tolerance, self.looser)

    @property
    def errors(self) -> np.ndarray:
        """Relative to theirs; a catch of next to nothing, to a thousandth of their largest."""
        floor = 1e-3 * np.nanmax(self.theirs) * (self.check in (Check.CATCH, Check.LANDINGS))
        return (np.nan_to_num(self.ours) - self.theirs) / np.maximum(self.theirs, max(floor, 1e-300))

    @property
    def error(self) -> float:
        return float(np.nanmax(np.abs(self.errors)))

    @property
    def passes(self) -> bool:
        return self.error <= self.tolerance


@dataclass(frozen=True)
class Proof:
    assessment: Assessment
    comparisons: dict[Criterion, Comparison]
    """But for those that the run has nothing for."""

    @property
    def findings(self) -> list[Finding]:
        """Misses come first, grouped by cause. A note that is such a cause goes with them."""
        missed: dict[tuple[str, ...], list[Comparison]] = {}
        for one in self.comparisons.values():
            if not one.passes:
                missed.setdefault(tuple(one.causes), []).append(one)
        told = {cause for causes in missed for cause in causes}
        own = [finding for finding in self.assessment.findings if finding.warns or finding.text not in told]
        return [*(_miss(alike, causes) for causes, alike in missed.items()), *own]


def _miss(comparisons: list[Comparison], causes: tuple[str, ...]) -> Finding:
    sizes = ", ".join(
        f"{one.check.heading.lower()} by up to {percent(one.error)} ({percent(one.tolerance)} allowed)"
        for one in comparisons
    )
    cause = " ".join(causes) or "The cause is not known: see import.html before relying on this model."
    return Finding(f"Our dynamics miss the assessment's figures: {sizes}. {cause}", warns=True)


def percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, precision=2, fractional=False, trim='-')}%"


def value_range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{value:.2f}" for value in (values.min(), values.max())))


def findings_of(proofs: list[Proof]) -> list[Finding]:
    """Each once, with the runs that it is true of, unless that is all of them."""
    runs: dict[Finding, list[str]] = {}
    for proof in proofs:
        for finding in dict.fromkeys(proof.findings):
            runs.setdefault(finding, []).append(proof.assessment.name)
    return [
        finding if len(names) == len(proofs) else finding._replace(text=f"{', '.join(names)}: {finding.text}")
        for finding, names in runs.items()
    ]


def msy_findings(proofs: list[Proof], msy: np.ndarray, b_msy: np.ndarray) -> list[Finding]:
    """Ours are (cell,). Users will set them beside the assessment's, which need not be the same thing."""
    reported = [proof.assessment.figures.msy for proof in proofs if isinstance(proof.assessment, ModelRun)]
    pairs = zip(reported, msy, b_msy, strict=False)
    ratios = np.array([(b / one.spawning_biomass, c / one.dead_catch) for one, c, b in pairs if one])
    if not len(ratios) or np.abs(ratios - 1).max() < 0.02:
        return []
    biomass, catch = map(value_range, ratios.T)
    text = (
        f"Our B_MSY, which statistics use, is {biomass} times the assessment's, and our MSY {catch} times. "
        "Ours is the largest yield with the future's biology and catch split. The assessment's may be a "
        "proxy, such as an SPR target, or be for other years' biology and fleets."
    )
    return [Finding(text, warns=bool(np.abs(ratios[:, 0] - 1).max() > 0.25))]
