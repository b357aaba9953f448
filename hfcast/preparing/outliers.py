"""Finds values that lie far from a robust smooth of their series."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.numerics.filling import fill_gaps
from hfcast.numerics.stl import decompose

# These are judgements between missing an outlier and flagging a sound value.
_SEASONAL_STRENGTH = 0.6  # from 0 to 1: the least at which the season is removed first
_FENCE = 3.0  # interquartile ranges beyond the quartiles
_FEWEST_POINTS = 8  # values, without which none is flagged


def find_outliers(values: FloatArray, periods: Sequence[float]) -> tuple[BoolArray, FloatArray]:
    """Returns which values are outliers, and a copy with those replaced. Gaps stay gaps."""
    known = np.isfinite(values)
    if known.sum() < _FEWEST_POINTS:
        return np.zeros(len(values), dtype=bool), values.copy()
    filled = fill_gaps(values, "seasonal", round(periods[0]) if periods else 1)
    season = _strong_season(filled, periods)
    adjusted = filled - season
    residuals = adjusted - _robust_smooth(adjusted)
    lower, upper = np.quantile(residuals[known], [0.25, 0.75])
    reach = _FENCE * (upper - lower)
    # With no spread between the quartiles, as in intermittent demand, every sale would be flagged.
    has_spread = reach > 1e-9 * np.abs(filled).max()
    outlying = known & has_spread & ((residuals < lower - reach) | (residuals > upper + reach))
    smooth = fill_gaps(np.where(outlying, np.nan, adjusted), "linear") + season
    return outlying, np.where(outlying, smooth, values)


def _strong_season(values: FloatArray, periods: Sequence[float]) -> FloatArray:
    """Returns the seasonal part, or zeros where it is too weak to be worth removing."""
    cycles = [round(period) for period in periods if 1 < round(period) < len(values) / 2]
    if not cycles:
        return np.zeros(len(values))
    parts = decompose(values, cycles, robust=True)
    season = parts.seasons.sum(axis=0)
    # One wild value would otherwise swamp the remainder's variance and hide the season.
    remainder = np.clip(parts.remainder, *np.quantile(parts.remainder, [0.025, 0.975]))
    is_strong = remainder.var() <= (1 - _SEASONAL_STRENGTH) * (season + remainder).var()
    return season if is_strong else np.zeros(len(values))


def _robust_smooth(values: FloatArray) -> FloatArray:
    """Returns a running median, averaged over its neighbours so as not to copy the data."""
    width = int(np.clip(len(values) // 10, 2, 6)) * 2 + 1
    medians = median_filter(values, size=width, mode="mirror")
    padded = np.pad(medians, width // 2, mode="reflect", reflect_type="odd")
    return np.convolve(padded, np.full(width, 1 / width), mode="valid")
