"""Tells a trend that has held all along from one that may turn at any time."""

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.training import KnownAtOrigin

NONE, LINEAR, EXPONENTIAL = range(3)
# These are judgements.
_PARTS = 6  # of the history, in each of which the growth is measured
_FEWEST_CHANGES = 8  # from one cycle to the next, to judge a trend by
# The most that the growth may vary among the parts, as a share of its mean. A random walk with no
# drift passes under once in a thousand.
_MOST_VARIATION = 0.25


def steady_trend(known: KnownAtOrigin, values: FloatArray) -> IntArray:
    """Returns each series' kind of steady trend: `LINEAR`, `EXPONENTIAL` or `NONE`."""
    cycles = [round(each) for each in known.periods if 3 * each <= values.shape[1]]
    lag = max(cycles, default=1)
    if values.shape[1] - lag < _FEWEST_CHANGES:
        return np.full(len(values), NONE)
    logs = np.log(np.where(values > 0, values, np.nan))
    linear, exponential = (_variation(each[:, lag:] - each[:, :-lag]) for each in (values, logs))
    exponential[(values <= 0).any(axis=1)] = np.inf
    kinds = np.where(exponential < linear, EXPONENTIAL, LINEAR)
    return np.where(np.minimum(linear, exponential) < _MOST_VARIATION, kinds, NONE)


def _variation(changes: FloatArray) -> FloatArray:
    """Returns how much the growth varies among the parts of the history, as a share of its mean.

    The last part's distance from the mean also counts alone, since the forecast goes on from it.
    """
    parts = np.array([defined_mean(each) for each in np.array_split(changes, _PARTS, axis=1)])
    spread = np.maximum(parts.std(axis=0), np.abs(parts[-1] - parts.mean(axis=0)) / 2)
    return np.nan_to_num(divide(spread, np.abs(parts.mean(axis=0))), nan=np.inf, posinf=np.inf)
