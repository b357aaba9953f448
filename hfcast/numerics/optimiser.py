"""Levenberg-Marquardt within bounds: the optimiser of ETS, ARIMA and TBATS.

Each model writes its concentrated likelihood as a sum of squares. Their residuals stay large at
the optimum, where the Gauss-Newton curvature alone converges slowly, so the missing part is
estimated by the secant update of Dennis, Gay and Welsch (1981).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.numerics.compiling import inlined, kernel

EXACT = 1e-20  # a mean square that is a perfect fit, for a series scaled to unit size
_FIRST_DAMPING = 1e-2  # as a share of each parameter's curvature. A judgement
_MOST_DAMPING = 1e8  # past this, no step can help, and the search ends
_DIFFERENCE_STEP = 1e-7  # of a forward difference, for parameters of about unit size
ResidualFunction = Callable[[Any, FloatArray, FloatArray], bool]
"""(problem, parameters, out): writes the residuals, and says if the parameters are feasible."""
Jacobian = Callable[[Any, FloatArray, FloatArray, FloatArray], None]
"""(problem, parameters, residuals, out): writes the derivatives, as (residual, parameter)."""


@inlined
def minimise(
    residuals_of: ResidualFunction,
    jacobian_of: Jacobian,
    problem: Any,
    count: int,
    start: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    tolerance: float,
    most_steps: int,
) -> tuple[FloatArray, float, FloatArray]:
    """Minimises a sum of `count` squared residuals within bounds, by Levenberg-Marquardt.

    It returns the parameters, the mean square, and J'J for the last Jacobian J. It stops when a
    step promises less than `tolerance` in log-likelihood. Equal bounds fix a parameter. The mean
    square is infinite if the start is infeasible.
    """
    size = len(start)
    point, residuals, trial_residuals = start, np.empty(count), np.empty(count)
    jacobian, gram = np.zeros((count, size)), np.zeros((size, size))
    correction, gradient, scales = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    trial, step = start, np.zeros(size)
    squares, damping, growth, trust = np.inf, _FIRST_DAMPING, 2.0, 0.0
    promised = 0.0
    for attempt in range(most_steps + 1):
        is_feasible = residuals_of(problem, trial, trial_residuals)
        trial_squares = np.dot(trial_residuals, trial_residuals) if is_feasible else np.inf
        gain = squares - trial_squares
        enough = 2 * tolerance * trial_squares / count
        if gain > 0:
            point, squares = trial, trial_squares
            residuals, trial_residuals = trial_residuals, residuals
            if attempt > 0:
                if size == 0 or squares <= EXACT * count or max(gain, promised) < enough:
                    break
                damping *= max(0.2, 1 - (2 * gain / promised - 1) ** 3)
                trust = _trust_in_correction(gram, correction, gradient, step, gain)
            growth = 2.0
            earlier, stale = gradient, np.dot(residuals, jacobian)
            jacobian_of(problem, point, residuals, jacobian)
            gram, gradient = np.dot(jacobian.T, jacobian), np.dot(residuals, jacobian)
            if attempt > 0:
                _update_correction(correction, step, earlier, stale, gradient)
            for index in range(size):
                scales[index] = max(0.5 * scales[index], gram[index, index], 1e-6 * squares)
        elif attempt == 0 or promised < 0.1 * enough < np.inf:
            break
        else:
            damping, growth, trust = max(damping, 1e-4) * growth, 2 * growth, 0.0
        promised = 0.0
        while damping < _MOST_DAMPING:
            trial, promised = bounded_step(
                gram, correction, trust, scales, damping, gradient, point, lower, upper, step
            )
            if promised >= 0:
                break
            if trust == 0:
                damping = 4 * max(damping, 1e-8)
            trust = 0.0
        if not promised > 0:
            break
    return point, max(squares / count, EXACT), gram


@inlined
def forward_differences(
    residuals_of: ResidualFunction,
    problem: Any,
    point: FloatArray,
    residuals: FloatArray,
    columns: IntArray,
    out: FloatArray,
) -> None:
    """Writes these columns of the Jacobian into `out`, by finite differences.

    A column is zero if its step is infeasible.
    """
    moved, moved_residuals = point.copy(), np.empty(len(residuals))
    for index in columns:
        # Towards zero, which is away from the bounds of a correlation.
        step = -_DIFFERENCE_STEP if point[index] > 0 else _DIFFERENCE_STEP
        moved[index] += step
        is_feasible = residuals_of(problem, moved, moved_residuals)
        inverse = 1 / step
        for row in range(len(residuals)):
            change = moved_residuals[row] - residuals[row]
            out[row, index] = change * inverse if is_feasible else 0.0
        moved[index] = point[index]


@kernel
def _trust_in_correction(
    gram: FloatArray, correction: FloatArray, gradient: FloatArray, step: FloatArray, gain: float
) -> float:
    """Returns 1 if the correction to the curvature predicted the last step's gain better, or 0."""
    miss, corrected = gain, 0.0
    for row in range(len(step)):
        miss += 2 * gradient[row] * step[row]
        for column in range(len(step)):
            miss += step[row] * gram[row, column] * step[column]
            corrected += step[row] * correction[row, column] * step[column]
    return 1.0 if abs(miss + corrected) < abs(miss) else 0.0


