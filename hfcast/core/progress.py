"""How the stages report progress without printing."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


class Listener:
    """Receives notes and progress, and ignores them. The command line overrides it."""

    def note(self, text: str) -> None:
        """Reports something that was understood or decided."""

    def progress(self, task: str, done: int, total: int | None) -> None:
        """Reports that `done` of the `total` units of a long task are finished."""

    def chore(self, task: str, done: int, total: int | None) -> None:
        """Reports progress on a task that is usually over in a moment, and so is not announced."""

    def each(self, task: str, items: Sequence[Item]) -> Iterator[Item]:
        """Yields the items, and reports progress on `task` as each is done."""
        for done, item in enumerate(items):
            self.chore(task, done, len(items))
            yield item
        self.chore(task, len(items), len(items))
