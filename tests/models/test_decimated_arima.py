import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hfcast.models.arima import Arima
from hfcast.models.decimated_arima import DecimatedArima
from hfcast.models.model import FitError
from tests.models.made_series import history_of, noise, seasonal


def forecast(model, history):
    return model.fit(history).predict(history)


def test_a_stride_interleaves_the_forecasts_of_its_subseries():
    values = 5 * np.sin(np.arange(125) * np.pi / 6) + noise(125)
    prediction = forecast(DecimatedArima(strides=[4]), history_of(values, horizon=8))
    for step in range(4):
        subseries = history_of(values[(125 + step) % 4 :: 4], "yearly", 2)
        expected = forecast(Arima(order=(3, 0, 3), constant=True), subseries)
        np.testing.assert_allclose(prediction.mean[step::4], expected.mean, atol=1e-3)
        np.testing.assert_allclose(prediction.deviation[step::4], expected.deviation, atol=1e-3)


def test_weights_mix_the_strides():
    history = history_of(seasonal(120))
    first, second = (forecast(DecimatedArima(strides=[stride]), history) for stride in (4, 6))
    mixed = forecast(DecimatedArima(strides=[4, 6], weights=[3, 1]), history)
    np.testing.assert_allclose(mixed.mean, 0.75 * first.mean + 0.25 * second.mean)
    assert (mixed.deviation < 0.75 * first.deviation + 0.25 * second.deviation).all()
    assert (mixed.deviation > np.hypot(0.75 * first.deviation, 0.25 * second.deviation)).all()


def test_learnt_weights_favour_the_stride_that_can_follow_the_series():
    # Two waves need an order of 4: stride 2 has 6, and stride 12 only 1.
    time = np.arange(324)
    signal = 5 * np.sin(2 * np.pi * time / 17) + 5 * np.sin(2 * np.pi * time / 40)
    history = history_of(signal[:300] + 0.2 * noise(300), horizon=24)
    errors = [
        np.abs(forecast(DecimatedArima(strides=[2, 12], weights=w), history).mean - signal[300:])
        for w in ("learn", "equal")
    ]
    assert errors[0].mean() < errors[1].mean() / 2


def test_a_month_that_is_always_zero_stays_zero():
    values = seasonal(72)
    values[::12] = 0
    prediction = forecast(DecimatedArima(strides=[12]), history_of(values))
    assert (prediction.mean[0], prediction.deviation[0]) == (0, 0)
    assert (prediction.mean[1:] > 80).all()


def test_too_little_data_to_learn_weights_is_recorded():
    fit = DecimatedArima(weights="learn").fit(history_of(seasonal(50)))
    assert fit.specification == "DecimatedARIMA(2: 0.25, 3: 0.25, 4: 0.25, 6: 0.25)[12]"
    assert "too few to learn" in fit.fallback


def test_a_stride_must_divide_the_period():
    with pytest.raises(FitError, match="takes the strides 1, 2, 3, 4, 6, 12, not 5"):
        DecimatedArima(strides=[5]).fit(history_of(seasonal(120)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strides": [2, 3], "weights": [1]}, "one weight for each"),
        ({"weights": "learnt"}, "expected equal, learn or a list"),
        ({"weights": [0, 0]}, "above 0"),
        ({"strides": [2, 2]}, "twice"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        DecimatedArima(**options)


def test_dublin_temperature_is_forecast_as_well_as_published(real_file):
    table = pd.read_csv(real_file("mly532.csv"), skiprows=19).query("1942 <= year <= 2019")
    values = table.meant.to_numpy(dtype=float)
    mean = forecast(DecimatedArima(), history_of(values[:744], horizon=192)).mean
    assert np.sqrt(np.mean((values[744:] - mean) ** 2)) <= 1.23
