"""Seasonal-trend decomposition by loess, for one cycle (STL) or several (MSTL)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.compiling import entry_point, kernel, plain

_ROBUST_ROUNDS = 15  # of STL's outer loop, as in statsmodels
ROUNDING = 1e-10  # variation under this share of a series' size counts as none


class Decomposition(NamedTuple):
    trend: FloatArray  # (time,)
    seasons: FloatArray  # (period, time), in the order that the periods were given
    remainder: FloatArray  # (time,)


def decompose(values: FloatArray, periods: Sequence[int], robust: bool = False) -> Decomposition:
    """Splits a series with no gaps into trend, seasons and remainder, by STL.

    A cycle that the series does not hold twice gets a season of zeros.
    """
    adjusted = plain(values)
    seasons = np.zeros((len(periods), len(adjusted)))
    rows = [row for row in np.argsort(periods) if 1 < periods[row] <= len(adjusted) / 2]
    if not rows:
        window = _odd(max(len(adjusted) / 5, 5))
        trend = _smooth(adjusted, window) if len(adjusted) > 1 else adjusted
    for _ in range(min(len(rows), 2)):
        for rank, row in enumerate(rows):
            adjusted += seasons[row]
            trend, seasons[row] = _stl(adjusted, int(periods[row]), 11 + 4 * rank, robust)
            adjusted -= seasons[row]
    return Decomposition(trend, seasons, adjusted - trend)


def seasonal_strength(values: FloatArray, period: int) -> float:
    """The season's share of the detrended variance, from 0 to 1."""
    parts = decompose(values, [period])
    spread = (parts.seasons[0] + parts.remainder).std()
    if spread <= ROUNDING * np.abs(values).max():
        return 0.0
    return max(0.0, 1 - float(parts.remainder.std() / spread) ** 2)


def compile_stl() -> None:
    """Compiles the decomposition, or loads it from the cache."""
    decompose(np.arange(8.0), [2])
    decompose(np.arange(8.0), [])


def _odd(length: float) -> int:
    return math.ceil(length) | 1


def _stl(
    values: FloatArray, period: int, window: int, robust: bool
) -> tuple[FloatArray, FloatArray]:
    trend_window = _odd(1.5 * period / (1 - 1.5 / window))
    trend, weights = np.zeros_like(values), np.ones_like(values)
    for _ in range(_ROBUST_ROUNDS + 1 if robust else 2):
        trend, season = _refine(values, weights, trend, period, window, trend_window)
        if robust:
            weights = _robustness_weights(values - trend - season)
    return trend, season


def _robustness_weights(remainder: FloatArray) -> FloatArray:
    size = np.abs(remainder)
    reach = 6 * np.median(size)
    if reach == 0:
        return (size == 0).astype(float)
    share = size / reach
    return np.where(share <= 0.001, 1.0, np.where(share <= 0.999, (1 - share**2) ** 2, 0.0))


@entry_point
def _smooth(values: FloatArray, window: int) -> FloatArray:
    return loess(values, np.ones(len(values)), window, np.bool_(True))


@entry_point
def _refine(
    values: FloatArray,
    weights: FloatArray,
    trend: FloatArray,
    period: int,
    window: int,
    trend_window: int,
) -> tuple[FloatArray, FloatArray]:
    """One pass of STL's inner loop: a better trend and season from the trend so far."""
    count = len(values)
    is_linear = np.bool_(True)
    season, rest = np.empty(count), np.empty(count)
    for time in range(count):
        rest[time] = values[time] - trend[time]
    cycles = _smooth_subseries(rest, weights, period, window)
    low = _moving_average(_moving_average(_moving_average(cycles, period), period), 3)
    low = loess(low, np.ones(count), period | 1, is_linear)
    for time in range(count):
        season[time] = cycles[period + time] - low[time]
        rest[time] = values[time] - season[time]
    return loess(rest, weights, trend_window, is_linear), season


@kernel
def _smooth_subseries(
    values: FloatArray, weights: FloatArray, period: int, window: int
) -> FloatArray:
    """Each position in the cycle smoothed across cycles, with one more cycle at either end."""
    cycles = np.empty(len(values) + 2 * period)
    is_linear = np.bool_(False)
    for phase in range(period):
        count = (len(values) - phase - 1) // period + 1
        subseries, subweights = np.empty(count), np.empty(count)
        for cycle in range(count):
            subseries[cycle] = values[phase + cycle * period]
            subweights[cycle] = weights[phase + cycle * period]
        smooth = loess(subseries, subweights, window, is_linear)
        for cycle in range(-1, count + 1):
            estimate = np.nan
            if cycle < 0 or cycle == count:
                estimate = loess_at(subseries, subweights, cycle, window, is_linear)
            if np.isnan(estimate):
                estimate = smooth[min(max(cycle, 0), count - 1)]
            cycles[phase + (cycle + 1) * period] = estimate
    return cycles


@kernel
def _moving_average(values: FloatArray, width: int) -> FloatArray:
    averages = np.empty(len(values) - width + 1)
    total = 0.0
    for index in range(len(values)):
        total += values[index]
        if index >= width - 1:
            averages[index - width + 1] = total / width
            total -= values[index - width + 1]
    return averages


@kernel
def loess_at(
    values: FloatArray, weights: FloatArray, position: int, window: int, is_linear: np.bool_
) -> float:
    """The local mean or line at a position, which may lie outside. NaN if nothing has weight."""
    count = len(values)
    first = max(min(position - window // 2, count - window), 0)
    last = min(first + window, count) - 1
    reach = max(position - first, last - position) + max(window - count, 0) // 2
    total = offsets = squares = level = products = 0.0
    for index in range(first, last + 1):
        offset = float(index - position)
        distance = abs(offset) / reach
        if distance > 0.999:
            continue
        weight = weights[index]
        if distance > 0.001:
            closeness = 1 - distance * distance * distance
            weight *= closeness * closeness * closeness
        total += weight
        offsets += weight * offset
        squares += weight * offset * offset
        level += weight * values[index]
        products += weight * offset * values[index]
    if total <= 0:
        return np.nan
    centre, level = offsets / total, level / total
    spread = squares / total - centre * centre
    # STL's own cut-off is a thousandth of the length, which would flatten a long series' ends.
    if is_linear and spread > (0.001 * (min(count, window) - 1)) ** 2:
        return level - centre * (products / total - centre * level) / spread
    return level


@kernel
def loess(values: FloatArray, weights: FloatArray, window: int, is_linear: np.bool_) -> FloatArray:
    """Returns the series smoothed by loess.

    It is evaluated every tenth of a window, and joined by straight lines.
    """
    count = len(values)
    smooth = np.empty(count)
    jump = (window + 9) // 10
    previous = 0
    for stop in range(0, count + jump - 1, jump):
        position = min(stop, count - 1)
        estimate = loess_at(values, weights, position, window, is_linear)
        smooth[position] = values[position] if np.isnan(estimate) else estimate
        for between in range(previous + 1, position):
            share = (between - previous) / (position - previous)
            smooth[between] = smooth[previous] + share * (smooth[position] - smooth[previous])
        previous = position
    return smooth
