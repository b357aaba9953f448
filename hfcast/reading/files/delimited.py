"""Reads the cells of a CSV or TSV file."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfcast.core.arrays import IntArray
from hfcast.core.errors import InputError
from hfcast.core.process_state import ignored_warnings
from hfcast.core.progress import Listener
from hfcast.reading.files.encoding import find_encoding
from hfcast.reading.files.header import HEAD_ROWS
from hfcast.reading.files.table import Column, SheetCells, Source, combine, stacked
from hfcast.reading.reading_options import ReadingOptions

_CHUNK_BYTES = 1 << 26
_FIRST_CELL_BYTES = 32  # the room first tried for a cell; it grows if one fills it
_WIDEST_LATER_TABLE = 200  # columns. Each takes room in every row, so a wider line is refused


def read_delimited(
    path: Path, name: str, options: ReadingOptions, listener: Listener
) -> SheetCells:
    source = Source(name, delimiter=",")
    encoding = find_encoding(path, options.encoding, source)
    with path.open(encoding=encoding) as file:
        head = "".join(islice(file, HEAD_ROWS + max(options.header or [0])))
        if not head.strip():
            raise source.empty("the file is empty.")
        source = replace(source, delimiter=options.delimiter or _find_delimiter(head))
        widths = _widths(head, source.delimiter)
        if max(widths, default=0) < 2:
            raise source.error(
                "found only one column, where a time and a value are needed. "
                "If there are more, set data.delimiter."
            )
        file.seek(0)

        def report() -> None:
            listener.chore(
                f"Reading {name}", os.lseek(file.fileno(), 0, os.SEEK_CUR), path.stat().st_size
            )

        # One spare column catches any later line that has too many fields.
        return SheetCells(source, _read_columns(file, max(widths) + 1, source, report), widths)


def too_many_fields(source: Source, line: int) -> InputError:
    return source.error(
        f"there are more fields than the header has. Put quotes around any cell that holds "
        f"{source.delimiter!r}, or set data.delimiter or data.header.",
        line,
    )


def _widths(head: str, delimiter: str) -> list[int]:
    widths = []
    try:
        for row in csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True):
            widths.append(len(row))
    except csv.Error:  # an open quote, which the full read reports
        pass
    return widths


def _find_delimiter(head: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', head):
        return declared[1]
    fits = {}
    for delimiter in "\t;|,":
        counts = Counter(width for width in _widths(head, delimiter) if width > 1)
        width, lines = counts.most_common(1)[0] if counts else (0, 0)
        fits[delimiter] = (lines, width)
    if max(fits.values())[0] < head.count("\n") / 3 and _is_aligned(head):
        return " "
    comma_lines, comma_width = fits.pop(",")
    rival = max(fits, key=fits.__getitem__)
    lines, width = fits[rival]
    # Decimal commas also split every line evenly, but into no more fields than the true delimiter.
    if lines > comma_lines or (lines >= 0.7 * comma_lines and width >= comma_width):
        return rival
    return ","


def _is_aligned(head: str) -> bool:
    """Whether most lines have the same number of words, as in a table padded with spaces."""
    counts = Counter(
        len(line.split()) for line in head.splitlines() if re.search(r" [-.]?\d", line)
    )
    return max(counts.values(), default=0) > head.count("\n") / 2


def _read_columns(
    file: TextIO, count: int, source: Source, report: Callable[[], None], retries: int = 4
) -> list[Column]:
    sizes = np.full(count, _FIRST_CELL_BYTES)
    try:
        with ignored_warnings:
            while (pieces := _read_pieces(file, sizes, source.delimiter, report)) is None:
                file.seek(0)
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+), saw (\d+)", str(error)):
            if retries and int(line[2]) <= _WIDEST_LATER_TABLE:
                file.seek(0)
                return _read_columns(file, int(line[2]) + 1, source, report, retries - 1)
            raise too_many_fields(source, int(line[1])) from None
        if row := re.search(r"starting at row (\d+)", str(error)):
            raise source.error("a quote opens and never closes.", int(row[1]) + 1) from None
        raise source.error(f"cannot be read as a table ({str(error).strip()}).") from None
    return [_joined(pieces.pop(0)) for _ in range(count)]


def _read_pieces(
    file: TextIO, sizes: IntArray, delimiter: str, report: Callable[[], None]
) -> list[list[Column]] | None:
    """Reads the file in chunks, and returns the list of chunks for each column.

    If a cell may have been cut short, it enlarges the byte widths in `sizes` and returns None.
    Cells of a fixed width are several times quicker to read than Python strings.
    """
    types = [f"S{size}" for size in sizes]
    pieces: list[list[Column]] = [[] for _ in types]
    for chunk in pd.read_csv(
        file,
        sep=delimiter,
        names=range(len(types)),
        index_col=False,
        dtype=dict(enumerate(types)),
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=max(_CHUNK_BYTES // int(sizes.sum()), 1),
    ):
        report()
        columns = [np.asarray(cells, types[position]) for position, cells in chunk.items()]
        longest = np.array([np.strings.str_len(cells).max(initial=0) for cells in columns])
        if (longest == sizes).any():
            sizes[longest == sizes] *= 4
            return None
        for piece, cells, length in zip(pieces, columns, longest, strict=True):
            piece.append(_distinct(cells.astype(f"S{8 * (length // 8 + 1)}")))
    return pieces


def _distinct(cells: NDArray[np.bytes_]) -> Column:
    """Returns the cells as a column of codes and distinct values.

    It compares eight bytes at a time.
    """
    words = cells.view(np.uint64).reshape(len(cells), -1).T
    codes, firsts = combine((pd.factorize(word)[0] for word in words if word.any()), len(cells))
    return Column(codes.astype(np.int32), cells[firsts])


def _joined(pieces: list[Column]) -> Column:
    codes, cells = stacked(pieces)
    if len(pieces) > 1 and len(cells) < 0.9 * len(codes):  # cells that never recur stay as they are
        shared = _distinct(cells)
        codes, cells = shared.codes[codes], shared.cells
    return Column(codes, cells.astype("T"))
