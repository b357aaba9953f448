"""Whether the end of a series has a precedent in its own past.

Each statistic of the last few values is set against the same statistic at every earlier time. So
a series with promotions, holidays or storms is allowed what those have done to it before.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.row_blocks import CELLS, row_blocks
from hfcast.numerics.running import (
    NORMAL_MAD,
    in_earlier_cycles,
    lagged,
    row_quantiles,
    trailing_mean,
)

Aspect = Literal["level", "pattern", "flat"]
# These were set on the gauntlet's seeds 0 to 299, to list under 5% of its untouched series.
# A statistic is unprecedented once it passes both of the first two.
_LEAST_DEVIATIONS = 4.5  # robust standard deviations of its earlier values
_BEYOND_PRECEDENT = 1.4  # times their 99th percentile
_FEWEST_PRECEDENTS = 10  # earlier values, without which nothing is listed
_LEAST_CHANGE = 0.2  # of the level, as a logarithm. The ledger's errors show the smaller ones
# The misfit to the seasonal pattern must rise by the sum of these two.
_LEAST_MISFIT = 0.025  # as a logarithm
_TIMES_USUAL_MISFIT = 4  # times its own median
_LEAST_FLATTENING = 2.5  # the fall in the logarithm of the roughness. A short window needs more
_FLOOR = 0.05  # of a series' usual size. Under it, the scale is linear and not logarithmic


class Surprise(NamedTuple):
    """How unusual each series' latest values are, over the window that stands out most.

    Each field is (series,).
    """

    scores: FloatArray  # 1 at the threshold
    widths: FloatArray
    changes: FloatArray  # the statistic, less its usual value


def as_logarithms(values: FloatArray, like: FloatArray | None = None) -> FloatArray:
    """Transforms by arcsinh: like a logarithm, but defined at zero and below.

    The scale is that of `like`, if it is given.
    """
    like = values if like is None else like
    [size] = row_quantiles(np.where(like == 0, np.nan, np.abs(like)), 0.5)
    return np.arcsinh(divide(values, _FLOOR * np.nan_to_num(size), otherwise=0))


def surprises(values: FloatArray, period: int, widths: Sequence[int]) -> dict[Aspect, Surprise]:
    """Scores how unusual the latest (series, time) log values are in mean, pattern and flatness."""
    # Only the first aspect is listed, and a flat line explains an odd level or pattern.
    best = {aspect: np.zeros((3, len(values))) for aspect in ("flat", "level", "pattern")}
    for rows in row_blocks(len(values), values.shape[1], 4 * CELLS):
        for width in widths:
            for aspect, statistic, least in _statistics(values[rows], period, width):
                scores, changes = unprecedented(
                    statistic, width, least, _TIMES_USUAL_MISFIT * (aspect == "pattern")
                )
                scores *= (changes > 0) | (aspect == "level")
                found = np.array([scores, np.full(len(scores), width), changes])
                held = best[aspect][:, rows]
                held[:] = np.where(scores > held[0], found, held)
    return {aspect: Surprise(*found) for aspect, found in best.items()}  # type: ignore[misc]


def unprecedented(
    statistic: FloatArray, width: int, least: float, times_usual: float = 0
) -> tuple[FloatArray, FloatArray]:
    """Returns how unusual the last value of a (series, time) statistic is, and its change.

    The first is a score, which is over 1 if the earlier values have nothing like it. The change is
    from their median.
    """
    # Neighbouring windows share most of their values, so a few of each will do.
    earlier = statistic[:, : statistic.shape[1] - width][:, :: -max(width // 4, 1)]
    [usual] = row_quantiles(earlier, 0.5)
    changes = np.nan_to_num(statistic[:, -1:] - usual)
    # The test is one-sided: the dips of holidays are no precedent for a rise.
    [top] = row_quantiles((earlier - usual) * np.sign(changes), 0.99)
    [middle] = row_quantiles(np.abs(earlier - usual), 0.5)
    limit = np.maximum(_LEAST_DEVIATIONS * NORMAL_MAD * middle, _BEYOND_PRECEDENT * top)
    limit = limit.clip(least + times_usual * usual)
    # With few separate windows to go by, the limit is itself uncertain.
    counts = (~np.isnan(statistic)).sum(axis=1) - width
    limit = limit[:, 0] * (1 + divide(2 * width, counts.clip(0)))
    scores = np.nan_to_num(np.abs(changes[:, 0]) / limit) * (counts >= _FEWEST_PRECEDENTS)
    return scores, changes[:, 0]


def _departures_before(values: FloatArray, period: int, width: int) -> FloatArray:
    """Returns each value less the usual value for its season in earlier cycles.

    The cycles lie at least `width` periods back, so none overlaps the values being judged.
    """
    return values - in_earlier_cycles(values, period, first=-(-width // period))


def _statistics(
    values: FloatArray, period: int, width: int
) -> Iterator[tuple[Aspect, FloatArray, float]]:
    """Yields rolling measures of mean, pattern and flatness, over windows of `width` values.

    Each comes as its name, its (series, time) values, and the least change that counts.
    """
    departures = _departures_before(values, period, width)
    level = trailing_mean(departures, width)
    yield "level", level, _LEAST_CHANGE
    if width < period:  # a level that wanders from cycle to cycle still shows a sudden change
        just_before = lagged(trailing_mean(departures, max(width, 2)), width)
        yield "level", level - just_before, _LEAST_CHANGE
    if width >= 4:
        changes = np.abs(departures - lagged(departures, 1))
        half = width // 2
        variance = trailing_mean(departures**2, half) - trailing_mean(departures, half) ** 2
        for spread in (trailing_mean(changes, half), np.sqrt(variance.clip(0))):
            # It must show in both halves, or one odd day would count.
            yield "pattern", np.minimum(spread, lagged(spread, half)), _LEAST_MISFIT
        bends = np.abs(values - 2 * lagged(values, 1) + lagged(values, 2))
        yield (
            "flat",
            -np.log(trailing_mean(bends, width - 2).clip(1e-9)),
            _LEAST_FLATTENING + 16 / width,
        )
