"""The ledger follows series by name and scale, and knows when it can no longer serve."""

import json

import numpy as np
import pytest

from hfcast.core.distribution import Distribution
from hfcast.core.window import Window
from hfcast.engine.inheritance import ledger_settings, why_void
from hfcast.engine.ledger import Account, Ledger
from tests.made_data import steady, table_of
from tests.made_studies import study_of

VALUES, DATES = steady("MS", leaves=3)
FRAME = table_of(VALUES, DATES)
ACCOUNT, ORIGIN = Account("intervals", ("theta", "base"), 3), np.datetime64(DATES[-13], "s")
# Of the total and the three shops.
FORECAST = Distribution.from_draws(
    np.random.default_rng(0).gamma(9, [[[60]], [[10]], [[20]], [[30]]], (4, 3, 200))
)


@pytest.fixture(scope="module")
def ledger():
    """With one forecast, made a year before the data ends."""
    study = study_of(FRAME, models=["theta", "drift"])
    settings = json.loads(json.dumps(ledger_settings(study)))
    ledger = Ledger(
        study.hierarchy.names, {ACCOUNT: {ORIGIN: {ACCOUNT.owner: FORECAST}}}, settings=settings
    )
    ledger.take_outcomes(study.series)
    return ledger


def carried(ledger, frame):
    """Today's series' forecasts, by name."""
    today = ledger.carried_to(study_of(frame).series)
    forecast = today.accounts[ACCOUNT][ORIGIN][ACCOUNT.owner]
    return {name: forecast[row] for row, name in enumerate(today.names)}


def assert_alike(forecast, expected, factor=1):
    np.testing.assert_allclose(forecast.mean, factor * expected.mean)
    np.testing.assert_allclose(forecast.deviation, factor * expected.deviation)
    np.testing.assert_allclose(forecast.interval(80), factor * np.array(expected.interval(80)))


def is_void(ledger, frame=FRAME, **config):
    study = study_of(frame, **{"models": ["theta", "drift"]} | config)
    settings = ledger_settings(study)
    return bool(why_void(ledger, settings, study, Window(0, len(DATES), 3)))


def test_series_keep_their_own_forecasts_when_one_before_them_is_dropped(ledger):
    today = carried(ledger, FRAME.query("shop != 's0'"))
    assert_alike(today["s1"], FORECAST[2])
    assert_alike(today["s2"], FORECAST[3])


def test_a_new_series_has_no_earlier_forecasts(ledger):
    today = carried(ledger, FRAME.replace({"shop": {"s0": "new"}}))
    assert np.isnan([today["new"].mean, *today["new"].interval(80)]).all()


def test_a_series_in_a_new_unit_has_its_means_and_bounds_rescaled(ledger):
    today = carried(ledger, table_of(VALUES * [[1], [1000], [1]], DATES))
    assert_alike(today["s0"], FORECAST[1])
    assert_alike(today["s1"], FORECAST[2], factor=1000)


def test_a_few_revised_values_rescale_no_forecast(ledger):
    values = VALUES.copy()
    values[1, -3:] *= 5
    assert_alike(carried(ledger, table_of(values, DATES))["s1"], FORECAST[2])


@pytest.mark.parametrize(("share", "expected"), [(0.05, False), (0.3, True)])
def test_revisions_up_and_down_do_not_cancel(ledger, share, expected):
    values = VALUES.copy()
    moved = share * values[:, -6:-3]
    values[:, -6:-3] -= moved
    values[:, -3:] += moved
    assert is_void(ledger, table_of(values, DATES)) == expected


@pytest.mark.parametrize(
    "config",
    [
        {"models": ["theta", "drift", "naive"]},
        {"models": ["theta"]},
        {"models": ["theta", {"type": "drift", "transform": "log"}]},
        {"seed": 7},
        {"data": {"outliers": "replace"}},
        {"data": {"fill": "last"}},
        {"data": {"screen": "all"}},
        {"data": {"limits": {"min": 0}}},
    ],
    ids=str,
)
def test_other_models_or_another_preparing_of_the_data_void_it(ledger, config):
    assert is_void(ledger, **config) and not is_void(ledger)
