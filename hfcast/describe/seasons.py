"""The tables that show one series' seasons."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.data.frequencies import spacing_named
from hfcast.describe.positions import Positions, positions_in_cycle
from hfcast.describe.series import Series, stated_periods
from hfcast.numerics.stl import decompose

_MOST_CYCLES = 120


def components(series: Series) -> Iterator[pd.DataFrame]:
    """The STL parts. In a gap there is no value, and so no remainder."""
    trend, seasons, remainder = series.parts
    yield pd.DataFrame(
        {
            "time": series.times,
            "value": series.observed,
            "trend": trend,
            "remainder": np.where(np.isnan(series.observed), np.nan, remainder),
        }
        | {
            f"season_{period}": season
            for period, season in zip(series.periods, seasons, strict=True)
        }
    )


def seasonal_indices(series: Series) -> Iterator[pd.DataFrame]:
    """The mean seasonal effect at each position, with that of the cycles nested in it."""
    mean = series.filled.mean()
    for period, (positions, labels) in _cycles(series):
        season = series.parts.seasons[[period % inner == 0 for inner in series.periods]].sum(axis=0)
        effect = pd.Series(season).groupby(positions).mean().reindex(range(period))
        effect -= effect.mean()
        # A share of the mean says nothing where the typical value changes sign.
        is_positive = mean > 0 and effect.min() > -1.1 * mean
        yield pd.DataFrame(
            {
                "period": period,
                "position": np.arange(period) + 1,
                "label": labels,
                "index": 100 * (1 + effect / mean) if is_positive else np.nan,
                "effect": effect,
            }
        )


def subseries(series: Series) -> Iterator[pd.DataFrame]:
    """The values of the latest cycles, by position."""
    for period, (positions, labels) in _cycles(series):
        placed = positions < period
        position = positions[placed]
        cycle = np.cumsum(np.diff(position, prepend=period) < 0)
        table = pd.DataFrame(
            {
                "period": period,
                "cycle": cycle,
                "position": position + 1,
                "label": np.array(labels, dtype=object)[position],
                "value": series.observed[placed],
            }
        )
        yield table[cycle > cycle[-1] - _MOST_CYCLES]


def season_without_drift(series: Series) -> FloatArray:
    """All the seasons, found with the mean drift taken out, which STL would bend at the ends."""
    values, lag = series.filled, max(series.periods, default=1)
    drift = (values[lag:] - values[:-lag]).mean() / lag
    return decompose(values - drift * np.arange(len(values)), series.periods).seasons.sum(axis=0)


def _cycles(series: Series) -> Iterator[tuple[int, Positions]]:
    spacing = spacing_named(series.frequency.name)
    for period in stated_periods(series.frequency):
        if period in series.periods:
            yield period, positions_in_cycle(series.times, spacing, period)
