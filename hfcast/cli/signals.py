"""Ends the program promptly on Ctrl-C or SIGTERM, whatever it is doing."""

import atexit
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

from hfcast.core.interrupts import STOP_SIGNALS

INTERRUPTED = "Interrupted. Earlier results are intact; run again to resume."
_GRACE_SECONDS = 1.0  # for tidying up, before the process is ended. A judgement.
_SHOW_CURSOR = b"\x1b[?25h"


def is_the_program() -> bool:
    """Whether the process was started for this command, and is not a notebook's, for instance."""
    words = sys.argv[1:]
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and sys.stderr is not None and sys.orig_argv[-len(words) :] == words


class SignalWatch:
    """Turns a stop signal into `KeyboardInterrupt`, so that the run can tidy up after itself.

    A library may swallow that, or be in compiled code where it is not raised. So a thread hears the
    signal too, and ends the process if it is still there a second later.
    """

    def __init__(self) -> None:
        self._received = 0
        self._ending = threading.Lock()
        self._stderr = os.dup(2)
        self._reader, self._writer = socket.socketpair()

    def start(self) -> None:
        self._writer.setblocking(False)
        signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._watch, daemon=True).start()
        atexit.register(self._end_if_interrupted)  # it runs after those that libraries add later
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as a script's background job has it
                signal.signal(number, self._interrupt)
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=_stop_listening)
        # After an abrupt end a tracker frees the workers' semaphores, and need not say so.
        options = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
        os.environ["PYTHONWARNINGS"] = ",".join(filter(None, options))

    def _interrupt(self, number: int, frame: object) -> None:
        if self._received:
            return  # a second interrupt would cut the tidying short
        self._received = number
        # Whatever libraries make of the interrupt, the user is told only that it happened.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        raise KeyboardInterrupt(number)

    def _watch(self) -> None:
        while (number := self._reader.recv(1)[0]) not in STOP_SIGNALS:
            pass
        time.sleep(_GRACE_SECONDS)
        self._end(number)

    def _end_if_interrupted(self) -> None:
        if self._received:
            self._end(self._received)

    def _end(self, number: int) -> NoReturn:
        self._ending.acquire()
        try:
            _stop_children()
            if os.isatty(1):
                os.write(1, _SHOW_CURSOR)
            os.write(self._stderr, f"{INTERRUPTED}\n".encode())
        finally:
            os._exit(128 + number)


def _stop_listening() -> None:
    """Restores the default handling of signals in a forked process.

    One that a user's model forks shares the socket, but its signals are not the run's.
    """
    signal.set_wakeup_fd(-1)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)


def _stop_children() -> None:
    """Terminates every child process, such as Stan.

    The trackers of semaphores ignore this, and end once they have tidied up.
    """
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.terminate()
