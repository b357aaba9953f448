import numpy as np
import pandas as pd
import pytest

from hfcast.core import limits
from tests.reading.samples import MONTHS, NESTED, load, refusal, sales, series_text, warned

DAYS = pd.date_range("2020-01-25", periods=24)
QUARTERS = pd.period_range("2020Q1", periods=8, freq="Q")


@pytest.mark.parametrize(
    ("spelled", "times"),
    [
        *[
            (MONTHS.strftime(pattern), MONTHS)
            for pattern in ("%Y-%m", "%Y%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m", "%Y %b")
        ],
        *[
            (DAYS.strftime(pattern), DAYS)
            for pattern in (
                *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%Y/%m/%d", "%Y%m%d"),
                *("%d %b %Y", "%d-%b-%y", "%A, %B %d, %Y", "%Y-%m-%dT00:00:00Z"),
            )
        ],
        *[
            (QUARTERS.strftime(pattern), QUARTERS.start_time)
            for pattern in ("%YQ%q", "Q%q %Y", "%Y-Q%q", "%qQ%y", "%B quarter %Y")
        ],
        (MONTHS.strftime("%d/%m/%Y"), MONTHS),
        (MONTHS.strftime("%m/%d/%Y"), MONTHS),
        (["2019", "2020", "2021"], pd.to_datetime(["2019", "2020", "2021"])),
        (["43831", "43862", "43891"], MONTHS[:3]),
        (["2020-W53", "2021-W01"], pd.to_datetime(["2020-12-28", "2021-01-04"])),
        (["1/13/2020 12:00 AM", "1/13/2020 1:00 AM"], pd.date_range("2020-01-13", None, 2, "h")),
    ],
    ids=lambda given: str(given[0]),
)
def test_the_usual_spellings_of_dates_are_read(tmp_path, spelled, times):
    panel = load(tmp_path, series_text(spelled, delimiter=";"), time="date")
    np.testing.assert_array_equal(panel.times, times.to_numpy())


def test_day_and_month_that_the_column_cannot_settle_need_the_setting(tmp_path):
    text = series_text(["01/02/2020", "01/03/2020", "01/04/2020"])
    assert refusal(tmp_path, text) == (
        "sales.csv: '01/02/2020' could be 2020-02-01 or 2020-01-02. "
        "Set data.day_first to true or false.\n"
        "  2020-02-01:\n    --set data.day_first=true\n"
        "  2020-01-02:\n    --set data.day_first=false"
    )
    assert load(tmp_path, text, day_first=True).frequency.name == "monthly"
    assert load(tmp_path, text, day_first=False).frequency.name == "daily"


@pytest.mark.parametrize(
    ("spelled", "message"),
    [
        (DAYS.strftime("%b-%d"), "could be a day or a year"),
        (DAYS.strftime("%y-%m-%d"), "the year could come first or last"),
        (DAYS.strftime("%Y day %j"), "data.date_format"),
        (["1", "2", "3"], "data.date_format"),
        (["2020.1", "2020.2", "2020.3"], "data.date_format"),
        (["2020-02-27", "2020-02-28", "2020-02-30"], "line 4: '2020-02-30'"),
        (["2020-01", "2020-02", "2020", "2020-03"], "line 4: '2020'"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "line 4: '01/15/2020'"),
        (["2020-11-01", "2020-12-01", "13/01/2020"], "swapped their days and months"),
        (["2020-01", "", "2020-03"], "data.fill_down"),
        ([*MONTHS.date, "2021-12-15"], "line 26: 2021-12-15 is out of step"),
        ([*MONTHS.date, "2202-01-01"], "line 26: 2202-01-01 lies far from"),
        (["2020-01-01"], "the only time"),
    ],
)
def test_doubtful_times_are_refused(tmp_path, spelled, message):
    assert message in refusal(tmp_path, series_text(spelled), time="date")


def test_a_date_format_reads_any_other_spelling(tmp_path):
    text = series_text(DAYS.strftime("%Y day %j"))
    panel = load(tmp_path, text, time="date", date_format="%Y day %j")
    np.testing.assert_array_equal(panel.times, DAYS.to_numpy())


