"""The default reconciliation."""

from typing import Literal

from hfcast.reconcile.base import Problem
from hfcast.reconcile.least_squares import LeastSquares, Weights, shrunk_covariance


class AutoReconciliation(LeastSquares):
    """Minimum trace, never negative where the training data is not."""

    type: Literal["auto"] = "auto"

    def weights(self, problem: Problem) -> Weights:
        return shrunk_covariance(problem, problem.residuals.shrinkage)

    def forbids_negatives(self, problem: Problem) -> bool:
        if "nonnegative" in self.model_fields_set:
            return self.nonnegative
        return problem.history.size > 0 and not (problem.history < 0).any()
