"""The sales that a period would usually have: a moving level times a season."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.panel import Frequency

# A period's weight in the level falls by a factor of e over four weeks, or four periods. It is a
# judgement: that spans a promotion or a stock-out, and is short beside the year's season.
_REACH_IN_DAYS, _LEAST_REACH = 28, 4
_SEASON_PRIOR = 0.5  # usual periods that each season's index starts from, so that none is zero
_PASSES = 2  # between the level and the season, which are nearly independent


@dataclass(frozen=True)
class Baseline:
    """A model of usual sales as a moving mean times a season, for (series, time) arrays.

    A weight or exposure of zero leaves a time step out of the fit.
    """

    reach: float  # in periods
    cycle: int  # 1 where there is no season

    @classmethod
    def of(cls, frequency: Frequency, step_in_days: float, length: int) -> "Baseline":
        """Returns a baseline whose season is the longest cycle that the history holds twice.

        A yearly cycle is not used for daily or finer data.
        """
        reach = max(_REACH_IN_DAYS / step_in_days, _LEAST_REACH)
        cycles = [round(each) for each in frequency.periods if each <= 53 or each <= reach]
        return cls(reach, max((each for each in cycles if 2 * each <= length), default=1))

    def expected(self, values: FloatArray, exposure: FloatArray) -> FloatArray:
        """Returns the usual sales at each step, as the moving mean times the season.

        Sales are taken to be in proportion to `exposure`, and the result is for an exposure of 1.
        """
        season: FloatArray = np.ones(values.shape)
        prior = _SEASON_PRIOR * values.mean(axis=1, keepdims=True)
        for _ in range(_PASSES):
            usual = self.level(values, exposure * season) * exposure
            season = divide(self._by_season(values) + prior, self._by_season(usual) + prior, 1)
        return self.level(values, exposure * season) * season

    def level(self, values: FloatArray, exposure: FloatArray) -> FloatArray:
        return divide(self._nearby(values), self._nearby(exposure), otherwise=0)

    def unexplained(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        """Returns a regressor's values with their moving mean and their season subtracted."""
        season: FloatArray = np.zeros(values.shape)
        for _ in range(_PASSES):
            rest = values - self.level((values - season) * weights, weights)
            season = divide(self._by_season(rest * weights), self._by_season(weights), 0)
        return values - season - self.level((values - season) * weights, weights)

    def parameters(self, counts: FloatArray) -> FloatArray:
        """Returns the degrees of freedom that a fit to so many values uses up."""
        return counts / self.reach + self.cycle - 1

    def _nearby(self, values: FloatArray) -> FloatArray:
        from scipy.signal import lfilter

        fading = [1], [1, -np.exp(-1 / self.reach)]
        return lfilter(*fading, values) + lfilter(*fading, values[:, ::-1])[:, ::-1] - values

    def _by_season(self, values: FloatArray) -> FloatArray:
        length = values.shape[1]
        whole = np.pad(values, [(0, 0), (0, -length % self.cycle)])
        sums = whole.reshape(len(values), -1, self.cycle).sum(axis=1)
        return sums[:, np.arange(length) % self.cycle]
