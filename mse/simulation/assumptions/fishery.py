"""The catch split, the TAC in force and the frequency of each index. These need no fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from mse.inputs.procedure import Procedure
from mse.inputs.schema.procedure import Quota
from mse.inputs.schema.projection import FutureIndex, Projection
from mse.management.manager import Manager
from mse.management.record import RealData
from mse.simulation.assumptions.table import RECENT, Assumption, span

_SHIFTED = 0.125
"""The share of the catch that must change fleets for a warning."""
_CLOSED = 0.02
"""The share of its best years' catch below which a fishery counts as closed."""
_MOST_FLEETS = 6


def _open_years(catch: np.ndarray) -> np.ndarray:
    """The positions of the last years in which a fishery (year,) was open, not on a moratorium's bycatch."""
    return np.flatnonzero(catch > _CLOSED * np.sort(catch)[-RECENT:].mean())[-RECENT:]


def _years_at(past: RealData, positions: np.ndarray) -> str:
    return span(past.years[positions[0]], past.years[positions[-1]])


def _landed(projection: Projection) -> str:
    """What to say after a past catch, which is only the part that a TAC covers."""
    return " landed" if projection.tac_covers == "landings" else ""


def fixed_catches(past: RealData, projection: Projection) -> Iterator[Assumption]:
    recent, landed = np.arange(len(past.years))[-RECENT:], _landed(projection)
    usual, years = past.fleet_catch[recent].mean(axis=0), _years_at(past, recent)
    for name, tonnes in projection.fixed_catch.items():
        before, difference = usual[past.fleets.index(name)], ""
        if not before / 1.5 <= tonnes <= 1.5 * before and abs(tonnes - before) > 0.05 * usual.sum():
            difference = (
                f"{name} takes {tonnes:,.0f} t a year in the future, but took {before:,.0f} t in {years}."
            )
        texts = (
            f"{before:,.0f} t a year{landed} in {years}",
            f"{tonnes:,.0f} t a year{landed}, outside the TAC",
        )
        key = f"projection.fixed_catch.{name}"
        yield Assumption(f"Catch of {name}", *texts, key, difference, tonnes, asked_for=True)
    for name, f in projection.fixed_f.items():
        texts = (
            f"{usual[past.fleets.index(name)]:,.0f} t a year{landed} in {years}",
            f"an F of {f:.3g}, outside the TAC",
        )
        yield Assumption(f"Catch of {name}", *texts, f"projection.fixed_f.{name}", "", f)
    if (projection.implementation_sigma, projection.implementation_bias) != (0, 1):
        bias, sigma = projection.implementation_bias, projection.implementation_sigma
        error = f"{bias:.2f} times what is set, with an sd of {sigma:.2f}"
        yield Assumption("Implementation", "", error, "projection.implementation_sigma")
    if creep := projection.effort_creep:
        yield Assumption(
            "Effort creep", "", f"{creep:+.1%} a year, but not in CPUE", "projection.effort_creep"
        )
    if projection.tac_covers == "landings":
        yield Assumption("The TAC covers", "", "landings; dead discards are extra", "projection.tac_covers")


def catch_split(
    past: RealData, projection: Projection, shares: np.ndarray, procedures: Sequence[Procedure]
) -> Iterator[Assumption]:
    """`shares` (fleet,) are the future's."""
    catch = past.fleet_catch * [name in past.last_catch for name in past.fleets]
    fished = _open_years(catch.sum(axis=1))
    if len(past.last_catch) < 2 or not len(fished):
        return
    usual, years = catch[fished].sum(axis=0) / catch[fished].sum(), _years_at(past, fished)
    rules = [procedure.spec for procedure in procedures if not procedure.spec.reference]
    if rules and all(len(spec.fleets) >= len(past.last_catch) - 1 for spec in rules):
        future = f"each fleet has its own TAC; MSY is for {_listed(past.fleets, shares)}"
        yield Assumption(
            "Catch split", f"{_listed(past.fleets, usual)} in {years}", future, "projection.catch_split"
        )
        return
    gain, difference = shares - usual, ""
    # A small fleet that takes young fish can decide a verdict before that much of the catch has moved.
    swollen = (gain > 0.05) & (shares > 3 * usual)
    if gain.clip(0).sum() > _SHIFTED or swollen.any():
        at = int(np.argmax(gain + swollen))
        difference = (
            f"{past.fleets[at]} gets {shares[at]:.0%} of the TAC, but took {usual[at]:.0%} of the catch in "
            f"{years}. Give the years or the shares that the future should follow."
        )
    yield Assumption(
        "Catch split",
        f"{_listed(past.fleets, usual)} in {years}",
        _listed(past.fleets, shares),
        "projection.catch_split",
        difference,
        (projection.catch_split, projection.fixed_catch, projection.fixed_f),
    )


