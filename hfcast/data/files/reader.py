"""Reads a file of any supported format as a table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from hfcast.core import limits
from hfcast.core.errors import InputError, some_of, suggest
from hfcast.data.files.delimited import read_delimited, too_many_fields
from hfcast.data.files.frames import read_parquet
from hfcast.data.files.header import HEAD_ROWS, head_of, split_header
from hfcast.data.files.table import Column, Source, Table, folded, is_blank
from hfcast.data.files.workbooks import read_sheets
from hfcast.data.reading_options import ReadingOptions

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, options: ReadingOptions, wanted: Sequence[str] = ()) -> Table:
    """The format is told from the content. `wanted` names help to find the sheet and header."""
    try:
        _check_file(path)
        with path.open("rb") as file:
            signature = file.read(4)
        if signature == b"PAR1":
            return read_parquet(path)
        if signature in WORKBOOK_SIGNATURES:
            return _from_workbook(path, options, wanted)
        return _from_text(path, options, wanted)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from None


def _check_file(path: Path) -> None:
    if not path.exists():
        others = [other.name for other in path.parent.glob(f"*{path.suffix}")]
        hint = suggest(path.name, sorted(others)) if others else ""
        raise InputError(f"{path}: there is no such file. {hint}".strip())
    if not path.is_file():
        raise InputError(f"{path}: this is not a file.")
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise InputError(
            f"{path}: the file has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}. "
            "Leave out unused columns, or save it as Parquet."
        )


def _from_text(path: Path, options: ReadingOptions, wanted: Sequence[str]) -> Table:
    source, columns, widths = read_delimited(path, options)
    table, header_lines = split_header(source, columns, options.header, wanted)
    width = max(widths[line - 1] for line in header_lines if line <= len(widths))
    for column in table.columns[width:]:
        # A cell out here means that an unquoted delimiter has shifted its row.
        if (filled := np.flatnonzero(~is_blank(column))).size:
            raise too_many_fields(source, table.lines[filled[0]])
    return Table(source, table.headers[:width], table.columns[:width], table.lines)


def _from_workbook(path: Path, options: ReadingOptions, wanted: Sequence[str]) -> Table:
    """The first sheet that has the wanted columns, or else the first that has any table."""
    tables, faults = [], []
    sheets = read_sheets(path, options.sheet, Source(path.name))
    for name, columns in sheets:
        unasked = name and options.sheet is None
        source = Source(f"{path.name}, sheet '{name}'" if unasked else path.name)
        try:
            tables.append(split_header(source, columns, options.header, wanted)[0])
        except InputError as fault:
            faults.append(fault)
            continue
        fits = len(tables[-1].lines) > 3 and all(map(tables[-1].matches, wanted))
        if fits and (alike := _sheets_like(tables[-1], sheets)):
            source.warn(
                f"only this sheet is read, though the same columns are on {some_of(alike, 12)}. "
                "To use them all, copy their rows into one sheet; to choose one, set data.sheet."
            )
        elif unasked:
            source.warn("only this sheet is read. To choose another, set data.sheet.")
        if fits:
            return tables[-1]
    if not tables:
        raise faults[0] if faults else InputError(f"{path.name}: there is no visible sheet.")
    return max(tables, key=lambda table: sum(bool(table.matches(name)) for name in wanted))


def _sheets_like(table: Table, sheets: Iterator[tuple[str, list[Column]]]) -> list[str]:
    """The sheets that have the table's fullest header line among their first rows."""
    lines = (set(map(folded, line)) - {""} for line in zip(*table.headers, strict=True))
    labels = max(lines, key=len)
    alike = []
    with suppress(InputError):  # a sheet that is not used need not be readable
        for name, columns in sheets:
            if any(labels <= set(map(folded, row)) for row in head_of(columns, HEAD_ROWS)):
                alike.append(f"'{name}'")
    return alike
