"""Estimates each leaf's price elasticities and promotion uplifts, leaning on its siblings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.fft import rfft

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.row_blocks import row_blocks
from hfcast.core.training import TrainingSet
from hfcast.features.demand_drivers import Driver
from hfcast.hierarchy.pooling import pooled
from hfcast.hierarchy.summing import Hierarchy
from hfcast.numerics.baseline import Baseline

# These are judgements. `make planning` measures the effects that they give.
_PASSES = 5  # of Newton's method. A fivefold uplift converges in four
_LONGEST_STEP = 1.0  # in the logarithm of sales, since a far step overshoots an exponential
_LEAST_VARIATION = 1e-4  # of a scaled driver. Any less is rounding, or left over from the season
_LEAST_VARIANCE = 1e-10  # of an estimate, so that exact data still has a finite weight
BEYOND_DOUBT = 3  # standard errors by which an effect must have the wrong sign to be believed


class DriverEffect(NamedTuple):
    """One driver's effect on the logarithm of each leaf's sales."""

    driver: Driver
    sizes: FloatArray  # (leaf,)
    variances: FloatArray  # (series,) as `PooledEstimates` has them
    own: FloatArray  # (leaf,) from each leaf's history alone
    own_variances: FloatArray  # (leaf,) infinite where that says nothing
    is_signed: bool  # whether the sizes were held to the expected sign


def estimate_effects(
    training: TrainingSet, hierarchy: Hierarchy, drivers: Sequence[Driver], baseline: Baseline
) -> list[DriverEffect]:
    """Estimates each leaf's price elasticities and promotion uplifts, pooled over the hierarchy.

    Each leaf gets a Poisson regression with a moving level and a season. Pooling follows each
    Newton step, so a leaf whose own best fit would be infinite, as when it sold nothing during its
    only promotion, still gives finite evidence.
    """
    leaves, length = hierarchy.leaves, training.lengths[0]
    sales = training.take(leaves).own_values().clip(0)
    scaled = np.array(
        [held(each, training.regressors[each.name][leaves, :length]) for each in drivers]
    )
    sizes = np.array([np.full(len(sales), each.elasticity or 0.0) for each in drivers])
    free = [place for place, each in enumerate(drivers) if each.elasticity is None]
    effects = [_given(each, own, hierarchy) for each, own in zip(drivers, sizes, strict=True)]
    spans = np.ptp(scaled, axis=2).clip(_LEAST_VARIATION)
    for _ in range(_PASSES if free else 0):
        steps, variances = _newton_steps(sales, scaled, sizes, free, baseline)
        for place, step, variance in zip(free, steps, variances, strict=True):
            effects[place] = _pooled(drivers[place], sizes[place] + step, variance, hierarchy)
            most = _LONGEST_STEP / spans[place]
            sizes[place] += (effects[place].sizes - sizes[place]).clip(-most, most)
    # Pooling shrinks collinear drivers one by one. Refitting each in turn restores their sum.
    for place in free if len(free) > 1 else ():
        [step], [variance] = _newton_steps(sales, scaled, sizes, [place], baseline)
        sizes[place] = _pooled(drivers[place], sizes[place] + step, variance, hierarchy).sizes
    return [each._replace(sizes=own) for each, own in zip(effects, sizes, strict=True)]


def held(driver: Driver, values: FloatArray) -> FloatArray:
    """Returns a price's or a promotion's (leaf, time) values, scaled and with no NaN.

    A missing price takes the last known one, and a missing promotion counts as none.
    """
    scaled = driver.scaled(values)
    if driver.is_price and np.isnan(scaled).any():
        scaled = pd.DataFrame(scaled.T).ffill().bfill().to_numpy().T
    return np.nan_to_num(scaled)


def _given(driver: Driver, sizes: FloatArray, hierarchy: Hierarchy) -> DriverEffect:
    unknown = np.full(len(sizes), np.inf)
    return DriverEffect(driver, sizes, np.zeros(hierarchy.size), sizes, unknown, is_signed=True)


def _pooled(
    driver: Driver, own: FloatArray, variances: FloatArray, hierarchy: Hierarchy
) -> DriverEffect:
    """Pools the leaves' estimates of a driver's effect, and holds them to the expected sign.

    A sign that was only guessed from the driver's name is dropped if the data refutes it.
    """
    sizes, pooled_variances = pooled(own, variances, hierarchy)
    is_refuted = driver.sign * sizes.mean() < -BEYOND_DOUBT * np.sqrt(pooled_variances[0])
    is_signed = driver.is_declared or not is_refuted
    if is_signed and np.isfinite(variances).any():
        sizes = driver.sign * _mean_above_zero(
            driver.sign * sizes, np.sqrt(pooled_variances[hierarchy.leaves])
        )
    return DriverEffect(driver, sizes, pooled_variances, own, variances, is_signed)


def _mean_above_zero(mean: FloatArray, deviation: FloatArray) -> FloatArray:
    """Returns the mean of each normal, truncated at zero."""
    from scipy.special import erfcx

    return mean + deviation * np.sqrt(2 / np.pi) / erfcx(-mean / deviation / np.sqrt(2))


def _newton_steps(
    sales: FloatArray, scaled: FloatArray, sizes: FloatArray, free: list[int], baseline: Baseline
) -> FloatArray:
    """Returns each leaf's Newton step for the effects of the `free` drivers, and its variance.

    Both are (driver, leaf).
    """
    found = []
    for rows in row_blocks(*sales.shape):
        is_known, own = ~np.isnan(sales[rows]), np.nan_to_num(sales[rows])
        exposure = is_known * np.exp(np.einsum("dl,dlt->lt", sizes[:, rows], scaled[:, rows]))
        expected = baseline.expected(own, exposure) * exposure
        moves = np.stack([baseline.unexplained(scaled[each, rows], expected) for each in free], 1)
        found.append(_regression(own, expected, moves, is_known, baseline))
    return np.concatenate(found, axis=2)


def _regression(
    sales: FloatArray,
    expected: FloatArray,
    moves: FloatArray,
    is_known: BoolArray,
    baseline: Baseline,
) -> FloatArray:
    """Returns each leaf's Newton step for a Poisson regression on `moves`, and its variance.

    `moves` is (leaf, driver, time): the drivers less their level and season. The variance is that
    of the estimates with `moves` shifted to every other date. So a leaf whose sales often dip for
    weeks gives little evidence by one dip after a price cut.
    """
    roots, counts = np.sqrt(expected), is_known.sum(axis=1, keepdims=True)
    residuals, weighted = divide(sales - expected, roots, otherwise=0), moves * roots[:, None]
    varies = (weighted**2).sum(axis=2) > _LEAST_VARIATION**2 * expected.sum(axis=1, keepdims=True)
    weighted *= varies[..., None]
    influences = np.linalg.pinv(weighted @ weighted.swapaxes(1, 2), 1e-8) @ weighted
    steps = np.einsum("ldt,lt->ld", influences, residuals)
    rest = residuals - np.einsum("ld,ldt->lt", steps, weighted)
    shifted = np.fft.irfft(rfft(influences) * rfft(rest).conj()[:, None], sales.shape[1])
    freedom = (counts - baseline.parameters(counts) - moves.shape[1]).clip(0) * varies
    variances = divide((shifted**2).sum(axis=2), freedom, otherwise=np.inf)
    return np.array([steps.T, variances.T.clip(_LEAST_VARIANCE)])
