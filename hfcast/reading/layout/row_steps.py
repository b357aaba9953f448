"""The steps that complete and choose a table's rows: sections, fill down, split, group, filter."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray
from hfcast.core.errors import suggest
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import (
    Column,
    Labels,
    Source,
    Table,
    all_blank,
    combine,
    folded,
    is_blank,
    text_of,
)
from hfcast.reading.layout.derived_keys import header_key_names, with_derived_keys
from hfcast.reading.reading_options import ROW_NUMBER, ReadingOptions, Sections, TimeParts


def prepared(
    table: Table, options: DataOptions, key_names: Sequence[str], of_headers: bool = False
) -> Table:
    """Returns the table after applying the options that fill in keys, derive keys and filter rows.

    `of_headers` says that the table's rows are the headers of a wide table.
    """
    header_keys = header_key_names(options)

    def belongs(name: str) -> bool:
        return (folded(name) in header_keys) == of_headers

    def labels(name: str, setting: str) -> Labels | None:
        return table.labels(name, setting) if belongs(name) else None

    if not of_headers:
        table = fill_down(with_sections(table, options.sections), options.fill_down)
    table = with_derived_keys(table, options, belongs)
    keep = selected(len(table.lines), options, labels, table.source)
    # Totals in a key of the hierarchy stay for now, to be compared with their parts.
    for name, totals in options.totals.items():
        if folded(name) not in map(folded, key_names) and (key := labels(name, "data.totals")):
            keep &= ~key.among(totals)
    table = table if keep.all() else table.take(keep)
    return table if of_headers else _with_row_numbers(table, options.time)


def _with_row_numbers(table: Table, time: str | TimeParts | None) -> Table:
    """Adds a column that numbers the rows, if `time` names it.

    Beside a date, the numbers start again on each day.
    """
    if not isinstance(time, TimeParts) or ROW_NUMBER not in time.columns.values():
        return table
    parts = (
        table.labels(name, "data.time") for name in time.columns.values() if name != ROW_NUMBER
    )
    days = combine((part.codes for part in parts), len(table.lines))[0]
    numbers = pd.Series(days).groupby(days).cumcount().to_numpy()
    return table.with_column(
        ROW_NUMBER, Column(numbers, np.arange(numbers.max(initial=0) + 1) + 1.0)
    )


def with_sections(table: Table, sections: Mapping[str, Sections]) -> Table:
    """Returns the table with section headings moved from their own rows into key columns."""
    if not sections:
        return table
    original, keep = table, ~_repeated_headers(table)
    for name, each in sections.items():
        setting, is_heading = f"data.sections.{name}", _heading_rows(original, each)
        first = _heading_above(original, each)
        if not (is_heading.any() or first):
            raise table.source.error(f"no row heads a section, as {setting} has it.")
        labels = original.labels(each.label or each.column, setting)
        texts = [*labels.names, first]
        if each.match and re.compile(each.match).groups and not each.label:
            parted = [_parted(text, each.match) for text in texts]
            texts, rests = [label for label, _ in parted], [rest for _, rest in parted]
            position = table.find(each.column, setting)
            table = table.with_cells(position, Column(labels.codes, np.array(rests, dtype=object)))
            keep &= ~(is_heading & _is_alone(original, position))
        else:
            keep &= ~is_heading
        above = np.maximum.accumulate(np.where(is_heading, np.arange(len(table.lines)), -1))
        table = table.with_labels(
            name, np.where(above < 0, len(texts) - 1, labels.codes[above]), texts
        )
    return table.take(keep)


def _repeated_headers(table: Table) -> BoolArray:
    """Marks the rows that repeat the header, as each section may."""
    cells = zip(table.columns, table.headers, strict=True)
    return np.logical_and.reduce([column.labels().among(header) for column, header in cells])


def _heading_above(table: Table, sections: Sections) -> str:
    """Returns the first section's label, if it stands just above the header."""
    row = next((row for row in reversed(table.above) if any(row)), None)
    if row is None:
        return ""
    text, label = (
        row[table.find(name, "data.sections")]
        for name in (sections.column, sections.label or sections.column)
    )
    fits = re.fullmatch(sections.match, text) if sections.match else sum(map(bool, row)) == 1
    return label if fits else ""


def _is_alone(table: Table, position: int) -> BoolArray:
    """Returns the rows that have something in this column, and in no other."""
    others = (column for place, column in enumerate(table.columns) if place != position)
    return ~is_blank(table.columns[position]) & all_blank(others)


def _parted(text: str, pattern: str) -> tuple[str, str]:
    """Splits a text into the match of the pattern's first group, and the rest."""
    found = re.fullmatch(pattern, text)
    if not (found and found[1]):
        return "", text
    return found[1], (text[: found.start(1)] + text[found.end(1) :]).strip(" -/.,")


def _heading_rows(table: Table, sections: Sections) -> BoolArray:
    position = table.find(sections.column, "data.sections")
    if sections.match is None:
        return _is_alone(table, position)
    labels = table.columns[position].labels()
    return labels.among(name for name in labels.names if re.fullmatch(sections.match, name))


def fill_down(table: Table, names: Sequence[str]) -> Table:
    """Fills blank cells in the named columns with the label above.

    A label holds until the next one in its column, or in a filled column to its left.
    """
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
    """Marks the rows that `filter` and `exclude` keep.

    A rule is skipped if `labels_of` returns None for its column.
    """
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
    """Returns the data's labels that match a config's values, ignoring case and spacing.

    A value that matches none is an error.
    """
    exact = {"", *labels.names}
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
