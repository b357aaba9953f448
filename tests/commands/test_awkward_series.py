from typing import Literal

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.config.registry import RECONCILIATIONS
from tests.made_data import incoherence, numbers, run, sales

ALL = list(RECONCILIATIONS)


def with_values(frame, shop, values):
    frame = frame.copy()
    frame.loc[frame["shop"] == shop, "sales"] = values
    return frame


def without(frame, shop, steps):
    return frame[~((frame["shop"] == shop) & frame.groupby("shop").cumcount().isin(steps))]


class Fragile(hfcast.Model):
    type: Literal["fragile"] = "fragile"
    raises: bool

    def fit(self, history):
        is_smallest = history.values.mean() < 150
        if is_smallest and self.raises:
            raise ZeroDivisionError("boom")
        mean = np.full(history.horizon, np.nan if is_smallest else 1.0)
        return hfcast.Fit(lambda _: hfcast.Prediction(mean, mean), history.values * 0, "ones")


def test_constant_and_zero_series_keep_their_constant_and_everything_reconciles():
    frame = with_values(with_values(sales(), "a", 7.0), "d", 0.0)
    results = run(frame, models=["ets", "arima"], reconcile=ALL)
    for reconciliation in ("base", "bottom_up", "mint_shrink"):
        assert (numbers(results, series="North/a", reconciliation=reconciliation)[:, 0] == 7).all()
        assert (numbers(results, series="South/d", reconciliation=reconciliation)[:, 0] == 0).all()
    assert (
        results.table("series_metrics", sample="train", series="North/a", reconciliation="base")[
            "mae"
        ].max()
        == 0
    )
    assert incoherence(results) < 1e-9 and np.isfinite(numbers(results)).all()


@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_hierarchy_of_nothing_but_constants_reconciles(level):
    results = run(sales().assign(sales=level), reconcile=ALL)
    np.testing.assert_allclose(numbers(results, level="shop"), level)


@pytest.mark.parametrize(
    "leaves", [[("R", "a")], [("R", "a"), ("R", "b")], [("R", "a"), ("S", "b"), ("S", "c")]]
)
def test_a_parent_with_one_child_equals_it(leaves):
    results = run(sales(leaves), reconcile=ALL)
    parent, child = ("Total", "R") if len(leaves) == 2 else ("R", "R/a")
    np.testing.assert_allclose(
        numbers(results, series=parent), numbers(results, series=child), rtol=1e-6
    )
    assert np.isfinite(numbers(results)).all()


def test_a_leaf_with_three_points_alone_gets_a_simpler_model():
    results = run(without(sales(), "b", range(41)), models=["ets"], reconcile=ALL)
    fallen = results.table("fits", model="ets").query("fallback != ''")
    assert fallen["series"].tolist() == ["North/b"]
    assert "ETS(M,A" not in fallen["specification"].item()
    assert incoherence(results) < 1e-9


@pytest.mark.parametrize("raises", [True, False])
def test_a_failing_series_falls_back_with_one_warning_and_strict_stops(raises):
    results = run(sales(), models=[Fragile(raises=raises)])
    fallen = results.fits.query("fallback != ''")
    reason = "ZeroDivisionError: boom" if raises else "the forecast was not finite"
    assert fallen[["series", "specification", "fallback"]].to_numpy().tolist() == [
        ["North/a", "seasonal naive[4]", reason]
    ]
    assert sum("fallback" in warning for warning in results.warnings) == 1
    with pytest.raises(hfcast.InputError, match=r"--strict: .*North/a"):
        run(sales(), models=[Fragile(raises=raises)], strict=True)


def test_a_late_leaf_is_fitted_from_its_start_and_counts_as_zero_before():
    frame = without(sales(), "b", range(20))
    results = run(frame, models=["mean"], reconcile=["mint_shrink"])
    training = frame[frame["date"] < "2016"]
    base = (
        results.table("forecasts", model="mean", reconciliation="base")
        .groupby("series")["mean"]
        .first()
    )
    assert base["North/b"] == pytest.approx(training.query("shop == 'b'")["sales"].mean())
    assert base["Total"] == pytest.approx(training["sales"].sum() / 44)


def test_a_leaf_that_starts_after_the_origin_is_forecast_as_zero():
    results = run(without(sales(), "b", range(46)), reconcile=ALL)
    assert not numbers(results, series="North/b")[:, 0].any()


def test_a_leaf_that_ends_early_follows_the_stated_policy():
    frame = without(sales(), "b", range(30, 48))
    closed = run(frame, reconcile=["ols", "top_down"])
    assert not numbers(closed, series="North/b")[:, 0].any()
    assert closed.table("forecasts", series="Total")["actual"].notna().all()
    assert "count as closed" in " ".join(closed.warnings)
    carried = run(frame, data={"ended": "gap"})
    assert numbers(carried, series="North/b")[:, 0].min() > 100
    assert carried.table("forecasts", series="Total")["actual"].isna().all()
    with pytest.raises(hfcast.InputError, match=r"data\.ended: 1 series end"):
        run(frame, data={"ended": "error"})


