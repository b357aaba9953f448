"""Reads the cells of an Excel or OpenDocument workbook."""

import datetime
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hfcast.core.errors import counted, some_of
from hfcast.reading.files.table import Column, SheetCells, Source
from hfcast.reading.files.workbook_markup import (
    check_cell_count,
    check_unpacked_size,
    column_number,
    counts_from_1904,
    markup_of,
)


class WorkbookFile:
    """An open workbook, whose sheets are read as they are needed."""

    def __init__(self, path: Path, source: Source) -> None:
        self._path, self._source = path, source
        with self._reading():
            if zipfile.is_zipfile(path):
                check_unpacked_size(path, source)
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
            self.is_visible = {
                sheet.name: sheet.typ == SheetTypeEnum.WorkSheet
                and sheet.visible == SheetVisibleEnum.Visible
                for sheet in self._book.sheets_metadata
            }

    def cells(self, name: str) -> SheetCells:
        with self._reading():
            sheet = self._book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            check_cell_count(last_row + 1, last_column + 1, self._source)
            rows = sheet.to_python(skip_empty_area=False)
            markup, source = markup_of(self._path, name), self._source.fresh()
            if counts_from_1904(self._path):
                source = replace(source, epoch="1904-01-01")
        if sum(self.is_visible.values()) > 1:
            source = replace(source, name=f"{source.name}, sheet '{name}'")
        if markup.hidden_rows:
            source.warn(
                f"{counted(markup.hidden_rows, 'hidden row is', 'hidden rows are')} read. "
                "To leave rows out, delete them or set data.exclude."
            )
        if markup.uncalculated:
            _blank_out(rows, markup.uncalculated)
            flaw = (
                "Formulas that were never calculated count as blank "
                f"({some_of(markup.uncalculated)}): open the workbook in Excel, and save it."
            )
            source.warn(flaw)
            source = replace(source, flaw=flaw)
        columns = [Column.of(_plain(cells)) for cells in zip(*rows, strict=True)]
        return SheetCells(source, columns, hidden=markup.hidden_columns)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise self._source.error(
                f"cannot be read as a workbook ({error}). If it has a password or is damaged, "
                "open it and save a plain copy."
            ) from None


def _blank_out(rows: list[list[Any]], cells: Sequence[str]) -> None:
    for cell in cells:
        letters = cell.rstrip("0123456789")
        with suppress(IndexError):  # an empty cell at the sheet's edge
            rows[int(cell[len(letters) :]) - 1][column_number(letters.encode()) - 1] = ""


def _plain(cells: tuple[object, ...]) -> list[str | float]:
    kinds = (float, str)  # a union would be built anew for every cell
    return [cell if isinstance(cell, kinds) else _spelled(cell) for cell in cells]


def _spelled(cell: object) -> str | float:
    if type(cell) is int:
        return float(cell)
    # Excel holds times as fractions of a day, so 01:00 can come back as 00:59:59.999.
    half_second = datetime.timedelta(milliseconds=500)
    if isinstance(cell, datetime.datetime):
        return (min(cell, datetime.datetime.max - half_second) + half_second).isoformat(
            " ", "seconds"
        )
    if isinstance(cell, datetime.time):
        moment = datetime.datetime.combine(datetime.date.min, cell) + half_second
        return moment.time().isoformat("seconds")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
