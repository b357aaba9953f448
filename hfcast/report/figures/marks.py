"""Draws each kind of mark on matplotlib's axes."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from hfcast.report.figures.chart import Band, Boxes, Cells, Dots, Line, Mark, Rule, Spans, Style
from hfcast.report.figures.palette import INK, MUTED

_MOST_MARKERS = 32
_DIVERGING = LinearSegmentedColormap.from_list("diverging", ["#f0a860", "#f7f7f5", "#6db3de"])


def draw_mark(axes: Axes, mark: Mark) -> None:
    match mark:
        case Line():
            is_crowded = len(mark.x) > _MOST_MARKERS and mark.style.dashes is not None
            style = replace(mark.style, marker="") if is_crowded else mark.style
            axes.plot(mark.x, mark.y, **line_options(style))
        case Band():
            _band(axes, mark)
        case Dots():
            _dots(axes, mark)
        case Spans():
            rows = np.arange(len(mark.colours))
            axes.hlines(rows, mark.lower, mark.upper, list(mark.colours), linewidth=mark.width)
        case Boxes():
            _boxes(axes, mark)
        case Cells():
            _cells(axes, mark)
        case Rule():
            rule = axes.axvline if mark.is_vertical else axes.axhline
            rule(mark.at, color=MUTED, linewidth=0.8, zorder=1.5)


def line_options(style: Style) -> dict[str, Any]:
    return {
        "color": style.colour,
        "linestyle": "none" if style.dashes is None else (0, style.dashes) if style.dashes else "-",
        "linewidth": style.width,
        "marker": style.marker,
        "markersize": 5.5 if style.dashes is None else 3.8,
        "markerfacecolor": "white" if style.hollow else style.colour,
    }


def _band(axes: Axes, band: Band) -> None:
    # A band of one period has no area, so it is a thick stroke.
    width = 12 if len(band.x) == 1 else 0
    draw = axes.vlines if width else axes.fill_between
    draw(band.x, band.lower, band.upper, color=band.colour, alpha=band.opacity, linewidth=width)


def _dots(axes: Axes, dots: Dots) -> None:
    for marker in dict.fromkeys(style.marker for style in dots.styles):
        chosen = {row: style for row, style in enumerate(dots.styles) if style.marker == marker}
        axes.scatter(
            np.asarray(dots.x)[list(chosen)],
            list(chosen),
            s=26,
            marker=marker,
            facecolors=["white" if style.hollow else style.colour for style in chosen.values()],
            edgecolors=[style.colour for style in chosen.values()],
            linewidths=1.1,
            zorder=3,
        )


def _boxes(axes: Axes, boxes: Boxes) -> None:
    """Whiskers reach the extremes, since a few repeats cannot define an outlier."""
    least, lower, median, upper, most = np.transpose(
        [np.percentile(sample, [0, 25, 50, 75, 100]) for sample in boxes.samples]
    )
    draw_mark(axes, Spans(least, most, boxes.colours, 1.1))
    draw_mark(axes, Spans(lower, upper, boxes.colours, 9))
    axes.plot(median, np.arange(len(median)), "|", color=INK, markersize=11, markeredgewidth=1)


def _cells(axes: Axes, cells: Cells) -> None:
    values = np.asarray(cells.values, dtype=float)
    rows, columns = (np.arange(size + 1) - 0.5 for size in values.shape)
    limits: dict[str, Any] = {"vmin": -cells.reach, "vmax": cells.reach}
    axes.pcolormesh(columns, rows, values, cmap=_DIVERGING, ec="white", linewidth=1, **limits)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    size = 9 if values.shape[1] <= 6 else 7.5
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            form = f"z.{cells.decimals}f" if abs(value) < 100 else ".0f"
            text = format(value, form if abs(value) < 1e5 else ".0e").replace("-", "−")
            axes.text(column, row, text, ha="center", va="center_baseline", size=size)
