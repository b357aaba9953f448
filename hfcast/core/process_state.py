"""Changes to settings of the whole process, which are undone even when threads overlap."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, partial
from typing import Any


class SharedChange:
    """A change to a process-wide setting: the first thread in makes it, the last out undoes it.

    If each thread saved and restored the setting, a later one would restore an earlier's change.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._undo = change, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> Any:
        with self._lock:
            if not self._users:
                self._value = self._undo.enter_context(self._change())
            self._users += 1
            return self._value

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


ignored_warnings = SharedChange(partial(warnings.catch_warnings, action="ignore"))


@cache
def quiet_log(name: str) -> SharedChange:
    """Silences a library's logger, and those under it that have no level of their own."""
    return SharedChange(partial(_silenced, logging.getLogger(name)))


@contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    level, was_disabled = logger.level, logger.disabled
    logger.setLevel(logging.CRITICAL)
    logger.disabled = True  # some libraries set their own level on first use
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.disabled = was_disabled
