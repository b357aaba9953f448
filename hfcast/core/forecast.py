"""A forecast of every series, whether fitted, combined or reconciled."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.quantiles import interpolate_quantile, normal_quantiles


@dataclass(frozen=True)
class Forecast:
    """Normal with this mean and deviation, unless it has quantiles of its own."""

    mean: FloatArray  # (series, column)
    deviation: FloatArray  # (series, column); NaN when unknown
    fitted: FloatArray  # (series, training time); NaN where undefined
    quantiles: FloatArray | None = None  # (series, column, PROBABILITIES)
    nonnegative: bool = False  # whatever would fall below zero is zero
    filled: FloatArray | None = None  # (series, training time), with estimates in the gaps
    paths: FloatArray | None = None  # (series, column, path), when sample paths are kept

    def quantile(self, probability: float) -> FloatArray:
        if self.quantiles is None:
            values = self.mean + NormalDist().inv_cdf(probability) * self.deviation
        else:
            values = interpolate_quantile(self.quantiles, probability)
        return np.maximum(values, 0) if self.nonnegative else values

    def interval(self, percent: float) -> tuple[FloatArray, FloatArray]:
        tail = (1 - percent / 100) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    def quantile_grid(self) -> FloatArray:
        grid = self.quantiles
        if grid is None:
            grid = normal_quantiles(self.mean, self.deviation)
        return np.maximum(grid, 0) if self.nonnegative else grid


def join_forecasts(forecasts: Sequence[Forecast]) -> Forecast:
    """One method's forecasts from several windows, side by side, with the first's fitted values."""
    first = forecasts[0]
    if len(forecasts) == 1:
        return first
    is_normal = all(forecast.quantiles is None for forecast in forecasts)
    floors_agree = len({forecast.nonnegative for forecast in forecasts}) == 1
    paths = [forecast.paths for forecast in forecasts if forecast.paths is not None]
    return Forecast(
        mean=np.hstack([forecast.mean for forecast in forecasts]),
        deviation=np.hstack([forecast.deviation for forecast in forecasts]),
        fitted=first.fitted,
        quantiles=None
        if is_normal and floors_agree
        else np.hstack([forecast.quantile_grid() for forecast in forecasts]),
        nonnegative=floors_agree and first.nonnegative,
        filled=first.filled,
        paths=np.hstack(paths) if len(paths) == len(forecasts) else None,
    )
