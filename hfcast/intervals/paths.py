"""Sample paths over series and steps, which add up and follow each series' own distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.distribution import Distribution, even_scores, ranked_as
from hfcast.core.errors import some_of
from hfcast.core.row_blocks import row_blocks
from hfcast.hierarchy.summing import Hierarchy
from hfcast.intervals.dependence import (
    SHOCKS_PER_STEP,
    StepCorrelation,
    correlated_shocks,
    with_departures,
)
from hfcast.reconcile.reconciliation import Projection, ReconciliationProblem

# These are judgements, which trade time and memory for paths that match the intervals better.
# A few paths are taken from a larger draw, so that they are a fair sample of the distribution.
_FEWEST_DRAWN, _MOST_DRAWN = 100, 1000  # paths
_MOST_DRAWN_VALUES = 20_000_000  # over all series, steps and paths
_VALUES_AT_ONCE = 2_000_000  # in one block of shocks
_MOST_PASSES = 40  # of reordering the leaves' draws
_CARRIED_SHARE = 0.8  # of a move too small to change a rank, kept so that counts can move at all
_TOLERANCE = 0.005  # standard deviations, between a parent's paths and its own quantiles
_LARGEST_MISS = 0.1  # of an interval's width, by which paths may miss its bound without a warning


@dataclass(frozen=True)
class JointErrors:
    """How one origin's errors move together over series and steps, for drawing sample paths."""

    base: Distribution  # (series, step) before reconciling
    problem: ReconciliationProblem
    projection: Projection
    shrinkage: float  # of the residuals' correlation
    steps: StepCorrelation
    departures: FloatArray | None  # (series, step, outlook)
    seed: tuple[int, ...]
    warn: Callable[[str], None]

    def sample(self, marginals: Distribution, count: int) -> FloatArray:
        """Draws (series, step, path) from a normal copula, and reorders them to add up."""
        drawn = np.clip(_MOST_DRAWN_VALUES // marginals.mean.size, _FEWEST_DRAWN, _MOST_DRAWN)
        paths, hierarchy = self._scores(max(count, int(drawn))), self.problem.hierarchy
        if self.departures is not None:
            paths = with_departures(paths, self.base.deviation, self.departures)
        is_astray = np.zeros(hierarchy.size, dtype=bool)
        for step in range(paths.shape[1]):
            outcomes = marginals[:, step].at_z_scores(even_scores(paths.shape[2]))
            if self.projection.is_coherent and not np.isnan(outcomes).any():
                paths[:, step] = _adding_up(outcomes, paths[hierarchy.leaves, step], hierarchy)
                is_astray |= _is_astray(paths[:, step], marginals[:, step])
            else:
                paths[:, step] = ranked_as(outcomes, paths[:, step])
        if names := [hierarchy.names[row] for row in np.flatnonzero(is_astray)]:
            self.warn(
                f"the simulated paths of {some_of(names, 3)} stray from the ranges by over a tenth "
                "of their width, since the paths must add up. Take ranges from the forecasts, "
                "not from the paths"
            )
        return paths[..., :count]

    def _scores(self, count: int) -> FloatArray:
        """Draws (series, step, path) normal scores, correlated as the reconciled errors are."""
        random, (series, steps) = np.random.default_rng(self.seed), self.base.mean.shape
        deviation = np.nan_to_num(self.base.deviation).mean(axis=1, keepdims=True)
        scores = np.empty((series, steps, count))
        for some in row_blocks(count, SHOCKS_PER_STEP * series * steps, _VALUES_AT_ONCE):
            size = (some.stop - some.start) * SHOCKS_PER_STEP * steps
            shocks = correlated_shocks(self.problem.residuals, self.shrinkage, size, random)
            errors = self.projection.errors(deviation * shocks, self.base.mean.mean(axis=1))
            sizes = np.sqrt((errors**2).mean(axis=1, keepdims=True))
            shocks = np.where(sizes > 0, divide(errors, sizes), shocks)
            scores[..., some] = self.steps.scores(
                shocks.reshape(series, -1, SHOCKS_PER_STEP * steps)
            )
        return scores


def _adding_up(outcomes: FloatArray, scores: FloatArray, hierarchy: Hierarchy) -> FloatArray:
    """Returns one step's (series, path) draws, ordered so that parents are sums of their leaves.

    Each leaf takes its sorted `outcomes` in the order of its `scores`. The leaves are then
    reordered, pass by pass, until each parent's sums come close to that parent's `outcomes`.
    """
    leaves, spreads = outcomes[hierarchy.leaves], outcomes.std(axis=1, keepdims=True)
    reach = hierarchy.sum_up(spreads[hierarchy.leaves])
    levels = [(rows, hierarchy.summing[rows]) for rows in list(hierarchy.levels.values())[:-1]]
    targets = _with_means(outcomes, hierarchy.sum_up(leaves.mean(axis=1, keepdims=True)))
    values, carried = ranked_as(leaves, scores), np.zeros(leaves.shape)
    for _ in range(_MOST_PASSES):
        largest = 0.0
        for rows, summing in levels:
            sums = summing @ values
            gaps = ranked_as(targets[rows], sums) - sums
            shares = (summing.T > 0) @ divide(gaps, reach[rows], otherwise=0)
            values += spreads[hierarchy.leaves] * shares
            largest = max(largest, divide(gaps, spreads[rows], otherwise=0).std(axis=1).max())
        wanted = values + carried
        values = ranked_as(leaves, wanted)
        carried = _CARRIED_SHARE * (wanted - values)
        if largest < _TOLERANCE:
            break
    return hierarchy.sum_up(values)


def _with_means(outcomes: FloatArray, means: FloatArray) -> FloatArray:
    """Stretches sorted outcomes from their least value, so that they have these means.

    A plain shift would move a skewed series' lower bounds too far, as they lie close together.
    """
    least = outcomes[:, :1]
    factors = divide(means - least, outcomes.mean(axis=1, keepdims=True) - least, otherwise=1)
    return least + (outcomes - least) * factors.clip(0)


def _is_astray(paths: FloatArray, marginals: Distribution) -> BoolArray:
    """Returns whether each series' paths miss an end of its 80% interval by a tenth of its width.

    A count may be out by 1 more.
    """
    bounds = np.array(marginals.interval(80))
    misses = np.abs(np.quantile(paths, [0.1, 0.9], axis=1) - bounds).max(axis=0)
    is_count = (paths == paths.round()).all(axis=1)
    rounding = 1e-9 * np.abs(bounds).max(axis=0) + is_count
    return misses > _LARGEST_MISS * (bounds[1] - bounds[0]) + rounding
