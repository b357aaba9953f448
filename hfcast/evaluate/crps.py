"""The continuous ranked probability score."""

import numpy as np
from scipy.special import ndtr

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.forecast import Forecast
from hfcast.core.quantiles import PROBABILITIES

_ROOT_PI = np.sqrt(np.pi)


def crps(actual: FloatArray, forecast: Forecast) -> FloatArray:
    if forecast.quantiles is not None:
        return _from_quantiles(actual, forecast.quantile_grid())
    mean, deviation = forecast.mean, forecast.deviation
    if not forecast.nonnegative:
        return _normal(actual, mean, deviation)
    # Flooring at zero removes the squared distribution function's area below zero.
    floor = divide(-mean, deviation, otherwise=0)
    area = floor * ndtr(floor) ** 2 + 2 * _density(floor) * ndtr(floor)
    area -= ndtr(np.sqrt(2) * floor) / _ROOT_PI
    above = np.maximum(actual, 0)
    return _normal(above, mean, deviation) - deviation * area + (above - actual)


def _normal(actual: FloatArray, mean: FloatArray, deviation: FloatArray) -> FloatArray:
    score = divide(actual - mean, deviation, otherwise=0)
    spread = score * (2 * ndtr(score) - 1) + 2 * _density(score) - 1 / _ROOT_PI
    return np.where(deviation == 0, np.abs(actual - mean), deviation * spread)


def _density(score: FloatArray) -> FloatArray:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def _from_quantiles(actual: FloatArray, quantiles: FloatArray) -> FloatArray:
    """Twice the pinball loss, integrated over the grid of probabilities."""
    edges = np.concatenate([[0], (PROBABILITIES[1:] + PROBABILITIES[:-1]) / 2, [1]])
    total = np.zeros(actual.shape)
    for index, (probability, width) in enumerate(zip(PROBABILITIES, np.diff(edges), strict=True)):
        error = actual - quantiles[..., index]
        total += 2 * width * np.maximum(probability * error, (probability - 1) * error)
    return total
