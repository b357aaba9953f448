"""Fits a global model once, and hands each series its part to be checked as a local fit is."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hfcast.core.averaging import mixture
from hfcast.core.distribution import Distribution
from hfcast.core.process_state import ignored_warnings
from hfcast.core.training import History, TrainingSet
from hfcast.models.failures import refusal
from hfcast.models.fitting import (
    GAPS_FILLED,
    SeriesResult,
    first_that_works,
)
from hfcast.models.model import Fit, FitError, GlobalModel, Model
from hfcast.models.transform import Transform, choose_transform
from hfcast.numerics.filling import fill_gaps


def forecast_together(model: GlobalModel, training: TrainingSet) -> list[SeriesResult]:
    """Fits a global model once, and returns a result for each series that is open at the origin.

    The time taken is split equally among the results.
    """
    started, training = time.perf_counter(), training.with_estimates()
    with ignored_warnings, np.errstate(all="ignore"):
        try:
            fit_row = _fit_global(model, training)
        except Exception as error:  # every series then falls back, for this reason
            fit_row = partial(_fail, refusal(model, error))
        plain = training.with_regressors([])  # the outlooks have been mixed already
        results = [
            first_that_works(model, partial(fit_row, row), plain.histories(row)).fitted_since(
                training.fitted_length
            )
            for row in np.flatnonzero(~training.idle).tolist()
        ]
    seconds = (time.perf_counter() - started) / len(results)
    return [result._replace(seconds=seconds) for result in results]


def _fit_global(model: GlobalModel, training: TrainingSet) -> Callable[[int, History], Fit]:
    """Fits and forecasts all series at once, and returns a function that gives one row's fit."""
    choices = [
        choose_transform(model, training.history(row)) for row in range(len(training.values))
    ]
    prepare = partial(_transformed_and_filled, model, [transform for transform, _ in choices])
    shared, ahead, refused = model.fit_all(prepare(training.at(0))), {}, {}
    for origin, length in enumerate(training.lengths):
        outlooks = (training.at(origin, each) for each in range(training.outlook_count))
        try:
            ahead[length] = mixture([shared.predict(prepare(each)) for each in outlooks])
        except Exception as error:  # a later failure costs the series that origin alone
            if not origin:
                raise
            refused[length] = refusal(model, error)

    def predict_row(row: int, later: History) -> Distribution:
        if (end := training.starts[row] + len(later.values)) not in ahead:
            _fail(
                refused.get(
                    end, FitError("the model could not forecast from this date without a refit")
                )
            )
        return ahead[end][row]

    def fit_row(row: int, history: History) -> Fit:
        start, (transform, reason) = int(training.starts[row]), choices[row]
        if not model.takes_gaps() and np.isnan(history.values).any():
            reason = reason or GAPS_FILLED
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
    if not any(transforms) and (model.takes_gaps() or not np.isnan(training.values).any()):
        return training
    values = training.values.copy()
    for row, (start, transform) in enumerate(zip(training.starts, transforms, strict=True)):
        own = values[row, start:]
        if transform is not None:
            own[:] = transform.forward(np.where(own > 0, own, np.nan))
        if not model.takes_gaps() and np.isnan(own).any():
            own[:] = 0 if np.isnan(own).all() else fill_gaps(own, "linear")
    values.flags.writeable = False
    return replace(training, values=values)


def _fail(refused: FitError, *_: object) -> Fit:
    raise type(refused)(*refused.args)  # a new one, or its traceback would grow with each series
