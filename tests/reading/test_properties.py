"""A known panel, written in random layouts and languages, and random text given to the parsers.

They run a fixed few examples. To search further, set HFCAST_EXAMPLES to a multiple of those.
"""

import csv
import io
import os
import tracemalloc
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from babel.dates import format_date
from babel.numbers import format_decimal
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from hfcast.core.errors import InputError
from hfcast.reading.cells.calendar_names import LANGUAGES, any_language
from hfcast.reading.cells.dates import read_dates
from hfcast.reading.cells.numbers import read_numbers
from hfcast.reading.files.table import Column, Source, Table
from hfcast.reading.reading_options import ReadingOptions
from tests.reading.exports import made
from tests.reading.samples import saved, start

SEARCH = int(os.environ.get("HFCAST_EXAMPLES", "0"))
PLACES = ["Brazil", "Japan", "Kenya"]
# Languages that write months as words.
WORDED = [each for each in LANGUAGES if each not in ("ja", "ko", "zh")]


def examples(count):
    """Only a search has a cap on time, since a busy machine must not fail a test."""
    return settings(
        max_examples=count * (SEARCH or 1),
        derandomize=not SEARCH,
        database=None,
        phases=[Phase.explicit, Phase.generate],  # shrinking a table takes minutes
        deadline=10_000 if SEARCH else None,
        suppress_health_check=list(HealthCheck),
    )


@contextmanager
def refusing_in_little_memory():
    """Anything may be refused, with a message and in under 200 MB."""
    any_language()
    tracemalloc.start()
    try:
        with suppress(InputError):
            yield
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


def as_text(rows, delimiter):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return file.getvalue()


def laid_out(layout, cells, months, name, whole):
    """The rows of a table. `name` spells a month alone, and `whole` with its year."""
    places, times = PLACES[: len(cells)], range(len(months))
    series = list(zip(places, cells, strict=True))
    years = {year: np.flatnonzero(months.year == year) for year in months.year.unique()}
    names = [name(month) for month in months[:12]]
    match layout:
        case "long":
            return [["t", "k", "sales"]] + [
                [whole(months[t]), p, row[t]] for p, row in series for t in times
            ]
        case "parts":
            return [["", "", *places]] + [
                [months[t].year, name(months[t]), *cells[:, t]] for t in times
            ]
        case "series across":
            return [["t", *places]] + [[whole(months[t]), *cells[:, t]] for t in reversed(times)]
        case "periods across":
            return [["k", *map(whole, months)]] + [[p, *row] for p, row in series]
        case "months across":
            return [["k", "y", *names]] + [
                [p, y, *row[at]] for p, row in series for y, at in years.items()
            ]
        case "years across":
            return [["k", "m", *years]] + [
                [p, names[m], *row[m::12]] for p, row in series for m in range(12)
            ]
        case "years above months":
            above = [month.year if month.month == 1 else "" for month in months]
            return [["", *above], ["k", *map(name, months)]] + [[p, *row] for p, row in series]
        case "places above months":
            above = [p if t == 0 else "" for p in places for t in times]
            return [
                ["", *above],
                ["", *map(whole, months)] + [*map(whole, months)] * (len(places) - 1),
                ["sales", *cells.ravel()],
            ]
    rows = [["t", *places]]
    for year, at in years.items():
        rows += [[year]] + [[name(months[t]), *cells[:, t]] for t in at]
    return rows


LAYOUTS = ["long", "parts", "series across", "periods across", "months across", "years across"]
LAYOUTS += ["years above months", "places above months", "compact pivot"]


