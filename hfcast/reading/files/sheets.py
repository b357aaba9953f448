"""Opens any source as sheets. A text file is one, as is each in a zip, and a database's result."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hfcast.core import limits
from hfcast.core.errors import InputError, suggest
from hfcast.core.progress import Listener
from hfcast.reading.databases.server import read_server
from hfcast.reading.databases.sqlite_file import SQLITE, read_sqlite
from hfcast.reading.files.archives import (
    GZIP,
    WORKBOOK_SUFFIXES,
    ZIP,
    is_archive,
    tables_in,
    unpack,
)
from hfcast.reading.files.delimited import read_delimited
from hfcast.reading.files.frames import is_parquet, read_parquet, read_parquet_folder
from hfcast.reading.files.table import SheetCells, Source, Table
from hfcast.reading.files.workbooks import WorkbookFile
from hfcast.reading.reading_options import ReadingOptions

_XLS = b"\xd0\xcf\x11\xe0"
_STARS = re.compile(r"\*+")


class Sheet(NamedTuple):
    name: str
    read: Callable[[], SheetCells | Table]  # reads once, however often it is called
    is_visible: bool = True
    member: str = ""  # its file, in a zip of several


def files_matching(path: Path) -> list[Path]:
    """Returns the file itself, or else those that its path fits as a pattern."""
    if path.exists():
        return [path]
    folder = next(parent for parent in (*path.parents, Path()) if parent.exists())
    # Two stars mean "at any depth", which only a whole folder's name can say.
    *folders, name = path.relative_to(folder).parts
    parts = [each if each == "**" else _STARS.sub("*", each) for each in folders]
    if found := sorted(folder.glob("/".join([*parts, _STARS.sub("*", name)]))):
        # Excel keeps a lock file beside an open workbook.
        return [file for file in found if not file.name.startswith(("~$", "."))] or found
    others = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
    hint = suggest(path.name, sorted(others)) if others else ""
    raise InputError(f"{path}: there is no such file. {hint}".strip())


@contextmanager
def open_sheets(
    path: Path | None, options: ReadingOptions, listener: Listener | None = None
) -> Iterator[list[Sheet]]:
    """Opens a file as sheets, telling its format from the content.

    With no path, the one sheet is a server's result.
    """
    listener = listener or Listener()
    if path is None:
        assert options.sql
        yield _one_sheet(read_server, options.sql, listener)
        return
    try:
        with ExitStack() as stack:
            yield _unpacked_sheets(path, options, listener, stack)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from None


def _unpacked_sheets(
    path: Path, options: ReadingOptions, listener: Listener, stack: ExitStack
) -> list[Sheet]:
    def unpacked(member: str | None) -> list[Sheet]:
        target = Path(stack.enter_context(TemporaryDirectory())) / "table"
        unpack(path, member, target, Source(path.name))
        return _sheets(target, f"{path.name}, {member}" if member else path.name, options, listener)

    def sheets_of(member: str) -> list[Sheet]:
        if member.lower().endswith(WORKBOOK_SUFFIXES):
            with suppress(InputError):  # a damaged workbook matters only if it is read
                return _within(member, unpacked(member))
        return [Sheet(member, cache(lambda: unpacked(member)[0].read()), member=member)]

    if path.is_dir():
        return _one_sheet(read_parquet_folder, path, Source(path.name), listener)
    _check_size(path)
    if _signature(path).startswith(GZIP):
        return unpacked(None)
    if not _signature(path).startswith(ZIP) or not is_archive(path):
        return _sheets(path, path.name, options, listener)
    members = tables_in(path, Source(path.name))
    if len(members) == 1:
        return unpacked(members[0])
    return [sheet for member in members for sheet in sheets_of(member)]


def _within(member: str, sheets: list[Sheet]) -> list[Sheet]:
    """Returns a zipped workbook's sheets, named `book.xlsx/Sales` if it has several."""
    if len(sheets) == 1:
        return [sheets[0]._replace(name=member, member=member)]
    return [sheet._replace(name=f"{member}/{sheet.name}", member=member) for sheet in sheets]


def _check_size(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: this is not a file.")
    size = path.stat().st_size
    if size > limits.FILE_BYTES and _signature(path) != SQLITE:
        raise InputError(
            f"{path}: the file has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}. "
            "Leave out unused columns, or save it as Parquet."
        )


def _sheets(path: Path, name: str, options: ReadingOptions, listener: Listener) -> list[Sheet]:
    signature = _signature(path)
    if signature == SQLITE:
        return _one_sheet(read_sqlite, path, options.sql, Source(name), listener)
    if options.sql:
        raise InputError(f"{name}: this is not a SQLite file, so leave out data.sql.")
    if is_parquet(path):
        return _one_sheet(read_parquet, path, Source(name), listener)
    if not signature.startswith((ZIP, _XLS)):
        return _one_sheet(read_delimited, path, name, options, listener)
    book = WorkbookFile(path, Source(name))
    return [
        Sheet(sheet, cache(partial(book.cells, sheet)), is_visible)
        for sheet, is_visible in book.is_visible.items()
    ]


def _one_sheet(read: Callable[..., SheetCells | Table], *arguments: object) -> list[Sheet]:
    return [Sheet("", cache(partial(read, *arguments)))]


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(SQLITE))
