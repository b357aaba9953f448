"""Unpacks gzip and zip files, within the size limit."""

import gzip
import zipfile
import zlib
from pathlib import Path
from typing import IO

from hfcast.core import limits
from hfcast.reading.files.table import Source

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".parquet", ".sqlite", ".db", *WORKBOOK_SUFFIXES)
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}


def is_archive(path: Path) -> bool:
    """Whether the file is a zip, other than a workbook."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return not any(
            name in _WORKBOOK_MEMBERS or name.startswith("xl/") for name in archive.namelist()
        )


def tables_in(path: Path, source: Source) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith(_TABLE_SUFFIXES) and not name.startswith("__MACOSX")
        ]
    if not names:
        raise source.error("the archive holds no CSV, Excel or Parquet file.")
    return names


def unpack(path: Path, member: str | None, target: Path, source: Source) -> None:
    """Writes a zip's member to `target`, or with no member a gzip's content."""
    try:
        with _opened(path, member) as packed, target.open("wb") as file:
            while block := packed.read(1 << 22):
                if file.tell() + len(block) > limits.FILE_BYTES:
                    raise source.error(
                        f"it unpacks to over {limits.FILE_BYTES:,} bytes, which is the limit. "
                        "Leave out unused columns, or save it as Parquet."
                    )
                file.write(block)
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise source.error(
            f"cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
        ) from None


def _opened(path: Path, member: str | None) -> IO[bytes] | gzip.GzipFile:
    if member is None:
        return gzip.open(path)
    with zipfile.ZipFile(path) as archive:  # its file stays open for as long as the member does
        return archive.open(member)
