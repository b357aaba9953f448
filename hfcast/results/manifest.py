"""`run.json`, by which a results folder describes itself."""

import json
import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hfcast.core.errors import InputError
from hfcast.version import __version__
from hfcast.workers.cache_entries import library_version

MANIFEST_FILE = "run.json"
FORMAT_VERSION = 1
_LIBRARIES = (
    *("numpy", "pandas", "scipy", "numba", "statsmodels", "pmdarima", "prophet", "joblib"),
    *("scikit-learn", "holidays"),
)
_REQUIRED = ("kind", "name", "table_format", "tables", "warnings")


def installed_versions(others: Iterable[str] = ()) -> dict[str, str | None]:
    """Returns the versions of hfcast, Python, the libraries that every run uses, and `others`."""
    versions = {"hfcast": __version__, "python": platform.python_version()}
    return versions | {name: library_version(name) for name in (*_LIBRARIES, *others)}


def new_manifest(kind: str, name: str, table_format: str = "csv", **entries: Any) -> dict[str, Any]:
    return {
        "program": "hfcast",
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "name": name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": installed_versions(),
        "table_format": table_format,
        **entries,
    }


def write_manifest(manifest: dict[str, Any], folder: Path) -> None:
    text = json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / MANIFEST_FILE).write_text(text + "\n", encoding="utf-8")


def find_manifest(folder: Path) -> dict[str, Any] | None:
    """Returns the folder's manifest, or None unless hfcast wrote it."""
    try:
        manifest = json.loads((folder / MANIFEST_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and manifest.get("program") == "hfcast" else None


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = find_manifest(folder)
    if manifest is None:
        raise InputError(
            f"{folder}: not a results folder, as it has no {MANIFEST_FILE} by hfcast. "
            "Name one that `hfcast run` wrote."
        )
    version = manifest.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: its format version is {version}, and this hfcast reads up to "
            f"{FORMAT_VERSION}. Upgrade hfcast."
        )
    if missing := [key for key in _REQUIRED if key not in manifest]:
        raise InputError(
            f"{folder / MANIFEST_FILE}: '{missing[0]}' is missing. Run its config again."
        )
    return manifest
