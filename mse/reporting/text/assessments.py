"""Warnings about the assessments in the loop."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.metrics.procedure_results import ProcedureResults, names
from mse.metrics.stored import assessed, unlike_assessments
from mse.reporting.words import percent, quoted

_MANY = 5


def failed_fits(results: xr.Dataset) -> Iterator[str]:
    trials, procedures, found = names(results, "trial"), names(results, "procedure"), []
    for name in assessed(results):
        failed, fits = np.zeros((2, len(trials)), int)
        for at in range(len(trials)):
            flags = ProcedureResults(results, at, procedures.index(name)).read("fit_failed")
            failed[at], fits[at] = np.count_nonzero(flags == 1), np.count_nonzero(np.isfinite(flags))
        if failed.any():
            share, worst = failed.sum() / fits.sum(), int(failed.argmax())
            most = f", most often in the trial “{trials[worst]}” ({percent(failed[worst] / fits[worst])})"
            sentence = (
                f"The assessment of “{name}” did not converge in {failed.sum():,} of {fits.sum():,} fits "
                f"({percent(share)}){most * (len(trials) > 1)}. Its on_failure says what followed."
            )
            found.append((share, sentence))
    if len(found) > _MANY:
        yield f"Some fits failed in {len(found):,} procedures. The one with the most: {max(found)[1]}"
    else:
        yield from (sentence for _, sentence in found)


def unlike_measures(results: xr.Dataset) -> Iterator[str]:
    """Each difference once, with the procedures and trials that have it."""
    trials, procedures = names(results, "trial"), names(results, "procedure")
    places: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for trial, procedure, text in unlike_assessments(results):
        if trial in trials and procedure in procedures:
            where, who = places.setdefault(text, ({}, {}))
            where[trial] = who[procedure] = None
    for text, (where, who) in places.items():
        start = "The" if len(where) == len(trials) else f"In {quoted(where, 3)}, the"
        yield f"{start} assessment of {quoted(who, 3)} {text}"
