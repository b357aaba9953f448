"""The XML of one worksheet, made a column at a time. Cell by cell takes ten times as long."""

import math
import re
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

import numpy as np
import orjson
import pandas as pd

from hfcast.core.formatting import are_dates
from hfcast.core.row_blocks import row_blocks

NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PLAIN, _BOLD, _WRAPPED, _DECIMAL, _DATE, _DATE_AND_TIME, _BOLD_RIGHT = range(
    7
)  # the cellXfs below
STYLES = f"""<styleSheet xmlns="{NAMESPACE}">
<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/>
<numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="7"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0" applyAlignment="1">
<alignment wrapText="1"/></xf>
<xf numFmtId="4" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1" applyAlignment="1">
<alignment horizontal="right" indent="2"/></xf></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)
_FITTED_TO_PAGES = '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
_PAGE_WIDTH = (
    240  # characters across a landscape page, at about 6 points: the least that is legible
)
_BLANK = "<c/>"
_DAY_ZERO, _FIRST_DATE = pd.Timestamp("1899-12-30"), pd.Timestamp("1900-03-01")
_WIDEST = 90  # characters in a column, past which its text wraps
_PADDING = 2.7  # characters, for the button of a filter
_LONGEST_TEXT = 32_767  # characters in a cell: Excel's limit
_CELLS_AT_ONCE = 200_000  # to bound memory
# A character that XML cannot hold is escaped as _x0001_. So is the _ of text that looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class _Column(NamedTuple):
    values: np.ndarray  # numbers, or else each cell's XML
    style: int
    width: int

    def cells(self, rows: slice) -> list[str]:
        if self.values.dtype == object:
            return self.values[rows].tolist()
        numbers = np.ascontiguousarray(self.values[rows])
        listed = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).decode()[1:-1]
        start, end = f'<c s="{self.style}"><v>', "</v></c>"
        text = start + listed.replace(",", f"{end},{start}") + end
        return text.replace(f"{start}null{end}", _BLANK).split(",")


def sheet_xml(table: pd.DataFrame) -> Iterator[tuple[str, int]]:
    """Yields the sheet's XML in pieces, each with the number of cells that it holds."""
    columns = [_column(str(name), cells) for name, cells in table.items()]
    widths = "".join(
        f'<col min="{place}" max="{place}" width="{column.width + _PADDING}" customWidth="1"/>'
        for place, column in enumerate(columns, start=1)
    )
    header = "".join(
        _text_cell(str(name), _BOLD if column.values.dtype == object else _BOLD_RIGHT)
        for name, column in zip(table.columns, columns, strict=True)
    )
    span = cell_range(table).replace("$", "")
    opening = f'<worksheet xmlns="{NAMESPACE}">{_FITTED_TO_PAGES}<dimension ref="{span}"/>'
    opening += _FROZEN_HEADER
    yield f'{opening}<cols>{widths}</cols><sheetData><row r="1">{header}</row>', 0
    for rows in row_blocks(len(table), len(columns), _CELLS_AT_ONCE):
        starts = [f'<row r="{row + 2}">' for row in range(rows.start, rows.stop)]
        lines = zip(starts, *(column.cells(rows) for column in columns), strict=True)
        yield "</row>".join(map("".join, lines)) + "</row>", len(starts) * len(columns)
    auto_filter = f'<autoFilter ref="{span}"/>' if has_filter(table) else ""
    pages = pages_across(sum(column.width + _PADDING for column in columns))
    page = f'<pageSetup orientation="landscape" fitToWidth="{pages}" fitToHeight="0"/>'
    yield f"</sheetData>{auto_filter}{page}</worksheet>", 0


def pages_across(width: float) -> int:
    """Returns how many printed pages a sheet may take from side to side. `width` is characters."""
    return math.ceil(width / _PAGE_WIDTH)


def has_filter(table: pd.DataFrame) -> bool:
    return table.shape[1] > 1


def cell_range(table: pd.DataFrame) -> str:
    """Returns the table's range with its header, such as $A$1:$AB$20."""
    letters, count = "", table.shape[1]
    while count:
        count, letter = divmod(count - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"$A$1:${letters}${len(table) + 1}"


def _column(name: str, cells: pd.Series) -> _Column:
    width = min(len(name), _WIDEST)
    if cells.dtype.kind == "M" and not cells.min() < _FIRST_DATE:
        days = (cells.to_numpy("M8[s]") - np.datetime64(_DAY_ZERO, "s")) / np.timedelta64(1, "D")
        style, needed = (_DATE, 10) if are_dates(cells.to_numpy()) else (_DATE_AND_TIME, 16)
        return _Column(days, style, max(width, needed))
    if cells.dtype.kind in "fi":
        numbers = cells.to_numpy(float)
        largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0)
        style, needed = (_DECIMAL, len(f"{-largest:,.2f}")) if largest >= 1 else (_PLAIN, 10)
        return _Column(numbers, style, min(max(width, needed), _WIDEST))
    codes, distinct = pd.factorize(cells)
    texts = distinct.astype(str).tolist()
    longest = max(map(len, [name, *texts]))
    style = _WRAPPED if longest > _WIDEST else _PLAIN
    written = np.array([*(_text_cell(text, style) for text in texts), _BLANK], dtype=object)
    return _Column(written[codes], style, min(longest, _WIDEST))


def _text_cell(text: str, style: int) -> str:
    """Returns a cell's XML, always as a string, so that no label becomes a formula or a link."""
    if not text:
        return _BLANK
    safe = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f'<c s="{style}" t="inlineStr"><is><t{space}>{escape(safe, False)}</t></is></c>'
