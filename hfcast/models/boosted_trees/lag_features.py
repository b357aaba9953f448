"""What the trees see of a series at an origin, about one step ahead of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.public_holidays import weekend_of
from hfcast.core.training import History, TrainingSet
from hfcast.features.responses import with_complete_regressors
from hfcast.features.special_days import AnyHoliday, Events, Recurring, day_codes, days_covered
from hfcast.features.terms import Term, feature_matrix, step_in_days


class Cases(NamedTuple):
    """Cases to learn from or to forecast. Each is one series, one origin and one step."""

    series: IntArray
    ends: IntArray  # the number of values up to the origin
    steps: IntArray

    @property
    def targets(self) -> IntArray:
        return self.ends + self.steps - 1

    def where(self, chosen: BoolArray | slice) -> "Cases":
        return Cases(*(part[chosen] for part in self))


class CaseFeatures(NamedTuple):
    """Some cases' features. The trees learn (value - baseline) / scale, alike at any size."""

    matrix: np.ndarray  # (case, feature)
    scale: FloatArray
    baseline: FloatArray


class _Lookup:
    """Values and running means of (series, time) data; NaN before a series starts."""

    def __init__(self, values: FloatArray, starts: IntArray) -> None:
        self._values, self._starts = values, starts
        self._sums = np.zeros((len(values), values.shape[1] + 1))
        np.cumsum(values, axis=1, out=self._sums[:, 1:])

    def at(self, series: IntArray, positions: IntArray) -> FloatArray:
        return np.where(
            positions >= self._starts[series], self._values[series, positions.clip(0)], np.nan
        )

    def mean(self, series: IntArray, ends: IntArray, width: int) -> FloatArray:
        ends = ends.clip(0)
        starts = np.minimum(np.maximum(ends - width, self._starts[series]), ends)
        return divide(self._sums[series, ends] - self._sums[series, starts], ends - starts)


