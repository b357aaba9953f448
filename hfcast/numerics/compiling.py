"""How numerical kernels are compiled and cached.

Fast-math stays off, so that fresh and cached code round alike.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import __version__ as numba_version
from numba import njit, typeof
from numpy.typing import ArrayLike

from hfcast.core.arrays import FloatArray
from hfcast.core.interrupts import raise_any_interrupt

Function = TypeVar("Function", bound=Callable[..., Any])
_jit = partial(njit, error_model="numpy", no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """Compiles a function that only compiled code may call. It is cached within its callers."""
    return cast(Function, _jit(no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """Compiles a kernel that is pasted into its callers, for inner loops and function arguments."""
    return cast(Function, _jit(inline="always")(function))


def entry_point(function: Function) -> Function:
    """Compiles a function that Python calls, and keeps the machine code on disk where it can.

    It releases the interpreter's lock, so that another thread can answer Ctrl-C.
    """
    # numba watches only this function's file, and would keep stale copies of the kernels that it
    # calls. It names its files after the function, so a name that follows them all prevents that.
    folder = Path(inspect.getfile(function)).parent
    function.__qualname__ += "_" + _kernel_digest(folder)
    jit = partial(_jit, nogil=True)
    compiled = uncached = jit()(function)
    if uncached is function:  # under NUMBA_DISABLE_JIT
        return function
    if _has_a_place_to_cache(folder):
        with suppress(RuntimeError):  # numba can write to none of them
            compiled = jit(cache=True)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        try:
            return compiled(*arguments)
        except Exception as error:
            raise_any_interrupt(error)
            types = tuple(map(typeof, arguments))
            if compiled is uncached or not _is_cache_failure(error, compiled, types):
                raise
        try:
            if types not in compiled.signatures:
                compiled.recompile()  # which starts the damaged cache afresh
            return compiled(*arguments)
        except OSError:
            compiled = uncached
            return compiled(*arguments)

    return cast(Function, call)


def _has_a_place_to_cache(folder: Path) -> bool:
    """Whether numba has a proper folder for its cache.

    With no home, numba would make a folder named ~ wherever the user is working.
    """
    is_named = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    has_home = os.path.expanduser("~") != "~"  # noqa: PTH111
    return bool(is_named) or has_home or os.access(folder / "__pycache__", os.W_OK)


def _is_cache_failure(error: Exception, compiled: Any, types: tuple[Any, ...]) -> bool:
    """Whether the code failed to load or to be saved, as opposed to failing as it ran."""
    return isinstance(error, OSError) or types not in compiled.signatures


def plain(values: ArrayLike) -> FloatArray:
    """Returns a writable, contiguous copy in doubles.

    Any other kind of array would compile anew.
    """
    return np.array(values, dtype=np.float64, order="C")


@cache
def _kernel_digest(folder: Path) -> str:
    """Hashes numba's version, and the compiled code in this folder and in the shared one."""
    paths = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(folder.glob("*.py"))]
    marks = (b"@kernel", b"@inlined", b"@entry_point")
    kernels = (text for text in map(Path.read_bytes, paths) if any(mark in text for mark in marks))
    return hashlib.sha256(b"".join([numba_version.encode(), *kernels])).hexdigest()[:12]
