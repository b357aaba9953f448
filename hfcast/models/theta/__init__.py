"""The standard theta method, in Hyndman and Billah's form: smoothing with drift."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.model import Fit, FitError, MayLookBackLess
from hfcast.models.seasonal_adjustment import too_short_for_season
from hfcast.numerics.autocovariance import sample_autocovariances

_CRITICAL_SCORE = 1.6448536269514722  # of the test for a season, two-sided at 10%


class Theta(MayLookBackLess):
    """Exponential smoothing of the adjusted series, with half of its linear trend as drift."""

    libraries: ClassVar[tuple[str, ...]] = ("numba",)

    type: Literal["theta"] = "theta"
    season: Literal["auto", "additive", "multiplicative", "none"] = "auto"
    """How to adjust for the season, where auto first tests for one."""

    def compiled_parts(self) -> tuple[str, ...]:
        return ("hfcast.models.theta.smoothing:compile_theta",)

    def fit(self, history: History) -> Fit:
        from hfcast.models.theta.smoothing import estimate_smoothing

        count = len(history.values)
        if count < 3:
            raise FitError("the theta method needs at least 3 values")
        season, fallback = _choose_season(self.season, history.values, history.period)
        adjusted = season.remove(history.values)
        alpha, start, squared_error = estimate_smoothing(adjusted - adjusted[0])
        time = np.arange(count) - (count - 1) / 2
        drift = float(time @ (adjusted - adjusted[0]) / (time @ time)) / 2
        noise = np.sqrt(squared_error / (count - 2))
        estimates = _ThetaEstimates(season, alpha, adjusted[0] + start, drift, noise)
        return Fit(
            predict=estimates.predict,
            fitted=season.restore(estimates.one_step(adjusted)[:-1], 0),
            specification=f"Theta({season.label})",
            fallback=fallback,
        )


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
        return values / indices if self.multiplies else values - indices

    def restore(self, values: FloatArray, start: int) -> FloatArray:
        indices = self.over(start, len(values))
        return values * indices if self.multiplies else values + indices


@dataclass(frozen=True)
class _ThetaEstimates:
    season: _Season
    alpha: float
    start: float
    drift: float
    noise: float

    def one_step(self, adjusted: FloatArray) -> FloatArray:
        from hfcast.models.theta.smoothing import smooth

        return smooth(adjusted, self.alpha, self.start, self.drift)

    def predict(self, history: History) -> Distribution:
        count, steps = len(history.values), np.arange(history.horizon)
        level = self.one_step(self.season.remove(history.values))[-1]
        deviation = self.noise * np.sqrt(1 + steps * self.alpha**2)
        if self.season.multiplies:
            deviation *= self.season.over(count, len(steps))
        return Distribution(self.season.restore(level + self.drift * steps, count), deviation)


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
    """Returns the seasonal indices, by classical decomposition with a centred moving average."""
    window = np.full(period | 1, 1 / period)
    if period % 2 == 0:
        window[[0, -1]] /= 2
    trend = np.convolve(values, window, "valid")
    middle = np.arange(len(trend)) + period // 2
    departures = values[middle] / trend if multiplies else values[middle] - trend
    means = np.bincount(middle % period, departures) / np.bincount(middle % period)
    return _Season(means / means.mean() if multiplies else means - means.mean(), multiplies)
