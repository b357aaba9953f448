"""Fits Prophet, and forecasts from its estimates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.models.base import Fit, FitError, History, Prediction
from hfcast.models.prophet.engine import Engine
from hfcast.models.prophet.features import Features, choose_features
from hfcast.models.seasonal_adjustment import too_short_for_season

if TYPE_CHECKING:
    from hfcast.models.prophet.model import Prophet

_FEWEST_VALUES = 4
_PASSED_ON = {"growth", "n_changepoints", "changepoint_range", "changepoint_prior_scale", "scaling"}


def fit_prophet(model: "Prophet", history: History) -> Fit:
    length = len(history.values)
    seen = np.isfinite(history.values)
    if seen.sum() < _FEWEST_VALUES:
        raise FitError(f"Prophet needs at least {_FEWEST_VALUES} values")
    features = choose_features(model, history)
    estimates = _estimate(model, history, features, seen)
    fitted = estimates.at(history, slice(length)).mean
    seasonless = history.periods and model.fourier_order != 0 and not features.seasons
    return Fit(
        predict=estimates.predict,
        fitted=fitted,
        specification=_specification(model, features),
        fallback=too_short_for_season(length, history.period) if seasonless else "",
        filled=np.where(seen, history.values, fitted),
    )


@dataclass(frozen=True)
class _Trend:
    """On Prophet's scales, where the training data spans times 0 to 1 and has unit size."""

    growth: str
    rate: float
    offset: float
    changepoints: FloatArray
    changes: FloatArray
    capacity: float
    step: float

    def level(self, time: FloatArray) -> FloatArray:
        if self.growth == "flat":
            return np.full(len(time), self.offset)
        bends = np.maximum(time[:, None] - self.changepoints, 0) @ self.changes
        if self.growth == "linear":
            return self.offset + self.rate * time + bends
        return self.capacity * (1 + np.tanh((self.rate * (time - self.offset) + bends) / 2)) / 2

    def deviation(self, time: FloatArray, level: FloatArray) -> FloatArray:
        """The exact form of what Prophet simulates: slope changes as common and large as before."""
        if self.growth == "flat":
            return np.zeros(len(time))
        steps = np.maximum(np.round((time - 1) / self.step), 0)
        chance = min(len(self.changes) * self.step, 1)
        change_variance = chance * 2 * np.abs(self.changes).mean() ** 2  # of a Laplace draw
        deviation = self.step * np.sqrt(change_variance * steps * (4 * steps**2 - 1) / 12)
        if self.growth == "linear":
            return deviation
        return deviation * level * (1 - level / self.capacity)


@dataclass(frozen=True)
class _Estimates:
    features: Features
    trend: _Trend
    additive: FloatArray  # (term,) zero where a term is multiplicative
    multiplicative: FloatArray  # (term,)
    noise: float
    start: np.datetime64
    span: np.timedelta64
    floor: float
    scale: float

    def predict(self, history: History) -> Prediction:
        return self.at(history, slice(len(history.values), None))

    def at(self, history: History, rows: slice) -> Prediction:
        time = (history.times[rows] - self.start) / self.span
        level = self.trend.level(time)
        matrix = self.features.matrix(history, rows)
        factor = 1 + matrix @ self.multiplicative
        mean = (self.floor + self.scale * level) * factor + self.scale * (matrix @ self.additive)
        deviation = np.hypot(self.trend.deviation(time, level) * factor, self.noise)
        return Prediction(mean, self.scale * deviation)


def _estimate(
    model: "Prophet", history: History, features: Features, seen: BoolArray
) -> _Estimates:
    times, values = history.times[: len(seen)][seen], history.values[seen]
    unit = float(np.abs(values).max()) or 1.0
    matrix = features.matrix(history, slice(len(seen)))[seen]
    prior_scales, multiplicative = _priors(model, features, matrix.shape[1])
    engine: Any = Engine(
        **model.model_dump(include=_PASSED_ON), changepoints=_changepoints(model, times)
    )
    try:
        engine.estimate(
            _frame(model, times, values, unit),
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
    trend = _Trend(
        model.growth,
        rate=found["k"][0],
        offset=found["m"][0],
        changepoints=engine.changepoints_t,
        changes=found["delta"],
        capacity=((model.cap or 0) - floor) / scale,
        step=1 / np.ptp(np.flatnonzero(seen)),
    )
    return _Estimates(
        features,
        trend,
        additive=found["beta"] * ~multiplicative,
        multiplicative=found["beta"] * multiplicative,
        noise=found["sigma_obs"][0],
        start=times[0],
        span=times[-1] - times[0],
        floor=floor,
        scale=scale,
    )


def _frame(model: "Prophet", times: TimeArray, values: FloatArray, unit: float) -> pd.DataFrame:
    """The optimiser magnifies a change in the last bit, so rounding makes the units irrelevant."""
    given = {"y": values, "cap": model.cap, "floor": model.floor}
    scaled = {
        name: np.round(value / unit, 11) for name, value in given.items() if value is not None
    }
    return pd.DataFrame({"ds": times, **scaled})


def _changepoints(model: "Prophet", times: TimeArray) -> list[np.datetime64] | None:
    """The user's changepoints that lie within this training window."""
    if model.changepoints is None:
        return None
    days = np.unique(np.array(model.changepoints, dtype="datetime64[s]"))
    return list(days[(times[0] <= days) & (days <= times[-1])])


def _priors(model: "Prophet", features: Features, terms: int) -> tuple[list[float], BoolArray]:
    """Each term's prior scale, and whether it multiplies the trend."""
    seasonal = features.seasonal_terms
    scales = [model.seasonality_prior_scale] * seasonal
    scales += [model.holidays_prior_scale] * (terms - seasonal)
    multiplicative = np.full(terms, model.seasonality_mode == "multiplicative")
    if model.holidays_mode:
        holidays = slice(seasonal, seasonal + len(features.holidays))
        multiplicative[holidays] = model.holidays_mode == "multiplicative"
    return scales, multiplicative


def _specification(model: "Prophet", features: Features) -> str:
    parts = [f"{model.growth} trend"]
    parts += [
        f"{model.seasonality_mode} {season.days:g}-day season of order {season.order}"
        for season in features.seasons
    ]
    if model.holidays:
        parts.append(f"holidays {model.holidays}")
    return f"Prophet({', '.join([*parts, *model.regressors])})"
