"""Finds the block of a sheet that is the table: its header, its columns, and where it ends."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import IntArray
from hfcast.core.errors import some_of
from hfcast.numerics.running import true_runs
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.block import block_of
from hfcast.reading.files.header import HEAD_ROWS, NoHeader, head_of
from hfcast.reading.files.sheets import Sheet
from hfcast.reading.files.table import SheetCells, Table, is_blank
from hfcast.reading.files.workbook_markup import column_letters
from hfcast.reading.layout.roles import guess_time, sample_of
from hfcast.reading.questions import PROOF, Choice, proven
from hfcast.starter.measures import measure_columns, measure_of, names_measures
from hfcast.starter.table_likeness import label_names, repeats

_DESCRIPTION_ROWS = 40  # the first rows, which may describe the columns. A judgement.
_MOST_BREAKS = 100  # gaps or titles at which a second table is sought. A judgement.
_TITLED_YEAR = r"\D*(\d{4})\D*"
_MINUTES_IN_A_DAY = 1440


def propose_block(sheet: Sheet, given: DataOptions, wanted: Sequence[str]) -> None:
    """Raises a question with the next setting needed to find the table in a sheet, if any is."""
    cells = sheet.read()
    if isinstance(cells, Table):
        return
    if given.header is None:
        _refuse_meter_records(cells)
        _refuse_padded_titles(cells)
    try:
        table, _ = block_of(cells, given, wanted)
    except NoHeader:
        _refuse_descriptions(cells, _DESCRIPTION_ROWS)
        _refuse_headless_table(cells, given)
        raise
    if given.header is None and not (given.after or given.columns):
        _refuse_descriptions(cells, len(table.above))
    if not given.columns:
        _refuse_tables_side_by_side(table)
    if not (given.after or given.until or given.sections):
        _refuse_second_table(table)


def _refuse_meter_records(cells: SheetCells) -> None:
    """Raises a question with the settings to read NEM12, if the file is in that format.

    NEM12 is Australian meter data. A row of type 200 heads a meter's daily rows, of type 300.
    """
    head = head_of(cells.columns, 2)
    if len(head) < 2 or head[0][:2] != ("100", "NEM12") or len(head[1]) < 9:
        return
    minutes = int(head[1][8]) if head[1][8] in ("5", "15", "30") else 30
    heading = {"column": "record", "match": "200"}
    raise proven(
        "the file is in the NEM12 format",
        header=0,
        names=["record", "day"],
        sections={"meter": heading | {"label": "day"}, "measure": heading | {"label": "column 5"}},
        filter={"record": ["300"]},
        melt={
            "into": "period",
            "first": "column 3",
            "last": f"column {2 + _MINUTES_IN_A_DAY // minutes}",
            "numbered": True,
        },
        time={"date": "day", "period": "period"},
    )


def _refuse_padded_titles(cells: SheetCells) -> None:
    """Raises a question that sets the header line, if spaces separate the table's columns.

    The header is hard to find there, since spaces also split titles and hide blank headers.
    """
    if cells.source.delimiter != " ":
        return
    rows = [[text for text in row if text] for row in head_of(cells.columns, HEAD_ROWS)]
    [(width, _)] = Counter(filter(None, map(len, rows))).most_common(1)
    for line, row in enumerate(rows, 1):
        if len(row) == width and any(kind_of(text) is Kind.NUMBER for text in row):
            return
        if len(row) == width:
            reason = "the line with a word for each column"
            raise proven(reason, header=line, columns=f"A:{column_letters(width)}")


def _refuse_headless_table(cells: SheetCells, given: DataOptions) -> None:
    table, _ = block_of(cells, given.model_copy(update={"header": (0,)}), ())
    if guess_time(table):
        raise proven("the columns have no names; give them some in `names`", header=0)


def _refuse_tables_side_by_side(table: Table) -> None:
    """Raises a question about which table to read, if the sheet has several side by side.

    Empty columns must separate them, and each must have its own times.
    """
    is_used = [any(header) or bool(sample_of(table, p)) for p, header in enumerate(table.headers)]
    edges = true_runs(np.array(is_used, dtype=bool)).T.tolist()
    blocks = {edge[0]: table.only(range(*edge)) for edge in edges if len(edges) > 1}
    choices = [
        Choice(
            f"read {some_of(blocks[first].names, 4)}",
            {"columns": f"{column_letters(first + 1)}:{column_letters(stop)}"},
        )
        for first, stop in edges
        if stop - first > 1
        and first in blocks
        and guess_time(blocks[first])
        and measure_columns(blocks[first], set())
    ]
    if len(choices) > 1:
        raise table.source.question("several tables stand side by side. Set data.columns.", choices)


def _refuse_descriptions(cells: SheetCells, header_row: int) -> None:
    """Raises a question that picks the header lines, if many lines describe each column.

    Some statistical offices give a column's name, unit, type, dates and code. `header_row` is where
    the header would otherwise be taken to start.
    """
    head = head_of(cells.columns, _DESCRIPTION_ROWS)
    start = next((row for row, texts in enumerate(head) if kind_of(texts[0]) is Kind.DATE), 0)
    used = [place for place, text in enumerate(head[start]) if place and text] if head else []
    lines = {row: [head[row][place] for place in used] for row in range(start)}
    lines = {row: texts for row, texts in lines.items() if 2 * sum(map(bool, texts)) > len(used)}
    named = [row for row in lines if head[row][0]]
    is_overlooked = len(used) > 1 and len(named) > 1 and named[0] < header_row
    if len(named) < 4 and not is_overlooked:
        return
    worded = [row for row, texts in lines.items() if kind_of(texts[0]) is Kind.TEXT]
    if not worded:
        return
    chosen = [max(worded, key=lambda row: sum(map(len, lines[row])))]

    def distinct(rows: list[int]) -> int:
        return len(set(zip(*(lines[row] for row in rows), strict=True)))

    for row in sorted(set(worded) - set(chosen), key=lambda row: distinct([row])):
        varies_the_measure = names_measures(head[row][0]) and distinct([row]) > 1
        if varies_the_measure or distinct([*chosen, row]) > distinct(chosen):
            chosen.append(row)
    header, last = sorted(row + 1 for row in chosen), max(lines)
    after = {} if last in chosen else {"after": head[last][0] or lines[last][0]}
    raise proven("the other lines above the data describe it", header=header, **after)


def _refuse_second_table(table: Table) -> None:
    """Raises a question if a second table stands under the first.

    Such a table follows a title or a blank row, and has other column names or the same labels.
    """
    filled = np.sum([~is_blank(column) for column in table.columns], axis=0)
    starts = np.flatnonzero((filled[:-1] <= 1) & (filled[1:] > 1)) + 1
    if not starts.size:
        return
    numeric, labels = measure_columns(table, set()), label_names(table)
    for start in starts[:_MOST_BREAKS].tolist():
        above = np.flatnonzero(filled[:start] > 1)
        if len(above) < 2 or np.count_nonzero(filled[start:] > 1) < 2:
            continue
        first = table.take(above)
        gap = [c.text(row) for row in range(above[-1] + 1, start) for c in table.columns]
        title = next((text for text in gap if kind_of(text) is Kind.TEXT), "")
        texts = [column.text(start) for column in table.columns]
        is_header = _is_header(texts, numeric)
        new = [text for text, names in zip(texts, table.headers, strict=True) if text not in names]
        # A title with a date in it will have changed by the next export.
        is_lasting = title and not (is_header and any(new) and any(map(str.isdigit, title)))
        mark = title if is_lasting else next(filter(None, [*new, *texts]))
        place = table.source.line(table.lines[start])
        if is_header and any(new):
            raise proven(f"another table starts on {place}, and is left out", until=mark)
        below = start + is_header + np.flatnonzero(filled[start + is_header :] > 1)
        if (title or is_header) and repeats(first, table.take(below[: len(above)]), labels):
            if measure_of(title).words:
                raise proven(f"this starts a second table on {place}", until=mark)
            raise table.source.question(
                "a second table has the same times and labels as the first.",
                [
                    Choice("read the first", {"until": mark}),
                    Choice(
                        "read the second", {"after": mark} | _until_the_third(table, start, filled)
                    ),
                    *_as_sections(table, filled, above[0]),
                ],
                table.lines[start],
            )


def _title_rows(table: Table, filled: IntArray) -> list[int]:
    """Rows with one word or year, in the first column, that have a table right under them."""
    rows = np.flatnonzero((filled[:-1] == 1) & (filled[1:] > 1)).tolist()
    return [row for row in rows if kind_of(table.columns[0].text(row)) in (Kind.TEXT, Kind.NUMBER)]


def _until_the_third(table: Table, second: int, filled: IntArray) -> dict[str, str]:
    later = [row for row in _title_rows(table, filled) if row > second]
    return {"until": table.columns[0].text(later[0])} if later else {}


def _as_sections(table: Table, filled: IntArray, first_row: int) -> list[Choice]:
    """Offers the choice to read stacked tables as sections, if the first table has a title too.

    Its title may stand under the header or just above it.
    """
    rows = _title_rows(table, filled)
    titles = [table.columns[0].text(row) for row in rows]
    if rows and rows[0] > first_row:
        above = next((row for row in reversed(table.above) if any(row)), ("",))
        titles = [above[0], *titles] if above[0] and not any(above[1:]) else []
    if not titles:
        return []
    if all(re.fullmatch(_TITLED_YEAR, title) for title in titles) and not guess_time(table):
        years = {"year": {"column": table.names[0], "match": _TITLED_YEAR}}
        return [Choice("each table is for the year in its title", {"sections": years}, PROOF)]
    sections = {"sections": {"section": {"column": table.names[0]}}, "totals": {"section": []}}
    return [
        Choice(f"each title names other series, and they add up: {some_of(titles, 3)}", sections)
    ]


def _is_header(texts: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether a row has names where the table has numbers, and not merely marks of missing ones."""
    names = [texts[place] for place in numeric if texts[place]]
    is_named = all(kind_of(text) in (Kind.TEXT, Kind.DATE) for text in names)
    others = (text for place, text in enumerate(texts) if place not in numeric)
    is_dated = any(kind_of(text) is Kind.DATE for text in others)
    return is_named and not is_dated and len(set(names)) == len(names) > len(numeric) / 4
