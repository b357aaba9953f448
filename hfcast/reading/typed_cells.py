"""Reads a sheet that a person fills in, with each cell as they would have typed it."""

import datetime
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from hfcast.core.errors import InputError
from hfcast.core.formatting import unguard
from hfcast.core.process_state import ignored_warnings
from hfcast.reading.files.sheets import open_sheets
from hfcast.reading.files.table import SheetCells, Source, text_of
from hfcast.reading.files.workbook_markup import check_unpacked_size, markup_of
from hfcast.reading.reading_options import ReadingOptions

UNCALCULATED = "#UNCALCULATED"  # stands for a formula whose result was never saved
Typed = str | float  # dates and percentages are text, such as 2025-03-01 and 12.5%


class TypedSheet(NamedTuple):
    file: str
    name: str  # empty for a text file
    rows: list[list[Typed]]  # all of one length
    delimiter: str = ""

    def place(self, row: int, column: int) -> str:
        """Names a cell as a spreadsheet does."""
        from openpyxl.utils import get_column_letter

        sheet = f"sheet '{self.name}', " if self.name else ""
        return f"{self.file}, {sheet}cell {get_column_letter(column + 1)}{row + 1}"


def typed_sheets(path: Path) -> list[TypedSheet]:
    """Returns every sheet, hidden or not, with its hidden rows too."""
    if path.suffix.lower() == ".csv":
        return [_text_file(path)]
    from openpyxl import load_workbook

    try:
        check_unpacked_size(path, Source(path.name))
        with path.open("rb") as file, ignored_warnings:  # of charts and such
            book = load_workbook(file, read_only=True, data_only=True)
            return [_worksheet(path, sheet) for sheet in book.worksheets]
    except InputError:
        raise
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Close it if it is open elsewhere, "
            "or save it again as a plain .xlsx with no password."
        ) from None


def _text_file(path: Path) -> TypedSheet:
    with open_sheets(path, ReadingOptions()) as [sheet, *_]:
        cells = sheet.read()
    if not isinstance(cells, SheetCells):
        raise InputError(f"{path}: this is no CSV file. Save it as one.")
    rows: list[list[Typed]] = [
        [unguard(column.text(row)) for column in cells.columns]
        for row in range(len(cells.columns[0].codes) if cells.columns else 0)
    ]
    return TypedSheet(path.name, "", rows, cells.source.delimiter)


def _worksheet(path: Path, sheet: Any) -> TypedSheet:
    from openpyxl.utils import coordinate_to_tuple

    sheet.reset_dimensions()  # some programs state too small a size
    rows = [[_typed(cell) for cell in row] for row in sheet.iter_rows()]
    width = max(map(len, rows), default=0)
    for cells in rows:
        cells += [""] * (width - len(cells))
    for row, column in map(coordinate_to_tuple, markup_of(path, sheet.title).uncalculated):
        rows[row - 1][column - 1] = UNCALCULATED
    return TypedSheet(path.name, sheet.title, rows)


def _typed(cell: Any) -> Typed:
    """Returns a workbook's cell as a person would have typed it.

    Only a cell's format tells 10% from 0.1, and a day from its midnight.
    """
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        moment = value + datetime.timedelta(seconds=30)  # a fraction of a day is seldom exact
        has_time = "h" in cell.number_format.lower() or moment.hour or moment.minute
        return moment.isoformat(" ", "minutes") if has_time else moment.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return text_of(str(value))
    return f"{100 * value:.12g}%" if "%" in cell.number_format else float(value)
