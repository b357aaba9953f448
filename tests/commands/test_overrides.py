"""Overrides from a spreadsheet, and the planner's list."""

import shutil
import subprocess
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import hfcast
from hfcast.reading.typed_values import typed_number
from tests.made_data import LEAVES, incoherence, run, sales

FRAME = sales([*LEAVES, ("=1+1", "007")], length=40, frequency="MS", period=12)  # to April 2008
MAY, JUNE, JULY, AUGUST = "EFGH"


def forecast(path, length=40, command=hfcast.forecast, **keywords):
    frame = FRAME.groupby("shop").head(length)
    keywords = {"models": ["drift"], "reconcile": ["auto"], "evaluation": {"origins": 1}} | keywords
    return run(frame, command, forecast={"overrides": str(path)}, **keywords)


@pytest.fixture(scope="module")
def blank(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheet") / "overrides.xlsx"
    return path, forecast(path)


def edited(blank, folder, *edits):
    """Each edit has a series, a column and what is typed. A fourth item is the cell's format."""
    book = load_workbook(blank[0])
    for name, column, value, *form in edits:
        cell = book["Overrides"][f"{column}{row_of(book, name)}"]
        cell.value, cell.number_format = value, (*form, "General")[0]
    book.save(path := folder / "overrides.xlsx")
    return path


def row_of(book, name):
    rows = enumerate(book["Overrides"].iter_rows(values_only=True), start=1)
    return (
        1 if name is None else next(n for n, row in rows if (row[0], row[2]) == (name, "override"))
    )


def applied(results):
    rows = results.table("adjustments")
    return {(row.series, row.time.month): (row.change, row.reason) for row in rows.itertuples()}


def test_the_first_round_writes_a_sheet_with_the_forecast_and_last_year(blank):
    path, results = blank
    head, *rows = load_workbook(path)["Overrides"].iter_rows()
    assert [cell.value for cell in head][3:5] == ["reason", datetime(2008, 5, 1)]
    assert len(rows) == 3 * len(results.series) and {row[0].data_type for row in rows} == {"s"}
    given, earlier, empty = ([cell.value for cell in row[4:]] for row in rows[:3])
    np.testing.assert_allclose(given, results.table("forecasts", level="total")["mean"], atol=0.5)
    np.testing.assert_allclose(earlier, FRAME.groupby("date")["sales"].sum()[28:32], atol=0.5)
    assert empty == [None] * 4 and "overrides.xlsx has been made" in " ".join(results.warnings)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_three_rounds_with_the_sheet_saved_by_libreoffice(blank, tmp_path):
    north = row_of(load_workbook(blank[0]), "North")
    path = edited(
        blank,
        tmp_path,
        ("North", JUNE, f"={JUNE}{north - 2}+30"),
        ("North", "D", "=fair"),
        ("South/d", MAY, -0.5, "0.00%"),
        ("South/d", AUGUST, "+10%"),
        ("South/d", "D", "promotion; Müller's"),
        ("=1+1/007", JULY, 0),
    )
    book = load_workbook(path)
    book["Overrides"][f"D{north}"].data_type = "s"
    book["Overrides"].row_dimensions[north].hidden = True
    book["Overrides"].append(["South/e", None, None, "added", None, None, 444.5])
    book.save(path)
    with pytest.raises(hfcast.InputError, match=f"cell F{north}: its formula has no result yet"):
        forecast(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    saving = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        tmp_path / "saved",
    ]
    subprocess.run([*saving, path], check=True, capture_output=True)
    path, june = tmp_path / "saved" / path.name, book["Overrides"][f"{JUNE}{north - 2}"].value + 30
    expected = {
        ("North", 6): (f"= {june}", "=fair"),
        ("South/d", 5): ("-50%", "promotion; Müller's"),
        ("South/d", 8): ("+10%", "promotion; Müller's"),
        ("=1+1/007", 7): ("= 0", ""),
        ("South/e", 7): ("= 444.5", "added"),
    }
    later = sales([*LEAVES, ("=1+1", "007")], length=42, frequency="MS", period=12)
    for length, month in ((40, 5), (41, 6), (42, 7)):
        saved = path.read_bytes()
        frame, options = later.groupby("shop").head(length), {"overrides": str(path)}
        keywords = {"models": ["drift"], "reconcile": ["auto"], "evaluation": {"origins": 1}}
        results = run(frame, hfcast.update, forecast=options, out=tmp_path / "results", **keywords)
        assert applied(results) == {key: own for key, own in expected.items() if key[1] >= month}
        assert path.read_bytes() == saved and incoherence(results) < 1e-9
        assert not [text for text in results.warnings if "overrides.xlsx" in text]
        if month == 6:  # from here on, the planner takes up the new sheet
            shutil.copy(results.folder / "next_overrides.xlsx", path)
    scores = results.table("adjustment_scores", series="South/d")
    assert scores["verdict"].tolist() == ["hurt"]


def test_rows_may_be_sorted_and_columns_added(blank, tmp_path):
    path = edited(
        blank,
        tmp_path,
        ("North/a", MAY, 150),
        ("South", JUNE, 0.125, "0%"),
        (None, JUNE, 39600),
        (None, "I", "2008Q3"),
        ("North/b", "I", 700),
        (None, "J", "notes"),
        ("North/b", "J", "ask sales"),
    )
    book = load_workbook(path)
    sheet = book["Overrides"]
    sheet.move_range(f"A{row_of(book, 'North/a')}:J{row_of(book, 'North/a')}", rows=50)
    sheet.insert_rows(1, 2)
    sheet["A1"] = "Demand plan"
    book.save(path)
    results = run(
        FRAME, hfcast.forecast, models=["drift"], reconcile=["auto"], horizon=5, out=tmp_path,
        forecast={"overrides": str(path)},
    )  # fmt: skip
    assert applied(results) == {
        ("North/a", 5): ("= 150", ""),
        ("South", 6): ("+12.5%", ""),
        **{("North/b", month): ("total = 700", "") for month in (7, 8, 9)},
    }
    shutil.copy(results.folder / "next_overrides.xlsx", path)
    assert applied(forecast(path, horizon=5)) == applied(results)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([("North/a", MAY, "lots")], "cell E19: 'lots' is no number"),
        ([("North/a", MAY, "#REF!")], "cell E19: '#REF!' is no number"),
        ([("North/a", MAY, "1,200")], "cell E19: '1,200' could be 1.2 or 1200"),
        ([("North/a", MAY, "+30")], "cell E19: '.30' could be a value or a rise"),
        ([("North/a", MAY, 1.2, "0%")], "cell E19: it shows 120%"),
        ([("North/a", MAY, 1), ("North/a", "A", "Nrth/a")], "cell E19: no series.*mean 'North/a'"),
        ([("North/a", MAY, 1), ("North/a", "A", None)], "cell E19: its row names no series"),
        ([(None, MAY, datetime(2008, 1, 26), "d-mmm")], "cell E1: 2008-01-26 is in the middle"),
        ([("=1+1", MAY, 5), ("=1+1/007", MAY, 6)], "cell E7 .*cell E16 .*contradict each other"),
    ],
)
def test_a_mistake_names_its_sheet_and_cell(blank, tmp_path, edits, message):
    with pytest.raises(hfcast.InputError, match=f"overrides.xlsx, sheet 'Overrides', {message}"):
        forecast(edited(blank, tmp_path, *edits))


