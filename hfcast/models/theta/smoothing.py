"""Simple exponential smoothing with drift, compiled."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.compiling import entry_point

_LEAST_ALPHA, _MOST_ALPHA = 1e-4, 0.9999  # as for ETS


def compile_theta() -> None:
    """Compiles the smoothing, or loads it from the cache."""
    estimate_smoothing(np.arange(3.0))
    smooth(np.arange(3.0), 0.5, 0.0, 0.0)


@entry_point
def smooth(values: FloatArray, alpha: float, level: float, drift: float) -> FloatArray:
    """The forecast of each value from those before it, and of the next."""
    forecasts = np.empty(len(values) + 1)
    forecasts[0] = level
    for time in range(len(values)):
        forecasts[time + 1] = forecasts[time] + alpha * (values[time] - forecasts[time]) + drift
    return forecasts


@entry_point
def estimate_smoothing(values: FloatArray) -> tuple[float, float, float]:
    """Simple smoothing's least-squares alpha and starting level, and its squared error.

    The errors are linear in the start, which is solved for. Alpha comes from ever finer grids,
    since the error may have several minima.
    """
    low, high = _LEAST_ALPHA, _MOST_ALPHA
    best_alpha, best_start, least = low, 0.0, np.inf
    for _ in range(6):
        step = (high - low) / 16
        for point in range(17):
            alpha = low + point * step
            level, weight, squares, products, weights = 0.0, 1.0, 0.0, 0.0, 0.0
            for time in range(len(values)):
                error = values[time] - level
                squares += error * error
                products += error * weight
                weights += weight * weight
                level += alpha * error
                # Left to shrink, the weight would reach the very slow subnormal numbers.
                weight = weight * (1 - alpha) if weight > 1e-20 else 0.0
            squares -= products * products / weights
            if squares < least:
                best_alpha, best_start, least = alpha, products / weights, squares
        low, high = max(best_alpha - step, _LEAST_ALPHA), min(best_alpha + step, _MOST_ALPHA)
    return best_alpha, best_start, max(least, 0.0)
