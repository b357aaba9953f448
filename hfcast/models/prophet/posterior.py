"""Forecasts from the mode of Prophet's posterior, in NumPy, with exact intervals."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.features.terms import Term, feature_matrix


@dataclass(frozen=True)
class Trend:
    """Prophet's trend, on its scales: the training data spans times 0 to 1, and has unit size."""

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
        """Returns the trend's spread, under slope changes as common and large as before.

        It is the exact form of what Prophet simulates.
        """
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
class Posterior:
    terms: list[Term]
    trend: Trend
    additive: FloatArray  # (term,) zero where a term is multiplicative
    multiplicative: FloatArray  # (term,)
    noise: float
    start: np.datetime64
    span: np.timedelta64
    floor: float
    scale: float

    def predict(self, history: History) -> Distribution:
        return self.at(history, len(history.values), len(history.times))

    def at(self, history: History, start: int, stop: int) -> Distribution:
        time = (history.times[start:stop] - self.start) / self.span
        level = self.trend.level(time)
        matrix = prophet_matrix(self.terms, history, start, stop)
        factor = 1 + matrix @ self.multiplicative
        mean = (self.floor + self.scale * level) * factor + self.scale * (matrix @ self.additive)
        deviation = np.hypot(self.trend.deviation(time, level) * factor, self.noise)
        return Distribution(mean, self.scale * deviation)


def prophet_matrix(terms: list[Term], history: History, start: int, stop: int) -> FloatArray:
    """Returns the feature matrix, or a column of zeros, since Stan's program needs one."""
    matrix = feature_matrix(terms, history, start, stop)
    return matrix if matrix.shape[1] else np.zeros((stop - start, 1))
