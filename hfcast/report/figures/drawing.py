"""Lays a chart out and draws it."""

import io
import math
import threading
from collections.abc import Iterable
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hfcast.core.process_state import ignored_warnings
from hfcast.report.figures.axes import (
    CHARACTER,
    is_grid,
    shortened,
    slanted_names,
    tick_across,
    tick_rows,
    tick_up,
)
from hfcast.report.figures.chart import Band, Chart, Line, Subplot
from hfcast.report.figures.fonts import fonts_for
from hfcast.report.figures.marks import draw_marks, line_options
from hfcast.report.figures.palette import FAINT, INK, MUTED

# In inches. Every figure is narrow, so that its text can still be read on a phone.
_WIDTH, _EDGE, _LINE, _ROW, _KEY_SAMPLE = 5.6, 0.12, 0.2, 0.215, 0.46
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings belong to the whole process
_THEME = {
    "figure.dpi": 150,
    "figure.labelsize": 9,
    "font.size": 9,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "axes.axisbelow": True,
    "axes.edgecolor": FAINT,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0.04,
    "axes.ymargin": 0.07,
    "grid.color": "#e8ebef",
    "xtick.major.pad": 5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    "svg.fonttype": "none",  # words stay text, which can be searched and edited
    "svg.hashsalt": "hfcast",  # or the names inside the file would be random
    "pdf.fonttype": 42,  # TrueType, since many publishers refuse Type 3
}
# With no date in it, the same chart gives the same file. Flat colours need little compressing.
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 1}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


def draw(chart: Chart, formats: Iterable[str]) -> dict[str, bytes]:
    """The chart's file in each of these formats."""
    # A warning, such as of a letter that no font has, leaves the figure still of use.
    with _ONE_AT_A_TIME, ignored_warnings:
        families, missing = fonts_for(_words(chart))
        # The generic family comes last for the sake of SVG, whose reader may lack the others.
        with matplotlib.rc_context(_settings() | {"font.family": [*families, "sans-serif"]}):
            figure = _drawn(chart, missing)
            return {each: _saved(figure, each) for each in formats}


def _words(chart: Chart) -> str:
    texts = [chart.title, *chart.rows, *chart.key]
    for panel in chart.panels:
        texts += [panel.title, panel.x_label, panel.y_label, *panel.x_names]
        texts += [mark.label for mark in panel.marks if isinstance(mark, Line | Band)]
    return "".join(map(str, texts))


@cache
def _settings() -> Any:
    """Returns matplotlib's default settings with hfcast's theme on top.

    Starting from the defaults keeps a notebook's settings from changing the figures.
    """
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    return defaults | _THEME


def _saved(figure: Figure, file_format: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=file_format, **_SAVING[file_format])
    return file.getvalue()


def _drawn(chart: Chart, notice: str) -> Figure:
    """Draws the chart as a matplotlib figure.

    The panels' size is first estimated, to choose their ticks, and the layout is fixed last.
    """
    first, rows = chart.panels[0], math.ceil(len(chart.panels) / chart.columns)
    labels = CHARACTER * max((len(shortened(row, 34)) for row in chart.rows), default=8)
    width = (_WIDTH - 3 * _EDGE - labels) / chart.columns - _LINE
    height = max(len(chart.rows), 2) * _ROW if chart.rows else chart.panel_height
    titles = 1.2 * _LINE * any(panel.title for panel in chart.panels)
    ticks = 0.33 + 0.62 * CHARACTER * max(map(len, slanted_names(first, width)), default=0)
    body = rows * (titles + height + ticks) + _LINE

    figure = Figure()
    heading = _draw_heading(figure, chart, notice, body)
    grid = figure.add_gridspec(rows, chart.columns)
    for place, panel in enumerate(chart.panels):
        axes = figure.add_subplot(grid[place])
        _draw_panel(axes, panel, width, bool(chart.rows))
        if chart.rows:
            tick_rows(axes, chart.rows, is_labelled=not place)
        else:
            tick_up(axes, height)
    figure.supxlabel(shortened(first.x_label, 200), color=MUTED)
    if first.y_label:
        label = shortened(first.y_label, int(body / CHARACTER))
        figure.supylabel(label, color=MUTED, y=(body + ticks) / 2 / (body + heading))
    room = (0, 0, 1, body / (body + heading))
    ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06, rect=room).execute(figure)
    return figure


def _draw_heading(figure: Figure, chart: Chart, notice: str, body: float) -> float:
    """Sizes the figure, puts the title and the key above its body, and returns their height."""
    key = _key(chart)
    labels = [shortened(label, 36) for label in key]
    columns = _key_columns(labels)
    key_height = math.ceil(len(key) / columns) * _LINE + 0.05 * bool(key)
    height = 0.42 + _LINE * bool(notice) + key_height
    figure.set_size_inches(_WIDTH, body + height)
    inches, top = figure.dpi_scale_trans, body + height
    title = shortened(chart.title, 200)
    figure.text(_EDGE, top - 0.27, title, size=11, weight=700, transform=inches)
    figure.text(_EDGE, top - 0.47, notice, size=8, color=MUTED, transform=inches)
    if key:
        corner = {"bbox_to_anchor": (_EDGE, body + key_height), "bbox_transform": inches}
        figure.legend(key.values(), labels, loc="upper left", ncols=columns, **corner)
    return height


def _key(chart: Chart) -> dict[str, Line2D | Patch]:
    """Returns the legend's handles by label, for each labelled line and band."""
    marks = (mark for panel in chart.panels for mark in panel.marks)
    keyed = {mark.label: mark for mark in marks if isinstance(mark, Line | Band) and mark.label}
    keyed |= {label: Line([], [], style) for label, style in chart.key.items()}
    return {
        label: Patch(facecolor=mark.colour, alpha=mark.opacity)
        if isinstance(mark, Band)
        else Line2D([], [], **line_options(mark.style))
        for label, mark in keyed.items()
    }


def _key_columns(labels: list[str]) -> int:
    """Returns how many columns of the legend fit the figure's width."""
    for count in range(len(labels), 1, -1):
        columns = np.array_split(list(map(len, labels)), count)
        if sum(_KEY_SAMPLE + CHARACTER * column.max() for column in columns) <= _WIDTH - _EDGE:
            return count
    return 1


def _draw_panel(axes: Axes, panel: Subplot, width: float, has_rows: bool) -> None:
    if has_rows:
        axes.margins(x=0.08)
    if is_grid(panel):
        axes.spines["bottom"].set_visible(False)
    else:
        axes.grid(axis="x" if has_rows else "both")
    draw_marks(axes, panel.marks)
    tick_across(axes, panel, width)
    title = shortened(panel.title, max(int((width + 0.15) / 0.08), 8))
    axes.set_title(title, loc="left", y=1, pad=5, size=9, weight=700, color=MUTED)
