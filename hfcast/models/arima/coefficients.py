"""The table of an ARIMA model's coefficients."""

import math
from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.arima.candidates import Candidate
from hfcast.models.arima.estimation import arma_coefficients
from hfcast.models.arima.sample import Sample

_STEP = 1e-6


def arma_terms(lags: Sequence[int]) -> list[str]:
    blocks = zip(("ar", "ma", "sar", "sma"), lags, strict=True)
    return [f"{prefix}{lag + 1}" for prefix, count in blocks for lag in range(count)]


def coefficient_rows(
    terms: Sequence[str], estimates: FloatArray, errors: FloatArray
) -> list[dict[str, str | float]]:
    """A row for each term, with a p-value by the normal approximation."""
    rows: list[dict[str, str | float]] = []
    for term, estimate, error in zip(terms, estimates.tolist(), errors.tolist(), strict=True):
        error = error or math.nan
        rows.append(
            {
                "term": term,
                "estimate": estimate,
                "standard_error": error,
                "t_statistic": estimate / error,
                "p_value": math.erfc(abs(estimate / error) / math.sqrt(2)),
            }
        )
    return rows


def estimates_and_errors(
    candidate: Candidate, sample: Sample, period: int
) -> tuple[FloatArray, FloatArray]:
    """The ARMA and then the regression coefficients, with errors by the delta method."""
    shape, arma = (*candidate.orders.lags, period), sum(candidate.orders.lags)

    def coefficients(parameters: FloatArray) -> FloatArray:
        regression = sample.scale * parameters[arma:] @ sample.basis
        return np.concatenate([arma_coefficients(shape, parameters), regression])

    estimates, size = coefficients(candidate.parameters), len(candidate.parameters)
    moved = [coefficients(candidate.parameters + step) for step in _STEP * np.eye(size)]
    slopes = (np.reshape(moved, (size, len(estimates))) - estimates) / _STEP
    try:
        variances = (slopes * np.linalg.solve(candidate.gram, slopes)).sum(axis=0)
    except np.linalg.LinAlgError:
        variances = np.zeros(len(estimates))
    estimates[arma:] += sample.least_squares
    return estimates, np.sqrt(np.maximum(variances, 0))
