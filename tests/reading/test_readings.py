"""What `init` proposes for awkward layouts, what it asks, and where each answer leads."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from hfcast.cli.asking import ask
from hfcast.commands.init import write_starter
from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel
from hfcast.reading.questions import UNKNOWN_DATE, Question
from hfcast.starter import draft
from hfcast.starter.likely_drivers import likeliest_calendar
from tests.reading.exports import MONTHS, made
from tests.reading.samples import FILES, load, offered, refusal, saved, series_text, start, warned

A, B = made(2, 72).round()
WEEKS = pd.date_range("2022-12-26", periods=30, freq="7D")
HOURS = pd.date_range("2023-01-02", periods=720, freq="h")
WHOLE = (9 * made(1, 72, seed=5)[0] + 9_000).round()
DAYS = pd.date_range("2023-01-02", periods=30)


@pytest.fixture(autouse=True)
def no_search_for_holidays(monkeypatch):
    """It takes a second for each daily file, and has a test of its own."""
    monkeypatch.setattr(draft, "likeliest_calendar", lambda panel: None)


def outcomes(path, folder):
    """The leaves, periods, start and sum under each offered option, or else of the one reading."""
    try:
        panels = [start(path, folder)[1]]
    except Question:
        options = [
            [each.replace(UNKNOWN_DATE, "2011-01-29") for each in option]
            for option in offered(path, folder)
        ]
        panels = [start(path, folder, option)[1] for option in options]
    return [
        (*panel.values.shape, str(panel.times[0])[:10], round(np.nansum(panel.values), 2))
        for panel in panels
    ]


def monthly(**columns):
    return pd.DataFrame({"month": MONTHS, **columns})


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "demand_beside_price_acronym.csv": [(1, 480, "2022-05-02", 2_497_379.52)],
        "guests_and_nights_spanish.tsv": [
            (3, 36, "2021-01-01", 857_434),
            (3, 36, "2021-01-01", 2_680_177),
            (6, 36, "2021-01-01", 3_537_611),
        ],
        "portuguese_month_headers.csv": [(4, 72, "2018-01-01", 214_018)],
        "later_sheets_break_down_one_product.xlsx": [
            (9, 84, "2017-01-01", 373_635),
            (15, 84, "2017-01-01", 436_607),
        ],
        "zeros_marked_invalid.csv": [(1, 463, "2023-01-09", 749.81)],
        "midnights_in_utc_auckland.csv": [(1, 48, "2020-01-01", 5_112)],
        "midnights_in_utc_london.csv": [(1, 48, "2020-01-01", 5_112)],
        "units_row_under_header_workbook.xlsx": [(4, 60, "2019-01-01", 970_609)],
        "orders_stamped_to_the_second.csv": [(3, 42, "2023-02-01", 9_034)],
        "orders_with_a_column_per_item.csv": [(3, 42, "2021-03-01", 5_424_900)],
        "unfilled_template_rows_of_zeros.xlsx": [(3, 64, "2018-01-01", 805_499)],
        "pivot_years_above_months.xlsx": [(3, 48, "2020-01-01", 31_534)],
        "numbered_day_columns.csv": [
            (8, 420, first, 4_374)
            for first in ("2011-01-29", "2011-01-29", "2011-01-01", "2011-01-29")
        ],
        "stacked_tables_with_day_numbers.csv": [(1, 56, "2024-03-04", 3_395)],
        "meter_records_without_header.csv": [(1, 2_688, "2022-01-03", 3_753.8)],
        "steady_units_beside_an_idle_one.csv": [(6, 504, "2022-01-03", 1_000_260)],
    }.items(),
)
def test_a_reported_file_is_right_under_every_answer(tmp_path, name, expected):
    assert outcomes(FILES / name, tmp_path) == expected


def test_an_index_is_offered_before_its_changes(tmp_path):
    path = FILES / "unnamed_year_and_month_columns.csv"
    assert outcomes(path, tmp_path)[0] == (1, 66, "2017-01-01", 6_871.8)


def long(**series):
    return pd.concat(monthly(name=name, kWh=values) for name, values in series.items())


def year_blocks():
    header = "shop," + ",".join(MONTHS[:12].strftime("%b"))
    rows = (",".join(map(str, row)) for row in A.reshape(6, 12))
    return "".join(f"Year {2016 + n}\n{header}\nOak,{row}\n\n" for n, row in enumerate(rows))


def titled_blocks():
    rows = [
        f"{name}\n" + monthly(sales=row).to_csv(index=False, header=False)
        for name, row in (("Oak", A), ("Elm", B), ("Fir", A + 1))
    ]
    return "month,sales\n" + "".join(rows)


def by_hour(name):
    return pd.DataFrame(
        {"date": DAYS.repeat(24), name: np.tile(range(1, 25), 30), "mw": made(1, 720)[0].round()}
    )


HOURLY_SUM = made(1, 720)[0].round().sum()
FIRST = "2016-01-01"
ONLY_A, ONLY_B, BOTH = (
    (1, 72, FIRST, A.sum()),
    (1, 72, FIRST, B.sum()),
    (2, 72, FIRST, (A + B).sum()),
)
QUARTERS = [f"{year}-{quarter}" for year in (2020, 2021) for quarter in range(1, 5)]
ACROSS = pd.DataFrame([A, B], ["North", "South"], MONTHS.strftime("%b %Y")).rename_axis("region")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (monthly(ZXC=A, QWV=B), [ONLY_A, BOTH, ONLY_B]),
        (monthly(x=A, y=B).to_csv(index=False, header=False), [ONLY_A, BOTH, ONLY_B]),
        (monthly(Texas=A, Ohio=B), [BOTH]),
        (
            pd.concat([monthly(x=A), pd.DataFrame({"": [""]}), monthly(y=B)], axis=1),
            [ONLY_A, ONLY_B],
        ),
        (titled_blocks(), [ONLY_A, ONLY_B, (3, 72, FIRST, 2 * A.sum() + B.sum() + 72)]),
        (monthly(x=A).to_csv(index=False, header=False), [ONLY_A]),
        (monthly(x=A).to_csv(index=False) + "Average,5\n", [ONLY_A]),
        (monthly(x=A).to_csv(index=False) + "2021 to date,5\n", [ONLY_A]),
        (monthly(x=A).to_string(index=False), [ONLY_A]),
        (monthly(x=A, kind=["actual"] * 60 + ["forecast"] * 12), [(1, 60, FIRST, A[:60].sum())]),
        (
            monthly(x=A * (MONTHS.year < 2021), state=np.where(MONTHS.year < 2021, "A", "P")),
            [(1, 60, FIRST, A[:60].sum()), (1, 72, FIRST, A[:60].sum())],
        ),
        (ACROSS.assign(**{"Jan 2022 so far": 3}).reset_index(), [BOTH]),
        (ACROSS.set_axis(MONTHS.strftime("sold_%Y_%m"), axis=1).reset_index(), [BOTH]),
        (monthly(x=A).to_csv(index=False) + f",{A.sum()}\n", [ONLY_A]),
        (series_text([f"{m:%Y %b}" if m.month == 1 else f"{m:%b}" for m in MONTHS], A), [ONLY_A]),
        (series_text((MONTHS.year + (MONTHS.month - 1) / 12).round(3), A), [ONLY_A]),
        (series_text(WEEKS.strftime("%G%V")), [(1, 30, "2022-12-26", 465)]),
        (
            series_text([f"{w:%b %d} - {w + pd.Timedelta(days=6):%b %d %Y}" for w in WEEKS]),
            [(1, 30, "2022-12-26", 465)],
        ),
        (long(Import=A, Export=B), [ONLY_A, ONLY_B, BOTH]),
        (monthly(x=A, y=B).rename(columns={"y": "x"}), [ONLY_A, BOTH, ONLY_B]),
        (
            long(Leeds=A, Bath=B, UK=WHOLE),
            [BOTH, (1, 72, FIRST, WHOLE.sum()), (3, 72, FIRST, (A + B + WHOLE).sum())],
        ),
        (pd.DataFrame({"date": HOURS.date, "at": HOURS, "n": 2}), [(1, 720, "2023-01-02", 1440)]),
        (year_blocks(), [ONLY_A]),
        (pd.DataFrame({"YEAR": 2023, "DOY": range(2, 32), "x": 2}), [(1, 30, "2023-01-02", 60)]),
        ("".join(f"{hour:%Y;%m;%d;%H};2.5\n" for hour in HOURS), [(1, 720, "2023-01-02", 1800)]),
        (series_text(QUARTERS), [(1, 8, "2020-01-01", 36)]),
        (series_text(DAYS.to_numpy("M8[ms]").astype(np.int64)), [(1, 30, "2023-01-02", 465)]),
        (
            by_hour("tranche"),
            [(1, 720, "2023-01-02", HOURLY_SUM), (24, 30, "2023-01-02", HOURLY_SUM)],
        ),
        (by_hour("ora"), [(1, 720, "2023-01-02", HOURLY_SUM)]),
    ],
    ids=lambda value: "case",
)
def test_a_layout_is_right_under_every_answer(tmp_path, table, expected):
    assert outcomes(saved(tmp_path, table), tmp_path) == expected


def test_a_days_rows_can_be_its_hours(tmp_path):
    path = saved(tmp_path, by_hour("x").drop(columns="x"))
    hourly, summed, *_ = outcomes(path, tmp_path)
    assert (hourly, summed) == (
        (1, 720, "2023-01-02", HOURLY_SUM),
        (1, 30, "2023-01-02", HOURLY_SUM),
    )


def test_uneven_times_can_be_events_or_readings(tmp_path):
    seconds = np.sort(np.random.default_rng(0).integers(0, 10 * 86_400, 300))
    path = saved(tmp_path, pd.DataFrame({"at": DAYS[0] + pd.to_timedelta(seconds, "s"), "x": 2}))
    assert [outcome[1::2] for outcome in outcomes(path, tmp_path)] == [(10, 600), (10, 20)]


def test_a_misspelled_period_is_not_dropped(tmp_path):
    table = ACROSS.rename(columns={"Mar 2017": "Mrach 2017"}).reset_index()
    options = {"hierarchy": [["region"]], "layout": "period_columns"}
    assert "'Mrach 2017' stands where a period is lacking" in refusal(tmp_path, table, **options)
    panel = load(tmp_path, table, names={"Mrach 2017": "Mar 2017"}, **options)
    np.testing.assert_array_equal(panel.values, [A, B])
    assert warned(load(tmp_path, ACROSS.assign(Rank=1).reset_index(), **options), "Rank")


def test_the_steps_compose(tmp_path):
    """A block with no header, in sections, with quarters across that are summed into years."""
    text = """x;North;;;;
        x;2020;1;2;3;4
        x;2021;5;6;7;8
        x;South;;;;
        x;2020;9;9;9;9
        x;2021;8;8;8;8
        x;end;;;;
        x;2020;0;0;0;0"""
    steps = {
        "header": 0,
        "columns": "B:",
        "until": "end",
        "names": ["year"],
        "sections": {"region": {"column": "year"}},
        "melt": {"into": "q", "first": "column 2", "last": "column 5", "numbered": True},
        "time": {"year": "year", "quarter": "q"},
        "frequency": "yearly",
    }
    panel = load_panel(DataOptions(path=saved(tmp_path, text), **steps), [["region"]])
    assert panel.values.tolist() == [[10, 26], [36, 32]]


def test_a_header_line_can_be_filled_across_and_a_series_can_start_from_a_date(tmp_path):
    text = "North,\nOak,Elm\n" + "1,2\n" * 6
    steps = {"header": [1, 2], "melt": {"into": ["region", "shop"]}}
    steps["time"] = {"start": "2020-03", "every": "quarterly"}
    panel = load(tmp_path, text, [["region", "shop"]], **steps)
    assert panel.keys == [("North", "Elm"), ("North", "Oak")]
    assert str(panel.times[-1])[:7] == "2021-06"
    with pytest.raises(InputError, match="'region' is blank"):
        load(tmp_path, text, [["region", "shop"]], fill_across=[], **steps)


def test_a_value_on_a_day_that_does_not_exist_is_refused(tmp_path):
    table = pd.DataFrame(1.0, ["2023-01", "2023-02", "2023-03"], range(1, 32)).rename_axis("month")
    with pytest.raises(InputError, match="in column '29' is at a time that does not exist"):
        start(saved(tmp_path, table.reset_index()), tmp_path)
    table.loc["2023-02", 29:] = np.nan
    assert start(saved(tmp_path, table.reset_index()), tmp_path)[1].values.tolist() == [[1] * 90]


def test_the_terminal_asks_for_a_start_that_the_file_lacks(tmp_path):
    with CliRunner().isolation(input="1\n29 Jan\n2011-01-29\n"):
        text = write_starter(FILES / "numbered_day_columns.csv", tmp_path, [], ask).read_text()
    assert "daily, 420 periods from 2011-01-29" in text


def test_init_says_what_it_understood_and_what_it_left_out(tmp_path):
    text, _ = start(FILES / "units_row_under_header_workbook.xlsx", tmp_path)
    assert text.splitlines()[1:4] == [
        "# Measure: the columns Bakers, Grocers, Florists, Chemists.",
        "# Sum of all periods: 970,609. The last ones: 14,001; 13,300; 13,922; 15,151.",
        "# Left out: the columns Month as % of year, Takings of the year; "
        "the totals where column is All shops; the sheets Cover.",
    ]


def test_days_that_stand_out_around_easter_name_no_country(tmp_path):
    days = pd.date_range("2021", "2023-12-31")
    easters = pd.to_datetime(["2021-04-04", "2022-04-17", "2023-04-09"])
    near = np.concatenate([easters + pd.Timedelta(days=n) for n in (-3, -2, 1)])
    values = np.random.default_rng(0).normal(100, 2, len(days)) + 40 * days.isin(near)
    calendar = likeliest_calendar(load(tmp_path, series_text(days, values)))
    assert calendar is not None and not calendar.is_plain


@pytest.mark.parametrize(
    ("headers", "first", "second"),
    [
        ("H1,H2", "2020-01", "2020-07"),
        ("1,2,3", "2020-01", "2020-02"),
        ("Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar", "2020-01", "2020-02"),
    ],
)
def test_period_columns_take_any_header_that_a_year_completes(tmp_path, headers, first, second):
    cells = ",1" * len(headers.split(","))
    text = f"year,{headers}\n2020{cells}\n2021{cells}\n"
    panel = load(tmp_path, text, layout="period_columns", time="year", header=1)
    assert [str(time)[:7] for time in panel.times[:2]] == [first, second]
    assert warned(panel, "calendar year") == headers.startswith("Apr")


def test_unions_among_many_countries_are_asked_about(tmp_path):
    codes = "AT BE BG CZ DE DK ES FI FR GB IT NL NO PL RU TR UA".split()  # noqa: SIM905
    values = made(len(codes), 12).round()
    sizes = {"EA18": 7.1, "EA19": 7.3, "EU27_2007": 10.2, "EU27_2020": 9.1, "EU28": 10.4}
    unions = made(len(sizes), 12, seed=3) / made(len(sizes), 12, seed=3).mean(axis=1)[:, None]
    unions = (unions * np.array([*sizes.values()])[:, None] * values.mean() * 1.5).round()
    table = pd.DataFrame(np.vstack([values, unions]), [*codes, *sizes], range(2010, 2022))
    table.rename_axis("geo").to_csv(tmp_path / "people.csv")
    assert outcomes(tmp_path / "people.csv", tmp_path)[0] == (17, 12, "2010-01-01", values.sum())


def test_a_small_subtotal_that_rounding_blurs_is_known_by_its_name(tmp_path):
    parts = made(4, 9) * np.array([[9e4], [5e4], [300], [20]])
    cars, buses = parts[:2].sum(axis=0), parts[2:].sum(axis=0)
    names = ["car_total", "car_diesel", "car_petrol", "bus_total", "bus_diesel", "bus_gas", "total"]
    rows = np.array([cars, *parts[:2], buses, *parts[2:], cars + buses]).round(-3)
    table = pd.DataFrame(rows.T, pd.Index(range(2012, 2021), name="year"), names)
    table.to_csv(tmp_path / "fleet.csv")
    total = parts.round(-3).sum()
    assert outcomes(tmp_path / "fleet.csv", tmp_path) == [(4, 9, "2012-01-01", total)]


def across(headers, *rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [["Region", *headers], *rows])


def test_an_index_under_its_unit_and_above_numbered_notes_is_not_added_unasked(tmp_path):
    rows = [["", "2002=100", *[""] * 22], ["North", *A[:24]], ["South", *B[:24]], []]
    notes = [[number, "A note"] for number in range(1, 8)]
    table = across(MONTHS[:24].strftime("%B %Y"), *rows, *notes)
    (tmp_path / "cpi.csv").write_text(f"Consumer price index\n\n{table}")
    averaged, added = offered(tmp_path / "cpi.csv", tmp_path)
    assert (averaged, added) == (["data.across=mean"], ["data.across=sum"])
    np.testing.assert_array_equal(
        start(tmp_path / "cpi.csv", tmp_path, averaged)[1].values, [A[:24], B[:24]]
    )


@pytest.mark.parametrize(
    ("pattern", "stated"), [("%Y.%m", False), ("%m.%Y", False), ("m%m of %Y", True)]
)
def test_headers_are_read_as_months_by_a_known_or_a_stated_pattern(tmp_path, pattern, stated):
    path = tmp_path / "sales.csv"
    path.write_text(across(MONTHS.strftime(pattern), ["North", *A], ["South", *B]))
    steps = ["data.header=1", "data.melt={into: month}", "data.time=month"]
    panel = start(path, tmp_path, [*steps, f"data.date_format={pattern}"] if stated else [])[1]
    np.testing.assert_array_equal(panel.times, MONTHS)
    np.testing.assert_array_equal(panel.values, [A, B])


def test_a_pattern_reads_two_digit_years_as_the_other_spellings_do(tmp_path):
    years = pd.date_range("1958", "2001", freq="YS")
    text = series_text(years.strftime("%y%m%d"))
    np.testing.assert_array_equal(load(tmp_path, text, date_format="%y%m%d").times, years)


def test_one_month_of_each_year_has_an_option_to_paste(tmp_path):
    path = tmp_path / "accounts.csv"
    path.write_text(series_text([f"Mar-{year}" for year in range(15, 27)]))
    assert outcomes(path, tmp_path) == [(1, 12, "2015-03-01", 78)]


def test_a_date_of_revision_does_not_pass_for_the_time(tmp_path):
    revised = [""] * 20 + [f"2021-0{month}-15" for month in range(1, 5)]
    table = pd.DataFrame({"Jahr": range(1995, 2019), "Verbrauch": A[:24], "Stand": revised})
    table.to_csv(tmp_path / "balance.csv", index=False)
    assert outcomes(tmp_path / "balance.csv", tmp_path) == [(1, 24, "1995-01-01", A[:24].sum())]


def test_fill_down_is_not_advised_where_no_time_stands_above(tmp_path):
    text = series_text(["", *MONTHS[1:].strftime("%Y-%m")])
    assert "fill_down" not in refusal(tmp_path, text)


def test_two_sexes_that_move_as_one_are_added_up(tmp_path):
    table = monthly(M=A, F=(1.04 * A).round()).melt("month", var_name="sex", value_name="visits")
    table.to_csv(tmp_path / "visits.csv", index=False)
    [(leaves, *_, total)] = outcomes(tmp_path / "visits.csv", tmp_path)
    assert (leaves, total) == (2, table["visits"].sum())


def test_an_option_brings_the_split_that_makes_its_key(tmp_path):
    values = made(4, 72).round()
    names = ["tea | loose", "tea | bags", "cocoa | loose", "cocoa | bags"]
    table = monthly(**dict(zip(names, values, strict=True))).melt("month", var_name="item")
    table.to_csv(tmp_path / "drinks.csv", index=False)
    first, *_ = offered(tmp_path / "drinks.csv", tmp_path)
    assert any(each.startswith("data.split=") for each in first)
    with pytest.raises(Question, match="labels of 'item 2'"):
        start(tmp_path / "drinks.csv", tmp_path, first)
