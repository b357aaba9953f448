"""The default intervals: a method's own spread, rescaled by its errors at earlier origins."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.core.distribution import Distribution, heavy_tailed, normal_scores
from hfcast.core.window import Window
from hfcast.hierarchy.summing import Hierarchy

# These are judgements. `make accuracy` measures the coverage that they give together.
# A prior is the number of independent errors at which its factor is believed halfway. A larger one
# gives steadier intervals, which are slower to correct a model's own.
_LEVEL_PRIOR = 5
_WIDENING_PRIOR = 1.5  # for a level that was too narrow: the commoner fault, and the worse
_STEP_PRIOR = 10
_SEASON_PRIOR = 20
_SERIES_PRIOR = 20
_TAILS_PRIOR = 50
_USUAL_TAILS = 0.09  # h in z·exp(hz² / 2): about Student's t with 7 degrees of freedom
_WIDEST_SCORE = 12  # standard deviations, at which an error is clipped
_LEVEL_POWER = 0.6  # A spread grows as this power of the mean: between a count's 0.5 and a rate's 1
_WEIGHT_OF_OLDEST = 0.25  # of an origin's errors beside the latest's, as for an ensemble's weights
_LEAST_SHARE_OF_SPREAD = 0.5  # of the latest spread, that an earlier one counts as
_MOST_SKEW = 2  # a deviation of twice the mean. Beyond that, the shape could not grow any wider
_INNER, _OUTER = 0.8, 0.95  # the intervals whose coverage sets the width and the tails
_INNER_SCORE, _OUTER_SCORE = normal_scores(0.5 + np.array([_INNER, _OUTER]) / 2)


class PastErrors(NamedTuple):
    """A method's errors at earlier origins, as normal scores of its own forecasts."""

    scores: FloatArray  # (series, column); NaN where it is unknown, or no guide to the future
    steps: IntArray  # (column,)
    targets: IntArray  # (column,)
    forecast: Distribution  # of those columns
    actual: FloatArray  # (series, column)
    units: FloatArray  # (series, origin) the mean deviation that a score of 1 stands for


class Stretch(NamedTuple):
    """Factors for the width of intervals, and the heaviness of their tails, as (series, column)."""

    widths: FloatArray
    tails: FloatArray


def skewed_from_zero(forecast: Distribution, is_positive: BoolArray) -> Distribution:
    """Skews each series that stays above zero, by its coefficient of variation."""
    if forecast.quantiles is not None or not is_positive.any():
        return forecast
    variation = divide(forecast.deviation, forecast.mean, otherwise=0) * is_positive[:, None]
    return replace(forecast, skew=variation.clip(0, _MOST_SKEW))


def comparability(earlier: Distribution, latest: Distribution) -> FloatArray:
    """Returns (series, 1) factors that shrink the standardised errors of too narrow forecasts.

    A fit on few values can have next to no spread, and so huge scores, which would widen a sound
    forecast. So an `earlier` spread counts as at least half of the `latest`.
    """
    then, now = (defined_mean(each.deviation) for each in (earlier, latest))
    levels = divide(defined_mean(np.abs(earlier.mean)), defined_mean(np.abs(latest.mean)), 1)
    least = _LEAST_SHARE_OF_SPREAD * now * np.minimum(levels, 1)
    return np.minimum(np.nan_to_num(divide(then, least), nan=1), 1)[:, None]


def levelled(
    forecast: Distribution, earlier: Distribution, horizon: int, is_positive: BoolArray
) -> Distribution:
    """Returns the forecast with its spread scaled to rise and fall with its mean.

    Each origin is compared with the `earlier` forecasts. Many models have one spread for a series'
    quiet months and its peak alike.
    """

    def by_origin(values: FloatArray) -> FloatArray:
        return defined_mean(values.reshape(len(values), -1, horizon))

    with np.errstate(divide="ignore", invalid="ignore"):
        level, spread = (
            np.log(by_origin(own)) - defined_mean(np.log(by_origin(then)))[:, None]
            for own, then in (
                (forecast.mean, earlier.mean),
                (forecast.deviation, earlier.deviation),
            )
        )
        lacking = np.clip(_LEVEL_POWER * level - spread, np.minimum(level, 0), np.maximum(level, 0))
    lacking = np.where(is_positive[:, None] & np.isfinite(lacking), lacking, 0)
    factors = np.exp(lacking).repeat(horizon, axis=1)
    return forecast.moved_to(forecast.mean, forecast.deviation * factors)


