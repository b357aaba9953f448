import numpy as np
import pytest
from pydantic import ValidationError
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hfcast.features.special_days import AnyHoliday
from hfcast.features.terms import feature_matrix
from hfcast.models.arima import Arima
from hfcast.models.model import FitError
from tests.models.made_series import noise
from tests.numerics.series import arma, forecast, history, seasonal, wave

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


def estimates(fit):
    return {row["term"]: row["estimate"] for row in fit.coefficients}


@pytest.mark.parametrize("gaps", [[], [2, 20, 21, 22, 57, 99]])
@pytest.mark.parametrize(
    ("order", "seasonal_order"),
    [
        ((2, 0, 1), (0, 0, 0)),
        ((0, 1, 1), (0, 1, 1)),
        ((1, 0, 2), (2, 1, 0)),
        ((2, 1, 2), (1, 0, 2)),
        ((0, 2, 0), (0, 0, 0)),
    ],
)
def test_at_its_own_parameters_everything_equals_statsmodels(order, seasonal_order, gaps):
    driver = noise(108, seed=5)
    values = seasonal(100, 4) - 100 + 3 * driver[:100]
    values[gaps] = np.nan
    model = Arima(order=order, seasonal_order=seasonal_order, constant=False, regressors=["x"])
    fit, prediction = forecast(model, values, (4,), regressors={"x": driver})
    *lags, slope = estimates(fit).values()
    oracle = SARIMAX(values, driver[:100], order, (*seasonal_order, 4), use_exact_diffuse=True)
    unit = oracle.smooth([slope, *lags, 1.0])
    used = np.isfinite(fit.fitted + values)
    errors, variances = unit.resid[used], unit.filter_results.forecasts_error_cov[0, 0, used]
    squares = np.sum(errors**2 / variances)
    assert used.sum() == 100 - len(gaps) - order[1] - 4 * seasonal_order[1]
    at_maximum = oracle.smooth([slope, *lags, squares / used.sum()])
    assert fit.loglik == pytest.approx(at_maximum.llf_obs[used].sum(), abs=1e-5)
    unbiased = oracle.smooth([slope, *lags, squares / (used.sum() - len(lags) - 1)])
    expected = unbiased.get_forecast(8, exog=driver[100:])
    np.testing.assert_allclose(fit.fitted[used], unit.fittedvalues[used], atol=1e-5)
    np.testing.assert_allclose(prediction.mean, expected.predicted_mean, rtol=1e-6)
    np.testing.assert_allclose(prediction.deviation, expected.se_mean, rtol=1e-6)
    if gaps:
        smoothed = unit.smoother_results.smoothed_forecasts[0]
        np.testing.assert_allclose(fit.filled, smoothed, atol=1e-5)


@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 1)])
def test_estimates_and_their_errors_agree_with_the_statsmodels_engine(order):
    values = 5 + arma(600, [0.7], [0.4])
    values = values.cumsum() if order[1] else values
    fit, prediction = forecast(Arima(order=order, constant=True), values)
    oracle, expected = forecast(Arima(order=order, constant=True, engine="statsmodels"), values)
    assert fit.specification == oracle.specification
    assert fit.aicc == pytest.approx(oracle.aicc, abs=0.02)
    assert estimates(fit) == pytest.approx(estimates(oracle), rel=0.01)
    errors = [{row["term"]: row["standard_error"] for row in f.coefficients} for f in (fit, oracle)]
    assert errors[0] == pytest.approx(errors[1], rel=0.15)
    np.testing.assert_allclose(prediction.mean, expected.mean, rtol=2e-3)


def test_the_search_finds_the_process_as_pmdarima_does():
    values = 50 + (0.5 + arma(300, ma=[0.6], seed=2)).cumsum()
    options = {"max_p": 1, "max_q": 1}
    fit, oracle = (forecast(Arima(**options, engine=e), values)[0] for e in ("native", "pmdarima"))
    assert fit.specification == oracle.specification == "ARIMA(0,1,1) with drift"
    assert fit.aicc == pytest.approx(oracle.aicc, abs=0.02)


def test_the_search_keeps_to_its_bounds_and_given_differences():
    options = {"max_p": 0, "max_q": 0, "max_seasonal_p": 0, "max_seasonal_q": 0, "constant": False}
    model = Arima(differences=2, seasonal_differences=0, **options)
    assert forecast(model, seasonal(80, 4), (4,))[0].specification == "ARIMA(0,2,0)"


def test_a_large_fixed_order_finds_roots_on_the_unit_circle():
    pattern = 10 + 5 * wave(396, 6) + wave(396, 3)
    _, prediction = forecast(Arima(order=(6, 0, 6)), pattern[:372] + noise(372), horizon=24)
    assert np.abs(prediction.mean - pattern[372:]).max() < 0.6


@pytest.mark.parametrize("period", [1, 52])
def test_regressors_and_holidays_get_their_effects_and_idle_regressors_none(period):
    driver = 1e6 * (noise(808) + 3 * wave(808, 52))
    holidays = feature_matrix([AnyHoliday("PL")], history(np.zeros(800)))[:, 0]
    values = 20 + (2e-6 * driver - 8 * holidays)[:800] + arma(800, [0.5], seed=4)
    regressors = {"x": driver, "twin": 2 * driver, "idle": np.zeros(808)}
    model = Arima(regressors=list(regressors), holidays="PL", period=period)
    found = estimates(forecast(model, values, regressors=regressors)[0])
    assert found["x"] == pytest.approx(2e-6, rel=0.05)
    assert found["holiday (PL)"] == pytest.approx(-8, rel=0.1)
    assert found["twin"] == found["idle"] == 0


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("period", [12, 52])
def test_the_search_fills_gaps_with_the_season(period, average):
    truth = seasonal(6 * period, period)
    values = np.where(np.arange(len(truth)) % 17 == 5, np.nan, truth)
    fit, prediction = forecast(Arima(average=average), values, (period,))
    assert np.abs(fit.filled / truth - 1).max() < 0.08
    assert np.isfinite(prediction.deviation).all()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"seasonal_order": (0, 1, 1)}, "seasonal_order needs order"),
        ({"engine": "statsmodels"}, "needs an order"),
        ({"engine": "pmdarima", "order": (1, 0, 0)}, "pmdarima searches"),
        ({"order": (0, 2, 1), "constant": True}, "at most one difference"),
        ({"order": (0, 1, 1), "average": True}, "average needs"),
        ({"order": (0, 1, 1), "differences": 1}, "give the differences in order"),
    ],
)
def test_options_that_contradict_each_other_are_refused(options, reason):
    with pytest.raises(ValidationError, match=reason):
        Arima(**options)


@pytest.mark.parametrize(
    ("options", "periods", "reason"),
    [
        ({"order": (5, 0, 5)}, (), "10 values are too few"),
        ({"order": (0, 0, 0), "seasonal_order": (0, 1, 0)}, (12,), "needs 14 values"),
        ({"order": (0, 0, 0), "seasonal_order": (0, 1, 0)}, (), "needs a period"),
        ({"regressors": ["x"]}, (), "'x' has missing values"),
    ],
)
def test_a_model_that_the_series_cannot_take_is_refused(options, periods, reason):
    with pytest.raises(FitError, match=reason):
        forecast(Arima(**options), noise(10), periods, regressors={"x": np.full(18, np.nan)})
