"""Fits a model to one series, checks its forecasts, and falls back to a simpler one if need be."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.averaging import mixture
from hfcast.core.distribution import (
    PROBABILITIES,
    Distribution,
    as_arrays,
    from_arrays,
    join_distributions,
)
from hfcast.core.process_state import ignored_warnings
from hfcast.core.training import History, TrainingSet
from hfcast.models.explosion import outruns_any_trend
from hfcast.models.failures import UnexplainedError, refusal
from hfcast.models.model import Explanation, Fit, FitError, Model
from hfcast.models.simple import Mean, Naive, SeasonalNaive
from hfcast.models.transform import fit_with_transform
from hfcast.numerics.filling import fill_gaps

Histories: TypeAlias = Sequence[Sequence[History]]  # by origin, and by outlook for the regressors

_FALLBACKS = [(model, model.fit) for model in (SeasonalNaive(), Naive(), Mean())]
GAPS_FILLED = "gaps were filled by straight lines, as the model cannot skip them"
NO_CRITERIA = dict.fromkeys(("loglik", "aic", "aicc", "bic"), np.nan)


class SeriesResult(NamedTuple):
    """One series' finished fit as plain data, which can cross processes and be cached."""

    arrays: dict[str, FloatArray]  # the fields of a `Distribution`, `fitted`, and perhaps `filled`
    description: dict[str, Any]  # its row of fits.csv
    coefficients: list[dict[str, str | float]]
    seconds: float = np.nan  # NaN when it came from the cache
    is_repeatable: bool = True  # False after a failure that the data may not have caused
    explanation: Explanation | None = None

    @property
    def distribution(self) -> Distribution:
        return from_arrays(self.arrays)

    def fitted_since(self, count: int) -> "SeriesResult":
        """Returns the result with only so many of the latest fitted values."""
        if len(fitted := self.arrays["fitted"]) <= count:
            return self
        return self._replace(arrays=self.arrays | {"fitted": fitted[-count:].copy()})


def forecast_series(model: Model, histories: Histories, horizon: int | None = None) -> SeriesResult:
    """Fits a local model at the first origin, and forecasts from each."""
    started = time.perf_counter()
    with ignored_warnings, np.errstate(all="ignore"):
        result = first_that_works(model, partial(_fit_local, model), histories)
    if horizon and any(outlooks[0].horizon > horizon for outlooks in histories):
        result = _from_the_origin(result, histories, horizon)
    return result._replace(seconds=time.perf_counter() - started)


def is_ordinary(batch: TrainingSet) -> BoolArray:
    """Marks the series that are not constant, and whose data reaches every origin.

    `forecast_series` gives the other series special handling.
    """
    values = batch.own_values()
    varies = np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)
    return varies & ~batch.lateness.any(axis=1)


def _from_the_origin(result: SeriesResult, histories: Histories, horizon: int) -> SeriesResult:
    """Drops the forecast steps up to the origin, for a series whose data ends before it.

    Such a series is forecast from its last value, so it has extra steps at the start.
    """
    steps = [outlooks[0].horizon for outlooks in histories]
    kept = np.concatenate([np.arange(count) >= count - horizon for count in steps])
    late = np.full(steps[0] - horizon, np.nan)
    arrays = {
        name: np.append(array, late) if name in ("fitted", "filled") else array[kept]
        for name, array in result.arrays.items()
    }
    return result._replace(arrays=arrays)


def first_that_works(
    model: Model, fit_model: Callable[[History], Fit], histories: Histories
) -> SeriesResult:
    history = histories[0][0]
    known = history.values[~np.isnan(history.values)]
    if len(known) > 1 and known.min() == known.max():
        return _level_result(_level_fit(known[0], 0.0, history), histories)
    reason, is_repeatable = "", True
    for candidate, fit_candidate in ((model, fit_model), *_FALLBACKS) if len(known) > 1 else ():
        try:
            fit = fit_candidate(history)
            fit = replace(fit, fallback=reason) if reason else fit
            return _roll_forward(candidate, fit, histories, is_repeatable)
        except Exception as error:
            refused = refusal(candidate, error)
            reason = reason or str(refused)
            is_repeatable &= not isinstance(refused, UnexplainedError)
    # With one value nothing is known of the spread, so it is taken to be as large as the value.
    level = known[-1] if len(known) else 0.0
    fit = _level_fit(level, abs(level), history)
    fit = replace(fit, fitted=fit.fitted * np.nan, fallback=reason or "fewer than 2 values")
    return _level_result(fit, histories)._replace(is_repeatable=is_repeatable)


