"""The least-squares reconciliations, which differ only in their weights."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import suggest
from hfcast.reconcile.reconciliation import Correlation, Reconciliation, ReconciliationProblem

if TYPE_CHECKING:
    from hfcast.hierarchy.summing import Hierarchy
    from hfcast.reconcile.weighted_projection import WeightedProjection

# The solver needs a positive diagonal. This share also keeps a parent and its only child regular.
_LEAST_SHRINKAGE = 1e-8
_MOST_FIXED_TO_CHECK = 2_000  # series. A judgement: the check of their rank takes cubic time
# Effective parameters per date, past which `mint_shrink` warns. On simulated shops, 0.25 cost 6%
# and 0.09 under 1%.
_OVERFITTED = 0.15
# The dates that `auto` needs for each effective parameter. A judgement, after simulated
# hierarchies with thousands of aggregates, where unlimited minimum trace fitted noise.
_DATES_PER_PARAMETER = 20


class ErrorCovariance(NamedTuple):
    """The base errors' covariance, as W = diag(diagonal) + factors factors'."""

    diagonal: FloatArray  # (series,)
    factors: FloatArray  # (series, rank)

    @classmethod
    def independent(cls, diagonal: FloatArray) -> ErrorCovariance:
        return cls(diagonal, np.empty((len(diagonal), 0)))


class LeastSquares(Reconciliation):
    nonnegative: bool | None = False
    """Keep means and intervals at or above zero."""
    fixed: tuple[str, ...] = ()
    """Series that keep their base forecast, such as `Total`."""

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        """Returns W, the covariance that the base errors are taken to have."""
        raise NotImplementedError

    def forbids_negatives(self, problem: ReconciliationProblem) -> BoolArray:
        return np.full(problem.hierarchy.size, bool(self.nonnegative))

    def check(self, hierarchy: Hierarchy, training_length: int) -> None:
        super().check(hierarchy, training_length)
        for name in self.fixed:
            if name not in hierarchy.positions:
                raise ValueError(f"fixed: no series is '{name}'. {suggest(name, hierarchy.names)}")
        if 1 < len(self.fixed) <= _MOST_FIXED_TO_CHECK:
            rows = hierarchy.summing[[hierarchy.positions[name] for name in self.fixed]]
            overlaps = np.unique((rows @ rows.T).toarray(), axis=0)
            if np.linalg.matrix_rank(overlaps) < len(overlaps):
                raise ValueError(
                    "fixed: some of these series add up to others, so not all of them can keep "
                    "their forecasts. Remove a parent or one of its children."
                )

    def projection(self, problem: ReconciliationProblem) -> WeightedProjection:
        from hfcast.reconcile.weighted_projection import WeightedProjection

        fixed = [problem.hierarchy.positions[name] for name in self.fixed]
        diagonal, factors = self.weights(problem)
        return WeightedProjection(
            problem, diagonal, factors, fixed, self.forbids_negatives(problem)
        )


class Ols(LeastSquares):
    """Weights every series alike."""

    type: Literal["ols"] = "ols"

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        return ErrorCovariance.independent(np.ones(problem.hierarchy.size))


class StructuralWls(LeastSquares):
    """Weights each series by the number of leaves under it."""

    type: Literal["wls_struct"] = "wls_struct"

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        return ErrorCovariance.independent(problem.hierarchy.structural_variances)


class VarianceWls(LeastSquares):
    """Weights each series by its residual variance."""

    needs_history: ClassVar[bool] = True
    type: Literal["wls_var"] = "wls_var"

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        return shrunk_covariance(problem, 1.0)


class MintShrink(LeastSquares):
    """Minimum trace, with the residual covariance shrunk towards its diagonal."""

    needs_history: ClassVar[bool] = True
    type: Literal["mint_shrink"] = "mint_shrink"

    def projection(self, problem: ReconciliationProblem) -> WeightedProjection:
        projection = super().projection(problem)
        if projection.effective_parameters() > _OVERFITTED * problem.residuals.dates:
            problem.warnings.append(
                "the history is too short for so many totals, so it fits noise, and its forecasts "
                "and ranges suffer. Use the reconciliation `auto`, which guards against that"
            )
        return projection

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        return shrunk_covariance(problem, problem.residuals.shrinkage)


class MintCovariance(LeastSquares):
    """Minimum trace, with the sample covariance. It needs more observations than series."""

    type: Literal["mint_cov"] = "mint_cov"

    def check(self, hierarchy: Hierarchy, training_length: int) -> None:
        super().check(hierarchy, training_length)
        if training_length < hierarchy.size:
            raise ValueError(
                f"mint_cov needs at least as many observations as series, but there are "
                f"{training_length:,} for {hierarchy.size:,}, so the covariance is singular. "
                "Use mint_shrink."
            )

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        if problem.residuals.dates >= problem.hierarchy.size:
            return shrunk_covariance(problem, 0.0)
        problem.warnings.append(
            "there are fewer past errors than series, so mint_shrink was used. Nothing is needed"
        )
        return shrunk_covariance(problem, problem.residuals.shrinkage)


def shrunk_covariance(problem: ReconciliationProblem, shrinkage: float) -> ErrorCovariance:
    """Returns the residual covariance, shrunk towards its diagonal by a share from 0 to 1."""
    residuals = problem.residuals
    if np.isnan(residuals.variances).any():
        problem.warnings.append(
            "some series have no past errors to be weighed by, so wls_struct was used, which "
            "needs none"
        )
        return ErrorCovariance.independent(problem.hierarchy.structural_variances)
    if shrinkage == 1:
        return ErrorCovariance.independent(residuals.variances)
    shrinkage = max(shrinkage, _LEAST_SHRINKAGE)
    return ErrorCovariance(
        residuals.variances * residuals.independent_share(shrinkage),
        np.sqrt((1 - shrinkage) * residuals.variances)[:, None] * residuals.factors,
    )


class AutoReconciliation(LeastSquares):
    """Makes the levels add up by a cautious minimum trace, moving the least certain series most."""

    type: Literal["auto"] = "auto"
    correlation: Correlation = "sample"
    """The residual correlation behind normal intervals. Shrinking it narrows those of big sums."""
    nonnegative: bool | None = None
    """Keep means and intervals at or above zero. The default is for series that always were."""

    def projection(self, problem: ReconciliationProblem) -> WeightedProjection:
        """Returns the projection, with its degrees of freedom limited by the number of past errors.

        With far more aggregates than dates, minimum trace would fit the residuals' noise.
        """
        projection = super().projection(problem)
        projection.keeps_certain_zeros = True
        projection.limit_effective_parameters(problem.residuals.dates / _DATES_PER_PARAMETER)
        return projection

    def weights(self, problem: ReconciliationProblem) -> ErrorCovariance:
        """Returns the shrunk covariance, with extra independent variance for the aggregates.

        With little shrinkage, minimum trace draws large weights from small differences between a
        parent's errors and its children's. Those rarely hold beyond one step.
        """
        residuals, aggregates = problem.residuals, slice(problem.hierarchy.leaves.start)
        diagonal, factors = shrunk_covariance(problem, residuals.shrinkage)
        if factors.size:
            diagonal[aggregates] = residuals.variances[aggregates]
        return ErrorCovariance(diagonal, factors)

    def forbids_negatives(self, problem: ReconciliationProblem) -> BoolArray:
        if self.nonnegative is not None or not problem.history.size:
            return super().forbids_negatives(problem)
        return np.asarray(~(problem.history < 0).any(axis=1))
