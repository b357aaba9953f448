"""Runs calls on local processes or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_limits

from hfcast.core.errors import HfcastError
from hfcast.core.garbage import collect_garbage_rarely
from hfcast.models.model import Model
from hfcast.workers.batches import prepare

Result = TypeVar("Result")


class Pool:
    def __init__(self, size: int = 1, is_remote: bool = False) -> None:
        self.size = size
        self.is_remote = is_remote
        self._preparations: list[Iterator[None]] = []
        self._begun: set[str] = set()

    def run(
        self, function: Callable[..., Result], calls: Iterable[Sequence[Any]]
    ) -> Iterator[Result]:
        """Workers begin at once. The results come as they finish, in any order."""
        if self.size == 1 and not self.is_remote:
            return (function(*arguments) for arguments in calls)
        parallel = Parallel(
            n_jobs=max(self.size, 2),  # with 1, joblib would skip a one-worker cluster
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
        )
        return parallel(delayed(_call)(function, list(arguments)) for arguments in calls)

    def begin_compiling(self, models: Iterable[Model]) -> None:
        """One worker compiles each part, and the others later load it from disk."""
        parts = dict.fromkeys(part for model in models for part in model.compiled_parts())
        if new := [(part,) for part in parts if part not in self._begun]:
            self._begun.update(parts)
            self._preparations.append(self.run(prepare, new))

    def begin_importing(self, module: str) -> None:
        """Gives idle local workers a head start on what they will need next."""
        if self.size > 1 and not self.is_remote:
            self._preparations.append(self.run(prepare, [(module,)] * min(self.size, 4)))

    def finish_preparing(self) -> None:
        while self._preparations:
            list(self._preparations.pop())

    def abandon(self) -> None:
        self._preparations.clear()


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

            pool = Pool(stack.enter_context(connect(scheduler)), is_remote=True)
        else:
            start = {"initializer": _start_worker, "initargs": (os.getpid(),)}
            stack.enter_context(parallel_config("loky", inner_max_num_threads=1, **start))
            stack.callback(_stop_workers)
            pool = Pool(jobs or cpu_count())
        stack.callback(pool.abandon)
        try:
            yield pool
        except BrokenExecutor as error:
            raise HfcastError(
                "A worker process was killed, perhaps for lack of memory. "
                "Run again to resume, with fewer --jobs if it recurs."
            ) from error


def _call(function: Callable[..., Result], arguments: list[Any]) -> Result:
    """On Dask, joblib parks a large argument on one worker, which may die. A list is resent."""
    return function(*arguments)


def _start_worker(driver: int) -> None:
    collect_garbage_rarely()
    # Ctrl-C reaches the whole process group. The driver alone answers it, and stops the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Compiled libraries and their subprocesses write past Python's streams.
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    if os.name == "posix":
        os.nice(5)  # every worker waits on the driver, so the driver goes first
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
