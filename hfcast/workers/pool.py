"""Runs calls on local processes or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_limits

from hfcast.core.errors import HfcastError

Result = TypeVar("Result")


@dataclass(frozen=True)
class Pool:
    size: int
    is_remote: bool = False

    def run(
        self, function: Callable[..., Result], calls: Iterable[Sequence[Any]]
    ) -> Iterator[Result]:
        """Yields each call's result as it finishes, in any order."""
        if self.size == 1 and not self.is_remote:
            yield from (function(*arguments) for arguments in calls)
            return
        parallel = Parallel(
            n_jobs=max(self.size, 2),  # with 1, joblib would skip a one-worker cluster
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
        )
        try:
            yield from parallel(delayed(_call)(function, list(arguments)) for arguments in calls)
        except BrokenExecutor as error:
            raise HfcastError(
                "A worker process was killed, perhaps for lack of memory. "
                "Run again to resume, with fewer --jobs if it recurs."
            ) from error


@contextmanager
def open_pool(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """Workers start with the first call that needs them, and end with the block."""
    with ExitStack() as stack:
        # One BLAS thread here too, so that results do not depend on where a fit ran.
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="joblib")
        if scheduler:
            from hfcast.workers.cluster import connect

            yield Pool(stack.enter_context(connect(scheduler)), is_remote=True)
            return
        stack.enter_context(
            parallel_config(
                backend="loky",
                inner_max_num_threads=1,
                initializer=_start_worker,
                initargs=(os.getpid(),),
            )
        )
        stack.callback(_stop_workers)
        yield Pool(jobs or cpu_count())


def _call(function: Callable[..., Result], arguments: list[Any]) -> Result:
    """On Dask, joblib parks a large argument on one worker, which may die. A list is resent."""
    return function(*arguments)


def _start_worker(driver: int) -> None:
    # Ctrl-C reaches the whole process group. The driver alone answers it, and stops the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Compiled libraries and their subprocesses write past Python's streams.
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    if os.name == "posix":
        threading.Thread(target=_exit_when_orphaned, args=(driver,), daemon=True).start()


def _exit_when_orphaned(driver: int) -> None:
    while os.getppid() == driver:
        time.sleep(0.5)
    os._exit(1)


def _stop_workers() -> None:
    from joblib.externals.loky import reusable_executor

    # The public accessor would start an executor in order to stop it.
    if (executor := getattr(reusable_executor, "_executor", None)) is not None:
        executor.shutdown(wait=True, kill_workers=True)
