"""A training window and the periods that are forecast from it."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import IntArray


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
        shortest = max(2 * period + 2, 8, self.length // 3)
        ends = [self.end - back * self.horizon for back in range(count, 0, -1)]
        return [
            Window(self.start, end, self.horizon) for end in ends if end - self.start >= shortest
        ]
