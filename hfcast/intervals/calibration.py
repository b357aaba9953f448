"""The default intervals: a method's own spread, rescaled by its errors at earlier origins."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.core.distribution import Distribution, normal_scores
from hfcast.core.window import Window

# The independent errors at which each factor is believed halfway.
_LEVEL_CAUTION, _STEP_CAUTION, _SEASON_CAUTION, _SERIES_CAUTION, _TAILS_CAUTION = 5, 10, 20, 20, 50
_WIDENING_CAUTION = 1.5  # for a level that was too narrow: the commoner fault, and the worse
_USUAL_TAILS = 0.09  # about those of Student's t with 7 degrees of freedom
_WIDEST_SCORE = 12
_INNER, _OUTER = 0.8, 0.95  # the intervals whose coverage sets the width and the tails


class Rehearsed(NamedTuple):
    """A method's forecasts from earlier origins, and what happened."""

    forecast: Distribution  # (series, column)
    actual: FloatArray  # NaN where it is unknown, or no guide to the future
    steps: IntArray  # (column,)
    targets: IntArray  # (column,)


def rescale(
    forecast: Distribution,
    past: Rehearsed,
    window: Window,
    levels: Mapping[str, slice],
    period: int,
    is_demand: BoolArray,
) -> Distribution:
    """Each of level, step, season and series has a factor, shrunk as far as evidence is thin."""
    horizon = window.horizon
    sizes = np.abs(past.forecast.z_scores_of(past.actual)).clip(max=_WIDEST_SCORE)
    groupings = [
        (np.log2(past.steps).astype(int), np.log2(window.steps).astype(int), _STEP_CAUTION),
        (past.targets % period, window.targets % period, _SEASON_CAUTION),
    ]
    widths, tails = np.ones(forecast.mean.shape), np.zeros(forecast.mean.shape)
    for level in levels.values():
        rows = np.arange(level.start, level.stop)[np.isfinite(sizes[level]).any(axis=1)]
        if len(smooth := rows[~is_demand[rows]]):
            factors, rest = _relative_factors(sizes[smooth], groupings, horizon)
            width, tails[smooth] = _width_and_tails(rest, _evidence(rest, horizon))
            widths[smooth] = width * factors
        # Demand gets its shape from its variance. One with a shape of its own is left alone.
        if len(demand := rows[is_demand[rows]]) and forecast.quantiles is None:
            root_mean_square = np.sqrt(defined_mean(sizes[demand].ravel() ** 2))
            widths[demand] = _shrunk(
                root_mean_square, _evidence(sizes[demand], horizon), _LEVEL_CAUTION
            )
    return forecast.stretched(widths, tails)


def _evidence(sizes: FloatArray, horizon: int) -> float:
    """The independent errors that these are worth. Steps and series of one origin share luck."""
    known = np.isfinite(sizes)
    return known.any(axis=0).sum() / horizon**0.6 * np.sqrt(known.any(axis=1).sum())


def _relative_factors(
    sizes: FloatArray, groupings: Sequence[tuple[IntArray, IntArray, float]], horizon: int
) -> tuple[FloatArray, FloatArray]:
    """How much wider than its level each (series, column) is, and the sizes without that."""
    known, usual = np.isfinite(sizes), float(defined_mean(sizes.ravel())) or 1.0
    per_origin, evidence = known.sum() / horizon, _evidence(sizes, horizon)
    widths = np.ones((len(sizes), len(groupings[0][1])))
    for then, now, caution in groupings:
        count = max(then.max(), now.max()) + 1
        numbers = np.bincount(then, known.sum(axis=0), count)
        means = divide(np.bincount(then, np.nansum(sizes, axis=0), count), numbers, otherwise=usual)
        factors = _shrunk(
            means / usual, evidence * (numbers / per_origin / horizon) ** 0.4, caution
        )
        sizes, widths = sizes / factors[then], widths * factors[now]
    own = divide(defined_mean(sizes), defined_mean(sizes.ravel()), otherwise=1)
    factors = _shrunk(own, known.sum(axis=1) / horizon**0.6, _SERIES_CAUTION)[:, None]
    return widths * factors, sizes / factors


def _width_and_tails(sizes: FloatArray, evidence: float) -> tuple[float, float]:
    """The stretch of a normal under which the inner and the outer interval would have held."""
    inner, outer = normal_scores(0.5 + np.array([_INNER, _OUTER]) / 2)
    near, far = np.nanquantile(sizes, [_INNER, _OUTER]) / [inner, outer]
    seen = 2 * np.log(divide(far, near, otherwise=1).clip(1)) / (outer**2 - inner**2)
    tails = _USUAL_TAILS + (min(seen, 0.4) - _USUAL_TAILS) * evidence / (evidence + _TAILS_CAUTION)
    caution = _WIDENING_CAUTION if near > 1 else _LEVEL_CAUTION
    # A width that is itself uncertain has to be larger, as Student's t is than the normal.
    width = _shrunk(near, evidence, caution) * (1 + 0.7 / np.sqrt(evidence + _LEVEL_CAUTION))
    return float(width * np.exp(-tails * inner**2 / 2)), float(tails)


def _shrunk(factors: FloatArray, evidence: FloatArray | float, caution: float) -> FloatArray:
    return np.maximum(factors, 0.05) ** (evidence / (evidence + caution))
