"""How the stages report progress without printing."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


class Listener:
    """Ignores everything. The command line overrides it."""

    def note(self, text: str) -> None:
        """Something that was understood or decided."""

    def progress(self, task: str, done: int, total: int | None) -> None:
        """`done` of the `total` units of a long task are finished."""

    def chore(self, task: str, done: int, total: int | None) -> None:
        """The same of a task that is usually over in a moment, and so is not announced."""

    def each(self, task: str, items: Sequence[Item]) -> Iterator[Item]:
        """The items of a chore, which take about equally long."""
        for done, item in enumerate(items):
            self.chore(task, done, len(items))
            yield item
        self.chore(task, len(items), len(items))
