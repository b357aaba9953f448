"""All that a model may know at an origin: every series, or one of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray


@dataclass(frozen=True)
class _KnownAtOrigin:
    values: FloatArray  # (..., time) read-only; NaN only for a model that takes gaps
    times: TimeArray  # (time + horizon,)
    periods: tuple[float, ...] = ()  # seasonal cycle lengths, shortest first
    frequency: str = ""  # the name of the grid's spacing, such as monthly
    regressors: Mapping[str, FloatArray] = field(default_factory=dict)  # (..., time + horizon)
    seed: int = 0

    @property
    def horizon(self) -> int:
        return len(self.times) - self.values.shape[-1]

    @property
    def period(self) -> int:
        """The shortest cycle as a whole number, or 1 where there is none."""
        return round(self.periods[0]) if self.periods else 1


@dataclass(frozen=True)
class History(_KnownAtOrigin):
    """One series up to an origin, and the calendar and regressors of the periods to forecast."""


@dataclass(frozen=True, kw_only=True)
class TrainingSet(_KnownAtOrigin):
    """Every series of the hierarchy, a row each. A `History` is one row, from its own start."""

    starts: IntArray  # (series,) where each series' own data begins; it is zero before
    idle: BoolArray  # (series,) not yet started or closed, and so forecast as zero
    levels: np.ndarray  # (series,) the name of each series' level
    keys: Mapping[str, np.ndarray]  # each key's (series,) labels; "" where it is summed over
    # When fits are rolled forward, the set runs to the last origin, and these are its lengths at
    # the earlier ones. A model is only ever handed the set `at` one origin.
    earlier_lengths: tuple[int, ...] = ()

    @property
    def lengths(self) -> tuple[int, ...]:
        return (*self.earlier_lengths, self.values.shape[1])

    @property
    def estimation_values(self) -> FloatArray:
        """The values up to the first origin, on which models are estimated."""
        return self.values[:, : self.lengths[0]]

    def at(self, length: int) -> "TrainingSet":
        """The set as it stood after `length` periods."""
        reach = length + self.horizon
        return replace(
            self,
            values=_read_only(self.values[:, :length]),
            times=self.times[:reach],
            regressors={name: rows[:, :reach] for name, rows in self.regressors.items()},
            earlier_lengths=(),
        )

    def take(self, rows: Sequence[int]) -> "TrainingSet":
        return replace(
            self,
            values=self.values[rows],
            regressors={name: values[rows] for name, values in self.regressors.items()},
            starts=self.starts[rows],
            idle=self.idle[rows],
            levels=self.levels[rows],
            keys={name: labels[rows] for name, labels in self.keys.items()},
        )

    def history(self, row: int, length: int | None = None) -> History:
        """One series, as it stood after `length` periods of the set; by default, all of them."""
        start = int(self.starts[row])
        end = self.values.shape[1] if length is None else length
        span = slice(start, end + self.horizon)
        regressors = {name: rows[row, span] for name, rows in self.regressors.items()}
        values = _read_only(self.values[row, start:end])
        return History(
            values, self.times[span], self.periods, self.frequency, regressors, self.seed
        )

    def histories(self, row: int) -> list[History]:
        """One series at each origin."""
        return [self.history(row, length) for length in self.lengths]


def _read_only(view: FloatArray) -> FloatArray:
    view.flags.writeable = False
    return view
