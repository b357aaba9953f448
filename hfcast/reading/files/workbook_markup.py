"""What a workbook's XML says and its cells do not: its size, and what is hidden or uncalculated."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from hfcast.core import limits
from hfcast.reading.files.table import Source

_FAR_CELL = re.compile(rb"r=[\"'](?:[A-Z]{3}\d|[A-Z]{1,2}\d{6})")
_FILLED_CELL = re.compile(rb"c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d+)[\"'][^<>]*(?<!/)>")
_HIDDEN = re.compile(rb"<(?:\w+:)?(col|row)\s([^<>]*\bhidden=[\"'](?:1|true)[^<>]*)>")
_FORMULA = re.compile(
    rb"c\s([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_ATTRIBUTE = re.compile(rb"(\w+)=[\"']([^\"']*)")
_MOST_COLUMNS = 16_384  # the limit of Excel
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"  # the record that sets an xls file's date system


class Markup(NamedTuple):
    hidden_columns: frozenset[int] = frozenset()
    hidden_rows: int = 0
    uncalculated: Sequence[str] = ()  # cells such as B2


def counts_from_1904(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            return _XLS_1904 in file.read(1 << 14)
    with zipfile.ZipFile(path) as archive:
        return _is_set(archive, "date1904")


def markup_of(path: Path, sheet: str) -> Markup:
    """Finds a sheet's hidden rows and columns and its uncalculated formulas, in xlsx files only."""
    if not zipfile.is_zipfile(path):
        return Markup()
    columns: set[int] = set()
    rows, results = set(), {}
    with zipfile.ZipFile(path) as archive:
        if (member := _member_of(archive, sheet)) is None:
            return Markup()
        for block in _blocks(archive, member):
            for tag, written in _HIDDEN.findall(block) if b"hidden" in block else ():
                given = dict(_ATTRIBUTE.findall(written))
                if tag == b"col":
                    last = min(int(given[b"max"]), _MOST_COLUMNS)
                    columns.update(range(int(given[b"min"]) - 1, last))
                else:
                    rows.add(given.get(b"r"))
            has_formula = b"f>" in block or b"<f " in block
            for written, result in _FORMULA.findall(block) if has_formula else ():
                given = dict(_ATTRIBUTE.findall(written))
                if b"r" in given and (result or given.get(b"t") != b"str"):
                    results[given[b"r"].decode()] = result
        # Some libraries store 0 for every formula, and ask Excel to calculate them on opening.
        are_stand_ins = _is_set(archive, "fullCalcOnLoad") and set(results.values()) <= {b"", b"0"}
    cells = [cell for cell, result in results.items() if are_stand_ins or not result]
    return Markup(frozenset(columns), len(rows), cells)


def _is_set(archive: zipfile.ZipFile, attribute: str) -> bool:
    return "xl/workbook.xml" in archive.namelist() and bool(
        re.search(rf"\b{attribute}=[\"'](1|true)".encode(), archive.read("xl/workbook.xml"))
    )


def _member_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return None
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for each in sheets:
        for key, link in each.items():
            if key.endswith("}id") and each.get("name") == sheet:
                member = "xl/" + targets.get(link, "").removeprefix("/").removeprefix("xl/")
                return member if member in archive.namelist() else None
    return None


def column_number(letters: bytes) -> int:
    """Returns the number of a spreadsheet's column: 1 for A."""
    return sum((code - 64) * 26**place for place, code in enumerate(letters[::-1]))


def column_letters(number: int) -> str:
    """Returns the letters of a spreadsheet's column: A for 1."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


def check_unpacked_size(path: Path, source: Source) -> None:
    """Refuses a workbook that unpacks to too many bytes or spans too many cells.

    It comes before parsing, since the parser allocates a sheet's whole rectangle.
    """
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
            raise source.error(
                f"the workbook unpacks to {unpacked:,} bytes, and the limit is "
                f"{limits.UNPACKED_WORKBOOK_BYTES:,}. Save the sheet as CSV."
            )
        for name in archive.namelist():
            if "worksheets/" in name and any(map(_FAR_CELL.search, _blocks(archive, name))):
                check_cell_count(*_extent(_blocks(archive, name)), source)


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        overlap = b""
        while block := member.read(1 << 22):
            yield overlap + block
            overlap = block[-10_000:]


def _extent(blocks: Iterator[bytes]) -> tuple[int, int]:
    rows, letters = 0, set()
    for block in blocks:
        cells = _FILLED_CELL.findall(block)
        rows = max([rows, *(int(row) for _, row in cells)])
        letters |= {column for column, _ in cells}
    return rows, max(map(column_number, letters), default=0)


def check_cell_count(rows: int, columns: int, source: Source) -> None:
    if rows * columns > limits.WORKBOOK_CELLS:
        raise source.error(
            f"a sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
            f"{limits.WORKBOOK_CELLS:,} cells. Delete any stray cell far from the table."
        )
