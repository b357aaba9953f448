"""The TBATS likelihood as a sum of squares, and its maximum."""

import math

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.models.tbats.tbats_recursions import (
    PHI,
    POWER,
    Layout,
    arma_of,
    discount,
    gains_of,
    observation,
    run,
)
from hfcast.numerics.compiling import entry_point, kernel
from hfcast.numerics.optimiser import forward_differences, minimise

Problem = tuple[Layout, FloatArray, FloatArray, IntArray]
"""The layout, the values, their logarithms, and which parameters before the state are free.

Values that may be transformed have a geometric mean of one, so the transform needs no Jacobian.
"""

# These are judgements between time and precision.
_TOLERANCE = 1e-2  # in log-likelihood
_MOST_STEPS = 60  # of the optimiser
_MOST_GROWTH = 1e3  # of a row of the discount matrix, over the span that is checked
_SPANS = 64  # the span, in lengths of the series


@entry_point
def estimate(
    problem: Problem, start: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, float]:
    """Fits TBATS by maximum likelihood, and returns the parameters and the errors' mean square."""
    count = len(problem[1])
    parameters, mean_square, _ = minimise(
        _stable_errors, _jacobian, problem, count, start, lower, upper, _TOLERANCE, _MOST_STEPS
    )
    return parameters, mean_square


@entry_point
def predict_each(layout: Layout, parameters: FloatArray, values: FloatArray) -> FloatArray:
    """The one-step means of values that are transformed already."""
    means = np.empty(len(values))
    run(layout, parameters, values, means)
    return means


@kernel
def _errors(problem: Problem, parameters: FloatArray, out: FloatArray) -> bool:
    layout, values, logarithms, _ = problem
    power, transformed = parameters[POWER], np.empty(len(values))
    for time in range(len(values)):
        if power == 1:
            transformed[time] = values[time] - 1
        elif power == 0:
            transformed[time] = logarithms[time]
        else:
            transformed[time] = math.expm1(power * logarithms[time]) / power
    run(layout, parameters, transformed, out)
    for time in range(len(values)):
        out[time] = transformed[time] - out[time]
    return True


@kernel
def _stable_errors(problem: Problem, parameters: FloatArray, out: FloatArray) -> bool:
    is_stable = _is_forecastable(problem[0], parameters, _SPANS * len(out))
    return is_stable and _errors(problem, parameters, out)


@kernel
def _is_forecastable(layout: Layout, parameters: FloatArray, span: int) -> bool:
    """Whether the model is stable, so that the effect of old values on its state stays bounded.

    It checks that powers of the discount matrix stay small, which is cheaper than eigenvalues.
    """
    gains = gains_of(layout, parameters)
    powers = np.zeros((len(gains), len(gains)))
    for state in range(len(gains)):
        powers[state, state] = 1.0
        discount(layout, parameters[PHI], gains, powers[state])
    while span > 1:
        powers, span = np.dot(powers, powers), span // 2
    total = 0.0
    for row in range(len(gains)):
        for column in range(len(gains)):
            # The slope's column is left out: with no gain it rightly grows in a straight line.
            if column != 1:
                total += abs(powers[row, column])
    return total < _MOST_GROWTH * len(gains)


@kernel
def _jacobian(
    problem: Problem, parameters: FloatArray, errors: FloatArray, out: FloatArray
) -> None:
    """Writes the Jacobian: exact for the initial state, and by differences for the rest."""
    layout, free = problem[0], problem[3]
    forward_differences(_errors, problem, parameters, errors, free, out)
    gains, phi = gains_of(layout, parameters), parameters[PHI]
    ar, ma = arma_of(layout, parameters)
    row = observation(layout, phi)
    effects = np.empty((len(ar) + 1, len(row)))  # on the latest disturbances, in rotation
    first = np.uint64(layout.state_start)
    for time in range(len(errors)):
        latest = time % len(effects)
        for state in range(np.uint64(len(row))):
            out[time, first + state] = effects[latest, state] = -row[state]
        for lag in range(min(time, len(ar))):
            earlier = (time - 1 - lag) % len(effects)
            for state in range(np.uint64(len(row))):
                out[time, first + state] -= ar[lag] * effects[earlier, state]
        for lag in range(min(time, len(ma))):
            for state in range(np.uint64(len(row))):
                out[time, first + state] += ma[lag] * out[time - 1 - lag, first + state]
        discount(layout, phi, gains, row)
