"""The map behind the least-squares reconciliations."""

from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.hierarchy.structure import Hierarchy
from hfcast.reconcile.base import Problem, Projection
from hfcast.reconcile.nonnegative import solve_nonnegative
from hfcast.reconcile.solver import Solver

_FLOOR = 1e-12


class WeightedProjection(Projection):
    """A series with no weight does not move: that is how fixed and idle ones are held."""

    def __init__(
        self,
        problem: Problem,
        diagonal: FloatArray,
        factors: FloatArray,
        fixed: Sequence[int],
        nonnegative: bool,
    ) -> None:
        self.nonnegative = nonnegative
        self._problem = problem
        self._hierarchy = problem.hierarchy
        self._fixed = list(fixed)
        free = ~problem.idle
        free[self._fixed] = False
        if not diagonal[self._hierarchy.leaves].any():
            diagonal = diagonal + self._hierarchy.leaf_counts * _FLOOR * (diagonal.max() or 1)
        self._diagonal = _floor_aggregates(diagonal * free, self._hierarchy)
        self._factors = factors * free[:, None]
        self._solver = Solver(self._hierarchy.constraints, self._diagonal, self._factors)

    def limit_freedom(self, most: float) -> None:
        """Shrinks the factors until the map learns at most so many effective parameters."""
        strengths, kept = self._solver.strengths, 1.0
        while (kept * strengths / (1 + kept * strengths)).sum() > most:
            kept *= 0.8
        if kept < 1:
            self._diagonal = self._diagonal + (1 - kept) * (self._factors**2).sum(axis=1)
            self._factors = np.sqrt(kept) * self._factors
            self._solver = Solver(self._hierarchy.constraints, self._diagonal, self._factors)

    def means(self, base: FloatArray) -> FloatArray:
        reconciled = self._solver.project(base)
        if self.nonnegative:
            for column in np.flatnonzero((reconciled[self._hierarchy.leaves] < 0).any(axis=0)):
                reconciled[:, column] = solve_nonnegative(
                    base[:, column],
                    reconciled[:, column],
                    self._hierarchy.constraints,
                    self._diagonal,
                    self._factors,
                )
        reconciled = self._hierarchy.sum_up(reconciled[self._hierarchy.leaves])
        moved = np.abs(reconciled - base)[self._fixed] > 1e-8 * np.abs(base).max()
        if moved.any():
            self._problem.warnings.append("a fixed series had to move for the forecasts to add up")
        return reconciled

    def fitted(self, base: FloatArray) -> FloatArray:
        """Negative fitted values are clipped: solving for each date would cost far more."""
        leaves = self._solver.project(base)[self._hierarchy.leaves]
        return self._hierarchy.sum_up(np.maximum(leaves, 0) if self.nonnegative else leaves)

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        return self._solver.project(errors)

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        return self._solver.independent_variance(variances)


def _floor_aggregates(diagonal: FloatArray, hierarchy: Hierarchy) -> FloatArray:
    """A sliver of weight on every aggregate keeps the system regular, whatever is held still."""
    beneath = hierarchy.sum_up(diagonal[hierarchy.leaves])
    smallest = diagonal[diagonal > 0].min() if diagonal.any() else 1.0
    floor = _FLOOR * np.where(beneath > 0, beneath, smallest)
    floor[hierarchy.leaves] = 0
    return np.maximum(diagonal, floor)
