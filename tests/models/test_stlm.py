import numpy as np
import pytest

from hfcast.models.stlm import Stlm
from tests.models.made_series import history_of, noise


@pytest.mark.parametrize("method", ["ets", "arima"])
def test_both_hourly_cycles_are_continued(method):
    time = np.arange(168 * 5)
    signal = 100 + 10 * np.sin(2 * np.pi * time / 24) + 20 * (time % 168 > 120)
    history = history_of((signal + 0.3 * noise(len(time)))[:-168], "hourly", 168)
    fit = Stlm(method=method).fit(history)
    assert "STL[24,168]" in fit.specification
    assert method.upper() in fit.specification
    np.testing.assert_allclose(fit.predict(history).mean, signal[-168:], atol=1.5)


def test_given_periods_replace_those_of_the_frequency():
    signal = np.tile([5.0, 9, 2, 7, 1], 13)
    history = history_of(signal[:60] + 0.05 * noise(60), horizon=5)
    mean = Stlm(periods=[5]).fit(history).predict(history).mean
    np.testing.assert_allclose(mean, signal[60:], atol=0.2)
