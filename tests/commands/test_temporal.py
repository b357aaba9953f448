"""Forecasts that add up over time as well as across the hierarchy."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls

import hfcast
from tests.made_data import (
    by_default,
    incoherence,
    run,
    sales,
    steady,
    table_of,
    temporal_incoherence,
)
from tests.reconcile.problems import dense_covariances

SHOPS = [("North", "a"), ("North", "b"), ("South", "c")]
ACROSS = np.array([[1, 1, 1], [1, 1, 0], [0, 0, 1], *np.eye(3)])
OVER_TIME = np.vstack([np.kron(np.eye(4), np.ones(3)), np.ones(12), np.eye(12)])
SUMMING = np.kron(ACROSS, OVER_TIME)
BOTH = ["quarterly", "yearly"]


def monthly(length=108, leaves=SHOPS, **keywords):
    return sales(leaves, length, frequency="MS", period=12, **keywords)


def forecast(frame, horizon=12, **keywords):
    keywords = {"temporal": BOTH, "models": ["drift"], "reconcile": ["wls_struct"]} | keywords
    return run(frame, hfcast.forecast, horizon=horizon, evaluation={"origins": 1}, **keywords)


def stacked(results, model, reconciliation, series=6):
    """Each series' coarser periods and then its steps, as the rows of SUMMING stand."""
    tables = (
        results.table(name, model=model, reconciliation=reconciliation)
        for name in ("temporal_forecasts", "forecasts")
    )
    return np.hstack([table["mean"].to_numpy().reshape(series, -1) for table in tables]).ravel()


def projected(base, weights):
    precision = np.linalg.inv(weights)
    return SUMMING @ np.linalg.solve(SUMMING.T @ precision @ SUMMING, SUMMING.T @ precision @ base)


