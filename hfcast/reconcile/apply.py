"""Turns a base forecast into a reconciled one with normal intervals."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.forecast import Forecast
from hfcast.reconcile.base import Problem, Projection
from hfcast.reconcile.residuals import Residuals


def apply_projection(
    base: Forecast, projection: Projection, problem: Problem, correlated: bool = True
) -> Forecast:
    residuals = problem.residuals if correlated else None
    deviations = [
        _deviation(projection, mean, deviation, residuals)
        for mean, deviation in zip(base.mean.T, base.deviation.T, strict=True)
    ]
    return Forecast(
        mean=projection.means(base.mean),
        deviation=np.column_stack(deviations),
        fitted=_fitted(base.fitted, projection, problem.history),
        nonnegative=projection.nonnegative,
    )


def _deviation(
    projection: Projection, mean: FloatArray, deviation: FloatArray, residuals: Residuals | None
) -> FloatArray:
    """The root of the diagonal of P D R D P', with R a diagonal plus factors."""
    if np.isnan(deviation).any():
        return np.full(len(deviation), np.nan)
    if residuals is None or residuals.shrinkage == 1:
        variance = projection.independent_variance(deviation**2, mean)
    else:
        alone = deviation**2 * residuals.independent_share(residuals.shrinkage)
        shared = projection.errors(deviation[:, None] * residuals.factors, mean)
        variance = projection.independent_variance(alone, mean)
        variance = variance + (1 - residuals.shrinkage) * np.einsum("ij,ij->i", shared, shared)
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
