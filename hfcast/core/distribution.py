"""The one type for what is known of a future value, from a model's output to a score."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, divide

_TAIL = np.array([0.0005, 0.005, 0.01])
PROBABILITIES = np.concatenate([_TAIL, np.arange(1, 40) / 40, 1 - _TAIL[::-1]])
# The probability that each quantile stands for, in an integral over the distribution.
GRID_WEIGHTS = np.diff([0, *(PROBABILITIES[1:] + PROBABILITIES[:-1]) / 2, 1])
_LARGEST_SMALL_COUNT = 100  # counts that stay under this get a negative binomial. A judgement.
normal_scores = np.vectorize(NormalDist().inv_cdf, otypes=[float])
NORMAL_SCORES = normal_scores(PROBABILITIES)
_GRID_VARIANCE = NORMAL_SCORES**2 @ GRID_WEIGHTS  # of a standard normal, as the grid has it


@dataclass(frozen=True)
class Distribution:
    """An array of distributions: (step,) for one series, and (series, column) for many.

    With `quantiles` it can have any shape, and holds whole numbers where it is `discrete`. Without
    them it is normal, unless `tails` or `skew` is set.
    """

    mean: FloatArray
    deviation: FloatArray  # the standard deviation; with `tails`, of the normal before those
    quantiles: FloatArray | None = None  # (..., PROBABILITIES)
    nonnegative: BoolArray | bool = False  # where whatever would fall below zero is zero
    tails: FloatArray | None = None  # Tukey's h: the score z becomes z × exp(h z² / 2)
    discrete: BoolArray | bool = False  # where `quantiles` describe whole numbers
    skew: FloatArray | None = None  # to the right; its least value is 1 / skew deviations down

    @classmethod
    def from_draws(cls, draws: FloatArray) -> "Distribution":
        """Returns the empirical distribution along the last axis. Whole numbers make it a count."""
        quantiles = np.moveaxis(np.quantile(draws, PROBABILITIES, axis=-1), 0, -1)
        discrete = np.asarray((draws == draws.round()).all(axis=-1))
        mean, deviation = draws.mean(axis=-1), draws.std(axis=-1)
        return cls(mean, deviation, _rounded(quantiles, discrete), discrete=discrete)

    @classmethod
    def from_quantiles(
        cls,
        probabilities: Sequence[float],
        quantiles: FloatArray,
        mean: FloatArray | None = None,
        discrete: bool = False,
    ) -> "Distribution":
        """Returns the distribution with these (..., probability) quantiles.

        Any that cross are sorted. Between and beyond them it is a straight line in the normal
        score, so a normal's quantiles give that normal back. `mean` is by default the
        distribution's own.
        """
        given, values = np.asarray(probabilities, dtype=float), np.asarray(quantiles, dtype=float)
        is_valid = given.ndim == 1 and ((given > 0) & (given < 1)).all()
        if not is_valid or len(np.unique(given)) < max(len(given), 2):
            raise ValueError(f"expected two or more probabilities between 0 and 1, not {given}")
        if values.shape[-1:] != given.shape:
            raise ValueError(
                f"expected {len(given)} quantiles along the last axis, not the shape {values.shape}"
            )
        grid = _interpolated(normal_scores(np.sort(given)), np.sort(values), NORMAL_SCORES)
        grid = grid.round() if discrete else grid
        own_mean = grid @ GRID_WEIGHTS
        variance = (grid - own_mean[..., None]) ** 2 @ GRID_WEIGHTS / _GRID_VARIANCE
        mean = own_mean if mean is None else np.asarray(mean, dtype=float)
        return cls(mean, np.sqrt(variance), grid, discrete=discrete)

    @property
    def kind(self) -> Literal["normal", "heavy_tailed", "skewed", "quantiles", "counts"]:
        """The narrowest family that holds every one of these distributions."""
        if self.quantiles is not None:
            return "counts" if np.all(self.discrete) else "quantiles"
        if self.skew is not None and self.skew.any():
            return "skewed"
        return "heavy_tailed" if self.tails is not None and self.tails.any() else "normal"

    def __getitem__(self, index: Any) -> "Distribution":
        return from_arrays({name: values[index] for name, values in as_arrays(self).items()})

    @property
    def nonnegative_cells(self) -> BoolArray:
        """Whether each distribution is cut off at zero, as an array in the shape of the mean."""
        return np.broadcast_to(self.nonnegative, self.mean.shape)

    @property
    def discrete_cells(self) -> BoolArray:
        """Whether each distribution is of whole numbers, as an array in the shape of the mean."""
        return np.broadcast_to(self.discrete, self.mean.shape)

    def quantile(self, probability: float) -> FloatArray:
        return self.at_z_scores(np.array([NormalDist().inv_cdf(probability)]))[..., 0]

    def cdf(self, values: FloatArray) -> FloatArray:
        """Returns the probability of these values or less: the inverse of `quantile`."""
        from scipy.special import ndtr

        values = np.broadcast_to(values, self.mean.shape)
        values = np.where(self.discrete, np.floor(values) + 0.5, values)
        highest = self._scores_of(values, place=len(PROBABILITIES))
        is_below_floor = (values < 0) & self._is_floored
        probabilities = np.where(self.deviation > 0, ndtr(highest), values >= self.mean)
        return np.where(np.isnan(values), np.nan, probabilities * ~is_below_floor)

    def interval(self, percent: float) -> tuple[FloatArray, FloatArray]:
        tail = (1 - percent / 100) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    def quantile_grid(self) -> FloatArray:
        """Returns the (..., PROBABILITIES) quantiles, whatever the `kind`."""
        if self.quantiles is None:
            return self.at_z_scores(NORMAL_SCORES)
        return self._with_floor(self.quantiles)

    def at_z_scores(self, scores: FloatArray) -> FloatArray:
        """Returns the (..., score) quantiles that match these values of a standard normal."""
        if self.quantiles is not None:
            values = _interpolated(NORMAL_SCORES, self.quantiles, scores)
            return self._with_floor(_rounded(values, self.discrete_cells))
        if self.tails is not None:
            scores = heavy_tailed(scores, self.tails[..., None])
        if self.skew is not None:
            scores = _skewed(scores, self.skew[..., None], _or_zero(self.tails, self)[..., None])
        return self._with_floor(self.mean[..., None] + self.deviation[..., None] * scores)

    def z_scores_of(self, values: FloatArray) -> FloatArray:
        """Returns the standard normal score of each value: the inverse of `at_z_scores`.

        Where several scores give one value, it takes the nearest to zero.
        """
        return self._scores_of(values, place=len(PROBABILITIES) // 2)

    def draws(self, order: FloatArray) -> FloatArray:
        """Returns (..., draw) evenly spread outcomes, ranked as `order` is along its last axis.

        Series whose `order` moves together get draws that move together.
        """
        return ranked_as(self.at_z_scores(even_scores(order.shape[-1])), order)

    def stretched(self, widths: FloatArray, tails: FloatArray) -> "Distribution":
        """Rescales the spread and thickens the tails.

        The quantile at each normal score z becomes that at width × z × exp(tails × z² / 2). A
        skewed shape is then moved back to its own mean, or sums of its draws would stray.
        """
        deviation = self.deviation * widths
        if self.kind == "normal":
            return replace(self, deviation=deviation, tails=tails)
        scores = widths[..., None] * heavy_tailed(NORMAL_SCORES, tails[..., None])
        grid = self.at_z_scores(scores)
        before, after = ((each @ GRID_WEIGHTS)[..., None] for each in (self.quantile_grid(), grid))
        grid = np.where(grid[..., :1] >= 0, grid * divide(before, after, 1), grid + before - after)
        quantiles = _rounded(grid, self.discrete_cells)
        return replace(self, deviation=deviation, quantiles=quantiles, tails=None, skew=None)

    def moved_to(self, mean: FloatArray, deviation: FloatArray) -> "Distribution":
        """Returns distributions of the same shape, with this mean and standard deviation.

        A distribution whose mean and deviation are unchanged keeps its exact quantiles.
        """
        nonnegative = self.nonnegative_cells & (mean >= 0)
        moved = Distribution(mean, deviation, None, nonnegative, self.tails, skew=self.skew)
        if self.quantiles is None:
            return moved
        grid = self.quantile_grid()
        scores = divide(grid - self.mean[..., None], self.deviation[..., None])
        shifted = mean[..., None] + deviation[..., None] * np.where(
            np.isnan(scores), NORMAL_SCORES, scores
        )
        scaled = _scaled_about_zero(grid, self, moved)
        quantiles = np.where(np.isfinite(scaled).all(axis=-1, keepdims=True), scaled, shifted)
        # A certain value, such as a closed leaf's zero, says nothing of what it becomes.
        discrete = self.discrete_cells & (self.deviation > 0)
        quantiles = _rounded(quantiles, discrete)
        # A small count cannot be stretched: its chance of zero has to change with its mean.
        has_moved = ~np.isclose(mean, self.mean, rtol=1e-9, atol=0)
        counts = discrete & has_moved & (grid[..., 0] == 0) & is_small_count(mean, deviation)
        quantiles[counts] = count_quantiles(mean[counts], deviation[counts])
        is_same = (mean == self.mean) & (deviation == self.deviation)
        quantiles[is_same] = grid[is_same]
        return Distribution(mean, deviation, quantiles, nonnegative, discrete=discrete)

    def shifted_to(self, mean: FloatArray) -> "Distribution":
        """Returns the same spread and shape about another mean."""
        return self.moved_to(mean, self.deviation)

    def _scores_of(self, values: FloatArray, place: int) -> FloatArray:
        """Returns the normal score of each value.

        Where several quantiles have the value, the one nearest to `place` in the grid counts.
        """
        if self.quantiles is None:
            scores = divide(values - self.mean, self.deviation)
            if self.skew is not None:
                scores = _unskewed(scores, self.skew, _or_zero(self.tails, self))
            return scores if self.tails is None else _light_tailed(scores, self.tails)
        grid, target = self.quantiles, values[..., None]
        nearest = np.clip(place, (grid < target).sum(-1), (grid <= target).sum(-1))
        upper = nearest.clip(1, len(NORMAL_SCORES) - 1)
        below, above = (np.take_along_axis(grid, end[..., None], -1) for end in (upper - 1, upper))
        share = divide(target - below, above - below, otherwise=1)[..., 0]
        scores = NORMAL_SCORES[upper - 1] + share * np.diff(NORMAL_SCORES)[upper - 1]
        return np.where((self.deviation > 0) & ~np.isnan(values), scores, np.nan)

    @property
    def _is_floored(self) -> BoolArray:
        if self.quantiles is None:
            return self.nonnegative_cells
        return self.nonnegative_cells | (self.quantiles[..., 0] >= 0)

    def _with_floor(self, values: FloatArray) -> FloatArray:
        if not np.any(self.nonnegative):
            return values
        return np.where(self.nonnegative_cells[..., None], values.clip(0), values)


def as_arrays(distribution: Distribution) -> dict[str, Any]:
    """Returns the fields that are set, as arrays by name. Each starts with the mean's axes."""
    arrays: dict[str, Any] = {"mean": distribution.mean, "deviation": distribution.deviation}
    if distribution.quantiles is not None:
        arrays["quantiles"] = distribution.quantiles
    else:
        shapes = {"tails": distribution.tails, "skew": distribution.skew}
        arrays |= {name: values for name, values in shapes.items() if values is not None}
    if distribution.nonnegative is not False:
        arrays["nonnegative"] = distribution.nonnegative_cells
    if distribution.discrete is not False:
        arrays["discrete"] = distribution.discrete_cells
    return arrays


