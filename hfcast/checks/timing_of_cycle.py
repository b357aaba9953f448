"""Whether the end of a series has its usual cycle, but early or late."""

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.errors import counted

# The cycles before the window that give the usual shape. A judgement: more are steadier but older.
_USUAL_CYCLES = 14


def lag_of_cycle(values: FloatArray, cycle: int, cycles: int, most_misfit: float) -> IntArray:
    """Returns how many steps late each series' seasonal pattern is in its last `cycles`, or 0.

    Early is negative. Changes from step to step are compared, so that the mean does not matter. A
    shift counts only if it cuts the mismatch with the usual pattern to under `most_misfit` of it.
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
