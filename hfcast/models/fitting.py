"""Fits one model to one series, and falls back to a simpler one when it must."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.quantiles import normal_quantiles
from hfcast.data.preparation.filling import fill_gaps
from hfcast.models.base import Fit, FitError, History, Model, Prediction
from hfcast.models.simple import Mean, Naive, SeasonalNaive
from hfcast.models.transform import fit_with_transform

_FALLBACKS = (SeasonalNaive(), Naive(), Mean())
_RUNAWAY = 1000  # times the largest value so far


@dataclass(frozen=True, slots=True)
class SeriesJob:
    """A history up to the last origin, and its length at each origin. The first is fitted."""

    history: History
    lengths: Sequence[int]

    def at(self, length: int) -> History:
        whole = self.history
        if length == len(whole.values):
            return whole
        reach = length + whole.horizon
        regressors = {name: values[:reach] for name, values in whole.regressors.items()}
        return replace(
            whole, values=whole.values[:length], times=whole.times[:reach], regressors=regressors
        )


class SeriesForecast(NamedTuple):
    """A finished fit as plain data, fit to cross processes and to be cached."""

    arrays: dict[str, FloatArray]  # mean, deviation and fitted; perhaps quantiles and filled
    description: dict[str, Any]  # its row of fits.csv
    coefficients: list[dict[str, str | float]]
    seconds: float = np.nan  # NaN when it came from the cache


def forecast_series(model: Model, job: SeriesJob) -> SeriesForecast:
    started = time.perf_counter()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = _first_that_works(model, job)
    return result._replace(seconds=time.perf_counter() - started)


def forecast_zero(job: SeriesJob) -> SeriesForecast:
    """For a series that has closed, or has not yet started."""
    history = job.at(job.lengths[0])
    fit = replace(_level_fit(0.0, 0.0, history), specification="zero (no current data)")
    reason = "" if len(history.values) else "the series has not started"
    return _roll(replace(fit, fitted=history.values, fallback=reason), job)._replace(seconds=0.0)


def _first_that_works(model: Model, job: SeriesJob) -> SeriesForecast:
    history = job.at(job.lengths[0])
    known = history.values[~np.isnan(history.values)]
    if len(known) > 1 and known.min() == known.max():
        return _roll(_level_fit(known[0], 0.0, history), job)
    reason = ""
    for candidate in (model, *_FALLBACKS) if len(known) > 1 else ():
        try:
            fit = _fit(candidate, history)
            return _roll(replace(fit, fallback=reason or fit.fallback), job)
        except MemoryError:
            raise
        except Exception as error:  # any library's failure must cost this series alone
            reason = reason or _describe(error)
    # With one value nothing is known of the spread, so it is taken to be as large as the value.
    level = known[-1] if len(known) else 0.0
    fit = _level_fit(level, abs(level), history)
    reason = reason or "fewer than 2 values"
    return _roll(replace(fit, fitted=fit.fitted * np.nan, fallback=reason), job)


def _describe(error: Exception) -> str:
    text = " ".join(str(error).split())[:200]
    return text if isinstance(error, FitError) else f"{type(error).__name__}: {text}"


def _level_fit(level: float, deviation: float, history: History) -> Fit:
    prediction = Prediction(np.full(history.horizon, level), np.full(history.horizon, deviation))
    return Fit(lambda _: prediction, np.full(len(history.values), level), "constant")


def _fit(model: Model, history: History) -> Fit:
    if model.takes_gaps():
        return fit_with_transform(model, history)
    complete = _without_gaps(history)
    fit = fit_with_transform(model, complete)
    if complete is not history:
        reason = fit.fallback or "gaps were filled by straight lines, as the model takes none"
        fit = replace(fit, filled=complete.values, fallback=reason)
    predict = fit.predict
    return replace(fit, predict=lambda later: predict(_without_gaps(later)))


def _without_gaps(history: History) -> History:
    if not np.isnan(history.values).any():
        return history
    return replace(history, values=fill_gaps(history.values, "linear"))


def _roll(fit: Fit, job: SeriesJob) -> SeriesForecast:
    if len(fit.fitted) != job.lengths[0]:
        raise FitError("the fitted values had the wrong length")
    predictions = [_checked_prediction(fit, job.at(job.lengths[0]))]
    for length in job.lengths[1:]:
        history = job.at(length)
        try:
            predictions.append(_checked_prediction(fit, history))
        except Exception as error:  # a later failure must not change an earlier forecast
            stand_in = _first_that_works(SeasonalNaive(), SeriesJob(history, [length]))
            predictions.append(Prediction(stand_in.arrays["mean"], stand_in.arrays["deviation"]))
            fit = replace(fit, fallback=f"seasonal naive at later origins: {_describe(error)}")
    arrays = {
        "mean": np.concatenate([prediction.mean for prediction in predictions]),
        "deviation": np.concatenate([prediction.deviation for prediction in predictions]),
    }
    if any(prediction.quantiles is not None for prediction in predictions):
        arrays["quantiles"] = np.concatenate([_quantiles(prediction) for prediction in predictions])
    arrays["fitted"] = np.where(np.isfinite(fit.fitted), fit.fitted, np.nan)
    if fit.filled is not None and np.isnan(job.history.values).any():
        arrays["filled"] = fit.filled
    criteria = {"loglik": fit.loglik, "aic": fit.aic, "aicc": fit.aicc, "bic": fit.bic}
    numbers = {name: float(value) for name, value in {**criteria, **fit.statistics}.items()}
    description = {"specification": fit.specification, "fallback": fit.fallback, **numbers}
    return SeriesForecast(arrays, description, fit.coefficients)


def _checked_prediction(fit: Fit, history: History) -> Prediction:
    prediction = fit.predict(history)
    for values in (prediction.mean, prediction.deviation, prediction.quantiles):
        if values is not None and len(values) != history.horizon:
            raise FitError("the forecast had the wrong length")
        if values is not None and not np.isfinite(values).all():
            raise FitError("the forecast was not finite")
    # The latest values settle most cases, and spare a long history's scan at every origin.
    size = np.abs(prediction.mean).max() / _RUNAWAY
    if size > 0 and not any(
        (np.abs(past) >= size).any() for past in (history.values[-9:], history.values)
    ):
        raise FitError("the forecast exploded")
    return prediction


def _quantiles(prediction: Prediction) -> FloatArray:
    if prediction.quantiles is None:
        return normal_quantiles(prediction.mean, prediction.deviation)
    return prediction.quantiles
