"""Writes a results folder's figures and its page."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, cycle
from pathlib import Path
from typing import Any

from hfcast.core.progress import Listener
from hfcast.report.blocks import Block
from hfcast.report.figures.chart import Chart
from hfcast.report.figures.render import render
from hfcast.report.pages import build_page
from hfcast.results.file_names import FIGURES_FOLDER, REPORT_FILE
from hfcast.results.store import Results

Run = Callable[[Callable[..., Any], Iterable[Sequence[Any]]], Iterable[Any]]


def write_report(results: Results, folder: Path, run: Run) -> None:
    with report_under_way(results, folder, run, Listener()):
        pass


@contextmanager
def report_under_way(
    results: Results, folder: Path, run: Run, listener: Listener, figure_format: str = "png"
) -> Iterator[None]:
    """Has workers draw the figures during the block, and writes the page after it.

    `run` calls a function on each tuple of arguments, and yields the results in any order.
    """
    charts: list[Chart] = []
    drawn = []

    def begin_drawing(blocks: Sequence[Block | None]) -> None:
        if new := [block for block in blocks if isinstance(block, Chart)]:
            charts.extend(new)
            drawn.append(run(render, [(chart, figure_format) for chart in new]))

    listener.chore("Preparing the report", 0, None)
    page = build_page(results, begin_drawing)
    yield
    fill_page, images = _template(), {}
    (folder / FIGURES_FOLDER).mkdir(exist_ok=True)
    for name, files in chain.from_iterable(drawn):
        (folder / FIGURES_FOLDER / f"{name}.{figure_format}").write_bytes(files[figure_format])
        images[name] = b64encode(files["png"]).decode("ascii")
        listener.chore("Drawing the figures", len(images), len(charts))
    sections = [section for section in page.sections if any(section.blocks)]
    html = fill_page(page=page, sections=sections, manifest=results.manifest, images=images)
    (folder / REPORT_FILE).write_text(html, encoding="utf-8", errors="replace")


def _with_code(text: str) -> str:
    """Escapes a message, and sets what stands between backticks as code."""
    from markupsafe import Markup

    parts = re.split(r"`([^`]+)`", text)
    forms = cycle([Markup("{}"), Markup("<code>{}</code>")])
    return Markup().join(form.format(part) for part, form in zip(parts, forms, strict=False))


def _template() -> Callable[..., str]:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("hfcast.report", "assets")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["with_code"] = _with_code
    environment.get_template("blocks.html")  # compiled now, while the figures are being drawn
    page = environment.get_template("page.html")
    return partial(page.render, asset=lambda name: loader.get_source(environment, name)[0])
