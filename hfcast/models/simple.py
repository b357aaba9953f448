"""The benchmark models. All of them take gaps."""

from typing import Literal

import numpy as np
from pydantic import Field

from hfcast.core.arrays import FloatArray, IntArray, defined_mean
from hfcast.core.distribution import Distribution
from hfcast.core.errors import counted
from hfcast.core.training import History, KnownAtOrigin
from hfcast.models.model import Fit, FitError, Model


class _Simple(Model):
    def takes_gaps(self) -> bool:
        return True


class _Seasonal(_Simple):
    period: int | None = Field(default=None, ge=1)
    """The length of the cycle. The default is the data's shortest."""


class Walk(_Simple):
    """Repeats the latest cycle."""

    def walk(self, known: KnownAtOrigin) -> tuple[int, str]:
        """Returns the length of the cycle to repeat, and the fit's name."""
        return 1, "naive"

    def fit(self, history: History) -> Fit:
        return _fit_walk(history.values, *self.walk(history))


class Mean(_Simple):
    """The mean of the training data."""

    type: Literal["mean"] = "mean"

    def fit(self, history: History) -> Fit:
        return _fit_means(history.values, 1, "mean")


class SeasonalMean(_Seasonal):
    """The mean of each season, such as each calendar month."""

    type: Literal["seasonal_mean"] = "seasonal_mean"

    def fit(self, history: History) -> Fit:
        period = self.period or history.period
        return _fit_means(history.values, period, f"seasonal mean[{period}]")


class Naive(Walk):
    """The last value."""

    type: Literal["naive"] = "naive"


class SeasonalNaive(_Seasonal, Walk):
    """The last value of the same season."""

    type: Literal["snaive"] = "snaive"

    def walk(self, known: KnownAtOrigin) -> tuple[int, str]:
        period = self.period or known.period
        return period, f"seasonal naive[{period}]"


class Drift(_Simple):
    """The last value, carried on by the average change."""

    type: Literal["drift"] = "drift"

    def fit(self, history: History) -> Fit:
        values = history.values
        known = np.flatnonzero(~np.isnan(values))
        if len(known) < 3:
            raise FitError("drift needs 3 values")
        span = known[-1] - known[0]
        slope = (values[known[-1]] - values[known[0]]) / span
        surprises = np.diff(values[known]) - slope * np.diff(known)
        variance = (surprises**2 / np.diff(known)).sum() / (len(known) - 2)

        def predict(later: History) -> Distribution:
            last, steps = _latest_in_season(later, 1)
            return Distribution(
                last + slope * steps, np.sqrt(variance * steps * (1 + steps / span))
            )

        return Fit(predict, _lagged(values, 1) + slope, "drift")


def _fit_means(values: FloatArray, period: int, specification: str) -> Fit:
    cycles = np.append(values, np.full(-len(values) % period, np.nan)).reshape(-1, period)
    counts = (~np.isnan(cycles)).sum(axis=0)
    if not counts.all() or counts.sum() <= period:
        raise FitError(f"{specification} needs every season, and {period + 1} values")
    means = defined_mean(cycles, axis=0)
    variance = np.nansum((cycles - means) ** 2) / (counts.sum() - period)

    def predict(later: History) -> Distribution:
        seasons = np.arange(len(later.values), len(later.times)) % period
        return Distribution(means[seasons], np.sqrt(variance * (1 + 1 / counts[seasons])))

    return Fit(predict, means[np.arange(len(values)) % period], specification)


def _fit_walk(values: FloatArray, period: int, specification: str) -> Fit:
    fitted = _lagged(values, period)
    variance = defined_mean((values - fitted) ** 2)
    if np.isnan(variance):
        raise FitError(f"{specification} needs two values {counted(period, 'period')} apart")

    def predict(later: History) -> Distribution:
        last, cycles = _latest_in_season(later, period)
        return Distribution(last, np.sqrt(variance * cycles))

    return Fit(predict, fitted, specification)


def _lagged(values: FloatArray, lag: int) -> FloatArray:
    lagged = np.empty(len(values))
    lagged[:lag], lagged[lag:] = np.nan, values[:-lag]
    return lagged


def _latest_in_season(history: History, period: int) -> tuple[FloatArray, IntArray]:
    """For each step, the last known value of its season, and how many cycles back that is."""
    cycles, seasons = np.divmod(np.arange(period, period + history.horizon), period)
    places = seasons + (len(history.values) - period)
    while (missing := np.isnan(last := history.values[places])).any():
        cycles, places = cycles + missing, places - missing * period
        if (places < 0).any():
            raise FitError("one season has no value at all")
    return last, cycles