def learn_stretch(
    past: PastErrors, window: Window, levels: Mapping[str, slice], period: int, is_demand: BoolArray
) -> Stretch:
    """Learns the widths and tails that would have given earlier intervals their stated coverage.

    The hierarchy level, step, season and series each have a factor, shrunk towards 1 where errors
    are few. Intermittent demand is matched by its variance alone, from which it later gets its
    shape.
    """
    horizon, sizes = window.horizon, np.abs(past.scores).clip(max=_WIDEST_SCORE)
    groupings = [
        (np.log2(past.steps).astype(int), np.log2(window.steps).astype(int), _STEP_PRIOR),
        (past.targets % period, window.targets % period, _SEASON_PRIOR),
    ]
    shape = len(sizes), len(window.targets)
    widths, tails = np.ones(shape), np.zeros(shape)
    for level in levels.values():
        # A series with no errors of its own, being new, takes the factors of its level.
        rows = np.arange(level.start, level.stop)
        smooth, demand = rows[~is_demand[rows]], rows[is_demand[rows]]
        if np.isfinite(sizes[smooth]).any():
            factors, rest = _relative_factors(sizes[smooth], groupings, horizon)
            width, tails[smooth] = _width_and_tails(rest, _effective_errors(rest, horizon), horizon)
            widths[smooth] = width * factors
        if np.isfinite(sizes[demand]).any():
            root_mean_square = np.sqrt(defined_mean(sizes[demand].ravel() ** 2))
            evidence = _effective_errors(sizes[demand], horizon)
            widths[demand] = _shrunk(root_mean_square, evidence, _LEVEL_PRIOR)
    return Stretch(widths, tails)


