"""One gradient-boosted model over all the series, which forecasts each step directly."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.training import TrainingSet
from hfcast.models.boosted_trees.lag_features import Cases, LagFeatures
from hfcast.models.model import Fit, FitError, GlobalModel, MayLookBackLess, UsesEveryRegressor

# These are judgements. `make accuracy` measures the model that they give.
_FEWEST_CASES = 50  # to grow trees on
_HELD_OUT = 0.12  # the share of dates that the first trees do not see
# No more dates are held out than it takes to reach both.
_ENOUGH_FITTED_CASES, _ENOUGH_FITTED_DATES = 20_000, 120
_CASES_AT_ONCE = 20_000  # to bound memory
_WIDEST_TARGET = 10  # times the series' scale. One outlier would otherwise lead a tree


class BoostedTrees(UsesEveryRegressor, MayLookBackLess, GlobalModel):
    """Gradient-boosted trees over all series, on their lags, the calendar, regressors and keys."""

    libraries: ClassVar[tuple[str, ...]] = ("scikit-learn", "holidays")

    type: Literal["boosted_trees"] = "boosted_trees"
    trees: int = Field(default=120, ge=4, le=10_000)
    """How many trees to grow."""
    leaves: int = Field(default=31, ge=2, le=4096)
    """The most leaves of one tree."""
    learning_rate: float = Field(default=0.1, gt=0, le=1)
    """The share of each tree's correction that is kept."""
    cases: int = Field(default=50_000, ge=1000, le=50_000_000)
    """How many combinations of series, origin and step to learn from."""

    def compiled_parts(self) -> tuple[str, ...]:
        return ("sklearn.ensemble",)

    def fit_all(self, training: TrainingSet) -> Fit:
        """Grows the trees in two stages.

        The first trees never see some dates, and their errors there give the intervals. The
        remaining trees then learn from every date.
        """
        length, random = training.values.shape[1], np.random.default_rng(training.seed)
        features = LagFeatures(training, length)
        cases = _sample(training, self.cases, random)
        matrix, scale, baseline = features.build(cases)
        actual, usable = training.values[cases.series, cases.targets], np.isfinite(scale)
        target = ((actual - baseline) / scale).clip(-_WIDEST_TARGET, _WIDEST_TARGET).round(6)
        held_out = _held_out_dates(training, random)
        seen = usable & ~np.isin(cases.targets, held_out)
        if seen.sum() < _FEWEST_CASES:
            raise FitError("there are too few values for boosted trees")
        # With many zeros the median is zero, and the absolute loss would forecast just that.
        loss = "squared_error" if np.mean(actual[usable] == 0) > 0.1 else "absolute_error"
        first = self._grow(
            matrix[seen], target[seen], loss, self.trees - self.trees // 4, training.seed
        )
        rest = self._grow(
            matrix[usable],
            target[usable] - first(matrix[usable]),
            loss,
            self.trees // 4,
            training.seed,
        )

        unseen = _Predictor(training, features, first)
        fitted, noise = unseen.one_step(held_out)
        growth = unseen.growth_of_errors(cases.where(usable & ~seen), noise)

        def predict(later: TrainingSet) -> Distribution:
            series, steps = np.indices((len(later.values), later.horizon)).reshape(2, -1)
            ahead = Cases(series, np.full(len(series), later.values.shape[1]), steps + 1)
            whole = _Predictor(
                later, LagFeatures(later, length), lambda rows: first(rows) + rest(rows)
            )
            mean, size = (each.reshape(len(later.values), -1) for each in whole.forecast(ahead))
            deviation = size * noise[:, None] * growth(np.arange(1, later.horizon + 1))
            return Distribution(mean, deviation, None, whole.never_negative[:, None])

        return Fit(predict, fitted, f"{self.trees} boosted trees on {usable.sum():,} cases")

    def _grow(
        self, matrix: np.ndarray, target: FloatArray, loss: str, trees: int, seed: int
    ) -> Callable[[np.ndarray], FloatArray]:
        from sklearn.ensemble import HistGradientBoostingRegressor
        from threadpoolctl import threadpool_limits

        useful = np.fmin.reduce(matrix) < np.fmax.reduce(matrix)
        model = HistGradientBoostingRegressor(
            loss=loss,
            learning_rate=self.learning_rate,
            max_iter=trees,
            max_leaf_nodes=self.leaves,
            min_samples_leaf=int(np.clip(len(target) // 100, 5, 50)),
            max_features=0.6,
            max_bins=63,
            early_stopping=False,
            random_state=seed,
        )
        # The workers are the parallelism, and the import has only now loaded OpenMP.
        one_thread: Any = threadpool_limits.wrap(limits=1)
        one_thread(model.fit)(matrix[:, useful], target)
        # A case goes down a tree faster if its features lie together.
        return one_thread(lambda rows: model.predict(np.ascontiguousarray(rows[:, useful], float)))


class _Predictor:
    def __init__(
        self,
        training: TrainingSet,
        features: LagFeatures,
        trees: Callable[[np.ndarray], FloatArray],
    ) -> None:
        self._values, self._features, self._trees = training.values, features, trees
        self.never_negative = training.values.min(axis=1) >= 0

    def forecast(self, cases: Cases) -> tuple[FloatArray, FloatArray]:
        """Returns each case's forecast, and the scale that its error is in proportion to."""
        mean, size = np.empty((2, len(cases.series)))
        for first in range(0, len(mean), _CASES_AT_ONCE):
            some = slice(first, first + _CASES_AT_ONCE)
            matrix, scale, baseline = self._features.build(cases.where(some))
            # A series with nothing but zeros of late has no scale, and is forecast as zero.
            found = np.nan_to_num(baseline + scale * self._trees(matrix))
            mean[some] = np.where(self.never_negative[cases.series[some]], found.clip(0), found)
            size[some] = 0.8 * np.abs(mean[some]) + 0.2 * np.nan_to_num(scale)
        return mean, size

    def one_step(self, dates: IntArray) -> tuple[FloatArray, FloatArray]:
        """Returns one-step forecasts at these dates, and each series' relative RMSE.

        The forecasts are (series, time), with NaN at every other date.
        """
        series, ends = (
            each.ravel() for each in np.meshgrid(np.arange(len(self._values)), dates, indexing="ij")
        )
        mean, size = (
            each.reshape(-1, len(dates))
            for each in self.forecast(Cases(series, ends, np.ones_like(ends)))
        )
        fitted = np.full(self._values.shape, np.nan)
        fitted[:, dates] = np.where(size > 0, mean, np.nan)
        noise = np.sqrt(
            divide(
                defined_mean((self._values[:, dates] - fitted[:, dates]) ** 2),
                defined_mean(np.where(size > 0, size, np.nan) ** 2),
            )
        )
        return fitted, np.where(np.isnan(noise), np.nan_to_num(defined_mean(noise), nan=1), noise)

    def growth_of_errors(self, cases: Cases, noise: FloatArray) -> Callable[[IntArray], FloatArray]:
        """Returns a function that gives the error's size at each step, relative to step 1."""
        mean, size = self.forecast(cases)
        errors = divide(
            np.abs(self._values[cases.series, cases.targets] - mean), size * noise[cases.series]
        )
        known = np.isfinite(errors)
        if len(np.unique(cases.steps[known])) < 2:
            return np.sqrt
        slope, first = np.polyfit(np.log(cases.steps[known]), errors[known].clip(max=20), 1)
        return lambda steps: 1 + max(slope, 0) / max(first, 0.3) * np.log(steps)


def _sample(training: TrainingSet, most: int, random: np.random.Generator) -> Cases:
    """Draws the cases to learn from, leaning to large series and to recent dates."""
    count, length = training.values.shape
    chances = (
        np.sqrt(np.abs(training.values[:, -max(4 * training.period, 52) :]).mean(axis=1))
        * ~training.idle
    )
    if not chances.any():
        raise FitError("every series has been zero of late")
    # Cases that share a target add little, unless there are few targets.
    wanted = min(most, count * length * training.horizon // 2, max(count * length, 15_000))
    series = random.choice(count, wanted, p=chances / chances.sum())
    steps = random.integers(1, training.horizon + 1, wanted)
    earliest = training.starts[series] + max(min(max(training.period, 4), length // 4), 1)
    targets = length - 1 - ((length - earliest).clip(0) * random.random(wanted) ** 2).astype(int)
    cases = Cases(series, targets + 1 - steps, steps)
    return cases.where(cases.ends >= earliest)


def _held_out_dates(training: TrainingSet, random: np.random.Generator) -> IntArray:
    """Draws the positions of the dates to hold out, in short blocks from the history's later half.

    A lone date would be too easy to predict from its neighbours.
    """
    count, length = training.values.shape
    span = min(length - length // 2, training.fitted_length)
    enough = max(_ENOUGH_FITTED_CASES // count, _ENOUGH_FITTED_DATES)
    wanted = int(np.clip(2 * _HELD_OUT * span, 1, enough))
    run = max(min(training.period, wanted // 12), 1)
    starts = np.arange(length - span, length - run + 1, run)
    chosen = random.choice(starts, min(wanted // run, len(starts)), replace=False)
    return np.sort((chosen[:, None] + np.arange(run)).ravel())
