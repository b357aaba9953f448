import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from hfcast.models.ets import Ets, compiled_ets, ets_recursions
from hfcast.models.ets.batch_ets import forecast_ets
from hfcast.models.ets.ets_recursions import ADDITIVE, MULTIPLICATIVE, NONE
from hfcast.models.ets.forms import candidate_forms
from hfcast.models.fitting import forecast_series
from hfcast.models.model import FitError
from tests.models.made_series import noise, rolled_batch
from tests.numerics.series import forecast, history, seasonal, wave

KINDS = (ADDITIVE, MULTIPLICATIVE)
SHAPES = [(error, trend, season, 4) for error in KINDS for trend in KINDS for season in KINDS]
VALUES = seasonal(60, 4) / 100


def parameters_for(shape):
    slope = 1.005 if shape[1] == MULTIPLICATIVE else 0.005
    seasons = np.array([0.1, 0.15, -0.1]) + (shape[2] == MULTIPLICATIVE)
    return np.array([0.4, 0.2, 0.3, 0.9, 1.0, slope, *seasons])


def simulate(shape, parameters, deviation, horizon, paths=100_000):
    """The textbook's equations over VALUES and then over random futures."""
    alpha, beta_share, gamma_share, phi, level, slope, *seasons = parameters
    beta, gamma = 1e-4 + beta_share * (alpha - 1e-4), 1e-4 + gamma_share * (1 - alpha - 1e-4)
    error_multiplies, trend_multiplies, season_multiplies = np.equal(shape[:3], MULTIPLICATIVE)
    seasons.append(4 * season_multiplies - sum(seasons))
    random, means, values = np.random.default_rng(0), [], list(VALUES)
    for time in range(len(VALUES) + horizon):
        damped = slope**phi if trend_multiplies else phi * slope
        trend, season = level * damped if trend_multiplies else level + damped, seasons[time]
        means.append(trend * season if season_multiplies else trend + season)
        if time >= len(VALUES):
            shocks = random.normal(0, deviation, paths) * (means[-1] if error_multiplies else 1)
            values.append(means[-1] + shocks)
        value = values[time]
        adjusted = value / season if season_multiplies else value - season
        before, level = level, alpha * adjusted + (1 - alpha) * trend
        growth = level / before if trend_multiplies else level - before
        slope = beta / alpha * growth + (1 - beta / alpha) * damped
        detrended = value / trend if season_multiplies else value - trend
        seasons.append(gamma * detrended + (1 - gamma) * season)
    return means[: len(VALUES)], np.array(values[len(VALUES) :])


@pytest.mark.parametrize("shape", SHAPES)
def test_fitted_values_forecasts_and_variances_follow_the_textbook_equations(shape):
    fitted, means, variances = ets_recursions.forecast(
        shape, parameters_for(shape), VALUES, 9e-4, 10
    )
    expected, paths = simulate(shape, parameters_for(shape), 0.03, 10)
    np.testing.assert_allclose(fitted, expected)
    np.testing.assert_allclose(means, paths.mean(axis=1), rtol=3e-3)
    np.testing.assert_allclose(variances, paths.var(axis=1), rtol=0.025)


@pytest.mark.filterwarnings("ignore")
def test_additive_variances_equal_statsmodels():
    model = ETSModel(pd.Series(VALUES), trend="add", damped_trend=True)
    oracle = model.smooth([0.4, 1e-4 + 0.2 * (0.4 - 1e-4), 0.9, 1.0, 0.005])
    shape, parameters = (ADDITIVE, ADDITIVE, NONE, 1), np.array([0.4, 0.2, 0, 0.9, 1.0, 0.005])
    _, means, variances = ets_recursions.forecast(shape, parameters, VALUES, oracle.mse, 10)
    expected = oracle.get_prediction(60, 69)
    np.testing.assert_allclose(means, expected.predicted_mean)
    np.testing.assert_allclose(variances, expected.forecast_variance)


@pytest.mark.parametrize("form", ["A N N", "A A N", "A A A", "M Ad A", "M A M", "M Md M", "A N M"])
def test_a_named_form_fits_as_well_as_with_statsmodels(form):
    options = dict(zip(["error", "trend", "season"], form.split(), strict=True))
    fit, prediction = forecast(Ets(**options), 100 * VALUES, (4,))
    oracle, expected = forecast(Ets(**options, engine="statsmodels"), 100 * VALUES, (4,))
    assert fit.specification == oracle.specification == f"ETS({form.replace(' ', ',')})"
    assert -0.1 < fit.loglik - oracle.loglik < 2
    np.testing.assert_allclose(prediction.mean, expected.mean, rtol=0.02)
    np.testing.assert_allclose(prediction.deviation, expected.deviation, rtol=0.25)


