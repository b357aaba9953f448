"""Fits ARIMA to one history: the regressors, the seasons, the differences and the engine."""

from dataclasses import replace
from functools import partial

import numpy as np

from hfcast.models.arima import native
from hfcast.models.arima.model import Arima
from hfcast.models.arima.orders import Differencing, Orders
from hfcast.models.arima.sample import design_matrix, without_gaps
from hfcast.models.base import Fit, FitError, History
from hfcast.models.calendar import holiday_indicator
from hfcast.models.seasonal_adjustment import cycles_to_adjust, fit_adjusted, too_short_for_season
from hfcast.numerics.differencing import differences_needed, seasonal_differences_needed

_SHORT = 10  # with fewer values, AICc's penalty would drop the mean and forecast zero
_LONGEST_SEASONAL_LAG = 1500  # the filter holds the square of it


def fit_arima(options: Arima, history: History) -> Fit:
    prepared = _with_regressors(options, history)
    fit = _fit_fixed(options, prepared) if options.order else _fit_automatic(options, prepared)
    return replace(
        fit,
        predict=lambda later: fit.predict(
            prepared if later is history else _with_regressors(options, later)
        ),
    )


def _with_regressors(options: Arima, history: History) -> History:
    """The history with this model's own regressors and period, and no others."""
    regressors = {name: history.regressors[name] for name in options.regressors}
    if options.holidays:
        name = f"holiday ({options.holidays})"
        regressors[name] = holiday_indicator(history.times, options.holidays)
    periods = (options.period,) if options.period else history.periods
    return replace(history, regressors=regressors, periods=periods)


def _fit_fixed(options: Arima, history: History) -> Fit:
    ar, ordinary, ma = options.order or (0, 0, 0)
    seasonal_ar, seasonal, seasonal_ma = options.seasonal_order or (0, 0, 0)
    reach = max(seasonal_ar + seasonal, seasonal_ma) * history.period
    if reach and history.period == 1:
        raise FitError("seasonal_order needs a period above 1")
    if reach > _LONGEST_SEASONAL_LAG:
        raise FitError(f"a seasonal lag of {reach:,} is over the limit, {_LONGEST_SEASONAL_LAG:,}")
    differencing = Differencing(ordinary, seasonal, history.period)
    _check_length(history, differencing)
    constant = differencing.total == 0 if options.constant is None else options.constant
    orders = Orders(ar, ma, seasonal_ar, seasonal_ma, constant)
    if options.engine == "native":
        return native.fit_orders(history, orders, differencing)
    from hfcast.models.arima.library import fit_with_statsmodels

    return fit_with_statsmodels(history, orders, differencing)


def _fit_automatic(options: Arima, history: History) -> Fit:
    count, period = len(history.values), history.period
    if cycles := cycles_to_adjust(history.periods, count):
        return fit_adjusted(history, cycles, partial(_search, options))
    if period > 1 and count <= 2 * period and not options.seasonal_differences:
        fit = _search(options, replace(history, periods=()))
        return replace(fit, fallback=too_short_for_season(count, period))
    return _search(options, history)


def _search(options: Arima, history: History) -> Fit:
    differencing = _choose_differencing(options, history)
    _check_length(history, differencing)
    constants = [False, True] if options.constant is None else [options.constant]
    if differencing.total > 1:
        constants = [False]
    elif options.constant is None and not differencing.total and len(history.values) < _SHORT:
        constants = [True]
    if options.engine == "native":
        return native.fit_searched(options, history, differencing, constants)
    from hfcast.models.arima.library import fit_with_pmdarima

    return fit_with_pmdarima(options, history, differencing, constants)


def _choose_differencing(options: Arima, history: History) -> Differencing:
    period = history.period
    values = without_gaps(history.values, period)
    if history.regressors:
        design = design_matrix(history, list(history.regressors))[:, : len(values)]
        design -= design.mean(axis=1, keepdims=True)
        design /= np.abs(design).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        values = values - np.linalg.lstsq(design.T, values - values.mean())[0] @ design
    # A constant that the user asks for leaves room for one difference in all.
    room = 1 if options.constant else 3
    seasonal = options.seasonal_differences if period > 1 else 0
    if seasonal is None:
        seasonal = seasonal_differences_needed(values, period)
        seasonal = min(seasonal, room - (options.differences or 0))
    differencing = Differencing(0, seasonal, period)
    _check_length(history, differencing)
    ordinary = options.differences
    if ordinary is None:
        size = float(np.abs(values).max())
        ordinary = min(differences_needed(differencing.apply(values), size), room - seasonal)
    return differencing._replace(ordinary=ordinary)


def _check_length(history: History, differencing: Differencing) -> None:
    if (known := int(np.isfinite(history.values).sum())) < differencing.lost + 2:
        raise FitError(f"ARIMA needs {differencing.lost + 2} values here, and there are {known}")
