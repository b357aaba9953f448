"""The distributions of each series' sums, maxima and minima over runs of steps.

A parent's paths are the sums of its leaves', and follow its own intervals. So each series is drawn
alone, which gives a parent its coincident peak at a small part of the cost of drawing all together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.distribution import GRID_WEIGHTS, NORMAL_SCORES, Distribution, join_distributions
from hfcast.core.forecasts import StepErrors
from hfcast.core.row_blocks import row_blocks
from hfcast.hierarchy.temporal import Runs
from hfcast.intervals.calibration import learn_reduction_shift, learn_reduction_stretch
from hfcast.intervals.dependence import SHOCKS_PER_STEP, StepCorrelation, with_departures

# Paths for each series: a judgement between sampling error and time. Fewer will do for a sum,
# since they need only show how far it is from a normal one.
_PATHS = {"sum": 500, "max": 1000, "min": 1000}
_OPERATIONS = {"sum": (np.add, 0.0), "max": (np.maximum, -np.inf), "min": (np.minimum, np.inf)}
_VALUES_AT_ONCE = 500_000  # in one block of series, which bounds memory


@dataclass(frozen=True)
class Reduction:
    """A weighted sum, maximum or minimum over each of several spans of forecast steps."""

    of: Literal["sum", "max", "min"]
    runs: Runs
    weights: FloatArray | None = None  # (series, step), and NaN for a step that does not count

    def __getitem__(self, rows: slice) -> "Reduction":
        return self if self.weights is None else replace(self, weights=self.weights[rows])

    def apply(self, values: FloatArray) -> FloatArray:
        """Returns the sum, maximum or minimum of (series, step, ...) values over each span."""
        operation, nothing = _OPERATIONS[self.of]
        if self.weights is not None:
            weights = self.weights.reshape(self.weights.shape + (1,) * (values.ndim - 2))
            values = np.where(np.isnan(weights), nothing, weights * values)
        results = np.empty((len(values), len(self.runs), *values.shape[2:]))
        for place, run in enumerate(self.runs.slices()):
            results[:, place] = operation.reduce(values[:, run], axis=1, initial=nothing)
        return results


def reduce_steps(
    steps: Distribution,
    reductions: Sequence[Reduction],
    errors: StepErrors,
    levels: Mapping[str, slice],
    seed: int,
) -> list[Distribution]:
    """Returns the distribution of each sum, maximum or minimum, as (series, span of steps).

    If all are sums of normal steps they are in closed form. Otherwise they come from sample paths.
    """
    correlation = StepCorrelation.of(errors.deviation, errors.scores, levels, errors.lasting)
    if errors.departures is None and _is_normal(steps) and all(r.of == "sum" for r in reductions):
        return [_normal_sums(steps, each, correlation) for each in reductions]
    # Every series takes the same shocks, so that its place in the list does not matter.
    pairs = max(_PATHS[each.of] for each in reductions) // 2
    size = 1, pairs, SHOCKS_PER_STEP * steps.mean.shape[1]
    shocks, blocks = np.random.default_rng(seed).normal(size=size), []
    for rows in row_blocks(len(steps.mean), shocks.size, _VALUES_AT_ONCE):
        scores, own = correlation[rows].scores(shocks), steps[rows]
        scores = np.concatenate([scores, -scores], axis=2)
        paths = _paths(own, scores, errors[rows])
        blocks.append(
            [_reduced(own, each[rows], correlation[rows], paths, scores) for each in reductions]
        )
    return [join_distributions(parts, np.concatenate) for parts in zip(*blocks, strict=True)]


def calibrated(
    reduced: Distribution,
    steps: Distribution,
    reduction: Reduction,
    errors: StepErrors,
    levels: Mapping[str, slice],
) -> Distribution:
    """Returns the distribution of a sum or a peak, calibrated by its errors at earlier origins.

    Those errors are first rescaled to the spread of the current forecast.
    """
    if errors.means is None or errors.outcomes is None or errors.scales is None:
        return reduced
    # One step is calibrated already, and a count that is often zero has no shape to stretch.
    is_open = (reduction.runs.sizes > 1) & ~(reduced.discrete_cells & (reduced.quantile(0.1) == 0))
    means, actual = errors.means.swapaxes(1, 2), errors.outcomes.swapaxes(1, 2)
    plain, scales = (
        reduction.apply(steps.mean),
        np.where(is_open[..., None], errors.scales[:, None], np.nan),
    )

    def replayed(values: FloatArray) -> list[FloatArray]:
        """Returns the current sum or peak plus each earlier origin's rescaled error in it."""
        misses = scales * (reduction.apply(values) - reduction.apply(means))
        return list(np.moveaxis(plain[..., None] + misses, 2, 0))

    if reduction.of != "sum":
        # Only real peaks show how far they lie beyond the largest mean. The steps' own bias is
        # left out of that, since it is not carried forward either.
        bias = defined_mean((actual - means).swapaxes(1, 2))[:, None]
        gaps = np.hstack([each - reduced.mean for each in replayed(actual - bias)])
        mean = reduced.mean + is_open * learn_reduction_shift(gaps, reduced.deviation, levels)
        reduced = reduced.shifted_to(_OPERATIONS[reduction.of][0](mean, plain))
    scores = np.hstack([reduced.z_scores_of(each) for each in replayed(actual)])
    # Earlier errors say nothing of a new item's doubt, so that part is not stretched.
    kept = _lasting_share(reduced, steps, reduction, errors.lasting)
    scores = divide(scores, np.tile(np.sqrt(1 - kept), means.shape[2]))
    widths, tails = learn_reduction_stretch(scores, levels, len(reduction.runs))
    widths = np.where(kept > 0, np.sqrt(kept + (1 - kept) * widths**2), widths)
    reduced = reduced.stretched(np.where(is_open, widths, 1), np.where(is_open, tails, 0))
    return reduced if reduction.of == "sum" else beyond_its_parts(reduced, steps, reduction)


