"""A training window and the periods that are forecast from it."""

from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import IntArray

MOST_ORIGINS = 8  # of a backtest that hfcast lays out itself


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
    furthest_end: int = 0  # of a rehearsal: how far later windows will want the same fit rolled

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

    def earlier(self, count: int, period: int) -> list["Window"]:
        """Up to `count` windows, oldest first, whose forecasts end inside this one's training."""
        return self._spaced(count, max(2 * period + 2, 8, self.length // 3))

    def rehearsals(self, period: int) -> list["Window"]:
        """Origins inside the training data, from whose errors weights and intervals are learnt.

        Where they take up little of that data, one fit is rolled through them all. It is made
        only every few horizons, so that the windows of a backtest can share it.
        """
        horizons = self.length // self.horizon
        if horizons < 32:
            return self._spaced(4, max(period + period // 4, 8, self.length // 3))
        fewest = min(2 + horizons // 32 * 2, 8)
        first = self.end - (fewest + horizons % fewest) * self.horizon
        later = tuple(range(first + self.horizon, self.end, self.horizon))
        furthest = first + (2 * fewest - 2) * self.horizon
        return [Window(self.start, first, self.horizon, later, furthest_end=furthest)]

    def rolled_on(self, last_end: int) -> "Window":
        """With the origins that later windows will want too, as far as `last_end`."""
        more = range(self.ends[-1], min(self.furthest_end, last_end) + 1, self.horizon)[1:]
        return replace(self, later_ends=(*self.later_ends, *more))

    def _spaced(self, count: int, shortest: int) -> list["Window"]:
        ends = [self.end - back * self.horizon for back in range(count, 0, -1)]
        return [
            Window(self.start, end, self.horizon) for end in ends if end - self.start >= shortest
        ]


def training_needed(length: int, period: int) -> int:
    """Half of the data, or the two cycles that seasonal models need if it has them to spare."""
    return max(length // 2, 2 * period + 1 if length > 2 * period + 1 else 0)
