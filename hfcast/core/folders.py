"""Where hfcast keeps files between runs."""

import errno
import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    """Returns `HFCAST_CACHE`, or else hfcast's folder in the user's cache.

    It raises `OSError` if there is neither.
    """
    if chosen := os.environ.get("HFCAST_CACHE"):
        return Path(chosen)
    if sys.platform == "darwin":
        return _home() / "Library" / "Caches" / "hfcast"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or _home() / ".cache") / "hfcast"


def is_offline() -> bool:
    """Whether `HFCAST_OFFLINE` forbids downloads, so that only what is on disk can be used."""
    return os.environ.get("HFCAST_OFFLINE", "") not in ("", "0")


def _home() -> Path:
    try:
        return Path.home()
    except RuntimeError:
        raise OSError(errno.ENOENT, "this user has no home folder") from None
