"""The fixed grid of probabilities on which a spread that is not normal is held."""

from statistics import NormalDist

import numpy as np

from hfcast.core.arrays import FloatArray

_TAIL = np.array([0.0005, 0.005, 0.01])
PROBABILITIES = np.concatenate([_TAIL, np.arange(1, 40) / 40, 1 - _TAIL[::-1]])
NORMAL_SCORES = np.array([NormalDist().inv_cdf(probability) for probability in PROBABILITIES])


def normal_quantiles(mean: FloatArray, deviation: FloatArray) -> FloatArray:
    """The grid's quantiles of normal forecasts, along a new last axis."""
    return mean[..., None] + deviation[..., None] * NORMAL_SCORES


def interpolate_quantile(quantiles: FloatArray, probability: float) -> FloatArray:
    """Any quantile from the grid's. Linear in the normal score, so exact for a normal."""
    score = NormalDist().inv_cdf(probability)
    upper = int(np.clip(np.searchsorted(NORMAL_SCORES, score), 1, len(NORMAL_SCORES) - 1))
    share = (score - NORMAL_SCORES[upper - 1]) / (NORMAL_SCORES[upper] - NORMAL_SCORES[upper - 1])
    return quantiles[..., upper - 1] + share * (quantiles[..., upper] - quantiles[..., upper - 1])
