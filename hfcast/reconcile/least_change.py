"""Moves values as little as it can, so that some sums of them meet their targets."""

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.reconcile.solver import Solver
from hfcast.reconcile.weighted_projection import solve_nonnegative

_SLACK = 1e-12
_PASSES = 3
_ROUNDING = 1e-12
_TOLERANCE = 1e-10
_NOISE = 0.01  # of the largest miss


def least_change(
    sums: sparse.csr_array,
    targets: FloatArray,
    values: FloatArray,
    weights: FloatArray,
    bounded: BoolArray,
) -> tuple[FloatArray, BoolArray]:
    """The values with the least Σ change² / weight, and the targets that cannot be met together.

    Weights are in the values' unit. A value with none does not move, and a `bounded` one stays at
    or above zero.
    """
    count = len(targets)
    # A sliver of slack on each target keeps the system regular when one repeats or defies others.
    reach = sums.power(2) @ weights
    diagonal = np.append(_SLACK * np.where(reach > 0, reach, weights.max() or 1), weights)
    constraints = sparse.hstack([sparse.eye_array(count), -sums], format="csr")
    factors, floored = np.empty((len(diagonal), 0)), np.append(np.zeros(count, bool), bounded)
    solver, aims = Solver(constraints, diagonal, factors), targets
    scales = np.maximum(np.abs(values), weights)  # a zero that may move has rounding errors too
    sizes = np.abs(targets) + abs(sums) @ scales
    for _ in range(_PASSES):  # each takes up the slack that the last one used
        start = np.append(aims, values)
        free = solver.project(start[:, None])[:, 0]
        moved = solve_nonnegative(start, free, floored, constraints, diagonal, factors)[count:]
        misses = targets - sums @ moved
        aims = aims + misses
    moved = np.where(np.abs(moved) <= _ROUNDING * scales, 0, moved)
    misses = np.abs(misses) * (np.abs(misses) > _TOLERANCE * sizes)
    return moved, misses > _NOISE * misses.max()
