"""What a worker runs to draw a figure. It needs neither pandas nor the rest of the report."""

from hfcast.core.process_state import quiet_log
from hfcast.report.figures.chart import Chart


def render(chart: Chart) -> tuple[str, bytes]:
    """The chart's name and its PNG."""
    with quiet_log("matplotlib"):  # it announces its font cache, and an unwritable home
        from hfcast.report.figures.drawing import draw_png

        return chart.name, draw_png(chart)
