"""Starting values for ETS, from the first values and a classical decomposition."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.ets.ets_recursions import (
    ALPHA,
    BETA,
    GAMMA,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    PHI,
    SEASONS,
    SLOPE,
    Shape,
)
from hfcast.numerics.compiling import kernel

USUAL, STEADY, FLAT = range(3)
"""Ever more cautious, since a steep start or a wide season can take a form below zero."""

_FIRST_VALUES = 10  # values through which the starting level and slope are fitted. A judgement.


@kernel
def guess_start(shape: Shape, values: FloatArray, caution: int) -> FloatArray:
    period, count = shape[3], min(len(values), _FIRST_VALUES)
    multiplies = shape[2] == MULTIPLICATIVE
    seasons = np.zeros(period) if shape[2] == NONE else _seasonal_indices(values, shape)
    middle = slope = spread = 0.0
    for time in range(count):
        if caution == FLAT:
            seasons[time % period] = multiplies
        season, offset = seasons[time % period], time - (count - 1) / 2
        adjusted = values[time] / season if multiplies else values[time] - season
        middle, slope, spread = middle + adjusted, slope + offset * adjusted, spread + offset**2
    middle, slope = middle / count, slope / spread
    start = np.zeros(SEASONS + period - 1)
    start[ALPHA], start[PHI], start[LEVEL] = 0.1, 0.97, middle
    start[SLOPE] = shape[1] == MULTIPLICATIVE
    for phase in range(period - 1):
        start[SEASONS + phase] = multiplies if caution == FLAT else seasons[phase]
    if caution == USUAL:
        start[ALPHA], start[BETA], start[GAMMA] = 0.3, 0.05, 0.1
        if shape[1] != NONE:
            start[LEVEL] -= slope * (count + 1) / 2
            start[SLOPE] += slope / middle if shape[1] == MULTIPLICATIVE else slope
    return start


@kernel
def _seasonal_indices(values: FloatArray, shape: Shape) -> FloatArray:
    """Returns the seasonal indices, by classical decomposition with a centred moving average."""
    period, half, multiplies = shape[3], shape[3] // 2, shape[2] == MULTIPLICATIVE
    indices, counts = np.zeros(period), np.zeros(period)
    for time in range(half, len(values) - half):
        trend = (values[time - half] + values[time + half]) * (1.0 if period % 2 else 0.5)
        for other in range(time - half + 1, time + half):
            trend += values[other]
        trend /= period
        indices[time % period] += values[time] / trend if multiplies else values[time] - trend
        counts[time % period] += 1
    mean = 0.0
    for phase in range(period):
        indices[phase] /= counts[phase]
        mean += indices[phase] / period
    for phase in range(period):
        indices[phase] = indices[phase] / mean if multiplies else indices[phase] - mean
    return indices
