"""Weights from each member's own errors, with no regard to how the members are correlated."""

from hfcast.combine.rules.weights import Weights, error_lengths
from hfcast.core.arrays import FloatArray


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
