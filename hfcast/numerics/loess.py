"""Local regression on an evenly spaced series, as STL uses it."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.compiling import kernel


@kernel
def loess_at(
    values: FloatArray, weights: FloatArray, position: int, window: int, is_linear: np.bool_
) -> float:
    """The local mean or line at a position, which may lie outside. NaN if nothing has weight."""
    count = len(values)
    first = max(min(position - window // 2, count - window), 0)
    last = min(first + window, count) - 1
    reach = max(position - first, last - position) + max(window - count, 0) // 2
    total = offsets = squares = level = products = 0.0
    for index in range(first, last + 1):
        offset = float(index - position)
        distance = abs(offset) / reach
        if distance > 0.999:
            continue
        weight = weights[index]
        if distance > 0.001:
            closeness = 1 - distance * distance * distance
            weight *= closeness * closeness * closeness
        total += weight
        offsets += weight * offset
        squares += weight * offset * offset
        level += weight * values[index]
        products += weight * offset * values[index]
    if total <= 0:
        return np.nan
    centre, level = offsets / total, level / total
    spread = squares / total - centre * centre
    # STL's own cut-off is a thousandth of the length, which would flatten a long series' ends.
    if is_linear and spread > (0.001 * (min(count, window) - 1)) ** 2:
        return level - centre * (products / total - centre * level) / spread
    return level


@kernel
def loess(values: FloatArray, weights: FloatArray, window: int, is_linear: np.bool_) -> FloatArray:
    """The smooth, evaluated every tenth of a window and joined by straight lines."""
    count = len(values)
    smooth = np.empty(count)
    jump = (window + 9) // 10
    previous = 0
    for stop in range(0, count + jump - 1, jump):
        position = min(stop, count - 1)
        estimate = loess_at(values, weights, position, window, is_linear)
        smooth[position] = values[position] if np.isnan(estimate) else estimate
        for between in range(previous + 1, position):
            share = (between - previous) / (position - previous)
            smooth[between] = smooth[previous] + share * (smooth[position] - smooth[previous])
        previous = position
    return smooth
