"""The ticks and labels of one panel."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from hfcast.report.figures.chart import Cells, Line, Subplot

CHARACTER = 0.072  # the usual width of one, in inches
_SUFFIXES = ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))
_STEPS = [1, 2, 5, 10]
_CALENDAR_STRIDES = (1, 2, 3, 4, 6, 12, 24)


def shortened(text: str, most: int) -> str:
    """One printable line. The middle goes, as names tend to differ at their ends."""
    text = "".join(character if character.isprintable() else " " for character in text)
    head = (most - 1) // 2
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


def slanted_names(panel: Subplot, width: float) -> list[str]:
    """The column names of a grid, if they are too long to lie side by side."""
    names = [shortened(name, 20) for name in panel.x_names]
    is_grid = any(isinstance(mark, Cells) for mark in panel.marks)
    return names if is_grid and max(map(len, names)) * CHARACTER > width / len(names) else []


def set_x_ticks(axes: Axes, panel: Subplot, width: float) -> None:
    lines = [mark for mark in panel.marks if isinstance(mark, Line)]
    if slanted := slanted_names(panel, width):
        axes.set_xticks(
            range(len(slanted)), slanted, rotation=40, ha="right", rotation_mode="anchor"
        )
    elif names := panel.x_names:
        room = (max(map(len, names)) * 1.15 + 1) * CHARACTER if lines else 0
        least = math.ceil(len(names) * room / width)
        stride = next((stride for stride in _CALENDAR_STRIDES if stride >= least), least)
        axes.set_xticks(range(0, len(names), stride), names[::stride])
    elif lines and np.asarray(lines[0].x).dtype.kind == "M":
        _set_time_ticks(axes, width)
    else:
        if panel.is_logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(numticks=7))
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            steps = _STEPS if width > 1 else [1, 2, 3, 4, 5, 10]
            locator = MaxNLocator(max(int(width / 0.5), 3), steps=steps)
            axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _compact(value)))


def set_y_ticks(axes: Axes, height: float) -> list[str]:
    """Returns the labels, which the margin must fit."""
    low, high = axes.get_ylim()
    locator = MaxNLocator(max(int(height / 0.32), 4), steps=_STEPS)
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    labels = [_compact(tick, max(-low, high)) for tick in ticks]
    axes.set_yticks(ticks, labels)
    return labels


def set_rows(axes: Axes, count: int, labels: Sequence[str]) -> None:
    axes.set_ylim(count - 0.5, -0.5)
    axes.yaxis.set_visible(False)  # plain texts cost a third of what ticks do
    beside = offset_copy(axes.get_yaxis_transform(), axes.get_figure(root=True), x=-0.06)
    for row, label in enumerate(labels):
        axes.text(0, row, label, transform=beside, ha="right", va="center_baseline")


def _set_time_ticks(axes: Axes, width: float) -> None:
    low, high = axes.get_xlim()
    locator = AutoDateLocator(minticks=2, maxticks=max(int(width / 0.55), 5))
    locator.set_axis(axes.xaxis)
    ticks = np.array([tick for tick in locator() if low <= tick <= high])
    # The last days of a month would run into the first of the next.
    ticks = ticks[np.diff(ticks, append=np.inf) > 0.55 * np.diff(ticks).max(initial=0)]
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    formatter = ConciseDateFormatter(locator, formats=formats, zero_formats=firsts)
    axes.set_xticks(ticks, formatter.format_ticks(ticks) if len(ticks) else [])


def _compact(value: float, largest: float = 0) -> str:
    largest = largest or abs(value)
    fitting = [pair for pair in _SUFFIXES if max(pair[0], 1e4) <= largest < 1e15 and value]
    unit, suffix = fitting[0] if fitting else (1, "")
    return f"{value / unit:z.8g}{suffix}".replace("-", "−")
