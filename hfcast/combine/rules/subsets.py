"""Complete subset regression: least squares on every subset of the members, averaged."""

from itertools import combinations
from typing import Literal

import numpy as np

from hfcast.combine.rules.regression import regress
from hfcast.combine.rules.weights import ROUNDING, Weights, noise_floor, with_intercept
from hfcast.core.arrays import FloatArray
from hfcast.core.errors import InputError

Criterion = Literal["aic", "aicc", "bic", "hq"]
MOST_CSR_MEMBERS = 16  # each one more doubles the work


def csr(actual: FloatArray, members: FloatArray, criterion: Criterion = "aic") -> Weights:
    """Weights each subset's regression by exp(-z / 2), z being its standardised criterion."""
    times, count = members.shape
    if count > MOST_CSR_MEMBERS:
        raise InputError(
            f"csr fits every subset of its members, so it takes at most {MOST_CSR_MEMBERS}, "
            f"not {count}. List fewer under 'of'."
        )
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
