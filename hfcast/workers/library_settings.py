"""The settings of other libraries that a run needs, and that it puts back afterwards."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from threadpoolctl import ThreadpoolController

from hfcast.core.process_state import SharedChange


@contextmanager
def library_settings() -> Iterator[None]:
    """Limits BLAS to one thread, so that results do not depend on where a fit ran.

    Some builds have one limit for the whole process, and others have one for each thread.
    """
    with _process_wide as libraries, libraries.limit(limits=1):
        yield


@SharedChange
@contextmanager
def _process_wide() -> Iterator[ThreadpoolController]:
    """Limits BLAS to one thread in the whole process, and yields the libraries' controller.

    The controller is yielded for reuse, since finding the libraries is slow.
    """
    # SciPy has a BLAS of its own, which must be loaded to be limited. On a busy machine, its
    # threads would spin while they wait for each other, and slow a fit down fifty times.
    import_module("scipy.linalg")
    libraries, is_set, is_over = ThreadpoolController(), threading.Event(), threading.Event()

    def hold_limit() -> None:
        with libraries.limit(limits=1):
            is_set.set()
            is_over.wait()

    # Only the thread that set a limit may lift it, and the last run to end may be in any thread.
    holder = threading.Thread(target=hold_limit, daemon=True)
    holder.start()
    try:
        is_set.wait()
        with warnings.catch_warnings():
            # loky warns when it replaces a worker that a large fit has swollen, which does no harm.
            warnings.filterwarnings("ignore", module="joblib|loky")
            yield libraries
    finally:
        is_over.set()
        holder.join()
