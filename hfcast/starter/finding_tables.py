"""Finds the data in a file: its sheets, its header lines, and where its first table ends."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from hfcast.core.errors import InputError, some_of
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.cells.times import time_columns
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.header import head_of
from hfcast.reading.files.reader import from_each, joined, table_on, tables_of
from hfcast.reading.files.sheets import Sheet
from hfcast.reading.files.table import EmptySource, SheetCells, Table, folded, is_blank
from hfcast.reading.layout.period_columns import period_headers
from hfcast.reading.layout.roles import guess_time, sample_of
from hfcast.reading.load_panel import wanted_names
from hfcast.reading.questions import Choice, evident
from hfcast.starter.measures import is_identifier, measure_columns, measure_of, names_measures

_DESCRIPTION_ROWS = 40
_MOST_BREAKS = 100
_COMPARED_ROWS = 20


def find_tables(files: Mapping[Path, Sequence[Sheet]], given: DataOptions) -> list[Table]:
    """Raises a question for each setting that is needed to get at them."""
    sheets = [sheet for sheet in next(iter(files.values())) if sheet.is_visible]
    if given.sheet is None and len(sheets) > 1:
        _choose_sheets(sheets, given)
    wanted = wanted_names(given, ())
    tables = from_each(files, lambda file: tables_of(file, files[file], given, wanted))
    if given.header is None and not given.after:
        for sheet in sheets:
            if len(sheets) == 1 or folded(sheet.name) == folded(str(given.sheet)):
                with suppress(EmptySource):
                    _refuse_descriptions(sheet.read())
    if not (given.after or given.until):
        _refuse_second_table(tables[0])
    if (
        len(tables) > 1
        and not given.source_key
        and _repeats(tables[0], tables[1], _label_names(tables[0]))
    ):
        name = "file" if len(files) > 1 else "sheet"
        raise tables[1].source.question(
            f"this {name} has the same times and labels as the one before.",
            [Choice(f"each {name} holds other series, and they add up", {"source_key": name})],
        )
    return joined(tables)


def _choose_sheets(sheets: Sequence[Sheet], given: DataOptions) -> None:
    tables = {}
    for sheet in sheets:
        with suppress(InputError):
            tables[sheet.name] = table_on(sheet, given, wanted_names(given, ()))
    sizes = {name: len(t.lines) * len(measure_columns(t, set())) for name, t in tables.items()}
    dated = [name for name in tables if sizes[name] and _has_times(tables[name], name)]
    if not dated:
        return
    # A list of contents has few numbers, and a sheet that is only begun has columns like the rest.
    fullest = tables[max(dated, key=sizes.__getitem__)]
    first = next(
        n
        for n in dated
        if 5 * sizes[n] >= max(map(sizes.__getitem__, dated)) or _is_like(tables[n], fullest)
    )
    alike = [name for name in dated if _is_like(tables[name], tables[first])]
    if len(alike) == 1:
        others = some_of([sheet.name for sheet in sheets if sheet.name != first])
        raise evident(f"the other sheets: {others}", sheet=first)
    pattern = re.sub(r"\d+", "*", first)
    fits = fnmatch.filter([sheet.name for sheet in sheets], pattern) == alike
    together = {"sheet": pattern if fits else alike}
    if not _repeats(tables[alike[0]], tables[alike[1]], _time_names(tables[first])):
        raise evident(f"these carry each other on: {some_of(alike)}", **together)
    if all(re.fullmatch(r"(19|20)\d\d", name) for name in alike):
        raise evident("each sheet is a year", **together, source_key="year")
    raise tables[first].source.question(
        f"the sheets {some_of(alike)} have the same columns and times.",
        [
            *(Choice(f"read only '{name}'", {"sheet": name}) for name in alike[:5]),
            Choice("each holds other series, and they add up", together | {"source_key": "sheet"}),
        ],
    )


def _has_times(table: Table, name: str) -> bool:
    return bool(guess_time(table) or len(period_headers(table, None)) > 1 or name.isdecimal())


def _is_like(table: Table, other: Table) -> bool:
    if len(period_headers(table, None)) > 2 and len(period_headers(other, None)) > 2:
        return table.names[0] == other.names[0]
    if guess_time(table) != guess_time(other) or _label_names(table) != _label_names(other):
        return False
    return len(set(table.names) & set(other.names)) >= 0.75 * max(
        len(table.names), len(other.names)
    )


def _label_names(table: Table) -> list[str]:
    """The columns that say what a row is about."""
    values = {table.names[p] for p in measure_columns(table, set())} - set(_time_names(table))
    used = (name for position, name in enumerate(table.names) if sample_of(table, position))
    return [name for name in used if name not in values or is_identifier(name)]


def _label_rows(table: Table, names: Sequence[str]) -> list[tuple[str, ...]]:
    return head_of([table.columns[table.names.index(name)] for name in names], len(table.lines))


def _time_names(table: Table) -> list[str]:
    time = guess_time(table)
    return [table.names[p] for p in time_columns(table, time).values()] if time else []


def _repeats(table: Table, later: Table, names: Sequence[str]) -> bool:
    """Whether the later table has the first's period columns, and its labels in the named ones."""
    periods = [set(period_headers(each, None).values()) for each in (table, later)]
    if len(periods[0]) > 2 and 2 * len(periods[0] & periods[1]) < len(periods[0]):
        return False
    if not (names := [name for name in names if name in later.names]) or not len(later.lines):
        return True
    seen = set(_label_rows(table, names))
    sample = np.linspace(0, len(later.lines) - 1, _COMPARED_ROWS).astype(int)
    return bool(np.mean([row in seen for row in _label_rows(later.take(sample), names)]) > 0.5)


