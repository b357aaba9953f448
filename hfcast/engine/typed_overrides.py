"""Reads the file of `forecast.overrides` into adjustments, each of which knows its cell."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from hfcast.core.errors import InputError, counted, some_of
from hfcast.preparing.observations import Observations
from hfcast.reading.bounds import span_of
from hfcast.reading.files.table import folded, text_of
from hfcast.reading.typed_cells import Typed, TypedSheet, typed_sheets
from hfcast.reading.typed_values import typed_number, typed_periods
from hfcast.reconcile.adjustment import Override

SERIES, LEVEL, KIND, REASON = "series", "level", "row", "reason"  # the grid's leading columns
FORECAST, LAST_YEAR, OVERRIDE = "forecast", "last year", "override"  # the kinds of its rows
AS_WRITTEN = "As written"  # a hidden copy of the forecasts, to detect typing over them
LIST_COLUMNS = ("series", "start", "end", "change", "value", "total", "reason")
# In percent. An unsigned percentage this large is refused, since it is more likely a value that
# was typed into a cell of percentages. A judgement.
_DOUBLING = 100


@dataclass
class OverrideFile:
    """What was read from the file of overrides."""

    entries: list[Override] = field(default_factory=list)  # those whose periods have not passed
    warnings: list[str] = field(default_factory=list)
    has_list: bool = False  # whether any sheet has a row for each adjustment, and is no grid


def read_overrides(path: Path, series: Observations) -> OverrideFile:
    """Reads a file's manual overrides, from every sheet that has a column headed `series`."""
    found = OverrideFile()
    sheets = [_Sheet(each, series) for each in typed_sheets(path)]
    written = {}
    for sheet in (each for each in sheets if each.cells.name == AS_WRITTEN and each.columns):
        written = {key: cell for key, cell, _ in sheet.given_cells()}
    filled = [each for each in sheets if each.cells.name != AS_WRITTEN and each.columns]
    if not filled:
        raise InputError(
            f"{path}: no sheet has a column headed '{SERIES}'. Restore the heading, or move the "
            "file away to get a new one."
        )
    for sheet in filled:
        found.has_list |= sheet.is_list
        found.entries += sheet.listed() if sheet.is_list else sheet.in_grid()
        found.warnings += sheet.unread()
        typed_over = [
            place for key, cell, place in sheet.given_cells() if written.get(key, cell) != cell
        ]
        if typed_over:
            found.warnings.append(
                f"{typed_over[0]}: {counted(len(typed_over), 'forecast was', 'forecasts were')} "
                f"typed over, which changes nothing. Type in the row '{OVERRIDE}'."
            )
    return found


