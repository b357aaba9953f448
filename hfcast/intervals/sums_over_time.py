"""The distribution of each series' sums over runs of steps."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import NORMAL_SCORES, Distribution
from hfcast.core.row_blocks import row_blocks
from hfcast.hierarchy.temporal import Runs
from hfcast.intervals.dependence import SHOCKS_PER_STEP, StepCorrelation

_PATHS = 500  # few will do, since they need only show how far a sum is from a normal one
_VALUES_AT_ONCE = 500_000


def sum_steps(
    steps: Distribution, runs: Runs, correlation: StepCorrelation, seed: int
) -> Distribution:
    """(series, run): in closed form for normal steps, and otherwise from the steps' paths."""
    mean, deviation = runs.sums(steps.mean), correlation.sum_deviations(steps.deviation, runs)
    lowest = steps.at_z_scores(NORMAL_SCORES[:1])[..., 0]
    nonnegative = runs.sums(1.0 * (lowest < 0)) == 0
    meets_its_floor = steps.nonnegative_cells & (lowest == 0) & (steps.deviation > 0)
    if steps.kind == "normal" and not meets_its_floor.any():
        return Distribution(mean, deviation, None, nonnegative)
    # Every series takes the same shocks, so that its sums do not depend on its place in the list.
    size = (1, _PATHS // 2, SHOCKS_PER_STEP * steps.mean.shape[1])
    shocks = np.random.default_rng(seed).normal(size=size)
    quantiles = np.empty((*mean.shape, len(NORMAL_SCORES)))
    for rows in row_blocks(len(mean), shocks.size, _VALUES_AT_ONCE):
        scores = correlation[rows].scores(shocks)
        scores = np.concatenate([scores, -scores], axis=2)
        paths, normal = steps[rows].at_z_scores(scores), steps.deviation[rows, :, None] * scores
        for place, run in enumerate(runs.slices()):
            sums, normal_sums = (each[:, run].sum(axis=1) for each in (paths, normal))
            quantiles[rows, place] = _quantiles(sums, normal_sums, deviation[rows, place])
    discrete = runs.sums(1.0 * ~steps.discrete_cells) == 0
    quantiles[discrete] = quantiles[discrete].round()
    return Distribution(mean, deviation, quantiles, nonnegative, discrete=discrete)


def _quantiles(sums: FloatArray, normal_sums: FloatArray, deviation: FloatArray) -> FloatArray:
    """(series, PROBABILITIES) of (series, path) sums, with most of the sampling error removed.

    The same shocks gave the normal sums, whose exact distribution is known. So the k-th smallest
    sum is given the probability that the k-th smallest normal sum truly has.
    """
    reach = 2 * NORMAL_SCORES[-1] * np.array([-1, 1])
    knots, values = (
        np.sort(np.hstack([each, each[:, [0, -1]] + reach * each.std(axis=1, keepdims=True)]))
        for each in (np.sort(normal_sums), np.sort(sums))
    )
    return np.array(list(map(np.interp, deviation[:, None] * NORMAL_SCORES, knots, values)))
