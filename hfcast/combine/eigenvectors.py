"""The four eigenvector rules of Hsiao and Wan."""

from collections.abc import Callable

import numpy as np

from hfcast.combine.weights import Weights, error_lengths, noise_floor, with_intercept
from hfcast.core.arrays import FloatArray

_ZERO_SUM = 1e-6  # a unit vector with a smaller sum cannot be scaled to sum to 1


def eig1(actual: FloatArray, members: FloatArray) -> Weights:
    """Returns weights from an eigenvector of the members' mean squared error matrix.

    Each eigenvector is scaled to sum to 1, and the one with the least squared error is taken.
    """
    return Weights(_best_eigenvector(actual[:, None] - members, noise_floor(actual, members)))


def eig2(actual: FloatArray, members: FloatArray) -> Weights:
    """`eig1` on centred errors, with an intercept."""
    errors = actual[:, None] - members
    values = _best_eigenvector(errors - errors.mean(axis=0), noise_floor(actual, members))
    return with_intercept(values, actual, members)


def eig3(actual: FloatArray, members: FloatArray, top: int) -> Weights:
    """Returns `eig1` weights for the `top` members with the least squared error alone."""
    return _among_best(eig1, actual, members, top)


def eig4(actual: FloatArray, members: FloatArray, top: int) -> Weights:
    """Returns `eig2` weights for the `top` members with the least squared error alone."""
    return _among_best(eig2, actual, members, top)


def _among_best(
    rule: Callable[[FloatArray, FloatArray], Weights],
    actual: FloatArray,
    members: FloatArray,
    top: int,
) -> Weights:
    best = np.argsort(error_lengths(actual, members), kind="stable")[:top]
    learnt = rule(actual, members[:, best])
    values = np.zeros(members.shape[1])
    values[best] = learnt.values
    return Weights(values, learnt.intercept)


def _best_eigenvector(errors: FloatArray, floor: float) -> FloatArray:
    times, count = errors.shape
    _, singular, vectors = np.linalg.svd(errors, full_matrices=times < count)
    singular = np.pad(singular, (0, count - len(singular)))
    sums = vectors.sum(axis=1)
    # Any basis of the error-free directions is as good as another, so all of them are pooled.
    exact = singular <= floor
    if np.linalg.norm(sums[exact]) > _ZERO_SUM:
        chosen = sums[exact] @ vectors[exact]
    else:
        usable = np.abs(sums) > _ZERO_SUM
        chosen = vectors[usable][np.argmin(singular[usable] / np.abs(sums[usable]))]
    return chosen / chosen.sum()
