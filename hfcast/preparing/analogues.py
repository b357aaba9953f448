"""Sizes a new leaf from the leaves that it is like, their launches, and its own first sales."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide
from hfcast.core.panel import YEAR
from hfcast.preparing.at_origin import leading_run
from hfcast.preparing.launch_plan import PlacedLaunch

# These are judgements. Variances are over squared means.
_PRIOR_VARIANCE = 0.6**2  # of a new leaf's level
_PRIOR_WEIGHT = 2  # the number of leaves whose evidence that prior is worth
_LEAST_MISFIT = 0.15**2  # the variance of a period, since no leaf follows another's pattern exactly
_RAMP_IN_DAYS = 182  # after which a launch is over
_FEWEST_TO_STAND_ALONE = 12  # periods of sales, before a leaf's own models take over


class Guess(NamedTuple):
    """A new leaf's forecast from one origin, as a multiple of other leaves' summed forecast."""

    guides: IntArray  # the leaves whose summed forecast gives it its pattern
    multiples: FloatArray  # (step,) zero before it starts
    level_variance: float  # over its squared mean, and common to all the steps
    misfit: float  # the same, of each step's departure from that pattern
    own_weight: float  # of the forecast that its own history gives
    is_count: bool


@dataclass(frozen=True)
class Analogues:
    """Every leaf's sales up to one origin, from which new leaves are forecast by analogy."""

    sales: FloatArray  # (leaf, time), with gaps filled, and zero outside a leaf's life
    is_live: BoolArray  # (leaf,)
    step_in_days: float
    period: int

    def guess(self, launch: PlacedLaunch, horizon: int) -> Guess | None:
        """Forecasts a new leaf by analogy.

        It returns None if the leaf starts after the horizon, is mature, or has nothing to go by.
        """
        end, first = self.sales.shape[1], int(self._firsts[launch.leaf])
        start = first if first < end else max(launch.start, end)
        # Its own models count late, since until then they cannot see its season.
        own_weight = min(max(end - start, 0) / self._mature_age, 1) ** 4
        like = launch.sources[self._firsts[launch.sources] < end]
        guides = self._guides(like, launch.leaf)
        if start >= end + horizon or own_weight == 1 or not len(like) or not len(guides):
            return None
        pattern, own = self.sales[guides].sum(axis=0), self.sales[launch.leaf, start:]
        is_count = bool((self.sales[like] % 1 == 0).mean() > 0.95)  # but for filled gaps
        curve = self._launch_curve(like, end + horizon, is_count)
        sizes, misfit = self._sizes(like, pattern, curve, is_count)
        size, variance = launch.scale * sizes.mean(), _level_variance(sizes)
        if len(own):
            # The latest sales count most, since a launch drifts.
            weights = np.exp(-6 * np.arange(len(own))[::-1] / self._mature_age)
            expected = size * pattern[start:] * curve[: len(own)]
            ratio, variance = _updated(own, expected, weights, variance, misfit, is_count)
            size *= ratio
        ages = np.arange(end, end + horizon) - start
        multiples = np.where(ages >= 0, size * curve[ages.clip(0)], 0)
        return Guess(guides, multiples, variance, misfit, own_weight, is_count)

    @cached_property
    def _firsts(self) -> IntArray:
        return leading_run(self.sales <= 0)

    @cached_property
    def _total(self) -> FloatArray:
        return self.sales.sum(axis=0)

    @property
    def _ramp(self) -> int:
        return max(round(_RAMP_IN_DAYS / self.step_in_days), 1)

    @property
    def _year(self) -> int:
        return max(round(YEAR / self.step_in_days), 2)

    @property
    def _mature_age(self) -> int:
        """The age at which a leaf's own history is enough for the models."""
        return max(2 * self.period, self._ramp, _FEWEST_TO_STAND_ALONE)

    def _is_launched(self, leaves: IntArray) -> BoolArray:
        """Whether each of the leaves began to sell a month or more after the data starts."""
        return self._firsts[leaves] >= self._ramp / 6

    def _guides(self, like: IntArray, new: int) -> IntArray:
        """Returns the leaves whose summed sales give the leaf `new` its pattern over time.

        It prefers established live leaves in `like`, then any established live leaves, then all
        other live ones. An established leaf has sold for a year, or since the data began.
        """
        others = np.delete(np.arange(len(self.sales)), new)
        for leaves in (like, others):
            is_old = self._firsts[leaves] <= self.sales.shape[1] - self._year
            is_guide = self.is_live[leaves] & (is_old | ~self._is_launched(leaves))
            if is_guide.any():
                return leaves[is_guide]
        return others[self.is_live[others]]

    def _launch_curve(self, like: IntArray, length: int, is_count: bool) -> FloatArray:
        """Returns sales by periods since launch, as a share of what the same leaves sold later.

        It is learnt from the leaves in `like`, and is 1 after the first half year.
        """
        ramp, curve = self._ramp, np.ones(max(length, self._ramp))
        sold, expected = np.zeros((2, ramp))
        is_over = self._firsts[like] + 1.5 * ramp <= self.sales.shape[1]
        for leaf in like[self._is_launched(like) & is_over]:
            life = slice(self._firsts[leaf], self._firsts[leaf] + 2 * ramp)
            own = self.sales[leaf, life]
            # The other leaves give the season, or a spring launch would pass for a slow one.
            season = self._total[life] - own
            season = season if (season > 0).mean() > 0.5 else np.ones(len(own))
            if own[ramp:].sum() > 0 and season[ramp:].sum() > 0:
                sold += own[:ramp]
                expected += season[:ramp] * own[ramp:].sum() / season[ramp:].sum()
        weeks = np.arange(ramp) // max(round(7 / self.step_in_days), 1)
        stages = (2 * np.log2(1 + weeks)).astype(int)  # ever longer, as the curve flattens
        for stage in np.unique(stages):
            ages = np.flatnonzero(stages == stage)
            evidence = sold[ages], expected[ages], np.ones(len(ages))
            curve[ages] = _updated(*evidence, _PRIOR_VARIANCE, _LEAST_MISFIT, is_count)[0]
        return curve

    def _sizes(
        self, like: IntArray, pattern: FloatArray, curve: FloatArray, is_count: bool
    ) -> tuple[FloatArray, float]:
        """Returns the sales of each leaf in `like` as a multiple of `pattern`, and the misfit.

        The misfit is the variance of a period's sales about that fit, over the squared mean.
        """
        end, sales = self.sales.shape[1], self.sales[like]
        stops = np.where(self.is_live[like], end, end - leading_run(sales[:, ::-1] <= 0))[:, None]
        times = np.arange(end)
        ages = times - self._firsts[like, None]
        is_counted = (ages >= 0) & (times < stops) & (times >= stops - self._year)
        sales, paths = sales * is_counted, pattern * curve[ages.clip(0)] * is_counted
        sizes = divide(sales.sum(axis=1), paths.sum(axis=1), otherwise=0)
        expected = sizes[:, None] * paths
        excess = ((sales - expected) ** 2 - is_count * expected).sum()
        return sizes, max(float(divide(excess, (expected**2).sum(), otherwise=0)), _LEAST_MISFIT)


