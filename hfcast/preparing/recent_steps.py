"""Finds a recent step to a new level: one too abrupt for the series to have made by itself."""

from collections.abc import Iterator

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, defined_mean, divide
from hfcast.core.row_blocks import CELLS, row_blocks
from hfcast.numerics.running import (
    NORMAL_MAD,
    in_earlier_cycles,
    lagged,
    row_quantiles,
    trailing_mean,
)
from hfcast.preparing.episodes import STEP, Episode

# A step must pass both. They were set on the gauntlet's untouched series, of which under 1% then
# have one.
_LEAST_DEVIATIONS = 6  # robust standard deviations of the series' own jumps
_BEYOND_PRECEDENT = 1.3  # times their 99.8th percentile
# These two are judgements.
_SMALLEST_STEP = 0.1  # as a logarithm. The models follow a smaller step by themselves
_FEWEST_PRECEDENTS = 12  # earlier jumps, without which their spread is too uncertain


def find_steps(
    values: FloatArray, period: int, ages: range, has_cause: BoolArray
) -> Iterator[Episode]:
    """Yields at most one recent level shift for each leaf of (leaf, time) `values`.

    `ages` is the range of how many periods ago it may have begun.
    """
    period = period if values.shape[1] > period + ages.stop + _FEWEST_PRECEDENTS else 1
    period *= -(-4 // period)  # with no season to speak of, the latest few values serve as one
    steady = np.flatnonzero((values[:, -4 * ages.stop :] <= 0).mean(axis=1) < 0.1)
    for block in row_blocks(len(steady), values.shape[1], 4 * CELLS):
        leaves = steady[block]
        logs = np.log(np.where(values[leaves] > 0, values[leaves], np.nan))
        scores, sizes, starts, widths = _sharpest_jumps(logs, period, ages)
        for row in np.flatnonzero((scores > 1) & (np.abs(sizes) > _SMALLEST_STEP)).tolist():
            leaf, own, length = int(leaves[row]), logs[row], values.shape[1]
            start, size = _located(own, period, int(starts[row]), sizes[row], int(widths[row]))
            is_open = length - start >= ages.start and size / sizes[row] > 0.5
            if not is_open or has_cause[leaf, start - 1 : start + ages.start].any():
                continue
            step = own, period, start, size
            if _has_lasted(*step) and not _is_a_recovery(*step, ages.stop):
                yield Episode(STEP, leaf, start, length, size)


def _sharpest_jumps(logs: FloatArray, period: int, ages: range) -> FloatArray:
    """Returns the score, size, start and width of each leaf's sharpest recent jump, as rows.

    A jump is the change in the mean seasonal residual, from `width` periods to the next `width`.
    Narrow ones show best under slow swings, and wide ones under noise. A score over 1 counts.
    """
    departures, length = logs - in_earlier_cycles(logs, period), logs.shape[1]
    best, rows = np.zeros((4, len(logs))), np.arange(len(logs))
    for width in (each for each in (2, 3, 6, 12, 24) if each <= min(period, ages.stop - 1)):
        means = trailing_mean(departures, width)
        jumps = (means - lagged(means, width))[:, width - 1 :]  # by the period in which they start
        first, last = length - ages.stop + 1, length - max(ages.start, width)
        earlier, recent = np.abs(jumps[:, : max(first - width, 0)]), jumps[:, first : last + 1]
        middle, top = row_quantiles(earlier, 0.5, 0.998)
        limit = np.maximum(_LEAST_DEVIATIONS * NORMAL_MAD * middle, _BEYOND_PRECEDENT * top)
        limit[(~np.isnan(earlier)).sum(axis=1) < _FEWEST_PRECEDENTS] = np.nan
        scores = np.nan_to_num(divide(np.abs(recent), limit.clip(0.01)))
        # Two cycles on, a step's echo is as large, so the first of near equals is taken.
        places = _first_peaks(scores)
        found = np.array(
            [scores[rows, places], recent[rows, places], first + places, 0 * places + width]
        )
        best = np.where(found[0] > best[0], found, best)
    return best


def _first_peaks(scores: FloatArray) -> np.ndarray:
    """Returns the position of each row's first peak that comes near its highest score."""
    is_high = scores >= 0.7 * scores.max(axis=1, keepdims=True)
    has_ended = np.logical_or.accumulate(np.logical_or.accumulate(is_high, 1) & ~is_high, 1)
    return np.where(has_ended, 0, scores).argmax(axis=1)


def _departures_about(logs: FloatArray, period: int, start: int) -> FloatArray:
    """Returns each value less the usual one for its season, learnt from before `start` only."""
    usual = in_earlier_cycles(np.append(logs[:start], np.zeros(period))[None], period)[0]
    return logs - np.append(usual[:start], np.resize(usual[start:], len(logs) - start))


def _located(
    logs: FloatArray, period: int, near: int, size: float, width: int
) -> tuple[int, float]:
    """Returns the start and the size of a jump that is within `width` of `near`."""
    first = near - width
    departures = _departures_about(logs, period, first)
    level = defined_mean(departures[max(first - width, 0) : first + 1])
    shares = np.nan_to_num((departures[first : near + width] - level) / size - 0.5)
    start = first + 1 + int(shares.cumsum()[:-1].argmin())
    before, since = departures[max(start - width, 0) : start], departures[start : start + width]
    return start, float(defined_mean(since) - defined_mean(before))


def _is_a_recovery(logs: FloatArray, period: int, start: int, size: float, oldest: int) -> bool:
    """Whether a level shift largely returns to the usual level of the `oldest` periods before."""
    cycles = min(start // period, max(oldest // period + 1, 2))
    earlier = logs[start - cycles * period : start].reshape(cycles, period)
    [usual] = row_quantiles(earlier.T, 0.5)
    since = logs[start : start + period]
    [change] = row_quantiles((since - usual[: len(since), 0])[None], 0.5)
    return bool((size - change) * np.sign(size) > min(0.6 * abs(size), np.log(2)))


def _has_lasted(logs: FloatArray, period: int, start: int, size: float) -> bool:
    """Whether a level shift at `start` shows over short and long spans, and lasts to the end."""
    departures = _departures_about(logs, period, start)
    before, since = (each[~np.isnan(each)] / size for each in np.split(departures, [start]))
    if min(len(before), len(since)) < 2:
        return False
    spans = [3 * 2**power for power in range(period.bit_length() - 1)]
    jumps = [np.median(since[:span]) - np.median(before[-span:]) for span in spans]
    shares = since - np.median(before[-spans[len(spans) // 2] :])
    latest = np.median(shares[-max(len(shares) // 4, 1) :])
    return bool(min(jumps) > 0.6 and np.quantile(shares, 0.15) > 0.3 and 0.5 < latest < 1.5)