@examples(25)
@given(
    layout=st.sampled_from(LAYOUTS),
    language=st.sampled_from(WORDED),
    month=st.sampled_from(["MMM", "MMMM", "LLLL"]),
    whole=st.sampled_from(["{} y", "{}-y", "y {}", "d {} y", "y-MM", "MM/y", "y'M'MM", "y-MM-dd"]),
    case=st.sampled_from([str, str.upper, str.title]),
    numbers=st.sampled_from(["en", "de", "fr", "de_CH"]),
    delimiter=st.sampled_from(",;\t|"),
    titles=st.integers(0, 2),
    has_note=st.booleans(),
    count=st.integers(2, 3),
    year=st.integers(1995, 2020),
)
def test_a_panel_is_read_back_from_any_layout(
    layout, language, month, whole, case, numbers, delimiter, titles, has_note, count, year
):
    months, values = (
        pd.date_range(str(year), periods=36, freq="MS"),
        made(count, 36, seed=year).round(2),
    )
    cells = np.array([[format_decimal(x, "#,##0.00", numbers) for x in row] for row in values])

    def spelled(pattern):
        return lambda time: case(format_date(time, pattern, language))

    rows = laid_out(layout, cells, months, spelled(month), spelled(whole.format(month)))
    rows = [["Monthly report"], []][:titles] + rows + [[], ["Source: the ledger"]] * has_note
    with TemporaryDirectory() as folder:
        _, panel = start(saved(Path(folder), as_text(rows, delimiter)), Path(folder))
    assert [key[-1] for key in panel.keys] == PLACES[:count]
    np.testing.assert_array_equal(panel.times, months.to_numpy())
    np.testing.assert_allclose(panel.values, values)


@examples(20)
@given(
    language=st.sampled_from(LANGUAGES),
    form=st.sampled_from(["medium", "long", "full"]),
    first=st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2040").date()),
)
def test_days_are_read_as_each_language_writes_them(language, form, first):
    days = pd.date_range(first, periods=40, freq="11D")
    texts = [format_date(day, form, language) for day in days]
    np.testing.assert_array_equal(read_dates(texts, ReadingOptions(), Source("t")).times, days)


PIECES = [*"0123456789-/.,:T Z+()%$eE'", "2020", "12", "31", "24:00", "99999", "0000", "Jan", "mar"]
PIECES += ["Q", "W", "FY", "IV", "é", "²", "٣", "年", "\u00a0", "\0", "−", "1e999", "Total", "n/a"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=12)


@examples(40)
@given(st.lists(TEXTS, min_size=1, max_size=8), st.sampled_from([None, "excel", "unix", "%Y-%W"]))
def test_any_texts_are_dates_or_are_refused(texts, pattern):
    with refusing_in_little_memory():
        stamps = read_dates(texts, ReadingOptions(date_format=pattern), Source("t"))
        assert stamps.times.shape == (len(texts),)


@examples(40)
@given(st.lists(TEXTS, min_size=1, max_size=4))
@example(["9" * 100_000 + "x"])
def test_any_texts_are_numbers_or_are_refused(texts):
    table = Table(Source("t"), [("x",)], [Column.of(texts)], np.arange(len(texts)) + 1)
    with refusing_in_little_memory():
        values = read_numbers(table, [0], ReadingOptions())[0]
        assert not np.isinf(values).any()
        assert all(
            np.isnan(v) or any(map(str.isdigit, t)) for v, t in zip(values, texts, strict=True)
        )


@examples(10)
@given(
    layout=st.sampled_from(LAYOUTS),
    edits=st.lists(
        st.tuples(st.sampled_from("cccrRkK"), st.integers(0, 80), st.integers(0, 40), TEXTS),
        max_size=5,
    ),
)
def test_a_damaged_table_is_read_or_is_refused(layout, edits):
    months, cells = pd.date_range("2020", periods=24, freq="MS"), made(2, 24).round().astype(str)
    rows = laid_out(layout, cells, months, "{:%b}".format, "{:%Y-%m}".format)
    for kind, row, column, text in edits:
        row, column = row % len(rows), column % len(rows[0])
        if kind == "c":
            rows[row] = [*rows[row][:column], text, *rows[row][column + 1 :]]
        elif kind in "rR":
            rows = (
                (rows[:row] + rows[row + 1 :] or rows)
                if kind == "r"
                else rows[: row + 1] + rows[row:]
            )
        else:
            rows = [[*each[:column], text, *each[column + (kind == "K") :]] for each in rows]
    with TemporaryDirectory() as folder, refusing_in_little_memory():
        _, panel = start(saved(Path(folder), as_text(rows, ",")), Path(folder))
        assert np.isfinite(panel.values).any()
