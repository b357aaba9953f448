import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from hfcast.core.panel import Frequency
from tests.describe.examples import described

pytestmark = pytest.mark.filterwarnings("error")
NOISE = np.random.default_rng(0).normal(size=1200)
SEASONAL = 100 + 20 * np.sin(np.arange(120) * np.pi / 6) + NOISE[:120]
HOURLY = Frequency("hourly", "h", (24, 168))


def test_the_summary_matches_pandas_for_every_series():
    values = NOISE.reshape(20, 60).round(1)
    values[values > 1] = nan
    summary = described(values, detailed=[])["summary"]
    columns = [
        "count",
        "mean",
        "deviation",
        "minimum",
        "lower_quartile",
        "median",
        "upper_quartile",
        "maximum",
    ]
    assert_allclose(summary[columns], pd.DataFrame(values.T).describe().T, atol=1e-12)


def test_a_late_start_and_an_early_end_are_not_gaps():
    tables = described([[nan, 0, nan, nan, -1, nan, 2, nan], [nan] * 8], detailed=[0, 1])
    first, empty = tables["summary"].to_dict("records")
    assert (first["missing"], first["zeros"], first["negatives"]) == (3, 1, 1)
    assert (first["start"].month, first["end"].month) == (2, 7)
    assert (empty["count"], empty["missing"], empty["start"]) == (0, 8, pd.NaT)
    gaps = [(gap.start.month, gap.end.month, gap.length) for gap in tables["gaps"].itertuples()]
    assert gaps == [(3, 4, 2), (6, 6, 1)]


def test_only_the_detailed_series_get_the_costly_tables():
    tables = described([SEASONAL, SEASONAL], detailed=[1])
    assert set(tables["components"]["series"]) == set(tables["diagnostics"]["series"]) == {"s1"}
    for name, empty in described(SEASONAL, detailed=[]).items():
        assert list(empty) == [column for column in tables[name] if column != "season_12"]


def test_a_spike_is_listed_with_its_replacement():
    spiked = SEASONAL + 60 * (np.arange(120) == 50)
    outlier = described(spiked)["outliers"].set_index("time").loc["2005-03-01"]
    assert outlier["value"] == spiked[50]
    assert outlier["replacement"] == pytest.approx(SEASONAL[50], abs=4)


def test_components_add_up_and_long_daily_data_gets_a_yearly_season():
    days = np.arange(1200)
    year = 10 * np.sin(2 * np.pi * days / 365)
    values = np.where(days == 40, nan, year + 3 * (days % 7 == 0) + NOISE)
    parts = described(values, Frequency("daily", "D", (7,)))["components"]
    assert_allclose(parts.eval("trend + season_7 + season_365 + remainder"), values, atol=1e-9)
    assert np.corrcoef(parts["season_365"], year)[0, 1] > 0.98


def test_seasonal_indices_are_percentages_of_the_mean():
    indices = described(SEASONAL)["seasonal_indices"]
    assert_allclose(indices["index"], 100 + 20 * np.sin(np.arange(12) * np.pi / 6), atol=1)
    around_zero = described(SEASONAL - 99)["seasonal_indices"]
    assert around_zero["index"].isna().all()
    assert_allclose(around_zero["effect"], indices["effect"], atol=1e-9)


