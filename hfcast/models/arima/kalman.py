"""The Kalman filter of an ARIMA series with gaps, from an exact diffuse start.

Forecasts are its predictions for gaps placed after the end. `delta` is the differencing
polynomial, held like the others.
"""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.arima.arma_process import noise_loadings, padded, stationary_moments
from hfcast.numerics.compiling import kernel
from hfcast.numerics.polynomials import multiply

_DIFFUSE = 1e-6  # the diffuse variance of a value is either of order one or a rounding error
_SETTLED = 1e-13  # the state's variance beyond the innovation's, under which it counts as known


@kernel
def integrated(ar: FloatArray, ma: FloatArray, delta: FloatArray) -> FloatArray:
    """Returns the AR polynomial times the differencing one, padded to the length of the state."""
    return padded(multiply(ar, delta, 1), max(len(ar) + len(delta), len(ma) + 1))


@kernel
def kalman_filter(
    ar: FloatArray, ma: FloatArray, delta: FloatArray, values: FloatArray, record: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each value's prediction and variance, the latter infinite while the start is unknown.

    The first rows of the finite and diffuse covariances go into `record`, of shape (time, 2,
    state), for as many times as it has room for.
    """
    phi = integrated(ar, ma, delta)
    size, unknown = len(phi), len(delta)
    noise, no_noise = noise_loadings(ma, size), np.zeros(size)
    finite, diffuse = _initial_covariances(ar, ma, noise, unknown)
    state, row, diffuse_row = np.zeros(size + 1), np.zeros(size), np.zeros(size)
    means, variances = np.empty(len(values)), np.empty(len(values))
    for time in range(len(values)):
        for index in range(size):
            row[index] = finite[0, index]
            diffuse_row[index] = diffuse[0, index] if unknown > 0 else 0.0
            if time < len(record):
                record[time, 0, index], record[time, 1, index] = row[index], diffuse_row[index]
        is_diffuse, is_seen = diffuse_row[0] > _DIFFUSE, not np.isnan(values[time])
        means[time], variances[time] = state[0], np.inf if is_diffuse else row[0]
        # Once the past fixes the state, the only uncertainty is the coming innovation's.
        is_settled = is_seen and unknown == 0 and _excess(finite, noise) < _SETTLED
        if is_seen:
            gain = diffuse_row if is_diffuse else row
            pull = (values[time] - state[0]) / gain[0]
            for index in range(size):
                state[index] += gain[index] * pull
            if is_diffuse:
                _add_outer(finite, gain, gain, row[0] / gain[0] ** 2)
                _add_outer(finite, gain, row, -1 / gain[0])
                _add_outer(finite, row, gain, -1 / gain[0])
                unknown -= 1
            if not is_settled:
                _add_outer(diffuse if is_diffuse else finite, gain, gain, -1 / gain[0])
        first = state[0]
        for index in range(size):
            state[index] = state[index + 1] + phi[index] * first
        if not is_settled:
            _advance(finite, phi, noise, row)
        if unknown > 0:
            _advance(diffuse, phi, no_noise, row)
    return means, variances


@kernel
def smooth(
    phi: FloatArray,
    values: FloatArray,
    means: FloatArray,
    variances: FloatArray,
    record: FloatArray,
) -> FloatArray:
    """The values with each gap replaced by its expectation given all the others."""
    size = len(phi)
    filled, pulls = values.copy(), np.zeros((2, size))  # for the finite and the diffuse part
    for time in range(len(values) - 1, -1, -1):
        finite_finite = diffuse_finite = diffuse_diffuse = 0.0
        for part in range(2):
            first = 0.0
            for index in range(size - 1, -1, -1):
                first += phi[index] * pulls[part, index]
                pulls[part, index] = pulls[part, index - 1]
            pulls[part, 0] = first
        for index in range(size):
            finite_finite += record[time, 0, index] * pulls[0, index]
            diffuse_finite += record[time, 1, index] * pulls[0, index]
            diffuse_diffuse += record[time, 1, index] * pulls[1, index]
        expected = means[time] + finite_finite + diffuse_diffuse
        variance, diffuse_variance = record[time, 0, 0], record[time, 1, 0]
        if np.isnan(values[time]):
            filled[time] = expected
        elif np.isinf(variances[time]):
            overlap = diffuse_finite / diffuse_variance
            pulls[1, 0] += (values[time] - expected + variance * overlap) / diffuse_variance
            pulls[0, 0] -= overlap
        else:
            pulls[0, 0] += (values[time] - means[time] - finite_finite) / variance
    return filled


@kernel
def _initial_covariances(
    ar: FloatArray, ma: FloatArray, noise: FloatArray, unknown: int
) -> tuple[FloatArray, FloatArray]:
    """Returns the ARMA state's covariance, and the diffuse one of the values before the series.

    Both have a spare row and column of zeros, for the transition to shift in.
    """
    size = len(noise)
    variance, with_next = stationary_moments(ar, ma, size)
    phi = padded(ar, size)
    finite, diffuse = np.zeros((size + 1, size + 1)), np.zeros((size + 1, size + 1))
    for row in range(size - 1, -1, -1):
        for column in range(size):
            finite[row, column] = (
                finite[row + 1, column + 1]
                + phi[row] * with_next[column]
                + phi[column] * (with_next[row] - phi[row] * variance)
                + noise[row] * noise[column]
            )
    direction = noise_loadings(ar, size + 1)
    for shift in range(unknown):
        _add_outer(diffuse, direction, direction, 1.0)
        for index in range(size, shift - 1, -1):
            direction[index] = direction[index - 1] if index > shift else 0.0
    return finite, diffuse


@kernel
def _add_outer(matrix: FloatArray, left: FloatArray, right: FloatArray, weight: float) -> None:
    for row in range(len(left)):
        scaled = weight * left[row]
        for column in range(len(right)):
            matrix[row, column] += scaled * right[column]


@kernel
def _advance(covariance: FloatArray, phi: FloatArray, noise: FloatArray, room: FloatArray) -> None:
    """Takes a covariance through the transition, in place."""
    size, variance = len(phi), covariance[0, 0]
    for index in range(size):
        room[index] = covariance[0, index + 1] + phi[index] * variance / 2
    for row in range(size):
        by_room, by_phi, by_noise = phi[row], room[row], noise[row]
        for column in range(size):
            covariance[row, column] = covariance[row + 1, column + 1] + (
                by_room * room[column] + by_phi * phi[column] + by_noise * noise[column]
            )


@kernel
def _excess(covariance: FloatArray, noise: FloatArray) -> float:
    total = 0.0
    for index in range(len(noise)):
        total += abs(covariance[index, index] - noise[index] ** 2)
    return total
