"""The maps behind bottom-up, top-down and middle-out reconciliation."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.hierarchy.structure import Hierarchy
from hfcast.reconcile.base import Problem, Projection

_CANCELLATION = 1e-9  # a sum this small beside its parts counts as zero


class SumOfLeaves(Projection):
    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy

    def means(self, base: FloatArray) -> FloatArray:
        return self._hierarchy.sum_up(base[self._hierarchy.leaves])

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        return self.means(errors)

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        return self.means(variances)


class SplitByShares(Projection):
    """Each leaf takes a share of its ancestor at the kept level."""

    def __init__(self, problem: Problem, level: str, proportions: str) -> None:
        self._hierarchy = hierarchy = problem.hierarchy
        self._active = ~problem.idle
        names = list(hierarchy.levels)
        # For the kept level and each below it: the series there that holds each leaf.
        self._holders = [
            hierarchy.summing[rows].tocsc().indices + rows.start
            for rows in (hierarchy.levels[name] for name in names[names.index(level) :])
        ]
        self._anchors = self._holders[0]
        self._past_shares = None
        if proportions != "forecast":
            self._past_shares = self._shares_of_past(problem.history, proportions)

    def means(self, base: FloatArray) -> FloatArray:
        return self._hierarchy.sum_up(self._shares(base) * base[self._anchors])

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        return self._hierarchy.sum_up(self._shares(base[:, None]) * errors[self._anchors])

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        # A series at or below the kept level holds a share of one anchor. Those above sum anchors.
        hierarchy = self._hierarchy
        shares = hierarchy.sum_up(self._shares(base))
        one_leaf = hierarchy.summing.indices[hierarchy.summing.indptr[:-1]]
        result = shares**2 * variances[self._anchors[one_leaf]]
        spread = variances[self._anchors] / hierarchy.leaf_counts[self._anchors, None]
        above = slice(self._anchors.min())
        result[above] = hierarchy.sum_up(spread)[above]
        return result

    def _shares(self, base: FloatArray) -> FloatArray:
        """(leaf, column), or (leaf, 1) when they are the same for every column."""
        if self._past_shares is not None:
            return self._past_shares
        shares = np.ones((len(self._anchors), base.shape[1]))
        for parents, children in pairwise(self._holders):
            series, first_leaf, of_leaf = np.unique(
                children, return_index=True, return_inverse=True
            )
            shares *= _among_siblings(base[series], parents[first_leaf], self._active[series])[
                of_leaf
            ]
        return shares

    def _shares_of_past(self, history: FloatArray, proportions: str) -> FloatArray:
        leaves, totals = history[self._hierarchy.leaves], history[self._anchors]
        if proportions == "average_proportions":
            parts = _sum_by_parent(np.abs(leaves), self._anchors)
            leaves = divide(leaves, np.where(np.abs(totals) > _CANCELLATION * parts, totals, 0))
        active = self._active[self._hierarchy.leaves]
        means = np.nan_to_num(defined_mean(np.where(np.isnan(totals), np.nan, leaves))) * active
        return _among_siblings(means[:, None], self._anchors, active)


def _among_siblings(values: FloatArray, parents: IntArray, active: BoolArray) -> FloatArray:
    """Shares that sum to 1 under each parent: equal ones where the values sum to zero."""
    totals = _sum_by_parent(values, parents)
    cancelled = np.abs(totals) <= _CANCELLATION * _sum_by_parent(np.abs(values), parents)
    voters = active[:, None].astype(float)
    equal = divide(voters, _sum_by_parent(voters, parents), otherwise=0)
    return np.where(cancelled, equal, divide(values, totals))


def _sum_by_parent(values: FloatArray, parents: IntArray) -> FloatArray:
    """For each row, the sum over the rows that share its parent."""
    gather = sparse.csr_array((np.ones(len(parents)), (parents, np.arange(len(parents)))))
    return (gather @ values)[parents]
