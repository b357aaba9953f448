"""The table and the warnings that record the user's adjustments."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.formatting import rounded
from hfcast.core.window import Window
from hfcast.preparing.observations import Observations
from hfcast.reconcile.adjusting import Placed
from hfcast.reconcile.adjustment import Override

# Ratios of a typed value to its forecast. They are judgements.
_NEAR_RATIO = 1.5  # within this, the two are about the same size
_FAR_RATIO = 5  # beyond this, the value may be a typing mistake


def adjustments_table(
    placed: Sequence[Placed],
    series: Observations,
    future: Window,
    unadjusted: FloatArray,
    mean: FloatArray,
) -> pd.DataFrame:
    """A row for each period of each series that an adjustment names."""
    if not placed:
        return pd.DataFrame()
    hierarchy, counts = series.hierarchy, [each.steps.stop - each.steps.start for each in placed]
    steps = np.concatenate([np.arange(each.steps.start, each.steps.stop) for each in placed])
    rows = np.repeat([each.row for each in placed], counts)

    def for_each_step(values: Iterable[object]) -> list[object]:
        return list(chain.from_iterable(map(repeat, values, counts)))

    return pd.DataFrame(
        {
            "adjustment": for_each_step(each.number for each in placed),
            "time": series.time_at(future.targets)[steps],
            "level": for_each_step(hierarchy.level_of_series[each.row] for each in placed),
            "series": for_each_step(hierarchy.names[each.row] for each in placed),
            "unadjusted": unadjusted[rows, steps],
            "mean": mean[rows, steps],
            "change": for_each_step(each.entry.wording for each in placed),
            "reason": for_each_step(each.entry.reason or "" for each in placed),
            "source": for_each_step(each.source for each in placed),
        }
    )


def mistaken_totals(placed: Sequence[Placed], unadjusted: FloatArray) -> Iterator[str]:
    """Warns of a `value` that is about the sum of its periods, and so may be meant as a total."""
    for each in placed:
        own, value = np.abs(unadjusted[each.row, each.steps]), abs(each.entry.value or 0)
        if (
            value > _NEAR_RATIO * own.max()
            and own.sum() / _NEAR_RATIO < value < own.sum() * _NEAR_RATIO
        ):
            yield (
                f"{each.source} sets each of {len(own):,} periods to "
                f"{each.entry.value:,.12g}, about what they were forecast to add up to. If you "
                "meant their sum, write `total` in place of `value`."
            )


def without_range(
    placed: Sequence[Placed], names: Sequence[str], before: Distribution, mean: FloatArray
) -> str:
    """Returns a warning if an adjusted forecast has no interval, or else "".

    That happens where the forecast was zero with no spread, as before a launch.
    """
    is_bare = (before.deviation == 0) & (before.mean == 0) & (mean != 0)
    bare = (each for each in placed if is_bare[each.row, each.steps].any())
    sources = [f"{each.source} ({names[each.row]})" for each in bare]
    if not sources:
        return ""
    return (
        f"{some_of(sources, 3)}: the forecast was a certain zero, as before a launch, so the "
        "new value has no range. If the series starts by then, say so in `data.launches`."
    )


def far_overrides(placed: Sequence[Placed], unadjusted: FloatArray) -> Iterator[str]:
    """Warns of typed values that are nothing like their forecast, such as +30 meant as a rise."""
    far = []
    for each in (each for each in placed if isinstance(each.entry, Override)):
        usual, value = unadjusted[each.row, each.steps.start], each.entry.value
        # A forecast of under 1 may well be met by several.
        if value and usual > 1 and not usual / _FAR_RATIO < value < usual * _FAR_RATIO:
            far.append(f"{each.source} sets {value:,.12g}, where {rounded(usual)} was forecast")
    if far:
        others = f", and {len(far) - 1:,} more are as far off" if far[1:] else ""
        yield f"{far[0]}{others}. A number is the new value: for a change, type a percentage."
