"""Diebold-Mariano, and tests on ranks. `scipy.stats` takes longer to import than they to run."""

from functools import cache, lru_cache
from math import erfc, sqrt

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, stdtr

from hfcast.core.arrays import FloatArray
from hfcast.core.names import SIGNIFICANCE
from hfcast.evaluate.significance.outcomes import Outcome

_ORIGINS_PER_OVERLAP = 6  # the fewest for Diebold-Mariano, as a verdict needs six separate windows
_MOST_FOR_EXACT = 50  # differences. SciPy's signed-rank test has the same limit


def diebold_mariano(differences: FloatArray, overlap: int) -> Outcome:
    """Tests that loss differences, one to an origin, have a mean of zero.

    It has the correction of Harvey, Leybourne and Newbold.
    Origins fewer than `overlap` apart share test periods, and so are correlated.
    """
    count, needed = len(differences), _ORIGINS_PER_OVERLAP * overlap
    if count < needed:
        return Outcome(note=f"too little data: needs {needed:,} origins, has {count:,}")
    if not differences.any():
        return Outcome(0.0, 1.0, f"across {count:,} origins; the losses are identical")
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


def ranks_of(values: FloatArray) -> FloatArray:
    """Ranks from 1 along the first axis. Ties share their mean rank."""
    return pd.DataFrame(values).rank().to_numpy().reshape(values.shape)


def rank_sum(first: FloatArray, second: FloatArray) -> Outcome:
    """Wilcoxon's two-sided test of independent samples, by the normal approximation.

    The statistic counts the pairs in which the first sample's value is the larger.
    """
    ranks = ranks_of(np.concatenate([first, second]))
    pairs = len(first) * len(second)
    statistic = ranks[: len(first)].sum() - len(first) * (len(first) + 1) / 2
    variance = pairs * ranks.var(ddof=1) / len(ranks)
    return Outcome(statistic, _corrected_normal_p_value(statistic - pairs / 2, variance))


def signed_rank(differences: FloatArray) -> Outcome:
    """Runs Wilcoxon's two-sided signed-rank test on paired differences, leaving out zeros.

    The statistic is the sum of the ranks of the positive differences.
    """
    differences = differences[differences != 0]
    ranks = ranks_of(np.abs(differences))
    statistic, total = float(ranks[differences > 0].sum()), float(ranks.sum())
    if len(ranks) > _MOST_FOR_EXACT:
        return Outcome(
            statistic, _corrected_normal_p_value(statistic - total / 2, float(ranks @ ranks) / 4)
        )
    below = _exact_distribution(tuple(np.sort(2 * ranks).astype(int).tolist()))
    return Outcome(statistic, min(1.0, 2 * below[round(2 * min(statistic, total - statistic))]))


def friedman(ranks: FloatArray) -> Outcome:
    """Runs Friedman's test that all methods have the same mean rank, on (method, case) ranks."""
    methods, cases = ranks.shape
    centred = ranks - (methods + 1) / 2
    if not centred.any():
        return Outcome(0.0, 1.0)
    statistic = (methods - 1) * cases**2 * (centred.mean(axis=1) ** 2).sum() / (centred**2).sum()
    return Outcome(statistic, chdtrc(methods - 1, statistic))


def nemenyi_distance(methods: int, cases: int) -> float:
    """The gap between two mean ranks beyond which the methods differ."""
    return _range_quantile(methods) * sqrt(methods * (methods + 1) / (12 * cases))


def _corrected_normal_p_value(deviation: float, variance: float) -> float:
    beyond = abs(deviation) - 0.5
    return erfc(beyond / sqrt(2 * variance)) if beyond > 0 else 1.0


@lru_cache(maxsize=64)
def _exact_distribution(doubled_ranks: tuple[int, ...]) -> FloatArray:
    """Returns the exact distribution function of twice the signed-rank statistic.

    Doubling makes the statistic a whole number even with tied ranks.
    """
    chances = np.zeros(sum(doubled_ranks) + 1)
    chances[0] = 1
    for rank in doubled_ranks:
        chances[rank:] += chances[:-rank]
        chances /= 2
    return np.cumsum(chances)


@cache
def _range_quantile(count: int) -> float:
    """The critical value of the range of `count` standard normals."""
    lowest, spacing = np.linspace(-8, 8, 161, retstep=True)
    mass = spacing * count * np.exp(-(lowest**2) / 2) / sqrt(2 * np.pi)
    lower, upper = 0.0, 16.0
    while upper - lower > 1e-9:
        middle = (lower + upper) / 2
        covered = mass @ (ndtr(lowest + middle) - ndtr(lowest)) ** (count - 1)
        lower, upper = (middle, upper) if covered < 1 - SIGNIFICANCE else (lower, middle)
    return upper
