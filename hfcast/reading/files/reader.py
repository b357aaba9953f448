"""Reads the tables that a config asks for, from the sheets of one file or of several."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeVar

import numpy as np

from hfcast.core.errors import InputError, some_of, suggest
from hfcast.core.progress import Listener
from hfcast.reading.files.block import table_on
from hfcast.reading.files.sheets import Sheet, files_matching, open_sheets
from hfcast.reading.files.table import (
    PART_LINES,
    EmptySource,
    Table,
    folded,
    stacked,
)
from hfcast.reading.questions import inline_yaml
from hfcast.reading.reading_options import ReadingOptions

Part = TypeVar("Part")


def read_table(path: Path, options: ReadingOptions, wanted: Sequence[str] = ()) -> Table:
    first, *others = read_tables(path, options, wanted)
    if others:
        raise InputError(f"{path}: the files that this fits have different columns.")
    return first


def read_tables(
    path: Path | None,
    options: ReadingOptions,
    wanted: Sequence[str] = (),
    listener: Listener | None = None,
) -> list[Table]:
    """Reads the tables of every file that the path fits, or with no path those of `options.sql`.

    `wanted` names help to find the sheet and the header.
    """

    def read(file: Path | None) -> list[Table]:
        with open_sheets(file, options, listener) as sheets:
            return tables_of(file or Path(), sheets, options, wanted)

    return joined(from_each(files_matching(path) if path else [None], read))


def from_each(parts: Iterable[Part], read: Callable[[Part], list[Table]]) -> list[Table]:
    """Reads the tables of several files or sheets, passing over empty ones with a warning."""
    tables, empty = [], []
    for part in parts:
        try:
            tables += read(part)
        except EmptySource as error:
            empty.append(error)
    if not tables:
        raise empty[0]
    tables[0].source.warnings.extend(f"{error} It is passed over." for error in empty)
    return tables


def joined(tables: Sequence[Table]) -> list[Table]:
    """Stacks the tables that have the same columns, and returns one table for each set of columns.

    All share one source, which lists the files or sheets that they came from.
    """
    if len(tables) == 1:
        return list(tables)
    names = tuple(table.source.name for table in tables)
    source = replace(
        tables[0].source,
        name=" and ".join(names) if len(names) == 2 else f"{names[0]} and {len(names) - 1} more",
        notes=[],
        warnings=[warning for table in tables for warning in table.source.warnings],
        parts=names,
    )
    alike: dict[tuple[str, ...], list[Table]] = {}
    for part, table in enumerate(tables):
        numbered = replace(table, source=source, lines=table.lines + np.int64(PART_LINES * part))
        alike.setdefault(tuple(table.names), []).append(numbered)
    return [
        replace(
            group[0],
            columns=[stacked(pieces) for pieces in zip(*(t.columns for t in group), strict=True)],
            lines=np.concatenate([table.lines for table in group]),
        )
        for group in alike.values()
    ]


def tables_of(
    file: Path, sheets: Sequence[Sheet], options: ReadingOptions, wanted: Sequence[str]
) -> list[Table]:
    wanted = [name for name in wanted if name != options.source_key]
    if options.sheet is None or not sheets[0].name:
        chosen = {"": list(sheets)}
    else:
        chosen = _named_sheets(file, sheets, options.sheet)

    def read(name: str) -> list[Table]:
        if name and len(chosen[name]) == 1:
            table = table_on(chosen[name][0], options, wanted)
        else:
            table = _likeliest_table(file, chosen[name], options, wanted)
        if not options.source_key:
            return [table]
        label = name if len(chosen) > 1 else file.stem
        return [table.with_labels(options.source_key, np.zeros_like(table.lines), [label])]

    return from_each(chosen, read)


def sheets_in_question(file: Path, sheets: Sequence[Sheet], options: ReadingOptions) -> list[Sheet]:
    """Returns the sheets that `options` name, or else all that are visible."""
    if options.sheet is None or not sheets[0].name:
        return [sheet for sheet in sheets if sheet.is_visible]
    return [sheet for each in _named_sheets(file, sheets, options.sheet).values() for sheet in each]


def _named_sheets(
    file: Path, sheets: Sequence[Sheet], wanted: int | str | Sequence[str]
) -> dict[str, list[Sheet]]:
    """Returns the sheets that each wanted name, pattern or number stands for.

    A zipped workbook's name stands for all its sheets, among which the table is to be found.
    """
    files: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        files.setdefault(sheet.member or sheet.name, []).append(sheet)
    inner = {sheet.name: [sheet] for sheet in sheets if sheet.name not in files}
    chosen: dict[str, list[Sheet]] = {}
    for name in [wanted] if isinstance(wanted, int | str) else wanted:
        text = folded(str(name))
        found = _fitting(files, text) or _fitting(inner, text) or _fitting(inner, f"*/{text}")
        if not found and isinstance(name, int):
            found = dict(list(files.items())[name - 1 : name])
        if not found:
            hint = suggest(name, [sheet.name for sheet in sheets])
            raise InputError(f"{file.name}: there is no sheet '{name}' for data.sheet. {hint}")
        chosen |= found
    return chosen


def _fitting(sheets: dict[str, list[Sheet]], text: str) -> dict[str, list[Sheet]]:
    """Returns the sheets with this name, or else the visible ones that it fits as a pattern."""
    return {name: each for name, each in sheets.items() if folded(name) == text} or {
        name: each
        for name, each in sheets.items()
        if any(sheet.is_visible for sheet in each) and fnmatchcase(folded(name), text)
    }


def _likeliest_table(
    file: Path, sheets: Sequence[Sheet], options: ReadingOptions, wanted: Sequence[str]
) -> Table:
    """Returns the first sheet that has the wanted columns, or else the first that has any table."""
    visible = [sheet for sheet in sheets if sheet.is_visible]
    tables, faults = [], []
    for place, sheet in enumerate(visible):
        try:
            tables.append(table := table_on(sheet, options, wanted))
        except InputError as fault:
            faults.append(fault)
            continue
        fits = len(table.lines) > 3 and all(map(table.matches, wanted))
        if fits and (alike := _sheets_like(table, visible[place + 1 :], options, wanted)):
            table.source.warn(
                "only this sheet is read, though the same columns are on "
                f"{some_of([repr(name) for name in alike], 12)}. "
                f"To read them all, set `data.sheet: {inline_yaml([sheet.name, *alike])}`."
            )
        elif len(visible) > 1:
            table.source.warn("only this sheet is read. To choose another, set data.sheet.")
        if fits:
            return table
    if not tables:
        raise faults[0] if faults else InputError(f"{file.name}: there is no visible sheet.")
    return max(tables, key=lambda table: sum(bool(table.matches(name)) for name in wanted))


def _sheets_like(
    table: Table, sheets: Sequence[Sheet], options: ReadingOptions, wanted: Sequence[str]
) -> list[str]:
    alike = []
    for sheet in sheets:
        with suppress(InputError):  # a sheet that is not used need not be readable
            if all(map(table_on(sheet, options, wanted).matches, table.names)):
                alike.append(sheet.name)
    return alike
