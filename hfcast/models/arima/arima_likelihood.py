"""The exact ARIMA likelihood as a sum of squares, its maximum, and the filter at that maximum."""

import math

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.arima.arma_process import Shape, factors, polynomials
from hfcast.models.arima.chandrasekhar import standardise
from hfcast.models.arima.kalman import integrated, kalman_filter, smooth
from hfcast.numerics.compiling import entry_point, kernel
from hfcast.numerics.optimiser import forward_differences, minimise
from hfcast.numerics.polynomials import roots_exceed

Problem = tuple[Shape, FloatArray, FloatArray, FloatArray, bool]
"""The shape, values, regressors as (regressor, time), differencing polynomial, and if it has gaps.

The values and regressors come differenced unless there are gaps.
"""

_LEAST_ROOT = 1.01  # the least modulus of an admissible model's roots, as in R's auto.arima


@entry_point
def estimate(
    problem: Problem,
    start: FloatArray,
    bounds: FloatArray,
    tolerance: float,
    most_steps: int,
) -> tuple[FloatArray, float, FloatArray, bool]:
    """Fits the ARMA and regression parameters by maximum likelihood.

    It returns the parameters, the residuals' mean square, J'J for their Jacobian J, and whether
    the roots are clear of the unit circle.
    """
    count, lower, upper = len(problem[1]), bounds[0], bounds[1]
    parameters, mean_square, gram = minimise(
        _residuals, _jacobian, problem, count, start, lower, upper, tolerance, most_steps
    )
    ar, ma = polynomials(problem[0], parameters)
    is_clear = roots_exceed(ar, _LEAST_ROOT) and roots_exceed(ma, _LEAST_ROOT)
    return parameters, mean_square, gram, is_clear


@entry_point
def predict_each(
    shape: Shape, parameters: FloatArray, delta: FloatArray, values: FloatArray, fill: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each value's prediction and relative variance, and on request the values with gaps filled."""
    ar, ma = polynomials(shape, parameters)
    phi = integrated(ar, ma, delta)
    record = np.empty((len(values) if fill else 0, 2, len(phi)))
    means, variances = kalman_filter(ar, ma, delta, values, record)
    return means, variances, smooth(phi, values, means, variances, record) if fill else values


@entry_point
def arma_coefficients(shape: Shape, parameters: FloatArray) -> FloatArray:
    """The AR, MA, seasonal AR and seasonal MA coefficients, with their usual signs."""
    coefficients = np.empty(shape[0] + shape[1] + shape[2] + shape[3])
    index, sign = 0, 1.0
    for factor in factors(shape, parameters):
        for coefficient in factor:
            coefficients[index] = sign * coefficient
            index += 1
        sign = -sign
    return coefficients


@kernel
def _residuals(problem: Problem, parameters: FloatArray, out: FloatArray) -> bool:
    """Writes residuals whose least squares is the maximum likelihood. False if that fails.

    They are the standardised innovations, times the geometric mean of their deviations.
    """
    shape, values, regressors, delta, has_gaps = problem
    for time in range(len(values)):
        out[time] = values[time]
    for row in range(len(regressors)):
        coefficient = parameters[len(parameters) - len(regressors) + row]
        for time in range(len(values)):
            out[time] -= coefficient * regressors[row, time]
    ar, ma = polynomials(shape, parameters)
    if has_gaps:
        log_variance = _standardise_around_gaps(ar, ma, delta, out)
    else:
        log_variance = standardise(ar, ma, out) / len(out)
    deviation = math.exp(log_variance / 2)
    for time in range(len(out)):
        out[time] *= deviation
    return math.isfinite(deviation)


@kernel
def _standardise_around_gaps(
    ar: FloatArray, ma: FloatArray, delta: FloatArray, values: FloatArray
) -> float:
    """Standardises a series with gaps by the Kalman filter, in place, with zeros in the gaps.

    It returns the innovations' mean log variance.
    """
    means, variances = kalman_filter(ar, ma, delta, values, np.empty((0, 0, 0)))
    total, count = 0.0, 0
    for time in range(len(values)):
        if np.isnan(values[time]) or np.isinf(variances[time]):
            values[time] = 0.0
        else:
            values[time] = (values[time] - means[time]) / math.sqrt(variances[time])
            total, count = total + math.log(variances[time]), count + 1
    return total / count


@kernel
def _jacobian(
    problem: Problem, parameters: FloatArray, residuals: FloatArray, out: FloatArray
) -> None:
    forward_differences(_residuals, problem, parameters, residuals, np.arange(len(parameters)), out)
