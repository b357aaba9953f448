"""Spots a multiplicative model that has run away on an erratic series."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import Fit, History

_LOOKAHEAD = 24  # steps. Not the horizon, which must not sway the choice of a model
_ERRATIC = 0.2  # the mean absolute error's share of the mean
_MOST_GROWTH = 2.0  # times the largest value


def explodes(fit: Fit, values: FloatArray) -> bool:
    """Whether a fit to positive values, which needs no calendar, dwarfs all seen so far."""
    times = np.arange(len(values) + _LOOKAHEAD).astype("datetime64[s]")
    prediction = fit.predict(History(values, times))
    limit = _MOST_GROWTH * values.max()
    if np.abs(values - fit.fitted).sum() <= _ERRATIC * values.sum():
        # A smooth series may rightly be forecast to double, so only the spread is judged.
        limit = max(limit, np.abs(prediction.mean).max())
    return not np.maximum(np.abs(prediction.mean), prediction.deviation).max() <= limit