def test_the_means_equal_the_dense_formula():
    frame, methods = monthly(), ["bottom_up", "ols", "wls_struct", "wls_var", "mint_shrink"]
    results = run(frame, horizon=12, temporal=BOTH, models=["naive"], reconcile=methods)
    history = ACROSS @ frame["sales"].to_numpy().reshape(3, -1)[:, :96]
    sums = [history.reshape(6, -1, size).sum(axis=2) for size in (3, 12, 1)]
    base = np.hstack([each[:, -1:].repeat(each.shape[1] // 8, axis=1) for each in sums]).ravel()
    np.testing.assert_allclose(stacked(results, "naive", "base"), base, rtol=1e-9)

    # The naive model's residuals, as (row, year).
    errors = [np.diff(each, prepend=np.nan).reshape(6, 8, -1).swapaxes(1, 2) for each in sums]
    variances = np.hstack(
        [np.nanmean(each**2, axis=(1, 2))[:, None].repeat(each.shape[1], 1) for each in errors]
    ).ravel()
    shrunk = dense_covariances(np.nan_to_num(np.hstack(errors)).reshape(-1, 8))[1]
    scales = np.sqrt(variances / np.diag(shrunk))
    expected = {
        "bottom_up": SUMMING @ base.reshape(6, -1)[3:, 5:].ravel(),
        "ols": projected(base, np.eye(len(base))),
        "wls_struct": projected(base, np.diag(SUMMING.sum(axis=1))),
        "wls_var": projected(base, np.diag(variances)),
        "mint_shrink": projected(base, shrunk * np.outer(scales, scales)),
    }
    for method in methods:
        np.testing.assert_allclose(stacked(results, "naive", method), expected[method], rtol=1e-9)


def test_one_series_equals_the_peer():
    # From hierarchicalforecast 1.5.3, given the same base forecasts: two halves and the year.
    peer = {
        "bottom_up": [233.087924599, 233.4596372506, 466.5475618496],
        "ols": [229.0100534708, 229.4191884823, 458.429241953],
        "wls_struct": [228.6702783021, 229.0700577236, 457.7403360257],
    }
    frame = sales(SHOPS[:1], length=44)[["date", "sales"]]
    temporal = ["half_yearly", "yearly"]
    results = run(frame, hierarchy=[], models=["drift"], temporal=temporal, reconcile=list(peer))
    for method, expected in peer.items():
        np.testing.assert_allclose(stacked(results, "drift", method, 1)[:3], expected, rtol=1e-9)


def test_nonnegative_solves_the_bounded_problem():
    frame = monthly()
    falling = np.linspace(400, -20, 108) + np.random.default_rng(0).normal(size=108)
    frame.loc[frame["shop"] == "a", "sales"] = falling
    entry = {"type": "wls_struct", "nonnegative": True}
    results = run(frame, horizon=12, temporal=BOTH, models=["drift"], reconcile=[entry])
    base, roots = stacked(results, "drift", "base"), np.sqrt(SUMMING.sum(axis=1))
    leaves = nnls(SUMMING / roots[:, None], base / roots)[0]
    assert 0 < (leaves == 0).sum() < 12
    np.testing.assert_allclose(
        stacked(results, "drift", "wls_struct"), SUMMING @ leaves, rtol=1e-9, atol=1e-9
    )
    assert (results.table("temporal_forecasts", reconciliation="wls_struct")["lo_95"] >= 0).all()


def test_every_method_adds_up_from_origins_inside_a_year():
    frame = monthly(113).query("~(shop == 'b' & date < '2011-11')")
    methods = [
        "auto",
        "erm",
        "mint_shrink",
        "mint_cov",
        {"type": "top_down", "recent": 6, "over_time": "wls_var"},
        {"type": "wls_var", "fixed": ["Total"]},
    ]
    evaluation = {"origins": 2, "step": 8, "refit": False}
    results = run(frame, horizon=15, temporal=BOTH, reconcile=methods, evaluation=evaluation)
    assert incoherence(results) < 1e-9 and temporal_incoherence(results, frame) < 1e-9
    total = results.table("forecasts", model="theta", series="Total").groupby("reconciliation")
    np.testing.assert_allclose(*(total.get_group(each)["mean"] for each in ("base", "wls_var")))
    assert set(results.table("temporal_metrics")["frequency"]) == set(BOTH)


def test_the_default_adds_up_with_regressors_and_scenarios():
    frame = monthly(102, SHOPS[:2])
    frame["price"] = np.tile(np.random.default_rng(0).uniform(1, 2, 102), 2)
    frame["sales"] -= 40 * frame["price"]
    results = by_default(
        frame,
        data={"regressors": ["price"]},
        hierarchy=["region", "shop"],
        horizon=6,
        temporal=BOTH,
        forecast={"scenarios": {"dear": {"price": 1}}},
    )
    assert incoherence(results) < 1e-9 and temporal_incoherence(results, frame) < 1e-9
    year = results.table("temporal_forecasts", frequency="yearly", series="Total").iloc[0]
    assert frame.query("date >= '2013'")["sales"].sum() < year.lo_95 < year["mean"] < year.hi_95
    dear = results.table("temporal_scenarios", frequency="yearly", series="Total")["mean"].item()
    assert dear - year["mean"] == pytest.approx(-40 * 2 * 6, rel=0.25)


def test_the_default_is_not_dragged_back_by_a_year_that_missed_a_shift():
    values = np.where(np.arange(104) < 97, 100, 50) + np.random.default_rng(0).normal(size=104)
    frame = pd.DataFrame({"date": pd.date_range("2005", periods=104, freq="MS"), "sales": values})
    results = forecast(frame, 16, hierarchy=[], models=["naive"], reconcile=["auto"])
    np.testing.assert_allclose(results.forecasts["mean"], values[-1], rtol=0.1)


def test_a_scenario_keeps_its_whole_effect():
    frame = monthly().assign(price=np.tile(np.random.default_rng(0).uniform(1, 2, 108), 3))
    keywords = {
        "data": {"regressors": ["price"]},
        "models": [{"type": "regression", "regressors": ["price"]}],
        "forecast": {"scenarios": {"dear": {"price": 1}}},
    }
    effects = [
        results.table("scenarios")["mean"] - results.forecasts["mean"]
        for results in (forecast(frame, temporal=each, **keywords) for each in ([], BOTH))
    ]
    np.testing.assert_allclose(*effects, rtol=1e-6)


def test_a_period_that_the_horizon_cuts_is_left_out():
    results = forecast(monthly(107), 5)
    table = results.table("temporal_forecasts", series="Total")
    assert table["time"].astype(str).tolist() == ["2013-10-01", "2014-01-01", "2013-01-01"]
    assert any("yearly period from 2014-01-01" in w and "of 13" in w for w in results.warnings)
    # With one month to go, the year is as uncertain as that month.
    year, month = table.iloc[-1], results.forecasts.iloc[0]
    assert year.hi_80 - year.lo_80 == pytest.approx(month.hi_80 - month.lo_80)


def test_a_fiscal_year_of_averages():
    frame = monthly(102, SHOPS[:1])[["date", "sales"]]
    temporal = [{"frequency": "yearly", "first_month": 4}]
    results = forecast(frame, 21, hierarchy=[], data={"aggregate": "mean"}, temporal=temporal)
    years = results.table("temporal_forecasts")
    assert years["time"].astype(str).tolist() == ["2013-04-01", "2014-04-01"]
    months = np.append(frame["sales"].tail(3), results.forecasts["mean"])
    np.testing.assert_allclose(years["mean"], months.reshape(2, 12).mean(axis=1), rtol=1e-9)


@pytest.mark.parametrize(
    ("frequency", "temporal", "horizon"),
    [("D", ["weekly", "monthly"], 70), ("B", ["weekly", "monthly"], 50), ("h", ["daily"], 60)],
)
def test_periods_follow_the_calendar(frequency, temporal, horizon):
    frame = sales(SHOPS, 400, frequency=frequency, period=7)
    results = forecast(frame, horizon, temporal=temporal, reconcile=["mint_shrink"])
    assert temporal_incoherence(results, frame) < 1e-9
    assert set(results.table("temporal_fits")["frequency"]) == set(temporal)


def test_a_short_month_is_no_dip():
    frame = pd.DataFrame({"date": pd.date_range("2021", "2021-12-31"), "sales": 10.0})
    results = forecast(frame, 59, hierarchy=[], temporal=["monthly"], reconcile=["ols"])
    np.testing.assert_allclose(results.table("temporal_forecasts")["mean"], [310, 280])


@pytest.mark.parametrize("fill", ["linear", "none"])
def test_gaps_and_young_leaves_do_not_shrink_the_longer_periods(fill):
    frame = monthly(102).assign(sales=10.0)
    frame = frame.query("~(shop == 'a' & date.dt.month == 2) & ~(shop == 'b' & date < '2012-11')")
    results = forecast(frame, 18, data={"fill": fill}, models=["naive"])
    np.testing.assert_allclose(results.table("forecasts", level="shop")["mean"], 10)
    years = results.table("temporal_forecasts", frequency="yearly", level="shop")
    np.testing.assert_allclose(years["mean"], 120)
    assert any("begun lack 1 actual value" in text for text in results.warnings)


def test_a_closed_leaf_is_no_fallback_in_the_longer_periods():
    frame = monthly().query("~(shop == 'b' & date >= '2011')")
    results = forecast(frame, data={"ended": "zero"}, strict=True)
    assert not any("fallback" in text for text in results.warnings)
    assert not results.table("temporal_forecasts", series="North/b")["mean"].any()


def test_an_origin_sees_nothing_after_it_and_the_unit_does_not_matter():
    frame, keywords = monthly(110), {"horizon": 14, "temporal": BOTH, "reconcile": ["auto"]}
    changed = frame.assign(sales=1e6 * frame["sales"] * np.where(frame["date"] >= "2013", 3, 1))
    tables = [
        run(each, models=["drift"], evaluation={"interval_method": "calibrated"}, **keywords)
        .table("temporal_forecasts")
        .loc[:, "mean":]
        for each in (frame, changed.sample(frac=1, random_state=0))
    ]
    np.testing.assert_allclose(1e6 * tables[0], tables[1], rtol=1e-7)


def test_the_scores_are_those_of_the_longer_periods():
    frame = monthly()
    results = run(frame, horizon=12, temporal=["yearly"], models=["drift"])
    years = frame.groupby(frame["date"].dt.year)["sales"].sum().to_numpy()
    score = results.table("temporal_metrics", level="total", model="snaive").iloc[0]
    assert score["mae"] == pytest.approx(abs(years[-1] - years[-2]))
    assert score["mase"] == pytest.approx(score["mae"] / np.abs(np.diff(years[:-1])).mean())


@pytest.mark.parametrize(
    ("frequency", "temporal", "message"),
    [
        ("W-MON", ["monthly"], r"temporal\[0\]: weekly periods do not nest in monthly.*4w"),
        ("MS", ["yearly", "weekly"], r"temporal\[1\]: weekly is not coarser than the data"),
        ("QS", [{"frequency": "yearly", "first_month": 2}], "starts in that `first_month`"),
        ("MS", ["yearly", "annual"], "yearly is listed twice"),
        ("MS", ["quartely"], "Did you mean 'quarterly'"),
    ],
)
def test_a_frequency_that_cannot_add_up_is_refused(frequency, temporal, message):
    with pytest.raises(hfcast.InputError, match=message):
        run(sales(frequency=frequency), temporal=temporal)


def unfinished_year(**keywords):
    """Six months of a year, of which the last has a tenth of its sales; and the six true totals."""
    values, dates = (each[..., :64] for each in map(np.asarray, steady()))
    truth, values[:, -1] = values[:, -6:].sum(axis=0), values[:, -1] / 10
    keywords["forecast"] = {"horizon": 6} | keywords.get("forecast", {})
    return by_default(table_of(values, dates), temporal=["yearly"], **keywords), truth


def so_far(results):
    year, steps = (
        results.table(each, level="total") for each in ("temporal_forecasts", "forecasts")
    )
    return year["mean"].item() - steps["mean"].sum()


def test_an_unfinished_month_takes_its_estimate_in_its_year():
    results, truth = unfinished_year()
    estimate = results.table("screened", series="Total", kind="unfinished")["used"].item()
    assert so_far(results) == pytest.approx(truth[:5].sum() + estimate)
    assert estimate == pytest.approx(truth[5], rel=0.1)
    assert any("estimates for 4 values that look unfinished" in text for text in results.warnings)


def test_a_total_for_the_year_counts_that_estimate_too():
    results, truth = unfinished_year(forecast={"adjustments": [{"start": 2019, "total": 30_000}]})
    assert results.table("temporal_forecasts", level="total")["mean"].item() == pytest.approx(
        30_000
    )
    assert so_far(results) == pytest.approx(truth.sum(), rel=0.02)


@pytest.mark.parametrize(
    "keywords", [{"models": ["drift"]}, {"data": {"normal": {"start": "2019-06"}}}]
)
def test_a_method_that_believes_the_month_counts_it_as_it_is(keywords):
    results, truth = unfinished_year(**keywords)
    assert so_far(results) == pytest.approx(truth[:5].sum() + truth[5] / 10)


def test_a_year_has_the_range_of_the_headline_that_spans_it():
    results = hfcast.forecast(
        sales(),
        hierarchy=["region", "shop"],
        temporal=["yearly"],
        horizon=4,
        models=["theta"],
        jobs=1,
    )
    year = results.table("temporal_forecasts", level="total").loc[:, "mean":"hi_95"]
    headline = results.table("headline", of="sum").loc[:, "mean":"hi_95"]
    np.testing.assert_allclose(year, headline)
