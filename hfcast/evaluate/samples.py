"""The truth that forecasts, fitted values and fills are scored against, and its subgroups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, TimeArray, divide
from hfcast.core.formatting import iso_times
from hfcast.core.names import MONTHS, WEEKDAYS
from hfcast.core.row_blocks import by_blocks
from hfcast.core.window import Window
from hfcast.preparing.observations import Observations

_ROUNDING = 1e-12  # a change under this share of the value counts as none
Grouping = tuple[IntArray, list[str]]
# A part of the calendar: the longest spacing, in hours, at which it means anything, and its labels.
_CALENDAR: dict[str, tuple[int, Callable[[int], str]]] = {
    "quarter": (92 * 24, lambda quarter: f"Q{quarter}"),
    "month": (31 * 24, lambda month: MONTHS[month - 1]),
    "weekday": (24, WEEKDAYS.__getitem__),
    "hour": (12, str),
}


@dataclass(frozen=True)
class Sample:
    name: str  # train, test or fill
    actual: FloatArray  # (series, column); NaN is not scored
    times: TimeArray  # (column,)
    origins: TimeArray  # (origin,); each has an equal run of the columns
    absolute_scale: FloatArray  # (series, origin): the seasonal naive's training errors
    squared_scale: FloatArray

    def __getitem__(self, rows: slice | IntArray) -> "Sample":
        return replace(
            self,
            actual=self.actual[rows],
            absolute_scale=self.absolute_scale[rows],
            squared_scale=self.squared_scale[rows],
        )


def test_sample(series: Observations, windows: Sequence[Window]) -> Sample:
    targets = np.concatenate([window.targets for window in windows])
    spans = [(window.start, end) for window in windows for end in window.ends]
    return _sample("test", series, targets, spans)


def training_sample(series: Observations, window: Window, hidden: bool = False) -> Sample:
    """Returns the training actuals that models saw or, if `hidden`, those hidden from them."""
    positions = np.arange(window.start, window.end)
    positions = positions[series.hidden[positions] == hidden]
    return _sample("fill" if hidden else "train", series, positions, [(window.start, window.end)])


def _sample(
    name: str, series: Observations, positions: IntArray, spans: list[tuple[int, int]]
) -> Sample:
    starts, ends = np.array(spans).T
    absolute, squared = error_scales(series.scored, series.panel.frequency.period, starts, ends)
    times, origins = series.panel.times[positions], series.time_at(ends - 1)
    return Sample(name, columns_at(series.scored, positions), times, origins, absolute, squared)


def columns_at(values: FloatArray, positions: IntArray) -> FloatArray:
    """Returns these columns, as a view if they are consecutive."""
    if len(positions) and (np.diff(positions) == 1).all():
        return values[:, positions[0] : positions[-1] + 1]
    return values[:, positions]


def error_scales(actuals: FloatArray, period: int, starts: IntArray, ends: IntArray) -> FloatArray:
    """Returns the scales for MASE and RMSSE: the seasonal naive's MAE and MSE in each span.

    The shape is (2, series, span).
    """

    def of_block(values: FloatArray) -> FloatArray:
        scales = _naive_errors(values, period, starts, ends)
        # A series with no two values a cycle apart is scaled by the plain naive's errors.
        if np.isnan(scales[0]).any():
            scales = np.where(np.isnan(scales), _naive_errors(values, 1, starts, ends), scales)
        return np.where(scales > 0, scales, np.nan).swapaxes(0, 1)

    return by_blocks(of_block, actuals).swapaxes(0, 1)


def _naive_errors(actuals: FloatArray, lag: int, starts: IntArray, ends: IntArray) -> FloatArray:
    """(2, series, span): mean absolute and mean squared changes over `lag` inside each span."""
    changes = np.abs(actuals[:, lag:] - actuals[:, : max(actuals.shape[1] - lag, 0)])
    changes[changes <= _ROUNDING * np.abs(actuals[:, lag:])] = 0
    last = np.maximum(ends - lag, 0)
    first = np.minimum(starts, last)

    def span_sums(values: np.ndarray) -> FloatArray:
        running = np.zeros((len(values), values.shape[1] + 1))
        np.cumsum(values, axis=1, out=running[:, 1:])
        return running[:, last] - running[:, first]

    unknown = np.isnan(changes)
    changes[unknown] = 0
    return divide(np.array([span_sums(changes), span_sums(changes**2)]), span_sums(~unknown))


def groupings(sample: Sample, grid: TimeArray) -> dict[str, Grouping]:
    found = {}
    if sample.name == "test":
        origin, step = np.divmod(
            np.arange(len(sample.times)), len(sample.times) // len(sample.origins)
        )
        found["step"] = _grouping(step + 1, str)
        found["origin"] = (origin, iso_times(sample.origins))
    calendar = pd.DatetimeIndex(sample.times)
    spacing = np.diff(grid).min() / np.timedelta64(1, "h") if len(grid) > 1 else np.inf
    for part, (longest, label) in _CALENDAR.items():
        if spacing <= longest:
            found[part] = _grouping(
                getattr(calendar, part.replace("weekday", "day_of_week")), label
            )
    return found


def _grouping(values: Any, label: Callable[[int], str]) -> Grouping:
    distinct, codes = np.unique(values, return_inverse=True)
    return codes, [label(int(value)) for value in distinct]