def test_whatever_is_typed_and_not_used_is_named(blank, tmp_path):
    edits = ("North/a", "I", 5), ("North/b", MAY, 30), (None, "J", "2010-01"), ("North", "J", "+5%")
    book = load_workbook(path := edited(blank, tmp_path, *edits))
    book["Overrides"]["F2"] = 99
    book.save(path)
    warnings = " ".join(forecast(path).warnings)
    for text in (
        "I19: not read",
        "E22 sets 30, where",
        "J10 (North, +5%) has no",
        "F2: 1 forecast was",
    ):
        assert f"cell {text}" in warnings


@pytest.mark.parametrize(
    "text",
    [
        'series,start,end,change,value,reason\nNorth,2008-05,2008-06,+7.5%,,x\n,2008-08,,,"3,000",\n',
        "\ufeffSeries;Start;End;Change;Value;Reason\r\nNorth;01.05.2008;30.06.2008;7,50 %;;x\r\n"
        "Total;01.08.2008;;;3 000;\r\n;;;;;\r\nGone;01.01.2008;;;1;\r\n",
        "series,start,end,change,value,reason\nNorth,5/1/2008,Jun-08,7.50%,,x\nTotal,8/1/2008,,,3000,\n",
    ],
)
def test_a_csv_has_the_keys_of_an_adjustment_however_it_was_saved(tmp_path, text):
    (path := tmp_path / "overrides.csv").write_bytes(text.encode())
    expected = {
        ("North", 5): ("+7.5%", "x"),
        ("North", 6): ("+7.5%", "x"),
        ("Total", 8): ("= 3,000", ""),
    }
    assert applied(forecast(path)) == expected


