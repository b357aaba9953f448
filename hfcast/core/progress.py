"""How the stages report progress without printing."""


class Listener:
    """Ignores everything. The command line overrides it."""

    def note(self, text: str) -> None:
        """Something that was understood or decided."""

    def progress(self, task: str, done: int, total: int | None) -> None:
        """`done` of the `total` units of a long task are finished."""