def test_a_gap_neither_understates_parents_nor_is_scored():
    frame = sales()
    results = run(without(frame, "c", [41, 46]), models=["snaive"])
    total = results.table("forecasts", series="Total")
    assert total["mean"].iloc[1] == pytest.approx(
        frame.groupby("date")["sales"].sum().iloc[41], rel=0.05
    )
    assert total["actual"].isna().tolist() == [False, False, True, False]
    assert results.table("prepared")[["series", "kind"]].to_numpy().tolist() == [["North/c", "gap"]]


def test_row_and_column_order_do_not_matter():
    frame = sales()
    shuffled = frame.sample(frac=1, random_state=1)[frame.columns[::-1]]
    pd.testing.assert_frame_equal(
        run(shuffled, reconcile=ALL).forecasts, run(frame, reconcile=ALL).forecasts
    )


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_tiny_and_huge_values_give_the_same_forecasts_scaled(scale):
    frame, methods = (
        sales(),
        {"models": ["ets", "arima", "auto"], "reconcile": ["auto", "top_down"]},
    )
    scaled = run(frame.assign(sales=frame["sales"] * scale), **methods)
    np.testing.assert_allclose(numbers(scaled), numbers(run(frame, **methods)) * scale, rtol=1e-4)


def test_negative_reconciled_values_are_counted_and_nonnegative_removes_them():
    dates = pd.date_range("2020", periods=6, freq="YS")
    frame = pd.DataFrame(
        {"date": dates.repeat(2), "shop": ["a", "b"] * 6, "sales": [1.0, 99, 2, 98] * 3}
    )
    supplied = pd.DataFrame(
        {"time": dates[-1], "series": ["Total", "a", "b"], "mean": [60, 1, 100], "deviation": 5.0}
    )
    free = hfcast.reconcile_forecasts(supplied, "ols")
    bounded = hfcast.reconcile_forecasts(supplied, {"type": "ols", "nonnegative": True})
    np.testing.assert_allclose(free["mean"], [221 / 3, -38 / 3, 259 / 3])
    np.testing.assert_allclose(bounded["mean"], [80, 0, 80])
    assert bounded["lo_95"].min() == 0
    falling = run(
        frame.assign(sales=np.repeat([50.0, 41, 30, 19, 2, 1], 2)),
        hierarchy=["shop"],
        horizon=1,
        models=["drift"],
    )
    assert "Negative forecasts of series that were never negative: 3 by drift" in " ".join(
        falling.warnings
    )


def test_each_regressor_goes_up_the_tree_by_its_own_rule():
    frame = sales()
    frame["driver"] = np.random.default_rng(0).normal(10, 3, len(frame))
    frame["sales"] = 2 * frame["driver"]
    model = {"type": "regression", "trend": "none", "cycles": {}, "regressors": ["driver"]}
    for across, slope in (("mean", 10), ("sum", 2)):
        results = run(
            frame, data={"regressors": [{"name": "driver", "across": across}]}, models=[model]
        )
        assert results.table("coefficients", series="Total", term="driver")[
            "estimate"
        ].item() == pytest.approx(slope)
        assert "used the regressors' actual values" in " ".join(results.warnings)


@pytest.mark.parametrize(("frequency", "period", "length"), [("W-MON", 52, 240), ("h", 168, 900)])
@pytest.mark.parametrize("model", ["ets", "arima", "auto"])
def test_long_cycles_are_kept(model, frequency, period, length):
    frame = sales([("R", "a")], length, frequency=frequency, period=period)
    frame["sales"] -= 0.4 * frame.index
    results = run(frame, hierarchy=[], horizon=period // 2, models=[model])
    rmse = results.table("metrics", sample="test", level="total", model=model)["rmse"].item()
    assert rmse < 6  # the noise alone gives about 3, and the lost cycle 8.5


@pytest.mark.parametrize(
    "model", ["auto", {"type": "drift", "transform": "log"}, {"type": "ets", "trend": "M"}]
)
def test_erratic_months_do_not_explode(model):
    values = np.random.default_rng(3).choice([1.0, 2, 4, 30, 120, 265], (5, 24)).ravel()
    results = run(sales(length=24, frequency="MS").assign(sales=values), horizon=6, models=[model])
    assert np.abs(numbers(results, level="shop")[:, 0]).max() < 3 * 265


def test_rolled_fits_are_made_again_when_a_leaf_opens_or_closes():
    frame = without(without(sales(), "a", range(38)), "b", range(38, 48))
    results = run(frame, horizon=1, models=["naive"], evaluation={"origins": 12, "refit": False})
    last = results.table("forecasts", model="naive").groupby("series")["mean"].last()
    assert (last["North/a"], last["North/b"]) == (frame.query("shop == 'a'")["sales"].iloc[-2], 0)
    assert "fitted 3 times" in " ".join(results.warnings)


def test_a_seasonal_leaf_is_not_closed_by_its_usual_silence():
    frame = sales(frequency="MS")
    frame = frame[(frame["shop"] != "a") | frame["date"].dt.month.isin([1, 2])]
    assert numbers(run(frame, models=["naive"]), series="North/a")[:, 0].min() > 0
