"""Fits the regression through any gaps, fills them, and forecasts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import some_of
from hfcast.data.preparation.filling import fill_gaps
from hfcast.models.base import Fit, FitError, History, Prediction
from hfcast.models.regression.cycles import default_cycles, named_cycles
from hfcast.models.regression.design import Design
from hfcast.models.regression.lags import fill_forward, first_needed_gap, lagged, propagate
from hfcast.models.regression.least_squares import Solution, solve
from hfcast.models.regression.summary import coefficient_rows, criteria, statistics
from hfcast.models.seasonal_adjustment import too_short_for_season

if TYPE_CHECKING:
    from hfcast.models.regression.model import Regression

_MOST_CELLS = 200_000_000  # of the design matrix


def fit_regression(model: "Regression", history: History) -> Fit:
    values, reach = history.values, max(model.lags, default=0)
    if reach >= len(values):
        raise FitError(f"lag {reach} is as long as the history")
    design = _design(model, history)
    matrix = design.matrix(history, reach, len(values))
    lags = lagged(values, model.lags, reach)
    usable = _usable_rows(values[reach:], lags)
    training = matrix[usable]
    training[:, design.first_lag :] = lags[usable]
    moments = [(span, cycle.moments) for cycle, span in design.spans]
    solution = solve(training, values[reach:][usable], moments)

    base, weights = matrix @ solution.estimates, solution.estimates[design.first_lag :]
    filled = fill_forward(_with_start_filled(history, reach), base, model.lags, weights)
    fitted = np.full(len(values), np.nan)
    fitted[reach:] = base + lagged(filled, model.lags, reach) @ weights
    loglik, aic, aicc, bic = criteria(solution)
    return Fit(
        predict=_Forecaster(design, solution, filled, reach).predict,
        fitted=fitted,
        specification=design.specification,
        loglik=loglik,
        aic=aic,
        aicc=aicc,
        bic=bic,
        fallback=_simplifications(design, solution, history),
        filled=filled,
        statistics=statistics(solution),
        coefficients=coefficient_rows(design, solution),
    )


@dataclass(frozen=True)
class _Forecaster:
    design: Design
    solution: Solution
    filled: FloatArray  # the training values
    reach: int  # the longest lag

    def predict(self, history: History) -> Prediction:
        """Reads only the end of the history, back to where the lags meet no gap."""
        design, solution, horizon = self.design, self.solution, history.horizon
        lags, weights = design.model.lags, solution.estimates[design.first_lag :]
        start = first_needed_gap(history.values, self.reach, len(self.filled))
        matrix = design.matrix(history, start, len(history.times))
        path = fill_forward(self._tail(history, start), matrix @ solution.estimates, lags, weights)

        # How the forecasts answer to each coefficient, and to the first step's error.
        slopes = matrix[-horizon:]
        slopes[:, design.first_lag :] = lagged(path, lags, len(path) - horizon)
        shock = np.zeros(horizon)
        shock[0] = 1
        variance = solution.variance * (propagate(shock, lags, weights) ** 2).cumsum()
        variance += ((propagate(slopes, lags, weights) @ solution.root) ** 2).sum(axis=1)
        return Prediction(path[-horizon:], np.sqrt(variance))

    def _tail(self, history: History, start: int) -> FloatArray:
        """The values from one reach before `start` to the horizon, NaN where still to be filled."""
        first = start - self.reach
        tail = np.concatenate([history.values[first:], np.full(history.horizon, np.nan)])
        trained = self.filled[first:]
        if len(trained):
            np.copyto(tail[: len(trained)], trained, where=np.isnan(tail[: len(trained)]))
        return tail


def _design(model: "Regression", history: History) -> Design:
    if model.cycles is None:
        design = Design(model, default_cycles(history))
    else:
        design = Design(model, named_cycles(model.cycles, history.frequency))
    if design.width * max(len(history.times), design.width) > _MOST_CELLS:
        raise FitError(f"{design.width:,} terms are too many for {len(history.values):,} values")
    return design


def _usable_rows(target: FloatArray, lags: FloatArray) -> BoolArray:
    usable = np.isfinite(target) & np.isfinite(lags).all(axis=1)
    if not usable.any():
        raise FitError("the gaps leave no value whose lags are all known")
    return usable


def _with_start_filled(history: History, reach: int) -> FloatArray:
    """The first values have no lags to be estimated from, so their gaps are interpolated."""
    values = history.values
    if np.isfinite(values[:reach]).all():
        return values
    return np.concatenate([fill_gaps(values, "seasonal", history.period)[:reach], values[reach:]])


def _simplifications(design: Design, solution: Solution, history: History) -> str:
    reasons = []
    if design.model.cycles is None and history.periods and not design.cycles:
        reasons.append(too_short_for_season(len(history.values), history.period))
    if not solution.identified.all():
        terms = [design.terms[place] for place in np.flatnonzero(~solution.identified)]
        reasons.append(f"the data cannot settle {some_of(terms)}, so the least effects are used")
    return "; ".join(reasons)
