"""Measures that average, and grids that skip closed periods, through the whole pipeline."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.commands.init import write_starter
from tests.made_data import by_default, run, sales

FILES = Path(__file__).parent.parent / "fixtures/files"
MEANS = {"across": "mean", "weight": "volume"}
RECONCILIATIONS = [
    *("bottom_up", "ols", "wls_struct", "mint_shrink", "erm", "auto", "top_down", "middle_out"),
    {"type": "top_down", "recent": 12, "name": "past"},
]


def prices(seed=0):
    """The volumes drift, and the last shop opens late."""
    table = sales(seed=seed)
    volumes = np.random.default_rng(seed).lognormal(0, 0.3, len(table)) * (1 + table.index // 48)
    return table.assign(volume=volumes).drop(range(192, 204))


def weighted(table, weights):
    return np.average(table, weights=weights)


def test_parents_are_the_weighted_means_of_their_live_leaves():
    table = prices()
    history = run(table, data=MEANS).table("history", series="South").set_index("time")["actual"]
    south = table[table.region == "South"].groupby("date")
    expected = south[["sales", "volume"]].apply(lambda rows: weighted(rows.sales, rows.volume))
    np.testing.assert_allclose(history, expected)


def test_every_reconciliation_makes_the_total_the_mean_under_the_last_years_weights():
    table = prices()
    results = run(table, data=MEANS, reconcile=RECONCILIATIONS)
    weights = table[table.date.dt.year == 2015].groupby("shop").volume.mean()
    for name, rows in results.forecasts.query("reconciliation != 'base'").groupby("reconciliation"):
        rows = rows[rows.model == "theta"]
        leaves = rows[rows.level == "shop"]["mean"].to_numpy().reshape(5, 4)
        total = rows[rows.level == "total"]
        np.testing.assert_allclose(total["mean"], weights @ leaves / weights.sum(), err_msg=name)
        assert (np.abs(rows["mean"] / rows["actual"] - 1) < 0.25).all(), name
        assert ((total.hi_80 - total.lo_80) / total["mean"]).between(0.005, 0.6).all(), name


def test_weights_after_the_origin_do_not_shape_a_forecast():
    table = prices()
    changed = table.assign(
        volume=table.volume.mask((table.date >= "2016") & (table.shop == "a"), 99)
    )
    first, second = (
        run(each, data=MEANS, reconcile=["auto"]).forecasts for each in (table, changed)
    )
    np.testing.assert_array_equal(first["mean"], second["mean"])


def test_years_and_adjustments_keep_to_the_means():
    adjustment = {"series": "North", "start": "2017", "change": "+10%"}
    results = run(
        prices(),
        hfcast.forecast,
        data={"across": "mean"},
        reconcile=["wls_struct"],
        temporal=["yearly"],
        forecast={"adjustments": [adjustment], "reconciliation": "wls_struct"},
    )
    means = results.forecasts.pivot_table("mean", "time", "level")
    np.testing.assert_allclose(means["total"], means["shop"])
    north = results.table("forecasts", series="North")
    np.testing.assert_allclose(north["mean"], 1.1 * north["unadjusted"])
    year = results.table("temporal_forecasts", level="total")
    assert year["mean"].item() == pytest.approx(means["total"].mean())


def forecast_of(name, folder):
    config = write_starter(FILES / name, folder, [])
    return hfcast.forecast(config, jobs=1, cache=False).table("forecasts", level="total")


def test_a_price_is_forecast_as_the_cities_mean(tmp_path):
    assert forecast_of("prices_summed.csv", tmp_path)["mean"].between(3.3, 3.9).all()


def test_working_days_are_forecast_with_their_daily_swing(tmp_path):
    total = forecast_of("weekday_hours.csv", tmp_path)
    assert total["time"].iloc[0] == pd.Timestamp("2020-02-24") and np.ptp(total["mean"]) > 200
    assert (forecast_of("six_day_week.csv", tmp_path)["time"].dt.day_of_week < 6).all()


def test_opening_hours_keep_their_daily_and_weekly_shape():
    times = pd.date_range("2023-01-02", periods=24 * 7 * 12, freq="h")
    times = times[(times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 6)]
    shape = (100 + 60 * np.sin(times.hour.to_numpy())) * np.where(times.day_of_week == 5, 1.8, 1)
    noise = np.random.default_rng(0).normal(1, 0.03, len(times))
    table = pd.DataFrame({"date": times, "sales": shape * noise})
    total = by_default(table[:-60], hierarchy=[], reconcile=[], horizon=60).forecasts
    np.testing.assert_array_equal(total["time"], times[-60:])
    np.testing.assert_allclose(total["mean"], shape[-60:], rtol=0.06)
