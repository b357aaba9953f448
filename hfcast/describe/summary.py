"""The cheap tables, made for every series at once from (series, time) values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, TimeArray

_QUANTILES = {
    "minimum": 0,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "maximum": 1,
}


def summary_table(names: Sequence[str], times: TimeArray, observed: FloatArray) -> pd.DataFrame:
    """`missing` counts only the periods between a series' own first and last values."""
    known = np.isfinite(observed)
    count = known.sum(axis=1)
    first, last = known.argmax(axis=1), len(times) - 1 - known[:, ::-1].argmax(axis=1)
    mean = np.nansum(observed, axis=1) / np.where(count > 0, count, np.nan)
    squares = np.nansum((observed - mean[:, None]) ** 2, axis=1)
    ordered = np.sort(observed, axis=1)
    return pd.DataFrame(
        {
            "series": names,
            "count": count,
            "missing": np.where(count > 0, last - first + 1, len(times)) - count,
            "start": pd.Series(times[first]).where(count > 0),
            "end": pd.Series(times[last]).where(count > 0),
            "mean": mean,
            "deviation": np.sqrt(squares / np.where(count > 1, count - 1, np.nan)),
            **{name: _quantile(ordered, count, share) for name, share in _QUANTILES.items()},
            "zeros": (observed == 0).sum(axis=1),
            "negatives": (observed < 0).sum(axis=1),
        }
    )


def gap_table(names: Sequence[str], times: TimeArray, observed: FloatArray) -> pd.DataFrame:
    """Each run of missing periods that has a value on both sides."""
    known = np.isfinite(observed)
    begun = np.logical_or.accumulate(known, axis=1)
    unfinished = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    edges = np.diff((begun & unfinished & ~known).astype(np.int8), axis=1)
    rows, before = np.nonzero(edges == 1)
    last = np.nonzero(edges == -1)[1]
    return pd.DataFrame(
        {
            "series": np.array(names, dtype=object)[rows],
            "start": times[before + 1],
            "end": times[last],
            "length": last - before,
        }
    )


def _quantile(ordered: FloatArray, count: IntArray, share: float) -> FloatArray:
    """Of rows sorted with NaN last. `np.nanquantile` would loop over the rows in Python."""
    place = share * np.maximum(count - 1, 0)
    rows = np.arange(len(ordered))
    lower, upper = ordered[rows, place.astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return lower + (upper - lower) * (place % 1)
