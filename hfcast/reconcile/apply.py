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
    shrinkage = _shrinkage(problem.residuals, correlation)
    deviations = [
        _deviation(projection, mean, deviation, problem.residuals, shrinkage)
        for mean, deviation in zip(base.mean.T, base.deviation.T, strict=True)
    ]
    return Forecast(
        mean=projection.means(base.mean),
        deviation=np.column_stack(deviations),
        fitted=_fitted(base.fitted, projection, problem.history),
        nonnegative=projection.nonnegative,
    )


def _shrinkage(residuals: Residuals, correlation: Correlation) -> float:
    if correlation == "none":
        return 1.0
    is_unshrunk = correlation == "sample" and residuals.dates >= _FEWEST_DATES_UNSHRUNK
    return 0.0 if is_unshrunk else residuals.shrinkage


def _deviation(
    projection: Projection,
    mean: FloatArray,
    deviation: FloatArray,
    residuals: Residuals,
    shrinkage: float,
) -> FloatArray:
    """The root of the diagonal of P D R D P', with R a diagonal plus factors."""
    if np.isnan(deviation).any():
        return np.full(len(deviation), np.nan)
    variance = projection.independent_variance(
        deviation**2 * residuals.independent_share(shrinkage), mean
    )
    if shrinkage < 1:
        shared = projection.errors(deviation[:, None] * residuals.factors, mean)
        variance = variance + (1 - shrinkage) * np.einsum("ij,ij->i", shared, shared)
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
