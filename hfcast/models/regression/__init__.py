"""Linear regression on a trend, cycles, holidays, regressors and lags, through any gaps."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from hfcast.core import limits
from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.public_holidays import Country
from hfcast.core.training import History
from hfcast.features.cycles import Form, checked_form, default_cycles, named_cycles
from hfcast.features.special_days import AnyHoliday, Events
from hfcast.features.terms import Linear, Polynomial
from hfcast.models.model import Fit, FitError, Model
from hfcast.models.regression.collinear_least_squares import Solution, solve
from hfcast.models.regression.design import Design, coefficient_rows, criteria, statistics
from hfcast.models.regression.lags import fill_forward, first_needed_gap, lagged, propagate
from hfcast.models.seasonal_adjustment import too_short_for_season
from hfcast.numerics.filling import fill_gaps

_MOST_CELLS = 200_000_000  # of the design matrix


class Regression(Model):
    """Least squares on a trend, cycles, holidays, regressors and earlier values."""

    libraries: ClassVar[tuple[str, ...]] = ("holidays",)

    type: Literal["regression"] = "regression"
    trend: Literal["none", "linear", "quadratic"] = "linear"
    """The polynomial in time."""
    cycles: dict[str, Form] | None = None
    """The form of each cycle (month, quarter, weekday, hour or a number of periods): dummies,
    harmonics, {harmonics: K}, none, or factors such as [4, 3]."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""
    holidays: Country | None = None
    """The code of a country, such as PL, whose public holidays share one effect."""
    easter_offsets: tuple[Annotated[int, Field(ge=-180, le=180)], ...] = ()
    """More holidays, in days from Western Easter Sunday, such as -1 for Holy Saturday."""
    holiday_dates: tuple[date, ...] = ()
    """More holidays, by date."""
    lags: tuple[Annotated[int, Field(ge=1, le=limits.TIME_GRID_LENGTH)], ...] = Field(
        default=(), max_length=1000
    )
    """The earlier values to regress on, in periods back."""

    @field_validator("trend", mode="before")
    @classmethod
    def _trend_may_be_a_switch(cls, trend: Any) -> Any:
        if isinstance(trend, bool):
            return "linear" if trend else "none"
        return trend

    @field_validator("cycles", mode="before")
    @classmethod
    def _forms_suit_their_cycles(cls, cycles: Any) -> Any:
        if not isinstance(cycles, Mapping):
            return cycles
        return {str(name): checked_form(str(name), form) for name, form in cycles.items()}

    @field_validator("lags")
    @classmethod
    def _lags_ascend(cls, lags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(lags)))

    def takes_gaps(self) -> bool:
        return True

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def fit(self, history: History) -> Fit:
        values, reach = history.values, max(self.lags, default=0)
        if reach >= len(values):
            raise FitError(f"lag {reach} is as long as the history")
        design = _design(self, history)
        matrix = design.matrix(history, reach, len(values))
        lags = lagged(values, self.lags, reach)
        usable = _usable_rows(values[reach:], lags)
        training = matrix[usable]
        training[:, design.first_lag :] = lags[usable]
        moments = [(span, cycle.moments) for cycle, span in design.spans]
        solution = solve(training, values[reach:][usable], moments)

        base, weights = matrix @ solution.estimates, solution.estimates[design.first_lag :]
        filled = fill_forward(_with_start_filled(history, reach), base, self.lags, weights)
        fitted = np.full(len(values), np.nan)
        fitted[reach:] = base + lagged(filled, self.lags, reach) @ weights
        loglik, aic, aicc, bic = criteria(solution)
        return Fit(
            predict=_FittedRegression(design, solution, filled, reach).predict,
            fitted=fitted,
            specification=design.specification,
            loglik=loglik,
            aic=aic,
            aicc=aicc,
            bic=bic,
            fallback=_simplifications(self, design, solution, history),
            filled=filled,
            statistics=statistics(solution),
            coefficients=coefficient_rows(design, solution),
        )


@dataclass(frozen=True)
class _FittedRegression:
    design: Design
    solution: Solution
    filled: FloatArray  # the training values
    reach: int  # the longest lag

    def predict(self, history: History) -> Distribution:
        """Returns the forecast, with the uncertainty of both the noise and the coefficients.

        It reads only as much of the history's end as is needed to fill missing lagged values.
        """
        design, solution, horizon = self.design, self.solution, history.horizon
        lags, weights = design.lags, solution.estimates[design.first_lag :]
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
        return Distribution(path[-horizon:], np.sqrt(variance))

    def _tail(self, history: History, start: int) -> FloatArray:
        """Returns the values from the longest lag before `start` to the end of the horizon.

        Gaps take the estimates made in training. Later gaps and the future are NaN.
        """
        first = start - self.reach
        tail = np.concatenate([history.values[first:], np.full(history.horizon, np.nan)])
        trained = self.filled[first:]
        if len(trained):
            np.copyto(tail[: len(trained)], trained, where=np.isnan(tail[: len(trained)]))
        return tail


def _design(model: Regression, history: History) -> Design:
    design = Design(
        Polynomial(("none", "linear", "quadratic").index(model.trend)),
        default_cycles(history)
        if model.cycles is None
        else named_cycles(model.cycles, history.frequency),
        [
            AnyHoliday(
                model.holidays or history.holidays, model.easter_offsets, model.holiday_dates
            ),
            Events(history.events),
        ],
        [Linear(name) for name in model.regressors],
        model.lags,
    )
    if design.width * max(len(history.times), design.width) > _MOST_CELLS:
        raise FitError(f"{design.width:,} terms are too many for {len(history.values):,} values")
    return design


def _usable_rows(target: FloatArray, lags: FloatArray) -> BoolArray:
    usable = np.isfinite(target) & np.isfinite(lags).all(axis=1)
    if not usable.any():
        raise FitError("the gaps leave no value whose lags are all known")
    return usable


def _with_start_filled(history: History, reach: int) -> FloatArray:
    """Interpolates the gaps among the first values, which have no lags to be estimated from."""
    values = history.values
    if np.isfinite(values[:reach]).all():
        return values
    return np.concatenate([fill_gaps(values, "seasonal", history.period)[:reach], values[reach:]])


def _simplifications(
    model: Regression, design: Design, solution: Solution, history: History
) -> str:
    reasons = []
    if model.cycles is None and history.periods and not design.cycles:
        reasons.append(too_short_for_season(len(history.values), history.period))
    if not solution.identified.all():
        terms = [design.terms[place] for place in np.flatnonzero(~solution.identified)]
        reasons.append(
            f"the data cannot settle the effects of {some_of(terms)}, so the smallest that fit "
            "are used"
        )
    return "; ".join(reasons)
