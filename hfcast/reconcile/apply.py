"""Turns a base forecast into a reconciled one with normal intervals."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.forecast import Forecast
from hfcast.reconcile.base import Correlation, Problem, Projection
from hfcast.reconcile.residuals import Residuals

_FEWEST_DATES_UNSHRUNK = 8


def apply_projection(
    base: Forecast, projection: Projection, problem: Problem, correlation: Correlation = "shrunk"
) -> Forecast:
    return Forecast(
        mean=projection.means(base.mean),
        deviation=_deviation(base, projection, problem.residuals, correlation),
        fitted=_fitted(base.fitted, projection, problem.history),
        nonnegative=projection.nonnegative,
    )


def _shrinkage(residuals: Residuals, correlation: Correlation) -> float:
    if correlation == "none":
        return 1.0
    is_unshrunk = correlation == "sample" and residuals.dates >= _FEWEST_DATES_UNSHRUNK
    return 0.0 if is_unshrunk else residuals.shrinkage


def _deviation(
    base: Forecast, projection: Projection, residuals: Residuals, correlation: Correlation
) -> FloatArray:
    """The root of the diagonal of P D R D P', with R a diagonal plus factors."""
    if np.isnan(base.deviation).any():
        return np.full(base.mean.shape, np.nan)
    shrinkage = _shrinkage(residuals, correlation)
    alone = base.deviation**2 * residuals.independent_share(shrinkage)[:, None]
    variance = projection.independent_variance(alone, base.mean)
    for column in range(variance.shape[1] if shrinkage < 1 else 0):
        scaled = base.deviation[:, [column]] * residuals.factors
        shared = projection.errors(scaled, base.mean[:, column])
        variance[:, column] += (1 - shrinkage) * np.einsum("ij,ij->i", shared, shared)
    return np.sqrt(np.maximum(variance, 0))


def _fitted(fitted: FloatArray, projection: Projection, history: FloatArray) -> FloatArray:
    """A series with no fitted value on a date lends its actual one, and is given none back."""
    undefined = np.isnan(fitted)
    complete = np.where(undefined, history, fitted)
    usable = ~np.isnan(complete).any(axis=0)
    reconciled = np.full(fitted.shape, np.nan)
    if usable.any():
        reconciled[:, usable] = projection.fitted(complete[:, usable])
    reconciled[undefined] = np.nan
    return reconciled
