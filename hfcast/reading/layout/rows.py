"""Prepares a table's rows: fills labels down, applies filters and sets aside what is not data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray
from hfcast.core.errors import counted, suggest
from hfcast.reading.cells.spellings import Kind, kind_of, mentions_total
from hfcast.reading.cells.times import Times, read_times
from hfcast.reading.files.table import (
    Labels,
    Source,
    Table,
    all_blank,
    folded,
    is_blank,
    shortened,
    text_of,
)
from hfcast.reading.layout.year_totals import names_longer_period, year_totals
from hfcast.reading.reading_options import ReadingOptions


def fill_down(table: Table, names: Sequence[str]) -> Table:
    """A label holds until the next one in its column, or in a filled column to its left."""
    if not names:
        return table
    columns, rows = list(table.columns), np.arange(len(table.lines))
    empty = all_blank(columns)
    new_group = np.zeros(len(rows), dtype=bool)
    for position in sorted({table.find(name, "data.fill_down") for name in names}):
        written = ~is_blank(columns[position])
        above = np.maximum.accumulate(np.where(written | new_group, rows, 0))
        columns[position] = columns[position].take(np.where(empty, rows, above))
        codes = columns[position].labels().codes
        new_group[~empty] |= np.diff(codes[~empty], prepend=-1) != 0
    return replace(table, columns=columns)


def selected(
    length: int,
    options: ReadingOptions,
    labels_of: Callable[[str, str], Labels | None],
    source: Source,
) -> BoolArray:
    """What `filter` and `exclude` keep. Names for which there are no labels are passed over."""
    keep = np.ones(length, dtype=bool)
    rules: Mapping[str, Mapping[str, Sequence[str]]] = {
        "data.filter": options.filter,
        "data.exclude": options.exclude,
    }
    for setting, rule in rules.items():
        for name, values in rule.items():
            if (labels := labels_of(name, setting)) is not None:
                found = labels.among(spelled_as(labels, values, f"{setting}.{name}", source))
                keep &= found if setting == "data.filter" else ~found
    if length and not keep.any():
        raise source.error("data.filter and data.exclude leave nothing.")
    return keep


def spelled_as(labels: Labels, values: Sequence[str], setting: str, source: Source) -> list[str]:
    """The labels that a config's values mean. One that means none is taken for a typing slip."""
    exact = set(labels.names)
    loose: dict[str, list[str]] = {}
    for name in labels.names:
        loose.setdefault(folded(name), []).append(name)
    found: list[str] = []
    for value in map(text_of, values):
        if value not in exact and folded(value) not in loose:
            hint = suggest(value, filter(None, labels.names))
            raise source.error(f"'{value}' in {setting} does not occur in the data. {hint}")
        found += [value] if value in exact else loose[folded(value)]
    return found


def dated_rows(
    table: Table, time_columns: dict[str, int], values: Sequence[int], options: ReadingOptions
) -> tuple[Table, Times]:
    """The rows that have a time. Any other must be a note, a total or a repeated header."""
    times = read_times(table, time_columns, options)
    undated = np.isnat(times.stamps.times)[times.codes]
    if not undated.any():
        return table, times
    others = table.take(undated)
    noted = ~all_blank(others.columns)
    summaries = _summaries(table, times, time_columns, values, options)[undated]
    skipped = []
    for row in np.flatnonzero(noted).tolist():
        texts = [column.text(row) for column in others.columns]
        has_value = any(kind_of(texts[position]) is Kind.NUMBER for position in values)
        is_header = all(text in header for text, header in zip(texts, table.headers, strict=True))
        is_note = sum(map(bool, texts)) == 1 and not has_value
        if (has_value or undated.all()) and not (
            is_note or is_header or summaries[row] or _is_total(texts, time_columns)
        ):
            raise _time_error(others, row, time_columns)
        shown = " ".join(texts[place] for place in time_columns.values()).strip()
        shown = shortened(shown or next(filter(None, texts)))
        skipped.append(f"{table.source.line(others.lines[row])}: '{shown}'")
    if skipped:
        table.source.warn(
            f"skipped {counted(len(skipped), 'row')} with no time, such as notes and totals "
            f"({skipped[0]})."
        )
    return table.take(~undated), times.take(~undated)


def _summaries(
    table: Table,
    times: Times,
    time_columns: dict[str, int],
    values: Sequence[int],
    options: ReadingOptions,
) -> BoolArray:
    """The rows for longer periods. One such time alone is more likely a slip."""
    positions, dated = list(time_columns.values()), ~np.isnat(times.by_row)
    if dated.any() and len(positions) == 1:
        texts, usual = table.columns[positions[0]].labels(), int(dated.argmax())
        undated = (texts.names[code] for code in np.unique(texts.codes[~dated]))
        longer = [t for t in undated if names_longer_period(t, texts.names[texts.codes[usual]])]
        if len(longer) > 1:
            return texts.among(longer)
    return year_totals(table, times.by_row, positions, values[0], options) if values else dated


def _is_total(texts: list[str], time_columns: dict[str, int]) -> bool:
    written = [texts[position] for position in time_columns.values()]
    return any(map(mentions_total, written if all(written) else texts))


def _time_error(table: Table, row: int, time_columns: dict[str, int]) -> Exception:
    positions = list(time_columns.values())
    texts = [table.columns[position].text(row) for position in positions]
    if "" in texts:
        return table.cell_error(
            row,
            positions[texts.index("")],
            "leaves a value with no time. If the time above holds, add the column to "
            "data.fill_down; if the row is a total, delete it.",
        )
    if len(positions) == 1:
        return table.cell_error(
            row,
            positions[0],
            "is not a time like the others. Correct it, or set data.date_format, such as "
            "'%d.%m.%Y'. If another table starts here, set data.until.",
        )
    parts = ", ".join(f"{part} '{text}'" for part, text in zip(time_columns, texts, strict=True))
    return table.source.error(
        f"{parts} is not a time. Correct it, or check data.time.", table.lines[row]
    )
