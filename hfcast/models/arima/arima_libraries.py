"""Fits ARIMA with statsmodels or pmdarima instead of the compiled likelihood."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.arima.compiled_arima import arma_terms, coefficient_rows
from hfcast.models.arima.differenced import design_matrix, without_gaps
from hfcast.models.arima.orders import Differencing, Orders, specification
from hfcast.models.model import Fit
from hfcast.numerics.likelihood import score


class _Scaling:
    """Scales the data to about unit size, as the libraries' optimisers and diffuse starts need."""

    def __init__(self, history: History, differencing: Differencing, constant: bool) -> None:
        values = without_gaps(history.values, differencing.period)
        self.shift = float(values.mean()) if constant or differencing.total else 0.0
        self.scale = float(differencing.apply(values).std() or np.abs(values).max() or 1)
        self._names, self._constant = list(history.regressors), differencing if constant else None
        sizes = np.abs(self._design(history)[:, : len(values)]).max(axis=1)
        self.sizes = np.where(sizes > 0, sizes, 1.0)

    def apply(self, history: History) -> tuple[FloatArray, FloatArray | None, FloatArray | None]:
        """The values, and any regressors over the history and over the horizon."""
        values = (history.values - self.shift) / self.scale
        if not len(self.sizes):
            return values, None, None
        design = self._design(history).T / self.sizes
        return values, design[: len(values)], design[len(values) :]

    def _design(self, history: History) -> FloatArray:
        return design_matrix(history, self._names, self._constant)


def fit_with_statsmodels(history: History, orders: Orders, differencing: Differencing) -> Fit:
    scaling = _Scaling(history, differencing, orders.constant)
    values, regressors, _ = scaling.apply(history)
    seasonal = (orders.seasonal_ar, differencing.seasonal, orders.seasonal_ma)
    with warnings.catch_warnings(action="ignore"):
        result = SARIMAX(
            values,
            regressors,
            order=(orders.ar, differencing.ordinary, orders.ma),
            seasonal_order=(*seasonal, differencing.period if any(seasonal) else 0),
        ).fit(disp=False, maxiter=200)
        return _to_fit(history, orders, differencing, scaling, result)


def fit_with_pmdarima(
    history: History,
    differencing: Differencing,
    limits: tuple[int, ...],
    constants: Sequence[bool],
    criterion: str,
) -> Fit:
    """Finds the orders with pmdarima, and refits in statsmodels, whose constant is a mean."""
    values, regressors, _ = _Scaling(history, differencing, False).apply(history)
    period = differencing.period
    bounds: dict[str, int] = {}
    for name, start, limit in zip("pqPQ", (2, 2, 1, 1), limits, strict=True):
        bounds |= {f"start_{name}": min(start, limit), f"max_{name}": limit}
    with warnings.catch_warnings(action="ignore"):
        from pmdarima import auto_arima

        found = auto_arima(
            values,
            regressors,
            d=differencing.ordinary,
            D=differencing.seasonal,
            m=period,
            seasonal=period > 1,
            information_criterion=criterion,
            with_intercept="auto" if len(constants) > 1 else constants[0],
            error_action="ignore",
            **bounds,
        )
    constant = bool(found.with_intercept) if len(constants) > 1 else constants[0]
    (ar, _, ma), (seasonal_ar, _, seasonal_ma, _) = found.order, found.seasonal_order
    orders = Orders(ar, ma, seasonal_ar, seasonal_ma, constant)
    return fit_with_statsmodels(history, orders, differencing)


def _to_fit(
    history: History, orders: Orders, differencing: Differencing, scaling: _Scaling, result: Any
) -> Fit:
    shift, scale = scaling.shift, scaling.scale

    def predict(later: History) -> Distribution:
        values, past, future = scaling.apply(later)
        with warnings.catch_warnings(action="ignore"):
            forecast = result.apply(values, past).get_forecast(later.horizon, exog=future)
            return Distribution(shift + scale * forecast.predicted_mean, scale * forecast.se_mean)

    fitted = shift + scale * result.fittedvalues
    fitted[: differencing.lost] = np.nan
    gaps = np.isnan(history.values)
    smoothed = shift + scale * result.smoother_results.smoothed_forecasts[0]
    count = int((~gaps[differencing.lost :]).sum())
    units = np.concatenate([scale / scaling.sizes, np.ones(sum(orders.lags))])
    estimates, errors = result.params[:-1] * units, result.bse[:-1] * units
    if orders.constant and not differencing.total:
        estimates[0] += shift
    constant = [differencing.constant_name] if orders.constant else []
    terms = constant + list(history.regressors)
    return Fit(
        predict,
        fitted,
        specification(orders, differencing, bool(history.regressors)),
        *score(result.llf - count * np.log(scale), len(result.params), count),
        filled=np.where(gaps, smoothed, history.values) if gaps.any() else None,
        coefficients=coefficient_rows(terms + arma_terms(orders.lags), estimates, errors),
    )
