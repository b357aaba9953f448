import numpy as np
import pytest
from scipy.linalg import block_diag

from hfcast.models.model import FitError
from hfcast.models.tbats import Tbats
from hfcast.models.tbats.structure import Structure
from hfcast.models.tbats.tbats_likelihood import predict_each
from tests.models.made_series import noise
from tests.numerics.series import arma, forecast, seasonal, wave


def test_the_recursion_equals_the_dense_state_space_form():
    alpha, beta, phi, gammas, ar, ma = 0.4, 0.04, 0.9, [0.02, -0.01], 0.5, 0.3
    state, values = noise(6, seed=1), noise(40)
    parameters = np.array([1, alpha, beta / alpha, phi, 0.02, -0.5, ar, -ma, *state])
    angles = 2 * np.pi * np.array([1, 2]) / 7.5
    turns = [[[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in angles]
    transition = block_diag([[1, phi], [0, phi]], *turns)
    weights, gains = np.array([1, phi, 1, 0, 1, 0]), np.array([alpha, beta, *gammas, *gammas])
    expected, disturbance, error = [], 0.0, 0.0
    for value in values:
        expected.append(weights @ state + ar * disturbance + ma * error)
        disturbance, error = value - weights @ state, value - expected[-1]
        state = transition @ state + gains * disturbance
    layout = Structure((7.5,), (2,), "Ad", ar=1, ma=1).layout()
    np.testing.assert_allclose(predict_each(layout, parameters, values), expected)


def test_two_cycles_of_which_one_is_a_fraction_are_forecast():
    truth = 50 + 4 * wave(460, 7) + 2 * wave(460, 3.5) + 6 * wave(460, 30.44)
    fit, prediction = forecast(Tbats(periods=[30.44, 7]), truth[:400] + noise(400), horizon=60)
    assert "<7,2>, <30.44,1>" in fit.specification
    assert np.abs(prediction.mean - truth[400:]).max() < 0.7
    np.testing.assert_allclose(prediction.deviation, 1, rtol=0.15)


def test_autocorrelated_errors_are_modelled_and_widen_the_intervals():
    values = 50 + 5 * wave(600, 12) + arma(600, [0.9, -0.4])
    fit, prediction = forecast(Tbats(box_cox=False), values, (12,), horizon=30)
    assert "ARMA(2,0)" in fit.specification
    # The process has a one-step deviation of 1, and an overall one of 1.42.
    np.testing.assert_allclose(prediction.deviation[[0, -1]], [1, 1.42], rtol=0.1)
    assert "ARMA" not in forecast(Tbats(arma_errors=False), values, (12,))[0].specification


def test_exponential_growth_is_fitted_on_a_box_cox_scale_with_its_likelihood_in_data_units():
    logs = 0.03 * np.arange(128) + 0.3 * wave(128, 12)
    values = 1000 * np.exp(logs[:120] + 0.03 * noise(120))
    fit, prediction = forecast(Tbats(), values, (12,))
    assert "Box-Cox" in fit.specification
    np.testing.assert_allclose(prediction.mean, 1000 * np.exp(logs[120:]), rtol=0.05)
    variance = np.mean(np.log(values / fit.fitted) ** 2)
    lognormal = -60 * (np.log(2 * np.pi * variance) + 1) - np.log(values).sum()
    assert fit.loglik == pytest.approx(lognormal, abs=2)


def test_a_forced_box_cox_needs_positive_values():
    with pytest.raises(FitError, match="above zero"):
        forecast(Tbats(box_cox=True), seasonal(40, 4) - 110, (4,))
