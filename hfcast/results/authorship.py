"""Tells which files of a results folder are still as hfcast wrote them."""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Iterator
from datetime import datetime
from enum import Enum, auto
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from hfcast.results.file_names import FIGURES_FOLDER, LEDGER_FILE, REPORT_FILE, WORKBOOK_FILE
from hfcast.results.manifest import MANIFEST_FILE

_LONGEST_WRITING = 600  # seconds from a manifest's `created`. A slower run only leaves spare copies
_CLOCK_STEP = 2  # seconds, to which the coarsest file systems round a time
_OWN_WORKBOOK_PART = re.compile(
    r"\[Content_Types\]\.xml|.*\.rels|xl/(workbook|styles|worksheets/sheet\d+)\.xml"
)


class Authorship(Enum):
    """Whether a file that hfcast wrote is intact, has been edited, or cannot be judged."""

    INTACT = auto()
    EDITED = auto()
    UNKNOWN = auto()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_files(manifest: dict[str, Any], folder: Path) -> None:
    """Records in the manifest a digest of each file in the folder, and of the manifest itself."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    manifest["files"] = {path.relative_to(folder).as_posix(): file_digest(path) for path in files}
    seal(manifest)


def seal(manifest: dict[str, Any]) -> None:
    """Brings the manifest's digest of itself up to date."""
    manifest["files"][MANIFEST_FILE] = _manifest_digest(manifest)


def judge_files(manifest: dict[str, Any], folder: Path) -> dict[str, Authorship]:
    """Returns, by path, whether each file that hfcast wrote is intact or has been edited.

    Files that are no longer in the folder are left out.
    """
    if not isinstance(digests := manifest.get("files"), dict):
        return dict(_judge_without_digests(manifest, folder))
    found = {name: file_digest(folder / name) for name in digests if _is_plain(folder / name)}
    found[MANIFEST_FILE] = _manifest_digest(manifest)
    return {name: _intact_if(digest == digests.get(name)) for name, digest in found.items()}


def _manifest_digest(manifest: dict[str, Any]) -> str:
    files = {name: digest for name, digest in manifest["files"].items() if name != MANIFEST_FILE}
    return hashlib.sha256(json.dumps(manifest | {"files": files}).encode()).hexdigest()


def _judge_without_digests(
    manifest: dict[str, Any], folder: Path
) -> Iterator[tuple[str, Authorship]]:
    """Yields whether each file is intact, for an earlier release that recorded no digests.

    It goes by a file's contents where it can, and else by when the file was last changed.
    """
    figures = _figures_in_report(folder)
    yield from ((f"{FIGURES_FOLDER}/{path.name}", Authorship.INTACT) for path in figures)
    if manifest.get("kind") == "forecast" and _is_plain(folder / WORKBOOK_FILE):
        yield WORKBOOK_FILE, _intact_if(_has_only_own_parts(folder / WORKBOOK_FILE))
    if isinstance(ledger := manifest.get("ledger"), dict) and _is_plain(folder / LEDGER_FILE):
        yield LEDGER_FILE, _intact_if(file_digest(folder / LEDGER_FILE) == ledger.get("sha256"))
    # The tables were written before the manifest, and the page straight after its figures.
    ended = (folder / MANIFEST_FILE).stat().st_mtime
    tables = (f"{name}.{manifest.get('table_format')}" for name in manifest.get("tables", ()))
    deadlines = dict.fromkeys([MANIFEST_FILE, *tables], ended)
    if figures:
        deadlines[REPORT_FILE] = max(path.stat().st_mtime for path in figures) + _CLOCK_STEP
    began = _creation_time(manifest) - _CLOCK_STEP
    has_own_times = began <= ended <= began + _LONGEST_WRITING  # copying a folder may reset them
    for name, deadline in deadlines.items():
        if _is_plain(folder / name):
            is_in_time = began <= (folder / name).stat().st_mtime <= deadline
            yield name, _intact_if(is_in_time) if has_own_times else Authorship.UNKNOWN


def _creation_time(manifest: dict[str, Any]) -> float:
    try:
        return datetime.fromisoformat(str(manifest.get("created"))).timestamp()
    except ValueError:
        return float("nan")


def _figures_in_report(folder: Path) -> list[Path]:
    """Returns the figures that hfcast drew, which are those with a copy in the report."""
    page = (folder / REPORT_FILE).read_bytes() if _is_plain(folder / REPORT_FILE) else b""
    shown = set(re.findall(rb'"data:image/png;base64,([^"]+)"', page))
    paths = filter(_is_plain, (folder / FIGURES_FOLDER).glob("*.png"))
    return [path for path in paths if b64encode(path.read_bytes()) in shown]


def _has_only_own_parts(workbook: Path) -> bool:
    """Whether no other program has saved the workbook, which would add parts such as a theme."""
    try:
        with ZipFile(workbook) as archive:
            return all(map(_OWN_WORKBOOK_PART.fullmatch, archive.namelist()))
    except BadZipFile:
        return False


def _is_plain(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _intact_if(is_intact: bool) -> Authorship:
    return Authorship.INTACT if is_intact else Authorship.EDITED