def test_the_average_weighs_the_forms_by_their_aicc():
    values, options = seasonal(40, 4, seed=2), {"error": "A", "season": "A"}
    members = [forecast(Ets(trend=trend, **options), values, (4,)) for trend in ("N", "A", "Ad")]
    weights = np.exp([-fit.aicc / 2 for fit, _ in members])
    mean = np.average([one.mean for _, one in members], 0, weights)
    errors = np.array([values - fit.fitted for fit, _ in members])
    unit = errors / np.linalg.norm(errors, axis=1, keepdims=True)
    spreads = weights[:, None] / weights.sum() * [one.deviation for _, one in members]
    fit, prediction = forecast(Ets(average=True, **options), values, (4,))
    assert fit.specification.startswith("average of 3, led by ETS(A,")
    np.testing.assert_allclose(prediction.mean, mean)
    np.testing.assert_allclose(
        prediction.deviation**2, np.diag(spreads.T @ unit @ unit.T @ spreads)
    )


def test_a_series_with_a_zero_gets_an_additive_form():
    values = seasonal(96, 12)
    assert "M" in forecast(Ets(), values, (12,))[0].specification
    assert "M" not in forecast(Ets(), values - values.min(), (12,))[0].specification


@pytest.mark.parametrize(
    ("options", "values", "periods", "reason"),
    [
        ({"error": "M"}, np.arange(20), (), "needs values above zero"),
        ({"season": "A"}, np.arange(20), (12,), "two cycles of 12 values"),
        ({"season": "A"}, np.arange(20), (), "a period above 1"),
        ({}, [1, 2], (), "2 values are too few"),
    ],
)
def test_a_form_that_the_series_cannot_take_is_refused(options, values, periods, reason):
    with pytest.raises(FitError, match=reason):
        Ets(**options).fit(history(values, periods))


@pytest.mark.parametrize("cycles", [2, 4, 10])
def test_intervals_allow_for_the_error_in_a_season_taken_out_by_stl(cycles):
    covered = []
    for seed in range(30):
        values = 50 + 10 * wave(52 * (cycles + 1), 52) + noise(52 * (cycles + 1), seed)
        _, prediction = forecast(Ets(trend="N"), values[:-52], (52,), horizon=52)
        covered.append(np.abs(values[-52:] - prediction.mean) < 1.2816 * prediction.deviation)
    assert 0.75 < np.mean(covered) < 0.85


@pytest.mark.parametrize("options", [{}, {"criterion": "bic"}, {"average": True}, {"error": "M"}])
def test_skipping_forms_that_cannot_win_changes_no_forecast(monkeypatch, options):
    cases = [(seasonal(96, period, seed), (period,)) for period in (4, 12) for seed in range(4)]
    cases += [(values + 15 * noise(96, 9) + 50, periods) for values, periods in cases]

    def means():
        return [forecast(Ets(**options), *case)[1].mean for case in cases]

    with monkeypatch.context() as patch:
        patch.setattr(compiled_ets, "PLAINLY_BEHIND", np.inf)
        of_all_forms = means()
    np.testing.assert_array_equal(means(), of_all_forms)


def test_unseasonal_forms_are_skipped_only_under_a_plain_season():
    forms = candidate_forms(None, None, None, VALUES, 4)
    assert len(compiled_ets.estimate_forms(forms, VALUES)) == 10
    assert len(compiled_ets.estimate_forms(forms, 10 + noise(60, 0))) == len(forms) == 15


def awkward_batch(horizon, count=300):
    """Smooth, wild, soaring, sparse, short, late and holed series, rolled through three origins."""
    random, each = np.random.default_rng(0), (count, 1)
    steps = np.arange(46)
    logs = random.choice([0, 0.3], each) * np.sin(np.pi / 2 * steps + random.uniform(0, 7, each))
    logs += random.choice([0, 0.01, 0.3], each) * steps
    values = np.exp(logs + random.choice([0.02, 0.2, 1.5], each) * random.normal(size=logs.shape))
    values[:30] = random.poisson(random.choice([0.02, 2], (30, 1)), (30, 46))
    values[30:50] -= 2
    values[random.random(values.shape) < 0.002] = np.nan
    starts = random.choice([0, 0, 0, 20, 31, 34, 38], count)
    return rolled_batch(values, starts, (40, 43), horizon, random.random((count, 3)) < 0.02)


@pytest.mark.parametrize(
    ("options", "horizon"),
    [
        ({}, 6),
        ({"criterion": "bic"}, 30),
        ({"trend": "M"}, 30),
        ({"season": "M", "error": "A"}, 6),
        ({"season": "N"}, 1),
        ({"period": 3, "criterion": "aic"}, 6),
    ],
)
def test_a_batch_is_what_each_series_gives_alone(options, horizon):
    model, batch = Ets(**options), awkward_batch(horizon)
    together = forecast_ets(model, batch)
    assert 50 < len(together) < len(batch.values)
    for row, result in together.items():
        alone = forecast_series(model, batch.histories(row), horizon)
        np.testing.assert_equal(result.description, alone.description)
        np.testing.assert_equal(result.arrays, alone.arrays)


def test_a_batch_leaves_a_season_that_needs_stl():
    assert not forecast_ets(Ets(period=26), awkward_batch(6))