def _level_variance(sizes: FloatArray) -> float:
    """Returns the variance of a new leaf's sales level, over its squared mean.

    It is the spread of `sizes`, the sales levels of similar leaves, blended with a prior.
    """
    squares = divide(((sizes - sizes.mean()) ** 2).sum(), sizes.mean() ** 2, otherwise=0)
    evidence = squares * (1 + 1 / len(sizes)) + _PRIOR_WEIGHT * _PRIOR_VARIANCE
    return float(evidence / (len(sizes) - 1 + _PRIOR_WEIGHT))


def _updated(
    sold: FloatArray,
    expected: FloatArray,
    weights: FloatArray,
    variance: float,
    misfit: float,
    is_count: bool,
) -> tuple[float, float]:
    """Returns the factor that corrects `expected` sales by those `sold`, and its variance.

    The factor is shrunk towards 1, the more so the smaller its prior `variance`.
    """
    total, guessed = float(sold @ weights), float(expected @ weights)
    if total <= 0 or guessed <= 0:
        return 1.0, variance
    # Misfits last for some periods, so more of them help only as their square root does.
    prior, noise = np.log1p(variance), np.log1p(misfit / np.sqrt(weights.sum()) + is_count / total)
    trust = prior / (prior + noise)
    return float((total / guessed) ** trust), float(np.expm1(trust * noise))
