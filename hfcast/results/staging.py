"""Makes a results folder appear whole or not at all."""

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hfcast.core.errors import HfcastError, InputError
from hfcast.results.manifest import MANIFEST_FILE, find_manifest

FIGURES_FOLDER = "figures"
REPORT_FILE = "report.html"
WORKBOOK_FILE = "forecasts.xlsx"


@contextmanager
def staged(target: Path, kind: str) -> Iterator[Path]:
    """Yields an empty folder, which takes the target's place if the block ends well.

    It is made first, so that an unwritable place is refused before any work.
    """
    shown, target = target, target.resolve()
    staging = _sibling(target, "new", os.getpid())
    try:
        _tidy_after_killed_runs(target)
        _check_replaceable(target, shown, kind)
        staging.mkdir(parents=True)
    except OSError as error:
        raise InputError(
            f"{shown}: cannot write there ({error.strerror}). Choose another place with --out."
        ) from error
    try:
        yield staging
        _check_replaceable(target, shown, kind)
        _swap(staging, target)
    except OSError as error:
        raise HfcastError(
            f"{shown}: could not be written ({error.strerror or error}). Earlier results are "
            "intact. Free some space, close its open files, or choose another place with --out."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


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


def _swap(staging: Path, target: Path) -> None:
    if not target.exists():
        staging.rename(target)
        return
    _carry_over_additions(target, staging)
    previous = _sibling(target, "old", os.getpid())
    try:
        target.rename(previous)
        staging.rename(target)
    finally:
        if not target.exists():
            previous.rename(target)
        shutil.rmtree(previous, ignore_errors=True)


def _carry_over_additions(target: Path, staging: Path) -> None:
    """Files that a person added to the old folder, such as notes, are kept."""
    manifest = find_manifest(target) or {}
    ours = {MANIFEST_FILE, FIGURES_FOLDER, REPORT_FILE, WORKBOOK_FILE}
    ours |= {f"{name}.{manifest.get('table_format')}" for name in manifest.get("tables", ())}
    for entry in target.iterdir():
        if entry.name not in ours and not (staging / entry.name).exists():
            if entry.is_dir():
                shutil.copytree(entry, staging / entry.name, symlinks=True)
            else:
                shutil.copy2(entry, staging / entry.name, follow_symlinks=False)


def _tidy_after_killed_runs(target: Path) -> None:
    escaped = target.with_name(glob.escape(target.name))
    for role in ("old", "new"):
        for leftover in target.parent.glob(_sibling(escaped, role, "*").name):
            if _is_running(leftover.name.rpartition("-")[2]):
                continue
            if role == "old" and not target.exists():
                leftover.rename(target)
            else:
                shutil.rmtree(leftover, ignore_errors=True)


def _is_running(process: str) -> bool:
    if process == str(os.getpid()):
        return False  # in a container, every run may have the same number
    if os.name != "posix" or not process.isdecimal():
        return True
    try:
        os.kill(int(process), 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