@pytest.mark.parametrize(
    ("dated", "name", "periods", "start", "following"),
    [
        ("ME", "monthly", (12,), "2021-01-01", "2022-01-01"),
        ("BME", "monthly", (12,), "2021-01-01", "2022-01-01"),
        ("BMS", "monthly", (12,), "2021-01-01", "2022-01-01"),
        ("QE", "quarterly", (4,), "2021-01-01", "2024-01-01"),
        ("QS-FEB", "quarterly", (4,), "2021-02-01", "2024-02-01"),
        ("6MS", "half_yearly", (2,), "2021-01-01", "2027-01-01"),
        ("YE", "yearly", (), "2021-01-01", "2033-01-01"),
        ("YE-JUN", "yearly", (), "2020-07-01", "2032-07-01"),
        ("W-MON", "weekly", (52,), "2021-01-04", "2021-03-29"),
        ("W-SAT", "weekly", (52,), "2021-01-02", "2021-03-27"),
        ("4W-SUN", "4w", (13,), "2021-01-03", "2021-12-05"),
        ("B", "business_daily", (5,), "2021-01-01", "2021-01-19"),
        ("D", "daily", (7,), "2021-01-01", "2021-01-13"),
        ("h", "hourly", (24, 168), "2021-01-01", "2021-01-01 12:00"),
        ("15min", "15min", (96, 672), "2021-01-01", "2021-01-01 03:00"),
    ],
)
def test_the_frequency_is_inferred_and_continues(tmp_path, dated, name, periods, start, following):
    times = pd.date_range("2021-01-01", periods=12, freq=dated).delete(7)
    panel = load(tmp_path, series_text(times))
    assert (panel.frequency.name, panel.frequency.periods) == (name, periods)
    assert np.flatnonzero(np.isnan(panel.values[0])).tolist() == [7]
    extended = panel.frequency.extend(panel.times, after=1)
    assert (extended[0], extended[-1]) == (np.datetime64(start), np.datetime64(following))


def test_a_time_can_come_in_parts(tmp_path):
    text = "Year,Month,sales\n2020,Nov,1\n2020,December,2\n2021,1,3\n"
    assert str(load(tmp_path, text).times[-1]) == "2021-01-01T00:00:00"
    assert "line 5: year '2021', month '13'" in refusal(tmp_path, text + "2021,13,4\n")
    quarters = load(tmp_path, "Y,Q,v\n2020,Q4,1\n2021,Q1,2\n", time={"year": "Y", "quarter": "Q"})
    assert str(quarters.times[0]) == "2020-10-01T00:00:00"


def local_hours(day, zone="Europe/Warsaw"):
    """Three days around a change of the clocks, each hour's value being what the clock shows."""
    first = pd.Timestamp(day) - pd.Timedelta(days=1)
    times = pd.date_range(first, first + pd.Timedelta(hours=71), freq="h", tz=zone)
    return pd.DataFrame({"date": times, "sales": times.hour})


def spelled(hours, style):
    if style == "naive":
        return hours.assign(date=hours.date.dt.tz_localize(None))
    if style == "numbered":
        days = hours.date.dt.date
        return hours.assign(date=days, hour=hours.groupby(days).cumcount() + 1)
    return hours.assign(date=hours.date.dt.tz_convert("UTC")) if style == "utc" else hours


@pytest.mark.parametrize(
    ("style", "zone"),
    [
        *[(style, None) for style in ("offsets", "naive", "numbered")],
        *[(style, "Europe/Warsaw") for style in ("utc", "naive", "numbered")],
        ("numbered", "Europe/Kyiv"),
        ("numbered", "America/New_York"),
    ],
)
@pytest.mark.parametrize("season", ["spring", "autumn"])
def test_days_of_23_and_25_hours_keep_the_daily_pattern(tmp_path, style, zone, season):
    days = ("2021-03-14", "2021-11-07") if "America" in str(zone) else ("2021-03-28", "2021-10-31")
    hours = local_hours(days[season == "autumn"], zone or "Europe/Warsaw")
    table = spelled(hours, style)
    values = load(tmp_path, table, value="sales", time_zone=zone).values[0]
    assert np.isnan(values).sum() == (season == "spring")
    assert ((values == np.arange(72) % 24) | np.isnan(values)).all()
    daily = load(tmp_path, table, value="sales", time_zone=zone, frequency="daily")
    assert daily.values[0].tolist() == hours.groupby(hours.date.dt.date).sales.sum().tolist()


def test_the_repeated_hour_follows_the_policy(tmp_path):
    hours = spelled(local_hours("2021-10-31"), "naive").assign(sales=range(73))
    merged = load(tmp_path, hours)
    assert merged.values[0, 26] == 26.5
    assert warned(merged, "clocks go back")
    assert load(tmp_path, hours, clock_change="first").values[0, 26] == 26
    assert "comes twice" in refusal(tmp_path, hours, clock_change="error")
    assert "2 rows are for" in refusal(tmp_path, hours, time_zone="UTC")


def test_hours_that_run_to_24_mark_the_ends_of_periods(tmp_path):
    panel = load(tmp_path, series_text([f"2021-05-01 {hour:02}:00" for hour in range(1, 25)]))
    assert (str(panel.times[0]), panel.values[0, 0]) == ("2021-05-01T00:00:00", 1)


