"""Lays a chart out and draws it. Margins are worked out here: layout engines draw twice."""

import math
import threading
from functools import cache
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hfcast.core.process_state import ignored_warnings
from hfcast.report.figures.axes import (
    CHARACTER,
    set_rows,
    set_x_ticks,
    set_y_ticks,
    shortened,
    slanted_names,
)
from hfcast.report.figures.chart import Band, Chart, Line, Subplot
from hfcast.report.figures.fonts import fonts_for
from hfcast.report.figures.marks import draw_mark, line_options
from hfcast.report.figures.palette import FAINT, INK, MUTED

_DPI = 150
# In inches. Every figure is narrow, so that its text can still be read on a phone.
_WIDTH, _EDGE, _LINE, _ROW, _GAP = 5.6, 0.12, 0.2, 0.215, 0.2
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings belong to the whole process
_SETTINGS = {
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.04,
    "axes.ymargin": 0.07,
    "grid.color": "#e8ebef",
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.major.pad": 1,
    "ytick.major.pad": 1,
    **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
}


def draw_png(chart: Chart) -> bytes:
    file = BytesIO()
    # A warning, such as of an axis with one value, leaves the figure still of use.
    with _ONE_AT_A_TIME, ignored_warnings:
        fonts, missing = fonts_for(_words(chart))
        with matplotlib.rc_context(_settings() | {"font.family": fonts}):
            figure = _figure(chart, missing)
            FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": 2})
    return file.getvalue()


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
    return defaults | _SETTINGS


def _figure(chart: Chart, notice: str) -> Figure:
    figure = Figure(dpi=_DPI)
    height = max(len(chart.rows), 2) * _ROW if chart.rows else chart.panel_height
    all_axes = [figure.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    left = _EDGE + max(_fill(axes, chart, place, height) for place, axes in enumerate(all_axes))
    gap = _GAP if chart.rows else left - _EDGE - 0.12
    width = (_WIDTH - left - 2 * _EDGE - gap * (chart.columns - 1)) / chart.columns
    heading = 0.42 + _LINE * bool(notice)
    top = heading + 0.03 + _add_legend(figure, chart)
    above = 1.2 * _LINE * any(panel.title for panel in chart.panels)
    slanted = max(map(_text_width, slanted_names(chart.panels[0], width)), default=0)
    ticks = _LINE + 0.05 + 0.62 * slanted
    pitch = above + height + ticks + 0.08
    total = top + pitch * math.ceil(len(all_axes) / chart.columns) + _LINE
    figure.set_size_inches(_WIDTH, total)
    figure.text(_EDGE / _WIDTH, 1 - 0.27 / total, chart.title, size=11, weight=700)
    if notice:
        figure.text(_EDGE / _WIDTH, 1 - 0.47 / total, notice, size=8, color=MUTED)
    for legend in figure.legends:
        legend.set_bbox_to_anchor((_EDGE / _WIDTH, 1 - heading / total))
    for place, (axes, panel) in enumerate(zip(all_axes, chart.panels, strict=True)):
        row, column = divmod(place, chart.columns)
        x, y = left + column * (width + gap), total - top - row * pitch - above - height
        axes.set_position((x / _WIDTH, y / total, width / _WIDTH, height / total))
        set_x_ticks(axes, panel, width)
        title = shortened(panel.title, max(int((width + 0.15) / 0.08), 8))
        axes.set_title(title, loc="left", y=1, pad=5, size=9, weight=700, color=MUTED)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_label_coords(0, 0)  # or matplotlib measures every tick to place an empty label
    bottom = ticks + _LINE + 0.08
    _label_axes(figure, chart.panels[0], (left, _WIDTH - 2 * _EDGE), (bottom, total - top - above))
    return figure


def _label_axes(
    figure: Figure, panel: Subplot, across: tuple[float, float], up: tuple[float, float]
) -> None:
    """One pair of labels for all the panels, which lie between these edges."""
    shared: dict[str, Any] = {"transform": figure.dpi_scale_trans, "color": MUTED}
    figure.text(sum(across) / 2, _EDGE + 0.04, panel.x_label, ha="center", **shared)
    label = shortened(panel.y_label, int((up[1] - up[0] + 0.7) / CHARACTER))
    figure.text(_EDGE, sum(up) / 2, label, rotation=90, va="center", **shared)


def _fill(axes: Axes, chart: Chart, place: int, height: float) -> float:
    """Draws a panel's marks, and returns the room that its left side needs."""
    for mark in reversed(chart.panels[place].marks):
        draw_mark(axes, mark)
    if not chart.rows:
        return max(map(_text_width, set_y_ticks(axes, height)), default=0) + 0.3
    labels = [] if place else [shortened(row, 34) for row in chart.rows]
    axes.set_xmargin(0.08)
    set_rows(axes, len(chart.rows), labels)
    return max(map(_text_width, sorted(labels, key=len)[-4:]), default=0) + 0.1


def _add_legend(figure: Figure, chart: Chart) -> float:
    """Returns its height."""
    marks = (mark for panel in chart.panels for mark in panel.marks)
    keyed = {mark.label: mark for mark in marks if isinstance(mark, Line | Band) and mark.label}
    keyed |= {label: Line([], [], style) for label, style in chart.key.items()}
    if not keyed:
        return 0
    handles = [
        Line2D([], [], **line_options(mark.style))
        if isinstance(mark, Line)
        else Patch(color=mark.colour, alpha=mark.opacity, linewidth=0)
        for mark in keyed.values()
    ]
    labels = [shortened(label, 36) for label in keyed]
    widths = [_text_width(label) + 0.47 for label in labels]
    for rows in range(1, len(labels) + 1):
        columns = np.array_split(widths, math.ceil(len(labels) / rows))
        if sum(map(max, columns)) <= _WIDTH - _EDGE:
            break
    spacing = {"borderpad": 0, "borderaxespad": 0, "columnspacing": 1.2, "handletextpad": 0.5}
    figure.legend(handles, labels, loc="upper left", ncols=len(columns), frameon=False, **spacing)
    return rows * _LINE + 0.05


def _text_width(text: str) -> float:
    measure = RendererAgg(1, 1, _DPI).get_text_width_height_descent
    return measure(text, FontProperties(), ismath=False)[0] / _DPI
