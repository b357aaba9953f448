import unicodedata
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hfcast.core import limits
from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files import delimited
from hfcast.reading.load_panel import load_panel
from tests.reading.exports import zipped
from tests.reading.samples import (
    MONTHS,
    NESTED,
    assert_is_sales,
    load,
    refusal,
    sales,
    series_text,
    start,
    warned,
)

TEXT = sales().to_csv(index=False, lineterminator="\n")
HEADER, BODY = TEXT.split("\n", 1)
NAMES = {"time": "date", "value": "sales"}
FORMS = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-le"),
    "Windows-1250": TEXT.encode("cp1250"),
    "separate accents": unicodedata.normalize("NFD", TEXT),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(",", "\t"),
    "decimal commas": sales().to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": sales().to_csv(index=False, decimal=","),
    "declared delimiter": "sep=|\n" + TEXT.replace(",", "|"),
    "stray spaces": TEXT.replace(",", " , "),
    "trailing delimiter": TEXT.replace("\n", ",\n"),
    "capital header": HEADER.upper() + "\n" + BODY,
    "titles": "Sales, by city\nExported,2024-01-05\nRows,96\n\n" + TEXT,
    "group names above": "When,Where,,What\n" + TEXT,
    "units below": HEADER + "\n,,,EUR\n" + BODY,
    "blank rows": TEXT.replace("\n", "\n,,,\n\n"),
    "footnotes": TEXT + "\nSource: the ledger\nTotal,,,123456\n",
    "header repeated": TEXT + HEADER + "\n",
    "other order": sales().sample(frac=1, random_state=1).iloc[:, ::-1].to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", [NAMES, {}], ids=["named", "guessed"])
def test_every_saved_form_of_a_table_gives_the_same_panel(tmp_path, form, names):
    assert_is_sales(load(tmp_path, FORMS[form], NESTED, **names))


def test_a_file_read_in_many_chunks_gives_the_same_panel(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_BYTES", 3_000)
    assert_is_sales(load(tmp_path, TEXT, NESTED))
    days, values = pd.date_range("2000", periods=2500).date, np.arange(2500) / 4
    np.testing.assert_array_equal(load(tmp_path, series_text(days, values)).values[0], values)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Gdańsk", "Śląskie", "Wrocław"]),
        ("cp1250", ["Plzeň", "Třebíč", "České Budějovice"]),
        ("cp1250", ["Győr", "Pécs"]),
        ("cp1251", ["Київ", "Львів", "Одеса"]),
        ("cp1252", ["Genève", "Zürich"]),
        ("cp1252", ["España", "São Paulo"]),
        ("cp1252", ["Tromsø", "Århus", "Malmö"]),
        ("cp1252", ["Köln", "Île-de-France"]),
    ],
)
def test_windows_code_pages_are_told_apart(tmp_path, encoding, names):
    rows = [f"{year},{name},{year % 7}" for name in names for year in (2020, 2021)]
    panel = load(tmp_path, "\n".join(["year,city,sales", *rows]).encode(encoding), [["city"]])
    assert panel.keys == [(name,) for name in sorted(names)]
    assert warned(panel, "data.encoding")


