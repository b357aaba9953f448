"""A training window and the periods that are forecast from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import IntArray

# These are judgements: more origins give more errors to learn from, and cost more fits.
MOST_ORIGINS = 8  # of a backtest that hfcast lays out itself
_HORIZONS_PER_ORIGIN = 8  # of training data, so validation takes an eighth of it
_FEWEST_VALIDATION_ORIGINS, _MOST_VALIDATION_ORIGINS = 4, 12
_HORIZONS_BETWEEN_FITS = 4  # after which a rolled validation fit is estimated again


@dataclass(frozen=True, order=True)
class Window:
    """A training span `start:end`, as positions on the time grid, and the horizon after it.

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
        """Where the training data stops at each origin."""
        return (self.end, *self.later_ends)

    @property
    def origins(self) -> IntArray:
        """The position of each column's last training period."""
        return np.repeat(self.ends, self.horizon) - 1

    @property
    def steps(self) -> IntArray:
        """How many periods ahead each column is, from 1."""
        return np.tile(np.arange(1, self.horizon + 1), len(self.ends))

    @property
    def targets(self) -> IntArray:
        """The position of the period that each column forecasts."""
        return self.origins + self.steps

    def columns_of(self, ends: Sequence[int]) -> slice:
        """Returns the slice of a forecast's columns that belongs to these consecutive origins."""
        first = self.ends.index(ends[0])
        return slice(first * self.horizon, (first + len(ends)) * self.horizon)

    def earlier(self, count: int, period: int) -> list["Fold"]:
        """Returns up to `count` backtests in the training data, each fitted anew, oldest first."""
        return self._separate_folds(count, max(2 * period + 2, 8, self.length // 3))

    def validation(self, period: int, last_end: int = 0) -> list["Fold"]:
        """Returns the inner backtests whose errors set the ensemble's weights and the intervals.

        In a long history, one fit is rolled forward through all their origins. It is fitted at a
        fixed position and rolled on towards `last_end`, so that later windows can share it.
        """
        horizons = self.length // self.horizon
        count = min(horizons // _HORIZONS_PER_ORIGIN, _MOST_VALIDATION_ORIGINS)
        if count < _FEWEST_VALIDATION_ORIGINS:
            return self._separate_folds(
                _FEWEST_VALIDATION_ORIGINS, max(period + period // 4, 8, self.length // 3)
            )
        ends = range(self.end - count * self.horizon, self.end, self.horizon)
        first = ends[0] - (horizons - count) % _HORIZONS_BETWEEN_FITS * self.horizon
        furthest = first + (count + _HORIZONS_BETWEEN_FITS - 2) * self.horizon
        later = range(first, max(min(furthest, last_end), ends[-1]) + 1, self.horizon)[1:]
        return [Fold(Window(self.start, first, self.horizon, tuple(later)), tuple(ends))]

    def _separate_folds(self, count: int, shortest: int) -> list["Fold"]:
        ends = [self.end - back * self.horizon for back in range(count, 0, -1)]
        return [
            Fold(Window(self.start, end, self.horizon), (end,))
            for end in ends
            if end - self.start >= shortest
        ]


class Fold(NamedTuple):
    """A backtest inside a window's training data, and the origins whose errors are used."""

    window: Window
    ends: tuple[int, ...]

    @property
    def columns(self) -> slice:
        return self.window.columns_of(self.ends)


def training_needed(length: int, period: int) -> int:
    """Returns the fewest periods that a backtest should leave to train on.

    That is half of the data, or the two cycles that seasonal models need if it has them.
    """
    return max(length // 2, 2 * period + 1 if length > 2 * period + 1 else 0)
