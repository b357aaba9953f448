"""Weights learnt from all series together, then from each level, then from each series.

Each step starts from the last one's weights, and moves only as far as its own evidence supports.
"""

from typing import Literal

import numpy as np

from hfcast.combine.combination import LearntCombination
from hfcast.core.arrays import FloatArray, IntArray, divide
from hfcast.core.row_blocks import by_blocks
from hfcast.core.window import Fold, Window

# How firmly each step holds to its starting weights, in independent cases. These are judgements:
# small differences between members are mostly luck, but a plainly worse one must lose its weight.
_SHRINKAGE_OVERALL, _SHRINKAGE_BY_LEVEL, _SHRINKAGE_BY_SERIES = 50, 50, 25
# Of the oldest origin, where the latest has 1. A judgement: lower adapts sooner, on less data.
_WEIGHT_OF_OLDEST = 0.25


class Pooled(LearntCombination):
    """Weights learnt across series, and shrunk where the evidence is thin. `auto` uses it."""

    type: Literal["pooled"] = "pooled"

    def folds(self, window: Window, period: int, last_end: int) -> list[Fold]:
        if self.learn_on == "fitted" or self.origins:
            return super().folds(window, period, last_end)
        return window.validation(period, last_end)


def pooled_weights(errors: FloatArray, prior: FloatArray, levels: np.ndarray) -> FloatArray:
    """Learns (series, member) weights, from (member, series, origin, step) errors.

    They minimise the origins' root mean squared errors, which unlike absolute errors do not favour
    forecasting zero. `prior` is (series, member), and a member with no weight there gets none.
    """
    products = by_blocks(_error_products, errors.transpose(1, 2, 0, 3), prior)
    sizes = np.sqrt(_squared_error(products, prior))
    kinds = np.unique(prior.round(9), axis=0, return_inverse=True)[1]  # each keeps its own prior
    by_level = kinds + (kinds.max() + 1) * np.unique(levels, return_inverse=True)[1]
    weights = prior
    for groups, shrinkage in (
        (kinds, _SHRINKAGE_OVERALL),
        (by_level, _SHRINKAGE_BY_LEVEL),
        (np.arange(len(prior)), _SHRINKAGE_BY_SERIES),
    ):
        weights = _updated_weights(
            weights, products, sizes, np.unique(groups, return_inverse=True)[1], shrinkage
        )
    return weights


def _error_products(errors: FloatArray, prior: FloatArray) -> FloatArray:
    """Returns the mean product of each pair of members' errors, over the steps.

    The shape is (series, origin, member, member).
    """
    errors = np.where((prior > 0)[:, None, :, None], errors, 0)
    complete = ~np.isnan(errors).any(axis=2, keepdims=True)
    errors = np.where(complete, errors, 0)
    return errors @ errors.swapaxes(2, 3) / np.maximum(complete.sum(axis=3, keepdims=True), 1)


def _squared_error(products: FloatArray, weights: FloatArray) -> FloatArray:
    return np.einsum("sk,sokl,sl->so", weights, products, weights).clip(0)


def _updated_weights(
    start: FloatArray, products: FloatArray, sizes: FloatArray, groups: IntArray, shrinkage: float
) -> FloatArray:
    """Moves each group's weights from `start` towards those with the least RMSE.

    The series of one group share their starting weights, and their result.
    """
    count = groups.max() + 1
    start = start[np.unique(groups, return_index=True)[1]]
    # A large series counts for more, but not in full proportion.
    case_weights = divide(1, np.sqrt(sizes.mean(axis=1, keepdims=True)), otherwise=0) * (sizes > 0)
    case_weights *= _WEIGHT_OF_OLDEST ** (np.arange(sizes.shape[1])[::-1] / sizes.shape[1])
    cases = np.bincount(groups, (sizes > 0).sum(axis=1), count)
    # Errors are correlated across series, so more series add less evidence than more origins.
    evidence = cases / np.sqrt(np.bincount(groups))
    weights = start
    for _ in range(3):
        losses = np.sqrt(_squared_error(products, weights[groups]))
        losses = np.maximum(losses, 0.01 * sizes)
        pooled = np.zeros((count, *products.shape[2:]))
        np.add.at(
            pooled,
            groups,
            np.einsum("so,sokl->skl", divide(case_weights, losses, otherwise=0), products),
        )
        pooled = divide(
            pooled,
            np.bincount(groups, (case_weights * losses).sum(axis=1))[:, None, None],
            otherwise=0,
        )
        weights = _nearest_on_simplex(pooled * evidence[:, None, None] / shrinkage, start)
    return weights[groups]


def _nearest_on_simplex(products: FloatArray, start: FloatArray) -> FloatArray:
    """Returns the weights w that sum to 1 and minimise w'Pw + |w - start|², P being `products`.

    Members whose weight would be negative are dropped, one at a time.
    """
    active, identity = start > 0, np.eye(start.shape[1])
    for _ in range(start.shape[1]):
        system = products * (active[:, :, None] & active[:, None, :]) + identity
        solved = np.linalg.solve(system, np.dstack([start * active, active]))
        pulled, spread = solved[..., 0], solved[..., 1]
        weights = pulled + spread * ((1 - pulled.sum(axis=1)) / spread.sum(axis=1))[:, None]
        if (weights >= 0).all():
            break
        active = active & ~((weights < 0) & (weights == weights.min(axis=1, keepdims=True)))
    return weights
