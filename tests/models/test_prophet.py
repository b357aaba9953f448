import os
import subprocess
import sys

import numpy as np
import pandas as pd
import prophet
import pytest
from pydantic import ValidationError

from hfcast.models.prophet import Prophet
from tests.models.made_series import history_of, noise, seasonal

# The plain package, as the oracle, calls pandas in deprecated ways.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


def plain_forecast(history, columns=None, country=None, **options):
    """The package used as its manual says, over the history and the horizon."""
    frame = pd.DataFrame({"ds": history.times, **history.regressors, **(columns or {})})
    model = prophet.Prophet(**{"uncertainty_samples": 0, **options})
    for name in history.regressors:
        model.add_regressor(name)
    if country:
        model.add_country_holidays(country)
    model.fit(frame[: len(history.values)].assign(y=history.values), algorithm="LBFGS")
    return model.predict(frame)


def whole_path(model, history):
    fit = model.fit(history)
    return np.concatenate([fit.fitted, fit.predict(history).mean])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"seasonality_mode": "multiplicative", "changepoint_prior_scale": 0.2},
        {"seasonality_mode": "multiplicative", "scaling": "minmax"},
        {"growth": "flat", "seasonality_prior_scale": 0.005},
        {"n_changepoints": 0},
        {"changepoints": ["2020-01-01"]},
    ],
)
def test_forecasts_match_the_plain_package(options):
    values = seasonal(112, 4) + 0.4 * np.abs(np.arange(112) - 30)
    values[[5, 40]] = np.nan
    history = history_of(values, "quarterly", 16)
    expected = plain_forecast(history, yearly_seasonality=2, **options).yhat
    np.testing.assert_allclose(whole_path(Prophet(**options), history), expected, rtol=3e-3)


def test_logistic_growth_matches_the_plain_package():
    values = 20 + 80 / (1 + np.exp(3 - np.arange(60) / 10)) + 0.5 * noise(60)
    history = history_of(values, "yearly", 10)
    bounds = {"cap": 100, "floor": 20}
    expected = plain_forecast(history, bounds, growth="logistic", yearly_seasonality=False).yhat
    actual = whole_path(Prophet(growth="logistic", **bounds), history)
    np.testing.assert_allclose(actual, expected, rtol=3e-3)


def test_daily_data_with_holidays_and_a_regressor_matches_the_plain_package():
    price = 5 + noise(800, 1)
    values = seasonal(800, 7) - 3 * price
    values[[0, 366, 731]] -= 40  # each New Year's Day
    history = history_of(values[:770], "daily", 30, price=price)
    model = Prophet(holidays="PL", holidays_mode="multiplicative", regressors=["price"])
    expected = plain_forecast(history, country="PL", holidays_mode="multiplicative").yhat
    np.testing.assert_allclose(whole_path(model, history), expected, rtol=3e-3)


def test_the_deviation_is_that_of_the_packages_simulation():
    values = 100 + np.cumsum(np.cumsum(0.2 * noise(120))) + noise(120, 1)
    history = history_of(values, horizon=24)
    model = prophet.Prophet(yearly_seasonality=2, uncertainty_samples=20_000)
    model.fit(pd.DataFrame({"ds": history.times[:120], "y": values}))
    np.random.seed(0)
    samples = model.predictive_samples(pd.DataFrame({"ds": history.times[120:]}))["yhat"]
    deviation = Prophet(fourier_order=2).fit(history).predict(history).deviation
    assert deviation[-1] > 3 * deviation[0]
    np.testing.assert_allclose(deviation, samples.std(axis=1), rtol=0.06)


@pytest.mark.parametrize(
    ("frequency", "count", "seasons"),
    [
        ("monthly", 24, ["365.25-day season of order 6"]),
        ("business_daily", 60, ["7-day season of order 2"]),
        ("hourly", 340, ["1-day season of order 4", "7-day season of order 3"]),
    ],
)
def test_seasons_follow_the_grid(frequency, count, seasons):
    specification = Prophet().fit(history_of(seasonal(count), frequency)).specification
    assert specification == f"Prophet(linear trend, additive {', additive '.join(seasons)})"


def test_under_two_cycles_the_missing_season_is_recorded():
    fit = Prophet().fit(history_of(seasonal(20)))
    assert fit.specification == "Prophet(linear trend)"
    assert "20 values are too few" in fit.fallback


def test_a_fit_is_silent_and_leaves_no_file(tmp_path):
    script = (
        "import glob, tempfile\n"
        "from hfcast.models.prophet import Prophet\n"
        "from tests.models.made_series import history_of, seasonal\n"
        "Prophet().fit(history_of(seasonal(20)))\n"
        "assert not glob.glob(tempfile.gettempdir() + '/*/*')"
    )
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth": "logistic"}, "needs cap"),
        ({"cap": 5}, "only with growth: logistic"),
        ({"growth": "logistic", "cap": 5, "floor": 5}, "above the floor"),
    ],
)
def test_bounds_must_suit_the_growth(options, message):
    with pytest.raises(ValidationError, match=message):
        Prophet(**options)