def from_arrays(arrays: Mapping[str, Any]) -> Distribution:
    """Builds a distribution from its fields by name, as `as_arrays` gives them.

    Other names are ignored, and flags may be numbers.
    """
    nonnegative, discrete = (
        name in arrays and arrays[name].astype(bool, copy=False)
        for name in ("nonnegative", "discrete")
    )
    quantiles = arrays.get("quantiles")
    tails, skew = (arrays.get(name) if quantiles is None else None for name in ("tails", "skew"))
    return Distribution(
        arrays["mean"], arrays["deviation"], quantiles, nonnegative, tails, discrete, skew
    )


def join_distributions(
    parts: Sequence[Distribution], join: Callable[[list[Any]], Any]
) -> Distribution:
    """Joins several arrays of distributions into one, by `np.stack`, `np.hstack` or the like."""
    has_grid = any(part.quantiles is not None for part in parts)

    def flags(cells: list[BoolArray]) -> Any:
        return any(each.any() for each in cells) and join(cells)

    def shapes(given: list[FloatArray | None]) -> Any:
        is_absent = has_grid or all(each is None for each in given)
        return None if is_absent else join(list(map(_or_zero, given, parts)))

    return Distribution(
        join([part.mean for part in parts]),
        join([part.deviation for part in parts]),
        join([part.quantile_grid() for part in parts]) if has_grid else None,
        flags([part.nonnegative_cells for part in parts]),
        shapes([part.tails for part in parts]),
        flags([part.discrete_cells for part in parts]),
        shapes([part.skew for part in parts]),
    )


