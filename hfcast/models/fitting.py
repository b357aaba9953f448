"""Fits a local or a global model, and falls back to a simpler one for a series that it fails."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import PROBABILITIES, Distribution, join_distributions
from hfcast.core.training import History, TrainingSet
from hfcast.data.cleaning.filling import fill_gaps
from hfcast.models.explosion import outruns_any_trend
from hfcast.models.model import Fit, FitError, GlobalModel, Model
from hfcast.models.simple import Mean, Naive, SeasonalNaive
from hfcast.models.transform import Transform, choose_transform, fit_with_transform

_FALLBACKS = (SeasonalNaive().fit, Naive().fit, Mean().fit)
_GAPS_FILLED = "gaps were filled by straight lines, as the model takes none"


class SeriesResult(NamedTuple):
    """One series' finished fit as plain data, which can cross processes and be cached."""

    arrays: dict[str, FloatArray]  # the fields of a `Distribution`, `fitted`, and perhaps `filled`
    description: dict[str, Any]  # its row of fits.csv
    coefficients: list[dict[str, str | float]]
    seconds: float = np.nan  # NaN when it came from the cache

    @property
    def distribution(self) -> Distribution:
        arrays = self.arrays
        nonnegative = "nonnegative" in arrays and arrays["nonnegative"] != 0
        return Distribution(
            arrays["mean"], arrays["deviation"], arrays.get("quantiles"), nonnegative
        )


def forecast_series(model: Model, histories: Sequence[History]) -> SeriesResult:
    """Fits a local model to the first history, and forecasts from the end of each."""
    started = time.perf_counter()
    with _quietly():
        result = _first_that_works(partial(_fit_local, model), histories)
    return result._replace(seconds=time.perf_counter() - started)


def forecast_together(model: GlobalModel, training: TrainingSet) -> list[SeriesResult]:
    """Fits a global model once. Its time is shared equally among the series."""
    started = time.perf_counter()
    with _quietly():
        try:
            fit_row = _fit_global(model, training)
        except MemoryError:
            raise
        except Exception as error:  # every series then falls back, for this reason
            fit_row = partial(_fail, _describe(error))
        results = [
            forecast_zero(training.histories(row))
            if is_idle
            else _first_that_works(partial(fit_row, row), training.histories(row))
            for row, is_idle in enumerate(training.idle)
        ]
    seconds = (time.perf_counter() - started) / len(results)
    return [result._replace(seconds=seconds) for result in results]


def forecast_zero(histories: Sequence[History]) -> SeriesResult:
    """For a series that has closed, or has not yet started."""
    first = histories[0]
    fit = replace(
        _level_fit(0.0, 0.0, first),
        fitted=first.values,
        specification="zero (no current data)",
        fallback="" if len(first.values) else "the series has not started",
    )
    return _roll_forward(fit, histories)._replace(seconds=0.0)


def _first_that_works(
    fit_model: Callable[[History], Fit], histories: Sequence[History]
) -> SeriesResult:
    history = histories[0]
    known = history.values[~np.isnan(history.values)]
    if len(known) > 1 and known.min() == known.max():
        return _roll_forward(_level_fit(known[0], 0.0, history), histories)
    reason = ""
    for candidate in (fit_model, *_FALLBACKS) if len(known) > 1 else ():
        try:
            fit = candidate(history)
            return _roll_forward(replace(fit, fallback=reason or fit.fallback), histories)
        except MemoryError:
            raise
        except Exception as error:  # any library's failure must cost this series alone
            reason = reason or _describe(error)
    # With one value nothing is known of the spread, so it is taken to be as large as the value.
    level = known[-1] if len(known) else 0.0
    fit = _level_fit(level, abs(level), history)
    reason = reason or "fewer than 2 values"
    return _roll_forward(replace(fit, fitted=fit.fitted * np.nan, fallback=reason), histories)


def _fit_local(model: Model, history: History) -> Fit:
    if model.takes_gaps():
        return fit_with_transform(model, history, model.fit)
    complete = _without_gaps(history)
    fit = fit_with_transform(model, complete, model.fit)
    if complete is not history:
        fit = replace(fit, filled=complete.values, fallback=fit.fallback or _GAPS_FILLED)
    return replace(fit, predict=lambda later: fit.predict(_without_gaps(later)))


def _without_gaps(history: History) -> History:
    if not np.isnan(history.values).any():
        return history
    return replace(history, values=fill_gaps(history.values, "linear"))


