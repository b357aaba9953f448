"""Weights, and the rules that take them from each member's own errors.

Every rule is `rule(actual (time,), members (time, member)) -> Weights`, and is blind to units.
"""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray

ROUNDING = 1e-12  # a share of the largest value, below which a difference is rounding noise


@dataclass(frozen=True)
class Weights:
    """A weight for each member, and an intercept, to give `members @ values + intercept`."""

    values: FloatArray  # (member,)
    intercept: float = 0.0


def with_intercept(values: FloatArray, actual: FloatArray, members: FloatArray) -> Weights:
    """Adds the intercept that makes the combination's mean error zero."""
    return Weights(values, float(actual.mean() - members.mean(axis=0) @ values))


def noise_floor(actual: FloatArray, members: FloatArray) -> float:
    """Returns the root sum of squared errors that rounding alone could give. It is above 0."""
    largest = max(np.abs(actual).max(), np.abs(members).max()) or 1.0
    return float(ROUNDING * largest * np.sqrt(len(actual)))


def error_lengths(actual: FloatArray, members: FloatArray) -> FloatArray:
    """Each member's root sum of squared errors. Perfect members tie, at the noise floor."""
    lengths = np.linalg.norm(actual[:, None] - members, axis=0)
    return np.maximum(lengths, noise_floor(actual, members))


def least_squares(design: FloatArray, target: FloatArray, floor: float) -> FloatArray:
    """Returns the minimum-norm least-squares solution, for one design matrix or a stack.

    Singular values under `floor` are ignored. NumPy's own cut-off is relative to the design, so it
    would fit a design that is all noise.
    """
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    along = np.einsum("...tk,...t->...k", left, target)
    return np.einsum(
        "...kj,...k->...j", right, along / np.where(singular > floor, singular, np.inf)
    )


def bates_granger(actual: FloatArray, members: FloatArray, power: float = 1.0) -> Weights:
    """Weights in proportion to the mean squared error raised to `-power`."""
    lengths = error_lengths(actual, members)
    shares = (lengths.min() / lengths) ** (2 * power)
    return Weights(shares / shares.sum())


def inverse_rank(actual: FloatArray, members: FloatArray) -> Weights:
    """Weights in proportion to 1 / rank by mean squared error. Ties share their mean rank."""
    lengths = error_lengths(actual, members)
    ranks = (lengths < lengths[:, None]).sum(axis=1) + (lengths <= lengths[:, None]).sum(axis=1)
    shares = 2 / (ranks + 1)
    return Weights(shares / shares.sum())