def test_a_doubtful_code_page_is_refused_until_it_is_set(tmp_path):
    content = "year,city,sales\n2020,Forêt,1\n2021,Forêt,2\n".encode("cp1252")
    assert "'Forêt' (windows-1252) or 'Foręt' (windows-1250)" in refusal(tmp_path, content)
    assert load(tmp_path, content, [["city"]], encoding="cp1252").keys == [("Forêt",)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no rows of data"),
        (BODY, "no row of column names"),
        ("sales\n1\n2\n", "only one column"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not plain text"),
        (b"PK\x03\x04 and no more", "cannot be read as a workbook"),
        (b"PAR1 and no more", "Parquet"),
        (TEXT.encode() + "2022-01-01,Süd,x,1".encode("cp1252"), "line 98: this line is not UTF-8"),
        (TEXT + '2022-01-01,"North,x,1\n', "line 98: a quote opens and never closes"),
        (TEXT + "2022-01-01,North,x,1,234\n", "line 98: there are more fields"),
        (TEXT + "\n" * 300 + "2022-01-01,North,x,1,234,567,8\n", "line 398: there are more fields"),
        (TEXT.replace("sales", "sale"), "no column 'sales' for data.value. Did you mean 'sale'?"),
        (TEXT.replace("city", "sales"), "'sales' in data.value fits several columns"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, message):
    assert message in refusal(tmp_path, content, [["region"]], **NAMES)


def test_a_missing_file_gets_a_suggestion(tmp_path):
    (tmp_path / "sales.csv").touch()
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'sales\.csv'"):
        load_panel(DataOptions(path=tmp_path / "sale.csv"), [])


@pytest.mark.parametrize("first", ["", "n/a"])
def test_a_first_row_with_no_value_is_not_taken_for_a_header(tmp_path, first):
    panel = load(tmp_path, series_text(MONTHS.date[:5], [first, 2, 3, 4, 5]))
    assert (panel.value_name, panel.values.tolist()) == ("sales", [[2, 3, 4, 5]])


def test_a_first_row_with_bad_cells_is_not_taken_for_a_header(tmp_path):
    assert "line 2: 'soon'" in refusal(tmp_path, series_text(["soon", *MONTHS.date]))
    assert "line 2: 'x'" in refusal(tmp_path, series_text(MONTHS.date[:4], ["x", 2, 3, 4]))


def test_labels_on_several_header_lines_name_a_column(tmp_path):
    text = ",Home,,All,\n,Price,Sales,Price,Sales\nYear,c,MWh,c,MWh\n2020,1,2,3,4\n2021,5,6,7,8\n"
    assert load(tmp_path, text, value="All / Sales").values.tolist() == [[4, 8]]
    assert "'Home / Sales / MWh', 'All / Sales / MWh'" in refusal(tmp_path, text, value="Sales")
    assert load(tmp_path, text, header=[1, 3], time="Year", value="Home/c").values[0, 1] == 5


def test_a_workbook_is_searched_for_the_sheet_with_the_table(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"Notes": ["none"]}).to_excel(writer, sheet_name="Notes", index=False)
        sales().to_excel(writer, sheet_name="Data", index=False, startrow=2, startcol=1)
    for sheet in (None, "data", 2):
        assert_is_sales(load_panel(DataOptions(path=path, sheet=sheet, **NAMES), NESTED))
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        load_panel(DataOptions(path=path, sheet="Date"), NESTED)


def test_an_old_excel_workbook_is_read(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([sales().columns, *sales().astype({"date": str}).to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "book.xls")
    assert_is_sales(load_panel(DataOptions(path=tmp_path / "book.xls"), NESTED))


def test_parquet_and_a_dataframe_give_the_same_panel(tmp_path):
    pytest.importorskip("pyarrow")
    sales().to_parquet(tmp_path / "sales.parquet")
    assert_is_sales(load_panel(DataOptions(path=tmp_path / "sales.parquet"), NESTED))
    typed = sales().assign(date=lambda table: table.date.dt.to_period("M"))
    frame = typed.astype({"city": "category", "sales": "Float64"}).set_index("date")
    assert_is_sales(load_panel(DataOptions(), NESTED, frame=frame))


def test_the_nixtla_layout_needs_no_options():
    frame = pd.DataFrame({"unique_id": [7, 7, 8, 8], "ds": [*MONTHS[:2]] * 2, "y": [1, 2, 3, 4]})
    panel = load_panel(DataOptions(), [["unique_id"]], frame=frame.assign(price=2.5))
    assert (panel.keys, panel.values.tolist()) == ([("7",), ("8",)], [[1, 2], [3, 4]])


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert "the limit is 100" in refusal(tmp_path, TEXT)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2 * 10**6)
    with pytest.raises(InputError, match="unpacks to 2,000,000 bytes"):
        load_panel(DataOptions(path=tmp_path / "book.xlsx"), [])


def test_a_stray_cell_in_the_far_corner_is_refused_before_parsing(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        load_panel(DataOptions(path=tmp_path / "book.xlsx"), [])


@pytest.mark.parametrize("length", [30, 31, 32, 33, 5_000])
def test_a_long_key_late_in_the_file_is_kept_whole(tmp_path, monkeypatch, length):
    monkeypatch.setattr(delimited, "_CHUNK_BYTES", 3_000)
    name = "z" * (length - 2) + "ż"
    assert load(tmp_path, TEXT.replace("Żory", name), NESTED).keys[-1] == ("South", name)


def test_parquet_keeps_long_identifiers_binary_text_and_zones(tmp_path):
    hours = pd.date_range("2021-10-30", periods=72, freq="h", tz="Europe/Warsaw")
    items = [Decimal("900000000000000001"), Decimal("900000000000000002")]
    parts = [pd.DataFrame({"at": hours, "shop": b"North", "item": i, "n": 1.0}) for i in items]
    pd.concat(parts).to_parquet(path := tmp_path / "a.parquet", index=False)
    panel = load_panel(DataOptions(path=path, value="n"), [["shop", "item"]])
    assert panel.keys == [("North", str(item)) for item in items]
    assert (str(panel.times[0]), len(panel.times)) == ("2021-10-30T00:00:00", 71)


def test_a_folder_of_parquet_is_read_and_an_empty_part_is_passed_over(tmp_path):
    sales().to_parquet(tmp_path / "shops", partition_cols=["region", "city"])
    sales()[:0].to_parquet(tmp_path / "shops/empty.parquet")
    (tmp_path / "shops/_SUCCESS").touch()
    assert_is_sales(start(tmp_path / "shops", tmp_path)[1])
    for number, part in enumerate([sales()[:0], sales()[:50], sales()[50:]]):
        part.to_parquet(tmp_path / f"d_{number}.parquet")
        part.to_csv(tmp_path / f"d_{number}.csv", index=False)
    for pattern in ("d_*.parquet", "d_**.csv", "**/d_*.csv"):
        panel = start(tmp_path / pattern, tmp_path)[1]
        assert_is_sales(panel)
        assert warned(panel, "passed over")


def test_a_zipped_workbook_shows_all_its_sheets(tmp_path):
    with pd.ExcelWriter(book := tmp_path / "w1.xlsx") as writer:
        pd.DataFrame({"Notes": ["none"]}).to_excel(writer, sheet_name="About", index=False)
        for year, part in sales().groupby(sales().date.dt.year):
            part.to_excel(writer, sheet_name=str(year), index=False)
    path = zipped(tmp_path / "a.zip", {"README.txt": "Sales.", "w1.xlsx": book.read_bytes()})
    assert_is_sales(start(path, tmp_path)[1])
    assert_is_sales(load_panel(DataOptions(path=path, sheet="20*"), NESTED))
    first = load_panel(DataOptions(path=path, sheet="w1.xlsx"), NESTED)
    assert len(first.times) == 12 and warned(first, "w1.xlsx/2021")
