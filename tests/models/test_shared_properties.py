"""What Prophet, the regression, theta, NNAR, STLM and decimated ARIMA must all do."""

import numpy as np
import pytest

from hfcast.models.decimated_arima import DecimatedArima
from hfcast.models.nnar import Nnar
from hfcast.models.prophet import Prophet
from hfcast.models.regression import Regression
from hfcast.models.stlm import Stlm
from hfcast.models.theta import Theta
from tests.models.made_series import cut, history_of, seasonal

MODELS = [
    Prophet(),
    Regression(lags=[1], holidays="PL"),
    Theta(),
    Nnar(networks=5),
    Stlm(),
    DecimatedArima(),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.type)


@each_model
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_units_do_not_matter(model, unit):
    plain, scaled = (history_of(size * seasonal(80, 4), "quarterly") for size in (1, unit))
    expected, actual = model.fit(plain).predict(plain), model.fit(scaled).predict(scaled)
    np.testing.assert_allclose(actual.mean / unit, expected.mean, rtol=1e-4)
    np.testing.assert_allclose(actual.deviation / unit, expected.deviation, rtol=1e-3)


@each_model
def test_a_fit_rolls_forward_and_keeps_its_season_in_phase(model):
    values = seasonal(90, 4, spread=0.5) - 0.2 * np.arange(90)
    history = history_of(values, "quarterly")
    fit = model.fit(cut(history, 80, 4))
    first = fit.predict(cut(history, 80, 4))
    assert len(fit.fitted) == 80
    for count, horizon in [(81, 1), (83, 7)]:
        later = fit.predict(cut(history, count, horizon))
        np.testing.assert_allclose(later.mean, values[count : count + horizon], atol=2.5)
        assert ((later.deviation > 0.2) & (later.deviation < 2)).all()
    np.testing.assert_array_equal(fit.predict(cut(history, 80, 4)).mean, first.mean)
