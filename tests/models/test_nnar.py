import numpy as np
import pytest
from statsmodels.datasets import nile, sunspots

from hfcast.models.nnar import Nnar
from hfcast.models.nnar.networks import Committee, train_network
from tests.models.made_series import cut, history_of, noise, seasonal


def test_a_committee_is_the_mean_of_scikit_learns_predictions():
    inputs = noise(90).reshape(30, 3)
    networks = [train_network(inputs, inputs.prod(axis=1), 4, 0.0, seed) for seed in range(3)]
    expected = np.mean([network.predict(inputs) for network in networks], axis=0)
    np.testing.assert_allclose(Committee.of(networks)(inputs), expected, atol=1e-10)


def test_automatic_orders_are_those_of_rs_nnetar():
    series = [nile.load().data.volume, sunspots.load().data.SUNACTIVITY[:289]]
    fits = [Nnar(networks=2).fit(history_of(values, "yearly")) for values in series]
    assert [fit.specification for fit in fits] == ["NNAR(2,2)", "NNAR(9,5)"]


def test_a_nonlinear_map_is_learnt_and_iterated():
    values = [0.3]
    for _ in range(152):
        values.append(3.8 * values[-1] * (1 - values[-1]))
    history = history_of(values[:150], "yearly", 3)
    prediction = Nnar(lags=1, hidden_size=4, networks=5).fit(history).predict(history)
    np.testing.assert_allclose(prediction.mean, values[150:], atol=0.02)


def test_future_regressors_shape_the_forecast():
    heat = noise(106)
    history = history_of(3 * heat[:100], "yearly", heat=heat)
    prediction = Nnar(lags=1, networks=3, regressors=["heat"]).fit(history).predict(history)
    np.testing.assert_allclose(prediction.mean, 3 * heat[100:], atol=0.1)


def test_intervals_cover_although_the_networks_overfit():
    history = history_of(noise(280), horizon=1)
    fit = Nnar(lags=12, hidden_size=8, networks=10).fit(cut(history, 80, 1))
    assert np.nanstd(history.values[:80] - fit.fitted) < 0.5
    ahead = [fit.predict(cut(history, count, 1)) for count in range(80, 280)]
    scores = (history.values[80:] - [p.mean[0] for p in ahead]) / [p.deviation[0] for p in ahead]
    assert 0.75 < np.mean(np.abs(scores) < 1.2816) < 0.97


@pytest.mark.parametrize(("count", "specification"), [(100, "NNAR(20,12,2)[7]"), (12, "NNAR(4,2)")])
def test_lags_that_leave_too_few_rows_are_cut_and_recorded(count, specification):
    model = Nnar(lags=20, seasonal_lags=20, hidden_size=2, networks=2)
    fit = model.fit(history_of(seasonal(count, 7), "daily"))
    assert fit.specification == specification
    assert fit.fallback == f"{count} values are too few for lags 20 and seasonal_lags 20"
