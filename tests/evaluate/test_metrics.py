import numpy as np
import pytest
from scipy import integrate, stats

from hfcast.core.distribution import Distribution
from hfcast.evaluate.metrics import crps
from tests.made_data import run, sales


def point(mean, deviation, **more):
    return Distribution(np.array([[mean]]), np.array([[deviation]]), **more)


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("actual", [-1.0, 0.0, 0.7, 6.0])
def test_crps_equals_its_integral(actual, nonnegative):
    def squared_gap(x):
        probability = 0 if nonnegative and x < 0 else stats.norm.cdf(x, 1, 2)
        return (probability - (x >= actual)) ** 2

    expected = integrate.quad(squared_gap, -30, 30, points=[0, actual])[0]
    forecast = point(1.0, 2.0, nonnegative=nonnegative)
    assert crps(np.array([[actual]]), forecast).item() == pytest.approx(expected, rel=1e-7)
    on_grid = point(1.0, 2.0, quantiles=forecast.quantile_grid())
    assert crps(np.array([[actual]]), on_grid).item() == pytest.approx(expected, rel=0.004)


def test_every_metric_equals_its_definition_over_several_origins():
    frame = sales()
    results = run(frame, models=["drift"], evaluation={"origins": 3})
    rows = results.table("forecasts", model="drift", series="North/b")
    values = frame.query("shop == 'b'")["sales"].to_numpy()
    actual, error = rows["actual"].to_numpy(), (rows["actual"] - rows["mean"]).to_numpy()
    changes = [values[4:end] - values[: end - 4] for end in np.repeat([36, 40, 44], 4)]
    outside = np.maximum(rows["lo_80"] - actual, 0) + np.maximum(actual - rows["hi_80"], 0)
    expected = {
        "me": error.mean(),
        "mae": abs(error).mean(),
        "mse": (error**2).mean(),
        "rmse": np.sqrt((error**2).mean()),
        "mape": 100 * abs(error / actual).mean(),
        "smape": 200 * (abs(error) / (actual + rows["mean"])).mean(),
        "wmape": 100 * abs(error).sum() / actual.sum(),
        "theil_i": 100 * np.sqrt((error**2).sum() / (actual**2).sum()),
        "cv_rmse": 100 * np.sqrt((error**2).mean()) / actual.mean(),
        "mase": (abs(error) / [abs(change).mean() for change in changes]).mean(),
        "rmsse": np.sqrt((error**2 / [(change**2).mean() for change in changes]).mean()),
        "coverage_80": 100 * (outside == 0).mean(),
        "winkler_80": (rows["hi_80"] - rows["lo_80"] + 10 * outside).mean(),
    }
    scores = results.table("series_metrics", sample="test", series="North/b").set_index("model")
    assert scores.loc["drift", list(expected)].to_dict() == pytest.approx(expected)
    skill = 100 * (1 - scores.loc["drift", "crps"] / scores.loc["snaive", "crps"])
    assert scores.loc["drift", "crps_skill"] == pytest.approx(skill)
    first_step = results.table("breakdown", by="step", value="1", level="total", model="drift")
    totals = results.table("forecasts", model="drift", series="Total").iloc[::4]
    assert first_step["mae"].item() == pytest.approx(
        (totals["actual"] - totals["mean"]).abs().mean()
    )


def test_a_level_averages_its_series_but_pools_scaled_crps():
    results = run(sales())
    chosen = {"sample": "test", "level": "shop", "model": "theta"}
    level, series = (
        results.table("metrics", **chosen).iloc[0],
        results.table("series_metrics", **chosen),
    )
    assert level["rmse"] == pytest.approx(series["rmse"].mean())
    assert level["mase_skill"] == pytest.approx(series["mase_skill"].mean())
    size = results.table("forecasts", level="shop", model="theta")["actual"].abs().mean()
    assert level["scaled_crps"] == pytest.approx(series["crps"].mean() / size)


def test_zero_actuals_and_periodic_histories_are_undefined_and_counted():
    frame = sales()
    frame.loc[frame["shop"] == "a", "sales"] = [*np.tile([1.0, 2, 3, 4], 11), 0, 0, 0, 0]
    results = run(frame)
    scores = results.table("series_metrics", sample="test", series="North/a")
    assert scores[["mape", "mase", "rmsse"]].isna().all(axis=None)
    assert np.isfinite(results.table("metrics", sample="test")[["mape", "mase"]]).all(axis=None)
    warnings = " ".join(results.warnings)
    assert "MAPE is undefined at 4 zero actuals, in 1 series (North/a)" in warnings
    assert "MASE and RMSSE are undefined in 1 series (North/a)" in warnings
    assert "MAPE is unsafe" in warnings


def test_mild_seasons_raise_no_warning():
    assert run(sales()).warnings == []
