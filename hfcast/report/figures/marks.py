"""Draws each kind of mark in a panel."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap

from hfcast.report.figures.chart import Band, Boxes, Cells, Dots, Line, Mark, Rule, Spans, Style
from hfcast.report.figures.palette import INK, MUTED

_MOST_MARKERS = 32
_DIVERGING = LinearSegmentedColormap.from_list("diverging", ["#f0a860", "#f7f7f5", "#6db3de"])
_LAYERS = {Band: 1, Cells: 1, Rule: 1.5, Line: 2, Spans: 2, Boxes: 2, Dots: 3}


def draw_marks(axes: Axes, marks: Sequence[Mark]) -> None:
    for mark in reversed(marks):
        _draw(axes, mark, _LAYERS[type(mark)])


def line_options(style: Style, marker_size: float | None = None) -> dict[str, Any]:
    """A style as matplotlib's keywords. The size is in points, and 0 draws no markers."""
    usual_size, unbroken = (5.5, "none") if style.dashes is None else (3.8, "solid")
    return {
        "color": style.colour,
        "linewidth": style.width,
        "linestyle": (0, style.dashes) if style.dashes else unbroken,
        "marker": style.marker,
        "markersize": usual_size if marker_size is None else marker_size,
        "markerfacecolor": "white" if style.hollow else style.colour,
    }


def _draw(axes: Axes, mark: Mark, layer: float) -> None:
    match mark:
        case Line():
            is_crowded = len(mark.x) > _MOST_MARKERS and mark.style.dashes is not None
            options = line_options(mark.style, 0 if is_crowded else None)
            axes.plot(mark.x, mark.y, zorder=layer, **options)
        case Band():
            draw, width = (axes.vlines, 12) if len(mark.x) == 1 else (axes.fill_between, 0)
            paint: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "lw": width}
            draw(mark.x, mark.lower, mark.upper, zorder=layer, **paint)
        case Dots():
            for row, (at, style) in enumerate(zip(mark.x, mark.styles, strict=True)):
                axes.plot(at, row, zorder=layer, **line_options(replace(style, dashes=None), 5.1))
        case Spans():
            rows = range(len(mark.colours))
            axes.hlines(rows, mark.lower, mark.upper, mark.colours, lw=mark.width, zorder=layer)
        case Boxes():
            _boxes(axes, mark, layer)
        case Cells():
            _cells(axes, mark)
        case Rule():
            rule = axes.axvline if mark.is_vertical else axes.axhline
            rule(mark.at, color=MUTED, linewidth=0.8, zorder=layer)


def _boxes(axes: Axes, boxes: Boxes, layer: float) -> None:
    """Draws box plots. Whiskers reach the extremes, since a few repeats define no outlier."""
    least, lower, median, upper, most = np.transpose(
        [np.percentile(sample, [0, 25, 50, 75, 100]) for sample in boxes.samples]
    )
    _draw(axes, Spans(least, most, boxes.colours, 1.1), layer)
    _draw(axes, Spans(lower, upper, boxes.colours, 9), layer)
    axes.plot(median, range(len(median)), **line_options(Style(INK, "|", None), 11))


def _cells(axes: Axes, cells: Cells) -> None:
    values = np.asarray(cells.values, dtype=float)
    rows, columns = (np.arange(size + 1) - 0.5 for size in values.shape)
    scale = CenteredNorm(halfrange=cells.reach)
    axes.pcolormesh(columns, rows, values, cmap=_DIVERGING, norm=scale, edgecolor="white", lw=1.5)
    size = 9 if values.shape[1] <= 6 else 7.5
    for row, column in np.argwhere(np.isfinite(values)).tolist():
        value = values[row, column]
        form = f"z.{cells.decimals}f" if abs(value) < 100 else ".0f"
        text = format(value, form if abs(value) < 1e5 else ".0e").replace("-", "−")
        axes.text(column, row, text, size=size, ha="center", va="center", in_layout=False)