@pytest.mark.parametrize(
    ("frequency", "is_peak", "position", "label"),
    [
        (Frequency("monthly", "MS", (12,)), lambda t: t.month == 2, 2, "Feb"),
        (Frequency("quarterly", "QS", (4,)), lambda t: t.quarter == 3, 3, "Q3"),
        (Frequency("weekly", "W-MON", (52,)), lambda t: t.isocalendar().week == 9, 9, "W9"),
        (Frequency("daily", "D", (7,)), lambda t: t.day_of_week == 6, 7, "Sun"),
        (Frequency("daily", "D", (365.25,)), lambda t: t.strftime("%m%d") == "0301", 60, "1 Mar"),
        (Frequency("business_daily", "B", (5,)), lambda t: t.day_of_week == 0, 1, "Mon"),
        (Frequency("hourly", "h", (24,)), lambda t: t.hour == 13, 14, "13"),
        (HOURLY, lambda t: (t.hour == 5) & (t.day_of_week == 1), 30, "Tue 05"),
        (Frequency("30min", "30min", (48,)), lambda t: t.strftime("%H%M") == "0130", 4, "01:30"),
        (Frequency("daily", "D", (10,)), lambda t: np.arange(len(t)) % 10 == 2, 3, "3"),
    ],
)
def test_positions_follow_the_calendar_wherever_the_data_starts(
    frequency, is_peak, position, label
):
    start = "2003-05-15 07:00" if frequency.offset in ("h", "30min") else "2003-05-15"
    times = pd.date_range(start, periods=1200, freq=frequency.offset, unit="s")
    tables = described(10 + np.asarray(is_peak(times), dtype=float), frequency, start)
    indices, subseries = tables["seasonal_indices"], tables["subseries"]
    peak = indices.loc[indices["index"].idxmax()]
    assert (peak["position"], peak["label"]) == (position, label)
    peaks = subseries[(subseries["value"] == 11) & (subseries["period"] == peak["period"])]
    assert set(peaks["label"]) == {label}
    assert not subseries.duplicated(["period", "cycle", "position"]).any()


def test_a_seasonal_series_with_a_trend_is_read_as_one():
    readings = described(SEASONAL + np.arange(120))["diagnostics"].set_index("test")["reading"]
    assert readings["seasonal_strength_12"] == "The cycle of 12 periods is strong."
    assert readings["trend_strength"] == "The trend is strong."
    assert "not stationary" in readings["kpss"]
    assert readings["seasonal_differences"] == "One difference at lag 12 removes the season."


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_diagnostics_ignore_the_units(scale):
    plain, scaled = (described(SEASONAL * unit)["diagnostics"] for unit in (1, scale))
    pd.testing.assert_frame_equal(plain, scaled, rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([5.0], "needs 8 values, has 1"),
        ([1, nan, 3], "needs 8 values, has 2"),
        (np.zeros(60), "the series is constant"),
        (np.full(60, 0.1), "the series is constant"),
        (NOISE[:10], "needs 30 values"),
        (np.where(np.arange(120) % 2, SEASONAL, nan), "needs 30 values"),
        (np.arange(60) * 0.1, "a linear model fits exactly"),
        (np.tile(SEASONAL[:12], 6) + np.arange(72), "a linear model fits exactly"),
    ],
)
def test_an_awkward_series_gets_a_reason_in_place_of_a_test(values, reason):
    tsay = described(values)["diagnostics"].set_index("test").loc["tsay"]
    assert np.isnan(tsay["p_value"])
    assert reason in tsay["reading"]


@pytest.mark.parametrize("periods", [(), (2,), (12,)])
def test_spiky_stepped_and_gappy_series_give_valid_p_values(periods):
    random, steps = np.random.default_rng(1), np.arange(70)
    values = [
        steps == 0,
        steps == 35,
        steps == 69,
        steps > 30,
        steps % 2,
        steps**2,
        1.5**steps,
        random.poisson(0.1, 70),
        random.integers(2, size=70),
        np.where(random.random(70) < 0.2, nan, NOISE[:70]),
        np.where((steps > 10) & (steps < 55), nan, NOISE[:70]),
        np.where(steps < 62, nan, NOISE[:70]),
    ]
    tables = described(values, Frequency("monthly", "MS", periods), detailed=range(len(values)))
    diagnostics = tables["diagnostics"]
    assert diagnostics["series"].nunique() == len(values)
    assert diagnostics["p_value"].dropna().between(0, 1).all()
    assert not np.isinf(diagnostics["statistic"]).any()
    assert tables["autocorrelations"]["pacf"].between(-1, 1).all()
