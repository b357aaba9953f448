"""Draws each leaf's own estimate towards its siblings', as far as its evidence is thin."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.hierarchy.summing import Hierarchy

# The deviations by which effects may truly differ, in the units of an elasticity. They are
# judgements: wider ones let noise through, and narrower ones make unlike items alike.
_SPREAD_OF_TOTALS, _MOST_SPREAD = 2.0, 0.7
_SPREADS = np.linspace(_MOST_SPREAD / 40, _MOST_SPREAD, 40)
_WILD = 2.5  # deviations from the pooled estimate, which chance passes once in eighty


class PooledEstimates(NamedTuple):
    estimates: FloatArray  # (leaf,)
    variances: FloatArray  # (series,) of a leaf's estimate, or of what a parent's leaves share


def pooled(own: FloatArray, variances: FloatArray, hierarchy: Hierarchy) -> PooledEstimates:
    """Returns empirical Bayes estimates. A leaf with no evidence has an infinite variance.

    One that lies far from the rest counts for less: a stock-out at a price change makes it wild.
    """
    found = _from_the_top(own, variances, hierarchy)
    for _ in range(2):
        surprises = (own - found.estimates) ** 2 / (variances + found.variances[hierarchy.leaves])
        doubted = variances * np.maximum(surprises / _WILD**2, 1)
        found = _from_the_top(own, doubted, hierarchy)
    return found


def _from_the_top(own: FloatArray, variances: FloatArray, hierarchy: Hierarchy) -> PooledEstimates:
    """Each series adds to its leaves the mean of what is still unexplained in them.

    That is shrunk by how much the series of its level are seen to differ.
    """
    estimates, doubts, by_series = np.zeros(len(own)), np.zeros(len(own)), np.zeros(hierarchy.size)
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
        doubts = (members.T @ left) ** 2 * doubts + members.T @ (left * between)
        by_series[rows] = members @ doubts / hierarchy.leaf_counts[rows]
    return PooledEstimates(estimates, by_series)


def _true_variance(estimates: FloatArray, variances: FloatArray) -> float:
    """The posterior mean of the variance about zero of what these are noisy estimates of."""
    is_known = np.isfinite(variances)
    totals = variances[is_known] + _SPREADS[:, None] ** 2
    logs = -(np.log(totals) + estimates[is_known] ** 2 / totals).sum(axis=1) / 2
    return float(np.average(_SPREADS**2, weights=np.exp(logs - logs.max())))
