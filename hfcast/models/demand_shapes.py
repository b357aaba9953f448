"""The distributions of demand that is often zero, or comes in small whole numbers."""

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, defined_mean, divide
from hfcast.core.distribution import PROBABILITIES, Distribution, count_quantiles, is_small_count
from hfcast.core.training import TrainingSet
from hfcast.features.zeros import is_intermittent

_SMALL_COUNT = 10


def as_demand(normal: Distribution, values: FloatArray, chosen: BoolArray) -> Distribution:
    """Gives the chosen series the shape of demand, at the same mean and deviation.

    Small counts are negative binomial. Anything else is zero with some chance, or else lognormal.
    """
    if not chosen.any():
        return normal
    values, mean, deviation = values[chosen], normal.mean[chosen].clip(0), normal.deviation[chosen]
    shapes = _zero_or_lognormal(mean, deviation, np.where(values > 0, values, np.nan))
    is_whole = is_count(values)
    shapes[is_whole] = shapes[is_whole].round()
    counts = is_whole[:, None] & is_small_count(mean, deviation)
    shapes[counts] = count_quantiles(mean[counts], deviation[counts])
    quantiles = normal.quantile_grid().copy()
    quantiles[chosen] = shapes
    return Distribution(normal.mean, normal.deviation, quantiles, normal.nonnegative)


def is_count(values: FloatArray) -> BoolArray:
    return np.asarray(~((values < 0) | (np.abs(values - values.round()) > 0)).any(axis=1))


def _zero_or_lognormal(mean: FloatArray, deviation: FloatArray, sizes: FloatArray) -> FloatArray:
    """The demands vary as `sizes` did, and the chance of none makes up the rest of the variance."""
    from scipy.special import ndtri

    # Each is the mean square over the squared mean.
    of_sizes = np.nan_to_num(divide(defined_mean(sizes**2), defined_mean(sizes) ** 2)).clip(1.05, 3)
    overall = 1 + divide(deviation, mean, otherwise=0) ** 2
    chance = np.minimum(of_sizes[:, None] / overall, 1)[..., None]
    spread = np.sqrt(np.log((chance * overall[..., None]).clip(1)))
    among_demands = (1 - (1 - PROBABILITIES) / chance).clip(0)
    scores = ndtri(among_demands.clip(1e-9))
    return (among_demands > 0) * mean[..., None] / chance * np.exp(spread * scores - spread**2 / 2)


def needs_demand_shape(training: TrainingSet) -> BoolArray:
    """(series,) intermittent, or a count too small for a normal to stand in."""
    values = training.own_values()
    is_small = defined_mean(values[:, -max(4 * training.period, 24) :]) < _SMALL_COUNT
    return is_intermittent(training) | (is_count(values) & is_small)