@pytest.mark.parametrize("frequency", ["28D", "W-SAT", "h"])
def test_the_sheet_s_own_headings_are_read_back_at_any_frequency(tmp_path, frequency):
    frame, path = sales(length=60, frequency=frequency), tmp_path / "overrides.xlsx"
    options = {
        "models": ["naive"],
        "forecast": {"overrides": str(path)},
        "evaluation": {"origins": 1},
    }
    times = run(frame, hfcast.forecast, **options).forecasts["time"]
    edited([path], tmp_path, ("North/a", JUNE, 123))
    rows = run(frame, hfcast.forecast, **options).table("adjustments")
    assert rows[["time", "mean"]].to_numpy().tolist() == [[times[1], pytest.approx(123)]]


def test_a_day_that_could_be_a_month_is_a_question(tmp_path):
    (path := tmp_path / "overrides.csv").write_text("series,start,value\nNorth,03/02/2005,5\n")
    with pytest.raises(hfcast.InputError, match=r"cell B2: '03/02/2005' could be 2005-02-03 or"):
        run(sales(length=30, frequency="D"), hfcast.forecast, forecast={"overrides": str(path)})


@pytest.mark.parametrize(
    ("text", "delimiter", "number"),
    [("1.234,5", "", 1234.5), ("1,234.5", ";", 1234.5), ("1,250", ";", 1.25), ("−0,5", "", -0.5)],
)
def test_typed_numbers(text, delimiter, number):
    assert typed_number(text, delimiter) == number


def test_a_sheet_among_the_results_is_refused(tmp_path):
    with pytest.raises(hfcast.InputError, match="is in the results folder"):
        forecast(tmp_path / "experiment-forecast" / "next_overrides.xlsx", out=tmp_path)


def test_the_work_list_ranks_the_leaves_and_says_why_each_changed(tmp_path):
    random = np.random.default_rng(0)
    frame = sales(length=40, frequency="MS", period=12).assign(price=5.0)
    frame.loc[frame["shop"] == "c", "sales"] *= random.uniform(0.2, 1.8, 40)
    frame.loc[(frame["shop"] == "b") & (frame["date"] == "2007-12"), "sales"] *= 1.5

    def round_at(length, cut=1.0, **options):
        is_ahead = frame.groupby("shop").cumcount() >= length
        price = frame["price"] * np.where(is_ahead & (frame["shop"] == "d"), cut, 1)
        rows = frame.assign(sales=frame["sales"].mask(is_ahead), price=price)
        keywords = {
            "models": [
                {
                    "type": "ensemble",
                    "members": ["naive", {"type": "regression", "regressors": ["price"]}],
                }
            ]
        }
        data = {"regressors": [{"name": "price", "elasticity": -2}]}
        return run(
            rows, hfcast.forecast, data, reconcile=["bottom_up"], out=tmp_path,
            forecast={"model": "ensemble", **options}, **keywords,
        )  # fmt: skip

    round_at(35)
    results = round_at(
        36, 0.8, adjustments=[{"series": "North/a", "start": 2008, "change": "+50%"}]
    )
    table = results.table("worklist").set_index("series")
    assert table.index[0] == "North/c" and table["xyz"].tolist().count("X") == 4
    assert table.loc["South/d", "abc"] == "A" and table["share"].sum() == pytest.approx(100)
    assert table.loc["North/a", "why"] == "overrides or adjustments"
    assert table.loc["South/d", "why"] == "planned prices or promotions"
    assert "% above their forecast" in table.loc["North/b", "why"]


