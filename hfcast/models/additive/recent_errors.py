"""Forecasts a regression's errors from their latest values, for each step directly.

The best linear forecast of any step follows from the errors' autocovariances, so nothing is
estimated for one horizon in particular.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray

_SHRINKAGE = 2.0


@dataclass(frozen=True)
class ErrorForecaster:
    """Each summary is a mean of some errors: the latest, or those at the target's season."""

    lags: Sequence[IntArray]  # of each summary, from its latest error
    cycles: IntArray  # (summary,) the cycle that it keeps in step with, or 1
    covariances: FloatArray  # (summary, summary, lag)
    count: int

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
        length = 1 << int(2 * count + max(each[-1] for each in lags)).bit_length()
        filters = np.zeros((len(lags), length))
        for row, each in enumerate(lags):
            filters[row, each] = 1 / len(each)
        spectra = np.fft.rfft(filters) * np.fft.rfft(errors, length)
        covariances = np.fft.irfft(spectra[:, None] * spectra.conj()) / count
        return cls(lags, np.array([cycle for cycle, _ in shapes]), covariances, count)

    @property
    def reach(self) -> int:
        """How many of the latest errors a forecast reads."""
        return int(max(each[-1] for each in self.lags) + self.cycles.max())

    def forecast(self, errors: FloatArray, horizon: int) -> tuple[FloatArray, FloatArray]:
        """The mean and the deviation of each step's error."""
        ages, weights, variances = self._solve(np.arange(1, horizon + 1))
        latest_first = np.pad(errors[::-1], (0, self.reach))
        summaries = [
            latest_first[age[:, None] + lags].mean(axis=1)
            for age, lags in zip(ages.T, self.lags, strict=True)
        ]
        return (weights * np.transpose(summaries)).sum(axis=1), np.sqrt(variances)

    def one_step(self, errors: FloatArray) -> FloatArray:
        """The forecast of each error from those before it."""
        [ages], [weights], _ = self._solve(np.array([1]))
        response = np.zeros(self.reach + 1)
        for age, lags, weight in zip(ages, self.lags, weights, strict=True):
            response[1 + age + lags] += weight / len(lags)
        return np.convolve(errors, response)[: len(errors)]

    def _solve(self, steps: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
        ages, each = -steps[:, None] % self.cycles, np.arange(len(self.lags))
        among = self.covariances[each[:, None], each, ages[:, None, :] - ages[:, :, None]]
        with_target = self.covariances[0, each, np.minimum(steps[:, None] + ages, self.count)]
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
            (self.covariances[0, 0, 0] - (weights * with_target).sum(axis=1)).clip(0),
        )
