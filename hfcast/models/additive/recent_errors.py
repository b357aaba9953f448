"""Forecasts a regression's errors from their latest values, for each step directly.

The best linear forecast of any step follows from the errors' autocovariances, so nothing is
estimated for one horizon in particular.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray

_SHRINKAGE = 2.0  # scales each summary's ridge penalty. A judgement


@dataclass(frozen=True)
class ErrorForecaster:
    """Forecasts the model's errors by a regression on averages of its earlier ones.

    Each average, or summary, is of the latest errors, or of those at the target's season.
    """

    lags: Sequence[IntArray]  # of each summary, from its latest error
    cycles: IntArray  # (summary,) the cycle that it keeps in step with, or 1
    autocovariances: FloatArray  # (lag,) of the errors, from 0 to `count`
    count: int
    _solutions: dict[int, tuple[IntArray, FloatArray, FloatArray]] = field(default_factory=dict)

    @classmethod
    def fit(
        cls, errors: FloatArray, widths: Sequence[int], periods: Sequence[int]
    ) -> "ErrorForecaster":
        count = len(errors)
        shapes = [(1, width) for width in widths] + [
            (period, n) for period in periods for n in (1, 4)
        ]
        shapes = [(cycle, n) for cycle, n in shapes if cycle * n == 1 or 4 * cycle * n <= count]
        lags = [cycle * np.arange(n) for cycle, n in shapes]
        spectrum = np.fft.rfft(errors, 2 << count.bit_length())
        autocovariances = np.fft.irfft(np.abs(spectrum) ** 2)[: count + 1] / count
        return cls(lags, np.array([cycle for cycle, _ in shapes]), autocovariances, count)

    @cached_property
    def reach(self) -> int:
        """How many of the latest errors a forecast reads."""
        return int(max(each[-1] for each in self.lags) + self.cycles.max())

    def forecast(self, errors: FloatArray, horizon: int) -> tuple[FloatArray, FloatArray]:
        """Returns the mean and the deviation of the error at each future step, from past errors."""
        if horizon not in self._solutions:
            self._solutions[horizon] = self._solve(np.arange(1, horizon + 1))
        ages, weights, variances = self._solutions[horizon]
        latest_first = np.zeros(self.reach)
        latest_first[: len(errors)] = errors[::-1][: self.reach]
        summaries = [
            latest_first[: cycle * len(lags)].reshape(-1, cycle).sum(axis=0)[age] / len(lags)
            for age, lags, cycle in zip(ages.T, self.lags, self.cycles, strict=True)
        ]
        return (weights * np.transpose(summaries)).sum(axis=1), np.sqrt(variances)

    def one_step(self, errors: FloatArray) -> FloatArray:
        """The forecast of each error from those before it."""
        [ages], [weights], _ = self._solve(np.array([1]))
        response = np.zeros(self.reach + 1)
        for age, lags, weight in zip(ages, self.lags, weights, strict=True):
            response[1 + age + lags] += weight / len(lags)
        length = 1 << (len(errors) + len(response)).bit_length()
        spectrum = np.fft.rfft(errors, length) * np.fft.rfft(response, length)
        return np.fft.irfft(spectrum)[: len(errors)]

    def _covariances(self, widest: int) -> FloatArray:
        """Returns the summaries' covariances as (summary, summary, lag), for lags to ±`widest`."""
        margin = widest + self.reach
        around = np.pad(self.autocovariances, (0, margin))[np.abs(np.arange(-margin, margin + 1))]
        # The first summary's lags count backwards, and the second's forwards.
        halves = np.array(
            [
                _strided_means(around[self.reach - lags[-1] :], lags)[: 2 * widest + 1 + self.reach]
                for lags in self.lags
            ]
        )
        whole = [_strided_means(halves[:, : 2 * widest + 1 + lags[-1]], lags) for lags in self.lags]
        return np.stack(whole, axis=1)

    def _solve(self, steps: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
        ages, each = -steps[:, None] % self.cycles, np.arange(len(self.lags))
        ahead = np.minimum(steps[:, None] + ages, self.count)
        widest = int(max(ahead.max(), ages.max()))
        covariances = self._covariances(widest)
        among = covariances[each[:, None], each, widest + ages[:, None, :] - ages[:, :, None]]
        with_target = covariances[0, each, widest + ahead]
        # A mean of many errors has few independent values to learn from.
        spans = (
            np.array([len(lags) for lags in self.lags]) + np.minimum(steps[:, None], self.count) - 1
        )
        ridge = among[:, each, each] * _SHRINKAGE * spans / self.count + 1e-12
        weights = np.linalg.solve(
            among + ridge[:, :, None] * np.eye(len(each)), with_target[..., None]
        )[..., 0]
        return (
            ages,
            weights,
            (self.autocovariances[0] - (weights * with_target).sum(axis=1)).clip(0),
        )


def _strided_means(values: FloatArray, lags: IntArray) -> FloatArray:
    """Averages the values that lie these evenly spaced `lags` after each position."""
    count = values.shape[-1] - lags[-1]
    if len(lags) <= 4:
        return reduce(np.add, (values[..., lag : lag + count] for lag in lags)) / len(lags)
    sums = np.cumsum(values, axis=-1)  # longer summaries are of consecutive errors
    return (sums[..., lags[-1] :] - sums[..., :count] + values[..., :count]) / len(lags)
