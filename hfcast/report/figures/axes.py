"""The ticks and labels of a panel's two axes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from hfcast.report.figures.chart import Cells, Line, Subplot

CHARACTER = 0.072  # the usual width of one, in inches
_SUFFIXES = ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))
_STEPS = [1, 2, 5, 10]
_CALENDAR_STRIDES = (1, 2, 3, 4, 6, 12, 24)


def shortened(text: str, most: int) -> str:
    """Returns the text as one printable line of at most `most` characters.

    It cuts out the middle, as names tend to differ at their ends.
    """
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


def tick_across(axes: Axes, panel: Subplot, width: float) -> None:
    """Puts as many names, times or numbers along the bottom as fit this many inches."""
    lines = [mark for mark in panel.marks if isinstance(mark, Line)]
    if slanted := slanted_names(panel, width):
        axes.set_xticks(
            range(len(slanted)), slanted, rotation=40, ha="right", rotation_mode="anchor"
        )
    elif panel.x_names:
        stride = _stride(panel.x_names, width) if lines else 1
        names = [shortened(name, 40) for name in panel.x_names]
        axes.set_xticks(range(0, len(names), stride), names[::stride])
    elif lines and np.asarray(lines[0].x).dtype.kind == "M":
        _tick_times(axes, width)
    else:
        _tick_numbers(axes, panel.is_logarithmic, width)


def tick_up(axes: Axes, height: float) -> None:
    largest = max(map(abs, axes.get_ylim()))
    axes.yaxis.set_major_locator(MaxNLocator(max(int(height / 0.32), 4), steps=_STEPS))
    axes.yaxis.set_major_formatter(lambda value, _: _compact(value, largest))


def tick_rows(axes: Axes, rows: Sequence[str], is_labelled: bool) -> None:
    """Names the rows, with the first at the top."""
    names = [shortened(row, 34) for row in rows] if is_labelled else []
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(rows) - 0.5, -0.5)


def _stride(names: Sequence[str], width: float) -> int:
    least = math.ceil(len(names) * (max(map(len, names)) * 1.15 + 1) * CHARACTER / width)
    return next((stride for stride in _CALENDAR_STRIDES if stride >= least), least)


def _tick_times(axes: Axes, width: float) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=max(int(width / 0.55), 5))
    axes.xaxis.set_major_locator(locator)
    (low, high), ticks = axes.get_xlim(), axes.get_xticks()
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    # The last days of a month would run into the first of the next.
    axes.set_xticks(ticks[np.diff(ticks, append=np.inf) > 0.55 * np.diff(ticks).max(initial=0)])
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, formats=formats, zero_formats=firsts, show_offset=False)
    )


def _tick_numbers(axes: Axes, is_logarithmic: bool, width: float) -> None:
    if is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=7))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        steps = _STEPS if width > 1 else [1, 2, 3, 4, 5, 10]
        axes.xaxis.set_major_locator(MaxNLocator(max(int(width / 0.5), 3), steps=steps))
    axes.xaxis.set_major_formatter(lambda value, _: _compact(value, abs(value)))


def _compact(value: float, largest: float) -> str:
    fitting = [pair for pair in _SUFFIXES if max(pair[0], 1e4) <= largest < 1e15 and value]
    unit, suffix = fitting[0] if fitting else (1, "")
    return f"{value / unit:z.8g}{suffix}".replace("-", "−")
