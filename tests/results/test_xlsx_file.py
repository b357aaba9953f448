from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from hfcast.results import xlsx_sheet
from hfcast.results.xlsx_file import write_xlsx


@pytest.fixture
def written(tmp_path):
    def write(table):
        write_xlsx({"A & B": table}, tmp_path / "book.xlsx", lambda done, total: None)
        return tmp_path / "book.xlsx"

    return write


@pytest.mark.parametrize("cells_at_once", [1, 100])
def test_cells_keep_their_places_and_formats(written, monkeypatch, cells_at_once):
    monkeypatch.setattr(xlsx_sheet, "_CELLS_AT_ONCE", cells_at_once)
    times = [datetime(2020, 1, 31, 6, 30), None, datetime(1999, 12, 31)]
    table = pd.DataFrame(
        {"key": ["", "a,b", None], "mean": [np.nan, 1e-300, -2.5], "n": [1, 2, 3], "time": times}
    )
    sheet = openpyxl.load_workbook(written(table))["A & B"]
    assert [*sheet.values] == [
        ("key", "mean", "n", "time"),
        (None, None, 1, times[0]),
        ("a,b", 1e-300, 2, None),
        (None, -2.5, 3, times[2]),
    ]
    assert [cell.number_format for cell in sheet[4][2:]] == ["#,##0.00", "yyyy-mm-dd hh:mm"]
    assert (sheet["A1"].font.b, sheet.freeze_panes, sheet.auto_filter.ref) == (True, "A2", "A1:D4")


def test_any_text_reads_back_as_text(written):
    texts = ["=1+1", "<b>&amp;", " spaced ", "a\nb", "bell\x07", "_x0041_", "東京🏭", "007"]
    cells = openpyxl.load_workbook(written(pd.DataFrame({"text": texts}))).active["A"][1:]
    assert [(cell.data_type, unescape(cell.value)) for cell in cells] == [("s", t) for t in texts]


def test_a_date_before_excels_calendar_is_text(written):
    table = pd.DataFrame({"time": pd.to_datetime(["1850-01-01", "1950-01-01"])})
    sheet = openpyxl.load_workbook(written(table)).active
    assert [*sheet.values][1:] == [("1850-01-01",), ("1950-01-01",)]


@pytest.mark.parametrize(("columns", "letters"), [(26, "Z"), (27, "AA"), (703, "AAA")])
def test_a_range_is_named_as_in_excel(columns, letters):
    assert xlsx_sheet.cell_range(pd.DataFrame(np.ones((2, columns)))) == f"$A$1:${letters}$3"


@pytest.mark.parametrize(("columns", "pages"), [(12, 1), (60, 4)])
def test_it_prints_with_each_rows_numbers_beside_its_name(written, columns, pages):
    table = pd.DataFrame(np.full((2, columns), -12_345.678)).assign(name="a")
    sheet = openpyxl.load_workbook(written(table))["A & B"]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight) == (pages, 0)
    assert (sheet.print_title_rows, sheet.print_title_cols) == ("$1:$1", "$A:$A")
    assert sheet.column_dimensions["A"].width > len("-12,345.68")
