"""Rules that learn nothing, and use the members' order. Each reduces the first axis."""

import numpy as np

from hfcast.core.arrays import FloatArray


def median(members: FloatArray) -> FloatArray:
    return np.median(members, axis=0)


def trimmed_mean(members: FloatArray, trim: float) -> FloatArray:
    """Drops the share `trim` of the members, rounded down, at each end. The middle always stays."""
    count = len(members)
    dropped = min(int(round(count * trim, 9)), (count - 1) // 2)  # 100 * 0.29 is 28.999...
    kept = np.sort(members, axis=0)[dropped : count - dropped]
    # Sorting puts NaN last, where it would be trimmed as if it were the largest value.
    return np.where(np.isnan(members).any(axis=0), np.nan, kept.mean(axis=0))


def winsorized_mean(members: FloatArray, trim: float) -> FloatArray:
    """Clips the members to their `trim` and `1 - trim` quantiles, and averages them."""
    lower, upper = np.quantile(members, [trim, 1 - trim], axis=0)
    return np.clip(members, lower, upper).mean(axis=0)
