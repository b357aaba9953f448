import numpy as np
import pandas as pd
import pytest

from hfcast.reading.files.frames import table_of
from hfcast.reading.files.table import Source
from hfcast.reading.layout.marked_rows import with_marks
from tests.reading.samples import MONTHS, load, refusal, series_text


def text(cells, delimiter=";"):
    return series_text(MONTHS.date[: len(cells)], cells, delimiter)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "2,000", "7"], [1234.5, 2000, 7]),
        (["1.234,5", "2.000", "7"], [1234.5, 2000, 7]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1 234,5", "2\u00a0000", "3\u202f000"], [1234.5, 2000, 3000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["$1,200.50", "(300)", "−4", "5 €", "12%"], [1200.5, -300, -4, 5, 0.12]),
        (["1.234E+03", "1e-9", "-0.5"], [1234, 1e-9, -0.5]),
        (["1", "", "NA", "n/a", "#N/A", ".", "-", " ", "NULL", "2"], [1, *[np.nan] * 8, 2]),
    ],
)
def test_the_usual_spellings_of_numbers_are_read(tmp_path, cells, values):
    np.testing.assert_array_equal(load(tmp_path, text(cells)).values[0], values)


@pytest.mark.parametrize("mark", ".,")
def test_three_digits_after_every_mark_need_the_setting(tmp_path, mark):
    content = text([f"1{mark}234", f"2{mark}500"])
    assert "Set data.decimal" in refusal(tmp_path, content)
    assert load(tmp_path, content, decimal=mark).values.tolist() == [[1.234, 2.5]]
    assert load(tmp_path, content, thousands=mark).values.tolist() == [[1234, 2500]]


def test_points_are_decimal_between_commas_unless_small_values_lack_them(tmp_path):
    assert load(tmp_path, text(["1.234", "2.500"], ",")).values.tolist() == [[1.234, 2.5]]
    assert "Set data.decimal" in refusal(tmp_path, text(["1.234", "987"], ","))


def test_a_word_among_numbers_names_its_line_and_the_cure(tmp_path):
    assert refusal(tmp_path, text(["1", "n/d", "3"])) == (
        "sales.csv, line 3: 'n/d' in column 'sales' is not a number. "
        'If it means "missing", add it to data.missing.\n'
        "  words among the numbers:\n    --set 'data.missing=[n/d]'"
    )


def test_further_spellings_of_missing_can_be_given(tmp_path):
    panel = load(tmp_path, text(["1", "N/D", "-999.0", "<5", "3"]), missing=["n/d", -999, "<5"])
    np.testing.assert_array_equal(panel.values[0], [1, np.nan, np.nan, np.nan, 3])


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "1,2,3", "12 3", "1,5"])
def test_a_cell_that_only_resembles_a_number_is_refused(tmp_path, cell):
    assert f"line 4: '{cell}'" in refusal(tmp_path, text(["1.5", "2.5", cell, "4.5"]))


def test_a_decimal_mark_that_contradicts_the_file_is_refused(tmp_path):
    assert "Check data.decimal" in refusal(tmp_path, text(["1.5", "2.5"]), decimal=",")


def test_flags_beside_values_are_dropped_but_units_are_not(tmp_path):
    panel = load(tmp_path, text(["7274 b", "2.5 ep", ": c", "3(p)", "4*", "#DIV/0!", "5"]))
    np.testing.assert_array_equal(panel.values[0], [7274, 2.5, np.nan, 3, 4, np.nan, 5])
    for cell in ("12k", "3 m", "2 bn", "5 kg", "１２"):
        assert "data.missing" not in refusal(tmp_path, text(["1", cell]))


@pytest.mark.parametrize("mark", ".,")
def test_a_closing_zero_beside_a_bare_hundred_shows_thousands(tmp_path, mark):
    assert load(tmp_path, text([f"19{mark}640", "400"])).values.tolist() == [[19640, 400]]


def test_a_share_of_a_period_may_have_three_digits_after_a_comma():
    marks = ["0,125", "0.250", "12,5%", "yes", ""]
    table = table_of(pd.DataFrame({"out": marks}), Source("sales.csv"))
    [column] = with_marks(table, "out", "data.unavailable").columns
    assert column.cells[column.codes].tolist() == [0.125, 0.25, 0.125, 1, 0]
