"""Prints notes, progress and tables. Nothing passes through rich's markup."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from hfcast.core.errors import printable
from hfcast.core.progress import Listener

_WIDTH_WHEN_PIPED = 120


class _Output(Console):
    """A reader that has gone, as `head` does, or a log that is full, must not cost the results."""

    def print(self, *objects: Any, **options: Any) -> None:
        try:
            super().print(*objects, **options)
        except OSError:
            self.on_broken_pipe()

    def on_broken_pipe(self) -> None:
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


class Terminal(Listener):
    def __init__(self) -> None:
        self._console = _Output(markup=False, emoji=False, highlight=False)
        if not self._console.is_terminal:
            self._console.width = _WIDTH_WHEN_PIPED
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("Working", total=None)
        self._announced: set[str] = set()

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def note(self, text: str) -> None:
        self.say(text, style="dim")

    def progress(self, task: str, done: int, total: int | None) -> None:
        """Between tasks the bar pulses, to show that the run is alive. A log gets a line a task."""
        if self._bar.disable and task not in self._announced:
            self._announced.add(task)
            self.note(task)
        if done in (0, total):
            self._bar.remove_task(self._task)
        if done == total:
            self._task = self._bar.add_task("Working", total=None)
        elif done == 0:
            self._task = self._bar.add_task(printable(task), total=total)
        else:
            self._bar.update(self._task, description=printable(task), completed=done, total=total)

    def say(self, text: str = "", lead: str = "", style: str = "", wrap: bool = True) -> None:
        """`lead` comes first, and alone takes the style when it is given."""
        line = Text.assemble((printable(lead), style), (printable(text), "" if lead else style))
        self._console.print(line, soft_wrap=not (wrap and self._console.is_terminal))

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> None:
        """The first `texts` columns are aligned left, and the rest, being numbers, right."""
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for position, header in enumerate(headers):
            table.add_column(
                Text(printable(header)),
                justify="left" if position < texts else "right",
                overflow="fold",
            )
        for row in rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        self._console.print(table)
