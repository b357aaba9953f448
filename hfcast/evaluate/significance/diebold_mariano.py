"""The Diebold-Mariano test, with the correction of Harvey, Leybourne and Newbold."""

from math import sqrt

from scipy.special import stdtr

from hfcast.core.arrays import FloatArray
from hfcast.evaluate.significance.outcomes import Outcome

_ORIGINS_PER_OVERLAP = 6


def diebold_mariano(differences: FloatArray, overlap: int) -> Outcome:
    """Tests that loss differences, one to an origin, have a mean of zero.

    Origins fewer than `overlap` apart share test periods, and so are correlated.
    """
    count, needed = len(differences), _ORIGINS_PER_OVERLAP * overlap
    if count < needed:
        return Outcome(note=f"too little data: needs {needed:,} origins, has {count:,}")
    if not differences.any():
        return Outcome(0.0, 1.0, "the losses are identical")
    mean = differences.mean()
    centred = differences - mean
    products = centred @ centred + 2 * sum(
        centred[lag:] @ centred[:-lag] for lag in range(1, overlap)
    )
    if products <= 1e-20 * (differences @ differences):
        return Outcome(note="no p-value: the estimated variance is not positive")
    correction = (count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count
    statistic = sqrt(correction / products) * count * mean
    return Outcome(statistic, 2 * stdtr(count - 1, -abs(statistic)), f"across {count:,} origins")