def _lasting_share(
    reduced: Distribution, steps: Distribution, reduction: Reduction, lasting: FloatArray | None
) -> FloatArray:
    """Returns the (series, span) share of a sum's variance that is common to all its steps."""
    if lasting is None or reduction.of != "sum":
        return np.zeros(reduced.mean.shape)
    variance = lasting[:, None] * reduction.apply(steps.deviation) ** 2
    return divide(variance, reduced.deviation**2, otherwise=0).clip(0, 1)


def beyond_its_parts(
    extreme: Distribution, parts: Distribution, reduction: Reduction
) -> Distribution:
    """Raises a maximum's quantiles to at least those of every step in it, or lowers a minimum's.

    That bound holds under any dependence, but the extreme and the steps are calibrated apart.
    """
    before, operation = extreme.quantile_grid(), _OPERATIONS[reduction.of][0]
    after = before.copy()
    for rows in row_blocks(len(before), parts.mean.shape[1] * before.shape[-1], _VALUES_AT_ONCE):
        own = reduction[rows]
        bound = own.apply(parts[rows].quantile_grid())
        if own.weights is not None:  # a negative price turns a step's quantiles round
            bound[(own.weights < 0).any(axis=1)] = np.nan
        after[rows] = np.where(np.isfinite(bound), operation(before[rows], bound), before[rows])
    return replace(extreme, mean=extreme.mean + (after - before) @ GRID_WEIGHTS, quantiles=after)


def _is_normal(steps: Distribution) -> bool:
    meets_its_floor = steps.nonnegative_cells & (_lowest(steps) == 0) & (steps.deviation > 0)
    return steps.kind == "normal" and not meets_its_floor.any()


def _lowest(steps: Distribution) -> FloatArray:
    return steps.at_z_scores(NORMAL_SCORES[:1])[..., 0]


def _normal_sums(
    steps: Distribution, sums: Reduction, correlation: StepCorrelation
) -> Distribution:
    weights = np.ones(steps.mean.shape) if sums.weights is None else np.nan_to_num(sums.weights)
    deviation = correlation.sum_deviations(weights * steps.deviation, sums.runs)
    nonnegative = sums.runs.sums(1.0 * ((_lowest(steps) < 0) | (weights < 0))) == 0
    return Distribution(sums.runs.sums(weights * steps.mean), deviation, None, nonnegative)


def _reduced(
    steps: Distribution,
    reduction: Reduction,
    correlation: StepCorrelation,
    paths: FloatArray,
    scores: FloatArray,
) -> Distribution:
    """Returns the distribution of one sum, maximum or minimum, from sample `paths`.

    `scores` are the normal scores from which the paths were made.
    """
    draws = reduction.apply(paths)
    if reduction.of != "sum":
        return Distribution.from_draws(draws)
    normal = _normal_sums(steps, reduction, correlation)
    normal_draws = reduction.apply(steps.deviation[..., None] * scores)
    quantiles = _quantiles(draws, normal_draws, normal.deviation)
    has_counts = reduction.runs.sums(1.0 * steps.discrete_cells) > 0
    discrete = has_counts & (draws == draws.round()).all(axis=2)
    quantiles[discrete] = quantiles[discrete].round()
    return replace(normal, quantiles=quantiles, discrete=discrete)


def _paths(steps: Distribution, scores: FloatArray, errors: StepErrors) -> FloatArray:
    """Turns normal scores into (series, step, path) outcomes."""
    if errors.departures is None or steps.mean.shape[1] == 1:
        return steps.at_z_scores(scores)
    misses = with_departures(scores, errors.deviation, errors.departures)
    paths = steps.mean[..., None] + misses * (steps.deviation > 0)[..., None]
    return np.where(_lowest(steps)[..., None] >= 0, paths.clip(0), paths)


def _quantiles(sums: FloatArray, normal_sums: FloatArray, deviation: FloatArray) -> FloatArray:
    """Returns the quantiles of (..., path) sums, with most of the sampling error removed.

    The same shocks gave the normal sums, whose exact distribution is known. So the k-th smallest
    sum is given the probability that the k-th smallest normal sum truly has.
    """
    reach = 2 * NORMAL_SCORES[-1] * np.array([-1, 1])
    knots, values = (
        np.sort(np.hstack([each, each[:, [0, -1]] + reach * each.std(axis=1, keepdims=True)]))
        for each in (np.sort(draws.reshape(-1, draws.shape[-1])) for draws in (normal_sums, sums))
    )
    found = list(map(np.interp, deviation.reshape(-1, 1) * NORMAL_SCORES, knots, values))
    return np.reshape(found, (*deviation.shape, len(NORMAL_SCORES)))
