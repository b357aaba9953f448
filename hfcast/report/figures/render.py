"""What a worker runs to draw a figure. It needs neither pandas nor the rest of the report."""

from hfcast.core.process_state import quiet_log
from hfcast.report.figures.chart import Chart


def render(chart: Chart, file_format: str = "png") -> tuple[str, dict[str, bytes]]:
    """The chart's name, and its file in this format and as the PNG that the page shows."""
    # It announces its font cache and an unwritable home, and PDF each font that it trims.
    with quiet_log("matplotlib"), quiet_log("fontTools"):
        from hfcast.report.figures.drawing import draw

        return chart.name, draw(chart, {"png", file_format})
