"""Draws each kind of mark in a panel."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from hfcast.report.figures.axes import Axis
from hfcast.report.figures.canvas import Canvas, Font
from hfcast.report.figures.chart import Band, Boxes, Cells, Dots, Line, Mark, Rule, Spans, Style
from hfcast.report.figures.palette import INK, MUTED

_MOST_MARKERS = 32
_DIVERGING = LinearSegmentedColormap.from_list("diverging", ["#f0a860", "#f7f7f5", "#6db3de"])
_LAYERS = {Band: 0, Cells: 0, Rule: 1, Line: 2, Spans: 2, Boxes: 2, Dots: 3}


class Frame(NamedTuple):
    """A panel's place on the canvas."""

    canvas: Canvas
    x: Axis
    y: Axis
    font: Font


def draw_marks(frame: Frame, marks: Sequence[Mark]) -> None:
    canvas, x, y, _ = frame
    canvas.clip_to((x.start, y.start, x.length, y.length))
    top_first = sorted(marks, key=lambda mark: -_LAYERS[type(mark)])
    for mark in reversed(top_first):
        _draw(frame, mark)
    canvas.clip_to(None)


def marker_size(style: Style) -> float:
    return 5.5 if style.dashes is None else 3.8


def _draw(frame: Frame, mark: Mark) -> None:
    canvas, x, y, _ = frame
    match mark:
        case Line():
            is_crowded = len(mark.x) > _MOST_MARKERS and mark.style.dashes is not None
            size = 0 if is_crowded else marker_size(mark.style)
            canvas.line(x.place(mark.x), y.place(mark.y), mark.style, size)
        case Band():
            _band(frame, mark)
        case Dots():
            for row, (at, style) in enumerate(zip(x.place(mark.x), mark.styles, strict=True)):
                canvas.line([at], y.place([row]), replace(style, dashes=None), 5.1)
        case Spans():
            ends = np.column_stack([x.place(mark.lower), x.place(mark.upper)])
            for row, colour in enumerate(mark.colours):
                canvas.stroke(ends[row], y.place([row, row]), colour, mark.width)
        case Boxes():
            _boxes(frame, mark)
        case Cells():
            _cells(frame, mark)
        case Rule(is_vertical=True):
            canvas.stroke(x.place([mark.at] * 2), y.ends, MUTED, 0.8)
        case Rule():
            canvas.stroke(x.ends, y.place([mark.at] * 2), MUTED, 0.8)


def _band(frame: Frame, band: Band) -> None:
    x, lower, upper = frame.x.place(band.x), frame.y.place(band.lower), frame.y.place(band.upper)
    if len(x) == 1:  # it has no area, so it is a thick stroke
        frame.canvas.stroke([*x, *x], [*lower, *upper], band.colour, 12, band.opacity)
        return
    known = np.flatnonzero(np.isfinite(x + lower + upper))
    for run in filter(len, np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)):
        outline = [*x[run], *x[run][::-1]], [*lower[run], *upper[run][::-1]]
        frame.canvas.shape(*outline, band.colour, band.opacity)


def _boxes(frame: Frame, boxes: Boxes) -> None:
    """Whiskers reach the extremes, since a few repeats cannot define an outlier."""
    least, lower, median, upper, most = np.transpose(
        [np.percentile(sample, [0, 25, 50, 75, 100]) for sample in boxes.samples]
    )
    _draw(frame, Spans(least, most, boxes.colours, 1.1))
    _draw(frame, Spans(lower, upper, boxes.colours, 9))
    rows = frame.y.place(range(len(median)))
    frame.canvas.line(frame.x.place(median), rows, Style(INK, "|", None), 11)


def _cells(frame: Frame, cells: Cells) -> None:
    values = np.asarray(cells.values, dtype=float)
    rows, columns = (np.arange(size + 1) - 0.5 for size in values.shape)
    across, up = frame.x.place(columns), frame.y.place(rows)
    colours = _DIVERGING((values / cells.reach + 1) / 2)
    font = frame.font.but(size=9 if values.shape[1] <= 6 else 7.5)
    known = np.argwhere(np.isfinite(values)).tolist()
    for row, column in known:
        corners = across[[column, column + 1, column + 1, column]], up[[row, row, row + 1, row + 1]]
        frame.canvas.shape(*corners, tuple(colours[row, column]), rim=1.5)
    for row, column in known:
        value = values[row, column]
        form = f"z.{cells.decimals}f" if abs(value) < 100 else ".0f"
        text = format(value, form if abs(value) < 1e5 else ".0e").replace("-", "−")
        centre = across[column : column + 2].mean(), up[row : row + 2].mean()
        frame.canvas.text(centre, text, font, (0.5, 0.5))
