"""The key above a chart's panels."""

import math
from dataclasses import dataclass

from hfcast.report.figures.axes import shortened
from hfcast.report.figures.canvas import Canvas, Font
from hfcast.report.figures.chart import Band, Chart, Line
from hfcast.report.figures.marks import marker_size

_SAMPLE, _BEFORE_LABEL, _AFTER_LABEL, _ROW = 0.25, 0.0625, 0.15, 0.19  # in inches
_Entry = tuple[str, Line | Band]


@dataclass(frozen=True)
class Legend:
    columns: list[list[_Entry]]
    font: Font

    @property
    def height(self) -> float:
        return len(self.columns[0]) * 0.2 + 0.05 if self.columns else 0

    @property
    def widths(self) -> list[float]:
        labels = (max(self.font.width(label) for label, _ in column) for column in self.columns)
        return [_SAMPLE + _BEFORE_LABEL + width + _AFTER_LABEL for width in labels]

    def draw(self, canvas: Canvas, left: float, top: float) -> None:
        for column, width in zip(self.columns, self.widths, strict=True):
            for row, (label, mark) in enumerate(column):
                y = top - 0.055 - row * _ROW
                _draw_sample(canvas, mark, left, y)
                canvas.text((left + _SAMPLE + _BEFORE_LABEL, y), label, self.font, (0, 0.5))
            left += width


def legend_of(chart: Chart, font: Font, room: float) -> Legend:
    """With as few rows as fit this width."""
    marks = (mark for panel in chart.panels for mark in panel.marks)
    keyed = {mark.label: mark for mark in marks if isinstance(mark, Line | Band) and mark.label}
    keyed |= {label: Line([], [], style) for label, style in chart.key.items()}
    entries = [(shortened(label, 36), mark) for label, mark in keyed.items()]
    legend = Legend([], font)
    for rows in range(1, len(entries) + 1):
        legend = Legend(_split(entries, math.ceil(len(entries) / rows)), font)
        if sum(legend.widths) <= room:
            break
    return legend


def _split(entries: list[_Entry], count: int) -> list[list[_Entry]]:
    """Evenly, with the longer columns first."""
    size, longer = divmod(len(entries), count)
    starts = [column * size + min(column, longer) for column in range(count + 1)]
    return [entries[starts[column] : starts[column + 1]] for column in range(count)]


def _draw_sample(canvas: Canvas, mark: Line | Band, left: float, y: float) -> None:
    right = left + _SAMPLE
    if isinstance(mark, Band):
        canvas.stroke([left, right], [y, y], mark.colour, 6.3, mark.opacity)
    else:
        canvas.line([left, right], [y, y], mark.style)
        canvas.line([(left + right) / 2], [y], mark.style, marker_size(mark.style))
