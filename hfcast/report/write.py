"""Writes a results folder's figures and its page."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hfcast.core.process_state import quiet_log
from hfcast.report.figures.chart import Chart
from hfcast.report.pages import build_page
from hfcast.results.staging import FIGURES_FOLDER, REPORT_FILE
from hfcast.results.store import Results

Run = Callable[[Callable[..., Any], Iterable[Sequence[Any]]], Iterable[Any]]


def write_report(results: Results, folder: Path, run: Run) -> None:
    """`run` calls a function on each tuple of arguments, and yields the results in any order."""
    page = build_page(results)
    blocks = [*page.opening, *(block for section in page.sections for block in section.blocks)]
    charts = [block for block in blocks if isinstance(block, Chart)]
    # The slowest go first, so that the workers finish together.
    charts.sort(key=lambda chart: -len(chart.panels))
    (folder / FIGURES_FOLDER).mkdir(exist_ok=True)
    images = {}
    for name, png in run(render, [(chart,) for chart in charts]):
        (folder / FIGURES_FOLDER / f"{name}.png").write_bytes(png)
        images[name] = b64encode(png).decode("ascii")
    loader = PackageLoader("hfcast.report", "assets")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("page.html").render(
        page=page,
        sections=[section for section in page.sections if any(section.blocks)],
        manifest=results.manifest,
        images=images,
        asset=lambda name: loader.get_source(environment, name)[0],
    )
    (folder / REPORT_FILE).write_text(html, encoding="utf-8", errors="replace")


def render(chart: Chart) -> tuple[str, bytes]:
    """The chart's name and its PNG."""
    with quiet_log("matplotlib"):  # it announces its font cache, and an unwritable home
        from hfcast.report.figures.drawing import draw_png

        return chart.name, draw_png(chart)