def _fit_local(model: Model, history: History) -> Fit:
    if model.takes_gaps():
        return fit_with_transform(model, history, model.fit)
    complete = _without_gaps(history)
    fit = fit_with_transform(model, complete, model.fit)
    if complete is not history:
        fit = replace(fit, filled=complete.values, fallback=fit.fallback or GAPS_FILLED)
    return replace(fit, predict=lambda later: fit.predict(_without_gaps(later)))


def _without_gaps(history: History) -> History:
    if not np.isnan(history.values).any():
        return history
    return replace(history, values=fill_gaps(history.values, "linear"))


def _roll_forward(
    model: Model, fit: Fit, histories: Histories, is_repeatable: bool = True
) -> SeriesResult:
    if len(fit.fitted) != len(histories[0][0].values):
        raise FitError("the fitted values had the wrong length")
    outlooks = [_checked(fit.predict(history), history) for history in histories[0]]
    predictions = [mixture(outlooks)]
    for later in histories[1:]:
        try:
            predictions.append(mixture([_checked(fit.predict(each), each) for each in later]))
        except Exception as error:  # a later failure must not change an earlier forecast
            refused = refusal(model, error)
            predictions.append(first_that_works(*_FALLBACKS[0], [later]).distribution)
            fit = replace(fit, fallback=f"seasonal naive in later tests: {refused}")
            is_repeatable &= not isinstance(refused, UnexplainedError)
    joined = join_distributions(predictions, np.concatenate) if histories[1:] else predictions[0]
    arrays = {
        **{name: np.array(values, dtype=float) for name, values in as_arrays(joined).items()},
        "special_days": fit.special_days
        and np.concatenate([fit.special_days(each[0]) for each in histories]),
        # A rolled fit only serves to learn weights and widths, so it needs no departures.
        "departures": None if histories[1:] else _departures(outlooks),
        "fitted": np.where(np.isfinite(fit.fitted), fit.fitted, np.nan),
        "filled": fit.filled
        if fit.filled is not None and np.isnan(histories[-1][0].values).any()
        else None,
    }
    criteria = {"loglik": fit.loglik, "aic": fit.aic, "aicc": fit.aicc, "bic": fit.bic}
    numbers = {name: float(value) for name, value in {**criteria, **fit.statistics}.items()}
    description = {"specification": fit.specification, "fallback": fit.fallback, **numbers}
    present = {name: array for name, array in arrays.items() if array is not None}
    explanation = (
        fit.explain(histories[0]) if fit.explain and histories[0][0].is_explained else None
    )
    return SeriesResult(present, description, fit.coefficients, np.nan, is_repeatable, explanation)


def _departures(outlooks: Sequence[Distribution]) -> FloatArray | None:
    """Returns how far each guess at the regressors moves the mean, as (step, guess), or None."""
    means = np.column_stack([each.mean for each in outlooks])
    return means - means.mean(axis=1, keepdims=True) if outlooks[1:] else None


def _checked(prediction: Distribution, history: History) -> Distribution:
    steps = (history.horizon,)
    parts: list[tuple[FloatArray, tuple[int, ...]]] = [
        (prediction.mean, steps),
        (prediction.deviation, steps),
    ]
    if prediction.quantiles is not None:
        parts.append((prediction.quantiles, (*steps, len(PROBABILITIES))))
    for values, shape in parts:
        if np.shape(values) != shape:
            raise FitError(f"the forecast had the shape {np.shape(values)}, not {shape}")
        if not np.isfinite(values).all():
            raise FitError("the forecast was not finite")
    if np.minimum.reduce(prediction.deviation) < 0:
        raise FitError("the forecast had a negative deviation")
    if outruns_any_trend(np.asarray(prediction.mean), history.values):
        raise FitError("the forecast exploded, far beyond the history")
    return prediction if prediction.quantiles is None else _as_count_if_whole(prediction, history)


def _as_count_if_whole(prediction: Distribution, history: History) -> Distribution:
    """Marks the prediction as a count, if its quantiles and the history are all whole numbers."""
    known = history.values[~np.isnan(history.values)]
    is_whole = all((each == each.round()).all() for each in (known, prediction.quantile_grid()))
    return replace(prediction, discrete=True) if is_whole else prediction


def _level_fit(level: float, deviation: float, history: History) -> Fit:
    ahead = Distribution(np.full(history.horizon, level), np.full(history.horizon, deviation))
    return Fit(lambda _: ahead, np.full(len(history.values), level), "constant")


def _level_result(fit: Fit, histories: Histories) -> SeriesResult:
    return _roll_forward(Mean(), fit, histories)