def _fit_global(model: GlobalModel, training: TrainingSet) -> Callable[[int, History], Fit]:
    """Does all the work, and returns a function that gives each series its part as a fit."""
    first = training.at(training.lengths[0])
    choices = [choose_transform(model, first.history(row)) for row in range(len(first.values))]
    prepare = partial(_transformed_and_filled, model, [transform for transform, _ in choices])
    prepared = prepare(first)
    shared = model.fit_all(prepared)
    ahead = {training.lengths[0]: shared.predict(prepared)}
    for end in training.lengths[1:]:
        with suppress(Exception):  # the series then fall back at that origin alone
            ahead[end] = shared.predict(prepare(training.at(end)))

    def predict_row(row: int, later: History) -> Distribution:
        if (end := training.starts[row] + len(later.values)) not in ahead:
            raise FitError("the model could not be rolled this far")
        return ahead[end][row]

    def fit_row(row: int, history: History) -> Fit:
        start, (transform, reason) = int(training.starts[row]), choices[row]
        if not model.takes_gaps() and np.isnan(history.values).any():
            reason = reason or _GAPS_FILLED
        fit = replace(
            shared,
            predict=partial(predict_row, row),
            fitted=shared.fitted[row, start:],
            filled=None,
            fallback=reason or shared.fallback,
        )
        return transform.undo(fit, history) if transform else fit

    return fit_row


def _transformed_and_filled(
    model: Model, transforms: Sequence[Transform | None], training: TrainingSet
) -> TrainingSet:
    values = training.values.copy()
    for row, (start, transform) in enumerate(zip(training.starts, transforms, strict=True)):
        own = values[row, start:]
        if transform is not None:
            own[:] = transform.forward(np.where(own > 0, own, np.nan))
        if not model.takes_gaps() and np.isnan(own).any():
            own[:] = 0 if np.isnan(own).all() else fill_gaps(own, "linear")
    values.flags.writeable = False
    return replace(training, values=values)


def _roll_forward(fit: Fit, histories: Sequence[History]) -> SeriesResult:
    if len(fit.fitted) != len(histories[0].values):
        raise FitError("the fitted values had the wrong length")
    predictions = [_checked_prediction(fit, histories[0])]
    for history in histories[1:]:
        try:
            predictions.append(_checked_prediction(fit, history))
        except Exception as error:  # a later failure must not change an earlier forecast
            predictions.append(_first_that_works(_FALLBACKS[0], [history]).distribution)
            fit = replace(fit, fallback=f"seasonal naive at later origins: {_describe(error)}")
    joined = join_distributions(predictions, np.concatenate)
    arrays = {
        "mean": joined.mean,
        "deviation": joined.deviation,
        "quantiles": joined.quantiles,
        "nonnegative": None
        if joined.nonnegative is False
        else joined.nonnegative_cells.astype(float),
        "fitted": np.where(np.isfinite(fit.fitted), fit.fitted, np.nan),
        "filled": fit.filled if np.isnan(histories[-1].values).any() else None,
    }
    criteria = {"loglik": fit.loglik, "aic": fit.aic, "aicc": fit.aicc, "bic": fit.bic}
    numbers = {name: float(value) for name, value in {**criteria, **fit.statistics}.items()}
    description = {"specification": fit.specification, "fallback": fit.fallback, **numbers}
    present = {name: array for name, array in arrays.items() if array is not None}
    return SeriesResult(present, description, fit.coefficients)


def _checked_prediction(fit: Fit, history: History) -> Distribution:
    prediction = fit.predict(history)
    steps = (history.horizon,)
    parts = [(prediction.mean, steps), (prediction.deviation, steps)]
    if prediction.quantiles is not None:
        parts.append((prediction.quantiles, (*steps, len(PROBABILITIES))))
    for values, shape in parts:
        if np.shape(values) != shape:
            raise FitError(f"the forecast had the shape {np.shape(values)}, not {shape}")
        if not np.isfinite(values).all():
            raise FitError("the forecast was not finite")
    if np.min(prediction.deviation) < 0:
        raise FitError("the forecast had a negative deviation")
    if outruns_any_trend(np.asarray(prediction.mean), history.values):
        raise FitError("the forecast exploded")
    return prediction


def _level_fit(level: float, deviation: float, history: History) -> Fit:
    ahead = Distribution(np.full(history.horizon, level), np.full(history.horizon, deviation))
    return Fit(lambda _: ahead, np.full(len(history.values), level), "constant")


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def _fail(reason: str, *_: object) -> Fit:
    raise FitError(reason)


def _describe(error: Exception) -> str:
    text = " ".join(str(error).split())[:200]
    return text if isinstance(error, FitError) else f"{type(error).__name__}: {text}"
