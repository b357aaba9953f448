"""The distribution of a sum of steps, which turns on how far their errors move together."""

from collections.abc import Mapping

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.distribution import GRID_WEIGHTS, NORMAL_SCORES, Distribution
from hfcast.hierarchy.temporal import Runs

_CAUTION = 2  # the independent errors at which a measured correlation is believed halfway
_WIDEST_SCORE = 6


def sum_steps(steps: Distribution, runs: Runs, correlation: FloatArray) -> Distribution:
    """(series, run), given each run's mean correlation between two of its steps.

    Steps that move as one have the sum of their quantiles. The less they do, the narrower the sum
    is, and the nearer to a normal.
    """
    mean, widest = runs.sums(steps.mean), runs.sums(steps.deviation)
    alone = runs.sums(steps.deviation**2)
    deviation = np.sqrt(alone + correlation * (widest**2 - alone))
    quantiles = np.empty((*mean.shape, len(NORMAL_SCORES)))
    nonnegative = np.empty(mean.shape, dtype=bool)
    for place, run in enumerate(runs.slices()):
        grid, centre = steps[:, run].quantile_grid(), mean[:, [place]]
        nonnegative[:, place] = (grid[..., 0] >= 0).all(axis=1)
        as_one = grid.sum(axis=1) - centre
        normal = NORMAL_SCORES * np.sqrt(
            (as_one**2 @ GRID_WEIGHTS) / (NORMAL_SCORES**2 @ GRID_WEIGHTS)
        ).reshape(-1, 1)
        share = divide(deviation[:, [place]], widest[:, [place]], otherwise=1)
        quantiles[:, place] = centre + share * (share * as_one + (1 - share) * normal)
    return Distribution(mean, deviation, quantiles, nonnegative)


def implied_correlation(deviation: FloatArray, runs: Runs) -> FloatArray:
    """(series, run), as a model's own (series, step) deviations have it.

    In a linear model the variance grows at each step by the square of an old shock's effect.
    """
    variance = np.maximum.accumulate(deviation**2, axis=1)
    effects = np.sqrt(np.diff(variance, axis=1, prepend=0))
    scales = divide(deviation, np.sqrt(variance), otherwise=0)
    of_sums = np.empty((len(deviation), len(runs)))
    for place, run in enumerate(runs.slices()):
        # Each shock's effect on the sum, the latest shock first: a convolution.
        spectra = [
            np.fft.rfft(part, 2 * run.stop)
            for part in (effects[:, : run.stop], scales[:, run][:, ::-1])
        ]
        of_sums[:, place] = (np.fft.irfft(spectra[0] * spectra[1])[:, : run.stop] ** 2).sum(axis=1)
    alone = runs.sums(deviation**2)
    return divide(of_sums - alone, runs.sums(deviation) ** 2 - alone, otherwise=0).clip(0, 1)


def measured_correlation(
    implied: FloatArray, scores: FloatArray, runs: Runs, levels: Mapping[str, slice]
) -> FloatArray:
    """Moves `implied` towards each level's (series, origin, step) errors at earlier origins."""
    known, scores = ~np.isnan(scores), np.nan_to_num(scores).clip(-_WIDEST_SCORE, _WIDEST_SCORE)
    correlation = implied.copy()
    for place, run in enumerate(runs.slices()):
        for rows in levels.values():
            own, others = scores[rows, :, run], (known[rows, :, run].sum(axis=2) - 1).clip(0)
            squares = (own**2).sum(axis=2)
            products = (own.sum(axis=2) ** 2 - squares).sum()
            seen = divide(products, (others * squares).sum(), otherwise=0).clip(0, 1)
            evidence = others.any(axis=0).sum() * np.sqrt(others.any(axis=1).sum())
            correlation[rows, place] += (
                (seen - implied[rows, place]) * evidence / (evidence + _CAUTION)
            )
    return correlation
