"""Intervals calibrated on the errors of earlier origins."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import NORMAL_SCORES, PROBABILITIES, Distribution

FEWEST_ERRORS = 9  # in a level. The largest of n errors bounds n / (n + 1), so these reach 90%


def calibrate(
    forecast: Distribution, scores: FloatArray, levels: Mapping[str, slice]
) -> tuple[Distribution, list[str]]:
    """Returns the forecast with conformal intervals, and the hierarchy levels with too few errors.

    `scores` are the earlier errors, as normal scores of their own forecasts. So the series and
    steps of a level can be pooled, and a skewed forecast stays skewed.
    """
    scores = np.abs(scores)
    quantiles = forecast.quantile_grid().copy()
    uncalibrated = []
    for level, rows in levels.items():
        known = np.sort(scores[rows][~np.isnan(scores[rows])])
        if len(known) < FEWEST_ERRORS:
            uncalibrated.append(level)
        else:
            quantiles[rows] = forecast[rows].at_z_scores(_calibrated_scores(known))
    return replace(forecast, quantiles=quantiles, tails=None, skew=None), uncalibrated


def _calibrated_scores(ordered: FloatArray) -> FloatArray:
    """Returns the split-conformal order statistics, with a normal tail past the largest."""
    count = len(ordered)
    ranks = np.ceil((count + 1) * np.abs(2 * PROBABILITIES - 1) - 1e-9).astype(int)
    widths = np.concatenate([[0], ordered])[np.minimum(ranks, count)]
    largest_score = NormalDist().inv_cdf(0.5 + count / (count + 1) / 2)
    stretch = np.where(ranks > count, np.abs(NORMAL_SCORES) / largest_score, 1)
    return np.sign(NORMAL_SCORES) * widths * stretch
