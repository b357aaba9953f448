"""Fills the gaps in one training window, from that window alone."""

from typing import Literal

import numpy as np

from hfcast.core.arrays import FloatArray

FillMethod = Literal["linear", "last", "seasonal"]


def fill_gaps(values: FloatArray, method: FillMethod, period: int = 1) -> FloatArray:
    """A copy with every NaN filled. At least one value must be present."""
    if method == "last":
        return _carry_forward(values)
    if method == "seasonal" and 1 < period <= np.isfinite(values).sum() // 2:
        return _interpolate_seasonally(values, period)
    return _interpolate(values)


def _interpolate(values: FloatArray) -> FloatArray:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _carry_forward(values: FloatArray) -> FloatArray:
    known = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
    return values[latest]


def _interpolate_seasonally(values: FloatArray, period: int) -> FloatArray:
    """Draws the straight line through the seasonally adjusted series."""
    known = np.isfinite(values)
    position = np.arange(len(values)) % period
    counts = np.maximum(np.bincount(position[known], minlength=period), 1)
    filled = _interpolate(values)
    # The first trend is bent by the straight fills, so it is taken again from better ones.
    for _ in range(3):
        detrended = (values - _cycle_average(filled, period))[known]
        season = (np.bincount(position[known], detrended, minlength=period) / counts)[position]
        filled = np.where(known, values, _interpolate(values - season) + season)
    return filled


def _cycle_average(values: FloatArray, period: int) -> FloatArray:
    totals = np.concatenate([[0.0], np.cumsum(values)])
    averages = (totals[period:] - totals[:-period]) / period
    centres = np.arange(len(averages)) + (period - 1) / 2
    return np.interp(np.arange(len(values)), centres, averages)
