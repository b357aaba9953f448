"""From parameters to an ARMA process: its lag polynomials and its stationary covariances.

The parameters are the partial autocorrelations of the AR, MA, seasonal AR and seasonal MA
polynomials, the AR ones as their artanh, and then any regression's. `shape` is (p, q, P, Q,
period). The state is Harvey's, whose first element is the series, and the noise variance is one.
"""

import math

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.compiling import kernel
from hfcast.numerics.polynomials import from_partials, multiply, step_up, to_partials

Shape = tuple[int, int, int, int, int]


@kernel
def factors(
    shape: Shape, parameters: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Returns the AR, MA, seasonal AR and seasonal MA polynomials.

    Each is held as the coefficients a of 1 - a₁B - ..., even the MA ones.
    """
    ma = shape[0]
    seasonal_ar = ma + shape[1]
    seasonal_ma = seasonal_ar + shape[2]
    partials = np.empty(seasonal_ma + shape[3])
    for index in range(len(partials)):
        is_ar = index < ma or seasonal_ar <= index < seasonal_ma
        partials[index] = math.tanh(parameters[index]) if is_ar else parameters[index]
    return (
        from_partials(partials[:ma]),
        from_partials(partials[ma:seasonal_ar]),
        from_partials(partials[seasonal_ar:seasonal_ma]),
        from_partials(partials[seasonal_ma:]),
    )


@kernel
def polynomials(shape: Shape, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The AR and MA polynomials, multiplied out."""
    ar, ma, seasonal_ar, seasonal_ma = factors(shape, parameters)
    return multiply(ar, seasonal_ar, shape[4]), multiply(ma, seasonal_ma, shape[4])


@kernel
def padded(coefficients: FloatArray, size: int) -> FloatArray:
    """Pads the coefficients with zeros, up to the size."""
    longer = np.zeros(size)
    for lag in range(len(coefficients)):
        longer[lag] = coefficients[lag]
    return longer


@kernel
def noise_loadings(ma: FloatArray, size: int) -> FloatArray:
    """How one innovation enters each state."""
    loadings = np.zeros(size)
    loadings[0] = 1.0
    for lag in range(len(ma)):
        loadings[lag + 1] = -ma[lag]
    return loadings


@kernel
def stationary_moments(ar: FloatArray, ma: FloatArray, size: int) -> tuple[float, FloatArray]:
    """Returns an ARMA series' variance, and its covariance with the next state vector.

    Both are NaN if the process is not stationary.
    """
    pure = _autoregressive_covariances(ar, size + len(ma) + 1)
    loadings = noise_loadings(ma, len(ma) + 1)
    overlaps = np.zeros(len(loadings))
    for first in range(len(loadings)):
        if loadings[first] != 0:  # most are zero in a seasonal model
            for second in range(first, len(loadings)):
                overlaps[second - first] += loadings[first] * loadings[second]
    overlaps[0] /= 2
    covariances = np.zeros(size + 1)
    for shift in range(len(overlaps)):
        if overlaps[shift] != 0:
            for lag in range(size + 1):
                covariances[lag] += overlaps[shift] * (pure[lag + shift] + pure[abs(lag - shift)])
    with_state = covariances[1:].copy()
    for lag in range(len(ar)):
        if ar[lag] != 0:
            for state in range(lag + 1, size):
                with_state[state] -= ar[lag] * covariances[state - lag]
    return covariances[0], with_state


@kernel
def _autoregressive_covariances(ar: FloatArray, count: int) -> FloatArray:
    covariances, partials, coefficients = np.zeros(count), ar.copy(), np.empty(len(ar))
    unexplained = 1.0 if to_partials(partials) else np.nan
    for order in range(len(ar)):
        unexplained /= 1 - partials[order] ** 2
    covariances[0] = unexplained
    for lag in range(count - 1):
        total = 0.0
        for back in range(min(lag, len(ar))):
            total += coefficients[back] * covariances[lag - back]
        if lag < len(ar):
            total += partials[lag] * unexplained
            unexplained *= 1 - partials[lag] ** 2
            step_up(coefficients, lag, partials[lag])
        covariances[lag + 1] = total
    return covariances