def learn_reduction_shift(
    gaps: FloatArray, deviation: FloatArray, levels: Mapping[str, slice]
) -> FloatArray:
    """Returns how much to add to each forecast peak, as (series, period), to remove its bias.

    `gaps` are (series, origin × period): the peaks under earlier origins' errors, less the forecast
    peak. They are averaged over each hierarchy level, and shrunk towards zero.
    """
    runs, shifts = deviation.shape[1], np.zeros(deviation.shape)
    scores = divide(gaps, np.tile(deviation, gaps.shape[1] // runs)).clip(
        -_WIDEST_SCORE, _WIDEST_SCORE
    )
    for rows in (rows for rows in levels.values() if np.isfinite(scores[rows]).any()):
        # The series share one heat wave, so they count as one.
        evidence = np.isfinite(scores[rows]).any(axis=0).sum() / runs
        shifts[rows] = np.nanmean(scores[rows]) * evidence / (evidence + _WIDENING_PRIOR)
    return shifts * deviation


def learn_reduction_stretch(scores: FloatArray, levels: Mapping[str, slice], runs: int) -> Stretch:
    """Learns the interval width and tails of a sum or a peak, for each hierarchy level.

    `scores` are its earlier errors as normal scores. They are (series, origin × period), with
    `runs` periods to an origin.
    """
    sizes, (widths, tails) = np.abs(scores).clip(max=_WIDEST_SCORE), np.zeros((2, len(scores), 1))
    widths += 1
    for rows in (rows for rows in levels.values() if np.isfinite(sizes[rows]).any()):
        evidence = _effective_errors(sizes[rows], runs)
        widths[rows], tails[rows] = _width_and_tails(
            sizes[rows], evidence, runs, is_calibrated=True
        )
    return Stretch(widths, tails)


def within_reach_of_parts(
    stretch: Stretch, deviation: FloatArray, hierarchy: Hierarchy, is_demand: BoolArray
) -> Stretch:
    """Returns `stretch` with each parent's spread limited to what a sum of its children can have.

    Levels are calibrated apart, so by chance a parent can come out wider than all its children
    together, or unlike its only child. No paths that add up could then agree with the intervals.
    """
    before = [
        deviation * stretch.widths * heavy_tailed(score, stretch.tails) / score
        for score in (_INNER_SCORE, _OUTER_SCORE)
    ]
    inner, outer = (_limited(spreads, hierarchy) for spreads in before)
    has_changed = ((inner != before[0]) | (outer != before[1])) & (deviation > 0)
    tails = _tails_between(inner, outer) * ~is_demand[:, None]
    widths = divide(inner, deviation) * np.exp(-tails * _INNER_SCORE**2 / 2)
    return Stretch(
        np.where(has_changed, widths, stretch.widths), np.where(has_changed, tails, stretch.tails)
    )


def _limited(spreads: FloatArray, hierarchy: Hierarchy) -> FloatArray:
    """Clips each parent's spread to the range that its children's spreads allow.

    The most is their sum. The least is the widest one's, less all the others'.
    """
    spreads = spreads.copy()
    for rows, children in hierarchy.families:
        parts = children.data[:, None] * spreads[children.indices]
        most = np.add.reduceat(parts, children.indptr[:-1])
        least = 2 * np.maximum.reduceat(parts, children.indptr[:-1]) - most
        spreads[rows] = spreads[rows].clip(least, most)
    return spreads


def _tails_between(near: FloatArray, far: FloatArray) -> FloatArray:
    """Returns Tukey's h for which the 80% and 95% intervals widen in the ratio `near` to `far`."""
    return 2 * np.log(divide(far, near, otherwise=1).clip(1)) / (_OUTER_SCORE**2 - _INNER_SCORE**2)


def _effective_errors(sizes: FloatArray, horizon: int) -> float:
    """Returns the effective number of independent errors among (series, column) `sizes`.

    It is below their count, since errors from one origin are correlated.
    """
    known = np.isfinite(sizes)
    return known.any(axis=0).sum() / horizon**0.6 * np.sqrt(known.any(axis=1).sum())


def _relative_factors(
    sizes: FloatArray, groupings: Sequence[tuple[IntArray, IntArray, float]], horizon: int
) -> tuple[FloatArray, FloatArray]:
    """Returns (series, column) factors for interval width, by step, season and series.

    They are relative to the whole hierarchy level. With them come the absolute errors `sizes`, with
    those effects divided out.
    """
    known, usual = np.isfinite(sizes), float(defined_mean(sizes.ravel())) or 1.0
    per_origin, evidence = known.sum() / horizon, _effective_errors(sizes, horizon)
    widths = np.ones((len(sizes), len(groupings[0][1])))
    for then, now, prior in groupings:
        count = max(then.max(), now.max()) + 1
        numbers = np.bincount(then, known.sum(axis=0), count)
        means = divide(np.bincount(then, np.nansum(sizes, axis=0), count), numbers, otherwise=usual)
        factors = _shrunk(means / usual, evidence * (numbers / per_origin / horizon) ** 0.4, prior)
        sizes, widths = sizes / factors[then], widths * factors[now]
    own = divide(defined_mean(sizes), defined_mean(sizes.ravel()), otherwise=1)
    factors = _shrunk(own, known.sum(axis=1) / horizon**0.6, _SERIES_PRIOR)[:, None]
    return widths * factors, sizes / factors


def _width_and_tails(
    sizes: FloatArray, evidence: float, horizon: int, is_calibrated: bool = False
) -> tuple[float, float]:
    """Returns the width factor and Tukey's h that fit the 80% and 95% intervals to past errors.

    `sizes` are the absolute errors, as normal scores. A forecast that `is_calibrated` already has
    the usual tails, and the allowance for an uncertain width.
    """
    near, far = _recent_quantiles(sizes, horizon) / [_INNER_SCORE, _OUTER_SCORE]
    seen, usual = float(_tails_between(near, far)), 0 if is_calibrated else _USUAL_TAILS
    tails = usual + (min(seen, 0.4) - usual) * evidence / (evidence + _TAILS_PRIOR)
    prior = _WIDENING_PRIOR if near > 1 else _LEVEL_PRIOR
    # A width that is itself uncertain has to be larger, as Student's t is than the normal.
    allowance = 1 + 0.7 / np.sqrt(evidence + _LEVEL_PRIOR)
    if is_calibrated:
        near, allowance = near * allowance, 1
    width = _shrunk(near, evidence, prior) * allowance
    return float(width * np.exp(-tails * _INNER_SCORE**2 / 2)), float(tails)


def _recent_quantiles(sizes: FloatArray, horizon: int) -> FloatArray:
    """Returns the 80% and 95% quantiles of the absolute errors, weighting later origins more."""
    ages = np.arange(sizes.shape[1])[::-1] // horizon
    rows, columns = np.nonzero(~np.isnan(sizes))
    order = np.argsort(sizes[rows, columns])
    weights = (_WEIGHT_OF_OLDEST ** (ages / (ages[0] + 1)))[columns[order]]
    places = (weights.cumsum() - weights / 2) / weights.sum()
    return np.interp([_INNER, _OUTER], places, sizes[rows, columns][order])


def _shrunk(factors: FloatArray, evidence: FloatArray | float, prior: float) -> FloatArray:
    """Shrinks factors towards 1, the more so the less evidence there is."""
    return np.maximum(factors, 0.05) ** (evidence / (evidence + prior))
