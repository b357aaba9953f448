"""The nearest coherent forecast with no negative leaf."""

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.reconcile.solver import Solver

_FULL_EXCHANGES = 3
_MOST_STEPS = 500
_ROUNDING = 1e-12


def solve_nonnegative(
    base: FloatArray,
    unconstrained: FloatArray,
    constraints: sparse.csr_array,
    diagonal: FloatArray,
    factors: FloatArray,
) -> FloatArray:
    """One column, by the block principal pivoting of Júdice and Pires (1994).

    Negative leaves are pinned at zero by further constraints, and a pin that holds a leaf down is
    released, until neither is left.
    """
    aggregates = constraints.shape[0]
    movable = (np.arange(len(base)) >= aggregates) & (diagonal > 0)
    tolerance = _ROUNDING * np.abs(base).max()
    pinned = np.zeros(len(base), dtype=bool)
    solution, wrong = unconstrained, movable & (unconstrained < -tolerance)
    fewest, patience = len(base), _FULL_EXCHANGES
    for _ in range(_MOST_STEPS):
        if not wrong.any():
            break
        patience = _FULL_EXCHANGES if wrong.sum() < fewest else patience - 1
        fewest = min(fewest, int(wrong.sum()))
        # Exchanging one leaf at a time is slow, but cannot cycle.
        pinned[wrong if patience >= 0 else np.flatnonzero(wrong)[-1]] ^= True
        solver = Solver(_with_pins(constraints, pinned), diagonal, factors)
        solution = np.where(pinned, 0, solver.project(base[:, None])[:, 0])
        wrong = movable & (solution < -tolerance)
        pressure = solver.multipliers(base[:, None])[aggregates:, 0]
        wrong[pinned] = pressure * diagonal[pinned] / diagonal.max() > tolerance
    return np.maximum(solution, 0)


def _with_pins(constraints: sparse.csr_array, pinned: BoolArray) -> sparse.csr_array:
    pins = sparse.eye_array(len(pinned), format="csr")[np.flatnonzero(pinned)]
    return sparse.vstack([constraints, pins], format="csr")
