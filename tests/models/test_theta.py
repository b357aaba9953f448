import numpy as np
import pytest
from statsmodels.datasets import nile
from statsmodels.tsa.seasonal import seasonal_decompose

from hfcast.models.theta import Theta
from tests.models.made_series import cut, history_of, noise, seasonal


def test_the_nile_matches_r():
    history = history_of(nile.load().data.volume, "yearly", 3)
    prediction = Theta().fit(history).predict(history)
    # thetaf(Nile, 3) in forecast 8.20
    assert prediction.mean == pytest.approx([799.8120, 798.4548, 797.0977], rel=1e-4)
    assert prediction.deviation == pytest.approx([144.2318, 148.5204, 152.6886], rel=1e-4)


def test_a_seasonal_series_matches_r():
    time = np.arange(60)
    values = (100 + time + 6 * np.sin(time**2)) * (1 + 0.2 * np.sin(time * np.pi / 2 + 1))
    history = history_of(values, "quarterly", 5)
    expected = [186.74718, 180.07093, 133.25507, 145.95289, 189.16836]
    assert Theta().fit(history).predict(history).mean == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("frequency", "period"), [("monthly", 12), ("daily", 7)])
def test_values_below_zero_are_adjusted_additively(frequency, period):
    values = seasonal(86, period) - 110
    season = seasonal_decompose(values, period=period).seasonal
    history, adjusted = history_of(values, frequency, 5), history_of(values - season, frequency, 5)
    fit = Theta(season="multiplicative").fit(history)
    expected = Theta(season="none").fit(adjusted).predict(adjusted).mean + season[-period:][:5]
    np.testing.assert_allclose(fit.predict(history).mean, expected, rtol=1e-6)
    assert "not positive" in fit.fallback


def test_noise_gets_no_season():
    assert Theta().fit(history_of(10 + noise(60))).specification == "Theta(no season)"


def test_fitted_values_are_the_forecasts_one_step_ahead():
    history = history_of(seasonal(60))
    fit = Theta().fit(history)
    ahead = [fit.predict(cut(history, count, 1)).mean[0] for count in range(1, 60)]
    np.testing.assert_allclose(fit.fitted[1:], ahead)
