import numpy as np

from hfcast.numerics.filling import fill_gaps
from hfcast.preparing.outliers import find_outliers

SEASONAL = 50 + 0.5 * np.arange(96) + np.tile([9.0, -3, 4, -10], 24)


def test_last_and_linear_fills():
    values = np.array([np.nan, 1, np.nan, np.nan, 7, np.nan])
    np.testing.assert_array_equal(fill_gaps(values, "last"), [1, 1, 1, 1, 7, 7])
    np.testing.assert_array_equal(fill_gaps(values, "linear"), [1, 1, 3, 5, 7, 7])


def test_a_seasonal_fill_recovers_the_pattern():
    values = SEASONAL.copy()
    values[[20, 21, 22, 51]] = np.nan
    np.testing.assert_allclose(fill_gaps(values, "seasonal", 4), SEASONAL, atol=0.1)


def test_a_spike_is_found_and_replaced_but_seasonal_peaks_are_not():
    values = SEASONAL + np.random.default_rng(0).normal(size=96)
    values[43] += 15
    outlying, cleaned = find_outliers(values, [4])
    assert np.flatnonzero(outlying).tolist() == [43]
    assert abs(cleaned[43] - SEASONAL[43]) < 2


def test_rare_sales_are_not_outliers():
    values = np.zeros(60)
    values[[7, 30]] = 5
    assert not find_outliers(values, [])[0].any()
