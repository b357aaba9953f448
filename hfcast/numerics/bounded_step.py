"""One damped Newton step that stays within bounds."""

import math

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.numerics.compiling import kernel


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
    """The next point, and the fall in the sum of squares that it promises. Writes `step`.

    The curvature is gram + trust × correction. The promise is negative if that, once damped, is
    not positive definite. A parameter that reaches a bound is held there, and the rest go on.
    """
    size = len(point)
    curvature, factor = np.empty((size, size)), np.empty((size, size))
    trial, move, free = np.empty(size), np.empty(size), np.empty(size, np.int64)
    count = 0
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
    """Solves for the first `count` free rows in place, by Cholesky; false if that fails."""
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
