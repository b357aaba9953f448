"""What the three compiled models must all do, on ordinary and on awkward series."""

import numpy as np
import pytest

from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.models.tbats import Tbats
from tests.models.made_series import noise
from tests.numerics.series import forecast, history, seasonal, wave

MODELS = [Ets(), Arima(), Tbats(), Ets(average=True), Arima(average=True)]
pytestmark = [
    pytest.mark.parametrize("model", MODELS, ids=["ets", "arima", "tbats", "all ets", "all arima"]),
    pytest.mark.filterwarnings("error"),
]


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_of_measure_changes_nothing(model, scale):
    values = seasonal(72, 12)
    _, expected = forecast(model, values, (12,))
    _, prediction = forecast(model, scale * values, (12,))
    np.testing.assert_allclose(prediction.mean / scale, expected.mean, rtol=1e-5)
    np.testing.assert_allclose(prediction.deviation / scale, expected.deviation, rtol=1e-4)


def test_the_horizon_does_not_sway_the_forecast(model):
    near, far = (forecast(model, seasonal(50, 4), (4,), horizon)[1] for horizon in (1, 40))
    assert near.mean[0] == pytest.approx(far.mean[0], rel=1e-12)


def test_rolling_forward_uses_new_values_and_estimates_nothing(model):
    values = seasonal(80, 4)
    fit, first = forecast(model, values[:60], (4,))
    assert fit.predict(history(values[:59], (4,))).mean[0] == pytest.approx(fit.fitted[59], 1e-3)
    later = fit.predict(history(values[:72] + 30 * (np.arange(72) >= 60), (4,)))
    assert later.mean[0] > fit.predict(history(values[:72], (4,))).mean[0] + 10
    np.testing.assert_array_equal(fit.predict(history(values[:60], (4,))).mean, first.mean)


@pytest.mark.parametrize(("slope", "swing"), [(0, 1), (0.1, 0), (0.3, 1)])
def test_an_exact_line_or_cycle_is_continued(model, slope, swing):
    truth = 3 + slope * np.arange(48) + swing * np.tile([1, 5, 3, 9], 12)
    _, prediction = forecast(model, truth[:40], (4,))
    np.testing.assert_allclose(prediction.mean, truth[40:], rtol=1e-6)
    assert (prediction.deviation < 1e-5).all()


def test_erratic_months_do_not_explode(model):
    for seed in range(60):
        values = np.exp(3 + 1.4 * noise(24, seed)).clip(1, 265).round()
        _, prediction = forecast(model, values, (12,), horizon=24)
        assert max(np.abs(prediction.mean).max(), prediction.deviation.max()) < 2 * 265


def test_a_series_of_mostly_zeros_is_forecast_near_its_mean(model):
    values = 5.0 * (noise(60) > 1.2)
    _, prediction = forecast(model, values, (12,))
    assert abs(prediction.mean.mean() - values.mean()) < 0.6
    assert (prediction.deviation > 0.5).all()


@pytest.mark.parametrize("period", [12, 52])
def test_a_season_that_does_not_fit_in_the_series_is_a_recorded_fallback(model, period):
    fit, prediction = forecast(model, 20 + noise(10), (period,))
    assert fit.fallback == f"10 values are too few to learn a seasonal pattern of {period} periods"
    assert np.abs(prediction.mean - 20).max() < 4


@pytest.mark.parametrize(("periods", "count"), [((52,), 260), ((24, 168), 1008)])
def test_long_cycles_are_kept_also_when_rolling_forward(model, periods, count):
    horizon = periods[-1]
    truth = 100 + sum(10 * wave(count + 2 * horizon, period) for period in periods)
    values = truth + noise(len(truth))
    fit, prediction = forecast(model, values[:count], periods, horizon)
    assert all(str(period) in fit.specification for period in periods)
    assert np.std(prediction.mean - truth[count : count + horizon]) < 1
    rolled = fit.predict(history(values[: count + 11], periods, horizon))
    assert np.std(rolled.mean - truth[count + 11 : count + 11 + horizon]) < 1