def test_the_reason_for_a_change_is_a_part_that_pulls_that_way(tmp_path):
    """An actual lifts the forecast by 30, and an override lowers it by 40."""
    frame = sales([("R", "a"), ("R", "b")], 40, frequency="MS", period=12).assign(sales=100.0)
    frame.loc[(frame["shop"] == "a") & (frame["date"] == frame["date"].max()), "sales"] = 130
    options = {"models": ["naive"], "reconcile": ["bottom_up"], "out": tmp_path}
    run(frame[frame["date"] < frame["date"].max()], hfcast.forecast, **options)
    cut = {"series": "R/a", "start": 2008, "value": 90}
    results = run(
        frame, hfcast.forecast, forecast={"model": "naive", "adjustments": [cut]}, **options
    )
    change = results.table("changes", series="R/a").iloc[0]
    assert change["change"] < 0 and change["why"] == "overrides or adjustments"


def why_the_total_moved(out, usual, latest, *pins):
    """Two naive rounds of R/a and S/b, which sell `usual` until the second brings `latest`."""
    frame = sales([("R", "a"), ("S", "b")], 40, frequency="MS", period=12)
    frame["sales"] = np.where(frame["shop"] == "a", *map(float, usual))
    is_last = frame["date"] == frame["date"].max()
    options = {"models": ["naive"], "reconcile": ["bottom_up"], "out": out}
    options["forecast"] = {"model": "naive", "adjustments": list(pins)}
    run(frame[~is_last], hfcast.forecast, **options)
    frame.loc[is_last, "sales"] = latest
    [why] = run(frame, hfcast.forecast, **options).table("changes", series="Total")["why"]
    return why


def test_a_value_that_stays_pinned_is_not_the_reason_for_a_change(tmp_path):
    """R/a falls by 30, but not in its two pinned months. S/b rises by 45."""
    pin = {"series": "R/a", "start": "2008-06", "end": "2008-07", "value": 100}
    why = why_the_total_moved(tmp_path, [100, 100], [70, 145], pin)
    assert why == "the latest actuals were 8% above their forecast"


def test_a_parent_with_no_cause_of_its_own_names_the_leaf_that_moved_it(tmp_path):
    """The total's latest actual is above its forecast, but S/b is pinned, so it falls with R/a."""
    pin = {"series": "S/b", "start": 2008, "value": 100}
    why = why_the_total_moved(tmp_path, [100, 100], [70, 140], pin)
    assert why == "mostly R/a: the latest actuals were 30% below their forecast"


def test_a_small_miss_is_not_blamed_for_what_the_weather_did(tmp_path):
    days = pd.date_range("2024-01-01", periods=104)
    temp = np.random.default_rng(0).normal(20, 3, len(days))

    def why_at(end, cooler):
        ahead = temp - cooler * (np.arange(len(days)) >= end)
        load = np.where(np.arange(len(days)) < end, 100 + 10 * temp, np.nan)
        load[100] *= 0.98
        frame = pd.DataFrame({"date": days, "sales": load, "temp": ahead})
        options = {"models": [{"type": "regression", "regressors": ["temp"]}], "hierarchy": []}
        data = {"regressors": ["temp"]}
        return run(frame, hfcast.forecast, data, horizon=3, out=tmp_path, **options)

    why_at(100, 0)
    [why] = why_at(101, 4).table("changes")["why"]
    assert why == "refitting, or new values of 'temp'"


def test_a_small_leaf_that_moves_the_total_is_named(tmp_path):
    why = why_the_total_moved(tmp_path, [50, 1000], [30, 1000])
    assert why == "mostly R/a: the latest actuals were 40% below their forecast"
