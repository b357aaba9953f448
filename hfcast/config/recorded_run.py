"""Reads the `run.json` of an earlier run in place of a config, so as to repeat it."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from hfcast.core.errors import InputError


class RecordedRun(NamedTuple):
    folder: Path
    manifest: dict[str, Any]

    @property
    def name(self) -> str:
        """The name of the run's config. It names a folder, and so can hold no path."""
        name, kind = str(self.manifest.get("name")), self.manifest.get("kind")
        name = name if kind == "run" else name.removesuffix(f"-{kind}")
        return Path(name).name.lstrip(".") or "repeat"


def recorded_run(path: Path) -> RecordedRun | None:
    """Reads a `run.json`, or returns None unless hfcast wrote the file.

    A config in JSON is then read as any other is.
    """
    if path.suffix.lower() != ".json":
        return None
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(manifest, dict) or manifest.get("program") != "hfcast":
        return None
    if not isinstance(manifest.get("config"), dict):
        raise InputError(
            f"{path}: it records no config, as that of a comparison does not. "
            "Name the run.json of one of the runs."
        )
    return RecordedRun(path.absolute().parent, manifest)
