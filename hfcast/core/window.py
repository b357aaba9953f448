"""A training window and the periods that are forecast from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import IntArray

MOST_ORIGINS = 8  # of a backtest that hfcast lays out itself
# Validation takes an eighth of the training data, within these numbers of origins.
_HORIZONS_PER_ORIGIN, _FEWEST_VALIDATED, _MOST_VALIDATED = 8, 4, 12
_HORIZONS_BETWEEN_FITS = 4


@dataclass(frozen=True, order=True)
class Window:
    """Positions on the time grid. Models are estimated on `start:end`.

    A forecast has a column for each origin and step, origin by origin. There are several origins
    only when the estimates are rolled forward without refitting.
    """

    start: int
    end: int
    horizon: int
    later_ends: tuple[int, ...] = ()
    scenario: str = ""  # the name of a change to the regressors' future

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def ends(self) -> tuple[int, ...]:
        return (self.end, *self.later_ends)

    @property
    def origins(self) -> IntArray:
        """The position of each column's last training period."""
        return np.repeat(self.ends, self.horizon) - 1

    @property
    def steps(self) -> IntArray:
        return np.tile(np.arange(1, self.horizon + 1), len(self.ends))

    @property
    def targets(self) -> IntArray:
        """The position of the period that each column forecasts."""
        return self.origins + self.steps

    def columns_of(self, ends: Sequence[int]) -> slice:
        """The columns of some consecutive origins."""
        first = self.ends.index(ends[0])
        return slice(first * self.horizon, (first + len(ends)) * self.horizon)

    def earlier(self, count: int, period: int) -> list["Fold"]:
        """Up to `count` separate fits, oldest first, whose forecasts end inside the training."""
        return self._spaced(count, max(2 * period + 2, 8, self.length // 3))

    def validation(self, period: int, last_end: int = 0) -> list["Fold"]:
        """The earlier origins from whose errors weights and intervals are learnt by default.

        Where they take up little of the training data, one fit is rolled through them all. It
        stands at a fixed place, and is rolled on as far as `last_end`, so that later windows can
        share it.
        """
        horizons = self.length // self.horizon
        count = min(horizons // _HORIZONS_PER_ORIGIN, _MOST_VALIDATED)
        if count < _FEWEST_VALIDATED:
            return self._spaced(_FEWEST_VALIDATED, max(period + period // 4, 8, self.length // 3))
        ends = range(self.end - count * self.horizon, self.end, self.horizon)
        first = ends[0] - (horizons - count) % _HORIZONS_BETWEEN_FITS * self.horizon
        furthest = first + (count + _HORIZONS_BETWEEN_FITS - 2) * self.horizon
        later = range(first, max(min(furthest, last_end), ends[-1]) + 1, self.horizon)[1:]
        return [Fold(Window(self.start, first, self.horizon, tuple(later)), tuple(ends))]

    def _spaced(self, count: int, shortest: int) -> list["Fold"]:
        ends = [self.end - back * self.horizon for back in range(count, 0, -1)]
        return [
            Fold(Window(self.start, end, self.horizon), (end,))
            for end in ends
            if end - self.start >= shortest
        ]


class Fold(NamedTuple):
    """A fit inside a window's training data, and those of its origins that are learnt from."""

    window: Window
    ends: tuple[int, ...]

    @property
    def columns(self) -> slice:
        return self.window.columns_of(self.ends)


def training_needed(length: int, period: int) -> int:
    """Half of the data, or the two cycles that seasonal models need if it has them to spare."""
    return max(length // 2, 2 * period + 1 if length > 2 * period + 1 else 0)