def _or_zero(shape: FloatArray | None, distribution: Distribution) -> FloatArray:
    return np.zeros(distribution.mean.shape) if shape is None else shape


def heavy_tailed(scores: FloatArray, tails: FloatArray) -> FloatArray:
    """Tukey's h transform of normal scores."""
    return scores * np.exp(tails * scores**2 / 2)


def _light_tailed(scores: FloatArray, tails: FloatArray) -> FloatArray:
    """Inverts `heavy_tailed`."""
    from scipy.special import lambertw

    return scores * np.exp(-lambertw(tails * scores**2).real / 2)


def _skewed(scores: FloatArray, skew: FloatArray, tails: FloatArray) -> FloatArray:
    """Skews scores to the right, into a Birnbaum-Saunders distribution with a mean of zero.

    It never falls below -1 / skew. It is close to the lognormal, but keeps a finite mean under
    heavy tails.
    """
    excess = _mean_square(tails) * skew / 2
    bent = scores * np.sqrt(1 + (skew * scores / 2) ** 2) + skew * scores**2 / 2
    return (bent - excess) / (1 + skew * excess)


def _unskewed(scores: FloatArray, skew: FloatArray, tails: FloatArray) -> FloatArray:
    """Inverts `_skewed`. What lies below its least value gets a very low score."""
    excess = _mean_square(tails) * skew / 2
    bent = scores * (1 + skew * excess) + excess
    return bent / np.sqrt((1 + skew * bent).clip(1e-12))


