"""Lets Ctrl-C through to the caller, from code that would delay or disguise it."""

import contextvars
import ctypes
import signal
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from hfcast.core.errors import chain_of

Result = TypeVar("Result")

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def raise_any_interrupt(error: BaseException) -> None:
    """Raises the `KeyboardInterrupt` behind an error, if there is one.

    An interrupt in compiled code surfaces as another error, such as a `SystemError`.
    """
    for link in chain_of(error):
        if isinstance(link, KeyboardInterrupt):
            raise link from None


def hears_signals() -> bool:
    """Whether this thread handles the stop signals. Only the main one does, and not a worker's."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and any(callable(signal.getsignal(number)) for number in STOP_SIGNALS)


def interruptibly(work: Callable[[], Result], may_cut_short: bool = True) -> Result:
    """Does the work in another thread, so that this one can answer a signal at once.

    Python handles no signal while the main thread is in compiled code. After an interrupt the work
    stops when it is next in Python, or, if it may not be cut short, runs to its end.
    """
    if not hears_signals():
        return work()
    outcome: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def carry_out() -> None:
        try:
            outcome.put((work(), None))
        except BaseException as error:
            outcome.put((None, error))

    thread = threading.Thread(target=contextvars.copy_context().run, args=[carry_out], daemon=True)
    try:
        thread.start()
        result, error = _wait_for(outcome)
    except BaseException:
        if may_cut_short and thread.ident and outcome.empty():
            # A thread that ends with SystemExit prints nothing.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident), ctypes.py_object(SystemExit)
            )
        raise
    if error is not None:
        raise error
    return result


def _wait_for(queue: SimpleQueue[Result]) -> Result:
    """Waits for the queue's next item, in short spells.

    On Windows, a signal does not end a wait that has no time limit.
    """
    while True:
        try:
            return queue.get(timeout=0.1)
        except Empty:
            continue
