"""How far each value lies from what its series usually does, by medians that no shock can move."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.row_blocks import CELLS, row_blocks
from hfcast.numerics.running import NORMAL_MAD

# These are judgements.
FLOOR = 0.05  # of a series' mean, added so that zeros have a logarithm. More hides deep drops
_LEAST_SPREAD = 0.01  # as a logarithm, so that a wobble in a smooth series is no outlier
_ENOUGH_FOR_A_MEDIAN = 200  # values. A wider window is sampled, for speed


class Departures(NamedTuple):
    """The residuals of a robust trend and season, in logarithms, so that 0.1 is about 10%.

    For a series with negative values, they are shares of its mean absolute value instead.
    """

    values: FloatArray  # (series, time); zero where a value is missing
    spread: FloatArray  # (series,) their usual size
    jump: FloatArray  # (series,) the usual size of their changes


def find_departures(values: FloatArray, period: int, width: int) -> Departures:
    """Returns each series' residuals from a robust trend and season, and their usual spread.

    It removes a straight line, a cycle of `period` and a running median of `width` values.
    """
    blocks = (
        _departures(values[rows], period, width)
        for rows in row_blocks(len(values), values.shape[1], 4 * CELLS)
    )
    return Departures(*map(np.concatenate, zip(*blocks, strict=True)))


def _departures(values: FloatArray, period: int, width: int) -> Departures:
    known = ~np.isnan(values)
    sizes = np.nan_to_num(defined_mean(np.abs(values)))[:, None]
    scaled = divide(values, sizes, otherwise=0)
    logs = np.where((values < 0).any(axis=1, keepdims=True), scaled, np.log(scaled.clip(0) + FLOOR))
    logs[~known] = np.nan
    period = period if values.shape[1] > period + 2 else 1
    changes = logs[:, period:] - logs[:, :-period]
    growth = _median(changes)
    logs = logs - growth / period * np.arange(values.shape[1])
    level = _running_median(logs, period * (period > 1) or width)
    for _ in range(2):
        season = _season(logs - level, period)
        level = _running_median(logs - season, width)
    rest = logs - season - level
    # The latest value must not hide itself by widening the spread.
    past, changes = rest[:, :-1], changes[:, :-1]
    # With few cycles the season fits some values exactly, so seasonal differences count too.
    spread = np.maximum(_median(np.abs(past)), _median(np.abs(changes - growth)) / np.sqrt(2))
    jump = np.maximum(
        _median(np.abs(np.diff(past))), _median(np.abs(np.diff(changes))) / np.sqrt(2)
    )
    usual = (np.maximum(NORMAL_MAD * each[:, 0], _LEAST_SPREAD) for each in (spread, jump))
    return Departures(np.nan_to_num(rest), *usual)


def _middle_values(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Returns the two middle values along the last axis, skipping NaN, or else zeros.

    `nanmedian` is far slower.
    """
    ordered, counts = np.sort(values), np.full((*values.shape[:-1], 1), values.shape[-1])
    has_gaps = np.isnan(ordered[..., -1])  # they sort last
    counts[has_gaps] -= np.isnan(ordered[has_gaps]).sum(axis=-1, keepdims=True)
    lower, upper = (
        np.take_along_axis(ordered, place, -1) for place in ((counts - 1) // 2, counts // 2)
    )
    return np.nan_to_num(lower), np.nan_to_num(upper)


def _median(values: FloatArray) -> FloatArray:
    return np.mean(_middle_values(values), axis=0)


def _season(values: FloatArray, period: int) -> FloatArray:
    """Returns the median seasonal pattern of each series, as (series, time).

    The latest value is left out, since it is to be judged against that pattern.
    """
    count, length = values.shape
    if period == 1:
        return np.zeros(values.shape)
    padded = np.pad(values[:, :-1], [(0, 0), (0, -length % period + 1)], constant_values=np.nan)
    lower, upper = (
        each[..., 0]
        for each in _middle_values(
            padded.reshape(count, padded.shape[1] // period, period).swapaxes(1, 2)
        )
    )
    # Where two cycles disagree, the one nearer to no seasonal effect is taken.
    pattern = np.clip(0, lower, upper) if length <= 3 * period else (lower + upper) / 2
    return pattern[:, np.arange(length) % period]


def _running_median(values: FloatArray, width: int) -> FloatArray:
    """Returns a running median. Near each end it keeps the last whole window's value."""
    length = values.shape[1]
    width = min(width, length)
    starts = np.unique(np.linspace(0, length - width, 8 * length // width + 1).round().astype(int))
    # A sample serves for a wide window. A stride that is prime to it meets every time of day.
    most = max(width // _ENOUGH_FOR_A_MEDIAN, 1)
    stride = next(each for each in range(most, 0, -1) if math.gcd(each, width) == 1)
    medians = _median(sliding_window_view(values, width, axis=1)[:, starts, ::stride])[..., 0]
    halfway_between_centres = (starts[1:] + starts[:-1] + width - 1) / 2
    return medians[:, np.searchsorted(halfway_between_centres, np.arange(length))]