@kernel
def _update_correction(
    correction: FloatArray,
    step: FloatArray,
    earlier: FloatArray,
    stale: FloatArray,
    gradient: FloatArray,
) -> None:
    """Updates the correction to the Gauss-Newton curvature in place, by a secant step.

    `stale` is the new residuals times the Jacobian from before the step.
    """
    size = len(step)
    miss = np.zeros(size)
    curvature = wanted = held = 0.0
    for row in range(size):
        for column in range(size):
            miss[row] += correction[row, column] * step[column]
        curvature += step[row] * (gradient[row] - earlier[row])
        wanted += step[row] * (gradient[row] - stale[row])
        held += step[row] * miss[row]
    if not curvature > 0:
        return
    shrink = abs(wanted / held) if abs(wanted) < abs(held) else 1.0
    change = np.empty(size)
    for row in range(size):
        miss[row] = gradient[row] - stale[row] - shrink * miss[row]
        change[row] = (gradient[row] - earlier[row]) / curvature
    along = wanted - shrink * held
    for row in range(size):
        for column in range(size):
            correction[row, column] = (
                shrink * correction[row, column]
                + miss[row] * change[column]
                + change[row] * (miss[column] - along * change[column])
            )


@kernel
def bounded_step(
    gram: FloatArray,
    correction: FloatArray,
    trust: float,
    scales: FloatArray,
    damping: float,
    gradient: FloatArray,
    point: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    step: FloatArray,
) -> tuple[FloatArray, float]:
    """Returns the next point within the bounds, and the predicted fall in the sum of squares.

    It also writes `step`. The curvature is gram + trust × correction, and the fall is negative if
    that, once damped, is not positive definite. A parameter that reaches a bound is held there.
    """
    size = len(point)
    curvature, factor = np.empty((size, size)), np.empty((size, size))
    trial, move, free = np.empty(size), np.empty(size), np.empty(size, np.int64)
    count: Any = np.int64(0)  # a plain 0 would have `_solve` compiled for that value too
    for row in range(size):
        for column in range(size):
            curvature[row, column] = gram[row, column] + trust * correction[row, column]
        curvature[row, row] += damping * scales[row]
        trial[row], step[row] = point[row], 0.0
        if point[row] > lower[row] if gradient[row] > 0 else point[row] < upper[row]:
            free[count] = row
            count += 1
    while count > 0:
        for place in range(count):
            move[place] = -gradient[free[place]]
            for column in range(size):
                move[place] -= curvature[free[place], column] * step[column]
        if not _solve(curvature, free, count, factor, move):
            return trial, -1.0
        share, blocked, blocking = 1.0, -1, 0.0
        for place in range(count):
            row = free[place]
            bound = upper[row] if move[place] > 0 else lower[row]
            if abs(bound - trial[row]) < share * abs(move[place]):
                share, blocked, blocking = abs((bound - trial[row]) / move[place]), place, bound
        for place in range(count):
            row = free[place]
            trial[row] = blocking if place == blocked else trial[row] + share * move[place]
            step[row] = trial[row] - point[row]
        if blocked < 0:
            break
        count -= 1
        free[blocked] = free[count]
    promised = 0.0
    for row in range(size):
        promised += step[row] * (damping * scales[row] * step[row] - 2 * gradient[row])
        for column in range(size):
            promised -= step[row] * curvature[row, column] * step[column]
    return trial, promised


@kernel
def _solve(
    matrix: FloatArray, free: IntArray, count: int, factor: FloatArray, vector: FloatArray
) -> bool:
    """Solves a linear system by Cholesky into `vector`, and returns whether that worked.

    The system is the rows and columns of `matrix` that the first `count` entries of `free` name.
    """
    for row in range(count):
        for column in range(row + 1):
            total = matrix[free[row], free[column]]
            for inner in range(column):
                total -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = total * factor[column, column]
                vector[row] -= factor[row, column] * vector[column]
            elif total > 0:
                factor[row, row] = 1 / math.sqrt(total)  # the diagonal is held inverted
            else:
                return False
        vector[row] *= factor[row, row]
    for row in range(count - 1, -1, -1):
        vector[row] *= factor[row, row]
        for column in range(row):
            vector[column] -= factor[row, column] * vector[row]
    return True
