"""Running statistics along the last axis of (series, time) arrays that may have gaps."""

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide

NORMAL_MAD = 1.4826  # a normal's deviation, in median absolute deviations


def lagged(values: FloatArray, lag: int) -> FloatArray:
    """Each value as it was `lag` periods earlier; NaN where there was none."""
    earlier = np.full(values.shape, np.nan)
    earlier[:, lag:] = values[:, : max(values.shape[1] - lag, 0)]
    return earlier


def in_earlier_cycles(values: FloatArray, period: int, first: int = 1) -> FloatArray:
    """The median of the values at the same season of three cycles, from `first` cycles back."""
    one, two, three = (lagged(values, (first + back) * period) for back in range(3))
    low, high = np.fmin(one, two), np.fmax(one, two)
    median = np.fmax(low, np.fmin(high, three))
    return np.where(np.isnan(three), (low + high) / 2, median)


def trailing_mean(values: FloatArray, width: int) -> FloatArray:
    """Returns the mean of the `width` values up to each time; NaN if half or more are missing."""
    is_known = ~np.isnan(values)
    sums, counts = np.where(is_known, values, 0).cumsum(axis=1), is_known.cumsum(axis=1)
    for each in (sums, counts):
        each[:, width:] -= each[:, :-width].copy()
    return divide(sums, counts * (2 * counts > width))


def row_quantiles(values: FloatArray, *shares: float) -> list[FloatArray]:
    """Returns a (series, 1) quantile for each share, far faster than `nanquantile` does.

    A row with no value gets NaN.
    """
    ordered = np.sort(np.column_stack([values, np.full(len(values), np.nan)]))
    last = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0)
    return [np.take_along_axis(ordered, (share * last).round().astype(int), 1) for share in shares]


def delayed(values: FloatArray, delay: float) -> FloatArray:
    """Returns the exponentially weighted moving average whose mean lag is `delay` steps."""
    if delay == 0:
        return values
    from scipy.linalg.blas import dtbsv  # scipy.signal takes a second to import

    kept, first = delay / (1 + delay), values[:1]
    bands = np.full((2, len(values)), -kept, order="F")
    return first + dtbsv(1, bands, (1 - kept) * (values - first), lower=1, diag=1)


def true_runs(flags: BoolArray) -> IntArray:
    """Returns the starts and the stops of the runs of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
