"""Worker processes that belong to one run."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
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
_SECONDS_BEFORE_LAST_WORKER = 0.75  # about what it takes to load the libraries
_SECONDS_BETWEEN_LOOKS = 1.0


class _Executor(ProcessPoolExecutor):
    def run_with(self, workers: int) -> None:
        """The next call starts any that are lacking."""
        self._max_workers = workers

    def watch_until(self, closed: threading.Event) -> None:
        """If a worker is killed while it sends a result, loky waits for the rest for ever.

        Once nothing has the pipe open for writing, that wait fails, and the pool is broken.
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
    """A joblib backend. joblib's own shares its workers with all else in the process.

    The driver needs a core too, so the last worker starts only once the driver has had to wait.
    A small run is over sooner without it.
    """

    supports_retrieve_callback = True

    def __init__(self, size: int) -> None:
        super().__init__(nesting_level=0)
        self.size = min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size
        # What the others have loaded. A late worker catches up before it takes any work.
        self.loaded: list[Callable[[], None]] = []
        self._executor = _Executor(
            self.size,
            initializer=_start_worker,
            initargs=(os.getpid(), self.loaded),
            env=_ONE_THREAD,
        )
        self.started = 0
        self._patience = _SECONDS_BEFORE_LAST_WORKER
        self._submitting = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(
            target=self._executor.watch_until, args=[self._closed], daemon=True
        ).start()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return self.size

    def start(self, count: int) -> None:
        """In another thread, Ctrl-C cannot leave this half done."""
        with ThreadPoolExecutor(1, initializer=_hold_back_ctrl_c) as starter:
            starter.submit(self._grow_to, count).result()

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future:
        if not self.started:
            self.start(self.size - 1)
        with self._submitting:
            future = self._executor.submit(func)
        future.add_done_callback(callback)
        return future

    @contextmanager
    def awaited(self) -> Iterator[None]:
        """While the driver has nothing to do but wait for results."""
        began, timer = time.monotonic(), threading.Timer(self._patience, self._start_last)
        if self.started < self.size:
            timer.daemon = True
            timer.start()
        try:
            yield
        finally:
            timer.cancel()
            self._patience -= time.monotonic() - began

    def retrieve_result_callback(self, out: Future) -> Any:
        return out.result()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._closed.set()

    def _start_last(self) -> None:
        with suppress(RuntimeError, OSError):  # the run has ended, or can go on without it
            self.start(self.size)

    def _grow_to(self, count: int) -> None:
        with self._submitting:
            self._executor.run_with(count)
            try:
                self._executor.submit(int)
                self.started = count
            finally:
                self._executor.run_with(self.started)


def _hold_back_ctrl_c() -> None:
    """Workers inherit this thread's mask, which covers them until they can ignore the signal."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # starting it would lift the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _start_worker(driver: int, to_load: Iterable[Callable[[], None]]) -> None:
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
    for load in to_load:
        with suppress(Exception):  # it will fail again, and be reported, in a call that needs it
            load()


def _exit_when_orphaned(driver: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        with suppress(psutil.NoSuchProcess):
            psutil.Process(driver).wait()
    else:
        while os.getppid() == driver:
            time.sleep(0.5)
    os._exit(1)
