"""The truth that forecasts, fitted values and fills are scored against."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray, divide
from hfcast.core.window import Window
from hfcast.hierarchy.series import HierarchicalSeries

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Sample:
    name: str  # train, test or fill
    actual: FloatArray  # (series, column); NaN is not scored
    times: TimeArray  # (column,)
    origins: TimeArray  # (origin,); each has an equal run of the columns
    absolute_scale: FloatArray  # (series, origin): the seasonal naive's training errors
    squared_scale: FloatArray


def test_sample(series: HierarchicalSeries, windows: Sequence[Window]) -> Sample:
    targets = np.concatenate([window.targets for window in windows])
    spans = [(window.start, end) for window in windows for end in window.ends]
    return _sample("test", series, targets, spans)


def training_sample(series: HierarchicalSeries, window: Window, hidden: bool = False) -> Sample:
    """The training periods that models saw, or else those that were hidden from them."""
    positions = np.arange(window.start, window.end)
    positions = positions[series.hidden[positions] == hidden]
    return _sample("fill" if hidden else "train", series, positions, [(window.start, window.end)])


def _sample(
    name: str, series: HierarchicalSeries, positions: IntArray, spans: list[tuple[int, int]]
) -> Sample:
    starts, ends = np.array(spans).T
    scales = _naive_errors(series.actuals, series.panel.frequency.period, starts, ends)
    # A series with no two values a cycle apart is scaled by the plain naive's errors.
    if np.isnan(scales[0]).any():
        scales = np.where(np.isnan(scales), _naive_errors(series.actuals, 1, starts, ends), scales)
    absolute, squared = np.where(scales > 0, scales, np.nan)
    times, origins = series.panel.times[positions], series.time_at(ends - 1)
    return Sample(name, series.actuals[:, positions], times, origins, absolute, squared)


def _naive_errors(actuals: FloatArray, lag: int, starts: IntArray, ends: IntArray) -> FloatArray:
    """(2, series, span): mean absolute and mean squared changes over `lag` inside each span."""
    changes = np.abs(actuals[:, lag:] - actuals[:, : max(actuals.shape[1] - lag, 0)])
    changes[changes <= _ROUNDING * np.abs(actuals[:, lag:])] = 0
    last = np.maximum(ends - lag, 0)
    first = np.minimum(starts, last)

    def span_sums(values: np.ndarray) -> FloatArray:
        running = np.column_stack([np.zeros(len(values)), np.nancumsum(values, axis=1)])
        return running[:, last] - running[:, first]

    return divide(
        np.array([span_sums(changes), span_sums(changes**2)]), span_sums(~np.isnan(changes))
    )
