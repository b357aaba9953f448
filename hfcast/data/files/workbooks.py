"""Reads the cells of an Excel or OpenDocument workbook."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hfcast.core import limits
from hfcast.core.errors import suggest
from hfcast.data.files.table import Column, Source, folded

_FAR_CELL = re.compile(rb"r=[\"'](?:[A-Z]{3}\d|[A-Z]{1,2}\d{6})")
_FILLED_CELL = re.compile(rb"c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d+)[\"'][^<>]*(?<!/)>")


def read_sheets(
    path: Path, wanted: int | str | None, source: Source
) -> Iterator[tuple[str, list[Column]]]:
    """The wanted sheet, or else each visible one in turn. A lone sheet comes with no name."""
    try:
        if zipfile.is_zipfile(path):
            _check_size(path, source)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            visible = [
                sheet.name
                for sheet in workbook.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet
                and sheet.visible == SheetVisibleEnum.Visible
            ]
            names = visible if wanted is None else [_named(workbook.sheet_names, wanted, source)]
            for name in names:
                sheet = workbook.get_sheet_by_name(name)
                last_row, last_column = sheet.end or (0, 0)
                _check_cells(last_row + 1, last_column + 1, source)
                rows = sheet.to_python(skip_empty_area=False)
                columns = [Column.of(_plain(cells)) for cells in zip(*rows, strict=True)]
                yield name if len(visible) > 1 else "", columns
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise source.error(
            f"cannot be read as a workbook ({error}). If it has a password or is damaged, "
            "open it and save a plain copy."
        ) from None


def _named(names: list[str], wanted: int | str, source: Source) -> str:
    for name in names:
        if folded(name) == folded(str(wanted)):
            return name
    if isinstance(wanted, int) and wanted <= len(names):
        return names[wanted - 1]
    raise source.error(f"there is no sheet '{wanted}' for data.sheet. {suggest(wanted, names)}")


def _plain(cells: tuple[object, ...]) -> list[str | float]:
    kinds = (float, str)  # a union would be built anew for every cell
    return [cell if isinstance(cell, kinds) else _spelled(cell) for cell in cells]


def _spelled(cell: object) -> str | float:
    if type(cell) is int:
        return float(cell)
    # Excel holds times as fractions of a day, so 01:00 can come back as 00:59:59.999.
    half_second = datetime.timedelta(milliseconds=500)
    if isinstance(cell, datetime.datetime):
        return (cell + half_second).isoformat(" ", "seconds")
    if isinstance(cell, datetime.time):
        moment = datetime.datetime.combine(datetime.date.min, cell) + half_second
        return moment.time().isoformat("seconds")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _check_size(path: Path, source: Source) -> None:
    """Refuses before parsing, since the parser allocates a sheet's whole rectangle."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
            raise source.error(
                f"the workbook unpacks to {unpacked:,} bytes, and the limit is "
                f"{limits.UNPACKED_WORKBOOK_BYTES:,}. Save the sheet as CSV."
            )
        for name in archive.namelist():
            if "worksheets/" in name and any(map(_FAR_CELL.search, _blocks(archive, name))):
                _check_cells(*_extent(_blocks(archive, name)), source)


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        overlap = b""
        while block := member.read(1 << 22):
            yield overlap + block
            overlap = block[-200:]


def _extent(blocks: Iterator[bytes]) -> tuple[int, int]:
    rows, letters = 0, set()
    for block in blocks:
        cells = _FILLED_CELL.findall(block)
        rows = max([rows, *(int(row) for _, row in cells)])
        letters |= {column for column, _ in cells}
    numbers = (sum((code - 64) * 26**i for i, code in enumerate(name[::-1])) for name in letters)
    return rows, max(numbers, default=0)


def _check_cells(rows: int, columns: int, source: Source) -> None:
    if rows * columns > limits.WORKBOOK_CELLS:
        raise source.error(
            f"a sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
            f"{limits.WORKBOOK_CELLS:,} cells. Delete any stray cell far from the table."
        )
