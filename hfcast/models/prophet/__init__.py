"""Prophet: a trend with changepoints, Fourier seasons, holidays and regressors."""

from datetime import date
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.core.panel import YEAR
from hfcast.core.public_holidays import Country
from hfcast.core.training import History
from hfcast.features.special_days import EachHoliday, Events
from hfcast.features.terms import Linear, Term, Waves, step_in_days
from hfcast.models.model import Fit, FitError, Model
from hfcast.models.prophet.posterior import Posterior, Trend, prophet_matrix
from hfcast.models.seasonal_adjustment import too_short_for_season

Mode = Literal["additive", "multiplicative"]
_FEWEST_VALUES = 4
_USUAL_ORDERS = {1.0: 4, 7.0: 3, YEAR: 10}  # Prophet's own, by the cycle's length in days
_PASSED_ON = {"growth", "n_changepoints", "changepoint_range", "changepoint_prior_scale", "scaling"}


class Prophet(Model):
    """Taylor and Letham's model, fitted by the prophet package."""

    libraries: ClassVar[tuple[str, ...]] = ("prophet", "cmdstanpy", "holidays")

    type: Literal["prophet"] = "prophet"
    growth: Literal["linear", "logistic", "flat"] = "linear"
    """The shape of the trend between changepoints."""
    cap: float | None = None
    """The level at which logistic growth saturates, in the units that the model is fitted in."""
    floor: float | None = None
    """The lower bound of logistic growth, which is 0 by default."""
    changepoints: tuple[date, ...] | None = None
    """The dates on which the trend may bend, in place of evenly spaced ones."""
    n_changepoints: int = Field(default=25, ge=0, le=1000)
    """How many evenly spaced changepoints the trend may use."""
    changepoint_range: float = Field(default=0.8, gt=0, le=1)
    """The share of the history, from its start, that holds the changepoints."""
    changepoint_prior_scale: float = Field(default=0.05, gt=0)
    """How freely the trend bends."""
    seasonality_mode: Mode = "additive"
    """Whether seasons and regressors add to the trend or scale it."""
    seasonality_prior_scale: float = Field(default=10.0, gt=0)
    """How large the seasonal terms may be."""
    fourier_order: int | None = Field(default=None, ge=0, le=200)
    """The harmonics of each cycle, up to half its period, in place of Prophet's defaults."""
    holidays: Country | None = None
    """The code of a country, such as PL, each of whose public holidays gets an effect."""
    holidays_mode: Mode | None = None
    """Whether holidays add to the trend or scale it, if not as the seasons do."""
    holidays_prior_scale: float = Field(default=10.0, gt=0)
    """How large the effects of holidays and regressors may be."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""
    scaling: Literal["absmax", "minmax"] = "absmax"
    """How Prophet brings the series to unit size."""
    algorithm: Literal["lbfgs", "newton"] = "lbfgs"
    """Stan's optimiser, of which Newton's is several times slower."""

    @model_validator(mode="after")
    def _bounds_go_with_logistic_growth(self) -> Self:
        if self.growth != "logistic":
            if self.cap is not None or self.floor is not None:
                raise ValueError("cap and floor apply only with growth: logistic")
        elif self.cap is None:
            raise ValueError("growth: logistic needs cap, the level at which the series saturates")
        elif self.cap <= (self.floor or 0):
            raise ValueError(f"cap must be above the floor, which is {self.floor or 0:g}")
        return self

    def takes_gaps(self) -> bool:
        return True

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def fit(self, history: History) -> Fit:
        length = len(history.values)
        seen = np.isfinite(history.values)
        if seen.sum() < _FEWEST_VALUES:
            raise FitError(f"Prophet needs at least {_FEWEST_VALUES} values")
        seasons = _seasons(history, self.fourier_order)
        country = self.holidays or history.holidays
        terms: list[Term] = [
            *seasons,
            *([EachHoliday.seen_in(history, country)] if country else []),
            Events(history.events),
            *(
                _standardised(name, history.regressors[name][:length][seen])
                for name in self.regressors
            ),
        ]
        estimates = _estimate(self, history, terms, seen)
        fitted = estimates.at(history, 0, length).mean
        seasonless = history.periods and self.fourier_order != 0 and not seasons
        return Fit(
            predict=estimates.predict,
            fitted=fitted,
            specification=_specification(self, seasons, history),
            fallback=too_short_for_season(length, history.period) if seasonless else "",
            filled=np.where(seen, history.values, fitted),
        )


def _estimate(model: Prophet, history: History, terms: list[Term], seen: BoolArray) -> Posterior:
    from hfcast.models.prophet.engine import Engine

    times, values = history.times[: len(seen)][seen], history.values[seen]
    unit = float(np.abs(values).max()) or 1.0
    matrix = prophet_matrix(terms, history, 0, len(seen))[seen]
    prior_scales, multiplicative = _priors(model, terms)
    engine: Any = Engine(
        **model.model_dump(include=_PASSED_ON), changepoints=_changepoints(model, times)
    )
    try:
        engine.estimate(
            _table(model, times, values, unit),
            matrix,
            prior_scales,
            multiplicative,
            "LBFGS" if model.algorithm == "lbfgs" else "Newton",
        )
    except RuntimeError as error:
        # Stan's own text is a command line with temporary paths.
        raise FitError("Prophet's optimiser did not converge") from error
    found = {name: np.ravel(value) for name, value in engine.params.items()}
    floor, scale = unit * float(engine.history["floor"].iloc[0]), unit * engine.y_scale
    trend = Trend(
        model.growth,
        rate=found["k"][0],
        offset=found["m"][0],
        changepoints=engine.changepoints_t,
        changes=found["delta"],
        capacity=((model.cap or 0) - floor) / scale,
        step=1 / np.ptp(np.flatnonzero(seen)),
    )
    return Posterior(
        terms,
        trend,
        additive=found["beta"] * ~multiplicative,
        multiplicative=found["beta"] * multiplicative,
        noise=found["sigma_obs"][0],
        start=times[0],
        span=times[-1] - times[0],
        floor=floor,
        scale=scale,
    )


def _table(model: Prophet, times: TimeArray, values: FloatArray, unit: float) -> dict[str, Any]:
    """Returns Prophet's input, scaled and rounded so that the data's unit cannot matter.

    The optimiser would magnify a change in the last bit.
    """
    given = {"y": values, "cap": model.cap, "floor": model.floor}
    scaled = {
        name: np.round(value / unit, 11) for name, value in given.items() if value is not None
    }
    return {"ds": times, **scaled}


def _changepoints(model: Prophet, times: TimeArray) -> list[np.datetime64] | None:
    """The user's changepoints that lie within this training window."""
    if model.changepoints is None:
        return None
    days = np.unique(np.array(model.changepoints, dtype="datetime64[s]"))
    return list(days[(times[0] <= days) & (days <= times[-1])])


