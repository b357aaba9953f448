"""Carries the files that a person added or edited into the results folder that replaces theirs."""

import os
import shutil
from collections.abc import Iterator, Mapping
from itertools import chain, count
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from hfcast.core.errors import some_of
from hfcast.results.authorship import Authorship, judge_files
from hfcast.results.file_names import FIGURES_FOLDER, TABLES_FOLDER
from hfcast.results.manifest import find_manifest

_LOCKS = ("~$", ".~lock.")  # of a spreadsheet that has a file open
_MOST_NAMED = 10


def keep_users_files(old: Path, new: Path) -> list[str]:
    """Copies the files that the user added or edited from the `old` results folder to the `new`.

    It returns warnings about the files that are kept under other names.
    """
    manifest = find_manifest(old)
    judged = judge_files(manifest, old) if manifest else {}
    warnings = []
    if moves := list(_carry_over(old, new, Path(), judged)):
        warnings.append(
            "Files that you edited or added are kept under other names, apart from the new "
            f"results: {some_of(moves, _MOST_NAMED)}."
        )
    if unknown := [name for name, verdict in judged.items() if verdict is Authorship.UNKNOWN]:
        name = _free_name(Path("earlier-results.zip"), old, new)
        with ZipFile(
            new / name, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as kept:
            for each in unknown:
                kept.write(old / each, each)
        warnings.append(
            "An earlier release wrote the last results, and their file times do not show whether "
            f"you edited any. They are kept in {name}. If you edited none, delete it."
        )
    return warnings


def _carry_over(
    old: Path, new: Path, within: Path, judged: Mapping[str, Authorship]
) -> Iterator[str]:
    """Copies the user's files in one directory, and yields a phrase for each that is renamed."""
    for entry in sorted((old / within).iterdir()):
        name = place = within / entry.name
        verdict = judged.get(name.as_posix())
        if verdict in (Authorship.INTACT, Authorship.UNKNOWN) or entry.name.startswith(_LOCKS):
            continue
        if name.as_posix() in (FIGURES_FOLDER, TABLES_FOLDER) and _is_directory(entry):
            yield from _carry_over(old, new, name, judged)
            continue
        # Under its own name, an edited file would pass for part of the new results.
        if verdict is Authorship.EDITED or (new / name).exists():
            place = _free_name(name.with_name(f"{name.stem}-yours{name.suffix}"), old, new)
            yield f"{name} as {place}"
        _copy(entry, new / place)


def _free_name(wanted: Path, *folders: Path) -> Path:
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
    return next(
        name
        for name in chain([wanted], numbered)
        if not any(os.path.lexists(folder / name) for folder in folders)
    )


def _copy(source: Path, place: Path) -> None:
    place.parent.mkdir(exist_ok=True)
    if _is_directory(source):
        shutil.copytree(source, place, symlinks=True)
    else:
        shutil.copy2(source, place, follow_symlinks=False)


def _is_directory(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()
