import datetime

import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import MONTHS, NESTED, VALUES, load, refusal, sales, series_text, warned


@pytest.mark.parametrize("aggregate", ["sum", "mean"])
@pytest.mark.parametrize(
    ("own", "frequency", "rule"),
    [
        ("MS", "quarterly", "QS"),
        ("D", "monthly", "MS"),
        ("B", "monthly", "MS"),
        ("D", "weekly", "W-MON"),
        ("6h", "daily", "D"),
        ("6h", "12h", "12h"),
    ],
)
def test_resampling_agrees_with_pandas(tmp_path, own, frequency, rule, aggregate):
    times = pd.date_range("2018-01-01", "2018-12-31 23:00", freq=own)
    series = pd.Series(np.random.default_rng(2).normal(size=len(times)), times)
    panel = load(tmp_path, series_text(times, series), frequency=frequency, aggregate=aggregate)
    expected = series.resample(rule, closed="left", label="left").agg(aggregate)
    expected = expected[:-1] if frequency == "weekly" else expected  # 31 December is a Monday
    np.testing.assert_allclose(panel.values[0], expected)
    np.testing.assert_array_equal(panel.times, expected.index.to_numpy())


@pytest.mark.parametrize("incomplete", ["gap", "last", "average"])
def test_incomplete_periods_at_either_end_are_dropped_with_a_notice(tmp_path, incomplete):
    panel = load(tmp_path, series_text(MONTHS[1:10]), frequency="quarterly", incomplete=incomplete)
    assert panel.values.tolist() == [[3 + 4 + 5, 6 + 7 + 8]]
    assert warned(panel, "dropped the period from 2020Q1")
    assert warned(panel, "dropped the period from 2020Q4")


@pytest.mark.parametrize(("incomplete", "second"), [(None, np.nan), ("last", 14), ("average", 15)])
def test_a_period_that_lacks_a_value_follows_the_policy(tmp_path, incomplete, second):
    text = series_text(MONTHS[:15], [1, 2, 3, 4, "", 6, 7, 8, 9, "", "", "", 1, 1, 1])
    panel = load(tmp_path, text, frequency="quarterly", incomplete=incomplete)
    np.testing.assert_array_equal(panel.values[0], [6, second, 24, np.nan, 3])
    assert warned(panel, "the first from 2020Q2")


def test_single_sales_are_gathered_into_periods(tmp_path):
    seconds = np.sort(np.random.default_rng(3).integers(0, 100 * 86_400, 150))
    times = pd.Timestamp("2020-12-28") + pd.to_timedelta(seconds, unit="s")
    text = series_text(times, [1] * 150)
    assert "not evenly spaced" in refusal(tmp_path, text)
    assert "data.absent" in refusal(tmp_path, text, frequency="monthly", duplicates="sum")
    panel = load(tmp_path, text, frequency="monthly", duplicates="sum", absent="zero")
    assert panel.values[0].tolist() == [(times.month == month).sum() for month in (1, 2, 3)]


def orders(start, stop, saturdays_close=17):
    """About 100 a day, between 09:00 and 17:00."""
    seconds = np.sort(np.random.default_rng(4).integers(0, 42 * 86_400, 12_600))
    times = pd.Timestamp("2024-01-07") + pd.to_timedelta(seconds, unit="s")
    is_open = (times.hour >= 9) & (
        times.hour < np.where(times.day_of_week == 5, saturdays_close, 17)
    )
    return times[is_open & (times >= start) & (times < stop)]


@pytest.mark.parametrize("unit", ["s", "min"])
@pytest.mark.parametrize(
    ("times", "first", "last"),
    [
        (orders("2024-01-07", "2024-02-18"), "2024-01-07", "2024-02-17"),
        (orders("2024-01-07", "2024-02-17 13:00"), "2024-01-07", "2024-02-16"),
        (orders("2024-01-07 13:00", "2024-02-18"), "2024-01-08", "2024-02-17"),
        (orders("2024-01-07", "2024-02-18", saturdays_close=13), "2024-01-07", "2024-02-17"),
    ],
)
def test_a_day_of_sales_that_the_export_cuts_is_dropped(tmp_path, times, first, last, unit):
    text = series_text(times.floor(unit), [1] * len(times))
    panel = load(tmp_path, text, frequency="daily", duplicates="sum", absent="zero")
    expected = pd.Series(1, times).resample("D").sum()
    assert panel.values[0].tolist() == expected[first:last].tolist()
    assert bool(warned(panel, "only in part")) == (len(panel.times) < len(expected))


def test_a_frequency_that_the_data_cannot_give_is_refused(tmp_path):
    assert "cannot be made daily" in refusal(tmp_path, sales(), NESTED, frequency="daily")
    weeks = series_text(pd.date_range("2020", periods=20, freq="W"))
    assert "do not fit evenly" in refusal(tmp_path, weeks, frequency="monthly")


def test_business_days_leave_out_weekends(tmp_path):
    text = series_text(pd.date_range("2021-01-01", periods=9))
    panel = load(tmp_path, text, frequency="business_daily")
    assert panel.values.tolist() == [[1, 4, 5, 6, 7, 8]]
    assert warned(panel, "3 rows at weekends")


@pytest.mark.parametrize(
    ("start", "end", "months"),
    [
        (None, 2020, slice(0, 12)),
        ("2020Q2", "2021-Q1", slice(3, 15)),
        ("2020-02", datetime.date(2020, 6, 1), slice(1, 6)),
        (datetime.datetime(2021, 1, 1), None, slice(12, 24)),
        ("2021-11-30", "2021-12-15", slice(22, 24)),
        ("2021-12-15", "2021-12-15", slice(23, 24)),
    ],
)
def test_start_and_end_keep_whole_periods(tmp_path, start, end, months):
    month_ends = sales().assign(date=lambda table: table.date + pd.offsets.MonthEnd())
    for table in (sales(), month_ends):
        panel = load(tmp_path, table, NESTED, start=start, end=end)
        np.testing.assert_array_equal(panel.values, VALUES[:, months])


def test_a_span_outside_the_data_is_refused(tmp_path):
    assert "runs from 2020-01-01 to 2021-12-01" in refusal(tmp_path, sales(), NESTED, start=2030)


@pytest.mark.parametrize(("period", "cycles"), [(6, (6,)), ([365.25, 7], (7, 365.25)), (1, ())])
def test_the_seasonal_periods_can_be_set(tmp_path, period, cycles):
    assert load(tmp_path, sales(), NESTED, period=period).frequency.periods == cycles
