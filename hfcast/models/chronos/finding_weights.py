"""Finds pretrained weights in a folder or on the Hugging Face hub, and names their revision."""

import hashlib
import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hfcast.core.errors import HfcastError, InputError
from hfcast.core.folders import is_offline
from hfcast.core.process_state import quiet_log
from hfcast.core.progress import Listener

_FILES = ["*.json", "*.safetensors"]  # never pickles, which run code as they load


class FoundWeights(NamedTuple):
    folder: Path
    revision: str  # the hub's commit, or the digest of a folder of the user's


def find_weights(name: str, revision: str | None, listener: Listener) -> FoundWeights:
    """The weights of this name or folder. The hub is asked only if they are not on disk yet."""
    folder = _on_disk(name, revision) or _download(name, revision, listener)
    if not _holds_weights(folder):
        raise InputError(
            f"{name}: expected the config.json and the .safetensors file of a Chronos model. "
            "Set `weights` to one, such as amazon/chronos-2."
        )
    return FoundWeights(folder, _digest(folder) if Path(name).is_absolute() else folder.name)


def _on_disk(name: str, revision: str | None) -> Path | None:
    """The user's folder, or the hub's copy if an earlier download was finished."""
    if Path(name).is_absolute():
        return Path(name)
    from huggingface_hub import snapshot_download

    with suppress(OSError, ValueError):
        found = snapshot_download(
            name, revision=revision, allow_patterns=_FILES, local_files_only=True
        )
        if _holds_weights(Path(found)):
            return Path(found)
    return None


def _download(name: str, revision: str | None, listener: Listener) -> Path:
    from huggingface_hub import snapshot_download

    wanted = f"{name} at revision {revision}" if revision else name
    by_hand = "set `weights` to a folder that holds a copy"
    if is_offline():
        raise HfcastError(
            f"The weights {wanted} are not on this machine, and HFCAST_OFFLINE is set. "
            f"Unset it for one run, or {by_hand}."
        )
    task = f"Downloading the weights {name}"
    listener.progress(task, 0, None)
    try:
        with quiet_log("huggingface_hub"):
            found = snapshot_download(
                name, revision=revision, allow_patterns=_FILES, tqdm_class=_meter(task, listener)
            )
    except Exception as error:  # the hub's errors share no class with those of its HTTP client
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise HfcastError(
            f"The weights {wanted} could not be downloaded ({cause}). "
            f"Check the name and the connection, or {by_hand}."
        ) from error
    listener.progress(task, 1, 1)
    return Path(found)


def _meter(task: str, listener: Listener) -> Any:
    """A class of progress bar that tells the listener of the bytes, and prints nothing."""
    from tqdm.auto import tqdm

    class Meter(tqdm):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | {"file": io.StringIO(), "disable": False})

        def update(self, n: float | None = 1) -> None:
            super().update(n)
            if self.unit == "B" and self.n < (self.total or 0):
                listener.progress(task, int(self.n), int(self.total))

    return Meter


def _holds_weights(folder: Path) -> bool:
    try:
        config = json.loads((folder / "config.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    is_chronos = isinstance(config, dict) and any(key.startswith("chronos_") for key in config)
    return is_chronos and any(folder.glob("*.safetensors"))


def _digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _FILES for path in folder.glob(pattern)):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return f"sha256:{digest.hexdigest()[:32]}"