def test_offsets_of_several_zones_need_the_setting(tmp_path):
    text = series_text(["2021-05-01T00:00Z", "2021-05-01T03:00+02:00", "2021-04-30T22:00-04:00"])
    assert "data.time_zone" in refusal(tmp_path, text)
    assert load(tmp_path, text, time_zone="UTC").values.tolist() == [[1, 2, 3]]


def test_a_mistyped_year_in_hourly_data_is_refused_or_cut_off(tmp_path):
    text = series_text([*pd.date_range("2021", periods=48, freq="h"), "3021-01-01 00:00"])
    assert "line 50: 3021-01-01" in refusal(tmp_path, text)
    assert len(load(tmp_path, text, end=2021).times) == 48


def test_a_grid_or_panel_past_its_limit_is_refused(tmp_path, monkeypatch):
    times = ["2021-01-01 00:00", "2021-01-01 01:00", "2021-01-01 02:00", "3021-01-01 00:00"]
    assert "the limit is 2,000,000" in refusal(tmp_path, series_text(times))
    monkeypatch.setattr(limits, "PANEL_CELLS", 90)
    assert "4 series of 24 periods" in refusal(tmp_path, sales(), NESTED)


def test_local_midnights_written_in_utc_need_the_zone(tmp_path):
    text = series_text(MONTHS.tz_localize("Europe/Warsaw").tz_convert("UTC"))
    assert "data.time_zone" in refusal(tmp_path, text)
    panel = load(tmp_path, text, time_zone="Europe/Warsaw")
    np.testing.assert_array_equal(panel.times, MONTHS.to_numpy())


def test_a_week_dated_a_day_late_loads_once_the_frequency_is_given(tmp_path):
    mondays = pd.date_range("2021-01-04", periods=20, freq="W-MON")
    text = series_text(mondays + pd.to_timedelta((np.arange(20) == 5) * 1, unit="D"))
    assert "data.frequency" in refusal(tmp_path, text)
    np.testing.assert_array_equal(
        load(tmp_path, text, frequency="weekly").times, mondays.to_numpy()
    )


def test_years_that_span_two_are_not_months(tmp_path):
    panel = load(tmp_path, series_text(["2009/10", "2010/11", "2011/12", "2012/13"]))
    assert (panel.frequency.name, str(panel.times[0])[:7]) == ("yearly", "2009-01")


def test_quarters_numbered_like_months_are_refused(tmp_path):
    assert "month or a quarter" in refusal(tmp_path, series_text(QUARTERS.strftime("%Y0%q")))


def test_months_are_known_in_other_languages(tmp_path):
    text = series_text(["Januar 2020", "février 2020", "marzec 2020", "квітень 2020"])
    np.testing.assert_array_equal(load(tmp_path, text).times, MONTHS[:4].to_numpy())


HOURS = pd.date_range("2021-01-04", periods=30, freq="h")


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("%d.%m.%Y %H:%M - ", "%d.%m.%Y %H:%M (CET/CEST)"),
        ("%Y-%m-%d %H:%M - ", "%H:%M"),
        ("%Y-%m-%dT%H:%MZ/", "%Y-%m-%dT%H:%MZ"),
    ],
)
def test_an_interval_counts_by_its_start(tmp_path, start, end):
    texts = HOURS.strftime(start) + (HOURS + pd.Timedelta(hours=1)).strftime(end)
    np.testing.assert_array_equal(load(tmp_path, series_text(texts), day_first=True).times, HOURS)


@pytest.mark.parametrize("mark", [" DST", "*", "B", " CET"])
def test_a_mark_on_the_repeated_hour_is_read(tmp_path, mark):
    hours = spelled(local_hours("2021-10-31"), "naive")
    texts = hours.date.dt.strftime("%Y-%m-%d %H:%M") + np.where(hours.date.duplicated(), mark, "")
    assert load(tmp_path, hours.assign(date=texts)).values[0].tolist() == [*range(24)] * 3


@pytest.mark.parametrize("step", ["30min", "15min"])
@pytest.mark.parametrize("day", ["2022-03-26", "2022-10-29"])
def test_settlement_periods_keep_to_the_clock(tmp_path, day, step):
    times = pd.date_range(day, periods=400, freq=step, tz="Europe/London")
    table = pd.DataFrame({"date": times.date, "load": 60 * times.hour + times.minute})
    table["Settlement Period"] = table.groupby("date").cumcount() + 1
    panel = load(tmp_path, table, time_zone="Europe/London")
    clock, known = pd.DatetimeIndex(panel.times), np.isfinite(panel.values[0])
    assert panel.frequency.name == step and known.mean() > 0.97
    np.testing.assert_array_equal(panel.values[0, known], (60 * clock.hour + clock.minute)[known])


JULY = {"name": 2021, "starts": "2020-07-01"}


