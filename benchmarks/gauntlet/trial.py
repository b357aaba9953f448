"""One run of the gauntlet: a few series up to an origin, and what really happened next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd


@dataclass
class Trial:
    """A mishap edits these arrays in place. It strikes the first leaf, or all of them."""

    source: str
    times: pd.DatetimeIndex  # (time + horizon,)
    values: np.ndarray  # (leaf, time) as the file has them; NaN is a missing value
    future: np.ndarray  # (leaf, horizon) the truth, against which the forecast is scored
    temperature: np.ndarray | None  # (leaf, time + horizon) as the file has it, in °C
    cycle: int  # the periods in the shortest season: 24, 7, 52, 12 or 4

    @property
    def length(self) -> int:
        return self.values.shape[1]

    @property
    def horizon(self) -> int:
        return self.future.shape[1]

    @property
    def is_hourly(self) -> bool:
        return self.cycle == 24

    def age(self, random: np.random.Generator, least: int = 1) -> int:
        """How many periods ago something began: log-uniform, up to three horizons."""
        fewest = max(least, self.horizon // 8)
        return round(
            log_uniform(random, fewest, max(min(3 * self.horizon, self.length // 4), fewest))
        )

    def copy(self) -> "Trial":
        temperature = None if self.temperature is None else self.temperature.copy()
        return replace(
            self, values=self.values.copy(), future=self.future.copy(), temperature=temperature
        )


# It leaves a trial untouched if it does not apply there, as to one with no temperature.
Mishap = Callable[[Trial, np.random.Generator], None]


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))
