"""The method is not chosen by luck, verdicts mean what they say, and intervals hold."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import by_default, run, sales, steady, table_of


def chosen(results):
    return results.manifest["selection"]["model"]


def test_the_default_stands_when_a_rival_wins_one_window():
    values, dates = steady()
    values[:, -4:] = values[:, -16:-12]
    results = by_default(table_of(values, dates), models=["auto", "theta"])
    assert results.verdicts[-1]["best"] == "snaive" and chosen(results) == "auto"
    assert "that may be luck" in results.manifest["selection"]["reason"]


def test_the_default_gives_way_when_the_test_rejects_it():
    values, dates = steady(leaves=2)
    values = 500 + np.resize(np.random.default_rng(0).normal(0, 60, 5), values.shape) + values / 500
    rival = {"type": "seasonal_mean", "period": 5}
    results = by_default(
        table_of(values, dates), models=["auto", rival], horizon=3, evaluation={"origins": 10}
    )
    assert chosen(results) == "seasonal_mean"


def test_with_no_origins_given_a_forecast_takes_what_the_data_allows():
    for length, origins in ((100, 8), (40, 5), (12, 1)):
        results = run(sales(length=length), hfcast.forecast)
        assert len(results.manifest["evaluation"]["origins"]) == origins
        assert results.manifest["config"]["evaluation"]["origins"] == origins


def test_an_unreconciled_model_is_not_replaced_by_the_benchmark():
    results = run(
        sales(), hfcast.forecast, models=[{"type": "ets", "reconcile": False}], reconcile=["auto"]
    )
    assert chosen(results) == "ets" and "may not add up" in " ".join(results.warnings)


def supplied(actual, rank_by, **errors):
    frame = pd.DataFrame({"date": pd.date_range("2020", periods=len(actual)), "sales": actual})
    frame = frame.assign(**{name: actual + each for name, each in errors.items()})
    evaluation = {"origins": len(actual), "rank_by": rank_by, "benchmark": "a"}
    models = [{"type": "supplied", "name": name} for name in errors]
    return run(frame, hierarchy=[], horizon=1, models=models, evaluation=evaluation)


def test_a_verdict_on_weighted_mape_does_not_follow_mape():
    actual = np.resize([1.0, 1, 1, 1, 200], 120)
    results = supplied(
        actual, "wmape", a=np.where(actual > 1, 20, 0.1), b=np.where(actual > 1, 8, 0.9)
    )
    assert (results.verdicts[0]["best"], results.verdicts[0]["tied"]) == ("b", [])
    losses = results.table("losses").groupby("model")["loss"].mean()
    np.testing.assert_allclose(losses, results.table("metrics", level="total")["wmape"])


def test_equal_rmse_is_seldom_called_different_though_the_mae_differs():
    claims = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        errors = {"a": random.normal(size=360), "b": random.standard_t(3, 360) / np.sqrt(3)}
        claims += not supplied(np.full(360, 50.0), "rmse", **errors).verdicts[0]["tied"]
    assert claims <= 5


def test_a_combination_judges_an_inner_one_out_of_sample():
    frame = sales([("R", str(shop)) for shop in range(12)], length=60)
    members = ["theta", "drift", "seasonal_mean", "regression", "snaive"]
    combine = [
        {"type": "ols", "of": members, "origins": 3},
        {"type": "mean", "of": ["regression"]},
        {"type": "best", "of": ["combined_*"], "origins": 3},
    ]
    weights = run(frame, models=members, combine=combine).table("weights", model="combined_best")
    assert weights.groupby("member")["weight"].mean()["combined_mean"] > 0.7


def test_pooled_weights_drop_a_bad_member_and_stay_near_equal_among_twins():
    models = ["theta", {"type": "theta", "name": "twin", "season": "additive"}, "mean"]
    weights = run(sales(length=80), models=models, combine=["pooled"]).table("weights")
    np.testing.assert_allclose(weights.groupby("member")["weight"].mean(), [0, 0.5, 0.5], atol=0.08)


class Misjudging(hfcast.Model):
    """The mean, with a spread that is wrong by a factor, and the same at every hour."""

    type: str = "misjudging"
    factor: float

    def fit(self, history):
        values = history.values
        ahead = hfcast.Prediction(
            *np.outer([values.mean(), self.factor * values.std()], np.ones(history.horizon))
        )
        return hfcast.Fit(lambda _: ahead, np.full(len(values), values.mean()), "mean")


@pytest.mark.parametrize("factor", [0.5, 2.5])
def test_by_default_intervals_hold_at_every_level_and_follow_the_time_of_day(factor):
    dates = pd.date_range("2020", periods=24 * 130, freq="h")
    is_day = (dates.hour >= 8) & (dates.hour < 20)
    values = 100 + np.where(is_day, 6, 2) * np.random.default_rng(0).standard_t(6, (6, len(dates)))
    options = {"data": {"time": "date", "value": "sales"}, "hierarchy": ["shop"], "horizon": 24}
    results = hfcast.run(
        table_of(values, dates),
        models=[Misjudging(factor=factor)],
        evaluation={"origins": 25},
        jobs=1,
        cache=False,
        **options,
    )
    held = results.table("metrics", sample="test", model="misjudging")
    assert held["coverage_80"].between(75, 87).all() and held["coverage_95"].between(91, 98.5).all()
    rows = results.table("forecasts", model="misjudging", level="shop").set_index("time")
    day, night = (
        (rows["hi_80"] - rows["lo_80"]).between_time(*span).mean()
        for span in (("9:00", "18:00"), ("21:00", "6:00"))
    )
    assert day > 1.7 * night
