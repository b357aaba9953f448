"""Picks the block of a sheet that is the table, and names its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hfcast.reading.files.delimited import too_many_fields
from hfcast.reading.files.header import split_header
from hfcast.reading.files.sheets import Sheet
from hfcast.reading.files.table import SheetCells, Table, is_blank, text_of
from hfcast.reading.files.workbook_markup import column_number
from hfcast.reading.reading_options import ReadingOptions


def table_on(sheet: Sheet, options: ReadingOptions, wanted: Sequence[str]) -> Table:
    """Returns the sheet's table. `wanted` names help to find its header."""
    cells = sheet.read()
    if isinstance(cells, Table):
        return _named(replace(cells, source=cells.source.fresh()), options.names)
    table, width = block_of(cells, options, wanted)
    for column in table.columns[width:]:
        # A cell out here means that an unquoted delimiter has shifted its row.
        if (filled := np.flatnonzero(~is_blank(column))).size:
            raise too_many_fields(table.source, table.lines[filled[0]])
    return _named(table.only(range(width)), options.names)


def block_of(
    cells: SheetCells, options: ReadingOptions, wanted: Sequence[str]
) -> tuple[Table, int]:
    """Returns the table under a sheet's header, and the header's width in columns.

    Only the rows between the texts `after` and `until` are kept.
    """
    if not cells.columns or len(cells.columns[0].codes) < 2:
        raise cells.source.empty("there are no rows of data under a header.")
    span = _span(options.columns)
    if not (columns := cells.columns[span]):
        raise cells.source.error(f"the table ends before data.columns ({options.columns}).")
    table, lines = split_header(cells.source.fresh(), columns, options, wanted)
    hidden = frozenset(position - span.start for position in cells.hidden if position >= span.start)
    table, width = replace(_between_marks(table, options), hidden=hidden), len(columns)
    if cells.widths and lines and not options.columns:
        width = max(cells.widths[min(line, len(cells.widths)) - 1] for line in lines)
    return table, width


def _span(letters: str | None) -> slice:
    first, _, last = (letters or "A:").upper().encode().partition(b":")
    return slice(column_number(first) - 1, column_number(last) or None)


def _between_marks(table: Table, options: ReadingOptions) -> Table:
    """Keeps the rows between the texts `after` and `until`.

    Marks are text and not line numbers, so that they still hold when the table has grown.
    """

    def row_with(text: str) -> int | None:
        found = np.logical_or.reduce([c.labels().among([text_of(text)]) for c in table.columns])
        return int(found.argmax()) if found.any() else None

    if options.after:
        if (row := row_with(options.after)) is None:
            raise table.source.error(f"no cell under the header is '{options.after}' (data.after).")
        table = table.take(slice(row + 1, None))
    return table.take(slice(row_with(options.until))) if options.until else table


def _named(table: Table, names: Mapping[str, str] | Sequence[str]) -> Table:
    if not names:
        return table
    if len(names) > len(table.columns):
        raise table.source.error(
            f"data.names has {len(names)} names, but there are {len(table.columns)} columns."
        )
    if isinstance(names, Mapping):
        new = {table.find(old, "data.names"): name for old, name in names.items()}
    else:
        new = {position: name for position, name in enumerate(names) if name}
    headers = [
        ("",) * (len(header) - 1) + (new[position],) if position in new else header
        for position, header in enumerate(table.headers)
    ]
    return replace(table, headers=headers)
