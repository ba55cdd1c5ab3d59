"""Draws of N and F from a SAM fit's own uncertainty, which is normal in their logarithms."""

import numpy as np
from scipy.linalg import solve_triangular

from mse.importers.assessment import Findings
from mse.importers.ices.rfiles.values import RValue
from mse.inputs.limits import MAX_PRECISION_ROWS, MAX_TABLE_CELLS
from mse.streams import generator

DRAWS = 200
_SEED = 0


class _Lacking(Exception):
    """What a fit lacks, as the end of a sentence."""


def draw_states(
    report: RValue, log_n: np.ndarray, log_f: np.ndarray, findings: Findings
) -> tuple[np.ndarray, np.ndarray, str]:
    """From (year, state) to (iteration, year, state), the estimate first; and how the rest came about."""
    states = np.concatenate([log_n, log_f], axis=1)
    try:
        errors, how = _errors(report, states, log_n.shape[1], findings)
    except _Lacking as lack:
        findings.warn(f"There is only the point estimate, with no draws around it: {lack}.")
        return log_n[None], log_f[None], ""
    drawn = np.concatenate([states[None], states + errors])
    return drawn[..., : log_n.shape[1]], drawn[..., log_n.shape[1] :], how


def _errors(report: RValue, states: np.ndarray, ages: int, findings: Findings) -> tuple[np.ndarray, str]:
    if states.size * DRAWS > MAX_TABLE_CELLS:
        raise _Lacking("the fit has too many years and ages")
    if report["pdHess"].is_numeric and not (report["pdHess"].numbers() == 1).all():
        raise _Lacking("the fit's Hessian is not positive definite, so it may not have converged")
    if report["jointPrecision"]:
        try:
            errors = _in_all_years(report["jointPrecision"], states, ages)
        except _Lacking as lack:
            findings.note(f"The fit's joint precision is not used: {lack}.")
        else:
            return errors, f"{DRAWS} draws of N and F in all years, from the fit's joint precision"
    errors = np.zeros((DRAWS, *states.shape))
    errors[:, -1] = _in_last_year(report, states[-1])
    findings.note(
        "As in SAM's own forecast, only the last year's N and F are drawn. Earlier years, biology and the "
        "size of the process error stay at their estimates. To draw N and F in all years, the fit needs "
        "sdrep$jointPrecision."
    )
    return errors, f"{DRAWS} draws of the last year's N and F, from their covariance in the fit"


def _in_last_year(report: RValue, last: np.ndarray) -> np.ndarray:
    if not (report["estY"].is_numeric and report["covY"].is_numeric):
        raise _Lacking("the fit lacks the covariance of its last year's N and F (sdrep$estY and sdrep$covY)")
    estimate, covariance = report["estY"].numbers(), report["covY"].numbers()
    same_shape = estimate.shape == last.shape and covariance.shape == 2 * last.shape
    if not same_shape or not np.allclose(estimate, last, rtol=0, atol=1e-4):
        raise _Lacking("sdrep$estY and sdrep$covY are not of the N and F in the last year of pl")
    free = np.diag(covariance) != 0  # a state may have been fixed
    root = _root(covariance[np.ix_(free, free)], "sdrep$covY")
    errors = np.zeros((DRAWS, len(last)))
    errors[:, free] = _normals(len(root)) @ root.T
    return errors


def _in_all_years(precision: RValue, states: np.ndarray, ages: int) -> np.ndarray:
    matrix, names = _dense(precision)
    of_n, of_f = names == "logN", names == "logF"
    if of_n.sum() != states[:, :ages].size or of_f.sum() != states[:, ages:].size:
        raise _Lacking("its rows are not those of logN and logF")
    errors = solve_triangular(_root(matrix, "it").T, _normals(len(matrix)).T).T
    return np.concatenate([errors[:, own].reshape(DRAWS, len(states), -1) for own in (of_n, of_f)], axis=2)


def _dense(matrix: RValue) -> tuple[np.ndarray, np.ndarray]:
    """A sparse matrix of R's Matrix package, and the names of its rows."""
    if matrix.classes not in (["dsCMatrix"], ["dgCMatrix"]):
        raise _Lacking("it is not a sparse matrix")
    names = max((labels.texts() for _, labels in matrix.slot("Dimnames").elements), key=len, default=[])
    if len(names) > MAX_PRECISION_ROWS:
        raise _Lacking(f"it has more than {MAX_PRECISION_ROWS:,} rows")
    rows, starts = (matrix.slot(slot).whole_numbers().ravel() for slot in "ip")
    values, counts = matrix.slot("x").numbers().ravel(), np.diff(starts)
    fits = len(counts) == len(names) and (counts >= 0).all() and counts.sum() == len(rows) == len(values)
    if not fits or ((rows < 0) | (rows >= len(names))).any():
        raise _Lacking("its rows have no names, or it is damaged")
    columns = np.repeat(np.arange(len(names)), counts)
    dense = np.zeros((len(names), len(names)))
    dense[rows, columns] = dense[columns, rows] = values
    return dense, np.array(names, dtype=object)


def _root(matrix: np.ndarray, name: str) -> np.ndarray:
    try:
        if np.isfinite(matrix).all() and np.isfinite(root := np.linalg.cholesky(matrix)).all():
            return root
    except np.linalg.LinAlgError:
        pass
    raise _Lacking(f"{name} is not positive definite")


def _normals(count: int) -> np.ndarray:
    return generator(_SEED, "assessment states").standard_normal((DRAWS, count))
