"""The model confidence set of Hansen, Lunde and Nason (2011), with their range statistic.

The bootstrap flips the signs of whole blocks, where the paper draws blocks with replacement.
Drawing rejects far too often on the dozen windows of a usual backtest, while flipping is exact
when the differences are symmetric.
"""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray

_DRAWS = 2048


class ConfidenceSet(NamedTuple):
    statistics: FloatArray  # (method,) the largest t among those left when the method's turn came
    p_values: FloatArray  # (method,) of the test that all those left are equal
    p_adjusted: FloatArray  # (method,) it is in the set at any significance below this


def confidence_set(blocks: FloatArray, seed: int) -> ConfidenceSet:
    """From losses of shape (method, block), where the blocks are independent."""
    count, length = blocks.shape
    blocks = blocks - blocks.min(axis=0)
    spreads = np.array([np.linalg.norm(blocks - row, axis=1) for row in blocks])
    spreads[spreads == 0] = np.inf  # identical methods differ by nothing in every draw
    flipped = blocks @ _signs(length, seed)  # (method, draw); the first draw is the data itself
    order = _worst_first((flipped[:, None, 0] - flipped[:, 0]) / spreads)

    # The sets are nested, so going from the best outwards meets each pair only once.
    ratios, p_values = np.zeros(count), np.ones(count)
    largest = np.zeros(flipped.shape[1])
    for turn in range(count - 2, -1, -1):
        method, better = order[turn], order[turn + 1 :]
        gaps = np.abs(flipped[better] - flipped[method]) / spreads[method, better, None]
        largest = np.maximum(largest, gaps.max(axis=0))
        ratios[method] = largest[0]
        p_values[method] = np.mean(largest >= largest[0] - 1e-9)
    p_adjusted = np.empty(count)
    p_adjusted[order] = np.maximum.accumulate(p_values[order])
    return ConfidenceSet(_as_t(ratios, length), p_values, p_adjusted)


def _signs(length: int, seed: int) -> FloatArray:
    """(block, draw): every pattern if there are few. A pattern and its opposite count as one."""
    if 2 ** (length - 1) <= _DRAWS:
        flips = np.arange(2 ** (length - 1)) >> np.arange(length)[:, None] & 1
    else:
        flips = np.random.default_rng(seed).integers(2, size=(length, _DRAWS))
        flips[:, 0] = 0
    return 1.0 - 2 * flips


def _worst_first(excess: FloatArray) -> IntArray:
    """Removes, in turn, the method that most surely loses to one that is still there."""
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
    """Student's t from a sum over its root sum of squares, which rises with it."""
    return ratios * np.sqrt((length - 1) / np.maximum(length - ratios**2, 1e-12))
