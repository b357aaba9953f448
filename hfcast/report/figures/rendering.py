"""The call that a worker makes. Only a process that draws pays for loading matplotlib."""

import logging

from hfcast.report.figures.chart import Chart


def render(chart: Chart) -> tuple[str, bytes]:
    """The chart's name and its PNG."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it announces its font cache, and an unwritable home
    try:
        from hfcast.report.figures.drawing import draw_png

        return chart.name, draw_png(chart)
    finally:
        logger.setLevel(level)
