"""Makes a results folder appear whole or not at all."""

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hfcast.core.errors import HfcastError, InputError
from hfcast.core.progress import Listener
from hfcast.results.authorship import seal
from hfcast.results.manifest import MANIFEST_FILE, find_manifest, write_manifest
from hfcast.results.users_files import keep_users_files

_KEPT = ".new-"  # between a folder's name and a number, for results that could not take its place


@contextmanager
def staged(target: Path, kind: str, manifest: dict[str, Any], listener: Listener) -> Iterator[Path]:
    """Yields an empty folder, which takes the target's place if the block ends well.

    It is made first, so that an unwritable place is refused before any work. Until the block ends,
    any other run into the same target waits. The block fills in `manifest`, which then gains a
    warning if any of the user's files are kept under other names.
    """
    shown, target = target, target.resolve()
    staging = _sibling(target, "new", os.getpid())
    with ExitStack() as stack:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(target, shown, listener))
            _tidy_after_killed_runs(target)
            _check_replaceable(target, shown, kind)
            staging.mkdir()
        except OSError as error:
            raise InputError(
                f"{shown}: cannot write there ({error.strerror}). Choose another place with --out."
            ) from error
        yield stack.enter_context(_replacing(staging, target, shown, manifest))


@contextmanager
def _locked(target: Path, shown: Path, listener: Listener) -> Iterator[None]:
    """Holds the target's lock, waiting for it if need be. The system frees that of a killed run."""
    path = target.with_name(f".{target.name}.hfcast-lock")
    lock = FileLock(path)
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        listener.progress(f"Waiting for another run into {shown} to end", 0, None)
        held = lock.acquire()
    with held:
        try:
            yield
        finally:
            # Delete it while it is held, so that a run waiting on this file makes a new one.
            with suppress(OSError):
                path.unlink()


@contextmanager
def _replacing(
    staging: Path, target: Path, shown: Path, manifest: dict[str, Any]
) -> Iterator[Path]:
    try:
        yield staging
        _check_replaceable(target, shown, manifest["kind"])
        try:
            _swap(staging, target, manifest)
        except OSError as error:
            raise HfcastError(
                f"{shown}: could not be replaced ({error.strerror or error}), perhaps because a "
                f"file in it is open. It is as it was, and the new results are in "
                f"{_keep_beside(staging, target)}. Use them there, or close the file and run again."
            ) from error
    except OSError as error:
        raise HfcastError(
            f"{shown}: could not be written ({error.strerror or error}). Earlier results are "
            "intact. Free some space, or choose another place with --out."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def latest_results(target: Path, kind: str) -> Path | None:
    """Returns the newest results folder of this kind for the target, or None if there is none.

    That is the target itself, or a folder beside it with results that could not replace it.
    """
    target = target.resolve()
    ages = {
        folder: (str(manifest.get("created")), (folder / MANIFEST_FILE).stat().st_mtime_ns)
        for folder in (target, *target.parent.glob(f"{glob.escape(target.name)}{_KEPT}*"))
        if (manifest := find_manifest(folder)) and manifest.get("kind") == kind
    }
    return max(ages, key=ages.__getitem__, default=None)


def _keep_beside(staging: Path, target: Path) -> Path:
    places = (target.with_name(f"{target.name}{_KEPT}{number}") for number in count(1))
    return Path(shutil.move(staging, next(place for place in places if not place.exists())))


def _sibling(target: Path, role: str, process: int | str) -> Path:
    return target.with_name(f".{target.name}.hfcast-{role}-{process}")


def _check_replaceable(target: Path, shown: Path, kind: str) -> None:
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return
    manifest = find_manifest(target)
    if manifest is None or manifest.get("kind") != kind:
        writer = f"`hfcast {kind}`" if manifest else "hfcast"
        raise InputError(
            f"{shown} exists and {writer} did not write it, so it is left alone. "
            "Move it, or choose another place with --out."
        )


def _swap(staging: Path, target: Path, manifest: dict[str, Any]) -> None:
    if not target.exists():
        staging.rename(target)
        return
    # This comes last, since a person may save a file while the run is under way.
    if warnings := keep_users_files(target, staging):
        manifest["warnings"] += warnings
        seal(manifest)
        write_manifest(manifest, staging)
    previous = _sibling(target, "old", os.getpid())
    try:
        target.rename(previous)
        staging.rename(target)
    finally:
        if not target.exists():
            previous.rename(target)
        shutil.rmtree(previous, ignore_errors=True)


def _tidy_after_killed_runs(target: Path) -> None:
    escaped = target.with_name(glob.escape(target.name))
    for role in ("old", "new"):
        for leftover in target.parent.glob(_sibling(escaped, role, "*").name):
            if role == "old" and not target.exists():
                leftover.rename(target)
            else:
                shutil.rmtree(leftover, ignore_errors=True)
