import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pydantic import ValidationError
from statsmodels.tsa.ar_model import AutoReg

from hfcast.models.model import FitError
from hfcast.models.regression import Regression
from tests.models.made_series import cut, history_of, noise, seasonal


def frame_of(history):
    times = pd.DatetimeIndex(history.times)
    values = np.append(history.values, np.full(history.horizon, np.nan))
    parts = {"month": times.month - 1, "weekday": times.day_of_week, "hour": times.hour}
    return pd.DataFrame(
        {"y": values, "t": np.arange(len(times)) + 1, **parts, **history.regressors}
    )


def column(fit, name):
    return np.array([row[name] for row in fit.coefficients])


def test_coefficients_statistics_and_intervals_equal_statsmodels():
    heat = noise(66, 1)
    values = seasonal(60) + 2 * heat[:60]
    values[[3, 17, 59]] = np.nan
    history = history_of(values, start="2016-03-01", heat=heat)
    fit = Regression(regressors=["heat"]).fit(history)
    frame = frame_of(history)
    expected = smf.ols("y ~ t + C(month, Sum) + heat", frame[:60]).fit()
    order = [0, 12, *range(1, 12), 13]
    for name, figures in [
        ("estimate", expected.params),
        ("standard_error", expected.bse),
        ("t_statistic", expected.tvalues),
        ("p_value", expected.pvalues),
    ]:
        np.testing.assert_allclose(column(fit, name), figures.iloc[order], rtol=1e-8)
    error = np.sqrt(expected.scale)
    assert fit.statistics == pytest.approx(
        {
            "r_squared": expected.rsquared,
            "standard_error": error,
            "standard_error_ratio": 100 * error / np.nanmean(values),
        }
    )
    assert (fit.loglik, fit.aic) == pytest.approx((expected.llf, expected.aic + 2))
    ahead = expected.get_prediction(frame[60:])
    np.testing.assert_allclose(fit.predict(history).mean, ahead.predicted_mean)
    np.testing.assert_allclose(fit.predict(history).deviation, ahead.se_obs)
    np.testing.assert_allclose(fit.filled, frame.y.fillna(expected.predict(frame))[:60])


def test_hierarchical_factors_are_the_digits_of_the_position():
    history = history_of(seasonal(24 * 21, 24), "hourly", 30, start="2016-01-01 05:00")
    fit = Regression(cycles={"hour": [4, 3, 2], "weekday": "dummies"}).fit(history)
    frame = frame_of(history)
    formula = "y ~ t + C(hour // 6) + C(hour // 2 % 3) + C(hour % 2) + C(weekday)"
    expected = smf.ols(formula, frame).fit()
    assert len(fit.coefficients) == len(expected.params) == 14
    np.testing.assert_allclose(fit.predict(history).mean, expected.predict(frame[-30:]))


def test_the_published_geothermal_model_has_the_published_shares_and_forecasts():
    sines = [4886.27, 992.19, -1023.71, 409.28, 544.06, 0]
    cosines = [7213.68, 13.65, -198.59, -162.04, -573.00, -215.17]
    time = np.arange(1, 49)
    angles = np.outer(time, np.arange(1, 7)) * np.pi / 6
    values = 8775.60 - 23.566 * time + np.sin(angles) @ sines + np.cos(angles) @ cosines
    history = history_of(values, horizon=3)
    fit = Regression(cycles={"month": "harmonics"}).fit(history)
    shares = dict(zip(column(fit, "term"), column(fit, "harmonic_share").round(2), strict=True))
    assert [shares[f"month_{wave}"] for wave in ("sin1", "cos1", "cos6")] == [30.26, 65.96, 0.12]
    assert np.isnan(shares["trend"])
    assert fit.predict(history).mean == pytest.approx([17572.51, 15240.54, 14067.21], abs=0.05)


def test_a_cycle_may_be_a_fraction_of_periods_long():
    values = seasonal(130, 52.18, spread=0)
    history = history_of(values[:120], "weekly", 10)
    fit = Regression(cycles={52.18: {"harmonics": 1}}).fit(history)
    np.testing.assert_allclose(fit.predict(history).mean, values[120:])


def test_lags_forecast_as_an_autoregression_with_the_uncertainty_of_its_estimates():
    values = seasonal(200, 9, spread=3)
    history = history_of(values, "yearly", 12, start="1800-01-01")
    prediction = Regression(lags=[5, 2]).fit(history).predict(history)
    expected = AutoReg(values, lags=[2, 5], trend="ct").fit()
    ahead = expected.get_prediction(200, 211)
    np.testing.assert_allclose(prediction.mean, ahead.predicted_mean)

    def path(parameters):
        return expected.model.predict(parameters, 200, 211)

    slopes = np.array([path(expected.params + 1e-7 * e) - path(expected.params) for e in np.eye(4)])
    estimation = np.diag(slopes.T @ expected.cov_params() @ slopes) / 1e-14
    variance = (ahead.se_mean**2 + estimation) * 195 / 191  # statsmodels divides by the rows
    np.testing.assert_allclose(prediction.deviation**2, variance, rtol=1e-4)


