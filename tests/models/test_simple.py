import numpy as np
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hfcast.core.training import History
from hfcast.models.batch_walks import forecast_walks
from hfcast.models.fitting import forecast_series
from hfcast.models.simple import Drift, Mean, Naive, SeasonalMean, SeasonalNaive
from hfcast.numerics.boxcox import guerrero_power
from tests.models.made_series import rolled_batch

VALUES = np.array([10.0, 14, 9, 11, 12, 17, 10, 15, 13])


def forecast(model, values=VALUES, horizon=5):
    times = np.arange(len(values) + horizon).astype("datetime64[D]").astype("datetime64[s]")
    return forecast_series(model, [[History(values, times, (4,))]])


@pytest.mark.parametrize(
    ("model", "orders"),
    [
        (Naive(), {"order": (0, 1, 0)}),
        (SeasonalNaive(), {"order": (0, 0, 0), "seasonal_order": (0, 1, 0, 4)}),
    ],
)
def test_random_walks_equal_statsmodels_also_across_a_gap(model, orders):
    values = np.where(np.arange(9) == 8, np.nan, VALUES)
    lag = 1 if model.type == "naive" else 4
    variance = np.nanmean((values[lag:] - values[:-lag]) ** 2)
    expected = SARIMAX(values, **orders).filter([variance]).get_forecast(5)
    result = forecast(model, values).arrays
    np.testing.assert_allclose(result["mean"], expected.predicted_mean, rtol=1e-5)
    np.testing.assert_allclose(result["deviation"], expected.se_mean, rtol=1e-5)


def test_means_and_drift_follow_the_textbook():
    mean = forecast(Mean()).arrays
    np.testing.assert_allclose(mean["deviation"], VALUES.std(ddof=1) * np.sqrt(1 + 1 / 9))
    np.testing.assert_allclose(
        forecast(SeasonalMean()).arrays["mean"], [15.5, 9.5, 13, 35 / 3, 15.5]
    )
    steps, drift = np.arange(1, 6), forecast(Drift()).arrays
    np.testing.assert_allclose(drift["mean"], 13 + 3 / 8 * steps)
    np.testing.assert_allclose(
        drift["deviation"], np.diff(VALUES).std(ddof=1) * np.sqrt(steps * (1 + steps / 8))
    )


def test_a_log_transform_gives_the_lognormal_mean_and_median():
    logs = forecast(Naive(), np.log(VALUES)).arrays
    adjusted = forecast(Naive(transform="log")).arrays
    np.testing.assert_allclose(adjusted["mean"], np.exp(logs["mean"] + logs["deviation"] ** 2 / 2))
    np.testing.assert_allclose(
        forecast(Naive(transform="log", bias_adjust=False)).arrays["mean"], 13
    )


def test_a_transform_that_cannot_apply_is_recorded():
    result = forecast(Naive(transform="log"), VALUES - 10)
    assert result.description["fallback"] == "not transformed, since log needs positive values"


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0])
def test_guerrero_finds_the_power_that_steadies_the_spread(power):
    level = np.repeat(np.linspace(100, 1000, 30), 4)
    values = level + 0.02 * level ** (1 - power) * np.tile([1, -1, 2, -2], 30)
    assert guerrero_power(values, 4) == pytest.approx(power, abs=0.011)


@pytest.mark.parametrize("model", [Naive(), SeasonalNaive(), SeasonalNaive(period=3)])
def test_a_batch_of_walks_is_what_each_series_gives_alone(model):
    random, count = np.random.default_rng(0), 200
    values = random.poisson(random.choice([0.05, 9], (count, 1)), (count, 24)).astype(float)
    values[random.random(values.shape) < 0.05] = np.nan
    starts = random.integers(0, 18, count)
    batch = rolled_batch(values, starts, (18, 21), 6, random.random((count, 3)) < 0.05)
    together = forecast_walks(model, batch)
    assert 30 < len(together) < count
    for row, result in together.items():
        alone = forecast_series(model, batch.histories(row), batch.horizon)
        np.testing.assert_equal(result.description, alone.description)
        assert result.arrays.keys() == alone.arrays.keys()
        for name, array in alone.arrays.items():
            np.testing.assert_allclose(result.arrays[name], array, rtol=1e-14)