def _listed(fleets: Sequence[str], shares: np.ndarray) -> str:
    largest = np.argsort(-shares, kind="stable")[:_MOST_FLEETS]
    named = [f"{fleets[at]} {shares[at]:.0%}" for at in sorted(largest) if shares[at] >= 0.005]
    rest = shares.sum() - shares[largest].sum()
    return ", ".join(named + [f"others {rest:.0%}"] * bool(rest >= 0.005))


def tac_in_force(
    past: RealData, projection: Projection, procedures: Sequence[Procedure]
) -> Iterator[Assumption]:
    """A row for each TAC that procedures start from."""
    starts: dict[tuple[tuple[str, ...], float], list[tuple[str, Quota]]] = {}
    for procedure in procedures:
        manager = Manager(procedure, past.years[-1] + 1, past.last_catch, 1)
        for fleets, quota, tac in zip(
            manager.quotas, procedure.spec.quotas.values(), manager.tac, strict=True
        ):
            if quota.control == "tac":
                starts.setdefault((fleets, float(tac[0])), []).append((procedure.name, quota))
    for (fleets, tac), users in starts.items():
        catch = past.fleet_catch[:, [past.fleets.index(name) for name in fleets]].sum(axis=1)
        fished = _open_years(catch) if catch.any() else np.arange(len(catch))[-RECENT:]
        usual, years = catch[fished].mean(), _years_at(past, fished)
        whose = "" if len(fleets) == len(past.last_catch) else f" for {', '.join(fleets)}"
        who = "" if len(starts) == 1 else f" under {_quoted([name for name, _ in users])}"
        yield Assumption(
            f"TAC in force{whose}{who}",
            f"{'landings' if _landed(projection) else 'a catch'} of {usual:,.0f} t a year in {years}",
            f"{tac:,.0f} t",
            "initial_tac",
            _doubtful_start(tac, usual, users, years),
        )


def _doubtful_start(tac: float, usual: float, users: list[tuple[str, Quota]], years: str) -> str:
    following = [(name, quota) for name, quota in users if _follows_tac(quota) and not quota.agreed_tacs]
    if tac == 0 and (stuck := [name for name, quota in following if not quota.limits.min_tac]):
        return (
            f"the TAC in force is zero for {_quoted(stuck)}, and a rule or limit that works in proportions "
            "of it can never reopen the fishery. Give the procedure an initial_tac, or a limits.min_tac."
        )
    unstated = [name for name, quota in following if quota.initial_tac is None]
    if unstated and not 2 / 3 * usual <= tac <= 1.5 * usual:
        return (
            f"the TAC in force is taken to be the last catch, {tac:,.0f} t, though {usual:,.0f} t a year was "
            f"caught in {years}. Give it in the procedure: {_quoted(unstated)}."
        )
    return ""


def _follows_tac(quota: Quota) -> bool:
    """Whether the TAC in force can matter: any rule but a constant catch may read it."""
    limited = quota.limits.max_increase is not None or quota.limits.max_decrease is not None
    return limited or quota.rule not in (None, "constant_catch")


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f"“{name}”" for name in names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def index_frequency(past: RealData, projection: Projection) -> Iterator[Assumption]:
    for name, values in zip(past.indices, past.index_values.T, strict=True):
        given, key = projection.indices.get(name, FutureIndex()), f"projection.indices.{name}"
        years = np.array(past.years)[np.isfinite(values)][-RECENT - 1 :]
        gaps = np.diff(years) if len(years) > 1 else np.ones(1)
        # One long break should not make a yearly index look sparse, nor the reverse.
        gap = float(np.median([given.interval, np.median(gaps), gaps.mean()]))
        usual = (
            f"{_every(gap)} to {years[-1]}" if len(years) > 1 else f"in {years[0]}" if len(years) else "never"
        )
        future, field, difference = _every(given.interval) if given.observed else "never", "interval", ""
        if not given.observed:
            field = "observed"
        elif len(years) and past.years[-1] - years[-1] >= max(gap, given.interval) + max(gap, 2):
            field = "observed"
            difference = (
                f"the index was last observed in {years[-1]}, but starts again in the future. "
                "Set this to false if it has ended."
            )
        elif len(years) > 2 and not 1 / 1.5 < gap / given.interval < 1.5:
            difference = f"the index was observed {_every(gap)}, but comes {future} in the future."
        if given.observed and given.fleet:
            future += f", while {given.fleet} fishes"
        setting = given.interval, given.observed
        yield Assumption(f"Index {name}: observed", usual, future, f"{key}.{field}", difference, setting)


def _every(years: float) -> str:
    return "every year" if years == 1 else f"every {years:.2g} years"


def without_fit(
    past: RealData, projection: Projection, shares: np.ndarray, procedures: Sequence[Procedure]
) -> list[Assumption]:
    return [
        *catch_split(past, projection, shares, procedures),
        *fixed_catches(past, projection),
        *tac_in_force(past, projection, procedures),
        *index_frequency(past, projection),
    ]