def _mean_square(tails: FloatArray) -> FloatArray:
    """Returns the mean square of a standard normal after Tukey's h transform, with h = `tails`.

    h is capped at a quarter, past which the result rests on values too rare to be seen.
    """
    return (1 - 2 * tails.clip(max=0.25)) ** -1.5


def ranked_as(ascending: FloatArray, order: FloatArray) -> FloatArray:
    """Returns sorted values, rearranged to rank as `order` does along the last axis."""
    values = np.empty(order.shape)
    np.put_along_axis(values, order.argsort(axis=-1), ascending, axis=-1)
    return values


def _interpolated(knots: FloatArray, quantiles: FloatArray, scores: FloatArray) -> FloatArray:
    """Interpolates (..., score) values between the `quantiles` at the normal scores `knots`."""
    upper = np.clip(np.searchsorted(knots, scores), 1, len(knots) - 1)
    share = (scores - knots[upper - 1]) / np.diff(knots)[upper - 1]
    ends = np.broadcast_to(upper, (*quantiles.shape[:-1], upper.shape[-1]))
    below, above = (np.take_along_axis(quantiles, end, -1) for end in (ends - 1, ends))
    values = below + share * (above - below)
    # Past the knots, a straight line must not lead a positive quantity below zero.
    return np.where(quantiles[..., :1] >= 0, values.clip(0), values)


def _scaled_about_zero(grid: FloatArray, old: Distribution, new: Distribution) -> FloatArray:
    """Moves quantiles to a new mean and deviation by a factor and a power, so zeros stay zeros.

    A lognormal maps to the exact lognormal. It is NaN where the quantity can be negative.
    """
    with np.errstate(all="ignore"):
        before, after = (np.log1p((each.deviation / each.mean) ** 2) for each in (old, new))
        applies = (grid[..., 0] >= 0) & (old.mean > 0) & (new.mean > 0) & (before > 0)
        ratios = np.where(applies[..., None], grid / old.mean[..., None], np.nan)
        powered = ratios ** np.sqrt(after / before)[..., None]
        return powered * (new.mean * (ratios @ GRID_WEIGHTS) / (powered @ GRID_WEIGHTS))[..., None]


def _rounded(values: FloatArray, where: BoolArray) -> FloatArray:
    return np.where(where[..., None], values.round(), values) if where.any() else values


def count_quantiles(mean: FloatArray, deviation: FloatArray) -> FloatArray:
    """Returns a negative binomial's (cell, PROBABILITIES) quantiles, or a Poisson's if wider."""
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
    """Marks the small counts that vary enough for a negative binomial to describe them."""
    is_dispersed = (deviation**2 >= 0.6 * mean) & (deviation**2 <= _LARGEST_SMALL_COUNT * mean)
    return is_dispersed & (mean + 4 * deviation < _LARGEST_SMALL_COUNT)


@cache
def even_scores(count: int) -> FloatArray:
    """Returns `count` standard normal quantiles, at the probabilities (i + 0.5) / `count`."""
    return normal_scores((np.arange(count) + 0.5) / count)
