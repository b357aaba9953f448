"""Packs tables into an Excel file, a sheet each."""

from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd

from hfcast.results.xlsx_sheet import NAMESPACE, STYLES, cell_range, has_filter, sheet_xml

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats"


def write_xlsx(
    sheets: Mapping[str, pd.DataFrame], path: Path, report: Callable[[int, int], None]
) -> None:
    """Writes the workbook. `report` is told how many cells are written, and of how many."""
    files = [f"worksheets/sheet{number}.xml" for number in range(1, len(sheets) + 1)]
    kinds = dict.fromkeys(files, "worksheet") | {"styles.xml": "styles"}
    parts = {
        "[Content_Types].xml": _content_types({"workbook.xml": "sheet.main", **kinds}),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/workbook.xml": _workbook(sheets),
        "xl/styles.xml": STYLES,
    }
    done, total = 0, sum(table.size for table in sheets.values())
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, _DECLARATION + text)
        for name, table in zip(files, sheets.values(), strict=True):
            with archive.open(f"xl/{name}", "w") as file:
                file.write(_DECLARATION.encode())
                for text, cells in sheet_xml(table):
                    file.write(text.encode())
                    report(done := done + cells, total)


def _content_types(kinds: Mapping[str, str]) -> str:
    overrides = "".join(
        f'<Override PartName="/xl/{file}" '
        f'ContentType="{_TYPES}-officedocument.spreadsheetml.{kind}+xml"/>'
        for file, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_PACKAGE}/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>'
    )


def _relationships(kinds: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONSHIPS}/{kind}" Target="{file}"/>'
        for number, (file, kind) in enumerate(kinds.items(), start=1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'


def _workbook(sheets: Mapping[str, pd.DataFrame]) -> str:
    listed = "".join(
        f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(sheets, start=1)
    )
    # Excel expects a hidden name for the range of each filter.
    filters = "".join(
        f'<definedName name="_xlnm._FilterDatabase" localSheetId="{place}" hidden="1">'
        f"'{escape(name)}'!{cell_range(table)}</definedName>"
        for place, (name, table) in enumerate(sheets.items())
        if has_filter(table)
    )
    # The first column and the header are printed on every page.
    titles = "".join(
        f'<definedName name="_xlnm.Print_Titles" localSheetId="{place}">'
        f"'{escape(name)}'!$A:$A,'{escape(name)}'!$1:$1</definedName>"
        for place, (name, table) in enumerate(sheets.items())
        if has_filter(table)
    )
    names = f"<definedNames>{filters}{titles}</definedNames>" if filters else ""
    return (
        f'<workbook xmlns="{NAMESPACE}" xmlns:r="{_RELATIONSHIPS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{listed}</sheets>{names}</workbook>"
    )
