"""Reduces a level's losses to the cases on which methods are compared."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, defined_mean, divide
from hfcast.core.errors import counted
from hfcast.core.names import ALL_LEVELS, FEWEST_CASES, merge_ties

_MOST_BLOCKS = 30  # more windows or series are pooled into so many. A judgement
# The cap on the windows' autocorrelation. A judgement, whose false alarms are measured by
# benchmarks/significance_size.py.
_MOST_PERSISTENCE = 0.7


@dataclass(frozen=True)
class LossEvidence:
    """The losses on which methods are compared, averaged by origin, test window or series.

    Every array has a row for each method.
    """

    by_origin: FloatArray  # the mean over series at each origin
    windows: FloatArray  # the mean over runs of origins that share no test period with another run
    cases: FloatArray  # the windows, or else each series' mean over origins
    unit: Literal["window", "series"]
    enough: bool  # whether the cases allow a test
    inflation: float = 1.0  # of a mean's variance, where one window's luck lasts into the next

    @property
    def blocks(self) -> FloatArray:
        """The losses, summed into a limited number of blocks of neighbouring windows or series."""
        count = self.cases.shape[1]
        starts = np.linspace(0, count, min(count, _MOST_BLOCKS), endpoint=False).astype(int)
        return np.add.reduceat(self.cases, starts, axis=1)

    @property
    def window_count(self) -> str:
        count = self.windows.shape[1]
        return "one test window" if count == 1 else counted(count, "separate test window")

    @property
    def description(self) -> str:
        """What the tests rest on, or why there are none."""
        if not self.enough:
            return f"too little data: needs {FEWEST_CASES} separate windows or series of one level"
        if self.unit == "window":
            caveat = ", allowing for their autocorrelation" if self.inflation > 1.5 else ""
            return f"across {self.window_count}{caveat}"
        return f"across {self.cases.shape[1]:,} series in {self.window_count}, taken as independent"


def gather_evidence(losses: FloatArray, overlap: int, level: str) -> LossEvidence:
    """Averages (method, origin, series) losses by test window or by series, for significance tests.

    A loss that any method lacks is left out for all methods.
    """
    defined = np.asarray(np.isfinite(losses).all(axis=0))
    losses = merge_ties(np.where(defined, losses, 0.0))
    by_origin = merge_ties(_mean_where(losses, defined, axis=1))
    by_series = merge_ties(_mean_where(losses, defined, axis=0))
    windows = merge_ties(_separate_windows(by_origin, overlap))

    enough_windows = windows.shape[1] >= FEWEST_CASES
    if enough_windows or by_series.shape[1] <= 1:
        return LossEvidence(
            by_origin,
            windows,
            windows,
            "window",
            enough_windows,
            _inflation(losses, overlap) if enough_windows else 1.0,
        )
    # A parent is the sum of its children, so series of several levels are no sample.
    enough_series = level != ALL_LEVELS and by_series.shape[1] >= FEWEST_CASES
    return LossEvidence(by_origin, windows, by_series, "series", enough_series)


def _mean_where(losses: FloatArray, defined: BoolArray, axis: int) -> FloatArray:
    """Averages the losses along one axis where they are `defined`, and drops cases with none."""
    counts = defined.sum(axis=axis)
    return losses.sum(axis=axis + 1)[:, counts > 0] / counts[counts > 0]


def _separate_windows(by_origin: FloatArray, overlap: int) -> FloatArray:
    """Averages the origins' losses into windows whose test periods do not overlap."""
    skipped = overlap - 1
    span = by_origin.shape[1] + skipped
    count = min(span // overlap, _MOST_BLOCKS)
    edges = np.arange(count + 1) * span // max(count, 1)
    windows = np.empty((len(by_origin), count, *by_origin.shape[2:]))
    for index in range(count):
        windows[:, index] = by_origin[:, edges[index] : edges[index + 1] - skipped].mean(axis=1)
    return windows


def _inflation(losses: FloatArray, overlap: int) -> float:
    """Returns the factor by which dependence between windows raises a mean's variance.

    It takes the methods' differences to be an AR(1) over the windows, alike in every series. The
    mean over series has too few windows to show this, but the series together have enough.
    """
    windows = _separate_windows(losses, overlap)
    count = windows.shape[1]
    differences = windows - windows.mean(axis=0)
    differences -= differences.mean(axis=1, keepdims=True)
    lagged = (differences[:, 1:] * differences[:, :-1]).sum(axis=(0, 1))
    seen = defined_mean(divide(lagged, (differences**2).sum(axis=(0, 1))))
    # Removing the mean of so few windows biases the autocorrelation down. A little of it is noise.
    unbiased = np.nan_to_num(seen + 1 / count) * count / (count - 2)
    persistence = np.clip(unbiased - 0.05, 0, _MOST_PERSISTENCE)
    lags = np.arange(1, count)
    of_mean = 1 + 2 * ((1 - lags / count) * persistence**lags).sum()
    return float(of_mean * (count - 1) / (count - of_mean))
