"""The table and the warnings that record the user's adjustments."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.long_tables import concatenate
from hfcast.core.window import Window
from hfcast.preparing.observations import Observations
from hfcast.reconcile.adjusting import Placed

_NEAR = 1.5  # a factor


def adjustments_table(
    placed: Sequence[Placed],
    series: Observations,
    future: Window,
    unadjusted: FloatArray,
    mean: FloatArray,
) -> pd.DataFrame:
    """A row for each period of each series that an adjustment names."""
    times, hierarchy = series.time_at(future.targets), series.hierarchy
    return concatenate(
        [
            pd.DataFrame(
                {
                    "adjustment": each.number,
                    "time": times[each.steps],
                    "level": hierarchy.level_of_series[each.row],
                    "series": hierarchy.names[each.row],
                    "unadjusted": unadjusted[each.row, each.steps],
                    "mean": mean[each.row, each.steps],
                    "change": each.entry.wording,
                    "reason": each.entry.reason or "",
                }
            )
            for each in placed
        ]
    )


def mistaken_totals(placed: Sequence[Placed], unadjusted: FloatArray) -> Iterator[str]:
    """A `value` that is about the size of its whole span was probably meant as that."""
    for each in placed:
        own, value = np.abs(unadjusted[each.row, each.steps]), abs(each.entry.value or 0)
        if value > _NEAR * own.max() and own.sum() / _NEAR < value < own.sum() * _NEAR:
            yield (
                f"forecast.adjustments[{each.number}] sets each of {len(own):,} periods to "
                f"{each.entry.value:,.12g}, about what they were forecast to add up to. If you "
                "meant their sum, write `total` in place of `value`."
            )
