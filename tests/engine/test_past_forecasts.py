"""An origin learns from the right earlier forecasts, and from no outcome that came after it."""

import numpy as np
import pytest

from hfcast.core.distribution import Distribution
from hfcast.core.window import Window
from hfcast.engine.ledger import Account, Ledger
from hfcast.engine.past_forecasts import Evidence
from tests.made_data import steady, table_of
from tests.made_studies import study_of

DATES, HORIZON = steady("MS")[1], 3
ACCOUNT, NAME = Account("weights", ("blend",), HORIZON), ("member",)


@pytest.fixture(scope="module")
def series():
    """One series, whose nth value is n."""
    return study_of(table_of([np.arange(1.0, 73)], DATES), hierarchy=[]).series


def perfect(end):
    """The forecast that is made from `end` values."""
    mean = end + np.arange(1.0, HORIZON + 1)[None]
    return {NAME: Distribution(mean, np.ones_like(mean))}


def saved(*ends):
    entries = {np.datetime64(DATES[end - 1], "s"): perfect(end) for end in ends}
    return Ledger(["Total"], {ACCOUNT: entries}, inherited={ACCOUNT})


def learnt_at(end, series, ledger):
    window, evidence = Window(0, end, HORIZON), Evidence(series, ledger, shares_fits=False)
    folds = window.validation(12)
    return evidence.past(ACCOUNT, window, folds, lambda fold: perfect(*fold.ends), False)


def ends_of(entries):
    return [each[NAME].mean[0, 0] - 1 for each in entries]


@pytest.mark.parametrize("ends", [(), (48, 51, 54, 57)], ids=["backtested", "saved"])
def test_each_forecast_stands_beside_the_outcome_of_its_own_period(series, ends):
    found = learnt_at(60, series, saved(*ends) if ends else None).members(NAME)
    assert found.actual[0].tolist() == found.members[0, 0].tolist() == list(range(49, 61))


def test_an_outcome_after_the_origin_is_unknown_though_the_data_has_it(series):
    actual = learnt_at(61, series, saved(48, 51, 54, 57, 60)).actual[0]
    np.testing.assert_array_equal(actual[-3:], [61, np.nan, np.nan])


def test_a_forecast_whose_outcomes_are_arriving_displaces_no_whole_one(series):
    past = learnt_at(61, series, saved(42, 45, 48, 51, 54, 57, 60))
    assert ends_of(past.entries) == [48, 51, 54, 57, 60]


def test_forecasts_older_than_any_that_a_fresh_run_would_use_give_way_to_a_backtest(series):
    ledger = saved(30, 33, 36, 39)
    assert ends_of(learnt_at(72, series, ledger).entries) == [60, 63, 66, 69]
    assert ends_of(ledger.accounts[ACCOUNT].values()) == [60, 63, 66, 69]


def test_origins_are_kept_a_horizon_apart_so_that_no_outcome_counts_twice(series):
    ledger = saved(60)
    for end in range(61, 68):
        Evidence(series, ledger, False).enter(ACCOUNT, Window(0, end, HORIZON), perfect(end))
    assert ends_of(ledger.accounts[ACCOUNT].values()) == [60, 63, 66]


def test_a_scenario_is_never_recorded_as_a_forecast(series):
    ledger, window = saved(69), Window(0, 72, HORIZON, scenario="cold")
    Evidence(series, ledger, False).enter(ACCOUNT, window, perfect(72))
    assert ends_of(ledger.accounts[ACCOUNT].values()) == [69]
