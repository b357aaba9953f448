"""One series made ready for a close look: trimmed to its own span, filled and decomposed."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray, TimeArray
from hfcast.core.panel import YEAR, Frequency
from hfcast.numerics.filling import fill_gaps
from hfcast.numerics.stl import ROUNDING, Decomposition, decompose
from hfcast.reading.frequencies import DAY, Spacing, spacing_of


@dataclass(frozen=True)
class Series:
    times: TimeArray
    observed: FloatArray  # NaN in the gaps
    filled: FloatArray
    frequency: Frequency
    periods: list[int]  # the cycles that it holds twice, shortest first; one to each season
    parts: Decomposition

    @property
    def size(self) -> float:
        return float(np.abs(self.filled).max())

    def varies(self, values: FloatArray) -> bool:
        """Whether something derived from the series is more than a constant and rounding noise."""
        return bool(np.ptp(values) > ROUNDING * self.size)


def prepare(times: TimeArray, observed: FloatArray, frequency: Frequency) -> Series:
    """Trims missing values from a series' ends, fills those inside, and decomposes the series.

    It needs at least one value.
    """
    known = np.flatnonzero(np.isfinite(observed))
    span = slice(known[0], known[-1] + 1)
    filled = fill_gaps(observed[span], "seasonal", frequency.period)
    cycles = stated_periods(frequency)
    year = _steps_in_year(spacing_of(frequency))
    # Forecasts of daily data seldom model the year, but a trend that swings with it misleads.
    if cycles and cycles[-1] < year / 2:
        cycles.append(year)
    periods = [period for period in cycles if period <= len(filled) / 2]
    return Series(
        times[span], observed[span], filled, frequency, periods, decompose(filled, periods)
    )


def stated_periods(frequency: Frequency) -> list[int]:
    return sorted({round(period) for period in frequency.periods} - {0, 1})


def _steps_in_year(spacing: Spacing) -> int:
    """Returns the steps in a year for daily and finer data, and otherwise zero."""
    return round(YEAR / spacing.days) if 0 < spacing.seconds <= DAY else 0
