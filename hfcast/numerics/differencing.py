"""How many differences make a series stationary."""

import math

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.stl import ROUNDING, seasonal_strength

_KPSS_FIVE_PERCENT = 0.463  # the test's critical value at 5%, as statsmodels tabulates it
_STRONG_SEASON = 0.64  # the seasonal strength that calls for a difference, as in statsforecast
_MOST_DIFFERENCES = 2


def kpss_statistic(values: FloatArray, lags: int | None = None) -> float:
    """Returns the KPSS statistic, whose null is stationarity about a constant mean.

    By default it uses floor(3√n / 13) lags.
    """
    count = len(values)
    if lags is None:
        lags = int(3 * math.sqrt(count) / 13)
    centred = values - values.mean()
    long_run = centred @ centred
    for lag in range(1, lags + 1):
        long_run += 2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag])
    sums = centred.cumsum()
    return float(sums @ sums / (count * long_run)) if long_run > 0 else 0.0


def differences_needed(values: FloatArray, size: float = 0.0) -> int:
    """Returns how many differences, up to two, make the series pass the KPSS test at 5%.

    If the values are differences already, `size` is the original's largest absolute value. It
    serves to tell rounding error from real variation.
    """
    noise = ROUNDING * max(size, np.abs(values).max())
    for differences in range(_MOST_DIFFERENCES):
        if np.ptp(values) <= noise or kpss_statistic(values) <= _KPSS_FIVE_PERCENT:
            return differences
        values = np.diff(values)
    return _MOST_DIFFERENCES


def seasonal_differences_needed(values: FloatArray, period: int) -> int:
    """One if the series holds over two cycles and its season is strong, or else none."""
    has_cycles = 1 < period < len(values) / 2
    return int(has_cycles and seasonal_strength(values, period) > _STRONG_SEASON)
