"""The standard theta method, in Hyndman and Billah's form: smoothing with drift."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import Fit, FitError, History, Prediction
from hfcast.models.seasonal_adjustment import too_short_for_season
from hfcast.numerics.autocovariance import sample_autocovariances
from hfcast.numerics.compiling import entry_point, plain

if TYPE_CHECKING:
    from hfcast.models.theta.model import Theta

_LEAST_ALPHA, _MOST_ALPHA = 1e-4, 0.9999
_CRITICAL_SCORE = 1.6448536269514722  # of the test for a season, two-sided at 10%


def fit_theta(model: "Theta", history: History) -> Fit:
    count = len(history.values)
    if count < 3:
        raise FitError("the theta method needs at least 3 values")
    season, fallback = _choose_season(model.season, history.values, history.period)
    adjusted = season.remove(history.values)
    alpha, start, squared_error = _estimate_smoothing(adjusted - adjusted[0])
    time = np.arange(count) - (count - 1) / 2
    drift = float(time @ (adjusted - adjusted[0]) / (time @ time)) / 2
    noise = np.sqrt(squared_error / (count - 2))
    estimates = _Estimates(season, alpha, adjusted[0] + start, drift, noise)
    return Fit(
        predict=estimates.predict,
        fitted=season.restore(estimates.one_step(adjusted)[:-1], 0),
        specification=f"Theta({season.label})",
        fallback=fallback,
    )


def compile_theta() -> None:
    """Compiles the smoothing, or loads it from the cache."""
    _estimate_smoothing(np.arange(3.0))
    _smooth(np.arange(3.0), 0.5, 0.0, 0.0)


@dataclass(frozen=True)
class _Season:
    indices: FloatArray  # (period,) from the history's start
    multiplies: bool = False

    @property
    def label(self) -> str:
        if len(self.indices) == 1:
            return "no season"
        return f"{'multiplicative' if self.multiplies else 'additive'} season {len(self.indices)}"

    def over(self, start: int, count: int) -> FloatArray:
        return self.indices[np.arange(start, start + count) % len(self.indices)]

    def remove(self, values: FloatArray) -> FloatArray:
        indices = self.over(0, len(values))
        return plain(values / indices if self.multiplies else values - indices)

    def restore(self, values: FloatArray, start: int) -> FloatArray:
        indices = self.over(start, len(values))
        return values * indices if self.multiplies else values + indices


@dataclass(frozen=True)
class _Estimates:
    season: _Season
    alpha: float
    start: float
    drift: float
    noise: float

    def one_step(self, adjusted: FloatArray) -> FloatArray:
        return _smooth(adjusted, self.alpha, self.start, self.drift)

    def predict(self, history: History) -> Prediction:
        count, steps = len(history.values), np.arange(history.horizon)
        level = self.one_step(self.season.remove(history.values))[-1]
        deviation = self.noise * np.sqrt(1 + steps * self.alpha**2)
        if self.season.multiplies:
            deviation *= self.season.over(count, len(steps))
        return Prediction(self.season.restore(level + self.drift * steps, count), deviation)


def _choose_season(form: str, values: FloatArray, period: int) -> tuple[_Season, str]:
    """The season, and the reason if it is simpler than what was asked for."""
    none = _Season(np.zeros(1))
    if form == "none" or period < 2:
        return none, ""
    if len(values) < 2 * period:
        return none, too_short_for_season(len(values), period)
    if form == "auto" and not _is_seasonal(values, period):
        return none, ""
    positive = bool(values.min() > 0)
    season = _classical_season(values, period, multiplies=positive and form != "additive")
    if form == "multiplicative" and not positive:
        return season, "the season is additive, since some values are not positive"
    return season, ""


def _is_seasonal(values: FloatArray, period: int) -> bool:
    """Whether the autocorrelation at the period stands out, by Bartlett's standard error."""
    covariances = sample_autocovariances(values, period)
    spread = np.sqrt((covariances[0] ** 2 + 2 * (covariances[1:-1] ** 2).sum()) / len(values))
    return bool(abs(covariances[-1]) > _CRITICAL_SCORE * spread)


def _classical_season(values: FloatArray, period: int, multiplies: bool) -> _Season:
    """Each position's mean departure from a centred moving average."""
    window = np.full(period | 1, 1 / period)
    if period % 2 == 0:
        window[[0, -1]] /= 2
    trend = np.convolve(values, window, "valid")
    middle = np.arange(len(trend)) + period // 2
    departures = values[middle] / trend if multiplies else values[middle] - trend
    means = np.bincount(middle % period, departures) / np.bincount(middle % period)
    return _Season(means / means.mean() if multiplies else means - means.mean(), multiplies)


@entry_point
def _smooth(values: FloatArray, alpha: float, level: float, drift: float) -> FloatArray:
    """The forecast of each value from those before it, and of the next."""
    forecasts = np.empty(len(values) + 1)
    forecasts[0] = level
    for time in range(len(values)):
        forecasts[time + 1] = forecasts[time] + alpha * (values[time] - forecasts[time]) + drift
    return forecasts


@entry_point
def _estimate_smoothing(values: FloatArray) -> tuple[float, float, float]:
    """Simple smoothing's least-squares alpha and starting level, and its squared error.

    The errors are linear in the start, which is solved for. Alpha comes from ever finer grids,
    since the error may have several minima.
    """
    low, high = _LEAST_ALPHA, _MOST_ALPHA
    best_alpha, best_start, least = low, 0.0, np.inf
    for _ in range(6):
        step = (high - low) / 16
        for point in range(17):
            alpha = low + point * step
            level, weight, squares, products, weights = 0.0, 1.0, 0.0, 0.0, 0.0
            for time in range(len(values)):
                error = values[time] - level
                squares += error * error
                products += error * weight
                weights += weight * weight
                level += alpha * error
                # Left to shrink, the weight would reach the very slow subnormal numbers.
                weight = weight * (1 - alpha) if weight > 1e-20 else 0.0
            squares -= products * products / weights
            if squares < least:
                best_alpha, best_start, least = alpha, products / weights, squares
        low, high = max(best_alpha - step, _LEAST_ALPHA), min(best_alpha + step, _MOST_ALPHA)
    return best_alpha, best_start, max(least, 0.0)
