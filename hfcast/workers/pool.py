"""Runs calls on local processes or on a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config

from hfcast.core.errors import HfcastError
from hfcast.core.interrupts import raise_any_interrupt
from hfcast.models.model import Model
from hfcast.workers.batches import prepare
from hfcast.workers.library_settings import library_settings
from hfcast.workers.local_workers import LocalWorkers

Result = TypeVar("Result")

_CUT_SHORT = ("EOFError", "OSError: got end of file")  # a worker died while it sent a result


class Pool:
    def __init__(self, size: int = 1, backend: LocalWorkers | str | None = None) -> None:
        """Sets up a pool on a joblib `backend`. With none, the calls run in this process."""
        self.size = size
        self.is_remote = backend == "dask"
        self._backend = backend
        self._preparations: list[Iterator[None]] = []
        self._begun: set[str] = set()

    def run(
        self, function: Callable[..., Result], calls: Iterable[Sequence[Any]]
    ) -> Iterator[Result]:
        """Calls `function` with each list of arguments, and yields the results as they finish.

        Workers start at once, and finish in any order. With no backend, each call waits until its
        result is asked for.
        """
        if self._backend is None:
            return (function(*arguments) for arguments in calls)
        with parallel_config(backend=self._backend):
            parallel = Parallel(
                n_jobs=max(self.size, 2),  # with 1, joblib would skip a one-worker cluster
                return_as="generator_unordered",
                batch_size=1,
            )
        return parallel(delayed(_call)(function, list(arguments)) for arguments in calls)

    def threads(self) -> "Pool":
        """A pool of threads in this process, for work that shares much memory and frees the GIL."""
        size = cpu_count() if self.is_remote else self.size
        return Pool(size, "threading") if size > 1 else Pool()

    def begin_compiling(self, models: Iterable[Model]) -> None:
        """Starts compiling the models' code, with one worker for each part of it.

        The other workers later load it from disk.
        """
        parts = {part for model in models for part in model.compiled_parts()}
        # Sorting puts ARIMA first, which helps: it compiles for as long as all the rest.
        if new := [(part,) for part in sorted(parts) if part not in self._begun]:
            self._begun.update(parts)
            self._preparations.append(self.run(prepare, new))

    def begin_importing(self, module: str) -> None:
        """Starts importing a module in the local workers, so that it is ready when needed."""
        if isinstance(self._backend, LocalWorkers):
            self._preparations.append(self.run(prepare, [(module,)] * min(self.size, 4)))

    def finish_preparing(self) -> None:
        while self._preparations:
            list(self._preparations.pop())

    def abandon(self) -> None:
        self._preparations.clear()


@contextmanager
def open_pool(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """Yields a pool whose workers start with the first call that needs them."""
    with ExitStack() as stack:
        stack.enter_context(library_settings())
        if scheduler:
            from hfcast.workers.cluster import connect

            pool = Pool(stack.enter_context(connect(scheduler)), "dask")
        else:
            pool = _local_pool(jobs or cpu_count(), stack)
        stack.callback(pool.abandon)
        try:
            yield pool
        except BrokenExecutor as error:
            raise HfcastError(_why_broken(error)) from error
        except Exception as error:
            raise_any_interrupt(error)
            raise


def _local_pool(size: int, stack: ExitStack) -> Pool:
    """Returns a pool of processes, or one that runs in this process where none can be made.

    A daemon may have no children, and some sandboxes have no semaphores.
    """
    if size > 1 and not multiprocessing.current_process().daemon:
        with suppress(OSError, NotImplementedError):
            workers = stack.enter_context(closing(LocalWorkers(size)))
            return Pool(workers.size, workers)
    return Pool()


def _why_broken(error: BrokenExecutor) -> str:
    cause = str(error.__cause__ or "").strip('"\n').rpartition("\n")[2]  # of a traceback
    if cause and not cause.startswith(_CUT_SHORT):
        return f"A model could not be sent to a worker process ({cause}). Run with one job."
    return (
        "A worker process was killed, perhaps for lack of memory. "
        "Run again to resume, with fewer --jobs if it recurs."
    )


def _call(function: Callable[..., Result], arguments: list[Any]) -> Result:
    """Calls a function with a list of arguments, which Dask sends again if a worker dies.

    joblib would park a large bare argument on one worker, and lose it with that worker.
    """
    return function(*arguments)
