"""Finds the sheets and files that hold the data, and whether they can be joined."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from hfcast.core.errors import InputError, some_of
from hfcast.reading.cells.calendar_words import read_date
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.block import table_on
from hfcast.reading.files.reader import from_each, joined, sheets_in_question, tables_of
from hfcast.reading.files.sheets import Sheet
from hfcast.reading.files.table import EmptySource, Table
from hfcast.reading.layout.roles import guess_time
from hfcast.reading.load_panel import wanted_names
from hfcast.reading.questions import Choice, Question, proven
from hfcast.starter.finding_blocks import propose_block
from hfcast.starter.measures import measure_columns
from hfcast.starter.table_likeness import (
    dated_across,
    label_names,
    label_rows,
    repeats,
    time_column_names,
)

_MOST_CHOICES = 12  # sheets that a question lists


def find_tables(files: Mapping[Path, Sequence[Sheet]], given: DataOptions) -> list[Table]:
    """Returns the tables of data, or raises a question for a setting needed to get at them."""
    file = next(iter(files))
    sheets = sheets_in_question(file, files[file], given)
    if given.sheet is None and len(sheets) > 1:
        _choose_sheets(sheets, given)
    wanted = wanted_names(given, ())
    with suppress(EmptySource):
        for sheet in sheets[:1] if given.sheet or len(sheets) == 1 else ():
            propose_block(sheet, given, wanted)
    tables = from_each(files, lambda file: tables_of(file, files[file], given, wanted))
    if (
        len(tables) > 1
        and not given.source_key
        and repeats(tables[0], tables[1], label_names(tables[0]))
    ):
        name = "file" if len(files) > 1 else "sheet"
        raise tables[1].source.question(
            f"this {name} has the same times and labels as the one before.",
            [Choice(f"each {name} holds other series, and they add up", {"source_key": name})],
        )
    return joined(tables)


def unread_sheets(files: Mapping[Path, Sequence[Sheet]], given: DataOptions) -> list[str]:
    file, sheets = next(iter(files.items()))
    read = sheets_in_question(file, sheets, given)
    return [sheet.name for sheet in sheets if sheet.is_visible and sheet not in read]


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
    alike = [name for name in dated if name == first or _is_like(tables[name], tables[first])]
    if len(alike) == 1:
        raise proven("the first with a table of times and numbers", sheet=first)
    raise _about_like_sheets(
        {name: tables[name] for name in alike}, [sheet.name for sheet in sheets]
    )


def _about_like_sheets(tables: Mapping[str, Table], names: list[str]) -> Question:
    """Returns the question of how to read sheets with the same columns.

    They are joined unasked only if each has times of its own.
    """

    def naming(chosen: list[str]) -> dict[str, object]:
        pattern = re.sub(r"\d+", "*", chosen[0])
        return {"sheet": pattern if fnmatch.filter(names, pattern) == chosen else chosen}

    alike, carried, seen = list(tables), list[str](), set[object]()
    for name, table in tables.items():
        times = _times_in(table)
        if not carried or 2 * len(times & seen) < len(times):
            carried.append(name)
            seen |= times
    if carried == alike:
        return proven(f"these carry each other on: {some_of(alike)}", **naming(alike))
    if all(re.fullmatch(r"(19|20)\d\d", name) for name in alike):
        return proven("each sheet is a year", **naming(alike), source_key="year")
    if all(map(read_date, alike)):
        return proven("each sheet is a period", **naming(alike), source_key="date of sheet")
    source, others = tables[alike[0]].source, [name for name in alike if name not in carried]
    if len(carried) > 1:
        return source.question(
            f"the sheets {some_of(carried)} carry each other on, but {some_of(others)} go over "
            "the same times again, and may count something twice.",
            [
                Choice(f"read only {some_of(carried)}", naming(carried)),
                Choice("the others hold further series, and all add up", naming(alike)),
            ],
        )
    return source.question(
        f"the sheets {some_of(alike)} have the same columns and times.",
        [
            *(Choice(f"read only '{name}'", {"sheet": name}) for name in alike[:_MOST_CHOICES]),
            Choice(
                "each holds other series, and they add up", naming(alike) | {"source_key": "sheet"}
            ),
        ],
    )


def _times_in(table: Table) -> set[object]:
    """Returns a table's times as they are written, in the headers or else in the rows."""
    headers = dated_across(table)
    return {*headers} if len(headers) > 2 else {*label_rows(table, time_column_names(table))}


def _has_times(table: Table, name: str) -> bool:
    return bool(guess_time(table) or len(dated_across(table)) > 1 or read_date(name))


def _is_like(table: Table, other: Table) -> bool:
    if len(dated_across(table)) > 2 and len(dated_across(other)) > 2:
        return table.names[0] == other.names[0]
    if guess_time(table) != guess_time(other) or label_names(table) != label_names(other):
        return False
    return len(set(table.names) & set(other.names)) >= 0.75 * max(
        len(table.names), len(other.names)
    )