@pytest.mark.parametrize(
    ("spelled", "options", "first", "frequency"),
    [
        (["FY21 Q3", "FY21 Q4", "FY22 Q1"], {"fiscal_year": JULY}, "2021-01-01", "quarterly"),
        (["2021/22 Q4", "2022/23 Q1", "2022/23 Q2"], {}, "2021-10-01", "quarterly"),
        (["FY2021", "FY2022", "FY2023"], {"fiscal_year": JULY}, "2020-07-01", "yearly"),
        (["P12-2021", "P01-2022", "P02-2022"], {"fiscal_year": JULY}, "2021-06-01", "monthly"),
        (["FW52-2021", "FW53-2021", "FW01-2022"], {"fiscal_year": JULY}, "2021-06-23", "weekly"),
        (["2014-W52", "2014-W53", "2015-W01"], {}, "2014-12-22", "weekly"),
        (["S52/21", "S01/22", "S02/22"], {"date_format": "S%W/%y"}, "2021-12-27", "weekly"),
    ],
)
def test_fiscal_periods_follow_each_other(tmp_path, spelled, options, first, frequency):
    panel = load(tmp_path, series_text(spelled), **options)
    assert (str(panel.times[0])[:10], panel.frequency.name) == (first, frequency)
    assert panel.values.tolist() == [[1, 2, 3]]


def test_months_under_a_fiscal_year_are_not_shuffled(tmp_path):
    months = pd.date_range("2020-04", periods=30, freq="MS")
    years = (months - pd.DateOffset(months=3)).year
    table = pd.DataFrame({"Year": years, "Month": months.strftime("%b"), "sales": range(30)})
    assert '{name: 2021, starts: "2021-04-01"}' in refusal(tmp_path, table)
    panel = load(tmp_path, table, fiscal_year={"name": 2021, "starts": "2021-04-01"})
    assert panel.values.tolist() == [[*range(30)]] and panel.times[0] == months[0]


@pytest.mark.parametrize(("rule", "is_total"), [(np.sum, True), (np.mean, True), (np.max, False)])
def test_a_thirteenth_month_is_dropped_only_if_it_is_the_years_total(tmp_path, rule, is_total):
    years = np.arange(1, 25).reshape(2, 12)
    rows = [
        (2020 + year, f"M{month:02}", value)
        for year, values in enumerate(years)
        for month, value in enumerate([*values, rule(values)], 1)
    ]
    table = pd.DataFrame(rows, columns=["year", "month", "sales"])
    if is_total:
        assert load(tmp_path, table).values.tolist() == [[*range(1, 25)]]
    else:
        assert "month 'M13' is not a time" in refusal(tmp_path, table)


def test_years_and_quarters_among_months_are_their_totals(tmp_path):
    text = series_text(["2020", "2021", "2020 Q1", *MONTHS.strftime("%Y %b")])
    assert load(tmp_path, text).values.tolist() == [[*range(4, 28)]]


@pytest.mark.parametrize(
    ("step", "is_open", "periods"),
    [
        ("D", lambda times: times.day_of_week != 6, (6,)),
        ("D", lambda times: ~times.day_of_week.isin([4, 5]), (5,)),
        ("h", lambda times: times.day_of_week < 5, (24, 120)),
        ("h", lambda times: (times.hour >= 9) & (times.hour < 19), (10, 70)),
        ("30min", lambda times: (times.hour >= 9) & (times.hour < 20 - times.day_of_week), (112,)),
    ],
)
def test_closed_periods_of_the_week_are_left_out_past_and_future(tmp_path, step, is_open, periods):
    times = pd.date_range("2024-01-01", "2024-03-04", freq=step, inclusive="left")
    times = times[is_open(times)]
    past = times[times < "2024-02-19"]
    panel = load(tmp_path, series_text(past, np.ones(len(past))))
    assert panel.frequency.periods == periods and np.isfinite(panel.values).all()
    np.testing.assert_array_equal(
        panel.frequency.extend(panel.times, after=len(times) - len(past)), times
    )
    weeks = load(tmp_path, series_text(past, np.ones(len(past))), frequency="weekly")
    assert weeks.values.tolist() == [[periods[-1]] * 7]
    assert (load(tmp_path, series_text(past), absent="zero").values == 0).any()


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("America/Santiago", "2023-03-31"),
        ("Africa/Cairo", "2023-10-25"),
        ("Asia/Beirut", "2022-10-28"),
    ],
)
def test_clocks_that_go_back_at_midnight_repeat_the_last_hour(tmp_path, zone, day):
    hours = pd.date_range(day, periods=97, freq="h", tz=zone).tz_localize(None)
    panel = load(tmp_path, series_text(hours, [1] * 97), time_zone=zone, frequency="daily")
    assert panel.values.tolist() == [[24, 25, 24, 24]]
