"""Draws each leaf's own estimate towards its siblings', as far as its evidence is thin."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.hierarchy.summing import Hierarchy

# The deviations by which effects may truly differ, in the units of an elasticity. They are
# judgements: wider ones let noise through, and narrower ones make unlike items alike.
_SPREAD_OF_TOTALS, _MOST_SPREAD = 2.0, 0.7
_SPREADS = np.linspace(_MOST_SPREAD / 40, _MOST_SPREAD, 40)
_OUTLIER_Z_SCORE = 2.5  # from the pooled estimate. A judgement: chance passes it once in eighty


class PooledEstimates(NamedTuple):
    estimates: FloatArray  # (leaf,)
    variances: FloatArray  # (series,) of a leaf's estimate, or of what a parent's leaves share


def pooled(own: FloatArray, variances: FloatArray, hierarchy: Hierarchy) -> PooledEstimates:
    """Shrinks each leaf's estimate in `own` towards its siblings', by empirical Bayes.

    A leaf with no evidence has an infinite value in `variances`. An outlier gets less weight, since
    a stock-out at a price change can distort an estimate.
    """
    found = _from_the_top(own, variances, hierarchy)
    for _ in range(2):
        squared_scores = (own - found.estimates) ** 2 / (
            variances + found.variances[hierarchy.leaves]
        )
        inflated = variances * np.maximum(squared_scores / _OUTLIER_Z_SCORE**2, 1)
        found = _from_the_top(own, inflated, hierarchy)
    return found


def _from_the_top(own: FloatArray, variances: FloatArray, hierarchy: Hierarchy) -> PooledEstimates:
    """Returns the leaves' estimates pooled over each hierarchy level, from the total down.

    Each series adds to its leaves the mean of what is still unexplained in them. That mean is
    shrunk the more, the less the series of its level differ.
    """
    estimates, leaf_variances, by_series = (
        np.zeros(len(own)),
        np.zeros(len(own)),
        np.zeros(hierarchy.size),
    )
    summing = hierarchy.adding().summing
    for rows in sorted(hierarchy.levels.values(), key=lambda rows: rows.stop - rows.start):
        members, rest = summing[rows], own - estimates
        within = 0 if rows == hierarchy.leaves else _true_variance(rest, variances)
        precisions = members @ (1 / (variances + within))
        means = divide(members @ (rest / (variances + within)), precisions, otherwise=0)
        between = _true_variance(means, divide(1, precisions, otherwise=np.inf))
        between = between if rows.start else _SPREAD_OF_TOTALS**2
        left = 1 / (1 + between * precisions)  # the share of each mean that is taken for noise
        estimates += members.T @ ((1 - left) * means)
        leaf_variances = (members.T @ left) ** 2 * leaf_variances + members.T @ (left * between)
        by_series[rows] = members @ leaf_variances / hierarchy.leaf_counts[rows]
    return PooledEstimates(estimates, by_series)


def _true_variance(estimates: FloatArray, variances: FloatArray) -> float:
    """Returns the posterior mean of the true effects' variance about zero, from noisy estimates."""
    is_known = np.isfinite(variances)
    totals = variances[is_known] + _SPREADS[:, None] ** 2
    logs = -(np.log(totals) + estimates[is_known] ** 2 / totals).sum(axis=1) / 2
    return float(np.average(_SPREADS**2, weights=np.exp(logs - logs.max())))
