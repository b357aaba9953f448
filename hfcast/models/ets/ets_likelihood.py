"""The ETS likelihood as a sum of squares, and its maximum."""

import math

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.ets.ets_recursions import (
    MULTIPLICATIVE,
    NONE,
    Shape,
    differentiate,
    run,
    smoothing,
)
from hfcast.models.ets.ets_starts import FLAT, USUAL, guess_start
from hfcast.numerics.compiling import entry_point, kernel
from hfcast.numerics.optimiser import minimise
from hfcast.numerics.polynomials import roots_exceed

Problem = tuple[Shape, FloatArray, FloatArray]  # the shape, the values, and room for the means

_TOLERANCE = 2e-3  # the search stops when a step promises less log-likelihood. A judgement.
_MOST_STEPS = 100  # of the optimiser, from each start. A judgement.
_UNIT_CIRCLE = 1 - 1e-6  # less a margin, since a season that barely moves has roots on it


@entry_point
def estimate(
    shape: Shape, values: FloatArray, earlier: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, float]:
    """Fits one form by maximum likelihood, and returns its parameters and mean square.

    It takes the first start that is feasible, trying the parameters `earlier` before its own
    guesses.
    """
    count = len(values)
    problem = (shape, values, np.empty(count))
    for caution in range(USUAL - 1 if len(earlier) else USUAL, FLAT + 1):
        start = earlier.copy() if caution < USUAL else guess_start(shape, values, caution)
        for index in range(len(start)):
            start[index] = min(max(start[index], lower[index]), upper[index])
        parameters, mean_square, _ = minimise(
            _residuals, _jacobian, problem, count, start, lower, upper, _TOLERANCE, _MOST_STEPS
        )
        if math.isfinite(mean_square):
            return parameters, mean_square
    return earlier, math.inf


@kernel
def _residuals(problem: Problem, parameters: FloatArray, out: FloatArray) -> bool:
    shape, values, means = problem
    if not _is_forecastable(shape, parameters):
        return False
    run(shape, parameters, values, means)
    size = _geometric_mean(means) if max(shape[0], shape[1], shape[2]) == MULTIPLICATIVE else 1.0
    for time in range(len(values)):
        out[time] = values[time] - means[time]
        if shape[0] == MULTIPLICATIVE:
            out[time] *= size / means[time]
    return size > 0


@kernel
def _jacobian(
    problem: Problem, parameters: FloatArray, residuals: FloatArray, out: FloatArray
) -> None:
    shape, values, means = problem
    differentiate(shape, parameters, values, means, out)
    if shape[0] != MULTIPLICATIVE:
        return
    count, size = len(values), _geometric_mean(means)
    weights = np.empty(count)
    for time in range(count):
        weights[time] = -1 / (count * means[time])
    d_log_size = np.dot(weights, out)
    for time in range(count):
        by_error, residual = size * values[time] / means[time] ** 2, residuals[time]
        for index in range(len(parameters)):
            out[time, index] = by_error * out[time, index] + residual * d_log_size[index]


@kernel
def _geometric_mean(means: FloatArray) -> float:
    """Returns the geometric mean, or zero unless all the means are positive."""
    logarithm, product = 0.0, 1.0
    for time in range(len(means)):
        if not means[time] > 0:
            return 0.0
        product *= means[time]
        if not 1e-100 < product < 1e100:
            logarithm, product = logarithm + math.log(product), 1.0
    return math.exp((logarithm + math.log(product)) / len(means))


@kernel
def _is_forecastable(shape: Shape, parameters: FloatArray) -> bool:
    """Whether the equivalent ARIMA is invertible. The bounds ensure it without trend or season."""
    if shape[1] == NONE or shape[2] == NONE:
        return True
    alpha, beta, gamma, phi = smoothing(shape, parameters)
    period = shape[3]
    coefficients = np.zeros(period + 1)
    for lag in range(period):
        coefficients[lag] -= alpha + phi * beta
        coefficients[lag + 1] += alpha * phi
    coefficients[0] += phi
    coefficients[period - 1] += 1 - gamma
    coefficients[period] -= phi * (1 - gamma)
    return roots_exceed(coefficients, _UNIT_CIRCLE)
