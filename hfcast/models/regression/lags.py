"""Runs a regression on its own earlier values forward, through gaps and into the future."""

import numpy as np

from hfcast.core.arrays import FloatArray


def lagged(values: FloatArray, lags: tuple[int, ...], start: int) -> FloatArray:
    """Returns the (time, lag) earlier values from `start` on, which is at least the longest lag."""
    return values[np.subtract.outer(np.arange(start, len(values)), np.array(lags, dtype=int))]


def fill_forward(
    values: FloatArray, base: FloatArray, lags: tuple[int, ...], weights: FloatArray
) -> FloatArray:
    """Returns the values with each NaN, in time order, replaced by the regression's prediction.

    That is `base` plus the lagged values times `weights`. `base` lines up with the end of
    `values`, and any earlier value that a lag reads must be known.
    """
    start = len(values) - len(base)
    gaps = np.flatnonzero(np.isnan(values[start:]))
    filled = values.tolist()
    pairs = list(zip(lags, weights.tolist(), strict=True))
    for place, value in zip((gaps + start).tolist(), base[gaps].tolist(), strict=True):
        for lag, weight in pairs:
            value += weight * filled[place - lag]
        filled[place] = value
    return np.array(filled)


def propagate(inputs: FloatArray, lags: tuple[int, ...], weights: FloatArray) -> FloatArray:
    """Runs the inputs through the autoregression in place, and returns them.

    Each row gains the rows `lags` before it, times `weights`. Rows before the first count as zero.
    """
    block = lags[0] if lags else len(inputs)  # rows within the shortest lag are independent
    for start in range(block, len(inputs), block):
        stop = min(start + block, len(inputs))
        for lag, weight in zip(lags, weights, strict=True):
            if lag < stop:
                first = max(start, lag)
                inputs[first:stop] += weight * inputs[first - lag : stop - lag]
    return inputs


def first_needed_gap(values: FloatArray, reach: int, earliest: int) -> int:
    """Returns the position from which to fill gaps, so that the last `reach` values are known.

    Filling a gap needs the `reach` values before it too.
    If no gap needs filling, the result is the series' length.
    """
    start = len(values)
    while start > earliest:
        window = max(start - reach, earliest)
        gaps = np.isnan(values[window:start]).nonzero()[0]
        if not len(gaps):
            break
        start = window + int(gaps[0])
    return start
