"""Carries base distributions through a reconciliation.

Means and deviations come in closed form, which is all that normal forecasts need. Otherwise each
leaf keeps its own shape, and each parent is the sum of draws of its leaves.
"""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.distribution import Distribution
from hfcast.core.forecasts import Forecast
from hfcast.hierarchy.summing import Hierarchy
from hfcast.intervals.dependence import correlated_shocks, shrinkage_for
from hfcast.reconcile.reconciliation import Correlation, Projection, ReconciliationProblem
from hfcast.reconcile.residuals import Residuals

# These are judgements, which trade time and memory for exactness.
_FEW_COLUMNS = 13  # up to which even a rough deviation is worked out column by column
_MOST_PROJECTED_VALUES = 2_000_000  # in one block of columns
_FEWEST_DRAWS, _MOST_DRAWS = 200, 2000  # of the leaves, for their parents' quantiles
_MOST_DRAWN_VALUES = 2_000_000  # of one column, unless that would leave under the fewest draws


def apply_projection(
    base: Forecast,
    projection: Projection,
    problem: ReconciliationProblem,
    correlation: Correlation = "shrunk",
    seed: int = 0,
    roughly: bool = False,
) -> Forecast:
    """Reconciles a forecast's means, deviations and quantiles.

    Done `roughly`, negative means are just clipped, and parents keep their own shapes. The fitted
    values stay the base's: see `project_fitted`.
    """
    given, shrinkage = base.distribution, shrinkage_for(problem.residuals, correlation)
    mean = projection.rough_means(given.mean) if roughly else projection.means(given.mean)
    deviation = (_rough_deviation if roughly else _deviation)(
        given, projection, problem.residuals, shrinkage
    )
    hierarchy = problem.hierarchy
    if projection.keeps_certain_zeros:
        is_live = ((given.mean != 0) | (given.deviation != 0))[hierarchy.leaves]
        mean = hierarchy.sum_up(mean[hierarchy.leaves] * is_live)
        deviation = deviation * (hierarchy.sum_up(1.0 * is_live) > 0)
    moved = given.moved_to(mean, deviation)
    may_be_negative = ~moved.nonnegative_cells[hierarchy.leaves]
    nonnegative = (projection.nonnegative & (mean >= 0)) | (
        hierarchy.sum_up(1.0 * may_be_negative) == 0
    )
    reconciled = replace(moved, nonnegative=nonnegative)
    if not roughly and reconciled.quantiles is not None and not np.isnan(deviation).any():
        pairs = np.clip(_MOST_DRAWN_VALUES // hierarchy.size, _FEWEST_DRAWS, _MOST_DRAWS) // 2
        shocks = correlated_shocks(problem.residuals, shrinkage, pairs, np.random.default_rng(seed))
        shocks = np.hstack([shocks, -shocks])
        quantiles, discrete = reconciled.quantiles, reconciled.discrete_cells.copy()
        parents = slice(hierarchy.leaves.start)
        for column, means in enumerate(given.mean.T):
            errors = projection.errors(given.deviation[:, [column]] * shocks, means)
            sums = _sums_of_leaves(reconciled[hierarchy.leaves, column], errors, hierarchy)
            quantiles[parents, column], discrete[parents, column] = sums.quantiles, sums.discrete
        reconciled = replace(reconciled, discrete=discrete)
    return Forecast(reconciled, base.fitted)


def _deviation(
    base: Distribution, projection: Projection, residuals: Residuals, shrinkage: float
) -> FloatArray:
    """Returns the reconciled deviations: the root of the diagonal of PDRDP'.

    P is the projection, D the base deviations and R the residual correlation.
    """
    if np.isnan(base.deviation).any():
        return np.full(base.mean.shape, np.nan)
    alone = base.deviation**2 * residuals.independent_share(shrinkage)[:, None]
    variance = projection.independent_variance(alone, base.mean) + projection.bias(base.mean) ** 2
    for some in _column_blocks(residuals.factors) if shrinkage < 1 else ():
        factors = np.ascontiguousarray(residuals.factors[:, some])
        for column, means in enumerate(base.mean.T):
            shared = projection.errors(base.deviation[:, [column]] * factors, means)
            variance[:, column] += (1 - shrinkage) * np.einsum("ij,ij->i", shared, shared)
    return np.sqrt(np.maximum(variance, 0))


def _rough_deviation(
    base: Distribution, projection: Projection, residuals: Residuals, shrinkage: float
) -> FloatArray:
    """Approximates the reconciled standard deviations, with one ratio for each series.

    The ratio comes from the average over the steps, since all narrow by much the same share.
    """
    if base.mean.shape[1] <= _FEW_COLUMNS:
        return _deviation(base, projection, residuals, shrinkage)
    usual = Distribution(
        *(each.mean(axis=1, keepdims=True) for each in (base.mean, base.deviation))
    )
    reconciled = _deviation(usual, projection, residuals, shrinkage)
    return base.deviation * divide(reconciled, usual.deviation, otherwise=1)


def _sums_of_leaves(leaves: Distribution, errors: FloatArray, hierarchy: Hierarchy) -> Distribution:
    """Returns the parents' distributions at one step, by summing draws of the leaves.

    The draws are ordered as `errors` are, which gives them the residuals' dependence.
    """
    parents = hierarchy.summing[: hierarchy.leaves.start]
    sums = Distribution.from_draws(parents @ leaves.draws(errors[hierarchy.leaves]))
    has_one_leaf = hierarchy.leaf_counts[: hierarchy.leaves.start, None] == 1
    exact = parents @ leaves.quantile_grid()
    return replace(sums, quantiles=np.where(has_one_leaf, exact, sums.quantile_grid()))


def project_fitted(fitted: FloatArray, projection: Projection, history: FloatArray) -> FloatArray:
    """Returns the reconciled fitted values.

    A missing one is replaced by the actual while reconciling, and is NaN in the result.
    """
    reconciled = np.full(fitted.shape, np.nan)
    for some in _column_blocks(fitted):
        undefined = np.isnan(fitted[:, some])
        complete = np.where(undefined, history[:, some], fitted[:, some])
        usable = ~np.isnan(complete).any(axis=0)
        if usable.any():
            reconciled[:, some][:, usable] = projection.rough_means(complete[:, usable])
        reconciled[:, some][undefined] = np.nan
    return reconciled


def _column_blocks(values: FloatArray) -> list[slice]:
    """Splits the columns into blocks, so that a very large hierarchy fits in memory."""
    width = max(_MOST_PROJECTED_VALUES // len(values), 8)
    return [slice(first, first + width) for first in range(0, values.shape[1], width)]
