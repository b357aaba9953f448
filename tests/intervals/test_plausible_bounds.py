"""Intervals stay sane on short data, at far horizons and within limits."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.core.distribution import Distribution
from hfcast.features.traits import DemandSizes
from hfcast.models.demand_shapes import as_demand
from tests.made_data import by_default, incoherence, numbers, run, sales, steady, table_of


def hours(days, leaves=1):
    dates = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    shape = 100 + 30 * np.sin(np.arange(len(dates)) * np.pi / 12)
    return table_of(shape + np.random.default_rng(0).normal(0, 7, (leaves, len(dates))), dates)


@pytest.mark.parametrize("days", [7, 11, 14])
@pytest.mark.parametrize("method", ["calibrated", "conformal"])
def test_a_few_days_of_hours_give_a_spread_like_the_noises(days, method):
    options = {"hierarchy": [], "horizon": 24, "evaluation": {"interval_method": method}}
    rows = by_default(
        hours(days), models=["additive"], forecast={"model": "additive"}, **options
    ).forecasts
    assert 0.5 < (rows["hi_95"] - rows["lo_95"]).median() / (2 * 1.96 * 7) < 2.5


@pytest.mark.parametrize("model", ["auto", {"type": "ets", "error": "M", "trend": "A"}])
def test_bounds_stay_plausible_a_year_of_hours_ahead(model):
    frame = hours(60)
    frame["sales"] *= np.exp(np.random.default_rng(1).normal(0, 0.02, len(frame)).cumsum())
    name = model if model == "auto" else "ets"
    forecast = {"horizon": 8760, "model": name}
    rows = by_default(frame, hierarchy=[], horizon=24, models=[model], forecast=forecast).forecasts
    assert rows["hi_80"].max() < (3 if model == "auto" else 30) * frame["sales"].max()


def test_the_spread_follows_the_level():
    dates, random = pd.date_range("2021", periods=180, freq="W"), np.random.default_rng(0)
    level = np.exp(6 + 2.5 * np.cos(2 * np.pi * np.arange(180) / 52 + 0.4))
    frame = table_of(level * np.exp(random.normal(0, 0.15, (3, 180))), dates)
    rows = by_default(frame, hfcast.run, models=["naive"], evaluation={"origins": 13})
    rows = rows.table("forecasts", model="naive", reconciliation="auto", series="Total")
    widths = (rows["hi_80"] - rows["lo_80"])[rows["mean"].argsort()].to_numpy()
    assert widths[-8:].mean() > 4 * widths[:8].mean()


def test_an_item_that_often_sells_has_an_upper_bound_above_zero():
    history = 180.0 * (np.arange(80) % 10 < 3)[None] + 0.5 * (np.arange(80) == 0)
    faded = Distribution(np.array([[9.3]]), np.array([[100.0]]))
    assert as_demand(faded, DemandSizes.of(history), np.array([True])).quantile(0.975) > 0


def test_a_bootstrap_with_too_few_residuals_says_so():
    def warned(percent):
        results = run(sales(), evaluation={"interval_method": "bootstrap", "intervals": [percent]})
        return any("past errors to bootstrap" in each for each in results.warnings)

    assert warned(99) and not warned(80)


@pytest.mark.parametrize("temporal", [[], ["quarterly"]])
def test_no_leaf_passes_its_limits_and_all_still_add_up(temporal):
    values, dates = steady(leaves=3)
    values = (values / values.mean(axis=1, keepdims=True) * 90).clip(80, 100)
    adjustments = [{"series": "s0", "start": "2020-04", "value": 99.5}]
    results = by_default(
        table_of(values, dates),
        horizon=12,
        data={"limits": {"min": 80, "max": 100}},
        temporal=temporal,
        forecast={"adjustments": adjustments},
    )
    for table in ("forecasts", "backtest"):
        rows = results.table(table, level="shop").loc[:, "mean":"hi_95"].to_numpy()
        assert rows.min() == 80 and rows.max() == 100
    assert incoherence(results) < 1e-9 and results.forecasts["hi_95"].max() <= 300


def test_a_history_beyond_the_limits_is_reported():
    results = run(sales(), data={"limits": {"max": 500}})
    assert any("goes beyond data.limits.max (500)" in each for each in results.warnings)


def test_renaming_the_keys_moves_no_bound_of_the_total():
    random, dates = np.random.default_rng(0), pd.date_range("2023", periods=200)
    frame = table_of(random.gamma(2, 50, (5, 200)) * (random.random((5, 200)) < 0.4), dates)
    renamed = frame.assign(shop=frame["shop"].map({f"s{n}": f"s{4 - n}" for n in range(5)}))
    totals = [
        numbers(by_default(each, hfcast.run, models=["tsb"]), model="tsb", series="Total")
        for each in (frame, renamed)
    ]
    np.testing.assert_allclose(*totals, rtol=1e-6)
