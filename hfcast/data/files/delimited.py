"""Reads the cells of a CSV or TSV file."""

import csv
import io
import re
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfcast.core.arrays import IntArray
from hfcast.core.errors import InputError
from hfcast.data.files.columns import Column
from hfcast.data.files.encoding import find_encoding
from hfcast.data.files.header import HEAD_ROWS
from hfcast.data.files.table import Source
from hfcast.data.reading_options import ReadingOptions

_CHUNK_CELLS = 60_000  # small enough for the processor's cache
_MOST_DISTINCT = 400_000


class Sheet(NamedTuple):
    source: Source
    columns: list[Column]
    widths: list[int]  # how many fields each of the first lines has


def read_delimited(path: Path, options: ReadingOptions) -> Sheet:
    """Every line of the file, titles and headers included."""
    source = Source(path.name, delimiter=",")
    encoding = find_encoding(path, options.encoding, source)
    with path.open(encoding=encoding) as file:
        head = "".join(islice(file, HEAD_ROWS + max(options.header or [0])))
        if not head.strip():
            raise source.error("the file is empty.")
        source = replace(source, delimiter=options.delimiter or _find_delimiter(head))
        widths = _widths(head, source.delimiter)
        if max(widths, default=0) < 2:
            raise source.error(
                "found only one column, where a time and a value are needed. "
                "If there are more, set data.delimiter."
            )
        file.seek(0)
        # One spare column catches any later line that has too many fields.
        return Sheet(source, _read_columns(file, max(widths) + 1, source), widths)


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
    comma_lines, comma_width = fits.pop(",")
    rival = max(fits, key=fits.__getitem__)
    lines, width = fits[rival]
    # Decimal commas also split every line evenly, but into no more fields than the true delimiter.
    if lines > comma_lines or (lines >= 0.7 * comma_lines and width >= comma_width):
        return rival
    return ","


def _read_columns(file: TextIO, width: int, source: Source) -> list[Column]:
    builders = [_ColumnBuilder() for _ in range(width)]
    try:
        with warnings.catch_warnings(action="ignore"):
            for chunk in pd.read_csv(
                file,
                sep=source.delimiter,
                names=range(width),
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=max(_CHUNK_CELLS // width, 1_000),
            ):
                for builder, cells in zip(builders, chunk.to_numpy().T, strict=True):
                    builder.add(cells)
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            raise too_many_fields(source, int(line[1])) from None
        if row := re.search(r"starting at row (\d+)", str(error)):
            raise source.error("a quote opens and never closes.", int(row[1]) + 1) from None
        raise source.error(f"cannot be read as a table ({str(error).strip()}).") from None
    return [builders.pop(0).column() for _ in range(width)]


class _ColumnBuilder:
    """Keeps each distinct cell once, until the column proves to have too many for that to pay."""

    def __init__(self) -> None:
        self.known: dict[str, int] = defaultdict(count().__next__)
        self.codes: list[IntArray] = []
        self.later: list[NDArray[Any]] = []

    def add(self, cells: NDArray[Any]) -> None:
        if len(self.known) > _MOST_DISTINCT:
            self.later.append(cells.astype("T"))
        else:
            self.codes.append(np.fromiter(map(self.known.__getitem__, cells.tolist()), np.int32))

    def column(self) -> Column:
        cells = np.concatenate([np.array(list(self.known), dtype="T"), *self.later])
        later = np.arange(len(self.known), len(cells), dtype=np.int32)
        return Column(np.concatenate([*self.codes, later]), cells)
