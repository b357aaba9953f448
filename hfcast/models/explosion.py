"""The one guard against a forecast that has run away."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.training import History
from hfcast.models.model import Fit

_MOST_GROWTH = 2.0
_LOOKAHEAD = 24  # steps. Not the horizon, which must not sway the choice of a model
_ERRATIC = 0.2  # the mean absolute error's share of the mean


def explodes(forecast: FloatArray, values: FloatArray, warranted: FloatArray | float = 0.0) -> bool:
    """Whether a forecast is over twice both the largest value and what its trend warrants."""
    limit = _MOST_GROWTH * np.maximum(np.fmax.reduce(np.abs(values), initial=0), warranted)
    return not (np.abs(forecast) <= limit).all()


def outruns_any_trend(mean: FloatArray, values: FloatArray) -> bool:
    """For any model. No straight line through the data gains its largest value at every step."""
    gains = mean / max(len(mean), _LOOKAHEAD)
    # The latest values settle most cases, and spare a long history's scan at every origin.
    return explodes(gains, values[-_LOOKAHEAD:]) and explodes(gains, values)


def multiplies_out_of_bounds(fit: Fit, values: FloatArray) -> bool:
    """For a multiplicative candidate. Only a smooth series warrants growth past its history."""
    times = np.arange(len(values) + _LOOKAHEAD).astype("datetime64[s]")
    ahead = fit.predict(History(values, times))
    is_smooth = np.abs(values - fit.fitted).sum() <= _ERRATIC * values.sum()
    size = np.abs(ahead.mean)
    return explodes(np.maximum(size, ahead.deviation), values, size.max() * is_smooth)
