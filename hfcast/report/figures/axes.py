"""The range, ticks and labels of a panel's two axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.ticker import LogLocator, MaxNLocator

from hfcast.core.arrays import FloatArray
from hfcast.report.figures.chart import (
    Band,
    Boxes,
    Cells,
    Dots,
    Line,
    Mark,
    Rule,
    Spans,
    Subplot,
    Values,
)

CHARACTER = 0.072  # the usual width of one, in inches
_SUFFIXES = ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))
_STEPS = [1, 2, 5, 10]
_CALENDAR_STRIDES = (1, 2, 3, 4, 6, 12, 24)
_DAYS_AROUND_ONE_TIME = 730


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str] = field(default_factory=dict)
    is_logarithmic: bool = False
    start: float = 0  # on the canvas
    length: float = 1

    def place(self, values: Values) -> FloatArray:
        """Where these values lie on the canvas."""
        numbers, ends = _numbers(values), np.array([self.low, self.high])
        if self.is_logarithmic:
            numbers, ends = np.log10(numbers.clip(self.low / 10)), np.log10(ends)
        return self.start + self.length * (numbers - ends[0]) / (ends[1] - ends[0])

    @property
    def ends(self) -> tuple[float, float]:
        return self.start, self.start + self.length


def shortened(text: str, most: int) -> str:
    """One printable line. The middle goes, as names tend to differ at their ends."""
    text = "".join(character if character.isprintable() else " " for character in text)
    head = (most - 1) // 2
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


def is_grid(panel: Subplot) -> bool:
    return any(isinstance(mark, Cells) for mark in panel.marks)


def slanted_names(panel: Subplot, width: float) -> list[str]:
    """The column names of a grid, if they are too long to lie side by side."""
    names = [shortened(name, 20) for name in panel.x_names]
    are_long = is_grid(panel) and max(map(len, names)) * CHARACTER > width / len(names)
    return names if are_long else []


def x_axis(panel: Subplot, width: float, margin: float) -> Axis:
    """`margin` is the room on either side of the marks, as a share of their range."""
    values = _reached(panel, 0)
    lines = [mark for mark in panel.marks if isinstance(mark, Line)]
    if panel.x_names:
        low, high = _range(values, 0 if is_grid(panel) else margin)
        ticks = _named_ticks(panel, width, bool(lines))
        return Axis(min(low, 0), max(high, *ticks), ticks)
    if lines and np.asarray(lines[0].x).dtype.kind == "M":
        low, high = _range(values, margin, _DAYS_AROUND_ONE_TIME)
        return Axis(low, high, _time_ticks(low, high, width))
    if panel.is_logarithmic:
        low, high = 10 ** np.array(_range(np.log10(values[values > 0]), margin, 1))
        found = LogLocator(numticks=7).tick_values(low, high)
    else:
        low, high = _range(values, margin)
        steps = _STEPS if width > 1 else [1, 2, 3, 4, 5, 10]
        found = MaxNLocator(max(int(width / 0.5), 3), steps=steps).tick_values(low, high)
    ticks = {tick: _compact(tick) for tick in found if low <= tick <= high}
    return Axis(low, high, ticks, panel.is_logarithmic)


def y_axis(panel: Subplot, height: float) -> Axis:
    low, high = _range(_reached(panel, 1), 0.07)
    found = MaxNLocator(max(int(height / 0.32), 4), steps=_STEPS).tick_values(low, high)
    ticks = {tick: _compact(tick, max(-low, high)) for tick in found if low <= tick <= high}
    return Axis(low, high, ticks)


def row_axis(rows: Sequence[str], is_labelled: bool) -> Axis:
    """The first row is at the top."""
    axis = Axis(len(rows) - 0.5, -0.5)
    labels: dict[float, str] = {place: shortened(row, 34) for place, row in enumerate(rows)}
    return replace(axis, ticks=labels) if is_labelled else axis


def _numbers(values: Values) -> FloatArray:
    array = np.asarray(values)
    return date2num(array) if array.dtype.kind == "M" else array.astype(float)


def _reached(panel: Subplot, side: int) -> FloatArray:
    """The values that the marks reach across (side 0) or up (side 1)."""
    parts = [_numbers(values) for mark in panel.marks for values in _extent(mark)[side]]
    values = np.concatenate([[], *parts])
    return values[np.isfinite(values)]


def _extent(mark: Mark) -> tuple[Sequence[Values], Sequence[Values]]:
    match mark:
        case Line():
            return [mark.x], [mark.y]
        case Band():
            return [mark.x], [mark.lower, mark.upper]
        case Dots():
            return [mark.x], []
        case Spans():
            return [mark.lower, mark.upper], []
        case Boxes():
            return mark.samples, []
        case Cells():
            return [[-0.5, np.shape(mark.values)[1] - 0.5]], []
        case Rule():
            return ([[mark.at]], []) if mark.is_vertical else ([], [[mark.at]])


def _range(values: FloatArray, margin: float, around_one: float = 0) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if high - low <= 1e-13 * max(-low, high):
        room = around_one or 0.05 * (abs(low) or 1)
        low, high = low - room, high + room
    return low - margin * (high - low), high + margin * (high - low)


def _named_ticks(panel: Subplot, width: float, may_skip: bool) -> dict[float, str]:
    names = slanted_names(panel, width) or panel.x_names
    room = (max(map(len, names)) * 1.15 + 1) * CHARACTER if may_skip else 0
    least = math.ceil(len(names) * room / width)
    stride = next((stride for stride in _CALENDAR_STRIDES if stride >= least), least)
    return {place: shortened(names[place], 40) for place in range(0, len(names), stride)}


def _time_ticks(low: float, high: float, width: float) -> dict[float, str]:
    locator = AutoDateLocator(minticks=2, maxticks=max(int(width / 0.55), 5))
    ticks = np.asarray(locator.tick_values(*num2date([low, high])))
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    # The last days of a month would run into the first of the next.
    ticks = ticks[np.diff(ticks, append=np.inf) > 0.55 * np.diff(ticks).max(initial=0)]
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    formatter = ConciseDateFormatter(locator, formats=formats, zero_formats=firsts)
    return dict(zip(ticks, formatter.format_ticks(ticks) if len(ticks) else [], strict=True))


def _compact(value: float, largest: float = 0) -> str:
    largest = largest or abs(value)
    fitting = [pair for pair in _SUFFIXES if max(pair[0], 1e4) <= largest < 1e15 and value]
    unit, suffix = fitting[0] if fitting else (1, "")
    return f"{value / unit:z.8g}{suffix}".replace("-", "−")
