"""The default reconciliation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from hfcast.reconcile.base import Correlation, Problem
from hfcast.reconcile.least_squares import LeastSquares, Weights, shrunk_covariance

if TYPE_CHECKING:
    from hfcast.reconcile.weighted import WeightedProjection

_DATES_PER_PARAMETER = 20


class AutoReconciliation(LeastSquares):
    """Makes the levels add up by a cautious minimum trace, moving the least certain series most."""

    type: Literal["auto"] = "auto"
    correlation: Correlation = "sample"
    """The residual correlation behind normal intervals. Shrinking it narrows those of big sums."""
    nonnegative: bool | None = None
    """Keep means and intervals at or above zero. The default is to, if the training data is."""

    def projection(self, problem: Problem) -> WeightedProjection:
        """With far more aggregates than dates, minimum trace would fit the residuals' noise."""
        projection = super().projection(problem)
        projection.limit_freedom(problem.residuals.dates / _DATES_PER_PARAMETER)
        return projection

    def weights(self, problem: Problem) -> Weights:
        """Aggregates keep their whole variance on the diagonal, beside the shrunk covariance.

        With little shrinkage, minimum trace draws large weights from small differences between a
        parent's errors and its children's. Those rarely hold beyond one step.
        """
        residuals, aggregates = problem.residuals, slice(problem.hierarchy.leaves.start)
        diagonal, factors = shrunk_covariance(problem, residuals.shrinkage)
        if factors.size:
            diagonal[aggregates] = residuals.variances[aggregates]
        return Weights(diagonal, factors)

    def forbids_negatives(self, problem: Problem) -> bool:
        if self.nonnegative is not None:
            return self.nonnegative
        return problem.history.size > 0 and not (problem.history < 0).any()
