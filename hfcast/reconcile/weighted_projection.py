"""The map behind the least-squares reconciliations, with or without a floor at zero."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.hierarchy.summing import Hierarchy
from hfcast.reconcile.reconciliation import Projection, ReconciliationProblem
from hfcast.reconcile.solver import Solver

# These are judgements, which keep the solver regular and quick.
_FLOOR = 1e-12  # an aggregate's least weight, as a share of its leaves'
_FULL_EXCHANGES = 3  # block pivots with no progress, before leaves are exchanged one at a time
_MOST_STEPS = 500  # pivots for one column
_MANY_FACTORS = 50  # past which conditioning on the pins is preferred to a new solver
_ROUNDING = 1e-12  # of the largest forecast: a negative within it counts as zero


class WeightedProjection(Projection):
    """The least-squares map from base forecasts to coherent ones.

    Series that are fixed, closed or not yet started get no error variance, and so do not move.
    """

    def __init__(
        self,
        problem: ReconciliationProblem,
        diagonal: FloatArray,
        factors: FloatArray,
        fixed: Sequence[int],
        nonnegative: BoolArray,
    ) -> None:
        self.nonnegative = nonnegative[:, None]
        self._bounded = nonnegative & (
            np.arange(len(nonnegative)) >= problem.hierarchy.leaves.start
        )
        self._problem = problem
        self._hierarchy = problem.hierarchy
        self._fixed = list(fixed)
        free = ~problem.idle
        free[self._fixed] = False
        if not diagonal[self._hierarchy.leaves].any():
            diagonal = diagonal + self._hierarchy.leaf_counts * _FLOOR * (diagonal.max() or 1)
        self._diagonal = _floor_aggregates(diagonal * free, self._hierarchy)
        self._factors = factors if free.all() else factors * free[:, None]
        self._solver = Solver(self._hierarchy.constraints, self._diagonal, self._factors)

    def effective_parameters(self, kept: float = 1.0) -> float:
        """Returns the map's degrees of freedom, if it keeps this share of the correlations."""
        strengths = kept * self._solver.strengths
        return float((strengths / (1 + strengths)).sum())

    def limit_effective_parameters(self, most: float) -> None:
        """Shrinks the error correlations until the map has at most `most` degrees of freedom."""
        kept = 1.0
        while self.effective_parameters(kept) > most:
            kept *= 0.8
        if kept < 1:
            self._diagonal = self._diagonal + (1 - kept) * (self._factors**2).sum(axis=1)
            self._factors = np.sqrt(kept) * self._factors
            self._solver = Solver(self._hierarchy.constraints, self._diagonal, self._factors)

    def means(self, base: FloatArray) -> FloatArray:
        reconciled = self._solver.project(base)
        for column in np.flatnonzero((reconciled[self._bounded] < 0).any(axis=0)):
            reconciled[:, column] = solve_nonnegative(
                base[:, column],
                reconciled[:, column],
                self._bounded,
                self._hierarchy.constraints,
                self._diagonal,
                self._factors,
                None if self._fixed else self._solver,  # pins may then contradict each other
            )
        reconciled = self._hierarchy.sum_up(reconciled[self._hierarchy.leaves])
        moved = np.abs(reconciled - base)[self._fixed] > 1e-8 * np.abs(base).max()
        if moved.any():
            self._problem.warnings.append(
                "a fixed series had to move for the forecasts to add up. Fix fewer series"
            )
        return reconciled

    def rough_means(self, base: FloatArray) -> FloatArray:
        """Reconciles, and clips negative leaves: solving for each date would cost far more."""
        fitted = self._solver.project(base)
        fitted[self._bounded] = fitted[self._bounded].clip(0)
        return self._hierarchy.sum_up(fitted[self._hierarchy.leaves])

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        """Projects the errors, by a dense matrix if they have about as many columns as rows."""
        is_wide = 2 * errors.shape[1] >= len(errors)
        return self._matrix @ errors if is_wide else self._solver.project(errors)

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        return self._solver.independent_variance(variances)

    @cached_property
    def _matrix(self) -> FloatArray:
        return self._solver.project(np.eye(self._hierarchy.size))


def _floor_aggregates(diagonal: FloatArray, hierarchy: Hierarchy) -> FloatArray:
    """Returns the error variances, with each aggregate's raised to a tiny positive floor.

    That keeps the system solvable whichever series are fixed.
    """
    beneath = hierarchy.sum_up(diagonal[hierarchy.leaves])
    smallest = diagonal[diagonal > 0].min() if diagonal.any() else 1.0
    floor = _FLOOR * np.where(beneath > 0, beneath, smallest)
    floor[hierarchy.leaves] = 0
    return np.maximum(diagonal, floor)


def solve_nonnegative(
    base: FloatArray,
    unconstrained: FloatArray,
    bounded: BoolArray,
    constraints: sparse.csr_array,
    diagonal: FloatArray,
    factors: FloatArray,
    unpinned: Solver | None = None,
) -> FloatArray:
    """Returns one column of reconciled forecasts, with the `bounded` ones at or above zero.

    It uses Júdice and Pires' (1994) block pivoting. Negative leaves are pinned at zero by further
    constraints, and a pin that holds a leaf down is released, until neither is left.
    """
    movable = bounded & (diagonal > 0)
    tolerance = _ROUNDING * np.abs(base).max()
    pinned = np.zeros(len(base), dtype=bool)
    solution, wrong = unconstrained, movable & (unconstrained < -tolerance)
    fewest, full_exchanges_left = len(base), _FULL_EXCHANGES
    for _ in range(_MOST_STEPS):
        if not wrong.any():
            break
        full_exchanges_left = _FULL_EXCHANGES if wrong.sum() < fewest else full_exchanges_left - 1
        fewest = min(fewest, int(wrong.sum()))
        # Exchanging one leaf at a time is slow, but cannot cycle.
        pinned[wrong if full_exchanges_left >= 0 else np.flatnonzero(wrong)[-1]] ^= True
        if unpinned and factors.shape[1] > max(pinned.sum(), _MANY_FACTORS):
            solution, pressure = _pinned_afterwards(
                unpinned, unconstrained, pinned, diagonal, factors
            )
        else:
            solver = Solver(_with_pins(constraints, pinned), diagonal, factors)
            solution = solver.project(base[:, None])[:, 0]
            pressure = solver.multipliers(base[:, None])[constraints.shape[0] :, 0]
        solution[pinned] = 0
        wrong = movable & (solution < -tolerance)
        wrong[pinned] = pressure * diagonal[pinned] / diagonal.max() > tolerance
    return np.where(bounded, solution.clip(0), solution)


def _pinned_afterwards(
    solver: Solver,
    unconstrained: FloatArray,
    pinned: BoolArray,
    diagonal: FloatArray,
    factors: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Returns the solution with the `pinned` series held at zero, and their Lagrange multipliers.

    It conditions the unconstrained solution on those zeros. With fewer of them than covariance
    factors, that costs far less than a new solver.
    """
    pins = np.flatnonzero(pinned)
    weights = factors @ factors[pins].T
    weights[pins, np.arange(len(pins))] += diagonal[pins]
    covariances = solver.project(weights / diagonal.max())
    pressure = np.linalg.solve(covariances[pins], unconstrained[pins])
    return unconstrained - covariances @ pressure, pressure


def _with_pins(constraints: sparse.csr_array, pinned: BoolArray) -> sparse.csr_array:
    pins = sparse.eye_array(len(pinned), format="csr")[np.flatnonzero(pinned)]
    return sparse.vstack([constraints, pins], format="csr")
