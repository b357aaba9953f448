"""The maps behind bottom-up, top-down and middle-out reconciliation."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.hierarchy.summing import Hierarchy
from hfcast.reconcile.reconciliation import Projection, ReconciliationProblem

_CANCELLATION = 1e-9  # a sum this small beside its parts counts as zero


class SumOfLeaves(Projection):
    """The bottom-up map."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy

    def means(self, base: FloatArray) -> FloatArray:
        return self._hierarchy.sum_up(base[self._hierarchy.leaves])

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        return self.means(errors)

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        return self._hierarchy.squared @ variances[self._hierarchy.leaves]


class InWeightedUnits(Projection):
    """The top-down or middle-out map for a hierarchy whose parents are weighted averages.

    It multiplies each series by its weight so that they add up, splits, and divides again.
    """

    def __init__(
        self, problem: ReconciliationProblem, split: Callable[[ReconciliationProblem], Projection]
    ) -> None:
        assert problem.hierarchy.weights is not None
        self._weights = problem.hierarchy.weights[:, None]
        history = problem.history * self._weights
        self._inner = split(replace(problem, hierarchy=problem.hierarchy.adding(), history=history))

    def means(self, base: FloatArray) -> FloatArray:
        return self._inner.means(base * self._weights) / self._weights

    def bias(self, base: FloatArray) -> FloatArray:
        return self._inner.bias(base * self._weights) / self._weights

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        weighted = self._inner.errors(errors * self._weights, base * self._weights[:, 0])
        return weighted / self._weights

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        squares = self._weights**2
        return self._inner.independent_variance(variances * squares, base * self._weights) / squares


class SplitByShares(Projection):
    """The top-down map: each leaf takes a share of its ancestor at the kept level.

    Shares are uncertain too. So a series errs by its share of its parent's error, plus the part of
    its own base error that its siblings do not have in common.
    """

    def __init__(
        self, problem: ReconciliationProblem, level: str, proportions: str, recent: int | None
    ) -> None:
        self._hierarchy = hierarchy = problem.hierarchy
        self._active = ~problem.idle
        names = list(hierarchy.levels)
        levels = [hierarchy.levels[name] for name in names[names.index(level) :]]
        # For the kept level and each below it: the series there that holds each leaf.
        holders = [hierarchy.summing[rows].tocsc().indices + rows.start for rows in levels]
        self._kept_ancestors = holders[0]
        # For each level below the kept one: its rows, and each row's parent.
        self._families = [
            (rows, parents[np.unique(children, return_index=True)[1]])
            for rows, (parents, children) in zip(levels[1:], pairwise(holders), strict=True)
        ]
        self._past_shares = None
        if proportions != "forecast":
            history = problem.history[:, -(recent or 0) :]
            self._past_shares = self._shares_of_past(history, proportions)

    def means(self, base: FloatArray) -> FloatArray:
        if self._past_shares is None:
            return self._split_as_forecast(base)
        return self._hierarchy.sum_up(self._past_shares * base[self._kept_ancestors])

    def bias(self, base: FloatArray) -> FloatArray:
        """Returns the means under historical shares, less those under forecast shares."""
        return self.means(base) - self._split_as_forecast(base)

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        split = errors.copy()
        for rows, parents, shares in self._splits(base[:, None]):
            split[rows] += shares * (split[parents] - _sum_by_parent(errors[rows], parents))
        return self._hierarchy.sum_up(split[self._hierarchy.leaves])

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        result = variances.copy()
        for rows, parents, shares in self._splits(base):
            own = variances[rows]
            others = result[parents] + _sum_by_parent(own, parents) - own
            result[rows] = (1 - shares) ** 2 * own + shares**2 * others
        above = slice(self._kept_ancestors.min())
        by_leaf = (
            variances[self._kept_ancestors]
            / self._hierarchy.leaf_counts[self._kept_ancestors, None]
        )
        result[above] = self._hierarchy.sum_up(by_leaf)[above]
        return result

    def _splits(self, base: FloatArray) -> Iterator[tuple[slice, IntArray, FloatArray]]:
        """Yields each hierarchy level's rows, their parents, and their shares among siblings.

        It goes down from below the kept level. The shares are those of the base forecasts.
        """
        for rows, parents in self._families:
            yield rows, parents, _among_siblings(base[rows], parents, self._active[rows])

    def _split_as_forecast(self, base: FloatArray) -> FloatArray:
        split = base.copy()
        for rows, parents, shares in self._splits(base):
            split[rows] = shares * split[parents]
        return self._hierarchy.sum_up(split[self._hierarchy.leaves])

    def _shares_of_past(self, history: FloatArray, proportions: str) -> FloatArray:
        leaves, totals = history[self._hierarchy.leaves], history[self._kept_ancestors]
        if proportions == "average_proportions":
            parts = _sum_by_parent(np.abs(leaves), self._kept_ancestors)
            leaves = divide(leaves, np.where(np.abs(totals) > _CANCELLATION * parts, totals, 0))
        active = self._active[self._hierarchy.leaves]
        means = np.nan_to_num(defined_mean(np.where(np.isnan(totals), np.nan, leaves))) * active
        return _among_siblings(means[:, None], self._kept_ancestors, active)


def _among_siblings(values: FloatArray, parents: IntArray, active: BoolArray) -> FloatArray:
    """Returns shares that sum to 1 under each parent: equal ones if the values sum to zero."""
    totals = _sum_by_parent(values, parents)
    cancelled = np.abs(totals) <= _CANCELLATION * _sum_by_parent(np.abs(values), parents)
    takers = active[:, None].astype(float)
    equal = divide(takers, _sum_by_parent(takers, parents), otherwise=0)
    return np.where(cancelled, equal, divide(values, totals))


def _sum_by_parent(values: FloatArray, parents: IntArray) -> FloatArray:
    """Returns, for each row, the sum over the rows that share its parent."""
    gather = sparse.csr_array((np.ones(len(parents)), (parents, np.arange(len(parents)))))
    return (gather @ values)[parents]