class LagFeatures:
    """A builder of the trees' features from lags, regressors, the calendar and the keys.

    `length` is that of the training data, and decides which features exist.
    """

    def __init__(self, training: TrainingSet, length: int) -> None:
        self._step = step = step_in_days(training)
        self._own = self._sizes = _Lookup(training.values, training.starts)
        if training.values.min() < 0:
            self._sizes = _Lookup(np.abs(training.values), training.starts)
        regressors = with_complete_regressors(training).regressors.values()
        self._regressors = [_Lookup(values, training.starts) for values in regressors]
        self._year = max(round((364 if step < MONTHLY else YEAR) / step), 1)
        self._recent = max(round(28 / step), 13 if step < MONTHLY else self._year, 4)
        periods = [round(period) for period in training.periods if period > 1.5] or [1]
        self._short = periods[0] if periods[0] < self._recent else 4
        self._cycles = [cycle for cycle in dict.fromkeys([*periods, self._year]) if cycle < length]
        self._baseline_cycle = periods[-1]
        self._calendar = _calendar(training, length * step / YEAR)
        labels = [training.levels, *training.keys.values()]
        self._keys = [np.unique(each, return_inverse=True)[1] for each in labels]

    def build(self, cases: Cases) -> CaseFeatures:
        series, ends, steps = cases
        scale = sum(self._sizes.mean(series, ends, times * self._recent) for times in (1, 8)) / 2
        scale = np.where(scale > 0, scale, np.nan)
        baseline = self._baseline(cases)
        columns = [
            *((each - baseline) / scale for each in self._earlier_values(cases)),
            *(each / scale for each in self._changes(cases)),
            baseline / scale,
            steps,
            *(column for each in self._regressors for column in self._regressor(each, cases)),
            *self._calendar[cases.targets].T,
            *(codes[series] for codes in self._keys),
        ]
        # Rounding keeps the data's unit from deciding on which side of a split a case falls.
        matrix = np.array([np.round(each, 5) for each in columns], dtype=np.float32).T
        return CaseFeatures(matrix, scale, baseline)

    def _same_season(self, cases: Cases, cycle: int) -> FloatArray:
        """Returns (cycle, case) values at the target's season, in the latest known cycles."""
        latest = cases.targets - _whole_cycles(cases, cycle)
        ages = range(3 if cycle == self._year else 4)
        return np.array([self._own.at(cases.series, latest - age * cycle) for age in ages])

    def _change(self, cases: Cases, cycle: int, width: int) -> FloatArray:
        """Returns how far the mean of the last `width` values has risen since an earlier cycle."""
        now, then = cases.ends, cases.ends - _whole_cycles(cases, cycle)
        return self._own.mean(cases.series, now, width) - self._own.mean(cases.series, then, width)

    def _baseline(self, cases: Cases) -> FloatArray:
        level = self._own.mean(cases.series, cases.ends, self._recent)
        seasons = self._same_season(cases, self._baseline_cycle)
        if self._step < WEEKLY:
            baseline = (level + defined_mean(seasons, axis=0)) / 2
        else:
            baseline = seasons[0] + self._change(cases, self._baseline_cycle, self._recent)
        return np.where(np.isnan(baseline), level, baseline)

    def _earlier_values(self, cases: Cases) -> Iterator[FloatArray]:
        series, ends, _ = cases
        yield from (self._own.at(series, ends - back) for back in (1, 2, 3))
        for width in sorted({4, self._short, self._baseline_cycle, self._recent, 3 * self._recent}):
            yield self._own.mean(series, ends, width)
        for cycle in self._cycles:
            seasons = self._same_season(cases, cycle)
            yield from (seasons[0], seasons[1], defined_mean(seasons, axis=0))
        if self._year in self._cycles:
            last_year = cases.targets - _whole_cycles(cases, self._year)
            yield from (
                self._own.at(series, np.minimum(last_year + side, ends - 1)) for side in (-1, 1)
            )
            yield self._own.mean(
                series, np.minimum(last_year + self._short // 2 + 1, ends), self._short
            )

    def _changes(self, cases: Cases) -> Iterator[FloatArray]:
        for cycle in self._cycles:
            widths = (1, self._short, self._recent) if cycle == self._year else (1, cycle)
            yield from (self._change(cases, cycle, width) for width in widths)

    def _regressor(self, values: _Lookup, cases: Cases) -> Iterator[FloatArray]:
        """Yields a regressor's features: its value at the forecast date, and changes up to then.

        The changes are from the origin, its recent mean and earlier cycles. The last two features
        are its mean over the day before, and the change in that mean since the origin.
        """
        series, ends, targets = cases.series, cases.ends, cases.targets
        now, day = values.at(series, targets), max(round(1 / self._step), 1)
        yield from (
            now,
            now - values.mean(series, ends, self._recent),
            now - values.at(series, ends - 1),
        )
        yield from (
            now - values.at(series, targets - _whole_cycles(cases, each)) for each in self._cycles
        )
        day_before = values.mean(series, targets, day)
        yield from (day_before, day_before - values.mean(series, ends, day))


def _whole_cycles(cases: Cases, cycle: int) -> IntArray:
    """Returns each case's step rounded up to a multiple of `cycle`.

    That is the shortest seasonal lag whose value is known at the origin.
    """
    return -(-cases.steps // cycle) * cycle


def _calendar(training: TrainingSet, years: float) -> FloatArray:
    """Returns the (time, feature) calendar columns.

    Dates are left out of a short history, where trees would memorise each one's shock.
    """
    times, step = training.times, step_in_days(training)
    days = days_covered(times)[0]
    columns = [
        (times - times.astype("datetime64[D]")).astype(float),
        day_codes("weekday", days) * (step < WEEKLY),
    ]
    if step >= WEEKLY or years > 2:
        columns.append(day_codes("date" if step >= WEEKLY else "month", days))
        columns.append(day_codes("day of month", days) * (step >= 1))
    terms: list[Term] = [AnyHoliday(training.holidays), Events(training.events)]
    if step > MONTHLY:
        terms.append(Recurring("weekday", weekend_of(training.holidays)))
    return np.column_stack([*columns, feature_matrix(terms, History(np.empty(0), times))])
