"""Serial correlation: the ACF and PACF, and tests on what a straight line leaves."""

from collections.abc import Iterator
from math import erfc, log10, sqrt

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.stattools import acf, levinson_durbin

from hfcast.core.arrays import FloatArray
from hfcast.describe.close_look import Series, stated_periods

_MOST_LAGS = 400  # in the ACF and PACF. A judgement.


def autocorrelations(series: Series) -> Iterator[pd.DataFrame]:
    """Yields the ACF and PACF, at lags up to two of the longest cycle.

    White noise stays within `bound` at 95% of lags.
    """
    count = len(series.filled)
    if not series.varies(series.filled):
        return
    wanted = max(int(10 * log10(count)), 2 * max(stated_periods(series.frequency), default=0))
    lags = min(wanted, count // 2, _MOST_LAGS)
    correlations = acf(standardised(series.filled), nlags=lags, fft=True)
    yield pd.DataFrame(
        {
            "lag": np.arange(lags) + 1,
            "acf": correlations[1:],
            "pacf": levinson_durbin(correlations, nlags=lags, isacov=True)[2][1:],
            "bound": 1.96 / sqrt(count),
        }
    )


def standardised(values: FloatArray) -> FloatArray:
    return (values - values.mean()) / values.std()


def detrended(values: FloatArray) -> FloatArray:
    return OLS(values, _line(len(values))).fit().resid


def durbin_watson_test(residuals: FloatArray) -> tuple[float, float]:
    """Returns the Durbin-Watson statistic and p-value of a linear trend's residuals.

    The two-sided p-value is normal, with the exact moments.
    """
    count, statistic = len(residuals), float(durbin_watson(residuals))
    time_squares = count * (count**2 - 1) / 12
    slope_term = (count - 1) / time_squares
    first_trace = 2 * (count - 1) - slope_term
    second_trace = 2 * (3 * count - 4) - 4 / time_squares + slope_term**2
    mean = first_trace / (count - 2)
    variance = 2 * (second_trace - first_trace * mean) / (count * (count - 2))
    return statistic, erfc(abs(statistic - mean) / sqrt(2 * variance))


def breusch_godfrey_test(residuals: FloatArray, lags: int) -> tuple[float, float]:
    """Returns the Breusch-Godfrey statistic and p-value of a linear trend's residuals."""
    fit = OLS(standardised(residuals), _line(len(residuals))).fit()
    statistic, p_value, *_ = acorr_breusch_godfrey(fit, nlags=lags)
    return statistic, p_value


def _line(count: int) -> FloatArray:
    return np.column_stack([np.ones(count), np.linspace(-1, 1, count)])
