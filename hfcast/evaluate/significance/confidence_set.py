"""The model confidence set of Hansen, Lunde and Nason (2011), with their range statistic.

The bootstrap flips the signs of whole blocks, where the paper draws blocks with replacement.
Drawing rejects far too often on the dozen windows of a usual backtest, while flipping is exact
when the differences are symmetric.

Each pair's spread is pooled with the typical one. A few windows estimate it poorly, and methods
that are nearly twins would otherwise count as so many more chances of a false alarm.
"""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, divide

_DRAWS = 2048  # sign patterns: enough to try all those of 12 windows


class ConfidenceSet(NamedTuple):
    statistics: FloatArray  # (method,) the largest t among those left when the method's turn came
    p_values: FloatArray  # (method,) of the test that all those left are equal
    p_adjusted: FloatArray  # (method,) it is in the set at any significance below this


def confidence_set(blocks: FloatArray, seed: int, inflation: float = 1.0) -> ConfidenceSet:
    """Tests which methods may be the best, from (method, block) losses.

    Dependence between blocks multiplies a mean's variance by `inflation`.
    """
    count, length = blocks.shape
    blocks = blocks - blocks.min(axis=0)
    blocks = blocks - blocks.mean(axis=1, keepdims=True) * (1 - inflation**-0.5)
    spreads = np.array([np.linalg.norm(blocks - row, axis=1) for row in blocks])
    flipped = blocks @ _signs(length, seed)  # (method, draw); the first draw is the data itself
    ratios = divide(flipped[:, None, 0] - flipped[:, 0], spreads, otherwise=0)
    order = _worst_first(ratios)
    statistics, p_values, pooled_spread = np.zeros(count), np.ones(count), np.inf
    for turn, method in enumerate(order[:-1]):
        left = np.ix_(order[turn:], order[turn:])
        statistics[method] = _as_t(ratios[left].max(), length)
        typical = spreads[left].sum() / max((spreads[left] > 0).sum(), 1)
        # The tests are made again only once the methods left have grown much more alike.
        if typical < pooled_spread / 1.5:
            pooled_spread = typical
            p_values[order[turn:]] = _p_values(
                flipped[order[turn:]], np.hypot(spreads[left], typical)
            )
    p_adjusted = np.empty(count)
    p_adjusted[order] = np.maximum.accumulate(p_values[order])
    return ConfidenceSet(statistics, p_values, p_adjusted)


def _p_values(flipped: FloatArray, spreads: FloatArray) -> FloatArray:
    """Returns, for each method, the p-value of the test that it and all after it are equal.

    The sets are nested, so going from the last outwards meets each pair only once.
    """
    p_values, largest = np.ones(len(flipped)), np.zeros(flipped.shape[1])
    for turn in range(len(flipped) - 2, -1, -1):
        gaps = divide(
            np.abs(flipped[turn + 1 :] - flipped[turn]),
            spreads[turn, turn + 1 :, None],
            otherwise=0,
        )
        largest = np.maximum(largest, gaps.max(axis=0))
        p_values[turn] = np.mean(largest >= largest[0] - 1e-9)
    return p_values


def _signs(length: int, seed: int) -> FloatArray:
    """Returns (block, draw) signs for a sign-flip test: all patterns if few, or random ones."""
    if 2 ** (length - 1) <= _DRAWS:
        flips = np.arange(2 ** (length - 1)) >> np.arange(length)[:, None] & 1
    else:
        flips = np.random.default_rng(seed).integers(2, size=(length, _DRAWS))
        flips[:, 0] = 0
    return 1.0 - 2 * flips


def _worst_first(excess: FloatArray) -> IntArray:
    """Returns the methods' positions in order of elimination, the worst first.

    Each turn removes the method that most surely loses to another that is still left.
    """
    excess = excess.copy()
    rivals = excess.argmax(axis=1)
    left = np.arange(len(excess))
    order = []
    while len(left):
        worst = left[excess[left, rivals[left]].argmax()]
        order.append(worst)
        left = left[left != worst]
        excess[:, worst] = -np.inf
        stale = left[rivals[left] == worst]
        rivals[stale] = excess[stale].argmax(axis=1)
    return np.array(order)


def _as_t(ratios: FloatArray, length: int) -> FloatArray:
    """Converts each ratio Σd / √Σd² of `length` differences to Student's t."""
    return ratios * np.sqrt((length - 1) / np.maximum(length - ratios**2, 1e-12))
