"""The distributions of demand that is often zero, or comes in small whole numbers."""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.distribution import PROBABILITIES, Distribution, count_quantiles, is_small_count
from hfcast.core.row_blocks import row_blocks
from hfcast.features.traits import DemandSizes


def as_demand(normal: Distribution, sizes: DemandSizes, chosen: BoolArray) -> Distribution:
    """Gives the chosen series a distribution that suits demand, at the same mean and deviation.

    Small counts are negative binomial. Anything else is zero with some chance, or else lognormal.
    """
    if not chosen.any():
        return normal
    quantiles = np.empty((*normal.mean.shape, len(PROBABILITIES)))
    for block in row_blocks(len(chosen), quantiles[0].size):
        others, rows = (block.start + np.flatnonzero(each[block]) for each in (~chosen, chosen))
        quantiles[others] = normal[others].quantile_grid()
        quantiles[rows] = _shapes(normal[rows], DemandSizes(*(each[rows] for each in sizes)))
    discrete = np.where(chosen[:, None], sizes.is_count[:, None], normal.discrete)
    return replace(normal, quantiles=quantiles, tails=None, skew=None, discrete=discrete)


def _shapes(normal: Distribution, sizes: DemandSizes) -> FloatArray:
    mean, deviation, is_count = normal.mean.clip(0), normal.deviation, sizes.is_count
    shapes = np.empty((*mean.shape, len(PROBABILITIES)))
    counts = is_count[:, None] & is_small_count(mean, deviation)
    shapes[counts] = count_quantiles(mean[counts], deviation[counts])
    rows = np.nonzero(~counts)[0]
    rest = _zero_or_lognormal(
        mean[~counts], deviation[~counts], sizes.dispersion[rows], sizes.rate[rows]
    )
    shapes[~counts] = np.where(is_count[rows, None], rest.round(), rest)
    return shapes


def _zero_or_lognormal(
    mean: FloatArray, deviation: FloatArray, of_sizes: FloatArray, rate: FloatArray
) -> FloatArray:
    """Returns the quantiles of demand that is zero with some chance, and otherwise lognormal.

    Demands above zero vary as in the history, and the chance of zero gives the remaining variance.
    """
    from scipy.special import ndtri

    # Like `of_sizes`, this is the mean square over the squared mean.
    overall = 1 + divide(deviation, mean, otherwise=0) ** 2
    # A fading forecast keeps half its usual chance of a sale, or all its bounds would be zero.
    chance = (of_sizes.clip(1.05, 3) / overall).clip(rate / 2, 1)[..., None]
    spread = np.sqrt(np.log((chance * overall[..., None]).clip(1)))
    among_demands = (1 - (1 - PROBABILITIES) / chance).clip(0)
    scores = ndtri(among_demands.clip(1e-9))
    return (among_demands > 0) * mean[..., None] / chance * np.exp(spread * scores - spread**2 / 2)
