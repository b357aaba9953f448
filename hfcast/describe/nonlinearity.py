"""Six tests of whether a linear autoregression is enough. Each gives a statistic and a p-value."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import nan

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, fdtrc
from statsmodels.tsa.stattools import acf, q_stat

from hfcast.core.arrays import FloatArray

FEWEST_POINTS = 30  # rows of a value and its lags, for the tests to be run. A judgement.
_MOST_LAGS = 5  # Teräsvirta's test then has 50 terms
_POINTS_PER_LAG = 20  # rows that each lag of the autoregression needs. A judgement.
_HIDDEN_UNITS = 10  # logistic units in White's test. A judgement.
_THRESHOLD_QUANTILES = np.linspace(0.25, 0.75, 26)
_DRAWS = 1999  # simulations, which give the threshold test's p-value in steps of 1/2000


@dataclass(frozen=True)
class Autoregression:
    design: FloatArray  # (time, 1 + lag): ones, then the lags
    fitted: FloatArray
    residuals: FloatArray

    @property
    def lags(self) -> FloatArray:
        return self.design[:, 1:]


def lagged(values: FloatArray, order: int) -> FloatArray:
    """Returns rows of a value and its lags, leaving out each row that touches a gap."""
    rows = sliding_window_view(values, order + 1)[:, ::-1]
    return rows[np.isfinite(rows).all(axis=1)]


def autoregress(rows: FloatArray) -> Autoregression:
    design = np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    fitted = design @ np.linalg.lstsq(design, rows[:, 0])[0]
    return Autoregression(design, fitted, rows[:, 0] - fitted)


def choose_order(values: FloatArray) -> int:
    """Picks the autoregression's order by AIC, on the rows that every order can use.

    It is zero if there are too few for any.
    """
    for most in range(min(_MOST_LAGS, len(values) - 1), 0, -1):
        rows = lagged(values, most)
        if len(rows) >= max(FEWEST_POINTS, _POINTS_PER_LAG * most):
            orders = np.arange(most) + 1
            variances = [autoregress(rows[:, : order + 1]).residuals.var() for order in orders]
            return int(orders[np.argmin(variances * np.exp(2 * orders / len(rows)))])
    return 0


def terasvirta(model: Autoregression) -> tuple[float, float]:
    """Runs Teräsvirta's test, which adds every product of two or three lags."""
    return _added_terms(model, np.hstack([_products(model.lags, 2), _products(model.lags, 3)]))


def tsay(model: Autoregression) -> tuple[float, float]:
    """Runs Tsay's test, which adds every product of two lags."""
    return _added_terms(model, _products(model.lags, 2))


def keenan(model: Autoregression) -> tuple[float, float]:
    """Runs Keenan's test, which adds the squared fitted values."""
    return _added_terms(model, model.fitted[:, None] ** 2)


def hidden_weights(model: Autoregression, random: np.random.Generator) -> FloatArray:
    """Returns the random weights for White's test, as (1 + lag, unit)."""
    return random.uniform(-2, 2, (model.design.shape[1], _HIDDEN_UNITS))


def white(model: Autoregression, weights: FloatArray) -> tuple[float, float]:
    """Runs White's test, which adds two principal components of logistic units.

    The first component is skipped, as nearly linear.
    """
    units = expit(model.design @ weights)
    units -= units.mean(axis=0)
    left, singular, _ = np.linalg.svd(
        units / np.maximum(units.std(axis=0), 1e-12), full_matrices=False
    )
    return _added_terms(model, (left * singular)[:, 1:3])


def mcleod_li(model: Autoregression) -> tuple[float, float]:
    """Returns the Ljung-Box test on squared residuals, which finds volatility that clusters."""
    squares = model.residuals**2
    if np.ptp(squares) <= 1e-9 * squares.max():
        return nan, nan
    # statsmodels' acorr_ljungbox takes time in the square of the length.
    correlations = acf(squares, nlags=min(10, len(squares) // 5), fft=True)
    statistics, p_values = q_stat(correlations[1:], len(squares))
    return statistics[-1], p_values[-1]


def threshold_ratio(model: Autoregression, random: np.random.Generator) -> tuple[float, float]:
    """Chan's likelihood ratio against two regimes, split by the last value at the best threshold.

    The threshold does not exist under the null, so the p-value is simulated, as in Hansen (1996).
    """
    last, (count, width) = model.lags[:, 0], model.design.shape
    thresholds = np.unique(np.quantile(last, _THRESHOLD_QUANTILES, method="lower"))
    thresholds = thresholds[thresholds < last.max()]
    if not len(thresholds):
        return nan, nan
    band = np.searchsorted(thresholds, last)
    bands = [band == index for index in range(len(thresholds) + 1)]
    moments = np.array([model.design[rows].T @ model.design[rows] for rows in bands])
    scores = np.array([model.design[rows].T @ model.residuals[rows] for rows in bands])
    gain = _largest_gain(moments, scores[:, :, None])[0]
    left_over = max(model.residuals @ model.residuals - gain, 1e-12 * gain)
    statistic = (count - 2 * width) * gain / left_over

    # Bands' scores are independent normals, so they are drawn directly, whatever the length.
    variances, axes = np.linalg.eigh(moments)
    roots = axes * np.sqrt(np.maximum(variances, 0))[:, None]
    gains = _largest_gain(moments, roots @ random.normal(size=(len(bands), width, _DRAWS)))
    draws = (count - 2 * width) * gains / random.chisquare(count - 2 * width, _DRAWS)
    return statistic, (1 + (draws >= statistic).sum()) / (1 + _DRAWS)


def _largest_gain(moments: FloatArray, scores: FloatArray) -> FloatArray:
    """Returns, for each draw, the most that a split into two regimes lowers the squared error.

    `scores` is (band, term, draw), where a band is the rows between neighbouring thresholds.
    """

    def explained(moments: FloatArray, scores: FloatArray) -> FloatArray:
        return (scores * (np.linalg.pinv(moments, 1e-12, hermitian=True) @ scores)).sum(axis=1)

    moments, scores = moments.cumsum(axis=0), scores.cumsum(axis=0)
    below, above = (
        explained(moments, scores),
        explained(moments[-1] - moments[:-1], scores[-1] - scores[:-1]),
    )
    return (below[:-1] + above).max(axis=0) - below[-1]


def _products(lags: FloatArray, degree: int) -> FloatArray:
    choices = combinations_with_replacement(lags.T, degree)
    return np.column_stack([np.prod(columns, axis=0) for columns in choices])


def _added_terms(model: Autoregression, terms: FloatArray) -> tuple[float, float]:
    """Returns the F test that more regressors explain nothing. Collinear ones are not counted."""
    design = np.hstack([model.design, terms])
    coefficients, _, rank, _ = np.linalg.lstsq(design, model.residuals, rcond=1e-10)
    added, spare = rank - np.linalg.matrix_rank(model.design, rtol=1e-10), len(design) - rank
    if added < 1:
        return nan, nan
    explained = design @ coefficients
    gain = explained @ explained
    left_over = max(model.residuals @ model.residuals - gain, 1e-12 * gain)
    statistic = gain / added / (left_over / spare)
    return statistic, fdtrc(added, spare, statistic)
