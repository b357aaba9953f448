"""The neural autoregression: chooses its lags, trains it, and forecasts recursively."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.model import COMPILED_STL, Fit, FitError, Model
from hfcast.numerics.autocovariance import sample_autocovariances

_FEWEST_ROWS = 8  # to train on. A judgement
_PATHS = 400  # simulated for the intervals. A judgement: more are steadier, and slower


class Nnar(Model):
    """NNAR(p, P, k): the mean of small networks on the latest and the seasonal lags."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scikit-learn", "scipy")

    type: Literal["nnar"] = "nnar"
    lags: int | None = Field(default=None, ge=0, le=1000)
    """The number p of latest values to use, by default the AIC order of an autoregression."""
    seasonal_lags: int = Field(default=1, ge=0, le=1000)
    """The number P of values to use from the same season of earlier cycles."""
    hidden_size: int | None = Field(default=None, ge=1, le=1000)
    """The number k of hidden units, by default half of one more than the inputs."""
    networks: int = Field(default=20, ge=2, le=500)
    """How many networks to average, each from its own random start."""
    decay: float = Field(default=0.0, ge=0)
    """The penalty on the squared weights, beside the squared errors of standardised values."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        if self.lags == 0 and self.seasonal_lags == 0:
            raise ValueError("lags and seasonal_lags cannot both be 0")
        return self

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def compiled_parts(self) -> tuple[str, ...]:
        return (COMPILED_STL,)

    def fit(self, history: History) -> Fit:
        from hfcast.models.nnar.networks import train_committee

        count, period = len(history.values), history.period
        if count <= _FEWEST_ROWS:
            raise FitError(f"a neural autoregression needs more than {_FEWEST_ROWS} values")
        recent, seasonal, fallback = _orders(self, history)
        lags = np.union1d(np.arange(1, recent + 1), period * np.arange(1, seasonal + 1))
        scale = _Standardiser.of(history.values)
        scales = {
            name: _Standardiser.of(history.regressors[name][:count]) for name in self.regressors
        }

        values, rows = scale.apply(history.values), np.arange(lags[-1], count)
        inputs = np.hstack([values[rows[:, None] - lags], _regressors(history, scales, rows)])
        size = self.hidden_size or round((inputs.shape[1] + 1) / 2)
        committee, errors = train_committee(
            inputs, values[rows], size, self.networks, self.decay, history.seed
        )
        fitted = np.full(count, np.nan)
        fitted[rows] = scale.undo(committee(inputs))
        noise = math.sqrt(np.mean(errors**2))
        orders = f"({recent},{seasonal},{size})[{period}]" if seasonal else f"({recent},{size})"
        return Fit(
            predict=_FittedNetworks(committee, lags, scale, scales, noise).predict,
            fitted=fitted,
            specification=" + ".join([f"NNAR{orders}", *self.regressors]),
            fallback=fallback,
        )


class _Standardiser(NamedTuple):
    centre: float
    spread: float

    @classmethod
    def of(cls, values: FloatArray) -> "_Standardiser":
        spread = values.std(ddof=1) if np.ptp(values) else abs(values[0]) or 1.0
        return cls(float(values.mean()), float(spread))

    def apply(self, values: FloatArray) -> FloatArray:
        # Training magnifies a change in the last bit, so rounding makes the units irrelevant.
        return np.round((values - self.centre) / self.spread, 8)

    def undo(self, values: FloatArray) -> FloatArray:
        return self.centre + self.spread * values


@dataclass(frozen=True)
class _FittedNetworks:
    committee: Callable[[FloatArray], FloatArray]
    lags: IntArray
    scale: _Standardiser
    regressor_scales: Mapping[str, _Standardiser]
    noise: float

    def predict(self, history: History) -> Distribution:
        """Returns the path with no shocks, and the spread of simulated paths about it."""
        count, reach = len(history.values), int(self.lags[-1])
        regressors = _regressors(
            history, self.regressor_scales, np.arange(count, len(history.times))
        )
        generator = np.random.default_rng(history.seed)
        paths = np.empty((reach + history.horizon, 1 + _PATHS))
        paths[:reach] = self.scale.apply(history.values[-reach:])[:, None]
        for time, known in enumerate(regressors, reach):
            inputs = np.hstack([paths[time - self.lags].T, np.tile(known, (1 + _PATHS, 1))])
            shocks = generator.standard_normal(_PATHS)
            paths[time] = self.committee(inputs)
            paths[time, 1:] += self.noise * (shocks - shocks.mean()) / shocks.std()
        mean, others = paths[reach:, 0], paths[reach:, 1:]
        deviation = np.sqrt(((others - mean[:, None]) ** 2).mean(axis=1))
        return Distribution(self.scale.undo(mean), self.scale.spread * deviation)


def _regressors(
    history: History, scales: Mapping[str, _Standardiser], rows: IntArray
) -> FloatArray:
    columns = [scale.apply(history.regressors[name][rows]) for name, scale in scales.items()]
    return np.reshape(columns, (len(scales), len(rows))).T


def _orders(model: Nnar, history: History) -> tuple[int, int, str]:
    """Returns the numbers of recent and seasonal lags, and the reason if they had to be changed."""
    count, period = len(history.values), history.period
    reach = count - max(_FEWEST_ROWS, count // 10)
    recent = _autoregressive_order(history, reach) if model.lags is None else model.lags
    seasonal = model.seasonal_lags if period > 1 else 0
    kept_seasonal = min(seasonal, reach // period)
    kept_recent = max(min(recent, reach), 0 if kept_seasonal else 1)
    if (kept_recent, kept_seasonal) == (recent, seasonal):
        return recent, seasonal, ""
    cause = f"{count} values are too few" if recent or seasonal else "the data has no season"
    reason = f"{cause} for lags {recent} and seasonal_lags {model.seasonal_lags}"
    return kept_recent, kept_seasonal, reason


def _autoregressive_order(history: History, reach: int) -> int:
    """The AIC order, at least 1, of a Yule-Walker autoregression on the adjusted series."""
    from scipy.linalg import toeplitz

    from hfcast.numerics.stl import ROUNDING, decompose

    count = len(history.values)
    adjusted = history.values - decompose(history.values, [history.period]).seasons[0]
    if adjusted.std() <= ROUNDING * np.abs(history.values).max():
        return 1
    covariances = sample_autocovariances(adjusted, min(int(10 * math.log10(count)), reach))
    # The factor's diagonal holds the prediction error's deviation at each order.
    deviations = np.diag(np.linalg.cholesky(toeplitz(covariances)))
    return max(int(np.argmin(count * np.log(deviations) + np.arange(len(deviations)))), 1)
