"""Demand that comes and goes: the methods of Croston and of Teunter, Syntetos and Babai."""

from typing import Literal

import numpy as np
from pydantic import Field

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.features.traits import DemandSizes
from hfcast.models.demand_shapes import as_demand
from hfcast.models.model import Fit, FitError, Model
from hfcast.numerics.running import delayed


class _Intermittent(Model):
    alpha: float = Field(default=0.1, gt=0, le=1)
    """How fast the size of a demand is updated."""
    distribution: Literal["demand", "normal"] = "demand"
    """The shape of the intervals: that of counts or of demand that is often zero, or a normal."""

    def rates(self, values: FloatArray) -> FloatArray:
        """Returns the forecast demand per period, as it stands after each of these values."""
        raise NotImplementedError

    def fit(self, history: History) -> Fit:
        if (history.values < 0).any():
            raise FitError(f"{self.type} takes no negative values")
        rates = self.rates(history.values)
        fitted = np.append(np.nan, rates[:-1])
        # The variance of demand is about in proportion to its rate.
        latest = slice(-max(len(fitted) // 3, 36), None)
        misses, demand = (history.values - fitted)[latest], history.values[latest]
        if not demand.any():
            misses, demand = history.values - fitted, history.values
        dispersion = float(divide(defined_mean(misses**2), demand.mean(), otherwise=0))

        def predict(later: History) -> Distribution:
            mean = np.full(
                later.horizon, (rates if later is history else self.rates(later.values))[-1]
            )
            normal = Distribution(mean, np.sqrt(dispersion * mean))
            if self.distribution == "normal":
                return normal
            return as_demand(normal[None], DemandSizes.of(later.values[None]), np.array([True]))[0]

        return Fit(predict, fitted, self.type.upper() if self.type == "tsb" else "Croston")


class Croston(_Intermittent):
    """Smooths the sizes of demands and the intervals between them, and forecasts their ratio."""

    type: Literal["croston"] = "croston"
    correction: bool = True
    """Remove the ratio's bias, as Syntetos and Boylan do (SBA)."""

    def rates(self, values: FloatArray) -> FloatArray:
        intervals = np.diff(np.flatnonzero(values), prepend=-1).astype(float)
        ratios = _smoothed(values[values != 0], self.alpha) / _smoothed(intervals, self.alpha)
        return _after_each(values, ratios) * (1 - self.correction * self.alpha / 2)


class Tsb(_Intermittent):
    """Smooths the size of a demand and its chance, which fades while nothing sells."""

    type: Literal["tsb"] = "tsb"
    beta: float = Field(default=0.1, gt=0, le=1)
    """How fast the chance of a demand is updated."""

    def rates(self, values: FloatArray) -> FloatArray:
        sizes = _after_each(values, _smoothed(values[values != 0], self.alpha))
        return sizes * _smoothed(1.0 * (values != 0), self.beta).clip(0)


def _smoothed(values: FloatArray, alpha: float) -> FloatArray:
    return delayed(values, 1 / alpha - 1) if len(values) else values


def _after_each(values: FloatArray, by_demand: FloatArray) -> FloatArray:
    """For each period, the estimate made at the latest demand so far; zero before the first."""
    return np.append(0, by_demand)[np.cumsum(values != 0)]
