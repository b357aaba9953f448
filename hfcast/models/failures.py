"""Which failures of a fit cost one series its model, and which stop the run."""

import errno
import traceback
from pathlib import Path

import numpy as np

from hfcast.core.errors import HfcastError, chain_of
from hfcast.core.interrupts import raise_any_interrupt
from hfcast.models.model import FitError, Model, is_built_in

_PACKAGE = Path(__file__).parent.parent
_FITTING_LIBRARIES = {"pmdarima", "prophet", "scipy", "sklearn", "statsmodels"}
_FAILING_MACHINE = {errno.EDQUOT, errno.EIO, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOSPC}


class UnexplainedError(FitError):
    """A failure that the data may not have caused. The series falls back, and is not cached."""


class FitStoppedError(HfcastError):
    """A fault of the machine or of hfcast, which stops the run instead of causing a fallback."""


def refusal(model: Model, error: Exception) -> FitError:
    """Converts an error from a fit into a `FitError` that says why the series must fall back.

    It raises instead if the fault lies with the machine or with hfcast.
    """
    raise_any_interrupt(error)
    if isinstance(error, MemoryError | FitStoppedError):
        raise error
    if isinstance(error, FitError):
        kind = UnexplainedError if isinstance(error, UnexplainedError) else FitError
        return kind(_summary(error))
    # A model from outside hfcast has always been free to refuse a series with any error.
    if _is_of_the_machine(error) or (is_built_in(model) and not _is_numerical(error)):
        raise stoppage(model.label, error) from error
    return UnexplainedError(f"{type(error).__name__}: {_summary(error)}")


def stoppage(subject: str, error: Exception) -> FitStoppedError:
    """The error that ends the run, with the likely cure."""
    what = f"{type(error).__name__}: {_summary(error)}"
    if isinstance(error, ImportError):
        cure = "Install or reinstall the package that it names."
    elif isinstance(error, OSError):
        cure = "Check the machine's free space, memory and permissions, and run again to resume."
    else:
        frames = traceback.extract_tb(error.__traceback__)
        *_, last = (frame for frame in frames if _PACKAGE in Path(frame.filename).parents)
        what += f", at {Path(last.filename).name}, line {last.lineno}"
        cure = "This is a bug: please report it. Until then, leave that model out."
    return FitStoppedError(f"{subject} failed, and not because of the data ({what}). {cure}")


def _is_of_the_machine(error: Exception) -> bool:
    return isinstance(error, ImportError | SystemError) or any(
        isinstance(link, OSError) and link.errno in _FAILING_MACHINE for link in chain_of(error)
    )


def _is_numerical(error: Exception) -> bool:
    """Whether an error comes from failed arithmetic, or from a library that rejects the series."""
    if isinstance(error, ArithmeticError | np.linalg.LinAlgError):
        return True
    frames = traceback.walk_tb(error.__traceback__)
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    in_library = any(module.partition(".")[0] in _FITTING_LIBRARIES for module in modules)
    return in_library and isinstance(error, ValueError | IndexError)


def _summary(error: Exception) -> str:
    return " ".join(str(error).split())[:200]
