"""The one type for what is known of a future value, from a model's output to a score."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.names import Method

_TAIL = np.array([0.0005, 0.005, 0.01])
PROBABILITIES = np.concatenate([_TAIL, np.arange(1, 40) / 40, 1 - _TAIL[::-1]])
# The probability that each quantile stands for, in an integral over the distribution.
GRID_WEIGHTS = np.diff([0, *(PROBABILITIES[1:] + PROBABILITIES[:-1]) / 2, 1])
_LARGEST_SMALL_COUNT = 100
normal_scores = np.vectorize(NormalDist().inv_cdf, otypes=[float])
NORMAL_SCORES = normal_scores(PROBABILITIES)


@dataclass(frozen=True)
class Distribution:
    """An array of distributions: (step,) for one series, and (series, column) for many.

    Each is normal unless there are `quantiles`. Those hold any other shape, be it transformed,
    empirical or discrete. One whose quantiles are all whole numbers is discrete.
    """

    mean: FloatArray
    deviation: FloatArray  # the standard deviation
    quantiles: FloatArray | None = None  # (..., PROBABILITIES)
    nonnegative: BoolArray | bool = False  # where whatever would fall below zero is zero
    tails: FloatArray | None = None  # Tukey's h, where a normal has been given heavier tails

    @classmethod
    def from_draws(cls, draws: FloatArray) -> "Distribution":
        """The empirical distribution along the last axis."""
        quantiles = np.moveaxis(np.quantile(draws, PROBABILITIES, axis=-1), 0, -1)
        quantiles = _rounded(quantiles, _all_whole(draws))
        return cls(draws.mean(axis=-1), draws.std(axis=-1), quantiles)

    def __getitem__(self, index: Any) -> "Distribution":
        quantiles = None if self.quantiles is None else self.quantiles[index]
        tails = None if self.tails is None else self.tails[index]
        return Distribution(
            self.mean[index], self.deviation[index], quantiles, self.nonnegative_cells[index], tails
        )

    @property
    def nonnegative_cells(self) -> BoolArray:
        """`nonnegative`, in the shape of the mean."""
        return np.broadcast_to(self.nonnegative, self.mean.shape)

    def quantile(self, probability: float) -> FloatArray:
        return self.at_z_scores(np.array([NormalDist().inv_cdf(probability)]))[..., 0]

    def interval(self, percent: float) -> tuple[FloatArray, FloatArray]:
        tail = (1 - percent / 100) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    def quantile_grid(self) -> FloatArray:
        """(..., PROBABILITIES), whatever the shape."""
        if self.quantiles is None:
            return self.at_z_scores(NORMAL_SCORES)
        return self._with_floor(self.quantiles)

    def at_z_scores(self, scores: FloatArray) -> FloatArray:
        """(..., score): the quantiles that match these values of a standard normal."""
        if self.quantiles is None:
            if self.tails is not None:
                scores = scores * np.exp(self.tails[..., None] * scores**2 / 2)
            return self._with_floor(self.mean[..., None] + self.deviation[..., None] * scores)
        upper = np.clip(np.searchsorted(NORMAL_SCORES, scores), 1, len(NORMAL_SCORES) - 1)
        share = (scores - NORMAL_SCORES[upper - 1]) / np.diff(NORMAL_SCORES)[upper - 1]
        ends = np.broadcast_to(upper, (*self.mean.shape, upper.shape[-1]))
        below, above = (np.take_along_axis(self.quantiles, end, -1) for end in (ends - 1, ends))
        values = _rounded(below + share * (above - below), self._is_discrete)
        # Past the grid, a straight line must not lead a positive quantity below zero.
        return self._with_floor(np.where(self.quantiles[..., :1] >= 0, values.clip(0), values))

    def z_scores_of(self, values: FloatArray) -> FloatArray:
        """The inverse of `at_z_scores`. Where several give one value, the nearest to zero."""
        if self.quantiles is None:
            return divide(values - self.mean, self.deviation)
        grid, target = self.quantiles, values[..., None]
        place = np.clip(len(NORMAL_SCORES) // 2, (grid < target).sum(-1), (grid <= target).sum(-1))
        upper = place.clip(1, len(NORMAL_SCORES) - 1)
        below, above = (np.take_along_axis(grid, end[..., None], -1) for end in (upper - 1, upper))
        share = divide(target - below, above - below, otherwise=1)[..., 0]
        scores = NORMAL_SCORES[upper - 1] + share * np.diff(NORMAL_SCORES)[upper - 1]
        return np.where((self.deviation > 0) & ~np.isnan(values), scores, np.nan)

    def draws(self, order: FloatArray) -> FloatArray:
        """(..., draw): evenly spread outcomes, ranked as `order` is along its last axis.

        Series whose `order` moves together get draws that move together.
        """
        outcomes = self.at_z_scores(_even_scores(order.shape[-1]))
        draws = np.empty(order.shape)
        np.put_along_axis(draws, order.argsort(axis=-1), outcomes, axis=-1)
        return draws

    def stretched(self, widths: FloatArray, tails: FloatArray) -> "Distribution":
        """The quantile at each normal score z becomes that at width × z × exp(tails × z² / 2).

        This is the last step: the result is drawn and scored, but not combined or reconciled.
        """
        if self.quantiles is None:
            return replace(self, deviation=self.deviation * widths, tails=tails)
        scores = widths[..., None] * NORMAL_SCORES * np.exp(tails[..., None] * NORMAL_SCORES**2 / 2)
        return replace(self, deviation=self.deviation * widths, quantiles=self.at_z_scores(scores))

    def moved_to(self, mean: FloatArray, deviation: FloatArray) -> "Distribution":
        """The same shape about another mean and deviation."""
        moved = Distribution(mean, deviation, None, self.nonnegative_cells & (mean >= 0))
        if self.quantiles is None:
            return moved
        grid = self.quantile_grid()
        scores = divide(grid - self.mean[..., None], self.deviation[..., None])
        shifted = moved.mean[..., None] + deviation[..., None] * np.where(
            np.isnan(scores), NORMAL_SCORES, scores
        )
        scaled = _scaled_about_zero(grid, self, moved)
        quantiles = np.where(np.isfinite(scaled).all(axis=-1, keepdims=True), scaled, shifted)
        is_discrete = self._is_discrete & (self.deviation > 0)
        quantiles = _rounded(quantiles, is_discrete)
        # A small count cannot be stretched: its chance of zero has to change with its mean.
        has_moved = ~np.isclose(mean, self.mean, rtol=1e-9, atol=0)
        counts = is_discrete & has_moved & (grid[..., 0] == 0) & is_small_count(mean, deviation)
        quantiles[counts] = count_quantiles(mean[counts], deviation[counts])
        return Distribution(mean, deviation, quantiles, moved.nonnegative)

    def shifted_to(self, mean: FloatArray) -> "Distribution":
        """The same spread and tails about another mean. What does not move stays as it is."""
        moved = self.moved_to(mean, self.deviation)
        if self.quantiles is None:
            return replace(moved, tails=self.tails)
        is_same = (mean == self.mean)[..., None]
        return replace(moved, quantiles=np.where(is_same, self.quantiles, moved.quantile_grid()))

    @cached_property
    def _is_discrete(self) -> BoolArray:
        return _all_whole(self.quantile_grid())

    def _with_floor(self, values: FloatArray) -> FloatArray:
        if not np.any(self.nonnegative):
            return values
        return np.where(self.nonnegative_cells[..., None], values.clip(0), values)


def join_distributions(
    parts: Sequence[Distribution], join: Callable[[list[Any]], Any]
) -> Distribution:
    """One array from several, by `np.stack`, `np.hstack` or the like."""
    is_normal = all(part.quantiles is None for part in parts)
    has_tails = is_normal and any(part.tails is not None for part in parts)
    return Distribution(
        join([part.mean for part in parts]),
        join([part.deviation for part in parts]),
        None if is_normal else join([part.quantile_grid() for part in parts]),
        any(np.any(part.nonnegative) for part in parts)
        and join([part.nonnegative_cells for part in parts]),
        join([0 * part.mean if part.tails is None else part.tails for part in parts])
        if has_tails
        else None,
    )


def _scaled_about_zero(grid: FloatArray, old: Distribution, new: Distribution) -> FloatArray:
    """Moves a quantity that is never negative by a factor and a power; NaN for any other.

    So it stays positive, and its zeros stay zeros. A lognormal maps to the exact lognormal.
    """
    with np.errstate(all="ignore"):
        before, after = (np.log1p((each.deviation / each.mean) ** 2) for each in (old, new))
        applies = (grid[..., 0] >= 0) & (old.mean > 0) & (new.mean > 0) & (before > 0)
        ratios = np.where(applies[..., None], grid / old.mean[..., None], np.nan)
        powered = ratios ** np.sqrt(after / before)[..., None]
        return powered * (new.mean * (ratios @ GRID_WEIGHTS) / (powered @ GRID_WEIGHTS))[..., None]


def _all_whole(values: FloatArray) -> BoolArray:
    return np.asarray((values == values.round()).all(axis=-1))


def _rounded(values: FloatArray, where: BoolArray) -> FloatArray:
    return np.where(where[..., None], values.round(), values) if where.any() else values


@dataclass(frozen=True)
class Forecast:
    distribution: Distribution  # (series, column), a column being one step from one origin
    fitted: FloatArray  # (series, training time); NaN where undefined
    filled: FloatArray | None = None  # (series, training time), with estimates in the gaps
    paths: FloatArray | None = None  # (series, column, path), when sample paths are kept
    # (series, period) under `temporal`: the sum of the steps that remain of each coarser period
    coarser: Distribution | None = None

    @property
    def mean(self) -> FloatArray:
        return self.distribution.mean


def join_forecasts(forecasts: Sequence[Forecast]) -> Forecast:
    """One method's forecasts from several windows, side by side, with the first's fitted values."""
    if len(forecasts) == 1:
        return forecasts[0]
    paths = [forecast.paths for forecast in forecasts if forecast.paths is not None]
    coarser = [forecast.coarser for forecast in forecasts if forecast.coarser is not None]
    return replace(
        forecasts[0],
        distribution=join_distributions([each.distribution for each in forecasts], np.hstack),
        paths=np.hstack(paths) if len(paths) == len(forecasts) else None,
        coarser=join_distributions(coarser, np.hstack) if coarser else None,
    )


def distributions_of(forecasts: Mapping[Method, Forecast]) -> dict[Method, Distribution]:
    return {method: forecast.distribution for method, forecast in forecasts.items()}


def count_quantiles(mean: FloatArray, deviation: FloatArray) -> FloatArray:
    """(cell, PROBABILITIES) of the negative binomial, or of the Poisson if that is wider."""
    odds = np.maximum(divide(deviation**2, mean, otherwise=0) - 1, 1e-9)
    size, growth = mean / odds, odds / (1 + odds)
    chance = np.exp(-size * np.log1p(odds))
    below, cells, count = chance, np.arange(len(mean)), 0
    # Each count adds one to every quantile that lies above it.
    rises = np.zeros((len(mean), len(PROBABILITIES) + 1))
    while len(cells):
        rises[cells, np.searchsorted(PROBABILITIES, below, side="right")] += 1
        unfinished = below < PROBABILITIES[-1]
        cells, chance, below = cells[unfinished], chance[unfinished], below[unfinished]
        chance = chance * growth[cells] * (size[cells] + count) / (count + 1)
        below, count = below + chance, count + 1
    return rises.cumsum(axis=1)[:, :-1]


def is_small_count(mean: FloatArray, deviation: FloatArray) -> BoolArray:
    """Where a negative binomial can serve: it cannot be much steadier than a Poisson."""
    is_dispersed = (deviation**2 >= 0.6 * mean) & (deviation**2 <= _LARGEST_SMALL_COUNT * mean)
    return is_dispersed & (mean + 4 * deviation < _LARGEST_SMALL_COUNT)


@cache
def _even_scores(count: int) -> FloatArray:
    return normal_scores((np.arange(count) + 0.5) / count)
