"""Where hfcast keeps files between runs."""

import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    """`HFCAST_CACHE`, or else hfcast's folder in the user's cache."""
    if chosen := os.environ.get("HFCAST_CACHE"):
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "hfcast"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".cache") / "hfcast"
