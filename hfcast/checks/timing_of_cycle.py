"""Whether the end of a series has its usual cycle, but early or late."""

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.errors import counted

# The cycles before the window that give the usual shape. A judgement: more are steadier but older.
_USUAL_CYCLES = 14


def lag_of_cycle(values: FloatArray, cycle: int, cycles: int, most_misfit: float) -> IntArray:
    """Returns by how many periods each series' last `cycles` lag its usual shape, or 0.

    Changes from one period to the next are compared, so that the level does not matter. The shifted
    shape may leave the share `most_misfit` of the misfit that the usual one leaves.
    """
    count = cycles + _USUAL_CYCLES
    if cycle < 5 or not cycles or values.shape[1] < (count + 1) * cycle:
        return np.zeros(len(values), dtype=int)
    changes = np.diff(values[:, -count * cycle - 1 :]).reshape(len(values), count, cycle)
    usual, latest = (defined_mean(each, axis=1) for each in np.split(changes, [_USUAL_CYCLES], 1))
    misfits = np.array(
        [defined_mean(np.abs(latest - np.roll(usual, lag, axis=1))) for lag in range(cycle)]
    )
    lags = np.nan_to_num(misfits, nan=np.inf).argmin(axis=0)
    # It must also fit far better than no cycle at all, as a front or a holiday does not.
    rivals = np.minimum(misfits[0], defined_mean(np.abs(latest)))
    is_plain = divide(misfits.min(axis=0), rivals) < most_misfit
    return np.where(lags > cycle // 2, lags - cycle, lags) * is_plain


def early_or_late(lag: int) -> str:
    return f"{counted(abs(int(lag)), 'period')} {'late' if lag > 0 else 'early'}"
