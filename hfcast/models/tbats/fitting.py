"""Fits TBATS to one history."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import Fit, FitError, History, Model, Prediction
from hfcast.models.explosion import explodes
from hfcast.models.seasonal_adjustment import too_short_for_season
from hfcast.models.tbats.candidates import Candidate, best_of
from hfcast.models.tbats.estimation import predict_each
from hfcast.models.tbats.model import Tbats
from hfcast.models.tbats.recursions import POWER
from hfcast.models.tbats.search import search, with_arma_errors
from hfcast.models.transform import fit_with_transform
from hfcast.numerics.compiling import plain
from hfcast.numerics.least_squares import EXACT
from hfcast.numerics.likelihood import gaussian_loglik, score

_FEWEST_VALUES = 6


class _Estimated(Model):
    """Lends an estimated model to the transform that every model shares."""

    type: str = "tbats"
    to_fit: Callable[[History], Fit]

    def fit(self, history: History) -> Fit:
        return self.to_fit(history)


def fit_tbats(options: Tbats, history: History) -> Fit:
    values, count = plain(history.values), len(history.values)
    is_positive = values.min() > 0
    if count < _FEWEST_VALUES:
        raise FitError(f"{count} values are too few for TBATS")
    if options.box_cox and not is_positive:
        raise FitError("box_cox needs values above zero")
    wanted = sorted(set(history.periods if options.periods is None else options.periods))
    periods = tuple(float(period) for period in wanted if 2 <= period <= count / 2)
    unit = float(np.exp(np.log(values).mean()) if is_positive else np.abs(values).mean()) or 1.0
    best = search(options, periods, values / unit)
    if best.aicc == math.inf:
        periods = ()
    # Cycles that the user names stay in if they can. The data's own must earn their place.
    if best.structure.periods and not (periods and options.periods):
        best = best_of([best, search(options, (), values / unit)])
    if best.aicc == math.inf:
        raise FitError(f"{count} values are too few for TBATS")
    if options.arma_errors:
        best = with_arma_errors(best, values / unit)
    if not best.structure.box_cox:
        fit = _to_fit(best, history, unit, unit)
    else:
        fit = _to_transformed_fit(best, history, options.bias_adjust)
        if not options.box_cox and explodes(fit, values):
            return fit_tbats(options.model_copy(update={"box_cox": False}), history)
    left_out = [period for period in wanted if period not in periods]
    if left_out and (options.periods or not periods):
        return replace(fit, fallback=too_short_for_season(count, round(left_out[0])))
    return fit


def compile_tbats() -> None:
    """Compiles the recursions, or loads them from the cache."""
    history = History(np.arange(8.0), np.arange(8).astype("datetime64[s]"))
    fit_tbats(Tbats(trend="N", arma_errors=False), history)


def _to_transformed_fit(candidate: Candidate, history: History, bias_adjust: bool) -> Fit:
    estimated = _Estimated(
        transform="box_cox",
        box_cox_lambda=round(candidate.parameters[POWER], 4),
        bias_adjust=bias_adjust,
        to_fit=lambda transformed: _to_fit(candidate, transformed, 0.0, 1.0),
    )
    return fit_with_transform(estimated, history)


def _to_fit(candidate: Candidate, history: History, shift: float, scale: float) -> Fit:
    layout, count = candidate.structure.layout(), len(history.values)

    def means(values: FloatArray, horizon: int) -> FloatArray:
        scaled = np.append((plain(values) - shift) / scale, np.full(horizon, np.nan))
        return shift + scale * predict_each(layout, candidate.parameters, scaled)

    fitted = means(history.values, 0)
    mean_square = max(float(np.mean(((history.values - fitted) / scale) ** 2)), EXACT)
    variance = mean_square * count / (count - candidate.free + 1)
    at_rest = candidate.parameters.copy()
    at_rest[layout.state_start :] = 0

    def predict(later: History) -> Prediction:
        # The forecasts that follow one unit error, from a state of zeros, are that error's effects.
        effects = predict_each(layout, at_rest, np.append(1.0, np.full(later.horizon, np.nan)))
        effects[0] = 1
        deviation = scale * np.sqrt(variance * np.cumsum(effects[:-1] ** 2))
        return Prediction(means(later.values, later.horizon)[len(later.values) :], deviation)

    result = score(gaussian_loglik(mean_square, count, scale), candidate.free, count)
    return Fit(predict, fitted, candidate.structure.name, *result)
