"""Opens a file of any supported format as sheets. A text file is one, as is each in a zip."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hfcast.core import limits
from hfcast.core.errors import InputError, suggest
from hfcast.core.progress import Listener
from hfcast.reading.files.archives import GZIP, ZIP, is_archive, tables_in, unpack
from hfcast.reading.files.delimited import read_delimited
from hfcast.reading.files.frames import read_parquet
from hfcast.reading.files.table import SheetCells, Source, Table
from hfcast.reading.files.workbooks import WorkbookFile
from hfcast.reading.reading_options import ReadingOptions

_XLS = b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    name: str
    read: Callable[[], SheetCells | Table]  # reads once, however often it is called
    is_visible: bool = True


def files_matching(path: Path) -> list[Path]:
    """The file itself, or else those that its name fits as a pattern."""
    if path.exists():
        return [path]
    if found := sorted(path.parent.glob(path.name)):
        # Excel keeps a lock file beside an open workbook.
        return [file for file in found if not file.name.startswith(("~$", "."))] or found
    others = [other.name for other in path.parent.glob(f"*{path.suffix}")]
    hint = suggest(path.name, sorted(others)) if others else ""
    raise InputError(f"{path}: there is no such file. {hint}".strip())


@contextmanager
def open_sheets(
    path: Path, options: ReadingOptions, listener: Listener | None = None
) -> Iterator[list[Sheet]]:
    """The format is told from the content."""
    if not path.is_file():
        raise InputError(f"{path}: this is not a file.")
    try:
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise InputError(
                f"{path}: the file has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}. "
                "Leave out unused columns, or save it as Parquet."
            )
        with ExitStack() as stack:
            yield _unpacked_sheets(path, options, listener or Listener(), stack)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from None


def _unpacked_sheets(
    path: Path, options: ReadingOptions, listener: Listener, stack: ExitStack
) -> list[Sheet]:
    def unpacked(member: str | None) -> list[Sheet]:
        target = Path(stack.enter_context(TemporaryDirectory())) / "table"
        unpack(path, member, target, Source(path.name))
        return _sheets(target, f"{path.name}, {member}" if member else path.name, options, listener)

    def first_sheet(member: str) -> SheetCells | Table:
        return unpacked(member)[0].read()

    if _signature(path).startswith(GZIP):
        return unpacked(None)
    if _signature(path) != ZIP or not is_archive(path):
        return _sheets(path, path.name, options, listener)
    members = tables_in(path, Source(path.name))
    if len(members) == 1:
        return unpacked(members[0])
    return [Sheet(member, cache(partial(first_sheet, member))) for member in members]


def _sheets(path: Path, name: str, options: ReadingOptions, listener: Listener) -> list[Sheet]:
    signature = _signature(path)
    if signature == b"PAR1":
        return [Sheet("", cache(partial(read_parquet, path, Source(name), listener)))]
    if signature not in (ZIP, _XLS):
        return [Sheet("", cache(partial(read_delimited, path, name, options, listener)))]
    book = WorkbookFile(path, Source(name))
    return [
        Sheet(sheet, cache(partial(book.cells, sheet)), is_visible)
        for sheet, is_visible in book.is_visible.items()
    ]


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)
