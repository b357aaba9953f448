import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.models.intermittent import Croston, Tsb
from tests.made_data import by_default, leaf_means, numbers, table_of
from tests.models.made_series import history_of

DEMAND = [0, 0, 3, 0, 0, 0, 7, 2, 0, 0, 0, 0, 0, 5, 0, 1, 0, 0, 0, 9, 0, 0, 4, 0, 0]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (Croston(correction=False), 1.20245639),
        (Croston(), 1.14233357),
        (Tsb(), 0.95507148),
        (Tsb(alpha=0.3, beta=0.05), 0.92355752),
    ],
)
def test_the_rate_is_that_of_statsforecast_2_1_1(model, expected):
    history = history_of(DEMAND)
    ahead = model.fit(history).predict(history)
    np.testing.assert_allclose(ahead.mean, expected, rtol=1e-6)
    assert (ahead.quantiles == ahead.quantiles.round()).all() and not ahead.quantile(0.4).any()


@pytest.mark.parametrize(("frequency", "length"), [("MS", 60), ("W-MON", 150), ("D", 300)])
def test_the_default_finds_the_rate_of_slow_items_and_counts_in_whole_numbers(frequency, length):
    random, rates = np.random.default_rng(length), np.linspace(0.2, 1.5, 10)[:, None]
    frame = table_of(
        random.poisson(rates, (10, length)), pd.date_range("2015", periods=length, freq=frequency)
    )
    results = by_default(frame, horizon=6)
    assert leaf_means(results).sum() == pytest.approx(6 * rates.sum(), rel=0.15)
    assert leaf_means(results).min() > 0.03  # the median of most is zero
    bounds = numbers(results, level="shop")[:, 1:]
    assert (bounds == bounds.round()).all() and bounds.min() == 0
    assert "TSB" in results.table("fits", model="auto", series="s0")["specification"].iloc[-1]


def test_lumps_of_any_size_get_intervals_that_hold():
    random = np.random.default_rng(0)
    values = (random.random((12, 96)) < 0.3) * random.gamma(4, 70, (12, 96))
    frame = table_of(values, pd.date_range("2015", periods=96, freq="MS"))
    results = by_default(frame, hfcast.run, horizon=12, evaluation={"origins": 2})
    held = results.table(
        "metrics", sample="test", level="shop", model="auto", reconciliation="auto"
    )
    # Zeros lie inside any interval that starts at zero, so only the upper tail is left out.
    assert 84 < held["coverage_80"].item() < 95 and held["coverage_95"].item() > 94
