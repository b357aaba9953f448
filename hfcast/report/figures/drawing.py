"""Lays a chart out and draws it."""

import math
import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import matplotlib

from hfcast.core.process_state import ignored_warnings
from hfcast.report.figures.axes import (
    CHARACTER,
    is_grid,
    row_axis,
    shortened,
    slanted_names,
    x_axis,
    y_axis,
)
from hfcast.report.figures.canvas import POINT, Canvas, Font
from hfcast.report.figures.chart import Band, Chart, Line, Subplot
from hfcast.report.figures.fonts import fonts_for
from hfcast.report.figures.legend import legend_of
from hfcast.report.figures.marks import Frame, draw_marks
from hfcast.report.figures.palette import FAINT, MUTED

# In inches. Every figure is narrow, so that its text can still be read on a phone.
_WIDTH, _EDGE, _LINE, _ROW, _GAP = 5.6, 0.12, 0.2, 0.215, 0.2
_BESIDE_AXIS = 4.5 * POINT
_GRID = "#e8ebef"
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings belong to the whole process


def draw(chart: Chart, formats: Iterable[str]) -> dict[str, bytes]:
    """The chart's file in each of these formats."""
    # A warning, such as of a letter that no font has, leaves the figure still of use.
    with _ONE_AT_A_TIME, ignored_warnings:
        families, missing = fonts_for(_words(chart))
        with matplotlib.rc_context(_settings()):
            canvas = _drawn(chart, Font(tuple(families)), missing)
            return {each: canvas.saved(each) for each in formats}


def _words(chart: Chart) -> str:
    texts = [chart.title, *chart.rows, *chart.key]
    for panel in chart.panels:
        texts += [panel.title, panel.x_label, panel.y_label, *panel.x_names]
        texts += [mark.label for mark in panel.marks if isinstance(mark, Line | Band)]
    return "".join(map(str, texts))


@cache
def _settings() -> Any:
    """Matplotlib's defaults come first, so that a notebook's theme changes nothing."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    return defaults | {
        "text.hinting": "no_hinting",
        "svg.fonttype": "none",  # words stay text, which can be searched and edited
        "svg.hashsalt": "hfcast",  # or the names inside the file would be random
        "pdf.fonttype": 42,  # TrueType, since many publishers refuse Type 3
    }


def _drawn(chart: Chart, font: Font, notice: str) -> Canvas:
    height = max(len(chart.rows), 2) * _ROW if chart.rows else chart.panel_height
    y_axes = [
        row_axis(chart.rows, not place) if chart.rows else y_axis(panel, height)
        for place, panel in enumerate(chart.panels)
    ]
    widest = max((font.width(label) for axis in y_axes for label in axis.ticks.values()), default=0)
    left = _EDGE + widest + (0.1 if chart.rows else 0.3)
    gap = _GAP if chart.rows else left - _EDGE - 0.12
    width = (_WIDTH - left - 2 * _EDGE - gap * (chart.columns - 1)) / chart.columns
    heading, legend = 0.42 + _LINE * bool(notice), legend_of(chart, font, _WIDTH - _EDGE)
    top = heading + 0.03 + legend.height
    above = 1.2 * _LINE * any(panel.title for panel in chart.panels)
    slanted = max(map(font.width, slanted_names(chart.panels[0], width)), default=0)
    ticks = _LINE + 0.05 + 0.62 * slanted
    pitch = above + height + ticks + 0.08
    total = top + pitch * math.ceil(len(chart.panels) / chart.columns) + _LINE

    canvas, muted = Canvas(_WIDTH, total), font.but(colour=MUTED)
    canvas.text((_EDGE, total - 0.27), shortened(chart.title, 200), font.but(size=11, weight=700))
    canvas.text((_EDGE, total - 0.47), notice, muted.but(size=8))
    legend.draw(canvas, _EDGE, total - heading)
    for place, (panel, y) in enumerate(zip(chart.panels, y_axes, strict=True)):
        row, column = divmod(place, chart.columns)
        x = x_axis(panel, width, 0.08 if chart.rows else 0.04)
        x = replace(x, start=left + column * (width + gap), length=width)
        y = replace(y, start=total - top - row * pitch - above - height, length=height)
        _draw_panel(Frame(canvas, x, y, font), panel, bool(chart.rows))
    across, up = (left, _WIDTH - 2 * _EDGE), (ticks + _LINE + 0.08, total - top - above)
    _label_axes(canvas, chart.panels[0], muted, across, up)
    return canvas


def _draw_panel(frame: Frame, panel: Subplot, has_rows: bool) -> None:
    canvas, x, y, font = frame
    across, up = x.place(list(x.ticks)), y.place(list(y.ticks))
    if not is_grid(panel):
        for at in across:
            canvas.stroke([at, at], y.ends, _GRID, 0.8)
        for at in () if has_rows else up:
            canvas.stroke(x.ends, [at, at], _GRID, 0.8)
        canvas.stroke(x.ends, [y.start, y.start], FAINT, 0.8)
    draw_marks(frame, panel.marks)
    anchor, angle = ((1, 1), 40) if slanted_names(panel, x.length) else ((0.5, 1), 0)
    for at, label in zip(across, x.ticks.values(), strict=True):
        canvas.text((at, y.start - _BESIDE_AXIS), label, font, anchor, angle)
    for at, label in zip(up, y.ticks.values(), strict=True):
        canvas.text((x.start - _BESIDE_AXIS, at), label, font, (1, 0.5))
    title = shortened(panel.title, max(int((x.length + 0.15) / 0.08), 8))
    canvas.text((x.start, y.ends[1] + 5 * POINT), title, font.but(weight=700, colour=MUTED))


def _label_axes(
    canvas: Canvas, panel: Subplot, font: Font, across: tuple[float, float], up: tuple[float, float]
) -> None:
    """One pair of labels for all the panels, which lie between these edges."""
    canvas.text((sum(across) / 2, _EDGE + 0.04), shortened(panel.x_label, 200), font, (0.5, 0))
    label = shortened(panel.y_label, int((up[1] - up[0] + 0.7) / CHARACTER))
    canvas.text((_EDGE, sum(up) / 2), label, font, (0.5, 1), 90)
