"""The exact innovations of a stationary ARMA series with no gaps, in O(states) a step."""

import math

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.arima.arma_process import padded, stationary_moments
from hfcast.numerics.compiling import kernel

_SETTLED = 1e-9  # a change in the covariance under this counts as none, and the gain is then held


@kernel
def standardise(ar: FloatArray, ma: FloatArray, values: FloatArray) -> float:
    """Replaces the values by their standardised innovations, and sums the log variances.

    The state covariance changes each step by weight × change × change', and only that vector is
    carried. The sum is NaN if rounding has spoilt the recursion.
    """
    count, size = len(values), max(len(ar), len(ma) + 1)
    variance, gain = stationary_moments(ar, ma, size)
    phi = padded(ar, size)
    # The transition shifts a vector up by one, so each is a window that slides along an array.
    states, changes = np.zeros(count + size), padded(gain, count + size)
    weight = -1 / variance
    log_variances, product, quiet = 0.0, 1.0, 0
    for time in range(count):
        if not variance > 0.5:
            return np.nan
        precision = 1 / variance
        predicted, change = states[time], changes[time]
        innovation = values[time] - predicted
        values[time] = innovation * math.sqrt(precision)
        product *= variance
        if product > 1e100:
            log_variances, product = log_variances + math.log(product), 1.0
        pull, first = innovation * precision, np.uint64(time + 1)  # unsigned, so that it vectorises
        if quiet > size:
            for state in range(np.uint64(size)):
                states[first + state] += phi[state] * predicted + gain[state] * pull
            continue
        weighted, relative = weight * change, change * precision
        for state in range(np.uint64(size)):
            old_gain, moved = gain[state], changes[first + state] + phi[state] * change
            states[first + state] += phi[state] * predicted + old_gain * pull
            gain[state] = old_gain + moved * weighted
            changes[first + state] = moved - old_gain * relative
        next_variance = variance + weighted * change
        weight, variance = weight * variance / next_variance, next_variance
        quiet = quiet + 1 if abs(change) < _SETTLED else 0
    return log_variances + math.log(product)
