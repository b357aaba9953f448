"""How numerical kernels are compiled and cached.

Fast-math stays off, so that fresh and cached code round alike.
"""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numpy.typing import ArrayLike

from hfcast.core.arrays import FloatArray

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiles a function that only compiled code may call. It is cached within its callers."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, for inner loops and for function arguments."""
    return cast(Function, njit(error_model="numpy", inline="always")(function))


def entry_point(function: Function) -> Function:
    """Compiles a function that Python calls, and keeps the machine code on disk."""
    dispatcher: Any = njit(error_model="numpy", cache=True)(function)
    if hasattr(dispatcher, "_cache"):  # absent under NUMBA_DISABLE_JIT
        dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


def plain(values: ArrayLike) -> FloatArray:
    """A writable, contiguous copy in doubles. Any other kind of array would compile anew."""
    return np.array(values, dtype=np.float64, order="C")


class _KernelCache(FunctionCache):
    """numba watches only an entry point's own file, and would keep stale copies of its kernels."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        folders = (Path(__file__).parent, Path(inspect.getfile(self._py_func)).parent)
        return (*super()._index_key(signature, codegen), *map(_kernel_digest, folders))


@cache
def _kernel_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    marks = (b"@kernel", b"@inlined")
    kernels = (source for source in sources if any(mark in source for mark in marks))
    return hashlib.sha256(b"".join(kernels)).hexdigest()
