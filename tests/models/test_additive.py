import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from hfcast.core.training import History
from hfcast.models.additive import Additive
from hfcast.models.additive.recent_errors import ErrorForecaster
from hfcast.models.additive.ridge import Prior, WeightedValues, fit_ridge
from tests.made_data import leaf_means, numbers, run, steady, table_of
from tests.models.made_series import cut, grid, history_of, noise


def test_with_ample_data_the_ridge_finds_a_log_linear_model_with_zeros():
    random = np.random.default_rng(0)
    design = np.dstack([np.ones((1, 20_000)), random.normal(size=(1, 20_000, 2))])
    counts = random.poisson(np.exp(design @ [-0.2, 0.5, -0.3])).astype(float)
    sample = WeightedValues.of(counts, np.ones((1, 20_000)), multiplies=True)
    found = fit_ridge(design, sample, Prior(np.arange(3), np.ones(3))).coefficients
    np.testing.assert_allclose(found[0], [-0.2, 0.5, -0.3], atol=0.02)


def test_slots_that_share_a_design_get_the_effects_that_they_would_get_apart():
    random = np.random.default_rng(1)
    design = np.dstack([np.ones((1, 3000)), random.normal(size=(1, 3000, 2))])
    truth = np.array([[-1.0, 0.1, 0.2], [0.5, 0.3, -0.2], [0.0, -0.2, 0.0]])
    values = np.exp(truth @ design[0].T) * random.normal(1, 0.05, (3, 3000))
    values[1, ::50] *= 5
    weights = 1.0 * (random.random(values.shape) > [[0.3], [0], [0.02]])
    sample = WeightedValues.of(values * weights, weights, multiplies=True)
    prior = Prior(np.arange(3), np.ones(3))
    shared, apart = (fit_ridge(each, sample, prior) for each in (design, design.repeat(3, axis=0)))
    np.testing.assert_allclose(shared.coefficients, apart.coefficients, atol=0.01)
    np.testing.assert_allclose(shared.coefficients, truth, atol=0.015)


@pytest.mark.parametrize("first_hour", [0, 1, 14, 23])
def test_a_weekday_begins_at_midnight_wherever_the_history_does(first_hour):
    times = grid("hourly", 24 * 100)[first_hour:]
    is_sunday = (times.astype("datetime64[D]").astype(int) + 3) % 7 == 6
    truth = (100 + 30 * np.sin(np.arange(len(times)) * np.pi / 12)) * np.where(is_sunday, 0.5, 1)
    history = History((truth * (1 + 0.01 * noise(len(times), 1)))[:-168], times, (24, 168))
    np.testing.assert_allclose(
        Additive().fit(history).predict(history).mean, truth[-168:], rtol=0.04
    )


def test_the_error_forecast_of_an_ar1_is_the_textbook_one():
    errors = lfilter([1], [1, -0.8], noise(30_000))
    errors[-1] = 5
    forecaster = ErrorForecaster.fit(errors, [1, 2, 4], [7])
    mean, deviation = forecaster.forecast(errors, 5)
    steps = np.arange(1, 6)
    np.testing.assert_allclose(mean, 5 * 0.8**steps, atol=0.15)
    np.testing.assert_allclose(deviation**2, (1 - 0.64**steps) / 0.36, rtol=0.04)
    assert forecaster.one_step(np.append(errors, 0))[-1] == pytest.approx(mean[0])


def test_the_daily_shape_changes_with_the_weekday_and_heat_acts_with_a_delay():
    times = grid("hourly", 24 * 150)
    hours, days = np.arange(len(times)) % 24, (times.astype("datetime64[D]").astype(int) + 3) % 7
    temp = 15 + lfilter([0.7], [1, -0.99], noise(len(times), 1))
    felt = lfilter([0.1], [1, -0.9], temp - 15)
    truth = (
        100
        * (1 + 0.3 * np.sin(hours / 24 * 2 * np.pi) * np.where(days < 5, 1, -1))
        * np.exp(0.03 * np.abs(felt))
    )
    history = history_of(
        (truth * np.exp(0.01 * noise(len(times))))[:-168], "hourly", 168, temp=temp
    )
    assert np.abs(Additive().fit(history).predict(history).mean / truth[-168:] - 1).mean() < 0.02


