"""Coarser periods as runs of the data's own, and the hierarchy that adds up over them too."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.hierarchy.summing import Hierarchy


@dataclass(frozen=True)
class Runs:
    """Spans of consecutive time steps, which may overlap and differ in length."""

    starts: IntArray
    stops: IntArray

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def sizes(self) -> IntArray:
        return self.stops - self.starts

    def slices(self) -> list[slice]:
        return list(map(slice, self.starts.tolist(), self.stops.tolist()))

    def steps_from(self, end: int) -> "Runs":
        """Returns the part of each span after an origin, counted from the first step ahead."""
        return Runs(self.starts.clip(end) - end, self.stops - end)

    def matrix(self, length: int) -> sparse.csr_array:
        """Returns the (span, position) matrix that sums values over each span."""
        edges = np.append(0, self.sizes.cumsum())
        positions = np.arange(edges[-1]) + np.repeat(self.starts - edges[:-1], self.sizes)
        return sparse.csr_array((np.ones(edges[-1]), positions, edges), shape=(len(self), length))

    def sums(self, values: FloatArray) -> FloatArray:
        """Sums (series, position) values over each span.

        A span that holds a NaN, or goes past the last value, gives NaN.
        """
        if (lacking := self.stops.max(initial=0) - values.shape[1]) > 0:
            values = np.pad(values, [(0, 0), (0, lacking)], constant_values=np.nan)
        return np.transpose(self.matrix(values.shape[1]) @ values.T)


@dataclass(frozen=True)
class Periods(Runs):
    """Calendar periods, such as months, as spans of positions on the data's time grid."""

    frequencies: np.ndarray  # (period,) names
    times: TimeArray  # (period,) when each starts

    def __getitem__(self, index: Any) -> "Periods":
        return Periods(
            self.starts[index], self.stops[index], self.frequencies[index], self.times[index]
        )


def join_periods(parts: Sequence[Periods]) -> Periods:
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Periods(*map(np.concatenate, columns))


@dataclass(frozen=True, kw_only=True)
class CrossTemporal(Hierarchy):
    """A hierarchy that adds up both across series and over time, into coarser periods.

    It has a row for each series and coarser period, and then for each series and step. So its
    leaves are the leaves' steps, and the solvers take it as they take any hierarchy.
    """

    across: Hierarchy
    over_time: sparse.csr_array  # (period, step)

    @classmethod
    def of(cls, across: Hierarchy, periods: Runs, horizon: int) -> "CrossTemporal":
        over_time = periods.matrix(horizon)
        summing = sparse.vstack(
            [_kron(across.summing, over_time), _kron(across.summing, sparse.eye_array(horizon))],
            format="csr",
        )
        names = [name for count in over_time.shape for name in across.names for _ in range(count)]
        return cls(names, (), [], {}, summing, False, across=across, over_time=over_time)

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """The constraint matrix, which maps forecasts to zero exactly when they add up.

        Each coarser period is the sum of its own series' steps, and each step adds up across
        series. That is far sparser than tying every row to the leaves' steps.
        """
        periods, horizon = self.over_time.shape
        series = sparse.eye_array(self.across.size)
        return sparse.block_array(
            [
                [sparse.eye_array(self.across.size * periods), -_kron(series, self.over_time)],
                [None, _kron(self.across.constraints, sparse.eye_array(horizon))],
            ],
            format="csr",
        )

    def stack(self, by_period: np.ndarray, by_step: np.ndarray) -> np.ndarray:
        """Stacks (series, period, ...) and (series, step, ...) as rows. Either may broadcast."""
        rest = by_step.shape[2:]
        return np.concatenate(
            [
                np.broadcast_to(part, (self.across.size, count, *rest)).reshape(
                    self.across.size * count, *rest
                )
                for part, count in zip((by_period, by_step), self.over_time.shape, strict=True)
            ]
        )

    def steps_of(self, rows: FloatArray) -> FloatArray:
        """Returns the (series, step) values among `rows`, without those of the coarser periods."""
        size, horizon = self.across.size, self.over_time.shape[1]
        return rows[-size * horizon :].reshape(size, horizon)


def _kron(left: Any, right: Any) -> sparse.csr_array:
    return sparse.csr_array(sparse.kron(left, right, format="csr"))
