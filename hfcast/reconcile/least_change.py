"""Moves values as little as it can, so that some sums of them meet their targets."""

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.reconcile.solver import Solver
from hfcast.reconcile.weighted_projection import solve_nonnegative

# Numerical tolerances. They are judgements, meant to tell rounding error from a contradiction.
_SLACK = 1e-12  # the weight of a target's slack, as a share of its values' weight
_PASSES = 3  # solutions, each of which takes up the slack of the last
_ROUNDING = 1e-12  # of a value's scale, under which it is zero
_TOLERANCE = 1e-10  # of a target's size, within which it is met
_NOISE = 0.01  # of the largest miss, under which a target is not blamed


def least_change(
    sums: sparse.csr_array,
    targets: FloatArray,
    values: FloatArray,
    weights: FloatArray,
    bounded: BoolArray,
) -> tuple[FloatArray, BoolArray]:
    """Moves the values as little as it can, so that `sums @ values` meets the targets.

    It returns the new values and a mask of the targets missed.
    It minimises Σ change² / weight, with weights in the values' unit.
    A value with no weight does not move, and a `bounded` one stays at or above zero.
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
