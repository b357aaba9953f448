"""The guards around a calibration: a parent's parts, a model's own shape, breaks and reason."""

import numpy as np
import pytest

from hfcast.core.distribution import Distribution
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.calibrator import Calibrator
from hfcast.engine.trainings import Trainings
from hfcast.intervals.calibration import PastErrors
from tests.made_data import steady, table_of
from tests.made_studies import study_of

HORIZON, ORIGINS = 3, 20


def calibrated(values, dates, forecast, misses=None, is_reconciled=False, screen="none"):
    """Each series' earlier forecasts were like this one, and `misses` times too narrow."""
    study = study_of(table_of(values, dates), {"screen": screen})
    window, errors = Window(0, len(dates), HORIZON), None
    if misses is not None:
        columns = np.arange(ORIGINS * HORIZON)
        earlier = forecast[:, columns % HORIZON]
        scores = np.random.default_rng(0).normal(size=earlier.mean.shape) * np.c_[misses]
        actual, targets = earlier.mean + scores * earlier.deviation, columns + len(dates) - 60
        units = earlier.deviation[:, ::HORIZON]
        errors = PastErrors(scores, columns % HORIZON + 1, targets, earlier, actual, units)
    trainings, method = Trainings(study.plan, study.series), Method("theta", "base")
    calibrator = Calibrator(study.plan, study.series, trainings, method, window, errors)
    return calibrator.calibrated(forecast, is_reconciled, pytest.fail)


def normal(means, deviations):
    return Distribution(*np.array([means, deviations], dtype=float)[..., None].repeat(HORIZON, 2))


def width(forecast, percent=80):
    lower, upper = forecast.interval(percent)
    return upper - lower


@pytest.mark.parametrize("percent", [80, 95])
def test_a_reconciled_parent_is_no_wider_than_its_parts_together(percent):
    forecast = normal([1000, 500, 500], [14, 10, 10])
    base, reconciled = (
        width(calibrated(*steady(leaves=2), forecast, [4, 1, 1], is_reconciled), percent)
        for is_reconciled in (False, True)
    )
    assert (base[0] > 1.5 * base[1:].sum(axis=0)).all()
    np.testing.assert_allclose(reconciled[0], reconciled[1:].sum(axis=0), rtol=0.01)
    np.testing.assert_allclose(reconciled[1:], base[1:])


def test_a_model_s_own_distribution_of_demand_is_kept():
    random = np.random.default_rng(0)
    values = 1.0 * random.poisson(0.5, (2, 72))
    forecast = Distribution.from_draws(1.0 * random.poisson([[[1]], [[0.5]], [[0.5]]], (3, 3, 400)))
    found = calibrated(values, steady()[1], forecast, [3, 3, 3])
    np.testing.assert_array_equal(found.interval(95), forecast.interval(95))


def test_no_deviation_passes_the_largest_value_by_more_than_its_step_allows():
    values, dates = steady(leaves=2)
    found = calibrated(values, dates, normal([1000, 500, 500], [10, 1e6, 10]))
    most = values[0].max() * np.sqrt(1 + np.arange(1, HORIZON + 1) / len(dates))
    np.testing.assert_allclose(found.deviation, [[10] * HORIZON, most, [10] * HORIZON])


def test_after_a_recent_break_the_old_level_is_within_reach():
    values, dates = steady("D", leaves=2)
    values *= 500 / values[:, -28:].mean(axis=1, keepdims=True)
    values[0, -10:] *= 0.3
    forecast = normal([650, 150, 500], [20, 6, 20])
    raw, screened = (calibrated(values, dates, forecast, screen=each) for each in ("none", "all"))
    assert raw.quantile(0.975)[1, -1] < 200 and screened.quantile(0.975)[1, -1] > 450
    np.testing.assert_allclose(width(screened)[2], width(raw)[2])
