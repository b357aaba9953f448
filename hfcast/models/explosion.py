"""The one guard against a forecast that has run away. Arrays are (..., time)."""

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.model import Fit

# These are judgements.
LOOKAHEAD = 24  # steps. Not the horizon, which must not sway the choice of a model
_MOST_GROWTH = 2.0  # times the largest value
_ERRATIC = 0.2  # the mean absolute error's share of the mean, above which a series is erratic


def explodes(
    forecast: FloatArray, values: FloatArray, warranted: FloatArray | float = 0.0
) -> BoolArray:
    """Whether a forecast's size exceeds twice the larger of the data's peak and `warranted`."""
    largest = np.fmax.reduce(np.abs(values), axis=-1, keepdims=True, initial=0)
    limit = _MOST_GROWTH * np.maximum(largest, warranted)
    return np.asarray(~(np.abs(forecast) <= limit).all(axis=-1))


def outruns_any_trend(mean: FloatArray, values: FloatArray) -> BoolArray:
    """Whether a forecast is too large for any straight trend through the data to explain.

    No such trend rises by as much as the largest value at every step.
    """
    gains = mean / max(mean.shape[-1], LOOKAHEAD)
    # The latest values settle most cases, and spare a long history's scan at every origin.
    of_late = explodes(gains, values[..., -LOOKAHEAD:])
    return explodes(gains, values) if np.count_nonzero(of_late) else of_late


def multiplies_out_of_bounds(fit: Fit, values: FloatArray) -> bool:
    """Whether a multiplicative candidate explodes within `LOOKAHEAD` steps."""
    times = np.arange(len(values) + LOOKAHEAD).astype("datetime64[s]")
    return bool(is_out_of_bounds(fit.predict(History(values, times)), fit.fitted, values))


def is_out_of_bounds(ahead: Distribution, fitted: FloatArray, values: FloatArray) -> BoolArray:
    """Whether a forecast's mean or deviation is over twice the largest value in the history.

    If the series is fitted closely, any finite mean passes, and the deviation may reach twice the
    forecast's peak.
    """
    is_smooth = np.abs(values - fitted).sum(axis=-1) <= _ERRATIC * values.sum(axis=-1)
    size = np.abs(ahead.mean)
    warranted = size.max(axis=-1) * is_smooth
    return explodes(np.maximum(size, ahead.deviation), values, warranted[..., None])
