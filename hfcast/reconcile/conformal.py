"""Intervals calibrated on the errors of earlier origins."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.forecast import Forecast
from hfcast.core.quantiles import NORMAL_SCORES, PROBABILITIES

FEWEST_ERRORS = 9


def calibrate(
    forecast: Forecast, earlier: Forecast, actual: FloatArray, levels: Mapping[str, slice]
) -> tuple[Forecast, list[str]]:
    """Rescales the spread level by level, and names the levels that had too few errors.

    Errors are measured in the method's own deviations, so that series and steps can be pooled.
    """
    scores = divide(np.abs(actual - earlier.mean), earlier.deviation)
    quantiles = forecast.quantile_grid().copy()
    uncalibrated = []
    for level, rows in levels.items():
        known = np.sort(scores[rows][~np.isnan(scores[rows])])
        if len(known) < FEWEST_ERRORS:
            uncalibrated.append(level)
            continue
        reach = forecast.deviation[rows, :, None] * _calibrated_scores(known)
        quantiles[rows] = forecast.mean[rows, :, None] + reach
    return replace(forecast, quantiles=quantiles), uncalibrated


def _calibrated_scores(ordered: FloatArray) -> FloatArray:
    """The split-conformal order statistics. Past the largest, the tail is taken to be normal."""
    count = len(ordered)
    ranks = np.ceil((count + 1) * np.abs(2 * PROBABILITIES - 1) - 1e-9).astype(int)
    widths = np.concatenate([[0], ordered])[np.minimum(ranks, count)]
    largest_score = NormalDist().inv_cdf(0.5 + count / (count + 1) / 2)
    stretch = np.where(ranks > count, np.abs(NORMAL_SCORES) / largest_score, 1)
    return np.sign(NORMAL_SCORES) * widths * stretch