def test_gaps_are_filled_from_earlier_fills_and_forecasts_run_through_them():
    values = seasonal(120, 9)
    values[[0, 50, 52, 54, 79, 110, 112, 116, 118, 119]] = np.nan
    history = history_of(values, horizon=3)
    fit = Regression(trend=False, cycles={}, lags=[2]).fit(cut(history, 80, 3))
    weight, intercept = np.polyfit(
        *pd.DataFrame([values[:78], values[2:80]]).dropna(axis=1).values, 1
    )
    expected = np.append(values, [np.nan] * 3)
    for time in np.flatnonzero(np.isnan(expected))[1:]:
        expected[time] = intercept + weight * expected[time - 2]
    assert np.isfinite(fit.filled[0])
    np.testing.assert_allclose(fit.filled[1:], expected[1:80])
    for count in (80, 81, 113, 120):
        ahead = fit.predict(cut(history, count, 2)).mean
        np.testing.assert_allclose(ahead, intercept + weight * expected[count - 2 : count])


def test_a_month_never_seen_is_an_average_month():
    pattern = np.array([5.0, 1, -3, 99, 2, 0, -4, 7, 3, 99, -6, -5])
    values = np.tile(np.where(pattern == 99, np.nan, 50 + pattern), 3)
    fit = Regression().fit(history_of(values))
    np.testing.assert_allclose(fit.filled, np.nan_to_num(values, nan=50))
    assert "cannot settle the effects of month=1" in fit.fallback


def test_repeated_and_constant_regressors_change_no_forecast():
    heat = noise(66, 1)
    regressors = {"heat": heat, "twice": 2 * heat + 1, "flat": np.full(66, 0.1)}
    history = history_of(seasonal(60) + heat[:60], **regressors)
    fit = Regression(regressors=list(regressors)).fit(history)
    expected = Regression(regressors=["heat"]).fit(history).predict(history)
    np.testing.assert_allclose(fit.predict(history).mean, expected.mean)
    np.testing.assert_allclose(fit.predict(history).deviation, expected.deviation)
    assert "cannot settle the effects of heat, twice, flat" in fit.fallback
    assert np.isnan(column(fit, "standard_error")).tolist() == [False] * 13 + [True] * 3


def test_holy_saturday_takes_the_holiday_effect():
    values = np.full(455, 10.0)
    values[85] = 4  # 26 March 2016
    history = history_of(values, "daily", 20)
    mean = Regression(easter_offsets=[-1]).fit(history).predict(history).mean
    expected = np.where(history.times[455:] == np.datetime64("2017-04-15"), 4, 10)
    np.testing.assert_allclose(mean, expected)


@pytest.mark.parametrize(
    ("frequency", "count", "terms"),
    [
        ("quarterly", 12, "quarter dummies"),
        ("business_daily", 30, "weekday dummies"),
        ("weekly", 110, "cycle52.17857143 harmonics 10"),
        ("hourly", 100, "hour dummies"),
        ("hourly", 400, "hour dummies, weekday dummies"),
    ],
)
def test_default_cycles_follow_the_grid(frequency, count, terms):
    fit = Regression().fit(history_of(seasonal(count), frequency))
    assert (fit.specification, fit.fallback) == (f"Regression(trend, {terms})", "")


@pytest.mark.parametrize("options", [{"lags": [12]}, {"cycles": {"month": "dummies"}}])
def test_too_few_values_are_refused(options):
    with pytest.raises(FitError):
        Regression(**options).fit(history_of(seasonal(12)))


@pytest.mark.parametrize(
    ("cycles", "message"),
    [
        ({"months": "dummies"}, "Did you mean 'month'"),
        ({"month": [4, 4]}, "must multiply to 12"),
        ({"month": {"harmonics": 7}}, "at most 6 harmonics"),
        ({"month": "dummy"}, "takes dummies, harmonics"),
        ({52.18: "dummies"}, "not a whole number"),
        ({8766: "harmonics"}, "over 1,000 terms"),
        ({1: "dummies"}, "a cycle is 2 to"),
    ],
)
def test_a_wrong_cycle_gets_one_plain_error(cycles, message):
    with pytest.raises(ValidationError, match=message) as caught:
        Regression(cycles=cycles)
    assert caught.value.error_count() == 1


def test_options_survive_a_round_trip_through_json():
    model = Regression(cycles={"month": [4, 3], 7: {"harmonics": 2}, "hour": "none"}, lags=[24])
    assert Regression.model_validate_json(model.model_dump_json()) == model
