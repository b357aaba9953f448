"""Worker processes that belong to one run."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

import psutil
from joblib import ParallelBackendBase
from loky import ProcessPoolExecutor

from hfcast.core.garbage import collect_garbage_rarely

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_MOST_ON_WINDOWS = 60  # it cannot wait on more processes at once
_SECONDS_BETWEEN_LOOKS = 1.0


class _Executor(ProcessPoolExecutor):
    def watch_until(self, closed: threading.Event) -> None:
        """Ends the pool with an error if a worker is killed while it sends a result.

        loky would wait for the rest for ever. That wait fails once nothing has the pipe open for
        writing, and only loky's private fields can close it.
        """
        workers, results, dead = self._processes, self._result_queue, set[object]()
        while not closed.wait(_SECONDS_BETWEEN_LOOKS):
            listed = list(workers.values())
            earlier, dead = dead, {each for each in listed if wait([each.sentinel], 0)}
            if earlier & dead:
                for each in listed:
                    each.terminate()
                results._writer.close()
                return


class LocalWorkers(ParallelBackendBase):
    """A joblib backend with its own worker processes.

    joblib's default backend shares its workers with everything else in the process.
    """

    supports_retrieve_callback = True

    def __init__(self, size: int) -> None:
        super().__init__(nesting_level=0)
        self.size = min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size
        self._executor = _Executor(
            self.size, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._has_started = False
        self._closed = threading.Event()
        threading.Thread(
            target=self._executor.watch_until, args=[self._closed], daemon=True
        ).start()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return self.size

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future:
        if not self._has_started:
            # The first call starts the workers. In another thread, Ctrl-C cannot interrupt that.
            with ThreadPoolExecutor(1, initializer=_hold_back_ctrl_c) as starter:
                starter.submit(self._executor.submit, int).result()
            self._has_started = True
        future = self._executor.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Future) -> Any:
        return out.result()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._closed.set()


def _hold_back_ctrl_c() -> None:
    """Blocks Ctrl-C in this thread, so that new workers are shielded until they can ignore it."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # starting it would lift the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _start_worker(driver: int) -> None:
    collect_garbage_rarely()
    # Ctrl-C reaches the whole process group. The driver alone answers it, and stops the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Compiled libraries and their subprocesses write past Python's streams.
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    if sys.platform != "win32":
        os.nice(5)  # every worker waits on the driver, so the driver goes first
    threading.Thread(target=_exit_when_orphaned, args=(driver,), daemon=True).start()


def _exit_when_orphaned(driver: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        with suppress(psutil.NoSuchProcess):
            psutil.Process(driver).wait()
    else:
        while os.getppid() == driver:
            time.sleep(0.5)
    os._exit(1)
