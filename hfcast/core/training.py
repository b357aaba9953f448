"""All that a model may know at an origin: every series, or one of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray


class Event(NamedTuple):
    """Days that the user knows to be special."""

    name: str
    dates: tuple[date, ...]
    before: int = 0  # days that it affects ahead of each date
    after: int = 0


@dataclass(frozen=True)
class KnownAtOrigin:
    """The fields that a `History` and a `TrainingSet` share."""

    values: FloatArray  # (..., time) read-only; NaN only for a model that takes gaps
    times: TimeArray  # (time + horizon,)
    periods: tuple[float, ...] = ()  # seasonal cycle lengths, shortest first
    frequency: str = ""  # the name of the grid's spacing, such as monthly
    regressors: Mapping[str, FloatArray] = field(default_factory=dict)  # (..., time + horizon)
    seed: int = 0
    holidays: str | None = None  # the code of a country, or of a subdivision
    events: tuple[Event, ...] = ()

    @property
    def horizon(self) -> int:
        return len(self.times) - self.values.shape[-1]

    @property
    def period(self) -> int:
        """The shortest cycle as a whole number, or 1 where there is none."""
        return round(self.periods[0]) if self.periods else 1


@dataclass(frozen=True)
class History(KnownAtOrigin):
    """One series up to an origin, and the calendar and regressors of the periods to forecast."""

    is_explained: bool = False  # whether the results will say what drives its forecast


@dataclass(frozen=True, kw_only=True)
class TrainingSet(KnownAtOrigin):
    """The training data of every series in the hierarchy, a row each.

    A `History` is one row, from the start of that series.
    """

    starts: IntArray  # (series,) where each series' own data begins; it is zero before
    idle: BoolArray  # (series,) not yet started or closed, and so forecast as zero
    # (series, origin) how many of the last values are missing or set aside, and so are estimates.
    # A `History` stops before them.
    lateness: IntArray
    levels: np.ndarray  # (series,) the name of each series' level
    keys: Mapping[str, np.ndarray]  # each key's (series,) labels; "" where it is summed over
    # When fits are rolled forward, the set runs to the last origin, and these are its lengths at
    # the earlier ones. A model is only ever handed the set `at` one origin.
    earlier_lengths: tuple[int, ...] = ()

    # An outlook is one possible future of a regressor, such as an earlier year's weather. Each
    # regressor whose future is guessed or changed has (outlook, series, origin, step) values here.
    outlooks: Mapping[str, FloatArray] = field(default_factory=dict)
    # In a very large set, only so many of the latest periods have their fitted values kept.
    kept_periods: int | None = None
    explained: BoolArray | None = None  # (series,) each one's `History.is_explained`

    @cached_property
    def lengths(self) -> tuple[int, ...]:
        """The number of training periods at each origin."""
        return (*self.earlier_lengths, self.values.shape[1])

    @property
    def fitted_length(self) -> int:
        """How many of the latest periods have their fitted values kept."""
        return min(self.lengths[0], self.kept_periods or self.lengths[0])

    @cached_property
    def outlook_count(self) -> int:
        return max(map(len, self.outlooks.values()), default=1)

    @property
    def estimation_values(self) -> FloatArray:
        """The values up to the first origin, on which models are estimated."""
        return self.values[:, : self.lengths[0]]

    def own_values(self) -> FloatArray:
        """Returns the values up to the first origin, with NaN before each series starts."""
        has_started = np.arange(self.lengths[0]) >= self.starts[:, None]
        return np.where(has_started, self.estimation_values, np.nan)

    def at(self, origin: int = 0, outlook: int = 0) -> "TrainingSet":
        """Returns the set as it stood at one origin, with one guess at the future regressors."""
        length = self.lengths[origin]
        return replace(
            self,
            values=_read_only(self.values[:, :length]),
            times=self.times[: length + self.horizon],
            regressors=self._regressors_at(slice(None), 0, origin, outlook),
            lateness=self.lateness[:, [origin]],
            earlier_lengths=(),
            outlooks={},
        )

    def history(self, row: int, origin: int = 0, outlook: int = 0) -> History:
        """Returns one series at an origin, from its own start to its last real value."""
        start, length = int(self.starts[row]), self.lengths[origin]
        first_end = max(self.lengths[0] - self.lateness.item(row, 0), start)
        end = max(length - self.lateness.item(row, origin), first_end)
        return History(
            _read_only(self.values[row, start:end]),
            self.times[start : length + self.horizon],
            self.periods,
            self.frequency,
            self._regressors_at(row, start, origin, outlook),
            self.seed,
            self.holidays,
            self.events,
            self.explained is not None and bool(self.explained[row]),
        )

    def histories(self, row: int) -> list[list[History]]:
        """Returns one series' history for each origin, and each guess at the future regressors."""
        origins, outlooks = range(len(self.lengths)), range(self.outlook_count)
        return [[self.history(row, origin, each) for each in outlooks] for origin in origins]

    def take(self, rows: Sequence[int] | slice) -> "TrainingSet":
        """Returns the set with only these series."""
        return replace(
            self,
            values=self.values[rows],
            regressors={name: values[rows] for name, values in self.regressors.items()},
            outlooks={name: values[:, rows] for name, values in self.outlooks.items()},
            starts=self.starts[rows],
            idle=self.idle[rows],
            lateness=self.lateness[rows],
            levels=self.levels[rows],
            explained=None if self.explained is None else self.explained[rows],
            keys={name: labels[rows] for name, labels in self.keys.items()},
        )

    def latest(self, count: int) -> "TrainingSet":
        """Returns the set with its history cut to `count` periods before the first origin."""
        first = self.lengths[0] - count
        if first <= 0:
            return self
        return replace(
            self,
            values=self.values[:, first:],
            times=self.times[first:],
            regressors={name: values[:, first:] for name, values in self.regressors.items()},
            starts=np.maximum(self.starts - first, 0),
            earlier_lengths=tuple(length - first for length in self.earlier_lengths),
        )

    def with_estimates(self) -> "TrainingSet":
        """Returns a set whose histories run to the origin, even where they end in estimates."""
        return replace(self, lateness=np.zeros_like(self.lateness))

    def with_regressors(self, names: Sequence[str]) -> "TrainingSet":
        """Returns the set with only these regressors."""
        outlooks = {name: self.outlooks[name] for name in names if name in self.outlooks}
        return replace(
            self, regressors={name: self.regressors[name] for name in names}, outlooks=outlooks
        )

    def _regressors_at(
        self, rows: int | slice, start: int, origin: int, outlook: int
    ) -> dict[str, FloatArray]:
        length = self.lengths[origin]
        known = {
            name: each[rows, start : length + self.horizon]
            for name, each in self.regressors.items()
        }
        for name, guesses in self.outlooks.items():
            ahead = guesses[outlook % len(guesses), rows, origin]
            known[name] = np.concatenate([known[name][..., : length - start], ahead], axis=-1)
        return known


def _read_only(view: FloatArray) -> FloatArray:
    view.flags.writeable = False
    return view
