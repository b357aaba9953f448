"""The simplest global model: one autoregression for all the series."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from hfcast.core.arrays import FloatArray, defined_mean
from hfcast.core.distribution import Distribution
from hfcast.core.training import TrainingSet
from hfcast.models.model import Fit, FitError, GlobalModel


class PooledAutoregression(GlobalModel):
    """One autoregression on the latest values, shared by all series once each is scaled."""

    type: Literal["pooled_ar"] = "pooled_ar"
    lags: int | None = Field(default=None, ge=1, le=1000)
    """How many earlier values to use. The default is one more than the shortest cycle."""

    def fit_all(self, training: TrainingSet) -> Fit:
        lags, values = self.lags or training.period + 1, training.own_values()
        if values.shape[1] <= lags:
            raise FitError(f"{values.shape[1]} values are too few for {lags} lags")
        coefficients = _least_squares(values[~training.idle], lags)
        fitted = np.full(values.shape, np.nan)
        fitted[:, lags:] = sliding_window_view(values[:, :-1], lags, axis=1) @ coefficients
        noise = np.sqrt(defined_mean((values - fitted) ** 2))

        def predict(later: TrainingSet) -> Distribution:
            mean = _continued(later.own_values()[:, -lags:], coefficients, later.horizon)
            # What follows one unit error, after zeros, is that error's effect at each step.
            effects = _continued(np.eye(lags)[-1:], coefficients, later.horizon - 1)[0]
            return Distribution(mean, np.outer(noise, np.sqrt(np.cumsum([1, *effects**2]))))

        return Fit(predict, fitted, f"pooled AR({lags})")


def _least_squares(values: FloatArray, lags: int) -> FloatArray:
    """Returns the autoregression's coefficients, oldest lag first, fitted to all series at once.

    Scaling gives every series the same weight.
    """
    products, count = np.zeros((lags + 1, lags + 1)), 0
    for series, size in zip(values, defined_mean(np.abs(values)), strict=True):
        rows = sliding_window_view(series / (size or 1), lags + 1)
        rows = rows[~np.isnan(rows).any(axis=1)]
        products, count = products + rows.T @ rows, count + len(rows)
    if count <= lags:
        raise FitError(f"the series are too short for {lags} lags")
    return np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]


def _continued(latest: FloatArray, coefficients: FloatArray, steps: int) -> FloatArray:
    lags = len(coefficients)
    path = np.hstack([latest, np.empty((len(latest), steps))])
    for step in range(steps):
        path[:, lags + step] = path[:, step : lags + step] @ coefficients
    return path[:, lags:]