@dataclass(frozen=True)
class _Sheet:
    """One sheet of overrides: a grid of series by period, or a list.

    Each row names its own series, so that rows may be sorted, filtered, added or deleted.
    """

    cells: TypedSheet
    series: Observations

    @cached_property
    def _header(self) -> int | None:
        rows = enumerate(self.cells.rows)
        return next((row for row, cells in rows if SERIES in map(_heading, cells)), None)

    @cached_property
    def columns(self) -> dict[str, int]:
        headings = [] if self._header is None else self.cells.rows[self._header]
        return {_heading(cell): column for column, cell in reversed(list(enumerate(headings)))}

    @property
    def is_list(self) -> bool:
        return "start" in self.columns

    def in_grid(self) -> Iterator[Override]:
        """Yields a grid's overrides. Under a heading such as a year, a number is a total."""
        reasons = {self._text(row, SERIES): self._text(row, REASON) for row in self._rows(FORECAST)}
        for row in self._rows(OVERRIDE):
            reason = self._text(row, REASON) or reasons.get(self._text(row, SERIES))
            for column, period in self._open_periods.items():
                if self.cells.rows[row][column] != "":
                    key = "total" if self._spans_several(period) else "value"
                    yield self._override(row, column, key, start=period, reason=reason or None)

    def listed(self) -> Iterator[Override]:
        """Yields an override for each row of a list sheet, unless its dates have passed."""
        spans = [self.columns[name] for name in ("start", "end") if name in self.columns]
        rows = [
            row for row in self._rows(OVERRIDE) if any(each != "" for each in self.cells.rows[row])
        ]
        periods = self._periods_at([(row, column) for row in rows for column in spans])
        for row in rows:
            keys = [key for key in ("change", "value", "total") if self._text(row, key)]
            if len(keys) != 1:
                raise self._error(row, spans[0], "give one of change, value and total in this row")
            start, *ends = (
                self._period(row, column, periods, column != spans[0]) for column in spans
            )
            end = (ends or [None])[0]
            if not self._has_passed(end or start or ""):
                reason, column = self._text(row, REASON) or None, self.columns[keys[0]]
                yield self._override(row, column, keys[0], start=start, end=end, reason=reason)

    def given_cells(self) -> Iterator[tuple[tuple[str, str], Typed, str]]:
        """Yields each forecast on the sheet: its series and period, its value and its address."""
        for row in self._rows(FORECAST):
            name = self._text(row, SERIES)
            for column, period in self._open_periods.items():
                cell = self.cells.rows[row][column]
                if cell != "":
                    yield (name, period), cell, self.cells.place(row, column)

    def unread(self) -> Iterator[str]:
        """Yields a warning if amounts were typed under a heading that cannot be read."""
        named = LIST_COLUMNS if self.is_list else (SERIES, LEVEL, KIND, REASON)
        known = {self.columns.get(name) for name in named} | self._periods.keys()
        places = [
            self.cells.place(row, column)
            for row in self._rows(OVERRIDE)
            for column, cell in enumerate(self.cells.rows[row])
            if cell != "" and column not in known and self._text(row, SERIES) and _is_amount(cell)
        ]
        if places:
            others = some_of([each.rpartition(" ")[2] for each in places[1:]], 3)
            problem = f"none of {some_of(named, 7)}" if self.is_list else "not a period"
            yield (
                f"{places[0]}{f', {others}' if others else ''}: not read, since the heading above "
                f"is {problem}. Correct the heading, or move the amount."
            )

    def _rows(self, kind: str) -> list[int]:
        """Returns the numbers of the rows of one kind, such as forecast or override.

        Any row that is not marked as a forecast or as last year counts as an override.
        """
        kinds = {row: folded(self._text(row, KIND)) for row in range(len(self.cells.rows))}
        del kinds[self._header or 0]
        if kind == OVERRIDE:
            return [row for row, own in kinds.items() if own not in (FORECAST, LAST_YEAR)]
        return [row for row, own in kinds.items() if own == kind]

    def _text(self, row: int, name: str) -> str:
        return text_of(self.cells.rows[row][self.columns[name]]) if name in self.columns else ""

    @cached_property
    def _periods(self) -> dict[int, str]:
        """The period that heads each column of a grid."""
        row = self._header or 0
        headings = [] if self.is_list else self.cells.rows[row]
        found = self._periods_at([(row, column) for column in range(len(headings))])
        return {column: found[cell] for column, cell in enumerate(headings) if cell in found}

    @cached_property
    def _open_periods(self) -> dict[int, str]:
        return {column: own for column, own in self._periods.items() if not self._has_passed(own)}

    def _periods_at(self, cells: list[tuple[int, int]]) -> dict[Typed, str]:
        places = {self.cells.rows[row][column]: (row, column) for row, column in reversed(cells)}
        named = {cell: self.cells.place(*place) for cell, place in places.items() if cell != ""}
        return typed_periods(named, self.series.is_by_months, self.series.options.day_first)

    def _period(
        self, row: int, column: int, periods: dict[Typed, str], may_lack: bool
    ) -> str | None:
        cell = self.cells.rows[row][column]
        if cell not in periods and not (may_lack and cell == ""):
            raise self._error(
                row, column, f"'{text_of(cell)}' is no period. Write it like 2026-03-01"
            )
        return periods.get(cell)

    @cached_property
    def _ahead(self) -> np.ndarray:
        """The first three periods to forecast."""
        return self.series.time_at(len(self.series.panel.times) + np.arange(3))

    def _has_passed(self, period: str) -> bool:
        return bool(span_of(period)[1] <= self._ahead[0])

    def _spans_several(self, period: str) -> bool:
        first, stop = span_of(period)
        return bool(stop - first > 1.5 * np.diff(self._ahead).min())

    def _override(self, row: int, column: int, key: str, **keys: Any) -> Override:
        name = self._text(row, SERIES)
        if not name and not self.is_list:
            raise self._error(row, column, "its row names no series. Fill that in")
        try:
            amount = self._amount(self.cells.rows[row][column], key)
            place = self.cells.place(row, column)
            return Override(series=(name or "Total",), place=place, **amount, **keys)
        except ValidationError as error:
            raise self._error(
                row, column, error.errors()[0]["msg"].removeprefix("Value error, ")
            ) from None
        except ValueError as error:
            raise self._error(row, column, str(error)) from None

    def _amount(self, cell: Typed, key: str) -> dict[str, float | str]:
        """Parses a cell into the `change`, `value` or `total` of an adjustment.

        A spreadsheet drops the plus of +10%, so a percentage is always a change.
        """
        number, text = typed_number(cell, self.cells.delimiter), text_of(cell)
        if not text.endswith("%"):
            if text.startswith("+") and key != "change":
                raise ValueError(f"'{text}' could be a value or a rise. Type the new value itself")
            return {key: number}
        if number >= _DOUBLING and not text.startswith("+"):
            raise ValueError(
                f"it shows {text}, which could be a rise, a share of the forecast, or a value in a "
                f"cell of percentages. Type '+{text} with the apostrophe for a rise, or set the "
                "cell's format to General for a value"
            )
        return {"change": f"{np.format_float_positional(number, 10, sign=True, trim='-')}%"}

    def _error(self, row: int, column: int, problem: str) -> InputError:
        return InputError(f"{self.cells.place(row, column)}: {problem}.")


def _heading(cell: Typed) -> str:
    return folded(text_of(cell))


def _is_amount(cell: Typed) -> bool:
    try:
        typed_number(cell, ",")
    except ValueError:
        return False
    return True
