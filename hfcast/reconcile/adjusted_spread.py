"""Moves a forecast's distribution to its adjusted means, with the spread that it had."""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.distribution import Distribution

# The factor by which a rise may widen the spread, before all quantiles are shifted instead. A
# judgement: a rise of a half still leaves an intermittent series its zeros.
_MOST_WIDENING = 1.5
_MEASURED_INTERVAL = 99  # percent. Its width stands for the spread


def with_means(before: Distribution, mean: FloatArray) -> Distribution:
    """Moves a distribution to these means, with the same spread.

    Where a positive mean is cut to zero, the spread becomes zero too.
    """
    after = _with_spread_kept(before, before.shifted_to(mean))
    return _narrowed(after, to_zero=(mean == 0) & (before.mean > 0))


def _with_spread_kept(before: Distribution, after: Distribution) -> Distribution:
    """Returns `after`, mended where raising the mean has made the spread much wider than before.

    There it takes the quantiles of `before`, all shifted by the rise. The widening happens when
    zeros stay zeros, so that the other outcomes must carry the whole rise.
    """
    if after.quantiles is None:
        return after
    rise = after.mean - before.mean
    was, now = (np.ptp(each.interval(_MEASURED_INTERVAL), axis=0) for each in (before, after))
    is_widened = (rise > 0) & (now > _MOST_WIDENING * was)
    shifts = np.where(after.discrete_cells, rise.round(), rise)
    shifted = before.quantile_grid() + shifts[..., None]
    return replace(after, quantiles=np.where(is_widened[..., None], shifted, after.quantiles))


def _narrowed(distribution: Distribution, to_zero: BoolArray) -> Distribution:
    quantiles = distribution.quantiles
    return replace(
        distribution,
        deviation=np.where(to_zero, 0, distribution.deviation),
        quantiles=None if quantiles is None else np.where(to_zero[..., None], 0, quantiles),
    )
