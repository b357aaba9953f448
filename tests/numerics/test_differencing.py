import numpy as np
import pytest
from statsmodels.tsa.stattools import kpss

from hfcast.numerics.differencing import (
    differences_needed,
    kpss_statistic,
    seasonal_differences_needed,
)
from tests.models.made_series import noise
from tests.numerics.series import seasonal


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("count", "lags"), [(15, 0), (112, 2), (400, 4)])
def test_kpss_matches_statsmodels(count, lags):
    values = noise(count).cumsum()
    assert kpss_statistic(values) == pytest.approx(kpss(values, nlags=lags)[0])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_each_integration_needs_a_difference(scale):
    values = scale * noise(300, seed=3)
    series = [values, values.cumsum(), values.cumsum().cumsum()]
    assert [differences_needed(one) for one in series] == [0, 1, 2]


def test_rounding_in_a_straight_line_is_not_variation():
    assert differences_needed(1e6 + 0.1 * np.arange(500)) == 1


def test_a_seasonal_difference_needs_a_strong_season_and_over_two_cycles():
    assert seasonal_differences_needed(seasonal(96, 12), 12) == 1
    assert seasonal_differences_needed(seasonal(24, 12), 12) == 0
    assert seasonal_differences_needed(noise(96), 12) == 0
