"""The metrics. Each is a formula over the means of a few pointwise terms."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.distribution import GRID_WEIGHTS, PROBABILITIES, Distribution
from hfcast.core.forecast_columns import Bounds
from hfcast.evaluate.samples import Sample

Means = Mapping[str, FloatArray]
METRICS: dict[str, Callable[[Means], FloatArray]] = {
    "me": lambda mean: mean["error"],
    "mae": lambda mean: mean["absolute"],
    "mse": lambda mean: mean["squared"],
    "rmse": lambda mean: np.sqrt(mean["squared"]),
    "mape": lambda mean: 100 * mean["relative"],
    "smape": lambda mean: 200 * mean["symmetric"],
    "wmape": lambda mean: 100 * divide(mean["absolute"], mean["size"]),
    "theil_i": lambda mean: 100 * np.sqrt(divide(mean["squared"], mean["size_squared"])),
    "cv_rmse": lambda mean: 100 * divide(np.sqrt(mean["squared"]), np.abs(mean["actual"])),
    "mase": lambda mean: mean["scaled_absolute"],
    "rmsse": lambda mean: np.sqrt(mean["scaled_squared"]),
    "crps": lambda mean: mean["crps"],
    "scaled_crps": lambda mean: divide(mean["crps"], mean["size"]),
}
POOLED_OVER_A_LEVEL = ("scaled_crps",)  # the others are means of their series' scores
WITH_SKILL = ("mae", "mse", "rmse", "mape", "smape", "wmape", "mase", "rmsse", "crps")
_ROOTS = ("rmse", "theil_i", "cv_rmse", "rmsse")
_INTERVAL_TERMS = ("coverage_", "winkler_", "pinball_")
_ROUNDING = 1e-12  # a miss under this share of the actual is rounding, and counts as covered
_ROOT_PI = np.sqrt(np.pi)


def loss_metric(rank_by: str) -> str:
    """The metric whose mean over a level's series ranks methods as `rank_by` does."""
    return "crps" if rank_by == "scaled_crps" else rank_by


def additive_losses(shares: Means, metric: str) -> FloatArray:
    """Splits a metric into (series, origin) losses, whose mean over the origins is the score.

    Denominators are those of all origins together. A root is replaced by its tangent at the score,
    since a mean of roots would turn RMSE into MAE at a horizon of 1.
    """
    overall = {term: defined_mean(values)[:, None] for term, values in shares.items()}
    held = {term: overall[term] for term in ("actual", "size", "size_squared")}
    losses = METRICS[metric]({**shares, **held})
    if metric not in _ROOTS:
        return losses
    score = METRICS[metric](overall)
    tangent = (score + divide(losses**2, score, otherwise=0)) / 2
    return np.where(np.isnan(losses), np.nan, tangent)


def metrics_from(means: Means) -> dict[str, FloatArray]:
    intervals = {name: mean for name, mean in means.items() if name.startswith(_INTERVAL_TERMS)}
    return {name: formula(means) for name, formula in METRICS.items()} | intervals


def pointwise_terms(
    sample: Sample, forecast: Distribution, bounds: Bounds
) -> Iterator[tuple[str, FloatArray]]:
    """Yields the name and values of each term that metrics average, such as the absolute error.

    Values are (series, column), and NaN where undefined. They come in turn to spare memory.
    """
    actual = np.where(np.isnan(forecast.mean), np.nan, sample.actual)
    error = actual - forecast.mean
    absolute, size = np.abs(error), np.abs(actual)
    columns_per_origin = actual.shape[1] // len(sample.origins)
    yield "actual", actual
    yield "size", size
    yield "size_squared", size**2
    yield "error", error
    yield "absolute", absolute
    yield "squared", (squared := error**2)
    yield "relative", divide(absolute, size)
    yield "symmetric", divide(absolute, size + np.abs(forecast.mean), otherwise=0)
    yield "scaled_absolute", absolute / sample.absolute_scale.repeat(columns_per_origin, axis=1)
    yield "scaled_squared", squared / sample.squared_scale.repeat(columns_per_origin, axis=1)
    yield "crps", crps(actual, forecast)
    for percent in bounds.intervals:
        lower, upper = forecast.interval(percent)
        miss = _miss(actual, lower, upper)
        yield f"coverage_{percent:g}", _covered(miss, size)
        yield f"winkler_{percent:g}", upper - lower + 2 / (1 - percent / 100) * miss
    for probability in bounds.quantiles:
        loss = pinball(actual, forecast.quantile(probability), probability)
        yield f"pinball_{100 * probability:g}", loss


def pinball(actual: FloatArray, quantile: FloatArray, probability: Any) -> FloatArray:
    """The loss that the true quantile minimises, in the data's units."""
    errors = actual - quantile
    return np.maximum(probability * errors, (probability - 1) * errors)


def coverage(actual: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
    """100 inside the interval and 0 outside."""
    return _covered(_miss(actual, lower, upper), np.abs(actual))


def _covered(miss: FloatArray, size: FloatArray) -> FloatArray:
    return np.where(np.isnan(miss), np.nan, 100.0 * (miss <= _ROUNDING * size))


def _miss(actual: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
    return np.maximum(np.maximum(lower - actual, actual - upper), 0)


def crps(actual: FloatArray, forecast: Distribution) -> FloatArray:
    if forecast.kind != "normal":
        return _from_quantiles(actual, forecast)
    mean, deviation = forecast.mean, forecast.deviation
    if not np.any(forecast.nonnegative):
        return _normal(actual, mean, deviation)
    # Flooring at zero removes the squared distribution function's area below zero.
    floor = divide(-mean, deviation, otherwise=0)
    area = floor * ndtr(floor) ** 2 + 2 * _density(floor) * ndtr(floor)
    area -= ndtr(np.sqrt(2) * floor) / _ROOT_PI
    above = np.where(forecast.nonnegative_cells, np.maximum(actual, 0), actual)
    return (
        _normal(above, mean, deviation)
        - deviation * area * forecast.nonnegative_cells
        + (above - actual)
    )


def _normal(actual: FloatArray, mean: FloatArray, deviation: FloatArray) -> FloatArray:
    score = divide(actual - mean, deviation, otherwise=0)
    spread = score * (2 * ndtr(score) - 1) + 2 * _density(score) - 1 / _ROOT_PI
    return np.where(deviation == 0, np.abs(actual - mean), deviation * spread)


def _density(score: FloatArray) -> FloatArray:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def _from_quantiles(actual: FloatArray, forecast: Distribution) -> FloatArray:
    """Returns the CRPS as twice the pinball loss, integrated over the grid of probabilities."""
    losses = pinball(actual[..., None], forecast.quantile_grid(), PROBABILITIES)
    return (losses * (2 * GRID_WEIGHTS)).sum(axis=-1)