def _seasons(history: History, order: int | None) -> list[Waves]:
    step = step_in_days(history)
    periods = {_nearest_usual(period * step): period for period in history.periods}
    if step < 2:
        periods.setdefault(YEAR, YEAR / step)
    seasons = []
    for days, period in periods.items():
        wanted = _USUAL_ORDERS.get(days, 10) if order is None else order
        if wanted and period >= 2 and len(history.values) >= int(2 * period):
            seasons.append(Waves(days, min(wanted, int(period / 2))))
    return seasons


def _nearest_usual(days: float) -> float:
    return next((usual for usual in _USUAL_ORDERS if abs(days / usual - 1) < 0.005), days)


def _standardised(name: str, values: FloatArray) -> Linear:
    """Standardises a regressor as Prophet does, which leaves an indicator as it is."""
    if values.min() == values.max():
        return Linear(name, float(values[0]), np.inf)
    if np.isin(values, (0, 1)).all():
        return Linear(name)
    return Linear(name, float(values.mean()), float(values.std(ddof=1)))


def _priors(model: Prophet, terms: list[Term]) -> tuple[list[float], BoolArray]:
    """Each column's prior scale, and whether it multiplies the trend."""
    kinds = [type(term) for term in terms for _ in term.names] or [Linear]
    scales: dict[type, float] = {Waves: model.seasonality_prior_scale}
    modes = dict.fromkeys([EachHoliday, Events], model.holidays_mode or model.seasonality_mode)
    return (
        [scales.get(kind, model.holidays_prior_scale) for kind in kinds],
        np.array([modes.get(kind, model.seasonality_mode) == "multiplicative" for kind in kinds]),
    )


def _specification(model: Prophet, seasons: list[Waves], history: History) -> str:
    parts = [f"{model.growth} trend"]
    parts += [
        f"{model.seasonality_mode} {season.days:g}-day season of order {season.order}"
        for season in seasons
    ]
    if country := model.holidays or history.holidays:
        parts.append(f"holidays {country}")
    parts += [event.name for event in history.events]
    return f"Prophet({', '.join([*parts, *model.regressors])})"