def test_monthly_data_gets_its_working_days():
    times = grid("monthly", 97).astype("datetime64[D]")
    truth = np.busday_count(times[:-1], times[1:]) * 50.0
    history = history_of((truth * np.exp(0.003 * noise(96)))[:84], horizon=12)
    np.testing.assert_allclose(Additive().fit(history).predict(history).mean, truth[84:], rtol=0.02)


def test_negative_values_and_gaps():
    truth = 20 * np.sin(np.arange(213) * 2 * np.pi / 7) - 5
    values = np.where(np.arange(213) % 11 == 0, np.nan, truth + 0.5 * noise(213))
    history = history_of(values[:206], "daily", 7)
    np.testing.assert_allclose(Additive().fit(history).predict(history).mean, truth[206:], atol=1)


def test_a_rolled_fit_follows_a_new_level_and_ignores_the_horizon():
    history = history_of(100 + noise(700) + 20 * (np.arange(700) > 500), "daily", 30)
    fit = Additive().fit(cut(history, 500, 7))
    later = fit.predict(history).mean
    np.testing.assert_allclose(later, 120, atol=2.5)
    np.testing.assert_allclose(fit.predict(cut(history, 700, 3)).mean, later[:3])


@pytest.mark.parametrize("model", ["additive", "boosted_trees"])
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_does_not_matter(model, unit):
    values, dates = steady(leaves=6)
    plain, scaled = (run(table_of(values * each, dates), models=[model]) for each in (1, unit))
    np.testing.assert_allclose(numbers(scaled) / unit, numbers(plain), rtol=1e-5)


def test_trees_learn_a_promotion_from_other_series_with_honest_intervals_on_any_jobs():
    values, dates = steady("W-MON", leaves=20)
    promo = 1.0 * (np.random.default_rng(0).random(values.shape) < 0.15)
    promo[0] = np.arange(len(dates)) == len(dates) - 2
    frame = table_of(values * (1 + 0.5 * promo), dates, promo=promo)
    options = {
        "data": {"regressors": ["promo"]},
        "models": [{"type": "boosted_trees", "cases": 15_000}],
        "horizon": 8,
    }
    results = run(frame, **options)
    first = leaf_means(results, model="boosted_trees")[0]
    assert first[-2] > 1.3 * first[-3]
    held = results.table("metrics", sample="test", level="shop", model="boosted_trees")
    assert 70 < held["coverage_80"].item() < 95
    np.testing.assert_array_equal(numbers(run(frame, jobs=2, **options)), numbers(results))


def test_the_error_forecast_equals_the_best_linear_one_from_a_dense_covariance():
    errors = np.convolve(np.random.default_rng(0).normal(size=300), 0.8 ** np.arange(20), "valid")
    count, forecaster = len(errors), ErrorForecaster.fit(errors, [1, 2, 7], [7])
    gamma = np.correlate(errors, errors, "full")[count - 1 :] / count
    for step, mean in enumerate(forecaster.forecast(errors, 9)[0], 1):
        summaries = np.zeros((len(forecaster.lags), count))  # over the errors, the latest first
        for row, lags, cycle in zip(summaries, forecaster.lags, forecaster.cycles, strict=True):
            row[-step % cycle + lags] = 1 / len(lags)
        among = summaries @ toeplitz(gamma) @ summaries.T
        spans = np.array([len(lags) for lags in forecaster.lags]) + step - 1
        among += np.diag(np.diag(among) * 2 * spans / count)
        weights = np.linalg.solve(among, summaries @ np.pad(gamma, (0, step))[step:])
        assert mean == pytest.approx(weights @ summaries @ errors[::-1])
