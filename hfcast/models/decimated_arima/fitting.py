"""Fits an ARMA model to each interleaved subseries, and weighs the strides' forecasts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import some_of
from hfcast.models.arima.model import Arima
from hfcast.models.base import Fit, FitError, History, Prediction

if TYPE_CHECKING:
    from hfcast.models.decimated_arima.model import DecimatedArima

_HIGHEST_ORDER = 26  # stride 2 of a weekly series' year
_FEWEST_CYCLES = 4  # a subseries then has twice as many values as ARMA coefficients


def fit_decimated(model: "DecimatedArima", history: History) -> Fit:
    count, period = len(history.values), history.period
    strides = _strides(model, period)
    if count < _FEWEST_CYCLES * period:
        raise FitError(f"decimated ARIMA needs {_FEWEST_CYCLES} cycles, and has {count} values")
    weights, unlearnt = _weights(model, history, strides)
    members = [
        _Stride.fit(history, stride)
        for stride, weight in zip(strides, weights, strict=True)
        if weight
    ]
    weights = weights[weights > 0]
    fitted = np.array([member.fitted for member in members])
    mixture = _Mixture(members, weights, _correlation(history.values - fitted))
    shares = (f"{m.stride}: {weight:.2g}" for m, weight in zip(members, weights, strict=True))
    reasons = [unlearnt, *(fit.fallback for member in members for fit in member.fits)]
    return Fit(
        predict=mixture.predict,
        fitted=weights @ fitted,
        specification=f"DecimatedARIMA({', '.join(shares)})[{period}]",
        fallback=next(filter(None, reasons), ""),
    )


@dataclass(frozen=True)
class _Stride:
    fits: list[Fit]  # one for each subseries

    @classmethod
    def fit(cls, history: History, stride: int) -> "_Stride":
        order = history.period // stride
        arma = Arima(order=(order, 0, order), constant=True)
        parts = (_subseries(history, phase, stride) for phase in range(stride))
        return cls([arma.fit(part) if np.ptp(part.values) else _constant(part) for part in parts])

    @property
    def stride(self) -> int:
        return len(self.fits)

    @property
    def fitted(self) -> FloatArray:
        fitted = np.empty(sum(len(fit.fitted) for fit in self.fits))
        for phase, fit in enumerate(self.fits):
            fitted[phase :: self.stride] = fit.fitted
        return fitted

    def predict(self, history: History) -> Prediction:
        mean, deviation = np.empty((2, history.horizon))
        for step in range(min(self.stride, history.horizon)):
            phase = (len(history.values) + step) % self.stride
            part = self.fits[phase].predict(_subseries(history, phase, self.stride))
            mean[step :: self.stride], deviation[step :: self.stride] = part.mean, part.deviation
        return Prediction(mean, deviation)


@dataclass(frozen=True)
class _Mixture:
    members: list[_Stride]
    weights: FloatArray
    correlation: FloatArray  # of the members' residuals

    def predict(self, history: History) -> Prediction:
        parts = [member.predict(history) for member in self.members]
        spreads = self.weights[:, None] * np.array([part.deviation for part in parts])
        variance = np.einsum("ih,ij,jh->h", spreads, self.correlation, spreads)
        mean = self.weights @ np.array([part.mean for part in parts])
        return Prediction(mean, np.sqrt(np.maximum(variance, 0)))


def _subseries(history: History, phase: int, stride: int) -> History:
    return History(history.values[phase::stride], history.times[phase::stride], seed=history.seed)


def _constant(history: History) -> Fit:
    """A subseries may never vary, as with a month in which nothing is ever sold."""
    level = history.values[0]
    return Fit(
        lambda later: Prediction(np.full(later.horizon, level), np.zeros(later.horizon)),
        history.values,
        "constant",
    )


def _strides(model: "DecimatedArima", period: int) -> list[int]:
    if period < 2:
        raise FitError("decimated ARIMA needs a seasonal period")
    usable = [n for n in range(1, period + 1) if period % n == 0 and period // n <= _HIGHEST_ORDER]
    if model.strides is None:
        # A prime period has no proper divisor, so each of its positions is a subseries.
        return [stride for stride in usable if 1 < stride < period] or [period]
    if wrong := [stride for stride in model.strides if stride not in usable]:
        raise FitError(f"period {period} takes the strides {some_of(usable, 20)}, not {wrong[0]}")
    return list(model.strides)


def _weights(
    model: "DecimatedArima", history: History, strides: list[int]
) -> tuple[FloatArray, str]:
    """Weights that sum to 1, and the reason if they could not be learnt."""
    if isinstance(model.weights, tuple):
        if len(model.weights) != len(strides):
            raise FitError(f"the weights do not match the strides {strides}, one for each")
        return np.array(model.weights) / sum(model.weights), ""
    equal = np.full(len(strides), 1 / len(strides))
    if model.weights == "equal" or len(strides) == 1:
        return equal, ""
    count, period = len(history.values), history.period
    cut = count - max(period, count // 5)
    if cut < _FEWEST_CYCLES * period:
        return equal, f"the weights are equal, since {count} values are too few to learn them"
    earlier = History(history.values[:cut], history.times[:count], history.periods)
    forecasts = [_Stride.fit(earlier, stride).predict(earlier).mean for stride in strides]
    return _least_error_weights(history.values[cut:] - np.array(forecasts)), ""


def _least_error_weights(errors: FloatArray) -> FloatArray:
    """The shares that minimise the squared error of the rows' weighted sum."""
    from scipy.optimize import nnls

    # The added equation asks for a sum of 1. It moves only the solution's size, not its shares.
    system = np.vstack([errors.T / (np.linalg.norm(errors) or 1), np.ones(len(errors))])
    weights = nnls(system, np.append(np.zeros(errors.shape[1]), 1))[0]
    return weights / weights.sum()


def _correlation(residuals: FloatArray) -> FloatArray:
    """Not centred, and over the times at which every row has a value."""
    known = residuals[:, np.isfinite(residuals).all(axis=0)]
    sizes = np.linalg.norm(known, axis=1, keepdims=True)
    unit = known / np.where(sizes > 0, sizes, 1)
    return unit @ unit.T
