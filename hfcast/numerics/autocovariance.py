"""A series' sample autocovariances."""

import numpy as np

from hfcast.core.arrays import FloatArray


def sample_autocovariances(values: FloatArray, longest_lag: int) -> FloatArray:
    """Returns the autocovariances at lags 0 to `longest_lag`, with the length as divisor."""
    centred = values - values.mean()
    padded = np.concatenate([centred, np.zeros(longest_lag)])
    return np.correlate(padded, centred, "valid") / len(values)
