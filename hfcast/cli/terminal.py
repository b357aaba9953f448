"""Prints notes, progress and tables. Nothing passes through rich's markup."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from threading import Event, Thread
from typing import Any, Self

from rich import box
from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hfcast.core.errors import printable
from hfcast.core.progress import Listener

_WIDTH_WHEN_PIPED = 120
_SECONDS_BETWEEN_LINES = 30
_SECONDS_BEFORE_ESTIMATING = 2


class _Output(Console):
    """A console that falls silent when it cannot write.

    A reader that has gone, as `head` does, or a log that is full, must not cost the results.
    """

    def print(self, *objects: Any, **options: Any) -> None:
        try:
            super().print(*objects, **options)
        except OSError:
            self.on_broken_pipe()

    def on_broken_pipe(self) -> None:
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


@dataclass
class _Stage:
    name: str
    began: float
    last_logged: float
    done: int = 0
    total: int | None = None

    def status(self, now: float) -> str:
        """Says how long the stage has run, or how long is left at the pace so far."""
        elapsed = now - self.began
        if not (self.total and self.done) or elapsed < _SECONDS_BEFORE_ESTIMATING:
            return f"{_duration(elapsed)} so far"
        left = elapsed * (self.total - self.done) / self.done
        return f"{100 * self.done // self.total}%, about {_duration(max(left, 1))} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Terminal(Listener):
    """Shows progress: as a bar on a terminal, and in a log as a line for each stage.

    A log gets more lines while a long stage lasts.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._console, self._clock = _Output(markup=False, emoji=False, highlight=False), clock
        if not self._console.is_terminal:
            self._console.width = _WIDTH_WHEN_PIPED
        self._begin("Working")
        self._announced: set[str] = set()
        self._live = Live(console=self._console, transient=True, get_renderable=self.bar)
        # A thread of its own, since compiling or one large fit reports nothing for minutes.
        self._ended, self._logger = Event(), Thread(target=self._keep_logging, daemon=True)

    def __enter__(self) -> Self:
        (self._live if self._console.is_terminal else self._logger).start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._console.is_terminal:
            self._live.stop()
        else:
            self._ended.set()
            self._logger.join()

    def note(self, text: str) -> None:
        self.write(text, style="dim")

    def progress(self, task: str, done: int, total: int | None) -> None:
        if not self._console.is_terminal and task not in self._announced:
            self._announced.add(task)
            self.note(task)
        self.chore(task, done, total)

    def chore(self, task: str, done: int, total: int | None) -> None:
        """Moves the bar on. Between stages it pulses, to show that the run is alive."""
        if done == total:
            self._begin("Working")
            return
        if done == 0 or task != self._stage.name:
            self._begin(task)
        self._stage.done, self._stage.total = done, total

    def bar(self) -> Table:
        stage, now = self._stage, self._clock()
        line = Table.grid(padding=(0, 1))
        bar = ProgressBar(stage.total, stage.done, width=20, animation_time=now)
        line.add_row(Text(printable(stage.name)), bar, Text(stage.status(now)))
        return line

    def log_if_due(self) -> None:
        stage, now = self._stage, self._clock()
        if now - stage.last_logged >= _SECONDS_BETWEEN_LINES:
            stage.last_logged = now
            self.note(f"{stage.name}: {stage.status(now)}")

    def _keep_logging(self) -> None:
        while not self._ended.wait(1):
            self.log_if_due()

    def _begin(self, name: str) -> None:
        now = self._clock()
        self._stage = _Stage(name, began=now, last_logged=now)

    def write(self, text: str = "", lead: str = "", style: str = "", wrap: bool = True) -> None:
        """Prints a line. `lead` comes first, and alone takes the style when it is given."""
        line = Text.assemble((printable(lead), style), (printable(text), "" if lead else style))
        self._console.print(line, soft_wrap=not (wrap and self._console.is_terminal))

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> None:
        """Prints a table, with the first `texts` columns aligned left and the numbers right."""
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
