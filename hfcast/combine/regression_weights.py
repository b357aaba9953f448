"""Weights by regression. Along any direction that the data cannot settle, they stay equal."""

from itertools import combinations
from typing import Literal

import numpy as np

from hfcast.combine.weights import (
    ROUNDING,
    Weights,
    error_lengths,
    least_squares,
    noise_floor,
    with_intercept,
)
from hfcast.core.arrays import FloatArray

Criterion = Literal["aic", "aicc", "bic", "hq"]
MOST_CSR_MEMBERS = 16  # each one more doubles the work


def newbold_granger(actual: FloatArray, members: FloatArray) -> Weights:
    """The weights that sum to 1 and have the least squared error."""
    average = members.mean(axis=1)
    # Solving for a shift from equal weights needs no inverse, which twins would make singular.
    shift = least_squares(
        members - average[:, None], actual - average, noise_floor(actual, members)
    )
    return Weights(1 / members.shape[1] + shift - shift.mean())


def ols(actual: FloatArray, members: FloatArray) -> Weights:
    """Least squares with an intercept."""
    centred = members - members.mean(axis=0)
    values = regress(actual - actual.mean(), centred, noise_floor(actual, members))
    return with_intercept(values, actual, members)


def regress(target: FloatArray, design: FloatArray, floor: float) -> FloatArray:
    """The least-squares weights nearest to equal ones, for one design or a stack."""
    return 1 / design.shape[-1] + least_squares(design, target - design.mean(axis=-1), floor)


def lad(actual: FloatArray, members: FloatArray) -> Weights:
    """Least absolute deviations with an intercept."""
    from scipy.optimize import linprog

    floor = noise_floor(actual, members)
    start = ols(actual, members)
    residuals = actual - members @ start.values - start.intercept
    if np.linalg.norm(residuals) <= floor:
        return start
    # The solver's tolerances are absolute, so it gets orthonormal columns and unit residuals.
    left, singular, right = np.linalg.svd(members - members.mean(axis=0), full_matrices=False)
    kept = singular > floor
    design = np.column_stack([np.ones(len(actual)), left[:, kept]])
    unit = np.abs(residuals).mean()
    # The dual programme has one constraint to a coefficient, where the primal has one to a time.
    dual = linprog(-residuals / unit, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=(-1, 1))
    values = start.values - unit * (dual.eqlin.marginals[1:] / singular[kept]) @ right[kept]
    return Weights(values, float(np.median(actual - members @ values)))


def cls(actual: FloatArray, members: FloatArray) -> Weights:
    """Least squares with weights that are not negative and sum to 1."""
    from scipy.optimize import nnls

    lengths = error_lengths(actual, members)
    perfect = lengths <= noise_floor(actual, members)
    if perfect.any():
        return Weights(perfect / perfect.sum())
    # The squared error is homogeneous in the weights, so a soft constraint on their sum gives
    # the exact answer once that is rescaled.
    relative = lengths.min() / lengths
    design = np.vstack([(actual[:, None] - members) / lengths, relative])
    shares = relative * nnls(design, np.append(np.zeros(len(actual)), 1.0))[0]
    return Weights(shares / shares.sum())


def csr(actual: FloatArray, members: FloatArray, criterion: Criterion = "aic") -> Weights:
    """Weights each subset's regression by exp(-z / 2), z being its standardised criterion."""
    times, count = members.shape
    floor = noise_floor(actual, members)
    table = np.column_stack([members, actual])
    # The triangle has the same sums of products as the data, in far fewer rows.
    triangle = np.asarray(np.linalg.qr(table - table.mean(axis=0), mode="r"))
    # A larger subset leaves too few spare points for its error to mean anything.
    sizes = range(1, max(1, min(count, times - 3)) + 1)
    coefficients = [_fit_subsets(triangle, size, floor) for size in sizes]
    criteria = [
        times * np.log(_squared_errors(triangle, fits, floor) / floor**2)
        + _penalty(criterion, size + 1, times)
        for size, fits in zip(sizes, coefficients, strict=True)
    ]
    return with_intercept(
        _shares(np.concatenate(criteria)) @ np.vstack(coefficients), actual, members
    )


def _fit_subsets(triangle: FloatArray, size: int, floor: float) -> FloatArray:
    """The weights of every subset of one size, as (subset, member)."""
    count = triangle.shape[1] - 1
    subsets = np.array(list(combinations(range(count), size)))
    fitted = regress(triangle[:, -1], triangle[:, subsets].transpose(1, 0, 2), floor)
    coefficients = np.zeros((len(subsets), count))
    np.put_along_axis(coefficients, subsets, fitted, axis=1)
    return coefficients


def _squared_errors(triangle: FloatArray, coefficients: FloatArray, floor: float) -> FloatArray:
    residuals = triangle[:, -1] - coefficients @ triangle[:, :-1].T
    return np.maximum((residuals**2).sum(axis=1), floor**2)


def _penalty(criterion: Criterion, coefficients: int, times: int) -> float:
    spare = max(times - coefficients - 1, 1)
    return {
        "aic": 2 * coefficients,
        "aicc": 2 * coefficients + 2 * (coefficients + 1) * (coefficients + 2) / spare,
        "bic": coefficients * np.log(times),
        "hq": coefficients * np.log(np.log(max(times, 2))),
    }[criterion]


def _shares(criteria: FloatArray) -> FloatArray:
    if np.ptp(criteria) <= ROUNDING * np.abs(criteria).max():
        return np.full(len(criteria), 1 / len(criteria))
    shares = np.exp(-(criteria - criteria.min()) / criteria.std(ddof=1) / 2)
    return shares / shares.sum()