def _refuse_descriptions(cells: SheetCells | Table) -> None:
    """Some offices describe each column in many lines: its name, unit, type, dates and code."""
    if isinstance(cells, Table):
        return
    head = head_of(cells.columns, _DESCRIPTION_ROWS)
    start = next((row for row, texts in enumerate(head) if kind_of(texts[0]) is Kind.DATE), 0)
    used = [place for place, text in enumerate(head[start]) if place and text] if head else []
    lines = {row: [head[row][place] for place in used] for row in range(start)}
    lines = {row: texts for row, texts in lines.items() if texts and all(texts)}
    if sum(bool(head[row][0]) for row in lines) < 4:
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
    raise evident("the other lines above the data describe it", header=header, **after)


def _refuse_second_table(table: Table) -> None:
    """It follows a title or a gap, and has other column names or the same labels over again."""
    filled = np.sum([~is_blank(column) for column in table.columns], axis=0)
    starts = np.flatnonzero((filled[:-1] <= 1) & (filled[1:] > 1)) + 1
    if not starts.size:
        return
    numeric, labels = measure_columns(table, set()), _label_names(table)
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
        mark = title or next(filter(None, [*new, *texts]))
        place = table.source.line(table.lines[start])
        if is_header and any(new):
            raise evident(f"another table starts on {place}, and is left out", until=mark)
        below = start + is_header + np.flatnonzero(filled[start + is_header :] > 1)
        if (title or is_header) and _repeats(first, table.take(below[: len(above)]), labels):
            if measure_of(title).words:
                raise evident(f"this starts a second table on {place}", until=mark)
            raise table.source.question(
                "a second table has the same times and labels as the first. To read both, "
                "give them a column that tells them apart.",
                [
                    Choice("read the first", {"until": mark}),
                    Choice("read the second", {"after": mark}),
                ],
                table.lines[start],
            )


def _is_header(texts: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether a row has names where the table has numbers, and not merely marks of missing ones."""
    names = [texts[place] for place in numeric if texts[place]]
    is_named = all(kind_of(text) in (Kind.TEXT, Kind.DATE) for text in names)
    others = (text for place, text in enumerate(texts) if place not in numeric)
    is_dated = any(kind_of(text) is Kind.DATE for text in others)
    return is_named and not is_dated and len(set(names)) == len(names) > len(numeric) / 4
